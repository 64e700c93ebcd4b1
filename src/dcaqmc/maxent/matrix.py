"""A matrix of spectra from ordinary continuations.

If F_ab(z) = ∫ dω ρ_ab(ω)/(z − ω) with a Hermitian ρ ≥ 0, then v†Fv has the positive spectrum v†ρv for every vector v.
The diagonal comes from v = e_a. With v = (e_a + φ e_b)/√2 the spectrum is A_φ = (ρ_aa + ρ_bb)/2 + Re φρ_ab, so that

    Re ρ_ab = (A₊₁ − A₋₁)/2,      Im ρ_ab = (A₋ᵢ − A₊ᵢ)/2.
"""

from typing import NamedTuple

import numpy as np

from dcaqmc.arrays import Complex, Real


class Projection(NamedTuple):
    """The vector v = (e_first + phase · e_second)/√2."""

    first: int
    second: int
    phase: complex

    @property
    def name(self) -> str:
        """The vector in words, with orbitals counted from 1."""
        sign = "+" if self.phase.real + self.phase.imag > 0 else "-"
        return f"({self.first + 1}) {sign} {'i' if self.phase.imag else ''}({self.second + 1})"

    def off_diagonal(self, matrix: np.ndarray) -> np.ndarray:
        """Return what the elements off the diagonal of F[row, column, …] add to v†Fv."""
        upper, lower = matrix[self.first, self.second], matrix[self.second, self.first]
        return (self.phase * upper + np.conj(self.phase) * lower) / 2

    def of(self, matrix: np.ndarray) -> np.ndarray:
        """Return v†Fv for F[row, column, …]."""
        return (matrix[self.first, self.first] + matrix[self.second, self.second]) / 2 + self.off_diagonal(matrix)


def spectral_matrix(diagonal: Real, projections: dict[Projection, Real]) -> Complex:
    """Return ρ[…, ω, a, b] from its diagonal [a, …, ω] and the spectra […, ω] of pairs of opposite projections.

    Separate fits need not give ρ ≥ 0. Where they do not, the negative eigenvalues of ρ_ab/√(ρ_aa ρ_bb) are dropped and
    its diagonal is scaled back to 1. So the matrix is causal, and its diagonal is the one that was given.
    """
    size = len(diagonal)
    matrix = np.zeros((*diagonal.shape[1:], size, size), complex)
    for (first, second, phase), spectrum in projections.items():
        matrix[..., first, second] += np.conj(phase) * spectrum / 2
        matrix[..., second, first] += phase * spectrum / 2
    roots = np.sqrt(np.maximum(np.moveaxis(diagonal, 0, -1), 1e-100))
    scales = roots[..., :, None] * roots[..., None, :]
    correlations = matrix / np.maximum(scales, np.abs(matrix)) + np.eye(size)
    weights, modes = np.linalg.eigh(correlations)
    modes = modes * np.sqrt(np.maximum(weights, 0))[..., None, :]
    modes /= np.linalg.norm(modes, axis=-1, keepdims=True)
    return scales * (modes @ modes.conj().swapaxes(-1, -2))
