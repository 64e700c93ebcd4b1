"""The least-squares problem in the singular space of the kernel, with errors that a spectrum can meet."""

from dataclasses import dataclass, replace

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.maxent.data import Data
from dcaqmc.maxent.noise import Noise, noise_of
from dcaqmc.maxent.nonnegative import least_nonnegative
from dcaqmc.maxent.panels import PanelMatrix

_SMOOTHEST = 1e-4  # the least misfit of the best spectrum, in error bars, that noise of any correlation leaves


@dataclass(frozen=True)
class Problem:
    """χ² = |kernel · mass − target|² + remainder, where mass = A(ω) dω on the grid.

    With the whitened kernel U Σ Vᵀ, `kernel` is Σ Vᵀ, `basis` is U, and `target` is Uᵀ times the whitened data.
    `remainder` is the part of the data that no spectrum reaches.
    """

    kernel: Real
    target: Real
    remainder: float
    noise: Noise
    basis: PanelMatrix

    def moved_by(self, changes: Real) -> Real:
        """What changes[..., value] of the data add to the `target`."""
        return self.basis.transposed_times(self.noise.whiten(changes.T)).T

    def chi_squared(self, mass: Real) -> float:
        """The misfit of a spectrum."""
        return float(np.sum((self.kernel @ mass - self.target) ** 2)) + self.remainder

    def least_chi_squared(self) -> float:
        """The misfit of the best spectrum that is nowhere negative."""
        return self.chi_squared(least_nonnegative(self.kernel, self.target))


def singular_problem(kernel: PanelMatrix, values: Real, noise: Noise) -> Problem:
    """Whiten the kernel and the data, and keep the singular values above rounding."""
    kernel = noise.whiten_kernel(kernel)
    left, singular, right = np.linalg.svd(kernel.core, full_matrices=False)
    kept = singular > 1e-12 * singular[0]
    whitened = noise.whiten(values)
    basis = replace(kernel, core=left[:, kept])
    target = basis.transposed_times(whitened)
    remainder = float(np.sum((whitened - basis @ target) ** 2))
    return Problem(singular[kept, None] * right[kept], target, remainder, noise, basis)


def consistent_problem(data: Data, omega: Real) -> tuple[Problem, float]:
    """The problem, and the systematic error per value that had to be assumed, or 0.

    If even the best spectrum has χ² > N + 3 √(2N) for N points, the data hold an error that the covariance
    lacks. The floor of the noise then rises until that χ² is N/2 or, with many values, N less the number of
    singular values. Directions with small variance lose their undue weight, and the others keep theirs.

    Computed data often come with nominal error bars. If there are many values, and the best spectrum meets them
    better than any noise would let it, the error bars shrink until it does not.
    """
    kernel = data.factored_kernel(omega)
    noise = noise_of(data, kernel)
    problem = singular_problem(kernel, data.values, noise)
    least = problem.least_chi_squared()
    excess = least / noise.points / _SMOOTHEST**2
    if excess < 1 and noise.directions is None and noise.variances.any() and noise.points >= 2 * problem.target.size:
        shrunk = replace(noise, variances=excess * noise.variances, error_scale=float(np.sqrt(excess)))
        return singular_problem(kernel, data.values, shrunk), 0.0
    if least <= noise.points + 3 * np.sqrt(2 * noise.points):
        return problem, 0.0
    goal = max(noise.points / 2, noise.points - problem.target.size)
    low, high = noise.floor, 2 * data.largest
    while high > 1.05 * low:
        middle = float(np.sqrt(low * high))
        if singular_problem(kernel, data.values, noise.with_floor(middle)).least_chi_squared() > goal:
            low = middle
        else:
            high = middle
    return singular_problem(kernel, data.values, noise.with_floor(high)), high
