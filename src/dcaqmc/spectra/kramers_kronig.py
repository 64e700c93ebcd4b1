"""From a spectrum to its Green function above the real axis."""

import numpy as np

from dcaqmc.arrays import Complex, Real


def hilbert_matrix(omega: Real, z: Complex) -> Complex:
    """M[ω, z], such that G(z) = ∫ dω A(ω)/(z − ω) = A @ M for Im z > 0.

    It is exact for an A that is linear between its frequencies and zero outside, however near z is to the axis.
    """
    steps, distance = np.diff(omega)[:, None], z - omega[:, None]
    logarithm = np.log(distance[:-1] / distance[1:])
    upper = distance[:-1] / steps * logarithm - 1
    matrix = np.zeros((len(omega), len(z)), dtype=complex)
    matrix[1:] += upper
    matrix[:-1] += logarithm - upper
    return matrix
