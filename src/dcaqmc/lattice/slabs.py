"""Quadrature over a cell in three dimensions that follows the surfaces of constant energy.

The cell's tetrahedra are halved until ε is linear in each to within about the width δ of the poles. Planes through
the vertices, on which that linear part is constant, then cut each into three slabs. Only the direction across those
planes needs many points, so the cost grows as 1/δ², where that of an even grid grows as 1/δ³.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import roots_legendre

from dcaqmc.arrays import Integer, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.cells import Cell

_POINTS_PER_WIDTH = 2.4
_POINTS_PER_BEND = 2.0
_LARGEST_BEND = 2.0  # in widths
_LONGEST = 0.8
_MOST_NODES = 192
_AT_ONCE = 10_000
_EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])
# [slab, u, v] are the edges on which a slab's corners move, with the vertices in order of energy.
_RAILS = _EDGES[[[[0, 1], [2, 2]], [[1, 2], [3, 4]], [[2, 4], [5, 5]]]]


class Slabs:
    """The cell at `centre`, of which `symmetry` repeats a part. For coupled planes, kz runs from 0 to π."""

    def __init__(self, band: Band, cell: Cell, centre: Real, symmetry: list[Integer], width: float) -> None:
        self.band, self.width = band, width
        simplices, shares, _ = map(np.array, zip(*cell.inequivalent(symmetry), strict=True))
        scales = shares / np.abs(np.linalg.det(simplices))
        vertices = centre + np.pad(simplices, ((0, 0), (1, 0), (0, 0)))
        if band.dimension == 2:
            ends = [np.pad(vertices, ((0, 0), (0, 0), (0, 1)), constant_values=kz) for kz in (0, np.pi)]
            prisms = np.concatenate(ends, axis=1)
            vertices, scales = np.concatenate([prisms[:, first : first + 4] for first in range(3)]), np.tile(scales, 3)
        self._vertices, self._scales = vertices, scales

    def moments(self, spacing: float, half: int) -> Real:
        """[power, bin]: sums of 1, x and x², where x is ε less the bin's centre, (bin − `half`) × `spacing`."""
        from dcaqmc.lattice.deposit import add_slabs

        moments, band = np.zeros((2 * half + 1, 3)), np.append(half + 0.5, self.band.coefficients / spacing)
        for vertices, scales, energies, bends in self._tetrahedra():
            centres = (vertices.min(axis=1) + vertices.max(axis=1)) / 2
            corners = _corners(vertices - centres[:, None], energies)
            orders = self._orders(energies, bends)
            add_slabs(moments, corners, centres.repeat(3, axis=0), scales.repeat(3), orders, band, *_rules())
        return (moments * spacing ** np.arange(3)).T

    def size(self) -> tuple[int, int]:
        """The numbers of tetrahedra and of points."""
        orders = np.vstack([self._orders(energies, bends) for _, _, energies, bends in self._tetrahedra()]).astype(int)
        return len(orders) // 3, int(orders[:, 0] @ orders[:, 1] ** 2)

    def _tetrahedra(self) -> Iterator[tuple[Real, Real, Real, Real]]:
        """Vertices in order of energy, weights per volume, energies, and the most that ε bends along an edge."""
        waiting = [(self._vertices, self._scales)]
        while waiting:
            vertices, scales = waiting.pop()
            if len(scales) > _AT_ONCE:
                waiting += zip(np.array_split(vertices, 2), np.array_split(scales, 2), strict=True)
                continue
            first, second = vertices[:, _EDGES[:, 0]], vertices[:, _EDGES[:, 1]]
            middles, lengths = (first + second) / 2, ((first - second) ** 2).sum(axis=-1)
            energies = self.band.energy_in_space(vertices)
            bends = np.abs(self.band.energy_in_space(middles) - energies[:, _EDGES].mean(axis=-1)).max(axis=1)
            done = (bends <= _LARGEST_BEND * self.width) & (lengths.max(axis=1) <= _LONGEST**2)
            done &= self._along(np.ptp(energies, axis=1), bends) <= _MOST_NODES
            if done.any():
                rows, order = np.flatnonzero(done)[:, None], np.argsort(energies[done], axis=1)
                yield vertices[rows, order], scales[done], energies[rows, order], bends[done]
            if len(rest := np.flatnonzero(~done)):
                longest, halves = lengths[rest].argmax(axis=1), np.array([vertices[rest]] * 2)
                for end in range(2):
                    halves[end, np.arange(len(rest)), _EDGES[longest, end]] = middles[rest, longest]
                waiting.append((halves.reshape(-1, 4, 3), np.tile(scales[rest], 2)))

    def _along(self, rise: Real, bend: Real) -> Real:
        return 4 * np.ceil((_POINTS_PER_WIDTH * (rise + bend) / self.width + 1) / 4)  # whole vectors

    def _orders(self, energies: Real, bends: Real) -> np.ndarray:
        """[slab] are its points across the planes, and along each side of one."""
        sides = np.ceil(_POINTS_PER_BEND * bends / self.width) + 3
        return np.column_stack([self._along(np.diff(energies), bends[:, None]).ravel(), sides.repeat(3)]).astype(
            np.intc
        )


def _corners(vertices: Real, energies: Real) -> Real:
    """[slab, lower or upper plane, u, v, axis], three slabs for each tetrahedron."""
    heights = energies - energies[:, :1]
    heights = heights + (1e-9 * heights[:, 3:] + 1e-100) * np.arange(4)  # any strict order gives a valid cut
    planes = np.stack([heights[:, :-1], heights[:, 1:]], axis=-1)[..., None, None]
    low, high = (_RAILS[:, None, ..., end] for end in range(2))
    shares = ((planes - heights[:, low]) / (heights[:, high] - heights[:, low]))[..., None]
    corners = vertices[:, low] + shares * (vertices[:, high] - vertices[:, low])
    return np.ascontiguousarray(corners.reshape(-1, 2, 2, 2, 3))


@cache
def _rules() -> tuple[Real, Real]:
    """Row n holds the nodes, or the weights, of the n-point Gauss rule on [0, 1]."""
    table = np.zeros((2, _MOST_NODES + 1, _MOST_NODES))
    for order in range(1, _MOST_NODES + 1):
        table[:, order, :order] = roots_legendre(order)
    return (table[0] + 1) / 2, table[1] / 2
