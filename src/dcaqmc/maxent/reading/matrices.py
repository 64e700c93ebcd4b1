"""Whether the functions of a table are the elements of one matrix, and which element each of them is."""

import itertools
import math

import numpy as np

from dcaqmc.arrays import Complex, Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.matsubara import count_before_noise

Elements = list[tuple[int, int]]

_LIGHT = 0.1  # of the diagonal's weight: a function with less is not taken for another diagonal element
_SLACK = 0.02  # of the largest value, by which noise may carry a matrix past being definite


def elements_in_order(order: str, count: int) -> Elements | None:
    """Return the (row, column) of each of `count` functions, or None if no such matrix has that many elements."""
    size = math.isqrt(count) if order == "full" else (math.isqrt(8 * count + 1) - 1) // 2
    pairs = itertools.product(range(size), repeat=2)
    elements = [(a, b) for a, b in pairs if order == "full" or (a <= b if order == "upper" else a >= b)]
    return elements if size > 1 and len(elements) == count else None


def matrix_elements(functions: Complex, axis: str, order: str | None) -> Elements | None:
    """Return the (row, column) of each of the `functions[function, point]`, or None if they are separate functions.

    `order` is that of `--matrix`. Without it they are a matrix if only that explains them: they make a definite
    matrix, and an element off its diagonal could not stand as a spectrum of its own beside those on it.
    """
    if order == "none":
        return None
    if order:
        if not (elements := elements_in_order(order, len(functions))):
            counts = "4, 9, 16, …" if order == "full" else "3, 6, 10, …"
            raise InputError(f"--matrix {order} needs {counts} functions, and there are {len(functions)}.")
        return elements
    for candidate in ("full", "upper", "lower"):
        elements = elements_in_order(candidate, len(functions))
        if elements and _is_matrix(functions, elements, axis):
            return elements
    return None


def as_matrix(functions: np.ndarray, elements: Elements, axis: str) -> np.ndarray:
    """Return [row, column, …] from [function, …]. A triangle is completed: symmetric, or Hermitian in time."""
    size = 1 + max(row for row, _ in elements)
    rows, columns = np.transpose(elements)
    matrix = np.zeros((size, size, *functions.shape[1:]), functions.dtype)
    matrix[columns, rows] = functions.conj() if axis == "tau" else functions
    matrix[rows, columns] = functions
    return matrix


def _is_matrix(functions: Complex, elements: Elements, axis: str) -> bool:
    """The part that the spectrum makes definite is (F − F†)/2i at fermionic frequencies, and (F + F†)/2 elsewhere."""
    matrix = as_matrix(functions, elements, axis)
    if axis == "omega_n":
        matrix = -1j * matrix
    if axis != "tau":
        matrix = matrix[..., : max(count_before_noise(matrix[0, 0].real) // 2, 3)]
    matrix = matrix * np.sign(matrix[0, 0].real.sum())
    definite = np.moveaxis(matrix + matrix.conj().swapaxes(0, 1), -1, 0) / 2
    diagonal = np.einsum("paa->ap", definite).real
    sizes = diagonal.max(axis=1)
    if sizes.min() <= 0 or (diagonal.sum(axis=1) <= 0.5 * np.abs(diagonal).sum(axis=1)).any():
        return False
    scales = np.sqrt(np.outer(sizes, sizes))
    if np.linalg.eigvalsh(definite / scales).min() < -_SLACK:
        return False
    is_real = axis == "omega_n" and not matrix.imag.any()  # then the table has only imaginary parts
    if (axis != "omega_n" or is_real) and np.abs(
        np.moveaxis(matrix, -1, 0) - definite
    ).max() > 5 * _SLACK * sizes.max():
        return False
    weights = _weights(matrix.real, axis)
    lightest = _LIGHT * np.sqrt(np.abs(np.outer(weights.diagonal(), weights.diagonal())))
    is_no_spectrum = (weights < lightest) | (matrix.real.min(axis=-1) < -_SLACK * scales)
    return bool(is_no_spectrum[~np.eye(len(sizes), dtype=bool)].any())


def _weights(values: Real, axis: str) -> Real:
    """Return something in proportion to the weight of each spectrum: the ends in time, and else the tail."""
    if axis == "tau":
        return values[..., 0] + values[..., -1]
    return values[..., values.shape[-1] // 2 :].mean(axis=-1)
