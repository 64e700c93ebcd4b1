"""All that is measured for one bin, and its tally."""

from typing import TYPE_CHECKING

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.solvers.ct_aux.averages import Averages
from dcaqmc.solvers.ct_aux.correlations import Correlations
from dcaqmc.solvers.ct_aux.kinds import mean_field
from dcaqmc.solvers.ct_aux.plan import Plan
from dcaqmc.solvers.fields.team import Team
from dcaqmc.tally import Tally

if TYPE_CHECKING:
    from dcaqmc.solvers.ct_aux.problem import Problem
    from dcaqmc.solvers.ct_aux.walker import Walker


class Meter:
    """The tally has these sign-weighted sums, over the sweeps and over the pairs of sites with one label in `pairs`:

        green[real or imaginary, label, ω]     G = 𝒢 − 𝒢 M 𝒢, averaged over spin
        green_difference[the same]             the direct estimator (1 + S) 𝒢 less that G; its mean is 0
        occupations[5, kind]                   1, the densities of both ends, their product, and ⟨c c†⟩ between them
        excess_order[1]                        k/βNc − κ − |U| ⟨O²⟩/2, whose mean is 0; the fields couple to O
        moments                                as for any solver; [0, 1] is the sum of signs for all the above
        correlations[spin or charge, label, τ]
        correlation_weights[1 or n]            the same for the correlations, which are measured less often

    `wait` is the number of sweeps to go before the next correlations. The last of a bin always measures them.
    """

    def __init__(self, problem: "Problem", plan: Plan, pairs: Integer, pattern: Real, left: int) -> None:
        self.problem, self.pairs, self.every = problem, pairs, plan.correlate_every
        self.wait = (left - 1) % self.every
        self.averages = Averages(problem, plan.passes, pattern)
        self.correlations = Correlations(pairs[: problem.sites, : problem.sites], plan.intervals)

    def correlate(self, walker: "Walker") -> int:
        """Measure the correlations. Returns the sweeps until the next time."""
        self.correlations.measure(walker)
        return self.every

    def tally(self, team: Team | None) -> Tally:
        problem, averages = self.problem, self.averages
        if team:
            team.add(averages.histogram_array)
        first, _ = problem.members
        counts = np.zeros((self.pairs.max() + 1, len(first)))
        np.add.at(counts, (self.pairs, problem.labels), problem.sites / len(problem.labels))
        green, direct = self._greens()
        difference = direct - green
        (weight, one, other, both, _, order), strengths = averages.local_array, problem.kinds.strengths
        expected = (problem.vertex_rates + np.maximum(0, -strengths) / 2) * weight + strengths * (
            (one + other) / 2 - both
        )
        return {
            "green": counts @ np.array([green.real, green.imag]),
            "green_difference": counts @ np.array([difference.real, difference.imag]),
            "occupations": averages.local_array[:5],
            "excess_order": np.mean(order / (problem.beta * len(order)) - expected, keepdims=True),
            "moments": averages.moments_array,
            "correlations": self.correlations.sums,
            "correlation_weights": self.correlations.weights,
        }

    def _greens(self) -> tuple[Complex, Complex]:
        """The sums of G[label, ω] by its two estimators: 𝒢 − 𝒢M𝒢, and the mean of (1 + S) 𝒢 and its transpose."""
        problem, averages, kinds = self.problem, self.averages, self.problem.kinds
        first, second = problem.members
        histogram = averages.histogram_array
        backwards = histogram[:, ::-1, :, 1]
        # A column of M is a row of its transpose. A column of S is kept beside 𝒢 by G_ij = G_ji.
        scattering = self._transformed(histogram[..., 0, 0] - backwards[problem.labels[second, first], :, 0])
        direct = self._transformed(histogram[..., 1, 0] - backwards[..., 1])
        if problem.sublattice is not None:
            signs = problem.sublattice[first % problem.sites] * problem.sublattice[second % problem.sites]
            transposed = problem.labels[second - problem.sites, first - problem.sites]
            scattering = (scattering - signs[:, None] * scattering[transposed].conj()) / 2
            mirrors = problem.labels[first - problem.sites, second - problem.sites]
            direct = (direct + signs[:, None] * direct[mirrors].conj()) / 2
        places, constants = mean_field(kinds, averages.local_array)
        np.add.at(scattering, problem.labels[places], -constants[:, None])
        # The 1 of 1 + S is the weight of each row's own points, or its noise would not cancel that of S.
        own_weights = averages.local_array[0][:, None] * kinds.end_shares / 2
        np.add.at(direct, problem.labels[kinds.ends, kinds.ends].ravel(), own_weights.reshape(-1, 1))

        pairs_with_label = np.bincount(problem.labels.ravel()) * problem.sites / len(problem.labels)
        bath, scattering, direct = (
            values.T[:, problem.labels]
            for values in (problem.green, scattering / pairs_with_label[:, None], direct / pairs_with_label[:, None])
        )
        rows = first.max() + 1
        scattered = (bath[:, :rows] @ scattering @ bath)[:, first, second].T
        return averages.moments_array[0, 1] * problem.green - scattered, (direct[:, :rows] @ bath)[:, first, second].T

    def _transformed(self, histogram: Real) -> Complex:
        """X[label, ω] = (1/β) Σ e^{iω(τ_i − τ_j)} X_ij, as the mean of rows and columns and of the spins.

        Sharing between two nodes a step h apart multiplies a tail in 1/ω by x cot x, with x = ωh/2, aliases included.
        """
        odd, steps = 2 * np.arange(self.problem.green.shape[1]) + 1, 2 * self.problem.nodes
        half_step = np.pi * odd / steps
        sums = np.fft.rfft(histogram, steps)[:, odd].conj()
        return sums / ((2 if self.problem.is_squared else 4) * half_step / np.tan(half_step))
