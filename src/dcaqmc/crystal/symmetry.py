"""The symmetry of a table, found from its values, and the places of the orbitals that go with it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from dcaqmc.arrays import Integer, Real
from dcaqmc.crystal.table import Table

_SAME_SHAPE = 5e-3  # only a filter: every candidate is then tried on the table
_SAME_PLACE = 2e-3
_MOST_EXCHANGES = 120  # for one rotation


@dataclass(frozen=True)
class Operation:
    """Orbital a of the cell R goes to `signs[a]` × orbital `orbitals[a]` of the cell `rotation` R + `shifts[a]`."""

    rotation: Integer
    orbitals: Integer
    signs: Integer
    shifts: Integer


def positions_of(table: Table, together: np.ndarray) -> Real:
    """Each orbital at the mean of its neighbours, weighted by the squared hoppings. That has all the table's symmetry.

    The orbitals that are marked `together` share one place.
    """
    if table.positions is not None:
        return table.positions
    weights = (table.bonds * (np.abs(table.bonds) > table.accuracy)) ** 2
    leaders = np.where(together, together.argmax(), np.arange(table.orbitals))
    merge = np.eye(table.orbitals)[leaders]
    springs, pull = merge.T @ weights.sum(axis=0) @ merge, merge.T @ np.einsum("rab,ri->ai", weights, table.cells)
    positions = np.zeros(pull.shape)
    free = np.setdiff1d(leaders, np.unique(connected_components(springs > 0)[1], return_index=True)[1])
    positions[free] = np.linalg.solve((np.diag(springs.sum(axis=1)) - springs)[np.ix_(free, free)], pull[free])
    simple = np.rint(24 * positions) / 24
    return np.where(np.abs(positions - simple) < _SAME_PLACE / 4, simple, positions)[leaders] + 0.0


def operations_of(table: Table, positions: Real, kinds: tuple[float, ...]) -> list[Operation]:
    """All that keep the table, and take each orbital to one of its own kind. The identity is the first."""
    search = _Search(table, positions, kinds)
    found = []
    for rotation in _rotations(_metric_of(table, positions)):
        exchanges = list(itertools.islice(search.extend(rotation, []), _MOST_EXCHANGES + 1))
        if len(exchanges) > _MOST_EXCHANGES:  # many equal orbitals that nothing joins: leave them in their places
            return operations_of(table, positions, tuple(range(table.orbitals)))
        found += [Operation(rotation, *map(np.array, zip(*images, strict=True))) for images in exchanges]
    return found


def _metric_of(table: Table, positions: Real) -> Real:
    """One that every symmetry must keep. If the primitive vectors are unknown, the spread of the bonds gives one."""
    if table.axes is not None:
        return table.axes @ table.axes.T
    steps = table.cells[:, None, None] + positions - positions[:, None]
    spread = np.einsum("rab,rabi,rabj->ij", np.abs(table.bonds), steps, steps)
    return np.linalg.inv(spread + (1e-7 * np.trace(spread) or 1) * np.eye(table.dimension))


def _rotations(metric: Real) -> list[Integer]:
    """The whole-numbered matrices that keep the metric, to the accuracy of a filter."""
    size = len(metric)
    vectors = np.array(list(itertools.product(range(-3, 4), repeat=size)))
    lengths, norms = np.einsum("vi,ij,vj->v", vectors, metric, vectors), np.sqrt(metric.diagonal())
    columns = [vectors[np.abs(lengths / square - 1) < _SAME_SHAPE] for square in metric.diagonal()]
    matrices = np.array(list(itertools.product(*columns))).swapaxes(1, 2)
    misses = np.abs(matrices.swapaxes(1, 2) @ metric @ matrices - metric) / np.outer(norms, norms)
    kept = matrices[(misses.max(axis=(1, 2)) < _SAME_SHAPE) & np.isclose(np.abs(np.linalg.det(matrices)), 1)]
    return sorted(kept, key=lambda matrix: not np.array_equal(matrix, np.eye(size)))


Image = tuple[int, int, Integer]


class _Search:
    """Gives each orbital in turn an image, a sign and a shift that fit those of the orbitals before it."""

    def __init__(self, table: Table, positions: Real, kinds: tuple[float, ...]) -> None:
        self.table, self.positions, self.kinds = table, positions, kinds
        self.tolerance = table.accuracy + 1e-9 * table.largest_hopping
        self._digits = (1 << 20) ** np.arange(table.dimension)[::-1]
        self._codes = table.cells @ self._digits
        self._order = np.argsort(self._codes)
        parts = connected_components(np.abs(table.bonds).max(axis=0) > self.tolerance)[1]
        self._firsts = np.unique(parts, return_index=True)[1]  # whose signs are free, and so are taken as 1

    def extend(self, rotation: Integer, images: list[Image]) -> Iterator[list[Image]]:
        orbital, positions = len(images), self.positions
        if orbital == len(positions):
            yield images
            return
        for image in sorted(set(range(len(positions))) - {image for image, _, _ in images}):
            moved = rotation @ (positions[orbital] - positions[0]) + positions[images[0][0] if images else image]
            shift = np.rint(moved - positions[image]).astype(np.int64)
            if (
                self.kinds[image] == self.kinds[orbital]
                and np.abs(moved - positions[image] - shift).max() < _SAME_PLACE
            ):
                for sign in (1,) if orbital in self._firsts else (1, -1):
                    if self._fits(rotation, longer := [*images, (image, sign, shift)]):
                        yield from self.extend(rotation, longer)

    def _fits(self, rotation: Integer, images: list[Image]) -> bool:
        values, last, (image, sign, shift) = self.table.values, len(images) - 1, images[-1]
        for other, (its_image, its_sign, its_shift) in enumerate(images):
            codes = (self.table.cells @ rotation.T + its_shift - shift) @ self._digits
            rows = self._order[np.searchsorted(self._codes, codes, sorter=self._order) % len(codes)]
            found = values[rows, image, its_image] * (self._codes[rows] == codes)
            if np.abs(sign * its_sign * found - values[:, last, other]).max() > self.tolerance:
                return False
        return True
