"""The variables of a file of spectra, and its summary in the log."""

from collections import defaultdict

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.log import Log
from dcaqmc.maxent.continuation import Continuation
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents
from dcaqmc.spectra.gap import gap_ratio, half_gap, half_gap_error


def add_density_of_states(contents: Contents, fit: Continuation) -> None:
    omega, weight = fit.omega, fit.report.moments.weight
    contents.add("omega", "omega", omega, "real frequency, measured from the chemical potential")
    contents.add("dos", "omega", fit.spectrum / weight, "density of states, of unit weight", fit.error / weight)
    _add_fit(contents, "dos", "", "omega", [fit], 0)
    for name, meaning, measure in (
        ("dos_fermi", "density of states at omega = 0", lambda dos: np.interp(0, omega, dos) / weight),
        (
            "gap_ratio",
            "dos(0) over the lower of its maxima on either side",
            lambda dos: gap_ratio(omega, dos),
        ),
    ):
        contents.add(name, "", measure(fit.spectrum), meaning, np.std(list(map(measure, fit.samples)), ddof=1))
    meaning = "half the distance of the peaks around omega = 0; 0 without a dip"
    contents.add(
        "half_gap", "", half_gap(omega, fit.spectrum), meaning, half_gap_error(omega, fit.spectrum, fit.samples)
    )


def add_cluster_spectra(contents: Contents, fits: list[Continuation], classes: Integer) -> None:
    """`fits` are those of the wedge, and `classes` is the place among them of each K."""
    spectra = np.array([[fit.spectrum, fit.error] for fit in fits])
    spectra /= np.array([fit.report.moments.weight for fit in fits])[:, None, None]
    meaning = "coarse-grained spectrum A(K,omega), of unit weight"
    contents.add("a_cluster", "k omega", spectra[classes, 0], meaning, spectra[classes, 1])
    _add_fit(contents, "a_cluster", "k", "omega", fits, classes)


def add_orbital_spectra(contents: Contents, fits: list[Continuation], classes: Integer) -> None:
    """`classes` is the place among the `fits` of each orbital."""
    spectra = np.array([np.divide([fit.spectrum, fit.error], fit.report.moments.weight) for fit in fits])
    meaning = "density of states of each orbital, of unit weight"
    contents.add("orbital_dos", "orbital omega", spectra[classes, 0], meaning, spectra[classes, 1])
    _add_fit(contents, "orbital_dos", "orbital", "omega", fits, classes)


def add_sides(contents: Contents, fits: dict[str, Continuation]) -> None:
    for (name, fit), sign in zip(fits.items(), "+-", strict=True):
        weight, meaning = fit.report.moments.weight, f"density of states of the local G {sign} F, of unit weight"
        contents.add(f"{name}_dos", "omega", fit.spectrum / weight, meaning, fit.error / weight)


def add_spin_spectrum(contents: Contents, grid: Real, fit: Continuation | None) -> None:
    """Add the frequencies ν ≥ 0 of the symmetric `grid`, and the local spin's spectrum on them, if it has one."""
    half = np.s_[len(grid) // 2 :]
    contents.add("nu", "nu", grid[half], "real bosonic frequency")
    if fit is None:
        return
    nu, spectrum, error = grid[half], fit.spectrum[half], fit.error[half]
    contents.add("spin_spectrum", "nu", spectrum, "Im chi(nu)/(pi nu) of the local spin, even in nu", error)
    meaning = "imaginary part of the local dynamical spin susceptibility"
    contents.add("spin_loss", "nu", np.pi * nu * spectrum, meaning, np.pi * nu * error)
    _add_fit(contents, "spin", "", "nu", [fit], 0, half)


def _add_fit(
    contents: Contents,
    name: str,
    leading: str,
    axis: str,
    fits: list[Continuation],
    rows: Integer | int,
    part: slice = slice(None),
) -> None:
    reports = [fit.report for fit in fits]
    for ending, dimension, values, meaning in (
        ("model", axis, [fit.default_model[part] for fit in fits], "default model"),
        ("alpha", "", [fit.alpha for fit in fits], "weight of the entropy"),
        ("chi2", "", [each.chi_squared for each in reports], "chi^2"),
        ("points", "", [each.points for each in reports], "independent directions in chi^2"),
        ("good_points", "", [each.good_points for each in reports], "numbers that the data determine"),
        ("systematic", "", [each.systematic_error for each in reports], "error added at each time"),
        ("sum_rule", "", [each.sum_rule for each in reports], "fitted weight over the exact one"),
        ("mean", "", [each.moments.mean for each in reports], "mean frequency"),
        ("width", "", [each.moments.width for each in reports], "standard deviation of the frequency"),
        ("fitted", "tau", [each.fitted for each in reports], "the spectrum taken back to imaginary time"),
        ("residual", "tau", [each.residuals for each in reports], "(data - fitted)/error"),
    ):
        contents.add(f"{name}_{ending}", f"{leading} {dimension}", np.array(values)[rows], f"{name}: {meaning}")


def report_fits(
    contents: Contents, fits: dict[str, Continuation], exact: dict[str, tuple[float, float]], log: Log
) -> list[str]:
    """Log a line for each fit, with the `exact` mean and width if known. Returns the warnings, each once."""
    omega, margin = contents["omega"], max(map(len, fits))
    log.line(
        f"  {len(omega)} frequencies from {omega[0]:.3g} to {omega[-1]:.3g}; "
        f"alpha by the {contents.attributes['rule']} rule, default model {contents.attributes['default_model']}"
    )
    titles = "chi^2/points  good     alpha  added error  sum rule     mean   (exact)    width   (exact)"
    log.line(f"  {'fit':{margin}}  {titles}")
    warned = defaultdict(list)
    for name, fit in fits.items():
        report = fit.report
        mean, width = (f"({round(x, 6) + 0.0:.3f})" for x in exact[name]) if name in exact else ("", "")
        log.line(
            f"  {name:{margin}}  {report.chi_squared:8.1f}/{report.points:<4d}{report.good_points:5.1f}"
            f"{fit.alpha:10.2g}{report.systematic_error:13.2g}{report.sum_rule:10.4f}"
            f"{round(report.moments.mean, 6) + 0.0:9.3f} {mean:>9}"
            f"{report.moments.width:9.3f} {width:>9}".rstrip()
        )
        for warning in report.warnings:
            warned[warning].append(name)
    log.line("  good: how many numbers the data fix; added error: 0, unless no spectrum fits the data's own errors")
    if "dos_fermi" in contents:
        fermi, ratio = (with_error(contents[name], contents.error(name)) for name in ("dos_fermi", "gap_ratio"))
        log.line(f"  density of states at omega = 0: {fermi}")
        log.line(f"  gap ratio: {ratio}, where 1 is no dip in the density of states at omega = 0, and 0 a full gap")
        if contents["half_gap"]:
            half = with_error(contents["half_gap"], contents.error("half_gap"))
            log.line(f"  half the distance between the peaks on either side of the dip: {half}")
    return [f"in the fit of {', '.join(names)}: {warning}" for warning, names in warned.items()]
