"""What pip installs. It compiles, and fetches packages, so `make test-package` runs it and `make test` does not."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from support import ROOT


def output(*words, **options):
    return subprocess.check_output([str(word) for word in words], text=True, timeout=1800, **options)


def test_the_wheel_of_the_sdist_of_a_clone_has_its_examples_and_runs_one(folder):
    output("git", "clone", "--quiet", ROOT, "clone")
    output(sys.executable, "-m", "venv", "env")
    output("env/bin/pip", "install", "build")
    output("env/bin/python", "-m", "build", "--outdir", "dist", "clone")  # an sdist, and from that the wheel
    (wheel,) = Path("dist").glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    inputs = {path.relative_to("clone/input").as_posix() for path in Path("clone/input").rglob("*.nml")}
    assert {name.removeprefix("dcaqmc/examples/") for name in names if name.endswith(".nml")} == inputs
    assert any(name.endswith("/LICENSE") for name in names)

    output("env/bin/pip", "install", f"{wheel}[mpi]")
    installed = os.environ | {"PATH": f"{folder}/env/bin:{os.environ['PATH']}"}
    assert "quickstart" in output("run_dca", "example", env=installed)
    output("run_dca", "example", "paper/dos_nc1", env=installed)
    assert "wrote " in output("mpirun", "-n", 2, "run_dca", "dos_nc1.nml", env=installed)
