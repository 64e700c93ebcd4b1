"""The impurity problem in continuous time, and its decoupling."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.grid import Grid
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.solvers.ct_aux.bare import Bare
from dcaqmc.solvers.ct_aux.plan import VERTEX_RATE, Plan
from dcaqmc.solvers.ct_aux.walker import Walker
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.fields.symmetry import sublattice_of
from dcaqmc.solvers.fields.team import Team


@dataclass(frozen=True, eq=False)
class Problem:
    """The bath is 𝒢_ij(iω) = green[labels[i, j], ω], on the positive frequencies, for real hoppings.

    Pairs with the same label must be equivalent, since M is summed over them. For U > 0 a field couples to n↑ − n↓,
    and for U < 0 to n↑ + n↓ − 1.
    """

    green: Complex
    labels: Integer
    interaction: float
    beta: float
    use_symmetry: bool = True

    @classmethod
    def of_cluster(
        cls, cluster: Cluster, bath: Complex, interaction: float, beta: float, use_symmetry: bool = True
    ) -> "Problem":
        """From 𝒢[K, ω]."""
        return cls(cluster.to_sites(bath), cluster.separations, interaction, beta, use_symmetry)

    @classmethod
    def of_matrix(cls, bath: Complex, interaction: float, beta: float, use_symmetry: bool = True) -> "Problem":
        """From 𝒢[i, j, ω], as for one realisation of disorder."""
        size = len(bath)
        return cls(bath.reshape(size**2, -1), np.arange(size**2).reshape(size, size), interaction, beta, use_symmetry)

    @property
    def vertex_rate(self) -> float:
        """κ."""
        return VERTEX_RATE * abs(self.interaction)

    @property
    def coupling(self) -> float:
        """γ, with cosh γ = 1 + |U|/2κ."""
        return math.acosh(1 + 1 / (2 * VERTEX_RATE))

    @property
    def nodes(self) -> int:
        """Steps of M's histogram. The term in 1/ω² is then off by 4% at the last frequency; that falls as ω⁴."""
        return 1 << (4 * self.green.shape[1] - 1).bit_length()

    @cached_property
    def members(self) -> tuple[Integer, Integer]:
        """One pair (i, j) for each label."""
        return np.divmod(np.unique(self.labels, return_index=True)[1], len(self.labels))

    @cached_property
    def bare(self) -> Bare:
        return Bare(self._in_time, self.labels)

    @cached_property
    def sublattice(self) -> Real | None:
        if not self.use_symmetry or self.interaction <= 0:
            return None
        return sublattice_of(self._in_time[:, : -1 : self._in_time.shape[1] // 64][self.labels])

    @property
    def matrices(self) -> int:
        """One matrix does if U ≤ 0, where M↓ = M↑, or if M↓_ij = −η_i η_j M↑_ji."""
        return 2 if self.interaction > 0 and self.sublattice is None else 1

    def walker(
        self, plan: Plan, state: ChainState, generator: np.random.BitGenerator, single: bool, team: Team | None
    ) -> Walker:
        return Walker(self, plan, state, generator, single, team)

    @cached_property
    def _in_time(self) -> Real:
        """−𝒢[label, τ] from 0⁺ to β⁻. The transform expects a jump, so all but the diagonal borrow one."""
        grid = Grid(self.beta, 3 * self.nodes // 4, self.green.shape[1])
        borrowed = np.not_equal(*self.members)[:, None]
        return -grid.closed(grid.to_time(self.green + borrowed / (1j * grid.omega))) - borrowed / 2
