"""The two-particle sums of all chains, brought together on the root."""

import numpy as np

from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.transfers import JACKKNIFE_BINS, group_of, transfers_of, window_of
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.settings import Settings
from dcaqmc.qmc.plan import Plan
from dcaqmc.qmc.team import shares
from dcaqmc.qmc.two_particle import TwoParticleMeter
from dcaqmc.results.state import RunState


def two_particle_meter(cluster: Cluster, settings: Settings, plan: Plan, bins: int, block: Ranks) -> TwoParticleMeter:
    particle_hole, pair = transfers_of(cluster, settings)
    return TwoParticleMeter(
        plan,
        cluster.phases,
        window_of(settings),
        (particle_hole.terms(), pair.terms()),
        lambda bin_index: group_of(bin_index, bins),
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
    bins: int,
    state: RunState,
    block: Ranks,
    across: Ranks,
) -> None:
    """Move what the chains have kept into the root's `state`, one bin at a time. Collective."""
    groups, is_root = min(bins, JACKKNIFE_BINS), block.is_root and across.is_root
    if is_root and state.two_particle is None:
        state.two_particle = {name: np.zeros((groups, *shape), complex) for name, shape in shapes.items()}
    for group in range(groups):
        kept = meter.take(group)
        if not across.largest(bool(kept)):
            continue
        for name, shape in shapes.items():
            is_shared = len(shape) == 3
            own = (np.diff(shares(shape[0], block))[block.rank], *shape[1:]) if is_shared else shape
            part = np.array(kept[name], complex) if kept else np.zeros(own, complex)
            across.add(part)
            parts = block.gather(part) if across.is_root and is_shared else [part]
            if is_root and state.two_particle is not None:
                state.two_particle[name][group] += np.concatenate(parts) if is_shared else part
