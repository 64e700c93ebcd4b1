"""The error that each spline adds to Σ, on a G(τ) that is known exactly: three poles in Σ, in the DMFT bath."""

import numpy as np

from dcaqmc.loop.host import Host
from dcaqmc.parameters.given import write_keywords
from dcaqmc.parameters.study import parse_study
from dcaqmc.solvers.hirsch_fye.transform import self_energy


def main() -> None:
    print(
        "U = 6, beta = 8: relative error of Sigma at the first frequency, and the largest; exact data, and noise 1e-4"
    )
    for slices in (32, 64):
        host = Host(parse_study(write_keywords({"U": 6, "beta": 8, "slices": slices})).points[0])
        exact = 9 * (1 / (1j * host.grid.omega[:, None] - [-4, 0, 4]) @ [0.45, 0.1, 0.45])[None]
        bath = host.bath(exact)
        clean = host.grid.to_time(1 / (1 / bath.green - exact))[None]
        noise = np.random.default_rng(0).normal(0, 1e-4, (50, *clean.shape[1:])) * (np.arange(slices) > 0)
        for spline in ("cubic", "akima"):
            errors = np.abs(
                self_energy(host, bath, host.grid.closed(np.vstack([clean, clean + noise])), spline) / exact - 1
            )[:, 0]
            noisy = np.sqrt((errors[1:] ** 2).mean(axis=0))
            print(
                f"  {slices} slices, {spline}: {errors[0, 0]:.1e}, {errors[0].max():.1e}; "
                f"{noisy[0]:.1e}, {noisy.max():.1e}"
            )
