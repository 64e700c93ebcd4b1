"""The functions v†Fv of a table that is a matrix F, with their noise."""

import itertools
from dataclasses import replace

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.maxent.matrix import Projection
from dcaqmc.maxent.reading.matrices import Elements, as_matrix
from dcaqmc.maxent.reading.uncertainty import Measured

_SIGNIFICANT = 4.0  # standard deviations of χ², by which an element must differ from zero to be continued


def projections_of(
    functions: Complex, measured: list[Measured], elements: Elements, axis: str, is_bosonic: bool
) -> dict[Projection, Measured]:
    """Return the pairs of opposite projections for each part of an element that stands out of its noise.

    `functions[function, point]` are the values of `measured` as complex numbers. A bosonic spectrum is taken to be
    even, and so its matrix is real.
    """
    matrix = as_matrix(functions, elements, axis)
    places = as_matrix(np.arange(len(elements)), elements, axis)
    found = {}
    pairs = itertools.combinations(range(len(matrix)), 2)
    for (first, second), phase in itertools.product(pairs, (1 + 0j,) if is_bosonic else (1 + 0j, 1j)):
        involved = [measured[place] for place in places[[first, second, first, second], [first, second, second, first]]]
        part = _real_values(Projection(first, second, phase).off_diagonal(matrix), axis)
        variances = (involved[2].variances + involved[3].variances) / 2 + (1e-7 * np.abs(involved[0].values).max()) ** 2
        if _is_noise(part**2 / variances):
            continue
        for projection in (Projection(first, second, phase), Projection(first, second, -phase)):
            own = replace(involved[0], values=_real_values(projection.of(matrix), axis))
            found[projection] = _with_noise(own, projection, involved, axis)
    return found


def _real_values(function: Complex, axis: str) -> Real:
    return np.concatenate([function.real, function.imag], axis=-1) if axis == "omega_n" else function.real


def _is_noise(squared_scores: Real) -> bool:
    """Test both χ² and its largest term, so that a long empty tail cannot hide a few clear values."""
    count = squared_scores.size
    is_spread_out = squared_scores.sum() > count + _SIGNIFICANT * np.sqrt(2 * count)
    return not (is_spread_out or squared_scores.max() > 2 * np.log(count) + _SIGNIFICANT**2)


def _with_noise(own: Measured, projection: Projection, involved: list[Measured], axis: str) -> Measured:
    """`involved` are F_aa, F_bb, F_ab and F_ba. Bins give the noise exactly, wherever they hold both parts of F_ab.

    Otherwise the diagonal elements count as independent, and the two others as copies, which is the larger error.
    """
    deviations = [each.deviations for each in involved if each.deviations is not None]
    if not deviations:
        first, second, upper, lower = (each.covariance for each in involved)
        return replace(own, covariance=(first + second) / 4 + (upper + lower) / 2)
    bins = np.array(deviations, dtype=complex)
    if axis == "omega_n":
        real, imaginary = np.split(bins, 2, axis=-1)
        bins = real + 1j * imaginary
    elif projection.phase.imag:  # only the real part has bins, and its noise stands for that of the imaginary one
        bins[2:] *= np.array([-1j, 1j])[:, None, None]
    projected = _real_values(Projection(0, 1, projection.phase).of(bins[[[0, 2], [3, 1]]]), axis)
    return replace(own, covariance=np.square(projected).sum(axis=0), deviations=projected)
