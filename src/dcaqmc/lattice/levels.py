"""Each cell's density of states as a short list of levels: (Nc/N) Σ_k̃ f(ε_{K+k̃}) = Σ_j w_j f(ε_j).

The self-energy is constant in a cell, so the k sum is needed only once. All weights are positive, which keeps
the coarse-grained Green function causal.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal

from dcaqmc.arrays import Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.cells import Cell
from dcaqmc.lattice.cluster import Cluster

# An n-point Gauss rule converges as exp(−4nδ/(speed × length)) for a pole at δ from the real axis. In more
# dimensions the errors along a surface of constant energy largely cancel, so fewer points do.
_POINTS_PER_WIDTH = {1: 4.5, 2: 2.4, 3: 1.7}
_BINS_PER_WIDTH = 24
_LEVELS_PER_WIDTH = 9

Levels = tuple[Real, Real]


def point_density(band: Band, width: float) -> float:
    """Points per unit of k that integrate 1/(z − ε_k) to better than 1e-5 where Im z ≥ `width`."""
    return _POINTS_PER_WIDTH[band.dimension] * band.speed / width


def interplanar_cosines(band: Band, width: float) -> Real:
    """cos kz at equally weighted points that do the same for the sum over kz."""
    count = math.ceil(40 * abs(band.tperp) / width) + 4 if band.tperp else 1
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)


def cell_levels(band: Band, cluster: Cluster, width: float) -> list[Levels]:
    """Energies and weights for each momentum of `cluster.wedge`, good where Im z ≥ `width`."""
    cell = Cell(cluster)
    return [
        _gauss_rule(*_histogram(_energies(band, cluster, cell, momentum, width), band.reach, width), width)
        for momentum in cluster.wedge
    ]


def _energies(band: Band, cluster: Cluster, cell: Cell, momentum: int, width: float) -> Iterator[Levels]:
    fixed = cluster.images[:, momentum] == momentum
    symmetry = [operation for operation, keeps in zip(cluster.operations, fixed, strict=True) if keeps]
    cosines = interplanar_cosines(band, width)
    for offsets, weights in cell.quadrature(point_density(band, width), symmetry):
        k = cluster.momenta[momentum] + offsets
        planar, interplanar = band.energy(k), band.interplanar(k)
        for cosine in cosines:
            yield planar + interplanar * cosine, weights / len(cosines)


def _histogram(chunks: Iterator[Levels], reach: float, width: float) -> Levels:
    """Two levels per narrow bin of energy, which keep the bin's weight, mean and variance."""
    spacing = width / _BINS_PER_WIDTH
    half = math.ceil(reach / spacing) + 1
    moments = np.zeros((3, 2 * half + 1))
    for energies, weights in chunks:
        nearest = np.rint(energies / spacing)
        offsets, bins = energies - nearest * spacing, nearest.astype(np.int64) + half
        for power in range(3):
            moments[power] += np.bincount(bins, weights, minlength=2 * half + 1)
            weights = weights * offsets
    filled = np.flatnonzero(moments[0])
    weight, first, second = moments[:, filled]
    spread = np.sqrt(np.maximum(second / weight - (first / weight) ** 2, 0))
    mean = (filled - half) * spacing + first / weight
    return np.concatenate([mean - spread, mean + spread]), np.concatenate([weight, weight]) / 2


def _gauss_rule(energies: Real, weights: Real, width: float) -> Levels:
    """The Gauss rule of a discrete measure, from its Lanczos recursion (Golub and Welsch)."""
    count = math.ceil(_LEVELS_PER_WIDTH * np.ptp(energies) / 2 / width) + 6
    if len(energies) <= 2 * count:
        return energies, weights / weights.sum()
    diagonal, couplings = np.zeros(count), np.zeros(count + 1)
    previous, vector = np.zeros_like(weights), np.sqrt(weights / weights.sum())
    for step in range(count):
        diagonal[step] = vector**2 @ energies
        residual = (energies - diagonal[step]) * vector - couplings[step] * previous
        couplings[step + 1] = np.linalg.norm(residual)
        previous, vector = vector, residual / couplings[step + 1]
    nodes, vectors = eigh_tridiagonal(diagonal, couplings[1:-1])
    return nodes, vectors[0] ** 2
