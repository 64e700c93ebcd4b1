"""From a spectrum to its Green function above the real axis, and back."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.maxent.grid import quadrature_weights


def hilbert_matrix(omega: Real, z: Complex) -> Complex:
    """M[ω, z], such that G(z) = ∫ dω A(ω)/(z − ω) = A @ M for Im z > 0.

    It is exact for an A that is linear between its frequencies and zero outside, at any height of z.
    """
    steps, distance = np.diff(omega)[:, None], z - omega[:, None]
    logarithm = np.log(distance[:-1] / distance[1:])
    upper = distance[:-1] / steps * logarithm - 1
    matrix = np.zeros((len(omega), len(z)), dtype=complex)
    matrix[1:] += upper
    matrix[:-1] += logarithm - upper
    return matrix


def hilbert_to_real_axis(omega: Real, height: float | None) -> Complex:
    """Return the `hilbert_matrix` for z = ω + i `height`, or for just above the real axis."""
    return hilbert_matrix(omega, np.add(omega, 1j * (height or 1e-6 * np.diff(omega).min())))


def binned_spectrum(omega: Real, green: Complex) -> Real:
    """−Im G[..., ω]/π averaged over each frequency's bin, so that a peak narrower than that keeps its weight.

    u = 1/G is smooth at a peak, and is taken as linear: ∫ dω/u = Δω ln(u₁/u₀)/(u₁ − u₀) over each half bin.
    """
    inverse = 1 / green
    edges, integral = (inverse[..., 1:] + inverse[..., :-1]) / 2, np.zeros(green.shape)
    for side in (np.s_[..., :-1], np.s_[..., 1:]):
        change = edges * green[side] - 1
        factor = np.divide(np.log1p(change), change, out=np.ones_like(change), where=np.abs(change) > 1e-7)
        integral[side] -= (green[side] * factor).imag * np.diff(omega) / 2
    return integral / (np.pi * quadrature_weights(omega))
