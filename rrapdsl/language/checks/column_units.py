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
from rrapdsl.language.data.column_values import ColumnSetting
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import code
from rrapdsl.tabular.units import FIT, FPMH, HOURS, YEAR, TimeScale

_RATES = ("rate", "undetected", "detected")
_TIMES = ("mean", "scale", "mtbf", "mttr", "interval", "overhaul")
# The most years that each can plausibly last. An exponent may hold other factors than the time.
_LONGEST = {"mission": 50, "mttr": 2, "interval": 50}
_LONGEST_IN_EXPONENT = 1000
# A factor below this may be a derating or a safety margin, and converts nothing.
_LEAST_CONVERSION = 5
# Nobody counts time in units of so many hours.
_NO_UNIT = 1e5
_DEEPEST = 12


class _Column(NamedTuple):
    name: str
    scale: TimeScale


class _Product(NamedTuple):
    """`factor` is NaN where it is not known. `columns` has only those with a unit of time."""

    factor: float = math.nan
    columns: tuple[tuple[_Column, int], ...] = ()

    def times(self, other: "_Product", power: int) -> "_Product":
        factor = self.factor * (other.factor if power == 1 else 1 / (other.factor or math.nan))
        columns = (*self.columns, *((column, power * own) for column, own in other.columns))
        return _Product(factor, columns) if len(columns) <= 2 else _Product()


class _Use(NamedTuple):
    """A column in a time or a rate, and the hours in the model's unit of time that this implies."""

    column: _Column
    hours: float

    @property
    def is_unconverted(self) -> bool:
        own = self.column.scale.hours
        if own < _NO_UNIT:
            return _are_alike(self.hours, own)
        is_mistaken = math.isclose(self.hours, {FIT.hours: 1e3, FPMH.hours: 1e-3}.get(own, 0))
        return self.hours >= _NO_UNIT or is_mistaken

    @property
    def is_in_a_unit(self) -> bool:
        """Whether its factor leaves it in a unit of time, which a safety margin would not."""
        units = (*HOURS.values(), self.column.scale.hours)
        return any(math.isclose(self.hours, hours, rel_tol=0.02) for hours in units)


def unconverted_columns(resolution: Resolution, faults: Diagnostics) -> None:
    """Warn where a chance of failure mixes units of time. Rows with like formulas go together."""
    symbols = resolution.symbols
    alike: dict[object, list[syntax.Row]] = defaultdict(list)
    for row in symbols.rows:
        if any(isinstance(x, ColumnSetting) and x.scale for x in row.settings.values()):
            key = (
                (
                    name,
                    x.scale if isinstance(x, ColumnSetting) else None,
                    None if isinstance(x.value, syntax.Numeral) else x.value.at.written,
                )
                for name, x in row.settings.items()
            )
            alike[tuple(key)].append(row)
    for rows in alike.values():
        if found := symbols.setting(rows[0], "r"):
            chance = found[1].value
            if doubt := next(_Formulas(resolution, rows).doubts(chance), None):
                faults.warn(doubt.message, doubt.hint, chance.at.location)


class _Formulas:
    """The formulas of some rows that differ only in their numbers."""

    def __init__(self, resolution: Resolution, rows: Sequence[syntax.Row]) -> None:
        self._symbols, self._mission = resolution.symbols, resolution.declared.mission
        self._rows = rows
        self._named: dict[str, _Product] = {}

    def doubts(self, chance: syntax.Value) -> Iterator[Diagnostic]:
        if isinstance(chance, syntax.Life):
            yield from self._of_life(chance)
        pending, seen = [chance], set()
        while pending:
            for node in syntax.subexpressions(pending.pop()):
                if isinstance(node, syntax.Call) and node.function == "exp":
                    yield from _of_exponent(self._product(node.operands[0]))
                elif isinstance(node, syntax.Chain) and node.operators[0] == "+":
                    yield from _clashes([x for y in node.operands for x in self._uses(y, None)])
                elif isinstance(node, syntax.Name) and node.text not in seen:
                    seen.add(node.text)
                    found = self._symbols.setting(self._rows[0], node.text)
                    pending += [found[1].value] if found else []

    def _of_life(self, life: syntax.Life) -> Iterator[Diagnostic]:
        written = {x: life.arguments[x].value for x in (*_RATES, *_TIMES) if x in life.arguments}
        uses = {name: self._uses(value, name in _RATES) for name, value in written.items()}
        everything = [use for each in uses.values() for use in each]
        yield from _clashes(everything)
        spans = {name: written[name] for name in _LONGEST if uses.get(name) == []}
        if self._mission and "mttr" not in written:
            spans["mission"] = self._mission.time
        for use in (use for use in everything if use.is_unconverted):
            for name, span in spans.items():
                length = self._largest(span)
                years = length * use.hours / YEAR
                is_in_hours = length >= YEAR and length % YEAR == 0
                if use.hours > _LEAST_CONVERSION and (years > _LONGEST[name] or is_in_hours):
                    yield _doubt([use], f"the {name} of {length:g} would last {years:,.0f} years")
            if use.column.scale.hours >= _NO_UNIT > use.hours:
                yield _doubt([use], "the factor here is that of another unit")

    def _uses(self, value: syntax.Value, is_rate: bool | None) -> list[_Use]:
        """List the one column in a time or a rate. With None, it is whichever the column gives."""
        product = self._product(value)
        if len(product.columns) != 1 or not 0 < product.factor < math.inf:
            return []
        ((column, power),) = product.columns
        gives_rate = column.scale.is_rate == (power == 1)
        if is_rate not in (None, gives_rate):
            return []
        hours = column.scale.hours
        return [_Use(column, hours * product.factor if gives_rate else hours / product.factor)]

    def _largest(self, value: syntax.Value) -> float:
        """Work out a time that has no unit. Of a column, take the largest number."""
        name = value.text if isinstance(value, syntax.Name) else ""
        cells = (row.settings[name].value for row in self._rows if name in row.settings)
        numbers = [_number(cell) for cell in cells if isinstance(cell, syntax.Numeral)]
        return max(numbers) if numbers else self._product(value).factor

    def _product(self, value: syntax.Value, depth: int = 0) -> _Product:
        """Reduce a formula, ignoring its sign. A sum of columns goes by its first term."""
        if isinstance(value, syntax.Numeral):
            return _Product(_number(value))
        if isinstance(value, syntax.Name) and depth < _DEEPEST:
            if value.text not in self._named:
                self._named[value.text] = self._look_up(value.text, depth + 1)
            return self._named[value.text]
        if not isinstance(value, syntax.Compound) or depth >= _DEEPEST:
            return _Product()
        parts = [self._product(operand, depth + 1) for operand in value.operands]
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

    def _look_up(self, name: str, depth: int) -> _Product:
        found = self._symbols.setting(self._rows[0], name)
        if found is None:
            param = self._symbols.params.get(name)
            return self._product(param.value, depth) if param else _Product()
        setting = found[1]
        if isinstance(setting, ColumnSetting) and setting.scale:
            return _Product(1, ((_Column(name, setting.scale), 1),))
        if isinstance(setting, ColumnSetting) and isinstance(setting.value, syntax.Numeral):
            return _Product(1)  # A quantity or a stress factor converts nothing.
        return self._product(setting.value, depth)


def _of_exponent(product: _Product) -> Iterator[Diagnostic]:
    """Check the `rate * time` or the `time / mean` of `exp(-...)`."""
    uses = [_Use(column, column.scale.hours) for column, _ in product.columns]
    rates = [column.scale.is_rate == (power == 1) for column, power in product.columns]
    if sorted(rates) == [False, True] and _are_alike(product.factor, 1):
        if not _are_alike(uses[0].hours, uses[1].hours) or product.factor == 1:
            yield from _clashes(uses)
    elif rates == [True] and uses[0].hours > _LEAST_CONVERSION:
        years = product.factor * uses[0].hours / YEAR
        if years > (_LONGEST["mission"] if product.factor >= 1 else _LONGEST_IN_EXPONENT):
            yield _doubt(uses, f"this is the chance of lasting {years:,.0f} years")


def _clashes(uses: Sequence[_Use]) -> Iterator[Diagnostic]:
    """Find two columns that imply different units, of which one is taken as it stands."""
    for one, other in combinations(dict.fromkeys(uses), 2):
        if one.column.scale == other.column.scale:
            continue
        kept = [use for use in (one, other) if use.is_unconverted]
        if one.is_in_a_unit and other.is_in_a_unit:
            is_mixed = not math.isclose(one.hours, other.hours, rel_tol=0.05)
        else:
            is_plain = len(kept) == 2 or any(x.column.scale.hours >= _NO_UNIT for x in kept)
            is_mixed = is_plain and not _are_alike(one.hours, other.hours)
        if kept and is_mixed:
            yield _doubt([one, other], "this mixes them")


def _doubt(uses: Sequence[_Use], consequence: str) -> Diagnostic:
    columns = [use.column for use in uses]
    given = " and ".join(f"{code(name)} {scale.words}" for name, scale in columns)
    spellings = (f"{code(_in_hours(x))} for {code(x.name)}" for x in columns if x.scale.hours != 1)
    cause = (
        "nothing is converted" if all(x.is_unconverted for x in uses) else "only one is converted"
    )
    return Diagnostic(
        f"the data file gives {given}, and {cause}, so {consequence}",
        f"to count every time in hours, write {' and '.join(spellings)}, with no other conversion",
    )


def _in_hours(column: _Column) -> str:
    name, scale = column
    size = f"{scale.hours if scale.hours > 1 else 1 / scale.hours:g}".replace("e+0", "e")
    return f"({name} {'/' if scale.is_rate == (scale.hours > 1) else '*'} {size})"


def _are_alike(one: float, other: float) -> bool:
    return other / _LEAST_CONVERSION < one < other * _LEAST_CONVERSION


def _number(numeral: syntax.Numeral) -> float:
    return float(numeral.value.value or 0)
