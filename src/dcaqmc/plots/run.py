"""Pictures of the result of one run."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from dcaqmc.lattice.cells import Cell
from dcaqmc.lattice.cluster import Cluster
from dcaqmc.plots.style import band, colours, guide, legend, panels, points, zone_axes
from dcaqmc.plots.view import View, joined

_FREQUENCIES = 20


def convergence(view: View) -> Figure | None:
    """The distance from the fixed point beside its noise, Im Σ(iπT), the density and the sign, by iteration."""
    if not any(len(file["history_mu"]) for file in view.files):
        return None
    figure, (change, sigma, density, sign) = panels(4, height=2.1)
    has_distances = all("history_distance" in file for file in view.files)  # format 1 has only the change in Σ
    size, noise = (
        ("history_distance", "history_distance_noise") if has_distances else ("history_change", "history_noise")
    )
    for file, label, colour in view:
        steps = np.arange(1, len(file["history_mu"]) + 1)
        points(change, steps, file[size], None, colour, label)
        change.plot(steps, file[noise], "--", color=colour, linewidth=0.8)
        cluster = Cluster(file.settings.cluster.vectors)
        at_x = np.s_[:, cluster.nearest(np.pi * np.eye(cluster.dimension)[0]), 0]
        points(sigma, steps, file["history_sigma_im"][at_x], file["history_sigma_im_err"][at_x], colour)
        points(density, steps, file["history_density"], file["history_density_err"], colour)
        points(sign, steps, file["history_sign"], None, colour)
    if any((file[size] > 0).any() for file in view.files):
        change.set_yscale("log")
    low, high = density.get_ylim()
    density.set_ylim(min(low, (low + high) / 2 - 1e-3), max(high, (low + high) / 2 + 1e-3))
    if has_distances:
        change.set(ylabel=r"$|\Delta G / G|$", title="distance left (solid), noise (dashed)")
    else:
        change.set(ylabel=view.energy(r"|\Delta\Sigma|"), title="change (solid) and noise (dashed)")
    sigma.set(ylabel=view.energy(r"\mathrm{Im}\,\Sigma(\mathbf{K},i\pi T)"), title="in the cell of X")
    density.set_ylabel("$n$")
    sign.set(ylabel=r"$\langle\mathrm{sign}\rangle$", ylim=(0, 1.05))
    for axes in figure.axes:
        axes.set_xlabel("iteration")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend(figure, change)
    return figure


def green(view: View) -> Figure:
    """G(K, τ) with its errors, and that of the band in the Anderson model."""
    names = [name for name in ("g_tau", "band_g_tau") if view.having(name)]
    figure, all_axes = panels(len(names))
    for name, axes, symbol in zip(names, all_axes, ("G", "G_c"), strict=False):
        for file, k, label, colour in view.cluster_curves("g_tau"):
            if name in file:
                band(axes, file["tau"], file[name][k], file.error(name)[k], colour, label)
        axes.set(xlabel=view.inverse_energy(r"\tau"), ylabel=rf"${symbol}(\mathbf{{K}},\tau)$")
        axes.margins(x=0)
        axes.set_ylim(top=0)
    legend(figure, all_axes[0])
    return figure


def sigma(view: View) -> Figure:
    """Σ(K, iω) at the lowest frequencies, with its errors."""
    figure, all_axes = panels(2)
    for axes, part in zip(all_axes, ("Re", "Im"), strict=True):
        name, low = f"sigma_{part.lower()}", np.s_[:_FREQUENCIES]
        for file, k, label, colour in view.cluster_curves("sigma"):
            points(axes, file["omega_n"][low], file[name][k, low], file.error(name)[k, low], colour, label)
        axes.set_xlabel(view.energy(r"\omega_n"))
        axes.set_ylabel(view.energy(rf"\mathrm{{{part}}}\,\Sigma(\mathbf{{K}},i\omega_n)"))
        axes.set_xlim(left=0)
        guide(axes, 0)
        bottom, top = axes.get_ylim()
        axes.set_ylim(min(bottom, -1e-3), max(top, 1e-3))
    legend(figure, all_axes[0])
    return figure


def cluster(view: View) -> Figure:
    """The sites of each cluster, and its cells in the zone. Equivalent momenta share a colour."""
    distinct = {tuple(file.settings.cluster.vectors): file for file in view.files}
    figure, all_axes = panels(2 * len(distinct), height=2.9, width=3.0)
    for vectors, sites, cells in zip(distinct, all_axes[::2], all_axes[1::2], strict=True):
        geometry = Cluster(vectors)
        _draw_sites(sites, geometry)
        _draw_cells(cells, geometry)
        sites.set_title(joined(f"$N_c$ = {geometry.size}", "seen along z" * (geometry.dimension == 3)))
        cells.set_title("cells in the plane $k_z$ = 0" if geometry.dimension == 3 else "cells")
    return figure


def _planar(positions: np.ndarray) -> np.ndarray:
    return np.pad(positions, ((0, 0), (0, 1)))[:, :2]


def _draw_sites(axes: Axes, geometry: Cluster) -> None:
    corners = np.array(list(itertools.product((0, 1), repeat=geometry.dimension)))
    outline, colour = _planar(corners @ geometry.vectors), colours(1)[0]
    for first, second in itertools.combinations(range(len(corners)), 2):
        if np.abs(corners[first] - corners[second]).sum() == 1:
            axes.plot(*outline[[first, second]].T, color=colour, linewidth=0.9)
    x, y = (np.arange(low - 1, high + 2) for low, high in zip(outline.min(0), outline.max(0), strict=True))
    axes.plot(*np.reshape(np.meshgrid(x, y if geometry.dimension > 1 else 0), (2, -1)), ".", color="0.7")
    axes.plot(*_planar(geometry.sites).T, "o", color=colour, markersize=6)
    axes.set(xlabel="$x$  [$a$]")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if geometry.dimension > 1:
        axes.set(ylabel="$y$  [$a$]", aspect="equal")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.set_yticks([])


def _draw_cells(axes: Axes, geometry: Cluster) -> None:
    dimension, shades = geometry.dimension, colours(len(geometry.wedge))
    shifts = 2 * np.pi * np.array(list(itertools.product((-1, 0, 1), repeat=dimension)))
    centres = (geometry.momenta[:, None] + shifts).reshape(-1, dimension)
    if dimension == 3:
        line = np.linspace(-np.pi, np.pi, 300)
        owners = np.array([geometry.nearest(np.column_stack([line, 0 * line + y, 0 * line])) for y in line])
        image = np.array([to_rgba(shade, 0.35) for shade in shades])[geometry.classes[owners]]
        image[(np.diff(owners, axis=0, prepend=owners[:1]) | np.diff(owners, prepend=owners[:, :1])) != 0] = 1
        axes.imshow(image, origin="lower", extent=(-np.pi, np.pi, -np.pi, np.pi))
    else:
        corners = Cell(geometry).vertices
        if dimension == 1:
            corners = np.array(list(itertools.product(corners[:, 0], (-2, 2))))
        corners = corners[np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]
        for centre, kind in zip(_planar(centres), np.repeat(geometry.classes, len(shifts)), strict=True):
            axes.add_patch(Polygon(centre + corners, facecolor=to_rgba(shades[kind], 0.35), edgecolor="white"))
    visible = (np.abs(centres) < np.pi + 1e-9).all(axis=1) & ~centres[:, 2:].any(axis=1)
    axes.plot(*_planar(centres[visible]).T, "ko", clip_on=False)
    zone_axes(axes, dimension)
    if dimension == 1:
        axes.set(ylim=(-1, 1), yticks=[])
