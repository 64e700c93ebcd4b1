"""Other programs' text tables, as data for maximum entropy."""

import itertools
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.data import Data, TimeData
from dcaqmc.maxent.kernels import Statistics
from dcaqmc.maxent.matrix import Projection
from dcaqmc.maxent.matsubara import MatsubaraData, count_before_noise
from dcaqmc.maxent.panels import MOST_DENSE_ROWS
from dcaqmc.maxent.reading.axis import NAMES, Axis, axis_of
from dcaqmc.maxent.reading.blocks import Block, blocks_of
from dcaqmc.maxent.reading.hints import KINDS, Hints
from dcaqmc.maxent.reading.kinds import kind_in_time, kind_of_fermionic
from dcaqmc.maxent.reading.layout import completed
from dcaqmc.maxent.reading.matrices import Elements, as_matrix, matrix_elements
from dcaqmc.maxent.reading.names import AXES, Column, given_columns, named_columns, unnamed_columns
from dcaqmc.maxent.reading.projections import projections_of
from dcaqmc.maxent.reading.rows import Sheet, parse_sheet, read_sheet
from dcaqmc.maxent.reading.uncertainty import Measured, Uncertainty
from dcaqmc.maxent.scatter import with_measured_noise


@dataclass(frozen=True)
class Table:
    """The `functions` of a table, all of one `kind`, with their `labels` and the rows at which they start.

    `layout` says in words how it was read. If the table is a `matrix[row, column, point]`, the functions are its
    diagonal, and its `projections` give the elements off the diagonal that are not zero.
    """

    kind: str
    axis: Axis
    functions: list[Data]
    labels: list[str]
    starts: list[int]
    layout: str
    matrix: Complex | None = None
    projections: dict[Projection, Data] = field(default_factory=dict)


def read_functions(path: Path, beta: float, hints: Hints | None = None) -> Table:
    """Read Green functions, self-energies or bosonic functions, at times or at Matsubara frequencies."""
    return table_of(read_sheet(Path(path)), beta, hints or Hints())


def read_table(path: Path, beta: float, error: float | None = None) -> TimeData:
    """Read one fermionic G(τ) of either sign, and return it with G ≤ 0. `error` is one error bar for all times."""
    return _green_in_time(read_sheet(Path(path)), beta, error)


def parse_table(text: str, beta: float, error: float | None = None, source: str = "the table") -> TimeData:
    """`read_table` for text; `source` names it in messages."""
    return _green_in_time(parse_sheet(text, source), beta, error)


def _green_in_time(sheet: Sheet, beta: float, error: float | None) -> TimeData:
    table = table_of(sheet, beta, Hints(kind="green", error=error))
    if not isinstance(data := table.functions[0], TimeData):
        raise InputError(f"{sheet.source} holds {NAMES[table.axis.name]}; read it with read_functions.")
    if len(table.functions) > 1:
        row, tau = table.starts[1], sheet.numbers[:, table.axis.column]
        cause = f"τ = {tau[row]:g} follows τ = {tau[row - 1]:g}" if row else f"{sheet.numbers.shape[1]} columns"
        raise sheet.refusal(row, f"{cause}, so there are several functions. Read them with read_functions.")
    return data


def table_of(sheet: Sheet, beta: float, hints: Hints) -> Table:
    if not 0 < beta < np.inf:
        raise InputError(f"beta must be a positive number, not {beta:g}.")
    kind = "self-energy" if hints.constant is not None else hints.kind
    columns = named_columns(sheet) if hints.columns is None else given_columns(hints.columns, sheet)
    try:
        uncertainty = _laid_out(sheet, columns, beta, kind, hints)
    except InputError as refusal:
        if hints.columns is not None or columns[0].role in AXES:
            raise
        try:  # a title in prose may have looked like names
            uncertainty = _laid_out(sheet, unnamed_columns(sheet), beta, kind, hints)
        except InputError:
            raise refusal from None
    axis, columns = uncertainty.axis, uncertainty.columns
    every = uncertainty.functions()
    if wrong := [number for number in hints.blocks if not 1 <= number <= len(every)]:
        raise InputError(f"there is no --block {wrong[0]}: those of {sheet.source} are 1 to {len(every)}.")
    numbers = list(dict.fromkeys(hints.blocks or range(1, len(every) + 1)))
    functions = np.array([uncertainty.complex_values(every[number - 1]) for number in numbers])
    elements = matrix_elements(functions, axis.name, hints.matrix)
    are_diagonal = [row == column for row, column in elements] if elements else [True] * len(numbers)
    measured, found = [], []
    for number, is_diagonal in zip(numbers, are_diagonal, strict=True):
        try:
            measured.append(uncertainty.measured(number - 1, every[number - 1], is_diagonal))
            if is_diagonal:
                found.append(_data(sheet, axis, beta, measured[-1], kind, hints.constant))
        except InputError as error:
            where = f" That is in block {number} of {len(every)}; --block picks others." * (len(every) > 1)
            raise InputError(f"{error}{where}") from None
    all_measured = measured
    measured = list(itertools.compress(measured, are_diagonal))
    numbers = list(itertools.compress(numbers, are_diagonal))
    kinds = dict(zip((kind for kind, _ in found), numbers, strict=True))
    if len(kinds) > 1:
        which = " and ".join(f"block {number} is {KINDS[kind]}" for kind, number in kinds.items())
        raise InputError(f"in {sheet.source}, {which}. Choose some with --block, or say with --kind what all are.")
    named = [
        each.block.label if len(every) > 1 and each.block.label else f"block {number}"
        for number, each in zip(numbers, measured, strict=True)
    ]
    labels = named if len(set(named)) == len(named) else [f"block {number}" for number in numbers]
    roles = ", ".join(column.role for column in columns[:12]) + ", …" * (len(columns) > 12)
    layout = f"columns: {roles}; errors from {uncertainty.description}"
    starts = [int(each.block.rows.min()) for each in measured]
    table = Table(found[0][0], axis, [data for _, data in found], labels, starts, layout)
    return _as_matrix(table, functions, all_measured, elements, hints.constant) if elements else table


def _as_matrix(
    table: Table, functions: Complex, measured: list[Measured], elements: Elements, constant: float | None
) -> Table:
    """Add the matrix and its projections to the `table` of its diagonal, which shows what kind of data they are."""
    axis, pattern = table.axis.name, table.functions[0]
    assert isinstance(pattern, TimeData | MatsubaraData)
    if axis != "omega_n":  # such tables come with either sign
        functions = functions * np.sign(functions[0].real.sum() * pattern.values.sum())
    projections: dict[Projection, Data] = {}
    for projection, own in projections_of(functions, measured, elements, axis, table.kind == "boson").items():
        values = own.values
        if constant:
            values = values - np.repeat([constant, 0], len(table.axis.points))
        try:
            data = replace(pattern, values=values, warnings=own.warnings, **_noise(own))
        except InputError:
            raise InputError(
                f"the matrix has no positive spectrum: its projection on the orbitals {projection.name} has the wrong "
                "sign. Check the order of its elements, or give --matrix none for separate functions."
            ) from None
        if isinstance(data, MatsubaraData) and table.kind == "self-energy":
            data = replace(data, has_constant=True)  # --constant is that of the diagonal
        projections[projection] = with_measured_noise(data)
    labels = [f"element {orbital},{orbital}" for orbital in range(1, len(table.functions) + 1)]
    return replace(table, labels=labels, matrix=as_matrix(functions, elements, axis), projections=projections)


def _noise(measured: Measured) -> dict[str, Any]:
    """Return the fields of `Data` that describe the noise. Only a small covariance of bins is written out."""
    covariance, deviations = measured.covariance, measured.deviations
    if deviations is not None and covariance.size <= MOST_DENSE_ROWS:
        covariance, deviations = deviations.T @ deviations, None
    return {"covariance": covariance, "bins": measured.bins, "deviations": deviations}


def _laid_out(sheet: Sheet, columns: list[Column], beta: float, kind: str | None, hints: Hints) -> Uncertainty:
    axis = axis_of(sheet, columns, beta, kind)
    if hints.constant is not None and axis.name != "omega_n":
        raise InputError(f"{sheet.source} holds {NAMES[axis.name]}, which do not go with --constant.")
    if kind and axis.name != "tau" and (kind == "boson") != (axis.name == "nu_n"):
        raise InputError(f"{sheet.source} holds {NAMES[axis.name]}, which do not go with --kind {kind}.")
    columns = completed(sheet, columns, axis, hints)
    return Uncertainty(sheet, columns, axis, blocks_of(sheet, columns, axis), hints)


def _data(
    sheet: Sheet, axis: Axis, beta: float, measured: Measured, kind: str | None, constant: float | None
) -> tuple[str, Data]:
    """The kind, as it is given, named in the table or found from the numbers, and the data of that kind."""
    block, values, warnings = measured.block, measured.values, measured.warnings
    # Programs call bosonic functions G too, so that name counts only at fermionic frequencies.
    trusted = {"tau": ("boson", "self-energy"), "omega_n": ("green", "self-energy"), "nu_n": ()}[axis.name]
    kind, doubt = kind or ("boson" if axis.name == "nu_n" else block.kind if block.kind in trusted else None), ""
    data: TimeData | MatsubaraData
    if axis.name == "omega_n":
        imaginary = values[-len(block.rows) :]
        if imaginary[: count_before_noise(imaginary)].sum() >= 0:
            mend = "Give a diagonal G(iω_n) = ∫ dω A(ω)/(iω_n − ω), or check --columns."
            raise sheet.refusal(block.rows[0], f"the imaginary part is not negative. {mend}")
        values = values - np.repeat([constant or 0, 0], len(block.rows))
        data = MatsubaraData(axis.points, beta, values, warnings=warnings, has_constant=True, **_noise(measured))
        data = with_measured_noise(data)
        warnings = data.warnings
        kind, doubt = (kind, "") if kind else kind_of_fermionic(data)
        data = replace(data, has_constant=kind == "self-energy" and constant is None)
        if "value" not in block.parts:
            warnings += ("it has no real part, so its spectrum is taken to be even",)
    else:
        errors = np.sqrt(measured.variances)
        size = _of_one_sign(sheet, block, values, errors)
        kind, doubt = (kind, "") if kind else kind_in_time(axis.points, beta, values, errors, sheet.source)
        statistics: Statistics = "boson" if kind == "boson" else "fermion"
        make = TimeData if axis.name == "tau" else MatsubaraData
        data = make(axis.points, beta, size if kind == "boson" else -size, statistics=statistics, **_noise(measured))
    return kind, replace(data, normalised=kind == "green", warnings=(*warnings, *axis.warnings, *filter(None, [doubt])))


def _of_one_sign(sheet: Sheet, block: Block, values: Real, errors: Real) -> Real:
    """The values, made positive. Noise may carry a small one across zero or off the real axis, but not far."""
    size = values if values.sum() > 0 else -values
    noise = 5 * errors + 0.01 * np.abs(size).max()
    if (size < -noise).any():
        index = int((size < -noise).argmax())
        message = f"G = {values[index]:g} has the opposite sign to the rest, far beyond its error."
        mend = "Give a diagonal function, and at the ends its limits from inside 0 < τ < beta."
        raise sheet.refusal(block.rows[index], f"{message} {mend}")
    imaginary = block.part(sheet, "im")
    if imaginary is not None and (np.abs(imaginary) > 2 * noise).any():
        index = int((np.abs(imaginary) > 2 * noise).argmax())
        message = f"the imaginary part {imaginary[index]:g} is far beyond its error, and the function must be real."
        raise sheet.refusal(block.rows[index], f"{message} To read the real part alone, skip it with --columns.")
    return size
