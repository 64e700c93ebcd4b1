"""The set-up of cold lattices in three dimensions."""

import time
import tracemalloc

import numpy as np

from dcaqmc.loop.host import Host
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study

_CUBIC = {"lattice": "cubic"}
_SKEW = _CUBIC | {"a1": (1, 2, 3), "a2": (2, -1, 1), "a3": (3, 1, -2)}
_CASES = {
    "cubic, Nc = 1": _CUBIC,
    "cubic, Nc = 64, t' = -0.3": _CUBIC | {"nc": 64, "tprime": -0.3},
    "cubic, 30 sites with inversion alone": _SKEW,
    "the same with t' = -0.3": _SKEW | {"tprime": -0.3},
    "planes, Nc = 16, t' = -0.3, tperp = 0.4": {"nc": 16, "tprime": -0.3, "tperp": 0.4},
    "planes, Nc = 10, t' = -0.3, tperp = 1": {"nc": 10, "tprime": -0.3, "tperp": 1},
}


def _set_up(keys: dict) -> None:
    host = Host(parse_study(write_keywords({"U": 2, "beta": 200, "slices": 400, **keys})).points[0])
    assert np.isfinite(host.coarse_grain(host.no_self_energy(), 0.0)).all()


def main() -> None:
    print("the levels and a first G on all frequencies at beta t = 200 (targets 5 s, 500 MB)")
    for name, keys in _CASES.items():
        began = time.process_time()
        _set_up(keys)
        seconds = time.process_time() - began
        tracemalloc.start()  # which slows it down, so it is run again
        _set_up(keys)
        print(f"  {name:42} {seconds:5.2f} s {tracemalloc.get_traced_memory()[1] / 1e6:4.0f} MB of arrays")
        tracemalloc.stop()
