"""The lattice's spin and charge susceptibilities at any momenta, with the samples that carry their errors."""

import dataclasses
import itertools
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from dcaqmc.analysis.two_particle.bubbles import Bubbles
from dcaqmc.analysis.two_particle.channels import Channels
from dcaqmc.analysis.two_particle.dynamics import Dynamics, cluster_susceptibilities
from dcaqmc.analysis.two_particle.interpolation import Cases, fourier_weights, interpolated
from dcaqmc.analysis.two_particle.momenta import Image, Transfer, in_wedge, is_borrowed
from dcaqmc.analysis.two_particle.orbitals.bubbles import OrbitalBubbles
from dcaqmc.analysis.two_particle.orbitals.functions import orbital_function
from dcaqmc.analysis.two_particle.orbitals.responses import OrbitalResponse
from dcaqmc.analysis.two_particle.orbitals.symmetry import carried_back, staggering
from dcaqmc.analysis.two_particle.responses import Mode, Response, Susceptibility
from dcaqmc.analysis.two_particle.symmetry import form_factor
from dcaqmc.analysis.zone import SymmetryPath, symmetry_path
from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.cluster import momentum_name
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result

PARTICLE_HOLE = ("spin", "charge")
_PATH_POINTS_PER_PI = 8


class Equation:
    """The parts of the Bethe-Salpeter equation: for one orbital, or their like for several."""

    def __init__(self, result: Result) -> None:
        self.channels = channels = Channels(result)
        self.has_orbitals = result.settings.model.has_orbitals
        parts: tuple[Any, Any, Any] = (Bubbles, Channels.function, Response)
        parts = (OrbitalBubbles, orbital_function, OrbitalResponse) if self.has_orbitals else parts
        self.bubbles = parts[0](channels.host.embedding, channels.z, channels.sigma, channels.window)
        self.function, self.response = partial(parts[1], channels), partial(parts[2], channels)
        self.summed = partial(parts[2].summed, channels)
        self.antiferromagnet = staggering(result.settings)[0] if self.has_orbitals else "corner"
        self.staggered = staggering(result.settings)[1] if self.has_orbitals else None

    def path(self) -> tuple[SymmetryPath, list[Transfer]]:
        """Between layers it lies at qz = π. An isolated cluster has no momenta on it."""
        path, embedding = (
            symmetry_path(self.channels.cluster.crystal, _PATH_POINTS_PER_PI),
            self.channels.host.embedding,
        )
        return path, [] if embedding.is_isolated else [Transfer(q, embedding.band.is_layered) for q in path.momenta]

    def add_path(self, contents: Contents) -> None:
        path, is_layered = self.path()[0], self.channels.host.embedding.band.is_layered
        contents.add("path_Q", "path_q dim", path.momenta, "transfer momenta on the path" + " (qz = pi)" * is_layered)
        contents.add("path_distance_q", "path_q", path.distance, "distance along the path")


@dataclasses.dataclass(frozen=True)
class Peak:
    """The `momentum` at which a static susceptibility is largest, its `value`, and the `label` of the mode there."""

    momentum: Real
    value: Susceptibility
    label: str


def _distance_from_order(susceptibility: Susceptibility) -> tuple[bool, float]:
    """Sorts those that have diverged first, the furthest past their pole ahead, and then the rest by falling size."""
    if susceptibility.is_stable:
        return True, -susceptibility.value
    return False, susceptibility.inverse


class Densities:
    """Of the channels with these `names`, at the `transfers`. Those that are also `places` get their `modes`.

    The equation is solved at the cluster's momenta and at the `places`, and the rest is interpolated. Only the local
    vertex of a single cell serves every q.
    """

    def __init__(
        self,
        equation: Equation,
        transfers: Iterable[Transfer],
        names: Sequence[str] = PARTICLE_HOLE,
        places: dict[str, Transfer] | None = None,
    ) -> None:
        self.equation, self.channels, self._names = equation, equation.channels, names
        cluster, places = self.channels.cluster, places or {}
        self.modes: dict[str, Mode] = {}
        self._found: dict[tuple[str, Transfer], Cases] = {}
        self._lacking: dict[tuple[str, Transfer], Real] = {}
        self._measured = {
            name: cluster_susceptibilities(self.channels, name) for name in names if len(self.channels.nu) > 1
        }

        listed = list(transfers)
        between = [q for q in listed if is_borrowed(cluster, q)]
        nodes = {q.is_staggered: [Transfer(k, q.is_staggered) for k in cluster.momenta] for q in between}
        solved = itertools.chain(listed, places.values(), *nodes.values())
        images = {q: in_wedge(cluster, q) for q in solved if q not in between}
        self._images = images
        self._places = {images[q].key: place for place, q in places.items() if q in images}
        for cell in self.channels.particle_hole.momenta:
            self._solve(cell, {q: image for q, image in images.items() if image.cell == cell})
        for is_staggered, own in nodes.items():
            if all((names[0], node) in self._found for node in own):
                self._interpolate(own, [q for q in between if q.is_staggered == is_staggered])

    def static(self, name: str, transfer: Transfer, weights: Real | None = None) -> Susceptibility:
        """Summed over the orbitals, with any `weights`."""
        if not (cases := self._found.get((name, transfer))):
            return Susceptibility()
        found = self.equation.summed(Cases(cases.matrices[:, 0], cases.is_stable), weights)
        return dataclasses.replace(found, is_stable=self._is_stable(name, transfer, weights))

    def _is_stable(self, name: str, transfer: Transfer, weights: Real | None = None) -> bool:
        """Whether the sum over the orbitals is finite. At the `places` only a mode of its own symmetry can end that."""
        if self._found[name, transfer].is_stable:
            return True
        image = self._images.get(transfer)
        if not self.equation.has_orbitals or image is None or image.key not in self._places:
            return False
        label = f"{name} {self._places[image.key]} s"
        if weights is not None and f"{label} staggered" in self.modes:
            label += " staggered"
        return bool(self.modes[label].value < 1)

    def peak(self, name: str) -> Peak | None:
        """Returns the largest static χ among the momenta at which the equation was solved, if there are any.

        Away from the `places`, the leading mode there is added to the `modes`, with the momentum in its label.
        """
        patterns: dict[str, Real | None] = {"s": None}
        if self.equation.has_orbitals:
            patterns["s staggered"] = self.equation.staggered
        candidates = [
            (self.static(name, q, weights), q, words)
            for q in self._images
            for words, weights in patterns.items()
            if (name, q) in self._found and not is_borrowed(self.channels.cluster, q)
        ]
        if not candidates:
            return None
        value, transfer, words = min(candidates, key=lambda each: _distance_from_order(each[0]))
        image = self._images[transfer]
        momentum = image.transfer.components(self.channels.host.embedding.band.is_layered)
        place = self._places.get(image.key)
        if place is None:
            place = momentum_name(momentum)
            bubbles = self.equation.bubbles(image.transfer, [form_factor(self.channels.cluster.crystal, "s")])
            response = self.equation.response(self.equation.function(name, image.cell), image.transfer, bubbles)
            words, mode = max(response.modes(("s",)), key=lambda each: each[1].value)
            self.modes[f"{name} {place} {words}"] = mode
        label = f"{name} {place} {words}"
        return Peak(momentum, value, label if label in self.modes else f"{name} {place} s")

    def dynamic(self, name: str, transfer: Transfer) -> Real:
        """χ[case, ν], summed over the orbitals. It is NaN if not measured, or if the static one is unstable."""
        if not (cases := self._found.get((name, transfer))) or not self._is_stable(name, transfer):
            return np.full((len(self.channels.z) + 1, len(self.channels.nu)), np.nan)
        return cases.matrices.sum(axis=(2, 3)).real + self._lacking[name, transfer]

    def _solve(self, cell: int, images: dict[Transfer, Image]) -> None:
        """For the transfers whose images have the vertex of this cluster momentum. Equal images are solved once."""
        if not images:
            return
        channels, distinct = self.channels, {image.key: image.transfer for image in images.values()}
        static = self._static(cell, distinct)
        shifted = [self._shifted(cell, distinct, shift) for shift in range(1, len(channels.nu))]
        for name, (q, image) in itertools.product(self._names, images.items()):
            parts = [static[name, image.key].matrices, *(part[name, image.key] for part in shifted)]
            matrices = self._carried_back(np.stack(parts, axis=1), image, q.momentum)
            self._found[name, q] = Cases(matrices, static[name, image.key].is_stable)
            self._lacking[name, q] = lacking = np.zeros(matrices.shape[:2])
            for shift, part in enumerate(shifted, start=1):
                own = self._carried_back(part[name, ()], image, channels.cluster.momenta[image.source])
                lacking[:, shift] = self._measured[name][:, image.source, shift - 1] - own.sum(axis=(1, 2)).real

    def _static(self, cell: int, transfers: dict[tuple, Transfer]) -> dict[tuple, Cases]:
        equation, constant, found = self.equation, form_factor(self.channels.cluster.crystal, "s"), {}
        bubbles = {key: equation.bubbles(transfer, [constant]) for key, transfer in transfers.items()}
        for name in self._names:
            function = equation.function(name, cell)
            for key, transfer in transfers.items():
                response = equation.response(function, transfer, bubbles[key])
                found[name, key] = response.densities()
                if place := self._places.get(key):
                    self.modes |= {f"{name} {place} {words}": mode for words, mode in response.modes()}
        return found

    def _shifted(self, cell: int, transfers: dict[tuple, Transfer], shift: int) -> dict[tuple, np.ndarray]:
        """The same at one transfer frequency. The cluster's own χ has the empty key."""
        found: dict[tuple, np.ndarray] = {}
        frequencies = self.equation.bubbles.frequencies(shift)
        bubbles = {key: self.equation.bubbles.shifted(transfer, frequencies) for key, transfer in transfers.items()}
        for name in self._names:
            dynamics = Dynamics(self.channels, name, cell, shift)
            found |= {(name, key): dynamics.of_lattice(frequencies, *bubble) for key, bubble in bubbles.items()}
            found[name, ()] = dynamics.of_cluster()
        return found

    def _interpolate(self, nodes: list[Transfer], between: list[Transfer]) -> None:
        channels, interaction = self.channels, self.channels.host.model.interaction.largest
        weights = fourier_weights(channels.cluster, np.array([q.momentum for q in between]))
        bubbles = self._reference([*nodes, *between])
        for name in self._names:
            found = [self._found[name, node] for node in nodes]
            lacking = [self._lacking[name, node] for node in nodes]
            for q, own, bubble in zip(between, weights, bubbles[len(nodes) :], strict=True):
                self._found[name, q] = interpolated(own, found, bubbles[: len(nodes)], bubble, interaction)
                self._lacking[name, q] = np.tensordot(own[:, 0, 0].real, lacking, 1)

    def _reference(self, transfers: list[Transfer]) -> Complex:
        """[q, ν, a, b], the bubble with the local part of Σ, which has no borders."""
        channels, solved, found = self.channels, {}, []
        bubbles = self.equation.bubbles.with_local_self_energy()
        for q in transfers:
            image = in_wedge(channels.cluster, q)
            if image.key not in solved:
                solved[image.key] = [bubbles.total(image.transfer, shift) for shift in range(len(channels.nu))]
            found.append(self._carried_back(2 * channels.weight * np.array(solved[image.key]), image, q.momentum))
        return np.array(found)

    def _carried_back(self, matrices: np.ndarray, image: Image, momentum: Real) -> np.ndarray:
        if not self.equation.has_orbitals:
            return matrices
        return carried_back(self.channels.cluster, matrices, image.operation, momentum)
