"""The error that the loop's noise leaves in the final bath, which the final bins cannot see.

To first order an iteration maps a deviation x of Σ to Jx + ξ, and a result moves by r·x. The covariance of the
noise ξ is known from the bins. Its few leading modes are each added to Σ, much enlarged, in a short run: a
probe. That measures J and r on those modes, and the loop's own recursion then gives the covariance of x.
"""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import deviations
from dcaqmc.results.state import RunState
from dcaqmc.tally import count_of

_DISPLACEMENT = 0.15  # of ω − Im Σ: large against the noise, yet small enough to be linear
_NO_NOISE = 1e-10
_SLOWEST = 0.95
_LARGEST_SCALE = 5.0
_LEAST_KEPT = 0.5  # where the probes are mostly noise, subtracting all of it would often leave no error at all


def noise_modes(final: Estimate, settings: Settings) -> Complex:
    """[mode, K, ω], whose outer products sum to most of the covariance of one iteration's Σ.

    The part that goes with the density comes first, whole, since it sets μ.
    """
    noise = deviations(final.samples["sigma"]) * np.sqrt(count_of(final.bins, "sweeps") / settings.qmc.sweeps)
    vectors, density = _as_vectors(noise, final), deviations(final.samples["filling"])
    mixtures = []
    if np.linalg.norm(density) > _NO_NOISE:
        mixtures.append(density / np.linalg.norm(density))
        vectors = vectors - np.outer(mixtures[0], mixtures[0] @ vectors)
    variances, principal = np.linalg.eigh(vectors @ vectors.T)
    mixtures += list(principal.T[variances > max(_NO_NOISE**2, 1e-4 * variances[-1])][::-1])
    chosen = np.reshape(mixtures[: settings.loop.probes], (-1, len(noise)))
    return np.tensordot(chosen * np.sign(chosen[:, :1] + 1e-300), noise, axes=1)


class BathNoise:
    """The probes of the noise modes in a run's `state`."""

    def __init__(self, host: Host, settings: Settings, state: RunState) -> None:
        self.host, self.settings, self.state = host, settings, state
        self.modes = np.zeros((0, *state.sigma.shape), dtype=complex) if state.modes is None else state.modes
        room = _DISPLACEMENT * (host.grid.omega + np.abs(state.sigma.imag))
        self.gains: Real = 1 / np.abs(self.modes / room).max(axis=(1, 2))

    @property
    def sweeps(self) -> int:
        """Enough for the probes' own noise to stay well below the error of the result."""
        share = np.clip(16 * (self.gains**-2).sum(), 1 / 8, 1)
        return max(2, round(share * self.settings.qmc.sweeps))

    def displaced(self, mode: int) -> Complex:
        return self.state.sigma + self.gains[mode] * self.modes[mode]

    def errors(self, final: Estimate) -> dict[str, np.ndarray]:
        """The bath's share of the error of each observable."""
        probes = [
            Estimate(self.host, self.settings, self.host.bath(self.displaced(mode)), bins)
            for mode, bins in enumerate(self.state.probes)
        ]
        if not probes:
            return {name: np.zeros_like(final[name]) for name in final.samples}
        slopes = np.array([probe["sigma"] - final["sigma"] for probe in probes])
        jacobian = np.linalg.lstsq(_as_vectors(self.modes, final).T, _as_vectors(slopes, final).T, rcond=None)[0]
        covariance = self._covariance(jacobian / self.gains) / np.outer(self.gains, self.gains)
        # What the noise of the probes, and of the result that they are compared with, adds on average.
        ratio = count_of(final.bins, "sweeps") / count_of(probes[0].bins, "sweeps")
        spurious = np.trace(covariance) * ratio + covariance.sum()

        def spread(shifts: Real, error: Real) -> Real:
            variance = np.einsum("a...,ab,b...->...", shifts, covariance, shifts)
            return np.sqrt(np.maximum(variance - spurious * error**2, _LEAST_KEPT * variance))

        errors = {}
        for name in final.samples:
            shifts, error = np.array([probe[name] - final[name] for probe in probes]), final.error(name)
            errors[name] = spread(shifts.real, error.real)
            if np.iscomplexobj(shifts):
                errors[name] = errors[name] + 1j * spread(shifts.imag, error.imag)
        scale = self._scale_factor(final, float(errors["filling"]))
        return {name: scale * error for name, error in errors.items()}

    def _scale_factor(self, final: Estimate, bath_error: float) -> float:
        """At fixed filling the right density is known, so a miss by over two errors shows that they are too small.

        That happens where the loop is slow or spirals, at strong coupling and low temperature.
        """
        filling = self.settings.model.filling
        if filling is None or not self.state.is_converged or bath_error < _NO_NOISE**0.5:
            return 1.0
        needed = ((final["filling"] - filling) / 2) ** 2 - final.error("filling") ** 2
        return float(np.clip(needed / bath_error**2, 1, _LARGEST_SCALE**2) ** 0.5)

    def _covariance(self, jacobian: Real) -> Real:
        """The covariance of the final Σ's deviation, in units of the modes, after the iterations that were run."""
        mixing, unit = self.settings.loop.mixing, np.eye(len(jacobian))
        step = (1 - mixing) * unit + mixing * jacobian
        step *= min(1, _SLOWEST / (np.abs(np.linalg.eigvals(step)).max() + 1e-300))
        effects = [mixing * np.linalg.matrix_power(step, age) for age in range(len(self.state.history))]
        if self.state.averaged == 2:
            effects = [(effect + later) / 2 for effect, later in zip(effects, [0 * unit, *effects], strict=False)]
        return np.sum([effect @ effect.T for effect in effects], axis=0)


def _as_vectors(changes: Complex, final: Estimate) -> Real:
    """Changes of Σ as real vectors, weighted by what they do to G."""
    weighted = (changes * np.abs(final["g_omega"]) ** 2).reshape(len(changes), -1)
    return np.hstack([weighted.real, weighted.imag])
