"""Lattice susceptibilities and leading modes of one channel at one transfer momentum."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dcaqmc.analysis.two_particle.channels import Channels, ClusterFunction
from dcaqmc.analysis.two_particle.interpolation import Cases
from dcaqmc.analysis.two_particle.ladder import Ladder, Sector
from dcaqmc.analysis.two_particle.momenta import Transfer
from dcaqmc.analysis.two_particle.symmetry import basis_of, exchange_sign, sector, shapes_in
from dcaqmc.arrays import Complex, Real

MODE_SHAPES = ("s", "p", "d", "dxy", "f")
SPINS = {"singlet": 1, "triplet": -1}


@dataclass(frozen=True)
class Susceptibility:
    """`inverse` stays meaningful a little way past an instability, where `value` is NaN."""

    inverse: float = np.nan
    inverse_error: float = np.nan
    inverse_bath_error: float = np.nan
    window_shift: float = np.nan
    is_stable: bool = True
    by_orbital: tuple[Complex, Complex] | None = None
    """With several orbitals, the matrix that it is a sum over, and its errors."""

    @property
    def value(self) -> float:
        return 1 / self.inverse if self.is_stable else np.nan

    @property
    def error(self) -> float:
        return self.inverse_error * self.value**2

    @property
    def bath_error(self) -> float:
        return self.inverse_bath_error * self.value**2

    @property
    def window_error(self) -> float:
        return self.window_shift * self.value**2


@dataclass(frozen=True)
class Mode:
    value: float
    error: float
    bath_error: float
    window_error: float
    vector: Complex


class Response:
    """`bubbles` are what `Bubbles` gives for the constant, and for pairs then g and g² of each form factor."""

    def __init__(
        self, channels: Channels, function: ClusterFunction, transfer: Transfer, bubbles: tuple[Complex, Complex]
    ) -> None:
        self.channels, self.function, self.transfer = channels, function, transfer
        self.mean_bubbles, self.bubbles = bubbles
        self._cases = [(sample, window) for samples, window in channels.cases for sample in range(samples)]

    def densities(self) -> Cases:
        """Of the spin or charge, for both spins."""
        cases = self._values("s", 0, False)
        return Cases(2 * cases.matrices, cases.is_stable)

    @staticmethod
    def summed(channels: Channels, cases: Cases, weights: Real | None = None) -> Susceptibility:
        """With its errors. One orbital has no use for `weights`."""
        values = cases.matrices.real.ravel()
        if abs(values[0]) < 1e-14:  # the form factor vanishes at every momentum of an isolated cluster
            return Susceptibility(np.inf, 0.0, 0.0, 0.0)
        return Susceptibility(1 / values[0], *channels.errors(1 / values), cases.is_stable)

    def modes(self, shapes: tuple[str, ...] = MODE_SHAPES) -> Iterator[tuple[str, Mode]]:
        """The leading one of each symmetry, with the words for that."""
        for shape in shapes_in(self.channels.cluster.crystal, shapes):
            for spin, exchange in SPINS.items() if self.transfer.is_pair else [("", None)]:
                yield f"{shape} {spin}".strip(), self.mode(shape, exchange)

    def susceptibility(self, shape: str, factor: int, is_odd: bool) -> Susceptibility:
        """`factor` is the place of the form factor g among the bubbles. An odd one is g × sign(ω)."""
        return self.summed(self.channels, self._values(shape, factor, is_odd))

    def _values(self, shape: str, factor: int, is_odd: bool) -> Cases:
        ladders = self._ladders(shape, None)
        has_contact = shape == "s" and not is_odd
        values = [
            self._summed(ladder, sample, factor, is_odd, has_contact)
            for ladder, (sample, _) in zip(ladders, self._cases, strict=True)
        ]
        # The equation does not mix singlets with triplets, so a pair field diverges only with those of its own spin.
        exchange = exchange_sign(self.channels.cluster, shape, self.transfer, is_odd)
        own = self._ladders(shape, exchange, mean_only=True) if exchange else ladders
        return Cases(np.reshape(values, (-1, 1, 1)), own[0].is_stable())

    def mode(self, shape: str, exchange: int | None = None) -> Mode:
        """The leading mode with that spatial symmetry. For pairs, `exchange` is 1 for singlets, −1 for triplets."""
        ladders = self._ladders(shape, exchange)
        if not ladders[0].sector.size:  # too few momenta for this symmetry, so its vertex is zero
            return Mode(0.0, 0.0, 0.0, 0.0, np.zeros_like(ladders[0].bubble))
        function, weight = self.function, self.channels.weight
        modes = [
            ladder.leading_mode(ladder.kernel(function.interaction, weight, self._aliased_tail(ladder)))
            for ladder in ladders
        ]
        values = np.array([value for value, _ in modes])
        return Mode(values[0], *self.channels.errors(values), modes[0][1])

    def _ladders(self, shape: str, exchange: int | None, mean_only: bool = False) -> list[Ladder]:
        cluster = self.channels.cluster
        projectors = [sector(cluster, shape, self.transfer.momentum)] * 2
        if exchange:
            # Swapping the two electrons takes K to Q − K, and conjugates.
            unit = np.eye(cluster.size)
            swap = exchange * unit[self.channels.pair.partners(int(cluster.nearest(self.transfer.momentum)))]
            projectors = [projectors[0] @ (unit + swap) / 2, projectors[1] @ (unit - swap) / 2]
        bases, ladders = (basis_of(projectors[0]), basis_of(projectors[1])), []
        for sample, window in self._cases[:1] if mean_only else self._cases:
            space = Sector(bases, window)
            chi = space.matrix(self.function.chi[sample])
            ladders.append(Ladder(space, chi, self.function.bubble[sample], self.bubbles[sample, 0]))
        return ladders

    def _aliased_tail(self, ladder: Ladder) -> float:
        return float(self.function.aliased[ladder.sector.window :].sum())

    def _summed(self, ladder: Ladder, sample: int, factor: int, is_odd: bool, has_contact: bool) -> float:
        """(T/Nc) Σ over all frequencies. Beyond the window the vertex is the bare U, so its ladder sums exactly."""
        weight, window, grid = self.channels.weight, ladder.sector.window, self.channels.host.grid
        squared = factor + bool(factor)
        legs = self.bubbles[sample, factor] / self.bubbles[sample, 0] * (1j if is_odd else 1)
        bare = self.bubbles[sample, squared, :, :window].real.sum()
        inside = weight * (2 * bare + _connected(ladder, -legs if is_odd else legs, legs))
        whole = self.mean_bubbles[squared].mean(axis=0)
        tail = float(grid.even_sum(whole)) - 2 / grid.beta * whole[:window].real.sum()
        if not has_contact or factor:
            return inside + tail
        aliased, interaction = self._aliased_tail(ladder), self.function.interaction
        screening = 1 - interaction * aliased
        return inside / screening**2 + tail + interaction * aliased**2 / screening


def _connected(ladder: Ladder, left: Complex, right: Complex) -> float:
    """The paper's Π⁰_g T̄₂ Π⁰_g, with T̄₂ = (χ̄ − χ̄⁰) between two inverse bubbles.

    The part of the legs outside the sector is a part that the vertex does not act on.
    """
    sector = ladder.sector
    if not sector.size:
        return 0.0
    padding = ((0, 0), (0, left.shape[1] - sector.window))
    left, right = (np.pad(sector.function(sector.vector(legs)), padding) for legs in (left, right))
    return ladder.response(left, right)
