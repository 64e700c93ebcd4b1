"""How fast the chains run an input, from a few real sweeps."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dcaqmc.bath import Bath
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.tiles import tile_of
from dcaqmc.solvers.fields.collecting import Rows, two_particle_meter
from dcaqmc.solvers.fields.roles import Problem
from dcaqmc.solvers.fields.state import WARM_UP, ChainState
from dcaqmc.solvers.perturbation import centred
from dcaqmc.solvers.seam import Pace

if TYPE_CHECKING:
    from dcaqmc.solvers.fields.solver import FieldSolver

_LARGEST_TWO_PARTICLE = 256  # sites × positive frequencies
_MOST_TRANSFERS = 12
_SECONDS_TIMED = 0.3
_POINTS_TIMED = 5
_BINS_TIMED = 3
_BLOCK_EFFICIENCY = 0.85


@dataclass(frozen=True)
class _Trial:
    solver: "FieldSolver"
    sweep: float
    refresh: float
    two_particle: float
    new_bin: float


def paces(solvers: Sequence["FieldSolver"], first_bath: Callable[[Settings], Bath]) -> list[Pace]:
    """Times a few of the points, or smaller problems like them, and scales from the nearest in size."""
    by_size = sorted({trial.plan.operations: trial for trial in map(_smaller, solvers)}.items())
    chosen = np.unique(np.linspace(0, len(by_size) - 1, _POINTS_TIMED).round().astype(int))
    trials = [_timed(by_size[place][1], first_bath(by_size[place][1].settings)) for place in chosen]
    return [_scaled(solver, trials) for solver in solvers]


def _scaled(solver: "FieldSolver", trials: list[_Trial]) -> Pace:
    plan, window, settings = solver.plan, solver.window, solver.settings
    trial = min(trials, key=lambda trial: abs(np.log(trial.solver.plan.operations / plan.operations)))
    timed, speed_up = trial.solver.plan, max(1, _BLOCK_EFFICIENCY * settings.parallel.block_size)
    scale = plan.operations / timed.operations / speed_up
    refresh = trial.refresh * scale
    sweep = trial.sweep * scale + refresh / min(48, plan.longest_stretch(settings.parallel.block_size))
    ratio = plan.two_particle_operations(window) / timed.two_particle_operations(trial.solver.window)
    ratio *= settings.measure.transfers / trial.solver.settings.measure.transfers
    late_sweep = sweep + trial.two_particle * ratio / plan.two_particle_every(window) / speed_up
    warmup = settings.qmc.warmup * sweep * bool(settings.model.interaction)
    return Pace(sweep, late_sweep, warmup / 4 + 2 * refresh, warmup * 3 / 4, trial.new_bin * scale)


def _timed(solver: "FieldSolver", bath: Bath) -> _Trial:
    plan, problem, meter = solver.plan, solver.problem(centred(solver, bath).green, bath.mu), None
    state = solver.fresh(np.random.SeedSequence(0))
    chain = solver.chain(dataclasses.replace(state, tasks=((WARM_UP, plan.sweeps_to_grow),)), Ranks())
    if plan.sweeps_to_grow:
        list(chain.work(problem))
    chain = solver.chain(
        dataclasses.replace(chain.state, tasks=((0, 10**9),), stretch=plan.longest_stretch(1)), Ranks()
    )
    if solver.settings.measure.two_particle:
        meter = two_particle_meter(solver, Rows.of_final(1), Ranks())
        meter.every = 1
    sweeps, first, began = 0, {}, 0.0
    for step in chain.work(problem, meter):
        if not began:
            began, first = time.perf_counter(), dict(chain.seconds)
        elif (sweeps := sweeps + step) and time.perf_counter() - began > _SECONDS_TIMED:
            break
    spent = time.perf_counter() - began
    refreshes, measuring = (chain.seconds[name] - first.get(name, 0) for name in ("refresh", "two-particle"))
    sweep = (spent - refreshes - measuring) / sweeps
    new_bin = max(_seconds_of_a_short_bin(solver, chain.state, problem) - sweep, 0)
    return _Trial(solver, sweep, first["refresh"], measuring / sweeps, new_bin)


def _seconds_of_a_short_bin(solver: "FieldSolver", state: ChainState, problem: Problem) -> float:
    """Time a bin of one sweep, whose sums must be set up and then read out."""
    tasks = tuple((index, 1) for index in range(_BINS_TIMED + 1))
    chain = solver.chain(dataclasses.replace(state, tasks=tasks, tallies={}), Ranks())
    ends = [time.perf_counter() for _ in chain.work(problem)]
    return float(np.median(np.diff(ends)))


def _smaller(solver: "FieldSolver") -> "FieldSolver":
    """Warmer, and if need be on a smaller cluster."""
    given, cells, orbitals = solver.settings, solver.cluster.size, solver.blocks.size
    most = 64 if solver.cluster.dimension == 3 or not given.measure.two_particle else 36
    vectors = tile_of(given.model, most // orbitals if orbitals < 3 else 8) if solver.blocks.sites > most else None
    smaller = round(abs(np.linalg.det(given.crystal.own_vectors(tuple(vectors))))) if vectors else cells
    if not vectors or len(vectors) != len(given.cluster.vectors) or smaller >= cells:
        vectors, smaller = given.cluster.vectors, cells
    settings = solver.smaller(smaller).replace(nc=smaller, **dict(zip(("a1", "a2", "a3"), vectors, strict=False)))
    window = min(given.measure.frequencies, max(1, _LARGEST_TWO_PARTICLE // smaller // orbitals**2))
    transfers = min(given.measure.transfers, _MOST_TRANSFERS)
    return type(solver)(settings.replace(start="perturbation", disorder=0.0, frequencies=window, transfers=transfers))
