"""The chemical potential of an insulator, whose filling differs from a whole number by less than any noise."""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.jackknife import jackknife_error

_METALLIC = 0.45  # G(β/2)/G(β/4) is 0.71 in a metal
_FEW_CARRIERS, _NO_CARRIERS = 2e-3, 5e-5
FLATNESS = 2e-3
"""How far a solver's own errors, such as that of a time step, may move the density of an insulator."""


def is_possible(host: Host, estimate: Estimate) -> bool:
    """Whether the bath is on or near a plateau of the density, at a filling where the cluster can have one."""
    if host.model.filling is None or host.has_fixed_mu:
        return False
    electrons = 2 * host.model.filling * host.cluster.size
    is_whole = bool(np.isclose(electrons, round(electrons)))
    return is_whole and not _misses(host, estimate, 2 * _FEW_CARRIERS) and _thermal_carriers(estimate) < _FEW_CARRIERS


def is_ruled_out(host: Host, estimate: Estimate, sweeps: int) -> bool:
    """Whether iterations of `sweeps` could place μ by the filling after all.

    It is judged in the middle of the gap, so that the verdict does not depend on the start.
    """
    noise = estimate.error("filling") * (estimate.sweeps / sweeps) ** 0.5
    return _misses(host, estimate, FLATNESS) or _thermal_carriers(estimate) > noise + _NO_CARRIERS


def way_to_the_middle(estimate: Estimate, omega: Real) -> Real:
    """Samples of the change of μ that makes Re G(iπT) vanish on a site.

    There the states above and below the gap balance, each weighted by the inverse of its distance. Inside a gap
    G(iω) ≈ −c (iω + δμ), and c is read where Im G has grown to half its largest size, well clear of the noise.
    """
    green = _local(estimate, "g_omega")
    sizes = -green[0].imag
    clear = int(np.argmax(sizes > sizes.max() / 2))
    return green[:, 0].real * omega[clear] / sizes[clear]


def _misses(host: Host, estimate: Estimate, slack: float) -> bool:
    return bool(abs(estimate["filling"] - host.model.filling) > 4 * estimate.error("filling") + slack)


def _thermal_carriers(estimate: Estimate) -> float:
    """T ∂n/∂μ as far as it shows above the noise, and infinite in a metal.

    It is the decay of G(τ) from β/4 to β/2, continued to β. Bound pairs have a gap in G and still carry charge, so
    the charge correlation at β/2 counts as well.
    """
    green = -_local(estimate, "g_tau")
    middle, quarter = _beyond_noise(_at(green, 0.5)), float(_at(green + green[:, ::-1], 0.25)[0]) / 2
    if middle > _METALLIC * abs(quarter):
        return np.inf
    single = 2 * middle * (middle / quarter) ** 2 if middle else 0.0
    return max(single, _beyond_noise(_at(estimate.samples["charge_tau"][:, 0], 0.5)) / 4)


def _local(estimate: Estimate, name: str) -> np.ndarray:
    """Samples of a Green function on one site, summed over its orbitals."""
    return (estimate.samples[name] + estimate.samples.get(f"band_{name}", 0)).mean(axis=1)


def _at(values: Real, share: float) -> Real:
    """Samples at τ = share × β, between the points of the grid."""
    place = share * (values.shape[1] - 1)
    below = int(place)
    return values[:, below] + (place - below) * (values[:, below + 1] - values[:, below])


def _beyond_noise(samples: Real) -> float:
    return max(0.0, float(samples[0] - 3 * jackknife_error(samples)))
