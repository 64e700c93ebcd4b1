"""Reasons to stop early: a signal, or the wall clock."""

import signal
import time
from types import FrameType

SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)


class Alarm:
    """Made first of all, so that its clock counts the start-up."""

    def __init__(self) -> None:
        self.began = time.monotonic()
        self.signal = 0

    def listen(self) -> None:
        """Take the signals. MPI's start-up may install handlers of its own, so call this again after it."""
        for number in SIGNALS:
            signal.signal(number, self._note)

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.signal = number

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.began
