"""The speed of a doped sweep in double precision, without measurements. Ratios are medians of paired timings."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.common import dgemm_rate
from dcaqmc.loop.host import Host
from dcaqmc.loop.start import first_bath
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study
from dcaqmc.solvers.fields.chain import fresh_chain
from dcaqmc.solvers.hirsch_fye.walker import Walker
from dcaqmc.solvers.table import solver_of
from dcaqmc.tally import COUNTS

_PAPERS_MOVES = {"passes": 1, "site_flips": False}


def sweeper(sites: int, slices: int, **keys: Any) -> Callable[[], tuple[float, float]]:
    """A function that sweeps for a moment, and returns seconds and changed fields per sweep."""
    settings = parse_study(
        write_keywords({"U": 4, "beta": slices / 8, "mu": -1, "nc": sites, "slices": slices, **keys})
    ).points[0]
    host, solver = Host(settings), solver_of(settings)
    plan, problem = solver.plan, solver.problem(first_bath(host, settings)[1].green)
    fields = fresh_chain(np.random.SeedSequence(0), plan.fields).fields
    walker = Walker(problem, plan, fields, np.random.PCG64(0), False)
    walker.refresh()
    count = max(1, int(4e9 / plan.operations / (4 if plan.rank1 else 1)))

    def sweep() -> tuple[float, float]:
        before, began = walker.counts(), time.perf_counter()
        walker.sweep(count)
        return (time.perf_counter() - began) / count, (walker.counts() - before)[COUNTS.index("changed")] / count

    return sweep


def against_dgemm() -> None:
    for sites, slices, target, repeats in ((32, 32, 75, 15), (64, 32, 85, 9), (64, 64, 85, 3)):
        sweep, shares, rates = sweeper(sites, slices), [], [dgemm_rate()]
        for _ in range(repeats):
            seconds, changed = sweep()
            rates.append(dgemm_rate())
            shares.append(4 * (sites * slices) ** 2 * changed / seconds / np.mean(rates[-2:]))
        print(
            f"N = {sites * slices}: {np.median(shares):.0%} of the dgemm rate of {np.median(rates) / 1e9:.0f} "
            f"GFlop/s (target {target}%)"
        )


def against_rank1() -> None:
    print("speed of 'submatrix' over 'rank1' on the same chain (target: 6 at N = 2048, and never below 1)")
    for sites, slices in ((1, 8), (1, 32), (1, 48), (4, 10), (4, 16), (1, 128), (8, 32), (16, 32), (64, 32)):
        ratios = {}
        for name, moves in (("one pass", _PAPERS_MOVES), ("default moves", {}))[: 1 + (sites < 64)]:
            fast, slow = (sweeper(sites, slices, update=update, **moves) for update in ("submatrix", "rank1"))
            ratios[name] = np.median([slow()[0] / fast()[0] for _ in range(3)])
        print(
            f"  Nc = {sites:2}, N = {sites * slices:4}: "
            + ", ".join(f"{name} {ratio:.1f}" for name, ratio in ratios.items())
        )
