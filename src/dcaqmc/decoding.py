"""Text files as editors on any system save them."""

import codecs
from pathlib import Path

from dcaqmc.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
UNDECODED = "\ufffd"


def decode(data: bytes) -> str:
    """The text of `data`, with plain line ends.

    A code page cannot be told from its bytes, so what is not Unicode becomes `UNDECODED`: harmless in a
    comment, and refused by the reader anywhere else.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding, errors="replace").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit: int) -> str:
    """The decoded text of a file of at most `limit` bytes."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if data.startswith(b"\x89HDF"):
        raise InputError(f"{path} is a netCDF file, where a text file was expected")
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit} bytes; is it the right file?")
    text = decode(data)
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain text")
    return text
