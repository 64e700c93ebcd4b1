"""Susceptibilities at finite transfer frequency and between the cluster's momenta, and the spin's spectra."""

import numpy as np
import pytest

from dcaqmc import open_result
from dcaqmc.analysis.two_particle.densities import Densities, Equation
from dcaqmc.analysis.two_particle.dynamics import Dynamics
from dcaqmc.analysis.two_particle.interpolation import Cases, fourier_weights, interpolated
from dcaqmc.analysis.two_particle.momenta import Transfer
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import Cluster, cluster_of
from dcaqmc.log import Log
from dcaqmc.maxent.grid import frequency_grid, quadrature_weights
from dcaqmc.plots.spin_path import spin_path
from dcaqmc.plots.view import View
from dcaqmc.results.netcdf import write_netcdf
from dcaqmc.spectra.options import Options
from dcaqmc.spectra.spin_path import add_spin_path
from support import EXACT_MODELS, analysed, assert_measures, keys_of_model, places, run_dca, settings_of, write_input

FREE = {"U": 0, "beta": 1, "mu": -0.7, "sweeps": 2, "final_sweeps": 2, "two_particle": True, "probes": 0}
CHAIN_OF_TWO = {(0,): [[0.3, -1], [-1, -0.2]], (1,): [[0.2, -0.6], [0, 0]], (-1,): [[0.2, 0], [-0.6, 0]]}


def lindhard(table, q, nu, orbitals):
    """χ[ν] of the summed density of some orbitals, from the bands on a mesh, at the β and μ of `FREE`."""
    k = np.stack(np.meshgrid(*[np.arange(20) * np.pi / 10] * len(q)), axis=-1).reshape(-1, len(q))
    (first, left), (second, right) = (
        np.linalg.eigh(np.tensordot(np.exp(1j * each @ np.array(list(table)).T), np.array(list(table.values())), 1))
        for each in (k, k + q + 1e-7)
    )
    overlaps = np.abs(left[:, orbitals].conj().swapaxes(1, 2) @ right[:, orbitals]) ** 2
    first, second = first[:, :, None] - FREE["mu"], second[:, None] - FREE["mu"] + 1e-6
    steps = (np.tanh(second / 2) - np.tanh(first / 2)) * overlaps
    return [(steps / (second - first + 1j * each)).real.sum() / len(k) for each in nu]


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ({"lattice": "chain", "nc": 3, "slices": 12}, {(1,): [[-1]], (-1,): [[-1]]}),
        ({"nc": 2, "solver": "ct-aux"}, {step: [[-1]] for step in ((1, 0), (-1, 0), (0, 1), (0, -1))}),
        ({"hoppings": CHAIN_OF_TWO, "nc": 3, "slices": 12}, CHAIN_OF_TWO),
        (
            {"lattice": "chain", "hamiltonian": "anderson", "hybridization": 0.8, "ef": -0.3, "slices": 12},
            {(0,): [[-0.3, 0.8], [0.8, 0]], (1,): [[0, 0], [0, -1]], (-1,): [[0, 0], [0, -1]]},
        ),
    ],
)
def test_free_electrons_give_lindhards_function(solve, keys, table):
    """The window is so narrow that it parts in two at the higher transfers."""
    found = analysed(solve(**FREE, **keys, transfers=4, frequencies=2))
    np.testing.assert_allclose(found["nu_n"], 2 * np.pi * np.arange(4))
    for prefix in ("", "path_"):
        orbitals = slice(1 if "ef" in keys else 2)
        exact = [lindhard(table, q, found["nu_n"], orbitals) for q in found[f"{prefix}Q"]]
        for name in (f"{prefix}chi_spin", f"{prefix}chi_charge"):
            np.testing.assert_allclose(found[f"{name}_nu"], exact, rtol=2e-4, atol=2e-5)
            np.testing.assert_allclose(found[f"{name}_nu"][:, 0], found[name], rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        pytest.param("square5_tilted", {"slices": 20}, marks=pytest.mark.long),
        ("honeycomb3", {"solver": "ct-aux"}),
        pytest.param("chain6_doped", {"solver": "ct-aux", "final_sweeps": 24000}, marks=pytest.mark.long),
        pytest.param("triangular6", {"solver": "ct-aux", "final_sweeps": 15000}, marks=pytest.mark.long),
        pytest.param("bilayer3", {"slices": 48}, marks=pytest.mark.long),
        pytest.param("emery2", {"solver": "ct-aux"}, marks=pytest.mark.long),
        pytest.param("two_orbital3", {"final_sweeps": 18000}, marks=pytest.mark.long),
    ],
)
def test_isolated_clusters_at_finite_frequency(solve, name, keys):
    """The result is that of the correlations in time, so the sums over the window are also tested by themselves."""
    case = EXACT_MODELS[name]
    result = solve(
        **keys_of_model(case), **{"final_sweeps": 6000} | keys, two_particle=True, frequencies=6, transfers=6
    )
    equation, rows = Equation(result), places(result["K"], case["K"])
    channels, transfers = equation.channels, [Transfer(k) for k in np.array(case["K"])]
    densities, cell = Densities(equation, transfers), channels.cluster.wedge[-1]
    for channel in ("spin", "charge"):
        exact = np.array(case["exact"][f"chi_{channel}_nu"])[:, 1:]
        cases = np.stack([densities.dynamic(channel, q)[:, 1:] for q in transfers], axis=1)
        assert_measures(cases[0], channels.errors(cases)[0], exact, 0.08 * exact.max(), slack=0.01 * exact.max())
        sums = np.array([Dynamics(channels, channel, cell, m).of_cluster().sum(axis=(1, 2)).real for m in (1, 2)]).T
        own = exact[list(rows).index(cell), :2]
        assert_measures(sums[0], channels.errors(sums)[0], own, 0.08 * own[0], slack=0.03 * own[0])


@pytest.mark.parametrize(
    ("keys", "share"),
    [
        ({"lattice": "chain", "nc": 3, "U": 4, "slices": 16, "final_sweeps": 12000}, 0.02),
        pytest.param(
            {"hoppings": CHAIN_OF_TWO, "nc": 1, "U": 4, "slices": 16, "sweeps": 4000}, 0.004, marks=pytest.mark.long
        ),
        pytest.param({"nc": 5, "U": -4, "solver": "ct-aux", "final_sweeps": 80000}, 0.02, marks=pytest.mark.long),
    ],
)
def test_the_lattice_conserves_spin_and_charge_though_its_cluster_does_not(solve, keys, share):
    result = solve(**{"beta": 2, "mu": -0.8, "sweeps": 1000, "two_particle": True, "transfers": 4, "probes": 2} | keys)
    equation, centre = Equation(result), Transfer(0 * result["K"][0])
    densities = Densities(equation, [centre])
    for channel in ("spin", "charge"):
        cases = densities.dynamic(channel, centre)
        (error, bath, _), limit = equation.channels.errors(cases), share * cases[0, 0]
        assert np.abs(cases[0, 1:]).max() < limit and error[1:].max() < limit / 2 and bath.min() > 0
        in_cluster = result[f"{channel}_tau"][0] * np.cos(np.pi * result["tau"])
        assert in_cluster @ quadrature_weights(result["tau"]) > 1.5 * limit


@pytest.mark.long
def test_an_insulator_has_a_smooth_path_and_a_spin_mode_that_softens_at_the_corner(solve, folder):
    keys = {"U": 8, "beta": 2.5, "nc": 4, "slices": 20, "sweeps": 500, "final_sweeps": 4000, "probes": 0}
    result = solve(**keys, two_particle=True, frequencies=6, transfers=4)
    found = analysed(result)
    path, corners = found["path_chi_spin"], places(found["Q"], found["path_Q"][::8])
    np.testing.assert_array_equal(path[::8], found["chi_spin"][corners])
    assert np.all(np.diff(path[:17]) > 0) and np.all(np.diff(path[16:]) < 0)
    assert np.abs(np.diff(1 / path, 2)).max() < 0.1 * np.ptp(1 / path)
    assert np.isfinite(found["path_chi_charge"]).all()

    contents = result.derived("spectra")
    contents.add("nu", "nu", nu := frequency_grid(-16, 16, 2.5, 101)[50:], "")
    add_spin_path(contents, result, Options(resamples=4), Log(speaks=False))
    loss = contents["path_spin_loss"]
    peaks = nu[loss.argmax(axis=1)]
    assert 0 < peaks[16] < 0.7 * peaks[8] and loss[16].max() > 2 * loss[8].max() and not loss[0].any()
    assert 0 < contents.error("path_spin_loss")[16].max() < 0.3 * loss[16].max()
    at_first = 2 / np.pi * loss * nu / (nu**2 + found["nu_n"][1] ** 2) @ quadrature_weights(nu)
    np.testing.assert_allclose(at_first[4:21], found["path_chi_spin_nu"][4:21, 1], rtol=0.1)
    write_netcdf(folder / "x.spectra.nc", contents)
    assert spin_path(View([open_result("x.spectra.nc")])).axes[0].get_ylim()[1] > peaks.max()


def test_the_spin_spectra_of_a_chain_add_up_to_its_local_moment(solve):
    """By the fluctuation-dissipation theorem, ∫ dν coth(βν/2) Im χ(q, ν)/π is ⟨m²⟩ in the mean over q.

    The total spin is conserved, so at q = 0 all of the weight T χ is at ν = 0.
    """
    keys = {"U": 3, "beta": 2, "nc": 2, "solver": "ct-aux", "sweeps": 500, "final_sweeps": 4000, "probes": 0}
    result = solve(lattice="chain", **keys, two_particle=True, frequencies=6, transfers=4)
    contents = result.derived("spectra")
    contents.add("nu", "nu", nu := frequency_grid(-16, 16, 2, 101)[50:], "")
    add_spin_path(contents, result, Options(resamples=4), Log(speaks=False))
    integrands = contents["path_spin_loss"][:, 1:] / np.tanh(nu[1:]) / np.pi
    structure = np.column_stack([integrands[:, 0], integrands]) @ quadrature_weights(nu)
    structure[0] = analysed(result)["path_chi_spin"][0] / 2
    assert np.all(np.diff(structure[1:]) > 0)  # it peaks at the antiferromagnet's q = π
    mean = structure @ quadrature_weights(contents["path_Q"][:, 0]) / np.pi
    assert mean == pytest.approx(result["local_moment"], rel=0.12)


def test_the_series_keeps_a_magnet_of_nearest_neighbours_and_moves_its_mode():
    """χ = 1/(1/χ(q) + ν²/weight(q)), with 1/χ(q) and the weight linear in cos qx + cos qy."""
    cluster, nu = Cluster([[2, 2], [2, -2]]), np.arange(4) * 0.8
    between = np.random.default_rng(0).uniform(-np.pi, np.pi, (12, 2))

    def exact(q):
        wave = np.cos(q).sum()
        return (1 / (0.55 + 0.25 * wave + nu**2 / (2 + 1e-9 - wave)))[None, :, None, None]

    nodes, flat = [Cases(exact(q)) for q in cluster.momenta], np.ones((8, 4, 1, 1))
    for q, weights in zip(between, fourier_weights(cluster, between), strict=True):
        np.testing.assert_allclose(interpolated(weights, nodes, flat, flat[0], 8).matrices, exact(q), rtol=0.07)


def test_the_series_knows_where_the_orbitals_lie():
    """The honeycomb's three bonds are one shell, though they lead to different cells."""
    settings = settings_of(lattice="honeycomb", U=1, beta=1, nc=3)
    cluster, between = cluster_of(settings), np.random.default_rng(0).uniform(-np.pi, np.pi, (12, 2))
    table = settings.crystal.table

    def bonds(q):
        return np.tensordot(np.exp(-1j * q @ table.cells.T), table.values, 1)

    series = np.einsum("qnab,nab->qab", fourier_weights(cluster, between), bonds(cluster.momenta))
    np.testing.assert_allclose(series, bonds(between), atol=0.15)


def test_momenta_that_were_left_out_leave_the_path_unknown(solve):
    found = analysed(solve(**FREE, lattice="chain", nc=4, slices=4, momenta=[1], transfers=2))
    assert np.isfinite(found["path_chi_spin_nu"]).all(axis=1).tolist() == list(found["path_Q"][:, 0] == np.pi)
    assert not found["path_chi_spin_unstable"].any()


@pytest.mark.parametrize(
    ("keys", "words"), [({"two_particle": False}, "set two_particle"), ({"slices": 4}, "resolve only 3 transfers")]
)
def test_transfers_that_cannot_be_measured_are_refused(solve, keys, words):
    with pytest.raises(InputError, match=words):
        solve(**FREE | {"transfers": 4} | keys)


@pytest.mark.long
def test_ranks_that_share_a_matrix_and_a_static_run_give_the_same_sums(folder):
    keys = {"U": 4, "beta": 2, "mu": -1, "nc": 5, "slices": 12, "embedding": "none", "final_sweeps": 64}
    keys |= {"two_particle": True, "frequencies": 3, "precision": "double"}
    runs = {"static": ({}, None), "one": ({"transfers": 5}, None), "two": ({"transfers": 5, "block_size": 2}, 2)}
    for name, (own, ranks) in runs.items():
        assert run_dca(write_input(f"{name}.nml", **keys, **own), ranks=ranks).returncode == 0
    static, one, two = (open_result(f"{name}.nc") for name in runs)
    for other, names in ((static, ("spin", "charge", "pair", "green")), (two, ("spin_nu", "charge_nu", "green_nu"))):
        for name in (f"two_particle_{name}" for name in names):
            np.testing.assert_allclose(other[name], one[name], atol=1e-5 * np.abs(one[name]).max())
