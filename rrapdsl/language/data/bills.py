"""Rows of a bill of materials that should not count as they stand: unfitted parts, and levels."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from rrapdsl.language.data.columns import Columns, stem
from rrapdsl.language.data.quantities import amended, has_no_units
from rrapdsl.language.parsing import syntax
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.cells import Cell
from rrapdsl.tabular.tables import Table

# `DNP3` and `DNP 3.0` are a protocol, and `DNI` within a text is more often an irradiance.
_NOT_FITTED = re.compile(
    r"(?<![^\W_])(?:dnp(?![ -]?3)|dnf|d\.n\.[pf]|^dn[iml](?:$| ?[-–:,])|[0-9][\w.]{0,9} ?[(/_]dni"
    r"|^n\.f\.?$|no[ _-]?(?:pop|stuff|fit)|^no[ _-]?load$"
    r"|(?:do[ _-]?not|don't)[ _-]?(?:populate|place|fit|install|mount|stuff|load)"
    r"|(?:not|un)[ _-]?(?:populated|placed|fitted|installed|mounted|stuffed|assembled)"
    r"|(?:nicht |un)best(?:ü|ue)ck(?:t|en)|non (?:montée?|câblée?|montato)|no monta(?:r|do)"
    r"|exclude(?:d)?[ _-]?from[ _-]?(?:bom|board))(?![^\W_])|不贴|不安装|未実装",
    re.IGNORECASE,
)
_FITTED = re.compile(
    r"(?:is)?(?:fit|fitted|populated?|place|placed|install|installed|mount|mounted|stuff|stuffed"
    r"|assembled?|best(?:ü|ue)ck(?:t|en|ung)|montée?|montado|montato|inbom)\??"
)
_NO = ("no", "n", "false", "nein", "falsch", "non", "faux", "falso", "nee", "否", "✗", "✘", "☐")
_UNMARKED = (*_NO, "", "0", "-", "–", "—", "n/a")

_LEVEL = re.compile(
    r"(?:bom|assembly|assy|structure|explosion|indenture|indent|hierarchy|item|part|tree)?"
    r"(?:level|lvl|lev|lv)(?:no|number)?|indenture|indent"
    r"|(?:stücklisten|auflösungs|struktur|baukasten)?(?:stufe|ebene)"
    r"|niveau|nivel|nível|livello|nivå|poziom|уровень|层级|层次|階層|レベル"
)
_OF_A_BILL = re.compile("bom|assembly|assy|explosion|indent|stücklisten|auflösungs")
_ITEM_NUMBER = re.compile(
    r"(?:item|pos\.?|position|line|find)?(?:no|nr|number|#)?|id|wbs|lcn|index|ref|code|序号"
    r"|structure|hierarchy|outline|s[lr]?[./]?no?"
)
_PARENT = re.compile(r"parent.*|nexthigher.*|nha|(?:sub)?assembly|baugruppe|übergeordnet.*|partof")
_DEPTH = re.compile(r"[.*+_ -]*L?([0-9]{1,2})(?:[.,]0)?[. ]*")
_LEADER = re.compile(r"[-.·>+|│├└─ ]*")


def not_fitted_warnings(
    table: Table, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    """Warn of parts that are marked as not fitted, and that the model counts all the same."""
    label = columns.get("name", 0)
    attributes = {index for name, index in columns.items() if name not in ("name", "option")}
    flags = {i for i, x in enumerate(table.header) if _NOT_FITTED.match(x.text)}
    fitted = {
        i: _words_for_no(x, {row[i].text.lower() for row in table.rows})
        for i, x in enumerate(table.header)
        if _FITTED.fullmatch(stem(x))
    }
    if flags & attributes:
        return

    def is_mark(index: int, text: str) -> bool:
        if index in flags:
            return text.lower() not in _UNMARKED and not _FITTED.fullmatch(text.lower())
        return text.lower() in fitted.get(index, ()) or bool(_NOT_FITTED.search(text))

    settled = amended(declared, ("r", "q", "n", syntax.LIFE))
    looked_at = [index for index in range(len(table.header)) if index not in attributes]
    marks = {}
    for row in table.rows:
        mark = next((row[i] for i in looked_at if is_mark(i, row[i].text)), None)
        if mark and row[label].text not in settled and not has_no_units(row, table, columns):
            marks[row[label].text] = mark
    if marks:
        first = next(iter(marks))
        message = (
            f"parts that are marked as not fitted count like any other: {listing(list(marks))}"
        )
        amendment = code(f'amend "{first}" {{ r = 1 }}')
        hint = f"delete their rows; or, in a series, {amendment} keeps one from failing"
        yield Diagnostic(message, hint, marks[first].location)


def _words_for_no(header: Cell, texts: set[str]) -> tuple[str, ...]:
    """List what means "not fitted" in a column such as `Fitted` that holds these texts."""
    if texts.difference(_UNMARKED) in ({"x"}, {"✓"}, {"✔"}) and texts.isdisjoint(_NO):
        return _UNMARKED
    # A 0 under `FIT` is a failure rate.
    return _NO if stem(header) == "fit" else (*_NO, "0")


def level_warnings(table: Table, columns: Columns) -> Iterator[Diagnostic]:
    """Warn of a list in which some rows are inside others, since every row is read as a part."""
    names = [row[columns["name"]] for row in table.rows]
    for sign, child in _signs_of_levels(table, columns):
        if child is not None:
            message = (
                f"{sign} that {code(names[child].text)} is part of an assembly, "
                "but the list is read flat, with every row as a part of its own"
            )
            hint = (
                "flatten the list: multiply each quantity by those of the assemblies above it, "
                "delete any row whose figures sum up its parts, and remove the levels"
            )
            yield Diagnostic(message, hint, names[child].location)
            return


def _signs_of_levels(table: Table, columns: Columns) -> Iterator[tuple[str, int | None]]:
    """Yield each way of showing levels, with the first row that it puts inside another, if any."""
    names = [row[columns["name"]] for row in table.rows]
    for index, header in enumerate(table.header):
        title, sign = stem(header), f"the column {code(header.text)} shows"
        is_read = index in columns.values()
        if is_read and index != columns["name"]:
            continue
        texts = [row[index].text for row in table.rows]
        if _LEVEL.fullmatch(title):
            depths = [int(x[1]) if (x := _DEPTH.fullmatch(text)) else 0 for text in texts]
            # A plain `Level` may be a floor, but a `BOM level` needs no outline to show it.
            is_sure = _OF_A_BILL.match(title) and len(set(depths) - {0}) > 1
            yield sign, depths.index(max(depths)) if is_sure else _first_child(depths, names)
        if is_read or _LEVEL.fullmatch(title) or _ITEM_NUMBER.fullmatch(title):
            yield sign, _first_subitem(texts)
        if _PARENT.fullmatch(title) and not is_read:
            yield sign, _first_with_parent(table, index)
    yield "its indent shows", _first_child([x.indent for x in names], names)
    leaders = [len(x.text) - len(_LEADER.sub("", x.text, count=1)) for x in names]
    # `-K1` is a device's designation, and `+5V` a supply.
    yield "its indent shows", _first_child([x if x > 1 else 0 for x in leaders], names)
    # A group of rows may have its summary above it or below it.
    outline = [name.outline_level for name in names]
    if len(set(outline)) > 1 and len({x.text for x in names}) == len(names):
        yield "the sheet's groups of rows show", outline.index(max(outline))


def _first_child(depths: Sequence[int], names: Sequence[Cell]) -> int | None:
    """Find the first row that is deeper than the one above, if the depths form an outline.

    An outline starts at its top and goes down by equal steps, as the floors of a building or names
    that are aligned to the right seldom do. The options of one component are not inside each other.
    """
    steps = {i: b - a for i, (a, b) in enumerate(pairwise(depths), 1) if b > a}
    if depths[0] > min(depths) or len(set(steps.values())) != 1:
        return None
    return next((i for i in steps if names[i].text != names[i - 1].text), None)


def _first_subitem(numbers: Sequence[str]) -> int | None:
    """Find the first item that is numbered under the one above it, as 2.1 is under 2."""
    pairs = enumerate(pairwise(number.rstrip(".") for number in numbers), 1)
    for index, (above, number) in pairs:
        # `pump` and `pump-1` are two names.
        ends = (".1", ".01", ".10", "-1") if above.isdigit() else (".1", ".01", ".10")
        if above and number in (above + end for end in ends):
            return index
    return None


def _first_with_parent(table: Table, parents: int) -> int | None:
    """Find the first row whose parent is another row, by any column that tells the rows apart."""
    for index in (index for index in range(len(table.header)) if index != parents):
        places = {row[index].text: at for at, row in enumerate(table.rows) if row[index].text}
        if 2 * len(places) > len(table.rows):
            for at, row in enumerate(table.rows):
                if places.get(row[parents].text, at) != at:
                    return at
    return None
