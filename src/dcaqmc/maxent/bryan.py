"""Bryan's method: the spectrum that maximises Q = αS − χ²/2 at a given α.

With the mass a = A dω and that of the default model m, the entropy is S = Σ [a − m − a ln(a/m)].
The maximum lies in the singular space of the kernel K: a = m exp(Kᵀu). The coordinates u minimise

    F(u) = α u·u/2 − u·target + Σ m exp(Kᵀu),

which is strictly convex, so Newton's method with a line search finds them from any start.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from dcaqmc.arrays import Real
from dcaqmc.maxent.problem import Problem

MAX_STEPS = 300


@dataclass(frozen=True)
class Solution:
    """The maximum of Q at one α."""

    alpha: float
    coordinates: Real
    mass: Real
    chi_squared: float
    entropy: float
    converged: bool


def maximise(problem: Problem, model_mass: Real, alpha: float, start: Real) -> Solution:
    """Maximise Q, beginning at the coordinates `start`."""
    kernel = problem.kernel
    coordinates = start
    log_model = np.log(model_mass)
    log_mass = log_model + coordinates @ kernel
    mass = np.exp(log_mass)
    ridge = alpha * np.eye(len(kernel))
    converged = False
    for _ in range(MAX_STEPS):
        gradient = alpha * coordinates + kernel @ mass - problem.target
        _, step, failed = dposv((kernel * mass) @ kernel.T + ridge, -gradient)
        if failed:
            break
        decrement = -gradient @ step
        change = step @ kernel
        length = _step_length(log_mass, mass, change, decrement, alpha * step @ step)
        coordinates = coordinates + length * step
        log_mass = log_mass + length * change
        mass = np.exp(log_mass)
        converged = length == 1 and decrement < 1e-8 * min(mass.sum(), 1e4 / alpha)
        if converged or length == 0:
            break
    entropy = float(np.sum(mass - model_mass - mass * (log_mass - log_model)))
    return Solution(alpha, coordinates, mass, problem.chi_squared(mass), entropy, bool(converged))


def _step_length(log_mass: Real, mass: Real, change: Real, decrement: float, stiffness: float) -> float:
    """Halve the Newton step until F falls. The change of F is formed directly, as F itself would cancel."""
    total = mass.sum()
    ceiling = np.log(total) + 20
    length = 1.0
    while length > 1e-12:
        trial = log_mass + length * change
        if trial.max() < ceiling:
            beyond_linear = np.sum(np.exp(trial) - mass - length * mass * change)
            if beyond_linear + length**2 * stiffness / 2 <= 0.9 * length * decrement + 1e-13 * total:
                return length
        length /= 2
    return 0.0


def curvatures(problem: Problem, mass: Real) -> Real:
    """The eigenvalues λ of K diag(a) Kᵀ: the curvatures of χ²/2 in the metric of the entropy."""
    return np.linalg.svd(problem.kernel * np.sqrt(mass), compute_uv=False) ** 2
