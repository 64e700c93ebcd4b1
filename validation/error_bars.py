"""Whether the reported errors are the true ones."""

from collections.abc import Iterator, Mapping

import numpy as np

from dcaqmc.results.result import Result
from validation.common import Row, analysed, measured, solved

_SEEDS = 40
_CASES: dict[str, dict] = {
    "Nc = 4, fixed filling": {"nc": 4, "filling": 0.9, "sweeps": 500},
    "Nc = 1, fixed mu": {"nc": 1, "mu": -1.4, "sweeps": 1000, "final_sweeps": 16000},
}


def scatter_of_seeds() -> Iterator[Row]:
    """scatter over 40 seeds divided by the r.m.s. reported error, which must lie between 0.7 and 1.4."""
    for title, keys in _CASES.items():
        results = [
            solved(f"seed{seed}_nc{keys['nc']}", U=6, beta=3, slices=16, seed=seed, **keys) for seed in range(_SEEDS)
        ]
        lowest = (-2 if keys["nc"] > 1 else 0, 0)
        quantities = {
            "n": ("density",),
            "D": ("double_occupancy",),
            "Re Sigma(w0)": ("sigma", lowest, np.real),
            "Im Sigma(w0)": ("sigma", lowest, np.imag),
        }
        yield from _ratios(title, results, quantities)
    keys = {"nc": 4, "filling": 0.9, "frequencies": 6, "sweeps": 100, "average": 6, "final_sweeps": 4000}
    results = [analysed(f"seed{seed}_lattice", U=6, beta=3, slices=16, seed=seed, **keys) for seed in range(_SEEDS)]
    names = {"chi_af": (), "chi_spin": (0,), "chi_charge": (0,), "chi_pair_d": (), "eigenvalue_d": ()}
    yield from _ratios("Nc = 4, lattice", results, {name: (name, *index) for name, index in names.items()})


def _ratios(title: str, results: list[Result], quantities: Mapping[str, tuple]) -> Iterator[Row]:
    for label, address in quantities.items():
        values, errors = np.transpose([measured(result, *address) for result in results])
        ratio = round(values.std(ddof=1) / np.sqrt(np.mean(errors**2)), 2)
        yield Row(f"{title}: {label}", (ratio, 0), (1.05, 0), 0, allowance=0.35)
