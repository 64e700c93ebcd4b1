"""From the sampler's sums to binned functions of K and τ."""

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.bath import Bath
from dcaqmc.loop.grid import discrete_transform, inverse_discrete_transform
from dcaqmc.loop.host import Host
from dcaqmc.tally import QUANTITIES, Tally, measurements_of, signs_of

_FEWEST_BINS_TO_FIT = 8


class Binned:
    """Sign-weighted sums [bin, K, τ], with τ from 0⁺ to β⁻, and the sums of the signs.

    With disorder the signs have been divided out already, and the weights of the bins stand in for them.
    """

    def __init__(self, host: Host, bath: Bath, bins: Tally, improved: bool) -> None:
        sums = host.cluster.to_momentum(bins["sums"]) / (host.cluster.size * host.grid.slices)
        green, scattering, spin, charge = (sums[:, index] for index in range(len(QUANTITIES)))
        self.signs: Real = bins.get("weights", signs_of(bins))
        self.measurements: Real = bins.get("weights", measurements_of(bins))
        if improved and len(self.signs) >= _FEWEST_BINS_TO_FIT:
            green = _combined(green, scattering, -host.grid.to_time(bath.green), self.signs)
        self.green: Real = np.concatenate([-green, green[..., :1] - self.signs[:, None, None]], axis=-1)
        self.spin: Real = np.concatenate([spin, spin[..., :1]], axis=-1)
        self.charge: Real = np.concatenate([charge, charge[..., :1]], axis=-1)


def _combined(plain: Real, scattering: Real, bare: Real, signs: Real) -> Real:
    """The best mix of two estimators of G with exactly the same mean: G itself, and 𝒢 + (𝒢 − 1) M 𝒢.

    Their difference is a control variate. Its share at each K and frequency minimises the variance of the bins:
    the second estimator wins at weak coupling and high frequency, the first in an insulator.
    """
    weights, free = signs[:, None, None], discrete_transform(bare)
    improved = weights * free + (free - 1) * free * discrete_transform(scattering)
    control = discrete_transform(plain) - improved
    noise = improved - weights * improved.sum(axis=0) / signs.sum()
    centred = control - weights * control.sum(axis=0) / signs.sum()
    share = -(noise * centred.conj()).real.sum(axis=0) / ((np.abs(centred) ** 2).sum(axis=0) + 1e-300)
    return inverse_discrete_transform(improved + np.clip(share, -1, 1) * control)
