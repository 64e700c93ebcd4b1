"""`make test-oldest`: build and test a copy of the checkout on the oldest versions that pyproject.toml allows."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "build" / "oldest"


def floors() -> str:
    """Each lower bound of the build, the program and its MPI, as a pin."""
    lists = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project = lists["project"]
    wanted = lists["build-system"]["requires"] + project["dependencies"] + project["optional-dependencies"]["mpi"]
    return "".join(f"{requirement.partition(',')[0].replace('>=', '==')}\n" for requirement in wanted)


def copy_checkout() -> None:
    """What git tracks or would track. The copy's own .venv is kept, and only brought up to date."""
    COPY.mkdir(parents=True, exist_ok=True)
    for path in COPY.iterdir():
        if path.is_dir() and path.name != ".venv":
            shutil.rmtree(path)
    listing = subprocess.check_output(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], cwd=ROOT)
    for name in map(os.fsdecode, listing.split(b"\0")[:-1]):
        if os.path.lexists(ROOT / name):
            (COPY / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, COPY / name, follow_symlinks=False)


if __name__ == "__main__":
    copy_checkout()
    (COPY / "floors.txt").write_text(floors())
    pinned = os.environ | {"PIP_CONSTRAINT": (COPY / "floors.txt").as_uri()}
    sys.exit(subprocess.run(["make", "-C", COPY, *sys.argv[1:]], env=pinned).returncode)
