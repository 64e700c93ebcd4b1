import numpy as np
import pytest

from dcaqmc.spectra.gap import gap_ratio, gap_temperature

BETAS = np.array([1.0, 2, 4, 8])


def test_only_a_dip_lowers_the_ratio():
    omega = np.linspace(-2, 2, 40)
    assert gap_ratio(omega, np.exp(-((omega - 1) ** 2))) == 1
    assert gap_ratio(omega, np.exp(-(omega**2))) == pytest.approx(1)
    assert gap_ratio(omega, np.select([omega < -1, omega > 1], [2, 5], 0.5)) == pytest.approx(0.25)


def test_an_activated_ratio_gives_its_exact_crossing():
    assert gap_temperature(BETAS, np.exp(-0.8 * BETAS), 0.1) == pytest.approx((0.8 / np.log(10), 0.25, 0.5))


def test_a_gap_that_closes_again_does_not_count():
    assert gap_temperature(BETAS, np.array([1, 0.01, 1, 0.01]), 0.1)[0] == pytest.approx(1 / 6)


def test_without_a_crossing_there_is_only_a_bound():
    assert np.allclose(gap_temperature(BETAS, np.full(4, 0.5), 0.1), [np.nan, np.nan, 1 / 8], equal_nan=True)
    assert np.allclose(gap_temperature(BETAS, np.full(4, 0.01), 0.1), [np.nan, 1, np.nan], equal_nan=True)
