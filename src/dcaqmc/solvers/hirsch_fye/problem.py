"""The impurity problem that the sampler solves, and its decoupling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.solvers.fields.segments import SiteConfiguration
from dcaqmc.solvers.fields.state import ChainState
from dcaqmc.solvers.fields.symmetry import sublattice_of
from dcaqmc.solvers.fields.team import Team
from dcaqmc.solvers.hirsch_fye.plan import Plan
from dcaqmc.solvers.hirsch_fye.walker import Walker


@dataclass(frozen=True)
class Problem:
    """bare[i, j, l] is ⟨T c_i(τ_l) c†_j(0)⟩ without interaction, at τ = 0⁺, Δτ, …, β − Δτ.

    The sites take the U of the `interaction` in turn, which all have one sign.
    For U > 0 a field s couples to n↑ − n↓, and for U < 0 to n↑ + n↓ − 1, with cosh α = exp(Δτ|U|/2).
    `down` is the same for spin down, if that differs.
    """

    bare: Real
    interaction: Real
    time_step: float
    use_symmetry: bool = True
    down: Real | None = None
    has_rare_kinks: bool = False

    @property
    def is_attractive(self) -> bool:
        return bool(self.interaction[0] <= 0)

    @property
    def sides(self) -> tuple[int, int]:
        """The sign with which each spin feels a field."""
        return 1, 1 if self.is_attractive else -1

    @cached_property
    def coupling(self) -> Real:
        """α of each field."""
        by_orbital = np.arcsinh(np.sqrt(np.expm1(self.time_step * np.abs(self.interaction))))
        return np.repeat(np.resize(by_orbital, len(self.bare)), self.bare.shape[2])

    @cached_property
    def sublattice(self) -> Real | None:
        return sublattice_of(self.bare, self.down) if self.use_symmetry and not self.is_attractive else None

    @property
    def matrices(self) -> int:
        """One matrix does if U ≤ 0 and the spins are alike, where G↓ = G↑, or if G↓_ij = δ_ij − η_i η_j G↑_ji."""
        return 2 if (not self.is_attractive or self.down is not None) and self.sublattice is None else 1

    def site_configuration(self, plan: Plan, walker: Walker) -> SiteConfiguration:
        """Return the configuration of a single site. Every slice is a mark."""
        potentials = np.outer(self.sides[: self.matrices], self.coupling * walker.field_array)
        is_mirrored = self.sublattice is not None
        return SiteConfiguration(
            self._bare_matrices, potentials, np.arange(plan.slices), walker.moves.sign, is_mirrored
        )

    @cached_property
    def _bare_matrices(self) -> Real:
        """[matrix, slice, other slice] of a single site."""
        by_spin = np.array([self.bare, self.bare if self.down is None else self.down])[: self.matrices, 0, 0]
        delays = np.subtract.outer(*[np.arange(by_spin.shape[1])] * 2)
        return by_spin[:, delays] * np.where(delays < 0, -1, 1)

    def walker(
        self, plan: Plan, state: ChainState, generator: np.random.BitGenerator, single: bool, team: Team | None
    ) -> Walker:
        return Walker(self, plan, state.fields.copy(), generator, single, team)
