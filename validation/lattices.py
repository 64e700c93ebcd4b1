"""Other lattices and several orbitals, against DCA++ and published results."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dcaqmc.crystal.wannier import read_wannier
from dcaqmc.lattice.cluster import cluster_of
from validation.common import ROOT, Row, analysed, measured, solved

_SIGMAS = 4  # there are 100 comparisons, and DCA++'s errors are uncertain by a quarter
_EMERY = {"lattice": "emery", "nc": 4, "beta": 4, "double_counting": "none"}
_PEERS: dict[str, dict[str, Any]] = {
    "bilayer_half": {"lattice": "bilayer", "tperp": 1, "U": 4, "beta": 3, "mu": 0, "nc": 4},
    "triangular_nc3": {"lattice": "triangular", "U": 6, "beta": 4, "mu": 0.5, "nc": 3},
    "emery_1": _EMERY | {"levels": [-3, 0, 0], "orbital_U": [6, 0, 0], "mu": 2.4},
    "emery_2": _EMERY | {"t": 1.13, "tprime": 0.49, "levels": [0, 3.24, 3.24], "orbital_U": [8.5, 0, 0], "mu": 0.2},
}
# In eV, at k = 0 and at (½, 0, 0).
_LEVELS = {
    "srvo3": ([11.447075] * 3, [11.562485, 13.320933, 13.320933]),
    "nickelate1": ([-0.465786], [0.988872]),
    "1onSTO_2orb": ([-1.151815, -0.587454], [-0.701737, 0.545100]),
    "la2cuo4": ([10.837536], [12.621634]),
    "sr2ruo4": ([8.864156, 10.645164, 10.645168], [10.773964, 11.725385, 11.916815]),
}


def dca_plus_plus() -> Iterator[Row]:
    """the bilayer, the triangular lattice and two Emery models, run with DCA++."""
    cases = json.loads((ROOT / "tests/reference/dcapp_models.json").read_text())["cases"]
    for name, keys in _PEERS.items():
        case, result = cases[name], solved(f"peer_{name}", **keys, solver="ct-aux", sweeps=6000)
        cluster, shift = cluster_of(result.settings), result.settings.model.interaction.shift[0]
        addresses = {"density": ("filling" if "density_d" in case else "density",)}
        addresses |= {"density_d": ("orbital_density", 0), "density_per_p_orbital": ("orbital_density", 1)}
        for label in addresses.keys() & case.keys():
            yield Row(f"{name}: {label}", measured(result, *addresses[label]), case[label], 2e-3, 1e-5, _SIGMAS)
        for row in case["sigma"]:
            k = cluster.nearest(np.pi * np.array(row["K_over_pi"][0]) @ cluster.crystal.axes.T)
            places = {"intra": (0, 0), "inter": (0, 1), "values": (0, 0) * ("density_d" in case)}
            for kind in (kind for kind in places if kind in row):
                for frequency, value in zip(case["frequency_indices"], row[kind], strict=True):
                    for word, part, offset in (("re", np.real, shift), ("im", np.imag, 0)):
                        ours, error = measured(result, "sigma", (k, *places[kind], frequency), part)
                        where = f"{row['K_over_pi'][0]} pi, w{frequency}" + f", {kind}" * (kind != "values")
                        label = f"{name}: {word} Sigma({where})"
                        yield Row(label, (ours - offset, error), value[word], 0.03, 1e-9, _SIGMAS)


def bilayer_pairing() -> Iterator[Row]:
    """the s± eigenvalue of the 2×2×2 bilayer of Karakuzu et al., within 3%: they give no errors and no window."""
    keys = {"lattice": "bilayer", "tperp": 1.8, "U": 6, "filling": 2.3, "nc": 4, "momenta": [0, 0], "solver": "ct-aux"}
    found = analysed("bilayer", **keys, beta=[6, 8, 10], sweeps=4000, final_sweeps=64000)
    for index, value in enumerate((0.3733, 0.4361, 0.4886)):
        label = f"eigenvalue at T = {found['temperature'][index]:.3g}"
        yield Row(label, measured(found, "eigenvalue_s", index), (value, 0), 0.015, allowance=0.03 * value)


def wannier() -> Iterator[Row]:
    """other authors' files, if WANNIER names their folder: levels, La₂CuO₄'s own bands, and a run of SrVO₃."""
    if "WANNIER" not in os.environ:
        return
    folder = Path(os.environ["WANNIER"]).resolve()
    for name, levels in _LEVELS.items():
        table = read_wannier(folder / f"{name}_hr.dat")
        found = np.linalg.eigvalsh(table.matrices(np.outer([0, np.pi], np.eye(table.dimension)[0])))
        yield Row(f"{name}: largest miss of a level", (np.abs(found - levels).max(), 0), (0, 0), 0, 2e-5)
    k, theirs = (
        np.loadtxt(folder / "la2cuo4_band.kpt", skiprows=1)[:, :3],
        np.loadtxt(folder / "la2cuo4_band.dat")[:, 1],
    )
    ours = read_wannier(folder / "la2cuo4_hr.dat").matrices(2 * np.pi * k).ravel()
    yield Row("la2cuo4: largest miss of Wannier90's band", (np.abs(ours - theirs).max(), 0), (0, 0), 0, 1e-4)
    result = solved("srvo3", hoppings=str(folder / "srvo3_hr.dat"), U=4, J=0.65, filling=1, beta=10)
    yield Row("srvo3: converged", (result.attributes["converged"], 0), (1, 0), 0)
    for orbital in range(3):
        yield Row(f"srvo3: n of orbital {orbital + 1}", measured(result, "orbital_density", orbital), (1 / 3, 0), 2e-3)
