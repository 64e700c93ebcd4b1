"""From the sampler's sums to binned functions of K and τ."""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.bath import Bath
from dcaqmc.grid import discrete_transform, inverse_discrete_transform
from dcaqmc.lattice.blocks import Blocks
from dcaqmc.solvers.fields.control_variates import FEWEST_BINS_TO_FIT, centred, spread_after_fit
from dcaqmc.solvers.fields.segments import long_time_correction
from dcaqmc.solvers.perturbation import Impurity
from dcaqmc.solvers.seam import Binned
from dcaqmc.tally import Tally, measurements_of, signs_of

_ROUNDING = 1e-24  # a variance of the two estimators' difference that is no noise of the chain


def binned_of(impurity: Impurity, bath: Bath, bins: Tally, improved: bool) -> Binned:
    blocks, grid, signs = impurity.blocks, impurity.grid, bins.get("weights", signs_of(bins))
    sums = bins["sums"].swapaxes(0, 1) / grid.intervals
    green, scattering = blocks.gathered(sums[:2])
    spin, charge = blocks.normal.to_momentum(blocks.by_separation(sums[2:]) / blocks.cells, has_signs=False)
    if improved and "segments" in bins:
        green = green + long_time_correction(blocks, green, bins)
    if improved and np.count_nonzero(signs) >= FEWEST_BINS_TO_FIT:
        green = _combined(blocks, green, scattering, -grid.to_time(bath.green, jump=blocks.unit), signs)
    return Binned(
        signs,
        bins.get("weights", measurements_of(bins)),
        np.concatenate([-green, green[..., :1] - signs[:, None, None] * blocks.unit], axis=-1),
        np.concatenate([spin, spin[..., :1]], axis=-1),
        np.concatenate([charge, charge[..., :1]], axis=-1),
    )


def _combined(blocks: Blocks, plain: Real, scattering: Real, bare: Real, signs: Real) -> Real:
    """The best mix of two estimators of G with exactly the same mean: G itself, and 𝒢 + (𝒢 − 1) M 𝒢.

    Their difference is a control variate. Its share at each channel and frequency minimises the variance of the bins:
    the second estimator wins at weak coupling and high frequency, the first in an insulator.
    """
    weights, free = signs[:, None, None], discrete_transform(bare)
    improved = weights * free + blocks.product(free - blocks.unit, discrete_transform(scattering), free)
    control = discrete_transform(plain) - improved
    deviations = centred(control, signs)
    variance = (np.abs(deviations) ** 2).sum(axis=0) + 1e-300
    share = -(centred(improved, signs) * deviations.conj()).real.sum(axis=0) / variance
    mixed = improved + np.clip(share, -1, 1) * control
    is_fitted = (np.abs(share) < 1) & (variance > _ROUNDING * signs.sum() ** 2)
    squared_total = np.abs(control.sum(axis=0)) ** 2 / np.where(is_fitted, variance, np.inf)
    spread = np.where(is_fitted, spread_after_fit(int(np.count_nonzero(signs)), 1, squared_total), 1)
    return inverse_discrete_transform(mixed + (spread - 1) * centred(mixed, signs))
