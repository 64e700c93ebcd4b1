"""The lattice file of a scan: each order's susceptibility and eigenvalue against T, and its transition."""

from collections.abc import Sequence

import numpy as np

from dcaqmc.analysis.limits.extrapolation import extrapolate
from dcaqmc.analysis.limits.lines import grouped, line_table, phrase, scanned_keys, stack_lines
from dcaqmc.analysis.limits.ordering import UNKNOWN, CoolingCurve, Transition, leading_transitions
from dcaqmc.analysis.limits.ordering_text import ALWAYS_SHOWN, cooling_lines
from dcaqmc.analysis.two_particle.instabilities import DENSITY_WAVES, INSTABILITIES
from dcaqmc.arrays import Real
from dcaqmc.results.netcdf import Contents
from dcaqmc.results.result import Result

_OF_MODES = ("mode_label", "mode_order", "eigenvalue", "eigenvalue_err", "Q_sdw", "Q_cdw")
_SAME_MODE = 1e-6  # two labels whose eigenvalues agree this well at every temperature name one mode


def kept_for_cooling(point: Contents) -> Contents:
    """Returns the few variables of a point's lattice file that the analysis of its scan needs."""
    variables = {name: each for name, each in point.variables.items() if not each.dimensions or name in _OF_MODES}
    return Contents(variables=variables)


def add_transitions(contents: Contents, scan: Result, points: list[Contents]) -> list[str]:
    """Add the cooling of each line of the scan. Returns lines for the log."""
    keys = scanned_keys(scan)
    lines, text = [], []
    for rows in grouped(scan, keys):
        own = Contents()
        for name in ("beta", "dtau"):
            own.add(name, "point", scan[name][rows], "")
        lines.append(Contents())
        if keys:
            text += ["", f"{phrase(scan, keys, rows[0])}:"]
        text += add_cooling(lines[-1], own, [points[row] for row in rows])
    stack_lines(contents, scan, lines)
    return text + _table_of_lines(contents) if keys else text


def _table_of_lines(contents: Contents) -> list[str]:
    """The transition temperatures of each line, for the usual orders and for any other that some line has."""
    names = []
    bounds = {"t_leading": "t_leading_lower_bound"}
    for order, instability in INSTABILITIES.items():
        fit, crossing, bound = (f"t_{instability.symbol}{ending}" for ending in ("", "_eigenvalue", "_lower_bound"))
        if fit not in contents:
            continue
        if order in ALWAYS_SHOWN or np.isfinite([contents[fit], contents[crossing], contents[bound]]).any():
            names += [fit, crossing]
            bounds[crossing] = bound
    return line_table(contents, [*names, "t_leading", "leading_order"], bounds)


def add_cooling(contents: Contents, scan: Contents, points: list[Contents]) -> list[str]:
    """Add the curves and the transitions of one line, from the lattice files of its points. Returns log lines."""
    line = _Line(scan, points)
    contents.add("temperature", "temperature", line.temperatures, "temperature")
    contents.attributes["time_step"] = line.time_step
    _add_curves(contents, line)

    transitions = []
    for order in INSTABILITIES:
        if f"eigenvalue_{order}" in contents:
            transition = _transition_of(contents, order)
            is_own = line.has_own_mode(order, transition.decisive_row)
            _add_transition(contents, order, transition if is_own else None)
            if is_own:
                transitions.append(transition)
    transitions += _unnamed_transitions(line, transitions)
    leading = leading_transitions(transitions)
    _add_leading(contents, leading[0])
    return cooling_lines(contents, transitions, leading)


class _Line:
    """The `points` of one line of a scan. `rows` has, for each temperature from hot to cold, those of its steps."""

    def __init__(self, scan: Contents, points: list[Contents]) -> None:
        betas = np.unique(scan["beta"])
        self.points = points
        self.temperatures: Real = 1 / betas
        self.rows = [np.flatnonzero(scan["beta"] == beta) for beta in betas]
        self._steps = scan["dtau"]

    @property
    def time_step(self) -> str:
        if not self._steps.any():
            return "in continuous time"
        return "extrapolated to dtau = 0" if len(self.rows[0]) > 1 else "at the time step of the runs"

    def finest(self, row: int) -> Contents:
        """Returns the point with the shortest time step at one of the temperatures."""
        return self.points[self.rows[row][-1]]

    def curve(self, measured: Sequence[tuple[float, float]]) -> CoolingCurve:
        """Returns a quantity at each temperature, at Δτ = 0 if there are several steps, from each point's value."""
        values, errors = np.transpose(measured)
        if len(self.rows[0]) == 1:
            return CoolingCurve(values[np.concatenate(self.rows)], errors[np.concatenate(self.rows)])
        fits = [extrapolate(self._steps[rows], values[rows], errors[rows]) for rows in self.rows]
        return CoolingCurve(np.array([fit.value for fit in fits]), np.array([fit.error for fit in fits]))

    def has_own_mode(self, order: str, row: int) -> bool:
        """Whether, at this temperature, the order is more than another name for one that precedes it."""
        point = self.finest(row)
        return "mode_order" not in point or order in point["mode_order"]


def _add_curves(contents: Contents, line: _Line) -> None:
    """Add every scalar susceptibility and eigenvalue against the temperature, and the momenta of the peaks."""
    for name, variable in line.points[0].variables.items():
        is_wanted = not variable.dimensions and name.startswith(("chi_", "inverse_chi_", "eigenvalue_"))
        if is_wanted and all(f"{name}_err" in point for point in line.points):
            curve = line.curve([(point[name], point.error(name)) for point in line.points])
            meaning = variable.long_name
            if name.removeprefix("eigenvalue_") in DENSITY_WAVES.values():
                meaning = f"eigenvalue of the leading mode at Q_{name.removeprefix('eigenvalue_')}"
            contents.add(name, "temperature", curve.values, f"{meaning}, {line.time_step}", curve.errors)
    for name in (f"Q_{order}" for order in DENSITY_WAVES.values()):
        if all(name in point for point in line.points):
            momenta = [line.finest(row)[name] for row in range(len(line.rows))]
            contents.add(name, "temperature component", momenta, line.points[0].variables[name].long_name)


def _transition_of(contents: Contents, order: str) -> Transition:
    def curve(name: str) -> CoolingCurve:
        return CoolingCurve(contents[name], contents.error(name))

    inverse = curve(f"inverse_chi_{order}") if f"inverse_chi_{order}" in contents else None
    return Transition(order, contents["temperature"], curve(f"eigenvalue_{order}"), inverse)


def _unnamed_transitions(line: _Line, named: list[Transition]) -> list[Transition]:
    """Returns a transition for each other mode that all the points have, under its label."""
    if "mode_label" not in line.points[0]:
        return []
    modes = []
    for point in line.points:
        columns = zip(
            point["mode_label"], point["mode_order"], point["eigenvalue"], point.error("eigenvalue"), strict=True
        )
        modes.append({str(label): (value, error) for label, order, value, error in columns if not order})
    found: list[Transition] = []
    for label in modes[0]:
        if all(label in each for each in modes):
            curve = line.curve([each[label] for each in modes])
            known = (other.eigenvalue.values for other in (*named, *found))
            if not any(np.allclose(curve.values, values, rtol=0, atol=_SAME_MODE) for values in known):
                found.append(Transition(label, line.temperatures, curve))
    return found


def _add_transition(contents: Contents, order: str, transition: Transition | None) -> None:
    """Add the variables of a named order. Without a `transition` they are all NaN."""
    symbol, title = INSTABILITIES[order].symbol, INSTABILITIES[order].title
    fit = transition.fit if transition else None
    for name, (value, error), meaning in (
        (f"t_{symbol}", fit.temperature if fit else UNKNOWN, "from the fit of 1/chi"),
        (f"gamma_{symbol}", fit.exponent if fit else UNKNOWN, "exponent of that fit"),
        (f"amplitude_{symbol}", fit.amplitude if fit else UNKNOWN, "amplitude of that fit"),
        (f"t_{symbol}_eigenvalue", transition.crossing if transition else UNKNOWN, "where the eigenvalue is 1"),
    ):
        contents.add(name, "", value, f"{title}: {meaning}; NaN if the data support none", error)
    bound = transition.lower_bound if transition else np.nan
    contents.add(f"t_{symbol}_lower_bound", "", bound, f"{title}: the hottest point that is ordered; NaN if none is")


def _add_leading(contents: Contents, transition: Transition) -> None:
    meaning = "the order that sets in first on cooling; if none does, that of the largest eigenvalue at the lowest T"
    contents.add("leading_order", "", transition.name, meaning)
    value, error = transition.estimate
    meaning = "its transition temperature, from the eigenvalue or else from 1/chi; NaN if the data support none"
    contents.add("t_leading", "", value, meaning, error)
    contents.add("t_leading_lower_bound", "", transition.lower_bound, "its hottest ordered point; NaN if none is")
    curve = transition.eigenvalue
    contents.add("eigenvalue_leading", "temperature", curve.values, "its eigenvalue", curve.errors)
