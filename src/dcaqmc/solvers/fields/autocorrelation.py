"""How long the chains remember: integrated autocorrelation times, in sweeps."""

import math

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.results.jackknife import deviations, lag_correlation
from dcaqmc.solvers.seam import Reading
from dcaqmc.tally import SERIES, Tally, count_of, measurements_of, sweeps_of, total

_CONSTANT = 1e-12
FEWEST_BATCHES = 8  # of neighbouring bins; fewer would leave the errors themselves uncertain by over a quarter
_INDEPENDENT = 12  # autocorrelation times in a stretch whose neighbours hardly matter
SHORTEST_BIN = 8  # the same for the slowest mode of the fields, which is only a part of what is measured
_LEAST_DECAY = 0.01
_SUSPICIOUS = 2  # errors of a correlation between bins; a false alarm costs only a slightly noisier error bar
_NEGLECTED_VARIANCE = 0.15  # the share of it that the correlation between two batches may hold


def autocorrelation_times(bins: Tally, window: int = 1, recall: Tally | None = None) -> dict[str, float]:
    """τ is half the ratio of the variance of batches of `window` bins to what independent measurements would give.

    That cannot exceed half the length of a chain, so the `recall` of short chains is consulted too. Series that do
    not fluctuate are left out.
    """
    if "weights" in bins:  # with disorder the bins scatter for another reason
        return {}
    moments, measurements = bins["moments"], measurements_of(bins).sum()
    whole, count, times = moments.sum(axis=0), len(moments), {}
    for index, (name, weights) in enumerate(zip(SERIES[1:], _centred(whole), strict=True)):
        single = weights @ whole @ weights
        if single > _CONSTANT * measurements:
            batches = sum(np.roll(moments[:, 0] @ weights, shift) for shift in range(window))
            binned = np.sum(batches**2) * count / (count - window) / window
            times[name] = float(binned / single / 2 * count_of(bins, "sweeps") / measurements)
            if recall:
                times[name] = max(times[name], _recalled(recall, index))
    return times


def correlated_bins(reading: Reading, bins: Tally) -> int:
    """Return how many neighbouring bins the errors must take together.

    Such a batch is long against the autocorrelation times, and against any correlation that the results themselves
    have from one bin to the next.
    """
    window = max(window_for_times(bins), *map(_window_for_series, slow_series(reading)))
    return min(window, _widest_window(bins))


def window_for_times(bins: Tally) -> int:
    """Return the shortest batch of bins that is long against the autocorrelation times that it shows."""
    window = 1
    while window < _widest_window(bins):
        times = autocorrelation_times(bins, window)
        lengths = [time * (SHORTEST_BIN if name == "staggered_field" else _INDEPENDENT) for name, time in times.items()]
        needed = math.ceil(max(lengths, default=0) / stretch_of(bins))
        if needed <= window:
            break
        window = needed
    return min(window, _widest_window(bins))


def stretch_of(bins: Tally) -> float:
    """Return the usual number of successive sweeps in a bin.

    A bin of a pooled result holds one stretch of each measurement. Each counts in proportion to its sweeps, so a
    few that are added to a long run change nothing.
    """
    return float(bins.get("squared_sweeps", sweeps_of(bins) ** 2.0).sum() / count_of(bins, "sweeps"))


def slow_series(reading: Reading) -> list[Real]:
    """Return the jackknife deviations [bin] of the results that follow the chain's slow modes: D and G(β/2)."""
    g_tau = reading.samples["g_tau"]
    results = [reading.samples["double_occupancies"].mean(axis=1), g_tau[..., g_tau.shape[-1] // 2].sum(axis=1)]
    return [deviations(samples) for samples in results]


def _widest_window(bins: Tally) -> int:
    return max(1, len(sweeps_of(bins)) // FEWEST_BATCHES)


def _window_for_series(series: Real) -> int:
    """Return the batch w for a correlation that decays as ρ^lag. It misses 2ρ/((1 − ρ²) w) of the variance."""
    neighbours = lag_correlation(series, 1)
    if neighbours < _SUSPICIOUS / math.sqrt(len(series)) or series @ series < _CONSTANT**2:
        return 1
    return math.ceil(2 * neighbours / (1 - neighbours**2) / _NEGLECTED_VARIANCE)


def with_recall(recall: Tally | None, segments: Tally) -> Tally:
    """Adds how the successive segments [chain, segment] of many chains are correlated. Older sums fade."""
    moments, counts = segments["moments"], measurements_of(segments)
    whole = moments.sum(axis=(0, 1))
    weights = _centred(whole)
    means = moments[:, :, 0] @ weights.T / counts[..., None]
    means -= means.mean(axis=0)
    lagged = [(means[:, lag:] * means[:, : means.shape[1] - lag]).mean(axis=1) for lag in range(means.shape[1])]
    chains = len(means) - 1.0
    sums = {
        "lagged": np.sum(lagged, axis=1),
        "single": np.einsum("sa,ab,sb->s", weights, whole, weights) / counts.sum() * chains,
        "chains": np.array(chains),
        "segment": sweeps_of(segments).mean() * chains,
    }
    return total([{name: 0.75 * values for name, values in recall.items()}, sums]) if recall else sums


def _recalled(recall: Tally, index: int) -> float:
    """The covariances of the segments, summed, with their exponential decay continued where it is significant."""
    lagged, chains = recall["lagged"][:, index], float(recall["chains"])
    if recall["single"][index] <= _CONSTANT * chains or lagged[-1] < 3 * lagged[0] / chains**0.5:
        return 0.0
    kept = min((lagged[-1] / max(lagged[-3], lagged[-1])) ** 0.5, 1 - max(_LEAST_DECAY, 0.5 / chains**0.5))
    summed = lagged[0] / 2 + lagged[1:].sum() + lagged[-1] * kept / (1 - kept)
    return float(recall["segment"] / chains * summed / recall["single"][index])


def _centred(whole: Real) -> Real:
    """[series but the first, series]: the mixtures with zero mean, to first order in the ratios to the sign."""
    weights = np.eye(len(SERIES))
    for index, name in enumerate(SERIES):
        norm = 0 if name in ("one", "sign") else 1
        weights[index, norm] -= whole[0, index] / (whole[0, norm] or 1)
    return weights[1:]
