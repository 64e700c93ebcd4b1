"""The time that all of `run_dca spectra` takes, start-up included: for 16 sites, and for tables of many rows."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import dcaqmc
from benchmarks.common import timed

TARGET_SECONDS = 30
# The paper's units and slices. The time does not depend on the number of sweeps, so there are few.
INPUT = {"t": 0.25, "U": 1, "beta": 32, "filling": 0.95, "nc": 16, "slices": 64}
SAMPLING = {"iterations": 0, "probes": 0, "warmup": 20, "final_sweeps": 256}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = dcaqmc.run(**INPUT, **SAMPLING, output=str(Path(folder) / "x.nc"), quiet=True)
        for model in ("gaussian", "perturbation"):
            command = [sys.executable, "-m", "dcaqmc", "spectra", str(result.path), "--model", model]
            began = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            seconds = time.perf_counter() - began
            print(f"spectra, Nc = 16, 64 slices, {model} model: {seconds:.1f} s (target {TARGET_SECONDS} s)")


def long_tables() -> None:
    """Print how the time and the memory grow with the rows of a Σ(iω) with two poles."""
    beta, noise = 20, 1e-3
    usages = {}
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1000, 10_000, 100_000):
            frequencies = (2 * np.arange(rows) + 1) * np.pi / beta
            sigma = 1 + 1.5 / (1j * frequencies - 2) + 1.5 / (1j * frequencies + 3)
            sigma += noise * np.random.default_rng(0).normal(size=(rows, 2)) @ [1, 1j]
            np.savetxt(Path(folder, "S.dat"), np.column_stack([frequencies, sigma.real, sigma.imag]))
            usage = usages[rows] = timed("spectra", Path(folder, "S.dat"), "--beta", beta, "--error", noise)
            slower, larger = usage.seconds / usages[1000].seconds, usage.memory / usages[1000].memory
            print(f"{rows} rows: {usage.seconds:.1f} s ({slower:.1f}×), {usage.memory / 1e6:.0f} MB ({larger:.1f}×)")
