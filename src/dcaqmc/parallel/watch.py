"""How independent chains agree to checkpoint or stop, without waiting for each other until they must.

Between sweeps, the first rank of each block leaves the root a note of how it stands. The root calls a vote when all
have finished, a checkpoint is due, or any chain must stop. Only the vote is collective, and the chains are gathered
after it in any case. News takes two steps on any number of ranks, where a non-blocking sum would take a sweep for
each level of its tree.
"""

import time
from dataclasses import dataclass

import numpy as np

from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.post import Post
from dcaqmc.parallel.world import Ranks

_NOTE_SECONDS = 0.2
_NOTES_PER_SECOND = 1000  # from all chains together


@dataclass(frozen=True)
class Verdict:
    sweeps: int
    busy: int
    signalled: int
    late: int
    due: int


class Watch:
    def __init__(self, block: Ranks, across: Ranks, alarm: Alarm, interval: float, walltime: float | None) -> None:
        """`interval` is the time between checkpoints."""
        self.block, self.across, self.alarm = block, across, alarm
        self.interval, self.walltime = interval, walltime
        self._post = Post(across)
        self._notes: dict[int, tuple[int, bool]] = {}  # the sweeps of each chain and if it is busy, since the last vote
        self._signalled = False
        self._saved = self._polled = self._noted = time.monotonic()
        self._longest_gap = self._longest_save = 0.0

    def poll(self, sweeps: int, busy: bool) -> Verdict | None:
        """The totals of a vote, which all ranks get; or mere progress, on the root's block. Collective in a block."""
        self._longest_gap = max(self._longest_gap, time.monotonic() - self._polled)
        news = np.zeros(7, dtype=np.int64)
        if self.block.is_root and (totals := self._totals(sweeps, busy)):
            news[0], news[2:] = 1, totals
        news[1] = self.alarm.signal
        self.block.add(news)
        self._signalled, self._polled = bool(news[1]), time.monotonic()
        return Verdict(*news[2:].tolist()) if news[0] else None

    def saved(self, seconds: float) -> None:
        self._saved = self._polled = time.monotonic()
        self._longest_save = max(self._longest_save, seconds)

    def _totals(self, sweeps: int, busy: bool) -> list[int] | None:
        signalled, late = self._signalled or self.alarm.has_rung(), self._is_late()
        due = self.across.is_root and time.monotonic() - self._saved >= self.interval
        if self.across.is_root:
            if progress := self._lead(sweeps, busy, signalled or late or due):
                return progress
        elif not self._follow(sweeps, busy, signalled or late):
            return None
        votes = np.array([sweeps, busy, signalled, late, due], dtype=np.int64)
        self.across.add(votes)
        self._post.settle()
        self._notes.clear()
        return votes.tolist()

    def _lead(self, sweeps: int, busy: bool, is_urgent: bool) -> list[int] | None:
        """Call a vote, or else return the progress. A chain that has not been heard from is busy."""
        self._notes[0] = sweeps, busy
        while note := self._post.take():
            chain, its_sweeps, is_busy, must_stop = note
            self._notes[chain] = its_sweeps, is_busy
            is_urgent |= must_stop
        done, working = map(sum, zip(*self._notes.values(), strict=True))
        working += self.across.size - len(self._notes)
        if working and not is_urgent:
            return [done, working, 0, 0, 0]
        for chain in range(1, self.across.size):
            self._post.send(chain, ("vote",))
        return None

    def _follow(self, sweeps: int, busy: bool, must_stop: bool) -> bool:
        """Whether the root has called a vote. A chain that must stop waits for that, and begins no further sweep."""
        rank, now = self.across.rank, time.monotonic()
        is_old = busy and now - self._noted > max(_NOTE_SECONDS, self.across.size / _NOTES_PER_SECOND)
        if must_stop or is_old or rank not in self._notes or self._notes[rank][1] != busy:
            self._post.send(0, (rank, sweeps, busy, must_stop))
            self._notes[rank], self._noted = (sweeps, busy), now
        return bool(self._post.take(wait=must_stop))

    def _is_late(self) -> bool:
        # This chain, the root and then the others may each have a sweep to finish before the checkpoint is written.
        if not (walltime := self.walltime):
            return False
        margin = min(3, 1 + self.across.size) * self._longest_gap + 2 * self._longest_save + walltime / 100
        return self.alarm.elapsed > walltime - min(margin, walltime / 2)
