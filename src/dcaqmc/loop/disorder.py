"""The average over realisations of diagonal disorder."""

import math

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.bath import Bath
from dcaqmc.lattice.realisations import enumerated, sampled
from dcaqmc.loop.ensemble import Ensemble, even_shares
from dcaqmc.loop.host import Host
from dcaqmc.loop.perturbation import SecondOrder
from dcaqmc.parameters.settings import Settings
from dcaqmc.tally import COUNTS, Tally, measurements_of, signs_of

_SIGN_SWEEPS = 100  # times 1/sign² − 1: a realisation's sign is then known to about a sixth
_FEWEST_PAIRS = 16


def realisation_sweeps(settings: Settings, sign: float) -> float:
    """Of each sampled realisation: its share of `sweeps`, or more where the average `sign` is small."""
    return max(settings.qmc.sweeps / settings.qmc.realisations, _SIGN_SWEEPS * (max(sign, 0.01) ** -2 - 1))


def fewest_sweeps(host: Host, settings: Settings, sign: float) -> int:
    """Of a measurement that has enough bins."""
    if realisations := enumerated(host.model, host.cluster):
        return math.ceil(len(realisations.energies) * max(settings.qmc.bins / 4, _SIGN_SWEEPS * (sign**-2 - 1)))
    return math.ceil(2 * _FEWEST_PAIRS * realisation_sweeps(settings, sign))


class DisorderedEnsemble(Ensemble):
    """Each realisation has `length` parts. `sign` is the average one, as far as it is known.

    Of a sample, whole pairs of realisations make a bin, so the bins scatter as the realisations do. Where all
    realisations are run, each bin has one part of every one, and only the Monte Carlo noise is left.
    """

    def __init__(
        self,
        host: Host,
        bath: Bath,
        sweeps: int,
        settings: Settings,
        seeds: np.random.SeedSequence,
        bins: int = 0,
        sign: float = 1.0,
    ) -> None:
        self.host, self.bath, self.sweeps = host, bath, sweeps
        most_bins, is_free = bins or settings.qmc.bins, not host.model.U
        realisations = enumerated(host.model, host.cluster)
        if realisations and realisations.weights is not None:
            self.length = used = 2 if is_free else int(np.clip(sweeps // len(realisations.weights), 2, most_bins))
            self._members = np.kron(realisations.weights, np.eye(used)) * sweeps / used
        else:
            pairs = max(2, math.ceil(sweeps / realisation_sweeps(settings, sign) / 2 - 1e-9))
            realisations, self.length, used = (
                sampled(host.model, host.cluster, pairs, seeds),
                2,
                min(most_bins, pairs),
            )
            self._members = np.repeat(np.eye(used), 4 * np.array(even_shares(pairs, used)), axis=1)
        self.bins, self.energies = bins or used, realisations.energies
        self._members = np.pad(self._members, ((0, self.bins - used), (0, 0)))
        parts = len(self.energies) * self.length
        self.part_sweeps = even_shares(parts if is_free else max(sweeps, parts), parts)

    @property
    def pairs(self) -> Integer:
        """Each site keeps its own diagonal, after the separations, since the tail of Σ needs its density."""
        size = self.host.cluster.size
        return self.host.cluster.separations + np.diag(size + np.arange(size))

    def realisation(self, part: int) -> int:
        return part // self.length

    def bare(self, realisation: int) -> Real:
        green = self._in_potential(1 / self.bath.green, self.energies[realisation])
        # Only the diagonal has the jump that the transform expects, so the rest borrows one and gives it back.
        free = (1 - np.eye(len(green)))[..., None]
        return -self.host.grid.to_time(green + free / (1j * self.host.grid.omega)) - free / 2

    def binned(self, parts: Tally) -> Tally:
        cluster, size = self.host.cluster, self.host.cluster.size
        values = self._normalised(parts)
        densities = 2 - 2 * values[:, :, 0, size:, 0] / self.host.grid.slices
        values[:, :, :, 0] = values[:, :, :, size:].sum(axis=3)
        means, scatter = (
            densities.mean(axis=1, keepdims=True),
            densities - densities.mean(axis=1, keepdims=True),
        )

        def correlation(first: Real, second: Real) -> Real:
            return (first[..., cluster.separations] * second[..., None]).mean(axis=-2)

        # n_i n_j, to first order in each part's noise, and less the bias that squaring a noisy mean has.
        disconnected = correlation(means, means) + 2 * correlation(scatter, means)
        disconnected -= correlation(scatter, scatter) / (self.length - 1)
        second_order = SecondOrder(self.host, self.bath, float(densities.mean()))
        references = np.array(
            [self._reference(second_order, *pair) for pair in zip(self.energies, means[:, 0], strict=True)]
        )
        hartree = self.host.model.U / 2 * scatter.mean(axis=-1)[..., None, None]

        def summed(values: np.ndarray) -> np.ndarray:
            return np.tensordot(self._members, values.reshape(-1, *values.shape[2:]), 1)

        belongs = (self._members > 0).astype(np.int64)
        counts = belongs @ parts["counts"]
        if not self.host.model.U:
            counts[:, COUNTS.index("sweeps")] = even_shares(self.sweeps, self.bins)
        return {
            "sums": summed(values[:, :, :, :size]),
            "moments": np.tensordot(belongs, parts["moments"], 1),
            "counts": counts,
            "weights": self._members.sum(axis=1),
            "reference": summed(references[:, None] * (1 + hartree * references[:, None])),
            "disconnected": summed(disconnected),
            "potential": summed((densities * self.energies[:, None]).mean(axis=-1)),
        }

    def _normalised(self, parts: Tally) -> Real:
        """[realisation, part, …]: the realisation's mean, plus each part's share of its noise.

        A short run divided by its own sign is biased, since the two are correlated. So a part gives only its
        difference from the mean of all realisations, and that is divided by the sign s of the realisation's other
        parts. In place of 1/s stands s/(s² + var s), which is bounded and has no bias of first order.
        """
        counts, signs = (values.reshape(-1, self.length) for values in (measurements_of(parts), signs_of(parts)))
        sums = parts["sums"].reshape(*signs.shape, *parts["sums"].shape[1:])
        rest = counts.sum(axis=1, keepdims=True) - counts
        others = (signs.sum(axis=1, keepdims=True) - signs) / rest
        scatter = (signs / counts - others) ** 2 / (1 / counts + 1 / rest)
        correlated = scatter.sum() / max((1 - others * signs / counts).sum(), 1e-9)  # var s = this × (1 − s²)/count
        inverse = others / (others**2 + correlated * (1 - others**2) / rest + 1e-12)
        weights = (inverse / counts.mean(axis=1, keepdims=True))[..., None, None, None]
        signs = signs[..., None, None, None]
        overall = sums.sum(axis=(0, 1)) / max(signs.sum(), 1)
        means = overall + (weights * (sums - overall * signs)).mean(axis=1, keepdims=True)
        noise = (sums - means * signs) * weights.mean(axis=1, keepdims=True)
        return means + noise - noise.mean(axis=1, keepdims=True)

    def _reference(self, second_order: SecondOrder, energies: Real, densities: Real) -> Complex:
        """G(K, iω) of one realisation with the exact moments, from each site's Hartree shift. Exact at U = 0."""
        cluster, interaction, half = self.host.cluster, self.host.model.U, densities / 2
        dynamic = interaction**2 * max(0.0, (half * (1 - half)).mean()) * second_order.shape
        green = self._in_potential(1 / self.bath.green - dynamic, energies + interaction * (half - 0.5))
        sites = np.arange(cluster.size)
        return cluster.to_momentum(green[sites[:, None], cluster.separations].mean(axis=0))

    def _in_potential(self, inverse: Complex, potential: Real) -> Complex:
        """G[i, j, ω] = [1/G(K, iω) in real space − diag(potential)]⁻¹."""
        matrix = np.moveaxis(self.host.cluster.to_sites(inverse)[self.host.cluster.separations], -1, 0)
        return np.moveaxis(np.linalg.inv(matrix - np.diag(potential)), 0, -1)
