"""Checks that Monte Carlo bins are many, independent and Gaussian, as the χ² of the fit assumes."""

import numpy as np

from dcaqmc.arrays import Real

FEW_BINS = 32
THRESHOLD = 4.0  # standard deviations of each statistic for independent Gaussian bins


def bin_warnings(deviations: Real, sign_sums: Real, scale: float) -> tuple[str, ...]:
    """Sentences on what is wrong with the jackknife `deviations[b, l]` of data of size `scale`.

    For n independent Gaussian bins the skewness, the excess kurtosis and the correlation of neighbours
    scatter by √(6/n), √(24/n) and √(1/n). Each is averaged over the times that fluctuate.
    """
    bins = len(sign_sums)
    spread = deviations.std(axis=0)
    noisy = spread > 1e-12 * scale
    if not noisy.any():
        return ()
    warnings = []
    if bins < FEW_BINS:
        warnings.append(f"Only {bins} bins: too few to estimate the covariance well. Use 64 or more.")
    sign_error = sign_sums.std(ddof=1) / np.sqrt(bins) / abs(sign_sums.mean())
    if sign_error > 0.1:
        warnings.append(f"The average sign has an error of {sign_error:.0%} of its value. Run more sweeps.")
    scores = deviations[:, noisy] / spread[noisy]
    skewness = np.abs((scores**3).mean(axis=0)).mean()
    kurtosis = (scores**4).mean() - 3
    if skewness > THRESHOLD * np.sqrt(6 / bins) or kurtosis > THRESHOLD * np.sqrt(24 / bins):
        warnings.append(
            f"The bins are far from Gaussian (skewness {skewness:.1f}, excess kurtosis {kurtosis:.1f}). "
            "Put more sweeps in each bin."
        )
    correlation = (scores[1:] * scores[:-1]).mean()
    if correlation > THRESHOLD / np.sqrt(bins):
        warnings.append(
            f"Neighbouring bins are correlated ({correlation:.2f}), so the errors are too small. "
            "Put more sweeps in each bin."
        )
    return tuple(warnings)
