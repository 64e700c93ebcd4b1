"""From the measured G(K, τ) to the self-energy."""

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.loop.host import Host
from dcaqmc.loop.perturbation import SecondOrder


def density_of(g_tau: Real) -> Real:
    """n from G[..., K, τ]."""
    return 2 + 2 * g_tau[..., 0].mean(axis=-1)


def self_energy(host: Host, bath: Bath, g_tau: Real, spline: str, reference: Complex | None = None) -> Complex:
    """Σ = 1/𝒢 − 1/G, for samples G[sample, K, τ] from 0⁺ to β⁻ that scatter about the first.

    Only the difference from a reference G is splined. The reference, second order unless given, has the exact
    moments at each sample's density. So the difference is smooth across τ = 0 and falls as 1/ω⁴, which leaves the
    tail of Σ exact.
    """
    wedge, density = host.cluster.wedge, density_of(g_tau)
    inverse_bath = 1 / bath.green[wedge]
    if reference is None:
        reference = 1 / (inverse_bath - SecondOrder(host, bath, density[0]).self_energy(density, wedge))
    else:
        reference = reference[:, wedge]
    difference = g_tau[:, wedge, :-1] - host.grid.to_time(reference)
    green = reference + host.grid.to_frequency(difference, spline)
    return (inverse_bath - 1 / green)[:, host.cluster.classes]
