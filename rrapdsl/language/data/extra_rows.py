"""Rows that are no components: a row of units, the heading of a section, a remark, and totals."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

from rrapdsl.language.data.columns import LABELS, Columns
from rrapdsl.language.keywords import ATTRIBUTES, VALUES
from rrapdsl.language.semantics.declarations import Declarations, find_setting
from rrapdsl.support.diagnostics import Diagnostic, ModelError
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular import numerals, units
from rrapdsl.tabular.reader import is_footnote, left_out_as_remark
from rrapdsl.tabular.table import Cell, Table, Trait

Cells = Sequence[Cell]

_SUBTOTAL = r"sub[- ]?totals?|grand total|zwischensumme|gesamtsumme|sous[- ]total|subtotaal|小计"
_TOTAL = (
    rf"{_SUBTOTAL}|totals?|totale|totaal|totalt|sum|summe|summa|suma|soma|somme|insgesamt"
    r"|gesamt(?:ergebnis|kosten|preis|gewicht|betrag)?|razem|celkem|yhteensä|toplam|итого|всего|合计|总计|合計|합계|σ|∑"
)
_QUALIFIER = r"costs?|price|weight|mass|amount|system|overall|general|général|net|eur|usd|gbp|chf"
# `Total pressure sensor` is a component, so only these words may stand beside `total`.
_IS_TOTAL = re.compile(
    rf"\W*(?:(?:{_QUALIFIER}) )?(?:{_TOTAL})(?: (?:{_QUALIFIER}|{_TOTAL}))*"
    rf"(?: (?:per|for|of|all|pro|je|par|incl|excl)\b.*| ?[(\[].*[^\w\s]| ?:.*|\W*)"
    rf"|.*\b(?:{_SUBTOTAL})\b.*"
)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_TOTAL})\b")
# Excel calls a group's subtotal `Pumps Total`.
_ENDS_IN_TOTAL = re.compile(rf".* (?:{_TOTAL})")
# A summing amplifier or a summing point goes by these names too.
_IS_SUM = re.compile(r"\W*(?:sum|σ|∑)(?P<bracket> ?\(.*\))?")
_UNITS_LABEL = re.compile(r"units?:?|einheit(?:en)?|unités?|text|[-–—]|[(\[].*[)\]]")
_WORD = re.compile(r"[^\W\d_]{2}")
_COUNTS = ("n", "k")
_LONGEST_LABEL = 200
_EXACT, _ROUNDED = 1e-12, 1e-3


def without_extra_rows(
    table: Table,
    kind: str,
    columns: Columns,
    named: Collection[str],
    declared: Declarations,
    notes: list[Diagnostic],
) -> Table:
    """Leave out the rows that are no components, but none that has one of the `named` names."""
    if table.is_graph:
        return table
    layout = _Layout(kind, columns)
    header, rows, params = table.header, table.rows, declared.params
    if layout.label(rows[0]).text not in named and layout.holds_units(rows[0], header, params):
        first = next(rows[0][index] for index in layout.attributes.values() if rows[0][index].text)
        message = "the row under the header is taken for units, and left out"
        notes.append(Diagnostic(message, "no unit is converted", first.location))
        header = tuple(replace(x, shown_unit=y.text) for x, y in zip(header, rows[0], strict=True))
        rows = rows[1:]
    remarks = [layout.remark(row) for row in rows]
    if _needs_a_cell(layout, declared):
        for index, cell in layout.footnotes(rows, named):
            remarks[index] = cell
    notes += map(left_out_as_remark, filter(None, remarks))
    rows = tuple(row for row, remark in zip(rows, remarks, strict=True) if not remark)
    totals = _Totals(layout, table)
    kept = []
    for row in rows:
        label = layout.label(row)
        if label.text not in named and not layout.is_link(row):
            if layout.is_heading(row):
                message = f"the row {code(label.text)} is taken for a heading, and left out"
                notes.append(
                    Diagnostic(message, "if it is a component, fill it in", label.location)
                )
                continue
            signs = totals.signs(row, row is rows[-1])
            if reason := signs.why_total():
                message = f"{_row_called(label)} is left out as a total, since {reason}"
                hint = "remove it; or, if it is a component, name it in the structure"
                notes.append(Diagnostic(message, hint, label.location))
                totals.restart()
                continue
            if doubt := signs.why_perhaps_total():
                message = f"{_row_called(label)} is read as a component, though {doubt}"
                hint = "if it is a total, remove it; if not, name it in the structure"
                notes.append(Diagnostic(message, hint, label.location))
        totals.add(row)
        kept.append(row)
    return replace(table, header=header, rows=tuple(kept))


def _needs_a_cell(layout: "_Layout", declared: Declarations) -> bool:
    """Tell whether a row with only a name could be no component, for want of some default."""
    names = (x for x in layout.attributes if x in ("r", "q") or x not in ATTRIBUTES)
    lacking = (x for x in names if not find_setting("r" if x == "life" else x, declared.defaults))
    return "from" in layout.labels or any(lacking)


class _Layout:
    def __init__(self, kind: str, columns: Columns) -> None:
        self.labels = {name: columns[name] for name in LABELS[kind] if name in columns}
        self.attributes = {name: at for name, at in columns.items() if name not in self.labels}

    def label(self, row: Cells) -> Cell:
        cells = [row[index] for index in self.labels.values()]
        return next((cell for cell in cells if cell.text), cells[0])

    def is_link(self, row: Cells) -> bool:
        """A cell that is merged across both ends makes no link."""
        ends = {row[self.labels[end]].text for end in ("from", "to") if end in self.labels}
        return len(ends - {""}) == 2

    def is_option(self, row: Cells) -> bool:
        option = row[self.labels["option"]].text if "option" in self.labels else ""
        return option not in ("", self.label(row).text)

    def is_heading(self, row: Cells) -> bool:
        """One text is merged across the table."""
        text = self.label(row).text
        indices = (*self.labels.values(), *self.attributes.values())
        is_across = bool(text and self.attributes) and all(row[i].text == text for i in indices)
        return is_across and text[0].isalpha() and text.lower() not in VALUES

    def remark(self, row: Cells) -> Cell | None:
        """The row's only text, if it has words and stands in no column that is used."""
        if any(row[index].text for index in (*self.labels.values(), *self.attributes.values())):
            return None
        texts = {cell.text: cell for cell in reversed(row) if cell.text}
        if len(texts) != 1:
            return None
        ((text, cell),) = texts.items()
        is_total = _IS_TOTAL.fullmatch(text[:_LONGEST_LABEL].lower())
        return cell if _WORD.search(text) and not is_total else None

    def footnotes(
        self, rows: Sequence[Cells], named: Collection[str]
    ) -> Iterator[tuple[int, Cell]]:
        """Yield the notes under the table: lone texts, from the first that reads as a note.

        Three words or more after an empty row do so, whatever they are.
        """
        lone: list[tuple[int, Cell]] = []
        for index, row in reversed(list(enumerate(rows))):
            first, *others = {x.text: x for x in reversed(row) if x.text}.values() or row[:1]
            if others or first.text in named or numerals.is_numeral(first.text):
                break
            lone.append((index, first))
        lone.reverse()
        if 0 < len(lone) < len(rows):
            index, first = lone[0]
            gap = (first.location.line or 0) - (rows[index - 1][0].location.line or 0)
            if gap > 1 and first.text.count(" ") > 1:
                return iter(lone)
        return dropwhile(lambda each: not is_footnote(each[1].text), lone)

    def holds_units(self, row: Cells, header: Cells, params: Collection[str]) -> bool:
        """A header that is merged down into the row counts as an empty cell."""
        labels, texts = (
            [row[i].text for i in columns.values() if row[i].text not in ("", header[i].text)]
            for columns in (self.labels, self.attributes)
        )
        if any(numerals.is_numeral(text) or text.lower() in VALUES for text in texts):
            return False
        likely = [units.is_unit_heading(text) and text not in params for text in texts]
        is_marked = all(_UNITS_LABEL.fullmatch(text.lower()) for text in labels)
        # Without a name it can be no component, so one likely unit is enough.
        return is_marked and any(likely) and (all(likely) or not labels)


@dataclass
class _Run:
    """What some rows of a column come to."""

    total: float = 0
    product: float = 1
    count: int = 0
    is_round: bool = True

    def add(self, number: float) -> None:
        if number:
            self.total += number
            self.product *= number
            self.count += 1
            self.is_round &= float(f"{number:.0e}") == number

    def sums_to(self, number: float, rows: int = 2, tolerance: float = _EXACT) -> bool:
        """Whether at least so many `rows` add up to it."""
        close = math.isclose(self.total, number, rel_tol=tolerance)
        return self.count >= rows and number != 0 and close


@dataclass
class _Signs:
    """What speaks for and against a row's being a total.

    `summed` has the headers of the columns in which it is the sum of the rows above, and `rounded`
    of those in which it nearly is. `is_coincidence` says that those sums may well be chance, and
    `is_own` that the row's figures are those of a part, whatever its name says.
    """

    name: str
    is_last: bool
    is_option: bool
    is_called_total: bool
    has_formula: bool
    summed: list[str]
    rounded: list[str]
    is_coincidence: bool
    is_own: bool

    def why_total(self) -> str | None:
        """Give the reason for which the row is a total, if it is."""
        if self.is_called_total and not self.is_own:
            return "its name says so"
        if self.is_option:
            return None
        if self.has_formula:
            return "a formula in it adds up the rows above"
        if not self.name or self._mentions_total:
            return self._sums if self.summed else None
        return self._sums if len(self.summed) > 1 and not self.is_coincidence else None

    def why_perhaps_total(self) -> str | None:
        """Give the reason for which a row that is kept may yet be a total, if it may."""
        if self.is_option and not self._mentions_total:
            return None
        is_coincidence = self.is_coincidence and self.name and not self._mentions_total
        if len(self.summed) > (1 if is_coincidence else 0):
            return self._sums
        ends_the_list = self._mentions_total and self.is_last and not self.is_option
        if self.is_called_total or _ENDS_IN_TOTAL.fullmatch(self.name) or ends_the_list:
            return "its name suggests a total"
        if self.is_last and self.rounded and not self.summed:
            return f"its {listing(self.rounded)} may be the rounded sum of the rows above"
        return None

    @property
    def _mentions_total(self) -> bool:
        return _MENTIONS_TOTAL.search(self.name) is not None

    @property
    def _sums(self) -> str:
        verb = "are sums" if len(self.summed) > 1 else "is the sum"
        return f"its {listing(self.summed)} {verb} of the rows above"


class _Totals:
    """Keeps each column's sum since the last total, and since the top."""

    def __init__(self, layout: _Layout, table: Table) -> None:
        self._layout, self._table = layout, table
        self._columns = {at: name for name, at in layout.attributes.items() if name not in _COUNTS}
        self._overall = {index: _Run() for index in self._columns}
        self._section = self._overall

    def restart(self) -> None:
        self._section = {index: _Run() for index in self._columns}

    def add(self, row: Cells) -> None:
        for index in self._columns:
            number = self._number(row[index])
            self._overall[index].add(number)
            if self._section is not self._overall:
                self._section[index].add(number)

    def signs(self, row: Cells, is_last: bool) -> _Signs:
        label = self._layout.label(row)
        name = label.text[:_LONGEST_LABEL].lower()
        texts = [name] if name else [cell.text[:_LONGEST_LABEL].lower() for cell in row]
        numbers = {index: self._number(row[index]) for index in self._columns}
        summed = self._summed(numbers, 1 if _ENDS_IN_TOTAL.fullmatch(name) else 2, _EXACT)
        is_called_total = any(map(_IS_TOTAL.fullmatch, texts))
        return _Signs(
            name,
            is_last,
            is_option=self._layout.is_option(row),
            is_called_total=is_called_total,
            has_formula=any(x.traits and Trait.SUMS_ABOVE in x.traits for x in row),
            summed=summed,
            rounded=self._summed(numbers, 3, _ROUNDED) if is_last else [],
            is_coincidence=bool(summed) and self._may_be_chance(numbers, is_last),
            is_own=is_called_total and self._is_own(name, numbers, is_last),
        )

    def _is_own(self, name: str, numbers: dict[int, float], is_last: bool) -> bool:
        """Tell whether a row called `Sum` has its own r or q, and adds up nothing.

        That is not enough for a row called `Total`, nor for a plain `Sum` at the end: a total may
        hold the system's reliability, and sums that are weighted by quantities.
        """
        match = _IS_SUM.fullmatch(name)
        if match is None or (is_last and not match["bracket"]):
            return False
        return self._has_own_chance(numbers) and not self._summed(numbers, 1, _ROUNDED)

    def _summed(self, numbers: dict[int, float], rows: int, tolerance: float) -> list[str]:
        """The headers of the columns that add up, since the last total or since the top."""
        found = (
            [i for i, run in runs.items() if run.sums_to(numbers[i], rows, tolerance)]
            for runs in (self._section, self._overall)
        )
        return [self._table.header[i].text for i in max(found, key=len)]

    def _may_be_chance(self, numbers: dict[int, float], is_last: bool) -> bool:
        """Whether two of three signs say that a row is a component, in spite of its sums.

        Among round numbers, such as 100, 200 and 300, a third is often the sum of the first two.
        """
        is_round = (
            self._section is self._overall
            and all(numbers[index] for index, run in self._overall.items() if run.count)
            and all(
                run.is_round and run.count == 2
                for index, run in self._overall.items()
                if run.sums_to(numbers[index])
            )
        )
        return is_round + (not is_last) + self._has_own_chance(numbers) > 1

    def _has_own_chance(self, numbers: dict[int, float]) -> bool:
        """Whether a row has an r or q that does not come from the rows above."""
        for index, name in self._columns.items():
            if name in ("r", "q") and (number := numbers[index]):
                runs = [run for run in (self._section[index], self._overall[index]) if run.count]
                derived = [x for run in runs for x in (run.total, run.product)]
                return not any(math.isclose(number, x, rel_tol=1e-3) for x in derived)
        return False

    def _number(self, cell: Cell) -> float:
        """0 for an empty cell, and NaN for a formula. A doubtful mark is taken for thousands."""
        text = cell.text
        mark: numerals.DecimalMark = "." if cell.stored else self._table.mark
        if not text or (text.isascii() and text.isdigit()):
            return float(text or 0)
        text = quantity.number if (quantity := units.split_unit(text)) else text
        if (doubtful := numerals.doubtful_mark(text)) and (quantity or doubtful != mark):
            text = text.replace(doubtful, "")
        try:
            number = numerals.read_numeral(text, mark, cell.location)
        except ModelError:
            return math.nan
        return math.nan if number is None else float(number)


def _row_called(label: Cell) -> str:
    return f"the row {code(label.text)}" if label.text else "this row"
