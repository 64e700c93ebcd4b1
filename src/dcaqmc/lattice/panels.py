"""A rule for the mean over each cell that is fine only where the integrand is sharp, as near a Fermi surface.

An even rule needs a number of points that grows as β^d. Here each simplex of the cell is cut into panels, which are
halved until a Gauss rule of low order resolves them. So the number grows as β^(d−1), which is β in the plane.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.lattice.cells import Cell, gauss_order, gauss_rule

# Smaller panels hug the Fermi surface better, but each needs a few points more than its length asks for.
_HIGHEST_ORDER = 16

Density = Callable[[Real], Real]
"""Takes the corners[panel, corner, axis] of some panels to the points per unit of k that each needs, [panel, cell]."""


@dataclass(frozen=True)
class Batch:
    """Gauss points `offsets[panel, point, axis]` from the centre of a cell, and their `weights[panel, point]`.

    Term i of the sum is over the points of `panels[i]` in `cells[i]`. Over all batches a cell's weights sum to 1.
    """

    offsets: Real
    weights: Real
    panels: Integer
    cells: Integer


class GradedRule:
    """A panel is a box in the coordinates u ∈ [0, 1]^d of a simplex, in which k = u₁(v₁ + u₂(v₂ − v₁ + …)).

    With a `symmetry`, the rule is valid only for integrands that those operations leave unchanged.
    """

    def __init__(self, cell: Cell, symmetry: list[Integer] | None = None) -> None:
        simplices, volumes, whole = zip(*cell.inequivalent(symmetry), strict=True)
        self._edges = np.diff(simplices, axis=1, prepend=0)
        self._shares = np.divide(volumes, whole)
        self._dimension = self._edges.shape[-1]

    def batches(self, density: Density, most_points: int) -> Iterator[Batch]:
        """Yields the rule in parts, each of about `most_points` at most, and with panels of one order."""
        simplices, boxes, panels, cells, orders = self._refined(density)
        kinds = np.ravel_multi_index(tuple(orders.T), [_HIGHEST_ORDER + 1] * self._dimension)
        for kind in np.unique(kinds):
            terms = np.flatnonzero(kinds == kind)
            nodes, weights = _product_rule(orders[terms[0]])
            step = max(1, most_points // len(weights))
            for start in range(0, len(terms), step):
                part = terms[start : start + step]
                distinct, rows = np.unique(panels[part], return_inverse=True)
                offsets, jacobian = self._mapped(simplices[distinct], boxes[distinct], nodes)
                yield Batch(offsets, jacobian * weights, rows, cells[part])

    def _refined(self, density: Density) -> tuple[np.ndarray, ...]:
        """Returns the simplex and box of each panel, and the panel, cell and orders[axis] of each term of the sum.

        A box is [its lower corner or its size, axis]. A panel is halved for just those cells in which it is too sharp.
        """
        dimension = self._dimension
        unit_corners = np.array(list(itertools.product((0.0, 1.0), repeat=dimension)))
        simplices = np.arange(len(self._edges))
        boxes = np.tile([[0.0], [1.0]], (len(simplices), 1, dimension))
        is_open = np.ones((len(simplices), 1), bool)
        levels = []
        count = 0
        while len(simplices):
            corners = self._mapped(simplices, boxes, unit_corners)[0]
            lengths = _longest_edges(corners)
            orders = gauss_order(density(corners)[..., None], lengths[:, None])
            is_resolved = orders.max(axis=-1) <= _HIGHEST_ORDER
            panels, cells = np.nonzero(is_open & is_resolved)
            levels.append((simplices, boxes, count + panels, cells, orders[panels, cells]))
            count += len(simplices)

            is_open = is_open & ~is_resolved
            is_split = is_open.any(axis=1)
            boxes = _halves(boxes[is_split], lengths[is_split].argmax(axis=1))
            simplices = np.tile(simplices[is_split], 2)
            is_open = np.tile(is_open[is_split], (2, 1))
        return tuple(np.concatenate(parts) for parts in zip(*levels, strict=True))

    def _mapped(self, simplices: Integer, boxes: Real, nodes: Real) -> tuple[Real, Real]:
        """Returns k[panel, node, axis] at nodes of the unit box, and the share of the cell per unit of its volume."""
        scales = np.cumprod(boxes[:, :1] + boxes[:, 1:] * nodes, axis=-1)
        volumes = math.factorial(self._dimension) * self._shares[simplices] * boxes[:, 1].prod(axis=1)
        return scales @ self._edges[simplices], volumes[:, None] * scales[..., :-1].prod(axis=-1)


def _longest_edges(corners: Real) -> Real:
    """Returns [panel, axis of the box]."""
    dimension = corners.shape[-1]
    cube = corners.reshape(len(corners), *[2] * dimension, dimension)
    edges = [np.linalg.norm(np.diff(cube, axis=1 + axis), axis=-1) for axis in range(dimension)]
    return np.column_stack([each.reshape(len(corners), -1).max(axis=1) for each in edges])


def _halves(boxes: Real, axes: Integer) -> Real:
    """Returns the lower half of each box along its axis, and then the upper halves."""
    rows = np.arange(len(boxes))
    lower = boxes.copy()
    lower[rows, 1, axes] /= 2
    upper = lower.copy()
    upper[rows, 0, axes] += lower[rows, 1, axes]
    return np.concatenate([lower, upper])


def _product_rule(orders: Integer) -> tuple[Real, Real]:
    """Returns Gauss's nodes[point, axis] and weights in the unit box."""
    nodes, weights = zip(*(gauss_rule(int(order)) for order in orders), strict=True)
    mesh = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
    return mesh.reshape(-1, len(orders)), np.prod(np.meshgrid(*weights, indexing="ij"), axis=0).ravel()
