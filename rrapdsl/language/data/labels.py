"""The names of components and nodes, where one thing may have become two, or two things one."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from rrapdsl.language import syntax
from rrapdsl.language.data.columns import REQUIRED_COLUMNS, Columns
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code
from rrapdsl.tabular.table import Cell, Table, Trait

_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)(?:[.,]0{1,2})?")
_MISSING = re.compile(r"nan|none|null|n/a|<na>|tb[dc]|unknown|[-–—?]+", re.IGNORECASE)
# A long number as a spreadsheet saves it, such as `1.23E+11`.
_ROUNDED = re.compile(r"[1-9](?:[.,][0-9]+)?E\+[0-9]+")


def names_in_text(declared: Declarations) -> set[str]:
    """Collect the components, blocks and nodes that the model's own text names."""
    bodies = [each.body for each in (declared.system, *declared.blocks) if each]
    names = [twin.original for twin in declared.twins]
    names += [source.name for source in declared.sources if isinstance(source, syntax.Row)]
    names += [target for amendment in declared.amendments for target in amendment.targets]
    for node in (node for body in bodies for node in syntax.substructures(body)):
        if isinstance(node, syntax.Name):
            names.append(node)
        elif isinstance(node, syntax.Network):
            names += [*node.terminals, *node.junctions]
            names += [end for link in node.links for end in (link.tail, link.head)]
    for value in declared.formulas():
        calls = (node for node in syntax.references(value) if isinstance(node, syntax.Call))
        names += [name for call in calls for name in call.over]
    return {name.text for name in names}


def unify_numeric_names(
    tables: Mapping[syntax.DataFile, tuple[Table, Columns]],
    named: Collection[str],
    notes: list[Diagnostic],
) -> dict[syntax.DataFile, Table]:
    """Spell names such as `102` and `102.0` one way in all the tables, with a note.

    pandas writes the second in a column that has a gap. Two spellings stay apart where the model's
    text uses both, or both name a component.
    """
    spellings: dict[str, set[str]] = defaultdict(set)
    parts: set[str] = set()
    name_columns = {
        file: [columns[name] for name in REQUIRED_COLUMNS[file.kind]]
        for file, (_, columns) in tables.items()
    }
    texts = set(named)
    for file, (table, _) in tables.items():
        in_table = {row[index].text for row in table.rows for index in name_columns[file]}
        texts |= in_table
        if file.kind == "components":
            parts |= in_table
    for text in texts:
        if match := _WHOLE_NUMBER.fullmatch(text):
            spellings[match[1]].add(text)
    respelt: dict[str, str] = {}
    for alike in (each for each in spellings.values() if len(each) > 1):
        in_text = [text for text in alike if text in named]
        if len(in_text) < 2 and len(alike & parts) < 2:
            chosen = min(in_text or alike, key=lambda text: (len(text), text))
            respelt |= dict.fromkeys(alike - {chosen}, chosen)
    return {
        file: _respell(table, name_columns[file], respelt, notes) if respelt else table
        for file, (table, _) in tables.items()
    }


def _respell(
    table: Table, indices: list[int], respelt: Mapping[str, str], notes: list[Diagnostic]
) -> Table:
    """Replace names in these columns of a table by their chosen spellings, with one note."""
    cells = [row[index] for row in table.rows for index in indices if row[index].text in respelt]
    if not cells:
        return table
    message = f"{code(cells[0].text)} is read as {code(respelt[cells[0].text])}"
    if len({cell.text for cell in cells}) > 1:
        message += ", and other whole numbers likewise"
    notes.append(Diagnostic(message, "if they differ, rename one", cells[0].location))
    rows = (
        tuple(
            replace(cell, text=respelt[cell.text])
            if i in indices and cell.text in respelt
            else cell
            for i, cell in enumerate(row)
        )
        for row in table.rows
    )
    return replace(table, rows=tuple(rows))


def label_warnings(table: Table, labels: Columns, named: Collection[str]) -> Iterator[Diagnostic]:
    """Warn of a name that became a date, or a node that looks like a missing or rounded value."""
    firsts: dict[str, Cell] = {}
    for row in table.rows:
        for name, index in labels.items():
            cell = row[index]
            if cell.traits and Trait.DATE in cell.traits and name != "option":
                hint = "if the spreadsheet made it from a name such as `1-2`, retype that as text"
                yield Diagnostic(f"the name {code(cell.text)} is a date", hint, cell.location)
            elif name in REQUIRED_COLUMNS["edges"]:
                firsts.setdefault(cell.text, cell)
    for text, cell in firsts.items():
        if text not in named and (_MISSING.fullmatch(text) or _ROUNDED.fullmatch(text)):
            likeness = "a missing value" if _MISSING.fullmatch(text) else "a rounded number"
            message = f"{code(text)} looks like {likeness}, but all its edges meet at one node"
            hint = "name each end; or, if it is one node, declare it with `junction`"
            yield Diagnostic(message, hint, cell.location)
