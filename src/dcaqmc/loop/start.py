"""Where the loop starts."""

from pathlib import Path

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.bath import Bath
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import cluster_of
from dcaqmc.loop import order
from dcaqmc.loop.host import Host
from dcaqmc.loop.second_order import second_order_cluster
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import BUILT_IN_STARTS
from dcaqmc.results.result import Result, open_result
from dcaqmc.results.variables import stored_channels

_PERTURBATIVE_ITERATIONS = 4
_SAME_FILLING = 0.02


def first_bath(host: Host, settings: Settings, at_hand: Result | None = None) -> tuple[Complex, Bath]:
    """The first Σ, and a bath that has its hybridisation and a μ at which the cluster is near the filling."""
    if settings.model.ordering:
        return _ordered(host, settings, at_hand)
    if settings.loop.start == "perturbation":
        return _perturbative(host)
    if settings.loop.start == "zero":
        sigma = host.no_self_energy() + host.blocks.on_diagonal(host.model.interaction.shift)
    else:
        result = open_start(settings, at_hand)
        sigma, earlier = host.tamed(_carried_over(host, result)), result.settings.model
        filling = result["filling" if earlier.orbitals > 1 else "density"]
        is_near = earlier.table == host.model.table and earlier.strengths == host.model.strengths
        is_near &= earlier.double_counting == host.model.double_counting
        is_near &= abs(filling - (host.model.filling or -1)) < _SAME_FILLING
        if is_near and not host.has_fixed_mu:
            return sigma, host.bath_at(sigma, float(result["mu"]))
    return sigma, _near_the_filling(host, sigma)


def open_start(settings: Settings, at_hand: Result | None = None) -> Result:
    """The earlier result that `start` names, which a scan may have `at_hand`."""
    result = at_hand or open_result(Path(settings.loop.start), kinds=("run",), restart=False)
    earlier, model = result.settings.model, settings.model
    if earlier.lattice != model.lattice and earlier.lattice and model.lattice:
        raise InputError(f"{result.path} is for the {earlier.lattice} lattice; start from a result for this one")
    if earlier.interaction.correlated != model.interaction.correlated or earlier.table.orbitals != model.table.orbitals:
        raise InputError(f"{result.path} has other orbitals, or others that are correlated; start from one with these")
    if result.settings.crystal.dimension != settings.crystal.dimension and result.settings.cluster.nc > 1:
        raise InputError(
            f"the cluster of {result.path} has another dimension; start from one like this, or of one cell"
        )
    return result


def _ordered(host: Host, settings: Settings, at_hand: Result | None) -> tuple[Complex, Bath]:
    """The normal start, with the order of an earlier result that clearly has it, or else with a seed."""
    normal = settings.without_order
    sigma, bath = first_bath(Host(normal, len(host.grid.omega), host.embedding.width), normal, at_hand)
    if settings.loop.start not in BUILT_IN_STARTS:
        result = open_start(settings, at_hand)
        earlier = result.settings.model
        if earlier.order == host.model.order and result.attributes["has_order"] and not earlier.field:
            anomalous = _at_nearest(host, result, result["anomalous_sigma"])
            side = np.copysign(1, host.model.field + 0.0) * np.sign(result["order_parameter"])
            sigma = host.tamed(host.blocks.symmetrised(np.concatenate([sigma, side * anomalous])))
            return sigma, host.bath_at(sigma, bath.mu)
    sigma = np.concatenate([sigma, order.seed(host)])
    return sigma, host.bath_at(sigma + (bath.mu - host.chemical_potential(sigma)) * host.blocks.unit, bath.mu)


def _perturbative(host: Host) -> tuple[Complex, Bath]:
    sigma = host.no_self_energy() + host.blocks.on_diagonal(host.model.interaction.shift)
    for _ in range(_PERTURBATIVE_ITERATIONS):
        sigma = host.tamed(second_order_cluster(host, sigma)[0])
    return sigma, _near_the_filling(host, sigma)


def _near_the_filling(host: Host, sigma: Complex) -> Bath:
    return host.bath(sigma) if host.has_fixed_mu else second_order_cluster(host, sigma)[1]


def _carried_over(host: Host, result: Result) -> Complex:
    """Σ without any order that it had."""
    sigma, blocks = stored_channels(result, "sigma"), host.blocks
    normal = _at_nearest(host, result, sigma[: len(result["K"]) * blocks.size**2])
    shift = host.model.interaction.shift - result.settings.model.interaction.shift
    return blocks.symmetrised(normal) + blocks.on_diagonal(shift)


def _at_nearest(host: Host, result: Result, sigma: Complex) -> Complex:
    """Σ of the nearest momenta, interpolated in 1/ω: it is held below the old range and falls off above it."""
    earlier, count = cluster_of(result.settings), sigma.shape[-1]
    nearest = earlier.nearest(host.cluster.momenta) if earlier.size > 1 else np.zeros(host.cluster.size, int)
    old, points = sigma.reshape(earlier.size, -1)[nearest].reshape(-1, count), np.append(0, 1 / result["omega_n"][::-1])
    return np.array([np.interp(1 / host.grid.omega, points, np.append(row[-1].real, row[::-1])) for row in old])
