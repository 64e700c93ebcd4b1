"""A table with its geometry and symmetry, in the dimensions that the cluster has."""

import dataclasses
import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.crystal.symmetry import Operation, operations_of, positions_of
from dcaqmc.crystal.table import Route, Table

_WEAK = 0.1  # the squared hoppings between layers, over those along the weakest direction within one

_CORNERS = {"Γ": (0.0, 0.0, 0.0), "X": (0.5, 0.0, 0.0), "M": (0.5, 0.5, 0.0), "R": (0.5, 0.5, 0.5)}
_ROUTES = {1: "ΓX", 2: "ΓXMΓ", 3: "ΓXMΓRX"}


@dataclass(frozen=True, eq=False)
class Crystal:
    """`axes` are the Cartesian primitive vectors, as rows.

    A layered crystal has two of them, which span a layer, while the `table` has a third axis from layer to layer.
    `basis` has the table's axes as rows, in units of those of the table that it was made from.
    """

    table: Table
    axes: Real
    positions: Real
    operations: list[Operation]
    basis: Integer

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def is_layered(self) -> bool:
        return self.table.dimension > self.dimension

    @cached_property
    def is_cubic(self) -> bool:
        """Whether the axes are those of a chain, a square or a cube."""
        metric = self.axes @ self.axes.T
        return bool(np.allclose(metric / metric[0, 0], np.eye(self.dimension), atol=1e-9))

    @cached_property
    def to_cartesian(self) -> np.ndarray:
        """What a momentum, 2π times its coordinates in the reciprocal cell, is multiplied with on the right."""
        return np.linalg.inv(self.axes).T

    @cached_property
    def corner(self) -> Real:
        """A momentum at a corner of the zone. In three dimensions it is always (π, π, π)."""
        if self.dimension != 2 or self.is_cubic:
            return np.full(self.dimension, np.pi)
        sides = self._sides @ self.to_cartesian
        return np.linalg.solve(sides, (sides**2).sum(axis=1)) @ self.axes.T

    @cached_property
    def path(self) -> Route:
        """The table's own path through the zone, or else the usual one."""
        if self.table.path and not self.is_layered:
            return self.table.path
        if self.dimension != 2 or self.is_cubic:
            return tuple((name, _CORNERS[name][: self.dimension]) for name in _ROUTES[self.dimension])
        first, second = self._sides
        lengths = np.linalg.norm(np.array([first, second, first - second]) @ self.to_cartesian, axis=1)
        points = {"M": first, "K": self.corner}
        if np.ptp(lengths) > 1e-6 * lengths[0]:
            points = {"X": first, "S": self.corner, "Y": second}
        between = ((name, tuple((k / (2 * np.pi)).tolist())) for name, k in points.items())
        return (("Γ", (0.0, 0.0)), *between, ("Γ", (0.0, 0.0)))

    @cached_property
    def _sides(self) -> Real:
        """The middles of two neighbouring sides of a plane zone."""
        first, second = reduced(np.pi * np.eye(2), self.to_cartesian)
        is_obtuse = first @ self.to_cartesian @ (second @ self.to_cartesian) < -1e-9
        return np.array([first, first + second if is_obtuse and self.is_hexagonal else second * (-1) ** is_obtuse])

    @property
    def is_hexagonal(self) -> bool:
        """Whether it is a plane with a threefold axis."""
        return self.dimension == 2 and any(abs(np.trace(each.rotation)) == 1 for each in self.operations)

    def own_vectors(self, vectors: tuple[tuple[int, ...], ...]) -> Integer:
        """Lattice vectors of the original table, in units of this crystal's axes."""
        padded = np.pad(vectors, ((0, 0), (0, len(self.basis) - len(vectors[0]))))
        return np.rint(padded @ np.linalg.inv(self.basis)).astype(np.int64)[:, : self.dimension]


@lru_cache(maxsize=8)
def whole_crystal(table: Table, kinds: tuple[float, ...], together: tuple[bool, ...]) -> Crystal:
    """Orbitals of different `kinds` are never exchanged, and those that are `together` count as one site."""
    positions = positions_of(table, np.array(together))
    operations = [
        operation
        for operation in operations_of(table, positions, kinds)
        if len(np.unique(operation.shifts[np.array(together)], axis=0)) <= 1
    ]
    given = np.eye(table.dimension) if table.axes is None else table.axes
    metric = np.mean([each.rotation.T @ given @ given.T @ each.rotation for each in operations], axis=0)
    axes = np.linalg.cholesky(metric / metric[0, 0])
    if table.axes is not None:  # as near to the given ones as the symmetry allows
        axes = np.linalg.cholesky(metric) @ np.linalg.inv(np.linalg.cholesky(given @ given.T)) @ given
    return Crystal(table, axes, positions, operations, np.eye(table.dimension, dtype=np.int64))


@lru_cache(maxsize=8)
def in_layers(whole: Crystal, normal: tuple[int, ...]) -> Crystal:
    """The layers are the planes of constant R · `normal`."""
    basis = _basis_of_layers(whole, np.array(normal))
    inverse = np.rint(np.linalg.inv(basis)).astype(np.int64)
    axes, positions = basis @ whole.axes, whole.positions @ inverse
    slant = np.linalg.solve(axes[:2] @ axes[:2].T, axes[:2] @ axes[2])
    operations = [
        Operation(rotation[:2, :2], each.orbitals, each.signs, shifts[:, :2])
        for each in whole.operations
        for rotation, shifts in [(inverse.T @ each.rotation @ basis.T, each.shifts @ inverse)]
        if not rotation[2, :2].any() and not np.ptp(shifts[:, 2])
    ]
    distinct = {np.hstack([x.rotation.ravel(), x.orbitals, x.signs]).tobytes(): x for x in operations}
    table = dataclasses.replace(whole.table, cells=whole.table.cells @ inverse, axes=None, positions=None)
    flat: np.ndarray = axes[:2, :2] if not np.round(axes[:2, 2], 9).any() else np.linalg.cholesky(axes[:2] @ axes[:2].T)
    return Crystal(table, flat, positions[:, :2] + np.outer(positions[:, 2], slant), list(distinct.values()), basis)


def normal_of(vectors: tuple[tuple[int, ...], ...]) -> tuple[int, ...]:
    """Of the plane that two vectors span."""
    normal = np.cross(*np.pad(vectors, ((0, 0), (0, 3 - len(vectors[0])))))
    normal = normal // max(1, np.gcd.reduce(normal))
    return tuple(max(normal.tolist(), (-normal).tolist()))


def weak_direction(whole: Crystal) -> tuple[int, ...] | None:
    """The normal of the layers, if the crystal is made of weakly coupled ones."""
    table = whole.table
    if table.dimension < 3:
        return None
    normals = np.array([step for step in itertools.product(range(-2, 3), repeat=3) if step > (0, 0, 0)])
    weights = (table.cells @ normals.T).T ** 2 @ (table.bonds**2).sum(axis=(1, 2))
    weakest = normals[weights.argmin()]
    others = weights[np.cross(normals, weakest).any(axis=1)]
    return tuple(weakest.tolist()) if weights.min() < _WEAK * others.min() else None


def _basis_of_layers(whole: Crystal, normal: Integer) -> Integer:
    """The two shortest vectors of a layer, at 90° or less, and the shortest to the next layer."""
    reach = range(-max(4, np.abs(normal).max()), max(4, np.abs(normal).max()) + 1)
    vectors = np.array(list(itertools.product(reach, repeat=3)))[::-1]
    vectors = vectors[np.argsort(np.linalg.norm(vectors @ whole.axes, axis=1).round(6), kind="stable")][1:]
    flat = vectors[vectors @ normal == 0]
    second = next(x for x in flat if np.cross(x, flat[0]).any() and x @ whole.axes @ (flat[0] @ whole.axes) > -1e-9)
    return np.array([flat[0], second, vectors[vectors @ normal == 1][0]])


def reduced(basis: np.ndarray, to_cartesian: Real) -> np.ndarray:
    """The shortest basis of the lattice that the rows span."""
    basis = basis.copy()
    steps = np.array(list(itertools.product((0, 1, -1), repeat=len(basis) - 1)), int).reshape(3 ** (len(basis) - 1), -1)
    is_shorter = True
    while is_shorter:
        is_shorter = False
        for index in range(len(basis)):
            trials = basis[index] + steps @ np.delete(basis, index, axis=0)
            lengths = np.linalg.norm(trials @ to_cartesian, axis=1)
            if lengths.min() < lengths[0] * (1 - 1e-9):
                basis[index], is_shorter = trials[lengths.argmin()], True
    return basis
