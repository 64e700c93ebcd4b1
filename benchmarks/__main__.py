"""Runs the benchmarks that are named, or all. The machine should be otherwise idle."""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import (
    approximations,
    bss,
    coarse_graining,
    cost,
    estimates,
    loop,
    maxent_rules,
    orders,
    runs,
    scans,
    spectra_speed,
    splines,
    sweeps,
    transfers,
    vertices,
)
from benchmarks.common import kernel

BENCHMARKS = {
    "sweeps": sweeps.against_dgemm,
    "rank1": sweeps.against_rank1,
    "vertices": vertices.main,
    "cost": cost.main,
    "loop": loop.against_plain_mixing,
    "overhead": runs.overhead,
    "chains": runs.two_chains,
    "blocks": runs.block_of_two,
    "largest": runs.largest_of_the_paper,
    "two_particle": runs.two_particle,
    "transfers": transfers.main,
    "orders": orders.main,
    "bss": bss.against_hirsch_fye,
    "bss_beta": bss.with_beta,
    "bss_memory": bss.largest,
    "flex": approximations.flex,
    "nca": approximations.nca,
    "scans": scans.many_points,
    "set_up": coarse_graining.main,
    "orbitals": coarse_graining.orbitals,
    "estimates": estimates.main,
    "spectra": spectra_speed.main,
    "tables": spectra_speed.long_tables,
    "splines": splines.main,
    "maxent": maxent_rules.main,
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"no benchmark named {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
sys.stdout.reconfigure(line_buffering=True)
print(f"BLAS: {kernel()}")
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n== {name}")
    BENCHMARKS[name]()
