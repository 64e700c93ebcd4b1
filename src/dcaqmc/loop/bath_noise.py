"""The noise in the bath, and how it enters the error of every result, of one particle or of two.

A measurement has noise η in a result and ξ in its residual, and its bins hold both. The loop turns ξ into a deviation
(1 − J)⁻¹ξ of the bath, and the probes tell how far that moves the result: call it b. Of N sweeps in the result and M
that placed its bath, S are the same ones. So the variance is (η + sb)² + (N/M − s²) b², with s = S/M.
"""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.loop.bearing import Bearing
from dcaqmc.loop.probes import pairing
from dcaqmc.results.jackknife import in_quadrature
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.state import RunState

_STORED = {
    "weights": ("bath_mode probe", "weights that turn the probes' shifts into independent deviations of the bath"),
    "couplings": ("bin bath_mode", "how much of each deviation of the bath goes with each bin's own"),
    "unshared": ("", "share of the bath's variance that is independent of the bins"),
    "spurious": ("", "relative variance that the probes' own noise adds"),
}


@dataclass(frozen=True)
class BathNoise:
    """The fields are described in `_STORED`. Bins are taken `window` at a time, where neighbours are correlated."""

    weights: Real
    couplings: Real
    unshared: float
    spurious: float
    window: int = 1

    @classmethod
    def none(cls, window: int = 1) -> "BathNoise":
        return cls(np.zeros((0, 0)), np.zeros((1, 0)), 1.0, 0.0, window)

    @classmethod
    def read(cls, result: Contents, members: Real) -> "BathNoise":
        """For an analysis whose own bins are the sums `members[group, bin]` of the result's."""
        if "probe_weights" in result:
            weights, couplings, unshared, spurious = (result[f"probe_{name}"] for name in _STORED)
            return cls(weights, members @ couplings, float(unshared), float(spurious))
        if "two_particle_probe_weights" in result:  # format 1, whose bath was placed by other sweeps
            weights = result["two_particle_probe_weights"]
            return cls(weights, np.zeros((1, len(weights))), 1.0, float(result["two_particle_probe_spurious"]))
        return cls.none()

    def add_to(self, contents: Contents) -> None:
        for name, (dimensions, meaning) in _STORED.items():
            contents.add(f"probe_{name}", dimensions, getattr(self, name), meaning)

    def modes(self, shifts: np.ndarray) -> np.ndarray:
        """Deviations [mode, ...] of the true size, from shifts[probe, ...], each a probe's value less the result's."""
        return np.tensordot(self.weights, shifts, axes=1)

    def deviations(self, own: np.ndarray, modes: np.ndarray) -> np.ndarray:
        """Rows that sum to zero, and whose outer products sum to the whole covariance. own[bin] are the jackknife's."""
        joint, rest = own + np.tensordot(self.couplings, modes, axes=1), modes * (self.unshared / 2) ** 0.5
        if self.window > 1:  # overlapping batch means
            running = np.cumsum(np.concatenate([0 * joint[:1], joint[1 - self.window :], joint]), axis=0)
            joint = running[self.window :] - running[: -self.window]
            joint = joint * ((len(own) - 1) / (len(own) - self.window) / self.window) ** 0.5
        return np.concatenate([joint / (1 + self.spurious) ** 0.5, rest, -rest])

    def errors(self, own: np.ndarray, modes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The whole error and the bath's share of it. For complex values, each part is the error of that part.

        The two sources are correlated, so the whole is shared out in proportion to their variances.
        """
        if np.iscomplexobj(own):
            real, imaginary = self.errors(own.real, modes.real), self.errors(own.imag, modes.imag)
            return real[0] + 1j * imaginary[0], real[1] + 1j * imaginary[1]
        whole, bath = in_quadrature(self.deviations(own, modes)), in_quadrature(modes)
        return whole, whole * bath / np.maximum(np.hypot(in_quadrature(own), bath), 1e-300)


def probed_noise(final: Bearing, state: RunState) -> BathNoise:
    """What the probes in a run's `state` say of its `final` measurement."""
    window = final.estimate.correlated_bins
    if not state.probes:
        return BathNoise.none(window)
    pairs, visits, sweeps = pairing(state), state.probe_visits, final.estimate.sweeps
    along = np.linalg.pinv(pairs @ final.offset(np.array([visit.unknowns for visit in visits])), 1e-6)
    amounts = final.way_from(final.residual_noise_by_bin) @ along
    if (condition := final.frame.condition) is not None:
        # The loop meets its condition on μ exactly, whatever part of the noise the probes leave uncovered.
        answers = pairs @ [visit.residual[condition] - final.residual[condition] for visit in visits]
        mend = final.way_from(np.eye(1, len(final.residual), condition)[0]) @ along
        unmet = amounts @ answers + final.residual_noise_by_bin[:, condition]
        amounts -= np.outer(unmet, mend / min(mend @ answers, -0.25))
    ratio, shared = sweeps / state.known_sweeps, state.shared_sweeps / state.known_sweeps
    couplings, triangle = np.linalg.qr(amounts)
    signs = np.where(np.diag(triangle) < 0, -1, 1)  # so that they do not depend on the LAPACK
    weights = ratio**0.5 * signs[:, None] * triangle @ pairs
    spurious = weights**2 @ [sweeps / probe.sweeps for probe in state.probes] + weights.sum(axis=1) ** 2
    return BathNoise(
        weights, couplings * signs * shared / ratio**0.5, max(0, 1 - shared**2 / ratio), float(spurious.sum()), window
    )
