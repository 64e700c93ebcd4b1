"""The Fermi surface as the ridges of |∇n(k)|."""

import numpy as np
from scipy.ndimage import map_coordinates

from dcaqmc.arrays import Real

LOWEST_RIDGE = 0.2  # as a share of the highest
_FLAT = 1e-6


def ridge_points(axis: Real, occupation: Real, gradient: Real, axes: Real | None = None) -> tuple[Real, Real]:
    """The momenta[point, dimension] where |∇n| is largest along the direction of ∇n, and |∇n| there.

    `occupation` and `gradient` are n and |∇n| on a periodic mesh with the points `axis`. A mesh point is kept
    if |∇n| is lower one step to either side, and is then moved to the top of the parabola through the three.
    `axes` are the primitive vectors of an oblique lattice.
    """
    normal = np.array([np.roll(occupation, -1, each) - np.roll(occupation, 1, each) for each in range(occupation.ndim)])
    normal = normal if axes is None else np.tensordot(axes @ axes.T, normal, 1)
    length = np.linalg.norm(normal, axis=0)
    steep = (gradient > max(LOWEST_RIDGE * gradient.max(), _FLAT)) & (length > 1e-12)
    places, normal, middle = np.argwhere(steep).T, normal[:, steep] / length[steep], gradient[steep]
    behind, ahead = (map_coordinates(gradient, places + side * normal, mode="grid-wrap") for side in (-1, 1))
    fall = 2 * middle - behind - ahead
    top = (fall > 1e-9 * middle) & (middle - np.maximum(behind, ahead) > -1e-9 * middle)
    shift = (ahead - behind)[top] / (2 * fall[top])
    momenta = axis[0] + (axis[1] - axis[0]) * (places[:, top] + shift * normal[:, top])
    return (momenta.T + np.pi) % (2 * np.pi) - np.pi, middle[top] + shift**2 * fall[top] / 2
