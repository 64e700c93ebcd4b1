"""The jackknife. Samples run along the first axis: the value from all bins, then those with one left out."""

import numpy as np


def resampled_ratio(sums: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Samples of ⟨sign × O⟩/⟨sign⟩, from the sums of both in each bin."""
    numerators = np.concatenate([sums.sum(axis=0, keepdims=True), sums.sum(axis=0) - sums])
    denominators = np.append(signs.sum(), signs.sum() - signs)
    return numerators / denominators.reshape(-1, *[1] * (sums.ndim - 1))


def deviations(samples: np.ndarray) -> np.ndarray:
    """One row per bin, scaled so that the outer products sum to the covariance of the value."""
    left_out = samples[1:]
    return (left_out - left_out.mean(axis=0)) * np.sqrt(1 - 1 / len(left_out))


def jackknife_error(samples: np.ndarray) -> np.ndarray:
    """The standard error. For complex samples its real and imaginary parts are the errors of those parts."""
    return in_quadrature(deviations(samples))


def in_quadrature(errors: np.ndarray) -> np.ndarray:
    """√Σ x² along the first axis, for real and imaginary parts apart."""
    size = np.sqrt((errors.real**2).sum(axis=0))
    return size + 1j * np.sqrt((errors.imag**2).sum(axis=0)) if np.iscomplexobj(errors) else size


def in_batches(rows: np.ndarray, length: int) -> np.ndarray:
    """Return the deviations of batches of about `length` neighbouring bins, from the deviations `rows` of single bins.

    Their outer products sum to the covariance of the value even where neighbouring bins are correlated.
    """
    if length == 1:
        return rows
    bins = len(rows)
    batches = bins // length
    sums = np.add.reduceat(rows, np.arange(batches) * bins // batches, axis=0)
    return sums * np.sqrt((1 - 1 / bins) / (1 - 1 / batches))


def lag_correlation(series: np.ndarray, lag: int) -> float:
    """Return the correlation coefficient of bins that are `lag` apart, from the deviations series[bin] of a number."""
    return float(series[lag:] @ series[:-lag] / (series @ series + 1e-300))


def with_error(value: float, error: float) -> str:
    """`0.1234(12)`: two digits of the error."""
    if not np.isfinite(error):
        return f"{value:.4g}(?)"
    if error < 1e-9:
        return f"{round(value, 9) + 0.0:.8g}"
    error = float(f"{error:.1e}") if error < 1 else error
    digits = max(0, 1 - int(np.floor(np.log10(error))))
    return f"{value:.{digits}f}({error * 10**digits:.0f})" if error < 1 else f"{value:.{digits}f}({error:.{digits}f})"
