"""Control variates: quantities whose mean is known to be 0, and whose noise is subtracted from the results.

The multiples to subtract are fitted to the bins. A fit follows some of the noise, so the bins then scatter less than
the result does. For p controls and B bins the variance of the result is that of the fitted bins times

    (B − 1)/(B − 1 − p) × (1 + B x̄ᵀ S⁻¹ x̄),

where x̄ are the means of the controls and S is the sum of the outer products of their deviations. This is the variance
of the intercept in linear regression. The bins are spread by its root, so that the jackknife gives the true error.
"""

from collections.abc import Callable

import numpy as np

from dcaqmc.arrays import Real

FEWEST_BINS_TO_FIT = 8
# With fewer bins for each control, the noise of the fitted multiples would add over a quarter to the variance.
_BINS_FOR_EACH_CONTROL = 5
# The sums over frequencies are good to half of this, so a control with less noise may not have the mean 0.
_LEAST_NOISE = 4e-6


def control_by(controls: Real, signs: Real) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that takes out of any sums[bin, …] the noise that goes with the sums controls[control, bin].

    The controls come in order of importance, since few bins allow only the first to be fitted.
    """
    bins = int(np.count_nonzero(signs))
    if bins < FEWEST_BINS_TO_FIT:
        return lambda sums: sums
    fitted = _orthonormal(controls, signs, bins // _BINS_FOR_EACH_CONTROL)
    spread = spread_after_fit(bins, len(fitted), (fitted.sum(axis=1) ** 2).sum())
    deviations = centred(fitted.T, signs).T

    def controlled(sums: np.ndarray) -> np.ndarray:
        multiples = np.tensordot(deviations, centred(sums, signs), 1)
        sums = sums - np.tensordot(fitted.T, multiples, 1)
        return sums + (spread - 1) * centred(sums, signs)

    return controlled


def centred(sums: np.ndarray, signs: Real) -> np.ndarray:
    """Return how far each of the sums[bin, …] is from its share of their total."""
    return sums - np.multiply.outer(signs, sums.sum(axis=0) / signs.sum())


def spread_after_fit(bins: int, controls: int, squared_total: Real) -> Real:
    """Return the root of the factor above. `squared_total` is B² x̄ᵀ S⁻¹ x̄."""
    return np.sqrt((bins - 1) / (bins - 1 - controls) * (1 + squared_total / bins))


def _orthonormal(controls: Real, signs: Real, most: int) -> Real:
    """Return mixtures of the first `most` independent controls whose deviations are orthonormal, by Gram-Schmidt."""
    found = np.zeros((0, len(signs)))
    for control in controls:
        control = control - centred(control, signs) @ centred(found.T, signs) @ found
        noise = np.linalg.norm(centred(control, signs))
        if noise > _LEAST_NOISE * abs(signs.sum()) and len(found) < most:
            found = np.vstack([found, control / noise])
    return found
