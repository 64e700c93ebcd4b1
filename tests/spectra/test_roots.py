import numpy as np
import pytest
from scipy.special import wofz

from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.maxent.grid import frequency_grid, quadrature_weights
from dcaqmc.maxent.kramers_kronig import binned_spectrum, hilbert_matrix
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study
from dcaqmc.spectra.interpolation import AnalyticInterpolation
from dcaqmc.spectra.roots import find_self_energy

ETA, MU = 0.1, -0.4


def embedding_of(**keys):
    return Embedding(parse_study(write_keywords({"U": 4, "beta": 4} | keys)).points[0], ETA)


def gaussian_green(z, width=1.0):
    return -1j * np.sqrt(np.pi / 2) / width * wofz(z / (width * 2**0.5))


def test_kramers_kronig_gives_the_faddeeva_function():
    omega = frequency_grid(-8, 8, 4)
    spectrum = np.exp(-(omega**2) / 2) / np.sqrt(2 * np.pi)
    for height in (1e-9, 0.1, 30):
        z = omega + 1j * height
        assert np.abs(spectrum @ hilbert_matrix(omega, z) - gaussian_green(z)).max() < 3e-4


def test_a_peak_narrower_than_the_grid_keeps_its_weight():
    omega = frequency_grid(-8, 8, 4, 101)
    peaks = binned_spectrum(omega, 0.7 / (omega - np.array([[0.01], [1.234], [-3]]) + 1e-4j))
    assert np.allclose(peaks @ quadrature_weights(omega), 0.7, atol=1e-4)


def known_sigma(momenta, z):
    """Causal, different at each K, and without particle-hole symmetry."""
    shift = np.cos(momenta).sum(axis=1)[:, None]
    return 0.3 + 2 * gaussian_green(z - 1 - shift, 1.5) + gaussian_green(z + 1.5, 1.2) + 2 * gaussian_green(z, 3.5)


@pytest.mark.parametrize(
    "keys",
    [
        {"nc": 1},
        {"nc": 16},
        {"nc": 4, "embedding": "none"},
        {"nc": 3, "lattice": "chain"},
        {"nc": 4, "lattice": "chain", "hamiltonian": "anderson", "hybridization": 0.8, "ef": 0.3},
    ],
    ids=str,
)
def test_a_known_self_energy_is_recovered_from_a_plain_sum_over_the_cells(keys):
    # The f spectrum has sharp dips at the edges of the band, which the grid must resolve.
    embedding, omega = embedding_of(**keys), frequency_grid(-18, 18, 4, 1201 if "ef" in keys else 501)
    momenta, dimension = embedding.cluster.momenta, embedding.cluster.dimension
    nodes, weights = np.polynomial.legendre.leggauss(400 if dimension == 1 else 40 if keys["nc"] == 1 else 12)
    half = 0 if "embedding" in keys else np.pi / keys["nc"] ** (1 / dimension)
    offsets = half * np.reshape(np.meshgrid(*[nodes] * dimension), (dimension, -1)).T
    weights = np.prod(np.meshgrid(*[weights / 2] * dimension), axis=0).ravel()
    level = -2 * np.cos(momenta[:, None] + offsets).sum(axis=-1)[:, None]
    z = (omega + MU + 1e-9j)[:, None]
    if "ef" in keys:
        level = 0.3 + 0.8**2 / (z - level)
    spectra = -(1 / (z - level - known_sigma(momenta, omega)[..., None]) @ weights).imag / np.pi
    spectra /= (spectra @ quadrature_weights(omega))[:, None]

    roots = find_self_energy(embedding, MU, omega, spectra, ETA)
    inner = np.abs(omega) < 6
    assert not roots.failed[:, inner].any()
    assert np.abs(roots.sigma - known_sigma(momenta, omega + 1j * ETA))[:, inner].max() < 0.02


def test_interpolating_a_pole_that_moves_with_momentum_keeps_the_sum_rule():
    settings = parse_study(write_keywords({"U": 8, "beta": 4, "nc": 16})).points[0]
    momenta, omega = Cluster(settings.cluster.vectors).momenta, frequency_grid(-25, 25, 4)
    z = omega + 0.03j
    sigma = 16 * gaussian_green(z - np.cos(momenta).sum(axis=1)[:, None], 0.7)
    k = np.vstack([momenta, np.random.default_rng(0).uniform(-np.pi, np.pi, (50, 2))])
    interpolate = AnalyticInterpolation(settings, k, "smooth", omega, 0.03)
    found = interpolate(sigma)
    assert np.allclose(found[0, 0, :16], sigma) and (found.imag <= 0).all()
    spectra = binned_spectrum(omega, interpolate.lattice.with_self_energy(z, found)[0])
    assert np.allclose(spectra @ quadrature_weights(omega), 1, atol=0.005)


def test_a_spectrum_narrower_than_the_band_is_flagged_and_sigma_stays_causal():
    omega = frequency_grid(-8, 8, 4)
    narrow = np.exp(-(((omega + MU) / 0.5) ** 2) / 2) / np.sqrt(2 * np.pi) / 0.5
    roots = find_self_energy(embedding_of(nc=1), MU, omega, narrow[None], ETA)
    assert roots.failed[0, np.abs(omega + MU) < 0.3].all()
    assert np.isfinite(roots.sigma).all() and (roots.sigma.imag <= 0).all()
