"""Phrases that many messages share, and the escaping of users' text for a terminal or LaTeX."""

import heapq
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Context
from fractions import Fraction
from itertools import pairwise

from rrapdsl.support.diagnostics import Location, closest_name

_LONGEST_QUOTE = 60
_NAMES_LISTED = 4
_NAMES_COMPARED = 100
_ZERO_WIDTH_JOINERS = "\u200c\u200d"

PIN_AN_OPTION = (
    "to pin an option, remove the other rows; or add a column `pick`, 1 for that option "
    "and 0 for the rest, and a constraint such as `pump.pick == 1`"
)
_LATEX_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    # After the \\ that ends a row, these would be read as its arguments.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)


def code(text: str) -> str:
    """Quote a user's text in backticks, shortened and with control characters escaped."""
    short = text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."
    return "`" + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short) + "`"


def printable(text: str) -> str:
    """Escape the control characters in a text, so that a terminal shows it and obeys nothing."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or c in _ZERO_WIDTH_JOINERS else " " if c.isspace() else ascii(c)[1:-1]
        for c in text
    )


def listing(names: Sequence[str], last: str = "and") -> str:
    """Quote names and join them as "`a`, `b` and `c`". A long list ends in a count of the rest."""
    shown = [code(name) for name in names[:_NAMES_LISTED]]
    if len(names) > _NAMES_LISTED:
        shown.append(f"{len(names) - _NAMES_LISTED:,} more")
    if len(shown) < 2:
        return "".join(shown)
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}"


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """Return the hint "did you mean ...?" if a known name is close to `word`, else `otherwise`."""
    if len(word) > _LONGEST_QUOTE:
        return otherwise
    bigrams = set(pairwise(f" {word.casefold()} "))

    def shared_bigrams(name: str) -> int:
        return len(bigrams.intersection(pairwise(f" {name.casefold()} ")))

    # Comparing a word closely with thousands of names would take seconds.
    close = closest_name(word, heapq.nlargest(_NAMES_COMPARED, known, key=shared_bigrams))
    return otherwise if close is None else f"did you mean {code(close)}?"


def fold_name(name: str) -> str:
    """Strip a name of its case, accents and punctuation, so that near twins compare equal."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def format_fraction(value: Fraction) -> str:
    """Write a fraction as a decimal, with enough digits to show why it is out of range."""
    rounded = Context(prec=20).divide(value.numerator, value.denominator)
    return f"{rounded:g}" if len(str(rounded)) < 20 else repr(float(value))


def relative_location(earlier: Location, here: Location) -> str:
    """Describe `earlier` as "line 3", and name its file if that is not the file of `here`."""
    if earlier.file == here.file:
        return f"line {earlier.line}"
    return f"line {earlier.line} of {earlier.file}"


def escape_latex(text: str) -> str:
    """Escape text for LaTeX's text mode, to print as it is. Control characters become spaces."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return re.sub("-(?=-)", "-{}", printable.translate(_LATEX_ESCAPES))
