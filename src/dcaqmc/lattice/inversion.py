"""Many small resolvents at once."""

from collections.abc import Iterator

from dcaqmc.arrays import Complex

_AT_ONCE = 20000  # elements, so that they stay in the cache


def inverted(matrices: Complex) -> Complex:
    """In place, for matrices[a, b, ...]. Their imaginary parts must be definite, which makes pivoting needless."""
    for p in range(len(matrices)):
        column, pivot = matrices[:, p].copy(), 1 / matrices[p, p]
        matrices[:, p] = 0
        matrices[p, p] = 1
        matrices[p] *= pivot
        for row in range(len(matrices)):
            if row != p:
                matrices[row] -= column[row] * matrices[p]
    return matrices


def resolvents(shifted: Complex, energies: Complex) -> Iterator[tuple[slice, slice, Complex]]:
    """Parts [a, b, z, k] of 1/(shifted[a, b, z] − energies[a, b, k]), each with its ranges of z and of k."""
    room = max(256, _AT_ONCE // len(energies) ** 2)
    points = min(energies.shape[-1], room)
    for first in range(0, shifted.shape[-1], step := max(1, room // points)):
        for start in range(0, energies.shape[-1], points):
            z, k = slice(first, first + step), slice(start, start + points)
            yield z, k, inverted(shifted[:, :, z, None] - energies[:, :, None, k])
