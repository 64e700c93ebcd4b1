"""The two-particle part of a lattice file: which transfers are solved, and the variables that they give."""

import itertools
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from dcaqmc.analysis.two_particle.bubbles import Bubbles, Factor, Transfer
from dcaqmc.analysis.two_particle.channels import Channels
from dcaqmc.analysis.two_particle.orbitals.bubbles import OrbitalBubbles
from dcaqmc.analysis.two_particle.orbitals.functions import orbital_function
from dcaqmc.analysis.two_particle.orbitals.responses import OrbitalResponse
from dcaqmc.analysis.two_particle.orbitals.symmetry import staggering
from dcaqmc.analysis.two_particle.responses import Mode, Response, Susceptibility
from dcaqmc.analysis.two_particle.symmetry import form_factor, shapes_in
from dcaqmc.analysis.zone import symmetry_path
from dcaqmc.arrays import Real
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result

PARTICLE_HOLE = ("spin", "charge")
PAIR_SHAPES = ("s", "extended_s", "p", "d", "f")
_PATH_POINTS_PER_PI = 8


class _Equation:
    """The parts of the Bethe-Salpeter equation: for one orbital, or their like for several."""

    def __init__(self, result: Result) -> None:
        self.channels = channels = Channels(result)
        self.has_orbitals = result.settings.model.has_orbitals
        parts: tuple[Any, Any, Any] = (Bubbles, Channels.function, Response)
        parts = (OrbitalBubbles, orbital_function, OrbitalResponse) if self.has_orbitals else parts
        self.bubbles = parts[0](channels.host.embedding, channels.z, channels.sigma, channels.window)
        self.function, self.response = partial(parts[1], channels), partial(parts[2], channels)
        self.antiferromagnet = staggering(result.settings)[0] if self.has_orbitals else "corner"


def add_susceptibilities(contents: Contents, result: Result) -> None:
    equation = _Equation(result)
    modes: dict[str, Mode] = {}
    _add_particle_hole(contents, equation, modes)
    for place, transfer in _special_transfers(equation.channels, is_pair=True).items():
        if place == "centre" or (equation.channels.cluster.crystal.is_cubic and not equation.has_orbitals):
            _add_pairs(contents, equation, place, transfer, modes)
    _add_modes(contents, equation, modes)


def _special_transfers(channels: Channels, is_pair: bool = False) -> dict[str, Transfer]:
    """The zone centre and corner, the latter at qz = π. An isolated cluster may not have the corner."""
    corner, embedding = channels.cluster.crystal.corner, channels.host.embedding
    places = {"centre": Transfer(0 * corner, False, is_pair)}
    if channels.cluster.has_corner or not embedding.is_isolated:
        places["corner"] = Transfer(corner, embedding.band.is_layered, is_pair)
    return places


def _in_wedge(channels: Channels, transfer: Transfer) -> tuple[int, Transfer, int]:
    """The stored cluster momentum nearest to an equivalent transfer, that transfer, and the operation that gives it."""
    cluster = channels.cluster
    images = np.pi - (np.pi - np.array(cluster.operations) @ transfer.momentum + 1e-12) % (2 * np.pi) + 1e-12
    orders = zip(cluster.nearest(images).tolist(), np.round(-images, 9).tolist(), itertools.count())
    nearest, _, index = min(orders)
    return nearest, Transfer(images[index], transfer.is_staggered, transfer.is_pair), index


def _add_particle_hole(contents: Contents, equation: _Equation, modes: dict[str, Mode]) -> None:
    channels = equation.channels
    cluster, embedding = channels.cluster, channels.host.embedding
    special, has_planes = _special_transfers(channels), embedding.band.is_layered
    momenta = list(cluster.momenta)
    if "corner" in special and not cluster.has_corner:
        momenta.append(special["corner"].momentum)
    listed = [Transfer(k, staggered) for staggered in (False, True)[: 1 + has_planes] for k in momenta]
    path = symmetry_path(cluster.crystal, _PATH_POINTS_PER_PI)
    on_path = [] if embedding.is_isolated else [Transfer(k, has_planes) for k in path.momenta]

    wanted: dict[int, dict[tuple, list[tuple[Transfer, Transfer, int]]]] = defaultdict(lambda: defaultdict(list))
    for transfer in (*listed, *on_path, *special.values()):
        nearest, image, operation = _in_wedge(channels, transfer)
        if nearest in channels.particle_hole.momenta:
            wanted[nearest][*np.round(image.momentum, 9), image.is_staggered].append((image, transfer, operation))
    found: dict[tuple[str, Transfer | str], Susceptibility] = defaultdict(Susceptibility)
    places, constant = {transfer: place for place, transfer in special.items()}, form_factor(cluster.crystal, "s")
    for nearest, classes in wanted.items():
        bubbles = [equation.bubbles(members[0][0], [constant]) for members in classes.values()]
        for channel in PARTICLE_HOLE:
            function = equation.function(channel, nearest)
            for members, bubble in zip(classes.values(), bubbles, strict=True):
                response = equation.response(function, members[0][0].momentum, bubble, False)
                for _, transfer, operation in members:
                    found[channel, transfer] = response.density(transfer, operation)
                    if place := places.get(transfer):
                        found[channel, place] = response.density(transfer, operation, is_staggered=True)
                        modes |= {f"{channel} {place} {words}": mode for words, mode in response.modes()}

    contents.add("Q", "q dim", [transfer.momentum for transfer in listed], "transfer momenta")
    contents.add("Q_cartesian", "q dim", contents["Q"] @ cluster.crystal.to_cartesian, "the same, Cartesian")
    if has_planes:
        contents.add("Qz", "q", [np.pi * transfer.is_staggered for transfer in listed], "transfer between planes")
    if on_path:
        contents.add("path_Q", "path_q dim", path.momenta, "transfer momenta on the path" + " (qz = pi)" * has_planes)
        contents.add("path_distance_q", "path_q", path.distance, "distance along the path")
    for channel in PARTICLE_HOLE:
        meaning = f"static {channel} susceptibility of the lattice"
        for prefix, dimension, transfers in (("", "q", listed), ("path_", "path_q", on_path))[: 1 + bool(on_path)]:
            values = [found[channel, transfer] for transfer in transfers]
            _add(contents, f"{prefix}chi_{channel}", dimension, values, meaning)
            _add_by_orbital(contents, f"{prefix}chi_{channel}", f"{dimension} orbital orbital2", values, meaning)
    _add(contents, "chi_af", "", [found["spin", equation.antiferromagnet]], "antiferromagnetic susceptibility")
    _add_inverse(contents, "af", found["spin", equation.antiferromagnet])


def _add_pairs(contents: Contents, equation: _Equation, place: str, transfer: Transfer, modes: dict[str, Mode]) -> None:
    channels, cluster = equation.channels, equation.channels.cluster
    nearest, transfer, _ = _in_wedge(channels, transfer)
    if nearest not in channels.pair.momenta:
        return
    shapes, places = shapes_in(cluster.crystal, PAIR_SHAPES), []
    factors: list[Factor] = []
    for shape in shapes:
        factor = form_factor(cluster.crystal, shape)
        places.append(len(factors))
        factors += [factor] if shape == "s" or equation.has_orbitals else [factor, _squared(factor)]
    function = equation.function("pair", nearest)
    response = equation.response(function, transfer.momentum, equation.bubbles(transfer, factors), True)
    for (index, shape), is_odd in itertools.product(zip(places, shapes, strict=True), (False, True)):
        value = response.susceptibility(shape, index, is_odd)
        name = f"chi_pair_{shape}" + "_odd" * is_odd + "_corner" * (place == "corner")
        meaning = f"{shape.replace('_', ' ')}-wave pair-field susceptibility at the zone {place}"
        meaning += ", odd in frequency" * is_odd
        _add(contents, name, "", [value], meaning)
        _add_by_orbital(contents, name, "orbital_pair orbital_pair2", [value], meaning)
        if name == "chi_pair_d" or (name == "chi_pair_s" and equation.has_orbitals):
            _add_inverse(contents, shape, value)
    # Where the corner is no momentum of the cluster, singlets and triplets do not separate there.
    if place == "centre" or cluster.size == 1 or cluster.has_corner:
        modes |= {f"pair {place} {words}": mode for words, mode in response.modes()}


def _squared(factor: Factor) -> Factor:
    return lambda k: factor(k) ** 2


def _add_by_orbital(contents: Contents, name: str, dimensions: str, found: list[Susceptibility], meaning: str) -> None:
    if some := next((value.by_orbital for value in found if value.by_orbital), None):
        values, errors = np.swapaxes([value.by_orbital or np.multiply(some, np.nan) for value in found], 0, 1)
        shape = values.shape[-len(dimensions.split()) :]
        meaning += ", between orbitals; NaN if unstable or not measured"
        contents.add(f"orbital_{name}", dimensions, values.reshape(shape), meaning, errors.reshape(shape))


def _add(contents: Contents, name: str, dimension: str, found: list[Susceptibility], meaning: str) -> None:
    def column(attribute: str) -> Real:
        values = np.array([getattr(value, attribute) for value in found])
        return values if dimension else values[0]

    contents.add(name, dimension, column("value"), f"{meaning}; NaN if unstable or not measured", column("error"))
    contents.add(f"{name}_bath_err", dimension, column("bath_error"), f"part of {name}_err from the noise in the bath")
    contents.add(
        f"{name}_window_err",
        dimension,
        column("window_error"),
        f"change of {name} in 3/4 of the frequency window",
    )
    contents.add(
        f"{name}_unstable",
        dimension,
        ~column("is_stable").astype(bool),
        f"1 where {name} is past an instability",
    )


def _add_inverse(contents: Contents, name: str, value: Susceptibility) -> None:
    meaning = f"1/chi of the {name} order, continued through zero past its instability"
    contents.add(f"inverse_chi_{name}", "", value.inverse, meaning, value.inverse_error)


def _add_modes(contents: Contents, equation: _Equation, modes: dict[str, Mode]) -> None:
    channels = equation.channels
    labels = sorted(modes, key=lambda label: (label.split()[0], -round(modes[label].value, 7)))
    ordered = [modes[label] for label in labels]
    contents.add("mode_label", "mode", labels, "channel, transfer momentum and symmetry of each mode")
    meaning = "leading eigenvalue of the Bethe-Salpeter kernel; 1 is an instability"
    contents.add("eigenvalue", "mode", [mode.value for mode in ordered], meaning, [mode.error for mode in ordered])
    meaning = "part of eigenvalue_err from the noise in the bath"
    contents.add("eigenvalue_bath_err", "mode", [mode.bath_error for mode in ordered], meaning)
    contents.add(
        "eigenvalue_window_err",
        "mode",
        [mode.window_error for mode in ordered],
        "change in 3/4 of the window",
    )
    dimensions = "mode cluster_k" + " correlated correlated2" * equation.has_orbitals + " frequency"
    contents.add("eigenvector", dimensions, [mode.vector for mode in ordered], "its eigenvector")
    contents.add("eigenvector_K", "cluster_k dim", channels.cluster.momenta, "momenta of the eigenvectors")
    contents.add("eigenvector_omega_n", "frequency", channels.host.grid.omega[: channels.window], "their frequencies")
    magnet = f"spin {equation.antiferromagnet} s"
    named = {"af": (f"{magnet} staggered", magnet), "d": ("pair centre d singlet",)}
    named |= {"s": ("pair centre s± singlet", "pair centre s singlet")} if equation.has_orbitals else {}
    for name, choices in named.items():
        if label := next((label for label in choices if label in modes), None):
            mode = modes[label]
            contents.add(f"eigenvalue_{name}", "", mode.value, f"eigenvalue of the mode '{label}'", mode.error)
