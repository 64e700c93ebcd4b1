"""The self-energy that the loop starts from."""

from pathlib import Path

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.loop.host import Bath, Host
from dcaqmc.loop.perturbation import SecondOrder
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.result import Result, open_result

_PERTURBATIVE_ITERATIONS = 4


def first_self_energy(host: Host, settings: Settings) -> Complex:
    if settings.loop.start == "zero":
        return host.no_self_energy()
    if settings.loop.start == "perturbation":
        return _perturbative(host)
    return _carried_over(host, open_start(settings))


def open_start(settings: Settings) -> Result:
    """The earlier result that `start` names."""
    result = open_result(Path(settings.loop.start), kinds=("run",), restart=False)
    if (lattice := result.settings.model.lattice) != settings.model.lattice:
        raise InputError(f"{result.path} is for the {lattice} lattice; start from a result for this one")
    return result


def _perturbative(host: Host) -> Complex:
    sigma = host.no_self_energy()
    for _ in range(_PERTURBATIVE_ITERATIONS):
        bath = host.bath(sigma)
        density = host.model.filling if host.model.orbitals == 1 else None
        density = density or (1.0 if host.is_symmetric else _own_density(host, bath))
        sigma = SecondOrder(host, bath, density).self_energy(density)
    return sigma


def _own_density(host: Host, bath: Bath) -> float:
    """The n at which second order gives n back. Iterating the Hartree term instead would oscillate."""
    from scipy.optimize import brentq  # slow to import, and many runs need no search

    def excess(density: float) -> float:
        sigma = SecondOrder(host, bath, density).self_energy(density)
        return float(np.clip(host.density(1 / (1 / bath.green - sigma)), 0, 2)) - density

    return float(brentq(excess, 0, 2, xtol=1e-3))


def _carried_over(host: Host, result: Result) -> Complex:
    """Σ of the nearest momenta, interpolated in 1/ω: it is held below the old range and falls off above it."""
    nearest = Cluster(result.settings.cluster.vectors).nearest(host.cluster.momenta)
    old = result["sigma"][nearest][host.cluster.images].mean(axis=0)
    points = np.append(0, 1 / result["omega_n"][::-1])
    return np.array([np.interp(1 / host.grid.omega, points, np.append(row[-1].real, row[::-1])) for row in old])
