"""What a cooling scan says of the transition to one order, and which of several orders sets in first."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dcaqmc.analysis.limits.transitions import SIGNIFICANT, PowerLaw, Unsupported, eigenvalue_crossing, fit_power_law
from dcaqmc.arrays import Real
from dcaqmc.results.jackknife import with_error

UNKNOWN = (np.nan, np.nan)
_SAME_TEMPERATURE = 1e-4  # the relative difference below which two transitions without noise are one


@dataclass(frozen=True)
class CoolingCurve:
    """The `values` of a quantity and their `errors`, from the hottest temperature to the coldest."""

    values: Real
    errors: Real


def _falls_on_cooling(curve: CoolingCurve) -> bool:
    """Whether some value lies below that of the hottest temperature, beyond their errors."""
    return bool(np.any(curve.values[0] - curve.values > SIGNIFICANT * np.hypot(curve.errors[0], curve.errors)))


class Transition:
    """The transition to one order, from its leading eigenvalue λ(T) and, if it has one, its inverse susceptibility.

    `crossing` is the temperature at which λ = 1, with its error, and `fit` is the power law of 1/χ. Where either is
    missing, `why_no_crossing` or `why_no_fit` gives the reason. `lower_bound` is the hottest of the `temperatures` at
    which λ is above 1 beyond its error, or NaN.
    """

    def __init__(
        self, name: str, temperatures: Real, eigenvalue: CoolingCurve, inverse: CoolingCurve | None = None
    ) -> None:
        self.name = name
        self.temperatures = temperatures
        self.eigenvalue = eigenvalue
        is_ordered = eigenvalue.values - SIGNIFICANT * eigenvalue.errors > 1
        self.lower_bound = float(temperatures[is_ordered].max()) if is_ordered.any() else np.nan

        self._susceptibility_grows = inverse is not None and _falls_on_cooling(inverse)

        self.fit: PowerLaw | None = None
        self.why_no_fit = ""
        try:
            self.fit = self._power_law(inverse)
        except Unsupported as reason:
            self.why_no_fit = str(reason)

        self.crossing: tuple[float, float] = UNKNOWN
        self.why_no_crossing = ""
        try:
            self.crossing = self._crossing()
        except Unsupported as reason:
            self.why_no_crossing = str(reason)

    @property
    def has_crossing(self) -> bool:
        return bool(np.isfinite(self.crossing[0]))

    @property
    def is_only_bounded(self) -> bool:
        """Whether the scan is ordered at some temperature, but does not show where that order sets in."""
        return bool(np.isfinite(self.lower_bound)) and not self.has_crossing

    @property
    def is_found(self) -> bool:
        return self.has_crossing or self.is_only_bounded or self.fit is not None

    @property
    def estimate(self) -> tuple[float, float]:
        """The best transition temperature and its error: the crossing, or else that of the fit.

        A fit does not count if it lies below a temperature at which the scan is already ordered.
        """
        if self.has_crossing or self.fit is None:
            return self.crossing
        value, error = self.fit.temperature
        return UNKNOWN if value + SIGNIFICANT * error < self.lower_bound else self.fit.temperature

    @property
    def decisive_row(self) -> int:
        """The place among the temperatures of the hottest at which λ ≥ 1, or else of the coldest."""
        ordered = np.flatnonzero(self.eigenvalue.values >= 1)
        return int(ordered[0]) if ordered.size else len(self.temperatures) - 1

    def may_be_ordered(self, row: int) -> bool:
        """Whether the error allows an eigenvalue of 1 at this one of the temperatures."""
        return bool(self.eigenvalue.values[row] + SIGNIFICANT * self.eigenvalue.errors[row] >= 1)

    def eigenvalue_at(self, row: int) -> str:
        return with_error(self.eigenvalue.values[row], self.eigenvalue.errors[row])

    def _power_law(self, inverse: CoolingCurve | None) -> PowerLaw:
        if inverse is None:
            raise Unsupported("this mode has no susceptibility of its own")
        is_above = np.fmax.accumulate(self.eigenvalue.values) < 1
        is_above &= (inverse.values > 0) & np.isfinite(inverse.values) & np.isfinite(inverse.errors)
        return fit_power_law(self.temperatures[is_above], inverse.values[is_above], inverse.errors[is_above])

    def _crossing(self) -> tuple[float, float]:
        is_known = np.isfinite(self.eigenvalue.values) & np.isfinite(self.eigenvalue.errors)
        values = self.eigenvalue.values[is_known]
        errors = self.eigenvalue.errors[is_known]
        if len(values) < 2:
            raise Unsupported("it takes two temperatures to follow an eigenvalue")
        # In an insulator every eigenvalue creeps up to just below 1, with no transition ahead.
        if values.max() < 1 and self.fit is None:
            raise Unsupported(f"the eigenvalue reaches only {values.max():.3f}, and 1/chi gives no transition either")
        # Of the dozens of modes that are followed, noise alone lifts one to 1 now and then.
        if np.isnan(self.lower_bound) and self.fit is None and not self._susceptibility_grows:
            raise Unsupported("the eigenvalue is nowhere above 1 beyond its error, and no susceptibility grows with it")
        # Only the first crossing on cooling counts: a doped antiferromagnet can be stable again further down.
        falls = np.flatnonzero((values[:-1] >= 1) & (np.diff(values) < 0))
        rising = slice(falls[0] + 1 if falls.size else None)
        found = eigenvalue_crossing(self.temperatures[is_known][rising], values[rising], errors[rising])
        if found[0] + SIGNIFICANT * found[1] < self.lower_bound:
            raise Unsupported("a smooth curve through the eigenvalues misses the hottest ordered point")
        return found


def leading_transitions(transitions: Sequence[Transition]) -> list[Transition]:
    """Returns the transition that comes first on cooling, and then those that the errors cannot tell from it.

    If there is no transition at all, it returns the order whose eigenvalue is largest at the coldest temperature.
    """
    found = [each for each in transitions if each.is_found]
    if not found:
        return [max(transitions, key=lambda each: np.nan_to_num(each.eigenvalue.values[-1], nan=-np.inf))]
    first, *others = sorted(found, key=_rank, reverse=True)
    return [first, *(other for other in others if _is_degenerate(first, other))]


def _rank(transition: Transition) -> tuple[float, float]:
    """Of orders that are all there at the same hottest point, the one with the largest eigenvalue leads."""
    temperature = transition.lower_bound if transition.is_only_bounded else transition.estimate[0]
    if transition.is_only_bounded and temperature == transition.temperatures[0]:
        temperature = np.inf
    return temperature, transition.eigenvalue.values[transition.decisive_row]


def _is_degenerate(first: Transition, other: Transition) -> bool:
    if first.is_only_bounded or other.is_only_bounded:
        row = first.decisive_row
        values = first.eigenvalue.values[row], other.eigenvalue.values[row]
        errors = first.eigenvalue.errors[row], other.eigenvalue.errors[row]
    else:
        values, errors = zip(first.estimate, other.estimate, strict=True)
    return bool(abs(values[0] - values[1]) <= SIGNIFICANT * np.hypot(*errors) + _SAME_TEMPERATURE * values[0])
