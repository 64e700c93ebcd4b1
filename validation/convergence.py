"""Whether the loop finds one answer, on defaults, all over the parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dcaqmc.results.result import Result
from validation.common import Row, measured, side_by_side

# Sites, U, β, t′, and the filling or μ.
_AT_FIXED_FILLING = """
    1 -8 1 0 0.2      1 -8 4 0 0.5      1 -8 8 -0.3 1.5   1 -8 3 0.2 1      1 -6 4 0 0.875    1 -6 12 0 0.3
    1 -4 2 0 0.875    1 -4 20 0 0.7     1 -4 6 -0.3 1.3   1 -3 4 0 0.875    1 -2 20 0.2 0.2   1 -1 10 0 1.5
    1 0 20 -0.3 0.9   1 1 20 0 0.2      1 2 20 -0.3 1     1 2 1 0 1.5       1 4 20 0 0.95     1 4 8 0.3 1.2
    1 6 10 -0.2 0.85  1 6 3 0 0.5       1 8 8 0 0.9       1 8 16 0 1.5      1 8 2 -0.3 1      1 10 6 0.2 1.05
    1 12 4 0 0.2      1 12 8 -0.3 1     1 12 10 0 0.8     1 16 4 -0.3 1     1 16 1 0 0.95     1 16 6 0 1.3
    4 -8 1 0 1.5      4 -8 2 -0.3 0.5   4 -4 2 0 0.875    4 -4 5 0 0.2      4 -2 8 0.2 1.2    4 1 12 0 0.5
    4 2 8 -0.3 1      4 4 5 -0.2 0.9    4 6 4 0 0.95      4 8 3 0 1.3       4 12 2 -0.3 1     4 16 1 0 0.8
"""
_AT_FIXED_MU = """
    1 -8 4 0 -0.3     1 -8 1 -0.3 0.5   1 -4 12 0 -0.5    1 -2 20 -0.3 1    1 2 20 0 -2.5     1 4 12 0 0
    1 4 5 -0.3 -1     1 6 4 0 -1.38     1 8 8 0 -1.5      1 8 16 0 -3       1 12 6 0 0        1 12 3 0.3 4.5
    1 16 4 0 -5.5     1 16 2 -0.3 1     4 -6 2 0 -0.4     4 -3 5 -0.2 0     4 2 10 0 -1       4 4 4 0 0
    4 6 4 0 -1        4 8 3 -0.3 -2     4 12 2 0 4        4 16 1 0.2 0      4 -4 3 0 0
"""
STARTS = ("perturbation", "zero")
_SIGMAS = 4  # of some 400 comparisons, three errors would fail one by chance


def _cases(table: str, last: str) -> list[dict[str, Any]]:
    rows = np.array(table.split(), dtype=float).reshape(-1, 5).tolist()
    return [{"nc": int(nc), "U": U, "beta": beta, "tprime": tprime, last: value} for nc, U, beta, tprime, value in rows]


CASES = _cases(_AT_FIXED_FILLING, "filling") + _cases(_AT_FIXED_MU, "mu")
_EMERY = {"lattice": "emery", "levels": [0, 3, 3], "double_counting": "none"}
ORBITAL_CASES: list[dict[str, Any]] = [
    {"lattice": "triangular", "U": -5, "beta": 8, "filling": 0.6},
    {"lattice": "triangular", "U": 8, "beta": 2, "filling": 1.2, "nc": 3},
    {"lattice": "honeycomb", "U": -4, "beta": 4, "filling": 1.6},
    {"lattice": "honeycomb", "U": 10, "beta": 4, "filling": 2, "tprime": 0.2},
    {"lattice": "honeycomb", "U": 2, "beta": 10, "filling": 2, "tprime": 0.1, "levels": [1.5, -1]},
    {"lattice": "honeycomb", "orbital_U": [4, -3], "beta": 3, "mu": -0.5},
    {"lattice": "kagome", "U": 4, "beta": 4, "filling": 5},
    {"lattice": "kagome", "U": 6, "beta": 12, "filling": 2.5, "solver": "ct-aux"},
    {"lattice": "bilayer", "U": 4, "beta": 6, "filling": 2, "tperp": 5, "tprime": -0.3},
    {"lattice": "bilayer", "U": -4, "beta": 2, "filling": 1.5, "tperp": 0.7, "nc": 2},
    {"lattice": "bilayer", "U": 9, "J": 2, "beta": 3, "filling": 2, "tprime": 0.2},
    {"lattice": "bilayer", "U": 8, "Uprime": 8, "beta": 2, "filling": 1, "levels": [0, 0.5]},
    {"lattice": "bilayer", "U": 3, "Uprime": -1, "beta": 3, "mu": -1, "tperp": 0.5},
    _EMERY | {"orbital_U": [8, 0, 0], "beta": 12, "filling": 1},
    _EMERY | {"orbital_U": [8, 3, 3], "beta": 3, "filling": 1.2, "tprime": 0.5, "solver": "ct-aux"},
]


def survey() -> Iterator[Row]:
    """two starts of each input both converge, on target, and agree. The worst of its comparisons is shown."""
    return _surveyed("survey", CASES)


def survey_of_orbitals() -> Iterator[Row]:
    """the same on other lattices, and with several orbitals."""
    return _surveyed("orbitals", ORBITAL_CASES)


def _surveyed(name: str, cases: list[dict[str, Any]]) -> Iterator[Row]:
    results = side_by_side(
        {
            f"{name}{index}_{start}": keys | {"start": start, "seed": seed}
            for index, keys in enumerate(cases)
            for seed, start in enumerate(STARTS)
        }
    )
    for keys in cases:
        rows = comparisons(keys, next(results), next(results))
        yield max(rows, key=lambda row: (not row.agrees, row.tension))


def comparisons(keys: dict[str, Any], first: Result, second: Result) -> list[Row]:
    """Hirsch-Fye's time step moves an insulator's density a little, which no μ in the gap can mend."""
    title, rows = " ".join(f"{name}={value}" for name, value in keys.items() if value or name == "mu"), []

    def add(label: str, ours: tuple[float, float], theirs: tuple[float, float], largest: float, slack: float) -> None:
        rows.append(Row(f"{title}: {label}", ours, theirs, largest, slack, _SIGMAS))

    for result in (first, second):
        add("converged", (float(result.attributes["converged"]), 0), (1, 0), 0, 0)
        if "filling" in keys:
            slack = 2e-3 if result.attributes["mu_in_gap"] else 3e-6
            add(
                "on target",
                measured(result, "filling" if "filling" in result else "density"),
                (keys["filling"], 0),
                0.02,
                slack,
            )
    for label, largest in (("mu", 0.4), ("density", 0.03), ("double_occupancy", 0.02)):
        add(label, measured(first, label), measured(second, label), largest, 1e-5)
    scale = np.abs(first["sigma"][..., 0]).max()
    for place in np.ndindex(first["sigma"].shape[:-1]):
        for part in (np.real, np.imag):
            ours, theirs = (measured(result, "sigma", (*place, 0), part) for result in (first, second))
            add(f"{part.__name__} Sigma", ours, theirs, 0.02 + 0.2 * scale, 1e-5)
    return rows
