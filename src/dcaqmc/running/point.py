"""The bookkeeping of one point: resuming it, measuring, logging and writing it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from dcaqmc.errors import DONE, NOT_CONVERGED
from dcaqmc.log import Log
from dcaqmc.loop import diagnostics
from dcaqmc.loop.bath_modes import bath_modes, from_sigma_modes, probe_bath
from dcaqmc.loop.bath_noise import BathNoise, probe_sweeps
from dcaqmc.loop.disorder import DisorderedEnsemble
from dcaqmc.loop.ensemble import Ensemble
from dcaqmc.loop.history import History
from dcaqmc.loop.host import Bath, Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.loop.start import first_self_energy
from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.sampler import Sampler
from dcaqmc.parallel.seeds import DISORDER, seeds_of
from dcaqmc.parallel.two_particle import Rows
from dcaqmc.parallel.world import Ranks
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import BathModes, RunState
from dcaqmc.results.store import Store
from dcaqmc.running import report
from dcaqmc.running.output import result_contents
from dcaqmc.tally import Tally, count_of, signs_of, total


@dataclass(frozen=True)
class Runtime:
    """What all the points of a job share."""

    world: Ranks
    alarm: Alarm
    log: Log


@contextmanager
def claimed(store: Store, world: Ranks) -> Iterator[None]:
    world.from_root(store.claim.acquire)
    try:
        world.from_root(store.sweep_up)
        yield
    finally:
        if world.is_root:
            store.claim.release()


def finished_status(store: Store, log: Log) -> int | None:
    """The exit status of a point that needs no more work."""
    result = store.result()
    if result is None or not store.is_enough(result):
        return None
    verdict = "" if _status(result) == DONE else ", though not converged"
    log.line(f"{store.output} is already done{verdict}; raise final_sweeps to add statistics")
    return _status(result)


def _status(contents: Contents) -> int:
    return DONE if contents.attributes["loop_is_done"] else NOT_CONVERGED


class Point:
    def __init__(self, store: Store, runtime: Runtime) -> None:
        self.store, self.settings, self.world, self.log = store, store.settings, runtime.world, runtime.log
        self._began = self._lap = time.perf_counter()
        self.host = Host(self.settings)
        self.warnings = self.host.cluster.warnings() + diagnostics.step_warnings(self.settings)
        for warning in self.warnings:
            self.log.warn(warning)
        self._two_particle: Tally | None = None
        self.state: RunState = self.world.from_root(self._first_state)
        self.state.two_particle = self._two_particle
        self.sampler = Sampler(self.host.cluster, self.state, store, runtime.world, runtime.alarm, runtime.log)
        self._sampling = 0.0
        if self.state.is_iterating:
            self.log.line(report.ITERATION_HEADER)

    def _first_state(self) -> RunState:
        if state := self.store.latest_state(self.store.result(), self.log.warn):
            sweeps = f" and {count_of(state.final, 'sweeps')} final sweeps" if state.final else ""
            self.log.line(f"resuming after {len(state.history)} iterations{sweeps}")
            self._two_particle, state.two_particle = state.two_particle, None  # too large to send to all
            return state
        sigma = self.host.tamed(first_self_energy(self.host, self.settings))
        fixed = self.host.has_fixed_bath
        return RunState(sigma, is_iterating=self.settings.loop.iterations > 0 and not fixed, is_converged=fixed)

    def to_cluster_time(self, bath: Bath, sweeps: int, bins: int = 0) -> Ensemble:
        """What the sampler is to solve: 𝒢(x, τ), or one such for each realisation of the disorder."""
        state, settings = self.state, self.settings
        sweeps = state.measuring or sweeps
        if not settings.model.disorder:
            return Ensemble(self.host, bath, sweeps, settings.qmc.bins, bins)
        done = len(state.history), count_of(state.final, "sweeps") if state.final else 0, len(state.probes)
        return DisorderedEnsemble(self.host, bath, sweeps, settings, seeds_of(settings, DISORDER, *done), bins)

    def sample(self, ensemble: Ensemble, label: str, rows: Rows | None = None) -> Tally:
        began = time.perf_counter()
        bins = self.sampler.sample(ensemble, label, rows if self.settings.measure.two_particle else None)
        self._sampling += time.perf_counter() - began
        return bins

    def estimate(self, bath: Bath, bins: Tally) -> Estimate:
        return Estimate(self.host, self.settings, bath, bins)

    def record(self, estimate: Estimate) -> None:
        """Mix an iteration into the state, test for convergence, and log it."""
        now = time.perf_counter()
        state, was_converged = self.state, self.state.is_converged
        iteration = History(state, self.host, self.settings).append(estimate, now - self._lap)
        self._lap = now
        self.log.line(report.iteration_line(len(state.history), iteration))
        if state.is_converged and state.is_iterating and not was_converged:
            self.log.line(f"going on for {self.settings.loop.average - state.averaged} more, to average the bath")

    def measure_final(self, bath: Bath) -> Estimate:
        """The final bins, with the probes of the bath's noise, and with more sweeps if more are now asked for."""
        state, wanted = self.state, self.settings.qmc.final_sweeps
        if state.final is None:
            self.log.line(f"final measurement: {wanted} sweeps")
            state.final = self._sample_final(self.to_cluster_time(bath, wanted))
        if state.history and self.settings.loop.probes:
            self._probe(bath, state.final)
        while (missing := wanted - count_of(state.final, "sweeps")) > 0 or state.measuring:
            self.log.line(f"adding to the final measurement, up to {wanted} sweeps")
            ensemble = self.to_cluster_time(bath, missing, len(signs_of(state.final)))
            state.final = total([state.final, self._sample_final(ensemble)])
        return self.estimate(bath, state.final)

    def _sample_final(self, ensemble: Ensemble) -> Tally:
        return self.sample(ensemble, "final measurement", Rows.of_final(ensemble.bins))

    def _probe(self, bath: Bath, final: Tally) -> None:
        state = self.state
        modes = state.modes = state.modes or self.world.from_root(lambda: self._modes(bath, final))
        sweeps = probe_sweeps(modes, self.settings.qmc.sweeps, count_of(final, "sweeps"))
        for index in range(len(state.probes), count := len(modes.gains)):
            bins = len(signs_of(state.probes[0])) if state.probes else 0
            ensemble = self.to_cluster_time(probe_bath(self.host, bath, modes, index), sweeps, bins)
            label = f"probe {index + 1} of the noise in the bath"
            state.probes.append(self.sample(ensemble, label, Rows.of_probe(ensemble.bins, index, count)))

    def _modes(self, bath: Bath, final: Tally) -> BathModes:
        if self.state.sigma_modes is not None:
            return from_sigma_modes(self.host, self.state.sigma, self.state.sigma_modes)
        return bath_modes(self.host, self.state.sigma, self.estimate(bath, final), self.settings)

    def write(self, final: Estimate) -> int:
        """Write the result and its summary. Returns the exit status."""
        self.sampler.close()
        return self.world.from_root(lambda: self._write(final))

    def _write(self, final: Estimate) -> int:
        state, settings, chain = self.state, self.settings, self.sampler.chain
        noise = BathNoise(self.host, settings, state, final)
        contents = result_contents(self.host, settings, final, noise)
        is_done = state.is_converged or not state.history
        warnings = self.warnings + diagnostics.result_warnings(final, settings, len(state.chains), state.drift)
        warnings += noise.warnings
        if not state.history and not state.is_converged:
            warnings.append(
                "no iteration was run, so this is the cluster in the bath that start gives. It need not be "
                "self-consistent, and the errors leave out any noise in that bath"
            )
        if not is_done:
            warnings.append(
                f"not converged in {len(state.history)} iterations. To go on, name another output and set start = "
                f"'{self.store.output}'; if the change in Sigma alternates or grows, lower mixing"
            )
        spent = time.perf_counter() - self._began
        singles = {chain.plan.is_single and other.is_single for other in state.chains}
        contents.attributes |= {
            "converged": int(state.is_converged),
            "loop_is_done": int(is_done),
            "warnings": "\n".join(warnings),
            "autocorrelation_times": report.listed(diagnostics.autocorrelation_times(final.bins)),
            "precision": " and ".join("mixed" if single else "double" for single in sorted(singles)),
            "drift": state.drift,
            "chains": len(state.chains),
            "seconds": report.listed({"total": spent, **chain.seconds, "not sampling": spent - self._sampling}),
        }
        self.store.finish(contents, state)
        if state.is_converged and state.history:
            self.log.line(report.convergence_line(len(state.history), state.averaged))
        for line in (*report.summary(contents, self.host.cluster), f"wrote {self.store.output}"):
            self.log.line(line)
        return _status(contents)
