"""The noise of the data as independent directions, each with a variance that can be trusted."""

from dataclasses import dataclass, replace

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.maxent.data import Data, TimeData
from dcaqmc.maxent.panels import PanelMatrix

RELATIVE_FLOOR = 1e-6  # no direction is trusted better than this share of the largest value


@dataclass(frozen=True)
class Noise:
    """The covariance Dᵀ diag(variances) D + floor² 1, where D = `directions`, or 1 if that is None.

    The floor keeps exact symmetries and exact data from weighing infinitely, and absorbs systematic errors.
    `points` counts the directions, less those in which a symmetry makes both data and noise vanish.
    `constant_shape` is the direction of an unknown constant, along which the data say nothing of the spectrum.
    `hides_correlations` marks plain error bars in time, where the noise of neighbours is seldom independent.
    `error_scale` is the factor by which the data's own errors were shrunk to give the variances.
    """

    directions: Real | None
    variances: Real
    floor: float
    points: int
    constant_shape: Real | None = None
    hides_correlations: bool = False
    error_scale: float = 1.0

    def whiten(self, array: Real) -> Real:
        """Transform the first axis, that of the values, so that the noise is independent with variance 1."""
        if self.constant_shape is not None:
            array = array - np.multiply.outer(self.constant_shape, self.constant_in(array)[0])
        return self._scaled(array)

    def whiten_kernel(self, kernel: PanelMatrix) -> PanelMatrix:
        """Do the same to a kernel in factors. The blocks of the result have orthonormal columns."""
        if self.directions is not None:
            kernel = PanelMatrix(kernel.transposed_times(self.directions.T).T)
        scaled = kernel.divided_by(np.sqrt(self.variances + self.floor**2))
        if self.constant_shape is None:
            return scaled
        shape = scaled.condensed(self._scaled(self.constant_shape))
        return replace(scaled, core=scaled.core - np.outer(shape, shape @ scaled.core) / (shape @ shape))

    def constant_in(self, array: Real) -> tuple[Real, float]:
        """The constant that fits the first axis best, and its error. Both are 0 for data that have none."""
        if self.constant_shape is None:
            return np.zeros(array.shape[1:]), 0.0
        shape = self._scaled(self.constant_shape)
        return shape @ self._scaled(array) / (shape @ shape), float(1 / np.linalg.norm(shape))

    def _scaled(self, array: Real) -> Real:
        rotated = array if self.directions is None else self.directions @ array
        return (rotated.T / np.sqrt(self.variances + self.floor**2)).T

    def with_floor(self, floor: float) -> "Noise":
        """The same statistical noise over another floor."""
        return replace(self, floor=floor)


def noise_of(data: Data, kernel: PanelMatrix) -> Noise:
    """Diagonalise the covariance.

    One that was estimated from bins is first projected on the singular vectors of the kernel. They hold
    all of the signal, are far fewer than the values, and do not depend on the noise.
    """
    floor, shape = RELATIVE_FLOOR * data.largest, data.constant_shape
    if data.has_plain_errors:
        return Noise(
            None, data.covariance, floor, data.values.size - (shape is not None), shape, isinstance(data, TimeData)
        )
    if data.bins is None:
        variances, vectors = np.linalg.eigh(data.covariance)
    else:
        kernel = kernel.divided_by(np.ones(data.values.size))
        columns = kernel.core if shape is None else np.c_[kernel.core, kernel.condensed(shape)]
        left, singular, _ = np.linalg.svd(columns, full_matrices=False)
        basis = replace(kernel, core=left) @ np.eye(singular.size)[:, singular > 1e-9 * singular[0]]
        projected = data.covariance_of(basis)
        jitter = 1e-4 * floor**2 + 1e-14 * np.trace(projected)
        variances, vectors = np.linalg.eigh(banded_covariance(projected, data.bins, jitter))
        vectors = basis @ vectors
    variances = np.maximum(variances, 0)
    empty = (variances < 0.01 * floor**2) & (np.abs(vectors.T @ data.values) < 0.01 * floor)
    return Noise(vectors.T, variances, floor, int(np.count_nonzero(~empty)) - (shape is not None), shape)


def banded_covariance(sample: Real, bins: int, jitter: float) -> Real:
    """A covariance of full rank from the `sample` covariance of n bins, however few.

    Each component is regressed on the k ≤ n/3 before it: x_i = Σ_j φ_ij x_j + e_i, so that
    C = (1 − φ)⁻¹ diag(var e) (1 − φ)⁻ᵀ. With enough bins every correlation is kept. A regression fits
    part of the noise, so var e is raised by (n − 1)(n − 2) / (n − k − 2)(n − k − 3), which leaves χ²
    unbiased for Gaussian bins. `jitter` is added to the diagonal, to cope with exact dependences.
    """
    size = len(sample)
    sample = sample + jitter * np.eye(size)
    filters = np.eye(size)
    innovations = np.empty(size)
    for row in range(size):
        count = min(row, (bins - 1) // 3)
        before = slice(row - count, row)
        slopes = np.linalg.solve(sample[before, before], sample[before, row])
        filters[row, before] = -slopes
        bias = (bins - 1) * max(bins - 2, 1) / (max(bins - count - 2, 1) * max(bins - count - 3, 1))
        innovations[row] = bias * max(sample[row, row] - sample[row, before] @ slopes, jitter)
    factor = np.linalg.solve(filters, np.diag(np.sqrt(innovations)))
    return factor @ factor.T
