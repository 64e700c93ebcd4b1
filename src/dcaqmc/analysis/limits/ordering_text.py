"""The transitions of one line of a cooling scan, as text for the log."""

from collections.abc import Sequence

import numpy as np

from dcaqmc.analysis.limits.ordering import Transition
from dcaqmc.analysis.two_particle.instabilities import INSTABILITIES
from dcaqmc.lattice.cluster import momentum_name
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents

ALWAYS_SHOWN = ("af", "d", "s")  # any other order is shown if it leads, or if it has a transition
_COLUMN_WIDTH = 16


def cooling_lines(contents: Contents, transitions: Sequence[Transition], leading: Sequence[Transition]) -> list[str]:
    """Returns a table of 1/χ and the eigenvalues against T, a verdict on each order in it, and the one that leads."""
    row = leading[0].decisive_row
    rivals = [each for each in transitions if leading[0].is_found and not each.is_found and each.may_be_ordered(row)]
    shown = [each for each in transitions if each.name in ALWAYS_SHOWN or each.is_found or each in (*leading, *rivals)]
    lines = [
        f"orders against temperature, {contents.attributes['time_step']}; all {len(transitions)} modes were followed.",
        "At a transition 1/chi falls to 0 and the eigenvalue rises to 1:",
        *_table(contents, shown),
    ]
    for transition in shown:
        lines += _verdict(contents, transition)
    lines.append(_leading_line(contents, leading))
    for rival in rivals:
        lines.append(
            f"  the errors leave it open whether {_title(contents, rival)} is as high: at T = "
            f"{rival.temperatures[row]:.5g} its eigenvalue is {rival.eigenvalue_at(row)}"
        )
    if any(each.is_found and each not in leading for each in transitions):
        lines.append("  the other transitions are those of the state without that order, which may well prevent them")
    return lines


def _table(contents: Contents, shown: Sequence[Transition]) -> list[str]:
    columns = {"T": [f"{temperature:.5g}" for temperature in contents["temperature"]]}
    for transition in shown:
        name = f"inverse_chi_{transition.name}"
        if name in contents and not np.isnan(contents[name]).all():
            cells = zip(contents[name], contents.error(name), transition.eigenvalue.values, strict=True)
            columns[name] = [
                "unstable" if value < 0 and eigenvalue >= 1 else with_error(value, error)
                for value, error, eigenvalue in cells
            ]
        title = f"eigenvalue_{transition.name}" if transition.name in INSTABILITIES else transition.name
        columns[title] = [transition.eigenvalue_at(row) for row in range(len(transition.temperatures))]
    widths = [max(_COLUMN_WIDTH, len(title) + 1) for title in columns]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return ["  " + " ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _symbol(transition: Transition) -> str:
    return INSTABILITIES[transition.name].temperature if transition.name in INSTABILITIES else "T_c"


def _title(contents: Contents, transition: Transition) -> str:
    """Returns words such as 'T_N (antiferromagnetic)'. A density wave has its momentum among them."""
    if transition.name not in INSTABILITIES:
        return f"{_symbol(transition)} ({transition.name})"
    title = INSTABILITIES[transition.name].title
    if f"Q_{transition.name}" in contents:
        title += f" at Q = {momentum_name(contents[f'Q_{transition.name}'][transition.decisive_row])}"
    return title


def _already_ordered(transition: Transition) -> str:
    row = int(np.flatnonzero(transition.temperatures == transition.lower_bound)[0])
    return (
        f"already ordered at T = {transition.lower_bound:.5g}, where the eigenvalue is "
        f"{transition.eigenvalue_at(row)}, so {_symbol(transition)} > {transition.lower_bound:.5g}"
    )


def _verdict(contents: Contents, transition: Transition) -> list[str]:
    """Returns what each of the two methods finds for one order."""
    title = _title(contents, transition)
    hottest = transition.temperatures[0]
    if transition.is_only_bounded and transition.lower_bound == hottest:
        return [f"{title}: {_already_ordered(transition)}. Add hotter temperatures to find it"]
    if not transition.is_found and transition.may_be_ordered(transition.decisive_row):
        row = transition.decisive_row
        return [
            f"{title}: undecided. At T = {transition.temperatures[row]:.5g} the eigenvalue is "
            f"{transition.eigenvalue_at(row)}, which is 1 within its error. Add temperatures, or more sweeps"
        ]
    refusal = "no estimate" if transition.is_found else "the data do not support a transition"
    from_fit = f"{refusal}: {transition.why_no_fit}"
    if fit := transition.fit:
        from_fit = (
            f"{with_error(*fit.temperature)}, with exponent gamma = {with_error(*fit.exponent)}; a power law fitted "
            f"to the {fit.points} nearest temperatures above it, with chi^2 = {fit.chi2:.1f}"
        )
    from_eigenvalue = f"{refusal}: {transition.why_no_crossing}"
    if transition.is_only_bounded:
        from_eigenvalue = f"{_already_ordered(transition)}. It is not placed better, since {transition.why_no_crossing}"
    elif transition.has_crossing:
        from_eigenvalue = with_error(*transition.crossing)
        if not transition.temperatures[-1] <= transition.crossing[0] <= hottest:
            from_eigenvalue += " (extrapolated)"
    return [f"{title} from 1/chi: {from_fit}", f"{title} from the eigenvalue: {from_eigenvalue}"]


def _leading_line(contents: Contents, leading: Sequence[Transition]) -> str:
    first = leading[0]
    if not first.is_found:
        words = INSTABILITIES[first.name].adjective if first.name in INSTABILITIES else first.name
        return (
            f"no transition is found; the largest eigenvalue at T = {first.temperatures[-1]:.5g} is "
            f"{first.eigenvalue_at(-1)} ({words})"
        )
    results = []
    for transition in leading:
        value = (
            f"> {transition.lower_bound:.5g}" if transition.is_only_bounded else f"= {with_error(*transition.estimate)}"
        )
        results.append(f"{_title(contents, transition)} {value}")
    line = f"leading order: {results[0]}"
    if len(results) > 1:
        line += f"; degenerate with it, within the errors: {', '.join(results[1:])}"
    return line
