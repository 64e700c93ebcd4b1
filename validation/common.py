"""Running a case through the command line, and comparing a number."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dcaqmc.parameters.given import write_keywords
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.result import Result, open_result

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "run" / "validation"


@dataclass(frozen=True)
class Row:
    """Two numbers agree within three joint errors or the `allowance`, if our error is below `largest_error`."""

    label: str
    ours: tuple[float, float]
    theirs: tuple[float, float]
    largest_error: float
    allowance: float = 0.0

    @property
    def agrees(self) -> bool:
        limit = max(3 * np.hypot(self.ours[1], self.theirs[1]), self.allowance)
        return bool(abs(self.ours[0] - self.theirs[0]) <= limit and self.ours[1] <= self.largest_error)

    def __str__(self) -> str:
        verdict = "ok" if self.agrees else "FAILED" + " (error too large)" * bool(self.ours[1] > self.largest_error)
        return f"  {self.label:44} {with_error(*self.ours):18} {with_error(*self.theirs):18} {verdict}"


def run_dca(*words: str | Path, ranks: int = 1) -> None:
    """The log goes beside the file. A run that did not converge still counts as finished."""
    launcher = [str(ROOT / ".venv/bin/mpirun"), "-n", str(ranks)] if ranks > 1 else []
    log = Path(words[-1]).with_suffix(".log")
    with open(log, "a") as file:
        status = subprocess.run([*launcher, ROOT / "run_dca", *words], stdout=file, cwd=log.parent).returncode
    if status not in (0, 3):
        raise SystemExit(f"run_dca ended with status {status}; see {log}")


def solved(name: str, **keys: Any) -> Result:
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / f"{name}.nml"
    path.write_text(write_keywords(keys))
    run_dca(path, ranks=int(os.environ.get("RANKS", 1)))
    return open_result(path.with_suffix(".nc"))


def analysed(name: str, **keys: Any) -> Result:
    path = solved(name, two_particle=True, **keys).path
    run_dca("lattice", path)
    return open_result(path.with_suffix(".lattice.nc"))


def measured(result: Result, name: str, index: Any = (), part: Any = np.real) -> tuple[float, float]:
    return float(part(np.asarray(result[name])[index])), float(part(np.asarray(result.error(name))[index]))
