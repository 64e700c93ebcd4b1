"""Whether the reported errors are the true ones, in scatter and in bias."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dcaqmc.lattice.cluster import Cluster, momentum_name
from dcaqmc.results.result import Result
from validation.common import Row, analysed, measured, side_by_side

# With 24 seeds a true ratio of 1 would fall outside 0.8 to 1.25 one time in seven.
_SEEDS = 96
_LONGER = 64  # with the seeds' mean, the bias is then known to 0.16 errors
_CASES: dict[str, dict[str, Any]] = {
    "hot, Nc = 1": {"U": 6, "beta": 2, "filling": 0.8, "slices": 12, "sweeps": 2000},
    "hot, Nc = 4": {"nc": 4, "U": 6, "beta": 2, "filling": 0.9, "slices": 10, "sweeps": 500},
    "attractive": {"U": -4, "beta": 2, "filling": 0.875, "sweeps": 2000},
    "cold, Nc = 1": {"U": 8, "beta": 8, "filling": 0.9, "slices": 40, "sweeps": 2000},
    "cold, Nc = 4": {"nc": 4, "U": 6, "beta": 4, "mu": -1, "slices": 24, "sweeps": 1000, "final_sweeps": 8000},
    "CT-AUX, hot": {"nc": 4, "U": 6, "beta": 2, "filling": 0.9, "solver": "ct-aux", "sweeps": 1000},
    "CT-AUX, cold": {"U": 8, "beta": 8, "filling": 0.9, "solver": "ct-aux", "sweeps": 2000},
}


def scatter_of_seeds() -> Iterator[Row]:
    """scatter/error over 96 seeds is 0.8 to 1.25, and their mean is within half an error of a run 64 times as long."""
    for index, (title, keys) in enumerate(_CASES.items()):
        longer = {name: _LONGER * keys[name] for name in ("sweeps", "final_sweeps") if name in keys}
        runs = {f"errors{index}_long": keys | longer | {"seed": _SEEDS, "average": 4}}
        reference, *results = side_by_side(runs | {f"errors{index}_{n}": keys | {"seed": n} for n in range(_SEEDS)})
        quantities: dict[str, tuple] = {"n": ("density",), "D": ("double_occupancy",)}
        quantities |= {"mu": ("mu",)} if "filling" in keys else {}
        cluster = Cluster(reference.settings.cluster.vectors)
        for k in cluster.wedge:
            name = momentum_name(cluster.momenta[k])
            quantities |= {f"Re Sigma{name}": ("sigma", (k, 0), np.real), f"Im Sigma{name}": ("sigma", (k, 0), np.imag)}
        yield Row(f"{title}: converged", (sum(r.attributes["converged"] for r in results), 0), (_SEEDS, 0), 0)
        yield from _ratios(title, results, quantities, 0.8, 1.25)
        for label, address in quantities.items():
            values, errors = np.transpose([measured(result, *address) for result in results])
            bias = (values.mean() - measured(reference, *address)[0]) / np.sqrt(np.mean(errors**2))
            yield Row(f"{title}: {label}, bias/error", (round(bias, 2), 0), (0, 0), 0, allowance=0.5)


def scatter_of_susceptibilities() -> Iterator[Row]:
    """scatter/error over 40 seeds of the lattice's two-particle results is 0.7 to 1.4."""
    keys = {"nc": 4, "filling": 0.9, "frequencies": 6, "sweeps": 100, "average": 6, "final_sweeps": 4000}
    results = [analysed(f"seed{seed}_lattice", U=6, beta=3, slices=16, seed=seed, **keys) for seed in range(40)]
    names = {"chi_af": (), "chi_spin": (0,), "chi_charge": (0,), "chi_pair_d": (), "eigenvalue_d": ()}
    yield from _ratios("Nc = 4, lattice", results, {name: (name, *index) for name, index in names.items()}, 0.7, 1.4)


def _ratios(
    title: str, results: list[Result], quantities: Mapping[str, tuple], low: float, high: float
) -> Iterator[Row]:
    for label, address in quantities.items():
        values, errors = np.transpose([measured(result, *address) for result in results])
        ratio = round(values.std(ddof=1) / np.sqrt(np.mean(errors**2)), 2)
        yield Row(f"{title}: {label}, scatter/error", (ratio, 0), ((low + high) / 2, 0), 0, (high - low) / 2 + 1e-9)
