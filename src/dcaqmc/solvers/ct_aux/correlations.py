"""The spin and charge correlations, by Wick's theorem on a few times of an even grid.

With n and m the charge and spin of the configuration, they are m_i m_j or n_i n_j, plus Σ_σ (δ_ij − G_σji) G_σij.
"""

import math
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.solvers.ct_aux.neighbour import Neighbour
from dcaqmc.solvers.ct_aux.points import TICKS_IN_BETA, Points

if TYPE_CHECKING:
    from dcaqmc.solvers.ct_aux.walker import Walker


@cache
def ruler(intervals: int) -> tuple[Integer, Integer]:
    """About √(2L) of the L steps, whose differences modulo L are all of them; and those differences."""
    dense = math.ceil(math.sqrt(intervals / 2))
    marks = np.unique(np.r_[:dense, 2 * dense - 1 : intervals // 2 + dense : dense] % intervals)
    return marks, (marks[:, None] - marks) % intervals


class Correlations:
    """`weights` has the sums of the neighbours' weights, and of those times the density."""

    def __init__(self, pairs: Integer, intervals: int) -> None:
        self.sites, self.intervals = len(pairs), intervals
        self.marks, delays = ruler(intervals)
        self._places = (pairs[:, None, :, None] * intervals + delays[:, None]).ravel()
        self._repeats = np.bincount(delays.ravel())
        self._sums = np.zeros((2, (pairs.max() + 1) * intervals))
        self.weights = np.zeros(2)

    @property
    def sums(self) -> Real:
        """[spin or charge, pairs[i, j], τ_i − τ_j], summed over the pairs with one label."""
        return self._sums.reshape(2, -1, self.intervals) / self._repeats

    def measure(self, walker: "Walker") -> None:
        problem, neighbour, count = walker.problem, Neighbour(walker), len(self.marks)
        times = (
            self.marks * TICKS_IN_BETA // self.intervals + neighbour.random.integers(TICKS_IN_BETA)
        ) % TICKS_IN_BETA
        bare, vertices, dtype, parts = problem.bare, walker.vertices, walker.up.array.dtype, []
        for spin in range(problem.kinds.legs):
            places = np.repeat(problem.kinds.places_of(spin), count)
            points = Points(places.tolist(), times.tolist() * self.sites, [0] * len(places))
            sides = bare.between(points, vertices).astype(dtype), bare.between(vertices, points).astype(dtype)
            parts.append(neighbour.between(*sides) + bare.between(points, points).astype(dtype))
        green = np.concatenate(parts)
        holes = np.einsum("sii->si", green).astype(float)
        loops = np.einsum("sij,sji->ij", green, green).astype(float) * (-2 / len(green))
        up, down = 1 - holes[0], 1 - holes[-1] if problem.sublattice is None else holes[0]
        loops.ravel()[:: len(loops) + 1] += holes.sum(axis=0) * (2 / len(green))
        for sums, density in zip(self._sums, (up - down, up + down), strict=True):
            sums += neighbour.weight * np.bincount(
                self._places, (loops + np.outer(density, density)).ravel(), len(sums)
            )
        self.weights += neighbour.weight * np.array([1, (up + down).mean()])
