"""Data at Matsubara frequencies."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.data import Data, ratio_of_bins, variances_of
from dcaqmc.maxent.kernels import MATSUBARA_KERNELS, Statistics
from dcaqmc.maxent.panels import PanelMatrix, interpolated_kernel

_CLEAR = 30  # errors, for a value that is to tell the scale of energy
_TELLING_FREQUENCIES = 32  # the first ones, which fix most of a spectrum


@dataclass(frozen=True)
class MatsubaraData(Data):
    """G(iω_n) of fermions or the real χ(iν_n) ≥ 0 of bosons, at increasing frequencies that are not negative.

    For fermions `values` holds all the real parts and then all the imaginary ones, and so does `covariance`.
    `has_constant` says that an unknown real constant is added to the function, as Σ(∞) is to a self-energy.
    """

    frequencies: Real
    beta: float
    values: Real
    covariance: Real
    statistics: Statistics = "fermion"
    bins: int | None = None
    warnings: tuple[str, ...] = ()
    normalised: bool = True
    has_constant: bool = False
    deviations: Real | None = None

    def __post_init__(self) -> None:
        is_fermionic, count = self.statistics == "fermion", self.frequencies.size
        self._check_values(count * (1 + is_fermionic), "real and imaginary parts" if is_fermionic else "frequencies")
        orders = self.frequencies * self.beta / (2 * np.pi) - is_fermionic / 2
        are_whole = np.allclose(orders, orders.round(), rtol=1e-6, atol=1e-6)
        if not (self.beta > 0 and are_whole and orders[0] > -0.5 and (np.diff(orders) > 0.5).all()):
            rule = "(2n + 1)π/beta" if is_fermionic else "2nπ/beta"
            raise InputError(f"The frequencies must be {rule} for increasing n ≥ 0, with beta = {self.beta:g}.")
        if is_fermionic and self.values[self.clear_of_noise].sum() >= 0:
            raise InputError("Im G(iω_n) must be negative: G(iω_n) = ∫ dω A(ω)/(iω_n − ω). Reverse its sign.")
        if not is_fermionic and self.values[self.clear_of_noise].sum() <= 0:
            raise InputError("χ(iν_n) must be positive: it is the transform of ⟨O(τ) O†(0)⟩. Reverse its sign.")

    def kernel(self, omega: Real) -> Real:
        return self._kernel_at(self.frequencies, omega)

    def factored_kernel(self, omega: Real) -> PanelMatrix:
        return interpolated_kernel(self.frequencies, self.frequencies, lambda at: self._kernel_at(at, omega))

    def _kernel_at(self, frequencies: Real, omega: Real) -> Real:
        return real_parts(MATSUBARA_KERNELS[self.statistics](frequencies, omega).T, self.statistics).T

    def energy_scale(self) -> float:
        """The E for which f = weight/(ω_n² + E²) at two frequencies, where f is χ or −Im G/ω_n.

        One is the last that the noise leaves clear, and the other the last at which ω_n² f is well short of that.
        """
        frequencies, size = self.frequencies, np.abs(self.values[self.one_signed])
        is_clear = size > _CLEAR * self.errors[self.one_signed]
        last = max(int(np.append(is_clear, False).argmin()) - 1, 1)
        falling = size / frequencies if self.statistics == "fermion" else size
        rising = falling * frequencies**2
        first = np.flatnonzero(rising[:last] < 0.85 * rising[last]).max(initial=0)
        fall = max(falling[first] - falling[last], 1e-4 * falling.max())
        return float(max(np.sqrt(max(rising[last] - rising[first], 0) / fall), 1 / self.beta))

    def static_weights(self) -> Real | None:
        return (self.frequencies == 0) * 1.0 if self.frequencies[0] == 0 else None

    @property
    def one_signed(self) -> slice:
        return slice(-self.frequencies.size, None)

    @property
    def clear_of_noise(self) -> slice:
        start = self.values.size - self.frequencies.size
        return slice(start, start + count_before_noise(self.values[start:]))

    @property
    def typical_error(self) -> float:
        return float(np.median(self.errors.reshape(-1, self.frequencies.size)[:, :_TELLING_FREQUENCIES]))

    @property
    def largest(self) -> float:
        parts = self.values.reshape(-1, self.frequencies.size)[:, : count_before_noise(self.values[self.one_signed])]
        constant = parts[0, -1] if self.has_constant else 0.0
        return float(max(np.abs(parts[0] - constant).max(), np.abs(parts[1:]).max(initial=0)))

    @property
    def constant_shape(self) -> Real | None:
        return real_parts(np.ones(self.frequencies.size), self.statistics) if self.has_constant else None


def count_before_noise(values: Real) -> int:
    """Return how many of these values of one sign, at rising frequencies, come before noise swamps them.

    It is the k at which |Σ y| / √(Σ y²) over the first k values peaks. That needs no error bars, which may be wrong:
    it grows while the values keep their sign, and falls once they are noise of a larger size. To exceed the peak,
    later values would have to do better than a random walk, which reaches about 3.
    """
    significance = np.abs(values.cumsum()) / np.sqrt(np.maximum(np.square(values).cumsum(), 1e-300))
    has_fallen = significance < np.maximum.accumulate(significance) / 2
    has_fallen &= np.maximum.accumulate(significance) > 3
    end = int(has_fallen.argmax()) if has_fallen.any() else values.size
    return max(int(significance[:end].argmax()) + 1, min(values.size, 3))


def real_parts(values: Complex | Real, statistics: Statistics) -> Real:
    """The last axis, of frequencies, in the order of `MatsubaraData.values`."""
    return np.concatenate([values.real, values.imag], axis=-1) if statistics == "fermion" else values.real


def matsubara_from_errors(
    frequencies: Real,
    beta: float,
    values: Complex | Real,
    errors: Complex | Real | float,
    statistics: Statistics = "fermion",
) -> MatsubaraData:
    """Data with independent error bars. A complex error holds those of the two parts; a real one serves both."""
    both = np.asarray(errors) * (1 if np.iscomplexobj(errors) else 1 + 1j)
    parts = real_parts(both if both.ndim else np.full(len(frequencies), both), statistics)
    return MatsubaraData(frequencies, beta, real_parts(values, statistics), variances_of(parts, parts.size), statistics)


def matsubara_from_bins(
    frequencies: Real, beta: float, signed_sums: Complex | Real, sign_sums: Real, statistics: Statistics = "fermion"
) -> MatsubaraData:
    """Data from bins: `signed_sums[b, n]` is Σ sign · G(iω_n) over bin b, and `sign_sums[b]` is Σ sign."""
    size = real_parts(frequencies, statistics).size
    values, covariance, warnings = ratio_of_bins(real_parts(signed_sums, statistics), sign_sums, size)
    return MatsubaraData(frequencies, beta, values, covariance, statistics, len(sign_sums), warnings)
