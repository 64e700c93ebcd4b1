"""The test of whether two-particle sums rest on a few rare configurations.

A product of two Green functions takes electrons out of the state for which the fields were drawn. Where the fields are
strong and the electrons have few ways to hop, as in a Mott insulator or an isolated cluster with U′ or J, its mean
comes from rare configurations in which it is huge. A run that has met none has too low a mean and too small an error.

The bins cannot show that, but the single measurements can. Of n measurements x, with d = x − ⟨x⟩, the variance rests on

    n_eff = (Σ d²)²/Σ d⁴

of them, which is Kish's effective sample size for the weights d². That is n/3 for a Gaussian. For a tail so heavy that
the variance is infinite, it stays of order 1 however long the run is.
"""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.tally import Tally

CHANNELS = ("spin", "charge", "pair")
# With n_eff measurements the error bar is itself uncertain by 1/(2√n_eff), which exceeds 20% if n_eff < 5.
_FEWEST_EFFECTIVE = 5
_FEWEST_MEASUREMENTS = 100  # a Gaussian then has n_eff over 15, but for one time in a million


def tail_tally(values: Real) -> Tally:
    """Return the powers 0 to 4 of one measurement's value in each of the `CHANNELS`."""
    return {"two_particle_powers": values[:, None] ** np.arange(5)}


def effective_counts(bins: Tally) -> Real:
    """Return n_eff of each channel. It is infinite where the measurements do not scatter beyond rounding."""
    sums = bins["two_particle_powers"].sum(axis=0).T
    count = sums[0]
    mean, square, cube, fourth = sums[1:] / count
    variance = square - mean**2
    fourth_moment = fourth - 4 * mean * cube + 6 * mean**2 * square - 3 * mean**4
    scatters = variance > 1e-6 * square
    return np.where(scatters, count * variance**2 / np.where(scatters, fourth_moment, 1), np.inf)


def tail_warnings(bins: Tally) -> list[str]:
    """Return a sentence if the errors of the two-particle sums may be too small."""
    if "two_particle_powers" not in bins:
        return []
    count = bins["two_particle_powers"][:, 0, 0].sum()
    if count < _FEWEST_MEASUREMENTS:
        return []
    effective = effective_counts(bins)
    if effective.min() >= _FEWEST_EFFECTIVE:
        return []
    channels = " and ".join(name for name, own in zip(CHANNELS, effective, strict=True) if own < _FEWEST_EFFECTIVE)
    return [
        f"the two-particle sums have heavy tails: their variance rests on {effective.min():.1f} of {count:.0f} "
        f"measurements, so the errors of the {channels} susceptibilities and eigenvalues may be too small. "
        "Raise final_sweeps or the temperature. Single-particle results are not affected"
    ]
