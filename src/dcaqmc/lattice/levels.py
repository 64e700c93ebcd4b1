"""Each cell's density of states as a short list of levels: (Nc/N) Σ_k̃ f(ε_{K+k̃}) = Σ_j w_j f(ε_j).

The self-energy is constant in a cell, so the k sum is needed only once. All weights are positive, which keeps
the coarse-grained Green function causal.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal

from dcaqmc.arrays import Integer, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.cells import Cell
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.slabs import Slabs
from dcaqmc.lattice.table_band import AnyBand

# An n-point Gauss rule converges as exp(−4nδ/(speed × length)) for a pole at δ from the real axis. In more
# dimensions the errors along a surface of constant energy largely cancel, so fewer points do.
_POINTS_PER_WIDTH = {1: 4.5, 2: 2.4, 3: 1.7}
_BINS_PER_WIDTH = 24
_LEVELS_PER_WIDTH = 9
_MOST_POINTS = 4e6
_FEW_SLABS = 1e4  # in (speed/width)² for each operation of the point group
FEW_LEVELS = 256
_COST_OF_LEVEL = 2000
_COST_OF_AXIS, _COST_OF_SUM = 1.5, 1  # for a point of a simplex
_COST_OF_CELL, _COST_OF_TETRAHEDRON, _COST_IN_SLAB = 5e5, 300, 0.25

Levels = tuple[Real, Real]


def point_density(band: AnyBand, width: float) -> float:
    """Points per unit of k that integrate 1/(z − ε_k) to better than 1e-5 where Im z ≥ `width`."""
    is_bound_loose = band.dimension == 3 and not isinstance(band, Band)  # a table's `speed` is, by about two
    return _POINTS_PER_WIDTH[band.dimension] * band.speed / width / (1 + is_bound_loose)


def cell_levels(band: AnyBand, cluster: Cluster, width: float) -> list[Levels]:
    """Energies and weights for each momentum of `cluster.wedge`, good where Im z ≥ `width`."""
    cell, spacing = Cell(cluster), width / _BINS_PER_WIDTH
    bound = band.reach if isinstance(band, Band) else np.abs(band.table.bonds).sum()
    half = math.ceil(bound / spacing) + 1
    by_slabs, levels = _is_by_slabs(band, cluster, cell, width), []
    for centre, symmetry in centres_of(cluster):
        if by_slabs and isinstance(band, Band):
            moments = Slabs(band, cell, centre, symmetry, _resolved(band, cluster, width)).moments(spacing, half)
        else:
            moments = _moments(_energies(band, cell, centre, symmetry, width), spacing, half)
        energies, weights = compressed(*_two_per_bin(moments, spacing, half), width)
        levels.append((energies + band.centre, weights))
    return levels


def cost_of_levels(band: AnyBand, cluster: Cluster, width: float) -> float:
    """Roughly the time of `cell_levels`, in units of that of one cosine in NumPy. A few cells stand for all."""
    cell, centres, costs = Cell(cluster), centres_of(cluster), []
    by_slabs = _is_by_slabs(band, cluster, cell, width)
    for centre, symmetry in centres[:: math.ceil(len(centres) / 8)]:
        count = _level_count(np.ptp(band.energy(centre + np.vstack([cell.vertices, 0 * centre]))), width)
        if by_slabs and isinstance(band, Band):
            resolved = _resolved(band, cluster, width)
            finer = max(1, band.speed / resolved / 300)  # counting them all would be a good part of the work
            tetrahedra, points = Slabs(band, cell, centre, symmetry, finer * resolved).size()
            cost = _COST_OF_CELL + _COST_OF_TETRAHEDRON * tetrahedra * finer**1.5 + _COST_IN_SLAB * points * finer**2
        else:
            points = cell.size(point_density(band, width), symmetry)
            each = _COST_OF_AXIS * band.dimension + _COST_OF_SUM * len(band.planes(width))
            each += 0 if isinstance(band, Band) else len(band.planes(width)) * (20 + len(band.table.cells) / 8)
            cost = each * points
        costs.append(cost + _COST_OF_LEVEL * count)
    return float(np.mean(costs)) * len(centres)


def centres_of(cluster: Cluster) -> list[tuple[Real, list[Integer]]]:
    """Each momentum of the wedge, with the operations that leave it in place."""
    return [
        (
            cluster.momenta[momentum],
            list(itertools.compress(cluster.operations, cluster.images[:, momentum] == momentum)),
        )
        for momentum in cluster.wedge
    ]


def _is_by_slabs(band: AnyBand, cluster: Cluster, cell: Cell, width: float) -> bool:
    """Simplices serve any dimension and are the more exact when hot, but in three they soon take too many points."""
    if not isinstance(band, Band) or (band.dimension < 3 and not band.tperp):
        return False
    points = cell.size(point_density(band, width), cluster.operations) * cluster.size
    return points * len(band.planes(width)) > _MOST_POINTS


def _resolved(band: Band, cluster: Cluster, width: float) -> float:
    """The width that slabs are made for. The errors of a few slabs cancel less than those of many, so they get more."""
    return float(np.clip(band.speed / (_FEW_SLABS * len(cluster.operations)) ** 0.5, width / 2, width))


def _energies(band: AnyBand, cell: Cell, centre: Real, symmetry: list[Integer], width: float) -> Iterator[Levels]:
    planes = len(band.planes(width))
    for offsets, weights in cell.quadrature(point_density(band, width), symmetry):
        for energies in band.energies(centre + offsets, width):
            yield energies - band.centre, weights / planes


def _moments(chunks: Iterator[Levels], spacing: float, half: int) -> Real:
    """[power, bin]: sums of 1, x and x² in narrow bins of energy, where x is the distance from the bin's centre."""
    moments = np.zeros((3, 2 * half + 1))
    for energies, weights in chunks:
        nearest = np.rint(energies / spacing)
        offsets, bins = energies - nearest * spacing, nearest.astype(np.int64) + half
        for power in range(3):
            moments[power] += np.bincount(bins, weights, minlength=2 * half + 1)
            weights = weights * offsets
    return moments


def _two_per_bin(moments: Real, spacing: float, half: int) -> Levels:
    """Levels that keep each bin's weight, mean and variance."""
    filled = np.flatnonzero(moments[0])
    weight, first, second = moments[:, filled]
    spread = np.sqrt(np.maximum(second / weight - (first / weight) ** 2, 0))
    mean = (filled - half) * spacing + first / weight
    return np.concatenate([mean - spread, mean + spread]), np.concatenate([weight, weight]) / 2


def compressed(energies: Real, weights: Real, width: float) -> Levels:
    """Fewer levels that are as good where Im z ≥ `width`. Many are found range by range, in a time linear in them."""
    count = _level_count(np.ptp(energies), width)
    if count <= FEW_LEVELS:
        return _gauss_rule(energies, weights, width)
    order = np.argsort(energies)
    edges = np.linspace(energies.min(), energies.max(), 3 * count // FEW_LEVELS + 1)[1:-1]
    parts = [part for part in np.split(order, np.searchsorted(energies[order], edges)) if len(part)]
    nodes, shares = zip(*(_gauss_rule(energies[part], weights[part], width) for part in parts), strict=True)
    totals = [share * weights[part].sum() for share, part in zip(shares, parts, strict=True)]
    return np.concatenate(nodes), np.concatenate(totals) / weights.sum()


def _level_count(span: float, width: float) -> int:
    return math.ceil(_LEVELS_PER_WIDTH * span / 2 / width) + 6


def _gauss_rule(energies: Real, weights: Real, width: float) -> Levels:
    """The Gauss rule of a discrete measure, from its Lanczos recursion (Golub and Welsch)."""
    count = _level_count(np.ptp(energies), width)
    if len(energies) <= 2 * count:
        return energies, weights / weights.sum()
    diagonal, couplings = np.zeros(count), np.zeros(count + 1)
    previous, vector = np.zeros_like(weights), np.sqrt(weights / weights.sum())
    for step in range(count):
        diagonal[step] = vector**2 @ energies
        residual = (energies - diagonal[step]) * vector - couplings[step] * previous
        couplings[step + 1] = math.sqrt(residual @ residual)
        previous, vector = vector, residual / couplings[step + 1]
    nodes, vectors = eigh_tridiagonal(diagonal, couplings[1:-1])
    return nodes, vectors[0] ** 2
