"""The yardstick, and timed runs of the command."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm
from threadpoolctl import threadpool_info

from dcaqmc.parameters.given import write_keywords
from dcaqmc.results.result import Result, open_result

ROOT = Path(__file__).resolve().parents[1]
_STOPWATCH = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(status, time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)
"""


def kernel() -> str:
    return ", ".join(sorted({f"{pool['internal_api']} {pool.get('architecture')}" for pool in threadpool_info()}))


def dgemm_rate(size: int = 1536) -> float:
    """Operations per second of one product of square matrices."""
    a, c = np.ones((size, size), order="F"), np.ones((size, size), order="F")
    began = time.perf_counter()
    dgemm(1.0, a, a, 1.0, c, overwrite_c=True)
    return 2 * size**3 / (time.perf_counter() - began)


@dataclass(frozen=True)
class Usage:
    """`memory` is the peak of the largest process, in bytes."""

    seconds: float
    core_seconds: float
    memory: float


def timed(*words: Any, ranks: int = 1, folder: Path | None = None) -> Usage:
    launcher = [ROOT / ".venv/bin/mpirun", "-n", ranks] if ranks > 1 else []
    # A child inherits the peak memory of its parent, so a small process in between does the counting.
    command = [sys.executable, "-S", "-c", _STOPWATCH, *launcher, ROOT / "run_dca", *words]
    report = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, cwd=folder, check=True)
    status, *usage = map(float, report.stdout.split())
    if status not in (0, 3):
        raise SystemExit(f"run_dca {words} ended with status {status:.0f}")
    return Usage(*usage)


def timed_run(folder: str, ranks: int = 1, **keys: Any) -> tuple[Result, Usage]:
    path = Path(folder, f"run{len(os.listdir(folder))}.nml")
    path.write_text(write_keywords(keys))
    usage = timed(path, ranks=ranks, folder=path.parent)
    return open_result(path.with_suffix(".nc")), usage


def phases(result: Result) -> dict[str, float]:
    """The seconds of each phase, as the run reports them."""
    parts = (part.rpartition(" ") for part in result.attributes["seconds"].split(", "))
    return {name: float(value) for name, _, value in parts}
