"""Transition temperatures from a cooling scan."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc

from dcaqmc.arrays import Real

_EXPONENTS = (0.3, 6.0)
_POOR_FIT, _GOOD_FIT = 0.01, 0.2
SIGNIFICANT = 2.0  # errors by which an eigenvalue must pass 1, or two temperatures differ
_FARTHEST = 2.0  # a transition must lie within this factor of the scanned temperatures


class Unsupported(Exception):
    """The data do not support a transition; the message says why."""


@dataclass(frozen=True)
class PowerLaw:
    """1/χ = amplitude (T − temperature)^exponent, each as (value, error)."""

    temperature: tuple[float, float]
    exponent: tuple[float, float]
    amplitude: tuple[float, float]
    points: int
    chi2: float


def fit_power_law(temperatures: Real, inverse: Real, errors: Real) -> PowerLaw:
    """The paper's fit, to points above the transition. It holds only near it, so hot points that spoil it go."""
    order = np.argsort(temperatures)
    data = np.array([temperatures, inverse, np.maximum(errors, 1e-6 * np.abs(inverse))])[:, order]
    if len(order) < 3:
        raise Unsupported(f"the fit needs 3 temperatures above the transition, and has {len(order)}")
    if data[1, 0] + 2 * data[2, 0] >= data[1, -1]:
        raise Unsupported("the susceptibility does not grow on cooling")
    for count in range(len(order), min(4, len(order)) - 1, -1):
        fit = _power_law(*data[:, :count])
        if count == 3 or chdtrc(count - 3, fit.chi2) > _POOR_FIT:
            break
    if fit.points == 3:
        fit = _with_error_of_the_law(fit, *data[:2, :2])
    value, error = fit.temperature
    if (
        value < max(2 * error, data[0, 0] / _FARTHEST)
        or not _EXPONENTS[0] + 0.01 < fit.exponent[0] < _EXPONENTS[1] - 0.01
    ):
        raise Unsupported(
            f"a power law gives T = {value:.3g} +- {error:.2g} with exponent {fit.exponent[0]:.2g}, which is too "
            f"uncertain, too far below the coldest point at T = {data[0, 0]:.3g}, or at a limit of the exponent"
        )
    return fit


def _with_error_of_the_law(fit: PowerLaw, temperatures: Real, inverse: Real) -> PowerLaw:
    """Three points cannot test a law of three parameters, however small their noise.

    So half the shift from the mean-field law, the straight line through the two coldest, goes into each error.
    """
    slope = (inverse[1] - inverse[0]) / (temperatures[1] - temperatures[0])
    critical = temperatures[0] - inverse[0] / slope if slope > 0 else -np.inf

    def widened(estimate: tuple[float, float], of_line: float) -> tuple[float, float]:
        return estimate[0], float(np.hypot(estimate[1], (estimate[0] - of_line) / 2))

    return replace(
        fit,
        temperature=widened(fit.temperature, critical),
        exponent=widened(fit.exponent, 1),
        amplitude=widened(fit.amplitude, slope),
    )


def _power_law(temperatures: Real, inverse: Real, errors: Real) -> PowerLaw:
    coldest = temperatures[0]

    def residuals(parameters: Real) -> Real:
        critical, exponent, logarithm = parameters
        return (np.exp(logarithm) * (temperatures - critical) ** exponent - inverse) / errors

    bounds = ([-10 * coldest, _EXPONENTS[0], -np.inf], [coldest * (1 - 1e-9), _EXPONENTS[1], np.inf])
    starts = [(share * coldest, 1, np.log(inverse[-1] / (temperatures[-1] - share * coldest))) for share in (0.3, 0.9)]
    best = min(
        (least_squares(residuals, start, bounds=bounds, x_scale="jac") for start in starts),
        key=lambda fit: fit.cost,
    )
    chi2, count = 2 * best.cost, len(temperatures)
    spread = np.linalg.norm(np.linalg.pinv(best.jac), axis=1) * np.sqrt(max(1, chi2 / max(1, count - 3)))
    amplitude = np.exp(best.x[2])
    return PowerLaw((best.x[0], spread[0]), (best.x[1], spread[1]), (amplitude, amplitude * spread[2]), count, chi2)


def eigenvalue_crossing(temperatures: Real, values: Real, errors: Real) -> tuple[float, float]:
    """Where λ(T) = 1, and its error, from a line in log T through as many points nearest to 1 as it fits well.

    If it does not even fit three, their parabola is taken, and half the shift is added to the error.
    """
    if len(values) < 2:
        raise Unsupported("it takes two temperatures to follow an eigenvalue")
    if values.max() < 0.8:
        raise Unsupported(f"the eigenvalue reaches only {values.max():.2f}, and order sets in at 1")
    if (values - SIGNIFICANT * errors).min() > 1:
        raise Unsupported("every temperature is already below the transition")
    order = np.argsort(np.abs(values - 1))
    for count in range(len(order), min(3, len(order)) - 1, -1):
        near = order[:count]
        x, y, sigma = np.log(temperatures[near]), values[near] - 1, np.maximum(errors[near], 1e-9)
        solver = np.linalg.pinv(np.vander(x, 2) / sigma[:, None])
        (slope, offset), covariance = solver @ (y / sigma), solver @ solver.T
        probability = chdtrc(count - 2, (((slope * x + offset - y) / sigma) ** 2).sum()) if count > 2 else 1
        if probability > _GOOD_FIT:
            break
    if slope > -2 * np.sqrt(covariance[0, 0]):
        raise Unsupported("the eigenvalue does not grow on cooling")
    root = -offset / slope
    error = np.sqrt(np.array([root, 1]) @ covariance @ np.array([root, 1])) / -slope
    if probability < _POOR_FIT:
        curved = min(np.roots(np.polyfit(x, y, 2)), key=lambda other: abs(other - root))
        if curved.imag:
            raise Unsupported(f"the eigenvalue levels off near {values.max():.2f}")
        root, error = curved.real, np.hypot(error, (curved.real - root) / 2)
    if not temperatures.min() / _FARTHEST <= np.exp(root) <= temperatures.max() * _FARTHEST or error > 0.5:
        raise Unsupported(f"the eigenvalue would reach 1 near T = {np.exp(root):.2g}, too far from the data to trust")
    return float(np.exp(root)), float(np.exp(root) * error)
