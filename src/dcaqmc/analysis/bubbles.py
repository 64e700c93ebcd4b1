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

_ELEMENTS = 40_000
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
            [
                self._average(transfer, factors, self.sigma[:1], tier, width)[0]
                for tier, width in self._tiers(len(self.z))
            ],
            axis=-1,
        )
        coarse = np.concatenate(
            [
                self._average(transfer, factors, self.sigma, tier, _COARSER * width)
                for tier, width in self._tiers(self.window)
            ],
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
        direction = -1 if transfer.is_pair else 1
        for start in range(0, len(weights), step):
            part = slice(start, start + step)
            # The second line's cell, for K = 0; for another K it is that one moved by ±K.
            landing = cluster.nearest(transfer.momentum + direction * offsets[part])
            for cell in range(cluster.size):
                k = cluster.momenta[cell] + offsets[part]
                other = transfer.momentum + direction * k
                other_cell = cluster.sums[cluster.opposite[cell] if transfer.is_pair else cell][landing]
                first, second = z - sigma[:, cell, :, None], (z - sigma.transpose(0, 2, 1))[..., other_cell]
                planar, interplanar = band.energy(k), band.interplanar(k)
                other_planar = band.energy(other)
                other_interplanar = band.interplanar(other) * (-1 if transfer.is_staggered else 1)
                lines = np.zeros_like(second)
                for cosine in cosines:
                    product = second - level(z, other_planar + other_interplanar * cosine)
                    product = product.conj() if transfer.is_pair else product
                    product *= first - level(z, planar + interplanar * cosine)
                    lines += np.reciprocal(product, out=product)
                averages = np.array([factor(k) * weights[part] for factor in factors])
                result[:, :, cell] -= direction / len(cosines) * (lines @ averages.T).transpose(0, 2, 1)
        return result
