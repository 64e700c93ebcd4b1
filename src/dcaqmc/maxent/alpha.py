"""The choice of α, the weight of the entropy against the data."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import DcaError
from dcaqmc.maxent.bryan import Solution, curvatures, maximise
from dcaqmc.maxent.problem import Problem

Rule = Literal["bryan", "classic", "kink"]

STEPS_PER_DECADE = 5
SMALLEST_ALPHA = 1e-2  # for a spectrum of unit weight
KINK_SCALE = 0.2
HIGHEST_PLATEAU = 50.0  # in χ²: about the most directions that a kernel has
SIGNIFICANT_GAIN = 16.0  # in χ²: four standard deviations of one direction


@dataclass(frozen=True)
class Scan:
    """Solutions at falling α, evenly spaced in ln α, with the evidence for each.

    `log_evidence` is ln P(data | α) = Q + ½ Σ ln(α / (α + λ)), up to a constant.
    `good_points` is Σ λ / (α + λ), the number of directions that the data determine.
    `lowest_plateau` is the least χ² worth reaching: the number of points if the covariance is known, and 1
    for plain error bars, since correlated noise looks far smaller than they say.
    `highest_plateau` is the most that counts. Points beyond the kernel's rank only add their noise to χ², which moves
    the kink to a larger α. That is welcome only where the noise may be correlated in ways that are not known.
    """

    solutions: list[Solution]
    log_evidence: Real
    good_points: Real
    lowest_plateau: float
    highest_plateau: float = np.inf

    @property
    def alphas(self) -> Real:
        """The α of each solution."""
        return np.array([solution.alpha for solution in self.solutions])

    @property
    def chi_squared(self) -> Real:
        """The χ² of each solution."""
        return np.array([solution.chi_squared for solution in self.solutions])


def scan_alpha(problem: Problem, model_mass: Real) -> Scan:
    """Lower α from where the default model rules to where noise is fitted, each solve starting the next."""
    smallest = SMALLEST_ALPHA / model_mass.sum()
    largest = max(curvatures(problem, model_mass)[0], 1e4 * smallest)
    steps = np.arange(np.ceil(STEPS_PER_DECADE * np.log10(largest / smallest)), -1, -1)
    coordinates = np.zeros(problem.target.size)
    solutions, log_evidence, good_points = [], [], []
    for alpha in smallest * 10 ** (steps / STEPS_PER_DECADE):
        solution = maximise(problem, model_mass, float(alpha), coordinates)
        if not solution.converged:
            break
        coordinates = solution.coordinates
        ratios = curvatures(problem, solution.mass) / alpha
        solutions.append(solution)
        log_evidence.append(alpha * solution.entropy - (solution.chi_squared + np.log1p(ratios).sum()) / 2)
        good_points.append(np.sum(ratios / (1 + ratios)))
    if len(solutions) < 3:
        raise DcaError("Maximum entropy found no solution. Check the frequency range and the default model.")
    lowest_plateau = 1 if problem.noise.directions is None else problem.noise.points
    highest_plateau = np.inf if problem.noise.hides_correlations else HIGHEST_PLATEAU
    return Scan(solutions, np.array(log_evidence), np.array(good_points), lowest_plateau, highest_plateau)


def bryan_weights(scan: Scan) -> Real:
    """Bryan's average over P(α | data) dα, with the prior dα/α."""
    weights = np.exp(scan.log_evidence - scan.log_evidence.max())
    return weights / weights.sum()


def classic_weights(scan: Scan) -> Real:
    """The classic rule, −2αS = Σ λ / (α + λ): the root next to the largest evidence."""
    excess = np.array([-2 * each.alpha * each.entropy for each in scan.solutions]) - scan.good_points
    roots = np.flatnonzero((excess[:-1] > 0) & (excess[1:] <= 0))
    peak = int(scan.log_evidence.argmax())
    if roots.size == 0:
        return _interpolation_weights(scan, peak)
    index = roots[np.abs(roots - peak).argmin()]
    return _interpolation_weights(scan, index + excess[index] / (excess[index] - excess[index + 1]))


def kink_weights(scan: Scan) -> Real:
    """The χ² kink: the largest curvature of ln χ² against 0.2 ln α, where χ² levels off.

    χ² is shifted so that its plateau lies within the bounds of the `scan`. Otherwise data that are
    better than their errors, exact ones above all, would have no kink. Each feature that the data
    resolve adds a bend, so a later one is preferred if it is half as sharp and χ² is significantly lower.
    """
    return _interpolation_weights(scan, _kink(scan, _curvature(scan)))


def kink_spread(scan: Scan) -> Real:
    """Return how likely each α is to be the kink: in proportion to the square of the curvature.

    Noise moves the peak of a broad bend by a decade, or to a second bend. Left out are any α whose χ² is significantly
    above that of the kink, and those below the peak of the evidence, which fit noise.
    """
    curvature = _curvature(scan)
    kink = _kink(scan, curvature)
    weights = np.maximum(curvature, 0) ** 2
    weights[scan.chi_squared > scan.chi_squared[kink] + SIGNIFICANT_GAIN] = 0
    weights[max(kink, int(scan.log_evidence.argmax())) + 1 :] = 0
    return weights / weights.sum() if weights.any() else _interpolation_weights(scan, kink)


def _curvature(scan: Scan) -> Real:
    """Return that of ln χ² against 0.2 ln α, or −∞ where χ² is over twice its plateau."""
    chi_squared = scan.chi_squared
    plateau = min(max(chi_squared.min(), scan.lowest_plateau), scan.highest_plateau)
    height = np.log10(chi_squared - chi_squared.min() + plateau)
    spacing = KINK_SCALE / STEPS_PER_DECADE
    slope = np.gradient(height, spacing)
    curvature = np.gradient(slope, spacing) / (1 + slope**2) ** 1.5
    curvature[height > height.min() + np.log10(2)] = -np.inf
    return curvature


def _kink(scan: Scan, curvature: Real) -> int:
    chi_squared = scan.chi_squared
    kink = int(curvature.argmax())
    for index in range(kink + 1, curvature.size - 1):
        is_bend = curvature[index] == curvature[index - 1 : index + 2].max() > curvature[kink] / 2
        if is_bend and chi_squared[kink] - chi_squared[index] > SIGNIFICANT_GAIN:
            kink = index
    return kink


def _interpolation_weights(scan: Scan, position: float) -> Real:
    return np.maximum(1 - np.abs(np.arange(len(scan.solutions)) - position), 0.0)


RULES = {"bryan": bryan_weights, "classic": classic_weights, "kink": kink_weights}
# How far each rule leaves α open. The classic rule finds the peak of the distribution over which Bryan averages.
SPREADS = {"bryan": bryan_weights, "classic": bryan_weights, "kink": kink_spread}
