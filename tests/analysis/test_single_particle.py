import numpy as np
import pytest
from scipy.special import expit

import dcaqmc
from dcaqmc.analysis.one_particle.quantities import SingleParticle, add_single_particle
from dcaqmc.log import Log


def run(folder, **keys):
    return dcaqmc.run(**{"sweeps": 16, "bins": 2} | keys, output=str(folder / "x.nc"), quiet=True)


def analysed(result):
    contents = result.derived("lattice")
    add_single_particle(contents, result, "smooth", Log(speaks=False))
    return contents


def test_free_electrons_have_the_exact_occupation_and_fermi_surface(tmp_path):
    beta, mu, tprime = 10, -1.5, -0.2
    lattice = analysed(run(tmp_path, U=0, beta=beta, mu=mu, tprime=tprime, nc=2, slices=10))

    def band(x, y):
        energy = -2 * (np.cos(x) + np.cos(y)) - 4 * tprime * np.cos(x) * np.cos(y) - mu
        return energy, np.hypot(np.sin(x) * (2 + 4 * tprime * np.cos(y)), np.sin(y) * (2 + 4 * tprime * np.cos(x)))

    energy, speed = band(lattice["kx"][:, None], lattice["ky"])
    fermi = expit(-beta * energy)
    assert np.abs(lattice["n_k"] - fermi).max() < 1e-5
    assert np.abs(lattice["gradient_n_k"] - beta * fermi * (1 - fermi) * speed).max() < 1e-3
    assert np.allclose(lattice["z_k"], 1, atol=1e-4)
    on_path = band(*lattice["path_momentum"].T)[0][:, None]
    assert np.allclose(lattice["path_g"], 1 / (1j * lattice["omega_n"] - on_path), atol=1e-4)

    x, y = lattice["fermi_momentum"].T
    energy, speed = band(x, y)
    assert np.abs(energy / speed).max() < 0.01
    assert np.histogram(np.arctan2(y, x), 36, (-np.pi, np.pi))[0].min() > 0


def test_coupled_planes_give_the_average_over_kz(tmp_path):
    result = run(tmp_path, U=0, beta=4, mu=0.3, tperp=0.4, nc=1, slices=8)
    k, kz = np.array([[2.8, 0.3], [1.0, 2.0]]), np.linspace(0, 2 * np.pi, 200, endpoint=False)[:, None]
    energy = -2 * np.cos(k).sum(axis=1) - 0.8 * (np.cos(k[:, 0]) - np.cos(k[:, 1])) ** 2 * np.cos(kz)
    expected = expit(4 * (0.3 - energy)).mean(axis=0)
    assert np.allclose(SingleParticle(result).occupation(k)[0, 0], expected, atol=1e-5)


def test_the_free_anderson_model_fills_its_two_bands(tmp_path):
    keys = {"hamiltonian": "anderson", "hybridization": 0.7, "ef": 0.4, "lattice": "chain"}
    lattice = analysed(run(tmp_path, U=0, beta=5, mu=0.1, nc=2, slices=10, **keys))
    energies, states = np.linalg.eigh([[[0.4, 0.7], [0.7, -2 * np.cos(k)]] for k in lattice["kx"]])
    expected = np.einsum("kob,kb->ok", states**2, expit(5 * (0.1 - energies)))
    assert np.allclose([lattice["n_k"], lattice["band_n_k"]], expected, atol=1e-5)


def test_the_atom_has_its_exact_weight_and_no_fermi_surface(tmp_path):
    lattice = analysed(run(tmp_path, U=4, beta=2, t=0, lattice="chain", slices=16, sweeps=4000, bins=32))
    assert np.allclose(lattice["z_k"], 1 / (1 + 4 / (np.pi / 2) ** 2), atol=0.01)
    assert 0 < lattice.error("z_k").max() < 0.0025
    assert lattice["fermi_momentum"].shape == (0, 1)


def test_an_isolated_ring_gives_back_the_sampled_occupations_and_errors(tmp_path):
    keys = {"lattice": "chain", "nc": 6, "embedding": "none", "sweeps": 200, "bins": 16}
    result = run(tmp_path, U=4, beta=2, mu=-0.7, slices=16, **keys)
    samples = SingleParticle(result).occupation(result["K"])[:, 0]
    assert np.allclose(samples[0], 1 + result["g_tau"][:, 0], atol=2e-4)
    assert samples[1:].std(axis=0) * 15**0.5 == pytest.approx(result.error("g_tau")[:, 0], rel=0.1)
