import numpy as np
import pytest
from scipy.signal import find_peaks

from dcaqmc.spectra.gap import gap_ratio, gap_temperature, half_gap, half_gap_error

BETAS = np.array([1.0, 2, 4, 8])
OMEGA = np.linspace(-10, 10, 801)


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


def peaks(*heights_and_places):
    return sum(height * np.exp(-8 * (np.abs(OMEGA) - place) ** 2) for height, place in heights_and_places)


def test_a_shoulder_does_not_move_the_half_gap_and_a_clear_peak_does():
    bands = np.exp(-((np.abs(OMEGA) - 4) ** 2) / 4)
    for height, expected in ((0, 4), (0.25, 4), (0.6, 1.5)):
        assert half_gap(OMEGA, bands + peaks((height, 1.5))) == pytest.approx(expected, abs=0.05)
    assert len(find_peaks(bands + peaks((0.25, 1.5)))[0]) == 4


def test_the_error_spans_both_answers_where_a_peak_only_just_counts():
    bands = np.exp(-((np.abs(OMEGA) - 4) ** 2) / 4)
    errors = []
    for height in (0.33, 0.9):
        dos = bands + peaks((height, 1.5))
        errors.append(half_gap_error(OMEGA, dos, np.tile(dos, (16, 1))))
    assert errors[0] > 1.25 and errors[1] == 0
