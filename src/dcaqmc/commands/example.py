"""`run_dca example`."""

import argparse
import difflib
import textwrap
from pathlib import Path

from dcaqmc.errors import InputError
from dcaqmc.log import Log

HELP = "list the example inputs, or write one into this folder"
_FOLDER = Path(__file__).parents[1] / "examples"  # in a checkout, a link to input/


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="gives NAME.nml")


def execute(arguments: argparse.Namespace, log: Log) -> None:
    examples = {path.relative_to(_FOLDER).with_suffix("").as_posix(): path for path in sorted(_FOLDER.rglob("*.nml"))}
    if arguments.name is None:
        _list(examples, log)
    elif (name := arguments.name.removesuffix(".nml")) in examples:
        source = examples[name]
        for file in (*source.parent.glob(f"{source.stem}_hr.dat"), source):
            _write(file, log)
        log.line(f"`mpirun run_dca {source.name}` runs it")
    else:
        near = "".join(f" (did you mean {other}?)" for other in difflib.get_close_matches(name, examples, 1))
        raise InputError(f"there is no example {name}{near}; `run_dca example` lists them")


def _list(examples: dict[str, Path], log: Log) -> None:
    main = [name for name in examples if "/" not in name]
    for name in main:
        title = examples[name].read_text(encoding="utf-8").partition("\n")[0].lstrip("! ")
        log.line(f"{name:{max(map(len, main))}}  {title}")
    log.line("\n" + textwrap.fill("Also: " + ", ".join(name for name in examples if name not in main), 120))
    log.line("\n`run_dca example NAME` writes one into this folder.")


def _write(source: Path, log: Log) -> None:
    target, text = Path(source.name), source.read_bytes()
    try:
        if not target.is_file() or target.read_bytes() != text:
            with open(target, "xb") as file:
                file.write(text)
    except FileExistsError:
        raise InputError(f"{target} exists, and will not be overwritten: move it, or go to another folder") from None
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    log.line(f"wrote {target}")
