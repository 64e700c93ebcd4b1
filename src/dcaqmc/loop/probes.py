"""Probes: pairs of short runs on either side of the bath, along the directions in which noise moves it most.

They measure how the loop and every result answer such a move. Each pair takes the largest part of the noise, as the
loop amplifies it, that the pairs before have not covered, so the slow modes are found as in Arnoldi's method.
"""

from collections.abc import Callable

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.loop import order
from dcaqmc.loop.accelerator import length
from dcaqmc.loop.bearing import Bearing
from dcaqmc.loop.equations import bath_of, causal_share, residual_of, unknowns_of
from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.state import RunState, Visit
from dcaqmc.solvers.seam import Solver
from dcaqmc.tally import has_sign, signs_of

_SMALLEST, _LARGEST = 0.06, 0.3  # displacements: large against the noise, and nearly linear
_OVER_NOISE = 40
_NEGLIGIBLE = 0.3  # of the noise in the hybridisation
# For the first pair, which carries most of the noise, and for the others.
_ACCURACIES, _SHARES_OF_THE_RESULT = (0.15, 0.4), (1 / 16, 1 / 64)
_RESULT_ACCURACY = 0.15
_SHARPER = 3  # times the sweeps, which nearly halves the noise of the probes
_LONG_EFFORT = 9  # times their first length; the probes then cost more than the final measurement
_ORDER_MOVED = 0.06
_BINS = 16


def take(bearing_now: Callable[[], Bearing], state: RunState, settings: Settings, solver: Solver) -> None:
    """Take the probes that are still missing, around the bath of the result, or else the next one."""
    while len(state.probes) < 2 * settings.loop.probes:
        bearing = bearing_now()
        host, centre = bearing.host, unknowns_of(bearing.host, state.final.bath if state.final else state.bath)
        if len(state.probes) % 2:
            change, sweeps = centre - state.probe_visits[-1].unknowns, state.probes[-1].sweeps
        elif planned := _next_pair(bearing, state, settings, centre):
            change, sweeps = planned
        else:
            break
        bins = len(signs_of(state.probes[0].bins)) if state.probes else min(_BINS, settings.qmc.bins)
        probe = solver.sample(bath_of(host, centre + change), sweeps, "probe", bins)
        if not has_sign(probe.bins):
            break
        estimate, expected = (
            Estimate(host, solver, probe),
            bearing.step_noise * (bearing.estimate.sweeps / probe.sweeps) ** 0.5,
        )
        noise = max(expected, length(bearing.frame.step(bearing.frame.noise(estimate))))  # an outlier shows in its bins
        state.probes.append(probe)
        state.probe_visits.append(Visit(unknowns_of(host, probe.bath), residual_of(host, estimate), noise))
    _keep(state, len(state.probes) // 2 * 2)
    state.is_probing, state.is_probed = False, True
    state.probed_after = len(state.history)


def are_left_behind(bearing: Bearing, state: RunState) -> bool:
    """Whether the loop has moved on to where the probes no longer describe it."""
    if not state.probe_visits:
        return False
    centre = np.mean([visit.unknowns for visit in state.probe_visits], axis=0)
    offset = bearing.offset(centre)
    if length(bearing.frame.anomalous(offset)) > _ORDER_MOVED + bearing.noise:
        return True
    return length(offset) > _LARGEST / 2 + 3 * bearing.noise


def are_long(state: RunState) -> bool:
    """Tell whether the probes have been lengthened as far as is done without hesitation."""
    return state.probe_effort >= _LONG_EFFORT


def sharpen(state: RunState, wasted_sweeps: float = 0) -> bool:
    """Have longer probes taken in place of these. Tell whether it will be done.

    Long ones are replaced only after the loop has spent as many sweeps on further iterations as they took.
    """
    if not state.probes:
        return False
    if are_long(state) and wasted_sweeps < sum(probe.sweeps for probe in state.probes):
        return False
    forget(state)
    state.probe_effort, state.is_probing = state.probe_effort * _SHARPER, True
    return True


def forget(state: RunState) -> None:
    _keep(state, 0)
    state.is_probed = False
    state.probes_are_paired = True  # only those of format 1 are not


def pairing(state: RunState) -> Real:
    """[direction, probe]: what turns the probes' differences from the centre into one for each direction."""
    count = len(state.probes)
    return np.kron(np.eye(count // 2), [0.5, -0.5]).astype(float) if state.probes_are_paired else np.eye(count)


def _keep(state: RunState, count: int) -> None:
    del state.probes[count:], state.probe_visits[count:]
    for name in [name for name in state.two_particle or () if name.startswith("probe_")]:
        assert state.two_particle
        if len(rows := state.two_particle.pop(name)[:count]):
            state.two_particle[name] = rows


def _next_pair(bearing: Bearing, state: RunState, settings: Settings, centre: Real) -> tuple[Real, int] | None:
    """The displacement, and the sweeps on each side. The first goes with the noise of the filling, which sets μ."""
    frame, qmc, rest = bearing.frame, settings.qmc, bearing.deviations
    if state.probes:
        covered = np.linalg.qr(frame.scaled(np.array([visit.unknowns - centre for visit in state.probe_visits[::2]])).T)
        rest = rest - rest @ covered.Q @ covered.Q.T
    negligible = _NEGLIGIBLE * length(frame.plain_step(bearing.residual_noise)) if state.probes else 0
    if length(rest) <= max(negligible, 1e-3 * bearing.noise):
        return None
    mixture = np.linalg.eigh(rest @ rest.T).eigenvectors[:, -1]
    mixture *= np.sign(mixture[0])  # so that it does not depend on the LAPACK
    if not state.probes and frame.condition is not None and bearing.residual_noise[:, frame.condition].any():
        mixture = bearing.residual_noise[:, frame.condition]
    direction = mixture @ rest / length(mixture)
    measured = bearing.estimate.sweeps
    size = np.clip(
        _OVER_NOISE * max(length(direction), bearing.step_noise / 4) * (measured / qmc.sweeps) ** 0.5,
        _SMALLEST,
        _LARGEST,
    )
    least = 0.0
    is_soft_covered = any(order.is_soft(bearing, frame.scaled(visit.unknowns - centre)) for visit in state.probe_visits)
    if order.is_soft(bearing, direction) and not is_soft_covered:
        direction = order.soft_mode(bearing, direction)
        size, least = order.probe_along(bearing, direction, state.probe_effort, qmc.sweeps)
    change = frame.unscaled(direction * min(size, _LARGEST) / length(direction))
    change *= min(causal_share(bearing.host, centre, side * change, 0.4) for side in (1, -1))
    is_later = bool(state.probes)
    noise = max(length(direction) / _RESULT_ACCURACY, bearing.step_noise / _ACCURACIES[is_later])
    needed = measured / 2 * (noise / length(frame.scaled(change))) ** 2
    most = _SHARES_OF_THE_RESULT[is_later] * (2 * qmc.sweeps + max(qmc.final_sweeps, 4 * qmc.sweeps))
    sweeps = state.probe_effort * np.clip(needed, qmc.sweeps / 20, most)
    for_the_sign = min(qmc.sweeps, 50 / bearing.estimate["sign"] ** 2 - 50)
    return change, round(max(_BINS, sweeps, for_the_sign, least))
