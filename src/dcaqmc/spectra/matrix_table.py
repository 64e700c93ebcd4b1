"""The variables of a table that is a matrix, beyond those of its diagonal."""

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.log import Log
from dcaqmc.maxent.continuation import Continuation
from dcaqmc.maxent.grid import quadrature_weights
from dcaqmc.maxent.kramers_kronig import hilbert_to_real_axis
from dcaqmc.maxent.matrix import Projection, spectral_matrix
from dcaqmc.maxent.table import Table
from dcaqmc.results.netcdf import Contents

_NOTABLE_CHANGE = 0.05  # of the weight of the diagonal: about the accuracy of a good continuation


def add_matrix(
    contents: Contents,
    table: Table,
    diagonal: list[Continuation],
    projected: dict[Projection, Continuation],
    broadening: float | None,
    log: Log,
) -> list[str]:
    """Add the spectral matrix ρ_ab(ω) and, for a self-energy, Σ_ab(ω). Return any warnings."""
    omega = contents["omega"]
    count = min(len(fit.samples) for fit in (*diagonal, *projected.values()))

    def cases(fit: Continuation) -> Real:
        return np.array([fit.spectrum, *fit.samples[:count]])

    spectra = spectral_matrix(np.array(list(map(cases, diagonal))), {v: cases(fit) for v, fit in projected.items()})
    spectra = np.moveaxis(spectra, 1, -1)
    meaning = "spectral matrix, Hermitian and not negative, whose diagonal is weight times dos"
    contents.add("spectral_matrix", "row column omega", spectra[0], meaning, _scatter(spectra))
    if table.kind == "self-energy":
        static, static_error = _constants(contents, projected)
        sigmas = spectra @ hilbert_to_real_axis(omega, broadening)
        error = _scatter(sigmas)
        error = np.hypot(error.real, static_error.real[..., None]) + 1j * np.hypot(
            error.imag, static_error.imag[..., None]
        )
        contents.add("sigma_matrix", "row column omega", static[..., None] + sigmas[0], "Sigma_ab(omega)", error)
        contents.add("sigma_static_matrix", "row column", static, "the constant of Sigma_ab", static_error)

    change = _largest_change(spectra[0], projected, quadrature_weights(omega))
    if projected:
        log.line(f"  off the diagonal: keeping the matrix positive moved up to {change:.1%} of the diagonal's weight")
    else:
        log.line("  off the diagonal: every element is zero within its errors")
    if change < _NOTABLE_CHANGE:
        return []
    return [
        f"the fits of the matrix disagree, so that {change:.0%} of the weight off its diagonal had to be moved to "
        "keep it positive. A basis in which it is more nearly diagonal gives better spectra"
    ]


def _scatter(cases: Complex) -> Complex:
    """Return the standard deviations of both parts over the samples, which follow the fit itself."""
    if len(cases) < 3:
        return np.full(cases.shape[1:], np.nan * (1 + 1j))
    return cases[1:].real.std(axis=0, ddof=1) + 1j * cases[1:].imag.std(axis=0, ddof=1)


def _constants(contents: Contents, projected: dict[Projection, Continuation]) -> tuple[Complex, Complex]:
    """Return the Hermitian Σ_ab(∞) and its error. It follows from the projections as the spectra do."""
    static = np.diag(contents["sigma_static"]).astype(complex)
    variances = np.diag(contents.error("sigma_static") ** 2).astype(complex)
    for (first, second, phase), fit in projected.items():
        static[first, second] += np.conj(phase) * fit.constant / 2
        static[second, first] += phase * fit.constant / 2
        variances[[first, second], [second, first]] += (1j if phase.imag else 1) * fit.constant_error**2 / 4
    return static, np.sqrt(variances.real) + 1j * np.sqrt(variances.imag)


def _largest_change(spectra: Complex, projected: dict[Projection, Continuation], weights: Real) -> float:
    """Return the most of ∫ |ρ_ab − what the fits gave| dω, over the mean weight of the two diagonal elements."""
    changes = [0.0]
    for projection, fit in projected.items():
        opposite = projected[projection._replace(phase=-projection.phase)]
        change = np.abs(projection.off_diagonal(spectra).real - (fit.spectrum - opposite.spectrum) / 2) @ weights
        changes.append(2 * change / (fit.report.moments.weight + opposite.report.moments.weight))
    return max(changes)
