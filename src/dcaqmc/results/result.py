"""A result file, opened."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dcaqmc.errors import InputError
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import parse_study
from dcaqmc.results.folders import check_writable
from dcaqmc.results.hoppings import get_table, put_table
from dcaqmc.results.netcdf import Contents, read_netcdf

_NETCDF_MARKS = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
KINDS = {
    "input": "an input file",
    "run": "the result of one run",
    "checkpoint": "the checkpoint of an unfinished run",
    "scan": "the summary of a scan",
    "lattice": "a file of lattice quantities",
    "transitions": "the lattice analysis of a scan",
    "spectra": "a file of spectra",
    "gaps": "the spectral analysis of a scan",
}


@dataclass
class Result(Contents):
    """`result[name]` is a variable and `result.error(name)` its error; `result["sigma"]` is complex."""

    path: Path = Path()

    @property
    def kind(self) -> str:
        return self.attributes["kind"]

    @cached_property
    def settings(self) -> Settings:
        """The resolved input; for a scan, that of its first point."""
        return parse_study(self.attributes["input"], table=get_table(self) or Path()).points[0]

    @property
    def warnings(self) -> list[str]:
        return self.attributes.get("warnings", "").splitlines()

    @property
    def doubts(self) -> list[str]:
        """Those of the warnings for which a run's result cannot be trusted."""
        return self.attributes.get("doubts", "").splitlines()

    def derived(self, kind: str) -> Contents:
        """An empty file for an analysis of this one, with its Hamiltonian, input and seed."""
        inherited = {name: self.attributes[name] for name in ("hamiltonian", "input", "seed")}
        contents = Contents.of_kind(kind, source=self.path.name, **inherited)
        put_table(contents, get_table(self))
        return contents

    def points(self) -> list["Result"]:
        """The results of a scan's points, which lie beside its summary."""
        return [open_result(self.path.with_name(name), restart=False) for name in self["file"]]

    def __repr__(self) -> str:
        return f"<Result {self.path}: {', '.join(name for name in self.variables if not name.endswith('_err'))}>"


def open_result(path: str | Path, kinds: tuple[str, ...] = (), restart: bool = True) -> Result:
    """Read any file that dcaqmc wrote. With `kinds`, a file of another kind is an input error."""
    contents = read_netcdf(Path(path), groups=restart)
    result = Result(contents.attributes, contents.variables, contents.groups, Path(path))
    if kinds and result.kind not in kinds:
        wanted = " or ".join(KINDS[kind] for kind in kinds)
        raise InputError(f"{path} is {KINDS.get(result.kind, result.kind)}, where {wanted} is needed")
    return result


def is_netcdf(path: Path) -> bool:
    try:
        with open(path, "rb") as file:
            return path.suffix == ".nc" or file.read(4) in _NETCDF_MARKS
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def check_replaceable(path: Path, kind: str) -> None:
    """Raise an `InputError` unless a file can be written here, where at most an earlier one of its kind stands."""
    check_writable(path)
    open_earlier(path, kind, restart=False)


def open_earlier(path: Path, kind: str, restart: bool = True) -> Result | None:
    """The file of this kind that stands where an output is to go, if any. Any other file there is an error."""
    if not os.path.lexists(path):
        return None
    try:
        return open_result(path, kinds=(kind,), restart=restart)
    except InputError as error:
        raise InputError(f"{error}. It will not be overwritten: move it, or name another output") from None
