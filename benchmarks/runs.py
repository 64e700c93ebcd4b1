"""Whole runs of the command: overheads, scaling and memory."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, phases, timed, timed_run
from dcaqmc.results.result import Result, open_result

_FIXED_BATH = {"U": 4, "mu": -1, "iterations": 0}


def _sweeping(result: Result) -> float:
    return sum(phases(result)[name] for name in ("flips", "update", "measure"))


def overhead() -> None:
    with tempfile.TemporaryDirectory() as folder:
        trivial = {"U": 4, "beta": 4, "nc": 8, "iterations": 0, "warmup": 0, "final_sweeps": 2}
        starts = [np.median([timed_run(folder, ranks, **trivial)[1].seconds for _ in range(5)]) for ranks in (1, 2)]
        example = ROOT / "input/quickstart.nml"
        forecast = subprocess.run(
            [ROOT / "run_dca", "check", example, "--ranks", "2"], capture_output=True, text=True, cwd=folder
        )
        usage = timed(example, ranks=2, folder=Path(folder))
        spent = phases(open_result(Path(folder, "run/quickstart.nc")))
    other = usage.seconds - spent["total"] + spent["not sampling"]
    print(
        f"a run of two sweeps with start-up and exit: {starts[0]:.2f} s, and {starts[1]:.2f} s "
        f"on two ranks (target 1 s)"
    )
    print(f"quick start: {usage.seconds:.0f} s, of which {other / usage.seconds:.1%} is not sampling (target 10%)")
    print("  check said:", *re.findall(r"estimated time on 2 ranks: (.*?) \(", forecast.stdout))


def two_chains() -> None:
    keys = _FIXED_BATH | {"beta": 4, "nc": 16, "slices": 32, "warmup": 4, "final_sweeps": 600}
    with tempfile.TemporaryDirectory() as folder:
        times = [[phases(timed_run(folder, ranks, **keys)[0])["total"] for ranks in (1, 2)] for _ in range(5)]
    print(f"two chains against one: {np.median([one / two for one, two in times]):.2f} (target 1.8)")


def block_of_two() -> None:
    keys = _FIXED_BATH | {
        "U": 2,
        "beta": 8,
        "nc": 64,
        "slices": 64,
        "warmup": 0,
        "final_sweeps": 4,
        "precision": "double",
    }
    with tempfile.TemporaryDirectory() as folder:
        (alone, whole), (block, shared) = (timed_run(folder, size, **keys, block_size=size) for size in (1, 2))
    print(
        f"N = 4096, a block of two against one rank: {_sweeping(alone) / _sweeping(block):.2f} in sweeps (target 1.6),"
    )
    print(f"  {phases(alone)['refresh'] / phases(block)['refresh']:.2f} in refreshes")
    print(
        f"memory per rank: {shared.memory / 1e6:.0f} of {whole.memory / 1e6:.0f} MB, "
        f"{shared.memory / whole.memory:.0%} (target 60%)"
    )
    shares = [size * usage.memory / (24 * 4096**2 + size * 300e6) for size, usage in ((1, whole), (2, shared))]
    print(f"peak over 3 N^2 doubles + 300 MB a rank: {shares[0]:.2f} and {shares[1]:.2f} (target 1)")


def largest_of_the_paper() -> None:
    keys = {
        "t": 0.25,
        "U": 1,
        "beta": 32,
        "nc": 64,
        "slices": 64,
        "iterations": 0,
        "warmup": 0,
        "final_sweeps": 8,
    }
    with tempfile.TemporaryDirectory() as folder:
        result, usage = timed_run(folder, **keys)
    print(
        f"Nc = 64, 64 slices, half filled, one rank: {_sweeping(result) / 8:.2f} s a measured sweep, "
        f"{phases(result)['refresh'] / 2:.1f} s a refresh, {usage.memory / 1e6:.0f} MB"
    )


def two_particle() -> None:
    for mu in (0, -1):
        keys = _FIXED_BATH | {
            "mu": mu,
            "beta": 8,
            "nc": 16,
            "slices": 64,
            "warmup": 8,
            "final_sweeps": 320,
            "frequencies": 16,
        }
        with tempfile.TemporaryDirectory() as folder:
            (_, without), (_, timing) = (timed_run(folder, **keys, two_particle=wanted) for wanted in (False, True))
            # One iteration brings the probes, which add to the memory and to the analysis.
            result, usage = timed_run(folder, **keys | {"iterations": 1, "sweeps": 80}, two_particle=True)
            analysis = timed("lattice", result.path)
        print(f"mu = {mu}: the final iteration takes {timing.seconds / without.seconds:.2f} times as long (target 2)")
        print(
            f"  and {usage.memory / 1e6:.0f} MB; its analysis {analysis.seconds:.0f} s and "
            f"{analysis.memory / 1e9:.2f} GB (targets 60 s, 2 GB)"
        )
