"""Warnings for a bill of materials, whose rows do not all mean one part each.

A row may have a quantity, of parts in series or of spares. It may be marked as not fitted. Or it
may lie inside another row, in a list with levels.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from rrapdsl.language import syntax
from rrapdsl.language.data.columns import Columns, heading_key, unused_column_warning
from rrapdsl.language.semantics.declarations import Declarations, find_setting
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.table import Cell, Table

# Headings of quantities, as `heading_key` gives them. Not of what is in stock or on order.
_QUANTITY = re.compile(
    r"(?:total|ext\.?|extended|bom|item|parts?|comp\.?|component|unit|required|req\.?|installed"
    r"|board|pcb|assy|assembly|system|net|design)?"
    r"(?:quantity|quantities|q'?ty|qnty|quant|qpa|count|pcs|pieces|multiplicity|instances"
    r"|(?:komponenten|gesamt|einsatz)?menge|anzahl|anz|stück|stückzahl|stueck|stueckzahl|stk|stck"
    r"|quantit[éeà]|qt[éeà]|cantidad|cant|quantidade|qtde?|aantal|antall?|määrä|kpl|ilość|množství"
    r"|počet|adet|miktar|количество|колво|数量|數量|用量|個数|員数|수량)"
    r"\.?(?:(?:per|pro|je|par|/).*|req.*|needed|used|installed|fitted|total|each|[0-9])?"
    r"|units|(?:number|num\.?|no\.?|#)"
    r"(?:off|used|req.*|(?:of)?(?:units|parts|items|pieces|components|devices))|nbr?e?\.?"
)
# A quantity of 1, or of 0, with any unit.
_ONE = re.compile(r"1(?:[.,]0*)?(?: ?[^\W\d]+\.?)?")
_ZERO = re.compile(r"0(?:[.,]0*)?(?: ?[^\W\d]+\.?)?")
# The reference designators of a circuit board: `C1,C2,C7` and `R1-R25`.
_DESIGNATORS = re.compile(r"([CDFJLQRU]|IC|LED)[0-9]+(?:(?:[,;] ?| | ?[-–] ?)\1[0-9]+)+")
# The attributes that say how many units there are or must work, and those that say the latter.
_COUNTS = {"n", "k", syntax.NEEDS}
_THRESHOLDS = {"k", syntax.NEEDS}
_SERIES_OR_SPARES = "are these units all needed, in series, or are they spares of each other?"


# Marks such as `DNP` (do not populate) and `not fitted`.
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
# Headings of a column that says whether each part is fitted.
_FITTED = re.compile(
    r"(?:is)?(?:fit|fitted|populated?|place|placed|install|installed|mount|mounted|stuff|stuffed"
    r"|assembled?|best(?:ü|ue)ck(?:t|en|ung)|montée?|montado|montato|inbom)\??"
)
_NO = ("no", "n", "false", "nein", "falsch", "non", "faux", "falso", "nee", "否", "✗", "✘", "☐")
_UNMARKED = (*_NO, "", "0", "-", "–", "—", "n/a")

# Headings of a column of levels. Those that start like `_BOM_LEVEL` can mean nothing else.
_LEVEL = re.compile(
    r"(?:bom|assembly|assy|structure|explosion|indenture|indent|hierarchy|item|part|tree)?"
    r"(?:level|lvl|lev|lv)(?:no|number)?|indenture|indent"
    r"|(?:stücklisten|auflösungs|struktur|baukasten)?(?:stufe|ebene)"
    r"|niveau|nivel|nível|livello|nivå|poziom|уровень|层级|层次|階層|レベル"
)
_BOM_LEVEL = re.compile("bom|assembly|assy|explosion|indent|stücklisten|auflösungs")
# Headings of item numbers such as `2.1`, and of a column that names each row's assembly.
_ITEM_NUMBER = re.compile(
    r"(?:item|pos\.?|position|line|find)?(?:no|nr|number|#)?|id|wbs|lcn|index|ref|code|序号"
    r"|structure|hierarchy|outline|s[lr]?[./]?no?"
)
_PARENT = re.compile(r"parent.*|nexthigher.*|nha|(?:sub)?assembly|baugruppe|übergeordnet.*|partof")
# A level such as `..2` or `L2`, and the dots or lines that indent a name.
_DEPTH = re.compile(r"[.*+_ -]*L?([0-9]{1,2})(?:[.,]0)?[. ]*")
_LEADER = re.compile(r"[-.·>+|│├└─ ]*")


def quantity_warnings(
    file: syntax.DataFile, table: Table, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    """Warn where a row stands for several parts, and the model does not say that all are needed."""
    indices = [index for index, header in enumerate(table.header) if _is_quantity(header)]
    if columns.get("n") in indices:
        if _lacks_k(table, columns, declared):
            header = table.header[columns["n"]]
            hint = f"{_SERIES_OR_SPARES} If all are needed, write `default k = n`; "
            hint += "if one is enough, `default k = 1`"
            at = file.columns["n"].name.at.location if file.columns else header.location
            yield Diagnostic(f"of {code(header.text)} units, only one must work", hint, at)
    elif not indices:
        yield from _designator_warnings(file, table, columns, declared)
    elif "n" not in columns and not any(index in columns.values() for index in indices):
        for index in indices:
            texts = table.texts(index)
            if any(re.search("[0-9]", text) and not _ONE.fullmatch(text) for text in texts):
                header = table.header[index]
                yield unused_column_warning(header, _how_to_read_quantity(file, header.text))


def _lacks_k(table: Table, columns: Columns, declared: Declarations) -> bool:
    """Say whether some row has n other than 1, and the model never says how many must work."""
    if _THRESHOLDS & {*columns, *declared.defaults}:
        return False
    with_k = _amended_names(declared, _THRESHOLDS)
    units = {row[columns.get("name", 0)].text: row[columns["n"]].text for row in table.rows}
    # An `amend` of a name that is not a row is of a block, which may hold any row.
    if not with_k <= units.keys():
        return False
    return not all(_ONE.fullmatch(units[name]) for name in units.keys() - with_k)


def _how_to_read_quantity(file: syntax.DataFile, header: str) -> str:
    """Write the hint that says how to have a column of quantities read as n and k."""
    if file.columns is not None:
        both = " and ".join(code(f'{name} = "{header}"') for name in ("n", "k"))
        remedy = f"add {both} in the braces"
    else:
        name = header if header.isidentifier() else "qty"
        rename = "" if header.isidentifier() else "call the column `qty` and "
        remedy = f"{rename}write `default n = {name}` and `default k = {name}`"
    return f"{_SERIES_OR_SPARES} If all are needed, {remedy}; if one is enough, only the first"


def _designator_warnings(
    file: syntax.DataFile, table: Table, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    """Warn of rows named like `C1,C2,C7`, which list several parts but count as one."""
    if file.kind == "edges" or _COUNTS & {*columns, *declared.defaults}:
        return
    counted = _amended_names(declared, _COUNTS)
    names = table.cells(columns["name"])
    if groups := [x for x in names if _DESIGNATORS.fullmatch(x.text) and x.text not in counted]:
        message = (
            f"a row is one part, though its name lists several: {listing([x.text for x in groups])}"
        )
        hint = "if the row's figures are for one of them, add a column of quantities"
        yield Diagnostic(message, hint, groups[0].location)


def quantity_errors(
    file: syntax.DataFile, rows: Sequence[syntax.Row], declared: Declarations
) -> Iterator[Diagnostic]:
    """Yield an error for a quantity that serves as both n and k but cannot, such as 0 or 2,400.

    Any such count would be refused later, with no word of how a series can do without it.
    """
    counted = _amended_names(declared, _COUNTS)
    if not counted <= {row.name.text for row in rows}:
        return
    for row in (row for row in rows if row.name.text not in counted and not row.option):
        n, k = (_source_number(name, row, declared.defaults) for name in ("n", "k"))
        count = n.value.value if n and k and n.at.location == k.at.location else None
        if n and count is not None and not (count.denominator == 1 and 0 < count <= limits.UNITS):
            message = (
                f"the quantity of {code(row.name.text)} is {n.at.written}, "
                f"but n and k must be whole numbers from 1 to {limits.UNITS:,}"
            )
            hint = _series_hint(file, find_setting("r", declared.defaults))
            yield Diagnostic(message, hint, n.at.location)


def _source_number(
    name: str, row: syntax.Row, defaults: Mapping[str, syntax.Setting]
) -> syntax.Numeral | None:
    """Return the number in a table row that gives the attribute `name`, or None.

    Defaults that only name another attribute, as `default n = qty` does, are followed.
    """
    for _ in range(len(defaults) + 1):
        if name in row.settings:
            value = row.settings[name].value
            return value if isinstance(value, syntax.Numeral) else None
        if name not in defaults or not isinstance(value := defaults[name].value, syntax.Name):
            break
        name = value.text
    return None


def _series_hint(file: syntax.DataFile, default_r: syntax.Setting | None) -> str:
    """Write the hint for `qty` parts in series, as the model's own default raised to that power."""
    life = default_r.value if default_r and isinstance(default_r.value, syntax.Life) else None
    if default_r and not life and not isinstance(default_r.value, syntax.Decided):
        unit = default_r.value.at.written
        default = (
            f"r = ({unit}) ^ qty" if default_r.name.text == "r" else f"q = 1 - (1 - ({unit})) ^ qty"
        )
    elif life and life.kind.text == "exponential" and len(life.arguments) == 1:
        ((name, argument),) = life.arguments.items()
        operator = "*" if name == "rate" else "/"
        default = f"life = exponential(rate = qty {operator} ({argument.value.at.written}))"
    else:
        return (
            "delete a row of 0, split a larger one into several rows, "
            "and give a fraction as one unit with figures of its own"
        )
    where = "in the braces" if file.columns is not None else "in the file"
    return (
        f"for parts that are all needed, call the column `qty` {where}, leave out n and k, "
        f"and write `default {default}`; a sum then takes `qty` in place of `n`"
    )


def _is_quantity(header: Cell) -> bool:
    """Say whether a header is a word for a quantity, such as `Qty` or `Anzahl`."""
    return _QUANTITY.fullmatch(heading_key(header)) is not None


def _has_zero_quantity(row: Sequence[Cell], table: Table, columns: Columns) -> bool:
    """Say whether a quantity that the model reads is 0 in this row."""
    return any(
        _ZERO.fullmatch(row[i].text) for i in columns.values() if _is_quantity(table.header[i])
    )


def _amended_names(declared: Declarations, attributes: Collection[str]) -> set[str]:
    """Return the names for which an `amend` sets one of these attributes."""
    amendments = (x for x in declared.amendments if not x.settings.keys().isdisjoint(attributes))
    return {target.text for each in amendments for target in each.targets}


def not_fitted_warnings(
    table: Table, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    """Warn of parts that are marked as not fitted, and that the model counts all the same."""
    label = columns.get("name", 0)
    attributes = {index for name, index in columns.items() if name not in ("name", "option")}
    flags = {i for i, x in enumerate(table.header) if _NOT_FITTED.match(x.text)}
    fitted = {
        i: _not_fitted_words(x, {text.lower() for text in table.texts(i)})
        for i, x in enumerate(table.header)
        if _FITTED.fullmatch(heading_key(x))
    }
    # A model that reads such a column deals with these parts itself.
    if flags & attributes:
        return

    def means_not_fitted(index: int, text: str) -> bool:
        """Say whether this text, in this column, marks its row as not fitted."""
        if index in flags:
            return text.lower() not in _UNMARKED and not _FITTED.fullmatch(text.lower())
        return text.lower() in fitted.get(index, ()) or bool(_NOT_FITTED.search(text))

    amended = _amended_names(declared, ("r", "q", "n", syntax.LIFE))
    looked_at = [index for index in range(len(table.header)) if index not in attributes]
    marks = {}
    for row in table.rows:
        mark = next((row[i] for i in looked_at if means_not_fitted(i, row[i].text)), None)
        if mark and row[label].text not in amended and not _has_zero_quantity(row, table, columns):
            marks[row[label].text] = mark
    if marks:
        first = next(iter(marks))
        message = (
            f"parts that are marked as not fitted count like any other: {listing(list(marks))}"
        )
        amendment = code(f'amend "{first}" {{ r = 1 }}')
        hint = f"delete their rows; or, in a series, {amendment} keeps one from failing"
        yield Diagnostic(message, hint, marks[first].location)


def _not_fitted_words(header: Cell, texts: set[str]) -> tuple[str, ...]:
    """List the cell values that mean "not fitted" in a column such as `Fitted`.

    They are the words for no, and 0; or blanks, if the column's `texts` are ticks.
    """
    if texts.difference(_UNMARKED) in ({"x"}, {"✓"}, {"✔"}) and texts.isdisjoint(_NO):
        return _UNMARKED
    # A 0 under `FIT` is a failure rate.
    return _NO if heading_key(header) == "fit" else (*_NO, "0")


def level_warnings(table: Table, columns: Columns) -> Iterator[Diagnostic]:
    """Warn of a list in which some rows are inside others, since every row is read as a part."""
    names = table.cells(columns["name"])
    for evidence, child in _level_indicators(table, columns):
        if child is not None:
            message = (
                f"{evidence} that {code(names[child].text)} is part of an assembly, "
                "but the list is read flat, with every row as a part of its own"
            )
            hint = (
                "flatten the list: multiply each quantity by those of the assemblies above it, "
                "delete any row whose figures sum up its parts, and remove the levels"
            )
            yield Diagnostic(message, hint, names[child].location)
            return


def _level_indicators(table: Table, columns: Columns) -> Iterator[tuple[str, int | None]]:
    """Yield each sign that a parts list may be nested, such as a `Level` column or indents.

    Each is (words for a message, index of the first row that it puts inside another, or None).
    """
    names = table.cells(columns["name"])
    for index, header in enumerate(table.header):
        title = heading_key(header)
        evidence = f"the column {code(header.text)} shows"
        is_read = index in columns.values()
        if is_read and index != columns["name"]:
            continue
        texts = table.texts(index)
        if _LEVEL.fullmatch(title):
            depths = [int(x[1]) if (x := _DEPTH.fullmatch(text)) else 0 for text in texts]
            # A plain `Level` may be a floor, but a `BOM level` needs no outline to show it.
            is_sure = _BOM_LEVEL.match(title) and len(set(depths) - {0}) > 1
            yield evidence, depths.index(max(depths)) if is_sure else _first_child(depths, names)
        if is_read or _LEVEL.fullmatch(title) or _ITEM_NUMBER.fullmatch(title):
            yield evidence, _first_subitem(texts)
        if _PARENT.fullmatch(title) and not is_read:
            yield evidence, _first_with_parent(table, index)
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
