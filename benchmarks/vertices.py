"""CT-AUX at large orders: the rate of its matrix products, the growth of its time, and its memory."""

import dataclasses
import time
import tracemalloc

import numpy as np

from benchmarks.common import dgemm_rate
from dcaqmc.loop.host import Host
from dcaqmc.loop.start import first_bath
from dcaqmc.parallel.world import Ranks
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study
from dcaqmc.solvers.fields.state import WARM_UP
from dcaqmc.solvers.table import solver_of
from dcaqmc.tally import COUNTS

_CASES = ((16, 4.5), (16, 14), (36, 12), (64, 11.5))  # sites and β, at U = 4 and μ = −1


def main() -> None:
    print("sweeps with no measurement; a changed vertex takes 4k² operations, and a new point 8k²")
    for precision in ("double", "mixed"):
        _report(precision)


def _report(precision: str) -> None:
    sizes, times = [], []
    for sites, beta in _CASES:
        keys = {"U": 4, "beta": beta, "mu": -1, "nc": sites, "solver": "ct-aux", "precision": precision}
        settings = parse_study(write_keywords(keys)).points[0]
        solver = solver_of(settings)
        problem, plan = solver.problem(first_bath(Host(settings), settings)[1].green), solver.plan
        fresh = solver.fresh(np.random.SeedSequence(0))
        chain = solver.chain(dataclasses.replace(fresh, tasks=((WARM_UP, plan.sweeps_to_grow),)), Ranks())
        list(chain.work(problem))
        tracemalloc.start()
        walker = problem.walker(plan, chain.state, np.random.PCG64(1), plan.is_single, None)
        walker.refresh()
        walker.sweep(1)
        memory, rows, count = tracemalloc.get_traced_memory()[1], [], max(1, int(3e9 / plan.operations))
        tracemalloc.stop()
        for _ in range(5):
            before, order, began = walker.counts(), walker.vertices.count, time.perf_counter()
            walker.sweep(count)
            seconds, order = (time.perf_counter() - began) / count, (order + walker.vertices.count) / 2
            changed = (walker.counts() - before)[COUNTS.index("changed")] / count
            operations = order**2 * (4 * changed + 8 * sites * plan.empty_points)
            rows.append((order, seconds, operations / seconds / dgemm_rate()))
        order, seconds, share = np.median(rows, axis=0)
        sizes.append(order)
        times.append(seconds)
        print(
            f"  {precision}, k = {order:4.0f}: {1e3 * seconds:6.1f} ms a sweep, {share:.0%} of the dgemm rate, "
            f"{memory / 16 / order**2:.1f} k² numbers for each spin"
        )
    print(
        f"time grows as k^{np.polyfit(np.log(sizes), np.log(times), 1)[0]:.2f} (targets: 75% and 3 k² near 1000, k^3)"
    )
