"""What a run needs of memory, and whether the machine has it."""

import bisect
import contextlib
import functools
import math
import os
import resource
from pathlib import Path

from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.transfers import JACKKNIFE_BINS, window_of
from dcaqmc.loop.host import frequency_count
from dcaqmc.parallel.sampler import plan_of
from dcaqmc.parallel.two_particle import shapes_of
from dcaqmc.parameters.settings import Settings

_PROGRAM_BYTES = 150e6
_ADDRESS_SPACE_BYTES = 500e6  # mapped by the libraries, and mostly never touched


def needed_per_rank(settings: Settings, block_size: int) -> float:
    """Bytes: the sampler's matrices, and then the bins and their jackknife samples, which every rank holds."""
    frequencies = frequency_count(settings)
    samples = (settings.qmc.bins + 1) * settings.cluster.nc * (6 * 16 * frequencies + 30 * 8 * settings.qmc.slices)
    return (
        _PROGRAM_BYTES
        + plan_of(settings).memory(block_size)
        + samples
        + _two_particle_bytes(settings)
        + _disorder_bytes(settings)
    )


@functools.lru_cache(maxsize=4)
def _two_particle_bytes(settings: Settings) -> float:
    """On the root, which needs most: all bins in double, once kept and once collected, and a file made of them."""
    if not settings.measure.two_particle:
        return 0
    shapes = shapes_of(Cluster(settings.cluster.vectors), settings)
    one_bin = 16 * sum(math.prod(shape) for shape in shapes.values())
    transforms = 80 * (2 * window_of(settings) * settings.cluster.nc) ** 2
    return (2.5 * (JACKKNIFE_BINS + settings.loop.probes) + 4) * one_bin + transforms


def _disorder_bytes(settings: Settings) -> float:
    """On the root: the sums of each realisation's two parts, in a few copies, and its reference G."""
    qmc, sites = settings.qmc, settings.cluster.nc
    if not settings.model.disorder:
        return 0
    realisations = qmc.realisations * max(1, qmc.final_sweeps / qmc.sweeps)
    return realisations * (4000 + sites * (500 * qmc.slices + 80 * frequency_count(settings)))


def available_per_rank(ranks_on_node: int) -> float:
    """Bytes, from the node's memory, the job's control group and `ulimit -v`."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *_group_limits()]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    own = address_space - _ADDRESS_SPACE_BYTES if address_space > 0 else math.inf
    return min(min(limits) / ranks_on_node, max(own, 0))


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


def smallest_block(settings: Settings, available: float) -> int | None:
    """The least block_size that fits, if any does."""
    sizes = range(1, min(65536, plan_of(settings).fields) + 1)
    if needed_per_rank(settings, sizes[-1]) > available:
        return None
    return sizes[bisect.bisect_left(sizes, True, key=lambda size: needed_per_rank(settings, size) <= available)]


def in_bytes(count: float) -> str:
    return f"{count / 1e6:.0f} MB" if count < 1e9 else f"{count / 1e9:,.1f} GB"
