"""Running a case through the command line, and comparing a number."""

import multiprocessing
import os
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import dcaqmc
from dcaqmc.parameters.given import write_keywords
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.result import Result, open_result

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "run" / "validation"


@dataclass(frozen=True)
class Row:
    """Two numbers agree within `sigmas` joint errors or the `allowance`, if our error is below `largest_error`."""

    label: str
    ours: tuple[float, float]
    theirs: tuple[float, float]
    largest_error: float
    allowance: float = 0.0
    sigmas: float = 3.0

    @property
    def tension(self) -> float:
        """The difference, as a share of the largest that would pass."""
        limit = max(self.sigmas * np.hypot(self.ours[1], self.theirs[1]), self.allowance, 1e-300)
        return float(abs(self.ours[0] - self.theirs[0]) / limit)

    @property
    def agrees(self) -> bool:
        return self.tension <= 1 and bool(self.ours[1] <= self.largest_error)

    def __str__(self) -> str:
        verdict = "ok" if self.agrees else "FAILED" + " (error too large)" * bool(self.ours[1] > self.largest_error)
        return f"  {self.label:58} {with_error(*self.ours):18} {with_error(*self.theirs):18} {verdict}"


def run_dca(*words: str | Path, ranks: int = 1) -> None:
    """The log goes beside the file. A run that did not converge still counts as finished."""
    launcher = [str(ROOT / ".venv/bin/mpirun"), "-n", str(ranks)] if ranks > 1 else []
    log = Path(words[-1]).with_suffix(".log")
    with open(log, "a") as file:
        status = subprocess.run([*launcher, ROOT / "run_dca", *words], stdout=file, cwd=log.parent).returncode
    if status not in (0, 3):
        raise SystemExit(f"run_dca ended with status {status}; see {log}")


def solved_text(name: str, namelist: str) -> Path:
    FOLDER.mkdir(parents=True, exist_ok=True)
    path = FOLDER / f"{name}.nml"
    path.write_text(namelist)
    run_dca(path, ranks=int(os.environ.get("RANKS", 1)))
    return path


def solved(name: str, **keys: Any) -> Result:
    return open_result(solved_text(name, write_keywords(keys)).with_suffix(".nc"))


def side_by_side(runs: dict[str, dict[str, Any]]) -> Iterator[Result]:
    """The results of many small runs, in order. Each takes one rank."""
    with multiprocessing.get_context("spawn").Pool(int(os.environ.get("RANKS", 1))) as pool:
        yield from map(open_result, pool.imap(_solved_here, runs.items()))


def _solved_here(run: tuple[str, dict[str, Any]]) -> Path:
    return dcaqmc.run(quiet=True, output=FOLDER / f"{run[0]}.nc", **run[1]).path


def analysed(name: str, **keys: Any) -> Result:
    path = solved(name, two_particle=True, **keys).path
    run_dca("lattice", path)
    return open_result(path.with_suffix(".lattice.nc"))


def measured(result: Result, name: str, index: Any = (), part: Any = np.real) -> tuple[float, float]:
    return float(part(np.asarray(result[name])[index])), float(part(np.asarray(result.error(name))[index]))
