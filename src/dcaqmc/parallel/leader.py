"""The root runs the program, and has all ranks join in the heavy parts."""

import time
from collections.abc import Callable
from typing import Generic, TypeVar

from dcaqmc.errors import DcaError
from dcaqmc.parallel.world import Ranks

Request = TypeVar("Request")
Answer = TypeVar("Answer")


class Leader(Generic[Request, Answer]):
    """`work` and `close` are collective, and `work` raises its errors on every rank. `seconds` are those it took."""

    def __init__(self, world: Ranks, work: Callable[[Request], Answer], close: Callable[[], None]) -> None:
        self.world, self._work, self._close = world, work, close
        self.seconds, self._all_are_working = 0.0, False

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
                self._work(status)
        self._close()
        assert isinstance(status, int)
        return status

    def ask(self, request: Request) -> Answer:
        began, self._all_are_working = time.perf_counter(), True
        answer = self._work(self.world.from_root(lambda: request))
        self.seconds, self._all_are_working = self.seconds + time.perf_counter() - began, False
        return answer
