"""The coarse-graining cell, the set of k nearest to a cluster momentum, and quadrature over it."""

import itertools
import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.spatial import HalfspaceIntersection
from scipy.special import roots_legendre

from dcaqmc.arrays import Integer, Real
from dcaqmc.lattice.cluster import Cluster

_CHUNK = 200_000
_TOUCHING = 1e-8


class Cell:
    """The Voronoi cell around K = 0; every other cell is this one, moved.

    It is cut into simplices whose corners are the centres of the cell, a face, an edge and a vertex. Such a
    cut has the cell's whole symmetry, so equivalent simplices need to be integrated only once.
    """

    def __init__(self, cluster: Cluster) -> None:
        dimension = cluster.dimension
        steps = np.array([step for step in itertools.product((-1, 0, 1), repeat=dimension) if any(step)])
        metric = cluster.crystal.to_cartesian @ cluster.crystal.to_cartesian.T
        others = steps @ cluster.basis
        neighbours = others @ metric / metric.max()
        bounds = (neighbours * others).sum(axis=1) / 2
        if dimension == 1:
            self.vertices: Real = np.array([[-np.pi], [np.pi]]) / cluster.size
        else:
            corners = HalfspaceIntersection(np.column_stack([neighbours, -bounds]), np.zeros(dimension))
            points = corners.intersections
            same = np.abs(points[:, None] - points).max(axis=-1) < _TOUCHING
            self.vertices = points[np.unique(same.argmax(axis=1))]
        touching = np.abs(neighbours @ self.vertices.T - bounds[:, None]) < _TOUCHING
        faces = {frozenset(np.flatnonzero(row).tolist()) for row in touching if row.sum() >= dimension}
        flags = _flags(frozenset(range(len(self.vertices))), sorted(faces, key=sorted), dimension)
        self._simplices = np.array([[self.vertices[sorted(part)].mean(axis=0) for part in flag] for flag in flags])

    def quadrature(self, density: float, symmetry: list[Integer] | None = None) -> Iterator[tuple[Real, Real]]:
        """Gauss points k̃ and weights that sum to 1, in chunks, with about `density` points per unit of k.

        With `symmetry`, the rule is valid only for integrands that those operations leave unchanged.
        """
        for simplex, share, whole in self.inequivalent(symmetry):
            for points, weights in _simplex_rule(simplex, density):
                yield points, weights * share / whole

    def size(self, density: float, symmetry: list[Integer] | None = None) -> int:
        """The number of points of that rule."""
        return sum(math.prod(_orders(simplex, density)) for simplex, _, _ in self.inequivalent(symmetry))

    def inequivalent(self, symmetry: list[Integer] | None) -> Iterator[tuple[Real, float, float]]:
        """One simplex of each kind, by its corners other than 0, with the volumes of its kind and of the cell."""
        volumes = np.abs(np.linalg.det(self._simplices))
        centres = self._simplices.mean(axis=1)
        counted = np.zeros(len(centres), dtype=bool)
        for index, simplex in enumerate(self._simplices):
            if not counted[index]:
                images = np.array([operation @ centres[index] for operation in symmetry or []] + [centres[index]])
                alike = (np.abs(centres[:, None] - images).max(axis=-1) < _TOUCHING).any(axis=1)
                counted |= alike
                yield simplex, volumes[alike].sum(), volumes.sum()


def _flags(part: frozenset[int], faces: list[frozenset[int]], dimension: int) -> list[list[frozenset[int]]]:
    """All chains face ⊃ edge ⊃ vertex inside `part`, each member given by its vertices."""
    if dimension == 0:
        return [[]]
    sides = {part & face for face in faces if len(part & face) >= dimension and not part <= face}
    return [[side, *rest] for side in sorted(sides, key=sorted) for rest in _flags(side, faces, dimension - 1)]


@cache
def gauss_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = roots_legendre(order)
    return (nodes + 1) / 2, weights / 2


def gauss_order(density: Real | float, length: Real | float) -> Integer:
    """Returns the points for a length, at `density` per unit of k. The few more resolve the band's own cosines."""
    return np.ceil((density + 2) * length - 1e-6).astype(np.int64) + 4


def _orders(corners: Real, density: float) -> list[int]:
    path = np.vstack([np.zeros(len(corners)), corners])
    lengths = (np.linalg.norm(path[axis + 1 :] - path[axis], axis=1).max() for axis in range(len(corners)))
    return [int(gauss_order(density, length)) for length in lengths]


def _simplex_rule(corners: Real, density: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A product rule for the simplex (0, v₁, v₂, …), in the coordinates k = u₁(v₁ + u₂(v₂ − v₁ + …))."""
    dimension, orders = len(corners), _orders(corners, density)
    path = np.vstack([np.zeros(dimension), corners])
    points: np.ndarray = np.zeros((1, dimension))
    weights: np.ndarray = np.ones(1)
    for axis in reversed(range(dimension)):
        nodes, gauss = gauss_rule(orders[axis])
        power = dimension - 1 - axis
        gauss = (power + 1) * gauss * nodes**power
        points = points + path[axis + 1] - path[axis]
        if axis:
            points, weights = np.kron(nodes[:, None], points), np.kron(gauss, weights)
    step = max(1, _CHUNK // len(weights))
    for start in range(0, len(nodes), step):
        yield (
            np.kron(nodes[start : start + step, None], points),
            np.kron(gauss[start : start + step], weights),
        )
