"""The functions of a table: those that stand side by side, and those that follow one another."""

from dataclasses import dataclass

import numpy as np

from dcaqmc.arrays import Complex, Integer, Real
from dcaqmc.errors import InputError
from dcaqmc.maxent.reading.axis import Axis
from dcaqmc.maxent.reading.names import PARTS, Column
from dcaqmc.maxent.reading.rows import Sheet


@dataclass(frozen=True)
class Block:
    """One function, or one bin of it: its `rows` in the order of the axis, and the column of each of its `parts`.

    `place` counts the functions on a row. `label` tells it from other functions; its bins share it.
    """

    rows: Integer
    parts: dict[str, int]
    place: int
    label: str
    kind: str | None

    def part(self, sheet: Sheet, name: str) -> Real | None:
        return sheet.numbers[self.rows, self.parts[name]] if name in self.parts else None

    def complex_values(self, sheet: Sheet) -> Complex:
        """Return the function, with zero for a part that the table lacks."""
        values = np.zeros(len(self.rows), complex)
        for name, unit in (("value", 1), ("im", 1j)):
            if name in self.parts:
                values += unit * sheet.numbers[self.rows, self.parts[name]]
        return values


def blocks_of(sheet: Sheet, columns: list[Column], axis: Axis) -> list[Block]:
    functions = _functions(sheet, columns, axis)
    blocks = []
    for rows, label in _runs(sheet, columns, axis):
        for place, parts in enumerate(functions):
            main = columns[parts.get("value", parts.get("im", 0))]
            name = (main.name or f"column {min(parts.values()) + 1}") if len(functions) > 1 else ""
            blocks.append(Block(rows, parts, place, ", ".join(filter(None, (label, name))), main.kind))
    return blocks


def _functions(sheet: Sheet, columns: list[Column], axis: Axis) -> list[dict[str, int]]:
    """Parts belong together by the name of their function, or else by their order. One error may serve all."""
    places = {part: [at for at, column in enumerate(columns) if column.role == part] for part in PARTS}
    main = "im" if axis.name == "omega_n" else "value"
    if not places[main]:
        missing = "the imaginary part (im)" if main == "im" else "the values (value)"
        raise InputError(f"{sheet.source} has no column of {missing}. Name it with --columns.")
    names = [columns[at].function for at in places[main]]
    for part, own in places.items():
        if len(own) == 1 and "error" in part:
            places[part] = own * len(names)
            continue
        if own and len(own) != len(names):
            counts = f"{len(names)} columns of {main} and {len(own)} of {part}"
            raise InputError(f"{sheet.source} has {counts}. Say with --columns which to read, and skip the others.")
        matches = [[at for at in own if columns[at].function and name.endswith(columns[at].function)] for name in names]
        if sorted(at for each in matches for at in each) == own and all(matches):
            places[part] = [each[0] for each in matches]
    return [{part: own[number] for part, own in places.items() if own} for number in range(len(names))]


def _runs(sheet: Sheet, columns: list[Column], axis: Axis) -> list[tuple[Integer, str]]:
    """Rows belong together if their indices agree and no point of the axis comes twice."""
    printed = sheet.numbers[:, axis.column]
    keys = [at for at, column in enumerate(columns) if _tells_blocks_apart(column, sheet.numbers[:, at], printed)]
    runs: list[dict[float, int]] = []
    latest: dict[tuple[float, ...], dict[float, int]] = {}
    for row, (key, point) in enumerate(zip(map(tuple, sheet.numbers[:, keys].tolist()), printed.tolist(), strict=True)):
        if key not in latest or point in latest[key]:
            latest[key] = {}
            runs.append(latest[key])
        latest[key][point] = row
    labelled, count = [], np.unique(printed).size
    for run in runs:
        rows = np.array(list(run.values()))
        if len(run) < count:
            end = min(rows[-1] + 1, len(printed) - 1)
            message = f"a block ends here with {len(run)} of the table's {count} times or frequencies."
            raise sheet.refusal(end, f"{message} Mend a row that repeats or is missing; all blocks need the same ones.")
        names = [(columns[at].name or ("" if at in sheet.words else "index"), at) for at in keys]
        label = ", ".join(
            f"{name} {sheet.entry(rows[0], at)}".strip() for name, at in names if columns[at].role != "bin"
        )
        rows = rows[axis.places[rows] >= 0]
        labelled.append((rows[np.argsort(axis.places[rows])], label))
    return labelled


def _tells_blocks_apart(column: Column, numbers: Real, printed: Real) -> bool:
    """An index does so unless it counts the rows, of a block or of the whole table."""
    if column.role != "index":
        return column.role in ("block", "bin")
    points = np.unique(printed).size
    return 1 < np.unique(numbers).size <= numbers.size // points < len(np.unique(np.c_[numbers, printed], axis=0))
