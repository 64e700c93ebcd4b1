"""From what the probes measure of any quantity to the bath's share of its error."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real

_LEAST_KEPT = 0.5  # where the probes are mostly noise, subtracting all of it would often leave no error at all


@dataclass(frozen=True)
class BathScatter:
    """`weights[mode, probe]` turn the probes' enlarged shifts into independent deviations of the true size.

    The noise of the probes, and of the result that they are compared with, adds `spurious` × the result's own
    variance to theirs, on average.
    """

    weights: Real
    spurious: float

    def scaled(self, factor: float) -> "BathScatter":
        return BathScatter(factor * self.weights, factor**2 * self.spurious)

    def deviations(self, shifts: np.ndarray) -> np.ndarray:
        """[mode, ...] from shifts[probe, ...], each a probe's value less the result's."""
        return np.tensordot(self.weights, shifts, axes=1)

    def error(self, deviations: np.ndarray, own_error: np.ndarray) -> np.ndarray:
        """For complex values its real and imaginary parts are the errors of those parts."""
        if np.iscomplexobj(deviations):
            return self.error(deviations.real, own_error.real) + 1j * self.error(deviations.imag, own_error.imag)
        variance = (deviations**2).sum(axis=0)
        return np.sqrt(np.maximum(variance - self.spurious * own_error**2, _LEAST_KEPT * variance))


NO_SCATTER = BathScatter(np.zeros((0, 0)), 0.0)
