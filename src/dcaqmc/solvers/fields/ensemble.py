"""The impurity problems of one measurement, and how their sums become its bins. A clean model has only one."""

import numpy as np

from dcaqmc.arrays import Complex
from dcaqmc.bath import Bath
from dcaqmc.tally import Tally


def even_shares(total: int, parts: int) -> list[int]:
    return np.diff([total * edge // parts for edge in range(parts + 1)]).tolist()


class Ensemble:
    """The sampler fills parts of `part_sweeps` sweeps each. Here a part is a bin.

    `bins` is their number if that is already fixed, and `most_bins` its limit otherwise.
    """

    def __init__(self, bath: Bath, sweeps: int, most_bins: int, bins: int = 0) -> None:
        self.bath, self.sweeps, self.bins = bath, sweeps, bins or min(most_bins, sweeps)
        self.part_sweeps = even_shares(sweeps, self.bins)

    def realisation(self, part: int) -> int:
        return 0

    def green(self, realisation: int) -> Complex:
        """𝒢[K, ω], or 𝒢[i, j, ω] with disorder."""
        return self.bath.green

    def binned(self, parts: Tally) -> Tally:
        return parts
