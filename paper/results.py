"""The results of the inputs in input/paper, and their analyses, which are made when first needed."""

import subprocess
import sys
from pathlib import Path

from dcaqmc.errors import DONE, NOT_CONVERGED
from dcaqmc.results.result import Result, open_result

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "run" / "paper"


def _command(*words: object) -> None:
    status = subprocess.run([str(word) for word in words], cwd=ROOT).returncode
    if status not in (DONE, NOT_CONVERGED):
        sys.exit(status)


def run_input(stem: str, ranks: int) -> None:
    _command(ROOT / ".venv/bin/mpirun", "-n", ranks, ROOT / "run_dca", f"input/paper/{stem}.nml")


def is_finished(stem: str) -> bool:
    return (FOLDER / f"{stem}.nc").exists()


def result(stem: str) -> Result:
    return open_result(FOLDER / f"{stem}.nc", restart=False)


def coldest(stem: str) -> Result:
    whole = result(stem)
    return whole.points()[-1] if whole.kind == "scan" else whole


def analysis(source: Result, command: str) -> Result:
    """What `run_dca lattice` or `run_dca spectra` makes of a result or a scan, with default options."""
    path = source.path.with_suffix(f".{command}.nc")
    # Running a finished scan again rewrites its summary, so it is the points that tell its age.
    sources = [source.path.with_name(name) for name in source["file"]] if source.kind == "scan" else [source.path]
    if not path.exists() or path.stat().st_mtime < max(each.stat().st_mtime for each in sources):
        _command(ROOT / "run_dca", command, source.path)
    return open_result(path)


def size_label(source: Result) -> str:
    cluster = source.settings.cluster
    return f"$N_c$ = {cluster.nc}" + ", isolated" * (cluster.embedding == "none")
