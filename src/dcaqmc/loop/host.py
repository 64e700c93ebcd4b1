"""The lattice side of the loop: from a self-energy to the chemical potential and the bath."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.errors import DcaError
from dcaqmc.grid import Grid
from dcaqmc.lattice.embedding import Response
from dcaqmc.lattice.ordered_embedding import embedding_of
from dcaqmc.lattice.table_band import energy_scale
from dcaqmc.parameters.settings import Settings
from dcaqmc.solvers.table import solver_of

_DENSITY_TOLERANCE = 1e-6  # the accuracy of the frequency sum; in a gap, any μ inside it is as good


class Host:
    """The lattice of one point, on its Matsubara frequencies. Functions are arrays [channel, ω]."""

    def __init__(self, settings: Settings, frequencies: int | None = None, width: float | None = None) -> None:
        self.model = model = settings.model
        self.embedding = embedding_of(settings, width)
        self.cluster, self.blocks, self._scale = self.embedding.cluster, self.embedding.blocks, energy_scale(settings)
        grid = solver_of(settings).grid
        self.grid = Grid(model.beta, grid.intervals, frequencies) if frequencies else grid
        self._partners = None
        if (model.mu == 0 or model.filling == model.orbitals) and not model.ef and not model.interaction.shift.any():
            self._partners = self.embedding.particle_hole_partners()

    @property
    def is_symmetric(self) -> bool:
        """Whether particle-hole symmetry holds."""
        return self._partners is not None

    @property
    def has_fixed_mu(self) -> bool:
        return self.is_symmetric or self.model.mu is not None

    @property
    def has_fixed_bath(self) -> bool:
        """Whether the bath is the same for every Σ, so that there is nothing to iterate."""
        return self.embedding.is_isolated and self.has_fixed_mu

    def no_self_energy(self) -> Complex:
        return np.zeros((self.blocks.count, len(self.grid.omega)), dtype=complex)

    def tamed(self, sigma: Complex) -> Complex:
        """Σ with Im Σ ≤ ω/2. Bad noise can then not put a pole of Ḡ on a frequency; slight noise stays unbiased.

        It is mirrored there and not cut off, since noise can take an insulator's Σ through infinity.
        """
        if np.all(self.blocks.damping(sigma) <= self.grid.omega / 2):
            return sigma
        return sigma.real + 1j * self.blocks.with_damping(sigma, lambda part: np.minimum(part, self.grid.omega - part))

    def coarse_grain(self, sigma: Complex, mu: float) -> Complex:
        return self.embedding.coarse_grain(1j * self.grid.omega + mu, sigma)

    def orbitals(self, sigma: Complex, mu: float) -> list[Complex]:
        return self.embedding.orbitals(1j * self.grid.omega + mu, sigma)

    def response(self, sigma: Complex, mu: float) -> Response:
        return self.embedding.response(1j * self.grid.omega + mu, sigma)

    def exclude_cluster(self, green: Complex, sigma: Complex, mu: float) -> Bath:
        """1/𝒢 = 1/Ḡ + Σ."""
        return self.symmetrised(mu, self.blocks.inverse(self.blocks.inverse(green) + sigma))

    def symmetrised(self, mu: float, bath: Complex) -> Bath:
        """Particle-hole symmetry is restored to the last digit, for the sampler to find."""
        return Bath(mu, self.symmetric_part(bath))

    def symmetric_part(self, values: Complex) -> Complex:
        """Of any function [..., channel, ω] that transforms as G does."""
        if self._partners is None:
            return values
        return (values - self._partners[1] * values[..., self._partners[0], :].conj()) / 2

    def bath(self, sigma: Complex) -> Bath:
        """The bath of the lattice that has this Σ and the right filling."""
        return self.bath_at(sigma, self.chemical_potential(sigma))

    def bath_at(self, sigma: Complex, mu: float) -> Bath:
        return self.exclude_cluster(self.coarse_grain(sigma, mu), sigma, mu)

    def densities(self, green: Complex) -> Real:
        """In each correlated orbital."""
        return 2 + 2 * self.grid.to_time(self.blocks.local(green), 1)[:, 0]

    def density(self, green: Complex) -> float:
        return float(self.densities(green).sum())

    def filling(self, sigma: Complex, mu: float) -> float:
        green, *bands = self.orbitals(sigma, mu)
        return self.density(green) + self.density_of_bands(bands)

    def density_of_bands(self, bands: list[Complex]) -> float:
        """Return the electrons in the uncorrelated orbitals, from their G[K, ω]."""
        return sum(2 + 2 * float(self.grid.to_time(band.mean(axis=0), 1)[0]) for band in bands)

    def chemical_potential(self, sigma: Complex) -> float:
        """The given μ, or the one at which the lattice with this Σ has the given filling."""
        filling = self.model.filling
        if filling is None or self.has_fixed_mu:
            return self.model.mu or 0.0

        def excess(mu: float) -> float:
            difference = self.filling(sigma, mu) - filling
            return difference if abs(difference) > _DENSITY_TOLERANCE else 0.0

        from scipy.optimize import brentq  # slow to import, and many runs need no search

        # Starting from the Hartree shift keeps μ near the middle of a gap, where the density cannot place it.
        start = float(self.blocks.local(sigma)[:, -1].real.mean()) + self.embedding.band.centre
        direction = -np.sign(excess(start))
        if not direction:
            return start
        near, step = start, self._scale / 12 + 1 / self.grid.beta
        for _ in range(12):
            far = near + direction * step
            if direction * excess(far) >= 0:
                return float(brentq(excess, near, far, xtol=1e-9))
            near, step = far, 2 * step
        raise DcaError(f"no chemical potential gives filling = {filling}; Σ is too noisy, so raise sweeps")
