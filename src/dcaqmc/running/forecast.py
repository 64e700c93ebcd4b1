"""`run_dca check`: the resolved input, the memory, and the time."""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from dcaqmc.bath import Bath
from dcaqmc.lattice.cluster import Cluster, cluster_of
from dcaqmc.lattice.levels import cost_of_levels
from dcaqmc.lattice.ordered_embedding import matrix_embedding_of
from dcaqmc.lattice.realisations import enumerated
from dcaqmc.lattice.table_band import band_of
from dcaqmc.lattice.transfers import JACKKNIFE_BINS, two_particle_bytes
from dcaqmc.log import Log, duration
from dcaqmc.loop.host import Host
from dcaqmc.loop.start import first_bath
from dcaqmc.parallel.memory import Room, described, in_bytes
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import Study
from dcaqmc.running import report
from dcaqmc.running.needs import need_of
from dcaqmc.solvers.seam import Pace
from dcaqmc.solvers.table import solver_of

_USUAL_ITERATIONS, _HURRIED_ITERATIONS = 5, 2
# Costs outside the solver, in units of one cosine in NumPy.
_START_UP, _POINT = 5e7, 1e7
_BATH, _BATH_BY_VALUE, _SEARCHES = 2e4, 15, 50
_ESTIMATE, _ESTIMATE_BY_FREQUENCY, _ESTIMATE_BY_TIME = 2e5, 6, 20
_TWO_PARTICLE_BY_BYTE = 0.45
_REALISATION = 10


@dataclass(frozen=True)
class Work:
    """What a point does, over all chains. `late` sweeps also measure two-particle functions, if they are wanted."""

    early: float
    late: float
    measurements: int
    baths: int
    bins: float


def work_of(settings: Settings, iterations: int) -> Work:
    """The sweeps of the loop and of the probes, with the final ones. All that the forecast knows of the loop."""
    loop, sweeps = settings.loop, settings.qmc.sweeps
    iterations, probes = (iterations + loop.average - 2, loop.probes) if iterations else (0, 0)
    hurried = _HURRIED_ITERATIONS * (iterations > 2 + _HURRIED_ITERATIONS and sweeps >= 800)
    parts = min(4, settings.qmc.final_sweeps) if iterations else 1
    final, measurements = settings.qmc.final_sweeps, iterations + 1.5 * probes + parts
    late = final + min(probes, 1.5) / 8 * (2 * sweeps + max(final, 4 * sweeps))
    bins = iterations * min(settings.qmc.bins, sweeps) + min(parts * settings.qmc.bins, final)
    return Work((iterations - 0.75 * hurried) * sweeps, late, round(measurements), round(5 + 4 * measurements), bins)


def forecast(study: Study, ranks: int, log: Log) -> None:
    """Print the first point as a namelist, and all else as comments, so that the output is itself an input."""
    first = study.points[0]
    cluster = cluster_of(first)
    lines = report.hamiltonian(first).splitlines()
    lines += [f"warning: {warning}" for warning in cluster.warnings()]
    chains = max(1, ranks // first.parallel.block_size)
    used, is_sampled = chains * first.parallel.block_size, solver_of(first).is_sampled
    if chains > 1 and not is_sampled:
        lines.append(f"warning: solver = '{first.cluster.solver}' works on one rank, and the others would wait for it")
        chains = 1
    log.line(study.namelist().rstrip())
    paces, set_ups = solver_of(first).paces(study.points, _first_bath), _set_up_costs(study, cluster)
    usual = most = _START_UP * _unit()
    has_fixed_bath = first.cluster.embedding == "none" and Host(first).has_fixed_bath
    for settings, pace in zip(study.points, paces, strict=True):
        set_up = set_ups[settings.model.beta] * _unit()
        limit = 0 if has_fixed_bath else settings.loop.iterations
        usual += set_up + _seconds(settings, cluster, pace, chains, work_of(settings, min(limit, _USUAL_ITERATIONS)))
        most += set_up + _seconds(settings, cluster, pace, chains, work_of(settings, limit))
        lines.append(report.description(settings))
        lines += [f"  warning: {warning}" for warning in solver_of(settings).cautions()]
        lines += _memory_lines(settings, used)
        iteration, final = pace.sweep * settings.qmc.sweeps, pace.late_sweep * settings.qmc.final_sweeps
        sweep = f"a sweep {pace.sweep * 1e3:.3g} ms, " * is_sampled
        lines.append(
            f"  set-up {duration(set_up)}, {sweep}an iteration {duration(iteration / chains)}, "
            f"the final {duration(final / chains)}"
        )
    lines.append(
        f"estimated time on {used} rank{'s' * (used > 1)}: {duration(usual)} ({usual * used / 3600:.2g} "
        f"core-hours), or {duration(most)} if the loop takes all its iterations"
    )
    for line in lines:
        log.line(f"! {line}")


def _first_bath(settings: Settings) -> Bath:
    """Near enough for a timing, with a coarse rule for the lattice."""
    return first_bath(Host(settings, width=max(np.pi / settings.model.beta, band_of(settings).speed / 6)), settings)[1]


def _memory_lines(settings: Settings, ranks: int) -> list[str]:
    need, room = need_of(settings, ranks), Room.here(ranks)
    if ranks == 1:
        return [f"  memory per rank: {in_bytes(need.on_root)}"]
    lines = [f"  memory per rank: {in_bytes(need.per_rank)}, and {in_bytes(need.on_root)} on the first"]
    if not room.holds(need):
        lines.append(
            f"  warning: a run with all its ranks on this node would be refused. It needs {described(need, ranks)}, "
            f"and at most {room.most_ranks(need)} fit here"
        )
    return lines


def _seconds(settings: Settings, cluster: Cluster, pace: Pace, chains: int, work: Work) -> float:
    early, late, problems = work.early, work.late, float(work.measurements * chains)
    if settings.model.disorder:
        qmc, every = settings.qmc, enumerated(settings.model, cluster)
        count = len(every.energies) * work.measurements if every else (early + late) * qmc.realisations / qmc.sweeps
        early, late, problems = (
            early * bool(settings.model.interaction),
            late * bool(settings.model.interaction),
            max(problems, count),
        )
    sampling = (early * pace.sweep + late * pace.late_sweep + problems * pace.new_bath) / chains + pace.first_bath
    sampling += work.bins * pace.new_bin / chains
    return sampling + _unit() * _cost_between_sweeps(settings, cluster, work, problems, chains)


def _cost_between_sweeps(settings: Settings, cluster: Cluster, work: Work, problems: float, chains: int) -> float:
    """Baths, estimates and files, which more ranks do not speed up."""
    model, qmc = settings.model, settings.qmc
    solver = solver_of(settings)
    frequencies, classes = len(solver.grid.omega), len(cluster.wedge)
    is_searched = model.filling is not None and bool(model.filling != model.orbitals or model.tprime != 0 or model.ef)
    coarse_graining = classes * (_BATH + _BATH_BY_VALUE * frequencies)
    if embedding := matrix_embedding_of(settings):
        set_up, one = embedding.cost(1j * solver.grid.omega)[:2]
        coarse_graining += (one + set_up / (work.baths + _SEARCHES * is_searched)) / chains
    cost = _POINT + (work.baths + _SEARCHES * is_searched) * coarse_graining
    by_bin = cluster.size * (_ESTIMATE_BY_FREQUENCY * frequencies + _ESTIMATE_BY_TIME * solver.intervals)
    by_bin *= 4 * model.orbitals**2 if model.has_orbitals else model.orbitals
    cost += (work.measurements + 1) * (_ESTIMATE + min(qmc.bins, qmc.final_sweeps) * by_bin)
    if settings.measure.two_particle and solver.is_sampled:
        cost += (
            _TWO_PARTICLE_BY_BYTE
            * two_particle_bytes(solver.blocks, settings, solver.window)
            * (min(qmc.bins, JACKKNIFE_BINS) + 4)
        )
    if model.disorder:
        cost += problems * (_ESTIMATE / 10 + _REALISATION * frequencies * cluster.size**2)
    return cost


def _set_up_costs(study: Study, cluster: Cluster) -> dict[float, float]:
    """Of coarse-graining, by β. A few temperatures stand for those of a long scan."""
    first, betas = study.points[0], sorted({settings.model.beta for settings in study.points})
    if first.cluster.embedding == "none" or first.model.has_orbitals:
        return dict.fromkeys(betas, 0.0)
    known = betas[:: -math.ceil(len(betas) / 6)][::-1]
    costs = [cost_of_levels(band_of(first), cluster, np.pi / beta) for beta in known]
    return dict(zip(betas, np.interp(betas, known, costs), strict=True))


@cache
def _unit() -> float:
    """Seconds for one cosine: the yardstick of this machine for all that is not timed itself."""
    angles, began = np.linspace(0, 2 * np.pi, 10**4), time.process_time()
    for _ in range(100):
        np.cos(angles)
    return (time.process_time() - began) / 1e6
