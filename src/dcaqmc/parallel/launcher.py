"""Which launcher started this process, and which MPI library fits it."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from dcaqmc.errors import DcaError

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")
_LAUNCHERS = ("mpirun", "mpiexec", "orterun", "prterun", "srun")
_DAEMONS = ("hydra_pmi_proxy", "orted", "prted")
_MEND = "Start it with .venv/bin/mpirun, or set MPI4PY_LIBMPI to the libmpi.so of the MPI that your launcher belongs to"


def _number(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)


def launched_rank() -> int | None:
    """This process's rank by the launcher's word, or None with no launcher."""
    rank = _number(_RANKS)
    if rank is None and (_number(("SLURM_STEP_NUM_TASKS",)) or 1) > 1:
        return _number(("SLURM_PROCID",))
    return rank


def _ancestors() -> Iterator[tuple[int, Path]]:
    """The processes above this one and their programs, as far as /proc tells."""
    process = os.getppid()
    try:
        while process > 1:
            yield process, Path(os.readlink(f"/proc/{process}/exe"))
            process = int(Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2].split()[1])
    except OSError:
        return


def output_is_terminal() -> bool:
    """A launcher gives its ranks a pipe or a terminal of its own making, so ask where its own output goes."""
    if launched_rank() is None:
        return sys.stdout.isatty()
    for process, program in _ancestors():
        if program.name.startswith(_LAUNCHERS):
            return os.path.realpath(f"/proc/{process}/fd/1").startswith(("/dev/pts/", "/dev/tty"))
    return False


def fitting_libraries() -> list[str]:
    """Libraries of the launcher's family: first those installed beside it, last that of the mpich wheel."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        names, wheel = ["libmpi.so.40", "libmpi.40.dylib"], []
    elif "PMI_SIZE" in os.environ:
        names = ["libmpi.so.12", "libmpich.so.12", "libmpi.12.dylib"]
        wheel = [str(Path(sys.prefix, "lib", name)) for name in names]
    else:
        return []
    prefixes = [path.parents[1] for _, path in _ancestors() if path.name.startswith(_LAUNCHERS + _DAEMONS)][:1]
    folders = [prefix / folder for prefix in prefixes for folder in ("lib", "lib64", "lib/release")]
    return [str(folder / name) for folder in folders for name in names] + names + wheel


def _load_first(libraries: list[str]) -> None:
    """mpi4py takes an MPI library that is already loaded. If none of these loads, it fails on the same list."""
    os.environ["MPI4PY_LIBMPI"] = os.pathsep.join(libraries)
    for library in libraries:
        with contextlib.suppress(OSError):
            ctypes.CDLL(library, ctypes.RTLD_GLOBAL)
            if "libmpich.so" in library and (alias := find_spec("dcaqmc.parallel.mpich_alias")):
                ctypes.CDLL(alias.origin)
            return


def start_mpi() -> ModuleType:
    """`mpi4py.MPI`, initialised, once it is known to see all the ranks that were launched."""
    chosen = os.environ.get("MPI4PY_LIBMPI")
    if libraries := chosen.split(os.pathsep) if chosen else fitting_libraries():
        _load_first(libraries)
    try:
        import mpi4py

        mpi4py.rc(thread_level="funneled")
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise DcaError(f"no MPI library that fits the launcher could be loaded. {_MEND}") from None
    launched = _number(_SIZES) or (launched_rank() or 0) + 1
    if MPI.COMM_WORLD.size < launched:
        library = " ".join(MPI.Get_library_version().split()[:3])
        raise DcaError(
            f"the launcher started {launched} ranks, but the MPI library ({library}) sees {MPI.COMM_WORLD.size}: "
            f"they do not belong together. {_MEND}"
        )
    return MPI
