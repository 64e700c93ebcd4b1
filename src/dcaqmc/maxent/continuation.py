"""Analytic continuation by maximum entropy: from imaginary times or frequencies to a spectrum with errors."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.alpha import RULES, SPREADS, Rule, Scan, scan_alpha
from dcaqmc.maxent.bryan import Solution, maximise
from dcaqmc.maxent.data import Data
from dcaqmc.maxent.grid import Moments, grid_from_moments, quadrature_weights
from dcaqmc.maxent.models import flat_model, gaussian_model, tabulated_model
from dcaqmc.maxent.moments import estimate_moments
from dcaqmc.maxent.problem import Problem, consistent_problem
from dcaqmc.maxent.report import FitReport, fit_report
from dcaqmc.maxent.scatter import with_measured_noise

Model = Literal["gaussian", "flat"] | tuple[Real, Real]

DEFAULT_RULE: Rule = "kink"
# Multiples of these two numbers, modulo 1, fill the unit square evenly, however few are taken (Roberts's R2 sequence).
_ALPHA_STEP, _WIDTH_STEP = 0.7548776662, 0.5698402910
# A width that is estimated or guessed is known to about this factor. Σ's true width in second order runs from √3 times
# that of the band at high temperature to 2.6 times at T = 0, which is a factor of 1.5.
_WIDTH_UNCERTAINTY = 1.5


@dataclass(frozen=True)
class Continuation:
    """A spectrum on the grid `omega`: A(ω) for fermions, Im χ(ω) / (πω) for bosons.

    `samples[r]` is the spectrum of the r-th resampled data, and `error` their standard deviation. The samples also vary
    α, and the width of a Gaussian model that is not known exactly. They leave out the broadening of sharp features, and
    the pull of the shape of `default_model`.
    For Bryan's average, `alpha` is the geometric mean. `constant` is the fitted one of data that have one.
    """

    omega: Real
    spectrum: Real
    error: Real
    samples: Real
    default_model: Real
    alpha: float
    report: FitReport
    constant: float = 0.0
    constant_error: float = 0.0


def maximum_entropy(
    data: Data,
    *,
    omega: Real | None = None,
    model: Model = "gaussian",
    moments: Moments | None = None,
    rule: Rule = DEFAULT_RULE,
    resamples: int = 32,
    seed: int = 0,
    changes: Real | None = None,
    width: float | None = None,
) -> Continuation:
    """Invert data = ∫ dω K(ω) A(ω), in time or at Matsubara frequencies, for the A ≥ 0 that maximises αS − χ²/2.

    omega      increasing frequencies, symmetric about 0 for bosons; by default chosen from the moments
    model      'gaussian', 'flat', or a tabulated spectrum (frequencies, values) of any weight
    moments    exact moments, if known; by default estimated from the data
    rule       how α is chosen: 'kink', 'classic' or 'bryan'
    resamples  how many noisy copies of the data give the error band; with fewer than 2 it is NaN
    changes    [copy, value], what those copies add to the data, in place of noise of the data's own covariance
    width      a width that is only guessed or estimated; it replaces that of the moments
    """
    if rule not in RULES:
        raise InputError(f"The rule for alpha must be one of {', '.join(RULES)}, not {rule!r}.")
    data = with_measured_noise(data)
    is_width_exact = moments is not None and width is None
    if moments is None:
        moments = estimate_moments(data)
    if width is not None:
        moments = moments._replace(width=width)
    if omega is None:
        omega = grid_from_moments(moments, data.beta)
    _check_grid(omega, data)
    weights = quadrature_weights(omega)
    default_model = _default_model(model, omega, moments, data)
    model_mass = default_model * weights

    problem, systematic_error = consistent_problem(data, omega)
    scan = scan_alpha(problem, model_mass)
    shares = RULES[rule](scan)
    mass = shares @ np.array([solution.mass for solution in scan.solutions])
    if changes is None:
        noise = np.random.default_rng(seed).standard_normal((resamples, problem.target.size))
    else:
        noise, resamples = problem.moved_by(changes), len(changes)
    sample_models = [default_model] * resamples
    if model == "gaussian" and not is_width_exact:
        sample_models = [_default_model(model, omega, each, data) for each in _drawn_moments(moments, resamples)]
    centres = _drawn_solutions(scan, SPREADS[rule](scan), resamples)
    samples = _resample(problem, np.reshape(sample_models, (-1, omega.size)) * weights, centres, noise) / weights
    report = fit_report(data, problem, omega, mass, float(shares @ scan.good_points), systematic_error)
    if len(samples) < resamples:
        warning = f"Only {len(samples)} of {resamples} resampled fits converged, so the error band is rough."
        report = replace(report, warnings=(*report.warnings, warning))
    constant, constant_error = _constant(data, problem, omega, np.vstack([mass, samples * weights]))
    return Continuation(
        omega=omega,
        spectrum=mass / weights,
        error=samples.std(axis=0, ddof=1) if len(samples) > 1 else np.full(omega.size, np.nan),
        samples=samples,
        default_model=default_model,
        alpha=float(np.exp(shares @ np.log(scan.alphas))),
        report=report,
        constant=constant,
        constant_error=constant_error,
    )


def _constant(data: Data, problem: Problem, omega: Real, masses: Real) -> tuple[float, float]:
    """Return the constant that goes with the first of the `masses`, and its error, to which the others add."""
    if data.constant_shape is None:
        return 0.0, 0.0
    kernel = data.factored_kernel(omega)
    constants, errors = np.transpose([problem.noise.constant_in(data.values - kernel @ mass) for mass in masses])
    return float(constants[0]), float(np.hypot(errors[0], constants.std()))


def _check_grid(omega: Real, data: Data) -> None:
    if omega.size < 3 or not (np.isfinite(omega).all() and (np.diff(omega) > 0).all()):
        raise InputError("The frequency grid needs at least 3 finite frequencies, in increasing order.")
    if data.statistics == "boson" and np.abs(omega + omega[::-1]).max() > 1e-9 * omega[-1]:
        raise InputError("A bosonic spectrum is even, so its frequency grid must be symmetric about 0.")


def _default_model(model: Model, omega: Real, moments: Moments, data: Data) -> Real:
    """Return the default model with the weight of the `moments`. That of bosons is even."""
    values = moments.weight * _unit_model(model, omega, moments)
    return (values + values[::-1]) / 2 if data.statistics == "boson" else values


def _unit_model(model: Model, omega: Real, moments: Moments) -> Real:
    if not isinstance(model, str):
        return tabulated_model(omega, *model)
    if model == "gaussian":
        return gaussian_model(omega, moments)
    if model == "flat":
        return flat_model(omega)
    raise InputError(f"The default model must be 'gaussian', 'flat' or a spectrum, not {model!r}.")


def _quantiles(step: float, count: int) -> Real:
    """Return numbers between 0 and 1, in an order in which any first few are evenly spread."""
    return (0.5 + step * np.arange(count)) % 1


def _drawn_solutions(scan: Scan, probabilities: Real, count: int) -> list[Solution]:
    """Return solutions whose α follow the given distribution."""
    return [scan.solutions[index] for index in np.searchsorted(probabilities.cumsum(), _quantiles(_ALPHA_STEP, count))]


def _drawn_moments(moments: Moments, count: int) -> list[Moments]:
    """Return moments whose widths are spread evenly in their logarithm, over the range in which they are uncertain."""
    factors = _WIDTH_UNCERTAINTY ** (2 * _quantiles(_WIDTH_STEP, count) - 1)
    return [moments._replace(width=moments.width * factor) for factor in factors]


def _resample(problem: Problem, model_masses: Real, centres: list[Solution], noise: Real) -> Real:
    """Return the masses for each row of `noise` added to the target, each with its own model and its centre's α."""
    solutions = [
        maximise(replace(problem, target=problem.target + draw), model_mass, centre.alpha, centre.coordinates)
        for model_mass, centre, draw in zip(model_masses, centres, noise, strict=True)
    ]
    return np.array([each.mass for each in solutions if each.converged]).reshape(-1, model_masses.shape[1])
