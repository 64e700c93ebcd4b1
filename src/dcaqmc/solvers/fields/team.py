"""What the sampler needs of the ranks that share one Green function."""

from typing import Protocol

import numpy as np


class Team(Protocol):
    """All methods are collective."""

    rank: int
    size: int

    def share_rows(self, array: np.ndarray, bounds: np.ndarray) -> None:
        """Rank r has filled array[bounds[r]:bounds[r + 1]]; give every rank all of them."""

    def exchange_rows(self, outgoing: np.ndarray, incoming: np.ndarray, bounds: np.ndarray) -> None:
        """outgoing[p] goes to rank p, and what comes from rank r fills incoming[bounds[r]:bounds[r + 1]]."""

    def broadcast(self, array: np.ndarray) -> None:
        """Overwrite the array with that of rank 0."""

    def add(self, array: np.ndarray) -> None:
        """Replace the array by its sum over the ranks."""

    def largest(self, value: float) -> float:
        """The maximum over the ranks."""


def shares(count: int, team: Team | None) -> np.ndarray:
    """Bounds that deal `count` things out to the ranks as evenly as can be."""
    size = team.size if team else 1
    return np.arange(size + 1) * count // size
