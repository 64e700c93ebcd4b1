"""Coarse-grained bubbles of the lattice Green function, the paper's χ̄⁰."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.lattice.rules import Rules

Factor = Callable[[Real], Real]

_ELEMENTS = 40_000
_COARSER = 4.0


@dataclass(frozen=True, eq=False)
class Transfer:
    """A transfer momentum q. Between layers it has a third component, which `is_staggered` sets to π rather than 0."""

    momentum: Real
    is_staggered: bool = False
    is_pair: bool = False


class Bubbles:
    """Cell averages of f(k) × −G(k, iω) G(k + q, iω), or for pairs of f(k) G(k, iω) G(q − k, −iω).

    `sigma[sample, K, ω]` and `z[sample, ω]` = iω + μ are samples that scatter about the first.
    """

    def __init__(self, embedding: Embedding, z: Complex, sigma: Complex, window: int) -> None:
        self.embedding, self.z, self.sigma, self.window = embedding, z, sigma, window
        self.count, operations = z.shape[1], embedding.cluster.operations
        rules = Rules(embedding.band, embedding.cluster, embedding.is_isolated)
        self._rule = cache(lambda width, symmetry: rules(width, [operations[index] for index in symmetry]))

    def __call__(self, transfer: Transfer, factors: Sequence[Factor]) -> tuple[Complex, Complex]:
        """[factor, K, all ω] for the mean, and [sample, factor, K, ω in the window].

        The samples' small differences from the mean need only a coarse rule.
        """
        mean = np.concatenate(
            [self._average(transfer, factors, slice(1), tier, width)[0] for tier, width in self._tiers(self.count)],
            axis=-1,
        )
        coarse = np.concatenate(
            [
                self._average(transfer, factors, slice(None), tier, _COARSER * width)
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
            yield slice(start, end), float(self.z[0, start].imag)
            start = end

    def _average(
        self, transfer: Transfer, factors: Sequence[Factor], samples: slice, tier: slice, width: float
    ) -> Complex:
        """One cell of each class, and in it one of each set of equivalent points.

        Form factors allow neither, and nor may the stacking of layers.
        """
        cluster, z, sigma = self.embedding.cluster, self.z[samples, tier], self.sigma[samples, :, tier]
        is_slanted = self.embedding.band.is_layered and not isinstance(self.embedding.band, Band)
        group = np.array([0] if len(factors) > 1 or is_slanted else cluster.stabiliser(transfer.momentum))
        cells, classes = np.unique(cluster.images[group].min(axis=0), return_inverse=True)
        averages = []
        for cell in cells:
            offsets, weights = self._rule(width, tuple(group[cluster.images[group, cell] == cell]))
            step = max(1, _ELEMENTS // z.size)
            total = np.zeros((*z.shape, len(factors)), complex)
            for start in range(0, len(weights), step):
                k = cluster.momenta[cell] + offsets[start : start + step]
                lines = self._lines(transfer, cell, k, z, sigma, width)
                total += lines @ np.transpose([factor(k) * weights[start : start + step] for factor in factors])
            averages.append(total)
        return np.array(averages)[classes].transpose(1, 3, 0, 2)

    def _lines(self, transfer: Transfer, cell: int, k: Real, z: Complex, sigma: Complex, width: float) -> Complex:
        """The product of the two lines [sample, ω, k], averaged over kz."""
        band, level = self.embedding.band, self.embedding.propagator.level
        other = transfer.momentum - k if transfer.is_pair else k + transfer.momentum
        shifted, z = z[..., None] - sigma.transpose(0, 2, 1), z[..., None]
        first, second = shifted[..., [cell]], shifted[..., self.embedding.cluster.nearest(other)]
        lines, planes = np.zeros_like(second), band.planes(width)
        others = band.in_planes(other, np.pi * transfer.is_staggered + (-planes if transfer.is_pair else planes))
        for energy, other_energy in zip(band.in_planes(k, planes), others, strict=True):
            product = second - level(z, other_energy)
            product = product.conj() if transfer.is_pair else product
            product *= first - level(z, energy)
            lines += np.reciprocal(product, out=product)
        return lines * ((1 if transfer.is_pair else -1) / len(planes))
