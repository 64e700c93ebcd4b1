"""The file X.lattice.nc, of a run or of a scan."""

from dcaqmc.analysis.single_particle import add_single_particle
from dcaqmc.log import Log
from dcaqmc.parameters.study import companion
from dcaqmc.results.netcdf import write_netcdf
from dcaqmc.results.result import Result


def analyse(result: Result, interpolation: str, log: Log) -> None:
    contents = result.derived("lattice")
    add_single_particle(contents, result, interpolation, log)
    write_netcdf(companion(result.path, ".lattice.nc"), contents)
