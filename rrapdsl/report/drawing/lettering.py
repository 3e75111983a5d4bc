"""Measure and fit text. Widths are those of DejaVu Sans, which few fonts exceed."""

import unicodedata
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import fontManager, get_font
from matplotlib.ft2font import FT2Font, LoadFlags

from rrapdsl.report.drawing.shapes import TEXT_STYLES
from rrapdsl.report.wording import replace_unprintable

FAMILY = "DejaVu Sans"


def width(text: str, style: str) -> float:
    """Measure the width of a line of text in this style, in pixels."""
    kind = TEXT_STYLES[style]
    return kind.size * sum(
        _character_width(character, kind.bold) for character in replace_unprintable(text)
    )


def wrap(text: str, style: str, room: float, most: int = 3) -> list[str]:
    """Break text into at most `most` lines that fit `room` pixels.

    What is too long loses its middle, as names differ at their ends.
    """
    lines: list[str] = []
    rest = replace_unprintable(text)
    while (end := _characters_that_fit(rest, style, room)) < len(rest):
        if len(lines) == most - 1:
            share = room / 2 if most == 1 else 0
            head = rest[: _characters_that_fit(rest, style, share)] if share else ""
            tail = _characters_that_fit(rest[::-1], style, room - share - width("…", style))
            return [*lines, f"{head}…{rest[-tail:]}"]
        # A space may fall just past the end, as it is dropped.
        breaks = rest.rfind(" ", 0, end + 1), rest.rfind("_", 0, end), rest.rfind("-", 0, end)
        last_break = max(breaks) + 1
        end = last_break if last_break > end / 3 else end
        lines.append(rest[:end].rstrip())
        rest = rest[end:]
    return [*lines, rest]


def families_for(text: str) -> tuple[list[str], str]:
    """Find installed fonts that cover the text, and any characters that none of them has."""
    families = [FAMILY]
    missing = _missing_from(_font(False), set(text))
    for entry in sorted(fontManager.ttflist, key=lambda entry: (entry.name, entry.fname)):
        if not missing:
            break
        if entry.name.startswith("Last Resort") or (entry.style, entry.weight) != ("normal", 400):
            continue
        try:
            left = _missing_from(FT2Font(entry.fname), missing)
        except (OSError, RuntimeError):  # Matplotlib's list of fonts can outlive a font.
            continue
        if left != missing:
            families.append(entry.name)
            missing = left
    return families, "".join(sorted(missing))


def _missing_from(font: FT2Font, characters: set[str]) -> set[str]:
    """Return those of the characters that a font does not have."""
    return {character for character in characters if not font.get_char_index(ord(character))}


def _characters_that_fit(text: str, style: str, room: float) -> int:
    """Count the text's first characters that fit `room` pixels, which is at least one."""
    for count, character in enumerate(text):
        room -= width(character, style)
        if room < 0:
            return max(count, 1)
    return len(text)


def _font(bold: bool) -> FT2Font:
    """Load the regular or bold DejaVu Sans that comes with matplotlib."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return get_font(Path(matplotlib.get_data_path(), "fonts", "ttf", name))


@cache
def _character_width(character: str, bold: bool) -> float:
    """Measure a character's width, as a share of the type's size."""
    font = _font(bold)
    if unicodedata.category(character) == "Mn":
        return 0.0
    if not font.get_char_index(ord(character)):
        return 1.05
    glyph = font.load_char(ord(character), LoadFlags.NO_SCALE)
    return glyph.horiAdvance / font.units_per_EM
