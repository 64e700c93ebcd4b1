"""The susceptibilities of a lattice file, as text."""

import numpy as np

from dcaqmc.lattice.cluster import momentum_name
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents

_LEADING_MODES = 3


def susceptibility_lines(contents: Contents, wedge: np.ndarray, sites: int) -> list[str]:
    """`wedge` are the inequivalent ones among the `sites` cluster momenta that each set of Q begins with."""

    def shown(name: str, index: int | tuple = ()) -> str:
        value, error = np.asarray(contents[name])[index], np.asarray(contents.error(name))[index]
        if np.asarray(contents[f"{name}_unstable"])[index]:
            return "unstable"
        window = np.asarray(contents[f"{name}_window_err"])[index]
        return "not measured" if np.isnan(value) else f"{with_error(value, error)} [{window:.1g}]"

    momenta = np.column_stack([contents["Q"], contents["Qz"]]) if "Qz" in contents else contents["Q"]
    per_set = len(momenta) // (2 if "Qz" in contents else 1)
    lines = [
        "susceptibilities, as value(statistical error) [error from the cut-off in frequency]; unstable means diverged:",
        f"  {'Q':20} {'spin':26} charge",
    ]
    for index, momentum in enumerate(momenta):
        if index % per_set in wedge or index % per_set >= sites:
            lines.append(f"  {momentum_name(momentum):20} {shown('chi_spin', index):26} {shown('chi_charge', index)}")
    lines.append(f"  antiferromagnetic susceptibility: {shown('chi_af')}")
    lines.append(f"  {'pair field':20} {'even in frequency':26} odd")
    for name in contents.variables:
        if name.startswith("chi_pair_") and not name.endswith(("_err", "_unstable")) and "_odd" not in name:
            stem, corner, _ = name.partition("_corner")
            title = stem.removeprefix("chi_pair_").replace("_", " ") + ", corner" * bool(corner)
            lines.append(f"  {title:20} {shown(name):26} {shown(f'{stem}_odd{corner}')}")
    lines.append("leading eigenvalues of the Bethe-Salpeter kernel, by channel and symmetry; order sets in at 1:")
    rows = list(zip(contents["mode_label"], contents["eigenvalue"], contents.error("eigenvalue"), strict=True))
    for channel in ("spin", "charge", "pair"):
        leading = [row for row in rows if row[0].startswith(channel) and row[1]][:_LEADING_MODES]
        lines += [f"  {label:28} {with_error(value, error)}" for label, value, error in leading]
    return [*lines, "centre is Q = 0, and corner is the corner of the zone: Q = (pi, pi) on the square lattice"]


def instability_warnings(contents: Contents, sites: int) -> list[str]:
    past = [label for label, value in zip(contents["mode_label"], contents["eigenvalue"], strict=True) if value >= 1]
    flagged = [
        name.removesuffix("_unstable")
        for name in contents.variables
        if name.endswith("_unstable") and np.any(contents[name])
    ]
    if not past and not flagged:
        return []
    if not past and sites > 1 and all(name.startswith("path_") for name in flagged):
        return [
            f"{' and '.join(flagged)} is NaN at some momenta between the cluster's, where it diverges. That may be "
            "incommensurate order, or an artefact of borrowing the vertex of the nearest cluster momentum; only a "
            "larger cluster can tell"
        ]
    return [
        f"this temperature is past an instability ({', '.join(past or flagged)}), so the system would order. The "
        "susceptibilities that have diverged are NaN, and the others are those of the state without order"
    ]
