"""Pictures of the spectra of other programs' tables."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from dcaqmc.plots.spectra import window
from dcaqmc.plots.style import band, guide, legend, panels
from dcaqmc.plots.view import View, joined
from dcaqmc.results.result import Result

_ROUNDING = 1e-10  # of an element: a smaller imaginary part is not drawn


def shown_in(picture: str, files: list[Result]) -> list[Result]:
    """The files as a picture sees them: a table's as one for each block, and only where it has something to show."""
    are_alike = len({file.attributes.get("function") for file in files}) == 1
    shown = []
    for file in files:
        if "function" not in file.attributes or picture == "spectral_matrix":
            shown.append(file)
        elif picture in ("dos", "fit") or (are_alike and (picture, file.attributes["function"]) in _OWN):
            shown += [_block(file, number) for number in range(len(file["block"]))] if "block" in file else [file]
    return shown


def own_drawer(picture: str, files: list[Result]) -> Callable[[View], Figure] | None:
    """Tables of self-energies, and those of bosonic functions, have a picture of their own under a common name."""
    kinds = {file.attributes.get("function") for file in files}
    return _OWN.get((picture, kinds.pop())) if len(kinds) == 1 else None


def spectral_matrix(view: View) -> Figure | None:
    """Draw ρ_ab(ω) of a table that is a matrix, with a panel for each element of the upper triangle."""
    if not (entries := view.having("spectral_matrix")):
        return None
    size = min(len(file["spectral_matrix"]) for file, _, _ in entries)
    elements = list(itertools.combinations_with_replacement(range(size), 2))
    figure, all_axes = panels(len(elements), columns=3)
    limits = view.window or window((file["omega"], file["dos"].mean(axis=0)) for file, _, _ in entries)
    for axes, (row, column) in zip(all_axes, elements, strict=True):
        for file, label, colour in entries:
            values, errors = file["spectral_matrix"][row, column], file.error("spectral_matrix")[row, column]
            band(axes, file["omega"], values.real, errors.real, colour, label)
            if np.abs(values.imag).max() > _ROUNDING * np.abs(values).max():
                band(axes, file["omega"], values.imag, errors.imag, colour, joined(label, "Im"), linestyle="--")
        axes.set(xlabel=view.energy(r"\omega"), xlim=limits, ylabel=rf"$\rho_{{{row + 1},{column + 1}}}(\omega)$")
        guide(axes, 0)
    legend(figure, all_axes[1])
    return figure


def _block(file: Result, number: int) -> Result:
    variables = {
        name: replace(each, dimensions=each.dimensions[1:], values=each.values[number, ...])
        if "block" in each.dimensions
        else each
        for name, each in file.variables.items()
    }
    return replace(file, attributes=file.attributes | {"block": file["block"][number]}, variables=variables)


def _self_energy(view: View) -> Figure:
    labels = {f"sigma_{part.lower()}": rf"\mathrm{{{part}}}\,\Sigma(\omega)" for part in ("Re", "Im")}
    return _curves(view, {name: view.energy(label) for name, label in labels.items()})


def _susceptibility(view: View) -> Figure:
    loss = r"\mathrm{Im}\,\chi(\omega)"
    return _curves(view, {"chi_spectrum": rf"${loss}/\pi\omega$", "chi_loss": f"${loss}$"})


def _curves(view: View, labels: dict[str, str]) -> Figure:
    figure, all_axes = panels(len(labels))
    limits = view.window or window((file["omega"], file["dos"]) for file in view.files)
    for axes, (name, text) in zip(all_axes, labels.items(), strict=True):
        for file, label, colour in view:
            band(axes, file["omega"], file[name], file.error(name), colour, label)
        axes.set(xlabel=view.energy(r"\omega"), xlim=limits, ylabel=text)
        guide(axes, 0)
    legend(figure, all_axes[0])
    return figure


_OWN: dict[tuple[str, str | None], Callable[[View], Figure]] = {
    ("self_energy", "self-energy"): _self_energy,
    ("dos", "boson"): _susceptibility,
}
