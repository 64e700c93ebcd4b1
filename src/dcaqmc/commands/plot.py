"""`run_dca plot`."""

import argparse
from pathlib import Path

from dcaqmc.log import Log

HELP = "pictures of inputs, results, scans, lattice quantities and spectra; files of one kind are overlaid"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="X.nc gives X.NAME.png for each of its pictures")
    add("-o", "--output", type=Path, help="a folder, another stem, or the name of a single picture")
    add("--format", choices=("png", "pdf"), default="png")
    add("--only", action="append", default=[], metavar="NAME", help="draw only this picture; may be repeated")
    add(
        "--momentum",
        type=components,
        action="append",
        default=[],
        metavar="KX,KY",
        help="draw G and Sigma at this momentum, in units of pi; may be repeated",
    )
    add("--range", type=float, nargs=2, default=(), metavar=("LOW", "HIGH"), help="real frequencies to show")


def components(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a momentum such as 1,0.5") from None


def execute(arguments: argparse.Namespace, log: Log) -> None:
    from dcaqmc.plots import plot_files

    plot_files(
        arguments.files,
        log,
        output=arguments.output,
        ending=arguments.format,
        only=arguments.only,
        momenta=arguments.momentum,
        window=arguments.range,
    )
