"""Measuring and fitting text. Widths are those of DejaVu Sans, which few fonts exceed."""

import re
import unicodedata
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import fontManager, get_font
from matplotlib.ft2font import FT2Font, LoadFlags

from rrapdsl.report.drawing.shapes import TYPES

FAMILY = "DejaVu Sans"

# Control characters, halves of pairs and the marks that reverse the text after them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text.replace("\t", " ").replace("\n", " "))


def width(text: str, style: str) -> float:
    kind = TYPES[style]
    return kind.size * sum(_advance(character, kind.bold) for character in printable(text))


def wrap(text: str, style: str, room: float, most: int = 3) -> list[str]:
    """At most `most` lines. What is too long loses its middle, as names differ at their ends."""
    lines: list[str] = []
    rest = printable(text)
    while (end := _fitting(rest, style, room)) < len(rest):
        if len(lines) == most - 1:
            share = room / 2 if most == 1 else 0
            head = rest[: _fitting(rest, style, share)] if share else ""
            tail = _fitting(rest[::-1], style, room - share - width("…", style))
            return [*lines, f"{head}…{rest[-tail:]}"]
        pause = max(rest.rfind(mark, 0, end + (mark == " ")) for mark in " _-") + 1
        end = pause if pause > end / 3 else end
        lines.append(rest[:end].rstrip())
        rest = rest[end:]
    return [*lines, rest]


def families_for(text: str) -> tuple[list[str], str]:
    """Installed fonts that between them have the text's characters, and those that none has."""
    families = [FAMILY]
    missing = _lacking(_font(False), set(text))
    for entry in sorted(fontManager.ttflist, key=lambda entry: (entry.name, entry.fname)):
        if not missing:
            break
        if entry.name.startswith("Last Resort") or (entry.style, entry.weight) != ("normal", 400):
            continue
        try:
            left = _lacking(FT2Font(entry.fname), missing)
        except (OSError, RuntimeError):  # Matplotlib's list of fonts can outlive a font.
            continue
        if left != missing:
            families.append(entry.name)
            missing = left
    return families, "".join(sorted(missing))


def _lacking(font: FT2Font, characters: set[str]) -> set[str]:
    return {character for character in characters if not font.get_char_index(ord(character))}


def _fitting(text: str, style: str, room: float) -> int:
    """How many characters fit, and never none."""
    for count, character in enumerate(text):
        room -= width(character, style)
        if room < 0:
            return max(count, 1)
    return len(text)


def _font(bold: bool) -> FT2Font:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return get_font(Path(matplotlib.get_data_path(), "fonts", "ttf", name))


@cache
def _advance(character: str, bold: bool) -> float:
    """A character's width, as a share of the type's size."""
    font = _font(bold)
    if unicodedata.category(character) == "Mn":
        return 0.0
    if not font.get_char_index(ord(character)):
        return 1.05
    glyph = font.load_char(ord(character), LoadFlags.NO_SCALE)
    return glyph.horiAdvance / font.units_per_EM
