"""The susceptibilities of a lattice file, as text."""

import numpy as np

from dcaqmc.analysis.limits.transitions import SIGNIFICANT
from dcaqmc.lattice.cluster import Cluster, momentum_name
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents

_LEADING_MODES = 3


def susceptibility_lines(contents: Contents, cluster: Cluster) -> list[str]:
    """Each set of Q begins with the cluster's momenta. Equivalent ones are shown once, if their values are the same."""

    def shown(name: str, index: int | tuple = ()) -> str:
        if name not in contents:
            return "-"
        value, error = np.asarray(contents[name])[index], np.asarray(contents.error(name))[index]
        if np.asarray(contents[f"{name}_unstable"])[index]:
            return "unstable"
        window = np.asarray(contents[f"{name}_window_err"])[index]
        return "not measured" if np.isnan(value) else with_error(value, error) + f" [{window:.1g}]" * has_errors

    momenta = np.column_stack([contents["Q"], contents["Qz"]]) if "Qz" in contents else contents["Q"]
    per_set = len(momenta) // (2 if "Qz" in contents else 1)
    has_errors = bool(contents["eigenvalue_window_err"].any() or contents.error("eigenvalue").any())
    legend = ", as value(statistical error) [error from the cut-off in frequency]" * has_errors
    lines = [
        f"susceptibilities{legend}; unstable means diverged:",
        f"  {'Q':20} {'spin':26} charge",
    ]
    rows: dict[tuple[int, int, str], str] = {}
    for index, momentum in enumerate(momenta):
        (height, place), values = divmod(index, per_set), f"{shown('chi_spin', index):26} {shown('chi_charge', index)}"
        kind = int(cluster.classes[place]) if place < cluster.size else -1
        rows.setdefault((height, kind, values), f"  {momentum_name(momentum):20} {values}")
    lines += rows.values()
    if len({row[:2] for row in rows}) < len(rows):
        lines.append("  these sum a cell's orbitals with no phase between them, so equivalent Q may differ")
    if "nu_n" in contents:
        lines.append(_conservation_line(contents))
    lines.append(f"  antiferromagnetic susceptibility: {shown('chi_af')}")
    if cluster.size > 1 and per_set > cluster.size:
        lines.append(
            "  the corner is no momentum of this cluster: the table interpolates to it, while chi_af, the pairs and "
            "the eigenvalues there borrow the nearest vertex, which fails in an insulator"
        )
    lines.append(f"  {'pair field':20} {'even in frequency':26} odd")
    for name in contents.variables:
        if name.startswith("chi_pair_") and not name.endswith(("_err", "_unstable")) and "_odd" not in name:
            stem, corner, _ = name.partition("_corner")
            title = stem.removeprefix("chi_pair_").replace("_", " ") + ", corner" * bool(corner)
            lines.append(f"  {title:20} {shown(name):26} {shown(f'{stem}_odd{corner}')}")
    lines.append("leading eigenvalues of the Bethe-Salpeter kernel, by channel and symmetry; order sets in at 1:")
    modes = list(zip(contents["mode_label"], contents["eigenvalue"], contents.error("eigenvalue"), strict=True))
    for channel in ("spin", "charge", "pair"):
        leading: dict[float, str] = {}  # one label for each mode, however many it has
        for label, value, error in (row for row in modes if row[0].startswith(channel) and row[1]):
            leading.setdefault(round(value, 6), f"  {label:32} {with_error(value, error)}")
        lines += list(leading.values())[:_LEADING_MODES]
    lines.append(f"centre is Q = 0, and corner is the corner of the zone, Q = {momentum_name(cluster.crystal.corner)}")
    if any("staggered" in label for label in contents["mode_label"]):
        lines.append("staggered modes change sign between the orbitals, as the antiferromagnet does")
    return lines


def _conservation_line(contents: Contents) -> str:
    count, at_centre = len(contents["nu_n"]), []
    for channel in ("spin", "charge"):
        values, errors = contents[f"chi_{channel}_nu"][0, 1:], contents.error(f"chi_{channel}_nu")[0, 1:]
        largest = np.abs(values).argmax()
        at_centre += [f"{with_error(values[largest], errors[largest])} for the {channel}"] * all(np.isfinite(values))
    line = f"  chi_spin_nu and chi_charge_nu have {count} transfer frequencies"
    return line + f"; at Q = 0 the largest above nu = 0 is {' and '.join(at_centre)}" * bool(at_centre)


def instability_warnings(contents: Contents, sites: int) -> list[str]:
    past = [label for label, value in zip(contents["mode_label"], contents["eigenvalue"], strict=True) if value >= 1]
    flagged = [
        name.removesuffix("_unstable")
        for name in contents.variables
        if name.endswith("_unstable") and np.any(contents[name])
    ]
    if not past and not flagged:
        return []
    if not past and sites > 1 and not any(_is_unstable_at_cluster(contents, name, sites) for name in flagged):
        return [
            f"{' and '.join(flagged)} is NaN at some momenta between the cluster's, where it diverges. That may be "
            "incommensurate order, or an artefact of the interpolation; only a larger cluster can tell"
        ]
    if past and _is_marginal(contents):
        return [
            f"this temperature is at an instability within the errors ({', '.join(past)}), so the system may order. "
            "The susceptibilities that have diverged are NaN; more sweeps would tell on which side it lies"
        ]
    return [
        f"this temperature is past an instability ({', '.join(past or flagged)}), so the system would order. The "
        "susceptibilities that have diverged are NaN, and the others are those of the state without order"
    ]


def _is_marginal(contents: Contents) -> bool:
    """Whether no eigenvalue is above 1 by more than its noise."""
    return not np.any(contents["eigenvalue"] - SIGNIFICANT * contents.error("eigenvalue") > 1)


def _is_unstable_at_cluster(contents: Contents, name: str, sites: int) -> bool:
    """Anywhere but where it is interpolated."""
    flags = contents[f"{name}_unstable"]
    if name in ("chi_spin", "chi_charge"):
        return bool(flags.reshape(1 + ("Qz" in contents), -1)[:, :sites].any())
    return not name.startswith("path_")
