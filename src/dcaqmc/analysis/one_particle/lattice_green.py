"""The lattice Green function at chosen momenta, from the cluster's self-energy."""

import numpy as np

from dcaqmc.analysis.one_particle.interpolation import Interpolation
from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.lattice.propagator import propagator_of
from dcaqmc.parameters.settings import Settings

ORBITALS = (("", ""), ("band_", " of the band"))
"""For each orbital, how the names of its variables begin and how their descriptions end."""


class LatticeGreen:
    """G(k, z) with an interpolated Σ, at `momenta[k, dimension]`.

    With t⊥, where ε = ε_k + b_k cos kz, it is the average over kz:
    ⟨1/(w − ε)⟩ = 1/(√(w − ε_k − b_k) √(w − ε_k + b_k)).
    """

    def __init__(self, settings: Settings, momenta: Real, interpolation: str = "smooth") -> None:
        band = Band.of(settings.model)
        self.interpolate = Interpolation(Cluster(settings.cluster.vectors), momenta, interpolation)
        self._propagator = propagator_of(settings.model)
        self._energy, self._interplanar = band.energy(momenta)[:, None], band.interplanar(momenta)[:, None]

    def orbitals(self, z: Complex, cluster_sigma: Complex) -> list[Complex]:
        """G[k, z] of each orbital, the correlated one first, from Σ[K, z]. z includes μ."""
        return self.with_self_energy(z, self.interpolate(cluster_sigma))

    def with_self_energy(self, z: Complex, sigma: Complex) -> list[Complex]:
        """The same from a Σ[k, z] that is already interpolated."""
        return self._propagator.orbitals(self._resolvent, z, sigma)

    def _resolvent(self, argument: Complex) -> Complex:
        distance = argument - self._energy
        if not self._interplanar.any():
            return 1 / distance
        return 1 / (np.sqrt(distance - self._interplanar) * np.sqrt(distance + self._interplanar))
