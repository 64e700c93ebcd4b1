"""What `run_dca check` foretells, beside real runs."""

import re
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.common import ROOT, timed
from dcaqmc.parameters.given import write_keywords

_SHORT = {"iterations": 2, "warmup": 8}
_SKEW = {"lattice": "cubic", "a1": (2, 1, 0), "a2": (0, 2, 1), "a3": (1, 0, 2)}
_CASES = {
    "one site, on defaults": (1, {"U": 4, "beta": 8, "filling": 0.9}),
    "doped, two ranks": (2, {"U": 4, "beta": 3, "filling": 0.9, "nc": 8, "sweeps": 400}),
    "large matrices": (1, {"U": 2, "beta": 6, "mu": -1, "nc": 64, "iterations": 0, "warmup": 0, "final_sweeps": 4}),
    "cold cubic": (1, _SHORT | {"U": 2, "beta": 100, "lattice": "cubic", "dtau": 0.25, "sweeps": 4}),
    "set-up alone": (1, _SHORT | _SKEW | {"U": 0.1, "beta": 400, "tprime": 0.1, "slices": 16, "sweeps": 16}),
    "many bins": (1, _SHORT | {"U": 1, "beta": 8, "mu": -1, "nc": 8, "slices": 8, "bins": 2000, "sweeps": 2000}),
    "two-particle": (1, _SHORT | {"U": 4, "beta": 4, "nc": 16, "sweeps": 40, "two_particle": True, "frequencies": 14}),
    "two-particle, two ranks": (2, _SHORT | {"U": 4, "beta": 2, "nc": 36, "sweeps": 16, "two_particle": True}),
    "disorder": (1, _SHORT | {"U": 2, "beta": 2, "nc": 8, "disorder": 2, "realisations": 128, "sweeps": 512}),
    "Anderson model": (1, _SHORT | {"U": 4, "beta": 8, "hamiltonian": "anderson", "hybridization": 1, "filling": 1.8}),
    "scan": (1, _SHORT | {"U": 4, "beta": [1, 2, 3, 4], "dtau": [0.25, 0.125], "nc": 4, "sweeps": 300}),
}
_UNITS = {"s": 1, "min": 60, "h": 3600, "MB": 1e6, "GB": 1e9}


def _last(pattern: str, text: str) -> float:
    number, unit = re.findall(pattern, text)[-1]
    return float(number) * _UNITS[unit]


def main() -> None:
    print("estimate over measured (target 0.5 to 2); memory is that of the first rank")
    for name, (ranks, keys) in _CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "x.nml").write_text(write_keywords(keys))
            began = time.perf_counter()
            words = [ROOT / "run_dca", "check", "x.nml", "--ranks", str(ranks)]
            text = subprocess.run(words, capture_output=True, text=True, cwd=folder, check=True).stdout
            checking = time.perf_counter() - began
            usage = timed("x.nml", ranks=ranks, folder=Path(folder))
        seconds = _last(r"estimated time on \d+ ranks?: (\S+) (\w+)", text)
        memory = _last(r"(?m)memory per rank:.* (\S+) (\wB)(?: on the first)?$", text)
        print(
            f"  {name:24} time {seconds / usage.seconds:4.2f} of {usage.seconds:5.1f} s, "
            f"memory {memory / usage.memory:4.2f} of {usage.memory / 1e6:4.0f} MB; check took {checking:.1f} s"
        )
