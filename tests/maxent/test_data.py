import numpy as np
import pytest

from dcaqmc.errors import InputError
from dcaqmc.maxent.noise import banded_covariance
from dcaqmc.spectra import from_bins, from_errors

TAU = np.linspace(0, 2, 5)


def gaussian_bins(bins):
    return -0.4 + 0.01 * np.random.default_rng(1).normal(size=(bins, TAU.size))


def test_jackknife_matches_the_propagated_covariance_of_the_ratio():
    signs = np.random.default_rng(2).normal(50, 15, 2000)
    sums = 50 * gaussian_bins(2000) - 0.1 * (signs[:, None] - 50)
    data = from_bins(TAU, 2.0, sums, signs)
    ratio = sums.sum(axis=0) / signs.sum()
    assert data.values == pytest.approx(ratio)
    propagated = np.cov((sums - np.outer(signs, ratio)).T) / signs.mean() ** 2 / 2000
    assert data.covariance == pytest.approx(propagated, rel=0.01)


@pytest.mark.parametrize("bins", [16, 64])
def test_chi_squared_is_unbiased_with_more_components_than_bins(bins):
    random = np.random.default_rng(3)
    size = 70
    truth = 0.9 ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    factor = np.linalg.cholesky(truth)
    samples = (np.cov(factor @ random.normal(size=(size, bins))) for _ in range(30))
    expected = [np.trace(np.linalg.solve(banded_covariance(each, bins, 1e-12), truth)) for each in samples]
    assert np.mean(expected) == pytest.approx(size, rel=0.08)


def test_good_bins_draw_no_warning():
    assert from_bins(TAU, 2.0, gaussian_bins(64), np.ones(64)).warnings == ()


@pytest.mark.parametrize(
    ("values", "signs", "phrase"),
    [
        (gaussian_bins(8), np.ones(8), "Only 8 bins"),
        (gaussian_bins(64) - 0.3 * (np.arange(64) == 5)[:, None], np.ones(64), "far from Gaussian"),
        (np.repeat(gaussian_bins(16), 4, axis=0), np.ones(64), "correlated"),
        (gaussian_bins(64), np.tile([3.0, -1.0], 32), "average sign"),
    ],
)
def test_poor_bins_are_named(values, signs, phrase):
    assert phrase in " ".join(from_bins(TAU, 2.0, values * signs[:, None], signs).warnings)


def test_unusable_data_are_refused():
    with pytest.raises(InputError, match="at least 2 bins"):
        from_bins(TAU, 2.0, gaussian_bins(1), np.ones(1))
    with pytest.raises(InputError, match="sign is zero"):
        from_bins(TAU, 2.0, gaussian_bins(4), np.array([1.0, -1, 1, -1]))
    with pytest.raises(InputError, match="must be negative"):
        from_errors(TAU, 2.0, np.full(5, 0.5), 0.01)
    with pytest.raises(InputError, match="between 0 and beta"):
        from_errors(TAU, 1.0, np.full(5, -0.5), 0.01)
