"""Where the loop starts."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.bath import Bath
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.loop.host import Host
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.result import Result, open_result
from dcaqmc.solvers.perturbation import SecondOrder

_PERTURBATIVE_ITERATIONS = 4
_SAME_FILLING = 0.02
_NEAR_ENOUGH = 1e-3  # in the density; it keeps μ away from the edges of a gap


def first_bath(host: Host, settings: Settings) -> tuple[Complex, Bath]:
    """The first Σ, and a bath that has its hybridisation and a μ at which the cluster is near the filling."""
    if settings.loop.start == "perturbation":
        return _perturbative(host)
    if settings.loop.start == "zero":
        sigma = host.no_self_energy()
    else:
        result = open_start(settings)
        sigma, earlier = host.tamed(_carried_over(host, result)), result.settings.model
        filling = result["filling" if earlier.orbitals > 1 else "density"]
        is_near = earlier.U == host.model.U and abs(filling - (host.model.filling or -1)) < _SAME_FILLING
        if is_near and not host.has_fixed_mu:
            return sigma, host.bath_at(sigma, float(result["mu"]))
    return sigma, _near_the_filling(host, sigma)


def open_start(settings: Settings) -> Result:
    """The earlier result that `start` names."""
    result = open_result(Path(settings.loop.start), kinds=("run",), restart=False)
    if (lattice := result.settings.model.lattice) != settings.model.lattice:
        raise InputError(f"{result.path} is for the {lattice} lattice; start from a result for this one")
    return result


def _perturbative(host: Host) -> tuple[Complex, Bath]:
    sigma = host.no_self_energy()
    for _ in range(_PERTURBATIVE_ITERATIONS):
        sigma = host.tamed(_second_order(host, host.bath(sigma))[0])
    return sigma, _near_the_filling(host, sigma)


def _near_the_filling(host: Host, sigma: Complex) -> Bath:
    return host.bath(sigma) if host.has_fixed_mu else _second_order(host, host.bath(sigma))[1]


def _second_order(host: Host, bath: Bath) -> tuple[Complex, Bath]:
    """The cluster's Σ in this hybridisation, and the bath at the μ where that Σ gives the cluster the filling."""
    density, interaction = host.model.filling, host.model.U
    if density is None or host.has_fixed_mu or host.model.orbitals > 1 or not interaction:
        density = 1.0 if host.is_symmetric else _own_density(host, bath)
        return SecondOrder(host, bath, density).self_energy(density), bath

    def moved(shift: float) -> Bath:
        return Bath(bath.mu + shift, 1 / (1 / bath.green + shift))

    # The diagram is made of lines that have the filling, as in Kajueter and Kotliar's iterated perturbation theory.
    hartree = interaction * (density - 1) / 2 + _root(lambda shift: host.density(moved(shift).green) - density, host)
    diagram = SecondOrder(host, moved(hartree), density)

    def excess(shift: float) -> float:
        return (
            host.density(1 / (1 / moved(hartree + shift).green - diagram.self_energy(density, shift=shift))) - density
        )

    if interaction > 0:
        shift = _root(excess, host)
    else:  # second order cannot place μ inside the gap of bound pairs, but the ladder's screening of μ can
        free = host.bath(host.no_self_energy())
        bubble = -2 * float(host.grid.even_sum((free.green**2).mean(axis=0)))
        shift = free.mu / (1 - interaction * bubble / 2) - bath.mu - hartree
    return diagram.self_energy(density, shift=shift), moved(hartree + shift)


def _root(excess: Callable[[float], float], host: Host) -> float:
    """The shift of μ, searched for outward from 0, at which a rising excess of electrons is gone."""
    near, side = 0.0, np.sign(first := excess(0))
    far = -side / host.grid.beta
    if abs(first) < _NEAR_ENOUGH:
        return near
    while side * excess(far) > 0 and abs(far) < host.grid.omega[-1]:
        near, far = far, 2 * far
    for _ in range(20):
        if abs(value := excess(middle := (near + far) / 2)) < _NEAR_ENOUGH / 10:
            break
        near, far = (middle, far) if side * value > 0 else (near, middle)
    return float(middle)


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
