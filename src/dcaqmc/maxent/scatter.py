"""The noise of Matsubara data, measured from their scatter where their error bars understate it.

One error bar seldom suits all frequencies: through Dyson's equation, white noise in G grows as ω_n² in Σ. A fit that
trusts such a tail explains its noise with weight at huge frequencies, and an error that is raised alike for all rows
throws the precise first ones away.

What no sum of poles on the real axis can fit, with weights of either sign, is noise. Its variance is taken to be

    v_n = (error bar)² + exp s(ω_n),

where s is linear in ln ω within each octave. It maximises the restricted likelihood of the residuals r_n,
−2 ln L = Σ_n [(1 − h_n) ln v_n + r_n²/v_n], in which the leverage h_n is the share of a value's noise that the fit
absorbs. At the first frequencies that is all of it, and there a weak prior on its slope and its bend levels s off.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.optimize import minimize

from dcaqmc.arrays import Real
from dcaqmc.maxent.alpha import SIGNIFICANT_GAIN
from dcaqmc.maxent.data import Data
from dcaqmc.maxent.grid import frequency_grid
from dcaqmc.maxent.matsubara import MatsubaraData
from dcaqmc.maxent.noise import RELATIVE_FLOOR, Noise
from dcaqmc.maxent.panels import PanelMatrix

AnyData = TypeVar("AnyData", bound=Data)

_TYPICAL_SLOPE = 4 * np.log(2)  # of s in an octave: that of errors which grow as ω²
_TYPICAL_BEND = 2 * np.log(2)  # the change of that slope from one octave to the next: one power of ω
_MOST_ROUNDS = 12  # of fitting the poles and the variances in turn; about four are needed


def with_measured_noise(data: AnyData) -> AnyData:
    """Return the data with their error bars raised to their scatter, and a warning, if that is significantly larger.

    Data in time, and those with a covariance, come back as they are.
    """
    if not isinstance(data, MatsubaraData) or not data.has_plain_errors:
        return data
    stated = data.covariance + (RELATIVE_FLOOR * data.largest) ** 2
    poles = _largest_poles(data)
    frequencies = np.maximum(data.frequencies, np.pi / data.beta)
    octaves = np.resize(np.log2(frequencies / frequencies[0]), data.values.size)
    added = np.zeros(stated.size)
    for _ in range(_MOST_ROUNDS):
        variances = stated + added
        added = _missing_variances(octaves, stated, *_residuals(data, poles, variances))
        if np.allclose(stated + added, variances, rtol=0.1, atol=0):
            break
    if not added.any():
        return data
    errors = np.sqrt(data.covariance + added)[data.one_signed]
    warning = (
        f"The values scatter by more than their error bars, so the errors were taken from that scatter: "
        f"{errors[0]:.1e} at the first frequency, and {errors[-1]:.1e} at the last."
    )
    return replace(data, covariance=data.covariance + added, warnings=(*data.warnings, warning))


def _largest_poles(data: MatsubaraData) -> PanelMatrix:
    """Return the kernel out to far beyond the last frequency, with each pole as heavy as the data could hold."""
    reach = 10 * data.frequencies[-1]
    kernel = data.factored_kernel(frequency_grid(-reach, reach, data.beta, 200))
    return replace(kernel, core=kernel.core * data.largest / np.abs(kernel.core).max(axis=0))


def _residuals(data: MatsubaraData, poles: PanelMatrix, variances: Real) -> tuple[Real, Real]:
    """Return r_n and 1 − h_n, from a fit in every direction in which the poles can stand above the noise."""
    noise = Noise(None, variances, 0.0, variances.size, data.constant_shape)
    whitened = noise.whiten_kernel(poles)
    left, singular, _ = np.linalg.svd(whitened.core, full_matrices=False)
    basis = replace(whitened, core=left[:, singular > 0.1])
    values = noise.whiten(data.values)
    residuals = (values - basis @ basis.transposed_times(values)) * np.sqrt(variances)
    return residuals, np.maximum(1 - basis.squared_row_lengths(), 0)


def _missing_variances(octaves: Real, stated: Real, residuals: Real, freedom: Real) -> Real:
    """Return the most probable exp s(ω) at frequencies of these log₂ ω; or zeros, if it gains too little over none."""
    knots = int(octaves.max()) + 2
    below = octaves.astype(int)
    shares = octaves - below
    squares = residuals**2
    slopes = np.diff(np.eye(knots), 1, axis=0) / _TYPICAL_SLOPE
    bends = np.diff(np.eye(knots), 2, axis=0) / _TYPICAL_BEND
    stiffness = slopes.T @ slopes + bends.T @ bends

    def added(logarithms: Real) -> Real:
        return np.exp(np.interp(octaves, np.arange(knots), logarithms))

    def deviance(variances: Real) -> float:
        return float(freedom @ np.log(variances) + (squares / variances).sum())

    def cost_and_gradient(logarithms: Real) -> tuple[float, Real]:
        extra = added(logarithms)
        variances = stated + extra
        rates = (freedom - squares / variances) * extra / variances
        gradient = np.bincount(below, rates * (1 - shares), knots) + np.bincount(below + 1, rates * shares, knots)
        return deviance(variances) + logarithms @ stiffness @ logarithms, gradient + 2 * stiffness @ logarithms

    nearest = octaves.round().astype(int)
    degrees = np.bincount(nearest, freedom, knots)
    is_measured = degrees > 1
    if not is_measured.any():
        return np.zeros(stated.size)
    rough = np.bincount(nearest, squares + 0.1 * freedom * stated, knots)[is_measured] / degrees[is_measured]
    start = np.interp(np.arange(knots), np.flatnonzero(is_measured), np.log(rough))
    units = 1 / np.sqrt(1 + degrees)  # of about one standard deviation, which the search needs to be quick

    def scaled(steps: Real) -> tuple[float, Real]:
        cost, gradient = cost_and_gradient(start + units * steps)
        return cost, units * gradient

    best = minimize(scaled, np.zeros(knots), jac=True, bounds=np.outer(1 / units, [-20, 20]))
    # Each knot gains about 1 from noise alone, half of the time.
    is_significant = best.fun < deviance(stated) - SIGNIFICANT_GAIN - is_measured.sum() / 2
    return added(start + units * best.x) if is_significant else np.zeros(stated.size)
