"""Lattice susceptibilities and leading modes with several orbitals. The methods are those of `Response`."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from dcaqmc.analysis.two_particle.channels import Channels
from dcaqmc.analysis.two_particle.interpolation import Cases
from dcaqmc.analysis.two_particle.momenta import Transfer
from dcaqmc.analysis.two_particle.orbitals.functions import OrbitalFunction, both_signs
from dcaqmc.analysis.two_particle.orbitals.ladder import OrbitalLadder
from dcaqmc.analysis.two_particle.orbitals.symmetry import sectors, staggering
from dcaqmc.analysis.two_particle.responses import MODE_SHAPES, SPINS, Mode, Susceptibility
from dcaqmc.analysis.two_particle.symmetry import exchange_sign
from dcaqmc.arrays import Complex, Real
from dcaqmc.grid import Grid


class OrbitalResponse:
    def __init__(
        self, channels: Channels, function: OrbitalFunction, transfer: Transfer, bubbles: tuple[Complex, Complex]
    ) -> None:
        self.channels, self.function, self.transfer = channels, function, transfer
        self._mean, self._bubbles = bubbles[0].mean(axis=1), both_signs(np.moveaxis(bubbles[1], -1, -3))
        self._pairs, self._staggered = len(function.vertex), staggering(channels.result.settings)[1]
        self._cases = channels.cases

    def densities(self) -> Cases:
        return Cases(2 * self._matrices(0, False), self._is_stable)

    @staticmethod
    def summed(channels: Channels, cases: Cases, weights: Real | None = None) -> Susceptibility:
        matrices, samples = cases.matrices, channels.samples
        weights = np.ones(matrices.shape[-1]) if weights is None else weights
        values, error = (matrices @ weights @ weights).real, samples.errors(matrices[:-1])[0]
        by_orbital = (matrices[0], error) if cases.is_stable else (np.nan * error, np.nan * error)
        if abs(values[0]) < 1e-14:  # the form factor vanishes at every momentum of an isolated cluster
            return Susceptibility(np.inf, 0.0, 0.0, 0.0, True, by_orbital)
        whole, bath = np.divide(samples.errors(values[:-1]), values[0] ** 2)
        shift = abs(1 / values[-1] - 1 / values[0])
        return Susceptibility(1 / values[0], whole, bath, shift, cases.is_stable, by_orbital)

    def susceptibility(self, shape: str, factor: int, is_odd: bool) -> Susceptibility:
        """Of the pairs within each orbital, summed."""
        exchange = exchange_sign(self.channels.cluster, shape, self.transfer, is_odd)
        own = [f"{shape.removeprefix('extended_')} {spin}" for spin, sign in SPINS.items() if exchange in (sign, None)]
        parts = [basis for words, basis in self._sectors if words in own]
        ladder = self._ladder(self.channels.window, np.hstack(parts))
        weights = np.eye(self.channels.host.blocks.size).ravel()
        found = self.summed(self.channels, Cases(self._matrices(factor, is_odd), self._is_stable), weights)
        return dataclasses.replace(found, is_stable=np.isinf(found.inverse) or ladder.is_stable())

    def modes(self, shapes: tuple[str, ...] = (*MODE_SHAPES, "other")) -> Iterator[tuple[str, Mode]]:
        size, window = self.channels.host.blocks.size, self.channels.window
        for words, basis in self._sectors:
            if words.split()[0] not in shapes:
                continue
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
        swapped = self.channels.pair.swapped_lines(0)
        return list(sectors(self.channels.host.blocks, self.transfer, self._staggered, swapped))

    def _ladder(self, window: int, sector: Complex | None = None) -> OrbitalLadder:
        inner = self._bubbles[:, 0, ..., : self._pairs, : self._pairs]
        return OrbitalLadder(self.function, inner, self.channels.weight, window, sector)

    @cached_property
    def _ladders(self) -> list[OrbitalLadder]:
        return [self._ladder(window) for _, window in self._cases]

    @cached_property
    def _is_stable(self) -> bool:
        return self._ladders[0].is_stable()

    def _matrices(self, factor: int, is_odd: bool) -> np.ndarray:
        """χ between the outer operators, in each case."""
        return np.concatenate(
            [
                ladder.outer(self._bubbles[:samples, factor], self._tail(factor, window), is_odd)
                for ladder, (samples, window) in zip(self._ladders, self._cases, strict=True)
            ]
        )

    def _tail(self, factor: int, window: int) -> Complex:
        """(T/Nc) × the sum of the lattice's bubble over K and over all frequencies beyond the window."""
        mean, beta = self._mean[factor], self.channels.host.grid.beta
        mean, grid = (mean + mean.conj().swapaxes(0, 1)) / 2, Grid(beta, 2, mean.shape[-1])
        return grid.even_sum(mean) + 1j * grid.even_sum(mean.imag) - 2 / beta * mean[..., :window].sum(axis=-1)


def _changes_sign(gap: Complex) -> bool:
    """Whether gap[K, a, b] has opposite signs on the bands at one K."""
    return bool(np.abs(np.trace(gap, axis1=1, axis2=2)).sum() < np.linalg.svd(gap, compute_uv=False).sum() / 2)
