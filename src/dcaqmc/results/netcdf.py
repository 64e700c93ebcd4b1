"""The contents of a netCDF-4 file, held in memory, and how they are written and read."""

import math
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote, unquote

import numpy as np

from dcaqmc.errors import DcaError, InputError
from dcaqmc.version import VERSION

# HDF5 reads this when it is loaded. Its locks fail on cluster file systems, and we write only new files.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
import netCDF4

FORMAT_VERSION = 2
_ESCAPED = "percent_encoded"  # marks a text variable that holds names of files which are not UTF-8
_HEADER_BYTES = 1 << 14  # more than HDF5 needs to describe a group or a variable


class DamagedFile(InputError):
    """A file that is cut short, corrupted, or not netCDF."""


@dataclass
class Variable:
    dimensions: tuple[str, ...]
    values: np.ndarray
    long_name: str
    attributes: dict[str, Any] = field(default_factory=dict)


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

    def get(self, name: str, default: Any = None) -> Any:
        """Return the variable, or the `default` if the file has none of that name."""
        return self._joined(name, "") if name in self else default

    def error(self, name: str) -> Any:
        return self._joined(name, "_err")

    def _joined(self, name: str, ending: str) -> Any:
        if f"{name}_re{ending}" in self.variables:
            return self._joined(f"{name}_re", ending) + 1j * self._joined(f"{name}_im", ending)
        return self.variables[name + ending].values[()]


def write_netcdf(path: Path, contents: Contents, before_rename: Callable[[], None] | None = None) -> None:
    """HDF5 copes badly with a full disk, so it writes only into room that plain writes have taken.

    A file that netCDF builds in memory would not do: it cannot be opened to append, nor hold a long attribute.
    """
    with _replacing(path, before_rename) as file:
        # netCDF takes some names for addresses and rewrites others, so it never sees the real one.
        alias = f"/dev/fd/{file.fileno()}"
        _reserve(file, _HEADER_BYTES)
        file.truncate(0)
        netCDF4.Dataset(alias, "w", format="NETCDF4").close()
        _reserve(file, _size_bound(contents))
        with netCDF4.Dataset(alias, "a") as dataset:  # closing it gives back the room that is left
            # netCDF goes through all that is defined at each change from defining to writing, so there is only one.
            for target, values in list(_define(dataset, contents)):
                target[...] = values


def write_whole(path: Path, data: bytes | memoryview, before_rename: Callable[[], None] | None = None) -> None:
    with _replacing(path, before_rename) as file:
        file.write(data)


@contextmanager
def _replacing(path: Path, before_rename: Callable[[], None] | None) -> Iterator[BinaryIO]:
    """Write beside `path`, then rename: whatever happens, `path` is the old file or the whole new one."""
    partial = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with open(partial, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if before_rename:
            before_rename()
        os.replace(partial, path)
    except (OSError, RuntimeError) as error:
        raise DcaError(
            f"cannot write {path}: {getattr(error, 'strerror', error)}. What was written before is intact; mend the "
            "cause and run the same command again"
        ) from None
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def _reserve(file: BinaryIO, size: int) -> None:
    zeros = bytes(min(size, 1 << 20))
    file.seek(0, os.SEEK_END)
    for _ in range(0, size, len(zeros)):
        file.write(zeros)
    file.flush()
    os.close(os.dup(file.fileno()))  # a network file system tells of a full disk only when a file is closed


def _size_bound(contents: Contents) -> int:
    def size(value: Any) -> int:
        values = np.asarray(value)
        is_text = values.dtype.kind in "UO"
        return sum(12 * len(str(text)) + 64 for text in values.flat) if is_text else values.nbytes

    total = _HEADER_BYTES + sum(256 + size(value) for value in contents.attributes.values())
    for variable in contents.variables.values():
        total += _HEADER_BYTES + size(variable.values) * 65 // 64
        total += sum(256 + size(value) for value in variable.attributes.values())
    return total + sum(map(_size_bound, contents.groups.values()))


def read_netcdf(path: Path, groups: bool = True) -> Contents:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        with netCDF4.Dataset("memory.nc", memory=data) as dataset:
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            contents = _get(dataset, groups)
    except (OSError, RuntimeError, ValueError, AttributeError):
        raise DamagedFile(f"{path} is damaged, cut short, or not a netCDF file") from None
    if contents.attributes.get("program") != "dcaqmc":
        raise InputError(f"{path} was not written by dcaqmc")
    if (version := contents.attributes["format_version"]) > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, from a later dcaqmc; upgrade to read it")
    return contents


def _define(group: Any, contents: Contents) -> Iterator[tuple[Any, np.ndarray]]:
    """Gives the variables of the file, with the values that they are to get."""
    _put_attributes(group, contents.attributes)
    for name, variable in contents.variables.items():
        for dimension, length in zip(variable.dimensions, variable.values.shape, strict=True):
            if dimension not in group.dimensions:
                group.createDimension(dimension, length)
        yield from _define_variable(group, name, variable)
    for name, inner in contents.groups.items():
        yield from _define(group.createGroup(name), inner)


def _define_variable(group: Any, name: str, variable: Variable) -> Iterator[tuple[Any, np.ndarray]]:
    values = variable.values.astype(np.int8) if variable.values.dtype == bool else variable.values
    attributes = {"long_name": variable.long_name, **variable.attributes}
    is_text = values.dtype.kind in "UO"
    if is_text and any(text != _legible(text) for text in map(str, values.flat)):
        values = np.vectorize(quote, otypes=[object])(values, errors="surrogateescape")
        attributes[_ESCAPED] = 1
    checked = bool(values.ndim and values.size and not is_text)
    target = group.createVariable(
        name,
        str if is_text else values.dtype,
        variable.dimensions,
        fletcher32=checked,
        chunksizes=_chunks(values) if checked else None,
        fill_value=attributes.pop("_FillValue", None),
    )
    target.set_auto_maskandscale(False)
    _put_attributes(target, attributes)
    if checked:
        target.set_var_chunk_cache(size=1)  # or HDF5 keeps a copy of each variable until the file is closed
    if values.size:
        yield target, values.astype(object) if is_text else values


def _chunks(values: np.ndarray) -> list[int]:
    """Chunks of a few MB at most that divide the array, since a chunk that is partly used takes its whole room."""
    shape = list(values.shape)
    for axis, length in enumerate(values.shape):
        most = max(1, (1 << 22) // (values.itemsize * math.prod(shape[axis + 1 :])))
        shape[axis] = next(size for size in range(min(length, most), 0, -1) if length % size == 0)
    return shape


def _put_attributes(target: Any, attributes: dict[str, Any]) -> None:
    target.setncatts({name: _legible(value) if isinstance(value, str) else value for name, value in attributes.items()})


def _legible(text: str) -> str:
    """netCDF's text is UTF-8, so any other byte of a file's name is spelt out, as in M\\xfcller."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def _get(group: Any, groups: bool) -> Contents:
    return Contents(
        _get_attributes(group),
        {name: _get_variable(variable) for name, variable in group.variables.items()},
        {name: _get(inner, groups) for name, inner in group.groups.items() if groups},
    )


def _get_variable(source: Any) -> Variable:
    values, attributes = np.asarray(source[...]), _get_attributes(source)
    if attributes.pop(_ESCAPED, False):
        values = np.vectorize(unquote, otypes=[object])(values, errors="surrogateescape")
    return Variable(source.dimensions, values, attributes.pop("long_name", source.name), attributes)


def _get_attributes(source: Any) -> dict[str, Any]:
    return {name: source.getncattr(name) for name in source.ncattrs()}
