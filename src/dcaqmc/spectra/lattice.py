"""Spectra of the lattice, from the cluster's: Σ(K, ω), then Σ(k, ω) and A(k, ω) = −Im G(k, ω + iη)/π."""

import numpy as np

from dcaqmc.analysis.one_particle.lattice_green import by_orbital
from dcaqmc.analysis.zone import ZoneMesh, symmetry_path
from dcaqmc.arrays import Complex, Real
from dcaqmc.maxent.continuation import Continuation
from dcaqmc.maxent.grid import quadrature_weights
from dcaqmc.maxent.kramers_kronig import binned_spectrum, hilbert_matrix
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result
from dcaqmc.results.variables import stored_channels
from dcaqmc.spectra.cluster import ClusterSpectra
from dcaqmc.spectra.interpolation import AnalyticInterpolation
from dcaqmc.spectra.roots import TOLERANCE, anchored, find_self_energy

_PATH_POINTS_PER_PI = 48
_STATIC = 1e-4  # |Im Σ(iπT)|/πT


def add_roots(contents: Contents, cluster: ClusterSpectra, fits: list[Continuation]) -> Complex:
    """Σ[sample, K, ω] of one orbital, from the `fits` of the wedge. Every error is the scatter over their samples."""
    settings, mu, omega = cluster.result.settings, float(cluster.result["mu"]), cluster.omega
    embedding, broadening = cluster.embedding, cluster.broadening
    count = min(len(fit.samples) for fit in fits)
    spectra = np.array([[fit.spectrum, *fit.samples[:count]] for fit in fits])[embedding.cluster.classes]
    # Any excess weight w would put a term z(1 − 1/w) into Σ.
    spectra = spectra.swapaxes(0, 1) / (spectra @ quadrature_weights(omega)).T[..., None]
    z: Complex = omega.astype(complex) + 1j * broadening
    greens, measured = spectra @ hilbert_matrix(omega, z), cluster.result["sigma"][:, :1]
    if np.abs(measured.imag).max() < _STATIC * cluster.result["omega_n"][0]:
        # A causal Σ that is real at one Matsubara frequency is a constant, so there is nothing to search for.
        sigmas, mismatch = np.broadcast_to(measured.real + 0j, greens.shape), np.zeros(greens.shape[1:])
    else:
        roots = find_self_energy(embedding, mu, omega, spectra[0], broadening)
        if cluster.host.model.orbitals > 1:
            roots = anchored(roots, embedding, mu, z, measured, cluster.result["omega_n"][0])
        sigmas, mismatch = roots.nearby(greens), roots.mismatch

    _add(contents, "g_cluster", "k omega", greens, "coarse-grained G(K,omega + i eta)")
    _add(contents, "sigma", "k omega", sigmas, "self-energy Sigma(K,omega + i eta)")
    contents.add("sigma_failed", "k omega", mismatch > TOLERANCE, "1 where no causal root exists or none was found")
    contents.add("sigma_mismatch", "k omega", mismatch, "relative mismatch in G that sigma leaves")
    if settings.model.orbitals > 1:
        band = binned_spectrum(omega, np.array([embedding.orbitals(z + mu, sigma)[1] for sigma in sigmas]))
        weights = band @ quadrature_weights(omega)
        band /= weights[..., None]
        contents.add("band_a_cluster_sum_rule", "k", weights[0], "weight of the band before it was set to 1")
        _add(contents, "band_a_cluster", "k omega", band, "coarse-grained spectrum of the band")
        _add(contents, "band_dos", "omega", band.mean(axis=1), "density of states of the band")
    return sigmas


def add_matrix_self_energy(contents: Contents, cluster: ClusterSpectra, sigmas: Complex) -> None:
    blocks, size = cluster.host.blocks, cluster.host.model.orbitals
    own, whole = (
        np.array(blocks.orbitals),
        np.zeros((len(sigmas), blocks.cluster.size, size, size, len(cluster.omega)), complex),
    )
    whole[:, :, own[:, None], own] = np.moveaxis(blocks.matrices(sigmas), 2, -1)
    _add(contents, "sigma", "k orbital orbital2 omega", whole, "self-energy Sigma(K,omega + i eta)")
    contents.add("channel_sigma", "channel omega", sigmas[0], "the same, in the channels of the run's file")


def add_lattice_spectra(contents: Contents, cluster: ClusterSpectra, sigmas: Complex) -> None:
    settings, z = cluster.result.settings, cluster.result["mu"] + 1j * cluster.broadening
    _add_path(contents, settings, z, sigmas)
    mesh = ZoneMesh.resolving(cluster.host.cluster, cluster.host.embedding.band, settings.model.beta)
    _add_zone(contents, settings, mesh, z, sigmas)


def spectral_function(spectra: Result, momenta: Real) -> tuple[Real, Complex]:
    """A[orbital, k, ω] and Σ[k, ω] at any momenta[k, dimension], from an opened X.spectra.nc of a run.

    With several orbitals that Σ is the mean over the correlated ones.
    """
    interpolate = _interpolation(spectra, spectra.settings, np.asarray(momenta, dtype=float))
    sigma = interpolate(stored_channels(spectra, "sigma"))
    z = spectra["mu"] + 1j * spectra.attributes["broadening"]
    return interpolate.spectrum(z, sigma), np.trace(sigma) / len(sigma)


def _interpolation(
    contents: Contents, settings: Settings, momenta: Real, at: Real | None = None
) -> AnalyticInterpolation:
    method, width = contents.attributes["interpolation"], contents.attributes["broadening"]
    return AnalyticInterpolation(settings, momenta, method, contents["omega"], width, at)


def _scatter(samples: np.ndarray) -> np.ndarray:
    spread = samples[1:].real.std(axis=0, ddof=1)
    return spread + 1j * samples[1:].imag.std(axis=0, ddof=1) if np.iscomplexobj(samples) else spread


def _add(contents: Contents, name: str, dimensions: str, samples: np.ndarray, meaning: str) -> None:
    contents.add(name, dimensions, samples[0], meaning, _scatter(samples))


def _add_path(contents: Contents, settings: Settings, z: complex, sigmas: Complex) -> None:
    path, omega = symmetry_path(settings.crystal, _PATH_POINTS_PER_PI), contents["omega"]
    path.add_to(contents)
    interpolate, means, spectra = _interpolation(contents, settings, path.momenta), [], []
    for sigma in map(interpolate, sigmas):
        means.append(np.trace(sigma) / len(sigma))
        spectra.append(interpolate.spectrum(z, sigma))
    meaning = (
        "interpolated Sigma(k,omega + i eta)" + ", mean over the correlated orbitals" * settings.model.has_orbitals
    )
    _add(contents, "path_sigma", "path omega", np.array(means), meaning)
    if "sigma_failed" in contents:
        failed = interpolate.bilinear(contents["sigma_failed"].astype(float)) > 1e-9
        contents.add("path_failed", "path omega", failed, "1 where the root search failed at a neighbouring K")
    for prefix, first, ending, samples in by_orbital(settings.model, np.array(spectra)):
        _add(contents, f"{prefix}path_a", f"{first}path omega", samples, "A(k,omega)" + ending)
        weights = samples[0] @ quadrature_weights(omega)
        contents.add(f"{prefix}path_a_sum_rule", f"{first}path", weights, "weight of A(k,omega)" + ending)


def _add_zone(contents: Contents, settings: Settings, mesh: ZoneMesh, z: complex, sigmas: Complex) -> None:
    mesh.add_to(contents)
    interpolate = _interpolation(contents, settings, mesh.wedge, np.zeros(1))
    greens = [interpolate.lattice.with_self_energy(np.array([z]), interpolate(sample)) for sample in sigmas]
    for prefix, first, ending, samples in by_orbital(settings.model, -np.imag(greens)[..., 0] / np.pi):
        value, error = map(mesh.unfold_orbitals if first else mesh.unfold, (samples[0], _scatter(samples)))
        contents.add(f"{prefix}a_fermi", first + mesh.dimensions, value, "A(k,omega = 0)" + ending, error)
