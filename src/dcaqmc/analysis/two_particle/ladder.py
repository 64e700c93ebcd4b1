"""The coarse-grained Bethe-Salpeter equation of one channel and transfer, within one symmetry sector.

With D = 1/χ̄⁰ − 1/χ⁰, the paper's 1/χ̄ = 1/χ − 1/χ⁰ + 1/χ̄⁰ is χ̄ = (1 + χD)⁻¹χ. That needs no inverse of the
cluster's χ, so it stays regular where the irreducible vertex diverges.

Functions with f(−ω) = f(ω)* are written as real vectors (Re f, Im f) over ω > 0, which makes every matrix real.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import ArpackError, eigs

from dcaqmc.arrays import Complex, Real

_LARGEST_DENSE = 150


@dataclass(frozen=True)
class Sector:
    """Orthonormal bases [K, member] for the real and for the imaginary part, at each of `window` frequencies."""

    bases: tuple[Real, Real]
    window: int

    @property
    def size(self) -> int:
        return self.window * sum(basis.shape[1] for basis in self.bases)

    def vector(self, values: Complex) -> Real:
        parts = values[:, : self.window].real, values[:, : self.window].imag
        return np.concatenate([(basis.T @ part).ravel() for basis, part in zip(self.bases, parts, strict=True)])

    def function(self, vector: Real) -> Complex:
        real, imaginary = (
            part.reshape(-1, self.window) for part in np.split(vector, [self.bases[0].shape[1] * self.window])
        )
        return np.asarray(self.bases[0] @ real + 1j * (self.bases[1] @ imaginary), dtype=complex)

    def matrix(self, values: Complex) -> Real:
        """From values[K, ω > 0, K′, ω′], whose own window may be wider."""
        middle, window = values.shape[1], self.window
        same, opposite = (
            values[:, :window, :, middle : middle + window],
            values[:, :window, :, middle - 1 :: -1][..., :window],
        )
        even, odd = same + opposite, same - opposite
        parts = ((even.real, -odd.imag), (even.imag, odd.real))
        return np.block([[self._project(parts[a][b], a, b) for b in (0, 1)] for a in (0, 1)])

    def diagonal(self, values: Complex) -> Real:
        """The matrix that multiplies by values[K, ω]."""
        values, unit = values[:, : self.window], np.eye(self.window)
        parts, blocks = ((values.real, -values.imag), (values.imag, values.real)), [[], []]  # type: ignore[var-annotated]
        for a, b in np.ndindex(2, 2):
            small = np.einsum("ka,kn,kb->anb", self.bases[a], parts[a][b], self.bases[b])
            shape = self.bases[a].shape[1] * self.window, self.bases[b].shape[1] * self.window
            blocks[a].append((small[..., None] * unit[:, None, :]).reshape(shape))
        return np.block(blocks)

    def _project(self, part: Real, a: int, b: int) -> Real:
        left, right = self.bases[a], self.bases[b]
        small = np.tensordot(np.tensordot(left, part, (0, 0)), right, (2, 0)).transpose(0, 1, 3, 2)
        return small.reshape(left.shape[1] * self.window, right.shape[1] * self.window)


@dataclass(frozen=True)
class Ladder:
    """`chi` is the cluster's function in the sector; the bubbles [K, ω] are the cluster's and the lattice's."""

    sector: Sector
    chi: Real
    cluster_bubble: Complex
    bubble: Complex

    @cached_property
    def _excess(self) -> Real:
        return self.sector.diagonal(1 / self.bubble - 1 / self.cluster_bubble)

    @cached_property
    def _feedback(self) -> Real:
        return -self.chi @ self._excess

    def response(self, left: Complex, right: Complex) -> float:
        """Σ left(k) [χ̄ − χ̄⁰](k, k′) right(k′), over both signs of the frequencies."""
        window, sector = self.sector.window, self.sector
        source = self.chi @ sector.vector(right)
        full = sector.vector(left.conj()) @ np.linalg.solve(np.eye(len(source)) - self._feedback, source)
        return 2 * float(full - (left * self.bubble * right)[:, :window].real.sum())

    def is_stable(self) -> bool:
        return is_stable(self._feedback)

    def kernel(self, interaction: float, weight: float, tail: float) -> Real:
        """Γχ̄⁰, with Γ = 1/χ⁰ − 1/χ, and with one more row and column for all frequencies beyond the window.

        There Γ is the bare `interaction` × `weight` (T/Nc), and the bubble sums to `tail`. The inverse of a
        truncated χ has those frequencies' ladder folded into it, which is taken out again.
        """
        sector = self.sector
        bubble, uniform = sector.diagonal(self.bubble), sector.vector(np.ones_like(self.bubble))
        inside = np.eye(sector.size) - np.linalg.solve(self.chi, bubble) - self._excess @ bubble
        outside = 2 * interaction * weight * uniform @ bubble
        inside -= np.outer(uniform, outside) * interaction * tail / (1 - interaction * tail)
        corner = interaction * tail * bool(np.abs(uniform).max() > 1e-9)
        return np.block([[inside, corner * uniform[:, None]], [outside, corner]])

    def leading_mode(self, kernel: Real) -> tuple[float, Complex]:
        """The eigenvalue of the kernel that marks the nearest instability, and its eigenvector [K, ω]."""
        values, vectors = np.linalg.eig(kernel)
        index = leading(values, self._feedback)
        vector = vectors[:-1, index]
        vector = (vector * vector[np.abs(vector).argmax()].conj()).real
        function = self.sector.function(vector)
        largest = function.flat[np.abs(function).argmax()]
        scale = abs(largest) * np.sign(largest.real if abs(largest.real) > abs(largest.imag) else largest.imag)
        return float(values[index].real), function / (scale or 1)


def is_stable(feedback: np.ndarray) -> bool:
    """χ̄ diverges when an eigenvalue of the feedback −χD reaches 1. They all start from 0, in the isolated cluster."""
    if np.linalg.norm(feedback) < 1:
        return True
    if len(feedback) > _LARGEST_DENSE:
        try:
            start = np.random.default_rng(0).random(len(feedback))
            return bool(eigs(feedback, 1, which="LR", v0=start, tol=1e-6)[0].real.max() < 1)
        except ArpackError:
            pass
    return not _unstable_modes(feedback)


def leading(eigenvalues: np.ndarray, feedback: np.ndarray) -> int:
    """Which of a kernel's. Some come down from +∞ where Γ diverges; those are no instability, and are passed over."""
    order, below = np.argsort(eigenvalues.real), int((eigenvalues.real < 1).sum())
    return int(order[min(below - 1 + _unstable_modes(feedback), len(order) - 1)])


def _unstable_modes(feedback: np.ndarray) -> int:
    return 0 if np.linalg.norm(feedback) < 1 else int((np.linalg.eigvals(feedback).real >= 1).sum())
