"""A loop is called converged only where its probes show how slow it is."""

import numpy as np
import pytest

from dcaqmc.loop import slowness
from dcaqmc.loop.bearing import Bearing
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.restart import get_state
from dcaqmc.results.state import Visit
from dcaqmc.solvers.table import solver_of
from support import assert_measures, run_dca, write_input
from validation.calibration_inputs import TWO_BANDS


def with_gain(state, gain, louder=1):
    """The first pair of probes, as a loop with that gain would answer them, and with more noise."""
    one, other = state.probe_visits[:2]
    residual = np.append(0, (gain - 1) * (one.unknowns - other.unknowns) / 2)
    state.probe_visits = [
        Visit(one.unknowns, residual, louder * one.noise),
        Visit(other.unknowns, -residual, louder * other.noise),
    ]
    return state


def test_a_gain_that_the_noise_hides_is_not_taken_for_zero(solve):
    result = solve(U=2, beta=4, sweeps=400)
    host, state = Host(result.settings), get_state(result)
    bearing = Bearing(host, state, Estimate(host, solver_of(result.settings), state.final))
    measured = slowness.gains_of(bearing, state)[0]
    assert_measures(measured.value, measured.error, 0, 0.15, slack=0.1)  # at weak coupling Σ hardly feels the bath
    assert slowness.unsure_gain(bearing, with_gain(get_state(result), 0.2)) is None
    assert slowness.unsure_gain(bearing, with_gain(get_state(result), 1.0)).value == pytest.approx(1)
    hidden = with_gain(get_state(result), 0.2, louder=0.5 / measured.error)
    assert slowness.unsure_gain(bearing, hidden).value == pytest.approx(0.2, abs=0.05)


def test_a_loop_whose_gain_stays_unsure_ends_with_status_3(solve, monkeypatch):
    monkeypatch.setattr(slowness.Gain, "is_clear_of_one", lambda *_: False)
    result = solve(U=2, beta=4, sweeps=200, iterations=5)
    assert not result.attributes["converged"] and "too slow to judge" in result.warnings[-1]
    assert get_state(result).probe_effort >= 9


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 3, 6])
def test_a_spinodal_is_not_taken_for_converged_on_the_way(folder, seed):
    """Plain iteration with six times the sweeps settles at Im Σ = −3.5(3), with a gain of 0.85 to 0.9.

    An insulator coexists with that metal, and the noise may carry a run there.
    """
    finished = run_dca(write_input("x.nml", U=9.9, beta=20, slices=200, iterations=12, seed=seed))
    (line,) = [line for line in finished.stdout.splitlines() if "(0,0)pi" in line]
    assert finished.returncode == 3 or float(line.split()[-1].split("(")[0]) < -3.2


@pytest.mark.long
def test_a_nearly_localised_band_has_the_self_energy_of_a_segment_solver(solve):
    result = solve(**TWO_BANDS.keys, seed=5)
    value, error = TWO_BANDS.known["Im Sigma(K0, orbital 2, w0)"]
    assert result.attributes["converged"]
    assert_measures(result["sigma"][0, 1, 1, 0].imag, np.hypot(result.error("sigma")[0, 1, 1, 0].imag, error), value, 1)


def test_short_probes_of_a_loop_that_may_be_slow_must_show_more():
    assert slowness.Gain(0.2, 0.22, 1).is_clear_of_one(False)
    assert not slowness.Gain(0.51, 0.13, 1).is_clear_of_one(False)  # at a spinodal, whose true gain is 0.78
    assert slowness.Gain(0.66, 0.05, 1).is_clear_of_one(False)
    assert slowness.Gain(0.65, 0.09, 1).is_clear_of_one(True)
    assert not slowness.Gain(1.4, 0.05, 1).is_clear_of_one(True)


@pytest.mark.long
def test_probes_that_were_taken_on_the_way_do_not_set_the_errors(solve):
    """The loop crosses from a metal to an insulator, where the gain is 0.66. Seeds scatter by 0.8 in Im Σ(iπT)."""
    for seed in (1, 7):
        result = solve(U=10, beta=6, solver="ct-aux", seed=seed)
        assert result.attributes["converged"] and 0.55 < result.error("sigma")[0, 0].imag < 1.5


def test_a_loop_that_pulls_back_on_one_side_only_is_judged_by_the_other(solve):
    result = solve(U=2, beta=4, sweeps=400)
    host, state = Host(result.settings), with_gain(get_state(result), 0.0)
    bearing = Bearing(host, state, Estimate(host, solver_of(result.settings), state.final))
    assert slowness.unsure_gain(bearing, state) is None
    one, other = state.probe_visits
    state.probe_visits = [one, Visit(other.unknowns, bearing.residual, other.noise)]
    assert slowness.unsure_gain(bearing, state).value == pytest.approx(1)
