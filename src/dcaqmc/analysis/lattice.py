"""The file X.lattice.nc, of a run or of a scan."""

from pathlib import Path

from dcaqmc.analysis.known_vertex.output import add_from_vertex
from dcaqmc.analysis.limits.cooling import add_transitions, kept_for_cooling
from dcaqmc.analysis.limits.summary import is_about_limits
from dcaqmc.analysis.one_particle.quantities import add_single_particle
from dcaqmc.analysis.samples import has_two_particle_probes
from dcaqmc.analysis.two_particle.summary import instability_warnings, susceptibility_lines
from dcaqmc.analysis.two_particle.susceptibilities import add_susceptibilities
from dcaqmc.errors import InputError
from dcaqmc.lattice.cluster import cluster_of
from dcaqmc.log import Log
from dcaqmc.parameters.study import companion
from dcaqmc.results.netcdf import Contents, write_netcdf
from dcaqmc.results.result import Result, check_replaceable, open_result
from dcaqmc.solvers.direct.solver import DirectSolver
from dcaqmc.solvers.table import solver_of

_NO_PROBES = (
    "the probes of this run have no usable two-particle data, so the errors of susceptibilities and eigenvalues leave "
    "out the noise in the bath"
)


def check_outputs(result: Result) -> None:
    """Raise an `InputError` unless every file that the analysis of this run or scan writes can be written."""
    output = companion(result.path, ".lattice.nc")
    check_replaceable(output, "lattice" if result.kind == "run" else "transitions")
    for path in _point_paths(result):
        if not path.is_file():
            raise InputError(f"{path}, a point of the scan {result.path}, is missing; run the scan again to make it")
        check_replaceable(companion(path, ".lattice.nc"), "lattice")


def analyse(result: Result, interpolation: str, log: Log) -> None:
    """Write X.lattice.nc for the run or scan X.nc, and for each point of a scan."""
    check_outputs(result)
    if result.kind == "run":
        _analyse_run(result, interpolation, log)
    else:
        _analyse_scan(result, interpolation, log)
    if why := solver_of(result.settings).lacks_two_particle(result.settings.model):
        log.line(f"{result.path} has no two-particle data: solver = '{result.settings.cluster.solver}' {why}")
    elif not result.settings.measure.two_particle and not result.settings.model.ordering:
        log.line(
            f"{result.path} has no two-particle data, so no susceptibilities. To get them, set two_particle = .true. "
            "in &measure and run it again under another output; a result as start shortens the loop"
        )


def _point_paths(result: Result) -> list[Path]:
    return [result.path.with_name(name) for name in result["file"]] if result.kind == "scan" else []


def _analyse_scan(scan: Result, interpolation: str, log: Log) -> None:
    points, without_probes = [], []
    for path in _point_paths(scan):
        found = _analyse_run(open_result(path, restart=False), interpolation, Log(speaks=False))
        points.append(kept_for_cooling(found))
        if _NO_PROBES in found.attributes["warnings"]:
            without_probes.append(path.name)
        log.line(f"wrote {companion(path, '.lattice.nc')}")
    if scan.settings.measure.two_particle:
        contents = scan.derived("transitions")
        log.line("\n".join(add_transitions(contents, scan, points)))
        _write(scan, contents, [f"{', '.join(without_probes)}: {_NO_PROBES}"] if without_probes else [], log)


def _analyse_run(result: Result, interpolation: str, log: Log) -> Contents:
    contents = result.derived("lattice")
    add_single_particle(contents, result, interpolation, log)
    warnings = []
    if result.settings.measure.two_particle:
        if isinstance(solver := solver_of(result.settings), DirectSolver):
            add_from_vertex(contents, result, solver)
        else:
            add_susceptibilities(contents, result)
        cluster = cluster_of(result.settings)
        warnings = instability_warnings(contents, cluster.size)
        if result["double_occupancy_bath_err"] and not has_two_particle_probes(result):
            warnings.append(_NO_PROBES)
        log.line("\n".join(susceptibility_lines(contents, cluster)))
    _write(result, contents, warnings, log)
    return contents


def _write(result: Result, contents: Contents, warnings: list[str], log: Log) -> None:
    """What was doubtful in the run is doubtful in its analysis, so the run's warnings are repeated.

    Those on a scan's entropy and extrapolations are not, since the analysis uses none of them.
    """
    warnings = [line for line in result.warnings if not is_about_limits(line)] + warnings
    for warning in warnings:
        log.warn(warning)
    contents.attributes["warnings"] = "\n".join(warnings)
    path = companion(result.path, ".lattice.nc")
    write_netcdf(path, contents)
    log.line(f"wrote {path}")
