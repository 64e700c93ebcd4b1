"""The two-particle part of a lattice file: which transfers are solved, and the variables that they give."""

import itertools
from collections import defaultdict

import numpy as np

from dcaqmc.analysis.two_particle.bubbles import FormFactor, Transfer
from dcaqmc.analysis.two_particle.channels import Channels
from dcaqmc.analysis.two_particle.responses import Mode, Response, Susceptibility
from dcaqmc.analysis.two_particle.symmetry import FORM_FACTORS, shapes_in
from dcaqmc.analysis.zone import symmetry_path
from dcaqmc.arrays import Real
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result

PARTICLE_HOLE = ("spin", "charge")
PAIR_SHAPES = ("s", "extended_s", "p", "d")
_MODE_SHAPES = ("s", "p", "d", "dxy")
_PATH_POINTS_PER_PI = 8


def add_susceptibilities(contents: Contents, result: Result) -> None:
    channels = Channels(result)
    modes: dict[str, Mode] = {}
    _add_particle_hole(contents, channels, modes)
    for place, transfer in _special_transfers(channels, is_pair=True).items():
        _add_pairs(contents, channels, place, transfer, modes)
    _add_modes(contents, channels, modes)


def _special_transfers(channels: Channels, is_pair: bool = False) -> dict[str, Transfer]:
    """The zone centre and corner, the latter at qz = π. An isolated cluster may not have the corner."""
    centre, embedding = np.zeros(channels.cluster.dimension), channels.host.embedding
    places = {"centre": Transfer(centre, False, is_pair)}
    if channels.cluster.is_bipartite or not embedding.is_isolated:
        places["corner"] = Transfer(centre + np.pi, bool(embedding.band.tperp), is_pair)
    return places


def _in_wedge(channels: Channels, transfer: Transfer) -> tuple[int, Transfer]:
    """An equivalent transfer whose nearest cluster momentum is one that is stored, and that momentum."""
    cluster = channels.cluster
    images = [
        np.pi - (np.pi - operation @ transfer.momentum + 1e-12) % (2 * np.pi) + 1e-12
        for operation in cluster.operations
    ]
    nearest, _, image = min((int(cluster.nearest(k)), tuple(np.round(-k, 9)), index) for index, k in enumerate(images))
    return nearest, Transfer(images[image], transfer.is_staggered, transfer.is_pair)


def _add_particle_hole(contents: Contents, channels: Channels, modes: dict[str, Mode]) -> None:
    cluster, embedding = channels.cluster, channels.host.embedding
    special, has_planes = _special_transfers(channels), bool(embedding.band.tperp)
    momenta = list(cluster.momenta)
    if "corner" in special and not cluster.is_bipartite:
        momenta.append(special["corner"].momentum)
    listed = [Transfer(k, staggered) for staggered in (False, True)[: 1 + has_planes] for k in momenta]
    path = symmetry_path(cluster.dimension, _PATH_POINTS_PER_PI)
    on_path = [] if embedding.is_isolated else [Transfer(k, has_planes) for k in path.momenta]

    def key(transfer: Transfer) -> tuple:
        return (*np.round(_in_wedge(channels, transfer)[1].momentum, 9), transfer.is_staggered)

    wanted: dict[int, dict[tuple, Transfer]] = defaultdict(dict)
    for transfer in listed + on_path:
        nearest, image = _in_wedge(channels, transfer)
        if nearest in channels.particle_hole.momenta:
            wanted[nearest][key(transfer)] = image
    found: dict[tuple, Susceptibility] = defaultdict(Susceptibility)
    for nearest, transfers in wanted.items():
        bubbles = {name: channels.bubbles(transfer, [FORM_FACTORS["s"]]) for name, transfer in transfers.items()}
        for channel in PARTICLE_HOLE:
            function = channels.function(channel, nearest)
            for name, transfer in transfers.items():
                response = Response(channels, function, transfer.momentum, bubbles[name], False)
                found[channel, name] = response.susceptibility()
                for place, shape in itertools.product(special, shapes_in(cluster.dimension, _MODE_SHAPES)):
                    if key(special[place]) == name:
                        modes[f"{channel} {place} {shape}"] = response.mode(shape)

    contents.add("Q", "q dim", [transfer.momentum for transfer in listed], "transfer momenta")
    if has_planes:
        contents.add("Qz", "q", [np.pi * transfer.is_staggered for transfer in listed], "transfer between planes")
    if on_path:
        contents.add("path_Q", "path_q dim", path.momenta, "transfer momenta on the path" + " (qz = pi)" * has_planes)
        contents.add("path_distance_q", "path_q", path.distance, "distance along the path")
    for channel in PARTICLE_HOLE:
        meaning = f"static {channel} susceptibility of the lattice"
        _add(contents, f"chi_{channel}", "q", [found[channel, key(transfer)] for transfer in listed], meaning)
        if on_path:
            _add(
                contents,
                f"path_chi_{channel}",
                "path_q",
                [found[channel, key(transfer)] for transfer in on_path],
                meaning,
            )
    antiferromagnetic = found["spin", key(special["corner"])] if "corner" in special else Susceptibility()
    _add(contents, "chi_af", "", [antiferromagnetic], "antiferromagnetic susceptibility")
    _add_inverse(contents, "af", antiferromagnetic)


def _add_pairs(contents: Contents, channels: Channels, place: str, transfer: Transfer, modes: dict[str, Mode]) -> None:
    nearest, transfer = _in_wedge(channels, transfer)
    if nearest not in channels.pair.momenta:
        return
    dimension = channels.cluster.dimension
    shapes, factors = shapes_in(dimension, PAIR_SHAPES), [FORM_FACTORS["s"]]
    for shape in shapes[1:]:
        factors += [FORM_FACTORS[shape], _squared(shape)]
    function = channels.function("pair", nearest)
    response = Response(channels, function, transfer.momentum, channels.bubbles(transfer, factors), True)
    for (index, shape), is_odd in itertools.product(enumerate(shapes), (False, True)):
        value = response.susceptibility(shape, max(0, 2 * index - 1), is_odd)
        name = f"chi_pair_{shape}" + "_odd" * is_odd + "_corner" * (place == "corner")
        meaning = f"{shape.replace('_', ' ')}-wave pair-field susceptibility at the zone {place}"
        _add(contents, name, "", [value], meaning + ", odd in frequency" * is_odd)
        if name == "chi_pair_d":
            _add_inverse(contents, "d", value)
    if place == "corner" and channels.cluster.size > 1 and not channels.cluster.is_bipartite:
        return  # the corner is no momentum of this cluster, so singlets and triplets do not separate there
    for shape, (spin, exchange) in itertools.product(
        shapes_in(dimension, _MODE_SHAPES), (("singlet", 1), ("triplet", -1))
    ):
        modes[f"pair {place} {shape} {spin}"] = response.mode(shape, exchange)


def _squared(shape: str) -> FormFactor:
    return lambda k: FORM_FACTORS[shape](k) ** 2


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


def _add_modes(contents: Contents, channels: Channels, modes: dict[str, Mode]) -> None:
    labels = sorted(modes, key=lambda label: (label.split()[0], -modes[label].value))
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
    contents.add("eigenvector", "mode cluster_k frequency", [mode.vector for mode in ordered], "its eigenvector")
    contents.add("eigenvector_K", "cluster_k dim", channels.cluster.momenta, "momenta of the eigenvectors")
    contents.add("eigenvector_omega_n", "frequency", channels.host.grid.omega[: channels.window], "their frequencies")
    for name, label in (("af", "spin corner s"), ("d", "pair centre d singlet")):
        if label in modes:
            contents.add(
                f"eigenvalue_{name}",
                "",
                modes[label].value,
                f"eigenvalue of the mode '{label}'",
                modes[label].error,
            )
