"""The summary of a scan, as netCDF and as a text table."""

import itertools
import os
import re
from pathlib import Path

import numpy as np

from dcaqmc.analysis.limits.extrapolation import extrapolate
from dcaqmc.decoding import read_text
from dcaqmc.errors import InputError
from dcaqmc.parameters.study import Study, companion
from dcaqmc.results.annotations import keep_annotations
from dcaqmc.results.netcdf import Contents, write_netcdf, write_whole
from dcaqmc.results.result import Result, open_earlier, open_result
from dcaqmc.results.store import check_same_input
from dcaqmc.results.variables import MEASURED
from dcaqmc.running.output import described
from dcaqmc.solvers.table import solver_of

_POOR_FIT = 1e-3
_BY_ORBITAL = ("orbital_density", "orbital_double_occupancy")


def check_summary(study: Study) -> None:
    """A summary is rewritten as its scan grows. Another scan's, or another file of that name, is not."""
    if earlier := open_earlier(study.output, "scan"):
        by_point = ("beta", "slices", "passes", "frequencies", "start")
        check_same_input(study.points[0], earlier, by_point)
    table = companion(study.output, ".txt")
    if os.path.lexists(table) and read_text(table, 1 << 28).split()[:4] != ["#", "beta", "slices", "dtau"]:
        raise InputError(f"the scan's table would overwrite {table}; move it, or name another output")


def write_summary(study: Study) -> str:
    """Returns the text for the log."""
    results = [open_result(point.job.output, restart=False) for point in study.points]
    contents = _summary(study, results)
    table = companion(study.output, ".txt")
    keep_annotations(study.output, contents, _is_of_extrapolation)
    write_netcdf(study.output, contents)
    write_whole(table, _table(contents, _summarised(contents)).encode())
    lines = _table(contents, ("mu", "density", "double_occupancy", "energy", "sign")).splitlines()
    warnings = [f"warning: {warning}" for warning in contents.attributes["warnings"].splitlines()]
    return "\n".join(["", *lines, *warnings, f"wrote {study.output} and {table}"])


def _is_of_extrapolation(name: str) -> bool:
    """Such variables go when a scan is cut down to one time step."""
    match = re.fullmatch(r"(.+)_(extrapolated|slope|chi2)(_re|_im)?(_err)?", name)
    return bool(match and match[1] in ("beta", *MEASURED, *_BY_ORBITAL))


def _summary(study: Study, results: list[Result]) -> Contents:
    contents = described("scan", study.points[0])
    count = min(len(result["omega_n"]) for result in results)
    betas = np.array([point.model.beta for point in study.points])
    slices = np.array([solver_of(point).time_steps for point in study.points])
    contents.add("K", "k dim", results[0]["K"], "cluster momenta")
    contents.add("file", "point", [Path(point.job.output).name for point in study.points], "result of each point")
    contents.add("beta", "point", betas, "inverse temperature")
    contents.add("slices", "point", slices, "time slices; 0 in continuous time")
    contents.add("dtau", "point", np.divide(betas, slices, out=0 * betas, where=slices > 0), "time step")
    contents.add("converged", "point", [result.attributes["converged"] for result in results], "1 if converged")
    contents.add("omega_n", "point frequency", [result["omega_n"][:count] for result in results], "frequencies")
    for name in _summarised(results[0]):
        part = np.s_[..., :count] if name == "sigma" else ()
        values, errors = (
            [result[name][part] for result in results],
            [result.error(name)[part] for result in results],
        )
        contents.add(name, "point " + _dimensions(name, contents), values, _meaning(name), errors)
    warnings = [f"{result.path.name}: {warning}" for result in results for warning in result.warnings]
    if len(set(betas)) < len(betas):
        warnings += _add_extrapolations(contents)
    contents.attributes["warnings"] = "\n".join(warnings)
    return contents


def _summarised(contents: Contents) -> tuple[str, ...]:
    return (
        *(name for name, (dimensions, _) in MEASURED.items() if not dimensions and name in contents),
        *(name for name in _BY_ORBITAL if name in contents),
        "sigma",
    )


def _meaning(name: str) -> str:
    return name.replace("_", " ") if name in _BY_ORBITAL else MEASURED[name][1]


def _dimensions(name: str, contents: Contents) -> str:
    if name == "sigma":
        return "k orbital orbital2 frequency" if "orbital_density" in contents else "k frequency"
    return "orbital" if name.startswith("orbital") else ""


def _add_extrapolations(contents: Contents) -> list[str]:
    betas = np.unique(contents["beta"])
    rows, warnings = [contents["beta"] == beta for beta in betas], []
    contents.add("beta_extrapolated", "temperature", betas, "inverse temperature")
    for name in _summarised(contents):
        fits = [extrapolate(contents["dtau"][row], contents[name][row], contents.error(name)[row]) for row in rows]
        dimensions, stem = "temperature " + _dimensions(name, contents), f"{name}_extrapolated"
        meaning = f"{_meaning(name)} at dtau = 0"
        contents.add(stem, dimensions, [fit.value for fit in fits], meaning, [fit.error for fit in fits])
        contents.add(f"{name}_slope", dimensions, [fit.slope for fit in fits], f"slope of {name} in dtau^2")
        contents.add(f"{name}_chi2", dimensions, [fit.chi2 for fit in fits], "chi^2 per degree of freedom of the line")
        for beta, fit in zip(betas, fits, strict=True):
            if name in ("density", "double_occupancy") and fit.probability < _POOR_FIT:
                warnings.append(
                    f"at beta = {beta:g}, {name} is not linear in dtau^2 (chi^2 per degree of freedom "
                    f"{fit.chi2:.1f}). Its error allows for that; finer steps would shrink it"
                )
    return warnings


def _table(contents: Contents, names: tuple[str, ...]) -> str:
    """A row per point; after those of a temperature come their extrapolation, with dtau = 0, and its chi^2."""

    def columns(name: str, values: np.ndarray) -> dict[str, float]:
        if name in _BY_ORBITAL:
            return {f"{name}_{number}": value for number, value in enumerate(values.tolist(), 1)}
        if name != "sigma":
            return {name: float(values)}
        if values.ndim > 2:
            diagonal = {f"_{a + 1}": columns(name, values[:, a, a]) for a in range(values.shape[1])}
            return {title + ending: value for ending, part in diagonal.items() for title, value in part.items()}
        parts = itertools.product(range(len(values)), (("re", np.real), ("im", np.imag)))
        return {f"sigma_{word}_k{k}": float(part(values[k, 0])) for k, (word, part) in parts}

    def row(start: list[float], ending: str, index: int) -> list[float]:
        for name in names:
            values, errors = contents[name + ending][index], contents.error(name + ending)[index]
            start += itertools.chain(*zip(columns(name, values).values(), columns(name, errors).values(), strict=True))
        return start

    titles = [title for name in names for title in columns(name, contents[name][0])]
    header = ["beta", "slices", "dtau", *(title + ending for title in titles for ending in ("", "_err"))]
    widths = [max(len(title), 7 if place < 2 else 12) for place, title in enumerate(header)]
    lines = ["#" + " ".join(f"{title:>{width}}" for title, width in zip(header, widths, strict=True))]

    def write(numbers: list[float]) -> None:
        lines.append(" " + " ".join(f"{number:{width}.6g}" for number, width in zip(numbers, widths, strict=True)))

    for place, beta in enumerate(np.unique(contents["beta"])):
        for index in np.flatnonzero(contents["beta"] == beta).tolist():
            write(row([beta, contents["slices"][index], contents["dtau"][index]], "", index))
        if "beta_extrapolated" in contents:
            write(row([beta, np.inf, 0], "_extrapolated", place))
            quality = {
                title: value
                for name in names
                for title, value in columns(name, contents[f"{name}_chi2"][place]).items()
            }
            lines.append("# chi^2/dof: " + ", ".join(f"{title} {value:.2g}" for title, value in quality.items()))
    return "\n".join(lines) + "\n"
