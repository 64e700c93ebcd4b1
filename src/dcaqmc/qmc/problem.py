"""The impurity problem that the sampler solves, and its decoupling."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dcaqmc.arrays import Real

_SYMMETRIC = 1e-8


@dataclass(frozen=True)
class Problem:
    """bare[i, j, l] is ⟨T c_i(τ_l) c†_j(0)⟩ without interaction, at τ = 0⁺, Δτ, …, β − Δτ.

    For U > 0 a field s couples to n↑ − n↓, and for U < 0 to n↑ + n↓ − 1, with cosh α = exp(Δτ|U|/2).
    """

    bare: Real
    interaction: float
    time_step: float
    use_symmetry: bool = True

    @property
    def coupling(self) -> float:
        """α."""
        return math.asinh(math.sqrt(math.expm1(self.time_step * abs(self.interaction))))

    @cached_property
    def sublattice(self) -> Real | None:
        """Signs η with 𝒢_ij(τ) = η_i η_j 𝒢_ji(β − τ), if there are such: particle-hole symmetry."""
        if not self.use_symmetry or self.interaction <= 0:
            return None
        mirrored = np.roll(self.bare.transpose(1, 0, 2)[..., ::-1], 1, axis=-1)
        mirrored[..., 0] = np.eye(len(mirrored)) - mirrored[..., 0]
        overlap = (self.bare * mirrored).sum(axis=-1)
        signs = np.zeros(len(overlap))
        while not signs.all():
            votes = np.where(signs == 0, overlap @ signs, 0)
            site = np.abs(votes).argmax() if votes.any() else np.flatnonzero(signs == 0)[0]
            signs[site] = -1 if votes[site] < 0 else 1
        mismatch = np.abs(self.bare - np.outer(signs, signs)[..., None] * mirrored).max()
        return signs if mismatch < _SYMMETRIC else None

    @property
    def matrices(self) -> int:
        """One matrix does if U ≤ 0, where G↓ = G↑, or if G↓_ij = δ_ij − η_i η_j G↑_ji."""
        return 2 if self.interaction > 0 and self.sublattice is None else 1
