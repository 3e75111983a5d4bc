"""Parse a column's cells. They are read together, as they share a unit and a decimal mark."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from rrapdsl.language import syntax
from rrapdsl.language.formula import constant
from rrapdsl.language.parsing.cells import UnitError, parse_data_cell
from rrapdsl.language.source import Span
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular import numerals, units
from rrapdsl.tabular.numerals import AmbiguousError, ColumnError, DecimalMark
from rrapdsl.tabular.table import Cell, Table, Trait, check_cell_value, normalize_name

_PROBABILITIES = ("r", "q", "switch", "ccf")
# A name with a digit in it, which may look like a currency and an amount.
_NAME = re.compile(r"[^\W\d]+[0-9]\w*")
# The heading of a column of units.
_UNIT_HEADING = re.compile(r"\b(?:units?|uom|unités?|unidad)\b|einheit", re.IGNORECASE)
# A number with a footnote's mark, such as `12*` or `0.9 (a)`.
_FOOTNOTED = re.compile(r"[0-9.,]+%? ?(?:[*†‡]+|[(\[][0-9a-z][)\]])")
_WORD = re.compile(r"\w+|[^\w\s]")


@dataclass
class ColumnValues:
    """A parsed column. `values` has None for an empty or a bad cell.

    Each error comes with the places of the cells that it speaks for.
    """

    values: list[syntax.Value | None] = field(default_factory=list)
    errors: list[tuple[ModelError, list[Location | None]]] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class ColumnSetting(syntax.Setting):
    """An attribute from a data file, with the unit of time or of rate that its column shows."""

    scale: units.TimeScale | None = None


def column_scale(header: Cell, cells: Sequence[Cell]) -> units.TimeScale | None:
    """Find a column's unit of time or of rate. It has only one, which a 0 or a blank may lack."""
    first = next((cell for cell in cells if cell.text.strip("0.,")), cells[0])
    typed = quantity.unit if (quantity := units.split_unit(first.text)) else ""
    return units.time_scale(typed, first.shown_unit, header.shown_unit, header.text)


def with_marks_from_quantities(table: Table, indices: Collection[int]) -> Table:
    """Return the table with its decimal and thousands separators inferred from these columns.

    Numbers with a unit count too: `12,50 €` shows a decimal comma, as `12,50` does.
    """
    texts = [row[i].text for row in table.rows for i in indices if not row[i].stored]
    numbers = [each.number for text in texts if (each := units.split_unit(text))]
    mark = numerals.decimal_mark([*texts, *numbers], table.mark) if numbers else table.mark
    thousands = numerals.thousands_mark([*texts, *numbers])
    return replace(table, mark=mark, thousands=None if thousands == mark else thousands)


def with_unit_columns_applied(table: Table, indices: Collection[int]) -> Table:
    """Give numbers the units of time or of rate that a `Unit` column to their right shows."""
    rows = table.rows
    for index, header in enumerate(table.header[1:]):
        if index not in indices or not _UNIT_HEADING.search(header.text.replace("_", " ")):
            continue
        scales = {text: units.time_scale(text) for text in {row[index + 1].text for row in rows}}
        # `h` and `hours` are one unit.
        spellings = {scale: text for text, scale in sorted(scales.items()) if scale}
        if spellings and not any(units.split_unit(row[index].text) for row in rows):
            shown = {text: spellings[scale] for text, scale in scales.items() if scale}
            rows = tuple(
                (*row[:index], replace(row[index], shown_unit=unit), *row[index + 1 :])
                if (unit := shown.get(row[index + 1].text))
                else row
                for row in rows
            )
    return replace(table, rows=rows)


def read_column(
    name: str, header: Cell, cells: Sequence[Cell], table: Table, defined: Collection[str]
) -> ColumnValues:
    """Parse the cells of the column that holds the attribute `name`.

    `defined` has the names that a formula could use, which are therefore not units.
    """
    mark = table.mark
    quantities = [_as_quantity(cell, name, defined) for cell in cells]
    clash = _cell_in_other_unit(header, cells, quantities)
    proven = numerals.proven_mark(
        quantity.number if quantity else cell.text
        for cell, quantity in zip(cells, quantities, strict=True)
        if not cell.stored
    )
    column = ColumnValues(warnings=list(_thousands_warnings(header, cells, mark, proven)))
    if name in _PROBABILITIES:
        column.warnings += _percent_warnings(header, cells)
    column.warnings += _unit_warnings(header, cells, quantities)
    alike: dict[type[ModelError], list[Diagnostic]] = {}
    for cell, quantity in zip(cells, quantities, strict=True):
        value: syntax.Value | None = None
        try:
            if cell.text and len(column.errors) < limits.ERRORS:
                _check_cell(cell)
                settled = _settled_mark(quantity.number if quantity else cell.text, proven, table)
                if quantity:
                    value = _quantity_value(cell, quantity, clash, mark, settled)
                else:
                    value = parse_data_cell(cell, header.text, mark, settled)
        except ColumnError as error:
            alike.setdefault(type(error), []).extend(error.errors)
        except ModelError as error:
            column.errors.append((error, []))
        column.values.append(value)
    for kind, errors in alike.items():
        places = [each.location for each in errors]
        column.errors.append((_column_error(header, kind, errors), places))
    return column


def _check_cell(cell: Cell) -> None:
    """Refuse a cell that holds a spreadsheet's error, or a number with a footnote's mark."""
    check_cell_value(cell)
    if _FOOTNOTED.fullmatch(cell.text):
        message = f"{code(cell.text)} seems to end in the mark of a footnote"
        raise refusal(message, "leave only the number in the cell", cell.location)


def _settled_mark(number: str, proven: DecimalMark, table: Table) -> DecimalMark:
    """Return the decimal separator for reading a number such as `1,234`, or `?` if unknown.

    It is `proven`, that of the number's column, or else follows from the table's thousands
    separator.
    """
    ambiguous = numerals.ambiguous_mark(number)
    if proven == "?" and ambiguous and ambiguous == table.thousands:
        return numerals.OTHER_MARK[ambiguous]
    return proven


def _column_error(header: Cell, kind: type[ModelError], errors: list[Diagnostic]) -> ModelError:
    """Join a column's errors of one kind into one, which stands at the first and counts them."""
    first = errors[0]
    count = "1 such cell" if len(errors) == 1 else f"{len(errors):,} such cells"
    message = f"{first.message}; the column {code(header.text)} has {count}"
    hint = first.hint
    if kind in (AmbiguousError, UnitError):
        hint = f"remove the column's number format and save again, or {hint}"
    return refusal(message, hint, first.location)


def _as_quantity(cell: Cell, name: str, defined: Collection[str]) -> units.Quantity | None:
    """Split a cell into a number and a unit, or return None if it should not be read so.

    `2 n` is a product without its sign, and `0.5 ppm` is not a probability of 0.5.
    """
    # `EUR2020` is not an amount where a column or a param has that name.
    if (first := _NAME.match(cell.text)) and (
        first[0] in defined or normalize_name(first[0]) in defined
    ):
        return None
    quantity = None if cell.stored or name in _PROBABILITIES else units.split_unit(cell.text)
    if quantity is None or units.is_multiplier(quantity.unit):
        return None
    # `2N` doubles the units that are needed, which may be more than one.
    if name in ("n", "k") and quantity.unit == "N":
        return None
    words = _WORD.findall(quantity.unit)
    if words[0] == "/":
        return (
            None if any(x in defined or normalize_name(x) in defined for x in words) else quantity
        )
    return None if words[0] in defined and words[0] != name else quantity


def _cell_in_other_unit(
    header: Cell, cells: Sequence[Cell], quantities: Sequence[units.Quantity | None]
) -> Cell | None:
    """Find a cell that is not in the first unit that is typed. 0 is the same in every unit."""
    first = next(filter(None, quantities), None)
    if first is None:
        return None
    unit = units.canonical_unit(first.unit)
    is_headed = unit in map(
        units.canonical_unit, _WORD.findall(f"{header.text} {header.shown_unit}")
    )
    for cell, quantity in zip(cells, quantities, strict=True):
        cell_unit = quantity.unit if quantity else cell.shown_unit
        lacks_unit = not cell_unit and cell.text.strip("0.,") and not is_headed
        if lacks_unit or (cell_unit and units.canonical_unit(cell_unit) != unit):
            return replace(cell, shown_unit=cell_unit)
    return None


def _quantity_value(
    cell: Cell, quantity: units.Quantity, clash: Cell | None, mark: DecimalMark, proven: DecimalMark
) -> syntax.Numeral:
    """Return the number in a cell such as `12 kg`, which `quantity` has split from its unit.

    Raise if there is a `clash`: a cell of the same column in another unit. `mark` is the file's
    decimal separator and `proven` the column's, or `?` if unknown.
    """
    is_currency = units.is_currency(quantity.unit)
    if clash:
        what = "a currency sign" if is_currency and not quantity.unit.isalpha() else "a word"
        other = f"is in {code(clash.shown_unit)}" if clash.shown_unit else "has none"
        message = (
            f"{code(cell.text)} has {what} beside the number, "
            f"but line {clash.location.line} {other}"
        )
        hint = "give every cell of the column in one unit, and write it in all or in none"
        raise UnitError(Diagnostic(message, hint, cell.location))
    # Prices seldom have three decimals, so the rest of the file does not settle `1.200 €`.
    mark = "?" if is_currency or proven != "?" else mark
    number = numerals.read_numeral(quantity.number, mark, cell.location, proven)
    if number is None:
        raise refusal(f"{code(cell.text)} is not a number", "check its digits", cell.location)
    return syntax.Numeral(Span.whole(cell.text, cell.location), constant(Fraction(number)))


def _unit_warnings(
    header: Cell, cells: Sequence[Cell], quantities: Sequence[units.Quantity | None]
) -> Iterator[Diagnostic]:
    """Warn of a column whose cells and heading do not show one unit."""
    shown = {cell.shown_unit for cell in cells} - {""}
    typed = {quantity.unit for quantity in quantities if quantity}
    headings = header.text, f"({header.shown_unit})"
    # Accounts show a currency on the first row alone, but nobody does so with a time.
    is_partly_timed = any(map(units.time_unit, shown)) and not units.time_unit(*headings)
    if any(units.is_other_size(unit, x) for unit in shown | typed for x in headings):
        problem = f"has cells in {listing(sorted(shown | typed))}"
    elif len({*map(units.canonical_unit, shown)}) > 1:
        problem = f"shows {listing(sorted(shown))}"
    elif is_partly_timed and any(x.stored and not x.shown_unit and x.text != "0" for x in cells):
        problem = f"shows {listing(sorted(shown))} in only some cells"
    else:
        return
    message = f"the column {code(header.text)} {problem}, and nothing is converted"
    yield Diagnostic(message, "give every cell in one unit, that of the heading", header.location)


def _thousands_warnings(
    header: Cell, cells: Sequence[Cell], mark: DecimalMark, proven: DecimalMark
) -> Iterator[Diagnostic]:
    """Warn of a number that is read with decimals, in a column where its mark is for thousands."""
    if proven in ("?", mark):
        return
    for cell in cells:
        if not cell.stored and numerals.ambiguous_mark(cell.text) == mark:
            message = (
                f"{code(cell.text)} is read with decimals, "
                f"though in the column {code(header.text)} `{mark}` seems to mark thousands"
            )
            yield Diagnostic(message, "write the numbers without digit groups", cell.location)
            return


def _percent_warnings(header: Cell, cells: Sequence[Cell]) -> Iterator[Diagnostic]:
    """Warn of a probability that is shown as a percentage or the like, but is read as it stands."""
    is_headed = "%" in header.text + header.shown_unit
    for cell in cells:
        is_bare = numerals.is_numeral(cell.text) and not cell.text.endswith("%")
        seems_percent = cell.shown_unit in ("%", "ppm", "‰") or is_headed
        if seems_percent and is_bare and cell.text != "0" and Trait.PERCENT not in cell.traits:
            shown = f"{cell.text} {cell.shown_unit or '%'}"
            message = f"in the column {code(header.text)}, {cell.text} is not read as {shown}"
            hint = "write `%` in the cells, or read them under another name and divide that"
            yield Diagnostic(message, hint, cell.location)
            return
