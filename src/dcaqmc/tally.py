"""Sums over measurements, and the state of a chain: what passes between the sampler and the files."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Tally = dict[str, np.ndarray]
"""Named sums. Binned tallies have the bin as their first axis."""

WARM_UP = -1

QUANTITIES = ("green", "scattering", "spin", "charge")
SERIES = ("one", "sign", "density", "double_occupancy", "staggered_field")
DISORDER_SUMS = ("reference", "disconnected", "potential")
COUNTS = ("sweeps", "proposed", "accepted", "changed", "sites_proposed", "sites_accepted")


def total(tallies: Iterable[Tally]) -> Tally:
    """The sum, taken in order so that it rounds the same way every time."""
    result: Tally = {}
    for tally in tallies:
        result = {name: result.get(name, 0) + values for name, values in tally.items()}
    return result


def stack(tallies: list[Tally]) -> Tally:
    return {name: np.array([tally[name] for tally in tallies]) for name in tallies[0]}


def signs_of(bins: Tally) -> np.ndarray:
    """The sum of the signs in each bin."""
    return bins["moments"][..., 0, 1]


def measurements_of(bins: Tally) -> np.ndarray:
    return bins["moments"][..., 0, 0]


def sweeps_of(bins: Tally) -> np.ndarray:
    return bins["counts"][..., COUNTS.index("sweeps")]


def count_of(bins: Tally, name: str) -> int:
    return int(bins["counts"][..., COUNTS.index(name)].sum())


@dataclass(frozen=True)
class ChainState:
    """A chain at a refresh of G. All that follows is determined by this, to the last bit.

    `tasks` are the (bin, sweeps) still to do, and `tallies` what has been measured for each bin so far.
    `stretch` is the number of sweeps until the next refresh; `is_single` turns false for good if single
    precision drifts too fast.
    """

    fields: np.ndarray
    generator: dict[str, Any]
    stretch: int = 16
    is_single: bool = True
    is_warm: bool = False
    tasks: tuple[tuple[int, int], ...] = ()
    tallies: dict[int, Tally] = field(default_factory=dict)
