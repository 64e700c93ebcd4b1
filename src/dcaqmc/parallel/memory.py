"""Needs of memory, and whether the machine has it."""

import contextlib
import math
import os
import resource
from dataclasses import dataclass
from pathlib import Path

_PROGRAM_BYTES = 135e6
_ADDRESS_SPACE_BYTES = 500e6  # mapped by the libraries, and mostly never touched
SAMPLING, ESTIMATING = "sampling", "estimating"


@dataclass(frozen=True)
class Use:
    """Bytes for one purpose on each rank, and more on the root. They grow with `keys`, the likeliest cause first.

    Uses of different stages do not add up, since one is freed before the other is taken.
    """

    purpose: str
    keys: tuple[str, ...]
    each: float
    root: float = 0
    stages: tuple[str, ...] = (SAMPLING, ESTIMATING)


@dataclass(frozen=True)
class Need:
    uses: tuple[Use, ...]

    @property
    def per_rank(self) -> float:
        return self._peak(root=False)

    @property
    def on_root(self) -> float:
        return self._peak(root=True)

    def on_node(self, ranks: int) -> float:
        """On the root's node, which needs most."""
        return self.on_root + (ranks - 1) * self.per_rank

    def _peak(self, root: bool) -> float:
        return _PROGRAM_BYTES + max(
            sum(use.each + root * use.root for use in self.uses if stage in use.stages)
            for stage in (SAMPLING, ESTIMATING)
        )


@dataclass(frozen=True)
class Room:
    """Bytes that the `ranks` of a node may take together, and that one process may."""

    ranks: int
    node: float
    process: float = math.inf

    @classmethod
    def here(cls, ranks: int) -> "Room":
        """From the node's memory, the job's control group and `ulimit -v`."""
        node = min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_group_limits()])
        address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
        return cls(ranks, node, max(address_space - _ADDRESS_SPACE_BYTES, 0) if address_space > 0 else math.inf)

    def holds(self, need: Need) -> bool:
        return need.on_root <= self.process and need.on_node(self.ranks) <= self.node

    def most_ranks(self, need: Need) -> int:
        """How many ranks would fit on the node."""
        if need.on_root > min(self.process, self.node):
            return 0
        return 1 + int((self.node - need.on_root) // need.per_rank)


def _group_limits() -> list[int]:
    limits = []
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller in ("", "memory"):
                name = "memory.limit_in_bytes" if controller else "memory.max"
                for folder in (Path(group), *Path(group).parents):
                    with contextlib.suppress(OSError, ValueError):
                        limits.append(int(Path(f"/sys/fs/cgroup/{controller}/{folder}/{name}").read_text()))
    return limits


def in_bytes(count: float) -> str:
    return f"{count / 1e6:.0f} MB" if count < 1e9 else f"{count / 1e9:,.1f} GB"


def described(need: Need, ranks_on_node: int) -> str:
    """As in "1.2 GB of memory per rank (9.0 GB on the first), 84.6 GB on a node of 64 ranks"."""
    if ranks_on_node == 1:
        return f"{in_bytes(need.on_root)} of memory per rank"
    return (
        f"{in_bytes(need.per_rank)} of memory per rank ({in_bytes(need.on_root)} on the first), "
        f"{in_bytes(need.on_node(ranks_on_node))} on a node of {ranks_on_node} ranks"
    )
