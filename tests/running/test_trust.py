"""A result that cannot be trusted ends with status 3, and a sound one has no warning."""

import numpy as np
import pytest

import dcaqmc
from dcaqmc.results.jackknife import in_batches
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.options import Options
from support import EXACT_CLUSTERS, assert_measures, run_dca, write_input

ATOM = {"U": 4, "beta": 2, "mu": -1, "embedding": "none", "lattice": "chain", "solver": "ct-aux"}


def test_an_acausal_self_energy_ends_with_status_3_also_when_it_is_run_again(folder):
    name = write_input("x.nml", U=8, beta=4, slices=4, mu=-2, nc=4, iterations=0)
    for finished in (run_dca(name), run_dca(name)):
        assert finished.returncode == 3 and "the self-energy is not causal" in finished.stdout
    assert "not causal" in dcaqmc.open_result("x.nc").doubts[0]


def test_a_few_added_sweeps_change_neither_the_errors_nor_the_warnings(solve, folder):
    keys = {"U": 6, "beta": 4, "filling": 0.9, "sweeps": 500, "slices": 24, "output": "x.nc"}
    first = solve(**keys, final_sweeps=2000)
    for added in range(1, 6):
        last = solve(**keys, final_sweeps=2000 + 4 * added)
    assert first.warnings == last.warnings == []
    assert last.error("double_occupancy") == pytest.approx(first.error("double_occupancy"), rel=0.3)


def test_bins_that_are_shorter_than_the_chains_memory_give_the_errors_of_long_ones(solve):
    keys = {"U": 8, "beta": 4, "slices": 32, "passes": 1, "iterations": 0, "final_sweeps": 8192, "mu": -3}
    long, short = (solve(**keys, bins=bins) for bins in (32, 2048))
    assert short.attributes["correlated_bins"] > 2 and short.doubts == []
    assert short.error("double_occupancy") == pytest.approx(long.error("double_occupancy"), rel=0.35)


def test_a_run_that_is_shorter_than_the_chains_memory_is_doubted_and_so_are_its_spectra(solve):
    """Without flips of whole sites the moments take tens of sweeps to turn. Seven seeds in ten show it."""
    keys = {"U": 12, "beta": 4, "nc": 4, "slices": 48, "passes": 1, "site_flips": False, "final_sweeps": 64}
    results = (solve(**keys, iterations=0, seed=seed) for seed in range(8))
    doubted = next(result for result in results if any("bins are correlated" in doubt for doubt in result.doubts))
    assert set(doubted.doubts) <= set(continue_file(doubted.path, Options(resamples=2, points=61)).warnings)


def test_batches_of_correlated_bins_have_the_variance_of_the_mean():
    """Each bin is the mean of four numbers, of which it shares three with the next."""
    noise = np.random.default_rng(0).normal(size=(256, 2000))
    bins = sum(np.roll(noise, shift, axis=0) for shift in range(4)) / 4
    deviations = (bins - bins.mean(axis=0)) / np.sqrt(256 * 255)
    variances = [(in_batches(deviations, length) ** 2).sum(axis=0).mean() * 256 for length in (1, 32)]
    assert variances == pytest.approx([0.25, 1], rel=0.07)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("sweeps", [2, 16])
def test_no_bin_is_empty_however_few_the_sweeps(solve, sweeps):
    for seed in range(2):
        result = solve(U=2, beta=1, solver="ct-aux", sweeps=sweeps, seed=seed, iterations=4)
        assert result["bin_weight"].min() > 0 and result["sign"] == pytest.approx(1)
        assert all(np.isfinite(variable.values).all() for variable in result.variables.values())


@pytest.mark.parametrize("keys", [{}, {"two_particle": True, "frequencies": 2}, {"disorder": 1}], ids=str)
def test_a_stopped_run_finishes_with_what_it_has_once_final_sweeps_is_lowered(solve, folder, keys):
    keys = ATOM | keys | {"output": "x.nc", "sweeps": 200}
    with pytest.raises(dcaqmc.Stopped):
        solve(**keys, final_sweeps=10**6, walltime=1)
    result = solve(**keys, final_sweeps=200, walltime=60)
    assert 200 <= result["bin_sweeps"].sum() < 10**5
    assert result["bin_weight"].min() > 0
    if "disorder" not in keys:
        assert result["bin_sweeps"].sum() > 300
        # Control variates cancel all of the atom's noise to first order. What is left falls as 1/sweeps.
        exact = EXACT_CLUSTERS["atom"]["continuum"]["density"]
        assert_measures(result["density"], result.error("density"), exact, 2e-3, slack=1 / result["bin_sweeps"].sum())
