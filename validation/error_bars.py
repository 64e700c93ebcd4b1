"""Whether the reported errors are the true ones."""

from collections.abc import Iterator

import numpy as np

from validation.common import Row, measured, solved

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
        for label, address in quantities.items():
            values, errors = np.transpose([measured(result, *address) for result in results])
            ratio = round(values.std(ddof=1) / np.sqrt(np.mean(errors**2)), 2)
            yield Row(f"{title}: {label}", (ratio, 0), (1.05, 0), 0, allowance=0.35)
