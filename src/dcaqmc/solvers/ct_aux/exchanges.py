"""The move that exchanges spin-orbitals of one cell at all times at once.

Many vertices hold each electron in its orbital, so single fields change slowly which orbitals are filled, and how
their spins stand to each other.
"""

import itertools

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.solvers.ct_aux.bare import Bare
from dcaqmc.solvers.ct_aux.kinds import Kinds
from dcaqmc.solvers.ct_aux.points import Points


class Exchanges:
    """Each swaps two orbitals, or turns one's spin over, and is its own inverse. For kinds of two legs."""

    def __init__(self, kinds: Kinds, orbitals: int, bare: Bare, coupling: float) -> None:
        self._bare, self._coupling, self._cells = bare, coupling, (kinds.sites.max() + 1) // orbitals
        count = len(kinds.strengths) // self._cells
        ends, strengths = (2 * kinds.sites + kinds.spins)[:count].ravel(), kinds.strengths[:count].repeat(2)
        places = np.full((2 * orbitals,) * 2, -1)
        places[ends, ends[np.arange(2 * count) ^ 1]] = np.arange(2 * count)
        self._moves: list[tuple[Integer, Real]] = []
        for a, b in itertools.combinations_with_replacement(range(orbitals), 2):
            images = np.arange(2 * orbitals).reshape(-1, 2)
            images[[a, b]] = images[[b, a], :: -1 if a == b else 1]
            moved = places[images.ravel()[ends], images.ravel()[ends[np.arange(2 * count) ^ 1]]]
            self._moves.append((moved, np.maximum(strengths[moved] / strengths, 0) * (moved >= 0)))

    def attempt(self, vertices: Points, random: np.random.Generator) -> tuple[Points, float]:
        """Other vertices, and the logarithm of their weight over that of these."""
        (moved, gains), cell = self._moves[random.integers(len(self._moves))], random.integers(self._cells)
        places, times, fields = vertices.array.copy()
        own = places // len(moved) == cell
        local = places[own] % len(moved)
        if not gains[local].all():  # there is no such kind, or it has the other sign
            return vertices, -np.inf
        places[own] += moved[local] - local
        others = Points(places.tolist(), times.tolist(), fields.tolist())
        return others, np.log(gains[local]).sum() / 2 + self._log_weight(others) - self._log_weight(vertices)

    def _log_weight(self, vertices: Points) -> float:
        matrix = self._bare.between(vertices, vertices)
        matrix.ravel()[:: len(matrix) + 1] -= 1 + 1 / np.expm1(self._coupling * vertices.array[2])
        return float(np.linalg.slogdet(matrix)[1])
