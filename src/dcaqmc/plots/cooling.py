"""Pictures of what happens on cooling: the opening of a gap, and transitions."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from dcaqmc.analysis.limits.lines import grouped, key_values, scanned_keys, split_lines
from dcaqmc.analysis.two_particle.instabilities import INSTABILITIES
from dcaqmc.arrays import Real
from dcaqmc.plots.scan import key_axis, key_label
from dcaqmc.plots.spectra import window
from dcaqmc.plots.style import band, colours, guide, legend, panels, points
from dcaqmc.plots.view import View, by_orbital, joined
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.result import Result

# The transition temperature of each order, and the index of its χ and λ.
_LETTERING = {
    "af": ("$T_N$", r"\mathrm{AF}"),
    "d": ("$T_c$", "d"),
    "s": ("$T_c$", "s"),
    "p": ("$T_c$", "p"),
    "charge_order": ("$T_c$", r"\mathrm{CO}"),
    "ferro": ("$T_C$", r"\mathrm{FM}"),
    "separation": ("$T_c$", r"\mathrm{PS}"),
    "sdw": ("$T_c$", r"\mathrm{SDW}"),
    "cdw": ("$T_c$", r"\mathrm{CDW}"),
}


def cooling(view: View) -> Figure:
    """The density of states at each temperature, from orange (hot) to blue (cold)."""
    entries = [
        (file, joined(label, text), values, errors)
        for file, label, _ in by_line(view)
        for values, errors, text in by_orbital(file, "dos")
    ]
    figure, all_axes = panels(len(entries), width=4.2)
    for (file, label, values, errors), axes in zip(entries, all_axes, strict=True):
        shades = matplotlib.colormaps["plasma"](np.linspace(0.8, 0, len(file["beta"])))
        for row, (beta, shade) in enumerate(zip(file["beta"], shades, strict=True)):
            band(
                axes,
                file["omega"][row],
                values[row],
                errors[row],
                to_hex(shade),
                rf"$\beta$ = {beta:g}",
            )
        axes.set(
            xlabel=view.energy(r"\omega"),
            xlim=view.window or window(zip(file["omega"], values, strict=True)),
        )
        axes.set(ylabel=view.inverse_energy(r"\rho(\omega)"), ylim=(0, None))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        axes.set_title(label)
    return figure


def gap(view: View) -> Figure:
    """ρ(0), and the ratio that defines T_g, against T."""
    figure, (height, ratio) = panels(2)
    for file, label, colour in by_line(view):
        text = joined(label, _temperature(file, "t_gap", "$T_g$"))
        points(height, file["temperature"], file["dos_fermi"], file.error("dos_fermi"), colour, text)
        points(ratio, file["temperature"], file["gap_ratio"], file.error("gap_ratio"), colour)
        guide(ratio, file["gap_depth"])
        if np.isfinite(file["t_gap"]):
            ratio.axvline(file["t_gap"], color=colour, linestyle="--", linewidth=0.8)
    height.set_ylabel(view.inverse_energy(r"\rho(0)"))
    ratio.set_ylabel(r"$\rho(0)/\rho_\mathrm{peak}$")
    for axes in figure.axes:
        axes.set(xlabel=view.energy("T"), xlim=(0, None), ylim=(0, None))
    legend(figure, height)
    return figure


def transitions(view: View) -> Figure | None:
    """1/χ with its fit a (T − T_c)^γ, and the leading eigenvalue, for each order that is of interest."""
    view = by_line(view)
    orders = [order for order in INSTABILITIES if any(_is_drawn(file, order) for file in view.files)]
    unnamed = [(file, label, colour) for file, label, colour in view if _is_led_by_unnamed_mode(file)]
    if not orders and not unnamed:
        return None
    figure, all_axes = panels(2 * len(orders) + bool(unnamed))
    for order, inverse, eigenvalue in zip(orders, all_axes[::2], all_axes[1::2], strict=False):
        symbol, index = _LETTERING[order]
        ending = INSTABILITIES[order].symbol
        for file, label, colour in view:
            if not _has_data(file, order):
                continue
            if f"inverse_chi_{order}" in file:
                _draw_inverse(inverse, file, order, joined(label, _temperature(file, f"t_{ending}", symbol)), colour)
            text = _temperature(file, f"t_{ending}_eigenvalue", symbol) or _bound(file, f"t_{ending}", symbol)
            _draw_eigenvalue(eigenvalue, file, order, file[f"t_{ending}_eigenvalue"], joined(label, text), colour)
        inverse.set(ylabel=view.energy(rf"1/\chi_{index}"), ylim=(0, None))
        _frame_eigenvalue(eigenvalue, rf"$\lambda_{index}$")
    for file, label, colour in unnamed:
        text = _temperature(file, "t_leading", "$T_c$") or _bound(file, "t_leading", "$T_c$")
        text = joined(label, str(file["leading_order"]), text)
        _draw_eigenvalue(all_axes[-1], file, "leading", file["t_leading"], text, colour)
    if unnamed:
        _frame_eigenvalue(all_axes[-1], r"$\lambda$")
    for axes in all_axes:
        axes.set(xlabel=view.energy("T"), xlim=(0, None))
        if axes.get_legend_handles_labels()[1]:
            axes.legend()
    return figure


def _draw_against_temperature(axes: Axes, file: Result, name: str, label: str, colour: str, line: str) -> None:
    rising = np.argsort(file["temperature"])
    values = file[name][rising]
    points(axes, file["temperature"][rising], values, file.error(name)[rising], colour, label, linestyle=line)


def _draw_inverse(axes: Axes, file: Result, order: str, label: str, colour: str) -> None:
    """The points are joined by their power law, or else by straight lines."""
    ending = INSTABILITIES[order].symbol
    critical = file[f"t_{ending}"]
    _draw_against_temperature(axes, file, f"inverse_chi_{order}", label, colour, "-" if np.isnan(critical) else "none")
    if np.isfinite(critical):
        above = np.linspace(0, 1, 200) ** 2 * max(file["temperature"].max() - critical, 0)
        fitted = file[f"amplitude_{ending}"] * above ** file[f"gamma_{ending}"]
        axes.plot(critical + above, fitted, color=colour, linewidth=0.9)


def _draw_eigenvalue(axes: Axes, file: Result, order: str, crossing: float, label: str, colour: str) -> None:
    _draw_against_temperature(axes, file, f"eigenvalue_{order}", label, colour, "-")
    axes.plot(crossing, 1, "s", color=colour, markerfacecolor="white")


def _frame_eigenvalue(axes: Axes, label: str) -> None:
    guide(axes, 1)
    bottom, top = axes.get_ylim()
    axes.set(ylabel=label, ylim=(min(0, bottom), max(1.1, top)))


def phase_diagram(view: View) -> Figure | None:
    """Each transition temperature against each scanned key.

    Open symbols are from 1/χ, for want of a crossing. A triangle is a lower bound, where a line is already ordered.
    """
    keys = list(dict.fromkeys(key for file in view.files for key in scanned_keys(file)))
    figure, all_axes = panels(len(keys) or 1, height=2.8)
    for key, axes in zip(keys, all_axes, strict=False):
        curves = []
        for file, label, _ in view:
            if key not in scanned_keys(file):
                continue
            others = [name for name in scanned_keys(file) if name != key]
            for boundary, rows in itertools.product(_boundaries(file), grouped(file, others)):
                if np.isfinite([boundary.values[rows], boundary.lower_bounds[rows]]).any():
                    text = joined(boundary.title, label, key_label(file, others, rows[0]))
                    curves.append((key_values(file, key)[rows], boundary, rows, text))
        for (x, boundary, rows, label), colour in zip(curves, colours(len(curves)), strict=True):
            values = boundary.values[rows]
            is_fitted = boundary.is_fitted[rows]
            points(axes, x, values, boundary.errors[rows], colour, label)
            axes.plot(x[is_fitted], values[is_fitted], "o", color=colour, markerfacecolor="white", zorder=3)
            axes.plot(
                x, np.where(np.isnan(values), boundary.lower_bounds[rows], np.nan), "^", color=colour, markersize=5
            )
        axes.set(xlabel=key_axis(view, key), ylabel=view.energy("T"), ylim=(0, 1.1 * axes.get_ylim()[1]))
        if curves:
            axes.legend()
    return figure if any(axes.has_data() for axes in all_axes) else None


@dataclass(frozen=True)
class _Boundary:
    """The transition temperatures of one order, for each line of a scan. Those that `is_fitted` are from 1/χ."""

    title: str
    values: Real
    errors: Real
    is_fitted: np.ndarray
    lower_bounds: Real


def _boundaries(file: Result) -> Iterator[_Boundary]:
    """Yields one for each order with a name, and then for each other mode that leads on some line."""
    for order, instability in INSTABILITIES.items():
        fit = f"t_{instability.symbol}"
        crossing = f"{fit}_eigenvalue"
        if fit not in file:
            continue
        symbol, index = _LETTERING[order]
        is_fitted = np.isnan(file[crossing])
        yield _Boundary(
            f"{symbol} (${index}$)",
            np.where(is_fitted, file[fit], file[crossing]),
            np.where(is_fitted, file.error(fit), file.error(crossing)),
            is_fitted,
            _lower_bound(file, fit),
        )
    if "leading_order" not in file:
        return
    for label in dict.fromkeys(file["leading_order"]):
        if label not in INSTABILITIES:
            parts = (file["t_leading"], file.error("t_leading"), _lower_bound(file, "t_leading"))
            values, errors, bounds = np.where(file["leading_order"] == label, parts, np.nan)
            yield _Boundary(f"$T_c$ ({label})", values, errors, np.zeros(len(values), bool), bounds)


def by_line(view: View) -> View:
    return View([line for file in view.files for line in split_lines(file)], window=view.window or ())


def _is_drawn(file: Result, order: str) -> bool:
    """The usual orders are always drawn, and any other where it leads or has a transition."""
    if not _has_data(file, order):
        return False
    if order in ("af", "d") or (order == "s" and file.settings.model.has_orbitals):
        return True
    name = f"t_{INSTABILITIES[order].symbol}"
    temperatures = (file[name], file[f"{name}_eigenvalue"], _lower_bound(file, name))
    return file.get("leading_order") == order or bool(np.isfinite(temperatures).any())


def _is_led_by_unnamed_mode(file: Result) -> bool:
    return "leading_order" in file and file["leading_order"] not in INSTABILITIES


def _lower_bound(file: Result, name: str) -> Real:
    """Files of earlier releases have none."""
    return file[f"{name}_lower_bound"] if f"{name}_lower_bound" in file else np.nan * file[name]


def _bound(file: Result, name: str, symbol: str) -> str:
    bound = _lower_bound(file, name)
    return f"{symbol} $>$ {bound:.4g}" if np.isfinite(bound) else ""


def _has_data(file: Result, order: str) -> bool:
    names = (f"inverse_chi_{order}", f"eigenvalue_{order}")
    return any(name in file and np.isfinite(file[name]).any() for name in names)


def _temperature(file: Result, name: str, symbol: str) -> str:
    return f"{symbol} = {with_error(file[name], file.error(name))}" if np.isfinite(file[name]) else ""
