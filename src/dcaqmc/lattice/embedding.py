"""The cluster in its host: coarse-graining and cluster exclusion."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.cluster import cluster_of
from dcaqmc.lattice.levels import FEW_LEVELS, Levels, cell_levels, compressed
from dcaqmc.lattice.propagator import propagator_of
from dcaqmc.parameters.settings import Settings

_COARSENING = 4
_CHUNK = 1 << 18


class Embedding:
    """A cluster in the lattice, or alone. Functions of K and z are arrays [K, z].

    `width` is the least distance from the real axis at which z − Σ will be asked for: πT in the loop.
    """

    def __init__(self, settings: Settings, width: float | None = None) -> None:
        self.band = Band.of(settings.model)
        self.propagator = propagator_of(settings.model)
        self.cluster = cluster_of(tuple(settings.cluster.vectors))
        self.is_isolated = settings.cluster.embedding == "none"
        self._width = width or np.pi / settings.model.beta
        if self.is_isolated:
            energies = self.band.energy(self.cluster.momenta[self.cluster.wedge])
            self.levels = [(np.array([energy]), np.ones(1)) for energy in energies]
        else:
            self.levels = cell_levels(self.band, self.cluster, self._width)
        self._ladders = [_ladder(levels, self._width) for levels in self.levels]
        self.mean_energy: Real = np.array([w @ energies for energies, w in self.levels])[self.cluster.classes]

    def coarse_grain(self, z: Complex, sigma: Complex) -> Complex:
        """Ḡ(K, z) = (Nc/N) Σ_k̃ G(K + k̃, z) of the correlated orbital, where z includes μ."""
        return self.orbitals(z, sigma)[0]

    def orbitals(self, z: Complex, sigma: Complex) -> list[Complex]:
        """The same for every orbital, the correlated one first."""
        greens = self.propagator.orbitals(self._resolvent, z, sigma[self.cluster.wedge])
        return [green[self.cluster.classes] for green in greens]

    def _resolvent(self, arguments: Complex) -> Complex:
        """The cell averages of 1/(w − ε_k), for w[class of K, z]."""
        rows = np.empty(arguments.shape, dtype=complex)
        for row, ladder, argument in zip(rows, self._ladders, arguments, strict=True):
            rungs = np.searchsorted(self._width * _COARSENING ** np.arange(1, len(ladder)), np.abs(argument.imag))
            for rung, levels in enumerate(ladder):
                places, step = np.flatnonzero(rungs == rung), max(1, _CHUNK // len(levels[0]))
                for start in range(0, len(places), step):
                    chunk = places[start : start + step]
                    row[chunk] = _summed(levels, argument[chunk])
        return rows

    def particle_hole_partners(self) -> np.ndarray | None:
        """The cell K + (π, π, …) of each K, if its levels are those of K reversed; otherwise None."""
        partners = self.cluster.sums[self.cluster.corner]
        if self.band.tprime:
            return None
        z = np.array([0.3j + 0.2, 1j]) * (self.band.reach + 1e-3) * 4
        empty = np.zeros((self.cluster.size, 2), dtype=complex)
        mirrored = -self.coarse_grain(-z.conj(), empty)[partners].conj()
        return partners if np.allclose(self.coarse_grain(z, empty), mirrored, rtol=1e-7, atol=0) else None


def _ladder(levels: Levels, width: float) -> list[Levels]:
    """Ever fewer levels, for ever greater distances from the real axis, where nearly all frequencies lie."""
    ladder = [levels]
    while len(levels[0]) > FEW_LEVELS and len(ladder[-1][0]) > FEW_LEVELS // 8:
        ladder.append(compressed(*ladder[-1], width * _COARSENING ** len(ladder)))
    return ladder


def _summed(levels: Levels, arguments: Complex) -> np.ndarray:
    energies, weights = levels
    distance = arguments.real[:, None] - energies
    inverse = 1 / (distance**2 + arguments.imag[:, None] ** 2)
    return (distance * inverse) @ weights - 1j * arguments.imag * (inverse @ weights)
