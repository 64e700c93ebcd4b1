"""The file X.spectra.nc of another program's text table."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.errors import InputError
from dcaqmc.log import Log
from dcaqmc.maxent.continuation import Continuation, Model, maximum_entropy
from dcaqmc.maxent.grid import REACH, frequency_grid, quadrature_weights
from dcaqmc.maxent.kramers_kronig import hilbert_to_real_axis
from dcaqmc.maxent.moments import estimate_moments
from dcaqmc.maxent.reading.axis import NAMES
from dcaqmc.maxent.reading.hints import KINDS, Hints
from dcaqmc.maxent.table import Table, read_functions
from dcaqmc.results.jackknife import with_error
from dcaqmc.results.netcdf import Contents
from dcaqmc.spectra.matrix_table import add_matrix
from dcaqmc.spectra.options import Options
from dcaqmc.spectra.output import add_density_of_states, report_fits

_AXES = {"tau": "imaginary time", "omega_n": "fermionic Matsubara frequency", "nu_n": "bosonic Matsubara frequency"}
_SPECTRA = {"green": "-Im G/pi", "self-energy": "-Im Sigma/pi", "boson": "Im chi/(pi omega)"}
_LOGGED = {"dos_fermi": "density of states at omega = 0", "gap_ratio": "gap ratio", "sigma_static": "constant"}


def spectra_of_table(
    path: Path, beta: float, options: Options, log: Log, hints: Hints, previous: Contents | None = None
) -> Contents:
    """The spectrum of each function in a table, on one grid. Several give every variable the dimension `block`."""
    if options.model == "perturbation":
        raise InputError(f"{path} is a table, with no Hamiltonian for perturbation theory; choose another model")
    table = read_functions(path, beta, hints)
    axis, count = table.axis, len(table.functions)
    models = _models(table, options, previous)
    what = KINDS[table.kind]
    if table.matrix is not None:
        what += f", as a matrix of {count} by {count}"
    elif count > 1:
        what += f" in each of {count} blocks"
    log.line(f"{path}: beta = {beta:g}, {len(axis.points)} {NAMES[axis.name]}, {what}")
    log.line(f"  {table.layout}")
    moments = [estimate_moments(data) for data in table.functions]
    reach = max(abs(each.mean) + REACH * each.width for each in moments)
    omega = frequency_grid(*options.omega_range or (-reach, reach), beta, options.points)
    choices: dict[str, Any] = {"omega": omega, "rule": options.rule, "resamples": options.resamples}
    seeds = itertools.count()  # with the same noise in two projections, it would cancel in their difference
    fits = [
        maximum_entropy(data, model=model, moments=own, width=own.width, seed=next(seeds), **choices)
        for data, model, own in zip(table.functions, models, moments, strict=True)
    ]
    projected = {
        projection: maximum_entropy(
            data, model=_mean_model(fits[projection.first], fits[projection.second]), seed=next(seeds), **choices
        )
        for projection, data in table.projections.items()
    }

    contents = Contents.of_kind("spectra", source=path.name, beta=beta, rule=options.rule, default_model=options.model)
    contents.attributes |= {"function": table.kind, "layout": table.layout}
    contents.add(axis.name, axis.name, axis.points, _AXES[axis.name])
    contents.add("omega", "omega", omega, "real frequency, measured from the chemical potential")
    names = table.labels if count > 1 else ["table"]
    named = dict(zip(names, fits, strict=True)) | {projection.name: fit for projection, fit in projected.items()}
    warnings = report_fits(contents, named, {}, log)
    blocks = [_variables(table, fit, hints.constant or 0, options.broadening) for fit in fits]
    for name, block, fit in zip(names, blocks, fits, strict=True):
        _report(name, block, fit, log)
    if count > 1:
        contents.add("block", "block", table.labels, "what tells the table's functions apart")
    for name, first in blocks[0].variables.items():
        values = np.array([block.variables[name].values for block in blocks])
        stacked = replace(first, dimensions=("block", *first.dimensions), values=values)
        contents.variables.setdefault(name, stacked if count > 1 else first)
    if table.matrix is not None:
        warnings += add_matrix(contents, table, fits, projected, options.broadening, log)
    for warning in warnings:
        log.warn(warning)
    contents.attributes["warnings"] = "\n".join(warnings)
    return contents


def _models(table: Table, options: Options, previous: Contents | None) -> list[Model]:
    count = len(table.functions)
    if options.model != "previous" or previous is None:
        return ["flat" if options.model == "flat" else "gaussian"] * count
    kind, spectra = previous.attributes.get("function", "green"), np.atleast_2d(previous["dos"])
    if kind != table.kind:
        raise InputError(f"the previous spectra are those of {KINDS[kind]}, and the table is {KINDS[table.kind]}")
    if len(spectra) not in (1, count):
        raise InputError(f"the previous spectra have {len(spectra)} blocks, and the table has {count}")
    return [(previous["omega"], spectra[number % len(spectra)]) for number in range(count)]


def _mean_model(first: Continuation, second: Continuation) -> Model:
    """Return the default model of a projection on two orbitals: its spectrum if nothing joins them.

    Opposite projections share it, so an element off the diagonal is zero wherever the data say nothing of it.
    """
    return first.omega, (first.spectrum + second.spectrum) / 2


def _variables(table: Table, fit: Continuation, constant: float, broadening: float | None) -> Contents:
    """Those of one function. `constant` has been taken off a self-energy before the fit."""
    contents, omega, axis, meaning = Contents(), fit.omega, table.axis.name, _SPECTRA[table.kind]
    add_density_of_states(contents, fit)
    variables = contents.variables
    variables["dos"].long_name = f"spectral density {meaning}, scaled to unit weight"
    for name, values, text, shift in (
        ("dos_fitted", fit.report.fitted, "the spectrum taken back to the table's points", constant),
        ("dos_residual", fit.report.residuals, "(data - fitted)/error", 0),
    ):
        del variables[name]
        contents.add(
            name, axis, [1, 1j] @ values.reshape(2, -1) + shift if axis == "omega_n" else values, f"dos: {text}"
        )
    weight, error = fit.report.moments.weight, _spread(fit.samples @ quadrature_weights(omega))
    contents.add("weight", "", weight, f"integral of {meaning}", error)
    if table.kind != "green":
        for name in ("dos_fermi", "gap_ratio"):
            del variables[name], variables[f"{name}_err"]
    if table.kind == "boson":
        contents.add("chi_spectrum", "omega", fit.spectrum, f"{meaning}, whose integral is the static chi", fit.error)
        contents.add("chi_loss", "omega", np.pi * omega * fit.spectrum, "Im chi", np.pi * np.abs(omega) * fit.error)
    if table.kind == "self-energy":
        static = constant + fit.constant
        matrix = hilbert_to_real_axis(omega, broadening)
        samples = fit.samples @ matrix
        errors = np.hypot(_spread(samples.real), fit.constant_error) + 1j * _spread(samples.imag)
        contents.add("sigma", "omega", static + fit.spectrum @ matrix, "self-energy Sigma(omega)", errors)
        contents.add(
            "sigma_static", "", static, "the constant of Sigma, as far as the table has it", fit.constant_error
        )
    return contents


def _spread(samples: Real) -> Real:
    return samples.std(axis=0, ddof=1) if len(samples) > 1 else np.full(samples.shape[1:], np.nan)


def _report(name: str, block: Contents, fit: Continuation, log: Log) -> None:
    shown = {"weight": "weight"} | {variable: text for variable, text in _LOGGED.items() if variable in block}
    log.line(f"  {name}: " + "; ".join(f"{text}: {with_error(block[x], block.error(x))}" for x, text in shown.items()))
    if fit.report.error_scale < 1:
        log.line(f"  {name}: a spectrum meets the data far better than noise allows, so their error bars were shrunk")
