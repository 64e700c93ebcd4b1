"""The static bubbles of the lattice, for all cells at once and at the few frequencies that fix their sums."""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.lattice.cells import Cell
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.lattice.levels import point_density
from dcaqmc.lattice.panels import Batch, GradedRule
from dcaqmc.lattice.table_band import TableBand
from dcaqmc.solvers.direct.poles import Poles

_ELEMENTS = 200_000
_TIER = 3.0  # frequencies within this factor share a rule
# The width of a panel is that of its sharpest point, so fewer points than an even rule's still give 1e-5.
_THINNING = 0.6
_INWARDS = 0.999  # so that a corner on the edge of a cell does not count as its neighbour's


@dataclasses.dataclass(frozen=True)
class _Line:
    """The Green function at k + `transfer`, with kz = `plane` between layers."""

    transfer: Real
    plane: float


class SparseBubbles:
    """`sigma[K, ω]` is Σ at the sparse frequencies of the poles."""

    def __init__(self, embedding: Embedding, poles: Poles, mu: float, sigma: Complex) -> None:
        self.embedding, self.cluster, self._sigma = embedding, embedding.cluster, sigma
        self._z = 1j * poles.sparse_frequencies() + mu
        self._summing = poles.from_frequencies() @ poles.to_times(np.zeros(1))[:, 0]
        self._origin = np.zeros(self.cluster.dimension)
        self._cell = Cell(self.cluster)
        # A causal Σ keeps the poles in ε_k at least ω from the real axis. Rounding must not bring them nearer.
        self._poles = embedding.propagator.pole(self._z, sigma.real + 1j * np.minimum(sigma.imag, 0))

    def summed(self, values: Complex) -> Real:
        """(T/Nc) Σ over K and all frequencies of values[..., K, ω], which fall as 1/ω²."""
        return (values.mean(axis=-2) @ self._summing).real

    def at_cluster_momenta(self, height: float) -> Real:
        """χ̄⁰ = −(T/N) Σ G(k) G(k + q) at each q = K, with the component `height` between layers.

        All cells share one rule here, so that a product of matrices gives every pair of them.
        """
        cluster = self.cluster
        every_cell = np.arange(cluster.size)[:, None]
        between = np.zeros((cluster.size, cluster.size))
        for tier, plane in self._tiers():
            lines = [_Line(self._origin, plane + shift) for shift in dict.fromkeys((0.0, height))]
            for batch in self._batches(tier, lines, is_shared=True):
                k = cluster.momenta[:, None] + batch.offsets.reshape(-1, cluster.dimension)
                greens = [self._green(tier, k, line.plane, every_cell) for line in lines]
                weighted = greens[0] * batch.weights.ravel() * self._summing[tier, None, None]
                left, right = (
                    np.ascontiguousarray(each.swapaxes(0, 1)).view(float).reshape(cluster.size, -1)
                    for each in (weighted, greens[-1].conj())
                )
                between -= left @ right.T
        return np.take_along_axis(between, cluster.sums, 1).mean(axis=0)

    def at_momenta(self, momenta: Real, height: float) -> Real:
        """The same at any q."""
        cluster = self.cluster
        found = np.zeros((len(momenta), len(self._z)), complex)
        for (row, momentum), (tier, plane) in itertools.product(enumerate(momenta), self._tiers()):
            lines = [_Line(self._origin, plane), _Line(momentum, plane + height)]
            for batch in self._batches(tier, lines, self._symmetry(momentum)):
                k = self._momenta_of(batch)
                cells = batch.cells[:, None]
                other_cells = cluster.sums[cells, cluster.nearest(batch.offsets + momentum)[batch.panels]]
                product = self._green(tier, k, plane, cells)
                product *= self._green(tier, k + momentum, plane + height, other_cells)
                found[row, tier] -= product.reshape(len(tier), -1) @ batch.weights[batch.panels].ravel()
        return (found @ self._summing).real / cluster.size

    def pairs(self, factors: Sequence[Callable[[Real], Real]]) -> Real:
        """[factor, K, ω], the mean over each cell of the factor × |G(k, iω)|²."""
        found = np.zeros((self.cluster.size, len(factors), len(self._z)))
        for tier, plane in self._tiers():
            of_tier = np.zeros((*found.shape[:2], len(tier)))
            for batch in self._batches(tier, [_Line(self._origin, plane)]):
                k = self._momenta_of(batch)
                values = np.stack([factor(k) * batch.weights[batch.panels] for factor in factors], axis=1)
                squares = np.abs(self._green(tier, k, plane, batch.cells[:, None])) ** 2
                np.add.at(of_tier, batch.cells, values @ np.moveaxis(squares, 0, -1))
            found[..., tier] += of_tier
        return found.swapaxes(0, 1)

    def _symmetry(self, momentum: Real) -> list[Integer]:
        """Returns the operations that leave q, and so the sum over all cells, unchanged."""
        if self.cluster.crystal.is_layered and isinstance(self.embedding.band, TableBand):
            return []  # in a sheared stack of layers they also change qz
        return [self.cluster.operations[index] for index in self.cluster.stabiliser(momentum)]

    def _tiers(self) -> Iterator[tuple[Integer, float]]:
        """Yields the places of some frequencies that share a rule, with each kz of that rule."""
        omega = self._z.imag
        numbers = np.floor(np.log(1.01 * omega / omega[0]) / np.log(_TIER))
        for number in np.unique(numbers):
            tier = np.flatnonzero(numbers == number)
            for plane in self._planes(tier):
                yield tier, plane

    def _planes(self, tier: Integer) -> Real:
        return self.embedding.band.planes(self._poles[:, tier].imag.min())

    def _batches(
        self, tier: Integer, lines: Sequence[_Line], symmetry: list[Integer] | None = None, is_shared: bool = False
    ) -> Iterator[Batch]:
        """Yields the rule in one plane for a product of these lines. One that `is_shared` serves all cells at once."""
        if self.embedding.is_isolated:
            cells = np.arange(1 if is_shared else self.cluster.size)
            batches: Iterable[Batch] = [Batch(self._origin[None, None], np.ones((1, 1)), 0 * cells, cells)]
        else:

            def density(corners: Real) -> Real:
                widths = np.min([self._widths(tier, line, corners) for line in lines], axis=0)
                if is_shared:
                    widths = widths.min(axis=1, keepdims=True)
                return _THINNING * point_density(self.embedding.band, 1.0) / widths

            copies = len(tier) * (self.cluster.size if is_shared else 1)
            batches = GradedRule(self._cell, symmetry).batches(density, _ELEMENTS // copies)
        share = 1 / len(self._planes(tier))
        for batch in batches:
            yield dataclasses.replace(batch, weights=share * batch.weights)

    def _widths(self, tier: Integer, line: _Line, corners: Real) -> Real:
        """Returns [panel, K]: a lower bound on the distance of the line's ε_k, within a panel, from the poles of G."""
        cluster = self.cluster
        centres = corners.mean(axis=1, keepdims=True)
        radii = np.linalg.norm(corners - centres, axis=-1).max(axis=1)
        energies = self._energy(cluster.momenta + centres + line.transfer, line.plane)
        # A panel that is moved by q may reach into several cells. Those of its corners, moved a little inwards, count.
        reached = cluster.nearest(centres + _INWARDS * (corners - centres) + line.transfer)
        widths = np.full(energies.shape, np.inf)
        for cells in np.unique(reached, axis=1).T:
            poles = self._poles[:, tier][cluster.sums[cells]]
            gaps = np.abs(poles.real - energies[..., None]) - self.embedding.band.speed * radii[:, None, None]
            widths = np.minimum(widths, np.hypot(np.maximum(gaps, 0), poles.imag).min(axis=-1))
        return widths

    def _momenta_of(self, batch: Batch) -> Real:
        return self.cluster.momenta[batch.cells, None] + batch.offsets[batch.panels]

    def _energy(self, k: Real, plane: float) -> Real:
        energies = self.embedding.band.in_planes(k.reshape(-1, k.shape[-1]), np.array([plane]))
        return next(energies).reshape(k.shape[:-1])

    def _green(self, tier: Integer, k: Real, plane: float, cells: Integer) -> Complex:
        """Returns G[ω, row, point] at the momenta k[row, point, axis], which lie in these cells[row, point]."""
        z = self._z[tier, None, None]
        shifted = z[:, 0] - self._sigma[:, tier].T
        return 1 / (shifted[:, cells] - self.embedding.propagator.level(z, self._energy(k, plane)))
