"""The directions in which an iteration's noise moves the bath, and the baths that probe them."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.loop.host import Bath, Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import deviations
from dcaqmc.results.state import BathModes
from dcaqmc.tally import count_of

NO_NOISE = 1e-10
_DISPLACEMENT = 0.2  # of Im 1/𝒢: large against the noise, yet small enough to be linear
_DIFFERENCE = 0.02  # of ω − Im Σ: the step that differentiates the bath, well above the tolerance of μ
_FEWEST_CANDIDATES = 8


def bath_modes(host: Host, sigma: Complex, final: Estimate, settings: Settings) -> BathModes:
    """The leading modes in the bath that `sigma` makes. Much of the noise in Σ never reaches the bath."""
    noise = deviations(final.samples["sigma"]) * np.sqrt(count_of(final.bins, "sweeps") / settings.qmc.sweeps)
    vectors, density = _as_reals(noise * np.abs(final["g_omega"]) ** 2), deviations(final.samples["filling"])
    mixtures = np.zeros((0, len(noise)))
    if np.linalg.norm(density) > NO_NOISE:  # the part that goes with the density is kept whole, since it sets μ
        mixtures = density[None] / np.linalg.norm(density)
    mixtures = np.vstack([mixtures, _principal(vectors - mixtures.T @ (mixtures @ vectors))])
    candidates: Complex = np.tensordot(mixtures[: max(_FEWEST_CANDIDATES, 2 * settings.loop.probes)], noise, axes=1)
    mu, inverse = bath_changes(host, sigma, final.bath, candidates)
    chosen = _principal(as_vectors(inverse, final))[: settings.loop.probes]
    mu, inverse = chosen @ mu, np.tensordot(chosen, inverse, axes=1)
    room = _DISPLACEMENT * np.maximum((1 / final.bath.green).imag, host.grid.omega)
    return BathModes(mu, inverse, 1 / np.abs(inverse / room).max(axis=(1, 2)))


def from_sigma_modes(host: Host, sigma: Complex, modes: Complex) -> BathModes:
    """For a file that keeps modes of Σ, whose probes added each to Σ until it reached 0.15 (ω − Im Σ)."""
    gains = 0.15 / _relative_sizes(host, sigma, modes)
    mu, inverse = _differences(host, sigma, host.bath(sigma), modes, gains)
    return BathModes(mu, inverse, gains)


def probe_bath(host: Host, bath: Bath, modes: BathModes, index: int) -> Bath:
    gain = modes.gains[index]
    return host.symmetrised(bath.mu + gain * modes.mu[index], 1 / (1 / bath.green + gain * modes.inverse_bath[index]))


def bath_changes(host: Host, sigma: Complex, bath: Bath, changes: Complex) -> tuple[Real, Complex]:
    """What each change[K, ω] of `sigma` does to the μ and the 1/𝒢 of its `bath`, to first order."""
    steps = _DIFFERENCE / np.maximum(_relative_sizes(host, sigma, changes), NO_NOISE)
    return _differences(host, sigma, bath, changes, steps)


def as_vectors(changes: Complex, final: Estimate) -> Real:
    """Changes of 1/𝒢 as real vectors, weighted to be the relative changes that they make in G."""
    return _as_reals(changes * np.abs(final["g_omega"]))


def _differences(host: Host, sigma: Complex, bath: Bath, changes: Complex, steps: Real) -> tuple[Real, Complex]:
    mu, inverse = np.zeros(len(changes)), np.zeros_like(changes)
    for index, step in enumerate(steps):
        moved = host.bath(sigma + step * changes[index])
        mu[index], inverse[index] = (moved.mu - bath.mu) / step, (1 / moved.green - 1 / bath.green) / step
    return mu, inverse


def _relative_sizes(host: Host, sigma: Complex, changes: Complex) -> Real:
    return np.abs(changes / (host.grid.omega + np.abs(sigma.imag))).max(axis=(1, 2))


def _principal(vectors: Real) -> Real:
    """Orthonormal mixtures of the rows, the longest first, with signs that do not depend on the LAPACK."""
    variances, mixtures = np.linalg.eigh(vectors @ vectors.T)
    kept = mixtures.T[variances > max(NO_NOISE**2, 1e-4 * variances.max(initial=0))][::-1]
    return kept * np.sign(kept[:, :1] + 1e-300)


def _as_reals(values: Complex) -> Real:
    return np.hstack([values.real, values.imag]).reshape(len(values), 2 * values.shape[1] * values.shape[2])
