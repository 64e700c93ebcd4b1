"""The inputs of the calibration survey, each with the exact or peer values that are known for it."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from validation.common import ROOT


@dataclass(frozen=True)
class Case:
    """`known` has a value and its error for some of the labels of `calibration.quantities_of`."""

    title: str
    keys: dict[str, Any]
    known: dict[str, tuple[float, float]] = field(default_factory=dict)


def _reference(name: str) -> Any:
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def unmixed_bands(hoppings: list[float], levels: list[float], dimension: int) -> dict[tuple[int, ...], np.ndarray]:
    """Return the hoppings of orbitals that do not mix, each with its t and level, on a chain or square lattice."""
    neighbours = [tuple(side * axis) for axis in np.eye(dimension, dtype=int) for side in (1, -1)]
    return {(0,) * dimension: np.diag(levels)} | {cell: -np.diag(hoppings) for cell in neighbours}


def _exact_cluster(title: str, name: str, **keys: Any) -> Case:
    """Return an isolated cluster. Hirsch-Fye and BSS are compared with the exact values at their own time step."""
    case = next(case for case in _reference("exact_clusters") if case["name"] == name)
    keys |= {key: case[key] for key in ("lattice", "tprime", "U", "mu", "beta")} | {"embedding": "none"}
    keys |= dict(zip(("a1", "a2"), case["vectors"], strict=False))
    exact = case["continuum" if keys["solver"] == "ct-aux" else "at_step"]
    known = {"n": exact["density"], "D": exact["double_occupancy"]}
    if keys["solver"] == "ct-aux":
        known["kinetic energy"] = exact["kinetic_energy"]
        for part in ("Re", "Im"):
            known |= {f"{part} Sigma(K0, w{n})": value for n, value in enumerate(exact[f"sigma_{part.lower()}"][0])}
    else:
        keys["slices"] = exact["slices"]
    return Case(title, keys, {label: (value, 0) for label, value in known.items()})


def _exact_model(title: str, name: str, **keys: Any) -> Case:
    """Return an isolated cluster with several orbitals or with an order, by CT-AUX."""
    case = next(case for case in _reference("exact_models") if case["name"] == name)
    hoppings: dict[tuple[int, ...], np.ndarray] = {}
    for *cell, first, second, value in case["hoppings"]:
        hoppings.setdefault(tuple(cell), np.zeros((case["orbitals"],) * 2))[first - 1, second - 1] += value
    keys |= {key: case[key] for key in ("mu", "beta", "Uprime", "J", "order", "field") if key in case}
    keys |= {"orbital_U" if isinstance(case["U"], list) else "U": case["U"]}
    keys |= dict(zip(("a1", "a2"), case["vectors"], strict=False))
    exact = case["exact"]
    known = {"kinetic energy": exact["kinetic_energy"]}
    for symbol, values in (("n", exact["orbital_density"]), ("D", exact["orbital_double_occupancy"])):
        known |= {f"{symbol}{a + 1}" if len(values) > 1 else symbol: value for a, value in enumerate(values)}
    if "order" in case:
        known["order"] = exact["order_parameter"]
    keys |= {"hoppings": hoppings, "embedding": "none", "solver": "ct-aux"}
    return Case(title, keys, {label: (value, 0) for label, value in known.items()})


_CT_AUX, _BSS = {"solver": "ct-aux"}, {"solver": "bss", "embedding": "none"}
TWO_BANDS = Case(
    "A wide and a nearly localised band, U = 4, J = 1, β = 10",
    {"hoppings": unmixed_bands([1, 0.5], [0, 0], 2), "U": 4, "J": 1, "beta": 10, "filling": 2},
    # The segment solver of ALPS (pyalps 3.1.0), run for this project.
    {
        "Im Sigma(K0, orbital 1, w0)": (-1.0616, 0.0033),
        "Im Sigma(K0, orbital 1, w1)": (-0.9669, 0.0038),
        "Im Sigma(K0, orbital 2, w0)": (-5.49, 0.12),
        "Im Sigma(K0, orbital 2, w1)": (-2.651, 0.022),
        "D1": (0.12653, 0.00016),
        "D2": (0.03285, 0.00015),
    },
)
THREE_CHAINS = Case(
    "Three chains on two cells, U = 3, β = 2",
    {"hoppings": unmixed_bands([0.5, 0.3, 0.4], [0, 0.3, -0.2], 1), "U": 3, "beta": 2, "mu": -0.5, "nc": 2}
    | {"embedding": "none", "solver": "ct-aux", "bins": 8, "final_sweeps": 1024},
)
CASES = [
    # Metals.
    Case(
        "Metal, U = 2, β = 5",
        {"U": 2, "beta": 5} | _CT_AUX,
        {"Im Sigma(K0, w0)": (-0.07325, 6e-5), "Im Sigma(K0, w1)": (-0.11118, 6e-5)},  # ana_cont's tutorial data
    ),
    Case(
        "Doped, U = 6, β = 4, μ = −1.38",
        {"U": 6, "beta": 4, "mu": -1.38, "bins": 16} | _CT_AUX,
        {"n": (0.8502, 3e-4), "Re Sigma(K0, w0)": (-1.042, 1e-3), "Im Sigma(K0, w0)": (-0.739, 4e-3)},  # DCA++
    ),
    Case(
        "Doped, 8 sites, U = 6, β = 3",
        {"nc": 8, "U": 6, "beta": 3, "mu": -1.085, "sweeps": 400} | _CT_AUX,
        {"n": (0.9003, 3e-4), "Re Sigma(K0, w0)": (-0.972, 3e-3), "Im Sigma(K0, w0)": (-0.871, 6e-3)},  # DCA++
    ),
    Case("Doped, U = 8, β = 8, n = 0.9", {"U": 8, "beta": 8, "filling": 0.9, "bins": 256}),
    Case("Doped, 4 sites, U = 6, β = 2", {"nc": 4, "U": 6, "beta": 2, "filling": 0.9, "sweeps": 1000, "bins": 8}),
    Case("Cold metal, U = 4, β = 30, n = 0.8", {"U": 4, "beta": 30, "filling": 0.8, "sweeps": 1000} | _CT_AUX),
    Case("Triangular, 3 sites, U = 6, β = 2", {"lattice": "triangular", "nc": 3, "U": 6, "beta": 2, "filling": 1.2}),
    # Mott insulators.
    Case("Mott, U = 11, β = 20", {"U": 11, "beta": 20} | _CT_AUX),
    Case("Mott, U = 11, β = 20", {"U": 11, "beta": 20}),
    Case("Mott, U = 16, β = 40", {"U": 16, "beta": 40, "sweeps": 400} | _CT_AUX),
    Case("Mott, U = 14, β = 10", {"U": 14, "beta": 10, "bins": 32}),
    Case("Mott, μ in the gap, U = 12, β = 6", {"U": 12, "beta": 6, "filling": 1, "tprime": -0.3} | _CT_AUX),
    Case("Mott, 4 sites, U = 10, β = 3", {"nc": 4, "U": 10, "beta": 3, "sweeps": 1000, "bins": 128} | _CT_AUX),
    # Near the spinodals of the Mott transition.
    Case("Metal near its spinodal, U = 9, β = 20", {"U": 9, "beta": 20} | _CT_AUX),
    Case("Crossover, U = 10, β = 6", {"U": 10, "beta": 6} | _CT_AUX),
    Case("At the spinodal, U = 9.9, β = 20", {"U": 9.9, "beta": 20, "slices": 200, "iterations": 12}),
    # Attraction.
    Case("U = −4, β = 2, n = 0.875", {"U": -4, "beta": 2, "filling": 0.875, "bins": 16}),
    Case("Bound pairs, U = −8, β = 4, n = 0.5", {"U": -8, "beta": 4, "filling": 0.5} | _CT_AUX),
    _exact_cluster("4 sites, U = −4", "square4_attractive", solver="ct-aux", final_sweeps=4000, bins=256),
    _exact_cluster("4 sites, U = −4", "square4_attractive", solver="bss", final_sweeps=2000, bins=8),
    # Isolated clusters.
    _exact_cluster("5 sites, U = 4", "square5_tilted", solver="ct-aux", final_sweeps=2000, bins=8),
    _exact_cluster("4 sites, U = 6, t′ = −0.2", "square4_doped", solver="hirsch-fye", final_sweeps=4000, bins=12),
    _exact_cluster("Ring of 6, U = 4", "chain6_doped", solver="bss", final_sweeps=2000, bins=256),
    Case("Ring of 6, U = 8, β = 8", {"lattice": "chain", "nc": 6, "U": 8, "beta": 8, "final_sweeps": 2000} | _BSS),
    # Several orbitals.
    TWO_BANDS,
    _exact_model("Two orbitals with U′ and J, 3 cells", "two_orbital3", final_sweeps=1000, bins=16),
    _exact_model("Emery model, 2 cells", "emery2", final_sweeps=2000, bins=32),
    THREE_CHAINS,
    Case("Honeycomb, U = 4, β = 4, n = 1.8", {"lattice": "honeycomb", "U": 4, "beta": 4, "filling": 1.8, "bins": 8}),
    Case(
        "Five orbitals, U = 2, J = 0.3, β = 2",
        {"hoppings": unmixed_bands([0.5, 0.5, 0.4, 0.3, 0.3], [0, 0, 0.2, 0.4, 0.4], 2), "U": 2, "J": 0.3, "beta": 2}
        | {"filling": 4, "sweeps": 300, "bins": 16},
    ),
    # Orders.
    Case(
        "Néel state, U = 4, β = 10",
        {"U": 4, "beta": 10, "order": "antiferromagnet", "sweeps": 1000} | _CT_AUX,
        {"order": (0.565, 0.006)},  # DCore's antiferromagnet tutorial
    ),
    Case("Charge order, U = −4, β = 6", {"U": -4, "beta": 6, "order": "charge", "bins": 32}),
    Case(
        "s wave, U = −4, β = 8, n = 0.8",
        {"U": -4, "beta": 8, "filling": 0.8, "order": "s-wave", "sweeps": 1000} | _CT_AUX,
    ),
    _exact_model("d wave in a field, 4 sites", "d_wave4", final_sweeps=2000, bins=8),
    # Disorder.
    Case("Disorder, U = 3, W = 2, β = 3", {"U": 3, "beta": 3, "disorder": 2, "filling": 0.9, "sweeps": 1000}),
]
