"""Compiles the Cython modules. Everything else about the package is in pyproject.toml.

DCAQMC_ARCH names the processor to compile for (`native`, `x86-64-v2`, or `none` for the compiler's default),
and DCAQMC_DEBUG=1 turns bounds checks on.
"""

import os
import platform
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup


def processor_flags() -> list[str]:
    """AVX2 if the build machine has it, but no more: compute nodes are often older than the login node."""
    if architecture := os.environ.get("DCAQMC_ARCH"):
        return [] if architecture == "none" else [f"-march={architecture}"]
    cpu = Path("/proc/cpuinfo")
    if platform.machine() == "x86_64" and cpu.exists() and {"avx2", "fma"} <= set(cpu.read_text().split()):
        return ["-mavx2", "-mfma"]
    return []


def extension(name: str, source: str) -> Extension:
    return Extension(
        name,
        [source],
        include_dirs=[numpy.get_include(), "src"],
        depends=[str(header) for header in Path(source).parent.glob(Path(source).stem + ".h")],
        extra_compile_args=["-O3", "-g0", "-fno-wrapv", "-fno-math-errno", *processor_flags()],
    )


debug = os.environ.get("DCAQMC_DEBUG") == "1"
sources = [path for path in sorted(Path("src").glob("dcaqmc/**/*.pyx")) if path.stem != "mpich_alias"]
kernels = [extension(".".join(path.with_suffix("").parts[1:]), str(path)) for path in sources]
if platform.system() == "Linux":
    kernels.append(extension("dcaqmc.parallel.mpich_alias", "src/dcaqmc/parallel/mpich_alias.pyx"))
    kernels[-1].extra_link_args = ["-Wl,-soname,libmpi.so.12"]
options = {"build_dir": "build/cython", "include_path": ["src"]}
unchecked = {"boundscheck": debug, "initializedcheck": debug, "wraparound": False, "cdivision": True}
setup(
    ext_modules=cythonize(kernels, compiler_directives=unchecked, **options)
    + cythonize(
        [extension("dcaqmc.program", "dcaqmc.pyx")],
        compiler_directives={"annotation_typing": False},
        **options,
    )
)
