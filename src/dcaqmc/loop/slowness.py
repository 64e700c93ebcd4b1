"""Whether the probes have shown how slow the loop is.

A loop that keeps the share λ of a change in the bath from one iteration to the next is 1/(1 − λ) steps away from its
fixed point, and enlarges the noise of the bath as much. Near a Mott transition, or with a nearly localised orbital,
λ is close to 1, and just there the measurements are noisy. A λ that the noise hides must then not pass for 0.
"""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.loop.accelerator import length
from dcaqmc.loop.bearing import NO_NOISE, Bearing
from dcaqmc.loop.order import is_soft
from dcaqmc.loop.probes import are_long
from dcaqmc.results.state import RunState, Visit

_CLEAR_OF_ONE = 3  # errors; the distance to the fixed point and the errors of the result are then known to a third
# Short probes of a loop that may be slow must show more. They are replaced until a set passes, so a loose test would
# favour a gain that noise has lowered, and the loop would stop on its way with too small an error.
_SLOW_GAIN = 0.5
_CLEAR_OF_ONE_IF_SLOW = 6  # errors
_CLEARLY_CURVED = 2  # errors of the difference between the slopes on the two sides
_SHORTEST_SIDE = 0.25  # of the distance between two probes; a shorter side gives no useful slope
_IMPORTANT_SHARE = 0.25  # of the variance of the bath


@dataclass(frozen=True)
class Gain:
    """λ along the direction of one pair of probes, its error, and that direction's share of the bath's variance."""

    value: float
    error: float
    share: float

    def is_clear_of_one(self, is_from_long_probes: bool) -> bool:
        """Tell whether λ is significantly below 1. Above 1 the loop would run away from this bath."""
        must_show_more = self.value + self.error > _SLOW_GAIN and not is_from_long_probes
        return 1 - self.value >= self.error * (_CLEAR_OF_ONE_IF_SLOW if must_show_more else _CLEAR_OF_ONE)

    def __str__(self) -> str:
        return f"{self.value:.2f} +- {self.error:.2f}"


def gains_of(bearing: Bearing, state: RunState) -> list[Gain]:
    """Return the gain that each pair of probes measures. An order's slow mode is left to `order.is_slope_unsure`."""
    if not state.probes_are_paired or bearing.noise < NO_NOISE:
        return []
    frame, gains = bearing.frame, []
    for one, other in zip(state.probe_visits[::2], state.probe_visits[1::2], strict=False):
        move = frame.scaled(one.unknowns - other.unknowns)
        if not is_soft(bearing, move):
            direction = move / length(move)
            share = (length(bearing.deviations @ direction) / bearing.noise) ** 2
            gains.append(Gain(*_gain_along(direction, bearing, one, other), share))
    return gains


def _gain_along(direction: Real, bearing: Bearing, one: Visit, other: Visit) -> tuple[float, float]:
    """Return λ = 1 + d(step)/d(bath) and its error, with the step and the bath projected on the `direction`.

    The indices 0, 1 and 2 are the probe ahead of the present bath, the one behind it, and that bath itself.

    Near a spinodal the loop pulls back firmly on one side, and hardly at all on the other. The fixed point may then lie
    anywhere on that slow side. So where the slopes from the present bath to the two probes differ, the slower counts.
    """
    visits = (one, other, bearing.visit)
    places = np.array([bearing.offset(visit.unknowns) @ direction for visit in visits])
    steps = np.array([bearing.frame.step(visit.residual) @ direction for visit in visits])
    own_noise = length(bearing.frame.step(bearing.residual_noise) @ direction)
    noises = own_noise * np.array([one.noise / bearing.step_noise, other.noise / bearing.step_noise, 1])

    def slope(first: int, second: int) -> Real:
        """Return the weights of the three steps in the slope between two of the visits."""
        return (np.eye(3)[first] - np.eye(3)[second]) / (places[first] - places[second])

    weights = slope(0, 1)
    if min(places[0], -places[1]) > _SHORTEST_SIDE * (places[0] - places[1]):
        fast, slow = sorted((slope(0, 2), slope(1, 2)), key=lambda side: side @ steps)
        if (slow - fast) @ steps > _CLEARLY_CURVED * length((slow - fast) * noises):
            weights = slow
    return 1 + float(weights @ steps), length(weights * noises)


def unsure_gain(bearing: Bearing, state: RunState) -> Gain | None:
    """Return a gain that matters to the result and is not clearly below 1, if there is one."""
    for gain in gains_of(bearing, state):
        if gain.share > _IMPORTANT_SHARE and not gain.is_clear_of_one(are_long(state)):
            return gain
    return None
