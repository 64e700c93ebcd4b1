"""Spectra of the lattice, from the cluster's: Σ(K, ω), then Σ(k, ω) and A(k, ω) = −Im G(k, ω + iη)/π."""

import numpy as np

from dcaqmc.analysis.lattice_green import ORBITALS, LatticeGreen
from dcaqmc.analysis.zone import ZoneMesh, symmetry_path
from dcaqmc.arrays import Complex, Real
from dcaqmc.errors import InputError
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.parameters.settings import Model, Settings
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result
from dcaqmc.spectra.grid import quadrature_weights
from dcaqmc.spectra.kramers_kronig import hilbert_matrix
from dcaqmc.spectra.maxent import Continuation
from dcaqmc.spectra.options import Options
from dcaqmc.spectra.roots import find_self_energy

_PATH_POINTS_PER_PI = 48
_FINEST = {1: 20, 2: 5, 3: 2}  # how many times below its default η may go


def broadening_of(model: Model, chosen: float | None) -> float:
    """The height η above the real axis. The k sum costs η^−d, so it is larger in three dimensions."""
    band = Band.of(model)
    dimension = 3 if band.tperp else band.dimension
    default = (0.03 if dimension == 3 else 0.01) * max(band.speed, 1 / model.beta)
    if chosen is not None and chosen < (least := default / _FINEST[dimension]):
        raise InputError(
            f"a broadening of {chosen:g} needs too many momenta; give at least {1.01 * least:.3g}"
        )
    return chosen or default


def add_lattice_spectra(
    contents: Contents, result: Result, fits: list[Continuation], options: Options
) -> None:
    """`fits` are those of the cluster's wedge. Every error is the scatter over their resampled spectra."""
    settings, mu, omega = result.settings, float(result["mu"]), fits[0].omega
    broadening = broadening_of(settings.model, options.broadening)
    embedding = Embedding(settings, broadening)
    count = min(len(fit.samples) for fit in fits)
    spectra = np.array([[fit.spectrum, *fit.samples[:count]] for fit in fits])[embedding.cluster.classes]
    # Any excess weight w would put a term z(1 − 1/w) into Σ.
    spectra = spectra.swapaxes(0, 1) / (spectra @ quadrature_weights(omega)).T[..., None]
    roots = find_self_energy(embedding, mu, omega, spectra[0], broadening)
    z = omega + 1j * broadening
    greens = spectra @ hilbert_matrix(omega, z)
    sigmas = roots.nearby(greens)

    contents.attributes |= {"broadening": broadening, "interpolation": options.interpolation}
    contents.add("mu", "", mu, "chemical potential, from which omega is measured")
    _add(contents, "g_cluster", "k omega", greens, "coarse-grained G(K,omega + i eta)")
    _add(contents, "sigma", "k omega", sigmas, "self-energy Sigma(K,omega + i eta)")
    contents.add("sigma_failed", "k omega", roots.failed, "1 where no causal root exists or none was found")
    contents.add("sigma_mismatch", "k omega", roots.mismatch, "relative mismatch in G that sigma leaves")
    if settings.model.orbitals > 1:
        band = -np.array([embedding.orbitals(z + mu, sigma)[1] for sigma in sigmas]).imag / np.pi
        _add(contents, "band_a_cluster", "k omega", band, "coarse-grained spectrum of the band")
        _add(contents, "band_dos", "omega", band.mean(axis=1), "density of states of the band")
    _add_path(contents, settings, z + mu, sigmas, options.interpolation)
    mesh = ZoneMesh.resolving(embedding.cluster, embedding.band, settings.model.beta)
    at_zero = np.apply_along_axis(lambda sigma: np.interp([0], omega, sigma), -1, sigmas)
    _add_zone(
        contents,
        LatticeGreen(settings, mesh.wedge, options.interpolation),
        mesh,
        mu + 1j * broadening,
        at_zero,
    )


def spectral_function(spectra: Result, momenta: Real) -> tuple[Real, Complex]:
    """A[orbital, k, ω] and Σ[k, ω] at any momenta[k, dimension], from an opened X.spectra.nc of a run."""
    lattice = LatticeGreen(
        spectra.settings, np.asarray(momenta, dtype=float), spectra.attributes["interpolation"]
    )
    z = spectra["omega"] + spectra["mu"] + 1j * spectra.attributes["broadening"]
    return -np.imag(lattice.orbitals(z, spectra["sigma"])) / np.pi, lattice.interpolate(spectra["sigma"])


def _scatter(samples: np.ndarray) -> np.ndarray:
    spread = samples[1:].real.std(axis=0, ddof=1)
    return spread + 1j * samples[1:].imag.std(axis=0, ddof=1) if np.iscomplexobj(samples) else spread


def _add(contents: Contents, name: str, dimensions: str, samples: np.ndarray, meaning: str) -> None:
    contents.add(name, dimensions, samples[0], meaning, _scatter(samples))


def _add_path(
    contents: Contents, settings: Settings, z: Complex, sigmas: Complex, interpolation: str
) -> None:
    path = symmetry_path(len(settings.cluster.vectors), _PATH_POINTS_PER_PI)
    path.add_to(contents)
    lattice = LatticeGreen(settings, path.momenta, interpolation)
    sigma = np.array([lattice.interpolate(sample) for sample in sigmas])
    _add(contents, "path_sigma", "path omega", sigma, "interpolated self-energy Sigma(k,omega + i eta)")
    share = LatticeGreen(settings, path.momenta, "bilinear").interpolate(
        contents["sigma_failed"].astype(float)
    )
    contents.add(
        "path_failed", "path omega", share > 1e-9, "1 where the root search failed at a neighbouring K"
    )
    spectra = np.array([-np.imag(lattice.orbitals(z, sample)) / np.pi for sample in sigmas])
    for orbital, (prefix, ending) in enumerate(ORBITALS[: spectra.shape[1]]):
        _add(contents, f"{prefix}path_a", "path omega", spectra[:, orbital], "A(k,omega)" + ending)


def _add_zone(contents: Contents, lattice: LatticeGreen, mesh: ZoneMesh, z: complex, sigmas: Complex) -> None:
    mesh.add_to(contents)
    spectra = np.array(
        [-np.imag(lattice.orbitals(np.array([z]), sample))[..., 0] / np.pi for sample in sigmas]
    )
    for orbital, (prefix, ending) in enumerate(ORBITALS[: spectra.shape[1]]):
        value, error = mesh.unfold(spectra[0, orbital]), mesh.unfold(_scatter(spectra[:, orbital]))
        contents.add(f"{prefix}a_fermi", mesh.dimensions, value, "A(k,omega = 0)" + ending, error)
