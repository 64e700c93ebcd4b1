"""`run_dca check`: the resolved input, the memory, and the time."""

import dataclasses
import time

import numpy as np

from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.realisations import enumerated
from dcaqmc.lattice.transfers import window_of
from dcaqmc.log import Log, duration
from dcaqmc.loop.diagnostics import step_warnings
from dcaqmc.loop.host import Host
from dcaqmc.loop.start import first_self_energy
from dcaqmc.parallel.memory import in_bytes, needed_per_rank
from dcaqmc.parallel.sampler import chain_on, plan_of
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import Study
from dcaqmc.parameters.tiles import regular_tile
from dcaqmc.qmc.chain import fresh_chain
from dcaqmc.qmc.problem import Problem
from dcaqmc.running import report

_USUAL_ITERATIONS = 6
_LARGEST_TIMED = 1536
_SECONDS_TIMED = 0.3
_RESTART_SWEEPS = 10  # what two refreshes and a new 𝒢 cost
_BLOCK_EFFICIENCY = 0.85


def forecast(study: Study, ranks: int, log: Log) -> None:
    """Print the first point as a namelist, and all else as comments, so that the output is itself an input."""
    first = study.points[0]
    lines = report.hamiltonian(first.model).splitlines()
    lines += [f"warning: {warning}" for warning in Cluster(first.cluster.vectors).warnings()]
    chains = max(1, ranks // first.parallel.block_size)
    log.line(study.namelist().rstrip())
    usual = most = 0.0
    for settings in study.points:
        sweep, is_fixed = seconds_per_sweep(settings)
        limit = 0 if is_fixed else settings.loop.iterations
        averaging = settings.loop.average - 2 if limit else 0
        usual += sweep * _sweeps_per_chain(settings, chains, min(limit, _USUAL_ITERATIONS) + averaging)
        most += sweep * _sweeps_per_chain(settings, chains, limit + averaging)
        lines.append(report.description(settings))
        lines += [f"  warning: {warning}" for warning in step_warnings(settings)]
        lines.append(f"  memory per rank: {in_bytes(needed_per_rank(settings, settings.parallel.block_size))}")
        iteration, final = (sweep * count / chains for count in (settings.qmc.sweeps, _final_cost(settings)))
        lines.append(f"  a sweep {sweep * 1e3:.3g} ms, an iteration {duration(iteration)}, the final {duration(final)}")
    used = chains * first.parallel.block_size
    lines.append(
        f"estimated time on {used} rank{'s' * (used > 1)}: {duration(usual + 1)} ({usual * used / 3600:.2g} "
        f"core-hours), or {duration(most + 1)} if the loop takes all its iterations"
    )
    for line in lines:
        log.line(f"! {line}")


def _final_cost(settings: Settings) -> float:
    """In sweeps, with the two-particle measurement counted in."""
    plan, window = plan_of(settings), window_of(settings)
    extra = plan.two_particle_operations(window) / plan.two_particle_every(window) / plan.operations
    return settings.qmc.final_sweeps * (1 + extra * settings.measure.two_particle)


def _sweeps_per_chain(settings: Settings, chains: int, iterations: int) -> float:
    qmc, probes = settings.qmc, settings.loop.probes if iterations else 0
    measured = (iterations + probes / 4) * qmc.sweeps + _final_cost(settings)
    if settings.model.disorder:
        every = enumerated(settings.model, Cluster(settings.cluster.vectors))
        realisations = (
            len(every.energies) * (iterations + probes + 1) if every else measured * qmc.realisations / qmc.sweeps
        )
        measured = measured * bool(settings.model.U) + realisations * (
            qmc.warmup / 4 * bool(settings.model.U) + _RESTART_SWEEPS
        )
    return measured / chains + qmc.warmup * (1 + (iterations + probes) / 4)


def seconds_per_sweep(settings: Settings) -> tuple[float, bool]:
    """Timed on the real problem, or on a smaller one and scaled as N³. Also tells if the bath is fixed."""
    trial = _smaller(settings).replace(start="perturbation")
    host = Host(trial)
    bare = host.to_cluster_time(host.bath(first_self_energy(host, trial)))
    plan = plan_of(trial)
    state = fresh_chain(np.random.SeedSequence(0), plan.fields)
    state = dataclasses.replace(state, tasks=((0, 10**9),), stretch=plan.longest_stretch(1))
    chain, sweeps, began = chain_on(host.cluster, trial, state, Ranks()), 0, 0.0
    for step in chain.work(Problem(np.ascontiguousarray(bare), trial.model.U, host.grid.step)):
        if not began:
            began, refresh = time.perf_counter(), chain.seconds["refresh"]
        elif (sweeps := sweeps + step) and time.perf_counter() - began > _SECONDS_TIMED:
            break
    seconds = (time.perf_counter() - began) / sweeps + refresh / min(48, plan.longest_stretch(1))
    block_size = settings.parallel.block_size
    speed_up = max(1, _BLOCK_EFFICIENCY * block_size)
    return seconds * (plan_of(settings).fields / plan.fields) ** 3 / speed_up, host.has_fixed_bath


def _smaller(settings: Settings) -> Settings:
    """The same time step on fewer slices, and if need be on a smaller cluster."""
    sites, slices = settings.cluster.nc, settings.qmc.slices
    if sites * slices <= _LARGEST_TIMED:
        return settings
    if sites > 64:
        sites = 64
        vectors = regular_tile(sites, len(settings.cluster.vectors)) or []
        settings = settings.replace(nc=sites, **dict(zip(("a1", "a2", "a3"), vectors, strict=False)))
    fewer = min(slices, _LARGEST_TIMED // sites)
    return settings.replace(slices=fewer, beta=settings.model.beta * fewer / slices)
