"""The kinetic energy, and the uncorrelated band of the Anderson model. All arrays begin with the sample."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.loop.host import Host


def density_of(g_tau: Real) -> Real:
    """n from G[..., K, τ]."""
    return 2 + 2 * g_tau[..., 0].mean(axis=-1)


def one_body_samples(host: Host, bath: Bath, g_tau: Real, green: Complex, sigma: Complex) -> dict[str, np.ndarray]:
    if host.model.orbitals == 1:
        return {"filling": density_of(g_tau), "kinetic_energy": _band_energy(host, bath, g_tau, green)}
    correlated, band = np.swapaxes([host.orbitals(sample, bath.mu) for sample in sigma], 0, 1)
    band_g_tau = host.grid.closed(host.grid.to_time(band))
    # Tr[h G] = Tr[(z − Σ) G] − 2 for the one-body matrix h, here less its f level. It falls as ε̄/iω.
    z = 1j * host.grid.omega + bath.mu
    trace = z * band + (z - sigma - host.model.ef) * correlated - 2
    return {
        "filling": density_of(g_tau) + density_of(band_g_tau),
        "kinetic_energy": host.embedding.mean_energy.mean() + 2 * host.grid.even_sum(trace.mean(axis=1)),
        "band_density": density_of(band_g_tau),
        "band_g_tau": band_g_tau,
        "band_g_omega": band,
    }


def _band_energy(host: Host, bath: Bath, g_tau: Real, green: Complex) -> Real:
    """(2T/N) Σ_{k,n} ε_k G(k, iω_n) = (2/Nc) Σ_K [ε̄_K n_K + T Σ_n Δ G], with Δ = iω + μ − ε̄ − 1/𝒢."""
    mean_energy = host.embedding.mean_energy
    hybridisation = 1j * host.grid.omega + bath.mu - mean_energy[:, None] - 1 / bath.green
    static = (mean_energy * (1 + g_tau[..., 0])).mean(axis=-1)
    return 2 * static + 2 * host.grid.even_sum((hybridisation * green).mean(axis=1))
