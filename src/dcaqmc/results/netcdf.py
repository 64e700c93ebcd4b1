"""The contents of a netCDF-4 file, held in memory, and how they are written and read."""

import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from dcaqmc.errors import DcaError, InputError
from dcaqmc.version import VERSION

# HDF5 reads this when it is loaded. Its locks fail on cluster file systems, and we never write in place.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
import netCDF4

FORMAT_VERSION = 2


class DamagedFile(InputError):
    """A file that is cut short, corrupted, or not netCDF."""


@dataclass
class Variable:
    dimensions: tuple[str, ...]
    values: np.ndarray
    long_name: str


@dataclass
class Contents:
    """Variables and attributes. A complex `x` is kept as `x_re` and `x_im`, and an error as `x_err` beside each."""

    attributes: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    groups: dict[str, "Contents"] = field(default_factory=dict)

    @classmethod
    def of_kind(cls, kind: str, **attributes: Any) -> "Contents":
        """An empty file, marked with what it is and who wrote it."""
        marks = {
            "program": "dcaqmc",
            "program_version": VERSION,
            "format_version": FORMAT_VERSION,
            "kind": kind,
        }
        return cls(marks | attributes)

    def add(self, name: str, dimensions: str, values: Any, long_name: str, error: Any = None) -> None:
        """`dimensions` are names with blanks between them."""
        values = np.asarray(values)
        if np.iscomplexobj(values):
            for ending, part, word in (("re", np.real, "real"), ("im", np.imag, "imaginary")):
                its_error = None if error is None else part(error)
                self.add(f"{name}_{ending}", dimensions, part(values), f"{long_name}, {word} part", its_error)
            return
        self.variables[name] = Variable(tuple(dimensions.split()), values, long_name)
        if error is not None:
            self.add(f"{name}_err", dimensions, error, f"standard error of {name}")

    def __contains__(self, name: str) -> bool:
        return name in self.variables or f"{name}_re" in self.variables

    def __getitem__(self, name: str) -> Any:
        return self._joined(name, "")

    def get(self, name: str) -> Any:
        """The variable, or None if the file has none of that name."""
        return self._joined(name, "") if name in self else None

    def error(self, name: str) -> Any:
        return self._joined(name, "_err")

    def _joined(self, name: str, ending: str) -> Any:
        if f"{name}_re{ending}" in self.variables:
            return self._joined(f"{name}_re", ending) + 1j * self._joined(f"{name}_im", ending)
        return self.variables[name + ending].values[()]


def write_netcdf(path: Path, contents: Contents, before_rename: Callable[[], None] | None = None) -> None:
    # HDF5 copes badly with a full disk, so the file is built in memory and written by plain means.
    dataset = netCDF4.Dataset("memory.nc", "w", format="NETCDF4", memory=1 << 16)
    _put(dataset, contents)
    write_whole(path, dataset.close(), before_rename)


def write_whole(path: Path, data: bytes | memoryview, before_rename: Callable[[], None] | None = None) -> None:
    """Write beside `path`, then rename: whatever happens, `path` is the old file or the whole new one."""
    partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with open(partial, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if before_rename:
            before_rename()
        os.replace(partial, path)
    except OSError as error:
        raise DcaError(
            f"cannot write {path}: {error.strerror}. What was written before is intact; mend the cause and run "
            "the same command again"
        ) from None
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def read_netcdf(path: Path, groups: bool = True) -> Contents:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        with netCDF4.Dataset("memory.nc", memory=data) as dataset:
            dataset.set_auto_mask(False)
            contents = _get(dataset, groups)
    except (OSError, RuntimeError, ValueError, AttributeError):
        raise DamagedFile(f"{path} is damaged, cut short, or not a netCDF file") from None
    if contents.attributes.get("program") != "dcaqmc":
        raise InputError(f"{path} was not written by dcaqmc")
    if (version := contents.attributes["format_version"]) > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a later dcaqmc; upgrade to read it")
    return contents


def _put(group: Any, contents: Contents) -> None:
    group.setncatts(contents.attributes)
    for name, variable in contents.variables.items():
        values = variable.values.astype(np.int8) if variable.values.dtype == bool else variable.values
        for dimension, length in zip(variable.dimensions, values.shape, strict=True):
            if dimension not in group.dimensions:
                group.createDimension(dimension, length)
        is_text = values.dtype.kind in "UO"
        checked = bool(values.ndim and values.size and not is_text)
        target = group.createVariable(name, str if is_text else values.dtype, variable.dimensions, fletcher32=checked)
        target.long_name = variable.long_name
        if values.size:
            target[...] = values.astype(object) if is_text else values
    for name, inner in contents.groups.items():
        _put(group.createGroup(name), inner)


def _get(group: Any, groups: bool) -> Contents:
    return Contents(
        {name: group.getncattr(name) for name in group.ncattrs()},
        {
            name: Variable(variable.dimensions, np.asarray(variable[...]), getattr(variable, "long_name", name))
            for name, variable in group.variables.items()
        },
        {name: _get(inner, groups) for name, inner in group.groups.items() if groups},
    )
