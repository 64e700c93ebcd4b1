"""What each column is for, from `--columns` or from the names above the table."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from dcaqmc.errors import InputError
from dcaqmc.maxent.reading.rows import Sheet

AXES = ("tau", "frequency", "n", "slice", "open_slice")
PARTS = ("value", "error", "im", "im_error")
ROLES = (*AXES, *PARTS, "block", "bin", "weight", "skip")
_SYNONYMS = {"re": "value", "re_error": "error", "omega_n": "frequency", "nu_n": "frequency", "-": "skip"}

# The `index` columns count rows or blocks, which the numbers tell.
_WORDS = {
    "tau": r"tau|τ|t|time|(imaginary|imag|im)(time|tau)",
    "frequency": r"i?(w|omega|ω|nu|ν|v)[nm]?|(matsubara)?freq(uency)?|matsubara",
    "bin": r"bin|sample",
    "index": r"[ijlmns]|ind(ex)?|idx|row|slice|itau|spin|orb(ital)?|band|flavou?r|site|block|[kq][xyz]?",
}
_ERROR = re.compile(r"errors?|errs?|stderr|std(dev)?|sdev|uncertainty|^(delta|δ|d)(?=g|chi|χ|re|im|sigma|σ)")
_PART = re.compile(r"^(real|re|imaginary|imag|im)(part)?|(real|re|imaginary|imag|im)(part)?$")
_FUNCTION = re.compile(r"g|chi|χ|susc|sigma|σ|self|val|(mean|av|data)(?!.*sign)|$")
_KINDS = {"green": "g(?!amma)", "boson": "chi|χ|susc", "self-energy": "sigma|σ|self"}


class Column(NamedTuple):
    """`role` is one of ROLES, `index`, or empty if it is not known. `function` is the name of what it belongs to."""

    role: str = ""
    name: str = ""
    function: str = ""

    @property
    def kind(self) -> str | None:
        return next((kind for kind, start in _KINDS.items() if re.match(start, self.function)), None)


def given_columns(text: str, sheet: Sheet) -> list[Column]:
    roles = [_SYNONYMS.get(word, word) for word in re.split(r"\s*,\s*|\s+", text.strip().lower())]
    if unknown := [role for role in roles if role not in ROLES]:
        raise InputError(f"--columns has no {unknown[0]!r}. It takes {', '.join(ROLES)}, and re and re_error.")
    if len(roles) != (width := sheet.numbers.shape[1]):
        raise InputError(f"--columns names {len(roles)} columns, and {sheet.source} has {width}. Use skip for others.")
    if wrong := [place for place in sheet.words if roles[place] not in ("block", "bin", "skip")]:
        raise InputError(f"column {wrong[0] + 1} of {sheet.source} holds words, so it can only be block, bin or skip.")
    if sum(role in AXES for role in roles) != 1:
        raise InputError(f"--columns must name exactly one of {', '.join(AXES)}.")
    return [Column(role) for role in _with_errors_paired(roles)]


def named_columns(sheet: Sheet) -> list[Column]:
    """Return the columns by the last title that has a name for each, if enough of the names mean something."""
    width = sheet.numbers.shape[1]
    for title in reversed(sheet.titles):
        if columns := next(filter(None, (_columns(names, sheet) for names in _splittings(title))), None):
            columns = _with_sigma_as_error(columns, sheet)
            if 2 * sum(bool(column.role) for column in columns) >= width and "=" not in title:
                roles = _with_errors_paired([column.role for column in columns])
                return [column._replace(role=role) for column, role in zip(columns, roles, strict=True)]
    return unnamed_columns(sheet)


def unnamed_columns(sheet: Sheet) -> list[Column]:
    """Return columns whose roles are yet to be found. Words can only be an index."""
    return [Column("index" if place in sheet.words else "") for place in range(sheet.numbers.shape[1])]


def _columns(names: list[str], sheet: Sheet) -> list[Column] | None:
    """Return None unless there is a name for each column, or one for both parts of each complex number."""
    width = sheet.numbers.shape[1]
    if len(names) not in (width, width - len(sheet.imaginary_parts)):
        return None
    columns = [_column(name) for name in names]
    for place in sorted(sheet.imaginary_parts) if len(names) < width else ():
        real = columns[place - 1]
        role = {"value": "im", "error": "im_error"}.get(real.role, "")
        columns.insert(place, real._replace(role=role))
    for place in sheet.words:
        columns[place] = Column("bin" if columns[place].role == "bin" else "index", columns[place].name)
    return columns


def _splittings(title: str) -> list[list[str]]:
    """The ways to cut a line into names: at marks, at wide gaps, at blanks, and at those that follow no Re or Im."""
    title = unicodedata.normalize("NFKC", title).lstrip("#!%@&/ \t\ufeff").replace('"', "").replace("'", "")
    title = re.sub(r"(?i)^columns?\s*:|(?<!\S)(\[\d+\]|\(\d+\)|\d+[:.)])\s*", "", title)
    title = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", lambda inside: re.sub(r"[\s,;]", "", inside[0]), title).strip()
    joined = re.sub(r"(?i)(?<!\S)(re|im|real|imag)\s+(?=\S)", r"\1_", title)
    cuts = [(r"\s*[,;\t|]\s*", title), (r"\s{2,}", title), (r"[\s,;]+", title), (r"[\s,;]+", joined)]
    return [re.split(cut, text.rstrip(",; ")) for cut, text in cuts]


def _column(name: str) -> Column:
    word = re.sub(r"[\W_]", "", re.sub(r"[(\[](i?\\?(w|omega|ω|nu|ν|v)_?[nm]?|\\?tau|τ|t)[)\]]", "", name.lower()))
    if role := next((role for role, pattern in _WORDS.items() if re.fullmatch(pattern, word)), None):
        return Column(role, name)
    word, errors = _ERROR.subn("", word)
    part = _PART.search(word)
    function = _PART.sub("", word, count=1)
    if not (errors or part or (function and _FUNCTION.match(function))):
        return Column("", name)
    return Column(PARTS[2 * bool(part and part[0].startswith("im")) + bool(errors)], name, function)


def _with_sigma_as_error(columns: list[Column], sheet: Sheet) -> list[Column]:
    """Beside another function, a sigma that is small and nowhere negative is its error, and no self-energy."""
    sigmas = [place for place, each in enumerate(columns) if re.match("sigma|σ", each.function)]
    others = [place for place, each in enumerate(columns) if each.role in PARTS and place not in sigmas]
    if not (sigmas and others) or any("error" in column.role for column in columns):
        return columns
    sizes = sheet.numbers[:, sigmas]
    if sizes.min() < 0 or sizes.max() > 0.1 * np.abs(sheet.numbers[:, others]).max():
        return columns
    errors = {"value": "error", "im": "im_error"}
    return [Column(errors[each.role], each.name) if at in sigmas else each for at, each in enumerate(columns)]


def _with_errors_paired(roles: list[str]) -> list[str]:
    """Where a plain `error` stands for both parts in turn, every second one is that of the imaginary part."""
    errors = [place for place, role in enumerate(roles) if role == "error"]
    if "im_error" in roles or not len(errors) == 2 * roles.count("im") == 2 * roles.count("value") > 0:
        return roles
    later = errors[::2] if roles.index("im") < min(roles.index("value"), errors[0]) else errors[1::2]
    return ["im_error" if place in later else role for place, role in enumerate(roles)]
