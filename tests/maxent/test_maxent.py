import numpy as np
import pytest

from dcaqmc.errors import InputError
from dcaqmc.maxent.grid import Moments, spectral_moments
from dcaqmc.maxent.kernels import bosonic_kernel
from dcaqmc.spectra import estimate_moments, frequency_grid, from_bins, from_errors, maximum_entropy
from maxent.synthetic import (
    BETA,
    OMEGA,
    PEAKS,
    WEIGHTS,
    binned_data,
    distance,
    green_function,
    spectrum,
    white_data,
)


def fit(data, **settings):
    return maximum_entropy(data, resamples=0, **settings)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", PEAKS)
def test_default_settings_recover_known_spectra(name, seed):
    result = fit(white_data(name, seed))
    assert distance(result, name) < 0.10
    assert result.report.warnings == ()
    assert result.report.sum_rule == pytest.approx(1, abs=1e-3)
    assert 0.5 < result.report.chi_squared / result.report.points < 2
    assert np.sum(result.report.residuals**2) == pytest.approx(result.report.chi_squared)


@pytest.mark.parametrize("name", PEAKS)
def test_the_covariance_beats_error_bars_on_correlated_noise(name):
    full, diagonal = [], []
    for seed in range(3):
        data = binned_data(name, seed)
        full.append(distance(fit(data), name))
        diagonal.append(distance(fit(from_errors(data.tau, BETA, data.values, data.errors)), name))
    assert np.mean(full) < min(np.mean(diagonal), 0.10)


@pytest.mark.parametrize("rule", ["classic", "bryan"])
def test_bayesian_rules_fit_closer_than_the_kink(rule):
    data = white_data("asymmetric", 0)
    result = fit(data, rule=rule)
    assert result.report.chi_squared < fit(data).report.chi_squared
    assert distance(result, "asymmetric") < 0.25


def test_a_true_default_model_is_kept_and_a_flat_one_works():
    data = white_data("three peaks", 0)
    assert distance(fit(data, model=(OMEGA, 7 * spectrum("three peaks"))), "three peaks") < 0.02
    assert distance(fit(data, model="flat"), "three peaks") < 0.10


def test_moments_come_from_a_coarse_time_grid():
    exact = spectral_moments(OMEGA, spectrum("asymmetric"))
    assert estimate_moments(white_data("asymmetric", 0, slices=32)) == pytest.approx(exact, rel=0.05)


def test_the_unit_of_energy_does_not_matter():
    data = white_data("gap", 0)
    result, quarter = fit(data), fit(from_errors(4 * data.tau, 4 * BETA, data.values, data.errors))
    assert 4 * quarter.omega == pytest.approx(result.omega, abs=1e-3)
    assert quarter.spectrum / 4 == pytest.approx(result.spectrum, abs=1e-3)


def test_beta_200():
    with np.errstate(over="raise", invalid="raise"):
        result = fit(white_data("asymmetric", 0, beta=200.0, slices=800))
    assert distance(result, "asymmetric") < 0.15


def test_few_bins():
    assert distance(fit(binned_data("asymmetric", 0, bins=12, slices=128)), "asymmetric") < 0.15


def test_symmetric_bins_give_an_even_spectrum():
    tau, green = green_function("gap")
    bins = green + 1e-3 * np.random.default_rng(0).normal(size=(64, tau.size))
    bins = (bins + bins[:, ::-1]) / 2
    bins[:, [0, -1]] = -0.5
    result = fit(from_bins(tau, BETA, bins, np.ones(64)))
    assert result.spectrum == pytest.approx(result.spectrum[::-1], abs=1e-3)
    assert distance(result, "gap") < 0.10


def test_a_free_level_without_noise():
    tau = np.linspace(0, 8, 33)
    green = -np.exp(-1.5 * tau) / (1 + np.exp(-12))
    result = fit(from_bins(tau, 8.0, np.tile(green, (64, 1)), np.ones(64)))
    assert result.report.moments == pytest.approx((1, 1.5, 0), abs=0.02)
    assert result.report.warnings == ()


def test_a_systematic_error_is_found_and_not_fitted():
    assert fit(binned_data("three peaks", 0)).report.systematic_error == 0
    result = fit(binned_data("three peaks", 0, systematic=1e-3))
    assert 1e-5 < result.report.systematic_error < 1e-3
    assert distance(result, "three peaks") < 0.15


def test_bosonic_spectrum():
    tau = np.linspace(0, 8, 33)
    exact = 0.2 * np.exp(-2 * (np.abs(OMEGA) - 1.5) ** 2)
    noise = 1e-3 * np.random.default_rng(0).normal(size=(64, 33))
    bins = bosonic_kernel(tau, OMEGA, 8.0) @ (WEIGHTS * exact) + (noise + noise[:, ::-1]) / 2
    result = fit(from_bins(tau, 8.0, bins, np.ones(64), "boson"))
    found = np.interp(OMEGA, result.omega, result.spectrum, left=0, right=0)
    assert WEIGHTS @ np.abs(found - exact) < 0.10 * (WEIGHTS @ exact)
    assert result.report.moments.weight == pytest.approx(WEIGHTS @ exact, rel=2e-3)


def test_error_band_is_seeded_and_matches_the_scatter_between_runs():
    settings = {
        "omega": frequency_grid(-8, 8, BETA, 101),
        "moments": spectral_moments(OMEGA, spectrum("asymmetric")),
    }
    scatter = np.std([fit(white_data("asymmetric", seed), **settings).spectrum for seed in range(16)], axis=0)
    first, again = (maximum_entropy(white_data("asymmetric", 0), seed=4, **settings) for _ in range(2))
    assert len(first.samples) == 32
    assert first.error == pytest.approx(again.error)
    assert 0.5 < first.error.sum() / scatter.sum() < 2


def test_poor_fits_are_named():
    data = white_data("gap", 0)
    narrow = " ".join(fit(data, omega=frequency_grid(-2, 2, BETA, 101)).report.warnings)
    assert "end of the frequency range" in narrow and "No spectrum fits" in narrow
    assert "default model" in " ".join(fit(white_data("gap", 0, noise=0.03)).report.warnings)
    doubled = from_errors(data.tau, BETA, 2 * data.values, 2e-4)
    assert "normalisation" in " ".join(fit(doubled).report.warnings)


@pytest.mark.parametrize("settings", [{"rule": "best"}, {"model": "lorentzian"}, {"omega": np.zeros(5)}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="must be|needs"):
        fit(white_data("gap", 0), **settings)


def test_nominal_error_bars_do_not_blur_exact_data():
    tau, green = green_function("gap")
    result = fit(from_errors(tau, BETA, green, 1e-3))
    assert result.report.error_scale < 0.01 and distance(result, "gap") < 0.01
    smooth = binned_data("gap", 0)
    assert fit(from_errors(tau, BETA, smooth.values, smooth.errors)).report.error_scale == 1


def test_many_times_with_correlated_noise_are_not_overfitted():
    tau, green = green_function("gap", slices=600)
    noise = np.convolve(np.random.default_rng(0).normal(size=615), np.full(15, 15**-0.5), "valid")
    assert distance(fit(from_errors(tau, BETA, green + 1e-4 * noise, 1e-4)), "gap") < 0.1


def test_the_band_covers_the_pull_of_a_width_that_is_only_guessed():
    """At β = 1 the data fix few numbers, so A(0) follows the model's width."""
    data = white_data("three peaks", 0, noise=1e-3, beta=1, slices=20)
    omega = np.linspace(-10, 10, 201)
    narrow, middle = (maximum_entropy(data, omega=omega, width=width) for width in (1.5, 2.2))
    exact = maximum_entropy(data, omega=omega, moments=Moments(1, 0, 2.2))
    pull = abs(narrow.spectrum[100] - middle.spectrum[100])
    assert 3 * middle.error[100] > pull > 5 * exact.error[100]
