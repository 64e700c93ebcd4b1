"""The chemical potential of an insulator, whose filling differs from a whole number by less than any noise."""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.jackknife import jackknife_error

_METALLIC = 0.45  # G(β/2)/G(β/4) is 0.71 in a metal
_FEW_CARRIERS, _NO_CARRIERS = 2e-3, 6e-4
_CLEAR = 6  # errors: with fewer carriers than that, the filling places μ too roughly to be linear in it
_FAINTEST = 0.02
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
    return _misses(host, estimate, FLATNESS) or _thermal_carriers(estimate) > _CLEAR * noise + _NO_CARRIERS


def way_to_the_middle(estimate: Estimate, beta: float) -> Real:
    """Samples of the change of μ that makes G(τ) = G(β − τ) for a cell, at a τ where only a gap's edges count.

    Raising μ by δ in a gap multiplies the two by e^{±δτ}. So their product does not depend on μ, and sets that τ.
    """
    green = -estimate.samples["local_g_tau"] / -estimate["local_g_tau"][[0, -1]].sum()
    shares = np.linspace(0.02, 1 / 3, 200)
    early, late = (np.interp(x, np.linspace(0, 1, green.shape[1]), green[0]) for x in (shares, 1 - shares))
    share = shares[np.append(early * late < _FAINTEST**2, True)[1:].argmax()]
    early, late = (np.arcsinh(_at(green, x) / _FAINTEST * 3) for x in (share, 1 - share))  # a logarithm, for any sign
    return (late - early) / (2 * share * beta)


def _misses(host: Host, estimate: Estimate, slack: float) -> bool:
    return bool(abs(estimate["filling"] - host.model.filling) > 4 * estimate.error("filling") + slack)


def _thermal_carriers(estimate: Estimate) -> float:
    """T ∂n/∂μ as far as it shows above the noise, and infinite in a metal.

    It is the decay of G(τ) from β/4 to β/2, continued to β. Bound pairs have a gap in G and still carry charge, so
    the charge correlation at β/2 counts as well.
    """
    green = -estimate.samples["local_g_tau"]
    middle, quarter = _beyond_noise(_at(green, 0.5)), float(_at(green + green[:, ::-1], 0.25)[0]) / 2
    if middle > _METALLIC * abs(quarter):
        return np.inf
    single = 2 * middle * (middle / quarter) ** 2 if middle else 0.0
    return max(single, _beyond_noise(_at(estimate.samples["charge_tau"][:, 0], 0.5)) / 4)


def _at(values: Real, share: float) -> Real:
    """Samples at τ = share × β, between the points of the grid."""
    place = share * (values.shape[1] - 1)
    below = int(place)
    return values[:, below] + (place - below) * (values[:, below + 1] - values[:, below])


def _beyond_noise(samples: Real) -> float:
    return max(0.0, float(samples[0] - 3 * jackknife_error(samples)))
