"""Tall matrices in factors, so that a table of many rows never needs its whole kernel.

Between a distance d and 2d from its nearest singularity, every kernel is a polynomial of low degree in τ or ω_n,
whatever the real frequency. So the rows of such a panel are interpolated from the kernel at 16 Chebyshev nodes. The
error is (3 + √8)⁻¹⁶ < 10⁻¹², and the number of panels grows as the logarithm of the number of rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from dcaqmc.arrays import Real

_NODES = 16
MOST_DENSE_ROWS = 1000  # below this the whole kernel is the quicker


@dataclass(frozen=True)
class PanelMatrix:
    """The product diag(`blocks`) · `core`. Each block spans consecutive rows; with no blocks it is `core` itself."""

    core: Real
    blocks: tuple[Real, ...] = ()

    def __matmul__(self, columns: Real) -> Real:
        """Return the product with a vector or a matrix."""
        product = self.core @ columns
        if not self.blocks:
            return product
        pieces = np.split(product, self._ends(axis=1))
        return np.concatenate([block @ piece for block, piece in zip(self.blocks, pieces, strict=True)])

    def condensed(self, values: Real) -> Real:
        """Return diag(blocks)ᵀ · `values`, which has a row for each row of the core."""
        if not self.blocks:
            return values
        pieces = np.split(values, self._ends(axis=0))
        return np.concatenate([block.T @ piece for block, piece in zip(self.blocks, pieces, strict=True)])

    def transposed_times(self, values: Real) -> Real:
        """Return the product of the transpose with a vector or a matrix."""
        return self.core.T @ self.condensed(values)

    def divided_by(self, divisors: Real) -> "PanelMatrix":
        """Divide each row by its divisor. The new blocks are orthonormal, so the core has all singular values."""
        if not self.blocks:
            return PanelMatrix(self.core / divisors[:, None])
        blocks, cores = [], []
        pieces = zip(np.split(divisors, self._ends(axis=0)), np.split(self.core, self._ends(axis=1)), strict=True)
        for block, (own_divisors, own_core) in zip(self.blocks, pieces, strict=True):
            orthonormal, triangle = np.linalg.qr(block / own_divisors[:, None])
            blocks.append(orthonormal)
            cores.append(triangle @ own_core)
        return PanelMatrix(np.vstack(cores), tuple(blocks))

    def squared_row_lengths(self) -> Real:
        """Return the sum of squares of each row."""
        if not self.blocks:
            return np.square(self.core).sum(axis=1)
        pieces = zip(self.blocks, np.split(self.core, self._ends(axis=1)), strict=True)
        return np.concatenate([np.einsum("ij,ij->i", block @ (core @ core.T), block) for block, core in pieces])

    def _ends(self, axis: int) -> np.ndarray:
        return np.cumsum([block.shape[axis] for block in self.blocks[:-1]], dtype=int)


def interpolated_kernel(points: Real, distances: Real, kernel_at: Callable[[Real], Real]) -> PanelMatrix:
    """Return the kernel at increasing `points`, which lie at these `distances` from its nearest singularity.

    `kernel_at(points)` gives a row for each point, or all real parts and then all imaginary ones.
    """
    if points.size <= MOST_DENSE_ROWS:
        return PanelMatrix(kernel_at(points))
    octaves = np.floor(np.log2(np.maximum(distances, 1e-300)))
    nodes, blocks = [], []
    unit_nodes = chebpts1(_NODES)
    to_coefficients = np.linalg.inv(chebvander(unit_nodes, _NODES - 1))
    for panel in np.split(points, 1 + np.flatnonzero(np.diff(octaves))):
        if panel.size <= _NODES:
            nodes.append(panel)
            blocks.append(np.eye(panel.size))
            continue
        middle = (panel[0] + panel[-1]) / 2
        radius = (panel[-1] - panel[0]) / 2
        nodes.append(middle + radius * unit_nodes)
        blocks.append(chebvander((panel - middle) / radius, _NODES - 1) @ to_coefficients)
    every_node = np.concatenate(nodes)
    core = kernel_at(every_node)
    return PanelMatrix(core, tuple(blocks) * (len(core) // every_node.size))
