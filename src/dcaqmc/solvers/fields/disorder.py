"""The average over realisations of diagonal disorder."""

import math
from typing import TYPE_CHECKING

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.lattice.realisations import enumerated, in_potential, sampled
from dcaqmc.parameters.settings import Settings
from dcaqmc.solvers.fields.ensemble import Ensemble, even_shares
from dcaqmc.tally import COUNTS, Tally, measurements_of, signs_of

if TYPE_CHECKING:
    from dcaqmc.solvers.fields.solver import FieldSolver

_SIGN_SWEEPS = 100  # times 1/sign² − 1: a realisation's sign is then known to about a sixth
_FEWEST_PAIRS = 16


def realisation_sweeps(settings: Settings, sign: float) -> float:
    """Of each sampled realisation: its share of `sweeps`, or more where the average `sign` is small."""
    return max(settings.qmc.sweeps / settings.qmc.realisations, _SIGN_SWEEPS * (max(sign, 0.01) ** -2 - 1))


def fewest_sweeps(solver: "FieldSolver", sign: float) -> int:
    """Of a measurement that has enough bins."""
    settings = solver.settings
    if realisations := enumerated(solver.model, solver.cluster):
        return math.ceil(len(realisations.energies) * max(settings.qmc.bins / 4, _SIGN_SWEEPS * (sign**-2 - 1)))
    return math.ceil(2 * _FEWEST_PAIRS * realisation_sweeps(settings, sign))


class DisorderedEnsemble(Ensemble):
    """Each realisation has `length` parts. `sign` is the average one, as far as it is known.

    Of a sample, whole pairs of realisations make a bin, so the bins scatter as the realisations do. Where all
    realisations are run, each bin has one part of every one, and only the Monte Carlo noise is left.
    """

    def __init__(
        self, solver: "FieldSolver", bath: Bath, sweeps: int, seeds: np.random.SeedSequence, bins: int, sign: float
    ) -> None:
        self.solver, self.bath, self.sweeps, settings = solver, bath, sweeps, solver.settings
        most_bins, is_free = bins or settings.qmc.bins, not solver.model.interaction
        realisations = enumerated(solver.model, solver.cluster)
        if realisations and realisations.weights is not None:
            self.length = used = 2 if is_free else int(np.clip(sweeps // len(realisations.weights), 2, most_bins))
            self._members = np.kron(realisations.weights, np.eye(used)) * sweeps / used
        else:
            pairs = max(2, math.ceil(sweeps / realisation_sweeps(settings, sign) / 2 - 1e-9))
            realisations, self.length, used = (
                sampled(solver.model, solver.cluster, pairs, seeds),
                2,
                min(most_bins, pairs),
            )
            self._members = np.repeat(np.eye(used), 4 * np.array(even_shares(pairs, used)), axis=1)
        self.bins, self.energies = bins or used, realisations.energies
        self._members = np.pad(self._members, ((0, self.bins - used), (0, 0)))
        parts = len(self.energies) * self.length
        self.part_sweeps = even_shares(parts if is_free else max(sweeps, parts), parts)

    def realisation(self, part: int) -> int:
        return part // self.length

    def green(self, realisation: int) -> Complex:
        return in_potential(self.solver.cluster, 1 / self.bath.green, self.energies[realisation])

    def binned(self, parts: Tally) -> Tally:
        solver, cluster = self.solver, self.solver.cluster
        values = {name: self._normalised(sums, parts) for name, sums in solver.site_sums(parts).items()}
        densities = solver.site_densities(values)
        means = densities.mean(axis=1, keepdims=True)
        scatter = densities - means

        def correlation(first: Real, second: Real) -> Real:
            return (first[..., cluster.separations] * second[..., None]).mean(axis=-2)

        # n_i n_j, to first order in each part's noise, and less the bias that squaring a noisy mean has.
        disconnected = correlation(means, means) + 2 * correlation(scatter, means)
        disconnected -= correlation(scatter, scatter) / (self.length - 1)

        def summed(values: np.ndarray) -> np.ndarray:
            return np.tensordot(self._members, values.reshape(-1, *values.shape[2:]), 1)

        belongs = (self._members > 0).astype(np.int64)
        counts = belongs @ parts["counts"]
        if not solver.model.interaction:
            counts[:, COUNTS.index("sweeps")] = even_shares(self.sweeps, self.bins)
        return {
            **{name: summed(x) for name, x in solver.realisation_sums(values, self.bath, self.energies).items()},
            **{
                name: np.tensordot(belongs, parts[name], 1)
                for name in ("moments", "two_particle_powers")
                if name in parts
            },
            "counts": counts,
            "weights": self._members.sum(axis=1),
            "disconnected": summed(disconnected),
            "potential": summed((densities * self.energies[:, None]).mean(axis=-1)),
        }

    def _normalised(self, sums: Real, parts: Tally) -> Real:
        """[realisation, part, …]: the realisation's mean, plus each part's share of its noise.

        A short run divided by its own sign is biased, since the two are correlated. So a part gives only its
        difference from the mean of all realisations, and that is divided by the sign s of the realisation's other
        parts. In place of 1/s stands s/(s² + var s), which is bounded and has no bias of first order.
        """
        counts, signs = (values.reshape(-1, self.length) for values in (measurements_of(parts), signs_of(parts)))
        sums, axes = sums.reshape(*signs.shape, *sums.shape[1:]), (..., *[None] * (sums.ndim - 1))
        counts = np.maximum(counts, 1e-9)  # in continuous time a short part may have had nothing to measure
        rest = counts.sum(axis=1, keepdims=True) - counts
        others = (signs.sum(axis=1, keepdims=True) - signs) / rest
        scatter = (signs / counts - others) ** 2 / (1 / counts + 1 / rest)
        correlated = scatter.sum() / max((1 - others * signs / counts).sum(), 1e-9)  # var s = this × (1 − s²)/count
        inverse = others / (others**2 + correlated * (1 - others**2) / rest + 1e-12)
        weights = (inverse / counts.mean(axis=1, keepdims=True))[axes]
        signs = signs[axes]
        overall = sums.sum(axis=(0, 1)) / max(signs.sum(), 1)
        means = overall + (weights * (sums - overall * signs)).mean(axis=1, keepdims=True)
        noise = (sums - means * signs) * weights.mean(axis=1, keepdims=True)
        return means + noise - noise.mean(axis=1, keepdims=True)
