"""Whether sweeping in single precision is a bias."""

from collections.abc import Iterator

import numpy as np

from validation.common import Row, measured, solved


def mixed_against_double() -> Iterator[Row]:
    """mixed precision (ours) against double (theirs), doped at U = 8 and beta = 8, where G drifts fastest."""
    yield from _compared("hirsch-fye", 150000, slices=40)
    yield from _compared("ct-aux", 360000)


def _compared(solver: str, sweeps: int, **keys: int) -> Iterator[Row]:
    keys = {"nc": 4, "U": 8, "beta": 8, "mu": -2.2, "solver": solver, **keys}
    bath = solved(f"precision_{solver}_bath", **keys, sweeps=1000, final_sweeps=1000, probes=0).path.name
    mixed, double = (
        solved(
            f"precision_{solver}_{precision}",
            **keys,
            precision=precision,
            seed=seed,
            start=bath,
            iterations=0,
            final_sweeps=sweeps,
        )
        for seed, precision in enumerate(("mixed", "double"))
    )
    yield Row(
        f"{solver}: all chains stayed in single precision", (mixed.attributes["precision"] == "mixed", 0), (1, 0), 0
    )
    for label, address, largest in (
        ("n", ("density",), 5e-4),
        ("D", ("double_occupancy",), 1e-4),
        ("sign", ("sign",), 3e-3),
        ("local susceptibility", ("chi_local",), 0.02),
        ("Re Sigma((pi,0), w0)", ("sigma", (2, 0), np.real), 0.02),
        ("Im Sigma((pi,0), w0)", ("sigma", (2, 0), np.imag), 0.02),
    ):
        yield Row(f"{solver}: {label}", measured(mixed, *address), measured(double, *address), largest)
