"""Pictures of a model before it is solved: its bands, and its cluster."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from dcaqmc.analysis.one_particle.bands import BareBands
from dcaqmc.analysis.zone import symmetry_path
from dcaqmc.lattice.cluster import Cluster, cluster_of
from dcaqmc.plots.style import colours, guide, legend, panels
from dcaqmc.plots.view import View, joined, orbital_names
from dcaqmc.plots.zone import Zone, length_unit, path_axis

_BINS = 120
_STRONG = 0.5  # of the largest hopping: such bonds are drawn


def bands(view: View) -> Figure:
    """The bands at U = 0, coloured by orbital, and their density of states. The dotted line is μ."""
    figure, all_axes = panels(2 * len(view.files), height=2.8)
    for (file, label, _), left, right in zip(view, all_axes[::2], all_axes[1::2], strict=True):
        bare, names = BareBands(file.settings), orbital_names(file.settings.model)
        shades, path = to_rgba_array(colours(len(names))), symmetry_path(file.settings.crystal, 96)
        energies, weights = bare.at(path.momenta)
        for band, shares in zip(energies.T, weights.transpose(2, 0, 1), strict=True):
            points = np.column_stack([path.distance, band])
            mixed = np.clip((shares[1:] + shares[:-1]) / 2 @ shades, 0, 1)
            left.add_collection(
                LineCollection(list(np.stack([points[:-1], points[1:]], axis=1)), colors=mixed, capstyle="round")
            )
        energies, weights = bare.spread
        edges = np.linspace(energies.min() - 0.01, energies.max() + 0.01, _BINS + 1)
        highest = 0.0
        for name, shade, shares in zip(names, shades, weights.swapaxes(0, 1), strict=True):
            heights = np.histogram(energies, edges, weights=shares, density=True)[0]
            right.stairs(heights, edges, orientation="horizontal", color=shade, label=name)
            highest = max(highest, min(heights.max(), 2.5 * np.sort(heights)[-4]) or heights.max())  # not a flat band's
        right.set_xlim(0, 1.1 * highest)
        margin = 0.05 * np.ptp(edges)
        for axes in (left, right):
            axes.set(ylabel=view.energy(r"\epsilon"), ylim=(edges[0] - margin, edges[-1] + margin))
            guide(axes, bare.mu)
        path_axis(left, file.settings.crystal)
        left.set_title(joined(label, "$k_z$ = 0" * file.settings.crystal.is_layered))
        right.set_xlabel(view.inverse_energy(r"\rho_0(\epsilon)"))
    legend(figure, max(all_axes[1::2], key=lambda axes: len(axes.patches)))
    return figure


def cluster(view: View) -> Figure:
    """The sites of each cluster, and its cells in the zone. Equivalent momenta share a colour."""
    distinct = {(tuple(file.settings.cluster.vectors), file.settings.model.lattice): file for file in view.files}
    figure, all_axes = panels(2 * len(distinct), height=2.9, width=3.0)
    for file, sites, cells in zip(distinct.values(), all_axes[::2], all_axes[1::2], strict=True):
        geometry = cluster_of(file.settings)
        _draw_sites(sites, geometry)
        _draw_cells(cells, geometry)
        sites.set_title(joined(f"$N_c$ = {geometry.size}", "seen along z" * (geometry.dimension == 3)))
        cells.set_title("cells in the plane $k_z$ = 0" if geometry.dimension == 3 else "cells")
    return figure


def _planar(positions: np.ndarray) -> np.ndarray:
    return np.pad(positions, ((0, 0), (0, 1)))[:, :2]


def _draw_sites(axes: Axes, geometry: Cluster) -> None:
    """Orbitals that share a place are rings."""
    crystal, size = geometry.crystal, geometry.dimension
    corners = np.array(list(itertools.product((0, 1), repeat=size)))
    outline, shades = _planar(corners @ geometry.vectors @ crystal.axes), colours(len(crystal.positions))
    for first, second in itertools.combinations(range(len(corners)), 2):
        if np.abs(corners[first] - corners[second]).sum() == 1:
            axes.plot(*outline[[first, second]].T, color=shades[0], linewidth=0.9)
    spanned = corners @ geometry.vectors
    around = np.array(list(itertools.product(*map(range, spanned.min(axis=0) - 3, spanned.max(axis=0) + 4))))
    places = _planar(around @ crystal.axes) / np.linalg.norm(crystal.axes[0])
    box = outline / np.linalg.norm(crystal.axes[0])
    around = around[((places > box.min(axis=0) - 1.01) & (places < box.max(axis=0) + 1.01)).all(axis=1)]
    table = crystal.table
    is_drawn = np.abs(table.bonds) > _STRONG * table.largest_hopping
    is_drawn[table.cells[:, size:].any(axis=1)] = False
    for cell, first, second in np.argwhere(is_drawn):
        ends = crystal.positions[first], table.cells[cell, :size] + crystal.positions[second]
        lines = np.stack([_planar((around + end) @ crystal.axes) for end in ends], axis=1)
        axes.add_collection(LineCollection(list(lines), colors="0.8", linewidths=0.7, zorder=0), autolim=False)
    for orbital, position in enumerate(crystal.positions):
        later = np.isclose(crystal.positions[orbital + 1 :], position).all(axis=1).sum()
        axes.plot(*_planar((around + position) @ crystal.axes).T, ".", color="0.7", zorder=1)
        axes.plot(
            *_planar((geometry.sites + position) @ crystal.axes).T, "o", color=shades[orbital], markersize=6 + 3 * later
        )
    axes.set(xlabel=f"$x$  [${length_unit(crystal)}$]")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if size > 1:
        axes.set(ylabel=f"$y$  [${length_unit(crystal)}$]", aspect="equal")
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    else:
        axes.set_yticks([])


def _draw_cells(axes: Axes, geometry: Cluster) -> None:
    zone, shades = Zone(geometry.crystal), to_rgba_array(colours(len(geometry.wedge)), 0.35)
    if geometry.dimension == 1:
        k = np.tile(np.linspace(-np.pi, np.pi, 300)[:, None], (2, 1, 1))
        is_inside, points = np.ones(k.shape[:2], bool), _planar(geometry.momenta).T
    else:
        (k, is_inside), points = zone.pixels(), zone.placed(geometry.momenta)
    owners = np.array([geometry.nearest(row) for row in k])
    image = shades[geometry.classes[owners]]
    image[
        ~is_inside | ((np.diff(owners, axis=0, prepend=owners[:1]) | np.diff(owners, prepend=owners[:, :1])) != 0)
    ] = 1
    axes.imshow(image, origin="lower", extent=zone.extent, aspect="auto")
    axes.plot(*points, "ko", clip_on=False)
    zone.label(axes)
    if geometry.dimension == 1:
        axes.set(ylim=(-1, 1), yticks=[])
