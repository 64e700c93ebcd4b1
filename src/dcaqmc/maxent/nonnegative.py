"""Least squares with no negative coefficient, by Lawson and Hanson's active set.

SciPy's `nnls` solves the normal equations in versions 1.13 and 1.14, and so fails on a kernel whose singular values
span twelve decades. `by_active_set` uses only orthogonal factors. It is slower, so it serves only the older SciPy.
"""

import numpy as np
import scipy
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from dcaqmc.arrays import Integer, Real

_INDEPENDENT = 1e-14  # the least share of a new column that must lie outside the span of the others


def least_nonnegative(matrix: Real, target: Real) -> Real:
    """The x ≥ 0 with the least |matrix · x − target|."""
    if np.lib.NumpyVersion(scipy.__version__) < "1.15.0":
        return by_active_set(matrix, target)
    return nnls(matrix, target, maxiter=100 * matrix.shape[1])[0]


def by_active_set(matrix: Real, target: Real) -> Real:
    solution, used = np.zeros(matrix.shape[1]), np.zeros(0, dtype=np.int64)
    outside, least = np.eye(len(matrix)), np.inf
    floors = _INDEPENDENT * np.linalg.norm(matrix, axis=0)
    while True:
        columns, residual = outside.T @ matrix, outside.T @ target
        lengths, misfit = np.linalg.norm(columns, axis=0), float(residual @ residual)
        lengths[used] = 0
        gains = residual @ columns / np.where(lengths > floors, lengths, np.inf)
        if misfit >= least or gains.max() <= 0:  # the misfit falls at every step, until rounding takes over
            return solution
        least = misfit
        used, outside = _descend(matrix, target, solution, np.append(used, gains.argmax()))


def _descend(matrix: Real, target: Real, solution: Real, used: Integer) -> tuple[Integer, Real]:
    """Move `solution` to the best one on the `used` columns, dropping each that reaches zero on the way.

    Returns the columns that stay, and a basis of what they do not span.
    """
    while used.size:
        basis, triangle = np.linalg.qr(matrix[:, used], mode="complete")
        best = solve_triangular(triangle[: used.size], basis[:, : used.size].T @ target, check_finite=False)
        if best.min() >= 0:
            solution[used] = best
            return used, basis[:, used.size :]
        now, falling = solution[used], np.flatnonzero(best < 0)
        shares = now[falling] / (now - best)[falling]
        solution[used] = np.maximum(now + shares.min() * (best - now), 0)
        solution[used[first := falling[shares.argmin()]]] = 0
        used = np.delete(used, first)
    return used, np.eye(len(matrix))
