"""Which pictures each kind of file has, and how they are drawn and written."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from dcaqmc.errors import InputError
from dcaqmc.log import Log
from dcaqmc.parameters.study import companion, read_study
from dcaqmc.plots import cooling, lattice, model, order, run, scan, spectra, tables, transport
from dcaqmc.plots.lettering import choose_fonts
from dcaqmc.plots.spin_path import spin_path
from dcaqmc.plots.style import STYLE
from dcaqmc.plots.view import View
from dcaqmc.results.hoppings import put_table
from dcaqmc.results.netcdf import Contents, write_whole
from dcaqmc.results.result import KINDS, Result, is_netcdf, open_result

_DRAWERS: dict[str, tuple[Callable[[View], Figure | None], ...]] = {
    "input": (model.bands,),
    "run": (run.convergence, run.green, run.sigma, model.cluster),
    "scan": (scan.extrapolation, scan.size, scan.temperature, scan.entropy, scan.coupling, scan.doping, order.order),
    "lattice": (lattice.occupation, lattice.path, lattice.susceptibility, order.gap_function),
    "spectra": (
        spectra.dos,
        spectra.cluster_spectra,
        spectra.spectral_function,
        spectra.fermi_surface,
        spectra.self_energy,
        spectra.spin,
        spin_path,
        transport.conductivity,
        order.sides,
        spectra.fit,
        tables.spectral_matrix,
    ),
    "gaps": (cooling.cooling, cooling.gap, transport.resistivity),
    "transitions": (cooling.transitions, cooling.phase_diagram),
}
FIGURES = {drawer.__name__: (kind, drawer) for kind, drawers in _DRAWERS.items() for drawer in drawers}
_MARKS = {".png": b"\x89PNG", ".pdf": b"%PDF"}

Momenta = Sequence[Sequence[float]]


def draw(
    name: str, files: Sequence[Result | str | Path], momenta: Momenta = (), window: Sequence[float] = ()
) -> Figure | None:
    """The picture `name` of the files, overlaid; None if they hold nothing for it.

    `momenta` are in units of π, and `window` is the range of real frequencies to show.
    """
    _check_names([name])
    opened = [file if isinstance(file, Result) else _opened(Path(file), _kinds_for(name)) for file in files]
    if not (opened := tables.shown_in(name, opened)):
        return None
    drawer = tables.own_drawer(name, opened) or FIGURES[name][1]
    with matplotlib.style.context(["default", STYLE]):
        if figure := drawer(View(opened, momenta, window)):
            choose_fonts(figure)
        return figure


def save(figure: Figure, path: str | Path) -> None:
    """Write a PNG or a PDF, by the ending of `path`. Only an earlier picture is ever replaced."""
    path, buffer = Path(path), io.BytesIO()
    _check_replaceable(path)
    with matplotlib.style.context(["default", STYLE]):
        figure.savefig(buffer, format=path.suffix[1:], bbox_inches="tight", pad_inches=0.04)
    write_whole(path, buffer.getvalue())


def plot_files(
    paths: Sequence[Path],
    log: Log,
    *,
    output: Path | None = None,
    ending: str = "png",
    only: Sequence[str] = (),
    momenta: Momenta = (),
    window: Sequence[float] = (),
) -> list[Path]:
    """Write every picture of the files as STEM.NAME.png, overlaying those of one kind.

    `output` is a folder, another stem, or the whole name of a single picture.
    """
    _check_names(only)
    groups: dict[str, list[Result]] = {}
    for path in dict.fromkeys(paths):
        file = _opened(path, tuple(_DRAWERS))
        groups.setdefault(file.kind, []).append(file)
    figures = {}
    sources = {name: [file for kind in _kinds_for(name) for file in groups.get(kind, [])] for name in FIGURES}
    for name, files in sources.items():
        if files and (name in only or not only) and (figure := draw(name, files, momenta, window)):
            figures[name] = figure
    if missing := [name for name in only if name not in figures]:
        needed = KINDS[FIGURES[missing[0]][0]]
        raise InputError(f"these files hold nothing for the picture {missing[0]}, whose data would be in {needed}")
    if not figures:
        raise InputError("these files hold nothing to draw")
    if output and output.suffix in _MARKS:
        output, ending = (output, ending) if len(figures) == 1 else (output.with_suffix(""), output.suffix[1:])
    targets = [_target(sources[name], name, output, ending) for name in figures]
    for target in targets:
        _check_replaceable(target)
    for target, figure in zip(targets, figures.values(), strict=True):
        save(figure, target)
        log.line(f"wrote {target}")
    return targets


def _kinds_for(name: str) -> tuple[str, ...]:
    return (FIGURES[name][0], "input") if name == "cluster" else (FIGURES[name][0],)


def _opened(path: Path, kinds: tuple[str, ...]) -> Result:
    """An input stands for a file that holds only its first point's settings."""
    if "input" not in kinds or is_netcdf(path):
        return open_result(path, kinds, restart=False)
    settings = read_study(path).points[0]
    contents = Contents.of_kind("input", input=settings.namelist())
    put_table(contents, settings.model.given_table)
    return Result(contents.attributes, contents.variables, {}, path)


def _target(files: list[Result], name: str, output: Path | None, ending: str) -> Path:
    if output and output.suffix in _MARKS:
        return output
    stem = companion(files[0].path, ".overlay" * (len(files) > 1))
    stem = stem.with_name(stem.name.replace(".nml", "")) if files[0].kind == "input" else stem
    if output:
        stem = output / stem.name if output.is_dir() else output
    return stem.with_name(f"{stem.name}.{name}.{ending}")


def _check_names(names: Sequence[str]) -> None:
    for name in names:
        if name not in FIGURES:
            raise InputError(f"there is no picture {name!r}; there are {', '.join(FIGURES)}")


def _check_replaceable(path: Path) -> None:
    if path.suffix not in _MARKS:
        raise InputError(f"the name of a picture must end in .png or .pdf, unlike {path}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    try:
        with open(path, "rb") as file:
            start = file.read(4)
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if start not in (_MARKS[path.suffix], b""):
        raise InputError(f"{path} is not a picture, and will not be overwritten: move it, or name another output")
