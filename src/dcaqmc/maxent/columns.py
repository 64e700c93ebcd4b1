"""Rows of numbers from text, as C, Fortran, Python and spreadsheets write them."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from dcaqmc.errors import InputError

# Fortran writes D or Q for E, and drops the letter before an exponent of three digits.
NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d{1,4})|([+-]\d{3}))?", re.IGNORECASE)
NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|\*{3,})", re.IGNORECASE)
COMMENT = re.compile(r"[#!%@&]|//")
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NUM!|NAME\?)")


class Row(NamedTuple):
    """The numbers on a line, and half a unit in the last printed place of the first."""

    line: int
    numbers: tuple[float, ...]
    rounding: float


def numeric_rows(text: str, source: str) -> list[Row]:
    """The lines of numbers. Comments, empty lines, and titles or lone numbers above the table are skipped."""
    rows: list[Row] = []
    for line, content in enumerate(re.split(r"\r\n|\r|\n", text), start=1):
        fields = _fields(content)
        if not fields:
            continue
        numbers = [_number(field) for field in fields]
        if not rows and (len(fields) == 1 or _is_title(fields, numbers)):
            continue
        for field, number in zip(fields, numbers, strict=True):
            if number is None or not math.isfinite(number):
                cause = f"{field[:40]!r} is not a finite number" if field else "a value is missing"
                raise InputError(f"{source}, line {line}: {cause}. Mend the line, or start it with #.")
        values = [number for number in numbers if number is not None]
        rounding = Decimal("0.5").scaleb(int(values[0].as_tuple().exponent))
        rows.append(Row(line, tuple(map(float, values)), float(rounding)))
    return rows


def _fields(content: str) -> list[str]:
    content = SPREADSHEET_ERROR.sub("NaN", unicodedata.normalize("NFKC", content))
    content = COMMENT.split(content, maxsplit=1)[0].replace("\u2212", "-")
    content = re.sub("[\"'\ufeff\u200b\x1a]", "", content).strip().rstrip(",; \t")
    if not content:
        return []
    if ";" in content:
        return [field.strip().replace(",", ".") for field in content.split(";")]
    words = content.split()
    if len(words) > 1 and all(NUMBER.fullmatch(word.replace(",", ".")) and word[-1] != "," for word in words):
        return [word.replace(",", ".") for word in words]
    return re.split(r"\s*,\s*|\s+", content)


def _number(field: str) -> Decimal | None:
    match = NUMBER.fullmatch(field)
    return Decimal(f"{match[1]}e{match[2] or match[3] or 0}") if match else None


def _is_title(fields: list[str], numbers: list[Decimal | None]) -> bool:
    """Tell a title such as '128 time slices' from a first row with a damaged value, which must not vanish."""
    numeric = [
        number is not None or bool(NOT_FINITE.fullmatch(field) or re.match(r"[+-]?\d*\.\d", field))
        for field, number in zip(fields, numbers, strict=True)
    ]
    words = [field for field, is_numeric in zip(fields, numeric, strict=True) if field and not is_numeric]
    return bool(words) and not (all(numeric[:2]) or all(numeric[-2:]))
