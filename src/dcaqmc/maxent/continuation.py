"""Analytic continuation by maximum entropy: from imaginary times or frequencies to a spectrum with errors."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.alpha import RULES, Rule, scan_alpha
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


@dataclass(frozen=True)
class Continuation:
    """A spectrum on the grid `omega`: A(ω) for fermions, Im χ(ω) / (πω) for bosons.

    `samples[r]` is the spectrum of the r-th resampled data, and `error` their standard deviation.
    That is the statistical error alone: it leaves out the broadening and the pull of `default_model`.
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
) -> Continuation:
    """Invert data = ∫ dω K(ω) A(ω), in time or at Matsubara frequencies, for the A ≥ 0 that maximises αS − χ²/2.

    omega      increasing frequencies, symmetric about 0 for bosons; by default chosen from the moments
    model      'gaussian', 'flat', or a tabulated spectrum (frequencies, values) of any weight
    moments    exact moments, if known; by default estimated from the data
    rule       how α is chosen: 'kink', 'classic' or 'bryan'
    resamples  how many noisy copies of the data give the error band; with fewer than 2 it is NaN
    changes    [copy, value], what those copies add to the data, in place of noise of the data's own covariance
    """
    if rule not in RULES:
        raise InputError(f"The rule for alpha must be one of {', '.join(RULES)}, not {rule!r}.")
    data = with_measured_noise(data)
    if moments is None:
        moments = estimate_moments(data)
    if omega is None:
        omega = grid_from_moments(moments, data.beta)
    _check_grid(omega, data)
    weights = quadrature_weights(omega)
    default_model = moments.weight * _unit_model(model, omega, moments)
    if data.statistics == "boson":
        default_model = (default_model + default_model[::-1]) / 2
    model_mass = default_model * weights

    problem, systematic_error = consistent_problem(data, omega)
    scan = scan_alpha(problem, model_mass)
    shares = RULES[rule](scan)
    mass = shares @ np.array([solution.mass for solution in scan.solutions])
    if changes is None:
        noise = np.random.default_rng(seed).standard_normal((resamples, problem.target.size))
    else:
        noise, resamples = problem.moved_by(changes), len(changes)
    samples = _resample(problem, model_mass, scan.solutions[shares.argmax()], noise) / weights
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


def _unit_model(model: Model, omega: Real, moments: Moments) -> Real:
    if not isinstance(model, str):
        return tabulated_model(omega, *model)
    if model == "gaussian":
        return gaussian_model(omega, moments)
    if model == "flat":
        return flat_model(omega)
    raise InputError(f"The default model must be 'gaussian', 'flat' or a spectrum, not {model!r}.")


def _resample(problem: Problem, model_mass: Real, centre: Solution, noise: Real) -> Real:
    """The masses for each row of `noise` added to the target, at the α of `centre`."""
    solutions = [
        maximise(replace(problem, target=problem.target + draw), model_mass, centre.alpha, centre.coordinates)
        for draw in noise
    ]
    return np.array([each.mass for each in solutions if each.converged]).reshape(-1, model_mass.size)
