"""Coarse-grained bubbles of the lattice Green function, the paper's χ̄⁰."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.cells import Cell
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.lattice.levels import interplanar_cosines, point_density

FormFactor = Callable[[Real], Real]

_ELEMENTS = 400_000
_COARSER = 4.0


@dataclass(frozen=True)
class Transfer:
    """A transfer momentum q. With t⊥ it has a third component, which `is_staggered` sets to π rather than 0."""

    momentum: Real
    is_staggered: bool = False
    is_pair: bool = False


class Bubbles:
    """Cell averages of f(k) × −G(k, iω) G(k + q, iω), or for pairs of f(k) G(k, iω) G(q − k, −iω).

    `sigma[sample, K, ω]` are jackknife samples on the frequencies of z = iω + μ.
    """

    def __init__(self, embedding: Embedding, z: Complex, sigma: Complex, window: int) -> None:
        self.embedding, self.z, self.sigma, self.window = embedding, z, sigma, window
        cell = Cell(embedding.cluster)

        @cache
        def rule(width: float) -> tuple[Real, Real]:
            if embedding.is_isolated:
                return np.zeros((1, embedding.cluster.dimension)), np.ones(1)
            points, weights = zip(*cell.quadrature(point_density(embedding.band, width)), strict=True)
            return np.concatenate(points), np.concatenate(weights)

        self._rule = rule

    def __call__(self, transfer: Transfer, factors: Sequence[FormFactor]) -> tuple[Complex, Complex]:
        """[factor, K, all ω] for the mean, and [sample, factor, K, ω in the window].

        The samples' small differences from the mean need only a coarse rule.
        """
        mean = np.concatenate(
            [self._average(transfer, factors, self.sigma[:1], tier, width)[0] for tier, width in self._tiers(len(self.z))],
            axis=-1,
        )
        coarse = np.concatenate(
            [self._average(transfer, factors, self.sigma, tier, _COARSER * width) for tier, width in self._tiers(self.window)],
            axis=-1,
        )
        return mean, mean[..., : self.window] + coarse - coarse[0]

    def _tiers(self, count: int) -> Iterator[tuple[slice, float]]:
        """Ranges of frequencies that share a rule; higher ones are smoother in k."""
        start = 0
        while start < count:
            end = min(3 * start + 1, count)
            yield slice(start, end), float(self.z[start].imag)
            start = end

    def _average(
        self, transfer: Transfer, factors: Sequence[FormFactor], sigma: Complex, tier: slice, width: float
    ) -> Complex:
        band, cluster, level = self.embedding.band, self.embedding.cluster, self.embedding.propagator.level
        z, sigma = self.z[tier, None], sigma[:, :, tier]
        offsets, weights = self._rule(width)
        cosines = interplanar_cosines(band, width)
        result = np.zeros((len(sigma), len(factors), cluster.size, len(z)), complex)
        step = max(1, _ELEMENTS // (len(sigma) * len(z)))
        for cell, start in np.ndindex(cluster.size, -(-len(weights) // step)):
            part = slice(start * step, (start + 1) * step)
            k = cluster.momenta[cell] + offsets[part]
            other = transfer.momentum - k if transfer.is_pair else k + transfer.momentum
            planar, interplanar = band.energy(k), band.interplanar(k)
            other_planar, other_interplanar = band.energy(other), band.interplanar(other)
            first = z - sigma[:, cell, :, None]
            second = z - sigma[:, cluster.nearest(other)].transpose(0, 2, 1)
            lines = np.zeros_like(second)
            for cosine in cosines:
                shifted = -cosine if transfer.is_staggered else cosine
                inverse = second - level(z, other_planar + other_interplanar * shifted)
                lines += 1 / ((first - level(z, planar + interplanar * cosine)) * (inverse.conj() if transfer.is_pair else -inverse))
            averages = np.array([factor(k) * weights[part] / len(cosines) for factor in factors])
            result[:, :, cell] += (lines @ averages.T).transpose(0, 2, 1)
        return result
