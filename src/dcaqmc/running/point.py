"""The bookkeeping of one point: resuming, logging and writing it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dcaqmc.errors import DONE, NOT_CONVERGED
from dcaqmc.lattice.matrix_embedding import MatrixEmbedding
from dcaqmc.log import Log, listed
from dcaqmc.loop import diagnostics
from dcaqmc.loop.final import Final
from dcaqmc.loop.host import Host
from dcaqmc.loop.iteration import Loop
from dcaqmc.loop.migration import migrate
from dcaqmc.loop.start import first_bath
from dcaqmc.parallel.world import Ranks
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import Iteration, RunState
from dcaqmc.results.store import Store
from dcaqmc.running import report
from dcaqmc.running.output import result_contents
from dcaqmc.solvers.seam import Runtime
from dcaqmc.solvers.table import solver_of

_TOO_FEW = "they ran out before two in a row were within their noise of the fixed point"


@contextmanager
def claimed(store: Store, world: Ranks, log: Log) -> Iterator[None]:
    world.from_root(lambda: store.claim.acquire(log.line))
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
    verdict = ""
    if not result.attributes["loop_is_done"]:
        verdict = ", though not converged"
    elif result.doubts:
        verdict = f", though it cannot be trusted: {result.doubts[0]}"
    more = "; raise final_sweeps to add statistics" * solver_of(store.settings).is_sampled
    log.line(f"{store.output} is already done{verdict}{more}")
    return _status(result)


def _status(contents: Contents) -> int:
    is_sound = contents.attributes["loop_is_done"] and not contents.attributes.get("doubts")
    return DONE if is_sound else NOT_CONVERGED


class Point:
    """Made on every rank, but only the root has the run's state and its `loop`."""

    def __init__(self, store: Store, runtime: Runtime) -> None:
        self.store, self.settings, self.log = store, store.settings, runtime.log
        self._began = time.perf_counter()
        self.host, self.solver = Host(self.settings), solver_of(self.settings)
        self.warnings = self.host.cluster.warnings() + self.solver.cautions()
        for warning in self.warnings:
            self.log.warn(warning)
        self.solver.join(store, runtime)
        if isinstance(embedding := self.host.embedding, MatrixEmbedding):
            embedding.run = self.solver.leader.shared(embedding.part)

    def lead(self, solve: Callable[["Point"], int]) -> int:
        """The root runs `solve`, while the other ranks sample for it. All get its exit status."""

        def led() -> int:
            self.state = state = self._first_state()
            self.solver.attach(state)
            self.loop = Loop(self.host, self.settings, state, self.solver, self.log)
            migrate(self.loop)
            if state.is_iterating:
                self.log.line(report.iteration_header(self.solver.is_sampled))
            return solve(self)

        return self.solver.leader.lead(led)

    def _first_state(self) -> RunState:
        if state := self.store.latest_state(self.store.result(), self.log.warn):
            sweeps = f" and {state.final_sweeps} final sweeps" if state.final_sweeps else ""
            self.log.line(f"resuming after {len(state.history)} iterations{sweeps}")
            return state
        fixed = self.host.has_fixed_bath
        is_iterating = self.settings.loop.iterations > 0 and not fixed
        return RunState(
            *first_bath(self.host, self.settings, self.store.start), is_iterating=is_iterating, is_converged=fixed
        )

    def record(self, iteration: Iteration) -> None:
        state = self.state
        self.log.line(report.iteration_line(len(state.history), iteration, self.solver.is_sampled))
        if state.is_converged and state.is_iterating and state.parts == 2:
            self.log.line(f"going on for {self.settings.loop.average - 2} more, to average the bath")

    def write(self, final: Final) -> int:
        """Write the result and its summary. Returns the exit status."""
        state, settings, solver = self.state, self.settings, self.solver
        contents = result_contents(self.host, settings, state, final)
        spent = time.perf_counter() - self._began
        rest = {"not sampling" if solver.is_sampled else "not solving": spent - solver.leader.seconds}
        doubts = diagnostics.doubts_about(final, state, solver)
        contents.attributes |= {
            "doubts": "\n".join(doubts),
            "converged": int(state.is_converged),
            "loop_is_done": int(state.is_converged or not state.history),
            "mu_in_gap": int(state.in_gap > 0),
            "warnings": "\n".join(self.warnings + doubts + self._result_warnings(final)),
            **solver.attributes(final.estimate.bins),
            "seconds": listed({"total": spent, **solver.seconds, **rest}),
        }
        self.store.finish(contents, state)
        if state.is_converged and state.history:
            self.log.line(report.convergence_line(state.iterations or len(state.history), settings.loop.average))
        if state.in_gap > 0:
            self.log.line(report.GAP_LINE)
        for line in (*report.summary(contents, solver), f"wrote {self.store.output}"):
            self.log.line(line)
        return _status(contents)

    def _result_warnings(self, final: Final) -> list[str]:
        state = self.state
        warnings = self.solver.review(final.estimate.reading, final.estimate.bins)
        if not state.history and not state.is_converged:
            warnings.append(
                "no iteration was run, so this is the cluster in the bath that start gives. It need not be "
                "self-consistent, and the errors leave out any noise in that bath"
            )
        elif not state.is_converged:
            too_few = _TOO_FEW if self.solver.is_sampled else "they ran out before one was within the tolerance"
            warnings.append(
                f"not converged in {len(state.history)} iterations: {final.miss or too_few}. "
                f"To go on, name another output and set start = '{self.store.output}'"
            )
        return warnings
