"""Measurements in nearby baths, pooled into one.

To first order their sum is one measurement in their mean bath. So each next bath is chosen to bring that mean to the
fixed point, as all the data so far place it: every sweep then lowers both the noise of the result and that of its
bath. Bin b of the pool is the sum of every part's bin b, so that all bins have the same mean bath.
"""

import numpy as np

from dcaqmc.bath import Bath
from dcaqmc.loop.bearing import Bearing
from dcaqmc.loop.equations import bath_of, unknowns_of
from dcaqmc.loop.host import Host
from dcaqmc.results.state import Measurement, RunState
from dcaqmc.tally import Tally, signs_of, total

_LINEAR = 0.3


def add_part(host: Host, state: RunState, part: Measurement) -> None:
    pool, state.parts = state.final, state.parts + 1
    if pool is None:
        state.final = part
        return
    bins, bath = total([pool.bins, part.bins]), pool.bath
    if not np.array_equal(part.bath.green, bath.green):
        here, share = unknowns_of(host, bath), np.clip(_weight(part.bins) / max(_weight(bins), 1e-300), 0, 1)
        bath = bath_of(host, here + share * (unknowns_of(host, part.bath) - here))
    state.final = Measurement(bath, bins)


def empty(state: RunState) -> None:
    state.final, state.parts, state.shared_sweeps = None, 0, 0


def steered(state: RunState, pool: Bearing, remaining: int) -> Bath:
    """The bath in which `remaining` more sweeps bring the pool's mean bath to the fixed point.

    Few sweeps would need a far bath to make up for the noise of many, so they stay in the mean bath.
    """
    sweeps, goal = pool.estimate.sweeps, pool.distance
    if 2 * remaining < sweeps - state.shared_sweeps:
        return pool.estimate.bath
    if earlier := state.earlier:
        other = pool.offset(earlier.unknowns) + pool.way_from(earlier.residual)
        goal = goal + (other - goal) * state.earlier_sweeps / (sweeps + state.earlier_sweeps)
    bath, is_whole = pool.moved(0 * goal, goal * (1 + sweeps / remaining), _LINEAR)
    if is_whole:
        state.known_sweeps, state.shared_sweeps = sweeps + state.earlier_sweeps, sweeps
    return bath


def _weight(bins: Tally) -> float:
    return float(bins.get("weights", signs_of(bins)).sum())
