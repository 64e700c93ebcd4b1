"""The root runs the program, and has all ranks join in the heavy parts."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from dcaqmc.errors import DcaError
from dcaqmc.parallel.world import Ranks

Request = TypeVar("Request")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class _Sum:
    job: Any


class Leader(Generic[Request, Answer]):
    """`work` and `close` are collective, and `work` raises its errors on every rank. `seconds` are those it took."""

    def __init__(self, world: Ranks, work: Callable[[Request], Answer], close: Callable[[], None]) -> None:
        self.world, self._work, self._close = world, work, close
        self.seconds, self._all_are_working = 0.0, False
        self._part: Callable[[Any, int, int], np.ndarray] | None = None

    def lead(self, program: Callable[[], int]) -> int:
        """Runs `program` on the root, and what that asks for on every rank. All get its value, or raise its error."""
        if self.world.is_root:
            try:
                outcome: int | DcaError = program()
            except DcaError as error:
                if self._all_are_working:
                    raise
                outcome = error
            status = self.world.from_root(lambda: outcome)
        else:
            while not isinstance(status := self.world.from_root(lambda: 0), int):
                self._sum(status.job) if isinstance(status, _Sum) else self._work(status)
        self._close()
        assert isinstance(status, int)
        return status

    def ask(self, request: Request) -> Answer:
        began, self._all_are_working = time.perf_counter(), True
        answer = self._work(self.world.from_root(lambda: request))
        self.seconds, self._all_are_working = self.seconds + time.perf_counter() - began, False
        return answer

    def shared(self, part: Callable[[Any, int, int], np.ndarray]) -> Callable[[Any], np.ndarray]:
        """On every rank. Gives the root a function of a job, which adds up `part(job, rank, ranks)` over the ranks."""
        self._part = part
        return lambda job: self._sum(self.world.from_root(lambda: _Sum(job)).job)

    def _sum(self, job: Any) -> np.ndarray:
        assert self._part
        values = np.ascontiguousarray(self._part(job, self.world.rank, self.world.size))
        self.world.add(values)
        return values
