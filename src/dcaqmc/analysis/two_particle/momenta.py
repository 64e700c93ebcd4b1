"""Transfer momenta of the lattice, and their images in the wedge, for which the cluster's functions are kept."""

import itertools
from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.lattice.cluster import Cluster


@dataclass(frozen=True, eq=False)
class Transfer:
    """A transfer momentum q. Between layers it has a third component, which `is_staggered` sets to π rather than 0."""

    momentum: Real
    is_staggered: bool = False
    is_pair: bool = False

    def components(self, is_layered: bool) -> Real:
        """Returns the momentum, followed between layers by qz."""
        return np.append(self.momentum, np.pi * self.is_staggered) if is_layered else self.momentum


@dataclass(frozen=True, eq=False)
class Image:
    """The `transfer` that one of the cluster's operations gives. It takes the momentum `source` to its `cell`."""

    transfer: Transfer
    operation: int
    cell: int
    source: int

    @property
    def key(self) -> tuple:
        return *np.round(self.transfer.momentum, 9), self.transfer.is_staggered


def is_borrowed(cluster: Cluster, transfer: Transfer) -> bool:
    """Whether q has no vertex of its own, since it lies between the cluster's momenta. A local vertex serves all q."""
    return cluster.size > 1 and not np.allclose(cluster.offsets(transfer.momentum), 0, atol=1e-7)


def in_wedge(cluster: Cluster, transfer: Transfer) -> Image:
    images = np.pi - (np.pi - np.array(cluster.operations) @ transfer.momentum + 1e-12) % (2 * np.pi) + 1e-12
    orders = zip(cluster.nearest(images).tolist(), np.round(-images, 9).tolist(), itertools.count())
    cell, _, index = min(orders)
    source = int(np.flatnonzero(cluster.images[index] == cell)[0])
    return Image(Transfer(images[index], transfer.is_staggered, transfer.is_pair), index, cell, source)
