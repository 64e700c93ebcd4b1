"""The two-particle measurement at zero transfer frequency, in single precision."""

from collections.abc import Callable

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.qmc.blas import complex_product, product
from dcaqmc.qmc.neighbour import Neighbour, neighbour_of
from dcaqmc.qmc.plan import Plan
from dcaqmc.qmc.products import add_pair, add_particle_hole
from dcaqmc.qmc.team import Team, shares
from dcaqmc.qmc.walker import Walker
from dcaqmc.tally import Tally, total

Terms = tuple[np.ndarray, np.ndarray]

_LONGEST_SINGLE_SUM = 128


class TwoParticleMeter:
    """Sums of the products of G(k, k′) = (Δτ/N) Σ_ij e^{−ik·x_i} (G − ½)_ij e^{ik′·x_j}, with k·x = K·X − ωτ.

    `phases[K, site]` is K·X, and the terms say which products go to which block. The ranks of a team share the
    blocks out. A few measurements at a time are summed in single precision, and those sums in double.
    """

    def __init__(
        self,
        plan: Plan,
        phases: Real,
        window: int,
        terms: tuple[Terms, Terms],
        group_of: Callable[[int], int],
        team: Team | None = None,
    ) -> None:
        self.plan, self.window, self.group_of, self.team = plan, window, group_of, team
        angles = np.pi / plan.slices * np.outer(2 * np.arange(-window, window) + 1, np.arange(plan.slices))
        self._time_in = np.exp(-1j * angles).astype(np.complex64)
        self._time_out = np.ascontiguousarray(self._time_in[window:].conj().T).view(np.float32)
        self._space = np.exp(-1j * phases).astype(np.complex64)
        (self._particle_hole, blocks), (self._pair, pairs) = (_own_share(part, team) for part in terms)
        self._blocks = {"spin": blocks, "charge": blocks, "pair": pairs}
        self.every = plan.two_particle_every(window)
        self._kept: dict[int, Tally] = {}
        self._pending: dict[int, Tally] = {}
        self._recent: Tally = {}
        self._group = self._count = 0

    def measure(self, walker: Walker, bin_index: int) -> None:
        if self.group_of(bin_index) != self._group or self._count == _LONGEST_SINGLE_SUM:
            self._flush()
        if not self._count:
            shape = (2, 2 * self.window**2)
            self._recent = {name: np.zeros((count, *shape), np.float32) for name, count in self._blocks.items()}
            self._recent |= {"green": np.zeros((self.plan.sites, self.window), complex), "sign": np.zeros(())}
        self._group, self._count = self.group_of(bin_index), self._count + 1

        neighbour = neighbour_of(walker, self.team)
        green, sums, sign = self._transformed(walker, neighbour), self._recent, np.float32(neighbour.weight)
        equal = np.einsum("sabnn->sabn", green)
        densities = _planes(np.array([equal[0] - equal[1], equal[0] + equal[1]]), 1)
        positive = _planes(green[:, :, :, self.window :], 2)
        transposed = _planes(green.transpose(0, 2, 1, 4, 3)[:, :, :, self.window :], 2)
        table, weights = self._particle_hole
        add_particle_hole(sums["spin"], sums["charge"], table, sign * weights, positive, transposed, densities)
        add_pair(sums["pair"], self._pair[0], sign * self._pair[1], positive)
        sums["green"] -= sign * np.einsum("saan->an", equal)[:, self.window :] / 2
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

    def _transformed(self, walker: Walker, neighbour: Neighbour) -> np.ndarray:
        """G[spin, K, K′, ω, ω′], with frequencies from −window to window."""
        problem, whole = walker.problem, walker.whole
        up = self._in_frequency(whole.up.array, whole.up.first, neighbour.corrections[0], problem.time_step)
        if problem.sublattice is not None:
            signs = np.outer(problem.sublattice, problem.sublattice).astype(np.float32)
            down = -signs[:, :, None, None] * up.transpose(1, 0, 3, 2).conj()
        elif problem.matrices == 2:
            down = self._in_frequency(whole.down.array, whole.down.first, neighbour.corrections[1], problem.time_step)
        else:
            down = up
        return np.array([self._in_momentum(up), self._in_momentum(down)])

    def _in_frequency(self, columns: np.ndarray, first: int, correction: tuple[Real, Real], step: float) -> np.ndarray:
        """G[x, x′, ω, ω′], from this rank's columns, one site's worth at a time, and the neighbour's correction."""
        sites, slices, window = self.plan.sites, self.plan.slices, self.window
        green = np.zeros((sites, sites, 2 * window, 2 * window), np.complex64)
        for site in range(first // slices, (first + len(columns) - 1) // slices + 1):
            start, end = max(first, site * slices), min(first + len(columns), (site + 1) * slices)
            part = np.ascontiguousarray(columns[start - first : end - first, : sites * slices], np.float32)
            # G is real, so the first product is a real one whose result reads as complex.
            half = product(self._time_out.T, part.reshape(-1, slices).T).T.view(np.complex64)
            incoming = np.ascontiguousarray(self._time_in[:, start - site * slices : end - site * slices])
            both = complex_product(incoming, half.reshape(end - start, -1)).reshape(-1, sites, window)
            green[:, site, window:] = both.transpose(1, 2, 0)
        if self.team:
            self.team.add(green)
        column, row = (line.reshape(sites, slices).astype(np.float32) for line in correction)
        outgoing, incoming = (column @ self._time_out).view(np.complex64), row @ self._time_in.T
        green[:, :, window:] += outgoing[:, None, :, None] * incoming[:, None]
        green[:, :, :window] = green[:, :, : window - 1 : -1, ::-1].conj()
        green *= np.float32(step / slices)
        np.einsum("aann->an", green)[...] -= np.float32(step / 2)
        return green

    def _in_momentum(self, green: np.ndarray) -> np.ndarray:
        sites = self.plan.sites
        rows = complex_product(self._space, np.ascontiguousarray(green).reshape(sites, -1))
        incoming = self._space.conj() / np.float32(sites)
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
