"""Lattice susceptibilities and leading modes with several orbitals. The methods are those of `Response`."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dcaqmc.analysis.two_particle.bubbles import Transfer
from dcaqmc.analysis.two_particle.channels import Channels
from dcaqmc.analysis.two_particle.orbitals.functions import OrbitalFunction, both_signs
from dcaqmc.analysis.two_particle.orbitals.ladder import OrbitalLadder
from dcaqmc.analysis.two_particle.orbitals.symmetry import sectors, staggering
from dcaqmc.analysis.two_particle.responses import Mode, Susceptibility
from dcaqmc.arrays import Complex, Real
from dcaqmc.grid import Grid


class OrbitalResponse:
    def __init__(
        self,
        channels: Channels,
        function: OrbitalFunction,
        momentum: Real,
        bubbles: tuple[Complex, Complex],
        is_pair: bool,
    ) -> None:
        self.channels, self.function, self.momentum, self.is_pair = channels, function, momentum, is_pair
        self._mean, self._bubbles = bubbles[0].mean(axis=1), both_signs(np.moveaxis(bubbles[1], -1, -3))
        self._pairs, self._staggered = len(function.vertex), staggering(channels.result.settings)[1]
        # Each result is made for every sample, and once more in three quarters of the window.
        self._cases = (len(function.chi), channels.window), (1, channels.narrow_window)

    def density(self, transfer: Transfer, operation: int, is_staggered: bool = False) -> Susceptibility:
        sign, symmetry = self.channels.cluster.sources[operation]
        waves, sources = np.exp(-1j * symmetry.shifts @ transfer.momentum), np.argsort(symmetry.orbitals)
        matrices = 2 * (self._densities.conj() if sign > 0 else self._densities) * np.outer(waves, waves.conj())
        weights = self._staggered if is_staggered else np.ones(len(waves))
        return self._summed(matrices[:, sources[:, None], sources], weights, self._is_stable)

    def susceptibility(self, shape: str, factor: int, is_odd: bool) -> Susceptibility:
        """Of the pairs within each orbital, summed."""
        parts = (basis for words, basis in self._sectors if words.split()[:-1] == [shape.removeprefix("extended_")])
        ladder = self._ladder(self.channels.window, np.hstack(list(parts)))
        weights = np.eye(self.channels.host.blocks.size).ravel()
        return self._summed(self._matrices(factor, is_odd), weights, ladder.is_stable())

    def modes(self) -> Iterator[tuple[str, Mode]]:
        size, window = self.channels.host.blocks.size, self.channels.window
        for words, basis in self._sectors:
            if not basis.size:
                if not words.startswith("other"):
                    yield (
                        words,
                        Mode(0.0, 0.0, 0.0, 0.0, np.zeros((self.channels.cluster.size, size, size, window), complex)),
                    )
                continue
            (values, vector), (narrow, _) = (self._ladder(case[1], basis).leading_mode(case[0]) for case in self._cases)
            vector = np.moveaxis(vector.reshape(-1, 2 * window, size, size)[:, window:], 1, -1)
            vector = vector / (vector.flat[np.abs(vector).argmax()] or 1)
            if words == "s singlet" and _changes_sign(vector[..., 0]):
                words = "s± singlet"
            whole, bath = self.channels.samples.errors(values)
            yield words, Mode(values[0], float(whole), float(bath), abs(narrow[0] - values[0]), vector)

    @cached_property
    def _sectors(self) -> list[tuple[str, Complex]]:
        return list(sectors(self.channels.host.blocks, self.momentum, self._staggered, self.is_pair))

    def _ladder(self, window: int, sector: Complex | None = None) -> OrbitalLadder:
        inner = self._bubbles[:, 0, ..., : self._pairs, : self._pairs]
        return OrbitalLadder(self.function, inner, self.channels.weight, window, sector)

    @cached_property
    def _ladders(self) -> list[OrbitalLadder]:
        return [self._ladder(window) for _, window in self._cases]

    @cached_property
    def _is_stable(self) -> bool:
        return self._ladders[0].is_stable()

    @cached_property
    def _densities(self) -> Complex:
        return self._matrices(0, False)

    def _summed(self, matrices: Complex, weights: Real, is_stable: bool) -> Susceptibility:
        values, samples = (matrices @ weights @ weights).real, self.channels.samples
        error = samples.errors(matrices[:-1])[0]
        by_orbital = (matrices[0], error) if self._is_stable else (np.nan * error, np.nan * error)
        if abs(values[0]) < 1e-14:  # the form factor vanishes at every momentum of an isolated cluster
            return Susceptibility(np.inf, 0.0, 0.0, 0.0, True, by_orbital)
        whole, bath = np.divide(samples.errors(values[:-1]), values[0] ** 2)
        return Susceptibility(1 / values[0], whole, bath, abs(1 / values[-1] - 1 / values[0]), is_stable, by_orbital)

    def _matrices(self, factor: int, is_odd: bool) -> np.ndarray:
        """χ between the outer operators, in each case."""
        cases = zip(self._ladders, self._cases, strict=True)
        found = np.concatenate([self._in_window(ladder, *case, factor, is_odd) for ladder, case in cases])
        return (found + found.conj().swapaxes(1, 2)) / 2

    def _in_window(self, ladder: OrbitalLadder, samples: int, window: int, factor: int, is_odd: bool) -> Complex:
        """Beyond it the vertex is the bare one, whose ladder sums exactly, and adds to the legs inside."""
        own, outer = slice(self._pairs), slice(self._pairs, None)
        bubbles, tail = self._bubbles[:samples, factor], self._tail(factor, window)
        kept = ((ladder.steps < window) * (np.repeat([-1, 1], self.channels.window) if is_odd else 1))[:, None, None]
        inverse = np.linalg.inv(bubbles[..., own, own])
        left, right = kept * bubbles[..., outer, own] @ inverse, kept * inverse @ bubbles[..., own, outer]
        bare = (kept**2 * bubbles[..., outer, outer] - left @ bubbles[..., own, own] @ right).sum(axis=(1, 2))
        seen = np.linalg.inv(tail[own, own]) * (not is_odd)
        before, after = tail[outer, own] @ seen @ ladder.tail, ladder.tail @ seen @ tail[own, outer]
        size = len(ladder.uniform)
        left = left.transpose(0, 3, 1, 2, 4).reshape(samples, -1, size) + before @ ladder.screened @ ladder.uniform.T
        right = right.reshape(samples, size, -1) + ladder.uniform @ ladder.screened @ after
        inside = self.channels.weight * (bare + ladder.between(left, right))
        return inside + tail[outer, outer] + before @ ladder.screened @ after

    def _tail(self, factor: int, window: int) -> Complex:
        """(T/Nc) × the sum of the lattice's bubble over K and over all frequencies beyond the window."""
        mean, beta = self._mean[factor], self.channels.host.grid.beta
        mean, grid = (mean + mean.conj().swapaxes(0, 1)) / 2, Grid(beta, 2, mean.shape[-1])
        return grid.even_sum(mean) + 1j * grid.even_sum(mean.imag) - 2 / beta * mean[..., :window].sum(axis=-1)


def _changes_sign(gap: Complex) -> bool:
    """Whether gap[K, a, b] has opposite signs on the bands at one K."""
    return bool(np.abs(np.trace(gap, axis1=1, axis2=2)).sum() < np.linalg.svd(gap, compute_uv=False).sum() / 2)
