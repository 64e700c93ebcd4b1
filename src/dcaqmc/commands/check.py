"""`run_dca check`."""

import argparse
from pathlib import Path

from dcaqmc.log import Log

HELP = "validate an input; print it resolved, with its memory per rank and a time estimate"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path)
    parser.add_argument("--ranks", type=positive, help="ranks to estimate for (default: those launched, or a block)")


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 10**6:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to a million")
    return int(text)


def execute(arguments: argparse.Namespace, log: Log) -> None:
    from dcaqmc.running.forecast import forecast
    from dcaqmc.running.preflight import checked_study

    ranks = arguments.ranks or (arguments.launched if arguments.launched > 1 else None)
    forecast(checked_study(arguments.input, ranks, 1), ranks or 1, log)
