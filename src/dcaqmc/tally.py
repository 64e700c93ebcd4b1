"""Sums over measurements: what passes between a solver, the loop and the files."""

from collections.abc import Iterable

import numpy as np

from dcaqmc.lattice.transfers import group_members

Tally = dict[str, np.ndarray]
"""Named sums. Binned tallies have the bin as their first axis.

Every solver's has `moments`, the sums of the products of the SERIES, and the `counts`. The rest is its own.
"""

SERIES = ("one", "sign", "density", "double_occupancy", "staggered_field")
COUNTS = ("sweeps", "proposed", "accepted", "changed", "sites_proposed", "sites_accepted")


def total(tallies: Iterable[Tally]) -> Tally:
    """The sum, taken in order so that it rounds the same way every time.

    A tally may lack a name, as one that an earlier release began does. The sum counts as 0 there, so each such sum
    must have the mean 0, or carry its own weight.
    """
    result: Tally = {}
    for tally in tallies:
        result |= {name: result.get(name, 0) + values for name, values in tally.items()}
    return result


def stack(tallies: list[Tally]) -> Tally:
    """The tallies along a new first axis. As in `total`, a sum that one of them lacks is 0 there."""
    zeros = {name: np.zeros_like(values) for tally in tallies for name, values in tally.items()}
    return {name: np.array([tally.get(name, zero) for tally in tallies]) for name, zero in zeros.items()}


def unstack(stacked: Tally) -> list[Tally]:
    return [dict(zip(stacked, row, strict=True)) for row in zip(*stacked.values(), strict=True)]


def signs_of(bins: Tally) -> np.ndarray:
    """The sum of the signs in each bin."""
    return bins["moments"][..., 0, 1]


def measurements_of(bins: Tally) -> np.ndarray:
    return bins["moments"][..., 0, 0]


def sweeps_of(bins: Tally) -> np.ndarray:
    return bins["counts"][..., COUNTS.index("sweeps")]


def count_of(bins: Tally, name: str) -> int:
    return int(bins["counts"][..., COUNTS.index(name)].sum())


def has_sign(bins: Tally) -> bool:
    """Whether the average sign is positive, even without any one bin or group of bins that a jackknife leaves out."""
    signs = signs_of(bins)
    largest = max(signs.max(), (group_members(len(signs)) @ signs).max())
    return bool(signs.sum() > max(largest * (len(signs) > 1), 0))
