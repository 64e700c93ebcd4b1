"""Default models: the spectrum that maximum entropy returns where the data say nothing.

Each has unit weight and is positive everywhere, since no data can put weight where the model has none.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.grid import Moments, cell_edges, quadrature_weights


def flat_model(omega: Real) -> Real:
    """m(ω) = 1 / (ω_max − ω_min)."""
    return np.full(omega.size, 1 / (omega[-1] - omega[0]))


def gaussian_model(omega: Real, moments: Moments) -> Real:
    """m(ω) ∝ exp(−(ω − mean)² / 2 width²), on a flat background of weight 10⁻⁵."""
    return _from_cumulative(omega, ndtr((cell_edges(omega) - moments.mean) / moments.width), 1e-5)


def tabulated_model(omega: Real, table_omega: Real, table_spectrum: Real) -> Real:
    """A given spectrum, moved to the grid `omega`, on a flat background of weight 10⁻³.

    Peaks narrower than the grid keep their weight. Negative values count as zero.
    """
    if not (np.isfinite(table_spectrum).all() and (np.diff(table_omega) > 0).all()):
        raise InputError("A tabulated default model needs finite values at increasing frequencies.")
    edges = cell_edges(omega)
    nodes = np.union1d(table_omega, np.clip(edges, table_omega[0], table_omega[-1]))
    density = np.interp(nodes, table_omega, np.maximum(table_spectrum, 0))
    cumulative = cumulative_trapezoid(density, nodes, initial=0)
    return _from_cumulative(omega, np.interp(edges, nodes, cumulative), 1e-3)


def _from_cumulative(omega: Real, cumulative: Real, background: float) -> Real:
    mass = np.maximum(np.diff(cumulative), 0)
    if not mass.sum() > 0:
        raise InputError(
            f"The default model has no weight between ω = {omega[0]:g} and {omega[-1]:g}. "
            "Check its unit of energy, or widen the frequency range."
        )
    return (1 - background) * mass / mass.sum() / quadrature_weights(omega) + background * flat_model(omega)
