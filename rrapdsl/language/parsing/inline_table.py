"""The table in `components { ... }`."""

from collections.abc import Sequence

from rrapdsl.language.faults import Faults
from rrapdsl.language.formula import combine, constant
from rrapdsl.language.parsing import syntax
from rrapdsl.language.parsing.cell_values import refuse_lookalike
from rrapdsl.language.parsing.parser import parse_cell
from rrapdsl.language.parsing.tokens import Token
from rrapdsl.language.parsing.tree import label, name_of, numeral, setting
from rrapdsl.language.source import Span
from rrapdsl.support.wording import code, suggestion
from rrapdsl.tabular.table import clean_text

_RULE = {"--", "-", ":", "|", "+", "—"}

# The tokens between two pipes, and the nearest token, to point at if there are none.
_Cell = tuple[list[Token], Span]


def parse_table(tokens: Sequence[Token], faults: Faults) -> list[syntax.Row]:
    """The rows of a whole statement, which starts with `components` and a brace."""
    if tokens[-1].kind != "}":
        extra = tokens[[token.kind for token in tokens].index("}") + 1]
        raise extra.refusal(f"{code(extra.text)} follows the table", "start a new line")
    lines = [line for line, _ in _split(tokens[2:-1], "NEWLINE", tokens[1]) if line]
    if not lines:
        raise tokens[1].refusal("the table is empty", "write a header row, then a row each")
    first, *body = lines
    if body and all(token.kind in _RULE for token in body[0]):
        del body[0]
    outer = first[0].kind == "|", first[-1].kind == "|"
    header = _header(_cells(first, outer), first[0])
    rows = []
    for line in body:
        with faults.caught():
            rows.append(_row(header, _cells(line, outer), line[0], faults))
    return rows


def _split(tokens: Sequence[Token], kind: str, first: Span) -> list[_Cell]:
    cells: list[_Cell] = [([], first)]
    for token in tokens:
        if token.kind == kind:
            cells.append(([], Span(token.source, token.end, token.end)))
        else:
            cells[-1][0].append(token)
    return cells


def _cells(line: list[Token], outer: tuple[bool, bool]) -> list[_Cell]:
    for framed, token in zip(outer, (line[0], line[-1]), strict=True):
        if framed and token.kind != "|":
            message = "this row lacks an outer `|` that the header has"
            raise token.refusal(message, "write every row as the header is written")
    cells = _split(line, "|", line[0])
    return cells[outer[0] : len(cells) - outer[1]]


def _header(cells: list[_Cell], first: Token) -> list[syntax.Name]:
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


def _row(header: list[syntax.Name], cells: list[_Cell], first: Token, faults: Faults) -> syntax.Row:
    if len(cells) != len(header):
        message = f"the header has {len(header)} cells, but this row has {len(cells)}"
        raise first.refusal(message, "give each column a cell, empty where the default applies")
    by_name = {column.text: cell for column, cell in zip(header, cells, strict=True)}
    option = by_name.get("option")
    row = syntax.Row(
        _label(by_name["name"]), _label(option) if option and option[0] else None, {}, {}
    )
    for column, (tokens, at) in zip(header, cells, strict=True):
        if not tokens:
            row.blanks[column.text] = at
        elif column.text not in ("name", "option"):
            with faults.caught():
                cell = setting(column, _value(tokens))
                row.settings[cell.name.text] = cell
    return row


def _label(cell: _Cell) -> syntax.Name:
    """A name as a data file would give it, such as `P-101`, or else one in quotes."""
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
    return label(at, clean_text(at.written))


def _value(tokens: list[Token]) -> syntax.Value:
    if len(tokens) > 1 or tokens[0].kind != "NUMBER":
        at = tokens[0].through(tokens[-1])
        if [token.kind for token in tokens] == ["NUMBER", "%"]:
            percent = numeral(at, tokens[0].text).value
            return syntax.Numeral(at, combine("/", (percent, constant(100)), at))
        refuse_lookalike(at)
        if tokens[1:] and all(token.kind == "NAME" for token in tokens):
            hint = "put a remark in double quotes, or write `*` to multiply"
            raise at.refusal(f"{code(at.written)} is not a number or a formula", hint)
    return parse_cell(tokens)
