"""The real-frequency self-energy: the Σ(K, z) whose coarse-grained Green function is a given Ḡ(K, z).

Far above the real axis the root is unique, Σ ≈ z + μ − ε̄_K − 1/Ḡ. Newton's method follows it from there
down to z = ω + iη, never leaving Im Σ ≤ 0, which selects the causal branch. A Ḡ from maximum entropy need not
have a causal root at every frequency: there the search ends at a nearby causal value, and says so.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.embedding import Embedding
from dcaqmc.maxent.kramers_kronig import hilbert_matrix

TOLERANCE = 1e-3  # the relative mismatch in Ḡ beyond which a root has failed
_CONVERGED = 1e-7
_ON_THE_WAY = 1e-3
_HEIGHT_RATIO = 2.5
_STEPS = 30
_ANCHORED = 5  # in units of the first Matsubara frequency


@dataclass(frozen=True)
class Roots:
    """`sigma[K, ω]` at ω + iη, with `mismatch` = |Ḡ[Σ] − Ḡ|/|Ḡ| and `slope` = d(1/Ḡ)/dΣ."""

    sigma: Complex
    mismatch: Real
    slope: Complex
    green: Complex

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.mismatch > TOLERANCE

    def nearby(self, green: Complex) -> Complex:
        """The causal Σ[..., K, ω] of other Ḡ[..., K, ω], to first order in the difference."""
        return _causal(self.sigma + (1 / green - 1 / self.green) / self.slope)


def find_self_energy(embedding: Embedding, mu: float, omega: Real, spectra: Real, broadening: float) -> Roots:
    """Solve Ḡ(K, z) = (Nc/N) Σ_k̃ G(K + k̃, z; Σ) at z = ω + iη, for `spectra[K, ω]` of unit weight.

    η is `broadening`, which must be at least the `width` that `embedding` was made for.
    """
    top = max(float(np.ptp(omega)) / 2, broadening)
    heights = np.geomspace(top, broadening, math.ceil(math.log(top / broadening, _HEIGHT_RATIO)) + 1)
    # 1/Ḡ + Σ is the inverse bath, which changes slowly with z; from it comes each first guess.
    z = omega + 1j * top
    bath = 1 / embedding.coarse_grain(z + mu, np.zeros(spectra.shape, dtype=complex)) - z
    for height in heights:
        z = omega + 1j * height
        green = spectra @ hilbert_matrix(omega, z)
        goal = _CONVERGED if height == heights[-1] else _ON_THE_WAY
        roots = _newton(embedding, z + mu, green, _causal(z + bath - 1 / green), goal)
        bath = 1 / green + roots.sigma - z
    return roots


def anchored(roots: Roots, embedding: Embedding, mu: float, z: Complex, measured: Complex, frequency: float) -> Roots:
    """Near ω = 0, prefer a root that lies closer to the Σ[K, 1] that was `measured` at i × `frequency`.

    In a hybridisation gap Ḡ is small both for a small and for a huge Σ, and the way down can end on either root.
    """
    guess = _causal(measured.real + measured.imag / frequency * z)
    other = _newton(embedding, z + mu, roots.green, guess.copy(), _CONVERGED)
    closer = np.abs(other.sigma - guess) < np.abs(roots.sigma - guess) / 2
    take = closer & (np.abs(z.real) < _ANCHORED * frequency) & (roots.failed | ~other.failed)
    sigma, mismatch, slope = (
        np.where(take, getattr(other, name), getattr(roots, name)) for name in ("sigma", "mismatch", "slope")
    )
    return Roots(sigma, mismatch, slope, roots.green)


def _causal(sigma: Complex) -> Complex:
    return sigma.real + 1j * np.minimum(sigma.imag, 0)


def _newton(embedding: Embedding, z: Complex, green: Complex, sigma: Complex, goal: float) -> Roots:
    """Solve 1/Ḡ[Σ] = 1/Ḡ, which is nearly linear in Σ. A step that gains nothing is shortened."""

    def residual(trial: Complex, columns: np.ndarray | slice) -> Complex:
        return 1 / embedding.coarse_grain(z[columns], trial) - 1 / green[:, columns]

    def slope(columns: np.ndarray | slice) -> Complex:
        step = 1e-5 * (z[columns].imag - sigma[:, columns].imag)
        return (residual(sigma[:, columns] + step, columns) - excess[:, columns]) / step

    everywhere = slice(None)
    excess, length = residual(sigma, everywhere), np.ones(sigma.shape)
    for _ in range(_STEPS):
        active = np.flatnonzero(((np.abs(excess * green) > goal) & (length > 1e-3)).any(axis=0))
        if not active.size:
            break
        trial = _causal(sigma[:, active] - length[:, active] * excess[:, active] / slope(active))
        new = residual(trial, active)
        better = np.abs(new) < 0.999 * np.abs(excess[:, active])
        sigma[:, active] = np.where(better, trial, sigma[:, active])
        excess[:, active] = np.where(better, new, excess[:, active])
        length[:, active] = np.where(better, np.minimum(2 * length[:, active], 1), length[:, active] / 4)
    return Roots(sigma, np.abs(excess / (excess + 1 / green)), slope(everywhere), green)
