"""The lattices that have names. Each has −t on its nearest bonds and −t′ on the next, but for the last two."""

import dataclasses
import itertools
from functools import lru_cache
from typing import Any

import numpy as np

from dcaqmc.crystal.table import Table, gathered

_SQUARE, _HEXAGONAL = np.eye(2), np.array([[1, 0], [0.5, 3**0.5 / 2]])
_EDGES = [[0, 0], [0.5, 0], [0, 0.5]]
# The primitive vectors, and the orbitals' positions in units of those.
LATTICES: dict[str, tuple[np.ndarray, Any]] = {
    "square": (_SQUARE, [[0, 0]]),
    "chain": (np.eye(1), [[0]]),
    "cubic": (np.eye(3), [[0, 0, 0]]),
    "triangular": (_HEXAGONAL, [[0, 0]]),
    "honeycomb": (_HEXAGONAL, [[0, 0], [1 / 3, 1 / 3]]),
    "kagome": (_HEXAGONAL, _EDGES),
    "bilayer": (_SQUARE, [[0, 0], [0, 0]]),
    "emery": (_SQUARE, _EDGES),
}
Bonds = list[tuple[tuple[int, ...], int, int, float]]


@lru_cache(maxsize=16)
def named_table(name: str, t: float, tprime: float, tperp: float) -> Table:
    """`tperp` is the bilayer's rung. On the square lattice it couples planes, which makes a third axis."""
    axes, positions = LATTICES[name]
    if name == "emery":
        bonds = _emery(t, tprime)
    elif name == "bilayer":
        bonds = [(cell, layer, layer, value) for cell, _, _, value in _shells("square", t, tprime) for layer in (0, 1)]
        bonds += [((0, 0), 0, 1, -tperp), ((0, 0), 1, 0, -tperp)]
    elif tperp and name == "square":
        bonds = [((*cell, 0), 0, 0, value) for cell, _, _, value in _shells(name, t, tprime)] + _between_planes(tperp)
        axes, positions = LATTICES["cubic"]
    else:
        bonds = _shells(name, t, tprime)
    cells, first, second, values = zip(*bonds, strict=True)
    table = Table(*gathered(np.array(cells), first, second, values, len(positions)))
    return dataclasses.replace(table, axes=axes, positions=np.array(positions, float))


def _shells(name: str, *hoppings: float) -> Bonds:
    axes, positions = LATTICES[name]
    cells, orbitals = itertools.product(range(-2, 3), repeat=len(axes)), range(len(positions))
    pairs = [(cell, a, b) for cell in cells for a in orbitals for b in orbitals]
    steps = np.array([np.add(cell, positions[b]) - positions[a] for cell, a, b in pairs])
    lengths = np.linalg.norm(steps @ axes, axis=1).round(9)
    shells = dict(zip(np.unique(lengths)[1:], hoppings, strict=False))
    return [(*pair, -shells[length]) for pair, length in zip(pairs, lengths, strict=True) if length in shells]


def _emery(t: float, tprime: float) -> Bonds:
    """The orbitals are d, p_x and p_y."""
    half: Bonds = [((0, 0), 0, 1, -t), ((-1, 0), 0, 1, t), ((0, 0), 0, 2, t), ((0, -1), 0, 2, -t)]
    half += [((x, y), 1, 2, tprime * (-1) ** (x + y)) for x in (0, 1) for y in (0, -1)]
    return half + [((-cell[0], -cell[1]), second, first, value) for cell, first, second, value in half]


def _between_planes(tperp: float) -> Bonds:
    """−2t⊥ (cos kx − cos ky)² cos kz."""
    steps = {(1, 0): 0.5, (-1, 0): 0.5, (0, 1): -0.5, (0, -1): -0.5}
    return [
        ((one[0] + other[0], one[1] + other[1], z), 0, 0, -tperp * steps[one] * steps[other])
        for one, other, z in itertools.product(steps, steps, (1, -1))
    ]
