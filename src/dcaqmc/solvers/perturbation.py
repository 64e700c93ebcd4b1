"""Second-order perturbation theory, made to carry the exact high-frequency tail at any density."""

from typing import Protocol

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.grid import Grid
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.parameters.settings import Model

_NEARLY_EMPTY = 1e-9


class Impurity(Protocol):
    """All of a point but its lattice."""

    @property
    def model(self) -> Model: ...

    @property
    def cluster(self) -> Cluster: ...

    @property
    def grid(self) -> Grid: ...


class SecondOrder:
    """Σ = U(n − 1)/2 + c/(1/S + U(n − 1)), with c = U² (n/2)(1 − n/2).

    S(x, τ) ∝ 𝒢(x, τ)² 𝒢(x, β − τ), the `shape`, is the second-order diagram of the Hartree-shifted bath,
    scaled to fall as 1/iω. This Σ is causal, has the exact first two moments, and is exact for the atom.
    """

    def __init__(self, impurity: Impurity, bath: Bath, density: float) -> None:
        self.interaction = impurity.model.U
        grid, cluster = impurity.grid, impurity.cluster
        shifted = 1 / (1 / bath.green - self.interaction * (density - 1) / 2)
        green = cluster.to_sites(grid.closed(grid.to_time(shifted, 4 * len(grid.omega))))
        diagram = cluster.to_momentum(green**2 * green[:, ::-1])
        jump = -(diagram[:, :1] + diagram[:, -1:])
        if jump.min() < 1e-5:  # a nearly empty or full bath, whose diagram is lost in rounding
            self.shape: Complex = shifted
        else:
            smooth = grid.to_frequency(diagram[:, :-1] + jump / 2, "linear")
            self.shape = 1 / (1j * grid.omega) + smooth / jump

    def self_energy(
        self, density: Real | float, momenta: np.ndarray | slice = slice(None), shift: float = 0
    ) -> Complex:
        """Σ[..., K, ω] for densities [...], in the bath with μ raised by `shift` but the same diagram."""
        half = np.clip(np.asarray(density)[..., None, None] / 2, _NEARLY_EMPTY, 1 - _NEARLY_EMPTY)
        hartree = self.interaction * (half - 0.5)
        return hartree + self.interaction**2 * half * (1 - half) / (1 / self.shape[momenta] + 2 * hartree + shift)
