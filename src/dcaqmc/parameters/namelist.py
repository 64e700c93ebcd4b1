"""The syntax of Fortran namelists. What the keys mean is left to `settings`."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from dcaqmc.decoding import UNDECODED
from dcaqmc.errors import InputError

MAX_VALUES = 1000

_QUOTES = {"'": "'", '"': '"', "\u2018": "\u2019", "\u2019": "\u2019", "\u201c": "\u201d", "\u201d": "\u201d"}
_SPACE = r"\s\u200b\ufeff"
_BLANK = re.compile(rf"(?:[{_SPACE}]|[!#][^\n]*)*+")
_GROUP = re.compile(r"[&$]([A-Za-z]\w*)")
_END = re.compile(r"/|[&$]end\b|[&$](?!\w)", re.IGNORECASE)
_NAME = re.compile(rf"([^\W\d][\w%'-]{{0,63}})[ \t]*(?:\(([^()\n]{{0,63}})\))?[{_SPACE}]*=")
_REPEAT = re.compile(r"([0-9]+)\*")
_WORD = re.compile(rf"[^{_SPACE},/!#=&$]+")
_BYTES = re.compile(r"b'((?:[^'\\\n]|\\x[0-9a-fA-F]{2})*+)'")
_GLUED_COMMENT = re.compile(r"#[^\s#]\S*|#(?=\n)|!\S*\.nc\b")
_LOST_GROUP = re.compile(r"\W*([A-Za-z]+)[\s,]+(\w+)\s*(?:\([^()]*\)\s*)?=")
_LINE = re.compile(r"[^\n!#]*")
_SECTION = re.compile(r"\s*\+?([0-9]{1,9})?\s*(?:(:)\s*([0-9]{1,9})?\s*(?::\s*(-?[0-9]{1,9}))?)?\s*")


class LineError(InputError):
    """A mistake on a known line of the input."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


@dataclass(frozen=True)
class Token:
    """One value as typed. `glued` says that only a comma, with no blank, parts it from the one before.

    `escaped` marks the form b'…', and `tail` is a comment so close behind a bare word that it may be part of it.
    """

    text: str
    quoted: bool = False
    glued: bool = False
    repeated: bool = False
    escaped: bool = False
    tail: str = ""


@dataclass
class Assignment:
    """`name = values`, by their position from 1 in the array; null values leave gaps."""

    name: str
    line: int
    subscripted: bool
    values: dict[int, Token]


@dataclass
class Group:
    name: str
    line: int
    assignments: list[Assignment] = field(default_factory=list)


def parse(text: str, names: Collection[str] = ()) -> list[Group]:
    """The groups in `text`. Prose may stand outside them, but nothing that looks like a setting.

    `names` are those of the groups that may occur, so that one that has lost its & is not taken for a title.
    """
    parser = _Parser(text)
    groups = parser.groups()
    missing = set(names) - {group.name for group in groups}
    for line, title in parser.titles:
        if (lost := _LOST_GROUP.match(title[:1000])) and lost[1].lower() in missing:
            raise _outside(line, title)
    return groups


def _outside(line: int, text: str) -> LineError:
    return LineError(
        line,
        f"{text[:40]!r} is outside any group and would be ignored. Begin a group with &name and end it with /, "
        "or put ! before a comment",
    )


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        self.line = 1
        self.titles: list[tuple[int, str]] = []  # the lines above the first group that have an =

    def groups(self) -> list[Group]:
        groups: list[Group] = []
        closed_on = 0
        while self._skip_blanks():
            line = self.line
            if not self._at(_END) and (start := self._take(_GROUP)):
                groups.append(self._group(Group(start[1].lower(), line)))
                closed_on = self.line
            else:
                self._prose(groups, after_end=line == closed_on)
        return groups

    def _at(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.position)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := self._at(pattern):
            self.position = match.end()
            self.line += match[0].count("\n")
        return match

    def _skip_blanks(self) -> bool:
        self._take(_BLANK)
        return self.position < len(self.text)

    def _prose(self, groups: list[Group], after_end: bool) -> None:
        line, is_setting = self.line, self._at(_NAME)
        match = self._take(_LINE)
        text = match[0].strip() if match else ""
        if groups:
            is_setting = is_setting or re.search(r"=|^[-+.,]*[0-9][0-9.,\sdDeE+-]*/?$", text)
        else:  # a title may mention U = 4, but the end of a group gives away one that has lost its &
            self.titles += [(line, text)] * ("=" in text)
            if self.titles and re.search(r"(^|=.*|^[-+.,0-9\s]+)(/|[&$](end)?)$", text[-1000:], re.IGNORECASE):
                raise _outside(*self.titles[-1])
            is_setting = is_setting or re.fullmatch("/", text)
        if after_end and not re.fullmatch(r"[,/]|[&$]end", text, re.IGNORECASE):
            raise LineError(
                line,
                f"{text[:40]!r} follows the / that ends &{groups[-1].name}. Write a fraction as a decimal "
                "number, a path in quotes, and a comment after !",
            )
        if is_setting or re.search(r"[&$]\s*[A-Za-z]\w*\s+\w+\s*=", text[:1000]):
            raise _outside(line, text)

    def _group(self, group: Group) -> Group:
        while self._skip_blanks():
            if self._take(_END):
                return group
            if self._at(_GROUP):
                raise LineError(self.line, f"&{group.name} (line {group.line}) is still open here; end it with a /")
            line = self.line
            if name := self._take(_NAME):
                group.assignments.append(self._assignment(name[1], name[2], line))
            elif self.text[self.position] == ",":
                self.position += 1
            else:
                found = self.text[self.position :].partition("\n")[0][:40]
                raise LineError(line, f"cannot read {found!r}; write each setting as key = value")
        raise LineError(group.line, f"&{group.name} is never closed; end it with a /")

    def _assignment(self, name: str, subscript: str | None, line: int) -> Assignment:
        positions = _positions(name, subscript, line)
        tokens = self._values(name, line)
        if len(tokens) > len(positions):
            raise LineError(line, f"{name} has {len(tokens)} values for {len(positions)} places; drop the rest")
        values = {place: token for place, token in zip(positions, tokens, strict=False) if token}
        return Assignment(name, line, subscript is not None, values)

    def _values(self, name: str, line: int) -> list[Token | None]:
        tokens: list[Token | None] = []
        awaited, last_end = True, -2
        while self._skip_blanks() and not (self._at(_END) or self._at(_GROUP) or self._at(_NAME)):
            if self.text[self.position] == ",":
                self.position += 1
                tokens += [None] * awaited
                awaited = True
            else:
                glued = self.position == last_end + 1 and self.text[last_end] == ","
                repeat = self._take(_REPEAT)
                count = int(repeat[1].lstrip("0")[:9] or 0) if repeat else 1
                if not 1 <= count <= MAX_VALUES:
                    raise LineError(line, f"the repeat count of {name} must lie between 1 and {MAX_VALUES}")
                tokens += [self._value(name, glued, repeated=bool(repeat))] * count
                awaited, last_end = False, self.position
            if len(tokens) > MAX_VALUES:
                raise LineError(line, f"{name} has more than the limit of {MAX_VALUES} values")
        while tokens and tokens[-1] is None:
            tokens.pop()
        return tokens

    def _value(self, name: str, glued: bool, repeated: bool) -> Token | None:
        if closing := _QUOTES.get(self.text[self.position : self.position + 1]):
            line = self.line
            string = self._take(re.compile(f".((?:[^{closing}]|{closing}{closing})*+){closing}"))
            if not string or ("\n" in string[1] and re.search(r"\n\s*(?:/\s*\n|[&$]\w|\w+\s*=)", string[1])):
                raise LineError(line, f"the quote in the value of {name} is not closed; add the {closing}")
            return Token(string[1].replace(closing * 2, closing).replace("\n", "").rstrip(" "), quoted=True)
        if string := self._take(_BYTES):
            data = string[1].encode(errors="replace").decode("unicode_escape").encode("latin-1")
            return Token(data.decode(errors="surrogateescape"), quoted=True, escaped=UNDECODED not in string[1])
        if word := self._take(_WORD):
            tail = self._at(_GLUED_COMMENT)
            return Token(word[0], glued=glued, repeated=repeated, tail=tail[0] if tail else "")
        if repeated:
            return None
        raise LineError(self.line, f"stray {self.text[self.position]!r} after {name}; write key = value")


def _positions(name: str, subscript: str | None, line: int) -> range:
    """The array elements that `name(first:last:step)` fills; as in gfortran, `name(i)` runs on from i."""
    match = _SECTION.fullmatch(":" if subscript is None else subscript)
    if match and (match[1] or match[2]):
        first, last, step = int(match[1] or 1), int(match[3] or MAX_VALUES), int(match[4] or 1)
        if step and min(first, last) >= 1 and max(first, last) <= MAX_VALUES:
            return range(first, last + (1 if step > 0 else -1), step)
    raise LineError(line, f"cannot read the subscript of {name}({subscript}); elements count from 1")
