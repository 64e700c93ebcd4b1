"""The lattice Green function at chosen momenta, from the cluster's self-energy.

An interpolated Σ is an array [a, b, k, z] in the correlated orbitals. Between layers G is the average over kz.
"""

from collections.abc import Iterator

import numpy as np

from dcaqmc.analysis.one_particle.interpolation import Interpolation
from dcaqmc.analysis.one_particle.matrix_interpolation import MatrixInterpolation
from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.band import Band
from dcaqmc.lattice.blocks import blocks_of
from dcaqmc.lattice.cluster import cluster_of
from dcaqmc.lattice.inversion import inverted
from dcaqmc.lattice.propagator import propagator_of
from dcaqmc.lattice.table_band import band_of
from dcaqmc.parameters.settings import Model, Settings

_AT_ONCE = 1 << 16  # elements


class LatticeGreen:
    """G(k, z) at `momenta[k, dimension]`, good where Im z ≥ `width`, which is πT unless given."""

    def __init__(self, settings: Settings, momenta: Real, interpolation: str = "smooth", width: float = 0) -> None:
        self._band, self._model, self._count = band_of(settings), settings.model, len(momenta)
        self._own = np.array(settings.model.interaction.correlated)
        blocks = blocks_of(cluster_of(settings), settings.model.interaction.correlated)
        self.interpolate = (
            MatrixInterpolation(blocks, momenta, interpolation)
            if blocks.size > 1
            else Interpolation(blocks.cluster, momenta, interpolation)
        )
        if isinstance(band := self._band, Band):
            self._energies = np.array([band.energy(momenta), band.interplanar(momenta)])[..., None]
        else:
            planes = band.planes(width or np.pi / settings.model.beta)
            self._energies = np.ascontiguousarray(band.matrices(momenta, planes).transpose(0, 2, 3, 1))[..., None]

    def self_energy(self, cluster_sigma: Complex) -> Complex:
        """From Σ[channel, z]."""
        return self.interpolate(cluster_sigma).reshape(len(self._own), len(self._own), self._count, -1)

    def diagonal(self, sigma: Complex) -> Complex:
        """Σ[orbital, k, z], which is 0 where that is not correlated."""
        values = np.zeros((self._model.orbitals, *sigma.shape[2:]), complex)
        values[self._own] = np.einsum("aakz->akz", sigma)
        return values

    def orbitals(self, z: Complex, cluster_sigma: Complex) -> Complex:
        """The diagonal G[orbital, k, z], from Σ[channel, z]. z includes μ."""
        step = max(4, 8 * _AT_ONCE // (self._count * len(self._own) ** 2))
        parts = (slice(start, start + step) for start in range(0, len(z), step))
        return np.concatenate([self.with_self_energy(z[x], self.self_energy(cluster_sigma[:, x])) for x in parts], -1)

    def with_self_energy(self, z: np.ndarray, sigma: Complex) -> np.ndarray:
        """The same from a Σ that is already interpolated."""
        if not self._model.has_orbitals:
            return np.array(propagator_of(self._model).orbitals(self._resolvent, z, sigma[0, 0]))
        size = self._model.orbitals
        greens, step = np.zeros((size, *sigma.shape[2:]), complex), max(1, _AT_ONCE // (len(z) * size**2))
        for k in (slice(start, start + step) for start in range(0, self._count, step)):
            shifted = np.eye(size)[..., None, None] * z + np.zeros_like(sigma[0, 0, k])
            shifted[self._own[:, None], self._own] -= sigma[:, :, k]
            for energies in self._energies:
                greens[:, k] += np.einsum("aakz->akz", inverted(shifted - energies[:, :, k]))
        return greens / len(self._energies)

    def _resolvent(self, argument: Complex) -> Complex:
        """With ε = ε_k + b_k cos kz, ⟨1/(w − ε)⟩ = 1/(√(w − ε_k − b_k) √(w − ε_k + b_k))."""
        if not isinstance(self._band, Band):
            total = sum((1 / (argument - energy[0, 0]) for energy in self._energies), np.zeros_like(argument))
            return np.divide(total, len(self._energies))
        distance, interplanar = argument - self._energies[0], self._energies[1]
        if not interplanar.any():
            return 1 / distance
        return 1 / (np.sqrt(distance - interplanar) * np.sqrt(distance + interplanar))


def by_orbital(model: Model, samples: np.ndarray) -> Iterator[tuple[str, str, str, np.ndarray]]:
    """The variables that samples[sample, orbital, ...] make: a prefix, a first dimension, an ending, and the samples.

    The plain name is the mean over a table's orbitals, and the correlated level of the Anderson model.
    """
    if model.has_orbitals:
        yield "", "", ", mean over the orbitals", samples.mean(axis=1)
        yield "orbital_", "orbital ", " of each orbital", samples
    else:
        for (prefix, ending), part in zip((("", ""), ("band_", " of the band")), samples.swapaxes(0, 1), strict=False):
            yield prefix, "", ending, part
