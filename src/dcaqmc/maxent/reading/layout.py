"""The role of every column: by its name, or because only one of the usual layouts suits the numbers."""

from collections.abc import Iterator

import numpy as np

from dcaqmc.arrays import Real
from dcaqmc.maxent.matsubara import count_before_noise
from dcaqmc.maxent.reading.axis import Axis, are_whole, is_index
from dcaqmc.maxent.reading.hints import Hints
from dcaqmc.maxent.reading.matrices import elements_in_order, matrix_elements
from dcaqmc.maxent.reading.names import PARTS, Column
from dcaqmc.maxent.reading.rows import Sheet

_COMPLEX = ("value im", "value im error", "value error im im_error", "value im error im_error")
# The columns of one function. Several functions may stand side by side.
_LAYOUTS = {
    "tau": ("value", "value error", *_COMPLEX[1:]),
    "omega_n": ("im", "im im_error", *_COMPLEX),
    "nu_n": ("value", "value error", *_COMPLEX),
}
_PAIRS = (("value", "im"), ("error", "im_error"))  # what the two parts of a complex number can be
_SMALL = 0.1  # of the largest value: the most for a column to be taken for an error


def completed(sheet: Sheet, columns: list[Column], axis: Axis, hints: Hints) -> list[Column]:
    """Return the `columns`, each with a role."""
    roles = [column.role or _index_role(sheet, place, axis) for place, column in enumerate(columns)]
    roles[axis.column] = columns[axis.column].role or axis.role
    if "" in roles:
        roles = _only_layout(sheet, roles, axis, hints)
    return [column._replace(role=role) for column, role in zip(columns, roles, strict=True)]


def _index_role(sheet: Sheet, place: int, axis: Axis) -> str:
    numbers = sheet.numbers[:, place]
    return (
        "index" if (place < axis.column and is_index(numbers)) or (are_whole(numbers) and np.ptp(numbers) > 0) else ""
    )


def _only_layout(sheet: Sheet, roles: list[str], axis: Axis, hints: Hints) -> list[str]:
    places = [place for place, role in enumerate(roles) if role in ("", *PARTS) and place != axis.column]
    rows = np.flatnonzero(axis.places >= 0)
    numbers = sheet.numbers[rows[np.argsort(axis.places[rows], kind="stable")]][:, places].T
    candidates = []
    for layout in _layouts(axis.name, len(places)):
        found = dict(zip(places, layout, strict=True))
        whole = [found.get(place, role) for place, role in enumerate(roles)]
        is_as_named = all(known in ("", role) for known, role in zip(roles, whole, strict=True))
        if is_as_named and all(tuple(whole[at - 1 : at + 1]) in _PAIRS for at in sheet.imaginary_parts & found.keys()):
            candidates.append((layout, whole))
    possible = [whole for _, whole in candidates]
    # Layouts that differ only in columns that will not be read are one.
    unread = ("error", "im_error") * hints.gives_errors + ("im", "im_error") * (axis.name != "omega_n")
    matrices = [each for each in candidates if _suits_a_matrix(each[0], numbers, axis.name, hints.matrix)]
    separate = [each for each in candidates if _suits(each[0], numbers, axis.name)]
    suited: dict[tuple[int, ...], list[str]] = {}
    for layout, whole in matrices or separate if hints.matrix else matrices + separate:
        suited.setdefault(tuple(-1 if role in unread else PARTS.index(role) for role in layout), whole)
    if len(suited) == 1:
        return next(iter(suited.values()))
    if not suited and ("im" if axis.name == "omega_n" else "value") in roles:
        return [role or "skip" for role in roles]
    if not suited and axis.name == "tau" and len(places) <= 2 and any(each.count("value") == 1 for each in possible):
        return next(
            each for each in reversed(possible) if each.count("value") == 1
        )  # the plainest table, whose fault the later checks will name
    # No hint may take a column with negative numbers for errors, since that would read the wrong functions.
    possible = [whole for layout, whole in candidates if numbers[np.char.endswith(layout, "error")].min(initial=0) >= 0]
    if hints.gives_errors:
        possible.sort(key=lambda whole: not any("error" in role for role in whole))
    cause = "they suit more than one layout" if suited else "they suit none of the usual layouts"
    choices = " or ".join(f"--columns {_flag(each)}" for each in list(suited.values() or possible)[-2:])
    mend = f"Name them, as in {choices}" if choices else "Name them with --columns"
    raise sheet.refusal(0, f"{len(roles)} columns, and {cause}. {mend}.")


def _flag(roles: list[str]) -> str:
    words = {"index": "skip"} | ({"value": "re"} if "im" in roles else {})
    return ",".join(words.get(role, role) for role in roles)


def _layouts(axis: str, width: int) -> Iterator[list[str]]:
    for parts in map(str.split, _LAYOUTS[axis]):
        count, rest = divmod(width, len(parts))
        if count and not rest:
            yield parts * count
    if axis != "omega_n" and width > 2 and width % 2 == 0:
        yield ["value"] * (width // 2) + ["error"] * (width // 2)


def _suits_a_matrix(layout: list[str], numbers: Real, axis: str, order: str | None) -> bool:
    """Tell whether the functions of this layout are a matrix, whose diagonal suits it as separate functions would."""
    real, imaginary = (numbers[np.equal(layout, part)] for part in ("value", "im"))
    functions = np.zeros((max(len(real), len(imaginary)), numbers.shape[1]), complex)
    functions.real[: len(real)] = real
    functions.imag[: len(imaginary)] = imaginary
    if order:
        elements = None if order == "none" else elements_in_order(order, len(functions))
    else:
        elements = matrix_elements(functions, axis, None)
    if not elements:
        return False
    is_diagonal = np.array([row == column for row, column in elements])
    kept = np.zeros(len(layout), bool)
    for part in set(layout):
        kept[np.equal(layout, part)] = is_diagonal
    errors = numbers[np.char.endswith(layout, "error")]
    return errors.min(initial=0) >= 0 and _suits(list(np.array(layout)[kept]), numbers[kept], axis)


def _suits(layout: list[str], numbers: Real, axis: str) -> bool:
    """`numbers[column, row]` are in the order of the axis. Noise may swamp the higher frequencies."""
    if axis != "tau":
        first = numbers[layout.index("im" if axis == "omega_n" else "value")]
        numbers = numbers[:, : max(count_before_noise(first), min(12, first.size))]
    clear = numbers if axis == "tau" else numbers[:, : max(numbers.shape[1] // 4, 3)]
    values, errors, imaginary, its_errors = (clear[np.equal(layout, part)] for part in PARTS)
    signed = imaginary if axis == "omega_n" else values
    sizes = np.abs(signed).max(axis=1)
    if any(each.min() < 0 or (each.max(axis=1) > _SMALL * sizes).any() for each in (errors, its_errors) if each.size):
        return False
    if (np.abs(signed.sum(axis=1)) <= 0.5 * np.abs(signed).sum(axis=1)).any() or sizes.min() <= _SMALL * sizes.max():
        return False
    signs = np.sign(signed.sum(axis=1))
    if axis != "omega_n":  # whose imaginary part is zero, or noise around that
        every = numbers[np.equal(layout, "im")]
        is_noise = np.abs(every.sum(axis=1)) <= 0.9 * np.abs(every).sum(axis=1) + 1e-12 * sizes.max()
        return bool(np.ptp(signs) == 0 and is_noise.all() and np.abs(imaginary).max(initial=0) < _SMALL * sizes.min())
    # The imaginary parts of two Green functions have the same tail, which a real part has not.
    real, tails = (numbers[np.equal(layout, part), numbers.shape[1] // 2 :] for part in ("value", "im"))
    return bool((signs < 0).all()) and (not _are_alike(real, tails) if real.size else _are_alike(tails[:1], tails))


def _are_alike(first: Real, second: Real) -> bool:
    return bool(np.median(np.abs(first - second) - 0.1 * np.abs(second), axis=1).max() < 0)
