"""Which chain makes which sweeps.

The sweeps of a measurement stand in one row. Equal lengths of it are the bins, and other equal lengths go to the
chains. So a bin is a stretch of one chain where there are few chains, and several whole chains where there are many.
"""

import dataclasses
import itertools
from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from dcaqmc.loop.ensemble import even_shares
from dcaqmc.qmc.chain import fresh_chain
from dcaqmc.tally import WARM_UP, ChainState, Tally, stack, total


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


def rearranged(old: list[ChainState], seeds: list[np.random.SeedSequence], warmup: int) -> list[ChainState]:
    """Another number of chains, on new streams, that keep what is measured and share out what is left.

    Chains beyond the old ones start from random fields, since copies would be correlated.
    """
    chains = [fresh_chain(seed, len(old[0].fields)) for seed in seeds]
    for index, chain in enumerate(old[: len(chains)]):
        is_warm = chain.is_warm and all(bin_index != WARM_UP for bin_index, _ in chain.tasks)
        chains[index] = dataclasses.replace(chain, generator=chains[index].generator, is_warm=is_warm, tasks=())
    chains = [dataclasses.replace(chain, tallies={}) for chain in chains]
    chains[0].tallies.update(_by_bin(old))
    left: Counter[int] = Counter()
    for chain in old:
        left.update(dict(chain.tasks))
    left.pop(WARM_UP, None)
    return deal(chains, [left[index] for index in range(max(left) + 1)], warmup) if left else chains


def with_warm_ups(chain: ChainState, realisation: Callable[[int], int], warmup: int) -> ChainState:
    """The chain with a warm-up wherever it moves on to another realisation of the disorder."""
    tasks = list(chain.tasks[:1])
    for before, task in itertools.pairwise(chain.tasks):
        if warmup and WARM_UP not in (before[0], task[0]) and realisation(before[0]) != realisation(task[0]):
            tasks.append((WARM_UP, _carried(warmup)))
        tasks.append(task)
    return dataclasses.replace(chain, tasks=tuple(tasks))


def next_realisation(
    waiting: deque[tuple[int, int]], realisation: Callable[[int], int]
) -> tuple[int, tuple[tuple[int, int], ...]]:
    """Take the tasks of the first realisation off the queue, with the warm-up before them."""
    tasks = [waiting.popleft()] if waiting[0][0] == WARM_UP else []
    first = realisation(waiting[0][0]) if waiting else 0
    while waiting and waiting[0][0] != WARM_UP and realisation(waiting[0][0]) == first:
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
            parts.setdefault(index, []).append(tally)
    return {index: total(tallies) for index, tallies in parts.items()}
