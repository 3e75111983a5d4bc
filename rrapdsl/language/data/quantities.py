"""The quantities of a bill of materials, which may count parts in series or spares."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from rrapdsl.language.data.columns import Columns, stem
from rrapdsl.language.parsing import syntax
from rrapdsl.language.semantics.declarations import Declarations, in_slot
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.cells import Cell
from rrapdsl.tabular.tables import Table

# Matched against a `stem`. What is in stock or on order is no part of the system.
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
_ONE = re.compile(r"1(?:[.,]0*)?(?: ?[^\W\d]+\.?)?")
_ZERO = re.compile(r"0(?:[.,]0*)?(?: ?[^\W\d]+\.?)?")
# The reference designators of a circuit board: `C1,C2,C7` and `R1-R25`.
_DESIGNATORS = re.compile(r"([CDFJLQRU]|IC|LED)[0-9]+(?:(?:[,;] ?| | ?[-–] ?)\1[0-9]+)+")
_COUNTS = {"n", "k", syntax.NEEDS}
_VOTES = {"k", syntax.NEEDS}
_SERIES_OR_SPARES = "are these units all needed, in series, or are they spares of each other?"


def is_quantity(header: Cell) -> bool:
    return _QUANTITY.fullmatch(stem(header)) is not None


def has_no_units(row: Sequence[Cell], table: Table, columns: Columns) -> bool:
    """Tell whether a quantity that the model reads is 0 in this row."""
    return any(
        _ZERO.fullmatch(row[i].text) for i in columns.values() if is_quantity(table.header[i])
    )


def amended(declared: Declarations, attributes: Collection[str]) -> set[str]:
    """List the names of which an `amend` sets one of these attributes."""
    amendments = (x for x in declared.amendments if not x.settings.keys().isdisjoint(attributes))
    return {target.text for each in amendments for target in each.targets}


def quantity_warnings(
    file: syntax.DataFile, table: Table, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    """Warn where a row stands for several parts, and the model does not say that all are needed."""
    indices = [index for index, header in enumerate(table.header) if is_quantity(header)]
    if columns.get("n") in indices:
        if not _VOTES & {*columns, *declared.defaults} and _lacks_a_vote(table, columns, declared):
            header = table.header[columns["n"]]
            hint = f"{_SERIES_OR_SPARES} If all are needed, write `default k = n`; "
            hint += "if one is enough, `default k = 1`"
            at = file.columns["n"].name.at.location if file.columns else header.location
            yield Diagnostic(f"of {code(header.text)} units, only one must work", hint, at)
    elif not indices:
        yield from _grouped_designators(file, table, columns, declared)
    elif "n" not in columns and not any(index in columns.values() for index in indices):
        for index in indices:
            texts = (row[index].text for row in table.rows)
            if any(re.search("[0-9]", text) and not _ONE.fullmatch(text) for text in texts):
                header = table.header[index]
                message = f"the column {code(header.text)} is not used"
                yield Diagnostic(message, _how_to_read(file, header.text), header.location)


def _lacks_a_vote(table: Table, columns: Columns, declared: Declarations) -> bool:
    """Tell whether a row of several units has no `k`. A block that is amended may hold any row."""
    voted = amended(declared, _VOTES)
    units = {row[columns.get("name", 0)].text: row[columns["n"]].text for row in table.rows}
    return voted <= units.keys() and not all(_ONE.fullmatch(units[x]) for x in units.keys() - voted)


def _how_to_read(file: syntax.DataFile, header: str) -> str:
    if file.columns is not None:
        both = " and ".join(code(f'{name} = "{header}"') for name in ("n", "k"))
        remedy = f"add {both} in the braces"
    else:
        name = header if header.isidentifier() else "qty"
        rename = "" if header.isidentifier() else "call the column `qty` and "
        remedy = f"{rename}write `default n = {name}` and `default k = {name}`"
    return f"{_SERIES_OR_SPARES} If all are needed, {remedy}; if one is enough, only the first"


def _grouped_designators(
    file: syntax.DataFile, table: Table, columns: Columns, declared: Declarations
) -> Iterator[Diagnostic]:
    if file.kind == "edges" or _COUNTS & {*columns, *declared.defaults}:
        return
    counted = amended(declared, _COUNTS)
    names = (row[columns["name"]] for row in table.rows)
    if groups := [x for x in names if _DESIGNATORS.fullmatch(x.text) and x.text not in counted]:
        message = (
            f"a row is one part, though its name lists several: {listing([x.text for x in groups])}"
        )
        hint = "if the row's figures are for one of them, add a column of quantities"
        yield Diagnostic(message, hint, groups[0].location)


def series_errors(
    file: syntax.DataFile, rows: Sequence[syntax.Row], declared: Declarations
) -> Iterator[Diagnostic]:
    """Refuse a quantity that serves as both n and k and can be neither, such as 0 or 2,400.

    Any such count would be refused later, with no word of how a series can do without it.
    """
    counted = amended(declared, _COUNTS)
    if not counted <= {row.name.text for row in rows}:
        return
    for row in (row for row in rows if row.name.text not in counted and not row.option):
        n, k = (_cell_behind(name, row, declared.defaults) for name in ("n", "k"))
        count = n.value.value if n and k and n.at.location == k.at.location else None
        if n and count is not None and not (count.denominator == 1 and 0 < count <= limits.UNITS):
            message = (
                f"the quantity of {code(row.name.text)} is {n.at.written}, "
                f"but n and k must be whole numbers from 1 to {limits.UNITS:,}"
            )
            hint = _as_a_factor(file, in_slot("r", declared.defaults))
            yield Diagnostic(message, hint, n.at.location)


def _cell_behind(
    name: str, row: syntax.Row, defaults: Mapping[str, syntax.Setting]
) -> syntax.Numeral | None:
    """Find the row's number that an attribute takes, also by way of `default n = qty`."""
    for _ in range(len(defaults) + 1):
        if name in row.settings:
            value = row.settings[name].value
            return value if isinstance(value, syntax.Numeral) else None
        if name not in defaults or not isinstance(value := defaults[name].value, syntax.Name):
            break
        name = value.text
    return None


def _as_a_factor(file: syntax.DataFile, chance: syntax.Setting | None) -> str:
    """Show the model's own default for `qty` parts in series, whose reliability is r ^ qty."""
    life = chance.value if chance and isinstance(chance.value, syntax.Life) else None
    if chance and not life and not isinstance(chance.value, syntax.Decided):
        unit = chance.value.at.written
        default = (
            f"r = ({unit}) ^ qty" if chance.name.text == "r" else f"q = 1 - (1 - ({unit})) ^ qty"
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
