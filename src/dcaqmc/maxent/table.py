"""Other programs' text tables of τ, G(τ) and its error."""

from collections import Counter
from pathlib import Path

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.decoding import read_text
from dcaqmc.errors import InputError
from dcaqmc.maxent.columns import Row, numeric_rows
from dcaqmc.maxent.data import TimeData, from_errors

SIZE_LIMIT = 8_000_000  # bytes


def read_table(path: Path, beta: float, error: float | None = None) -> TimeData:
    """Read a fermionic Green function of either sign, and return it with G ≤ 0.

    The columns are τ, G and the error of G. The times cover 0 to `beta`, with or without the ends.
    `error` is one error bar for all times: it stands in for the third column, or overrides it.
    """
    return parse_table(read_text(path, SIZE_LIMIT), beta, error, str(path))


def parse_table(text: str, beta: float, error: float | None = None, source: str = "the table") -> TimeData:
    """`read_table` for text; `source` names it in messages."""
    if not 0 < beta < np.inf:
        raise InputError(f"beta must be a positive number, not {beta:g}.")
    if error is not None and not 0 <= error < np.inf:
        raise InputError(f"The error bar must be a number that is not negative, not {error:g}.")
    rows = numeric_rows(text, source)
    _check_shape(rows, error is not None, source)
    if rows[0].numbers[0] > rows[1].numbers[0] > rows[-1].numbers[0]:
        rows.reverse()
    columns = np.array([row.numbers for row in rows]).T
    tau = _times(rows, beta, source)
    errors = columns[2] if error is None else np.full(tau.size, error)
    _check_errors(rows, columns[1], errors, source)
    return from_errors(tau, beta, _negative(rows, columns[1], errors, source), errors)


def _refusal(source: str, row: Row, message: str) -> InputError:
    return InputError(f"{source}, line {row.line}: {message}")


def _check_shape(rows: list[Row], has_error: bool, source: str) -> None:
    if len(rows) < 3:
        raise InputError(f"{source} has {len(rows)} rows of numbers. Give at least 3 rows of τ, G and error.")
    width = Counter(len(row.numbers) for row in rows).most_common(1)[0][0]
    for row in rows:
        if len(row.numbers) != width:
            message = f"{len(row.numbers)} columns, where most lines have {width}."
            raise _refusal(source, row, f"{message} Mend the line, or start it with #.")
    if width > 3:
        message = f"{width} columns, so it is unclear which are τ, G and the error."
        raise _refusal(source, rows[0], f"{message} Keep those three, in that order, with decimal points.")
    if width == 2 and not has_error:
        message = "2 columns, so the error of G is unknown."
        raise _refusal(source, rows[0], f"{message} Add a third column, or give one error for all times.")


def _times(rows: list[Row], beta: float, source: str) -> Real:
    """The first column, checked against β, with the digits restored that printing cut from an even grid."""
    tau = np.array([row.numbers[0] for row in rows])
    steps = np.diff(tau)
    if (steps <= 0).any():
        index = int(np.argmax(steps <= 0)) + 1
        message = f"τ = {tau[index]:g} follows τ = {tau[index - 1]:g}."
        mend = "Put τ in the first column, in order, and keep one Green function in a file."
        raise _refusal(source, rows[index], f"{message} {mend}")
    slack = np.minimum([row.rounding for row in rows], 0.1 * steps.min()) + 2e-7 * beta
    for even in (np.linspace(0, beta, tau.size), np.linspace(0, beta, tau.size, endpoint=False)):
        if (np.abs(tau - even) <= slack).all():
            return even
    if not -slack[0] <= tau[0] <= 1.01 * steps[0] + slack[0]:
        raise _refusal(source, rows[0], f"the times start at τ = {tau[0]:g}. Give G from τ = 0 to beta.")
    if not -slack[-1] <= beta - tau[-1] <= 1.01 * steps[-1] + slack[-1]:
        message = f"the times end at τ = {tau[-1]:g}, but beta is {beta:g}."
        mend = "Correct beta, or give τ itself (not a slice number or τ/beta) over the whole range."
        raise _refusal(source, rows[-1], f"{message} {mend}")
    return np.clip(tau, 0, beta)


def _check_errors(rows: list[Row], values: Real, errors: Real, source: str) -> None:
    mend = "The columns must be τ, G and the error of G, in that order."
    if (errors < 0).any():
        index = int(np.argmax(errors < 0))
        raise _refusal(source, rows[index], f"the error {errors[index]:g} is negative. {mend}")
    if errors.max() >= 0.5 * np.abs(values).max():
        index = int(errors.argmax())
        raise _refusal(source, rows[index], f"the error {errors[index]:g} is as large as G itself. {mend}")


def _negative(rows: list[Row], values: Real, errors: Real, source: str) -> Real:
    """G with our sign. Noise may carry a small value across zero, but not a large one."""
    green = -values if values.sum() > 0 else values
    wrong = green > 5 * errors + 0.01 * np.abs(green).max()
    if wrong.any():
        index = int(wrong.argmax())
        message = f"G = {values[index]:g} has the opposite sign to the rest, far beyond its error."
        mend = "Give a diagonal G(τ), and at the ends its limits from inside 0 < τ < beta."
        raise _refusal(source, rows[index], f"{message} {mend}")
    return green
