"""The time that all of `run_dca spectra` takes for 16 sites, start-up included."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dcaqmc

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
