"""The lattice Green function at real frequencies, with an interpolated Σ that obeys Kramers-Kronig."""

import numpy as np

from dcaqmc.analysis.one_particle.interpolation import Interpolation
from dcaqmc.analysis.one_particle.lattice_green import LatticeGreen
from dcaqmc.arrays import Complex, Real
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.maxent.kramers_kronig import hilbert_matrix
from dcaqmc.parameters.settings import Settings


class AnalyticInterpolation:
    """Σ(k, ω) at `momenta[k, dimension]` from Σ[K, ω]: on the grid `omega`, or only at the frequencies `at`.

    The bilinear interpolant is linear in Σ, so it stays analytic. The smooth one is not, and A(k, ω) would
    miss its sum rule. So only Im Σ is interpolated smoothly, and its difference from the bilinear one gets
    the real part that Kramers-Kronig demands. That difference vanishes at the K.
    """

    def __init__(self, settings: Settings, momenta: Real, method: str, omega: Real, at: Real | None = None) -> None:
        self.lattice = LatticeGreen(settings, momenta, method)
        self.bilinear = Interpolation(Cluster(settings.cluster.vectors), momenta, "bilinear")
        rows = np.eye(len(omega))
        self._select = rows if at is None else np.array([np.interp(at, omega, row) for row in rows])
        real_part = -hilbert_matrix(omega, np.add(omega, 1e-4j * np.diff(omega).min())).real / np.pi
        self._complete = real_part @ self._select + 1j * self._select

    def __call__(self, sigma: Complex) -> Complex:
        linear = self.bilinear(sigma.real @ self._select - sigma.imag @ self._complete.real)
        return linear + self.lattice.interpolate.transformed(sigma.imag, self._complete)
