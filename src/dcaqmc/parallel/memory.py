"""What a run needs of memory, and whether the machine has it."""

import bisect
import contextlib
import functools
import math
import os
import resource
from dataclasses import dataclass
from pathlib import Path

from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.transfers import JACKKNIFE_BINS, window_of
from dcaqmc.loop.host import frequency_count
from dcaqmc.parallel.sampler import plan_of
from dcaqmc.parallel.two_particle import shapes_of
from dcaqmc.parameters.settings import KEYS, Settings, Tile

_PROGRAM_BYTES = 135e6
_ADDRESS_SPACE_BYTES = 500e6  # mapped by the libraries, and mostly never touched
_SAMPLING, _ESTIMATING = "sampling", "estimating"
_SITES, _SLICES, _COLD = ("nc", "a1"), ("slices", "dtau"), ("beta", "temperature")


@dataclass(frozen=True)
class Use:
    """Bytes for one purpose on each rank, and more on the root. They grow with `keys`, the likeliest cause first.

    Uses of different stages do not add up, since one is freed before the other is taken.
    """

    purpose: str
    keys: tuple[str, ...]
    each: float
    root: float = 0
    stages: tuple[str, ...] = (_SAMPLING, _ESTIMATING)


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
            for stage in (_SAMPLING, _ESTIMATING)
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


def need_of(settings: Settings, ranks: int) -> Need:
    """For a job of `ranks` in all."""
    chains = max(1, ranks // settings.parallel.block_size)
    uses = [*_bins(settings), *_hirsch_fye(settings)]
    if settings.measure.two_particle:
        uses.append(_two_particle(settings, chains))
    if settings.model.disorder:
        uses.append(_disorder(settings, chains))
    return Need(tuple(uses))


def _hirsch_fye(settings: Settings) -> list[Use]:
    """What the solver needs to work. The other uses hold what it has measured."""
    matrices = plan_of(settings).memory(settings.parallel.block_size)
    uses = [Use("the sampler's matrices", _SITES + _SLICES, matrices, stages=(_SAMPLING,))]
    if settings.measure.two_particle:
        transforms = 80 * (2 * window_of(settings) * settings.cluster.nc) ** 2
        uses.append(Use("the two-particle transforms", ("frequencies", *_SITES), transforms, stages=(_SAMPLING,)))
    return uses


def _bins(settings: Settings) -> list[Use]:
    """A rank holds the bins that it fills. The root holds all, with their jackknife samples and those of the probes."""
    qmc, loop, sites = settings.qmc, settings.loop, settings.cluster.nc
    frequencies = frequency_count(settings) * settings.model.orbitals

    def size(sweeps: float, by_frequency: float, by_slice: float) -> float:
        return (min(qmc.bins, sweeps) + 1) * sites * (16 * by_frequency * frequencies + 8 * by_slice * qmc.slices)

    probes, probe_sweeps = 2 * loop.probes * bool(loop.iterations), 16
    sweeps = max(qmc.sweeps * bool(loop.iterations), qmc.final_sweeps)
    purpose, keys = "the bins and their jackknife samples", ("bins", "probes", *_COLD, *_SITES, *_SLICES)
    return [
        Use(purpose, keys, size(sweeps, 0, 8), size(sweeps, 2, 15) + probes * size(probe_sweeps, 0, 4)),
        Use(purpose, keys, 0, size(sweeps, 8, 15) + probes * size(probe_sweeps, 2, 7), (_ESTIMATING,)),
    ]


def _two_particle(settings: Settings, chains: int) -> Use:
    """A block shares the bins that its chain works on. The root collects them all, and writes and reads their file."""
    one_bin, block_size = two_particle_bin(settings), settings.parallel.block_size
    bins = min(JACKKNIFE_BINS, settings.qmc.bins, settings.qmc.final_sweeps)
    own = (min(bins, math.ceil(bins / chains) + 1) + 3) / block_size
    whole = 2 * (bins + 2 * settings.loop.probes * bool(settings.loop.iterations)) + 2
    keys = ("frequencies", "momenta", "two_particle", *_SITES)
    # The root's own bins are gone by the time that it holds most.
    return Use("the two-particle sums", keys, own * one_bin, max(whole - own, whole / 2) * one_bin)


def two_particle_bin(settings: Settings) -> float:
    """Bytes of the two-particle sums of one bin."""
    return 16 * sum(math.prod(shape) for shape in shapes_of(_cluster(settings.cluster), settings).values())


@functools.lru_cache(maxsize=1)
def _cluster(tile: Tile) -> Cluster:
    return Cluster(tile.vectors)


def _disorder(settings: Settings, chains: int) -> Use:
    """A chain holds the sums of its own realisations. The root has all, in a few copies, and each one's reference G."""
    qmc, sites = settings.qmc, settings.cluster.nc
    realisations = qmc.realisations * max(1, qmc.final_sweeps / qmc.sweeps)
    own = realisations / chains * (2000 + 128 * sites * qmc.slices) + 64 * sites**2 * frequency_count(settings)
    whole = realisations * (2000 + sites * (400 * qmc.slices + 80 * frequency_count(settings)))
    return Use("the realisations of the disorder", ("realisations", "final_sweeps", *_SITES, *_COLD), own, whole)


def needed_per_rank(settings: Settings, block_size: int) -> float:
    """Bytes on the rank that needs most, in a job of one block."""
    return need_of(settings.replace(block_size=block_size), block_size).on_root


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


def smallest_block(settings: Settings, available: float | Room, ranks: int = 1) -> int | None:
    """The least block_size that fits, if any does. `available` may be given as bytes per rank."""
    room = available if isinstance(available, Room) else Room(1, available)
    sizes = range(1, min(65536, plan_of(settings).fields) + 1)
    place = bisect.bisect_left(sizes, True, key=lambda size: _fits(settings, room, ranks, block_size=size))
    return sizes[place] if place < len(sizes) else None


def largest_fitting(settings: Settings, room: Room, ranks: int, name: str) -> int | None:
    """The largest value of a key that counts something, below its present one, that would fit."""
    least = int((KEYS[name].limits or (1,))[0])
    values = range(settings.value(name) - 1, least - 1, -1)
    place = bisect.bisect_left(values, True, key=lambda value: _fits(settings, room, ranks, **{name: value}))
    return values[place] if place < len(values) else None


def _fits(settings: Settings, room: Room, ranks: int, **values: int) -> bool:
    return room.holds(need_of(settings.replace(**values), ranks))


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
