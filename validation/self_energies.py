"""Self-energies against continuous-time solvers, which have no time-step error."""

import json
from collections.abc import Iterator

import numpy as np

from dcaqmc.lattice.cluster import Cluster
from validation.common import ROOT, Row, measured, solved

_SIGMAS = 4  # there are 130 comparisons, and DCA++'s errors are uncertain by a quarter
# DCA++ at commit 5e5c3859, CT-AUX solver, plain DCA: K/π, then Σ and its error (in 1e-3) at three frequencies.
_DCA_PLUS_PLUS: list[tuple[dict, tuple[float, float] | None, dict]] = [
    (
        {"nc": 1, "U": 6, "beta": 4, "mu": -1.380, "sweeps": 15000},
        (0.8502, 3e-4),
        {(0, 0): [(-1.042 - 0.739j, 1 + 4j), (-0.993 - 1.029j, 1 + 6j), (-0.878 - 1.040j, 1 + 4j)]},
    ),
    (
        {"nc": 8, "U": 6, "beta": 3, "mu": -1.085, "sweeps": 3000},
        (0.9003, 3e-4),
        {
            (0, 0): [(-0.972 - 0.871j, 3 + 6j), (-0.844 - 1.089j, 2 + 4j), (-0.679 - 0.994j, 3 + 3j)],
            (1, 0): [(-0.972 - 1.158j, 3 + 6j), (-0.733 - 1.226j, 1 + 6j), (-0.574 - 1.066j, 1 + 4j)],
            (0.5, 0.5): [(-0.893 - 1.082j, 2 + 5j), (-0.716 - 1.206j, 1 + 4j), (-0.573 - 1.058j, 1 + 3j)],
            (1, 1): [(-0.579 - 1.069j, 6 + 6j), (-0.520 - 1.237j, 4 + 3j), (-0.448 - 1.081j, 3 + 5j)],
        },
    ),
    (
        {"nc": 16, "U": 4, "beta": 4, "mu": 0, "sweeps": 2000},
        None,
        {
            (0, 0): [(-0.185 - 0.334j, 3 + 3j), (-0.165 - 0.481j, 2 + 3j), (-0.130 - 0.485j, 1 + 2j)],
            (0.5, 0): [(-0.146 - 0.394j, 2 + 3j), (-0.105 - 0.520j, 1 + 2j), (-0.074 - 0.505j, 1 + 2j)],
            (1, 0): [(-0.520j, 5j), (-0.553j, 3j), (-0.518j, 2j)],
            (0.5, 0.5): [(-0.449j, 3j), (-0.536j, 3j), (-0.511j, 3j)],
        },
    ),
]


def dmft() -> Iterator[Row]:
    """Nc = 1, U = 2, beta = 5, against ana_cont's tutorial data square_U2_b5."""
    scan = solved("dmft_sliced", U=2, beta=5, slices=[24, 32, 48], sweeps=20000, tolerance=1e-5)
    result = solved("dmft", U=2, beta=5, solver="ct-aux", sweeps=100000, tolerance=1e-5)
    for frequency, value in enumerate((-0.07325, -0.11118, -0.11898)):
        ours = measured(scan, "sigma_extrapolated", (0, 0, frequency), np.imag)
        yield Row(f"Hirsch-Fye, extrapolated: Im Sigma(w{frequency})", ours, (value, 6e-5), 2e-4)
        yield Row(
            f"CT-AUX: Im Sigma(w{frequency})", measured(result, "sigma", (0, frequency), np.imag), (value, 6e-5), 2e-4
        )


def dca_plus_plus() -> Iterator[Row]:
    """three cases run with DCA++."""
    for keys, density, table in _DCA_PLUS_PLUS:
        result, title = solved(f"peer_nc{keys['nc']}", **keys, solver="ct-aux"), f"Nc = {keys['nc']}"
        if density:
            yield Row(f"{title}: n", measured(result, "density"), density, 2e-3)
        for momentum, values in table.items():
            k = Cluster(result.settings.cluster.vectors).nearest(np.pi * np.array(momentum))
            for frequency, (value, error) in enumerate(values):
                for word, part in (("Re", np.real), ("Im", np.imag)):
                    if part(error):
                        ours = measured(result, "sigma", (k, frequency), part)
                        label = f"{title}: {word} Sigma({momentum} pi, w{frequency})"
                        yield Row(label, ours, (part(value), 1e-3 * part(error)), 0.015, sigmas=_SIGMAS)


def dca_plus_plus_cold() -> Iterator[Row]:
    """two doped, cold cases run with DCA++."""
    cases = json.loads((ROOT / "tests/reference/dcapp_models.json").read_text())["cases"]
    for name, sweeps in (("square_nc4_U6_beta10", 3000), ("square_nc16_U4_beta8", 1000)):
        case = cases[name]
        a1, a2 = case["cluster"]
        result = solved(f"peer_{name}", **case["parameters"], a1=a1, a2=a2, solver="ct-aux", sweeps=sweeps)
        for label, largest in (("density", 2e-3), ("sign", 0.01)):
            yield Row(f"{name}: {label}", measured(result, label), case[label], largest, sigmas=_SIGMAS)
        for row in case["sigma"]:
            k = Cluster(case["cluster"]).nearest(np.pi * np.array(row["K_over_pi"][0]))
            for frequency, value in zip(case["frequency_indices"], row["values"], strict=True):
                for word, part in (("re", np.real), ("im", np.imag)):
                    label = f"{name}: {word} Sigma({row['K_over_pi'][0]} pi, w{frequency})"
                    yield Row(label, measured(result, "sigma", (k, frequency), part), value[word], 0.04, sigmas=_SIGMAS)
