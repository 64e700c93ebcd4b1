"""The two-particle part of a lattice file, under the names that it has for Monte Carlo. All errors are 0."""

import numpy as np

from dcaqmc.analysis.known_vertex.bubbles import SparseBubbles
from dcaqmc.analysis.known_vertex.pairing import PairKernel, Shape
from dcaqmc.analysis.two_particle.instabilities import (
    DENSITY_WAVES,
    INSTABILITIES,
    add_inverse,
    add_named_eigenvalues,
    add_peak_momentum,
)
from dcaqmc.analysis.two_particle.momenta import Transfer, in_wedge, is_borrowed
from dcaqmc.analysis.two_particle.responses import MODE_SHAPES, SPINS
from dcaqmc.analysis.two_particle.susceptibilities import PAIR_SHAPES
from dcaqmc.analysis.two_particle.symmetry import form_factor, shapes_in
from dcaqmc.analysis.zone import symmetry_path
from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.cluster import momentum_name
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result
from dcaqmc.solvers.direct.poles import Poles
from dcaqmc.solvers.direct.solver import DirectSolver, Vertex

Modes = dict[str, tuple[float, Complex]]

_SIDES = {"spin": 1, "charge": -1}
_PATH_POINTS_PER_PI = 8
_SAME_BUBBLE = 1e-4  # ten times the relative accuracy of the sums over momentum; a peak must be higher by this


def add_from_vertex(contents: Contents, result: Result, solver: DirectSolver) -> None:
    poles, omega, vertex = solver.poles, solver.grid.omega, solver.vertex(result["g_omega"])
    static, weights = poles.fit(result["sigma"], omega)
    sigma = static[:, None] + poles.summed(weights, poles.sparse_frequencies())
    bubbles = SparseBubbles(Embedding(result.settings), poles, float(result["mu"]), sigma)
    shown = omega[: solver.window]
    factors, peak_labels = _add_particle_hole(contents, bubbles, vertex.contact)
    modes = {label: (factor, np.ones((len(sigma), len(shown)), complex)) for label, factor in factors.items()}
    modes |= _add_pairs(contents, bubbles, poles, vertex, shown)
    _add_modes(contents, modes)
    add_named_eigenvalues(contents, "corner", peak_labels)
    contents.add("eigenvector_K", "cluster_k dim", solver.cluster.momenta, "momenta of the eigenvectors")
    contents.add("eigenvector_omega_n", "frequency", shown, "their frequencies")


def _add_particle_hole(
    contents: Contents, bubbles: SparseBubbles, interaction: float
) -> tuple[dict[str, float], dict[str, str]]:
    """Add χ = 2χ̄⁰/(1 ∓ Uχ̄⁰) for spin and charge.

    Returns the eigenvalues ±Uχ̄⁰ at the zone's centre, its corner and the peak of χ̄⁰, and the labels of the last.
    """
    cluster, embedding = bubbles.cluster, bubbles.embedding
    has_planes, adds_corner = embedding.band.is_layered, not (cluster.has_corner or embedding.is_isolated)
    further, heights = np.array([cluster.crystal.corner])[: int(adds_corner)], [0, np.pi][: 1 + has_planes]
    momenta = np.vstack([cluster.momenta, further])
    listed = np.array(
        [[*bubbles.at_cluster_momenta(height), *bubbles.at_momenta(further, height)] for height in heights]
    )
    contents.add("Q", "q dim", np.tile(momenta, (len(heights), 1)), "transfer momenta")
    contents.add("Q_cartesian", "q dim", contents["Q"] @ cluster.crystal.to_cartesian, "the same, Cartesian")
    if has_planes:
        contents.add("Qz", "q", np.repeat(heights, len(momenta)), "transfer between planes")
    sets = {("", "q"): listed.ravel()}
    transfers = [Transfer(q, bool(height)) for height in heights for q in momenta]
    if not embedding.is_isolated:
        path = symmetry_path(cluster.crystal, _PATH_POINTS_PER_PI)
        contents.add("path_Q", "path_q dim", path.momenta, "transfer momenta on the path" + " (qz = pi)" * has_planes)
        contents.add("path_distance_q", "path_q", path.distance, "distance along the path")
        sets["path_", "path_q"] = bubbles.at_momenta(path.momenta, heights[-1])
        transfers += [Transfer(q, has_planes) for q in path.momenta]
    for (prefix, dimension), bubble in sets.items():
        for channel, side in _SIDES.items():
            inverse, meaning = (1 / bubble - side * interaction) / 2, f"static {channel} susceptibility of the lattice"
            _add(contents, f"{prefix}chi_{channel}", dimension, inverse, inverse > 0, meaning)

    special = {"centre": listed[0, 0]}
    if cluster.has_corner or adds_corner:
        special["corner"] = listed[-1, -1 if adds_corner else cluster.corner]
    inverse = (1 / special.get("corner", np.nan) - interaction) / 2
    _add(contents, "chi_af", "", inverse, not inverse <= 0, "antiferromagnetic susceptibility")

    # Between the cluster's momenta the bubble does not belong to Σ, and may pass the Stoner limit for that reason.
    every = np.where([is_borrowed(cluster, q) for q in transfers], -np.inf, np.concatenate(list(sets.values())))
    highest = in_wedge(cluster, transfers[every.argmax()]).transfer.components(has_planes)
    is_highest = {place: abs(bubble / every.max() - 1) < _SAME_BUBBLE for place, bubble in special.items()}
    peak = next((place for place in special if is_highest[place]), momentum_name(highest))
    special.setdefault(peak, every.max())
    places = {"centre": "centre", "staggered": "corner", "peak": peak}
    for name, instability in INSTABILITIES.items():
        if side := _SIDES.get(instability.channel, 0):
            bubble = special.get(places[instability.place], np.nan)
            add_inverse(contents, name, (1 / bubble - side * interaction) / 2, 0.0)
    for channel in DENSITY_WAVES:
        add_peak_momentum(contents, channel, highest)
    eigenvalues = {
        f"{channel} {place} s": side * interaction * bubble
        for channel, side in _SIDES.items()
        for place, bubble in special.items()
    }
    return eigenvalues, {channel: f"{channel} {peak} s" for channel in _SIDES}


def _add_pairs(contents: Contents, bubbles: SparseBubbles, poles: Poles, vertex: Vertex, omega: Real) -> Modes:
    cluster = bubbles.cluster
    fields = shapes_in(cluster.crystal, PAIR_SHAPES)
    factors = [form_factor(cluster.crystal, name) for name in fields]
    legs, squares = np.split(
        bubbles.pairs([*factors, *(lambda k, factor=factor: factor(k) ** 2 for factor in factors)]), 2
    )
    kernels: dict[tuple[str, str], PairKernel] = {}
    for name in shapes_in(cluster.crystal, MODE_SHAPES):
        shape = Shape(cluster, name)
        kernels |= {(name, spin): PairKernel(shape, spin, poles, vertex, legs[0]) for spin in SPINS}
    modes = {kind: kernel.leading_mode(omega) for kind, kernel in kernels.items()}
    for name, leg, square in zip(fields, legs, squares, strict=True):
        shape_name = name.removeprefix("extended_")
        kind = shape_name, "singlet" if kernels[shape_name, "singlet"].shape.parity > 0 else "triplet"
        value = float(bubbles.summed(square + leg * kernels[kind].answer(leg)))
        inverse = 1 / value if abs(value) > 1e-14 else np.inf
        meaning = f"{name.replace('_', ' ')}-wave pair-field susceptibility at the zone centre"
        _add(contents, f"chi_pair_{name}", "", inverse, modes[kind][0] < 1, meaning)
        if name in INSTABILITIES:
            add_inverse(contents, name, inverse, 0.0)
    return {f"pair centre {name} {spin}": mode for (name, spin), mode in modes.items()}


def _add_modes(contents: Contents, modes: Modes) -> None:
    labels = sorted(modes, key=lambda label: (label.split()[0], -round(modes[label][0], 7)))
    values, vectors = (np.array(part) for part in zip(*map(modes.__getitem__, labels), strict=True))
    contents.add("mode_label", "mode", labels, "channel, transfer momentum and symmetry of each mode")
    _add_exact(
        contents, "eigenvalue", "mode", values, "leading eigenvalue of the Bethe-Salpeter kernel; 1 is an instability"
    )
    contents.add("eigenvector", "mode cluster_k frequency", vectors, "its eigenvector")


def _add(
    contents: Contents, name: str, dimension: str, inverse: Real | float, is_stable: np.ndarray | bool, meaning: str
) -> None:
    _add_exact(contents, name, dimension, np.where(is_stable, 1 / inverse, np.nan), f"{meaning}; NaN if unstable")
    contents.add(f"{name}_unstable", dimension, np.logical_not(is_stable), f"1 where {name} is past an instability")


def _add_exact(contents: Contents, name: str, dimension: str, values: Real, meaning: str) -> None:
    none = np.zeros_like(values)
    contents.add(name, dimension, values, meaning, none)
    contents.add(f"{name}_bath_err", dimension, none, "0, since the bath has no noise")
    contents.add(f"{name}_window_err", dimension, none, "0, since all frequencies are summed")
