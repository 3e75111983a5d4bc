"""Parses tables: the value in a data file's cell, and the rows of `components { ... }`."""

import re
import unicodedata
from collections.abc import Sequence
from fractions import Fraction

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import combine, constant
from rrapdsl.language.parsing.builder import (
    COMMA_IN_NUMBER,
    checked_name,
    make_setting,
    name_of,
    numeral,
)
from rrapdsl.language.parsing.parser import parse_cell, parse_value
from rrapdsl.language.parsing.tokens import Token
from rrapdsl.language.source import Span
from rrapdsl.support.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.support.wording import code, suggestion
from rrapdsl.tabular.numerals import MONTHS, ColumnError, DecimalMark, read_numeral
from rrapdsl.tabular.table import Cell, clean_text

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
_AMOUNT = r"[-+]?[0-9][0-9.,'’ ]*"
_WITH_UNIT = re.compile(rf"[A-Z]{{3}} {_AMOUNT}|{_AMOUNT} [^\W\d_]+")
# What a line under a table's header is drawn with, as in Markdown.
_RULER_SIGNS = {"--", "-", ":", "|", "+", "—"}

# The tokens between two pipes, and the nearest token, to point at if there are none.
_Cell = tuple[list[Token], Span]


class UnitError(ColumnError):
    """The error for a number with a currency sign or a unit that cannot be left out."""


def _refuse_lookalike(at: Span) -> None:
    """Raise if a cell looks like a date, a range or the like, and not like arithmetic."""
    text = at.written
    for pattern, (likeness, hint) in _LOOKALIKES.items():
        if pattern.fullmatch(text):
            raise at.refusal(f"{code(text)} looks like {likeness}", hint)
    ends = _DIFFERENCE.fullmatch(text.replace(",", "."))
    if ends and float(ends[1]) < float(ends[2]):
        hint = "write a range as `1 .. 4`, and a negative number with its sign"
        raise at.refusal(f"{code(text)} looks like a range", hint)


def parse_data_cell(
    cell: Cell, column: str, mark: DecimalMark, column_mark: DecimalMark
) -> syntax.Value:
    """Parse a data file's cell as a number or a formula.

    `mark` is the file's decimal mark, and `column_mark` the one that this column shows.
    """
    at = Span.whole(cell.text, cell.location)
    number = read_numeral(cell.text, "." if cell.stored else mark, cell.location, column_mark)
    if number is not None:
        return syntax.Numeral(at, constant(Fraction(number)))
    _refuse_lookalike(at)
    try:
        if "#" in cell.text:
            raise at.refusal("`#` has no meaning in a cell", "write a number")
        return parse_value(Span.whole(_with_decimal_points(cell, mark), cell.location))
    except ModelError as error:
        _refuse_unit(cell)
        cause = error.errors[0]
        message = f"{code(cell.text)} in the column {code(column)} cannot be read: {cause.message}"
        raise refusal(message, cause.hint, cell.location) from None


def _refuse_unit(cell: Cell) -> None:
    """Raise `UnitError` if an unreadable cell has a currency sign or a word beside its number."""
    if any(unicodedata.category(character) == "Sc" for character in cell.text):
        message, hint = "has a currency sign", "write the number alone"
    elif _WITH_UNIT.fullmatch(cell.text):
        message, hint = "has a word beside the number", "leave out units; to multiply, write `*`"
    else:
        return
    raise UnitError(Diagnostic(f"{code(cell.text)} {message}", hint, cell.location))


def _with_decimal_points(cell: Cell, mark: DecimalMark) -> str:
    """Rewrite a cell's formula with decimal points: `tri(6,5; 7; 8)` as `tri(6.5, 7, 8)`."""
    text = cell.text
    if text.startswith("{") and ";" not in text:
        if COMMA_IN_NUMBER.search(text) and (mark == "," or ", " in text):
            hint = "put a space after each comma; with decimal commas, part the values by `;`"
            raise refusal("a comma may part two values or belong to a number", hint)
        return text
    commas_separate = mark == "." and "(" in text and ";" not in text
    if commas_separate or _PLAIN_TRI.fullmatch(text):
        return text

    def with_point(match: re.Match[str]) -> str:
        return str(read_numeral(match[0], mark, cell.location))

    return _NUMBER_IN_FORMULA.sub(with_point, text).replace(";", ",")


def parse_inline_table(tokens: Sequence[Token], diagnostics: Diagnostics) -> list[syntax.Row]:
    """Parse the statement `components { ... }` into rows, recording each row's errors."""
    if tokens[-1].kind != "}":
        extra = tokens[[token.kind for token in tokens].index("}") + 1]
        raise extra.refusal(f"{code(extra.text)} follows the table", "start a new line")
    lines = [line for line, _ in _split_at(tokens[2:-1], "NEWLINE", tokens[1]) if line]
    if not lines:
        raise tokens[1].refusal("the table is empty", "write a header row, then a row each")
    first, *body = lines
    if body and all(token.kind in _RULER_SIGNS for token in body[0]):
        del body[0]
    outer = first[0].kind == "|", first[-1].kind == "|"
    header = _parse_header(_split_row(first, outer), first[0])
    rows = []
    for line in body:
        with diagnostics.caught():
            rows.append(_parse_row(header, _split_row(line, outer), line[0], diagnostics))
    return rows


def _split_at(tokens: Sequence[Token], kind: str, first: Span) -> list[_Cell]:
    """Split tokens at each separator of this kind, into pairs of (tokens, start position).

    The position lets an error point at an empty group. `first` is that of the first group.
    """
    cells: list[_Cell] = [([], first)]
    for token in tokens:
        if token.kind == kind:
            cells.append(([], Span(token.source, token.end, token.end)))
        else:
            cells[-1][0].append(token)
    return cells


def _split_row(line: list[Token], outer: tuple[bool, bool]) -> list[_Cell]:
    """Split a table's line into cells. `outer` says whether a `|` must start it, and end it."""
    for framed, token in zip(outer, (line[0], line[-1]), strict=True):
        if framed and token.kind != "|":
            message = "this row lacks an outer `|` that the header has"
            raise token.refusal(message, "write every row as the header is written")
    cells = _split_at(line, "|", line[0])
    return cells[1 if outer[0] else 0 : -1 if outer[1] else None]


def _parse_header(cells: list[_Cell], first: Token) -> list[syntax.Name]:
    """Read the names of a table's columns, which must differ and include `name`."""
    names: dict[str, syntax.Name] = {}
    for tokens, at in cells:
        if len(tokens) != 1 or tokens[0].kind not in ("NAME", "STRING"):
            hint = "the first row names the columns, parted by `|`: name | r | unit_cost"
            raise (tokens[-1] if tokens else at).refusal("a column's header is one name", hint)
        name = name_of(tokens[0])
        if names.setdefault(name.text, name) is not name:
            raise name.at.refusal(f"there are two columns for {code(name.text)}", "remove one")
    if "name" not in names:
        close = suggestion("name", names, "")
        hint = "write `name` in lower case" if close else "add one, with each component's name"
        raise first.refusal("the table has no column called `name`", hint)
    return list(names.values())


def _parse_row(
    header: list[syntax.Name], cells: list[_Cell], first: Token, diagnostics: Diagnostics
) -> syntax.Row:
    """Parse one line of a table, recording the error of each bad value and going on."""
    if len(cells) != len(header):
        message = f"the header has {len(header)} cells, but this row has {len(cells)}"
        raise first.refusal(message, "give each column a cell, empty where the default applies")
    by_name = {column.text: cell for column, cell in zip(header, cells, strict=True)}
    option = by_name.get("option")
    name = _parse_label(by_name["name"])
    row = syntax.Row(name, _parse_label(option) if option and option[0] else None, {}, {})
    for column, (tokens, at) in zip(header, cells, strict=True):
        if not tokens:
            row.blanks[column.text] = at
        elif column.text not in ("name", "option"):
            with diagnostics.caught():
                cell = make_setting(column, _parse_inline_cell(tokens))
                row.settings[cell.name.text] = cell
    return row


def _parse_label(cell: _Cell) -> syntax.Name:
    """Read a `name` or `option` cell. A name such as `P-101` needs no quotes there."""
    tokens, at = cell
    if not tokens:
        raise at.refusal("this row has no name", "name its component, on every row of options too")
    kinds = [token.kind for token in tokens]
    if kinds in (["NAME"], ["STRING"]):
        return name_of(tokens[0])
    at = tokens[0].through(tokens[-1])
    if {"STRING", "{", ".."} & {*kinds} or not any(map(str.isalnum, at.written)):
        hint = "write one name; if all of this is the name, put it in one pair of double quotes"
        raise at.refusal(f"{code(at.written)} is not a name", hint)
    return checked_name(at, clean_text(at.written))


def _parse_inline_cell(tokens: list[Token]) -> syntax.Value:
    """Parse the value in a cell of `components { ... }`, which may be a percentage."""
    if len(tokens) > 1 or tokens[0].kind != "NUMBER":
        at = tokens[0].through(tokens[-1])
        if [token.kind for token in tokens] == ["NUMBER", "%"]:
            percent = numeral(at, tokens[0].text).value
            return syntax.Numeral(at, combine("/", (percent, constant(100)), at))
        _refuse_lookalike(at)
        if tokens[1:] and all(token.kind == "NAME" for token in tokens):
            hint = "put a remark in double quotes, or write `*` to multiply"
            raise at.refusal(f"{code(at.written)} is not a number or a formula", hint)
    return parse_cell(tokens)
