"""A figure is a list of curves: they go into a small table, and are drawn in panels."""

import csv
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

from dcaqmc.plots import style


@dataclass(frozen=True)
class Curve:
    """`kind` is points, band, fit (a dashed line in the colour of its label) or row (of a map, at ky = label)."""

    panel: str
    label: str
    x: Any
    y: Any
    error: Any = 0.0
    kind: str = "points"


@dataclass(frozen=True)
class Figure:
    """`inputs` fit a workstation and `large` do not. `axes` has Matplotlib's settings for each kind of panel.

    A panel that is named `kind: title` takes the settings of its kind. `offset` stacks the curves of a panel.
    """

    inputs: tuple[str, ...]
    large: tuple[str, ...]
    curves: Callable[[list[str]], Iterable[Curve]]
    axes: dict[str, dict[str, Any]] = field(default_factory=dict)
    offset: float = 0.0


def write_table(path: Path, curves: list[Curve]) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["panel", "curve", "x", "y", "error"])
        for curve in curves:
            if curve.kind != "fit":
                label = curve.label.replace("$", "").replace("\\", "")
                rows = zip(*np.broadcast_arrays(curve.x, curve.y, curve.error), strict=True)
                table.writerows([curve.panel, label, f"{x:.4g}", f"{y:.5g}", f"{error:.2g}"] for x, y, error in rows)


def draw(path: Path, figure: Figure, curves: list[Curve]) -> None:
    """Panels whose kind has no axes are in the table only."""
    names = [name for name in dict.fromkeys(curve.panel for curve in curves) if name.partition(": ")[0] in figure.axes]
    with matplotlib.rc_context(style.STYLE | {"savefig.dpi": 130}):
        picture, panels = style.panels(len(names), columns=3, height=3.6 if figure.offset else 2.7)
        for name, axes in zip(names, panels, strict=True):
            kind, _, title = name.partition(": ")
            own = [curve for curve in curves if curve.panel == name]
            if own[0].kind == "row":
                edges = (-own[0].x[1] / 2, 1 + own[0].x[1] / 2) * 2
                image = axes.imshow(
                    [row.y for row in own], "magma", origin="lower", extent=edges, vmin=0, interpolation="bicubic"
                )
                picture.colorbar(image, label=r"$|\nabla n(\mathbf{k})|$  [$a$]", shrink=0.8)
            else:
                _draw_lines(axes, own, figure.offset)
            axes.set(title=title, **figure.axes[kind])
        picture.savefig(path)


def _draw_lines(axes: Any, curves: list[Curve], offset: float) -> None:
    labels = list(dict.fromkeys(curve.label for curve in curves))
    for curve in curves:
        place = labels.index(curve.label)
        colour, (x, y, error) = (
            style.colours(len(labels))[place],
            np.broadcast_arrays(curve.x, curve.y, curve.error),
        )
        if offset:
            style.band(axes, x, y + place * offset, error, colour)
            axes.annotate(curve.label, (1.02, place * offset), xycoords=("axes fraction", "data"), fontsize=7)
        elif curve.kind == "fit":
            axes.plot(x, y, "--", color=colour, linewidth=0.8)
        elif curve.kind == "band":
            style.band(axes, x, y, error, colour, curve.label, linestyle="--" if "isolated" in curve.label else "-")
        else:
            is_fitted = any(other.kind == "fit" and other.label == curve.label for other in curves)
            style.points(axes, x, y, error, colour, curve.label, linestyle="none" if is_fitted else "-")
    if offset:
        axes.axvline(0, color="0.6", linewidth=0.6, linestyle=":")
    elif "$" in labels[0] or len(labels) > 1:
        axes.legend()


def spectrum(panel: str, label: str, omega: Any, values: Any, errors: Any, reach: float, count: int = 121) -> Curve:
    """A real-frequency function within ±`reach`, on a short grid that is finest at ω = 0."""
    grid = reach * np.sinh(2 * np.linspace(-1, 1, count)) / np.sinh(2)
    return Curve(panel, label, grid, np.interp(grid, omega, values), np.interp(grid, omega, errors), "band")
