"""Numbers as people type them: exact literals, decimal commas, digit groups and percentages."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.wording import code

DecimalMark = Literal[".", ",", "?"]
"""A file's decimal mark; `?` when its cells do not settle it."""

MINUS_SIGNS = str.maketrans("−–‐‑", "----")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_NUMERAL = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9][0-9.,'’ ]*?)(?P<exponent>[eE][-+]?[0-9]+)?"
    r"(?P<percent> ?%)?"
)
# Digits such as `1234.5`, such as `1,234.5`, and such as `1,234`, which could be either.
_UNGROUPED = re.compile(r"[0-9]*+(?P<mark>[.,]?)[0-9]*")
_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}(?P<group>[.,'’ ])[0-9]{3}(?:(?P=group)[0-9]{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])[0-9]+)?"
)
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
OTHER_MARK: dict[str, DecimalMark] = {",": ".", ".": ","}


class ColumnError(ModelError):
    """An error that tends to spoil a whole column, and is reported once for it."""


class AmbiguousError(ColumnError):
    """A number's only mark may be for decimals or for thousands."""


def exact_decimal(text: str, location: Location | None = None) -> Decimal:
    """Read a plain literal exactly. Refuse one that is too long, or that no double can hold."""
    if len(text) > limits.NUMBER_CHARACTERS:
        message = f"this number passes the limit of {limits.NUMBER_CHARACTERS} characters"
        raise refusal(message, "write it with fewer digits", location)
    rounded = float(text)
    digits = text.lower().partition("e")[0]
    if math.isinf(rounded) or (rounded == 0 and digits.strip("+-0.")):
        message = f"{code(text)} is too {'large' if rounded else 'small'} for a double"
        raise refusal(message, "keep numbers between 1e-308 and 1e308 in size", location)
    return Decimal(text if rounded else digits)


def read_numeral(
    text: str, mark: DecimalMark, location: Location, column_mark: DecimalMark = "?"
) -> Decimal | None:
    """Read a number such as `1.200,50` or `95%` as a `Decimal`, or return None for other text.

    `mark` is the file's decimal separator, and `column_mark` that of the number's column, or `?` if
    unknown. Raise `AmbiguousError` for a number like `1,234` that neither settles.
    """
    match = _match_numeral(text)
    if match is None:
        return None
    digits, exponent = match["digits"], match["exponent"] or ""
    unclear = None if exponent or match["percent"] else _AMBIGUOUS.fullmatch(digits)
    if unclear and unclear[1] != mark and column_mark != "?":
        digits = digits if unclear[1] == column_mark else digits.replace(unclear[1], "")
    elif unclear and unclear[1] != mark:
        decimal = digits.replace(",", ".")
        whole = digits.replace(unclear[1], "")
        message = f"{code(text)} is ambiguous: `{unclear[1]}` may mark decimals or thousands"
        raise AmbiguousError(Diagnostic(message, f"write {whole} or {decimal}0", location))
    shape = _match_digits(digits)
    if shape is None:
        return None
    plain = digits.replace(shape.groupdict().get("group", " "), "").replace(",", ".")
    sign, figures, power = exact_decimal(match["sign"] + plain + exponent, location).as_tuple()
    return Decimal((sign, figures, int(power) - (2 if match["percent"] else 0)))


def decimal_mark(texts: Iterable[str], usual: DecimalMark) -> DecimalMark:
    """Return the decimal mark that these texts' numbers show: `usual` if none, `?` if both."""
    seen = set()
    for text in texts:
        if "," not in text and "." not in text:
            continue
        for part in text.split(".."):
            match = _match_numeral(part.strip())
            if match and (match["exponent"] or not _AMBIGUOUS.fullmatch(match["digits"])):
                shape = _match_digits(match["digits"])
                seen.add(shape["mark"] if shape else None)
    if "," in seen:
        return "?" if "." in seen else ","
    return "." if "." in seen else usual


def proven_mark(texts: Iterable[str]) -> DecimalMark:
    """Return the decimal separator, `.` or `,`, that these numbers must be using, or else `?`.

    `0,5` proves a comma and `1,200,000` a point, but `1,234` proves neither.
    """
    seen = set()
    for text in texts:
        match = _match_numeral(text) if "," in text or "." in text else None
        digits = match["digits"] if match else ""
        shape = _match_digits(digits)
        if shape and not _AMBIGUOUS.fullmatch(digits):
            seen.add(shape["mark"] or OTHER_MARK.get(shape.groupdict().get("group", "")))
    seen.discard(None)
    if seen == {"."}:
        return "."
    return "," if seen == {","} else "?"


def thousands_mark(texts: Sequence[str]) -> str | None:
    """Return the mark that one of these numbers has between digit groups, unless others differ."""
    mark = OTHER_MARK.get(proven_mark(texts))
    matches = (_match_numeral(text) for text in texts if mark and mark in text)
    groups = (x["digits"] for x in matches if x and not _AMBIGUOUS.fullmatch(x["digits"]))
    return mark if any(map(_GROUPED.fullmatch, groups)) else None


def is_numeral(text: str) -> bool:
    """Say whether a text looks like a number, with any marks, exponent or percent sign."""
    return _match_numeral(text) is not None


def ambiguous_mark(text: str) -> str | None:
    """Return the mark in a number such as `1,234`, which may be for decimals or for thousands."""
    match = _AMBIGUOUS.fullmatch(text.lstrip("+- "))
    return match[1] if match else None


def _match_numeral(text: str) -> re.Match[str] | None:
    """Split a number into its `sign`, `digits`, `exponent` and `percent` sign, if it is one."""
    return _NUMERAL.fullmatch(text if text.isascii() else text.translate(MINUS_SIGNS))


def _match_digits(digits: str) -> re.Match[str] | None:
    """Match well-formed digits, capturing their decimal `mark` and any `group` separator."""
    return _UNGROUPED.fullmatch(digits) or _GROUPED.fullmatch(digits)
