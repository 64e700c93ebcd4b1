"""The loop: from each iteration to the next bath, until the fixed point is within the noise."""

import math
import time

from dcaqmc.bath import Bath
from dcaqmc.log import Log
from dcaqmc.loop import gap, order, pool, probes, slowness
from dcaqmc.loop.accelerator import length, next_reach
from dcaqmc.loop.bearing import NO_NOISE, Bearing
from dcaqmc.loop.history import iteration_of
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.state import Iteration, Measurement, RunState, Visit
from dcaqmc.solvers.seam import Solver
from dcaqmc.tally import has_sign, signs_of, sweeps_of

_NEAR, _NEARLY = 1.6, 3.0  # errors
_VISITS_KEPT = 8
_HURRY = 4  # far from the fixed point, an iteration takes this many times fewer sweeps
_FEWEST_HURRIED, _MOST_HURRIED_ITERATIONS, _NOISIEST_HURRIED = 200, 12, 0.15
_CLOSE, _HAZIEST = 0.04, 0.4
# Iterations after which probes that see too little are made longer. A loop that only passes by has left by then.
_PATIENCE = 3


class Loop:
    """Advances a `RunState`. The loop has converged after two iterations in a row that are within their noise of the
    fixed point, once probes have shown how slow it is. Those two begin the pool that becomes the result.
    """

    def __init__(self, host: Host, settings: Settings, state: RunState, solver: Solver, log: Log) -> None:
        self.host, self.settings, self.state, self.solver, self.log = host, settings, state, solver, log
        self._lap = time.perf_counter()
        self._estimated: Estimate | None = None
        self._bearing: Bearing | None = None
        self._known = (0, 0, 0)

    def sample(self) -> Estimate:
        """The next iteration's measurement, after any probes that are due."""
        state, sweeps = self.state, self.settings.qmc.sweeps
        self.probe()
        state.is_hurrying &= sweeps >= _HURRY * _FEWEST_HURRIED and state.iterations + 2 < self.settings.loop.iterations
        part = self.solver.sample(state.bath, sweeps // _HURRY if state.is_hurrying else sweeps, "iteration", self.bins)
        if state.is_hurrying and not has_sign(part.bins):
            state.is_hurrying = False
            return self.sample()
        return self.estimate(part)

    @property
    def bins(self) -> int:
        """Their number, once the pool has fixed it."""
        return len(signs_of(self.state.final.bins)) if self.state.final else 0

    def estimate(self, measurement: Measurement) -> Estimate:
        if self._estimated is None or self._estimated.bins is not measurement.bins:
            self._estimated = Estimate(self.host, self.solver, measurement)
        return self._estimated

    def bearing(self) -> Bearing:
        """From the best measurement that there is."""
        state = self.state
        measurement = state.final or state.latest
        assert measurement
        estimate, known = self.estimate(measurement), (len(state.probes), state.probe_effort, len(state.history))
        if self._bearing is None or self._bearing.estimate is not estimate or self._known != known:
            self._bearing, self._known = Bearing(self.host, state, estimate), known
        return self._bearing

    def probe(self) -> None:
        if self.state.is_probing:
            probes.take(self.bearing, self.state, self.settings, self.solver)
            self.log.line(f"{'':10}{len(self.state.probes)} short probes of how the loop answers a change in the bath")
            bearing = self.bearing()
            # A loop that is noisier than this may only be passing by, so `advance` decides on its probes.
            is_unsure = bearing.haze <= _HAZIEST / 2 and slowness.unsure_gain(bearing, self.state) is not None
            if (is_unsure or order.is_slope_unsure(bearing, self.state.probe_effort)) and probes.sharpen(self.state):
                self.probe()

    def advance(self, estimate: Estimate, wanted: Bath) -> Iteration:
        """Take in an iteration, whose Σ makes the bath `wanted` at the same μ. Sets the next bath."""
        state, now = self.state, time.perf_counter()
        if not state.in_gap and not state.is_converged and gap.is_possible(self.host, estimate):
            state.in_gap = 1
        bearing = Bearing(self.host, state, estimate, wanted)
        if self._is_in_middle(bearing) and gap.is_ruled_out(self.host, estimate, self.settings.qmc.sweeps):
            state.in_gap = -1
            bearing = Bearing(self.host, state, estimate, wanted)
        surprise, is_quiet = self._surprise(bearing), bearing.noise < NO_NOISE
        state.history.append(iteration_of(bearing, state.sigma, now - self._lap))
        state.iterations += not state.is_converged
        state.sigma, self._lap = self.host.tamed(estimate["sigma"]), now
        state.latest = Measurement(estimate.bath, estimate.bins)

        if not state.is_converged and probes.are_left_behind(bearing, state):
            probes.forget(state)
            state.probe_effort = 1
        is_near = surprise <= _NEAR
        needs_probes = bool(self.settings.loop.probes) and not is_quiet and not state.is_probed
        before, state.visits = state.visits, [*state.visits, bearing.visit][-_VISITS_KEPT:]
        if state.is_converged or (is_near and not (is_quiet or needs_probes or state.is_hurrying)):
            self._count(state.latest)
        else:
            pool.empty(state)
            self._step(bearing, before)
            state.is_converged = is_near and is_quiet
            state.is_iterating = not state.is_converged
            state.is_probing = needs_probes and (surprise <= _NEARLY or length(bearing.distance) < _CLOSE)
            state.is_hurrying &= surprise > _NEARLY and bearing.step_noise < _NOISIEST_HURRIED
            state.is_hurrying &= state.iterations < _MOST_HURRIED_ITERATIONS
            if self._is_blind(bearing) and len(state.history) >= state.probed_after + _PATIENCE:
                # Perhaps only noise in the probes made the loop look slow.
                probes.sharpen(state, self._sweeps_wasted_by_probes(bearing))
        if not state.is_converged and state.iterations >= self.settings.loop.iterations:
            pool.empty(state)
            state.is_iterating, state.known_sweeps = False, estimate.sweeps
            state.is_probing = needs_probes
        return state.history[-1]

    def reopen(self) -> None:
        """Go back to iterating, from a pool that has proved to be far from the fixed point."""
        state, bearing = self.state, self.bearing()
        state.bath, _ = bearing.moved(0 * bearing.distance, bearing.distance, state.reach)
        state.is_iterating, state.is_converged, state.repairs = True, False, 0
        state.reopenings += 1
        state.loop_sweeps, state.earlier, state.earlier_sweeps, state.two_particle = None, None, 0, None
        pool.empty(state)
        probes.forget(state)

    def _surprise(self, bearing: Bearing) -> float:
        """The bath has the noise of the measurement that it came from, besides that of this one."""
        latest, sweeps = self.state.latest, bearing.estimate.sweeps
        if self._is_blind(bearing) or (self.state.is_probed and order.is_unstable(bearing)):
            return math.inf
        return bearing.surprise(
            (1 + sweeps / (latest.sweeps if latest else sweeps)) ** 0.5, self.settings.loop.tolerance
        )

    def _is_blind(self, bearing: Bearing) -> bool:
        """Tell whether the noise hides the fixed point, or hides how slowly the loop approaches it."""
        return bearing.haze > _HAZIEST or slowness.unsure_gain(bearing, self.state) is not None

    def _sweeps_wasted_by_probes(self, bearing: Bearing) -> float:
        """Return the sweeps of the iterations since the last probes, if only their noise keeps the loop going."""
        if bearing.haze > _HAZIEST:
            return 0
        return sum(iteration.sweeps for iteration in self.state.history[self.state.probed_after :])

    def _is_in_middle(self, bearing: Bearing) -> bool:
        state = self.state
        is_judged = state.in_gap > 0 and not state.is_converged
        return is_judged and (self._surprise(bearing) <= _NEARLY or length(bearing.distance) < _CLOSE)

    def _step(self, bearing: Bearing, before: list[Visit]) -> None:
        state, mixing = self.state, self.settings.loop.mixing
        if before:
            last_move = -bearing.offset(before[-1].unknowns)
            noise = max(bearing.noise, state.history[-2].distance_noise)
            state.reach = next_reach(state.reach, last_move, bearing.distance, noise)
        plain = mixing * bearing.frame.plain_step(bearing.residual)
        move = bearing.jacobian.move(bearing.frame.step(bearing.residual), mixing)
        further = (move - plain) * order.allowed_share(bearing, plain, move - plain)
        state.bath, _ = bearing.moved(plain, further, state.reach)

    def _count(self, part: Measurement) -> None:
        """Pool an iteration. After the last, the pool begins the result, or else only places its bath."""
        state, qmc = self.state, self.settings.qmc
        pool.add_part(self.host, state, part)
        state.is_converged = state.parts > 1
        counts = not self.settings.measure.two_particle and self.solver.fewest_sweeps <= qmc.sweeps <= qmc.final_sweeps
        if left := self.settings.loop.average - state.parts:
            state.bath = pool.steered(state, self.bearing(), left * qmc.sweeps + counts * qmc.final_sweeps)
            return
        assert state.final
        state.is_iterating = False
        if counts:
            state.latest, state.loop_sweeps = None, sweeps_of(state.final.bins)
            state.known_sweeps = state.known_sweeps or qmc.sweeps
        else:
            bearing = self.bearing()
            state.bath, _ = bearing.moved(0 * bearing.distance, bearing.distance, math.inf)
            state.earlier = bearing.visit
            state.earlier_sweeps = state.known_sweeps = state.final.sweeps
            pool.empty(state)
