"""The chains of all blocks, working on one bath."""

import dataclasses
import time
from collections import deque
from collections.abc import Iterator

import numpy as np

from dcaqmc.errors import Stopped
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.log import Log
from dcaqmc.loop.autocorrelation import with_recall
from dcaqmc.loop.ensemble import Ensemble
from dcaqmc.parallel import schedule
from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.seeds import CHAINS, seeds_of
from dcaqmc.parallel.two_particle import Rows, collect, shapes_of, two_particle_meter
from dcaqmc.parallel.watch import Verdict, Watch
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.settings import Settings
from dcaqmc.qmc.chain import Chain, fresh_chain
from dcaqmc.qmc.plan import Plan
from dcaqmc.qmc.problem import Problem
from dcaqmc.qmc.two_particle import TwoParticleMeter
from dcaqmc.results.state import RunState
from dcaqmc.results.store import Store
from dcaqmc.tally import ChainState, Tally


def plan_of(settings: Settings) -> Plan:
    qmc = settings.qmc
    return Plan(
        sites=settings.cluster.nc,
        slices=qmc.slices,
        passes=qmc.passes,
        # On one site with U > 0 the flip would only swap the spins, which the measurements average over.
        site_flips=qmc.site_flips and (settings.cluster.nc > 1 or settings.model.U < 0),
        heat_bath=qmc.acceptance == "heatbath",
        rank1=qmc.update == "rank1",
        mixed=qmc.precision == "mixed",
    )


def chain_on(cluster: Cluster, settings: Settings, state: ChainState, block: Ranks) -> Chain:
    staggered = np.cos(cluster.phases[cluster.corner])
    return Chain(plan_of(settings), state, cluster.separations, staggered, block if block.size > 1 else None)


class Sampler:
    """Runs measurements, checkpointing the run's `state` as they go. Only the root has that state."""

    state: RunState

    def __init__(self, cluster: Cluster, store: Store, world: Ranks, alarm: Alarm, log: Log):
        self.settings = settings = store.settings
        self.cluster, self.store, self.world, self.log = cluster, store, world, log
        self.block = world.split(world.rank // settings.parallel.block_size)
        self.across = world.split(self.block.rank)
        self.watch = Watch(self.block, self.across, alarm, settings.job)
        self._warmup = settings.qmc.warmup if settings.model.U else 0
        self._later: deque[tuple[int, int]] = deque()
        self._earlier: dict[int, Tally] = {}
        self.chain = chain_on(cluster, settings, fresh_chain(np.random.SeedSequence(0), 0), self.block)

    def close(self) -> None:
        self.block.free()
        self.across.free()

    def sample(self, ensemble: Ensemble, label: str, rows: Rows | None = None) -> Tally:
        """Make a measurement, or finish the one under way. The root gets its parts, and other ranks nothing.

        With `rows`, two-particle sums are also added to the root's state.
        """
        planned = self._hand_out(ensemble)
        meter = two_particle_meter(self.cluster, self.settings, self.chain.plan, rows, self.block) if rows else None
        work, done = self._work(ensemble, meter), 0
        self.log.begin_progress(label, planned)
        while True:
            step = next(work, None)
            done += step or 0
            verdict = self.watch.poll(done, busy=step is not None)
            if self.world.is_root:
                self.store.claim.beat()
            if verdict and not verdict.busy:
                break
            if verdict:
                self._obey(verdict, meter, rows)
            elif step is None:
                time.sleep(0.0005)
        self._gather(meter, rows)
        if not self.world.is_root:
            return {}
        state = self.state
        parts = schedule.collected(state.chains, len(ensemble.part_sweeps))
        if segments := schedule.watched_moments(state.chains):
            state.recall = with_recall(state.recall, segments)
        state.chains, state.measuring = [dataclasses.replace(chain, tallies={}) for chain in state.chains], 0
        return parts

    def _hand_out(self, ensemble: Ensemble) -> int:
        """Give each chain its tasks. Returns their sweeps in all."""
        chains = []
        if self.world.is_root:
            state = self.state
            if not state.measuring:
                state.chains = schedule.deal(state.chains, ensemble.part_sweeps, self._warmup)
                if not self.settings.model.disorder:
                    state.chains = schedule.watched(state.chains, self._warmup)
            state.chains = [schedule.with_warm_ups(chain, ensemble.realisation, self._warmup) for chain in state.chains]
            state.measuring, chains = ensemble.sweeps, state.chains
        self.chain.state = self.world.scatter([chain for chain in chains for _ in range(self.block.size)])
        self.chain.pairs, self._earlier = ensemble.pairs, {}
        return self.world.from_root(lambda: sum(count for chain in chains for _, count in chain.tasks))

    def _work(self, ensemble: Ensemble, meter: TwoParticleMeter | None) -> Iterator[int]:
        """The chain sees one realisation at a time. The tasks of the others wait, and so do their tallies."""
        chain, self._later = self.chain, deque(self.chain.state.tasks)
        while self._later:
            realisation, tasks = schedule.next_realisation(self._later, ensemble.realisation)
            self._earlier |= chain.state.tallies
            own = {part: self._earlier.pop(part) for part, _ in tasks if part in self._earlier}
            chain.state = dataclasses.replace(chain.state, tasks=tasks, tallies=own)
            bare = np.ascontiguousarray(ensemble.bare(realisation))
            self.block.broadcast(bare)
            yield from chain.work(Problem(bare, self.settings.model.U, ensemble.host.grid.step), meter)

    def attach(self, state: RunState) -> None:
        """On the root: take the run's state, and fit its chains to the ranks."""
        self.state = state
        if len(state.chains) != self.across.size:
            seeds = seeds_of(self.settings, CHAINS, state.layouts).spawn(self.across.size)
            state.layouts += 1
            if state.chains:
                state.chains = schedule.rearranged(state.chains, seeds, self._warmup)
            else:
                state.chains = [fresh_chain(seed, plan_of(self.settings).fields) for seed in seeds]

    def _gather(self, meter: TwoParticleMeter | None, rows: Rows | None) -> None:
        if meter and rows:
            sums = (self.state.two_particle or {}) if self.world.is_root else {}
            collect(meter, shapes_of(self.cluster, self.settings), rows, sums, self.block, self.across)
            if sums:
                self.state.two_particle = sums
        if self.block.is_root:
            now = self.chain.state
            tallies = schedule.lightened(self._earlier | now.tallies)
            own = dataclasses.replace(now, tasks=(*now.tasks, *self._later), tallies=tallies)
            if reports := self.across.gather((own, self.chain.drift)):
                self.state.chains = [chain for chain, _ in reports]
                self.state.drift = max([self.state.drift, *(drift for _, drift in reports)])

    def _obey(self, verdict: Verdict, meter: TwoParticleMeter | None, rows: Rows | None) -> None:
        self.log.progress(verdict.sweeps)
        if verdict.due or verdict.signalled or verdict.late:
            began = time.monotonic()
            self._gather(meter, rows)
            self.world.from_root(lambda: self.store.save(self.state))
            self.watch.saved(time.monotonic() - began)
        if verdict.signalled or verdict.late:
            cause = "a signal came" if verdict.signalled else "the walltime is up"
            raise Stopped(f"{cause}. The same command resumes from {self.store.checkpoint}")
