"""The two-particle sums at zero transfer frequency, in single precision, for either solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.solvers.fields.blas import complex_product
from dcaqmc.solvers.fields.products import add_pair, add_particle_hole
from dcaqmc.solvers.fields.team import Team, shares
from dcaqmc.tally import Tally, total

Terms = tuple[np.ndarray, np.ndarray]

_LONGEST_SINGLE_SUM = 128


class TwoParticleSums(ABC):
    """Sums of the products of G(k, k′) = (T/Nc) ∫∫ e^{−ik·x} G(x, x′) e^{ik′·x′}, with k·x = K·X − ωτ.

    Each k also has an orbital, and the terms say which products go to which block. The ranks of a team share the
    blocks out. A few measurements at a time are summed in single precision, and those sums in double.
    """

    def __init__(
        self,
        every: int,
        blocks: Blocks,
        window: int,
        terms: tuple[Terms, Terms],
        group_of: Callable[[int], int],
        team: Team | None = None,
    ) -> None:
        self.every, self.sites, self.window, self.group_of, self.team = every, blocks.sites, window, group_of, team
        self._space = np.kron(np.exp(-1j * blocks.cluster.phases), np.eye(blocks.size)).astype(np.complex64)
        self._cells, self._channels = (
            blocks.cluster.size,
            np.nonzero(np.kron(np.eye(blocks.cluster.size), np.ones((blocks.size,) * 2))),
        )
        (self._particle_hole, own), (self._pair, pairs) = (_own_share(part, team) for part in terms)
        self._blocks = {"spin": own, "charge": own, "pair": pairs}
        self._kept: dict[int, Tally] = {}
        self._pending: dict[int, Tally] = {}
        self._recent: Tally = {}
        self._group = self._count = 0

    def measure(self, walker: Any, bin_index: int) -> None:
        if self.group_of(bin_index) != self._group or self._count == _LONGEST_SINGLE_SUM:
            self._flush()
        if not self._count:
            shape = (2, 2 * self.window**2)
            self._recent = {name: np.zeros((count, *shape), np.float32) for name, count in self._blocks.items()}
            self._recent |= {"green": np.zeros((len(self._channels[0]), self.window), complex), "sign": np.zeros(())}
        self._group, self._count = self.group_of(bin_index), self._count + 1

        weight, matrices = self._in_frequency(walker)
        green, sums, sign = self._both_spins(matrices, walker.problem.sublattice), self._recent, np.float32(weight)
        equal = np.einsum("sabnn->sabn", green)
        densities = _planes(np.array([equal[0] - equal[1], equal[0] + equal[1]]), 1)
        positive = _planes(green[:, :, :, self.window :], 2)
        transposed = _planes(green.transpose(0, 2, 1, 4, 3)[:, :, :, self.window :], 2)
        table, weights = self._particle_hole
        add_particle_hole(sums["spin"], sums["charge"], table, sign * weights, positive, transposed, densities)
        add_pair(sums["pair"], self._pair[0], sign * self._pair[1], positive)
        sums["green"] -= sign * equal.sum(axis=0)[self._channels][:, self.window :] / 2
        sums["sign"] += sign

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
            for name in self._blocks:
                planes = self._recent[name].reshape(-1, 2, self.window, 2 * self.window)
                self._recent[name] = np.moveaxis(planes, 1, -1).astype(float, order="C").view(complex)[..., 0]
            _add(self._pending, self._group, self._recent)
            self._count, self._recent = 0, {}

    @abstractmethod
    def _in_frequency(self, walker: Any) -> tuple[float, list[np.ndarray]]:
        """The measurement's weight, and G[x, x′, ω, ω′] of each matrix, with frequencies from −window to window."""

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


def _planes(values: np.ndarray, axes: int) -> np.ndarray:
    """Real and imaginary parts apart, before the last `axes` axes, which are merged."""
    planes = np.stack([values.real, values.imag], axis=-1 - axes)
    return np.ascontiguousarray(planes).reshape(*planes.shape[:-axes], -1)


def _add(sums: dict[int, Tally], group: int, tally: Tally) -> None:
    sums[group] = total([sums[group], tally]) if group in sums else tally
