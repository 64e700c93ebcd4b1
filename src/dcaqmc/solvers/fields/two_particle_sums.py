"""The two-particle sums, in single precision, for either solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.lattice.transfers import reach_of, window_at
from dcaqmc.solvers.fields.blas import complex_product
from dcaqmc.solvers.fields.heavy_tails import CHANNELS, tail_tally
from dcaqmc.solvers.fields.products import add_pair, add_particle_hole
from dcaqmc.solvers.fields.team import Team, shares
from dcaqmc.tally import Tally, total

Terms = tuple[np.ndarray, np.ndarray]

_LONGEST_SINGLE_SUM = 128


class TwoParticleSums(ABC):
    """Sums of the products of G(k, k′) = (T/Nc) ∫∫ e^{−ik·x} G(x, x′) e^{ik′·x′}, with k·x = K·X − ωτ.

    Each k also has an orbital, and the terms say which products go to which block. The ranks of a team share the
    blocks out. A few measurements at a time are summed in single precision, and those sums in double. Spin and charge
    are summed at `transfers` frequencies, for which G is needed at `reach` positive ones.
    """

    def __init__(
        self,
        every: int,
        blocks: Blocks,
        window: int,
        terms: tuple[Terms, Terms],
        group_of: Callable[[int], int],
        team: Team | None = None,
        transfers: int = 1,
    ) -> None:
        self.every, self.sites, self.window, self.group_of, self.team = every, blocks.sites, window, group_of, team
        self.reach = reach_of(transfers, window)
        self._lines = [self._places(shift) for shift in range(transfers)]
        self._space = np.kron(np.exp(-1j * blocks.cluster.phases), np.eye(blocks.size)).astype(np.complex64)
        self._cells, self._channels = (
            blocks.cluster.size,
            np.nonzero(np.kron(np.eye(blocks.cluster.size), np.ones((blocks.size,) * 2))),
        )
        (self._particle_hole, own), (self._pair, pairs) = (_own_share(part, team) for part in terms)
        self._shapes = {"spin": (transfers, own), "charge": (transfers, own), "pair": (1, pairs)}
        self._kept: dict[int, Tally] = {}
        self._pending: dict[int, Tally] = {}
        self._recent: Tally = {}
        self._group = self._count = 0

    def measure(self, walker: Any, bin_index: int) -> Tally:
        """Add one measurement. Return the sums by which `heavy_tails` judges its size."""
        if self.group_of(bin_index) != self._group or self._count == _LONGEST_SINGLE_SUM:
            self._flush()
        if not self._count:
            shape = (2, 2 * self.window**2)
            self._recent = {name: np.zeros((*counts, *shape), np.float32) for name, counts in self._shapes.items()}
            self._recent |= {"green": np.zeros((len(self._channels[0]), self.reach), complex), "sign": np.zeros(())}
        self._group, self._count = self.group_of(bin_index), self._count + 1

        weight, matrices = self._in_frequency(walker)
        green, sums, sign = self._both_spins(matrices, walker.problem.sublattice), self._recent, np.float32(weight)
        table, weights = self._particle_hole
        before = self._lowest_totals()
        for shift, (first, second) in enumerate(self._lines):
            upper, transposed = self._upper(green, second), self._upper(green.transpose(0, 2, 1, 4, 3), first)
            rows = _densities(green[..., second, first])
            columns = _densities(green[..., first, second]) if shift else rows
            spin, charge = sums["spin"][shift], sums["charge"][shift]
            add_particle_hole(spin, charge, table, sign * weights, upper, transposed, rows, columns)
            if not shift:
                add_pair(sums["pair"][0], self._pair[0], sign * self._pair[1], upper)
        sums["green"] -= sign * np.einsum("sabnn->abn", green)[self._channels][:, self.reach :] / 2
        sums["sign"] += sign
        added = self._lowest_totals() - before
        if self.team:
            self.team.add(added)
        return tail_tally(added)

    def _lowest_totals(self) -> Real:
        """Return each channel's recent sum over this rank's blocks, at ω = ω′ = πT and no transfer frequency."""
        return np.array([self._recent[name][0, :, 0, self.window].sum(dtype=float) for name in CHANNELS])

    def _places(self, shift: int) -> tuple[Integer, Integer]:
        """Of the first and the second line's frequencies, among those of G."""
        first = self.reach + window_at(shift, self.window)
        return first, first + shift

    def _upper(self, green: np.ndarray, places: Integer) -> np.ndarray:
        """The planes of one line, with the upper half of the window as rows."""
        lower, upper = (slice(start, start + self.window) for start in places[:: self.window])
        planes = np.empty((*green.shape[:3], 2, self.window, 2, self.window), np.float32)
        for half, columns in enumerate((lower, upper)):
            part = green[..., upper, columns]
            planes[..., 0, :, half, :], planes[..., 1, :, half, :] = part.real, part.imag
        return planes.reshape(*planes.shape[:4], -1)

    def settle(self, keep: bool) -> None:
        self._flush()
        for group in list(self._pending):
            pending = self._pending.pop(group)
            if keep:
                _add(self._kept, group, pending)

    def take(self, group: int) -> Tally:
        """Hand over what has been kept for one bin, and start it again from zero."""
        return self._kept.pop(group, {})

    def _flush(self) -> None:
        if self._count:
            recent = self._recent
            for name, counts in self._shapes.items():
                planes = recent[name].reshape(*counts, 2, self.window, 2 * self.window).transpose(1, 0, 3, 4, 2)
                sums = planes.astype(float, order="C").view(complex)[..., 0]
                recent |= {name: sums[:, 0]} | ({f"{name}_nu": sums[:, 1:]} if counts[0] > 1 else {})
            if len(self._lines) > 1:
                recent |= {"green": recent["green"][:, : self.window], "green_nu": recent["green"]}
            _add(self._pending, self._group, recent)
            self._count, self._recent = 0, {}

    @abstractmethod
    def _in_frequency(self, walker: Any) -> tuple[float, list[np.ndarray]]:
        """The measurement's weight, and G[x, x′, ω, ω′] of each matrix, with frequencies from −reach to reach."""

    def _both_spins(self, matrices: list[np.ndarray], sublattice: Real | None) -> np.ndarray:
        """G[spin, K, K′, ω, ω′]."""
        up, down = matrices[0], matrices[-1]
        if sublattice is not None:
            signs = np.outer(sublattice, sublattice).astype(np.float32)
            down = -signs[:, :, None, None] * up.transpose(1, 0, 3, 2).conj()
        return np.array([self._in_momentum(up), self._in_momentum(down)])

    def _in_momentum(self, green: np.ndarray) -> np.ndarray:
        sites = self.sites
        rows = complex_product(self._space, np.ascontiguousarray(green).reshape(sites, -1))
        incoming = self._space.conj() / np.float32(self._cells)
        return np.reshape([complex_product(incoming, row.reshape(sites, -1)) for row in rows], green.shape)


def _own_share(terms: Terms, team: Team | None) -> tuple[Terms, int]:
    """This rank's terms, with its blocks counted from 0, and the number of those blocks."""
    table, weights = terms
    start, end = shares(table[-1, 0] + 1, team)[team.rank if team else 0 :][:2]
    own = (start <= table[:, 0]) & (table[:, 0] < end)
    table = table[own]
    table[:, 0] -= start
    return (table, weights[own]), end - start


def _densities(green: np.ndarray) -> np.ndarray:
    """G↑ ∓ G↓, with real and imaginary parts apart before the last axis."""
    both = np.array([green[0] - green[1], green[0] + green[1]])
    return np.ascontiguousarray(np.stack([both.real, both.imag], axis=-2))


def _add(sums: dict[int, Tally], group: int, tally: Tally) -> None:
    sums[group] = total([sums[group], tally]) if group in sums else tally
