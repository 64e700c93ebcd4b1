"""Pictures of lattice quantities."""

import numpy as np
from matplotlib.figure import Figure

from dcaqmc.lattice.cluster import Cluster
from dcaqmc.plots.style import band, legend, panels, path_axis, zone_map
from dcaqmc.plots.view import View, joined
from dcaqmc.results.result import Result

_OCCUPATION, _GRADIENT = r"$n(\mathbf{k})$", r"$|\nabla n(\mathbf{k})|$  [$a$]"


def occupation(view: View) -> Figure | None:
    """n(k) and |∇n(k)| over the zone, with the ridges of |∇n| in white on the former."""
    entries = view.having("n_k")
    if not entries:
        return None
    figure, all_axes = panels(2 * len(entries), height=2.7)
    for (file, label, _), left, right in zip(entries, all_axes[::2], all_axes[1::2], strict=True):
        zone_map(figure, left, file["n_k"], _OCCUPATION, "viridis", label)
        zone_map(figure, right, file["gradient_n_k"], _GRADIENT, "magma", label)
        ridge = file["fermi_momentum"]
        if ridge.shape[1] > 1:
            in_plane = (np.abs(ridge[:, 2:]) < 1e-6).all(axis=1)
            left.plot(*ridge[in_plane, :2].T, ".", color="white", markersize=1.2)
    return figure


def path(view: View) -> Figure | None:
    """n(k), |∇n(k)| and Z(k) along the high-symmetry path. The band of the Anderson model is dashed."""
    entries = _on_longest_path(view, "path_n")
    if not entries:
        return None
    figure, all_axes = panels(3, columns=1, height=1.5)
    labels = {"path_n": _OCCUPATION, "path_gradient_n": _GRADIENT, "path_z": r"$Z(\mathbf{k})$"}
    for axes, (name, symbol) in zip(all_axes, labels.items(), strict=True):
        for file, label, colour in entries:
            text = joined(label, "f level" * (f"band_{name}" in file))
            band(axes, file["path_distance"], file[name], file.error(name), colour, text)
            if (other := f"band_{name}") in file:
                text = joined(label, "band")
                band(axes, file["path_distance"], file[other], file.error(other), colour, text, linestyle="--")
        path_axis(axes, _dimension(entries[0][0]))
        axes.set_ylabel(symbol)
        axes.set_ylim(0, None if "gradient" in name else max(1.05, axes.get_ylim()[1]))
    legend(figure, all_axes[0])
    return figure


def susceptibility(view: View) -> Figure | None:
    """The static spin and charge susceptibilities along the high-symmetry path.

    The vertex changes from one cell to the next, so the line breaks there. Circles mark the cluster momenta.
    """
    entries = _on_longest_path(view, "path_chi_spin")
    if not entries:
        return None
    figure, all_axes = panels(2)
    for axes, channel in zip(all_axes, ("spin", "charge"), strict=True):
        name = f"path_chi_{channel}"
        for file, label, colour in entries:
            cluster, curve = Cluster(file.settings.cluster.vectors), (file["path_distance_q"], file[name])
            cells = cluster.nearest(file["path_Q"])
            x, y, error = np.insert([*curve, file.error(name)], np.flatnonzero(np.diff(cells)) + 1, np.nan, axis=1)
            band(axes, x, y, error, colour, label, marker=".", markersize=2)
            on_cluster = np.isclose(np.cos(file["path_Q"] - cluster.momenta[cells]), 1).all(axis=1)
            axes.plot(*np.array(curve)[:, on_cluster], "o", color=colour)
        path_axis(axes, _dimension(entries[0][0]))
        axes.set_ylabel(view.inverse_energy(rf"\chi_\mathrm{{{channel}}}(\mathbf{{q}})"))
        axes.set_ylim(bottom=0)
    legend(figure, all_axes[0])
    return figure


def _dimension(file: Result) -> int:
    return len(file.settings.cluster.vectors)


def _on_longest_path(view: View, name: str) -> list[tuple[Result, str, str]]:
    """The path of each lattice begins with that of the one below it, so the longest one serves for all."""
    return sorted(view.having(name), key=lambda entry: -_dimension(entry[0]))
