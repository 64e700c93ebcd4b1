"""How fast the Hirsch-Fye solver runs an input, from a few real sweeps."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dcaqmc.lattice.band import Band
from dcaqmc.lattice.transfers import window_of
from dcaqmc.loop.host import Host
from dcaqmc.loop.start import first_self_energy
from dcaqmc.parallel.sampler import chain_on, plan_of
from dcaqmc.parallel.two_particle import Rows, two_particle_meter
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.tiles import regular_tile
from dcaqmc.qmc.chain import fresh_chain
from dcaqmc.qmc.problem import Problem

_LARGEST_TIMED = 1536
_LARGEST_TWO_PARTICLE = 256  # sites × positive frequencies
_WIDEST_TIMED = 200  # β × the band's reach
_SECONDS_TIMED = 0.3
_POINTS_TIMED = 5
_BLOCK_EFFICIENCY = 0.85


@dataclass(frozen=True)
class Pace:
    """Seconds of one chain: for a sweep, for one of the final measurement, and to settle in a bath.

    `first_bath` is what the first bath takes beyond that.
    """

    sweep: float
    late_sweep: float
    new_bath: float
    first_bath: float
    has_fixed_bath: bool


@dataclass(frozen=True)
class _Trial:
    settings: Settings
    sweep: float
    refresh: float
    two_particle: float
    has_fixed_bath: bool


class Timer:
    """Times a few of the points, or smaller problems like them, and scales from the nearest in size."""

    def __init__(self, points: Sequence[Settings]) -> None:
        by_size = list({plan_of(trial).fields: trial for trial in map(_smaller, points)}.items())
        by_size.sort(key=lambda item: item[0])
        chosen = np.unique(np.linspace(0, len(by_size) - 1, _POINTS_TIMED).round().astype(int))
        self._trials = [_timed(by_size[place][1]) for place in chosen]

    def pace(self, settings: Settings) -> Pace:
        plan, window, block_size = plan_of(settings), window_of(settings), settings.parallel.block_size
        trial = min(self._trials, key=lambda trial: abs(np.log(plan_of(trial.settings).fields / plan.fields)))
        timed, speed_up = plan_of(trial.settings), max(1, _BLOCK_EFFICIENCY * block_size)
        scale = plan.operations / timed.operations / speed_up
        refresh = trial.refresh * scale
        sweep = trial.sweep * scale + refresh / min(48, plan.longest_stretch(block_size))
        ratio = plan.two_particle_operations(window) / timed.two_particle_operations(window_of(trial.settings))
        late_sweep = sweep + trial.two_particle * ratio / plan.two_particle_every(window) / speed_up
        warmup = settings.qmc.warmup * sweep * bool(settings.model.U)
        return Pace(sweep, late_sweep, warmup / 4 + 2 * refresh, warmup * 3 / 4, trial.has_fixed_bath)


def _timed(settings: Settings) -> _Trial:
    host, plan = Host(settings), plan_of(settings)
    bare = host.to_cluster_time(host.bath(first_self_energy(host, settings)))
    state = fresh_chain(np.random.SeedSequence(0), plan.fields)
    state = dataclasses.replace(state, tasks=((0, 10**9),), stretch=plan.longest_stretch(1))
    chain, meter = chain_on(host.cluster, settings, state, Ranks()), None
    if settings.measure.two_particle:
        meter = two_particle_meter(host.cluster, settings, plan, Rows.of_final(1), Ranks())
        meter.every = 1
    sweeps, first, began = 0, {}, 0.0
    for step in chain.work(Problem(np.ascontiguousarray(bare), settings.model.U, host.grid.step), meter):
        if not began:
            began, first = time.perf_counter(), dict(chain.seconds)
        elif (sweeps := sweeps + step) and time.perf_counter() - began > _SECONDS_TIMED:
            break
    spent = time.perf_counter() - began
    refreshes, measuring = (chain.seconds[name] - first.get(name, 0) for name in ("refresh", "two-particle"))
    sweep = (spent - refreshes - measuring) / sweeps
    return _Trial(settings, sweep, first["refresh"], measuring / sweeps, host.has_fixed_bath)


def _smaller(settings: Settings) -> Settings:
    """The same time step on fewer slices, if need be on a smaller cluster, and with a band that is quick to set up."""
    sites, slices, dimension = settings.cluster.nc, settings.qmc.slices, len(settings.cluster.vectors)
    if (sites > 64 and sites * slices > _LARGEST_TIMED) or (sites > 36 and settings.measure.two_particle):
        sites = 64 if dimension == 3 or not settings.measure.two_particle else 36
        vectors = regular_tile(sites, dimension) or []
        settings = settings.replace(nc=sites, **dict(zip(("a1", "a2", "a3"), vectors, strict=False)))
    fewer, model = min(slices, _LARGEST_TIMED // sites), settings.model
    beta = model.beta * fewer / slices
    narrowing = _WIDEST_TIMED / max(_WIDEST_TIMED, beta * Band.of(model).reach)
    return settings.replace(
        start="perturbation",
        slices=fewer,
        beta=beta,
        frequencies=min(settings.measure.frequencies, _LARGEST_TWO_PARTICLE // sites),
        **{name: narrowing * settings.value(name) for name in ("t", "tprime", "tperp")},
    )
