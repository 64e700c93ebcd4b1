"""The final measurement, in parts that go on steering the bath, and the verdict on it."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.loop import gap, pool, probes, slowness
from dcaqmc.loop.accelerator import length
from dcaqmc.loop.bath_noise import BathNoise, probed_noise
from dcaqmc.loop.bearing import Bearing
from dcaqmc.loop.equations import FILLING
from dcaqmc.loop.iteration import Loop
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.jackknife import deviations, with_error
from dcaqmc.tally import sweeps_of

_PARTS = 4
_LONGEST_UNSPLIT_PART = 8000  # sweeps; a part of this length is never split, since each has a warm-up of its own
_MOST_REPAIRS = 4
_MOST_SPURIOUS = 0.35
_LEAST_LEFT = 0.5  # of the result's own noise: a smaller distance does no harm
_DRIFTED, _HAZIEST = 0.1, 0.16
_SUSPECT, _MISSED = 3.0, 4.0  # errors
_DENSITY_ROUNDING = 3e-6


@dataclass(frozen=True)
class Final:
    """`probes` are the estimates in the probes' baths. `miss` says why the result is not self-consistent."""

    estimate: Estimate
    probes: list[Estimate]
    noise: BathNoise
    miss: str

    def errors(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """The whole error of an observable, and the bath's share of it."""
        return self.errors_of(self.estimate.samples[name], [probe[name] for probe in self.probes])

    def errors_of(self, samples: np.ndarray, probed: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The same for anything else, from its jackknife samples and its value in each probe."""
        shifts = np.reshape(probed, (-1, *samples.shape[1:])) - samples[0]
        return self.noise.errors(deviations(samples), self.noise.modes(shifts))


def measure_final(loop: Loop) -> Final | None:
    """Measure until there are `final_sweeps`, and further while the result misses its own fixed point.

    Returns None while the loop must iterate, which the first parts of the measurement may yet show.
    """
    state, wanted = loop.state, loop.settings.qmc.final_sweeps
    if state.is_iterating:
        return None
    if state.latest:
        loop.probe()
    if wanted > state.final_sweeps and loop.solver.is_sampled:
        adding = "adding to the final measurement, up to" if state.final_sweeps else "final measurement:"
        loop.log.line(f"{adding} {wanted} sweeps")
    _heed_lowered_sweeps(loop)
    while (missing := wanted - state.final_sweeps) > 0 or (state.measuring and not state.is_probing):
        sweeps, remaining = _next_part(loop, missing)
        _add_part(loop, sweeps, remaining, is_repair=state.is_repairing)
        if _is_reopened(loop):
            return None
    loop.probe()
    repair = min(state.final_sweeps, round(max(state.final_sweeps / _PARTS, loop.solver.fewest_sweeps)))
    while True:
        if _is_steered(loop) and probes.are_left_behind(loop.bearing(), state):
            probes.forget(state)
            state.is_probing = True
            loop.probe()
        final, is_suspect = _judged(loop)
        if state.is_converged and _are_probes_too_noisy(loop, final) and probes.sharpen(state):
            loop.probe()
            continue
        if final.miss and state.repairs == _MOST_REPAIRS and not state.reopenings and _is_reopened(loop, at_once=True):
            return None
        if not is_suspect or state.repairs == _MOST_REPAIRS:
            state.is_converged, state.is_written = state.is_converged and not final.miss, True
            return final
        loop.log.line(f"the result is still off its fixed point; going on for {repair} sweeps")
        _add_part(loop, repair, repair, is_repair=True)
        if _is_reopened(loop):
            return None


def _next_part(loop: Loop, missing: int) -> tuple[int, int]:
    """Return the sweeps of the next part, and the sweeps after which the pool's mean bath is to be at the fixed point.

    A part fills its bins one after the other. So a long measurement is made in parts that at most double the pool,
    and wherever it is stopped, all the bins are about equally full.
    """
    state, qmc, fewest = loop.state, loop.settings.qmc, loop.solver.fewest_sweeps
    size = max(qmc.final_sweeps / _PARTS, fewest)
    parts = max(1, int(missing / size + 0.01)) if _is_steered(loop) else 1
    longest = max(state.final.sweeps if state.final else 0, _PARTS * qmc.sweeps, _LONGEST_UNSPLIT_PART, fewest)
    if missing // parts > longest and missing >= longest + fewest:
        return longest, longest
    return missing // parts, missing


def _heed_lowered_sweeps(loop: Loop) -> None:
    """Cut short the part that a checkpoint left under way, if `final_sweeps` has since been lowered below its end."""
    state = loop.state
    missing = loop.settings.qmc.final_sweeps - state.final_sweeps
    if state.measuring > max(missing, 0) and not (state.is_probing or state.is_repairing):
        loop.log.line("final_sweeps has been lowered, so the measurement that was under way is cut short")
        loop.solver.cut_short(missing)


def _is_reopened(loop: Loop, at_once: bool = False) -> bool:
    """Goes back to iterating, if the pool is too far from the fixed point for further parts to make up for it."""
    state = loop.state
    if not _is_steered(loop) or state.is_written or state.iterations + 2 > loop.settings.loop.iterations:
        return False
    bearing = loop.bearing()
    is_far = length(bearing.distance) > _DRIFTED and bearing.surprise(1, loop.settings.loop.tolerance) > _SUSPECT
    if not (is_far or at_once):
        return False
    loop.log.line("the bath has not settled after all; iterating again")
    loop.reopen()
    return True


def _are_probes_too_noisy(loop: Loop, final: Final) -> bool:
    """Tell whether their own noise swamps the bath's share of the errors, or hides how slow the loop is."""
    if not final.probes:
        return False
    return final.noise.spurious > _MOST_SPURIOUS or slowness.unsure_gain(loop.bearing(), loop.state) is not None


def _is_steered(loop: Loop) -> bool:
    return loop.state.is_converged and bool(loop.state.known_sweeps)


def _add_part(loop: Loop, sweeps: int, remaining: int, is_repair: bool) -> None:
    state = loop.state
    if state.final and not state.measuring:
        state.bath = pool.steered(state, loop.bearing(), remaining) if _is_steered(loop) else state.final.bath
    state.is_repairing = is_repair
    part = loop.solver.sample(state.bath, sweeps, "final", loop.bins)
    state.is_repairing = False
    pool.add_part(loop.host, state, part)
    state.latest = None
    if is_repair:
        state.repairs += 1
        state.loop_sweeps = sweeps_of(part.bins) + (0 if state.loop_sweeps is None else state.loop_sweeps)


def _judged(loop: Loop) -> tuple[Final, bool]:
    """The result so far, and whether more steering is called for."""
    state = loop.state
    assert state.final
    estimate = loop.estimate(state.final)
    if not state.known_sweeps:
        return Final(estimate, [], BathNoise.none(estimate.correlated_bins), ""), False
    bearing, probed = loop.bearing(), [Estimate(loop.host, loop.solver, probe) for probe in state.probes]
    final = Final(estimate, probed, probed_noise(bearing, state), "")
    miss = _miss(loop, bearing, final, _MISSED, loop.settings.loop.tolerance)
    is_suspect = state.is_converged and bool(_miss(loop, bearing, final, _SUSPECT, 0))
    return Final(estimate, probed, final.noise, miss), is_suspect


def _miss(loop: Loop, bearing: Bearing, final: Final, errors: float, slack: float) -> str:
    estimate, filling, state = final.estimate, loop.host.model.filling, loop.state
    # What is left of the residual is the noise of this measurement less that of the sweeps that placed its bath.
    left = (1 + (estimate.sweeps - 2 * state.shared_sweeps) / state.known_sweeps) ** 0.5
    if filling is not None and bearing.frame.condition is not None:
        is_steered = state.is_converged and final.probes
        error = float(final.errors("filling")[0] if is_steered else left * estimate.error("filling"))
        slack += _DENSITY_ROUNDING if bearing.frame.condition == FILLING else gap.FLATNESS
        if abs(estimate["filling"] - filling) > errors * error + slack:
            return f"the density {with_error(float(estimate['filling']), error)} misses the filling {filling:g}"
    if gain := slowness.unsure_gain(bearing, state):
        return (
            f"the loop is too slow to judge, since it keeps the share {gain} of a change in the bath from one "
            "iteration to the next, so it needs more sweeps"
        )
    if bearing.haze > _HAZIEST:
        return "the noise hides the fixed point, so the loop needs more sweeps"
    if bearing.surprise(max(left, _LEAST_LEFT), loop.settings.loop.tolerance) > errors:
        bound = "its noise explains" if loop.solver.is_sampled else "the tolerance"
        return f"the bath is {length(bearing.distance):.2g} from its fixed point, which is more than {bound}"
    return ""
