"""The noise that the loop leaves in the bath: averaging it down, and carrying the rest into the errors."""

import numpy as np
import pytest

from dcaqmc.loop.bath_modes import probe_bath
from dcaqmc.loop.bath_noise import BathNoise
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.restart import get_state
from dcaqmc.running.point import Point
from dcaqmc.tally import signs_of
from support import analysed

DOPED = {"U": 4, "beta": 2, "filling": 0.8, "slices": 8}


def scatter_over_error(values, errors):
    return np.std(values, ddof=1) / np.sqrt(np.mean(np.square(errors)))


def test_reported_errors_match_the_scatter_of_seeds_when_the_bath_is_noisy(solve):
    """With 16 times the sweeps of an iteration, the final bins alone would give far too small an error."""
    results = [solve(**DOPED, sweeps=400, final_sweeps=6400, bins=32, seed=seed) for seed in range(24)]
    density, whole, bath = (
        np.array([result[name] for result in results]) for name in ("density", "density_err", "density_bath_err")
    )
    assert 0.6 < scatter_over_error(density, whole) < 1.5
    assert scatter_over_error(density, np.sqrt(whole**2 - bath**2)) > 1.8


def test_averaging_lowers_the_noise_in_the_bath_and_its_reported_error(solve):
    scatter = {}
    for average in (2, 20):
        results = [solve(**DOPED, sweeps=200, bins=16, warmup=8, average=average, seed=seed) for seed in range(16)]
        mu, error = (np.array([result[name] for result in results]) for name in ("mu", "mu_err"))
        assert 0.5 < scatter_over_error(mu, error) < 1.7
        scatter[average] = mu.std()
    assert scatter[20] < 0.6 * scatter[2]


def test_the_averaged_iterations_follow_convergence_and_make_the_bath(solve):
    short = solve(**DOPED, sweeps=200)
    count = len(short["history_mu"])
    long = solve(**DOPED, sweeps=200, average=7, iterations=count)
    assert long.attributes["converged"] and len(long["history_mu"]) == count + 5
    assert np.array_equal(long["history_mu"][:count], short["history_mu"])
    np.testing.assert_allclose(get_state(long).sigma[:, :4], long["history_sigma"][-7:].mean(axis=0), atol=1e-12)


def test_the_error_of_mu_is_carried_into_a_susceptibility(solve):
    """The atom's bath is its μ alone, and its χ_spin is known at any μ: β × the weight of single occupation."""
    keys = {"t": 0, "U": 1, "beta": 2, "filling": 0.5, "slices": 8, "embedding": "none", "two_particle": True}
    result = solve(**keys, sweeps=24000, final_sweeps=6000)

    def susceptibility(mu):
        single = 2 * np.exp(2 * (mu + 0.5))
        return 2 * single / (1 + single + np.exp(4 * mu))

    (probed,) = result["two_particle_probe_mu"]
    slope = (susceptibility(probed) - susceptibility(result["mu"])) / (probed - result["mu"])
    assert analysed(result)["chi_spin_bath_err"][0] == pytest.approx(slope * result["mu_err"], rel=0.2)


def test_probes_keep_the_symmetry_and_the_causality_of_the_bath(solve):
    result = solve(U=8, beta=4, nc=4, slices=24, sweeps=100)
    host, state = Host(result.settings), get_state(result)
    bath, partners = host.bath(state.sigma), host.cluster.sums[host.cluster.corner]
    assert state.probes
    for index in range(len(state.probes)):
        green = probe_bath(host, bath, state.modes, index).green
        assert np.array_equal(green, -green[partners].conj()) and green.imag.max() < 0
        assert 0.05 < np.abs(green / bath.green - 1).max() < 0.26


def test_a_missed_filling_enlarges_the_errors(solve):
    result = solve(U=4, beta=2, filling=0.8, slices=8, sweeps=400)
    host, state = Host(result.settings), get_state(result)
    final = Estimate(host, result.settings, host.bath(state.sigma), state.final)
    on_target, missed = (
        BathNoise(host, result.settings.replace(filling=final["density"] + miss), state, final)
        for miss in (0, 4 * result.error("density"))
    )
    assert np.hypot(missed.error("density"), final.error("density")) == pytest.approx(2 * result.error("density"))
    assert missed.error("mu") / on_target.error("mu") == pytest.approx(
        missed.error("density") / on_target.error("density")
    )


def test_a_probe_without_a_sign_costs_only_the_error_of_the_bath(solve, monkeypatch):
    sample = Point.sample

    def spoiled(self, ensemble, label, rows=None):
        bins = sample(self, ensemble, label, rows)
        if label.startswith("probe 2"):
            signs_of(bins)[:] = 0
        return bins

    monkeypatch.setattr(Point, "sample", spoiled)
    result = solve(**DOPED, sweeps=100, two_particle=True)
    assert result["density_bath_err"] == 0 and "leave out the noise in the bath" in result.attributes["warnings"]
    found = analysed(result)
    assert found["chi_af_bath_err"] == 0 < found["chi_af_err"]
