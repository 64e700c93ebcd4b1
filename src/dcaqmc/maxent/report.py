"""How well a spectrum fits its data, and what the user should be told about it."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.maxent.data import Data
from dcaqmc.maxent.grid import Moments, quadrature_weights, spectral_moments
from dcaqmc.maxent.problem import Problem


@dataclass(frozen=True)
class FitReport:
    """The quality of a fit.

    chi_squared       the misfit over `points` independent directions, with `systematic_error` included
    good_points       how many numbers about the spectrum the data determine
    systematic_error  the error per value that had to be added to the covariance, or 0
    fitted            the spectrum taken back to the data, with any constant
    residuals         (data − fitted) / error of each value; as correlated as the data are
    moments           weight, mean and width of the spectrum
    sum_rule          the weight over what it should be: 1 for G, the static χ for bosons; else NaN
    warnings          plain sentences, those about the bins included
    error_scale       1, or the factor that shrank nominal error bars of exact data
    """

    chi_squared: float
    points: int
    good_points: float
    systematic_error: float
    fitted: Real
    residuals: Real
    moments: Moments
    sum_rule: float
    warnings: tuple[str, ...]
    error_scale: float = 1.0


def fit_report(
    data: Data, problem: Problem, omega: Real, mass: Real, good_points: float, systematic_error: float
) -> FitReport:
    """Compare the spectrum of mass A dω with the data."""
    fitted = data.factored_kernel(omega) @ mass
    if (shape := data.constant_shape) is not None:
        fitted += shape * problem.noise.constant_in(data.values - fitted)[0]
    errors = np.hypot(problem.noise.error_scale * data.errors, problem.noise.floor)
    chi_squared, points = problem.chi_squared(mass), problem.noise.points
    moments = spectral_moments(omega, mass / quadrature_weights(omega))
    expected, weight_error = _expected_weight(data, fitted, moments.weight)
    sum_rule, scale, noise = moments.weight / expected, data.largest, problem.noise.error_scale * data.typical_error

    warnings = list(data.warnings)
    if noise > 0.01 * scale:
        warnings.append(
            f"The errors are {noise / scale:.0%} of the largest value, so the spectrum mostly repeats "
            "the default model. Run more sweeps."
        )
    if systematic_error > max(noise, 1e-4 * scale):
        warnings.append(
            f"No spectrum fits the data within their errors, so an error of {systematic_error:.1e} was added "
            "to each value. Check the time step, the error bars, beta and the frequency range."
        )
    if chi_squared > 3 * points + 10:
        warnings.append(f"The fit is poor: χ² is {chi_squared:.0f} for {points} points. Try another default model.")
    if abs(sum_rule - 1) > max(0.02, 3 * weight_error / moments.weight):
        warnings.append(f"The spectrum's integral is {sum_rule:.3f} times its sum rule. Check the normalisation.")
    rim = 0.025 * (omega[-1] - omega[0])
    if mass[(omega < omega[0] + rim) | (omega > omega[-1] - rim)].sum() > 0.01 * moments.weight:
        warnings.append(
            f"The spectrum reaches the end of the frequency range, {omega[0]:.3g} to {omega[-1]:.3g}. Widen the range."
        )
    residuals = (data.values - fitted) / errors
    return FitReport(
        chi_squared,
        points,
        good_points,
        systematic_error,
        fitted,
        residuals,
        moments,
        sum_rule,
        tuple(warnings),
        problem.noise.error_scale,
    )


def _expected_weight(data: Data, fitted: Real, weight: float) -> tuple[float, float]:
    """The proper weight, or NaN if it is not known, and its error: for bosons it is itself measured.

    ∫ χ dτ = ∫ fitted dτ + ∫ (χ − fitted) dτ, which spares the quadrature the cusp at τ = 0.
    """
    if data.statistics == "fermion":
        return 1.0 if data.normalised else np.nan, 0.0
    if (weights := data.static_weights()) is None:
        return np.nan, 0.0
    variance = max(float(data.covariance_of(weights)), 0)
    return weight + float(weights @ (data.values - fitted)), float(np.sqrt(variance))
