"""The fields of one line of a table: numbers as C, Fortran, Python and spreadsheets write them, and words."""

import re
import unicodedata

# Fortran writes D or Q for E, and drops the letter before an exponent of three digits.
NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[edq]([+-]?\d{1,4})|([+-]\d{3}))?", re.IGNORECASE)
NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity|\*{3,})", re.IGNORECASE)
COMMENT = re.compile(r"[#!%@&]|//")
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NUM!|NAME\?)")
IMAGINARY = "\0"  # starts a field that is the imaginary part of the field before it; no text file holds this character

_UNSIGNED = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[edq][+-]?\d{1,4})?|nan|inf)"
_PAIR = re.compile(r"\(\s*([+-]?[\d.][^\s,()]*|[+-]?nan|[+-]?inf\w*)\s*,\s*([^\s,()]+)\s*\)", re.IGNORECASE)
# Python writes (1+2j) or 2j, old NumPy (1+-2j), MATLAB 1+2i, and Julia 1 + 2im.
_SUM = re.compile(
    rf"(?<![^\s,;])\(?(?:([+-]?{_UNSIGNED})(?=[+-]|\s[+-]\s))?(?:\s?\+(?=-))?(?:\s(?=[+-]\s))?([+-]\s?|)({_UNSIGNED})"
    r"(?:j|im?)\)?(?![^\s,;])",
    re.IGNORECASE,
)
_IMAGINARY_UNIT = re.compile(r"[\d.nf](j|im?)\b", re.IGNORECASE)
_UNSEEN = re.compile("[\"'\ufeff\u200b\x1a\0]")


def fields_of(line: str) -> list[str]:
    """Return the fields before any comment. A complex number gives two, of which the second starts with `IMAGINARY`."""
    line = SPREADSHEET_ERROR.sub("NaN", unicodedata.normalize("NFKC", line))
    line = COMMENT.split(line, maxsplit=1)[0].replace("\u2212", "-")
    line = _UNSEEN.sub("", line).strip().rstrip(",; \t")
    gap = ";" if ";" in line else " "
    if "(" in line:
        line = _PAIR.sub(lambda pair: f" {pair[1]}{gap}{IMAGINARY}{pair[2]} ", line).strip()
    if _IMAGINARY_UNIT.search(line):
        line = _SUM.sub(lambda each: f"{each[1] or 0}{gap}{IMAGINARY}{each[2].strip()}{each[3]}", line)
    if not line:
        return []
    if ";" in line:
        return [field.strip().replace(",", ".") for field in line.split(";")]
    words = line.split()
    if "," not in line:
        return words
    has_decimal_commas = all(
        NUMBER.fullmatch(word.replace(",", ".")) and word[-1] != "," for word in words if "," in word
    )
    if len(words) > 1 and has_decimal_commas and IMAGINARY not in line:
        return [word.replace(",", ".") for word in words]
    return re.split(r"\s*,\s*|\s+", line)


def number_in(field: str) -> float | None:
    """Return the number that the field spells, which may overflow to infinity, or None."""
    match = NUMBER.fullmatch(field.removeprefix(IMAGINARY))
    return float(f"{match[1]}e{match[2] or match[3] or 0}") if match else None


def rounding_of(field: str) -> float:
    """Return half a unit in the last printed place of a number, or 0 for any other field."""
    if not (match := NUMBER.fullmatch(field.removeprefix(IMAGINARY))):
        return 0.0
    exponent = int(match[2] or match[3] or 0) - len(match[1].partition(".")[2])
    return 0.5 * 10.0 ** min(exponent, 9)


def is_numeric(field: str) -> bool:
    """Tell whether the field is a number, or what is left of a damaged one."""
    return bool(
        field.startswith(IMAGINARY)
        or NUMBER.fullmatch(field)
        or NOT_FINITE.fullmatch(field)
        or re.match(r"\(?[+-]?\d*\.\d", field)
    )
