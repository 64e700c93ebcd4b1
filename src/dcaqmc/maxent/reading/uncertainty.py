"""The values of a table's functions with their noise: from its columns, a flag, a second file, or bins."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.data import jackknife_of_bins
from dcaqmc.maxent.reading.axis import Axis, are_whole
from dcaqmc.maxent.reading.blocks import Block
from dcaqmc.maxent.reading.hints import Hints
from dcaqmc.maxent.reading.names import Column
from dcaqmc.maxent.reading.rows import Sheet, read_sheet


@dataclass(frozen=True)
class Measured:
    """As the fields of `Data`. `block` is the function's block, or its first bin."""

    block: Block
    values: Real
    covariance: Real
    bins: int | None = None
    warnings: tuple[str, ...] = ()
    deviations: Real | None = None

    @property
    def variances(self) -> Real:
        """The diagonal of the covariance."""
        return self.covariance if self.covariance.ndim == 1 else np.abs(np.diag(self.covariance))


class Uncertainty:
    """A fermionic Matsubara function has two parts, real and imaginary, and any other has one."""

    def __init__(self, sheet: Sheet, columns: list[Column], axis: Axis, blocks: list[Block], hints: Hints) -> None:
        self.sheet, self.columns, self.axis, self.blocks, self.hints = sheet, columns, axis, blocks, hints
        self.parts = ("value", "im") if axis.name == "omega_n" else ("value",)
        self.roles = [column.role for column in columns]
        self.has_bins = hints.bins is True or ("bin" in self.roles and not hints.gives_errors)

    @property
    def description(self) -> str:
        hints = self.hints
        if self.has_bins:
            return "the scatter of its bins"
        path = hints.errors or hints.covariance or hints.bins
        return str(path) if path else " and ".join(f for f in hints.flags if f.endswith("error")) or "its columns"

    def functions(self) -> list[list[Block]]:
        """The blocks of each function. Without a column that counts the bins, every block is one of the same."""
        if not self.has_bins:
            return [[block] for block in self.blocks]
        if "bin" not in self.roles:
            return [self.blocks]
        by_label: dict[str, list[Block]] = {}
        for block in self.blocks:
            by_label.setdefault(block.label, []).append(block)
        return list(by_label.values())

    def complex_values(self, blocks: list[Block]) -> Complex:
        """Return the function with both its parts, as the mean over any bins."""
        bins = [block.complex_values(self.sheet) for block in blocks]
        weights = self._weights(blocks)
        return weights @ bins / (weights.sum() or 1)

    def measured(self, number: int, blocks: list[Block], is_diagonal: bool = True) -> Measured:
        """Return the function `number`, counted from 0. Off the diagonal of a matrix it may be lost in its errors."""
        block, hints = blocks[0], self.hints
        values = self._values(block)
        if self.has_bins:
            return _of_bins(block, np.array([self._values(each) for each in blocks]), self._weights(blocks))
        if isinstance(hints.bins, Path):
            return self._of_bins_in_file(block, values)
        if hints.covariance:
            return Measured(block, values, self._covariance(number))
        if hints.errors:
            errors = self._errors_in_file(block)
        elif hints.gives_errors:
            size = np.tile(np.linalg.norm(values.reshape(len(self.parts), -1), axis=0), len(self.parts))
            errors = np.hypot(hints.error or 0, (hints.relative_error or 0) * size)
        elif (own := self._own_errors(block)) is not None:
            errors = own
        else:
            raise self.sheet.refusal(
                0,
                f"{len(self.roles)} columns, and none of errors. Give --error, --relative-error, --errors FILE, "
                "--covariance FILE or --bins; or name the column of errors with --columns.",
            )
        self._check_errors(self._second if hints.errors else self.sheet, block, values, errors, is_diagonal)
        return Measured(block, values, errors**2)

    def _weights(self, blocks: list[Block]) -> Real:
        if not self.has_bins or "weight" not in self.roles:
            return np.ones(len(blocks))
        return self.sheet.numbers[[block.rows[0] for block in blocks], self.roles.index("weight")]

    @cached_property
    def _second(self) -> Sheet:
        return read_sheet(Path(str(self.hints.errors or self.hints.covariance or self.hints.bins)), narrowest=1)

    def _values(self, block: Block) -> Real:
        parts = (block.part(self.sheet, part) for part in self.parts)
        return np.concatenate([np.zeros(len(block.rows)) if part is None else part for part in parts])

    def _own_errors(self, block: Block) -> Real | None:
        """The error of one part serves for both."""
        own = [block.part(self.sheet, part) for part in ("error", "im_error")[: len(self.parts)]]
        found = [errors for errors in own if errors is not None]
        return np.concatenate([found[0], found[-1]][: len(self.parts)]) if found else None

    def _check_errors(self, sheet: Sheet, block: Block, values: Real, errors: Real, is_diagonal: bool) -> None:
        rows = np.tile(block.rows, len(self.parts))
        mend = "If the columns are in another order, name them with --columns."
        mend = mend if sheet is self.sheet else "The errors must be last, after the table's own axis if that is there."
        if errors.min() < 0:
            raise sheet.refusal(rows[errors.argmin()], f"the error {errors.min():g} is negative. {mend}")
        # Noise may well swamp the tail of a Matsubara function.
        checked = np.arange(0, len(errors), 1 if self.axis.name == "tau" else len(block.rows))
        worst = checked[errors[checked].argmax()]
        if is_diagonal and errors[worst] >= 0.5 * np.abs(values).max():
            raise sheet.refusal(rows[worst], f"the error {errors[worst]:g} is as large as G itself. {mend}")

    @cached_property
    def _error_columns(self) -> Real:
        """Those columns of the file of errors that follow any copy of the table's axis and indices."""
        second, own = self._second, self.sheet.numbers
        if len(second.numbers) != len(own):
            raise InputError(f"{second.source} has {len(second.numbers)} rows, and {self.sheet.source} {len(own)}.")
        leading = [own[:, at] for at, role in enumerate(self.roles) if role in ("index", "block", "bin", "skip")]
        leading.append(own[:, self.axis.column])
        errors = second.numbers.T
        while len(errors) > 1 and any(
            np.allclose(errors[0], each, rtol=1e-3, atol=1e-3 * each.std()) for each in leading
        ):
            errors = errors[1:]
        return errors

    def _errors_in_file(self, block: Block) -> Real:
        second, errors = self._second, self._error_columns
        count, rest = divmod(len(errors), 1 + self.blocks[-1].place)
        if rest or count > ("value" in block.parts) + ("im" in block.parts):
            raise InputError(
                f"{second.source} has {len(errors)} columns that are not the times, frequencies or indices of "
                f"{self.sheet.source}. It needs one error for each function, or for each of its two parts."
            )
        mine = errors[count * block.place : count * (block.place + 1), block.rows]
        return np.concatenate([mine[0], mine[-1]][: len(self.parts)])

    @cached_property
    def _table_order(self) -> tuple[int, np.ndarray]:
        """The rows that a block has in the table, and the places among them of those that are read."""
        printed = self.sheet.numbers[:, self.axis.column]
        points, first = np.unique(printed, return_index=True)
        return points.size, np.argsort(np.argsort(first))[-len(self.axis.points) :]

    @cached_property
    def _covariances(self) -> Real | None:
        return _matrices(self._second, len(self.blocks))

    def _covariance(self, number: int) -> Real:
        second, (size, order), count = self._second, self._table_order, len(self.blocks)
        matrices = self._covariances
        if matrices is None or len(matrices[0]) not in (size, size * len(self.parts)):
            raise InputError(
                f"{second.source} has {len(second.numbers)} rows of {second.numbers.shape[1]} numbers. A covariance "
                f"is a matrix of {' or '.join(str(size * n) for n in range(1, len(self.parts) + 1))} rows, or rows of "
                f"i, j and its element{f', for each of the {count} functions in turn' * (count > 1)}."
            )
        matrix = matrices[number]
        if np.abs(matrix - matrix.T).max() > 1e-3 * np.abs(matrix).max():
            raise InputError(f"the covariance in {second.source} is not symmetric.")
        matrix = (matrix + matrix.T) / 2
        if (variances := np.linalg.eigvalsh(matrix))[0] < -1e-3 * variances[-1]:
            raise InputError(f"the covariance in {second.source} has the negative eigenvalue {variances[0]:.3g}.")
        if len(matrix) == size:
            return np.kron(np.eye(len(self.parts)), matrix[np.ix_(order, order)])
        orders = {"parts": np.append(order, size + order), "pairs": np.append(2 * order, 2 * order + 1)}
        if not self.hints.covariance_order:
            raise InputError(
                f"{second.source} joins real and imaginary parts. Give --covariance-order parts if all real parts come "
                "first, or pairs if each is followed by its imaginary part."
            )
        return matrix[np.ix_(*[orders[self.hints.covariance_order]] * 2)]

    def _of_bins_in_file(self, block: Block, values: Real) -> Measured:
        """The bins are its rows or its columns, with their parts in either order: their mean tells which.

        The first row or column may hold the axis, or count the bins.
        """
        second, (size, order) = self._second, self._table_order
        if len(self.blocks) > 1:
            raise InputError(f"--bins FILE is for a table of one function, and {self.sheet.source} has several.")
        numbers, orders = second.numbers, [order]
        if len(self.parts) == 2:
            orders = [np.append(order, size + order), np.append(2 * order, 2 * order + 1)]
        for bins in (numbers, numbers[:, 1:], numbers[1:], numbers.T, numbers[:, 1:].T):
            for each in orders if len(bins) > 1 and bins.shape[1] == size * len(self.parts) else []:
                if _is_mean(bins[:, each], values):
                    return _of_bins(block, bins[:, each], np.ones(len(bins)))
        raise InputError(
            f"neither the rows nor the columns of {second.source} are bins of {size * len(self.parts)} numbers whose "
            f"mean is the function in {self.sheet.source}."
        )


def _is_mean(bins: Real, values: Real) -> bool:
    return bool(np.abs(bins.mean(axis=0) - values).max() < 1e-3 * np.abs(values).max() + _typical_error(bins))


def _typical_error(bins: Real) -> float:
    """One that a single foreign row or column, such as the axis, does not change."""
    return float(np.median(np.abs(bins - np.median(bins, axis=0)), axis=0).max() * 3 / np.sqrt(len(bins)))


def _of_bins(block: Block, bins: Real, weights: Real) -> Measured:
    values, deviations, warnings = jackknife_of_bins(weights[:, None] * bins, weights, bins.shape[1])
    return Measured(block, values, np.square(deviations).sum(axis=0), len(bins), warnings, deviations)


def _matrices(sheet: Sheet, count: int) -> Real | None:
    """`count` square matrices, written out or as rows of i, j and the element. A triangle of those is enough."""
    numbers, (rows, width) = sheet.numbers, sheet.numbers.shape
    if rows == count * width:
        return numbers.reshape(count, width, width)
    if width != 3 or rows % count or not are_whole(numbers[:, :2]) or np.ptp(numbers[:, :2]) >= rows:
        return None
    indices = (numbers[:, :2] - numbers[:, :2].min()).astype(int).T
    matrices, which = np.zeros((count, indices.max() + 1, indices.max() + 1)), np.arange(rows) // (rows // count)
    matrices[which, indices[1], indices[0]] = numbers[:, 2]
    matrices[which, indices[0], indices[1]] = numbers[:, 2]
    return matrices
