"""Wannier90's `X_hr.dat`, with the `X_wsvec.dat` and `X.win` that lie beside it."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.crystal.table import BadElement, Route, Table, check_limits, checked, gathered, used_axes
from dcaqmc.decoding import read_text
from dcaqmc.errors import InputError

_MAX_BYTES = 1 << 29
_ACCURACY = 5e-5  # six decimals, and a symmetry that the band code kept no better
_BOHR = 0.529177211  # Å
_GLUED = re.compile(r"(?<=[\d.])(?=-)")  # a wide negative number runs into the column before it
Element = tuple[int, ...]


class _Lines:
    """The words of each line that has any, and errors that name the line."""

    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 0
        self.lines = read_text(path, _MAX_BYTES).replace("−", "-").split("\n")

    def words(self, wanted: str) -> list[str]:
        """Of the next line, which should hold what is `wanted`."""
        if words := self.next():
            return words
        raise InputError(f"{self.path} is cut short: it ends after line {self.number}, where {wanted} should follow")

    def next(self) -> list[str]:
        for number in range(self.number, len(self.lines)):
            if words := _GLUED.sub(" ", re.split("[#!]", self.lines[number])[0].replace(",", " ")).split():
                self.number = number + 1
                return words
        return []

    def error(self, message: str, number: int = 0) -> InputError:
        return InputError(f"{self.path}, line {number or self.number}: {message}")

    def integers(self, words: list[str], wanted: str, count: int = 0) -> list[int]:
        if len(words) != (count or len(words)) or not all(re.fullmatch(r"[+-]?[0-9]{1,9}", word) for word in words):
            raise self.error(f"expected {wanted}, and found '{' '.join(words)[:60]}'")
        return list(map(int, words))

    def reals(self, words: list[str]) -> list[float]:
        try:
            values = [float(word.lower().replace("d", "e")) for word in words]
        except ValueError:
            values = [math.nan]
        if not all(abs(value) < 1e4 for value in values):
            raise self.error(f"expected numbers below 10000, and found '{' '.join(words)[:60]}'")
        return values


def read_wannier(path: Path) -> Table:
    lines = _Lines(path)
    orbitals, elements = _elements(lines)
    stem = re.sub(r"_hr\.dat$|\.[^.]*$", "", path.name)
    shifts_path, cell_path = (path.with_name(stem + ending) for ending in ("_wsvec.dat", ".win"))
    shifts = _shifts(_Lines(shifts_path), elements) if shifts_path.exists() else {}
    rows = [
        (*np.add(element[:3], shift), element[3] - 1, element[4] - 1, value / len(copies))
        for element, (value, _) in elements.items()
        for copies in [shifts.get(element, [[0, 0, 0]])]
        for shift in copies
    ]
    indices = np.array([row[:5] for row in rows])
    try:
        check_limits(orbitals, 0, np.abs(indices[:, :3]).max())
        cells, values = checked(
            *gathered(indices[:, :3], indices[:, 3], indices[:, 4], [row[5] for row in rows], orbitals), _ACCURACY
        )
        used = used_axes(cells)
    except BadElement as error:
        mirror = (*(-step for step in error.element[:3]), *error.element[:2:-1])
        if known := elements.get(error.element) or elements.get(mirror):
            raise lines.error(str(error), known[1]) from None
        raise InputError(f"{path}, with {shifts_path.name}: {error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    axes, route = _cell_and_path(_Lines(cell_path), used) if cell_path.exists() else (None, ())
    return Table(cells[:, used], values, _ACCURACY, axes, None, route)


def _elements(lines: _Lines) -> tuple[int, dict[Element, tuple[complex, int]]]:
    """The number of orbitals, and each (R₁, R₂, R₃, m, n)'s value, over its degeneracy, and its line."""
    lines.number = 1  # the first is a comment
    counts = []
    for wanted in ("the number of orbitals", "the number of vectors R"):
        counts += lines.integers(lines.words(wanted), wanted, 1)
        try:
            check_limits(counts[0], counts[-1])
        except InputError as error:
            raise lines.error(str(error)) from None
        if counts[-1] < 1:
            raise lines.error(f"{wanted} must be at least 1")
    orbitals, count = counts
    degeneracies: list[int] = []
    while len(degeneracies) < count:
        wanted = f"{count - len(degeneracies)} more of the {count} degeneracies"
        degeneracies += lines.integers(lines.words(wanted), wanted)
        if len(degeneracies) > count or min(degeneracies) < 1:
            raise lines.error(f"expected {wanted}, each at least 1; is {count} the right number of vectors R?")
    elements: dict[Element, tuple[complex, int]] = {}
    places: dict[Element, int] = {}
    for row in range(total := count * orbitals**2):
        words = lines.words(f"{total - row} more of its {total} rows")
        if len(words) != 7:
            raise lines.error(f"a row has 7 numbers, R1 R2 R3 m n Re Im, and this has {len(words)}")
        element = tuple(lines.integers(words[:5], "five whole numbers, R1 R2 R3 m n"))
        if not 1 <= min(element[3:]) <= max(element[3:]) <= orbitals:
            raise lines.error(f"the orbitals run from 1 to {orbitals}, and this row has {element[3]} and {element[4]}")
        if element in elements:
            raise lines.error(f"this element already stands on line {elements[element][1]}")
        if places.setdefault(element[:3], len(places)) >= count:
            raise lines.error(f"this is one more vector R than the {count} that the file declares")
        elements[element] = complex(*lines.reals(words[5:])) / degeneracies[places[element[:3]]], lines.number
    if lines.next():
        raise lines.error(f"the {total} rows of {count} vectors R and {orbitals} orbitals are over, and more follow")
    return orbitals, elements


def _shifts(lines: _Lines, elements: dict[Element, tuple[complex, int]]) -> dict[Element, list[list[int]]]:
    """The copies of R that share each element equally."""
    lines.number = 1
    shifts: dict[Element, list[list[int]]] = {}
    while len(shifts) < len(elements):
        wanted = f"R1 R2 R3 m n of {len(elements) - len(shifts)} more elements"
        element = tuple(lines.integers(lines.words(wanted), wanted, 5))
        if element not in elements or element in shifts:
            raise lines.error("this element is repeated, or not in the file of hoppings; are the two from one run?")
        (count,) = lines.integers(lines.words("a number of copies"), "a number of copies", 1)
        if count < 1:
            raise lines.error("an element needs at least one copy")
        shifts[element] = [lines.integers(lines.words("a shift"), "a shift of three cells", 3) for _ in range(count)]
    return shifts


def _block(lines: _Lines, name: str) -> Iterator[list[str]]:
    lines.number = 0
    while words := lines.next():
        if "".join(words).lower().replace(":", "").replace("=", "") == f"begin{name}":
            while not (words := lines.words(f"end {name}"))[0].lower().startswith("end"):
                yield words
            return


def _cell_and_path(lines: _Lines, used: Integer) -> tuple[Real | None, Route]:
    """The primitive vectors in Å, and the path's corners that lie along the `used` axes, joined in their order."""
    unit, rows = 1.0, []
    for words in _block(lines, "unit_cell_cart"):
        if words[0].lower().startswith(("bohr", "ang")):
            unit = _BOHR if words[0].lower() == "bohr" else 1.0
        else:
            rows.append(lines.reals(words))
    if rows and (list(map(len, rows)) != [3] * 3 or abs(np.linalg.det(rows)) < 1e-6):
        raise lines.error("unit_cell_cart needs three independent vectors of three numbers")
    corners: list[tuple[str, tuple[float, ...]]] = []
    for words in _block(lines, "kpoint_path"):
        if len(words) != 8:
            raise lines.error("a leg of kpoint_path has a name and three coordinates for each of its ends")
        for name, *numbers in (words[:4], words[4:]):
            point = lines.reals(numbers)
            own = tuple(point[axis] for axis in used)
            if not np.delete(point, used).any() and (not corners or corners[-1][1] != own):
                corners.append(("Γ" if not any(point) else name, own))
    return _in_own_space(unit * np.array(rows)[used]) if rows else None, tuple(corners) * (len(corners) > 1)


def _in_own_space(axes: Real) -> np.ndarray:
    """Fewer than three vectors, in as many Cartesian axes."""
    return axes[:, : len(axes)] * 1.0 if not axes[:, len(axes) :].any() else np.linalg.cholesky(axes @ axes.T)
