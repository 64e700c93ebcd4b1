"""The two-particle part of a lattice file: which transfers are solved, and the variables that they give."""

import itertools

import numpy as np

from dcaqmc.analysis.two_particle.bubbles import Factor
from dcaqmc.analysis.two_particle.channels import Channels
from dcaqmc.analysis.two_particle.densities import PARTICLE_HOLE, Densities, Equation
from dcaqmc.analysis.two_particle.instabilities import (
    DENSITY_WAVES,
    INSTABILITIES,
    add_inverse,
    add_named_eigenvalues,
    add_peak_momentum,
)
from dcaqmc.analysis.two_particle.momenta import Transfer, in_wedge
from dcaqmc.analysis.two_particle.responses import Mode, Susceptibility
from dcaqmc.analysis.two_particle.symmetry import form_factor, shapes_in
from dcaqmc.arrays import Real
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result

PAIR_SHAPES = ("s", "extended_s", "p", "d", "f")


def add_susceptibilities(contents: Contents, result: Result) -> None:
    equation = Equation(result)
    modes: dict[str, Mode] = {}
    peak_labels = _add_particle_hole(contents, equation, modes)
    for place, transfer in _special_transfers(equation.channels, is_pair=True).items():
        if place == "centre" or (equation.channels.cluster.crystal.is_cubic and not equation.has_orbitals):
            _add_pairs(contents, equation, place, transfer, modes)
    _add_modes(contents, equation, modes)
    add_named_eigenvalues(contents, equation.antiferromagnet, peak_labels)


def _special_transfers(channels: Channels, is_pair: bool = False) -> dict[str, Transfer]:
    """The zone centre and corner, the latter at qz = π. An isolated cluster may not have the corner."""
    corner, embedding = channels.cluster.crystal.corner, channels.host.embedding
    places = {"centre": Transfer(0 * corner, False, is_pair)}
    if channels.cluster.has_corner or not embedding.is_isolated:
        places["corner"] = Transfer(corner, embedding.band.is_layered, is_pair)
    return places


def _add_particle_hole(contents: Contents, equation: Equation, modes: dict[str, Mode]) -> dict[str, str]:
    """Add the spin and charge susceptibilities. Returns the label of the mode at the peak of each."""
    channels = equation.channels
    cluster, embedding = channels.cluster, channels.host.embedding
    special, has_planes = _special_transfers(channels), embedding.band.is_layered
    momenta = list(cluster.momenta)
    if "corner" in special and not cluster.has_corner:
        momenta.append(special["corner"].momentum)
    listed = [Transfer(k, staggered) for staggered in (False, True)[: 1 + has_planes] for k in momenta]
    on_path = equation.path()[1]
    densities = Densities(equation, (*listed, *on_path), places=special)

    contents.add("Q", "q dim", [transfer.momentum for transfer in listed], "transfer momenta")
    contents.add("Q_cartesian", "q dim", contents["Q"] @ cluster.crystal.to_cartesian, "the same, Cartesian")
    if has_planes:
        contents.add("Qz", "q", [np.pi * transfer.is_staggered for transfer in listed], "transfer between planes")
    if on_path:
        equation.add_path(contents)
    if len(channels.nu) > 1:
        contents.add("nu_n", "nu_n", channels.nu, "bosonic Matsubara frequencies of the transfer")
    for channel in PARTICLE_HOLE:
        meaning = f"{channel} susceptibility of the lattice"
        for prefix, dimension, transfers in (("", "q", listed), ("path_", "path_q", on_path))[: 1 + bool(on_path)]:
            name, values = f"{prefix}chi_{channel}", [densities.static(channel, transfer) for transfer in transfers]
            _add(contents, name, dimension, values, f"static {meaning}")
            _add_by_orbital(contents, name, f"{dimension} orbital orbital2", values, f"static {meaning}")
            if len(channels.nu) > 1:
                cases = np.stack([densities.dynamic(channel, transfer) for transfer in transfers], axis=1)
                _add_dynamic(contents, channels, name, dimension, cases, meaning)
    magnet = special.get(equation.antiferromagnet)
    value = densities.static("spin", magnet, equation.staggered) if magnet else Susceptibility()
    _add(contents, "chi_af", "", [value], "antiferromagnetic susceptibility")
    _add_inverse(contents, "af", value)
    if magnet:
        _add_inverse(contents, "charge_order", densities.static("charge", magnet, equation.staggered))
    _add_inverse(contents, "ferro", densities.static("spin", special["centre"]))
    _add_inverse(contents, "separation", densities.static("charge", special["centre"]))
    peak_labels = {}
    for channel, name in DENSITY_WAVES.items():
        if peak := densities.peak(channel):
            _add_inverse(contents, name, peak.value)
            add_peak_momentum(contents, channel, peak.momentum)
            peak_labels[channel] = peak.label
    modes |= densities.modes
    return peak_labels


def _add_dynamic(contents: Contents, channels: Channels, name: str, dimension: str, cases: Real, meaning: str) -> None:
    """From χ[case, q, ν]. At ν = 0 it repeats the static one, whose errors come by way of 1/χ."""
    errors = np.array(channels.errors(cases))
    errors[..., 0] = [contents[f"{name}{ending}_err"] for ending in ("", "_bath", "_window")]
    meaning += " at the transfer frequencies; NaN if unstable or not measured"
    _add_with_errors(contents, f"{name}_nu", f"{dimension} nu_n", meaning, cases[0], *errors)


def _add_pairs(contents: Contents, equation: Equation, place: str, transfer: Transfer, modes: dict[str, Mode]) -> None:
    channels, cluster = equation.channels, equation.channels.cluster
    if (image := in_wedge(cluster, transfer)).cell not in channels.pair.momenta:
        return
    shapes, places = shapes_in(cluster.crystal, PAIR_SHAPES), []
    factors: list[Factor] = []
    for shape in shapes:
        factor = form_factor(cluster.crystal, shape)
        places.append(len(factors))
        factors += [factor] if shape == "s" or equation.has_orbitals else [factor, _squared(factor)]
    function = equation.function("pair", image.cell)
    response = equation.response(function, image.transfer, equation.bubbles(image.transfer, factors))
    for (index, shape), is_odd in itertools.product(zip(places, shapes, strict=True), (False, True)):
        value = response.susceptibility(shape, index, is_odd)
        name = f"chi_pair_{shape}" + "_odd" * is_odd + "_corner" * (place == "corner")
        meaning = f"{shape.replace('_', ' ')}-wave pair-field susceptibility at the zone {place}"
        meaning += ", odd in frequency" * is_odd
        _add(contents, name, "", [value], meaning)
        _add_by_orbital(contents, name, "orbital_pair orbital_pair2", [value], meaning)
        if shape in INSTABILITIES and name == f"chi_pair_{shape}":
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

    columns = map(column, ("value", "error", "bath_error", "window_error"))
    _add_with_errors(contents, name, dimension, f"{meaning}; NaN if unstable or not measured", *columns)
    contents.add(
        f"{name}_unstable",
        dimension,
        ~column("is_stable").astype(bool),
        f"1 where {name} is past an instability",
    )


def _add_with_errors(
    contents: Contents, name: str, dimensions: str, meaning: str, values: Real, whole: Real, bath: Real, window: Real
) -> None:
    contents.add(name, dimensions, values, meaning, whole)
    contents.add(f"{name}_bath_err", dimensions, bath, f"part of {name}_err from the noise in the bath")
    contents.add(f"{name}_window_err", dimensions, window, f"change of {name} in 3/4 of the frequency window")


def _add_inverse(contents: Contents, name: str, value: Susceptibility) -> None:
    add_inverse(contents, name, value.inverse, value.inverse_error)


def _add_modes(contents: Contents, equation: Equation, modes: dict[str, Mode]) -> None:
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
