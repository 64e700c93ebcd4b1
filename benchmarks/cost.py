"""The cost of an error bar: the variance of Im Σ((π,0), iπT), and of D, times all the core-seconds of a run.

"One bath" is a single measurement in a fixed, converged bath. "Whole run" starts from a converged result, and has the
loop, the probes and the noise in the bath. Each variance is the run's own, from 64 bins, so it is uncertain by a fifth.
"""

import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.common import timed_run
from dcaqmc.lattice.cluster import Cluster


@dataclass(frozen=True)
class Case:
    """`sweeps` are those of CT-AUX and of Hirsch-Fye."""

    keys: dict[str, Any]
    sweeps: tuple[int, int]


_CASES = (
    Case({"nc": 4, "U": 6, "beta": 10, "mu": -1.12}, (24000, 8000)),
    Case({"nc": 8, "U": 8, "beta": 6, "mu": -1.81}, (12000, 4000)),
    Case({"nc": 16, "U": 4, "beta": 8, "mu": -0.645}, (9000, 1000)),
    Case({"nc": 16, "U": 4, "beta": 4, "mu": 0}, (18000, 2000)),
    Case({"nc": 16, "U": 8, "beta": 4, "mu": 0}, (9000, 2000)),
    Case({"nc": 1, "U": 11, "beta": 20, "mu": 0}, (48000, 48000)),
)


def main() -> None:
    for case in _CASES:
        with tempfile.TemporaryDirectory() as folder:
            _report(case, folder)


def _report(case: Case, folder: str) -> None:
    continuous = case.keys | {"solver": "ct-aux"}
    start = timed_run(folder, **continuous, sweeps=case.sweeps[0] // 12, final_sweeps=200, probes=0)[0].path

    def costs(**keys: Any) -> tuple[float, float]:
        result, usage = timed_run(folder, start=start, seed=2, **keys)
        k = Cluster(result.settings.cluster.vectors).nearest(np.array([np.pi, 0]))
        errors = result.error("sigma")[k, 0].imag, result.error("double_occupancy")
        return errors[0] ** 2 * usage.core_seconds, errors[1] ** 2 * usage.core_seconds

    ours, sliced = (
        costs(**keys, iterations=0, final_sweeps=count)
        for keys, count in zip((continuous, case.keys), case.sweeps, strict=True)
    )
    print(", ".join(f"{name} = {value}" for name, value in case.keys.items()))
    print(
        f"  one bath: CT-AUX {ours[0]:.2g}, Hirsch-Fye at its default step {sliced[0]:.2g}: {sliced[0] / ours[0]:.1f} "
        f"times (target 3 if doped), and in D {sliced[1] / ours[1]:.1f} times"
    )
    if case.keys["mu"]:
        print(f"  whole run: {costs(**continuous, sweeps=case.sweeps[0] // 6)[0]:.2g}")
