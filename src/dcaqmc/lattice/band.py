"""The dispersions that have a closed form: the fast path of the chain, the square and the cube."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real


@dataclass(frozen=True)
class Band:
    """ε_k = −2t Σ_i cos k_i − 4t′ Σ_{i<j} cos k_i cos k_j − 2t⊥ (cos kx − cos ky)² cos kz.

    On the chain the t′ term is −2t′ cos 2k. Momenta have `dimension` components, so kz is not among them.
    """

    dimension: int
    t: float
    tprime: float = 0.0
    tperp: float = 0.0

    centre = 0.0

    @property
    def is_layered(self) -> bool:
        return bool(self.tperp)

    def planes(self, width: float) -> Real:
        """Equally weighted kz that integrate 1/(z − ε) to better than 1e-5 where Im z ≥ `width`."""
        count = math.ceil(40 * abs(self.tperp) / width) + 4 if self.tperp else 1
        return np.pi * (np.arange(count) + 0.5) / count

    def energies(self, k: Real, width: float) -> Iterator[Real]:
        """ε_k in each of the planes."""
        return self.in_planes(k, self.planes(width))

    def in_planes(self, k: Real, planes: Real) -> Iterator[Real]:
        planar, interplanar = self.energy(k), self.interplanar(k)
        return (planar + interplanar * cosine for cosine in np.cos(planes))

    def energy(self, k: Real) -> Real:
        """ε_k without the t⊥ term, for k[..., dimension]."""
        cosines = [np.cos(k[..., axis]) for axis in range(self.dimension)]
        energy = -2 * self.t * np.sum(cosines, axis=0)
        if self.tprime and self.dimension == 1:
            energy = energy - 2 * self.tprime * np.cos(2 * k[..., 0])
        elif self.tprime:
            energy = energy - 4 * self.tprime * sum(a * b for a, b in itertools.combinations(cosines, 2))
        return energy

    def interplanar(self, k: Real) -> Real:
        """The factor of cos kz in ε_k."""
        if not self.tperp:
            return np.zeros(k.shape[:-1])
        return -2 * self.tperp * (np.cos(k[..., 0]) - np.cos(k[..., 1])) ** 2

    @property
    def coefficients(self) -> Real:
        """c in ε = c₀ (x + y) + c₁ x y + [c₂ + c₃ (x + y) + c₄ (x − y)²] z, where x, y, z are the cosines of k."""
        planar = [-2 * self.t, -4 * self.tprime]
        return np.array([*planar, *(planar if self.dimension == 3 else (0, 0)), -2 * self.tperp], dtype=float)

    def energy_in_space(self, k: Real) -> Real:
        """ε_k for k[..., 3], on the cubic lattice or on coupled planes."""
        (x, y, z), c = np.moveaxis(np.cos(k), -1, 0), self.coefficients
        return c[0] * (x + y) + c[1] * x * y + (c[2] + c[3] * (x + y) + c[4] * (x - y) ** 2) * z

    @property
    def reach(self) -> float:
        """An upper bound on |ε_k|."""
        diagonals = (2, 4, 12)[self.dimension - 1]
        return 2 * self.dimension * self.t + diagonals * abs(self.tprime) + 8 * abs(self.tperp)

    @property
    def speed(self) -> float:
        """An upper bound on |∇ε_k|, near enough."""
        return (2 * self.t + 4 * abs(self.tprime) + 6 * abs(self.tperp)) * self.dimension**0.5
