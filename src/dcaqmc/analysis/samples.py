"""Jackknife samples of the self-energy, from the bins of a result file."""

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.lattice.transfers import group_of
from dcaqmc.loop.dyson import self_energy
from dcaqmc.loop.host import Bath, Host
from dcaqmc.results.jackknife import resampled_ratio
from dcaqmc.results.result import Result


def self_energy_samples(result: Result, host: Host) -> Complex:
    """Σ[sample, K, ω], with the bins grouped as those of the two-particle functions are."""
    weights = result["bin_weight"]
    groups = np.array([group_of(index, len(weights)) for index in range(len(weights))])
    members = (np.unique(groups)[:, None] == groups) * weights
    g_tau = resampled_ratio(np.tensordot(members, result["bin_g_tau"], 1), members @ result["bin_sign"])
    return self_energy(host, Bath(float(result["mu"]), result["bath"]), g_tau, result.settings.loop.spline)
