"""Lattice susceptibilities and transition temperatures against published ones."""

from collections.abc import Iterator

import numpy as np

from dcaqmc.analysis.limits.extrapolation import extrapolate
from dcaqmc.results.result import open_result
from validation.common import FOLDER, Row, analysed, measured

_NEEL_SWEEPS = {"sweeps": 8000, "average": 10, "final_sweeps": 200000}


def dmft_magnetism() -> Iterator[Row]:
    """the uniform susceptibility of TRIQS/tprf's user guide, and T_N of DCore's tutorial (given to two digits)."""
    analysed("uniform", U=10, beta=1, slices=[16, 22, 32], frequencies=8, sweeps=20000, final_sweeps=150000)
    scan = open_result(FOLDER / "uniform.nc")
    points = [open_result(point.path.with_suffix(".lattice.nc")) for point in scan.points()]
    fit = extrapolate(scan["dtau"], *np.transpose([measured(point, "chi_spin", 0) for point in points]))
    yield Row("U = 10, beta = 1: chi_spin(0)", (float(fit.value), float(fit.error)), (0.695, 0.001), 0.01)
    found = analysed("neel", U=4, beta=[2.5, 3, 3.5, 4, 4.5], dtau=[0.25, 0.125], **_NEEL_SWEEPS)
    yield Row("U = 4: T_N from 1/chi", measured(found, "t_neel"), (0.23, 0.005), 0.01)
    yield Row("U = 4: T_N from the eigenvalue", measured(found, "t_neel_eigenvalue"), (0.23, 0.005), 0.01)


def d_wave() -> Iterator[Row]:
    """Nc = 4, U = 6, n = 0.95, against DCA++'s T_c tutorial; its eigenvalues are read off a plot."""
    keys = {
        "nc": 4,
        "U": 6,
        "filling": 0.95,
        "temperature": [0.1, 0.09, 0.08, 0.07],
        "frequencies": 16,
        "momenta": [0, 0],
    }
    found = analysed("pairing", **keys, dtau=[1 / 6, 1 / 9], sweeps=1500, average=16, final_sweeps=48000)
    for index, value in enumerate((0.930, 0.959, 0.989, 1.020)):
        label = f"d-wave eigenvalue at T = {found['temperature'][index]:.2f}"
        yield Row(label, measured(found, "eigenvalue_d", index), (value, 0.002), 0.015)
    yield Row("T_c from the eigenvalue", measured(found, "t_c_eigenvalue"), (0.0763, 1e-4), 0.004)
