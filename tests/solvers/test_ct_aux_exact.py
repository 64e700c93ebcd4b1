"""The continuous-time solver against exact results, with no extrapolation."""

import numpy as np
import pytest

from dcaqmc.grid import Grid
from dcaqmc.solvers.ct_aux.problem import Problem
from dcaqmc.tally import signs_of
from solvers.chains import (
    RING,
    Continuum,
    bath_of,
    chain_for,
    double_occupancy,
    finished,
    lattice_problem,
    on_site,
    problem_of,
    summed,
    with_error,
)
from support import EXACT_CLUSTERS, assert_measures, keys_of_cluster, places


def ring_with_a_bath_site(mu=0.6, level=0.4, coupling=0.7):
    """Three sites, so K ≠ −K, and frustrated, so with a sign."""
    return np.block([[np.eye(3) * (1 - mu) - 1, np.full((3, 1), coupling)], [np.full(3, coupling), level - mu]])


@pytest.mark.parametrize("name", EXACT_CLUSTERS)
def test_isolated_clusters(name):
    case = EXACT_CLUSTERS[name]
    exact, beta = case["continuum"], case["beta"]
    cluster, bath, problem = lattice_problem(**keys_of_cluster(case))
    sums = summed(
        cluster, bath, beta, case["U"], finished(chain_for(problem, 60000 if name == "atom" else 16000), problem)
    )
    rows, signs = places(cluster.momenta, case["K"]), sums.signs
    assert_measures(*with_error(sums.density, signs), exact["density"], 2.5e-3)
    assert_measures(*with_error(double_occupancy(sums), signs), exact["double_occupancy"], 1e-3)
    sigma = with_error(sums.g_omega[:, rows, :8], signs, lambda green: 1 / bath[rows, :8] - 1 / green)
    assert_measures(*sigma, np.array(exact["sigma_re"]) + 1j * np.array(exact["sigma_im"]), 4e-2)

    largest = 0.09 * max(exact["chi_spin"] + exact["chi_charge"])
    simpson = Grid(beta, len(sums.tau) - 1, 1).simpson_weights
    assert_measures(*with_error(sums.spin[:, rows] @ simpson, signs), exact["chi_spin"], largest, slack=1e-3)
    disconnected = beta * cluster.size * (rows == 0)
    both = np.column_stack([sums.charge[:, rows] @ simpson, sums.density])
    charge = with_error(both, signs, lambda means: means[:, :-1] - disconnected * means[:, -1:] ** 2)
    assert_measures(*charge, exact["chi_charge"], largest, slack=1e-3)


@pytest.mark.parametrize(("interaction", "sweeps"), [(5.0, 24000), (-3.0, 24000), (0.0, 40)])
def test_a_ring_with_a_bath_site(interaction, sweeps):
    beta, hopping = 3.0, ring_with_a_bath_site()
    bath = RING.to_momentum(bath_of(hopping, 3, beta)[:, 0])
    problem = problem_of(RING, bath, interaction, beta)
    sums = summed(RING, bath, beta, interaction, finished(chain_for(problem, sweeps), problem))
    exact, signs = Continuum(hopping, 3, interaction, beta, 8), sums.signs
    times, scale = np.s_[..., : -1 : len(sums.tau) // 8], 1 if interaction else 1e-9

    waves = np.exp(-1j * RING.phases) / np.sqrt(3)
    expected = [exact.green(wave) for wave in waves]
    assert_measures(*with_error(sums.g_tau[times], signs), expected, 4e-3 * scale, slack=1e-6)
    for measured, spin in ((sums.spin, -1), (sums.charge, 1)):
        operators = [exact.site_operator(wave, spin) for wave in waves]
        expected = [exact.correlation(one, one.conj().T).real for one in operators]
        assert_measures(*with_error(measured[times], signs), expected, 5e-2 * scale, slack=1e-5)
    assert_measures(*with_error(double_occupancy(sums), signs), exact.double_occupancy, 2e-3 * scale, slack=1e-6)


def test_site_energies():
    beta, hopping = 2.0, ring_with_a_bath_site() + np.diag([0.9, -0.6, 0.1, 0])
    problem = Problem.of_matrix(bath_of(hopping, 3, beta), on_site(4.0), beta)
    bins = finished(chain_for(problem, 16000), problem)
    exact, signs = Continuum(hopping, 3, 4.0, beta, 32), signs_of(bins)
    densities = [exact.mean(exact.site_operator(site)) for site in np.eye(3)]
    assert_measures(*with_error(bins["occupations"][:, 1:3].sum(axis=1), signs), densities, 9e-3)

    transform = Grid(beta, 32, 1).simpson_weights * np.exp(1j * np.pi * np.arange(33) / 32)
    pairs = [(i, j) for i in range(3) for j in range(3)]
    g_tau = np.array([-exact.correlation(exact.up[i], exact.up[j].T) for i, j in pairs])
    expected = np.column_stack([g_tau, -np.eye(3).ravel() - g_tau[:, 0]]) @ transform
    green = bins["green"][:, 0, :, 0] + 1j * bins["green"][:, 1, :, 0]
    assert_measures(*with_error(green, signs), expected, 2e-3, slack=2e-5)


def test_the_self_energy_is_right_and_quiet_up_to_the_last_frequency():
    """The atom at U = 8, whose Σ is U(n − 1)/2 + U² (n/2)(1 − n/2)/(iω + μ + U(n − 1)/2)."""
    beta, interaction, mu = 2.0, 8.0, -3.0
    bath = bath_of(np.array([[-mu]]), 1, beta, 80)[0]
    cluster = lattice_problem(U=1, beta=1, mu=0, nc=1)[0]
    problem = problem_of(cluster, bath, interaction, beta)
    sums = summed(cluster, bath, beta, interaction, finished(chain_for(problem, 40000), problem))
    half = Continuum(np.array([[-mu]]), 1, interaction, beta, 1).density / 2
    hartree = interaction * (half - 0.5)
    exact = hartree + interaction**2 * half * (1 - half) / (1 / bath + hartree)
    sigma, error = with_error(sums.g_omega, sums.signs, lambda green: 1 / bath - 1 / green)
    assert_measures(sigma, error, exact, 0.1)
    tail = with_error(sums.g_omega, sums.signs, lambda green: (1 / bath - 1 / green).imag / exact.imag)
    assert_measures(*tail, 1, 0.03)


def test_strong_coupling_turns_a_moment_over():
    """Two sites at U = 16 t, whose fields must go between parallel and opposite to give the right correlation."""
    beta, hopping = 3.0, np.array([[0.0, -1], [-1, 0]])
    problem = Problem.of_matrix(bath_of(hopping, 2, beta, 96), on_site(16.0), beta)
    bins, exact = finished(chain_for(problem, 10000), problem), Continuum(hopping, 2, 16.0, beta, 1)
    expected = exact.mean(exact.site_operator([1, 0], -1) @ exact.site_operator([0, 1], -1))
    assert_measures(*with_error(bins["correlations"][:, 0, 1, 0], bins["correlation_weights"][:, 0]), expected, 0.07)
    assert expected < -0.2
