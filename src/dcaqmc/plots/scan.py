"""Pictures of the summary of a scan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dcaqmc.plots.style import colours, legend, panels, points
from dcaqmc.plots.view import View, joined


def extrapolation(view: View) -> Figure | None:
    """Measurements against Δτ², with the straight line through them and the value at Δτ = 0 as a square."""
    series = [
        (file, place, joined(label, rf"$\beta$ = {beta:g}"))
        for file, label, _ in view.having("beta_extrapolated")
        for place, beta in enumerate(file["beta_extrapolated"])
    ]
    if not series:
        return None
    figure, named = _quantities(view, ("double_occupancy", "energy", "kinetic_energy", "chi_local"))
    for name, axes in named.items():
        for (file, place, label), colour in zip(series, colours(len(series)), strict=True):
            rows = file["beta"] == file["beta_extrapolated"][place]
            squares, values, errors = file["dtau"][rows] ** 2, file[name][rows], file.error(name)[rows]
            points(axes, squares, values, errors, colour, label, linestyle="none")
            slope, ends = file[f"{name}_slope"][place], np.array([0, 1.05 * squares.max()])
            intercept = np.average(values - slope * squares, weights=np.maximum(errors, 1e-12) ** -2)
            axes.plot(ends, intercept + slope * ends, color=colour, linewidth=0.8)
            value, error = file[f"{name}_extrapolated"][place], file.error(f"{name}_extrapolated")[place]
            points(axes, 0, value, error, colour, marker="s", markerfacecolor="white", markersize=4.5)
        axes.set_xlabel(view.inverse_energy(r"\Delta\tau^2").replace("$]", "^2$]").replace("y]", "y²]"))
    legend(figure, figure.axes[0])
    return figure


def temperature(view: View) -> Figure | None:
    """Measurements against T: extrapolated to Δτ = 0 where the scan allows it."""
    if len({beta for file in view.files for beta in file["beta"]}) < 2:
        return None
    figure, named = _quantities(view, ("double_occupancy", "energy", "chi_local", "sign"))
    for name, axes in named.items():
        for file, label, colour in view:
            if "beta_extrapolated" in file and name != "sign":
                betas, variable = file["beta_extrapolated"], f"{name}_extrapolated"
                rows = np.argsort(betas)
            else:
                betas, variable = file["beta"], name
                order = np.lexsort((file["dtau"], betas))
                rows = order[np.unique(betas[order], return_index=True)[1]]
            points(axes, 1 / betas[rows], file[variable][rows], file.error(variable)[rows], colour, label)
        axes.set_xlabel(view.energy("T"))
        axes.set_xlim(left=0)
    named["sign"].set_ylim(0, 1.05)
    legend(figure, figure.axes[0])
    return figure


def _quantities(view: View, names: tuple[str, ...]) -> tuple[Figure, dict[str, Axes]]:
    labels = {
        "double_occupancy": r"$\langle n_\uparrow n_\downarrow\rangle$",
        "energy": view.energy("E"),
        "kinetic_energy": view.energy(r"E_\mathrm{kin}"),
        "chi_local": view.inverse_energy(r"\chi_\mathrm{loc}"),
        "sign": r"$\langle\mathrm{sign}\rangle$",
    }
    figure, all_axes = panels(len(names), height=2.2)
    for name, axes in zip(names, all_axes, strict=True):
        axes.set_ylabel(labels[name])
    return figure, dict(zip(names, all_axes, strict=True))
