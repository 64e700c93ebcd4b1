"""The cluster in its host: coarse-graining and cluster exclusion."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.levels import cell_levels
from dcaqmc.parameters.settings import Settings


class Embedding:
    """A cluster in the lattice, or alone. Functions of K and z are arrays [K, z].

    `width` is the least distance from the real axis at which z − Σ will be asked for: πT in the loop.
    """

    def __init__(self, settings: Settings, width: float | None = None) -> None:
        self.band = Band.of(settings.model)
        self.cluster = Cluster(settings.cluster.vectors)
        self.is_isolated = settings.cluster.embedding == "none"
        if self.is_isolated:
            energies = self.band.energy(self.cluster.momenta[self.cluster.wedge])
            self.levels = [(np.array([energy]), np.ones(1)) for energy in energies]
        else:
            self.levels = cell_levels(self.band, self.cluster, width or np.pi / settings.model.beta)
        self.mean_energy: Real = np.array([w @ energies for energies, w in self.levels])[self.cluster.classes]

    def coarse_grain(self, z: Complex, sigma: Complex) -> Complex:
        """Ḡ(K, z) = (Nc/N) Σ_k̃ 1/(z − ε_{K+k̃} − Σ(K, z)), where z includes μ."""
        rows = []
        for (energies, weights), shifted in zip(self.levels, z - sigma[self.cluster.wedge], strict=True):
            distance = shifted.real[:, None] - energies
            inverse = 1 / (distance**2 + shifted.imag[:, None] ** 2)
            rows.append((distance * inverse) @ weights - 1j * shifted.imag * (inverse @ weights))
        return np.array(rows)[self.cluster.classes]

    def particle_hole_partners(self) -> np.ndarray | None:
        """The cell K + (π, π, …) of each K, if its levels are those of K reversed; otherwise None."""
        partners = self.cluster.sums[self.cluster.corner]
        if self.band.tprime:
            return None
        z = np.array([0.3j + 0.2, 1j]) * (self.band.reach + 1e-3) * 4
        empty = np.zeros((self.cluster.size, 2), dtype=complex)
        mirrored = -self.coarse_grain(-z.conj(), empty)[partners].conj()
        return partners if np.allclose(self.coarse_grain(z, empty), mirrored, rtol=1e-7, atol=0) else None
