"""The summary of a scan, as netCDF and as a text table."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dcaqmc.analysis.limits.lines import add_key, key_values, scanned_keys
from dcaqmc.analysis.limits.summary import THERMAL, add_limits, cold_starts
from dcaqmc.arrays import Real
from dcaqmc.decoding import read_text
from dcaqmc.errors import InputError
from dcaqmc.parameters.given import LINE_KEYS
from dcaqmc.parameters.settings import Settings
from dcaqmc.parameters.study import Study, companion
from dcaqmc.results.annotations import keep_annotations
from dcaqmc.results.netcdf import Contents, write_netcdf, write_whole
from dcaqmc.results.result import Result, open_earlier
from dcaqmc.results.store import check_same_input
from dcaqmc.results.variables import MEASURED
from dcaqmc.running.adoption import adopted_point, is_single_run
from dcaqmc.running.output import described
from dcaqmc.running.table import BY_ORBITAL, text_table
from dcaqmc.solvers.table import solver_of

_BY_POINT = ("beta", "slices", "passes", "frequencies", "start")
_FOLLOWERS = {"nc": ("a1", "a2", "a3"), "U": ("Uprime",)}
_LOGGED = ("mu", "density", "double_occupancy", "energy", "order_parameter", "sign")
_SCALARS = tuple(name for name, (dimensions, _) in MEASURED.items() if not dimensions)


def list_lines(study: Study) -> list[str]:
    """The Hamiltonian is written out for the first point, and these say what the others change."""
    return [f"scanned: {name} = {', '.join(f'{x:g}' for x in study.given.listed(name))}" for name in study.scanned]


def check_summary(study: Study) -> None:
    """A summary is rewritten as its scan grows. Another scan's, or another file of that name, is not."""
    if earlier := _earlier_summary(study):
        free = [name for name in LINE_KEYS if _is_regrown(study, earlier, name)]
        followers = [follower for name in free for follower in _FOLLOWERS.get(name, ())]
        check_same_input(study.first, earlier, (*_BY_POINT, *free, *followers))
    table = companion(study.output, ".txt")
    if os.path.lexists(table) and read_text(table, 1 << 28).split()[:4] != ["#", "beta", "slices", "dtau"]:
        raise InputError(f"the scan's table would overwrite {table}; move it, or name another output")


def _earlier_summary(study: Study) -> Result | None:
    """A single run under the scan's name is no obstacle if it is one of the points, since it will be renamed."""
    try:
        return open_earlier(study.output, "scan")
    except InputError:
        if not is_single_run(study.output):
            raise
    if not adopted_point(study):
        raise InputError(
            f"{study.output} is the result of one run, which cannot become a point of this scan: for that the lists "
            "must hold its values, all other keys must be the same, and that point must have no file yet. It will not "
            "be overwritten: move it, or name another output"
        )
    return None


def _is_regrown(study: Study, earlier: Result, name: str) -> bool:
    """Whether the key has a list in both scans, or in one of them a list that holds the other's value."""
    if name in scanned_keys(earlier):
        return name in study.scanned or study.first.value(name) in key_values(earlier, name).tolist()
    return name in study.scanned and earlier.settings.value(name) in study.given.listed(name)


@dataclass(frozen=True)
class Row:
    """What the summary takes from one result. Each of the `measured` is the value and its error."""

    measured: dict[str, np.ndarray]
    momenta: Real
    frequencies: Real
    converged: int
    warnings: list[str]


def row_of(study: Study, result: Result, last: Row | None) -> Row:
    """Σ is kept at the frequencies that all points have. Clusters of several sizes have no momenta in common."""
    measured = {
        name: np.array([result[name], result.error(name)]) for name in (*_SCALARS, *BY_ORBITAL) if name in result
    }
    low = np.s_[..., : len(last.frequencies) if last else None]
    if "nc" not in study.scanned:
        measured["sigma"] = np.array([result["sigma"][low], result.error("sigma")[low]])
    return Row(measured, result["K"], result["omega_n"][low].copy(), result.attributes["converged"], result.warnings)


def write_summary(study: Study, rows: dict[int, Row], notes: Sequence[str] = ()) -> str:
    """Of the points at the places of the `rows`, with the `notes` among its warnings. Returns the text for the log."""
    if not (places := _with_all_steps(study, rows)):
        return ""
    points, names = [study.points[place] for place in places], list(rows[places[0]].measured)
    contents = _summary(study, points, [rows[place] for place in places])
    warnings = [*notes, *_gathered(points, [rows[place] for place in places]), *add_limits(contents, points, names)]
    contents.attributes["warnings"] = "\n".join(warnings)
    table = companion(study.output, ".txt")
    keep_annotations(study.output, contents, _is_ours)
    write_netcdf(study.output, contents)
    write_whole(table, text_table(contents, [*names, *THERMAL]).encode())
    lines = text_table(contents, _logged(contents, points)).splitlines()
    warnings = [f"warning: {warning}" for warning in contents.attributes["warnings"].splitlines()]
    return "\n".join(["", *lines, *warnings, f"wrote {study.output} and {table}"])


def _logged(contents: Contents, points: list[Settings]) -> list[str]:
    """The columns of the log. An entropy that nobody asked for is among them only if the scan starts hot enough."""
    if "entropy" in contents and (points[0].measure.entropy or not cold_starts(contents, points)):
        return [*_LOGGED, "entropy"]
    return list(_LOGGED)


def _gathered(points: list[Settings], rows: list[Row]) -> list[str]:
    """Each warning once, after the points that gave it."""
    files: dict[str, list[str]] = {}
    for point, row in zip(points, rows, strict=True):
        for warning in row.warnings:
            files.setdefault(warning, []).append(Path(point.job.output).name)
    return [
        f"{', '.join(names) if len(names) <= 3 else f'{names[0]} and {len(names) - 1} more'}: {warning}"
        for warning, names in files.items()
    ]


def _with_all_steps(study: Study, places: Collection[int]) -> list[int]:
    """A temperature at which a line failed is left out whole."""

    def keys(point: Settings) -> tuple[float, ...]:
        return tuple(point.value(name) for name in (*LINE_KEYS, "beta"))

    missing = {keys(study.points[place]) for place in set(range(len(study.points))) - set(places)}
    return [place for place, point in enumerate(study.points) if keys(point) not in missing]


def _is_ours(name: str) -> bool:
    """Such variables go when a list is cut down to one value."""
    stems = "|".join([*_SCALARS, *BY_ORBITAL, *THERMAL, *LINE_KEYS, "target_filling", "beta", "sigma", "K", "omega_n"])
    ending = "(_extrapolated|_infinite|_slope|_size_slope|_chi2)?(_re|_im)?(_integration)?(_err)?"
    return bool(re.fullmatch(f"({stems}){ending}", name))


def _summary(study: Study, points: list[Settings], rows: list[Row]) -> Contents:
    contents, count = described("scan", study.first), min(len(row.frequencies) for row in rows)
    betas = np.array([point.model.beta for point in points])
    slices = np.array([solver_of(point).time_steps for point in points])
    contents.add("file", "point", [Path(point.job.output).name for point in points], "result of each point")
    contents.add("slices", "point", slices, "time slices; 0 in continuous time")
    contents.add("dtau", "point", np.divide(betas, slices, out=0 * betas, where=slices > 0), "time step")
    contents.add("converged", "point", [row.converged for row in rows], "1 if converged")
    if "sigma" in rows[0].measured:
        contents.add("K", "k dim", rows[0].momenta, "cluster momenta")
        contents.add("omega_n", "point frequency", [row.frequencies[:count] for row in rows], "frequencies")
    for name in rows[0].measured:
        part = np.s_[..., :count] if name == "sigma" else ()
        values, errors = np.stack([row.measured[name][part] for row in rows], axis=1)
        meaning = name.replace("_", " ") if name in BY_ORBITAL else MEASURED[name][1]
        contents.add(name, "point " + _dimensions(name, values), values, meaning, errors)
    for name in ("beta", *LINE_KEYS):
        if study.first.value(name) is not None:
            add_key(contents, name, "point", [point.value(name) for point in points])
    contents.attributes["scanned"] = " ".join(study.scanned)
    contents.attributes["hamiltonian"] = "\n".join([contents.attributes["hamiltonian"], *list_lines(study)])
    return contents


def _dimensions(name: str, values: np.ndarray) -> str:
    if name == "sigma":
        return "k orbital orbital2 frequency" if values.ndim > 3 else "k frequency"
    return "orbital" if name in BY_ORBITAL else ""
