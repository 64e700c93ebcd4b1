"""The lattice Green function of each Hamiltonian. This is all that the rest of the program knows of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.parameters.settings import Model

Resolvent = Callable[[Complex], Complex]
"""w ↦ 1/(w − ε_k), or any average of that over k."""


@dataclass(frozen=True)
class Hubbard:
    """G = 1/(z − Σ − ε_k), where z includes μ."""

    def level(self, z: Complex, energy: np.ndarray) -> np.ndarray:
        """The correlated orbital's level, with all else integrated out: G = 1/(z − Σ − level)."""
        return energy

    def pole(self, z: Complex, sigma: Complex) -> Complex:
        """Returns the complex ε_k at which G diverges."""
        return z - sigma

    def orbitals(self, resolvent: Resolvent, z: Complex, sigma: Complex) -> list[Complex]:
        """The Green function of each orbital, the correlated one first."""
        return [resolvent(z - sigma)]


@dataclass(frozen=True)
class Anderson:
    """G_f = 1/(z − Σ − ε_f − V²/(z − ε_k)), and for the band G_c = 1/(z − ε_k − V²/(z − Σ − ε_f))."""

    hybridization: float
    ef: float

    def level(self, z: Complex, energy: np.ndarray) -> np.ndarray:
        return self.ef + self.hybridization**2 / (z - energy)

    def pole(self, z: Complex, sigma: Complex) -> Complex:
        """Returns the complex ε_k at which G diverges."""
        return z - self.hybridization**2 / (z - sigma - self.ef)

    def orbitals(self, resolvent: Resolvent, z: Complex, sigma: Complex) -> list[Complex]:
        atom = 1 / (z - sigma - self.ef)
        band = resolvent(z - self.hybridization**2 * atom)
        return [atom + (self.hybridization * atom) ** 2 * band, band]


def propagator_of(model: Model) -> Hubbard | Anderson:
    return Anderson(model.hybridization, model.ef) if model.has_band else Hubbard()
