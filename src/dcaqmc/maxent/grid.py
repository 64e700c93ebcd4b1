"""Real-frequency grids, and moments of spectra on them."""

from typing import NamedTuple

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError

POINTS = 401
REACH = 5.0  # standard deviations on either side of the mean


class Moments(NamedTuple):
    """The weight ∫ A dω of a spectrum, and the mean and standard deviation of ω under it."""

    weight: float
    mean: float
    width: float


def quadrature_weights(omega: Real) -> Real:
    """The trapezoidal weights w, with ∫ f dω = Σ w f."""
    return np.diff(cell_edges(omega))


def cell_edges(omega: Real) -> Real:
    """The ends of the grid and the midpoints between its frequencies."""
    return np.concatenate([omega[:1], (omega[1:] + omega[:-1]) / 2, omega[-1:]])


def spectral_moments(omega: Real, spectrum: Real) -> Moments:
    """The moments of a tabulated spectrum."""
    mass = spectrum * quadrature_weights(omega)
    mean = np.average(omega, weights=mass)
    variance = np.average((omega - mean) ** 2, weights=mass)
    return Moments(float(mass.sum()), float(mean), float(np.sqrt(variance)))


def frequency_grid(low: float, high: float, beta: float, points: int = POINTS) -> Real:
    """Frequencies from `low` to `high`, densest near ω = 0, where the data resolve most.

    The spacing grows as √(ω² + s²). The scale s is 4πT, and at most a quarter of the range,
    so the grid has the same shape in any unit of energy.
    """
    if not (np.isfinite([low, high]).all() and low < high):
        raise InputError(f"The frequency range {low:g} to {high:g} is empty. Give the lower end first.")
    scale = min(4 * np.pi / beta, (high - low) / 4)
    omega = scale * np.sinh(np.linspace(np.arcsinh(low / scale), np.arcsinh(high / scale), points))
    omega[[0, -1]] = low, high
    return (omega - omega[::-1]) / 2 if low == -high else omega


def grid_from_moments(moments: Moments, beta: float, points: int = POINTS) -> Real:
    """A grid, symmetric about ω = 0, that reaches five widths beyond the mean."""
    limit = abs(moments.mean) + REACH * moments.width
    return frequency_grid(-limit, limit, beta, points)
