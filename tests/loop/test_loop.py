import numpy as np
import pytest

from dcaqmc.analysis.limits.extrapolation import extrapolate
from dcaqmc.loop.host import Host
from dcaqmc.solvers.hirsch_fye.transform import self_energy
from dcaqmc.tally import SERIES, has_sign
from support import EXACT_CLUSTERS, assert_measures, keys_of_cluster, places, settings_of


def test_free_electrons_are_exact(solve):
    result = solve(U=0, beta=5, filling=0.8, tprime=-0.3, nc=10, slices=10, sweeps=8)
    x, y = np.meshgrid(*[np.cos((np.arange(200) + 0.5) * np.pi / 200)] * 2)
    energies = -2 * (x + y) + 1.2 * x * y
    occupation = 1 / (1 + np.exp(5 * (energies - result["mu"])))
    assert np.abs(result["sigma"]).max() < 1e-7 and result.attributes["converged"]
    assert 2 * occupation.mean() == pytest.approx(0.8, abs=3e-6)
    assert result["double_occupancy"] == pytest.approx(0.16, abs=3e-6)
    assert result["energy"] == pytest.approx(2 * (energies * occupation).mean(), abs=1e-5)


def test_exact_data_of_the_atom_give_its_self_energy():
    case = EXACT_CLUSTERS["atom"]
    host = Host(settings_of(**keys_of_cluster(case), slices=16))
    g_tau = host.grid.closed(np.array([case["at_step"]["g_tau"]]))
    sigma = self_energy(host, host.bath(host.no_self_energy()), g_tau, "cubic")[0, :, :8]
    np.testing.assert_allclose(
        sigma,
        np.array(case["continuum"]["sigma_re"]) + 1j * np.array(case["continuum"]["sigma_im"]),
        atol=1e-4,
    )


@pytest.mark.long
def test_extrapolation_reaches_the_continuum_of_a_tilted_cluster(solve):
    case = EXACT_CLUSTERS["square5_tilted"]
    scan, exact = solve(**keys_of_cluster(case), slices=[12, 16, 24], final_sweeps=6000), case["continuum"]
    rows = np.s_[0, places(scan["K"], case["K"]), :2]
    for part, name in ((np.real, "sigma_re"), (np.imag, "sigma_im")):
        value, error = part(scan["sigma_extrapolated"][rows]), part(scan.error("sigma_extrapolated")[rows])
        assert_measures(value, error, np.array(exact[name])[:, :2], 0.015)
    for name in ("density", "double_occupancy", "kinetic_energy"):
        assert_measures(scan[f"{name}_extrapolated"], scan.error(f"{name}_extrapolated"), exact[name], 4e-3)


def test_dmft_gives_the_published_self_energy(solve):
    """ana_cont's tutorial data, square_U2_b5."""
    scan = solve(U=2, beta=5, slices=[20, 40], sweeps=3000)
    sigma, error = scan["sigma_extrapolated"][0, 0, :3].imag, scan.error("sigma_extrapolated")[0, 0, :3].imag
    assert_measures(sigma, np.hypot(error, 6e-5), [-0.07325, -0.11118, -0.11898], 5e-4)
    assert not scan["mu"].any() and np.abs(scan["density"] - 1).max() < 1e-9


@pytest.mark.long
def test_a_doped_run_keeps_the_tail_and_is_self_consistent(solve):
    result = solve(U=6, beta=3, filling=0.85, nc=5, slices=18, sweeps=1500, mixing=0.8)
    sigma, omega, half = result["sigma"], result["omega_n"], result["density"] / 2
    assert result.attributes["converged"] and sigma.imag.max() < 0
    assert_measures(result["density"], result.error("density"), 0.85, 3e-3)
    np.testing.assert_allclose(sigma[:, -1].real, 6 * (half - 0.5), atol=0.02)
    np.testing.assert_allclose(sigma[:, -1].imag * omega[-1], -36 * half * (1 - half), rtol=0.05)
    lattice = Host(result.settings).coarse_grain(sigma, result["mu"])
    assert np.abs(lattice / result["g_omega"] - 1).max() < 0.01
    assert result.error("mu") > 0 and 0 < result["density_bath_err"] < result.error("density")


def test_attraction_mirrors_repulsion_at_half_filling(solve):
    repulsive, attractive = (solve(U=interaction, beta=3, nc=4, slices=12, sweeps=1000) for interaction in (4, -4))
    error = np.hypot(repulsive.error("double_occupancy"), attractive.error("double_occupancy"))
    assert_measures(attractive["double_occupancy"], error, 0.5 - repulsive["double_occupancy"], 4e-3)
    error = np.hypot(repulsive.error("sigma").imag, attractive.error("sigma").imag)[:, 0]
    assert_measures(attractive["sigma"][:, 0].imag, error, repulsive["sigma"][:, 0].imag, 0.02)


def test_the_chemical_potential_stays_inside_a_gap():
    host = Host(settings_of(U=20, beta=40, tprime=0.1, slices=8))
    for shift in (0.0, 0.3):
        sigma = (shift + 100 / (1j * host.grid.omega))[None]
        assert abs(host.chemical_potential(sigma) - shift) < 6
        assert host.density(host.coarse_grain(sigma, host.chemical_potential(sigma))) == pytest.approx(1, abs=2e-6)


@pytest.mark.parametrize("filling", [0.01, 1.99])
def test_the_chemical_potential_reaches_the_band_edges(filling):
    host = Host(settings_of(U=0, beta=10, filling=filling, lattice="chain"))
    energies = -2 * np.cos(np.linspace(0, 2 * np.pi, 500, endpoint=False))
    mu = host.chemical_potential(host.no_self_energy())
    assert np.mean(2 / (1 + np.exp(10 * (energies - mu)))) == pytest.approx(filling, abs=3e-6)


def test_an_earlier_result_is_a_better_start_than_zero(solve):
    keys = {"U": 6, "filling": 0.9, "nc": 4, "sweeps": 400}
    warm = solve(**keys, beta=2.5, slices=10)
    carried, cold = (solve(**keys, beta=3, slices=15, iterations=1, start=start) for start in (warm.path, "zero"))
    assert carried["history_change"][0] < 0.25 * cold["history_change"][0]
    assert not cold.attributes["converged"] and "not converged" in cold.attributes["warnings"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"U": 8, "beta": 4, "slices": 4}, "too coarse"),
        ({"U": 14, "beta": 20, "slices": 128, "final_sweeps": 100}, "errors of zero"),
        ({"U": 8, "beta": 4, "slices": 4, "mu": -2, "nc": 4}, "not causal"),
        ({"U": 8, "beta": 4, "slices": 32, "passes": 1, "warmup": 2, "final_sweeps": 256}, "warm-up"),
        (
            {"lattice": "triangular", "U": 6, "beta": 4, "slices": 16, "mu": 0.5, "nc": 9, "embedding": "none"}
            | {"final_sweeps": 512},
            "average sign",
        ),
    ],
)
def test_warnings(solve, keys, words):
    assert words in solve(**{"iterations": 0, **keys}).attributes["warnings"]


def test_a_sign_that_rests_on_one_group_of_bins_is_none():
    moments = np.zeros((64, len(SERIES), len(SERIES)))
    moments[:4, 0, 1] = 1
    assert not has_sign({"moments": moments})
    moments[-1, 0, 1] = 1
    assert has_sign({"moments": moments})


def test_a_sound_run_has_no_warning(solve):
    assert solve(U=4, beta=2, nc=4, filling=0.9, sweeps=800).warnings == []


def test_a_curved_series_is_not_forced_onto_a_line():
    steps = np.array([0.1, 0.2, 0.3, 0.4])
    line, curve = (extrapolate(steps, 1 + 2 * steps**2 + bend * steps**4, np.full(4, 1e-4)) for bend in (0, 5))
    assert (line.value, line.slope, line.chi2) == pytest.approx((1, 2, 0), abs=1e-9)
    assert line.error == pytest.approx(
        1e-4 * np.sqrt(np.linalg.inv(np.vander(steps**2, 2).T @ np.vander(steps**2, 2))[1, 1])
    )
    assert curve.value == pytest.approx(1) and curve.probability < 1e-6 and curve.error > 10 * line.error
