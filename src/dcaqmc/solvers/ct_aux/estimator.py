"""From the binned tallies to sums of G, of the correlations, of n and of D."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.grid import Grid
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.tally import Tally, signs_of

_FEWEST_BINS_TO_FIT = 8
_ACCURACY = 2e-6  # of the sums over frequencies: a control with less noise than this may not have the mean 0
# Of the spectrum, as shares of the last frequency: its fourth moment is below the one, and it ends before the other.
_WIDTH, _REACH = 0.05, 0.5
_SMALLEST_SINGULAR_VALUE, _NEGLIGIBLE = 1e-10, 0.5


@dataclass(frozen=True)
class Sums:
    """Sums [bin, …] whose ratios to the `signs` are the means. Functions are [bin, K, ω or τ].

    `tau` runs from 0⁺ to β⁻. `charge` includes its disconnected part, Nc n² at K = 0.
    """

    signs: Real
    tau: Real
    g_omega: Complex
    g_tau: Real
    spin: Real
    charge: Real
    density: Real
    double_occupancy: Real


def sums_of(cluster: Cluster, bath: Complex, beta: float, interaction: float, bins: Tally) -> Sums:
    """For 𝒢[K, ω], and bins whose labels are the cluster's separations."""
    signs, size = bins.get("weights", signs_of(bins)), cluster.size
    weights, grid = signs[:, None, None], Grid(beta, bins["correlations"].shape[-1], bath.shape[1])
    change = cluster.to_momentum(bins["green"][:, 0] + 1j * bins["green"][:, 1]) / size - weights * bath
    counted, double_occupancy = bins["occupations"].mean(axis=-1).T
    # The mean and the mean square of the potential U (n − ½) + v that an electron meets.
    mean, square = interaction / 2 * (counted - signs), interaction**2 / 4 * signs
    mean, square = mean + bins.get("mean_level", 0), square + bins.get("square_level", 0)
    change, free = bath**2 * smoothed(change / bath**2, mean, square / grid.omega[0], signs), grid.to_time(bath)
    g_tau = weights * free + grid.to_time(bath + change) - free

    def density_of(g_tau: Real) -> Real:
        return 2 * signs + 2 * g_tau[..., 0].mean(axis=-1)

    controlled = control_by(np.array([bins["excess_order"][:, 0], counted - density_of(g_tau)]), signs)
    change, g_tau, double_occupancy = map(controlled, (change, g_tau, double_occupancy))
    density = density_of(g_tau)
    correlations = correlation_sums(bins, density) if "correlation_weights" in bins else bins["correlations"]
    correlations = cluster.to_momentum(correlations) / size
    # On one site and at one time they follow from n and D, which are known better.
    local = np.stack([density - 2 * double_occupancy, density + 2 * double_occupancy], axis=1)
    correlations[..., 0] += (local - correlations[..., 0].mean(axis=-1))[..., None]
    spin, charge = np.concatenate([correlations, correlations[..., :1]], axis=-1).swapaxes(0, 1)
    g_tau = np.concatenate([g_tau, -weights - g_tau[..., :1]], axis=-1)
    return Sums(signs, grid.tau, weights * bath + change, g_tau, spin, charge, density, double_occupancy)


def control_by(controls: Real, signs: Real) -> Callable[[np.ndarray], np.ndarray]:
    """What takes out of any sums [bin, …] the noise that goes with the controls[control, bin], whose means are 0.

    One is the excess of the number of vertices, the chain's slowest mode, and the other the difference of two
    estimators of n. The multiples that are subtracted minimise the variance of the bins.
    """
    if np.count_nonzero(signs) < _FEWEST_BINS_TO_FIT:
        return lambda sums: sums
    centred = controls - np.outer(controls.sum(axis=1), signs) / signs.sum()
    covariance = centred @ centred.T + (_ACCURACY * signs.sum()) ** 2 * np.eye(len(controls))
    fit = np.linalg.solve(covariance, centred - (centred @ signs / signs.sum())[:, None])
    return lambda sums: sums - np.tensordot(controls.T, np.tensordot(fit, sums, 1), 1)


def correlation_sums(bins: Tally, density: Real) -> Real:
    """[bin, spin or charge, label, τ], brought to the same weights as the other sums.

    Each bin has the mean of all, and its own share of the noise. The charge also takes the noise of the bins' `density`
    in place of that of its own, so that this cancels when n² is subtracted.
    """
    signs, (own_signs, own_density) = signs_of(bins), bins["correlation_weights"].T
    mean, scale = bins["correlations"].sum(axis=0) / own_signs.sum(), signs.sum() / own_signs.sum()
    sums = scale * bins["correlations"] + np.multiply.outer(signs - scale * own_signs, mean)
    best, own = density.sum() / signs.sum(), own_density.sum() / own_signs.sum()
    excess = density - own * signs - scale * (own_density - own * own_signs)
    sums[:, 1] += bins["correlations"].shape[-2] * (best + own) * excess[:, None, None]
    return sums


def smoothed(scattering: Complex, constant: Real, weight: Real, signs: Real) -> Complex:
    """The nearest sums [bin, K, ω] that are `constant` + ∫ dε ρ(ε)/(iω − ε), as (G − 𝒢)/𝒢² must be.

    ρ is positive with the given `weight`, and energies count πT. That bounds each of the few dozen functions which
    span all such, and those that must lie far below their noise are left out. So the low frequencies stay as they are,
    the high ones lose their noise, and the tail of Σ is exact.
    """
    pole, basis, bounds = _basis(scattering.shape[-1])
    tail = constant[:, None, None] + weight[:, None, None] * pole
    amounts = np.ascontiguousarray(scattering - tail).view(float) @ basis
    if np.count_nonzero(signs) >= _FEWEST_BINS_TO_FIT:
        noise = np.linalg.norm(amounts - np.multiply.outer(signs, amounts.sum(axis=0) / signs.sum()), axis=0)
        amounts *= bounds * weight.sum() > _NEGLIGIBLE * noise
    return tail + (amounts @ basis.T).view(complex)


@cache
def _basis(frequencies: int) -> tuple[Complex, Real, Real]:
    """A pole at 0; orthonormal columns of no weight, over the real and imaginary parts in turn; and their bounds."""
    odd = 2 * np.arange(frequencies) + 1
    energies = np.sinh(np.linspace(-1, 1, 200) * np.arcsinh(_REACH * odd[-1]))[:, None]
    poles = ((1 / (1j * odd - energies) - 1 / (1j * odd)) / (1 + (energies / _WIDTH / odd[-1]) ** 4)).view(float)
    _, values, vectors = np.linalg.svd(poles, full_matrices=False)
    basis = vectors[values > _SMALLEST_SINGULAR_VALUE * values[0]].T
    return 1 / (1j * odd), basis, np.abs(poles @ basis).max(axis=0)
