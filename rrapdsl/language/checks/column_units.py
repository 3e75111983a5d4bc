"""Warnings of times and failure rates that a model takes from a data file without converting them.

A formula is reduced to a constant factor times powers of columns. A column of times in units of S
hours, or of rates per S hours, then shows the unit U in which the model counts time: a time
`factor * column` or `factor / rate` has U = S / factor, and a rate has U = S * factor.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.checks.walks import RowFormulas
from rrapdsl.language.data.column_values import ColumnSetting
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code
from rrapdsl.tabular.units import FIT, FPMH, HOURS, YEAR, TimeScale

_RATE_ARGUMENTS = ("rate", "undetected", "detected")
_TIME_ARGUMENTS = ("mean", "scale", "mtbf", "mttr", "interval", "overhaul")
# The most years that each can plausibly last. An exponent may hold other factors than the time.
_MAX_YEARS = {"mission": 50, "mttr": 2, "interval": 50}
_MAX_YEARS_IN_EXPONENT = 1000
# A factor below this may be a derating or a safety margin, and converts nothing.
_LEAST_CONVERSION = 5
# Nobody counts time in units of so many hours.
_IMPLAUSIBLE_UNIT = 1e5
_MAX_DEPTH = 12


class _Column(NamedTuple):
    """A data file's column of times or of rates, with its unit."""

    name: str
    scale: TimeScale


class _Product(NamedTuple):
    """A constant factor times powers of the columns that have a unit of time.

    `factor` is NaN where it is not known.
    """

    factor: float = math.nan
    columns: tuple[tuple[_Column, int], ...] = ()

    def times(self, other: "_Product", power: int) -> "_Product":
        """Multiply by another product, or divide by it if `power` is -1."""
        factor = self.factor * (other.factor if power == 1 else 1 / (other.factor or math.nan))
        columns = (
            *self.columns,
            *((column, power * exponent) for column, exponent in other.columns),
        )
        return _Product(factor, columns) if len(columns) <= 2 else _Product()


class _Use(NamedTuple):
    """A column in a time or a rate, and the hours in the model's unit of time that this implies."""

    column: _Column
    hours: float

    @property
    def is_unconverted(self) -> bool:
        """Whether the formula fails to convert the column's unit of time, or does so wrongly."""
        column_hours = self.column.scale.hours
        if column_hours < _IMPLAUSIBLE_UNIT:
            return _are_similar_sizes(self.hours, column_hours)
        # FIT and failures per million hours are easily given each other's factor.
        is_mistaken = math.isclose(
            self.hours, {FIT.hours: 1e3, FPMH.hours: 1e-3}.get(column_hours, 0)
        )
        return self.hours >= _IMPLAUSIBLE_UNIT or is_mistaken

    @property
    def is_in_a_unit(self) -> bool:
        """Whether the column, times the formula's constant, is in a known unit such as hours.

        A constant that is only a safety margin would not leave it in one.
        """
        units = (*HOURS.values(), self.column.scale.hours)
        return any(math.isclose(self.hours, hours, rel_tol=0.02) for hours in units)


def warn_unconverted_columns(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn where the formula for an r, a q or a life mixes units of time from a data file."""
    symbols = resolution.symbols
    alike: dict[object, list[syntax.Row]] = defaultdict(list)
    for row in symbols.rows:
        if any(isinstance(x, ColumnSetting) and x.scale for x in row.settings.values()):
            alike[_shape(row)].append(row)
    for rows in alike.values():
        if found := symbols.setting(rows[0], "r"):
            chance = found[1].value
            if warning := next(_UnitChecker(resolution, rows).warnings(chance), None):
                diagnostics.warn(warning.message, warning.hint, chance.at.location)


def _shape(row: syntax.Row) -> tuple[object, ...]:
    """Return a key that is the same for components that differ only in their numbers."""
    return tuple(
        (
            name,
            setting.scale if isinstance(setting, ColumnSetting) else None,
            None if isinstance(setting.value, syntax.Numeral) else setting.value.at.written,
        )
        for name, setting in row.settings.items()
    )


class _UnitChecker:
    """Checks the units of time in the formulas of some rows that differ only in their numbers."""

    def __init__(self, resolution: Resolution, rows: Sequence[syntax.Row]) -> None:
        self._symbols = resolution.symbols
        self._mission = resolution.declared.mission
        self._formulas = RowFormulas(resolution.symbols, rows[0])
        self._rows = rows
        self._reduced_names: dict[str, _Product] = {}

    def warnings(self, chance: syntax.Value) -> Iterator[Diagnostic]:
        """Yield a warning for each mix of units in the formula for an r, a q or a life."""
        if isinstance(chance, syntax.Life):
            yield from self._life_warnings(chance)
        for node in self._formulas.nodes(chance, stop_at=self._symbols.params):
            if isinstance(node, syntax.Call) and node.function == "exp":
                yield from _exponent_warnings(self._reduce(node.operands[0]))
            elif isinstance(node, syntax.Chain) and node.operators[0] == "+":
                uses = [use for addend in node.operands for use in self._uses(addend, None)]
                yield from _clash_warnings(uses)

    def _life_warnings(self, life: syntax.Life) -> Iterator[Diagnostic]:
        """Warn of a life's arguments whose units clash, or that make a time implausibly long."""
        names = (x for x in (*_RATE_ARGUMENTS, *_TIME_ARGUMENTS) if x in life.arguments)
        written = {name: life.arguments[name].value for name in names}
        uses = {name: self._uses(value, name in _RATE_ARGUMENTS) for name, value in written.items()}
        everything = [use for each in uses.values() for use in each]
        yield from _clash_warnings(everything)
        spans = {name: written[name] for name in _MAX_YEARS if uses.get(name) == []}
        if self._mission and "mttr" not in written:
            spans["mission"] = self._mission.time
        for use in (use for use in everything if use.is_unconverted):
            for name, span in spans.items():
                length = self._longest_time(span)
                years = length * use.hours / YEAR
                is_in_hours = length >= YEAR and length % YEAR == 0
                if use.hours > _LEAST_CONVERSION and (years > _MAX_YEARS[name] or is_in_hours):
                    consequence = f"the {name} of {length:g} would last {years:,.0f} years"
                    yield _unit_warning([use], consequence)
            if use.column.scale.hours >= _IMPLAUSIBLE_UNIT > use.hours:
                yield _unit_warning([use], "the factor here is that of another unit")

    def _uses(self, value: syntax.Value, is_rate: bool | None) -> list[_Use]:
        """Return the data column in a time or rate formula, with the unit of time that it implies.

        The list is empty unless just one column has a unit, and the formula is a rate or a time as
        `is_rate` says. None allows either.
        """
        product = self._reduce(value)
        if len(product.columns) != 1 or not 0 < product.factor < math.inf:
            return []
        ((column, power),) = product.columns
        gives_rate = column.scale.is_rate == (power == 1)
        if is_rate not in (None, gives_rate):
            return []
        hours = column.scale.hours
        return [_Use(column, hours * product.factor if gives_rate else hours / product.factor)]

    def _longest_time(self, value: syntax.Value) -> float:
        """Return the largest number in the column that `value` names, or its constant factor."""
        name = value.text if isinstance(value, syntax.Name) else ""
        cells = (row.settings[name].value for row in self._rows if name in row.settings)
        numbers = [_to_float(cell) for cell in cells if isinstance(cell, syntax.Numeral)]
        return max(numbers) if numbers else self._reduce(value).factor

    def _reduce(self, value: syntax.Value, depth: int = 0) -> _Product:
        """Simplify a formula to a constant times powers of data columns that have a unit of time.

        Signs are ignored, and an addition counts as its first term that has such a column.
        """
        if isinstance(value, syntax.Numeral):
            return _Product(_to_float(value))
        if isinstance(value, syntax.Name) and depth < _MAX_DEPTH:
            if value.text not in self._reduced_names:
                self._reduced_names[value.text] = self._reduce_name(value.text, depth + 1)
            return self._reduced_names[value.text]
        if not isinstance(value, syntax.Compound) or depth >= _MAX_DEPTH:
            return _Product()
        parts = [self._reduce(operand, depth + 1) for operand in value.operands]
        match value:
            case syntax.Chain(operators=("*", *_)):
                product = _Product(1)
                for operator, part in zip(value.operators, parts, strict=True):
                    product = product.times(part, 1 if operator == "*" else -1)
                return product
            case syntax.Chain():
                return next((part for part in parts if part.columns), _Product())
            case syntax.Operator(symbol="neg"):
                return parts[0]
            case syntax.Operator(symbol="^") if parts[0] == _Product(10):
                is_negative = value.operands[1].at.written.lstrip("(").startswith("-")
                power = min(parts[1].factor, 99)
                return _Product(10 ** (-power if is_negative else power))
            case syntax.Call(function="tri"):
                return parts[len(parts) // 2]
        return _Product()

    def _reduce_name(self, name: str, depth: int) -> _Product:
        """Simplify what a name stands for to a constant times powers of columns with time units."""
        found = self._symbols.setting(self._rows[0], name)
        if found and isinstance(setting := found[1], ColumnSetting):
            if setting.scale:
                return _Product(1, ((_Column(name, setting.scale), 1),))
            if isinstance(setting.value, syntax.Numeral):
                return _Product(1)  # A quantity or a stress factor converts nothing.
        definition = self._formulas.definition(name)
        return self._reduce(definition, depth) if definition else _Product()


def _exponent_warnings(product: _Product) -> Iterator[Diagnostic]:
    """Warn of a `rate * time` or `time / mean`, inside `exp(-...)`, whose units disagree."""
    uses = [_Use(column, column.scale.hours) for column, _ in product.columns]
    rates = [column.scale.is_rate == (power == 1) for column, power in product.columns]
    if sorted(rates) == [False, True] and _are_similar_sizes(product.factor, 1):
        if not _are_similar_sizes(uses[0].hours, uses[1].hours) or product.factor == 1:
            yield from _clash_warnings(uses)
    elif rates == [True] and uses[0].hours > _LEAST_CONVERSION:
        years = product.factor * uses[0].hours / YEAR
        if years > (_MAX_YEARS["mission"] if product.factor >= 1 else _MAX_YEARS_IN_EXPONENT):
            yield _unit_warning(uses, f"this is the chance of lasting {years:,.0f} years")


def _clash_warnings(uses: Sequence[_Use]) -> Iterator[Diagnostic]:
    """Warn where a formula mixes two data columns in different units of time, unconverted."""
    for one, other in combinations(dict.fromkeys(uses), 2):
        if one.column.scale == other.column.scale:
            continue
        unconverted = [use for use in (one, other) if use.is_unconverted]
        if one.is_in_a_unit and other.is_in_a_unit:
            is_mixed = not math.isclose(one.hours, other.hours, rel_tol=0.05)
        else:
            is_plain = len(unconverted) == 2 or any(
                x.column.scale.hours >= _IMPLAUSIBLE_UNIT for x in unconverted
            )
            is_mixed = is_plain and not _are_similar_sizes(one.hours, other.hours)
        if unconverted and is_mixed:
            yield _unit_warning([one, other], "this mixes them")


def _unit_warning(uses: Sequence[_Use], consequence: str) -> Diagnostic:
    """Build the warning that these columns are not converted, and how to convert them to hours."""
    columns = [use.column for use in uses]
    given = " and ".join(f"{code(name)} {scale.words}" for name, scale in columns)
    foreign = [column for column in columns if column.scale.hours != 1]
    spellings = (f"{code(_conversion_to_hours(x))} for {code(x.name)}" for x in foreign)
    is_unconverted = all(use.is_unconverted for use in uses)
    cause = "nothing is converted" if is_unconverted else "only one is converted"
    return Diagnostic(
        f"the data file gives {given}, and {cause}, so {consequence}",
        f"to count every time in hours, write {' and '.join(spellings)}, with no other conversion",
    )


def _conversion_to_hours(column: _Column) -> str:
    """Write the formula that converts a column to hours, such as `(mtbf * 8760)`."""
    name, scale = column
    size = f"{scale.hours if scale.hours > 1 else 1 / scale.hours:g}".replace("e+0", "e")
    operator = "/" if scale.is_rate == (scale.hours > 1) else "*"
    return f"({name} {operator} {size})"


def _are_similar_sizes(one: float, other: float) -> bool:
    """Say whether two numbers are too close for their ratio to be a conversion of units."""
    return other / _LEAST_CONVERSION < one < other * _LEAST_CONVERSION


def _to_float(numeral: syntax.Numeral) -> float:
    return float(numeral.value.value or 0)
