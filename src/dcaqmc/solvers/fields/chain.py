"""One Markov chain, worked off in stretches of sweeps that each end in a refresh of G."""

import dataclasses
import time
from collections import defaultdict
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.solvers.fields.roles import Meter, Observer, Plan, Problem, SiteInBath, Walker
from dcaqmc.solvers.fields.segments import segment_tally
from dcaqmc.solvers.fields.state import WARM_UP, ChainState
from dcaqmc.solvers.fields.team import Team
from dcaqmc.tally import Tally, total

_BATCH_OPERATIONS = 5e8
# Below this, refreshes cost more than single precision saves. The drift has a long tail, so one large value is
# no reason to give up: `stretch` goes on shrinking as a count of them, and at 1 the chain turns to double.
_SHORTEST_SINGLE = 8


@dataclass(frozen=True)
class DriftLimits:
    """A stretch grows below `low` and shrinks above `high`. Above `fatal` it is made again in double precision."""

    low: float
    high: float
    fatal: float


SINGLE = DriftLimits(1e-3, 3e-3, 2e-2)
DOUBLE = DriftLimits(1e-9, 1e-7, np.inf)


def fresh_chain(seeds: np.random.SeedSequence, fields: int) -> ChainState:
    """With that many random fields."""
    generator = np.random.Generator(np.random.PCG64(seeds))
    values = (2 * generator.integers(2, size=fields) - 1).astype(np.int8)
    return ChainState(values, dict(generator.bit_generator.state))


class Chain:
    """`pairs[i, j]` labels equivalent pairs of sites, and `pattern` weights the sites in the slowest mode."""

    def __init__(self, plan: Plan, state: ChainState, pairs: Integer, pattern: Real, team: Team | None = None):
        self.plan, self.state, self.pairs, self.pattern, self.team = plan, state, pairs, pattern, team
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.drift = 0.0
        self.repeats = 0
        self._generator = np.random.PCG64()

    def work(self, problem: Problem, observer: Observer | None = None) -> Iterator[int]:
        """Do the state's tasks, yielding the sweeps made every so often. `state` is complete at every yield."""
        walker = None
        while self.state.tasks:
            single = self.plan.is_single and self.state.is_single
            walker = walker or self._walker(problem, single)
            state, drift = yield from self._stretch(walker, observer)
            kept_drift = drift
            if single and drift > SINGLE.fatal:
                # The same random numbers again give the exact chain, so dropping this stretch is no bias.
                if observer:
                    observer.settle(keep=False)
                walker = None
                self.repeats += 1
                state, kept_drift = yield from self._stretch(self._walker(problem, False), observer)
            if observer:
                observer.settle(keep=True)
            self.drift = max(self.drift, kept_drift)
            self.state = self._adapted(state, drift, single)
            if self.state.is_single != state.is_single:
                walker = None

    def _walker(self, problem: Problem, single: bool) -> Walker:
        self._generator.state = self.state.generator  # type: ignore[assignment]
        walker = problem.walker(self.plan, self.state, self._generator, single, self.team)
        self._refresh(walker)
        return walker

    def _refresh(self, walker: Walker) -> float:
        began = time.perf_counter()
        drift = walker.refresh()
        self.seconds["refresh"] += time.perf_counter() - began
        return drift

    def _stretch(self, walker: Walker, observer: Observer | None) -> Generator[int, None, tuple[ChainState, float]]:
        tasks, tallies, room = list(self.state.tasks), dict(self.state.tallies), self.state.stretch
        if self.plan.is_single and self.state.is_single:
            room = max(room, _SHORTEST_SINGLE)
        while tasks and room:
            bin_index, left = tasks.pop(0)
            count = min(left, room)
            if bin_index == WARM_UP:
                yield from self._sweeps(walker, None, None, bin_index, left, count)
            else:
                meter, before = walker.meter(self.pairs, self.pattern, left), walker.counts()
                watcher = observer if bin_index >= 0 else None
                occasional = yield from self._sweeps(walker, meter, watcher, bin_index, left, count)
                tally = meter.tally(self.team) | occasional | {"counts": walker.counts() - before}
                tallies[bin_index] = total([tallies[bin_index], tally]) if bin_index in tallies else tally
            room -= count
            if count < left:
                tasks.insert(0, (bin_index, left - count))
        state = dataclasses.replace(
            self.state,
            **walker.configuration(),
            generator=dict(self._generator.state),
            tasks=tuple(tasks),
            tallies=tallies,
        )
        return state, self._refresh(walker)

    def _sweeps(
        self,
        walker: Walker,
        meter: Meter | None,
        observer: Observer | None,
        bin_index: int,
        left: int,
        count: int,
    ) -> Generator[int, None, Tally]:
        """Make `count` of the `left` sweeps of a task. Return the sums of what is measured only every few sweeps."""
        batch, end = max(1, int(_BATCH_OPERATIONS / self.plan.operations)), left - count
        site: SiteInBath = walker.problem
        segments_every = self.plan.segments_every if meter and self.plan.segments_every and site.has_rare_kinks else 0
        periods = [period for period in (segments_every, observer.every if observer else 0) if period]
        occasional: Tally = {}
        while left > end:
            step = min(batch, left - end, *((left - 1) % period + 1 for period in periods))
            for phase, seconds in walker.sweep(step, meter).items():
                self.seconds[phase] += seconds
            left -= step
            if observer and left % observer.every == 0:
                began = time.perf_counter()
                occasional = total([occasional, observer.measure(walker, bin_index)])
                self.seconds["two-particle"] += time.perf_counter() - began
            if segments_every and left % segments_every == 0:
                began = time.perf_counter()
                occasional = total([occasional, segment_tally(site.site_configuration(self.plan, walker))])
                self.seconds["measure"] += time.perf_counter() - began
            yield step
        return occasional

    def _adapted(self, state: ChainState, drift: float, single: bool) -> ChainState:
        limits, stretch = SINGLE if single else DOUBLE, state.stretch
        if drift > limits.high:
            stretch = max(1, 2 * stretch // 3)
        elif drift < limits.low:
            stretch = min(stretch + stretch // 2 + 1, self.plan.longest_stretch(self.team.size if self.team else 1))
        is_single = state.is_single and not (single and stretch == 1)
        return dataclasses.replace(state, stretch=stretch, is_single=is_single)
