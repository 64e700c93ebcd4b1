"""Extrapolation to zero time step. The Trotter error is a series in Δτ²."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from dcaqmc.arrays import Real

_NO_ERROR = 1e-12
_LINE_IS_REJECTED = 0.01


@dataclass(frozen=True)
class Extrapolation:
    """`slope`, `chi2` (per degree of freedom) and its `probability` are the straight line's; NaN for two steps."""

    value: np.ndarray
    error: np.ndarray
    slope: np.ndarray
    chi2: np.ndarray
    probability: np.ndarray


def extrapolate(steps: Real, values: np.ndarray, errors: np.ndarray) -> Extrapolation:
    """Fit values[step, ...] with a + bΔτ², element by element and real and imaginary parts apart.

    Where the data reject the line, a Δτ⁴ term is added. The error then also takes in half the shift that this
    makes, as a measure of the terms still left out. An element that is not known at every step, such as the double
    occupancy of an orbital without U, gives NaN and leaves the others alone.
    """
    if np.iscomplexobj(values):
        real, imaginary = (vars(extrapolate(steps, part(values), part(errors))) for part in (np.real, np.imag))
        return Extrapolation(**{name: real[name] + 1j * imaginary[name] for name in real})
    is_known = (np.isfinite(values) & np.isfinite(errors)).all(axis=0)
    fit = _extrapolate_finite(steps, np.where(is_known, values, 0), np.where(is_known, errors, 1))
    return Extrapolation(**{name: np.where(is_known, part, np.nan) for name, part in vars(fit).items()})


def _extrapolate_finite(steps: Real, values: Real, errors: Real) -> Extrapolation:
    errors = np.maximum(errors, _NO_ERROR + 1e-6 * errors.max(axis=0))
    (value, slope), error, chi2 = _polynomial(steps**2, values, errors, 2)
    freedom = len(steps) - 2
    if not freedom:
        return Extrapolation(value, error, slope, chi2 * np.nan, chi2 * np.nan)
    probability = chdtrc(freedom, chi2)
    (curved, *_), curved_error, curved_chi2 = _polynomial(steps**2, values, errors, 3)
    curved_error = curved_error * np.sqrt(np.maximum(1, curved_chi2 / max(1, freedom - 1)))
    rejected = probability < _LINE_IS_REJECTED
    error = np.where(rejected, np.hypot(curved_error, (curved - value) / 2), error)
    return Extrapolation(np.where(rejected, curved, value), error, slope, chi2 / freedom, probability)


def _polynomial(x: Real, values: Real, errors: Real, terms: int) -> tuple[Real, Real, Real]:
    """Weighted least squares: the coefficients, the error of the first, and χ²."""
    weights, scale = np.moveaxis(1 / errors, 0, -1), x.max() ** np.arange(terms)
    design, data = (
        weights[..., None] * np.vander(x, terms, increasing=True) / scale,
        weights * np.moveaxis(values, 0, -1),
    )
    solver = np.linalg.pinv(design)
    coefficients = (solver @ data[..., None])[..., 0]
    residuals = data - (design @ coefficients[..., None])[..., 0]
    error = np.linalg.norm(solver[..., 0, :], axis=-1)
    return np.moveaxis(coefficients / scale, -1, 0), error, (residuals**2).sum(axis=-1)
