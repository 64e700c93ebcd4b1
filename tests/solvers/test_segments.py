"""The estimator of long times, for a site whose bath has a gap."""

import numpy as np
import pytest

from dcaqmc.bath import Bath
from dcaqmc.loop.host import Host
from dcaqmc.solvers.fields import segments
from dcaqmc.solvers.fields.segment_flips import flip_segments
from diagonalisation import Exact
from solvers.chains import Continuum, bath_of
from support import assert_measures, measure, settings_of

BETA = 10
CASES = {"symmetric": (8, 0.0, (2.0, -2.0)), "asymmetric": (8, 0.7, (1.8, -2.4)), "bound pair": (-8, 0.0, (2.0, -2.0))}


def site_with_two_levels(mu, levels):
    hopping = np.diag([-mu, *levels])
    hopping[0, 1:] = hopping[1:, 0] = 1
    return hopping


def measured(name, **keys):
    interaction, mu, levels = CASES[name]
    settings = settings_of(U=interaction, beta=BETA, mu=mu, bins=32, **keys)
    host, hopping = Host(settings), site_with_two_levels(mu, levels)
    estimate, _ = measure(host, settings, Bath(mu, bath_of(hopping, 1, BETA, len(host.grid.omega))[0]))
    return estimate, hopping, interaction


def test_the_elimination_gives_what_flipping_the_fields_gives():
    random, points = np.random.default_rng(0), 7
    green, deltas = random.normal(size=(points, points)), random.normal(size=points) * (np.arange(points) != 6)
    signs, logarithms, forward, backward = flip_segments(green, deltas, np.array([5]), np.array([[6, 1, 3]]))[:, 0]
    ratios = signs * np.exp(logarithms)
    for index, (end, flipped) in enumerate([(6, [5]), (1, [5, 6, 0]), (3, [5, 6, 0, 1, 2])]):
        dyson = np.eye(points) + (np.eye(points) - green) * deltas * np.isin(np.arange(points), flipped)
        changed = np.linalg.solve(dyson, green)
        expected = np.linalg.det(dyson), changed[end, 5], changed[5, end]
        assert (ratios[index], forward[index], backward[index]) == pytest.approx(expected)


def test_kinks_are_rare_only_in_a_cold_bath_with_a_gap():
    def is_rare(levels, beta):
        return segments.are_kinks_rare(bath_of(site_with_two_levels(0.3, levels), 1, beta, 200)[0], beta, 8)

    assert is_rare((2, -2), beta=10)
    assert not is_rare((2, 0.05), beta=10)
    assert not is_rare((2, -2), beta=2)


@pytest.fixture
def segments_alone(monkeypatch):
    """They take over from the chain's own estimator at every τ > 0, so that a fault in them cannot hide."""
    monkeypatch.setattr(segments, "_CROSSOVER_SECOND_MOMENT", 1e-3)


@pytest.mark.parametrize("name", CASES)
def test_hirsch_fyes_segments_give_the_exact_green_function(name, segments_alone):
    estimate, hopping, interaction = measured(name, slices=80, final_sweeps=16000)
    assert "segments" in estimate.bins
    slices = [1, 8, 16, 64, 72, 79]
    exact = Exact(hopping, 1, interaction, BETA, 80).green([1])[slices]
    assert_measures(estimate["g_tau"][0, slices] / exact, -estimate.error("g_tau")[0, slices] / exact, 1, 0.2)


@pytest.mark.parametrize("name", CASES)
def test_ct_auxs_segments_give_the_exact_green_function(name, segments_alone):
    estimate, hopping, interaction = measured(name, solver="ct-aux", final_sweeps=2400)
    assert "segments" in estimate.bins
    green, error = estimate["g_tau"][0, :-1], estimate.error("g_tau")[0, :-1]
    exact = Continuum(hopping, 1, interaction, BETA, len(green)).green([1])
    assert_measures(green, error, exact, 0.015, slack=1e-6)
    tenth = len(green) // 10
    assert error[tenth] < 0.1 * abs(exact[tenth])


def test_the_ratio_of_a_long_segment_does_not_overflow():
    """With G = 0 each flipped field multiplies the determinant by 1 + Δ. At U = 16 and β = 40 it reaches this size."""
    points = 200
    deltas = np.full(points, np.expm1(12.0))
    sign, logarithm, _, _ = flip_segments(np.zeros((points, points)), deltas, np.array([0]), np.array([[100]]))[:, 0, 0]
    assert (sign, logarithm) == pytest.approx((1, 1200))
