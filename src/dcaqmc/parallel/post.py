"""Short messages between the ranks of a group, which neither side need wait for."""

from typing import Any

import numpy as np

from dcaqmc.parallel.world import Ranks

_TAG = 75


class Post:
    def __init__(self, ranks: Ranks) -> None:
        self.ranks = ranks
        self._requests: list[Any] = []
        self._unread = np.zeros(ranks.size, dtype=np.int64)  # by recipient; the true count is the sum over ranks

    def send(self, rank: int, message: tuple) -> None:
        if self._requests and self._requests[0].Test():
            del self._requests[0]
        self._requests.append(self.ranks.comm.isend(message, rank, _TAG))
        self._unread[rank] += 1

    def take(self, wait: bool = False) -> tuple | None:
        """The next message for this rank, if there is one."""
        comm = self.ranks.comm
        # A library may use the first look to fetch from the network, and report only at the second.
        if not comm or not (wait or comm.Iprobe(tag=_TAG) or comm.Iprobe(tag=_TAG)):
            return None
        self._unread[self.ranks.rank] -= 1
        return comm.recv(tag=_TAG)

    def settle(self) -> None:
        """Drop the messages that are still under way, so that none is later taken for news. Collective."""
        self.ranks.add(self._unread)
        for _ in range(self._unread[self.ranks.rank]):
            self.take(wait=True)
        for request in self._requests:
            request.Wait()
        self._requests, self._unread[:] = [], 0
        if self.ranks.comm:
            self.ranks.comm.Barrier()  # or a new message could overtake another rank's old one
