"""§ Say what this file is for."""

import heapq
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Context
from fractions import Fraction
from itertools import pairwise

from rrapdsl.support.diagnostics import Location, closest_name

# § Phrases that many messages share.


_LONGEST = 60
_LISTED = 4
_COMPARED = 100
_JOINERS = "\u200c\u200d"

PIN_AN_OPTION = (
    "to pin an option, remove the other rows; or add a column `pick`, 1 for that option "
    "and 0 for the rest, and a constraint such as `pump.pick == 1`"
)


def code(text: str) -> str:
    """A user's text in backticks: short, and with nothing in it that a terminal would obey."""
    short = text if len(text) <= _LONGEST else text[: _LONGEST - 3] + "..."
    return "`" + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short) + "`"


def printable(text: str) -> str:
    """The text with control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in _JOINERS else " " if c.isspace() else ascii(c)[1:-1]
        for c in text
    )


def listing(names: Sequence[str], last: str = "and") -> str:
    """`a`, `b` and `c`; a long list ends in a count."""
    shown = [code(name) for name in names[:_LISTED]]
    if len(names) > _LISTED:
        shown.append(f"{len(names) - _LISTED:,} more")
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    # Comparing a word closely with thousands of names would take seconds.
    pairs = set(pairwise(f" {word.casefold()} ")) if len(word) <= _LONGEST else set()
    likeliest = heapq.nlargest(
        _COMPARED, known, key=lambda name: len(pairs.intersection(pairwise(f" {name.casefold()} ")))
    )
    close = closest_name(word, likeliest) if pairs else None
    return otherwise if close is None else f"did you mean {code(close)}?"


def fold_name(name: str) -> str:
    """A name without its case, accents and punctuation, to tell when two are nearly the same."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def format_fraction(value: Fraction) -> str:
    """A number with enough digits to show why it is out of range."""
    rounded = Context(prec=20).divide(value.numerator, value.denominator)
    return f"{rounded:g}" if len(str(rounded)) < 20 else repr(float(value))


def relative_location(earlier: Location, here: Location) -> str:
    """Where something else stands, as seen from here."""
    return f"line {earlier.line}" + ("" if earlier.file == here.file else f" of {earlier.file}")


# § A user's text in LaTeX.


_SIGNS = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # After the \\ that ends a row, these would be read as its arguments.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)


def escape_latex(text: str) -> str:
    """For text mode: it prints as it stands. Control characters become spaces."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return re.sub("-(?=-)", "-{}", printable.translate(_SIGNS))
