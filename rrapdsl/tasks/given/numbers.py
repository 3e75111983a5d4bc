"""Read numbers and lists as people type them, with the rounding that their digits leave open."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real

from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.wording import code
from rrapdsl.tabular.numerals import MINUS_SIGNS, DecimalMark, read_numeral
from rrapdsl.tasks.formatting import BLANK, WIDE, to_decimal

ListArgument = str | Iterable[object]
"""A list as text, or its values."""

_MIN_DECIMALS = 4
_SHORTFALL = re.compile(r"(.*[0-9]) ?([-+]) ?([0-9.]+[eE]-[0-9]+)")
_DECIMAL_COMMA = re.compile(r"(?:^|[\s;])0,[0-9]")


@dataclass(frozen=True)
class RoundedNumber:
    """A typed number, which stands for anything within `unit` of `value`. 0 makes it exact."""

    text: str
    value: Decimal
    unit: Decimal

    @property
    def low(self) -> Decimal:
        return WIDE.subtract(self.value, self.unit)

    @property
    def high(self) -> Decimal:
        return WIDE.add(self.value, self.unit)


def read_figure(given: object, at: Location, mark: DecimalMark = ".") -> RoundedNumber:
    """Read a typed number with its rounding, which is one unit of its last decimal.

    One written as `1 - 2.5e-20` has the rounding of its second part.
    """
    text = " ".join(str(given).translate(MINUS_SIGNS).split())
    whole, sign, part = Decimal(0), "+", text
    if parts := _SHORTFALL.fullmatch(text):
        whole, sign, part = _read_decimal(parts[1], text, at, mark), parts[2], parts[3]
    value = _read_decimal(part, text, at, mark)
    unit = Decimal((0, (1,), int(value.as_tuple().exponent)))
    return RoundedNumber(text, WIDE.add(whole, value.copy_negate() if sign == "-" else value), unit)


def exact_figure(value: object, what: str, at: Location) -> RoundedNumber:
    """Take a number from JSON or from a program as exact, or refuse it if it is not finite."""
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) < math.inf:
        raise refusal(f"{what} is {code(str(value))}, not a number", "give a finite number", at)
    return RoundedNumber(str(value), to_decimal(float(value)), Decimal(0))


def read_whole(given: object, at: Location) -> int:
    """Read a typed whole number, or refuse it."""
    value = read_figure(given, at).value
    if value != value.to_integral_value():
        raise refusal(f"{code(str(given))} is not a whole number", "units come whole", at)
    return int(value)


def share_decimals(figures: Sequence[RoundedNumber | None]) -> list[RoundedNumber | None]:
    """Treat all the typed reliabilities in a list as precise to the decimals of the longest.

    Published tables drop trailing zeros. A number with an exponent does not set the precision.
    """
    finest = Decimal(1).scaleb(-_MIN_DECIMALS)
    unit = min([finest, *(each.unit for each in figures if each and "e" not in each.text.lower())])
    return [each and replace(each, unit=min(each.unit, unit)) for each in figures]


def split_list(given: ListArgument, fractions: bool = False) -> list[str | None]:
    """Split a typed list into its entries, with None for a blank.

    A list of `fractions` may have decimal commas.
    """
    if isinstance(given, str):
        text = given.strip().strip("()[]{}").strip()
        commas = fractions and "." not in text and _DECIMAL_COMMA.search(text)
        entries = re.split(r",?[\s;]+" if commas else r"\s*[,;]\s*|\s+", text.rstrip(",;"))
        entries = [entry.replace(",", ".") for entry in entries]
    else:
        values = given if isinstance(given, Iterable) else [given]
        entries = ["" if value is None else str(value) for value in values]
    return [None if entry in ("", BLANK) else entry for entry in entries]


def _read_decimal(part: str, text: str, at: Location, mark: DecimalMark) -> Decimal:
    """Read one part of a typed number, or refuse the whole `text`."""
    value = read_numeral(part, mark, at)
    if value is None:
        raise refusal(f"{code(text)} is not a number", "write a number such as 0.95 or 3", at)
    return value
