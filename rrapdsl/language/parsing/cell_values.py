"""The value in a data file's cell: a number under the file's decimal mark, or a formula."""

import re
import unicodedata
from fractions import Fraction

from rrapdsl.language.formula import constant
from rrapdsl.language.parsing import syntax
from rrapdsl.language.parsing.parser import parse_value
from rrapdsl.language.source import Span
from rrapdsl.support.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.support.wording import code
from rrapdsl.tabular.numerals import DecimalMark, read_numeral
from rrapdsl.tabular.table import Cell, ColumnError
from rrapdsl.tabular.units import MONTHS

_DIFFERENCE = re.compile(r"([0-9]+(?:\.[0-9]+)?) [-–] ([0-9]+(?:\.[0-9]+)?)")
_MONTH = f"({'|'.join(MONTHS)})"
# Most of these are valid arithmetic, and hardly ever meant as such.
_LOOKALIKES = {
    re.compile(r"[0-9]+([-/])[0-9]+\1[0-9]+( [0-9:]+)?"): ("a date", "write a number"),
    re.compile(rf"(?i)[0-9]{{1,2}}[-. ]+{_MONTH}([- ][0-9]+)?|{_MONTH}-[0-9]{{2}}"): (
        "a date",
        "write a number, or a range as `1 .. 4`",
    ),
    re.compile(r"([0-9]+ days?,? )?[0-9]+:[0-9]{2}(:[0-9.]+)?"): (
        "a time",
        "write it as a number, such as 8.5 for 8:30",
    ),
    re.compile(r"(?!1-0[.,])[0-9.,]+[-–][0-9.,]+"): (
        "a range",
        "write a range as `1 .. 4`, and a difference with spaces: `4 - 1`",
    ),
    re.compile(r"[0-9.,]+ ?\* ?10-[0-9]+"): ("a flattened power of ten", "write it as 2.33e-5"),
    re.compile(r"[0-9.,]+ ?(\+/?-|±) ?[0-9.,]+%?"): (
        "a tolerance",
        "write one number, or tri(low, mode, high)",
    ),
    re.compile(r"[nN]/[aA]|[nN]\.[aA]\.?|[-–—?]+"): (
        "a missing value",
        "write a number, or nothing for the default",
    ),
    re.compile(r"\([0-9.]+, ?[0-9.]+, ?[0-9.]+\)"): (
        "a fuzzy number",
        "write tri(low, mode, high)",
    ),
    re.compile(r"\([0-9.,]+\)"): ("an accountant's negative number", "write it with its sign"),
}
_NUMBER_IN_FORMULA = re.compile(r"(?<![\w,])(?<!(?<!\.)\.)[0-9]+[.,][0-9]+(?:[eE][-+]?[0-9]+)?")
_PLAIN_TRI = re.compile(r"tri ?\([^,;]*,[^,;]*,[^,;]*\)")
_COMMA_IN_DIGITS = re.compile(r"[0-9],[0-9]")
_AMOUNT = r"[-+]?[0-9][0-9.,'’ ]*"
_WITH_UNIT = re.compile(rf"[A-Z]{{3}} {_AMOUNT}|{_AMOUNT} [^\W\d_]+")


class UnitError(ColumnError):
    """A number has a currency sign or a unit beside it that cannot be left out."""


def refuse_lookalike(at: Span) -> None:
    text = at.written
    for pattern, (likeness, hint) in _LOOKALIKES.items():
        if pattern.fullmatch(text):
            raise at.refusal(f"{code(text)} looks like {likeness}", hint)
    ends = _DIFFERENCE.fullmatch(text.replace(",", "."))
    if ends and float(ends[1]) < float(ends[2]):
        hint = "write a range as `1 .. 4`, and a negative number with its sign"
        raise at.refusal(f"{code(text)} looks like a range", hint)


def cell_value(
    cell: Cell, column: str, mark: DecimalMark, column_mark: DecimalMark
) -> syntax.Value:
    at = Span.whole(cell.text, cell.location)
    number = read_numeral(cell.text, "." if cell.stored else mark, cell.location, column_mark)
    if number is not None:
        return syntax.Numeral(at, constant(Fraction(number)))
    refuse_lookalike(at)
    try:
        if "#" in cell.text:
            raise at.refusal("`#` has no meaning in a cell", "write a number")
        return parse_value(Span.whole(_with_points(cell, mark), cell.location))
    except ModelError as error:
        _refuse_unit(cell)
        cause = error.errors[0]
        message = f"{code(cell.text)} in the column {code(column)} cannot be read: {cause.message}"
        raise refusal(message, cause.hint, cell.location) from None


def _refuse_unit(cell: Cell) -> None:
    """In a cell that cannot be read, this is the cause, whatever its digits look like."""
    if any(unicodedata.category(character) == "Sc" for character in cell.text):
        message, hint = "has a currency sign", "write the number alone"
    elif _WITH_UNIT.fullmatch(cell.text):
        message, hint = "has a word beside the number", "leave out units; to multiply, write `*`"
    else:
        return
    raise UnitError(Diagnostic(f"{code(cell.text)} {message}", hint, cell.location))


def _with_points(cell: Cell, mark: DecimalMark) -> str:
    """A formula or range with decimal points: `tri(6,5; 7; 7,5)` is `tri(6.5, 7, 7.5)`."""
    text = cell.text
    if text.startswith("{") and ";" not in text:
        if _COMMA_IN_DIGITS.search(text) and (mark == "," or ", " in text):
            hint = "put a space after each comma; with decimal commas, part the values by `;`"
            raise refusal("a comma may part two values or belong to a number", hint)
        return text
    commas_part = mark == "." and "(" in text and ";" not in text
    if commas_part or _PLAIN_TRI.fullmatch(text):
        return text

    def plain(match: re.Match[str]) -> str:
        return str(read_numeral(match[0], mark, cell.location))

    return _NUMBER_IN_FORMULA.sub(plain, text).replace(";", ",")
