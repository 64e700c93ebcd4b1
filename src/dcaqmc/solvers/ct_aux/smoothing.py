"""What is known of the scattering (G − 𝒢)/𝒢² beforehand takes the noise off its high frequencies."""

from functools import cache

import numpy as np

from dcaqmc.arrays import Complex, Real

_FEWEST_BINS = 8
# Of the spectrum, as shares of the last frequency: its fourth moment is below the one, and it ends before the other.
_WIDTH, _REACH = 0.05, 0.5
_SMALLEST_SINGULAR_VALUE, _NEGLIGIBLE = 1e-10, 0.5


def smoothed(scattering: Complex, constant: Real, weight: Real | None, largest: float, signs: Real) -> Complex:
    """The nearest sums [bin, channel, ω] that are `constant` + ∫ dε ρ(ε)/(iω − ε).

    ρ has the `weight`, if that is known, and at most the `largest`; energies count πT. That bounds each of the few
    dozen functions which span all such, and those that must lie far below their noise are set to 0. So the low
    frequencies stay as they are, the high ones lose their noise, and the tail of Σ is exact. The bins still scatter
    about each such 0 by half its bound, or maximum entropy would take it for exact.
    """
    pole, basis, bounds = _basis(scattering.shape[-1], weight is None)
    tail = constant + (0 if weight is None else weight) * pole
    amounts = np.ascontiguousarray(scattering - tail).view(float) @ basis
    if np.count_nonzero(signs) >= _FEWEST_BINS:
        deviations = amounts - np.multiply.outer(signs, amounts.sum(axis=0) / signs.sum())
        sizes = bounds * largest / (np.linalg.norm(deviations, axis=0) + 1e-300)
        amounts = np.where(sizes > _NEGLIGIBLE, amounts, deviations * np.minimum(sizes, 1) / 2)
    return tail + (amounts @ basis.T).view(complex)


@cache
def _basis(frequencies: int, has_weight: bool) -> tuple[Complex, Real, Real]:
    """A pole at 0; orthonormal columns over the real and imaginary parts in turn; and their bounds."""
    odd = 2 * np.arange(frequencies) + 1
    energies = np.sinh(np.linspace(-1, 1, 200) * np.arcsinh(_REACH * odd[-1]))[:, None]
    poles = (
        (1 / (1j * odd - energies) - (not has_weight) / (1j * odd)) / (1 + (energies / _WIDTH / odd[-1]) ** 4)
    ).view(float)
    _, values, vectors = np.linalg.svd(poles, full_matrices=False)
    basis = vectors[values > _SMALLEST_SINGULAR_VALUE * values[0]].T
    return 1 / (1j * odd), basis, np.abs(poles @ basis).max(axis=0)
