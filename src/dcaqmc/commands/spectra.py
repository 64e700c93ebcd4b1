"""`run_dca spectra`."""

import argparse
from dataclasses import fields
from pathlib import Path

from dcaqmc.errors import InputError
from dcaqmc.log import Log

HELP = "real-frequency spectra of a result, a scan (with its gap temperature) or another program's table"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="X.nc or X.dat; each gives an X.spectra.nc")
    add("-o", "--output", type=Path, help="another name for the output of a single file")
    add("--rule", choices=("kink", "classic", "bryan"), help="how alpha is chosen (default: kink)")
    add(
        "--model",
        choices=("gaussian", "flat", "perturbation", "previous"),
        help="default model (default: gaussian); 'previous' is the spectrum at the next higher temperature",
    )
    add("--previous", type=Path, metavar="Y.spectra.nc", help="take these spectra as the default model")
    add(
        "--range",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="frequencies (default: from the moments)",
    )
    add("--points", type=int, help="number of frequencies (default: 401)")
    add("--resamples", type=int, help="fits that make the error band (default: 32)")
    add("--broadening", type=float, metavar="ETA", help="height above the real axis of Sigma and A(k,omega)")
    add(
        "--interpolation",
        choices=("cumulant", "smooth", "bilinear"),
        help="what is interpolated over the zone: the cumulant (default), or Sigma itself",
    )
    add(
        "--self-energy",
        choices=("auto", "roots", "direct"),
        help="Sigma(omega) as the roots of each A(K,omega), or continued itself (default: roots where they exist)",
    )
    add("--gap-depth", type=float, metavar="R", help="dos(0)/peak that defines T_g in a scan (default: 0.1)")
    _add_table_arguments(parser)


def _add_table_arguments(parser: argparse.ArgumentParser) -> None:
    about = "at times or at Matsubara frequencies; what is not given is found from the table"
    add = parser.add_argument_group("text tables", about).add_argument
    add("--beta", type=float, help="inverse temperature")
    add("--kind", choices=("green", "self-energy", "boson"), help="what the function is")
    add(
        "--columns",
        metavar="A,B,...",
        help="a word for each column: tau, frequency, n, slice or open_slice; value (or re), error, im, im_error; "
        "block, bin, weight; skip",
    )
    add(
        "--block",
        dest="blocks",
        type=int,
        action="append",
        default=[],
        metavar="N",
        help="only this function, counted from 1",
    )
    add(
        "--matrix",
        choices=("full", "upper", "lower", "none"),
        help="the functions are a matrix or one of its triangles, row by row; or they are separate",
    )
    add("--constant", type=float, metavar="C", help="the constant in a self-energy (default: fitted)")
    add("--error", type=float, metavar="E", help="one error bar for all values")
    add("--relative-error", type=float, metavar="R", help="error bars of R times the size of each value")
    add("--errors", type=Path, metavar="FILE", help="error bars, in the rows of the table")
    add("--covariance", type=Path, metavar="FILE", help="that of the values: a matrix, or rows of i, j and element")
    add("--covariance-order", choices=("parts", "pairs"), help="all real parts first, or Re and Im in turn")
    add(
        "--bins",
        type=Path,
        nargs="?",
        const=True,
        metavar="FILE",
        help="the blocks are bins of one function, or FILE's",
    )


def execute(arguments: argparse.Namespace, log: Log) -> None:
    from dcaqmc.maxent.reading.hints import Hints
    from dcaqmc.spectra.files import continue_file, default_output
    from dcaqmc.spectra.options import Options

    names = ("rule", "points", "resamples", "broadening", "interpolation", "self_energy", "gap_depth")
    given = {name: getattr(arguments, name) for name in names}
    given["model"] = arguments.model or ("previous" if arguments.previous else None)
    given["omega_range"] = arguments.range and tuple(arguments.range)
    options = Options(**{name: value for name, value in given.items() if value is not None})
    hints = Hints(**{field.name: getattr(arguments, field.name) for field in fields(Hints)})
    sources: dict[Path, Path] = {}
    for path in arguments.files:
        output = arguments.output or default_output(path)
        if sources.setdefault(output, path) != path:
            raise InputError(f"{sources[output]} and {path} would both be written to {output}")
    for output, path in sources.items():
        continue_file(
            path,
            options,
            log,
            beta=arguments.beta,
            hints=hints,
            previous=arguments.previous,
            output=output,
        )
