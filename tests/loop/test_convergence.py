"""The loop finds the fixed point on defaults, and says so only when it has."""

import numpy as np
import pytest

from dcaqmc.loop.iteration import Loop
from dcaqmc.running.report import GAP_LINE
from support import assert_measures, run_dca, write_input
from validation.convergence import CASES, ORBITAL_CASES, STARTS, comparisons


def assert_on_target(result, largest_error):
    assert result.attributes["converged"]
    assert_measures(result["density"], result.error("density"), result.settings.model.filling, largest_error)


@pytest.mark.parametrize("keys", [keys for keys in CASES if keys["beta"] * keys["nc"] <= 2 or not keys["U"]], ids=str)
def test_a_slice_of_the_survey(solve, keys):
    results = [solve(**keys, start=start, seed=seed) for seed, start in enumerate(STARTS)]
    assert [str(row) for row in comparisons(keys, *results) if not row.agrees] == []


@pytest.mark.long
def test_a_band_insulator_has_one_answer(solve):
    keys = next(keys for keys in ORBITAL_CASES if keys.get("tperp") == 5) | {"slices": 20, "sweeps": 800}
    results = [solve(**keys, start=start, seed=seed) for seed, start in enumerate(STARTS)]
    assert [str(row) for row in comparisons(keys, *results) if not row.agrees] == []
    assert all(0.2 < result["mu"] < 2.2 and result.attributes["mu_in_gap"] for result in results)


def test_the_attractive_model_converges_at_fixed_filling(solve):
    """The reference is plain iteration with a mixing of 0.4."""
    result = solve(U=-4, beta=2, filling=0.875)
    assert_on_target(result, 3e-3)
    assert_measures(result["mu"], np.hypot(result.error("mu"), 0.005), -0.184, 0.007, sigmas=3.5)
    assert_measures(result["double_occupancy"], np.hypot(result.error("double_occupancy"), 0.003), 0.299, 0.004)


@pytest.mark.parametrize(
    "keys",
    [
        {"U": -8, "beta": 4, "filling": 0.5},
        {"U": -6, "beta": 4, "filling": 0.875, "start": "zero"},
        {"U": -4, "beta": 2, "filling": 0.875, "nc": 4},
        {"U": -3, "beta": 2, "filling": 1.3, "nc": 5, "sweeps": 500, "mixing": 0.5},
    ],
    ids=str,
)
def test_attraction_of_any_strength_reaches_its_filling_in_a_few_iterations(solve, keys):
    result = solve(**keys)
    assert_on_target(result, 4e-3)
    assert len(result["history_mu"]) <= 12


@pytest.mark.long
def test_a_slow_loop_does_not_stop_early(solve):
    """The reference is the mean of 50 plain iterations. Stopping early gave μ = −1.64 and n = 0.886."""
    results = [solve(U=8, beta=8, filling=0.9, mixing=0.5, seed=seed) for seed in range(3)]
    for result in results:
        assert_on_target(result, 1e-3)
    mu, error = np.mean([(result["mu"], result.error("mu")) for result in results], axis=0)
    assert_measures(mu, np.hypot(error / 3**0.5, 0.005), -1.527, 0.015, sigmas=3.5)


@pytest.mark.long
def test_a_mott_insulator_has_one_answer_and_says_how_it_was_chosen(solve, capsys):
    keys = {"U": 16, "beta": 4, "filling": 1, "tprime": -0.3}
    doped = solve(**keys | {"filling": 0.9}, sweeps=400)
    results = [solve(**keys, start=start, quiet=False) for start in ("perturbation", "zero", doped.path)]
    assert capsys.readouterr().out.count(GAP_LINE) == 3
    for result in results:
        assert result.attributes["converged"] and result.attributes["mu_in_gap"]
        assert abs(result["mu"]) < 0.5  # the gap reaches to about ±5
        for name, part, largest in (("mu", np.real, 0.15), ("sigma", np.imag, 5)):
            ours, first = ([np.ravel(part(x))[0] for x in (one[name], one.error(name))] for one in (result, results[0]))
            assert_measures(ours[0], np.hypot(ours[1], first[1]), first[0], largest)


def test_mu_finds_the_middle_of_a_mott_gap_from_its_edge(solve):
    """The chain is symmetric between particles and holes about its level of 0.7. The gap reaches ±4 from there."""
    keys = {"hoppings": {(0,): [[0.7]], (1,): [[-1]], (-1,): [[-1]]}, "U": 12, "beta": 4, "sweeps": 800}
    doped = solve(**keys, filling=0.9, iterations=4, probes=0)
    result = solve(**keys, filling=1, start=doped.path)
    assert doped["mu"] < -2 and result.attributes["mu_in_gap"]
    assert_measures(result["mu"], result.error("mu"), 0.7, 0.15, slack=0.02)


def test_a_metal_at_a_whole_filling_is_not_taken_for_a_gap(solve):
    result = solve(U=3, beta=6, filling=1, tprime=-0.3)
    assert_on_target(result, 5e-4)
    assert not result.attributes["mu_in_gap"]


@pytest.mark.long
def test_the_start_chooses_between_a_metal_and_an_insulator_that_coexist(solve):
    """They coexist only over some 0.3 in U. The insulator's gain is 0.9, so its loop may be too slow to judge."""
    keys = {"beta": 25, "mu": 0, "slices": 160, "sweeps": 1000}
    starts = ["perturbation", solve(**keys, U=11).path]
    metal, insulator = (solve(**keys, U=9.85, start=start) for start in starts)
    assert metal.attributes["converged"]
    assert insulator.attributes["converged"] or "the loop is too slow to judge" in insulator.attributes["warnings"]
    assert insulator["sigma"][0, 0].imag < 5 * metal["sigma"][0, 0].imag < 0


def test_a_swinging_loop_converges_on_target(solve):
    assert_on_target(solve(U=100, beta=1, filling=0.8, precision="double"), 0.05)


def test_a_missed_filling_ends_with_status_3_and_its_cause(folder):
    finished = run_dca(write_input("x.nml", U=-8, beta=4, filling=0.7, start="zero", iterations=1, mixing=0.1))
    assert finished.returncode == 3 and "misses the filling 0.7" in finished.stdout


def test_a_loop_that_is_wrongly_taken_for_converged_is_caught_by_its_result(solve, monkeypatch):
    keys = {"U": 8, "beta": 4, "filling": 0.9, "start": "zero", "mixing": 0.1, "sweeps": 700}
    honest = Loop._surprise
    monkeypatch.setattr(Loop, "_surprise", lambda loop, at: honest(loop, at) if len(loop.state.history) > 2 else 0)
    result = solve(**keys)
    assert abs(result["history_density"][1] - 0.9) > 0.01
    assert_on_target(result, 2e-3)


def test_a_loose_tolerance_stops_a_noiseless_loop_sooner_and_within_it(solve):
    keys = {"U": 0, "beta": 8, "filling": 0.7, "disorder": 5, "distribution": "binary"}
    loose, tight = (solve(**keys, tolerance=tolerance) for tolerance in (1e-2, 1e-8))
    assert len(loose["history_mu"]) < len(tight["history_mu"])
    assert 1e-8 < np.abs(loose["g_omega"] / tight["g_omega"] - 1).max() < 2e-2


def test_less_mixing_takes_a_shorter_first_step(solve):
    steps = [
        np.diff(solve(U=6, beta=3, filling=0.8, start="zero", mixing=mixing, iterations=2)["history_mu"])[0]
        for mixing in (0.1, 0.2)
    ]
    assert steps[1] == pytest.approx(2 * steps[0], rel=0.05)
