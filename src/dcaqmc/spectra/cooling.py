"""The spectra of a scan, from hot to cold, and its gap temperature."""

import itertools

import numpy as np

from dcaqmc.analysis.limits.lines import grouped, line_table, phrase, scanned_keys, stack_lines
from dcaqmc.log import Log
from dcaqmc.parameters.study import companion
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents, write_netcdf
from dcaqmc.results.result import Result, check_replaceable, open_result
from dcaqmc.spectra.analysis import spectra_of_run
from dcaqmc.spectra.gap import gap_temperature
from dcaqmc.spectra.options import Options

_DRAWS = 1000
_SHOWN = {"dos_fermi": "dos(0)", "gap_ratio": "gap ratio", "half_gap": "half gap", "resistivity": "resistivity"}
_COLLECTED = ("omega", "dos", "band_dos", "orbital_dos", "nu", "spin_loss", "conductivity", *_SHOWN)


def spectra_of_scan(scan: Result, options: Options, log: Log, previous: Contents | None = None) -> Contents:
    """Write each point's spectra, and return their summary, which takes the finest time step at each β."""
    paths, keys = [scan.path.with_name(name) for name in scan["file"]], scanned_keys(scan)
    for path in paths:
        open_result(path, kinds=("run",), restart=False)
        check_replaceable(companion(path, ".spectra.nc"), "spectra")
    lines, warnings = [], []
    for rows in grouped(scan, keys):
        finest: list[Contents] = []
        for _, steps in itertools.groupby(rows, key=scan["beta"].__getitem__):
            for path in (paths[row] for row in steps):
                hotter = finest[-1] if finest else previous
                spectra = spectra_of_run(open_result(path, restart=False), options, log, hotter)
                write_netcdf(output := companion(path, ".spectra.nc"), spectra)
                log.line(f"wrote {output}\n")
                warnings += [f"{output.name}: {line}" for line in spectra.attributes["warnings"].splitlines()]
            finest.append(spectra)
        lines.append(Contents())
        _collect(lines[-1], finest)
        _add_gap_temperature(lines[-1], options.gap_depth)

    contents = scan.derived("gaps")
    contents.attributes |= {"rule": options.rule, "default_model": options.model, "warnings": "\n".join(warnings)}
    stack_lines(contents, scan, lines)
    for rows, line in zip(grouped(scan, keys), lines, strict=True):
        if keys:
            log.line(f"\n{phrase(scan, keys, rows[0])}:")
        _report(line, log)
    if keys:
        log.line("\n".join(line_table(contents, ["t_gap"])))
    return contents


def _collect(contents: Contents, points: list[Contents]) -> None:
    """Add a row for each temperature. It is NaN where a point has left a variable out."""
    betas = np.array([point.attributes["beta"] for point in points])
    contents.add("beta", "temperature", betas, "inverse temperature")
    contents.add("temperature", "temperature", 1 / betas, "temperature")
    contents.add("result", "temperature", [point.attributes["source"] for point in points], "result continued")
    for name in _COLLECTED:
        first = next((point for point in points if name in point), None)
        if first is None:
            continue
        variable, missing = first.variables[name], np.full(np.shape(first[name]), np.nan)
        # Each temperature has a grid of its own, so the frequencies are not coordinates here.
        dimensions = " ".join(["temperature", *(f"{each}_index" for each in variable.dimensions)])
        values = [point.get(name, missing) for point in points]
        errors = None
        if f"{name}_err" in first:
            errors = [point.error(name) if name in point else missing for point in points]
        contents.add(name, dimensions, values, variable.long_name, errors)


def _add_gap_temperature(contents: Contents, depth: float) -> None:
    """The error is half the central 68% of T_g over Gaussian draws of ln r."""
    betas, ratios = contents["beta"], np.maximum(contents["gap_ratio"], 1e-300)
    value, below, above = gap_temperature(betas, ratios, depth)
    noise = np.random.default_rng(0).standard_normal((_DRAWS, len(betas)))
    draws = ratios * np.exp(noise * np.log1p(contents.error("gap_ratio") / ratios).clip(max=10))
    drawn = [gap_temperature(betas, draw, depth)[0] for draw in draws]
    error = np.ptp(np.nanpercentile(drawn, [16, 84])) / 2 if np.isfinite(value) else np.nan
    contents.attributes["criterion"] = f"below T_g, the gap ratio dos(0)/peak stays under {depth:g}"
    contents.add("gap_depth", "", depth, "gap_ratio that defines t_gap")
    contents.add("t_gap", "", value, "gap temperature; NaN if the scan does not bracket it", error)
    contents.add("t_gap_lower", "", below, "highest temperature of the scan below t_gap")
    contents.add("t_gap_upper", "", above, "lowest temperature of the scan above t_gap")


def _report(contents: Contents, log: Log) -> None:
    log.line(f"{'T':>10}{'beta':>10}" + "".join(f"{title:>18}" for title in _SHOWN.values()))
    for index, beta in enumerate(contents["beta"]):
        shown = (with_error(contents[name][index], contents.error(name)[index]) for name in _SHOWN)
        log.line(f"{1 / beta:10.4g}{beta:10.4g}" + "".join(f"{text:>18}" for text in shown))
    below, above = contents["t_gap_lower"], contents["t_gap_upper"]
    log.line(f"gap temperature: {contents.attributes['criterion']}")
    if np.isfinite(contents["t_gap"]):
        value = with_error(contents["t_gap"], contents.error("t_gap"))
        log.line(f"T_g = {value}, interpolated between T = {below:.4g} and {above:.4g}")
    elif np.isfinite(above):
        log.line(f"no gap down to T = {above:.4g}; T_g, if there is one, is lower")
    else:
        log.line(f"the gap is open already at T = {below:.4g}; add higher temperatures to find T_g")
