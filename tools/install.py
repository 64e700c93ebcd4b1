"""The steps of `make` that fill .venv and write the launchers. Run by .venv's own Python."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BIN = ROOT / ".venv" / "bin"


def install_requirements(extra: str) -> None:
    """Install what pyproject.toml lists: `base` for the build and the program, or the name of an extra."""
    lists = tomllib.loads((ROOT / "pyproject.toml").read_text())
    base = lists["build-system"]["requires"] + lists["project"]["dependencies"]
    wanted = base if extra == "base" else lists["project"]["optional-dependencies"][extra]
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *wanted], check=True)


def write_script(path: Path, body: str) -> None:
    """Renamed into place, since running jobs may be reading the old one."""
    text = f"#!/bin/sh\n# Written by make.\n{body}\n"
    if not path.exists() or path.read_bytes() != text.encode():
        fresh = path.with_name(path.name + ".new")
        fresh.write_text(text)
        fresh.chmod(0o755)
        fresh.replace(path)


def write_launchers() -> None:
    (Path(sysconfig.get_path("purelib")) / "dcaqmc.pth").write_text(f"{ROOT / 'src'}\n")
    write_script(ROOT / "run_dca", f'exec {shlex.quote(str(BIN / "python"))} -P -m dcaqmc "$@"')

    folders = [folder for folder in os.get_exec_path() if Path(folder).resolve() != BIN.resolve()]
    launcher = shutil.which("mpirun", path=os.pathsep.join(folders))
    if launcher is None:
        launcher = str(BIN / "mpiexec.hydra")
        if not Path(launcher).exists():
            install_requirements("mpi")
    write_script(
        BIN / "mpirun",
        "# Open MPI would otherwise refuse to run in a container, as root, or on hardware threads.\n"
        "export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1\n"
        "export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe\n"
        f'exec {shlex.quote(launcher)} "$@"',
    )


if __name__ == "__main__":
    if sys.argv[1] == "requirements":
        install_requirements(sys.argv[2])
    else:
        write_launchers()
