"""Several orbitals in the DCA: against sums over k, against one orbital, and their symmetry."""

import numpy as np
import pytest
from scipy.special import expit

from dcaqmc import open_result
from dcaqmc.analysis.single_particle import SingleParticle
from dcaqmc.lattice.ordered_embedding import embedding_of
from dcaqmc.plots import FIGURES
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.lattice import spectral_function
from dcaqmc.spectra.options import Options
from support import analysed, assert_measures, assert_same_run, run_dca, settings_of, write_input

FREE = {"U": 0, "beta": 1.5, "mu": -0.4, "slices": 6, "sweeps": 2, "final_sweeps": 2}
SLANTED = {(1, 0, 1): -1, (0, 1, 1): -1, (1, 0, 0): -0.1, (0, 1, 0): -0.1, (0, 0, 1): -0.1, (1, 1, 1): -0.1}
SLANTED |= {tuple(-step for step in cell): value for cell, value in SLANTED.items()}
CASES = {
    "triangular": {"lattice": "triangular", "nc": 4},
    "honeycomb": {"lattice": "honeycomb", "nc": 3, "levels": [0.3, 0], "tprime": 0.1},
    "kagome": {"lattice": "kagome", "nc": 1},
    "emery": {"lattice": "emery", "nc": 2, "tprime": 0.4, "levels": [0, 1, 1]},
    "bilayer": {"lattice": "bilayer", "tperp": 0.7, "levels": [0, 0.4]},
    "layers": {"hoppings": SLANTED, "nc": 2},
}


def mesh(dimension, count):
    return 2 * np.pi * np.indices((count,) * dimension).reshape(dimension, -1).T / count


def lindhard(first, second, beta):
    """(f(a) − f(b))/(b − a) for all pairs of bands, in a form that is finite at a = b."""
    first, second = beta * first[:, :, None] / 2, beta * second[:, None] / 2
    return beta / 4 * np.sinc(1j * (first - second) / np.pi).real / (np.cosh(first) * np.cosh(second))


@pytest.mark.parametrize("name", CASES)
def test_free_electrons_give_the_sums_over_the_zone(solve, name):
    result = solve(**FREE, **CASES[name], two_particle=True, frequencies=3)
    found, table = analysed(result), result.settings.crystal.table
    k = mesh(table.dimension, 24)

    def bands(k):
        energies, vectors = np.linalg.eigh(table.matrices(k))
        return energies - FREE["mu"], vectors

    energies, vectors = bands(k)
    filled = 2 * expit(-FREE["beta"] * energies)
    densities = result["orbital_density" if table.orbitals > 1 else "density"]
    np.testing.assert_allclose(densities, np.einsum("kan,kn->a", np.abs(vectors) ** 2, filled) / len(k), atol=2e-5)
    assert result["kinetic_energy"] == pytest.approx(((energies + FREE["mu"]) * filled).sum() / len(k), abs=2e-4)

    for q, value in zip(
        found["path_Q"],
        found.get("orbital_path_chi_spin") if table.orbitals > 1 else found["path_chi_spin"],
        strict=True,
    ):
        others, moved = bands(k + np.pad(q, (0, table.dimension - 2), constant_values=np.pi))
        overlaps, weights = vectors.conj()[..., None] * moved[:, :, None], lindhard(energies, others, FREE["beta"])
        expected = 2 * np.einsum("kanm,knm,kbnm->ab", overlaps, weights, overlaps.conj()) / len(k)
        np.testing.assert_allclose(value, expected, atol=3e-4)
    pairs = np.einsum("knn->", lindhard(energies, -energies, FREE["beta"])) / len(k)
    assert found["chi_pair_s"] == pytest.approx(pairs, abs=3e-4)
    assert np.abs(found["eigenvalue"]).max() < 2e-3


@pytest.mark.parametrize("lattice", ["honeycomb", "kagome", "emery"])
def test_coarse_graining_is_the_mean_over_each_cell_with_the_orbitals_at_their_positions(lattice):
    embedding = embedding_of(settings_of(lattice=lattice, nc=4, U=1, beta=1, tprime=0.2))
    blocks, cluster, z = embedding.blocks, embedding.cluster, np.array([0.3 + 4j])
    sigma = blocks.symmetrised(np.random.default_rng(0).normal(size=(blocks.count, 1)) * (0.3 - 0.1j))
    k = 2 * np.pi * (np.outer(np.arange(75025) + 0.3, [1, 46368]) / 75025 % 1)  # Fibonacci's lattice
    cells = cluster.nearest(k)
    inverse = (
        z * np.eye(blocks.size)
        - embedding.band.matrices(k, [0], cluster.offsets(k))[0]
        - blocks.matrices(sigma)[cells, 0]
    )
    expected = [np.linalg.inv(inverse[cells == cell]).mean(axis=0) for cell in range(4)]
    np.testing.assert_allclose(blocks.matrices(embedding.coarse_grain(z, sigma))[:, 0], expected, atol=5e-4)


@pytest.mark.long
@pytest.mark.parametrize("keys", [{"slices": 10}, {"solver": "ct-aux"}], ids=str)
def test_a_bilayer_with_no_rung_is_two_planes(solve, keys):
    keys = {"U": 4, "beta": 2, "mu": -0.8, "nc": 2, "sweeps": 1000, "two_particle": True, "frequencies": 5} | keys
    plane, bilayer = solve(**keys, momenta=[1, 1]), solve(lattice="bilayer", **keys, momenta=[1, 1])

    def agree(first, second, name, largest, index=(), cells=1):
        errors = np.abs(np.hypot(np.abs(first.error(name)), np.abs(second.error(name)[index]) / cells))
        assert_measures(second[name][index] / cells, errors, first[name], largest)

    agree(plane, bilayer, "density", 3e-3)
    agree(plane, bilayer, "energy", 6e-3, cells=2)
    agree(plane, bilayer, "sigma", 0.06, np.s_[:, 1, 1])
    assert np.abs(bilayer["sigma"][:, 0, 1]).max() < 1e-9
    plane, bilayer = analysed(plane), analysed(bilayer)
    agree(plane, bilayer, "chi_af", 0.3, cells=2)
    agree(plane, bilayer, "chi_pair_extended_s", 0.02, cells=2)
    agree(plane, bilayer, "eigenvalue_af", 0.04)


def test_uncorrelated_orbitals_are_those_of_the_anderson_model(solve):
    keys = {"beta": 2, "mu": -0.2, "nc": 2, "slices": 8, "sweeps": 400, "probes": 0, "iterations": 0, "start": "zero"}
    table = {(0,): [[-0.3, 0.8], [0.8, 0]], (1,): np.diag([0, -1]), (-1,): np.diag([0, -1])}
    anderson = solve(lattice="chain", hamiltonian="anderson", hybridization=0.8, ef=-0.3, U=3, **keys)
    orbitals = solve(hoppings=table, orbital_U=[3, 0], **keys)
    for name in ("filling", "energy", "double_occupancy"):
        assert orbitals[name] == pytest.approx(anderson[name], abs=1e-4)
    np.testing.assert_allclose(orbitals["g_tau"][:, 1], anderson["band_g_tau"], atol=1e-4)


def test_plain_products_are_the_centred_ones_with_shifted_levels(solve):
    keys = {"lattice": "bilayer", "tperp": 0.5, "U": 3, "J": 0.5, "beta": 1, "sweeps": 200, "iterations": 0}
    plain, centred = solve(**keys, mu=3, double_counting="none"), solve(**keys, mu=3 - (3 + 2 + 1.5) / 2)
    for name in ("filling", "energy"):
        assert_measures(plain[name], np.hypot(plain.error(name), centred.error(name)), centred[name], 0.06)


@pytest.mark.long
def test_the_honeycomb_keeps_its_dirac_points_and_its_threefold_axis(solve):
    result = solve(lattice="honeycomb", U=3, beta=4, nc=4, solver="ct-aux", sweeps=500, final_sweeps=4000)
    lattice, k = SingleParticle(result), np.array([[0.7, 0.2]])
    turned = k @ np.array([[-1, 1], [-1, 0]]).T
    np.testing.assert_allclose(lattice.green(turned, 4), lattice.green(k, 4), atol=1e-10)
    corner = result.settings.crystal.corner[None]
    # No gap: there G is that of a level at 0, with nothing between the sublattices.
    expected = 1 / (1j * result["omega_n"][:4] - lattice.self_energy(corner, 4)[0, 0])
    np.testing.assert_allclose(lattice.green(corner, 4)[0, 0, 0], expected, atol=1e-10)
    spectra = continue_file(result.path, Options(resamples=2, points=121))
    peaks = np.abs(spectra["omega"][spectral_function(spectra, np.vstack([corner, [np.pi] * 2]))[0][0].argmax(axis=1)])
    assert peaks[0] < 0.05 and 0.7 < peaks[1] < 1
    np.testing.assert_allclose(spectra["orbital_path_a_sum_rule"], 1, atol=0.02)


def test_the_continued_self_energy_gives_back_the_measured_matrix(solve):
    """Without a mirror, Σ joins the orbitals at every K, and by complex numbers."""
    hoppings = {(0,): [[0, -1], [-1, 0.6]], (1,): [[-0.4, -0.9], [0, 0]], (-1,): [[-0.4, 0], [-0.9, 0]]}
    result = solve(hoppings=hoppings, orbital_U=[4, 3], beta=2, mu=-0.5, nc=3, solver="ct-aux", sweeps=2000, probes=0)
    spectra = continue_file(result.path, Options(resamples=2, points=161))
    omega, sigma, z = spectra["omega"], spectra["sigma"], 1j * result["omega_n"][:3]
    density = (sigma.conj().swapaxes(1, 2) - sigma) / (2j * np.pi)
    back = density * np.gradient(omega) @ (1 / (z - omega[:, None]))
    measured = result["sigma"][..., :3] - (result["sigma"] + result["sigma"].conj().swapaxes(1, 2))[..., -1:] / 2
    assert np.abs(measured[:, 0, 1]).max() > 0.05 and np.abs(back - measured).max() < 0.02
    assert np.linalg.eigvalsh(np.moveaxis(density, -1, 1)).min() > -1e-12


@pytest.mark.long
def test_the_time_step_does_not_move_the_continued_self_energy(solve):
    keys, omega = {"lattice": "honeycomb", "U": 2, "beta": 2, "sweeps": 1000, "probes": 0}, [0, 2, 4, 6]
    results = (solve(**keys, solver=name) for name in ("hirsch-fye", "ct-aux"))
    files = (continue_file(result.path, Options(resamples=2, points=81)) for result in results)
    sliced, continuous = (np.interp(omega, file["omega"], file["sigma_im"][0, 0, 0]) for file in files)
    np.testing.assert_allclose(sliced, continuous, rtol=0.15, atol=0.035)


@pytest.mark.long
def test_a_scan_of_orbitals_on_two_ranks_resumes_and_goes_through_every_command(folder):
    keys = {"lattice": "emery", "orbital_U": [3, 1, 1], "levels": [0, 1, 1], "filling": 2.5, "beta": [0.5, 1]}
    keys |= {"sweeps": 128, "iterations": 4, "probes": 1, "bins": 16, "two_particle": True, "frequencies": 3}
    assert run_dca(write_input("x.nml", **keys, solver="ct-aux", transfers=3), ranks=2).returncode in (0, 3)
    before = open_result("x.nc")
    assert run_dca("x.nml").returncode in (0, 3)
    before.variables.pop("file"), (after := open_result("x.nc")).variables.pop("file")
    assert_same_run(before, after)
    assert_measures(before["filling"], before.error("filling"), 2.5, 0.03)
    assert "eigenvalue_s" in run_dca("lattice", "x.nc").stdout
    assert run_dca("spectra", "x.nc", "--points", 41, "--resamples", 2).returncode == 0
    assert run_dca("plot", "x.nml", *folder.glob("x_beta1.*nc"), *folder.glob("x.*nc")).returncode == 0
    of_others = {"extrapolation", "size", "coupling", "doping", "phase_diagram", "order", "gap_function", "sides"}
    of_others.add("spectral_matrix")  # only tables have it
    assert {path.name.split(".")[-2] for path in folder.glob("*.png")} == set(FIGURES) - of_others
