"""The lines of a scan: its rows with the same U, filling or μ, and size. A file of several has the dimension `line`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dcaqmc.arrays import Integer
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents, Variable
from dcaqmc.results.result import Result

_MEANINGS = {
    "U": "on-site interaction",
    "filling": "electrons per cell that were asked for",
    "mu": "chemical potential",
    "nc": "cells of the cluster",
    "beta": "inverse temperature",
}


def scanned_keys(contents: Contents) -> list[str]:
    """Besides the temperature and the time step."""
    return contents.attributes.get("scanned", "").split()


def key_values(contents: Contents, name: str, ending: str = "") -> np.ndarray:
    return contents[_variable_of(name) + ending]


def add_key(contents: Contents, name: str, dimension: str, values: Sequence[float], ending: str = "") -> None:
    """With several orbitals `filling` is measured, so the key also has a name of its own."""
    contents.add(_variable_of(name) + ending, dimension, values, _MEANINGS[name])
    if name + ending not in contents:
        contents.add(name + ending, dimension, values, _MEANINGS[name])


def _variable_of(name: str) -> str:
    return "target_filling" if name == "filling" else name


def grouped(contents: Contents, names: Sequence[str], ending: str = "") -> list[Integer]:
    """The rows that agree in these keys, in the order of their first appearance."""
    groups: dict[tuple[float, ...], list[int]] = {}
    columns = [key_values(contents, name, ending) for name in names]
    for row in range(len(contents["beta" + ending] if "beta" + ending in contents else contents["temperature"])):
        groups.setdefault(tuple(column[row] for column in columns), []).append(row)
    return [np.array(rows) for rows in groups.values()]


def phrase(contents: Contents, names: Sequence[str], row: int, ending: str = "") -> str:
    return ", ".join(f"{name} = {key_values(contents, name, ending)[row]:g}" for name in names)


def stack_lines(contents: Contents, scan: Contents, lines: Sequence[Contents]) -> None:
    """Fill `contents` from the analysis of each line of the scan. A line that ended early is padded with NaN."""
    contents.attributes |= lines[0].attributes
    if not (names := scanned_keys(scan)):
        contents.variables |= lines[0].variables
        return
    for name, variable in {name: each for line in lines for name, each in line.variables.items()}.items():
        parts = [line.variables[name].values if name in line.variables else None for line in lines]
        shape = np.max([part.shape for part in parts if part is not None], axis=0).astype(int)
        is_text = variable.values.dtype.kind in "UO"
        values = np.full((len(lines), *shape), "" if is_text else np.nan, object if is_text else float)
        for row, part in enumerate(parts):
            if part is not None:
                values[(slice(row, row + 1), *(slice(length) for length in part.shape))] = part
        contents.variables[name] = Variable(("line", *variable.dimensions), values, variable.long_name)
    contents.attributes["scanned"] = " ".join(names)
    for name in names:
        add_key(contents, name, "line", [key_values(scan, name)[rows[0]] for rows in grouped(scan, names)])


def line_table(contents: Contents, names: Sequence[str], bounds: Mapping[str, str] | None = None) -> list[str]:
    """For the log: those variables of each line, beside its keys. `bounds` names the lower bound of any that is NaN."""

    def cell(name: str, row: int) -> str:
        value = contents[name][row]
        if isinstance(value, str):
            return value
        if np.isfinite(value):
            return with_error(value, contents.error(name)[row])
        bound = contents[bounds[name]][row] if bounds and name in bounds else np.nan
        return f"> {bound:.5g}" if np.isfinite(bound) else "-"

    keys = scanned_keys(contents)
    rows = [[*keys, *names]]
    for row in range(len(contents["temperature"])):
        rows.append([f"{key_values(contents, key)[row]:g}" for key in keys] + [cell(name, row) for name in names])
    widths = np.vectorize(len)(rows).max(axis=0)
    return [
        "",
        *("".join(f"  {cell:{width}}" for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows),
    ]


def split_lines(file: Result) -> list[Result]:
    """Each line of the analysis of a scan, as if it had been a scan of its own."""
    if not (names := scanned_keys(file)):
        return [file]
    lines = []
    for row, temperatures in enumerate(file["temperature"]):
        cuts: dict[str, Any] = {"line": row, "temperature": slice(np.isfinite(temperatures).sum())}
        line = Result(file.attributes | {"scanned": ""}, path=file.path)
        for name, variable in file.variables.items():
            values = np.asarray(variable.values[(*(cuts.get(each, slice(None)) for each in variable.dimensions), ...)])
            line.variables[name] = Variable(tuple(each for each in variable.dimensions if each != "line"), values, "")
        line.settings = file.settings.replace(**{name: key_values(line, name).item() for name in names})
        lines.append(line)
    return lines
