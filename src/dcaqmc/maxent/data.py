"""Imaginary-time data with their noise, from Monte Carlo bins, a covariance or plain error bars."""

from dataclasses import dataclass, replace

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.diagnostics import bin_warnings
from dcaqmc.maxent.kernels import KERNELS, Statistics


@dataclass(frozen=True)
class TimeData:
    """G(τ) ≤ 0 of fermions or χ(τ) ≥ 0 of bosons, at increasing times within [0, β].

    `covariance` is that of `values`: a matrix, or the vector of variances if the points are independent.
    `bins` is the number of bins it was estimated from, or None if it is taken as exact.
    """

    tau: Real
    beta: float
    values: Real
    covariance: Real
    statistics: Statistics = "fermion"
    bins: int | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        size = self.tau.size
        if self.statistics not in KERNELS:
            raise InputError(f"The statistics must be 'fermion' or 'boson', not {self.statistics!r}.")
        if self.values.shape != (size,) or self.covariance.shape not in ((size,), (size, size)):
            raise InputError(f"The values and their errors must have one entry for each of {size} times.")
        if size < 3:
            raise InputError(f"A continuation needs at least 3 times, and there are {size}.")
        if not (np.isfinite(self.values).all() and np.isfinite(self.covariance).all()):
            raise InputError("The imaginary-time data or their errors are not finite.")
        inside = self.tau[0] >= 0 and self.tau[-1] <= self.beta * (1 + 1e-12) < np.inf
        if not (inside and (np.diff(self.tau) > 0).all()):
            raise InputError(f"The times must increase and lie between 0 and beta = {self.beta:g}.")
        if self.statistics == "fermion" and self.values.sum() >= 0:
            raise InputError("G(τ) must be negative: G(τ) = −⟨T c(τ) c†(0)⟩. Reverse its sign.")
        if self.statistics == "boson" and self.values.sum() <= 0:
            raise InputError("χ(τ) must be positive: χ(τ) = ⟨O(τ) O†(0)⟩. Reverse its sign.")

    @property
    def errors(self) -> Real:
        """The standard error at each time."""
        return np.sqrt(self.covariance if self.covariance.ndim == 1 else np.diag(self.covariance))

    def kernel(self, omega: Real) -> Real:
        """K(τ, ω) for these times and statistics."""
        return KERNELS[self.statistics](self.tau, omega, self.beta)


def from_errors(
    tau: Real, beta: float, values: Real, errors: Real | float, statistics: Statistics = "fermion"
) -> TimeData:
    """Data with independent error bars. An error of zero marks exact values."""
    if np.any(np.less(errors, 0)):
        raise InputError("Error bars cannot be negative.")
    variances = np.full(len(tau), errors**2) if np.ndim(errors) == 0 else np.square(errors)
    return TimeData(tau, beta, values, variances, statistics)


def from_bins(
    tau: Real, beta: float, signed_sums: Real, sign_sums: Real, statistics: Statistics = "fermion"
) -> TimeData:
    """Data from bins: `signed_sums[b, l]` is Σ sign · G(τ_l) over bin b, and `sign_sums[b]` is Σ sign.

    The value is the ratio of the totals. With G_b that ratio without bin b, and n bins, the jackknife gives
    C = (n − 1)/n Σ_b (G_b − Ḡ)(G_b − Ḡ)ᵀ. Neighbouring bins should be neighbours in Monte Carlo time.
    """
    bins = len(sign_sums)
    if signed_sums.shape != (bins, len(tau)):
        raise InputError(f"Expected {bins} bins of {len(tau)} times, and got the shape {signed_sums.shape}.")
    if bins < 2:
        raise InputError("Errors need at least 2 bins, and a covariance many more. Raise the number of bins.")
    total_sign = sign_sums.sum()
    if not ((total_sign - sign_sums) * total_sign > 0).all():
        raise InputError("The average sign is zero within its error. Run more sweeps, or raise T.")
    values = signed_sums.sum(axis=0) / total_sign
    deviations = (np.outer(sign_sums, values) - signed_sums) / (total_sign - sign_sums)[:, None]
    deviations -= deviations.mean(axis=0)
    data = TimeData(tau, beta, values, (bins - 1) / bins * deviations.T @ deviations, statistics, bins)
    return replace(data, warnings=bin_warnings(deviations, sign_sums, float(np.abs(values).max())))
