"""Data with their noise, from Monte Carlo bins, a covariance or plain error bars; and those in imaginary time."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.diagnostics import bin_warnings
from dcaqmc.maxent.grid import quadrature_weights
from dcaqmc.maxent.kernels import KERNELS, Statistics
from dcaqmc.maxent.panels import PanelMatrix, interpolated_kernel


class Data(ABC):
    """Real `values` that are linear in a spectrum: values = ∫ dω kernel(ω) A(ω).

    `covariance` is that of `values`: a matrix, or the vector of variances if they are independent.
    `bins` is the number of bins it was estimated from, or None if it is taken as exact.
    `normalised` says that a fermionic spectrum should have unit weight, as that of G has and that of Σ has not.
    `deviations[bin, value]` may stand for a huge covariance DᵀD; `covariance` is then only its diagonal.
    """

    beta: float
    values: Real
    covariance: Real
    statistics: Statistics
    bins: int | None
    warnings: tuple[str, ...]
    normalised: bool
    deviations: Real | None

    @abstractmethod
    def kernel(self, omega: Real) -> Real:
        """K[value, ω]."""

    @abstractmethod
    def factored_kernel(self, omega: Real) -> PanelMatrix:
        """Return the same matrix in factors, which stay small however many values there are."""

    @abstractmethod
    def energy_scale(self) -> float:
        """A rough |ω| of the spectrum, and at least T."""

    @abstractmethod
    def static_weights(self) -> Real | None:
        """For bosons, the w that make w · values the static χ, if the data hold it."""

    @property
    def errors(self) -> Real:
        """The standard error of each value."""
        return np.sqrt(self.covariance if self.covariance.ndim == 1 else np.diag(self.covariance))

    @property
    def has_plain_errors(self) -> bool:
        """Whether the noise is given by error bars alone, with no correlations."""
        return self.covariance.ndim == 1 and self.deviations is None

    def covariance_of(self, combinations: Real) -> Real:
        """Return Wᵀ C W, the covariance of the sums of values whose weights are the columns of W = `combinations`."""
        if self.deviations is not None:
            projected = self.deviations @ combinations
            return projected.T @ projected
        if self.covariance.ndim == 1:
            return (combinations.T * self.covariance) @ combinations
        return combinations.T @ self.covariance @ combinations

    @property
    def typical_error(self) -> float:
        """The median error of the values that say most about the spectrum."""
        return float(np.median(self.errors))

    @property
    def largest(self) -> float:
        """The size of the values, less the most that can be their constant."""
        return float(np.abs(self.values).max())

    @property
    def one_signed(self) -> slice:
        """The values whose sign is the same for every spectrum."""
        return slice(None)

    @property
    def clear_of_noise(self) -> slice:
        """Those of the one-signed values that come before any tail of pure noise."""
        return self.one_signed

    @property
    def constant_shape(self) -> Real | None:
        """What an unknown constant of size 1 adds to the values, if there is one."""
        return None

    def _check_values(self, size: int, places: str) -> None:
        if self.statistics not in KERNELS:
            raise InputError(f"The statistics must be 'fermion' or 'boson', not {self.statistics!r}.")
        if self.values.shape != (size,) or self.covariance.shape not in ((size,), (size, size)):
            raise InputError(f"The values and their errors must have one entry for each of {size} {places}.")
        if size < 3:
            raise InputError(f"A continuation needs at least 3 {places}, and there are {size}.")
        if not (np.isfinite(self.values).all() and np.isfinite(self.covariance).all()):
            raise InputError("The data or their errors are not finite.")


@dataclass(frozen=True)
class TimeData(Data):
    """G(τ) ≤ 0 of fermions or χ(τ) ≥ 0 of bosons, at increasing times within [0, β]."""

    tau: Real
    beta: float
    values: Real
    covariance: Real
    statistics: Statistics = "fermion"
    bins: int | None = None
    warnings: tuple[str, ...] = ()
    normalised: bool = True
    deviations: Real | None = None

    def __post_init__(self) -> None:
        self._check_values(self.tau.size, "times")
        inside = self.tau[0] >= 0 and self.tau[-1] <= self.beta * (1 + 1e-12) < np.inf
        if not (inside and (np.diff(self.tau) > 0).all()):
            raise InputError(f"The times must increase and lie between 0 and beta = {self.beta:g}.")
        if self.statistics == "fermion" and self.values.sum() >= 0:
            raise InputError("G(τ) must be negative: G(τ) = −⟨T c(τ) c†(0)⟩. Reverse its sign.")
        if self.statistics == "boson" and self.values.sum() <= 0:
            raise InputError("χ(τ) must be positive: χ(τ) = ⟨O(τ) O†(0)⟩. Reverse its sign.")

    def kernel(self, omega: Real) -> Real:
        """K(τ, ω) for these times and statistics."""
        return KERNELS[self.statistics](self.tau, omega, self.beta)

    def factored_kernel(self, omega: Real) -> PanelMatrix:
        from_end = np.minimum(self.tau, self.beta - self.tau) / self.beta
        return interpolated_kernel(self.tau, from_end, lambda tau: KERNELS[self.statistics](tau, omega, self.beta))

    def energy_scale(self) -> float:
        """The rate at which |G(τ) + G(β − τ)| first falls."""
        tau, size = self.tau, np.abs(self.values)
        margin = max(tau[0], self.beta - tau[-1])
        if margin > self.beta / 4:
            times, even = tau, size
        else:
            times = np.union1d(margin, tau[(tau > margin * (1 + 1e-9)) & (tau <= self.beta / 2)])
            even = np.interp(times, tau, size) + np.interp(self.beta - times, tau, size)
        fallen = np.flatnonzero(even < 0.97 * even[0] - 6 * np.median(self.errors))
        if fallen.size == 0 or fallen[0] == 0:
            return 1 / self.beta
        index = fallen[0]
        rate = np.log(even[0] / max(even[index], 1e-3 * even[0])) / (times[index] - times[0])
        # A level at ω falls at the rate ω tanh(βω/2), which is βω²/2 at high temperature.
        return float(max(rate, np.sqrt(2 * rate / self.beta), 1 / self.beta))

    def static_weights(self) -> Real:
        return quadrature_weights(self.tau)


def from_errors(
    tau: Real, beta: float, values: Real, errors: Real | float, statistics: Statistics = "fermion"
) -> TimeData:
    """Data with independent error bars. An error of zero marks exact values."""
    return TimeData(tau, beta, values, variances_of(errors, len(tau)), statistics)


def from_bins(
    tau: Real, beta: float, signed_sums: Real, sign_sums: Real, statistics: Statistics = "fermion"
) -> TimeData:
    """Data from bins: `signed_sums[b, l]` is Σ sign · G(τ_l) over bin b, and `sign_sums[b]` is Σ sign."""
    values, covariance, warnings = ratio_of_bins(signed_sums, sign_sums, len(tau))
    return TimeData(tau, beta, values, covariance, statistics, len(sign_sums), warnings)


def variances_of(errors: Real | float, size: int) -> Real:
    """The squares of error bars, of which one may stand for all."""
    if np.any(np.less(errors, 0)):
        raise InputError("Error bars cannot be negative.")
    return np.full(size, errors**2) if np.ndim(errors) == 0 else np.square(errors)


def ratio_of_bins(signed_sums: Real, sign_sums: Real, size: int) -> tuple[Real, Real, tuple[str, ...]]:
    """Return the ratio of the totals, its covariance, and what is wrong with the bins."""
    values, deviations, warnings = jackknife_of_bins(signed_sums, sign_sums, size)
    return values, deviations.T @ deviations, warnings


def jackknife_of_bins(signed_sums: Real, sign_sums: Real, size: int) -> tuple[Real, Real, tuple[str, ...]]:
    """Return the ratio of the totals, the deviations D[bin, value] of its covariance DᵀD, and any warnings.

    With G_b that ratio without bin b, and n bins, the jackknife gives D_b = √((n − 1)/n) (G_b − Ḡ).
    Neighbouring bins should be neighbours in Monte Carlo time.
    """
    bins = len(sign_sums)
    if signed_sums.shape != (bins, size):
        raise InputError(f"Expected {bins} bins of {size} values, and got the shape {signed_sums.shape}.")
    if bins < 2:
        raise InputError("Errors need at least 2 bins, and a covariance many more. Raise the number of bins.")
    total_sign = sign_sums.sum()
    if not ((total_sign - sign_sums) * total_sign > 0).all():
        raise InputError("The average sign is zero within its error. Run more sweeps, or raise T.")
    values = signed_sums.sum(axis=0) / total_sign
    deviations = (np.outer(sign_sums, values) - signed_sums) / (total_sign - sign_sums)[:, None]
    deviations -= deviations.mean(axis=0)
    warnings = bin_warnings(deviations, sign_sums, float(np.abs(values).max()))
    return values, np.sqrt((bins - 1) / bins) * deviations, warnings
