"""Lattice susceptibilities and transition temperatures against published ones."""

from collections.abc import Iterator

from dcaqmc.results.result import open_result
from validation.common import FOLDER, ROOT, Row, analysed, measured, run_dca, solved_text


def dmft_magnetism() -> Iterator[Row]:
    """the uniform susceptibility of TRIQS/tprf's user guide, and T_N of DCore's tutorial (given to two digits)."""
    found = analysed("uniform", U=10, beta=1, solver="ct-aux", frequencies=8, sweeps=20000, final_sweeps=200000)
    yield Row("U = 10, beta = 1: chi_spin(0)", measured(found, "chi_spin", 0), (0.695, 0.001), 0.01)
    keys = {"U": 4, "beta": [2.5, 3, 3.5, 4, 4.5], "final_sweeps": 200000}
    found = analysed("neel_sliced", **keys, dtau=[0.25, 0.125], sweeps=8000, average=10)
    for name, method in (("t_neel", "1/chi"), ("t_neel_eigenvalue", "the eigenvalue")):
        yield Row(f"U = 4, Hirsch-Fye, extrapolated: T_N from {method}", measured(found, name), (0.23, 0.005), 0.01)
    found = analysed("neel", **keys, solver="ct-aux", sweeps=10000)
    yield Row("U = 4, CT-AUX: T_N from the eigenvalue", measured(found, "t_neel_eigenvalue"), (0.23, 0.005), 0.01)


def d_wave() -> Iterator[Row]:
    """the T_c tutorial, against that of DCA++, whose eigenvalues are read off a plot."""
    solved_text("pairing", (ROOT / "input/pairing.nml").read_text())
    run_dca("lattice", FOLDER / "run/pairing.nc")
    found = open_result(FOLDER / "run/pairing.lattice.nc")
    for index, value in enumerate((0.930, 0.959, 0.989, 1.020), 1):
        label = f"d-wave eigenvalue at T = {found['temperature'][index]:.2f}"
        yield Row(label, measured(found, "eigenvalue_d", index), (value, 0.002), 0.015)
    yield Row("T_c from the eigenvalue", measured(found, "t_c_eigenvalue"), (0.0763, 1e-4), 0.03 * 0.0763)
