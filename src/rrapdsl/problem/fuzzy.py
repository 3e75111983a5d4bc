"""Which crisp value stands for each fuzzy number of a row, at a level of credibility.

If a row g is monotone in each of its independent fuzzy numbers, then Cr{g <= 0} >= p exactly when
g <= 0 with each number at its p-pessimistic value: the inverse of its credibility distribution,
counted from the side that is better for the row.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from rrapdsl.model.component import Option, Range
from rrapdsl.model.diagnostics import Location, refusal
from rrapdsl.model.exact import UndefinedError
from rrapdsl.model.expression import (
    ZERO,
    Expression,
    Fuzzy,
    Leaf,
    Number,
    Operation,
    R,
    apply,
    leaves,
    substitute,
)
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Linear
from rrapdsl.problem.monotone import EITHER, Trend, fuzzy_numbers, trends

_OPPOSITE: dict[Trend, Trend] = {"rises": "falls", "falls": "rises"}


@dataclass(frozen=True)
class Scenario:
    """Crisp values for fuzzy numbers. A number that has none here is at its mode."""

    values: Mapping[Fuzzy, Fraction]
    location: Location | None = None

    def crisp(self, expression: Expression) -> Expression:
        def replace(leaf: Leaf) -> Expression:
            return Number(self.values.get(leaf, leaf.mode)) if isinstance(leaf, Fuzzy) else leaf

        try:
            return substitute(expression, replace)
        except UndefinedError as error:
            raise refusal(
                f"with its fuzzy numbers made crisp, {error}",
                "narrow each tri(...) to values at which the formula is defined",
                self.location,
            ) from None

    def number(self, expression: Expression) -> Fraction:
        """The value of an expression that holds no decision."""
        result = self.crisp(expression)
        assert isinstance(result, Number)
        return result.value


def scenario_at(
    trend_of: Mapping[Fuzzy, Trend], level: Fraction, location: Location | None = None
) -> Scenario:
    values = {}
    for number, trend in trend_of.items():
        best, worst = (number.low, number.high) if trend == "rises" else (number.high, number.low)
        if level >= Fraction(1, 2):
            values[number] = (2 * level - 1) * worst + 2 * (1 - level) * number.mode
        else:
            values[number] = (1 - 2 * level) * best + 2 * level * number.mode
    return Scenario(values, location)


def with_fixed_r(formula: Expression, option: Option) -> Expression:
    """A term with the option's fuzzy r put in."""
    r = option.r
    if isinstance(r, Range | Number):
        return formula
    return substitute(formula, lambda leaf: r if leaf == R else leaf)


def row_trends(model: Model, row: Linear, location: Location | None) -> dict[Fuzzy, Trend]:
    """How a row to be kept small moves with each of its fuzzy numbers. Refuses if either way."""
    found: dict[Fuzzy, set[Trend]] = {}
    for number, trend in _appearances(model, row):
        found.setdefault(number, set()).update(trend)
    for number, seen in found.items():
        if len(seen) > 1:
            raise refusal(
                f"cannot show that this only rises or only falls with the fuzzy `{number.name}`",
                "write it so that the number pushes one way, or give the number a crisp value",
                location or number.location,
            )
    if _may_be_negative(row.unreliability):
        raise refusal(
            "this rewards less reliability at some value of its fuzzy weight",
            "keep the weight on one side of 0",
            location,
        )
    return {number: next(iter(seen), "rises") for number, seen in found.items()}


def _may_be_negative(weight: Expression) -> bool:
    numbers = fuzzy_numbers(weight)
    lowest = {x: x.low if "rises" in trends(weight, x) else x.high for x in numbers}
    return bool(numbers) and Scenario(lowest).number(weight) < 0


def _appearances(model: Model, row: Linear) -> Iterator[tuple[Fuzzy, frozenset[Trend]]]:
    # Q lies in 0..1, so constant + weight · Q moves as it does at both of those ends.
    for ends in (row.constant, apply("+", row.constant, row.unreliability)):
        for number in fuzzy_numbers(ends):
            yield number, trends(ends, number)
    for coefficient, total in row.sums:
        for term in total.terms:
            component = model.components[term.component]
            option = component.options[term.option]
            formula = Operation("*", (coefficient, with_fixed_r(term.formula, option)))
            for number in fuzzy_numbers(formula):
                yield number, trends(formula, number, (component, option))
    if row.unreliability != ZERO:
        yield from _appearances_in_unreliability(model)


def _appearances_in_unreliability(model: Model) -> Iterator[tuple[Fuzzy, frozenset[Trend]]]:
    for component in model.components:
        for option in component.options:
            for helpful in (option.r, option.switch):
                if not isinstance(helpful, Range):
                    for number in fuzzy_numbers(helpful):
                        yield number, frozenset(_OPPOSITE[t] for t in trends(helpful, number))
            # Where k > 1, a common cause replaces several independent ones, and so can help.
            for number in fuzzy_numbers(option.ccf):
                yield number, trends(option.ccf, number) if component.k == 1 else EITHER


def options_read(model: Model, row: Linear) -> set[tuple[int, int]]:
    """The (component, option) pairs with a fuzzy r, switch or ccf that the row depends on."""
    fuzzy = {
        (i, j)
        for i, component in enumerate(model.components)
        for j, option in enumerate(component.options)
        if not all(isinstance(x, Range | Number) for x in (option.r, option.switch, option.ccf))
    }
    if row.unreliability != ZERO or not fuzzy:
        return fuzzy
    return {
        (term.component, term.option)
        for _, total in row.sums
        for term in total.terms
        if (term.component, term.option) in fuzzy
        and not isinstance(model.components[term.component].options[term.option].r, Range | Number)
        and R in leaves(term.formula)
    }
