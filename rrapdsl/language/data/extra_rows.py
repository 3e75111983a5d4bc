"""Find the rows of a table that are not components: units, headings, remarks and totals."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile

from rrapdsl.language import syntax
from rrapdsl.language.data.columns import LABEL_COLUMNS, Columns
from rrapdsl.language.keywords import ATTRIBUTES, VALUES
from rrapdsl.language.semantics.declarations import Declarations, find_setting
from rrapdsl.support.diagnostics import Diagnostic, ModelError
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular import numerals, units
from rrapdsl.tabular.reader import is_footnote, left_out_note, remark_note
from rrapdsl.tabular.table import Cell, Table, Trait

Cells = Sequence[Cell]

# The words for a total, in several languages and in lower case.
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
# What a row of units may have in the place of a name.
_UNITS_LABEL = re.compile(r"units?:?|einheit(?:en)?|unités?|text|[-–—]|[(\[].*[)\]]")
# Names of rows that are kept, with a warning.
_SUMMARIES = ("average", "mean", "median", "mittelwert", "durchschnitt", "moyenne")
_WHOLE_SYSTEM = ("system", "overall", "whole system", "overall system")
_WORD = re.compile(r"[^\W\d_]{2}")
# A total need not add these columns up.
_COUNTS = ("n", "k")
_LONGEST_LABEL = 200
# How closely a total must match a sum, and how closely one that was rounded must.
_EXACT_TOLERANCE = 1e-12
_ROUNDED_TOLERANCE = 1e-3


def without_extra_rows(
    table: Table,
    kind: str,
    columns: Columns,
    named: Collection[str],
    declared: Declarations,
    notes: list[Diagnostic],
) -> Table:
    """Leave out the rows that are not components, with a note for each.

    A row whose name is in `named`, the names in the model's own text, is always kept.
    """
    if table.is_graph:
        return table
    layout = _Layout(kind, columns)
    header, rows = table.header, table.rows
    top = rows[0]
    if layout.label(top).text not in named and layout.holds_units(top, header, declared.params):
        first = next(top[index] for index in layout.attributes.values() if top[index].text)
        message = "the row under the header is taken for units, and left out"
        notes.append(Diagnostic(message, "no unit is converted", first.location))
        header = tuple(replace(x, shown_unit=y.text) for x, y in zip(header, top, strict=True))
        rows = rows[1:]
    remarks = [layout.remark(row) for row in rows]
    if _needs_a_filled_cell(layout, declared):
        for index, cell in _footnotes(rows, named):
            remarks[index] = cell
    notes += map(remark_note, filter(None, remarks))
    rows = tuple(row for row, remark in zip(rows, remarks, strict=True) if not remark)
    kept = _without_headings_and_totals(replace(table, rows=rows), layout, named, notes)
    return replace(table, header=header, rows=kept)


def remark_warnings(rows: Sequence[syntax.Row], named: Collection[str]) -> Iterator[Diagnostic]:
    """Warn of rows that are read as components, but look like headings, remarks or summaries."""
    for row in rows:
        name = row.name.text
        word = name.casefold().rstrip(":")
        is_heading = len(row.blanks) > 1 and not row.option and name not in named
        is_prose = ":" in name or name.count(" ") > 2
        is_remark = row.blanks and not row.settings and (is_heading or is_prose)
        # Its figures may be weighted by quantities, so that no column adds up.
        is_whole = row is rows[-1] and row is not rows[0] and word in _WHOLE_SYSTEM
        if is_remark or (is_whole and name not in named) or word in _SUMMARIES:
            hint = "if it is a heading, a summary or a remark, remove it"
            message = f"the row {code(name)} is read as a component"
            yield Diagnostic(message, hint, row.name.at.location)


def _without_headings_and_totals(
    table: Table, layout: "_Layout", named: Collection[str], notes: list[Diagnostic]
) -> tuple[tuple[Cell, ...], ...]:
    """Return the rows that are not headings or totals, and note any that may yet be a total."""
    totals = _TotalFinder(layout, table)
    kept = []
    for row in table.rows:
        label = layout.label(row)
        if label.text not in named and not layout.is_link(row):
            if layout.is_heading(row):
                notes.append(left_out_note(label, "heading", "if it is a component, fill it in"))
                continue
            evidence = totals.evidence(row, is_last=row is table.rows[-1])
            if reason := evidence.why_total():
                message = f"{_describe_row(label)} is left out as a total, since {reason}"
                hint = "remove it; or, if it is a component, name it in the structure"
                notes.append(Diagnostic(message, hint, label.location))
                totals.start_section()
                continue
            if reason := evidence.why_perhaps_total():
                message = f"{_describe_row(label)} is read as a component, though {reason}"
                hint = "if it is a total, remove it; if not, name it in the structure"
                notes.append(Diagnostic(message, hint, label.location))
        totals.add(row)
        kept.append(row)
    return tuple(kept)


def _footnotes(rows: Sequence[Cells], named: Collection[str]) -> Iterator[tuple[int, Cell]]:
    """Yield the index and the cell of each footnote under a table.

    They are the last rows that hold one text each, from the first that reads as a note. Three
    words or more after an empty row do so, whatever they are.
    """
    lone: list[tuple[int, Cell]] = []
    for index, row in reversed(list(enumerate(rows))):
        first, *others = _distinct_cells(row) or row[:1]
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


def _distinct_cells(row: Cells) -> list[Cell]:
    """Return the first cell with each text in a row, so that merged cells count once."""
    return list({cell.text: cell for cell in reversed(row) if cell.text}.values())


def _needs_a_filled_cell(layout: "_Layout", declared: Declarations) -> bool:
    """Say whether a row with only a name cannot be a component, for want of some default."""
    names = (x for x in layout.attributes if x in ("r", "q") or x not in ATTRIBUTES)
    lacking = (x for x in names if not find_setting("r" if x == "life" else x, declared.defaults))
    return "from" in layout.labels or any(lacking)


class _Layout:
    """Which columns of a table are `labels` and which are `attributes`, for judging its rows."""

    def __init__(self, kind: str, columns: Columns) -> None:
        self.labels = {name: columns[name] for name in LABEL_COLUMNS[kind] if name in columns}
        self.attributes = {name: at for name, at in columns.items() if name not in self.labels}

    def label(self, row: Cells) -> Cell:
        """Return a row's first filled cell among the naming columns, such as `name` or `from`.

        If all are empty, return the first of them.
        """
        cells = [row[index] for index in self.labels.values()]
        return next((cell for cell in cells if cell.text), cells[0])

    def is_link(self, row: Cells) -> bool:
        """Say whether a row joins two different nodes. A cell merged across both ends does not."""
        ends = {row[self.labels[end]].text for end in ("from", "to") if end in self.labels}
        return len(ends - {""}) == 2

    def is_option(self, row: Cells) -> bool:
        """Say whether a row is one choice for a component: it has an `option` unlike its name."""
        option = row[self.labels["option"]].text if "option" in self.labels else ""
        return option not in ("", self.label(row).text)

    def is_heading(self, row: Cells) -> bool:
        """Say whether a row is a section's heading: one text, merged across the table."""
        text = self.label(row).text
        indices = (*self.labels.values(), *self.attributes.values())
        is_across = bool(text and self.attributes) and all(row[i].text == text for i in indices)
        return is_across and text[0].isalpha() and text.lower() not in VALUES

    def remark(self, row: Cells) -> Cell | None:
        """Return the row's only text, if it has words and stands in no column that is used."""
        if any(row[index].text for index in (*self.labels.values(), *self.attributes.values())):
            return None
        cells = _distinct_cells(row)
        if len(cells) != 1:
            return None
        text = cells[0].text
        is_total = _IS_TOTAL.fullmatch(text[:_LONGEST_LABEL].lower())
        return cells[0] if _WORD.search(text) and not is_total else None

    def holds_units(self, row: Cells, header: Cells, params: Collection[str]) -> bool:
        """Say whether a row holds the units of its columns, such as `h` or `[EUR]`.

        A header that is merged down into the row counts as an empty cell.
        """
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
class _RunningSum:
    """The sum, product and count of the numbers other than 0 in some rows of a column.

    `is_round` says that each of them has one significant digit.
    """

    total: float = 0
    product: float = 1
    count: int = 0
    is_round: bool = True

    def add(self, number: float) -> None:
        """Take one more number in, unless it is 0."""
        if number:
            self.total += number
            self.product *= number
            self.count += 1
            self.is_round &= float(f"{number:.0e}") == number

    def sums_to(self, number: float, rows: int = 2, tolerance: float = _EXACT_TOLERANCE) -> bool:
        """Say whether the numbers add up to this one, and come from at least so many `rows`."""
        close = math.isclose(self.total, number, rel_tol=tolerance)
        return self.count >= rows and number != 0 and close


@dataclass
class _TotalEvidence:
    """What speaks for and against a row's being a total.

    `summed` has the headers of the columns in which it is the sum of the rows above, and `rounded`
    of those in which it nearly is. `is_coincidence` says that those sums may well be chance, and
    `is_part` that the row's figures are those of a part, whatever its name says.
    """

    name: str
    is_last: bool
    is_option: bool
    is_called_total: bool
    has_formula: bool
    summed: list[str]
    rounded: list[str]
    is_coincidence: bool
    is_part: bool

    def why_total(self) -> str | None:
        """Return the reason for which the row is a total, if it is."""
        if self.is_called_total and not self.is_part:
            return "its name says so"
        if self.is_option:
            return None
        if self.has_formula:
            return "a formula in it adds up the rows above"
        if not self.name or self._mentions_total:
            return self._sums_reason if self.summed else None
        return self._sums_reason if len(self.summed) > 1 and not self.is_coincidence else None

    def why_perhaps_total(self) -> str | None:
        """Return the reason for which a row that is kept may yet be a total, if it may."""
        if self.is_option and not self._mentions_total:
            return None
        is_coincidence = self.is_coincidence and self.name and not self._mentions_total
        if len(self.summed) > (1 if is_coincidence else 0):
            return self._sums_reason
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
    def _sums_reason(self) -> str:
        """The reason that names the columns in which the row adds up those above."""
        verb = "are sums" if len(self.summed) > 1 else "is the sum"
        return f"its {listing(self.summed)} {verb} of the rows above"


class _TotalFinder:
    """Weighs whether each row is a total, by each column's sum since the last total and the top."""

    def __init__(self, layout: _Layout, table: Table) -> None:
        self._layout, self._table = layout, table
        self._columns = {at: name for name, at in layout.attributes.items() if name not in _COUNTS}
        self._overall = {index: _RunningSum() for index in self._columns}
        self._section = self._overall

    def start_section(self) -> None:
        """Start the sums of a new section, after a subtotal."""
        self._section = {index: _RunningSum() for index in self._columns}

    def add(self, row: Cells) -> None:
        """Add a component's row to the running sums."""
        for index in self._columns:
            number = self._number(row[index])
            self._overall[index].add(number)
            if self._section is not self._overall:
                self._section[index].add(number)

    def evidence(self, row: Cells, is_last: bool) -> _TotalEvidence:
        """Gather what speaks for and against this row's being a total of the rows added so far."""
        label = self._layout.label(row)
        name = label.text[:_LONGEST_LABEL].lower()
        texts = [name] if name else [cell.text[:_LONGEST_LABEL].lower() for cell in row]
        numbers = {index: self._number(row[index]) for index in self._columns}
        fewest_rows = 1 if _ENDS_IN_TOTAL.fullmatch(name) else 2
        summed = self._summed_columns(numbers, fewest_rows, _EXACT_TOLERANCE)
        is_called_total = any(map(_IS_TOTAL.fullmatch, texts))
        return _TotalEvidence(
            name,
            is_last,
            is_option=self._layout.is_option(row),
            is_called_total=is_called_total,
            has_formula=any(x.traits and Trait.SUMS_ABOVE in x.traits for x in row),
            summed=summed,
            rounded=self._summed_columns(numbers, 3, _ROUNDED_TOLERANCE) if is_last else [],
            is_coincidence=bool(summed) and self._may_be_coincidence(numbers, is_last),
            is_part=is_called_total and self._is_part_called_sum(name, numbers, is_last),
        )

    def _is_part_called_sum(self, name: str, numbers: dict[int, float], is_last: bool) -> bool:
        """Say whether a row called `Sum` has its own r or q, and adds up nothing.

        That is not enough for a row called `Total`, nor for a plain `Sum` at the end: a total may
        hold the system's reliability, and sums that are weighted by quantities.
        """
        match = _IS_SUM.fullmatch(name)
        if match is None or (is_last and not match["bracket"]):
            return False
        adds_up = self._summed_columns(numbers, 1, _ROUNDED_TOLERANCE)
        return self._has_own_probability(numbers) and not adds_up

    def _summed_columns(self, numbers: dict[int, float], rows: int, tolerance: float) -> list[str]:
        """List the headers of the columns in which a row is the sum of at least `rows` above.

        The sums run since the last total or since the top, whichever fits more columns.
        """
        candidates = (
            [i for i, run in runs.items() if run.sums_to(numbers[i], rows, tolerance)]
            for runs in (self._section, self._overall)
        )
        return [self._table.header[i].text for i in max(candidates, key=len)]

    def _may_be_coincidence(self, numbers: dict[int, float], is_last: bool) -> bool:
        """Say whether a row seems to be a component, though it is the sum of those above.

        That takes two of three signs: round numbers, rows after it, and an r or q of its own. Among
        round numbers, such as 100, 200 and 300, a third is often the sum of the first two.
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
        return sum([is_round, not is_last, self._has_own_probability(numbers)]) >= 2

    def _has_own_probability(self, numbers: dict[int, float]) -> bool:
        """Say whether a row has an r or q that is not the sum or the product of those above."""
        for index, name in self._columns.items():
            if name in ("r", "q") and (number := numbers[index]):
                runs = [run for run in (self._section[index], self._overall[index]) if run.count]
                derived = [x for run in runs for x in (run.total, run.product)]
                return not any(math.isclose(number, x, rel_tol=1e-3) for x in derived)
        return False

    def _number(self, cell: Cell) -> float:
        """Read a cell as a float: 0 if it is empty, and NaN if it holds no number.

        A mark that could be for decimals or thousands is mostly taken for thousands.
        """
        text = cell.text
        mark: numerals.DecimalMark = "." if cell.stored else self._table.mark
        if not text or (text.isascii() and text.isdigit()):
            return float(text or 0)
        text = quantity.number if (quantity := units.split_unit(text)) else text
        if (ambiguous := numerals.ambiguous_mark(text)) and (quantity or ambiguous != mark):
            text = text.replace(ambiguous, "")
        try:
            number = numerals.read_numeral(text, mark, cell.location)
        except ModelError:
            return math.nan
        return math.nan if number is None else float(number)


def _describe_row(label: Cell) -> str:
    """Name a row in a message, by its label if it has one."""
    return f"the row {code(label.text)}" if label.text else "this row"
