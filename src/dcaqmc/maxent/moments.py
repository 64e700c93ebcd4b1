"""The position and width of a spectrum, estimated from its data."""

from dataclasses import replace

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.maxent.alpha import SIGNIFICANT_GAIN, kink_weights, scan_alpha
from dcaqmc.maxent.data import Data
from dcaqmc.maxent.grid import Moments, frequency_grid, quadrature_weights, spectral_moments
from dcaqmc.maxent.kernels import KERNELS
from dcaqmc.maxent.problem import Problem, consistent_problem


def estimate_moments(data: Data) -> Moments:
    """The moments that set the grid and the Gaussian default model.

    They are derivatives of the data at 0 and β, which finite differences miss at a usual time step.
    So they come from a rough continuation on a wide grid. For bosons the mean is 0, and the width is that
    of A(ω) ω coth(βω/2), the share of each frequency in χ(τ = 0): a sharp peak at ω = 0 would otherwise
    hide the rest.
    """
    energy = data.energy_scale()
    omega = wide_grid(data)
    problem = consistent_problem(data, omega)[0]
    is_near = np.abs(omega) <= 2 * _needed_reach(problem, omega, energy)
    omega, problem = omega[is_near], replace(problem, kernel=problem.kernel[:, is_near])
    weights = quadrature_weights(omega)
    model_mass = weights * np.exp(-np.abs(omega) / (2 * energy))
    clear = data.clear_of_noise
    model_mass *= data.values[clear].sum() / (data.factored_kernel(omega) @ model_mass)[clear].sum()
    scan = scan_alpha(problem, model_mass)
    mass = kink_weights(scan) @ np.array([solution.mass for solution in scan.solutions])
    ends = np.abs(KERNELS[data.statistics](np.array([0, data.beta]), omega, data.beta)).sum(axis=0)
    _, mean, width = spectral_moments(omega, ends * mass / weights)
    return Moments(float(mass.sum()), mean if data.statistics == "fermion" else 0.0, max(width, energy / 20))


def wide_grid(data: Data) -> Real:
    """Frequencies that hold any spectrum of these data, before its moments are known."""
    energy = data.energy_scale()
    return frequency_grid(-40 * energy, 40 * energy, max(data.beta, 8 * np.pi / energy), 201)


def _needed_reach(problem: Problem, omega: Real, least: float) -> float:
    """The |ω| up to which the data demand weight. Noise alone would put some further out, and inflate the width."""
    acceptable, reach = problem.least_chi_squared() + SIGNIFICANT_GAIN, float(omega[-1])
    while reach > least:
        if replace(problem, kernel=problem.kernel[:, np.abs(omega) < reach / 1.3]).least_chi_squared() > acceptable:
            break
        reach /= 1.3
    return reach
