"""The hoppings H_mn(R) = ⟨m, 0| H |n, R⟩, so that H(k) = Σ_R e^{ik·R} H(R). R counts primitive vectors."""

import dataclasses
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.errors import InputError

MAX_ORBITALS, MAX_CELLS, MAX_RANGE = 16, 20000, 50
_IMAGINARY = 1e-3  # of the largest hopping: smaller imaginary parts are a band code's noise
_ROUNDING = 1e-9
Route = tuple[tuple[str, tuple[float, ...]], ...]


@dataclass(frozen=True, eq=False)
class Table:
    """`values[r, m, n]` belongs to `cells[r]`, and is known to within `accuracy`.

    Where they are known, `axes` has the primitive vectors as rows, `positions` the orbitals in units of those, and
    `path` the names and the coordinates of the corners of a path through the zone, in reciprocal vectors.
    """

    cells: Integer
    values: Real
    accuracy: float = _ROUNDING
    axes: Real | None = None
    positions: Real | None = None
    path: Route = ()

    @property
    def dimension(self) -> int:
        return self.cells.shape[1]

    @property
    def orbitals(self) -> int:
        return self.values.shape[1]

    @cached_property
    def levels(self) -> Real:
        return self.values[~self.cells.any(axis=1)].sum(axis=0).diagonal()

    @cached_property
    def bonds(self) -> Real:
        """The values without the levels."""
        return self.values - np.multiply.outer(~self.cells.any(axis=1), np.diag(self.levels))

    @property
    def largest_hopping(self) -> float:
        return float(np.abs(self.bonds).max())

    @cached_property
    def digest(self) -> str:
        """Of all that results depend on, which the path is not."""
        parts = (self.cells, self.values, self.axes, self.positions)
        arrays = [np.asarray(part, "<f8") + 0.0 for part in parts if part is not None]
        return hashlib.sha256(b"".join(repr(part.shape).encode() + part.tobytes() for part in arrays)).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.digest, self.path) == (other.digest, other.path)

    def __hash__(self) -> int:
        return hash(self.digest)

    def with_levels(self, levels: tuple[float, ...]) -> "Table":
        """With that energy added to each orbital."""
        return dataclasses.replace(
            self, values=self.values + np.multiply.outer(~self.cells.any(axis=1), np.diag(levels))
        )

    def matrices(self, k: Real) -> Complex:
        """H[k, m, n] at k[k, dimension], which is 2π times the coordinates in the reciprocal cell."""
        return self._summed(k).reshape(-1, self.orbitals, self.orbitals)

    def in_planes(self, k: Real, planes: Real) -> Complex:
        """H[plane, k, m, n], where k lacks its last component, and `planes` are the values of that."""
        sums = self._summed(k).reshape(len(k), -1, self.orbitals, self.orbitals)
        return np.tensordot(np.exp(1j * np.outer(planes, self._on_grid[1][-1])), sums, (1, 1))

    def _summed(self, k: Real) -> Complex:
        """Over one axis of R after another. Momenta in a row that begin alike, as on a mesh, share that work."""
        (grid, ranges), parts = self._on_grid, []
        step = max(1, (1 << 18) * len(grid) // grid.size)
        for part in np.split(k, range(step, len(k), step)):
            sums: np.ndarray = grid.reshape(1, -1)
            is_new = np.arange(len(part)) == 0
            for values, steps in zip(part.T, ranges, strict=False):
                earlier, is_new = np.cumsum(is_new) - 1, is_new | (values != np.roll(values, 1))
                waves, sums = np.exp(1j * np.outer(values[is_new], steps)), sums.reshape(len(sums), len(steps), -1)
                sums = waves @ sums[0] if len(sums) == 1 else (waves[:, None] @ sums[earlier[is_new]])[:, 0]
            parts.append(sums[np.cumsum(is_new) - 1])
        return np.concatenate(parts)

    @cached_property
    def _on_grid(self) -> tuple[Complex, list[Integer]]:
        ranges, places = zip(*(np.unique(steps, return_inverse=True) for steps in self.cells.T), strict=True)
        grid = np.zeros((*map(len, ranges), self.orbitals, self.orbitals), complex)
        grid[places] = self.values
        return grid, list(ranges)


def gathered(cells: np.ndarray, first: Any, second: Any, values: Any, orbitals: int) -> tuple[Integer, np.ndarray]:
    """Single elements summed into matrices. The cells are sorted, and with each comes its opposite, and 0."""
    every, places = np.unique(np.vstack([cells, -cells, 0 * cells[:1]]), axis=0, return_inverse=True)
    matrices = np.zeros((len(every), orbitals, orbitals), np.result_type(np.asarray(values), float))
    np.add.at(matrices, (places.ravel()[: len(cells)], first, second), values)
    return every.astype(np.int64), matrices


class BadElement(InputError):
    """One element of a table is at fault."""

    def __init__(self, message: str, element: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.element = element


def checked(cells: Integer, values: np.ndarray, accuracy: float = _ROUNDING) -> tuple[Integer, Real]:
    """The real, exactly Hermitian table from what `gathered` gives, without its empty cells."""
    bonds = values - np.multiply.outer(~cells.any(axis=1), np.diag(values[len(values) // 2].diagonal()))
    scale, mirrored = float(np.abs(bonds).max()), values[::-1].swapaxes(1, 2).conj()

    def refuse(faults: np.ndarray, limit: float, cause: str) -> None:
        if faults.max() > limit:
            cell, first, second = place = np.unravel_index(faults.argmax(), faults.shape)
            element = (*cells[cell].tolist(), int(first) + 1, int(second) + 1)
            value, other = (complex(x) if x.imag else float(x.real) for x in (values[place], mirrored[place]))
            where = f"the hopping {element[-2]}, {element[-1]} at R = {element[:-2]}"
            raise BadElement(f"{where} is {value:.6g}, " + cause.format(other), element)

    mismatch = np.abs(values - mirrored) * (np.abs(values) >= np.abs(mirrored))
    refuse(mismatch, accuracy + _ROUNDING * scale, "but its mirror at -R gives {:.6g}, so H is not Hermitian")
    refuse(
        np.abs(values.imag),
        max(accuracy, _IMAGINARY * scale),
        "and complex hoppings, as from spin-orbit coupling, are not supported. Make the orbitals real",
    )
    values = (values + mirrored).real / 2
    kept = values.any(axis=(1, 2)) | ~cells.any(axis=1)
    return cells[kept], values[kept]


def used_axes(cells: Integer) -> Integer:
    """An axis that no R uses does not count."""
    axes = np.flatnonzero(cells.any(axis=0)) if cells.any() else np.zeros(1, np.int64)
    if 0 < (rank := np.linalg.matrix_rank(cells)) < len(axes):
        raise InputError(
            f"the hoppings join the cells only in {'lines' if rank == 1 else 'planes'} that lie askew to the axes; "
            "write R in primitive vectors of those"
        )
    return axes


def from_mapping(hoppings: Mapping[Any, Any]) -> Table:
    """From a dict of R to a matrix, or to a number for one orbital."""
    try:
        cells = np.array([np.atleast_1d(cell) for cell in hoppings], float)
        matrices = np.array([np.atleast_2d(matrix) for matrix in hoppings.values()], complex)
    except (TypeError, ValueError):
        cells = matrices = np.zeros(0)
    if cells.ndim != 2 or matrices.ndim != 3 or matrices.shape[1] != matrices.shape[2] or not matrices.size:
        raise InputError("hoppings must map each R, a tuple of one length, to a square matrix of one size")
    if not 1 <= cells.shape[1] <= 3 or np.any(cells != np.rint(cells)) or not np.isfinite(matrices).all():
        raise InputError("in hoppings, each R must be one to three whole numbers, and each matrix finite")
    check_limits(matrices.shape[1], len(cells), float(np.abs(cells).max()))
    rows, first, second = np.indices(matrices.shape).reshape(3, -1)
    whole, values = checked(*gathered(cells[rows], first, second, matrices.ravel(), matrices.shape[1]))
    return Table(whole[:, used_axes(whole)], values)


def check_limits(orbitals: int, cells: int, reach: float = 0) -> None:
    for count, limit, things in (
        (orbitals, MAX_ORBITALS, "orbitals"),
        (cells, MAX_CELLS, "vectors R"),
        (reach, MAX_RANGE, "cells in one hop"),
    ):
        if count > limit:
            raise InputError(f"there are {count:.0f} {things}, past the limit of {limit}")
