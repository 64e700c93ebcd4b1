"""`run_dca lattice`."""

import argparse
from pathlib import Path

from dcaqmc.log import Log

HELP = "lattice quantities and susceptibilities of a result, or transition temperatures of a scan"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="X.nc", help="each gives an X.lattice.nc")
    parser.add_argument(
        "--interpolation",
        choices=("cumulant", "smooth", "bilinear"),
        default="cumulant",
        help="what is interpolated over the zone: the cumulant (default), or Sigma itself",
    )


def execute(arguments: argparse.Namespace, log: Log) -> None:
    from dcaqmc.analysis.lattice import analyse, check_outputs
    from dcaqmc.results.result import open_result

    results = [open_result(path, kinds=("run", "scan"), restart=False) for path in arguments.files]
    for result in results:
        check_outputs(result)
    for result in results:
        analyse(result, arguments.interpolation, log)
