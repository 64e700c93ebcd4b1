"""Which launcher started this process, and which MPI library fits it."""

import contextlib
import ctypes
import os
import shutil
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
_MPICH = ["libmpi.so.12", "libmpich.so.12", "libmpi.12.dylib"]
_OPEN_MPI = ["libmpi.so.40", "libmpi.40.dylib"]
_MEND = (
    "Start it with the mpirun of your MPI (.venv/bin/mpirun in a checkout), give srun --mpi=pmi2 or --mpi=pmix, or "
    "set MPI4PY_LIBMPI to the libmpi.so of the MPI that your launcher belongs to"
)


def _number(names: tuple[str, ...]) -> int | None:
    return next((int(os.environ[name]) for name in names if os.environ.get(name, "").isdecimal()), None)


def launched_rank() -> int | None:
    """This process's rank by the launcher's word, or None with no launcher."""
    rank = _number(_RANKS)
    if rank is None and (_number(("SLURM_STEP_NUM_TASKS",)) or 1) > 1:
        return _number(("SLURM_PROCID",))
    return rank


def launched_size() -> int:
    """The number of ranks by the launcher's word, or as many as this rank proves."""
    rank = launched_rank()
    return 1 if rank is None else _number(_SIZES) or rank + 1


def parent_of(process: int) -> int:
    """As far as /proc tells, and otherwise 0."""
    try:
        return int(Path(f"/proc/{process}/stat").read_bytes().rpartition(b") ")[2].split()[1])
    except (OSError, IndexError):
        return 0


def _ancestors() -> Iterator[tuple[int, Path]]:
    """The processes above this one and their programs, as far as /proc tells."""
    process = os.getppid()
    with contextlib.suppress(OSError):
        while process > 1:
            yield process, Path(os.readlink(f"/proc/{process}/exe"))
            process = parent_of(process)


def wrapped_launcher() -> tuple[int, int] | None:
    """The launcher and its parent, if that is a script which goes by a launcher's name, as Intel MPI's mpirun does."""
    for process, program in _ancestors():
        if program.name.startswith(_LAUNCHERS):
            parent = parent_of(process)
            with contextlib.suppress(OSError):
                if os.fsdecode(Path(f"/proc/{parent}/comm").read_bytes()).strip() in _LAUNCHERS:
                    return process, parent
            break
    return None


def output_is_terminal() -> bool:
    """A launcher gives its ranks a pipe or a terminal of its own making, so ask where its own output goes."""
    if launched_rank() is None:
        return sys.stdout.isatty()
    for process, program in _ancestors():
        if program.name.startswith(_LAUNCHERS):
            return os.path.realpath(f"/proc/{process}/fd/1").startswith(("/dev/pts/", "/dev/tty"))
    return False


def fitting_libraries() -> list[str]:
    """The libraries to try, in order. An MPI's own launcher needs one of its family, best that installed beside it."""
    wheel = [str(Path(sys.prefix, "lib", name)) for name in _MPICH]
    beside = [path.parents[1] for _, path in _ancestors() if path.name.startswith(_LAUNCHERS + _DAEMONS)][:1]
    if "OMPI_COMM_WORLD_SIZE" in os.environ:
        return _within(_folders(beside), _OPEN_MPI) + _OPEN_MPI
    if "MPI_LOCALNRANKS" in os.environ:  # Hydra, the launcher of MPICH, Intel MPI and MVAPICH
        return _within(_folders(beside), _MPICH) + _MPICH + wheel
    # Slurm and Cray's launchers serve either family, so the site's module decides, and failing that the protocol.
    others = _OPEN_MPI + _MPICH + wheel if "PMIX_RANK" in os.environ else _MPICH + wheel + _OPEN_MPI
    return _within(_module_folders(), _MPICH + _OPEN_MPI) + others + ["libmpi.so"]


def _module_folders() -> list[Path]:
    """Where an environment module may have put its MPI."""
    cray = [Path(root, "lib-abi-mpich")] if (root := os.environ.get("CRAY_MPICH_DIR")) else []
    searched = [Path(folder) for folder in os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep) if folder]
    launcher = shutil.which("mpirun")
    return cray + searched + _folders([Path(launcher).resolve().parent.parent] if launcher else [])


def _folders(prefixes: list[Path]) -> list[Path]:
    return [prefix / folder for prefix in prefixes for folder in ("lib", "lib64", "lib/release")]


def _within(folders: list[Path], names: list[str]) -> list[str]:
    return [str(folder / name) for folder in folders for name in names if os.path.exists(folder / name)]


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
    _load_first(chosen.split(os.pathsep) if chosen else fitting_libraries())
    try:
        import mpi4py

        mpi4py.rc(thread_level="funneled")
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise DcaError(f"no MPI library that fits the launcher could be loaded. {_MEND}") from None
    if MPI.COMM_WORLD.size < (launched := launched_size()):
        library = " ".join(MPI.Get_library_version().split()[:3])
        raise DcaError(
            f"the launcher started {launched} ranks, but the MPI library ({library}) sees {MPI.COMM_WORLD.size}: "
            f"they do not belong together. {_MEND}"
        )
    return MPI
