"""The depth of the gap in a density of states, and the temperature T_g at which it opens."""

import numpy as np
from scipy.signal import find_peaks

from dcaqmc.arrays import Real

_CLEAR = 1.25  # a peak is this many times as high as ρ(0), and as the valley that parts it from any higher peak
_DOUBTFULLY_CLEAR = (1.1, 1.5)  # the range of that factor within which one could argue either way
_FAINTEST = 0.1  # of the highest peak


def gap_ratio(omega: Real, dos: Real) -> float:
    """r = ρ(0)/ρ_peak, where ρ_peak is the lower of the highest values at ω ≤ 0 and at ω ≥ 0.

    So r = 1 for a peak or a slope at the Fermi level, r < 1 for a dip, and r → 0 for a gap.
    """
    centre = float(np.interp(0, omega, dos))
    peak = max(min(dos[omega <= 0].max(), dos[omega >= 0].max()), centre)
    return centre / peak if peak > 0 else 1.0


def half_gap(omega: Real, dos: Real, prominence: float = _CLEAR) -> float:
    """Return half the distance between the first peaks on either side of ω = 0, or 0 if there is no dip between two.

    A peak must stand clear of ρ(0), and rise by the factor `prominence` over the valley that parts it from a higher
    one. Less than that is a shoulder, which one default model draws and another does not.
    """
    least = max(_CLEAR * float(np.interp(0, omega, dos)), _FAINTEST * dos.max())
    logarithm = np.log(np.maximum(dos, 1e-300))
    peaks = find_peaks(logarithm, height=np.log(least), prominence=np.log(prominence))[0]
    below, above = peaks[omega[peaks] < 0][-1:], peaks[omega[peaks] > 0][:1]
    if not (below.size and above.size) or gap_ratio(omega, dos) > 1 / _CLEAR:
        return 0.0
    parabolas = [np.polyfit(omega[at - 1 : at + 2], dos[at - 1 : at + 2], 2) for at in (below[0], above[0])]
    return float(np.diff([-slope / curvature for curvature, slope, _ in parabolas])[0] / 4)


def half_gap_error(omega: Real, dos: Real, samples: Real) -> float:
    """Return the r.m.s. distance of the samples' half gaps from that of `dos`.

    Each sample has its own idea of a shoulder, so the error spans both answers where a peak only just counts.
    """
    prominences = np.geomspace(*_DOUBTFULLY_CLEAR, len(samples))
    values = [half_gap(omega, sample, prominence) for sample, prominence in zip(samples, prominences, strict=True)]
    return float(np.sqrt(np.mean(np.square(np.subtract(values, half_gap(omega, dos))))))


def gap_temperature(betas: Real, ratios: Real, depth: float) -> tuple[float, float, float]:
    """T_g, below which r stays under `depth`, and the temperatures of the scan just below and above it.

    `betas` increase. Between two of them ln r is taken as linear in β, as it is for an activated ρ(0).
    Without a crossing T_g is NaN, and so is the bound that the scan does not give.
    """
    ungapped = np.flatnonzero(ratios >= depth)
    if not ungapped.size:
        return np.nan, 1 / betas[0], np.nan
    last = ungapped[-1]
    if last == len(betas) - 1:
        return np.nan, np.nan, 1 / betas[-1]
    hot, cold = np.log(np.maximum(ratios[last : last + 2], 1e-300) / depth)
    beta = betas[last] + (betas[last + 1] - betas[last]) * hot / (hot - cold)
    return 1 / beta, 1 / betas[last + 1], 1 / betas[last]
