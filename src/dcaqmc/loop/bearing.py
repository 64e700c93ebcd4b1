"""Where the fixed point lies, as seen from one measurement."""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.bath import Bath
from dcaqmc.loop.accelerator import Jacobian, length, surprise
from dcaqmc.loop.equations import Frame, bath_of, causal_share, residual_of, reversed_order, unknowns_of
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.jackknife import in_batches
from dcaqmc.results.state import RunState, Visit

NO_NOISE = 1e-9
# An iteration's noise goes into the next bath, so at that scale it would pass for the answer to the move.
_ECHO = 3.0
_QUICK = 1.5
_SMALL_ORDER = 0.12
_MOST_BATCHES = 64  # more would tell the noise little better, and their cost grows as the square


class Bearing:
    """`distance` leads to the fixed point, and `deviations[batch]` are its jackknife's. Both are in the frame's units.

    A batch is enough neighbouring bins to be independent of the next. `residual_noise` has the deviations of the
    residual by batch, and `residual_noise_by_bin` by bin.

    The Jacobian is learnt from the state's visits, its probes, and this measurement.
    """

    def __init__(self, host: Host, state: RunState, estimate: Estimate, wanted: Bath | None = None) -> None:
        self.host, self.estimate = host, estimate
        self.frame = frame = Frame(host, estimate, state.in_gap > 0)
        self.unknowns, self.residual = unknowns_of(host, estimate.bath), residual_of(host, estimate, wanted)
        self.residual_noise_by_bin = frame.noise(estimate)
        batch = max(estimate.correlated_bins, len(self.residual_noise_by_bin) // _MOST_BATCHES)
        self.residual_noise = in_batches(self.residual_noise_by_bin, batch)
        step_noise = frame.step(self.residual_noise)
        self.step_noise = length(step_noise)
        self.visit = Visit(self.unknowns, self.residual, _ECHO * self.step_noise)
        others = [visit for visit in state.visits if not np.array_equal(visit.unknowns, self.unknowns)]
        visits = [*state.probe_visits, *others, self.visit]
        self.is_near_normal = length(frame.anomalous(frame.scaled(self.unknowns))) < _SMALL_ORDER
        if host.model.ordering and self.is_near_normal and not host.model.field:  # the opposite order is as good
            visits[:0] = [
                Visit(reversed_order(host, x.unknowns), reversed_order(host, x.residual), x.noise) for x in visits
            ]
        self.jacobian = Jacobian(
            frame.scaled(np.array([visit.unknowns for visit in visits])),
            frame.step(np.array([visit.residual for visit in visits])),
            np.array([visit.noise for visit in visits]),
            frame.scaled(self.unknowns),
            bool(host.model.ordering),
        )
        self.distance, self.deviations = self.way_from(self.residual), self.jacobian.distance(step_noise)
        self.noise = length(self.deviations)

    @property
    def haze(self) -> float:
        """The noise, over the distance within which the loop is linear. That is shorter for a slow loop.

        An order is left out: at its transition no number of sweeps would do, and there its error says as much.
        """
        noise = length(self.deviations - self.frame.anomalous(self.deviations))
        if self.host.model.ordering:
            noise = min(noise, _QUICK * self.step_noise)
        return noise * max(1, noise / (self.step_noise + NO_NOISE) / _QUICK)

    def surprise(self, scale: float, tolerance: float) -> float:
        """In errors, how far the distance exceeds the tolerance and `scale` × its noise."""
        beyond = max(0.0, 1 - (tolerance + NO_NOISE) / (length(self.distance) + 1e-300))
        return surprise(beyond * self.distance, self.deviations, scale)

    def way_from(self, residual: Real) -> Real:
        """The distance to the fixed point from a nearby bath with this residual."""
        return self.jacobian.distance(self.frame.step(residual))

    def offset(self, unknowns: Real) -> Real:
        return self.frame.scaled(unknowns - self.unknowns)

    def moved(self, safe: Real, further: Real, reach: float) -> tuple[Bath, bool]:
        """The bath after the move `safe`, and as much of `further` as is causal and within reach. Tells if all is."""
        start, change = self.unknowns + self.frame.unscaled(safe), self.frame.unscaled(further)
        share = min(causal_share(self.host, start, change, 0.1), reach / max(length(further), 1e-300))
        return bath_of(self.host, start + share * change), share == 1
