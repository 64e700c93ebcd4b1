"""How independent chains agree to checkpoint or stop, without ever waiting for each other.

The first rank of each block keeps one non-blocking sum in flight, and looks at it between sweeps. All see the
same sequence of sums, so all draw the same conclusions in the same order.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.settings import Job


@dataclass(frozen=True)
class Verdict:
    sweeps: int
    busy: int
    signalled: int
    late: int
    due: int


class Watch:
    def __init__(self, block: Ranks, across: Ranks, alarm: Alarm, job: Job) -> None:
        self.block, self.across, self.alarm, self.job = block, across, alarm, job
        self._votes = np.zeros(5, dtype=np.int64)
        self._is_counted: Callable[[], bool] | None = None
        self._signalled = False
        self._saved = self._polled = time.monotonic()
        self._longest_gap = self._longest_save = 0.0

    def poll(self, sweeps: int, busy: bool) -> Verdict | None:
        """The totals of the latest vote, if one has just come in. Collective in a block."""
        now = time.monotonic()
        self._longest_gap, self._polled = max(self._longest_gap, now - self._polled), now
        news = np.zeros(7, dtype=np.int64)
        if self.block.is_root:
            if self._is_counted is None:
                self._vote(sweeps, busy)
            assert self._is_counted is not None
            if self._is_counted():
                news[0], news[2:], self._is_counted = 1, self._votes, None
        news[1] = self.alarm.signal
        self.block.add(news)
        self._signalled = bool(news[1])
        return Verdict(*news[2:].tolist()) if news[0] else None

    def saved(self, seconds: float) -> None:
        self._saved = self._polled = time.monotonic()
        self._longest_save = max(self._longest_save, seconds)

    def _vote(self, sweeps: int, busy: bool) -> None:
        # A vote takes a few polls to come in, and the checkpoint must be written after it.
        walltime = self.job.walltime or np.inf
        margin = (2 + np.log2(self.across.size)) * self._longest_gap + 2 * self._longest_save + walltime / 100
        late = self.alarm.elapsed > walltime - min(margin, walltime / 2) if self.job.walltime else False
        due = self.across.is_root and time.monotonic() - self._saved >= self.job.checkpoint_interval
        self._votes[:] = sweeps, busy, self._signalled or bool(self.alarm.signal), late, due
        self._is_counted = self.across.start_adding(self._votes)
