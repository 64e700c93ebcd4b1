"""The cost of an error bar: the variance of Im Σ((π,0), iπT), and of D, times all the core-seconds of a run.

"One bath" is a single measurement in a fixed, converged bath. "Whole run" starts from a converged result, and has the
loop, the probes and the noise in the bath. Each variance is the run's own, from 64 bins, so it is uncertain by a fifth.
"""

import tempfile
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.common import dgemm_rate, timed_run
from dcaqmc.lattice.cluster import Cluster

_PEER_RATE = 52e9


@dataclass(frozen=True)
class Case:
    """`sweeps` are those of CT-AUX and of Hirsch-Fye.

    `peer` is the cost in one bath of DCA++ (commit 5e5c3859, with its best settings), on a core with the `_PEER_RATE`.
    The doped cases come from another machine, with DCA++'s `whole` run and, for scale, our `sliced` cost there.
    """

    keys: dict[str, Any]
    sweeps: tuple[int, int]
    peer: float
    whole: float = 0
    sliced: float = 0


_CASES = (
    Case({"nc": 4, "U": 6, "beta": 10, "mu": -1.12}, (24000, 8000), 0.054, 0.076, 0.020),
    Case({"nc": 8, "U": 8, "beta": 6, "mu": -1.81}, (12000, 4000), 0.18, 0.31, 0.022),
    Case({"nc": 16, "U": 4, "beta": 8, "mu": -0.645}, (9000, 1000), 0.0092, 0.0094, 0.0015),
    Case({"nc": 16, "U": 4, "beta": 4, "mu": 0}, (18000, 2000), 2.5e-3),
    Case({"nc": 16, "U": 8, "beta": 4, "mu": 0}, (9000, 2000), 5.6),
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
    scale = sliced[0] / case.sliced if case.sliced else _PEER_RATE / np.median([dgemm_rate() for _ in range(3)])
    print(", ".join(f"{name} = {value}" for name, value in case.keys.items()))
    print(
        f"  one bath: CT-AUX {ours[0]:.2g}, Hirsch-Fye at its default step {sliced[0]:.2g}: {sliced[0] / ours[0]:.1f} "
        f"times (target 3 if doped), and in D {sliced[1] / ours[1]:.1f} times"
    )
    print(f"  DCA++, scaled by {scale:.2f}: {scale * case.peer / ours[0]:.0f} times (aim 30)")
    if case.whole:
        whole = costs(**continuous, sweeps=case.sweeps[0] // 6)[0]
        print(f"  whole run: {whole:.2g}, and DCA++'s is {scale * case.whole / whole:.0f} times that (target 8)")
