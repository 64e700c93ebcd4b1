"""From the text of a value to a number, logical or string, and back."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from dcaqmc.decoding import UNDECODED
from dcaqmc.parameters.namelist import Token

_MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-"))
# Fortran may leave out the exponent's letter (1.0-100). Without a point, 4-1 is more likely arithmetic.
_NUMBER = re.compile(r"([+-]?(?:[0-9]{1,99}\.?[0-9]{0,99}|\.[0-9]{1,99}))(?:([edq]?)([+-]?[0-9]{1,4}))?", re.IGNORECASE)
_CLOCK = re.compile(r"(?:([0-9]{1,4})-)?([0-9]{1,6}):([0-5]?[0-9]):([0-5]?[0-9])")


class BadValue(ValueError):
    """Completes the sentence "key = value ..."."""


def _decimal(token: Token) -> Decimal:
    if token.quoted:
        raise BadValue("is in quotes, but a number is needed; remove them")
    match = _NUMBER.fullmatch(token.text.translate(_MINUS_SIGNS))
    if not match or (match[3] and not match[2] and not ("." in match[1] and match[3][0] in "+-")):
        letter = " (it has a letter where a digit may be meant)" * bool(re.search("[0-9.][oOl]", token.text))
        raise BadValue(f"is not a finite number{letter}; write one such as 4, 0.25 or 1e-3")
    return Decimal(f"{match[1]}e{match[3] or 0}")


def _real(token: Token) -> float:
    value = float(_decimal(token))
    if not math.isfinite(value):
        raise BadValue("is too large a number")
    return value + 0.0


def _integer(token: Token) -> int:
    value = _decimal(token)
    if value != value.to_integral_value() or abs(value) > 1e30:
        raise BadValue("is not a whole number of a sensible size; write one such as 200 or 2e2")
    if re.fullmatch(r"[1-9][0-9]{0,2}\.000", token.text):
        raise BadValue("may hold a thousands separator; write the digits alone")
    return int(value)


def _logical(token: Token) -> bool:
    word = token.text.lower().strip(".")
    if token.quoted or word not in ("t", "true", "f", "false"):
        raise BadValue("is not a logical; write .true. or .false.")
    return word[0] == "t"


def _string(token: Token) -> str:
    if token.escaped and token.text and "\0" not in token.text:
        return token.text
    if UNDECODED in token.text:
        raise BadValue("has a letter in an unknown encoding; save the file as UTF-8")
    if not token.text or not _is_plain(token.text):
        raise BadValue("is empty or has a control character; give some text, or remove the key")
    if not token.quoted and re.search("['\";]", token.text):
        raise BadValue("has a stray quote or semicolon; put the whole text in quotes")
    return token.text


def _is_plain(text: str) -> bool:
    return UNDECODED not in text and text.replace("\xa0", " ").isprintable()


def _quoted(text: str) -> str:
    """A file's name may hold any bytes. Those that text cannot show take the form b'M\\xfcller'."""
    if _is_plain(text):
        return "'" + text.replace("'", "''") + "'"
    data = text.encode(errors="surrogateescape")
    return "b'" + re.sub(rb"[^ -~]|['\\]", lambda byte: b"\\x%02x" % ord(byte[0]), data).decode() + "'"


def _seconds(token: Token) -> float:
    if clock := _CLOCK.fullmatch(token.text):
        return sum(int(part or 0) * unit for part, unit in zip(clock.groups(), (86400.0, 3600, 60, 1), strict=True))
    try:
        return _real(Token(token.text))
    except BadValue:
        raise BadValue("is not a time; give seconds, 'HH:MM:SS' or 'D-HH:MM:SS'") from None


@dataclass(frozen=True)
class Kind:
    """A type of value."""

    name: str
    read: Callable[[Token], Any]
    write: Callable[[Any], str]


REAL = Kind("real", _real, lambda value: repr(float(value)))
INTEGER = Kind("integer", _integer, str)
LOGICAL = Kind("logical", _logical, lambda value: ".true." if value else ".false.")
STRING = Kind("string", _string, _quoted)
TIME = Kind("time", _seconds, REAL.write)
