"""The log: plain, flushed lines, and on a terminal a progress line that rewrites itself."""

import re
import sys
import time

_TERMINAL_SECONDS = 0.25
_BATCH_SECONDS = 300.0


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def readable(text: str, encoding: str | None = None) -> str:
    """With escapes for the bytes of a file name that are not text, and for what the encoding cannot write."""
    text = re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) - 0xDC00:x}", text)
    return text.encode(encoding or "utf-8", "backslashreplace").decode(encoding or "utf-8")


class Log:
    def __init__(self, speaks: bool = True, is_terminal: bool = False) -> None:
        self.speaks, self.is_terminal = speaks, is_terminal
        self._erase = ""
        self.begin_progress("", 1)

    def line(self, text: str = "") -> None:
        self._write(text + "\n")

    def warn(self, text: str) -> None:
        self.line(f"warning: {text}")

    def clear(self) -> None:
        self._write("")

    def begin_progress(self, label: str, sweeps: int) -> None:
        self._label, self._sweeps = label, sweeps
        self._began = self._shown = time.monotonic()

    def progress(self, done: int) -> None:
        now = time.monotonic()
        if done and now - self._shown > (_TERMINAL_SECONDS if self.is_terminal else _BATCH_SECONDS):
            self._shown, share = now, min(done / self._sweeps, 1)
            text = f"  {self._label}: {share:.0%}, about {duration((now - self._began) * (1 / share - 1))} left"
            self._write(text if self.is_terminal else text + "\n")
            self._erase = "\r\x1b[K" * self.is_terminal

    def _write(self, text: str) -> None:
        if self.speaks:
            try:
                sys.stdout.write(self._erase + readable(text, getattr(sys.stdout, "encoding", None)))
                sys.stdout.flush()
            except OSError:
                self.speaks = False  # a closed pipe or a full disk must not cost the run
        self._erase = ""


def listed(values: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.2f}" for name, value in values.items())
