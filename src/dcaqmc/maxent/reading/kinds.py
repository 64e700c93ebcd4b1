"""Whether fermionic data, or data in time, are a Green function, a self-energy or a bosonic function."""

from dataclasses import replace

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.alpha import SIGNIFICANT_GAIN
from dcaqmc.maxent.matsubara import MatsubaraData
from dcaqmc.maxent.moments import wide_grid
from dcaqmc.maxent.nonnegative import least_nonnegative
from dcaqmc.maxent.problem import Problem, consistent_problem, singular_problem

_WEIGHT_ERROR = 0.005  # how well a Green function is taken to keep its sum rule


def kind_in_time(tau: Real, beta: float, values: Real, errors: Real, source: str) -> tuple[str, str]:
    """The kind, and a warning or nothing. Only G is known to have |G(0) + G(β)| = 1, and only χ must be symmetric."""
    ends = (np.polyfit(tau[near] - end, values[near], 1)[1] for end, near in ((0, [0, 1]), (beta, [-2, -1])))
    weight, noise = abs(float(sum(ends))), 5 * errors.max() + 0.02 * np.abs(values).max()
    is_normalised = abs(weight - 1) < noise + 0.1  # programs that bin their times round the ends off
    inside = (beta - tau >= tau[0]) & (beta - tau <= tau[-1])
    is_symmetric = np.abs(np.interp(beta - tau, tau, values) - values)[inside].max() < noise
    if is_symmetric and values.sum() > 0 and not is_normalised:
        raise InputError(
            f"{source} is positive and symmetric about beta/2, and its ends add up to {weight:.3g}, where those of "
            "a Green function give 1. Say what it is with --kind: boson, self-energy or green."
        )
    if not is_normalised:
        return "green", (
            f"its ends add up to {weight:.3g}, not 1. It is taken for a Green function; settle it with --kind green, "
            "self-energy or boson"
        )
    if is_symmetric and values.sum() > 0:
        return "green", (
            "it is taken for a Green function, since its ends add up to 1. But it is positive and symmetric, as a χ(τ) "
            "is: settle it with --kind green or --kind boson"
        )
    return "green", ""


def kind_of_fermionic(data: MatsubaraData) -> tuple[str, str]:
    """The kind, and a warning or nothing: G if a spectrum of unit weight with no constant fits as well as any."""
    data = replace(data, has_constant=True)
    omega = wide_grid(data)
    free, kernel = consistent_problem(data, omega)[0], data.factored_kernel(omega)
    mass = least_nonnegative(free.kernel, free.target)
    acceptable = free.chi_squared(mass) + SIGNIFICANT_GAIN
    if abs(free.noise.constant_in(data.values - kernel @ mass)[0]) > 0.01 * data.largest:
        bound = singular_problem(kernel, data.values, replace(free.noise, constant_shape=None))
        if bound.least_chi_squared() > acceptable:
            return "self-energy", ""
    if _misfit_at(free, 1) > acceptable:
        return "self-energy", (
            "its weight is not 1, so it is taken for a self-energy without its constant. Settle it with --kind "
            "self-energy, or with --kind green for a Green function of another weight"
        )
    if _misfit_at(free, 0.9) < acceptable:
        return "green", "its frequencies end too early to tell G from Σ, and it is taken for G. Settle it with --kind"
    return "green", ""


def _misfit_at(problem: Problem, weight: float) -> float:
    kernel = np.vstack([problem.kernel, np.full(problem.kernel.shape[1], 1 / _WEIGHT_ERROR)])
    return replace(problem, kernel=kernel, target=np.append(problem.target, weight / _WEIGHT_ERROR)).least_chi_squared()
