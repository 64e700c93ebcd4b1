"""`run_dca spectra`, from real bins and from tables to the output file."""

import argparse

import numpy as np
import pytest

import dcaqmc
from dcaqmc.commands import spectra as command
from dcaqmc.errors import InputError
from dcaqmc.log import Log
from dcaqmc.maxent.grid import quadrature_weights
from dcaqmc.maxent.kernels import bosonic_kernel
from dcaqmc.spectra.files import continue_file
from dcaqmc.spectra.lattice import spectral_function
from dcaqmc.spectra.options import Options
from maxent.synthetic import BETA, OMEGA, WEIGHTS, spectrum, white_data


def run(path, **keys):
    return dcaqmc.run(**{"lattice": "chain"} | keys, output=str(path), quiet=True)


def execute(*words):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    command.execute(parser.parse_args([str(word) for word in words]), Log())


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    keys = {"U": 4, "beta": 3, "mu": -0.8, "nc": 3, "slices": 24, "sweeps": 500, "iterations": 3}
    result = run(tmp_path_factory.mktemp("ring") / "ring.nc", **keys)
    return result, continue_file(result.path, Options(resamples=8))


@pytest.fixture
def table(tmp_path):
    data = white_data("asymmetric", 1)
    np.savetxt(tmp_path / "G.dat", np.column_stack([data.tau, -data.values, data.errors]), header="tau G error")
    return tmp_path / "G.dat"


def test_the_real_self_energy_gives_back_the_measured_matsubara_one(ring):
    result, spectra = ring
    omega, z = spectra["omega"], 1j * result["omega_n"][:2] - 1j * spectra.attributes["broadening"]
    weight = -spectra["sigma_im"] / np.pi * quadrature_weights(omega)
    back = 4 * (result["density"] - 1) / 2 + weight @ (1 / (z - omega[:, None]))
    assert np.abs(result["sigma"][:, :2]).min() > 0.3
    assert np.abs(back - result["sigma"][:, :2]).max() < 0.05
    assert (spectra["sigma_im"] <= 0).all()


def test_spectra_have_their_weight_filling_and_moments(ring):
    result, spectra = ring
    omega, weights = spectra["omega"], quadrature_weights(spectra["omega"])
    assert spectra["dos"] @ weights == pytest.approx(1)
    kept = np.abs(spectra["path_a"] @ weights - 1) < 0.03
    assert kept[~spectra["path_failed"].any(axis=1)].all() and kept[0]
    assert kept.all() or any("weight of path_a" in warning for warning in spectra.warnings)
    assert 2 * spectra["dos"] / (1 + np.exp(3 * omega)) @ weights == pytest.approx(result["density"], abs=0.005)
    assert np.abs(spectra["dos"] - spectra["a_cluster"].mean(axis=0)) @ weights < 0.15
    half = result["density"] / 2
    mean_energy = -2 * np.cos(result["K"][:, 0]) * np.sinc(1 / 3)
    assert np.allclose(spectra["a_cluster_exact_mean"], mean_energy + 0.8 + 4 * (half - 0.5), atol=0.005)
    variance = np.mean(spectra["a_cluster_exact_width"] ** 2) + mean_energy.var()
    assert variance == pytest.approx(2 + 16 * half * (1 - half), rel=0.005)


def test_the_spin_spectrum_gives_back_the_moment_and_the_static_susceptibility(ring):
    result, spectra = ring
    nu = spectra["nu"]
    mass = 2 * spectra["spin_spectrum"] * quadrature_weights(nu)
    assert mass.sum() == pytest.approx(result["chi_local"], rel=0.03)
    assert bosonic_kernel(np.zeros(1), nu, 3) @ mass == pytest.approx(result["local_moment"], rel=0.02)
    assert np.allclose(spectra["spin_loss"], np.pi * nu * spectra["spin_spectrum"])


def test_any_momentum_can_be_had_from_the_file(ring):
    _, spectra = ring
    values, sigma = spectral_function(spectra, spectra["K"])
    assert np.allclose(sigma, spectra["sigma"]) and np.allclose(values[0, 0], spectra["path_a"][0])
    at_zero = np.interp(0, spectra["omega"], values[0, 0])
    assert spectra["a_fermi"][np.abs(spectra["kx"]).argmin()] == pytest.approx(at_zero, rel=0.01)


def test_the_free_anderson_model_has_its_hybridised_bands(tmp_path):
    keys = {"hamiltonian": "anderson", "hybridization": 1.0, "ef": 0.3, "mu": 0, "sweeps": 8, "bins": 4}
    result = run(tmp_path / "x.nc", U=0, beta=8, nc=2, slices=32, **keys)
    spectra = continue_file(result.path, Options(model="perturbation", resamples=2, broadening=0.04))
    omega = spectra["omega"]
    levels, states = np.linalg.eigh([[[0.3, 1], [1, -2 * np.cos(k)]] for k in spectra["path_momentum"][:, 0]])
    for orbital, name in enumerate(("path_a", "band_path_a")):
        below = spectra[name] @ (quadrature_weights(omega) * (omega < 0.2))
        assert np.abs(below - states[:, orbital, 0] ** 2).max() < 0.04
    assert np.max(np.abs(omega[(spectra["band_path_a"] * (omega < 0.2)).argmax(axis=1)] - levels[:, 0])) < 0.05


def test_perturbation_theory_brings_out_the_edges_of_a_free_band(tmp_path):
    result = run(tmp_path / "x.nc", U=0, beta=4, mu=0.5, nc=1, slices=16, sweeps=8, bins=4)
    spectra = continue_file(result.path, Options(model="perturbation", resamples=2))
    below = np.cumsum(spectra["dos"] * quadrature_weights(spectra["omega"]))
    middles = (spectra["omega"][1:] + spectra["omega"][:-1]) / 2
    exact = np.arccos(np.clip(-(middles + 0.5) / 2, -1, 1)) / np.pi
    assert np.abs(below[:-1] - exact).max() < 0.03


def test_a_scan_is_continued_from_hot_to_cold_and_brackets_its_gap(tmp_path, capsys):
    run(tmp_path / "scan.nc", U=5, beta=[6, 1], nc=2, dtau=0.2, sweeps=300, iterations=2)
    execute(tmp_path / "scan.nc", "--model", "previous", "--resamples", 4, "--points", 101)
    gaps = dcaqmc.open_result(tmp_path / "scan.spectra.nc", kinds=("gaps",))
    hot, cold = (dcaqmc.open_result(tmp_path / name.replace(".nc", ".spectra.nc")) for name in gaps["result"])
    assert (hot.attributes["default_model"], cold.attributes["default_model"]) == ("gaussian", "previous")
    assert np.allclose(cold["dos_model"], np.interp(cold["omega"], hot["omega"], hot["dos"]), atol=0.005)
    assert gaps["gap_ratio"][0] > 0.1 > gaps["gap_ratio"][1]
    assert gaps["t_gap_lower"] == 1 / 6 < gaps["t_gap"] < gaps["t_gap_upper"] == 1
    assert "T_g = " in capsys.readouterr().out


def test_a_table_gives_its_spectrum(table):
    execute(table, "--beta", BETA)
    found = dcaqmc.open_result(table.with_name("G.spectra.nc"))
    dos = np.interp(OMEGA, found["omega"], found["dos"], left=0, right=0)
    assert np.abs(dos - spectrum("asymmetric")) @ WEIGHTS < 0.1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "--beta"),
        (["--beta", 7], "beta is 7"),
        (["--beta", BETA, "--model", "perturbation"], "no Hamiltonian"),
        (["--beta", BETA, "--model", "previous"], "--previous"),
        (["--beta", BETA, "--range", 3, -3], "frequency range"),
        (["--beta", BETA, "--points", 2], "number of frequencies"),
        (["--beta", BETA, "-o", "no/such/folder.nc"], "no folder"),
    ],
)
def test_bad_options_are_named(table, words, cause):
    with pytest.raises(InputError, match=cause):
        execute(table, *words)


def test_files_of_the_wrong_kind_are_neither_read_nor_overwritten(ring, table):
    result, spectra = ring
    for target in (result.path, table):
        before = target.read_bytes()
        with pytest.raises(InputError, match="not be overwritten"):
            execute(table, "--beta", BETA, "-o", target)
        assert target.read_bytes() == before
    with pytest.raises(InputError, match="is a file of spectra"):
        execute(spectra.path)
    with pytest.raises(InputError, match="leaves out most"):
        execute(result.path, "--range", -0.1, 0.1)
