"""Whether the probes have shown how slow the loop is.

A loop that keeps the share λ of a change in the bath from one iteration to the next is 1/(1 − λ) steps away from its
fixed point, and enlarges the noise of the bath as much. Near a Mott transition, or with a nearly localised orbital,
λ is close to 1, and just there the measurements are noisy. A λ that the noise hides must then not pass for 0.
"""

from dataclasses import dataclass

from dcaqmc.loop.accelerator import length
from dcaqmc.loop.bearing import NO_NOISE, Bearing
from dcaqmc.loop.order import is_soft
from dcaqmc.loop.probes import are_long
from dcaqmc.results.state import RunState

_CLEAR_OF_ONE = 3  # errors; the distance to the fixed point and the errors of the result are then known to a third
# Short probes of a loop that may be slow must show more. They are replaced until a set passes, so a loose test would
# favour a gain that noise has lowered, and the loop would stop on its way with too small an error.
_SLOW_GAIN = 0.5
_CLEAR_OF_ONE_IF_SLOW = 6  # errors
_IMPORTANT_SHARE = 0.25  # of the variance of the bath


@dataclass(frozen=True)
class Gain:
    """λ along the direction of one pair of probes, its error, and that direction's share of the bath's variance."""

    value: float
    error: float
    share: float

    def is_clear_of_one(self, is_from_long_probes: bool) -> bool:
        must_show_more = self.value + self.error > _SLOW_GAIN and not is_from_long_probes
        return abs(1 - self.value) >= self.error * (_CLEAR_OF_ONE_IF_SLOW if must_show_more else _CLEAR_OF_ONE)

    def __str__(self) -> str:
        return f"{self.value:.2f} +- {self.error:.2f}"


def gains_of(bearing: Bearing, state: RunState) -> list[Gain]:
    """Return the gain that each pair of probes measures. An order's slow mode is left to `order.is_slope_unsure`."""
    if not state.probes_are_paired or bearing.noise < NO_NOISE:
        return []
    frame, gains = bearing.frame, []
    step_noise = frame.step(bearing.residual_noise)
    for one, other in zip(state.probe_visits[::2], state.probe_visits[1::2], strict=False):
        move = frame.scaled(one.unknowns - other.unknowns)
        if is_soft(bearing, move):
            continue
        direction = move / length(move)
        restoring = frame.step(one.residual - other.residual) @ direction
        noise = (one.noise**2 + other.noise**2) ** 0.5 * length(step_noise @ direction) / bearing.step_noise
        share = (length(bearing.deviations @ direction) / bearing.noise) ** 2
        gains.append(Gain(1 + float(restoring) / length(move), noise / length(move), share))
    return gains


def unsure_gain(bearing: Bearing, state: RunState) -> Gain | None:
    """Return a gain that matters to the result and cannot be told from 1, if there is one."""
    for gain in gains_of(bearing, state):
        if gain.share > _IMPORTANT_SHARE and not gain.is_clear_of_one(are_long(state)):
            return gain
    return None
