"""The error that the loop's noise leaves in the final bath, which the final bins cannot see.

To first order an iteration maps a deviation x of the bath to Jx + ξ, and a result moves by r·x. The covariance of
the noise ξ is known from the bins. Its few leading modes are each added to the bath, much enlarged, in a short run:
a probe. That measures J and r on those modes, and the loop's own recursion then gives the covariance of x.
"""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.loop.bath_modes import NO_NOISE, as_vectors, bath_changes, probe_bath
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate, has_sign
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.bath_scatter import NO_SCATTER, BathScatter
from dcaqmc.results.state import BathModes, RunState
from dcaqmc.tally import count_of

_SLOWEST = 0.95
_LARGEST_SCALE = 5.0


def probe_sweeps(modes: BathModes, sweeps: int, final_sweeps: int) -> int:
    """Enough for the probes' own noise to stay well below that of an iteration of `sweeps`, at a bounded cost."""
    return max(2, round(np.clip(16 * (modes.gains**-2).sum() * sweeps, sweeps / 8, max(sweeps, final_sweeps / 8))))


class BathNoise:
    """What the probes in a run's `state` say of its `final` measurement."""

    def __init__(self, host: Host, settings: Settings, state: RunState, final: Estimate) -> None:
        self.host, self.settings, self.state, self.final = host, settings, state, final
        self.probes: list[Estimate] = []
        self.scatter = NO_SCATTER
        self.warnings: list[str] = []
        if not all(map(has_sign, state.probes)):
            self.warnings.append(
                "the average sign of a probe cannot be told from zero, so the errors leave out the noise in the bath; "
                "start a new run from this one with more sweeps"
            )
        elif state.modes and state.probes:
            self.probes = [
                Estimate(host, settings, probe_bath(host, final.bath, state.modes, index), bins)
                for index, bins in enumerate(state.probes)
            ]
            self.scatter = self._scatter(state.modes)
            self.scatter = self.scatter.scaled(self._scale_factor(float(self.error("filling"))))

    def error(self, name: str) -> np.ndarray:
        """The bath's share of the error of an observable."""
        return self.scatter.error(self.scatter.deviations(self._shifts(name)), self.final.error(name))

    def _shifts(self, name: str) -> np.ndarray:
        return np.reshape([probe[name] for probe in self.probes], (-1, *self.final[name].shape)) - self.final[name]

    def _scatter(self, modes: BathModes) -> BathScatter:
        final = self.final
        _, slopes = bath_changes(self.host, self.state.sigma, final.bath, self._shifts("sigma"))
        inputs, outputs = as_vectors(modes.inverse_bath, final), as_vectors(slopes, final)
        jacobian = np.linalg.lstsq(inputs.T, outputs.T, rcond=1e-4)[0] / modes.gains
        weights = np.linalg.cholesky(self._covariance(jacobian)).T / modes.gains
        ratio = count_of(final.bins, "sweeps") / count_of(self.probes[0].bins, "sweeps")
        return BathScatter(weights, float(ratio * (weights**2).sum() + (weights.sum(axis=1) ** 2).sum()))

    def _covariance(self, jacobian: Real) -> Real:
        """The covariance of the final bath, in units of the modes, after the iterations that were run."""
        mixing, unit, averaged = self.settings.loop.mixing, np.eye(len(jacobian)), self.state.averaged
        step = (1 - mixing) * unit + mixing * jacobian
        step *= min(1, _SLOWEST / (np.abs(np.linalg.eigvals(step)).max() + 1e-300))
        effects = np.array([mixing * np.linalg.matrix_power(step, age) for age in range(len(self.state.history))])
        effects = np.cumsum(effects, axis=0) / averaged
        effects[averaged:] -= effects[:-averaged].copy()
        return np.einsum("nab,ncb->ac", effects, effects)

    def _scale_factor(self, bath_error: float) -> float:
        """At fixed filling the right density is known, so a miss by over two errors shows that they are too small.

        That happens where a slow loop, at strong coupling and low temperature, has not quite forgotten its start.
        """
        filling, final = self.settings.model.filling, self.final
        if filling is None or not self.state.is_converged or bath_error < NO_NOISE**0.5:
            return 1.0
        needed = ((final["filling"] - filling) / 2) ** 2 - final.error("filling") ** 2
        return float(np.clip(needed / bath_error**2, 1, _LARGEST_SCALE**2) ** 0.5)
