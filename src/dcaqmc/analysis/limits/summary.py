"""What the summary of a scan derives from its points. The variables of each level have its ending and dimension."""

from collections.abc import Sequence

import numpy as np

from dcaqmc.analysis.limits.entropy import entropy_and_specific_heat, hot_limit, thermal_energy
from dcaqmc.analysis.limits.extrapolation import extrapolate
from dcaqmc.analysis.limits.lines import add_key, grouped, key_values, phrase, scanned_keys
from dcaqmc.analysis.limits.sizes import Limit, SizeLaw, doubt, infinite_limit
from dcaqmc.arrays import Integer
from dcaqmc.parameters.settings import Settings
from dcaqmc.results.netcdf import Contents

LEVELS = {"": "point", "_extrapolated": "temperature", "_infinite": "limit"}
THERMAL = {"entropy": "entropy per cell", "specific_heat": "specific heat per cell, at the given filling or mu"}
COLD_START = "the scan does not start hot enough for the entropy"
SMALL_SIZES = "the sizes are too small to tell the infinite lattice"
_NOT_LINEAR = "is not linear in dtau^2"
_POOR_FIT = 1e-3
_WATCHED = ("density", "double_occupancy")


def add_limits(contents: Contents, points: Sequence[Settings], names: Sequence[str]) -> list[str]:
    """`names` are the measured variables of the `points`. Returns warnings."""
    keys, ending, warnings = scanned_keys(contents), "", []
    is_cooled, steps = len(set(contents["beta"])) > 1, grouped(contents, [*keys, "beta"])
    if is_cooled:
        lines = [rows[step :: len(steps[0])] for rows in grouped(contents, keys) for step in range(len(steps[0]))]
        _add_thermal(contents, points, lines, "")
        if points[0].measure.entropy:
            warnings += cold_starts(contents, points)
    if len(steps[0]) > 1:
        warnings += _add_zero_step(contents, steps, names)
        ending, points = "_extrapolated", [points[rows[0]] for rows in steps]
        if is_cooled:
            _add_thermal(contents, points, grouped(contents, keys, ending), ending)
    if "nc" in keys:
        law = SizeLaw.of(max(points, key=lambda point: point.cluster.nc))
        warnings += _add_infinite(contents, law, [*names, *THERMAL] if is_cooled else names, ending)
    return warnings


def is_about_limits(warning: str) -> bool:
    """Whether this warning of a summary is one that `add_limits` gave."""
    return warning.startswith((COLD_START, SMALL_SIZES)) or _NOT_LINEAR in warning


def _add_like(contents: Contents, name: str, new: str, level: str, meaning: str, *values: Sequence) -> None:
    """A variable with the shape that `name` has at each point."""
    inner = (contents.variables.get(name) or contents.variables[f"{name}_re"]).dimensions[1:]
    contents.add(new, " ".join([LEVELS[level], *inner]), values[0], meaning, *values[1:])


def _meaning(contents: Contents, name: str) -> str:
    return (contents.variables.get(name) or contents.variables[f"{name}_re"]).long_name.removesuffix(", real part")


def _add_zero_step(contents: Contents, steps: list[Integer], names: Sequence[str]) -> list[str]:
    keys, level, warnings = [*scanned_keys(contents), "beta"], "_extrapolated", []
    for name in names:
        fits = [extrapolate(contents["dtau"][row], contents[name][row], contents.error(name)[row]) for row in steps]
        value, error, slope, chi2 = (
            [getattr(fit, part) for fit in fits] for part in ("value", "error", "slope", "chi2")
        )
        _add_like(contents, name, name + level, level, f"{_meaning(contents, name)} at dtau = 0", value, error)
        _add_like(contents, name, f"{name}_slope", level, f"slope of {name} in dtau^2", slope)
        _add_like(contents, name, f"{name}_chi2", level, "chi^2 per degree of freedom of the line", chi2)
        for rows, fit in zip(steps, fits, strict=True):
            if name in _WATCHED and fit.probability < _POOR_FIT:
                warnings.append(
                    f"at {phrase(contents, keys, rows[0])}, {name} {_NOT_LINEAR} (chi^2 per degree of "
                    f"freedom {fit.chi2:.1f}). Its error allows for that; finer steps would shrink it"
                )
    for key in keys:
        add_key(contents, key, LEVELS[level], [key_values(contents, key)[rows[0]] for rows in steps], level)
    return warnings


def _add_thermal(contents: Contents, points: Sequence[Settings], lines: list[Integer], ending: str) -> None:
    model, found = points[0].model, np.zeros((len(THERMAL), 3, len(points)))
    densities = ["orbital_density"] if model.has_orbitals else ["density", "band_density"][: model.orbitals]
    for rows in lines:
        energies = []
        for is_error, read in enumerate((contents.__getitem__, contents.error)):
            filled = np.column_stack([read(name + ending)[rows] for name in densities])
            order = read("order_parameter" + ending)[rows] if model.field else np.zeros(len(rows))
            energy = read("energy" + ending)[rows]
            energies.append(thermal_energy(points[rows[0]].model, energy, filled, order, bool(is_error)))
        parts = entropy_and_specific_heat(hot_limit(points[rows[0]]), contents["beta" + ending][rows], *energies)
        found[..., rows] = [(part.value, part.error, part.integration) for part in parts]
    for (name, meaning), (value, error, integration) in zip(THERMAL.items(), found, strict=True):
        contents.add(name + ending, LEVELS[ending], value, meaning + " at dtau = 0" * bool(ending), error)
        contents.add(
            f"{name}{ending}_integration_err", LEVELS[ending], integration, "part of the error from the steps in beta"
        )


def cold_starts(contents: Contents, points: Sequence[Settings]) -> list[str]:
    """Returns a warning if the hottest temperature is too low for the integration of the entropy."""
    needed = min(hot_limit(points[rows[0]]).coldest_start for rows in grouped(contents, scanned_keys(contents)))
    if (first := contents["beta"].min()) <= needed:
        return []
    unit = 10 ** np.floor(np.log10(needed) - 1)
    advice = needed // unit * unit
    return [
        f"{COLD_START}: its first beta is {first:g}, and the energy is a guess "
        f"from there to beta = 0. Add temperatures, up to beta = {advice:g} or hotter"
    ]


def _add_infinite(contents: Contents, law: SizeLaw, names: Sequence[str], ending: str) -> list[str]:
    keys, level = [*(key for key in scanned_keys(contents) if key != "nc"), "beta"], "_infinite"
    groups, sizes = grouped(contents, keys, ending), contents["nc" + ending]
    contents.attributes |= {"size_dimension": law.dimension, "size_power": law.power}
    limits = {name: [_limits(contents, law, name, ending, rows) for rows in groups] for name in names}
    for name, fits in limits.items():
        value, error, slope = np.moveaxis(np.array(fits), -1, 0)[:3]
        _add_like(
            contents, name, name + level, level, f"{_meaning(contents, name)}, of the infinite lattice", value, error
        )
        _add_like(contents, name, f"{name}_size_slope", level, f"slope of {name} in 1/L^{law.power}", slope)
    for key in keys:
        add_key(contents, key, LEVELS[level], [key_values(contents, key, ending)[rows[0]] for rows in groups], level)
    doubts: dict[str, list[str]] = {}
    for place, rows in enumerate(groups):
        watched = {name: Limit(*limits[name][place]) for name in (*_WATCHED, "energy")}
        if why := doubt(law, sizes[rows], watched, {name: contents.error(name + ending)[rows[-1]] for name in watched}):
            doubts.setdefault(why, []).append(phrase(contents, keys, place, level))
    return [
        SMALL_SIZES + f" at {'; '.join(where)}" * (len(where) < len(groups)) + f": {why}. Add larger ones"
        for why, where in doubts.items()
    ]


def _limits(contents: Contents, law: SizeLaw, name: str, ending: str, rows: Integer) -> np.ndarray:
    """[..., part of a `Limit`], for each element of the variable."""
    values, errors = contents[name + ending][rows], contents.error(name + ending)[rows]
    if name == "sign":  # it falls exponentially with the size, if at all
        return np.array(Limit(float(values.min() > 1 - 1e-9), 0, 0, 0))
    # The integration errs alike at all sizes, so it does not average out.
    common = contents[f"{name}{ending}_integration_err"][rows] if name in THERMAL else np.zeros(values.shape)
    limits, own = np.empty((*values.shape[1:], len(Limit._fields))), np.sqrt(np.maximum(errors**2 - common**2, 0))
    for place in np.ndindex(values.shape[1:]):
        fit = infinite_limit(law, contents["nc" + ending][rows], values[:, *place], own[:, *place])
        limits[place] = fit._replace(error=np.hypot(fit.error, common[-1, *place]))
    return limits
