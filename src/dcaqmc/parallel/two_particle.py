"""The two-particle sums of all chains, brought together on the root."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.transfers import JACKKNIFE_BINS, group_of, transfers_of, window_of
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.settings import Settings
from dcaqmc.qmc.plan import Plan
from dcaqmc.qmc.team import shares
from dcaqmc.qmc.two_particle import TwoParticleMeter
from dcaqmc.tally import Tally


@dataclass(frozen=True)
class Rows:
    """Where a measurement's sums go: `of_bin[bin]` is one of the `count` rows under names with this `prefix`."""

    prefix: str
    count: int
    of_bin: tuple[int, ...]

    @classmethod
    def of_final(cls, bins: int) -> "Rows":
        return cls("", min(bins, JACKKNIFE_BINS), tuple(group_of(index, bins) for index in range(bins)))

    @classmethod
    def of_probe(cls, bins: int, probe: int, probes: int) -> "Rows":
        return cls("probe_", probes, (probe,) * bins)


def two_particle_meter(cluster: Cluster, settings: Settings, plan: Plan, rows: Rows, block: Ranks) -> TwoParticleMeter:
    particle_hole, pair = transfers_of(cluster, settings)
    return TwoParticleMeter(
        plan,
        cluster.phases,
        window_of(settings),
        (particle_hole.terms(), pair.terms()),
        lambda bin_index: rows.of_bin[bin_index],
        block if block.size > 1 else None,
    )


def shapes_of(cluster: Cluster, settings: Settings) -> dict[str, tuple[int, ...]]:
    """The shape of each sum of one bin."""
    window = window_of(settings)
    blocks, pairs = ((int(channel.offsets[-1]), window, 2 * window) for channel in transfers_of(cluster, settings))
    return {"spin": blocks, "charge": blocks, "pair": pairs, "green": (cluster.size, window), "sign": ()}


def collect(
    meter: TwoParticleMeter,
    shapes: dict[str, tuple[int, ...]],
    rows: Rows,
    sums: Tally,
    block: Ranks,
    across: Ranks,
) -> None:
    """Move what the chains have kept into the root's `sums`, one bin at a time. Collective."""
    is_root = block.is_root and across.is_root
    if is_root and rows.prefix + "sign" not in sums:
        sums |= {rows.prefix + name: np.zeros((rows.count, *shape), complex) for name, shape in shapes.items()}
    for group in range(rows.count):
        kept = meter.take(group)
        if not across.largest(bool(kept)):
            continue
        for name, shape in shapes.items():
            is_shared = len(shape) == 3
            own = (np.diff(shares(shape[0], block))[block.rank], *shape[1:]) if is_shared else shape
            part = np.array(kept[name], complex) if kept else np.zeros(own, complex)
            across.add(part)
            parts = block.gather(part) if across.is_root and is_shared else [part]
            if is_root:
                sums[rows.prefix + name][group] += np.concatenate(parts) if is_shared else part
