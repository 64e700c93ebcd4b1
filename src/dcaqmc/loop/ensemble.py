"""The impurity problems of one measurement, and how their sums become its bins. A clean model has only one."""

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.bath import Bath
from dcaqmc.loop.host import Host
from dcaqmc.tally import Tally


def even_shares(total: int, parts: int) -> list[int]:
    return np.diff([total * edge // parts for edge in range(parts + 1)]).tolist()


class Ensemble:
    """The sampler fills parts of `part_sweeps` sweeps each. Here a part is a bin.

    `bins` is their number if that is already fixed, and `most_bins` its limit otherwise.
    """

    def __init__(self, host: Host, bath: Bath, sweeps: int, most_bins: int, bins: int = 0) -> None:
        self.host, self.bath, self.sweeps = host, bath, sweeps
        self.bins = bins or min(most_bins, sweeps)
        self.part_sweeps = even_shares(sweeps, self.bins)

    @property
    def pairs(self) -> Integer:
        """Labels of the pairs of sites whose measurements are summed."""
        return self.host.cluster.separations

    def realisation(self, part: int) -> int:
        return 0

    def bare(self, realisation: int) -> Real:
        """[i, j, l] = −𝒢_ij(τ_l), in the sampler's sign."""
        return self.host.to_cluster_time(self.bath)

    def binned(self, parts: Tally) -> Tally:
        return parts
