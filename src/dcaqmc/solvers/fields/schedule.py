"""Which chain makes which sweeps.

The sweeps of a measurement stand in one row. Equal lengths of it are the bins, and other equal lengths go to the
chains. So a bin is a stretch of one chain where there are few chains, and several whole chains where there are many.
"""

import dataclasses
import itertools
from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from dcaqmc.solvers.fields.ensemble import even_shares
from dcaqmc.solvers.fields.state import WARM_UP, ChainState
from dcaqmc.tally import Tally, count_of, stack, total

WATCHED = tuple(WARM_UP - 1 - segment for segment in range(5))
"""The bins, in order of time, of the last sweeps of a warm-up that is watched. They count towards no result."""
_MANY_CHAINS = 16


def deal(chains: list[ChainState], bin_sweeps: list[int], warmup: int) -> list[ChainState]:
    """The chains with their tasks: a warm-up, shorter for fields that are carried over, and then their share."""
    edges = np.cumsum([0, *bin_sweeps])
    cuts = np.cumsum([0, *even_shares(int(edges[-1]), len(chains))])
    dealt = []
    for chain, start, end in zip(chains, cuts, cuts[1:], strict=False):
        shares = np.diff(np.clip(edges, start, end))
        tasks = [(int(index), int(shares[index])) for index in np.flatnonzero(shares)]
        if warmup:
            tasks.insert(0, (WARM_UP, _carried(warmup) if chain.is_warm else warmup))
        dealt.append(dataclasses.replace(chain, tasks=tuple(tasks), is_warm=True))
    return dealt


def rearranged(old: list[ChainState], fresh: list[ChainState], warmup: int) -> list[ChainState]:
    """As many chains as are `fresh`, on their streams, that keep what is measured and share out what is left.

    Chains beyond the old ones start afresh, since copies would be correlated.
    """
    chains = list(fresh)
    for index, chain in enumerate(old[: len(chains)]):
        is_warm = chain.is_warm and all(bin_index >= 0 for bin_index, _ in chain.tasks)
        chains[index] = dataclasses.replace(chain, generator=chains[index].generator, is_warm=is_warm, tasks=())
    chains = [dataclasses.replace(chain, tallies={}) for chain in chains]
    chains[0].tallies.update(_by_bin(old))
    left: Counter[int] = Counter()
    for chain in old:
        left.update({index: count for index, count in chain.tasks if index >= 0})
    return deal(chains, [left[index] for index in range(max(left) + 1)], warmup) if left else chains


def cut_short(chains: list[ChainState], sweeps: int) -> list[ChainState]:
    """Return the chains with only those tasks left that bring their measurement to `sweeps`, or to one sweep a bin.

    What is missing is shared evenly among the bins that are not finished.
    """
    done = sum(count_of(tally, "sweeps") for tally in _by_bin(chains).values())
    tasks_left = sum(index >= 0 for chain in chains for index, _ in chain.tasks)
    shares = iter(even_shares(max(sweeps - done, tasks_left), tasks_left) if tasks_left else [])

    def shortened(tasks: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
        return tuple((index, count if index < 0 else min(count, next(shares))) for index, count in tasks)

    return [dataclasses.replace(chain, tasks=shortened(chain.tasks)) for chain in chains]


def watched(chains: list[ChainState], warmup: int) -> list[ChainState]:
    """Many short chains hide their memory from the bins, so the end of each warm-up is measured in segments."""
    segment, sweeps = max(1, _carried(warmup) // len(WATCHED)), sum(count for _, count in chains[-1].tasks)
    if len(chains) < _MANY_CHAINS or sweeps > 8 * warmup:
        return chains

    def split(tasks: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
        unwatched = tasks[0][1] - segment * len(WATCHED)
        return (*[(WARM_UP, unwatched)] * (unwatched > 0), *((index, segment) for index in WATCHED), *tasks[1:])

    return [dataclasses.replace(chain, tasks=split(chain.tasks)) for chain in chains]


def watched_moments(chains: list[ChainState]) -> Tally | None:
    """The tallies [chain, segment] of the chains whose warm-up was watched to its end, if they are many."""
    whole = [chain.tallies for chain in chains if set(WATCHED) <= chain.tallies.keys()]
    if len(whole) < _MANY_CHAINS:
        return None
    return stack([stack([tallies[index] for index in WATCHED]) for tallies in whole])


def lightened(tallies: dict[int, Tally]) -> dict[int, Tally]:
    """Of a watched warm-up only the moments and counts are needed."""
    return {
        index: tally if index >= 0 else {name: tally[name] for name in ("moments", "counts")}
        for index, tally in tallies.items()
    }


def with_warm_ups(chain: ChainState, realisation: Callable[[int], int], warmup: int) -> ChainState:
    """The chain with a warm-up wherever it moves on to another realisation of the disorder."""
    tasks = list(chain.tasks[:1])
    for before, task in itertools.pairwise(chain.tasks):
        if warmup and min(before[0], task[0]) >= 0 and realisation(before[0]) != realisation(task[0]):
            tasks.append((WARM_UP, _carried(warmup)))
        tasks.append(task)
    return dataclasses.replace(chain, tasks=tuple(tasks))


def next_realisation(
    waiting: deque[tuple[int, int]], realisation: Callable[[int], int]
) -> tuple[int, tuple[tuple[int, int], ...]]:
    """Take the tasks of the first realisation off the queue, with the warm-up before them."""
    tasks = []
    while waiting and waiting[0][0] < 0:
        tasks.append(waiting.popleft())
    first = realisation(waiting[0][0]) if waiting else 0
    while waiting and waiting[0][0] >= 0 and realisation(waiting[0][0]) == first:
        tasks.append(waiting.popleft())
    return first, tuple(tasks)


def _carried(warmup: int) -> int:
    return -(-warmup // 4)


def collected(chains: list[ChainState], bins: int) -> Tally:
    """The bins. One that got no sweep, as when a few are added to a result, is zero."""
    by_bin = _by_bin(chains)
    empty = {name: np.zeros_like(values) for name, values in next(iter(by_bin.values())).items()}
    return stack([by_bin.get(index, empty) for index in range(bins)])


def _by_bin(chains: list[ChainState]) -> dict[int, Tally]:
    parts: dict[int, list[Tally]] = {}
    for chain in chains:
        for index, tally in chain.tallies.items():
            if index >= 0:
                parts.setdefault(index, []).append(tally)
    return {index: total(tallies) for index, tallies in parts.items()}
