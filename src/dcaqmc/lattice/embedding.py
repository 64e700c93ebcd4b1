"""The cluster in its host: coarse-graining and cluster exclusion."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.levels import cell_levels
from dcaqmc.lattice.propagator import propagator_of
from dcaqmc.parameters.settings import Settings


class Embedding:
    """A cluster in the lattice, or alone. Functions of K and z are arrays [K, z].

    `width` is the least distance from the real axis at which z − Σ will be asked for: πT in the loop.
    """

    def __init__(self, settings: Settings, width: float | None = None) -> None:
        self.band = Band.of(settings.model)
        self.propagator = propagator_of(settings.model)
        self.cluster = Cluster(settings.cluster.vectors)
        self.is_isolated = settings.cluster.embedding == "none"
        if self.is_isolated:
            energies = self.band.energy(self.cluster.momenta[self.cluster.wedge])
            self.levels = [(np.array([energy]), np.ones(1)) for energy in energies]
        else:
            self.levels = cell_levels(self.band, self.cluster, width or np.pi / settings.model.beta)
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
        rows = []
        for (energies, weights), argument in zip(self.levels, arguments, strict=True):
            distance = argument.real[:, None] - energies
            inverse = 1 / (distance**2 + argument.imag[:, None] ** 2)
            rows.append((distance * inverse) @ weights - 1j * argument.imag * (inverse @ weights))
        return np.array(rows)

    def particle_hole_partners(self) -> np.ndarray | None:
        """The cell K + (π, π, …) of each K, if its levels are those of K reversed; otherwise None."""
        partners = self.cluster.sums[self.cluster.corner]
        if self.band.tprime:
            return None
        z = np.array([0.3j + 0.2, 1j]) * (self.band.reach + 1e-3) * 4
        empty = np.zeros((self.cluster.size, 2), dtype=complex)
        mirrored = -self.coarse_grain(-z.conj(), empty)[partners].conj()
        return partners if np.allclose(self.coarse_grain(z, empty), mirrored, rtol=1e-7, atol=0) else None
