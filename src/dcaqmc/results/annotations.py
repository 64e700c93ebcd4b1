"""What a user has added to a file, carried over when the file is written again."""

import itertools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dcaqmc.errors import InputError
from dcaqmc.results.netcdf import Contents, read_netcdf, write_whole


def keep_annotations(path: Path, contents: Contents, is_ours: Callable[[str], bool] = lambda name: False) -> None:
    """Add to `contents` the attributes, variables and groups that only the file at `path` has.

    `is_ours` tells the program's own variables among them. If anything no longer fits, the whole file is kept
    under another name, and a warning says so.
    """
    try:
        earlier = read_netcdf(path)
    except InputError:
        return
    earlier.variables = {
        name: variable for name, variable in earlier.variables.items() if name in contents or not is_ours(name)
    }
    if restart := earlier.groups.get("restart"):  # whose variables come and go with the state of the run
        restart.variables = {}
    if left := _merge(earlier, contents):
        copies = (path.with_name(f"{path.name}.annotated{number}") for number in itertools.count(1))
        copy = next(copy for copy in copies if not os.path.lexists(copy))
        write_whole(copy, path.read_bytes())
        warning = f"{', '.join(left)} in {path.name} could not be carried over, so the earlier file is kept as {copy}"
        contents.attributes["warnings"] = f"{contents.attributes.get('warnings', '')}\n{warning}".lstrip("\n")


def _merge(earlier: Contents, contents: Contents) -> list[str]:
    """Returns the names that have a type of the user's own making, or a dimension whose length has changed."""
    left = _merge_attributes(earlier.attributes, contents.attributes)
    lengths = {
        dimension: length
        for variable in contents.variables.values()
        for dimension, length in zip(variable.dimensions, variable.values.shape, strict=True)
    }
    for name, variable in earlier.variables.items():
        sizes = zip(variable.dimensions, variable.values.shape, strict=True)
        if name in contents.variables:
            left += _merge_attributes(variable.attributes, contents.variables[name].attributes)
        elif all(lengths.get(dimension, length) == length for dimension, length in sizes) and all(
            map(_has_plain_type, (variable.values, *variable.attributes.values()))
        ):
            contents.variables[name] = variable
        else:
            left.append(name)
    for name, group in earlier.groups.items():
        left += _merge(group, contents.groups.setdefault(name, Contents()))
    return left


def _merge_attributes(earlier: dict[str, Any], attributes: dict[str, Any]) -> list[str]:
    attributes |= {name: value for name, value in earlier.items() if name not in attributes and _has_plain_type(value)}
    return [name for name in earlier if name not in attributes]


def _has_plain_type(value: Any) -> bool:
    values = np.asarray(value)
    return values.dtype.kind in "fiuSU" or all(isinstance(item, str) for item in values.flat)
