"""The rows of a text table, as an array of numbers."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dcaqmc.arrays import Integer, Real
from dcaqmc.decoding import read_text
from dcaqmc.errors import InputError
from dcaqmc.maxent.reading.fields import IMAGINARY, fields_of, is_numeric, number_in, rounding_of

SIZE_LIMIT = 100_000_000  # bytes
LARGEST_NUMBER = 1e60  # its square, over that of a tiny error, must not overflow


@dataclass(frozen=True)
class Sheet:
    """The `numbers[row, column]` of a text, with the number and the text of each row's line.

    `titles` are the lines above the first row, and `source` names the text in messages.
    `words[column]` lists those of a column of words, whose numbers are places in that list.
    `imaginary_parts` are the columns that were written as one complex number with the column before.
    `fields[column]` is the place of each column among the fields of its line.
    """

    source: str
    numbers: Real
    lines: list[int]
    texts: list[str]
    titles: list[str]
    fields: list[int]
    words: dict[int, list[str]] = field(default_factory=dict)
    imaginary_parts: frozenset[int] = frozenset()

    def refusal(self, row: int | np.integer, message: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines[row]}: {message}")

    def rounding(self, column: int, rows: Integer) -> Real:
        """Return half a unit in the last printed place, for each of the rows."""
        lines = (self.texts[row] for row in rows)
        place = self.fields[column]
        return np.array([rounding_of((line.split() if _is_plain(line) else fields_of(line))[place]) for line in lines])

    def entry(self, row: int | np.integer, column: int) -> str:
        """Return the word or the number at this place, for a label."""
        number = self.numbers[row, column]
        return self.words[column][int(number)] if column in self.words else f"{number:g}"


class _Line(NamedTuple):
    """The `entries` are numbers wherever the fields are finite ones.

    `shape` has a letter for each: n for a number, i for an imaginary part, and w for a word.
    """

    entries: list[float] | list[float | str]
    shape: str


def read_sheet(path: Path, narrowest: int = 2) -> Sheet:
    return parse_sheet(read_text(path, SIZE_LIMIT), str(path), narrowest)


def parse_sheet(text: str, source: str, narrowest: int = 2) -> Sheet:
    """Return the lines of numbers. Comments, empty lines, and titles or lone numbers above the table are skipped.

    So is a title that is repeated above a later block. With `narrowest` = 1 the table may be a single column.
    A column holds words if most lines have one there.
    """
    contents = re.split(r"\r\n|\r|\n", text)
    lines = [_parsed(content) for content in contents]
    shapes = Counter(line.shape for line in lines if len(line.shape) - line.shape.count("w") >= narrowest)
    usual = max(shapes, key=lambda shape: (shapes[shape], "w" not in shape), default="")
    rows: dict[int, _Line] = {}
    titles: list[str] = []
    known_titles: set[str] = set()
    for number, (content, line) in enumerate(zip(contents, lines, strict=True), start=1):
        if not rows and (len(line.shape) < narrowest or _is_title(line, usual)):
            titles.append(content)
            known_titles.add(content)
        elif line.shape and content not in known_titles:
            _check_numbers(line, usual, f"{source}, line {number}")
            rows[number] = line
    if len(rows) < 3:
        raise InputError(f"{source} has {len(rows)} rows of numbers. Give at least 3.")
    return _without_empty_parts(_sheet(source, rows, contents, titles))


def _is_plain(content: str) -> bool:
    """Tell whether blanks alone part the fields of a row."""
    return not re.search(r"[^\d\s.eE+-]", content)


def _parsed(content: str) -> _Line:
    try:  # the fast way through a line of finite numbers between blanks
        numbers = [] if "_" in content else [float(word) for word in content.split()]
        if numbers and all(abs(number) < LARGEST_NUMBER for number in numbers):
            return _Line(numbers, "n" * len(numbers))
    except ValueError:
        pass
    entries: list[float | str] = []
    shape = ""
    for text in fields_of(content):
        number = number_in(text)
        entries.append(text.removeprefix(IMAGINARY) if number is None or abs(number) >= LARGEST_NUMBER else number)
        is_word = number is None and text and not is_numeric(text)
        shape += "w" if is_word else "i" if text.startswith(IMAGINARY) else "n"
    return _Line(entries, shape)


def _is_title(line: _Line, usual: str) -> bool:
    """Tell a title such as '128 time slices' from a first row with a damaged value, which must not vanish."""
    if line.shape == usual or "w" not in line.shape:
        return False
    shape = line.shape
    if len(shape) == len(usual):
        shape = "".join(letter for letter, expected in zip(shape, usual, strict=True) if expected != "w")
    return "w" in shape[:2] and "w" in shape[-2:]


def _check_numbers(line: _Line, usual: str, where: str) -> None:
    for place, entry in enumerate(line.entries):
        if isinstance(entry, str) and not (entry and usual[place : place + 1] == "w"):
            cause = f"{entry[:40]!r} is not a finite number" if entry else "a value is missing"
            if math.isfinite(number_in(entry) or math.nan):
                cause = f"{entry[:40]!r} is too large to be a measured value"
            raise InputError(f"{where}: {cause}. Mend the line, or start it with #.")


def _sheet(source: str, rows: dict[int, _Line], contents: list[str], titles: list[str]) -> Sheet:
    width = Counter(len(line.shape) for line in rows.values()).most_common(1)[0][0]
    for number, line in rows.items():
        if len(line.shape) != width:
            message = f"{len(line.shape)} columns, where most lines have {width}. Mend the line, or start it with #."
            raise InputError(f"{source}, line {number}: {message}")
    shapes = {line.shape for line in rows.values()}
    numbers = np.empty((len(rows), width))
    words = {}
    for column in range(width):
        entries = [line.entries[column] for line in rows.values()]
        if any(shape[column] == "w" for shape in shapes):
            texts = [entry if isinstance(entry, str) else f"{entry:g}" for entry in entries]
            places = {word: place for place, word in enumerate(dict.fromkeys(texts))}
            words[column] = list(places)
            numbers[:, column] = [places[text] for text in texts]
        else:
            numbers[:, column] = entries
    imaginary = frozenset(column for column in range(width) if all(shape[column] == "i" for shape in shapes))
    texts = [contents[number - 1] for number in rows]
    return Sheet(source, numbers, list(rows), texts, titles, list(range(width)), words, imaginary)


def _without_empty_parts(sheet: Sheet) -> Sheet:
    """NumPy writes every column of a complex array as complex. This makes the axis, indices and errors real again.

    The axis and the indices come before the first number that is truly complex, and the axis may be iω_n.
    An error is the last column, and positive.
    """
    is_empty = np.count_nonzero(sheet.numbers, axis=0) == 0
    dropped = set()
    for column in sorted(sheet.imaginary_parts):
        if column - 1 > 0 and column - 2 not in sheet.imaginary_parts and column - 2 not in sheet.words:
            break  # real columns were written as real
        if is_empty[column]:
            dropped.add(column)
        elif is_empty[column - 1] and column == 1:
            dropped.add(column - 1)
        else:
            break
    last = len(is_empty) - 1
    if dropped and last in sheet.imaginary_parts and is_empty[last] and sheet.numbers[:, last - 1].min() > 0:
        dropped.add(last)
    if not dropped:
        return sheet
    kept = [column for column in range(len(is_empty)) if column not in dropped]
    imaginary = {column for column in sheet.imaginary_parts - dropped if column - 1 not in dropped}
    return replace(
        sheet,
        numbers=sheet.numbers[:, kept],
        fields=kept,
        words={kept.index(column): words for column, words in sheet.words.items()},
        imaginary_parts=frozenset(map(kept.index, imaginary)),
    )
