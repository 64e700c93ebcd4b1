"""What the chains can show to be wrong with a result."""

import numpy as np

from dcaqmc.parameters.settings import Settings
from dcaqmc.results.jackknife import lag_correlation
from dcaqmc.solvers.fields.autocorrelation import (
    FEWEST_BATCHES,
    autocorrelation_times,
    correlated_bins,
    slow_series,
    stretch_of,
    window_for_times,
)
from dcaqmc.solvers.fields.heavy_tails import tail_warnings
from dcaqmc.solvers.fields.state import Chains
from dcaqmc.solvers.seam import Reading
from dcaqmc.tally import Tally, sweeps_of

_DRIFT = 2e-2  # more is never kept in single precision
# Batches of this many autocorrelation times miss a third of the variance, so the errors are a fifth too small.
_SHORTEST_BATCH = 3
_SIGNIFICANT = 3.5  # errors of a correlation between bins
_SHORTEST_WARM_UP = 5  # autocorrelation times


def warnings(settings: Settings, chains: Chains, reading: Reading, bins: Tally) -> list[str]:
    """Return what the user should know, though the errors of single-particle results still hold."""
    if not settings.model.interaction:
        return []
    found = []
    sweeps = sweeps_of(bins)
    # Bins of unequal length, as a measurement that was cut short leaves them, count as fewer equal ones.
    count = round(sweeps.sum() ** 2.0 / (sweeps**2.0).sum())
    if count < FEWEST_BATCHES:
        found.append(
            f"errors from only {count} bins are themselves very uncertain; start again with more bins or sweeps"
        )
    slowest = _slowest_time(chains, bins)
    if settings.qmc.warmup < _SHORTEST_WARM_UP * slowest:
        found.append(
            f"the warm-up of {settings.qmc.warmup} sweeps is too short for an autocorrelation time of "
            f"{slowest:.2g}; raise warmup to {2 * _SHORTEST_WARM_UP * slowest:.0f} or more"
        )
    return found + tail_warnings(bins)


def doubts(settings: Settings, chains: Chains, reading: Reading, bins: Tally) -> list[str]:
    """Return the reasons why the errors cannot be trusted."""
    found = []
    if settings.model.interaction and len(chains.states) < len(sweeps_of(bins)):
        found += _correlation_doubts(chains, reading, bins)
    if chains.drift > _DRIFT:
        found.append(
            f"rounding errors of G grew to {chains.drift:.1g} before it was rebuilt, even in double precision; take a "
            "finer time step, if there is one, or a higher temperature"
        )
    return found


def _correlation_doubts(chains: Chains, reading: Reading, bins: Tally) -> list[str]:
    """The errors take neighbouring bins together. They are in doubt only where even those batches are correlated."""
    window = correlated_bins(reading, bins)
    slowest = _slowest_time(chains, bins)
    length = window * stretch_of(bins)
    correlation = max(lag_correlation(series, window) for series in slow_series(reading))
    is_correlated = correlation > _SIGNIFICANT * np.sqrt(window / len(sweeps_of(bins)))
    if length >= _SHORTEST_BATCH * slowest and not is_correlated:
        return []
    return [
        f"the bins are correlated ({length:.3g} sweeps in a batch, autocorrelation time at least {slowest:.2g}), so "
        "the errors are too small; raise final_sweeps"
    ]


def _slowest_time(chains: Chains, bins: Tally) -> float:
    return max(autocorrelation_times(bins, window_for_times(bins), chains.recall).values(), default=0)
