"""The cluster in second-order perturbation theory, which gives the loop its first Σ and its first μ."""

from collections.abc import Callable

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.loop.host import Host
from dcaqmc.solvers.perturbation import SecondOrder, centred

_BALANCING = 4  # rounds in which the electrons are shared out among the orbitals
_NEAR_ENOUGH = 1e-3  # in the density; it keeps μ away from the edges of a gap
_NEARLY_EMPTY = 1e-6


def second_order_cluster(host: Host, lattice_sigma: Complex) -> tuple[Complex, Bath]:
    """Return the cluster's Σ and its bath, in the hybridisation of the lattice that has `lattice_sigma`.

    If the filling is given, the bath's μ is that at which this Σ gives the cluster the filling.
    """
    blocks, shift = host.blocks, host.blocks.on_diagonal(host.model.interaction.shift)
    bath = centred(host, host.bath(lattice_sigma))
    if host.has_fixed_mu or not host.model.interaction:
        densities = 1.0 if host.is_symmetric else _own_densities(host, bath)
        sigma = SecondOrder(host, bath, densities).self_energy(densities)
    else:
        sigma, bath = _at_the_filling(host, bath, lattice_sigma - shift)
    if shift.any():
        return sigma + shift, Bath(bath.mu, blocks.inverse(blocks.inverse(bath.green) + shift))
    return sigma, bath


def _at_the_filling(host: Host, bath: Bath, sigma: Complex) -> tuple[Complex, Bath]:
    """Return Σ and the bath at the μ of the filling, from a centred bath and the centred Σ that made it."""
    odds = np.ones(host.blocks.size)
    for _ in range(1 if host.model.orbitals == 1 else _BALANCING):
        sigma, bath = _placed(host, bath, sigma, odds)
        odds = _rebalanced(odds, _densities(host, bath, sigma))
    return sigma, bath


def _placed(host: Host, bath: Bath, sigma: Complex, odds: Real) -> tuple[Complex, Bath]:
    """Do the same with the electrons shared among the correlated orbitals by their `odds`."""
    interaction = host.model.interaction
    has_bands = host.model.orbitals > host.blocks.size

    def wanted(rise: float) -> Real:
        """Return the densities that the uncorrelated orbitals leave to the cluster when μ has risen by that much."""
        in_bands = _density_of_bands(host, sigma, bath.mu + rise) if has_bands else 0.0
        return _shared((host.model.filling or 0) - in_bands, odds)

    # The diagram is made of lines that have the filling, as in Kajueter and Kotliar's iterated perturbation theory.
    densities = wanted(0)
    hartree = interaction.hartree(densities)
    splitting = host.blocks.on_diagonal(hartree - hartree.mean())
    of_lines = hartree.mean() + _root(
        lambda rise: _densities(host, _raised(host, bath, rise), splitting).sum() - densities.sum(), host
    )
    diagram = SecondOrder(host, _raised(host, bath, of_lines), densities)

    def excess(beyond: float) -> float:
        densities = wanted(of_lines + beyond)
        trial = diagram.self_energy(densities, shift=beyond)
        return float(_densities(host, _raised(host, bath, of_lines + beyond), trial).sum() - densities.sum())

    if interaction.largest < 0 and interaction.is_on_site and not has_bands:
        beyond = _mu_of_bound_pairs(host) - bath.mu - of_lines
    else:
        beyond = _root(excess, host)
    return diagram.self_energy(wanted(of_lines + beyond), shift=beyond), _raised(host, bath, of_lines + beyond)


def _mu_of_bound_pairs(host: Host) -> float:
    """Return μ for U < 0. Second order cannot place it inside the gap of bound pairs, but the ladder can."""
    blocks, interaction = host.blocks, host.model.interaction
    free = centred(host, host.bath(host.no_self_energy() + blocks.on_diagonal(interaction.shift)))
    bubble = -2 * float(host.grid.even_sum(blocks.local(blocks.product(free.green, blocks.unit, free.green))).mean())
    centre = host.embedding.band.centre + interaction.shift.mean()
    return centre + (free.mu - centre) / (1 - interaction.on_site.mean() * bubble / 2)


def _own_densities(host: Host, bath: Bath) -> Real:
    """Return the n at which second order gives n back, at a fixed μ. Iterating the Hartree term would oscillate.

    The root is bracketed along a line on which all orbitals fill together, and that line is moved a few times.
    """
    from scipy.optimize import brentq  # slow to import, and many runs need no search

    odds = np.ones(host.blocks.size)

    def answer(place: float) -> Real:
        densities = _filled(place, odds)
        return _densities(host, bath, SecondOrder(host, bath, densities).self_energy(densities))

    for _ in range(1 if host.blocks.size == 1 else _BALANCING):
        place = float(brentq(lambda place: (answer(place) - _filled(place, odds)).sum(), 0, 2, xtol=1e-3))
        densities = _filled(place, odds)
        odds[:] = _rebalanced(odds, answer(place))
    return densities


def _filled(place: float | Real, odds: Real) -> Real:
    """Return densities whose n/(2 − n) are in the ratio of the `odds`. They rise from 0 to 2 as `place` does."""
    return 2 * odds * place / (odds * place + 2 - place)


def _shared(electrons: float, odds: Real) -> Real:
    """Return those densities that add up to the `electrons`, as far as the orbitals can hold them."""
    places = np.linspace(0, 2, 201)
    totals = _filled(places[:, None], odds).sum(axis=1)
    return _filled(float(np.interp(electrons, totals, places)), odds)


def _rebalanced(odds: Real, densities: Real) -> Real:
    """Return the odds, moved a quarter of the way to those of the `densities`. A whole step would overshoot."""
    logarithms = np.log(densities / (2 - densities))
    return odds**0.75 * np.exp((logarithms - logarithms.mean()) / 4)


def _raised(host: Host, bath: Bath, rise: float) -> Bath:
    """Return the bath with the same hybridisation, and μ raised by `rise`."""
    return Bath(bath.mu + rise, host.blocks.inverse(host.blocks.inverse(bath.green) + rise * host.blocks.unit))


def _densities(host: Host, bath: Bath, sigma: Complex) -> Real:
    """Return those of the correlated orbitals, from Dyson's equation."""
    green = host.blocks.inverse(host.blocks.inverse(bath.green) - sigma)
    return np.clip(host.densities(green), _NEARLY_EMPTY, 2 - _NEARLY_EMPTY)


def _density_of_bands(host: Host, centred_sigma: Complex, mu: float) -> float:
    """Return the electrons in the uncorrelated orbitals."""
    sigma = host.tamed(centred_sigma + host.blocks.on_diagonal(host.model.interaction.shift))
    return host.density_of_bands(host.orbitals(sigma, mu)[1:])


def _root(excess: Callable[[float], float], host: Host) -> float:
    """Return the rise of μ, searched for outward from 0, at which a growing excess of electrons is gone."""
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
