"""The impurity problem in continuous time, and its decoupling."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.crystal.interaction import Interaction
from dcaqmc.crystal.orders import Order
from dcaqmc.grid import Grid
from dcaqmc.solvers.ct_aux.bare import Bare
from dcaqmc.solvers.ct_aux.exchanges import Exchanges
from dcaqmc.solvers.ct_aux.kinds import Kinds
from dcaqmc.solvers.ct_aux.plan import Plan, vertex_rate
from dcaqmc.solvers.ct_aux.points import TICKS_IN_BETA, Points
from dcaqmc.solvers.ct_aux.walker import Walker
from dcaqmc.solvers.fields.segments import SiteConfiguration, are_kinks_rare
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.fields.symmetry import sublattice_of
from dcaqmc.solvers.fields.team import Team


@dataclass(frozen=True, eq=False)
class Problem:
    """The bath is 𝒢_ij(iω) = green[labels[i, j], ω], on the positive frequencies, for real hoppings.

    Pairs with the same label must be equivalent, since M is summed over them. The field of a pair couples to n − n′
    for U > 0, and to n + n′ − 1 for U < 0. In a state whose `order` tells the spins apart, or joins them, i and j run
    over (spin, site).
    """

    green: Complex
    labels: Integer
    interaction: Interaction
    beta: float
    use_symmetry: bool = True
    order: Order | None = None

    @classmethod
    def of_matrix(cls, bath: Complex, interaction: Interaction, beta: float) -> "Problem":
        """From 𝒢[i, j, ω], as for one realisation of disorder."""
        size = len(bath)
        return cls(bath.reshape(size**2, -1), np.arange(size**2).reshape(size, size), interaction, beta)

    @property
    def is_by_spin(self) -> bool:
        return bool(self.order and self.order.is_by_spin)

    @property
    def sites(self) -> int:
        return len(self.labels) // (1 + self.is_by_spin)

    @cached_property
    def kinds(self) -> Kinds:
        return Kinds.of(self.interaction, self.sites, self.is_by_spin, bool(self.order and self.order.is_pairing))

    @property
    def vertex_rates(self) -> Real:
        """κ of each kind."""
        return vertex_rate(self.interaction.is_on_site, self.sites) * np.abs(self.kinds.strengths)

    @cached_property
    def place_labels(self) -> Integer:
        """[matrix, place, other place], or only the first where both matrices have the same."""
        ends = self.kinds.ends
        rows = [ends.ravel()] if self.kinds.legs == 2 else ends.T[: self.matrices if self.is_by_spin else 1]
        return np.array([self.labels[np.ix_(each, each)] for each in rows])

    @property
    def coupling(self) -> float:
        """γ, with cosh γ = 1 + |U|/2κ."""
        return math.acosh(1 + 1 / (2 * vertex_rate(self.interaction.is_on_site, self.sites)))

    @property
    def couplings(self) -> tuple[float, float]:
        """That of each matrix, with its sign."""
        return self.coupling, self.coupling * (1 if self.interaction.largest < 0 else -1)

    @property
    def nodes(self) -> int:
        """Steps of M's histogram. The term in 1/ω² is then off by 4% at the last frequency; that falls as ω⁴."""
        return 1 << (4 * self.green.shape[1] - 1).bit_length()

    @cached_property
    def members(self) -> tuple[Integer, Integer]:
        """One pair (i, j) for each label."""
        return np.divmod(np.unique(self.labels, return_index=True)[1], len(self.labels))

    @cached_property
    def bares(self) -> list[Bare]:
        """For each of the `place_labels`."""
        spins, values = self.kinds.place_spins, np.vstack([self._in_time, 0 * self._in_time[:1]])
        is_joined = (spins[:, None] == spins) | self.kinds.has_holes
        return [Bare(values, np.where(is_joined, labels, len(values) - 1)) for labels in self.place_labels]

    @cached_property
    def sublattice(self) -> Real | None:
        if not self.use_symmetry or self.interaction.largest <= 0 or self.kinds.legs > 1:
            return None
        bare, sites = self._in_time[:, : -1 : self._in_time.shape[1] // 64][self.labels], self.sites
        return sublattice_of(bare[:sites, :sites], bare[-sites:, -sites:])

    @property
    def matrices(self) -> int:
        """One matrix does if U ≤ 0 and the spins are alike, where M↓ = M↑, or if M↓_ij = −η_i η_j M↑_ji."""
        differ = self.interaction.largest > 0 or self.is_by_spin
        return 2 if differ and self.sublattice is None and self.kinds.legs == 1 else 1

    @property
    def is_squared(self) -> bool:
        """Whether one matrix stands for both spins."""
        return self.matrices * self.kinds.legs == 1

    @cached_property
    def exchanges(self) -> Exchanges:
        return Exchanges(self.kinds, len(self.interaction.correlated), self.bares[0], self.coupling)

    @cached_property
    def has_rare_kinks(self) -> bool:
        return are_kinks_rare(self.green[self.labels.diagonal()], self.beta, self.interaction.largest)

    def site_configuration(self, plan: Plan, walker: Walker) -> SiteConfiguration:
        """Return the configuration of a single site. The marks are empty points among its vertices."""
        _, times, fields = walker.vertices.array
        times = np.concatenate([np.arange(plan.marks) * TICKS_IN_BETA // plan.marks, times])
        order = np.argsort(times, kind="stable")
        fields = np.concatenate([np.zeros(plan.marks, int), fields])[order]
        points = Points([0] * len(order), times[order].tolist(), fields.tolist())
        bare = [self.bares[matrix % len(self.bares)].between(points, points) for matrix in range(self.matrices)]
        potentials = np.outer(self.couplings[: self.matrices], fields)
        return SiteConfiguration(
            np.array(bare), potentials, np.flatnonzero(fields == 0), walker.sign, self.sublattice is not None
        )

    def walker(
        self, plan: Plan, state: ChainState, generator: np.random.BitGenerator, single: bool, team: Team | None
    ) -> Walker:
        return Walker(self, plan, state, generator, single, team)

    @cached_property
    def _in_time(self) -> Real:
        """−𝒢[label, τ] from 0⁺ to β⁻."""
        grid, jump = Grid(self.beta, 3 * self.nodes // 4, self.green.shape[1]), np.equal(*self.members)[:, None] * 1.0
        return -grid.closed(grid.to_time(self.green, jump=jump), jump)
