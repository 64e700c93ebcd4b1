"""The two-particle path against exact diagonalisation."""

import json
from collections.abc import Iterator

import numpy as np

from dcaqmc.lattice.cluster import Cluster
from validation.common import ROOT, Row, analysed, measured


def susceptibilities() -> Iterator[Row]:
    """isolated clusters through `run_dca lattice`, within 2% or their errors."""
    for case in json.loads((ROOT / "tests/reference/exact_clusters.json").read_text()):
        keys = {name: case[name] for name in ("lattice", "tprime", "U", "mu", "beta")}
        keys |= dict(zip(("a1", "a2"), case["vectors"], strict=False))
        sweeps = 1200000 if case["name"] == "atom" else 30000
        found = analysed(case["name"], **keys, embedding="none", solver="ct-aux", frequencies=8, final_sweeps=sweeps)
        exact, cluster = case["continuum"], Cluster(case["vectors"])
        rows = [(f"chi_pair_{shape}", (), value) for shape, value in exact["chi_pair"].items()]
        for name in ("chi_spin", "chi_charge"):
            places = cluster.nearest(np.array(case["K"]))
            rows += [
                (name, (int(k),), value) for k, value in zip(places, exact[name], strict=True) if k in cluster.wedge
            ]
        for name, index, value in rows:
            label = f"{case['name']}: {name}" + "".join(f"(Q{k})" for k in index)
            ours = measured(found, name, index)
            yield Row(label, ours, (value, 0), max(0.05 * value, 0.006), allowance=0.02 * value)
