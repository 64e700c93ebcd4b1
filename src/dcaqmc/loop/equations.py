"""The self-consistency as equations for one flat vector, which holds μ and the hybridisation Δ = iω + μ − 1/𝒢.

A residual holds what a measurement says is wrong with its bath: the filling less the measured one, the way to the
middle of a gap, and the Δ that the measured Σ gives on the lattice less the Δ that went in.
"""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.bath import Bath
from dcaqmc.loop.gap import way_to_the_middle
from dcaqmc.loop.host import Host
from dcaqmc.loop.observables import Estimate
from dcaqmc.results.jackknife import deviations

FILLING, MIDDLE = 0, 1
_DIFFERENCE = 1e-4  # of ω₀: the step that differentiates the lattice
_DENSITY_WEIGHT = 4.0  # a doped insulator is no longer linear over 0.05 electrons


def unknowns_of(host: Host, bath: Bath) -> Real:
    return np.append(bath.mu, _flat(_hybridisation(host, bath)))


def bath_of(host: Host, unknowns: Real) -> Bath:
    hybridisation = _shaped(host, unknowns[1:])[host.cluster.classes]
    return host.symmetrised(float(unknowns[0]), 1 / (1j * host.grid.omega + unknowns[0] - hybridisation))


def residual_of(host: Host, estimate: Estimate, wanted: Bath | None = None) -> Real:
    """`wanted` is the bath that the measured Σ makes at the same μ, if that is at hand."""
    wanted = wanted or host.bath_at(host.tamed(estimate["sigma"]), estimate.bath.mu)
    change = _flat(_hybridisation(host, wanted) - _hybridisation(host, estimate.bath))
    middle = way_to_the_middle(estimate, host.grid.omega)[0]
    return np.concatenate([[(host.model.filling or 0) - estimate["filling"], middle], change])


def causal_share(host: Host, unknowns: Real, change: Real, kept: float) -> float:
    """How much of `change` may be added while the share `kept` of every Im Δ < 0 is left."""
    room = (1 - kept) * np.maximum(-_shaped(host, unknowns[1:]).imag, 0) + 1e-8 * host.grid.omega
    return 1 / max(1.0, float((_shaped(host, change[1:]).imag / room).max()))


class Frame:
    """The equations near one measurement: the step that each residual asks for, and the units of such steps.

    The step is Newton's for a model of the solver in which Σ changes only with the density, as an atom's does, and by
    as much as gives the cluster its measured compressibility. The lattice's side is exact. That model is right at
    U = 0, and at any U it keeps μ from overshooting, as a search for μ at fixed Σ does wherever Σ answers μ strongly.

    In these units, a length is about the relative change that it makes in G.
    """

    def __init__(self, host: Host, estimate: Estimate, in_gap: bool) -> None:
        self.host, self.estimate = host, estimate
        self.condition = None if host.has_fixed_mu else MIDDLE if in_gap else FILLING
        cluster, grid, green = host.cluster, host.grid, estimate["g_omega"][host.cluster.wedge]
        shares = np.bincount(cluster.classes)[:, None] / cluster.size

        def density_and_mean(change: Complex) -> tuple[float, Real]:
            """The electrons that a change of G brings, and the mean of a change of Δ with that change as its weight."""
            density = max(1e-9, 2 * float(grid.even_sum((shares * change).sum(axis=0))))
            return density, _flat(4 / grid.beta * shares * change.conj() / density)

        # Raising the cluster's level by h changes G by −G² h at fixed Σ, and in proportion to `atomic` through Σ.
        atomic = 1 / (host.model.U**2 / 4 - estimate.bath.green[cluster.wedge] ** -2)
        (bubble, by_bubble), (weight, self._level) = density_and_mean(-(green**2)), density_and_mean(atomic)
        measured, error = estimate["chi_charge_cluster"][0], estimate.error("chi_charge_cluster")[0]
        screened = 1 - max(float(measured), float(2 * error), 1e-3 * bubble) / bubble
        self._differentiate(screened * atomic / weight * bubble / -(green**2))
        self._density = bubble * np.append(1 - screened, screened * self._level - by_bubble)

        # Where Σ has a pole nearby, as in a gap, it passes a change of the bath on to G much enlarged.
        damping = np.maximum((1 / estimate.bath.green[cluster.wedge]).imag, grid.omega)
        sizes = np.sqrt(shares) * np.abs(green) * (1 + np.abs(estimate["sigma"][cluster.wedge].imag) / damping)
        self._units = np.append(np.linalg.norm(sizes), _flat(sizes * (1 + 1j)))

    def scaled(self, unknowns: Real) -> Real:
        """Unknowns, or changes of them, in the frame's units. One more entry weighs their effect on the density."""
        density = _DENSITY_WEIGHT * unknowns @ self._density
        return np.concatenate([unknowns * self._units, density[..., None]], axis=-1)

    def unscaled(self, vector: Real) -> Real:
        return vector[..., :-1] / self._units

    def plain_step(self, residuals: Real) -> Real:
        """Step 3 of the paper, which is always causal. A free μ follows, so that the cluster's level stays."""
        change = residuals[..., 2:]
        mu = change @ self._level * (self.condition == FILLING)
        return self.scaled(np.concatenate([mu[..., None], change], axis=-1))

    def step(self, residuals: Real) -> Real:
        """Solves for δμ and the shift h = δμ − ⟨δΔ⟩ of the cluster's level, with δΔ = residual + what these add."""
        change, added = residuals[..., 2:], np.array([self._by_mu, self._by_level])
        level = added @ self._level + [-1, 1]
        if self.condition == FILLING:
            condition = added @ self._density[1:] + self._band + [self._density[0], 0]
            missed = residuals[..., FILLING] - change @ self._density[1:]
        else:
            condition, level[1] = np.array([1, 0]), max(level[1], 0.5)  # the model must not make up an instability
            missed = residuals[..., MIDDLE] * (self.condition == MIDDLE)
        shifts = np.stack([missed, -change @ self._level], axis=-1) @ np.linalg.inv([condition, level]).T
        return self.scaled(np.concatenate([shifts[..., :1], change + shifts @ added], axis=-1))

    def noise(self, estimate: Estimate) -> Real:
        """The jackknife deviations of the residual of a nearby measurement, which is more linear in G than in Σ."""
        samples = estimate.samples
        filling, middle = -deviations(samples["filling"]), way_to_the_middle(estimate, self.host.grid.omega)
        sigma = deviations(samples["g_omega"]) / self.estimate["g_omega"] ** 2
        sigma = self.host.symmetric_part(sigma)  # the rest never reaches a bath
        change = _flat(self._by_sigma * sigma[:, self.host.cluster.wedge])
        return np.column_stack([filling, deviations(middle), change])

    def _differentiate(self, sigma_by_level: Complex) -> None:
        """How Δ, and the density of any uncorrelated band, answer μ and Σ. Each (K, ω) answers only its own Σ."""
        host, mu, step = self.host, self.estimate.bath.mu, _DIFFERENCE * self.host.grid.omega[0]
        sigma = host.tamed(self.estimate["sigma"])

        def lattice(sigma: Complex, mu: float) -> Complex:
            green, *bands = host.orbitals(sigma, mu)
            return np.array([mu - 1 / green - sigma, sum(bands, 0 * green)])[:, host.cluster.wedge]

        here = lattice(sigma, mu)
        by_mu, band_by_mu = (lattice(sigma, mu + step) - here) / step
        self._by_sigma, band_by_sigma = (lattice(sigma + step, mu) - here) / step
        self._by_mu, self._by_level = _flat(by_mu), _flat(self._by_sigma * sigma_by_level)
        bands = np.array([band_by_mu, band_by_sigma * sigma_by_level])[:, host.cluster.classes]
        self._band = 2 * host.grid.even_sum(bands.mean(axis=1))


def _hybridisation(host: Host, bath: Bath) -> Complex:
    return 1j * host.grid.omega + bath.mu - 1 / bath.green[host.cluster.wedge]


def _flat(values: Complex) -> Real:
    """[..., K, ω] as real vectors."""
    return np.ascontiguousarray(values).view(float).reshape(*values.shape[:-2], -1)


def _shaped(host: Host, vector: Real) -> Complex:
    return np.ascontiguousarray(vector).view(complex).reshape(-1, len(host.grid.omega))
