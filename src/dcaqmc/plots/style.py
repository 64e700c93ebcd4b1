"""The look of all pictures, and the strokes that they share."""

import re
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from dcaqmc.arrays import Real

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "DejaVu Serif"],
    "mathtext.fontset": "stix",
    "axes.labelsize": 10,
    "axes.titlesize": 9,
    "axes.linewidth": 0.7,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.2,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "legend.handlelength": 1.5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
}
COLUMN = 3.4  # inches: one column of a journal
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def colours(count: int) -> list[str]:
    if count <= len(_COLOURS):
        return list(_COLOURS[:count])
    return [to_hex(colour) for colour in matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))]


def panels(count: int = 1, columns: int = 2, height: float = 2.5, width: float = COLUMN) -> tuple[Figure, list[Axes]]:
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def band(axes: Axes, x: Real, y: Real, error: Real, colour: str, label: str = "", **style: Any) -> None:
    """A line in a band of one standard error."""
    axes.plot(x, y, color=colour, label=_kept(label), **style)
    axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, linewidth=0)


def points(axes: Axes, x: Any, y: Any, error: Any, colour: str, label: str = "", **style: Any) -> None:
    style = {"marker": "o", "linewidth": 0.8, "elinewidth": 0.8, **style}
    axes.errorbar(x, y, error, color=colour, label=_kept(label), **style)


def guide(axes: Axes, y: float) -> None:
    axes.axhline(y, color="0.6", linewidth=0.6, linestyle=":", zorder=0)


def legend(figure: Figure, axes: Axes) -> None:
    """The labels of `axes`, above all panels, where they hide no data."""
    handles, labels = axes.get_legend_handles_labels()
    if labels:
        longest = max(len(re.sub(r"\\[a-z]+|[${}]", "", label)) for label in labels)
        width, height = figure.get_size_inches()
        columns = int(np.clip(width // (0.5 + 0.052 * longest), 1, len(labels)))
        figure.set_size_inches(width, height + 0.17 * -(-len(labels) // columns) + 0.1)
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, columnspacing=1.2)


def _kept(label: str) -> str:
    """Matplotlib leaves out of a legend any label that starts with an underscore, as a file name may."""
    return " " + label if label.startswith("_") else label
