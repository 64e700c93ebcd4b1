"""Coarse-graining cold lattices in three dimensions: one band, and three orbitals."""

import itertools
import time
import tracemalloc

import numpy as np

from dcaqmc.crystal.table import from_mapping
from dcaqmc.lattice.matrix_embedding import MatrixEmbedding
from dcaqmc.loop.host import Host
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.settings import Settings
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


def _t2g(reach: int) -> dict[tuple[int, ...], np.ndarray]:
    """Three cubic orbitals with a bandwidth near 8, and a tail of small hoppings as long as a Wannier90 file's."""
    table = {}
    for cell in itertools.product(range(-reach, reach + 1), repeat=3):
        steps, length = np.array(cell), np.abs(cell).sum()
        table[cell] = (np.diag(steps**2 - 1) * (length == 1) + np.outer(steps, steps) * 0.1**length).round(12)
    return table


def _iterations(settings: Settings) -> tuple[Host, np.ndarray]:
    """The seconds of two. Each asks for its bath, and for how that answers μ and Σ."""
    times, host = [time.process_time()], Host(settings)
    sigma = host.no_self_energy()
    for mu in (-1, -1.1):
        host.bath_at(sigma, mu)
        host.orbitals(sigma, mu + 1e-4)
        host.response(sigma, mu)
        times.append(time.process_time())
    return host, np.diff(times)


def orbitals() -> None:
    print("three orbitals in three dimensions at beta x bandwidth = 100 (targets 5 s an iteration, 1 GB)")
    for reach, sites in itertools.product((1, 7), (1, 8, 64)):
        keys = {"hoppings": "t2g", "U": 4, "beta": 12.5, "mu": -1, "nc": sites}
        settings = parse_study(write_keywords(keys), table=from_mapping(_t2g(reach))).points[0]
        host, (first, later) = _iterations(settings)
        tracemalloc.start()
        _iterations(settings)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        z = 1j * host.grid.omega
        job, shares = (z, np.eye(3)[..., None] * z * np.ones((len(host.cluster.wedge), 1, 1, 1)), False), []
        for ranks in (1, 4):
            began = time.process_time()
            MatrixEmbedding(settings).part(job, 0, ranks)
            shares.append(time.process_time() - began)
        print(
            f"  {(2 * reach + 1) ** 3:4d} vectors R, Nc = {sites:2d}: {later:.2f} s an iteration, "
            f"{first - later:.1f} s once, {memory / 1e6:.0f} MB of arrays; "
            f"one of four ranks does {shares[1] / shares[0]:.0%}"
        )
