"""The position and width of a spectrum, estimated from its imaginary-time data."""

import numpy as np

from dcaqmc.maxent.alpha import kink_weights, scan_alpha
from dcaqmc.maxent.data import TimeData
from dcaqmc.maxent.grid import Moments, frequency_grid, quadrature_weights, spectral_moments
from dcaqmc.maxent.kernels import KERNELS
from dcaqmc.maxent.problem import consistent_problem


def estimate_moments(data: TimeData) -> Moments:
    """The moments that set the grid and the Gaussian default model.

    They are derivatives of the data at 0 and β, which finite differences miss at a usual time step.
    So they come from a rough continuation on a wide grid. For bosons the mean is 0, and the width is that
    of A(ω) ω coth(βω/2), the share of each frequency in χ(τ = 0): a sharp peak at ω = 0 would otherwise
    hide the rest.
    """
    energy = _decay_energy(data)
    omega = frequency_grid(-40 * energy, 40 * energy, max(data.beta, 8 * np.pi / energy), 201)
    weights = quadrature_weights(omega)
    model_mass = weights * np.exp(-np.abs(omega) / (2 * energy))
    model_mass *= data.values.sum() / (data.kernel(omega) @ model_mass).sum()
    scan = scan_alpha(consistent_problem(data, omega)[0], model_mass)
    mass = kink_weights(scan) @ np.array([solution.mass for solution in scan.solutions])
    ends = np.abs(KERNELS[data.statistics](np.array([0, data.beta]), omega, data.beta)).sum(axis=0)
    _, mean, width = spectral_moments(omega, ends * mass / weights)
    return Moments(float(mass.sum()), mean if data.statistics == "fermion" else 0.0, max(width, energy / 20))


def _decay_energy(data: TimeData) -> float:
    """A rough scale of energy: the rate at which |G(τ) + G(β − τ)| first falls, and at least T."""
    tau, size = data.tau, np.abs(data.values)
    margin = max(tau[0], data.beta - tau[-1])
    if margin > data.beta / 4:
        times, even = tau, size
    else:
        times = np.union1d(margin, tau[(tau > margin * (1 + 1e-9)) & (tau <= data.beta / 2)])
        even = np.interp(times, tau, size) + np.interp(data.beta - times, tau, size)
    fallen = np.flatnonzero(even < 0.97 * even[0] - 6 * np.median(data.errors))
    if fallen.size == 0 or fallen[0] == 0:
        return 1 / data.beta
    index = fallen[0]
    rate = np.log(even[0] / max(even[index], 1e-3 * even[0])) / (times[index] - times[0])
    # A level at ω falls at the rate ω tanh(βω/2), which is βω²/2 at high temperature.
    return float(max(rate, np.sqrt(2 * rate / data.beta), 1 / data.beta))
