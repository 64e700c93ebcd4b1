"""The user's text in a picture: in any script that an installed font has, and never read as mathematics."""

import string
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from dcaqmc.log import readable
from dcaqmc.plots.style import STYLE

# A label with mathematics in it is set in a single font, which must therefore have our own letters too.
_OWN = frozenset(string.ascii_letters + string.digits + string.punctuation + "π−")


def literal(text: str) -> str:
    """The text for a label. Letters that no font has are written as their codes, which still tell names apart."""
    text = readable(text)
    if (foreign := _foreign(text)) and not _font_with(text):
        text = "".join(letter.encode("unicode_escape").decode() if letter in foreign else letter for letter in text)
    return text.replace("$", r"\$")


def choose_fonts(figure: Figure) -> None:
    """Give another font to each label whose letters the usual one lacks."""
    for label in figure.findobj(Text):
        text = label.get_text().replace("\n", "")
        if _foreign(text) and (font := _font_with(text)):
            label.get_fontproperties().set_file(font)


def _foreign(text: str) -> set[str]:
    return set(text) - _letters_of(findfont(STYLE["font.serif"][0]))


def _font_with(text: str) -> str | None:
    upright = [font for font in fontManager.ttflist if font.style == "normal" and "Last Resort" not in font.name]
    upright.sort(key=lambda font: (font.weight not in (400, "normal"), "Serif" not in font.name, font.name, font.fname))
    return next((font.fname for font in upright if _letters_of(font.fname) >= _OWN | set(text)), None)


@cache
def _letters_of(font: str) -> frozenset[str]:
    try:
        return frozenset(filter(str.isprintable, map(chr, FT2Font(font).get_charmap())))
    except (OSError, RuntimeError):  # removed or damaged since Matplotlib listed it
        return frozenset()
