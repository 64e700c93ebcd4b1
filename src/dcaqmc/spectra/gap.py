"""The depth of the gap in a density of states, and the temperature T_g at which it opens."""

import numpy as np

from dcaqmc.arrays import Real


def gap_ratio(omega: Real, dos: Real) -> float:
    """r = ρ(0)/ρ_peak, where ρ_peak is the lower of the highest values at ω ≤ 0 and at ω ≥ 0.

    So r = 1 for a peak or a slope at the Fermi level, r < 1 for a dip, and r → 0 for a gap.
    """
    centre = float(np.interp(0, omega, dos))
    peak = max(min(dos[omega <= 0].max(), dos[omega >= 0].max()), centre)
    return centre / peak if peak > 0 else 1.0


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
