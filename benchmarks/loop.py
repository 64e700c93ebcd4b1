"""The loop against plain mixing: the mean square of the true error × core-seconds, and the price of the loop.

Plain mixing finds μ at fixed Σ, averages the second half of its iterates into a bath, and measures there. It is given
the best of three lengths for each quantity, and pays nothing for error bars.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

import dcaqmc
from benchmarks.common import phases
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.log import Log
from dcaqmc.loop.observables import Estimate
from dcaqmc.parallel.alarm import Alarm
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study
from dcaqmc.results.store import Store
from dcaqmc.running.point import Point, claimed
from dcaqmc.solvers.seam import Runtime

_LENGTHS = (4, 8, 16)
_CASES: dict[str, tuple[int, dict[str, Any]]] = {
    "early_convergence": (24, {"U": 8, "beta": 8, "filling": 0.9, "mixing": 0.5}),
    "easy, one site": (32, {"U": 4, "beta": 4, "mu": -1}),
    "easy, four sites": (16, {"U": 4, "beta": 2, "filling": 0.8, "nc": 4}),
    "spiral, short": (12, {"U": 6, "temperature": 0.08, "filling": 0.95, "nc": 4, "sweeps": 400}),
    "spiral": (8, {"U": 6, "temperature": 0.08, "filling": 0.95, "nc": 4}),
}
_QUANTITIES = ("mu", "n", "D", "Re Sigma", "Im Sigma")


def against_plain_mixing() -> None:
    for title, (seeds, keys) in _CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            ours = np.array([_accelerated(keys | {"seed": n, "output": f"{folder}/{n}.nc"}) for n in range(seeds)])
            plain = np.array([_plain(keys | {"seed": n, "output": f"{folder}/p{n}.nc"}) for n in range(seeds)])
        values, seconds, price = ours[:, :-2], ours[:, -2].mean(), ours[:, -1].mean()
        variance = values.var(axis=0, ddof=1)
        squares = ((plain[..., :-1] - values.mean(axis=0)) ** 2).mean(axis=0) - variance / seeds
        least = (squares * plain[..., -1].mean(axis=0)[:, None]).min(axis=0)
        ratios = {name: least[i] / variance[i] / seconds for i, name in enumerate(_QUANTITIES) if variance[i] > 1e-20}
        print(f"{title}: plain mixing costs, over ours:", ", ".join(f"{name} {x:.1f}" for name, x in ratios.items()))
        print(f"  a run takes {seconds:.2g} s, {price:.2f} times the sampling of the sweeps that count (target 1.5)")


def _values(found: Any, cluster: Cluster) -> list[float]:
    sigma = found["sigma"][cluster.nearest(np.array([np.pi, 0])), 0]
    return [found["mu"], found["density"], found["double_occupancy"], sigma.real, sigma.imag]


def _accelerated(keys: dict[str, Any]) -> list[float]:
    """The values, the core-seconds, and those over what the counted sweeps alone would take."""
    began = time.process_time()
    result = dcaqmc.run(quiet=True, **keys)
    seconds, spent, counted = time.process_time() - began, phases(result), _counted(result)
    with _point(keys | {"output": keys["output"] + "2"}) as point:

        def sample(point: Point) -> int:
            point.solver.sample(point.state.bath, 2, "iteration")  # the first warm-up is part of the price
            point.solver.leader.seconds = 0
            point.solver.sample(point.state.bath, counted // 4, "final")
            return 0

        point.lead(sample)
    price = spent["total"] / (4 * point.solver.leader.seconds)
    return [*_values(result, point.host.cluster), seconds, price]


def _counted(result: dcaqmc.Result) -> int:
    return int(result["bin_sweeps"].sum() + result["bin_loop_sweeps"].sum())


def _plain(keys: dict[str, Any]) -> list[list[float]]:
    """The values and the core-seconds, for each length."""
    rows: list[list[float]] = []
    began = time.process_time()

    def solve(point: Point) -> int:
        host, solver, settings, iterates, aside = point.host, point.solver, point.settings, [point.state.sigma], 0.0
        while len(rows) < len(_LENGTHS):
            measured = Estimate(host, solver, solver.sample(host.bath(iterates[-1]), settings.qmc.sweeps, "iteration"))
            iterates.append(iterates[-1] + settings.loop.mixing * (host.tamed(measured["sigma"]) - iterates[-1]))
            if (count := len(iterates) - 1) in _LENGTHS:
                branched, bath = time.process_time(), host.bath(np.mean(iterates[-count // 2 :], axis=0))
                final = Estimate(host, solver, solver.sample(bath, settings.qmc.final_sweeps, "final"))
                rows.append([*_values(final, host.cluster), time.process_time() - began - aside])
                aside += time.process_time() - branched
        return 0

    with _point(keys) as point:
        point.lead(solve)
    return rows


@contextmanager
def _point(keys: dict[str, Any]) -> Iterator[Point]:
    store = Store(parse_study(write_keywords(keys | {"checkpoint_interval": 1e6})).points[0])
    with claimed(store, Ranks()):
        yield Point(store, Runtime(Ranks(), Alarm(), Log(False)))
