import numpy as np
import pytest

from dcaqmc import open_result
from dcaqmc.analysis.lattice import analyse
from dcaqmc.analysis.limits.extrapolation import extrapolate
from dcaqmc.analysis.two_particle.summary import instability_warnings
from dcaqmc.log import Log
from dcaqmc.results.netcdf import Contents
from support import EXACT_CLUSTERS, analysed, assert_measures, keys_of_cluster, places, run_dca

FORM_FACTORS = {
    "s": lambda x, y: 1,
    "extended_s": lambda x, y: np.cos(x) + np.cos(y),
    "p": lambda x, y: np.sin(x),
    "d": lambda x, y: np.cos(x) - np.cos(y),
}


def lindhard(first, second, beta):
    """(f(a) − f(b))/(b − a), in a form that is finite at a = b."""
    gap = beta * (first - second) / 2
    return beta / 4 * np.sinc(1j * gap / np.pi).real / (np.cosh(beta * first / 2) * np.cosh(beta * second / 2))


@pytest.mark.parametrize("keys", [{"nc": 1}, {"nc": 5}, {"nc": 4, "tperp": 0.3}])
def test_free_electrons_give_the_bubbles_of_the_lattice(solve, keys):
    found = analysed(
        solve(U=0, beta=2, mu=-0.7, tprime=-0.2, slices=8, sweeps=2, final_sweeps=2, two_particle=True, **keys)
    )
    x, y, z = np.meshgrid(*[np.arange(count) * 2 * np.pi / count for count in (48, 48, 24 if "tperp" in keys else 1)])

    def energy(x, y, z):
        planar = -2 * (np.cos(x) + np.cos(y)) + 0.8 * np.cos(x) * np.cos(y)
        return planar - 2 * keys.get("tperp", 0) * (np.cos(x) - np.cos(y)) ** 2 * np.cos(z) + 0.7

    def bubble(q, qz):
        return 2 * lindhard(energy(x, y, z), energy(x + q[0], y + q[1], z + qz), 2).mean()

    heights = found["Qz"] if "Qz" in found else np.zeros(len(found["Q"]))
    for name in ("chi_spin", "chi_charge"):
        np.testing.assert_allclose(
            found[name], [bubble(*pair) for pair in zip(found["Q"], heights, strict=True)], rtol=1e-4
        )
    np.testing.assert_allclose(found["path_chi_spin"], [bubble(q, heights[-1]) for q in found["path_Q"]], rtol=1e-4)
    assert found["chi_af"] == pytest.approx(bubble([np.pi] * 2, np.pi), rel=1e-4)
    for ending, q in (("", 0), ("_corner", np.pi)):
        pairs = lindhard(energy(x, y, z), -energy(q - x, q - y, q - z), 2)
        for shape, factor in FORM_FACTORS.items():
            for parity in ("", "_odd"):
                assert found[f"chi_pair_{shape}{parity}{ending}"] == pytest.approx(
                    (factor(x, y) ** 2 * pairs).mean(), rel=1e-4
                )
    assert np.abs(found["eigenvalue"]).max() < 1e-3


@pytest.mark.parametrize(
    ("lattice", "sites", "dimension"), [("chain", 3, 1), pytest.param("cubic", 1, 3, marks=pytest.mark.long)]
)
def test_free_electrons_in_other_dimensions(solve, lattice, sites, dimension):
    keys = {"U": 0, "beta": 1, "mu": -0.7, "slices": 4, "sweeps": 2, "final_sweeps": 2, "two_particle": True}
    found = analysed(solve(lattice=lattice, nc=sites, **keys))
    k = np.stack(np.meshgrid(*[np.arange(20) * np.pi / 10] * dimension), axis=-1)
    energies = [0.7 - 2 * np.cos(k + q).sum(axis=-1) for q in found["path_Q"]]
    np.testing.assert_allclose(
        found["path_chi_spin"], [2 * lindhard(energies[0], each, 1).mean() for each in energies], rtol=1e-4
    )


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("square4_half", marks=pytest.mark.long),
        pytest.param("square4_attractive", marks=pytest.mark.long),
        "square5_tilted",
    ],
)
def test_isolated_clusters(solve, name):
    """`make validate` has all the clusters, with smaller errors."""
    case = EXACT_CLUSTERS[name]
    scan = solve(**keys_of_cluster(case), slices=[10, 20], final_sweeps=7500, two_particle=True, frequencies=5)
    points, exact = [analysed(point) for point in scan.points()], case["continuum"]
    rows = places(points[0]["Q"], case["K"])
    expected = {name: (rows, exact[name]) for name in ("chi_spin", "chi_charge")}
    expected |= {f"chi_pair_{shape}": ((), value) for shape, value in exact["chi_pair"].items()}
    for name, (index, value) in expected.items():
        fit = extrapolate(scan["dtau"], *np.swapaxes([(point[name], point.error(name)) for point in points], 0, 1))
        assert_measures(fit.value[index] / value, fit.error[index] / value, 1, 0.06, sigmas=4, slack=0.02)


@pytest.mark.long
def test_the_charge_susceptibility_is_the_compressibility(solve):
    keys = {"U": 4, "beta": 2, "nc": 4, "slices": 16, "sweeps": 3000, "probes": 2}
    found = analysed(solve(**keys, mu=-1.5, final_sweeps=15000, two_particle=True, momenta=[0, 0]))
    low, high = (solve(**keys, mu=mu, seed=seed) for seed, mu in enumerate((-1.8, -1.2), start=2))
    slope, error = (
        (high["density"] - low["density"]) / 0.6,
        np.hypot(high.error("density"), low.error("density")) / 0.6,
    )
    assert_measures(found["chi_charge"][0], np.hypot(error, found.error("chi_charge")[0]), slope, 4e-3)
    assert np.isnan(found["chi_af"]) and not found["chi_af_unstable"]


@pytest.mark.long
def test_dmft_orders_at_the_published_temperature_and_says_so(folder, solve):
    """DCore's tutorial has T_N ≈ 0.23 at U = 4. `make validate` removes the time step's error."""
    scan = solve(U=4, beta=[2, 3, 3.5, 4, 5], dtau=0.125, sweeps=2000, two_particle=True, probes=0)
    finished = run_dca("lattice", scan.path)
    found, coldest = open_result(scan.path.with_suffix(".lattice.nc")), scan.points()[-1].path
    for name in ("t_neel", "t_neel_eigenvalue"):
        assert_measures(found[name], found.error(name), 0.23, 0.015, sigmas=3, slack=0.01)
    assert np.isnan(found["t_c"]) and "do not support a transition" in finished.stdout
    assert "past an instability (spin corner s" in run_dca("lattice", coldest).stdout
    ordered = open_result(coldest.with_suffix(".lattice.nc"))
    assert np.isnan(ordered["chi_af"]) and np.nanmin(ordered["path_chi_spin"]) > 0
    vector = ordered["eigenvector"][list(ordered["mode_label"]).index("spin corner s")]
    assert np.all(vector.real > 0)


def test_the_antiferromagnets_eigenvalue_reaches_one_at_the_published_temperature(solve):
    """DCore's tutorial has T_N ≈ 0.23 at U = 4. At twice that the eigenvalue is still positive, and well below 1."""
    keys = {"dtau": 0.125, "sweeps": 500, "final_sweeps": 3000, "probes": 0, "frequencies": 8}
    scan = solve(U=4, temperature=[0.5, 0.26, 0.2], two_particle=True, **keys)
    analyse(scan, "cumulant", Log(speaks=False))
    found = open_result(scan.path.with_suffix(".lattice.nc"))
    assert_measures(found["t_neel_eigenvalue"], found.error("t_neel_eigenvalue"), 0.23, 0.015, sigmas=3, slack=0.01)
    assert found["leading_order"] == "af" and 0.6 < found["eigenvalue_af"][found["temperature"].argmax()] < 0.9


def test_a_file_without_two_particle_data_names_the_key(folder, solve):
    finished = run_dca("lattice", solve(U=1, beta=1, sweeps=20, iterations=1).path)
    assert "warning: not converged" in finished.stdout
    assert finished.returncode == 0 and "two_particle = .true." in finished.stdout


@pytest.mark.parametrize(("sites", "words"), [(1, "past an instability"), (4, "an artefact")])
def test_a_divergence_between_cluster_momenta_is_certain_only_with_a_local_vertex(sites, words):
    contents = Contents()
    contents.add("mode_label", "mode", ["spin corner s"], "")
    contents.add("eigenvalue", "mode", [0.9], "")
    contents.add("chi_spin_unstable", "q", [False] * sites + [True], "")
    contents.add("path_chi_spin_unstable", "path_q", [False, True], "")
    (warning,) = instability_warnings(contents, sites)
    assert words in warning and "path_chi_spin" in warning
