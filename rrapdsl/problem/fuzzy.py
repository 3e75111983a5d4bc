"""Fuzzy numbers made crisp: which value stands for each, at a level of credibility.

If a row g is monotone in each of its independent fuzzy numbers, then Cr{g <= 0} >= p exactly when
g <= 0 with each number at its p-pessimistic value: the inverse of its credibility distribution,
counted from the side that is better for the row. `monotonicity.py` shows that a row is monotone.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from rrapdsl.model.component import Life, Range, Subsystem
from rrapdsl.model.expression import (
    Expression,
    Fuzzy,
    Leaf,
    Number,
    R,
    crisp_value,
    is_fuzzy,
    leaves,
    substitute,
)
from rrapdsl.model.lives import Trend
from rrapdsl.model.model import Model
from rrapdsl.model.operators import UndefinedError
from rrapdsl.model.quantity import Linear, Sum, Term
from rrapdsl.support.diagnostics import Location, refusal

Place = tuple[int, int, int, str]
"""A component, its variant, a setting, and the name of one of that subsystem's numbers."""


class Scenario(NamedTuple):
    """Crisp values for fuzzy numbers. A number that has none here is at its mode."""

    values: Mapping[Fuzzy, Fraction]
    location: Location | None = None

    def crisp(self, expression: Expression) -> Expression:
        """Put this scenario's value in place of each fuzzy number of an expression."""

        def value(leaf: Leaf) -> Expression:
            """Return a fuzzy number's crisp value, or any other leaf as it is."""
            return Number(self.values.get(leaf, leaf.mode)) if isinstance(leaf, Fuzzy) else leaf

        try:
            return substitute(expression, value)
        except UndefinedError as error:
            raise refusal(
                f"with its fuzzy numbers made crisp, {error}",
                "narrow each tri(...) to values at which the formula is defined",
                self.location,
            ) from None

    def number(self, expression: Expression) -> Fraction:
        """Compute the value, in this scenario, of an expression that holds no decision."""
        return crisp_value(self.crisp(expression))

    def subsystem(self, subsystem: Subsystem) -> Subsystem:
        """Put this scenario's values in place of a fuzzy r, switch, life argument and so on."""
        return subsystem.map(lambda _, value: self.crisp(value))

    def amount(self, model: Model, amount: Linear) -> Linear:
        """Copy a linear form, with this scenario's plain value in place of each fuzzy number."""

        def crisp(total: Sum) -> Sum:
            """Make a sum's terms crisp. One that does not change stays the same object."""
            terms = (replace(x, formula=self.crisp(with_fixed_r(model, x))) for x in total.terms)
            changed = replace(total, terms=tuple(terms))
            return total if changed.terms == total.terms else changed

        return Linear(
            self.crisp(amount.constant),
            tuple((self.crisp(weight), measure) for weight, measure in amount.measures),
            tuple((self.crisp(coefficient), crisp(total)) for coefficient, total in amount.sums),
        )


def scenario_at(
    trend_of: Mapping[Fuzzy, Trend], level: Fraction, location: Location | None = None
) -> Scenario:
    """Give each fuzzy number its pessimistic value at a level of credibility.

    `trend_of` says whether the quantity to be kept small rises or falls with each.
    """
    values = {}
    for number, trend in trend_of.items():
        best, worst = (number.low, number.high) if trend == "rises" else (number.high, number.low)
        if level >= Fraction(1, 2):
            values[number] = (2 * level - 1) * worst + 2 * (1 - level) * number.mode
        else:
            values[number] = (1 - 2 * level) * best + 2 * level * number.mode
    return Scenario(values, location)


def with_fixed_r(model: Model, term: Term) -> Expression:
    """Return the formula of a sum's term, with its units' r put in if that is fuzzy."""
    r = model.all_components[term.component].variants[term.variant].subsystem.r
    if isinstance(r, Range | Number | Life):
        return term.formula
    return substitute(term.formula, lambda leaf: r if leaf == R else leaf)


def may_be_fuzzy(model: Model, row: Linear) -> bool:
    """Say whether a linear form holds a fuzzy number, or may depend on a fuzzy r or the like."""
    coefficients = (coefficient for coefficient, _ in (*row.measures, *row.sums))
    return (
        model.has_fuzzy_subsystems
        or any(map(is_fuzzy, (row.constant, *coefficients)))
        or any(total.is_fuzzy for _, total in row.sums)
    )


def numbers_read(model: Model, row: Linear) -> Iterator[tuple[Place, Expression]]:
    """Yield the fuzzy component data, such as unit reliabilities, that a linear form depends on.

    Each comes after its key: the indexes of component, variant and parameter set, and its name.
    """
    yield from measured_numbers(model, row)
    for term in (term for _, total in row.sums for term in total.terms):
        r = model.all_components[term.component].variants[term.variant].subsystem.r
        if not isinstance(r, Range | Number | Life) and R in leaves(term.formula):
            yield (term.component, term.variant, 0, "r"), r


def measured_numbers(model: Model, row: Linear) -> Iterator[tuple[Place, Expression]]:
    """Yield the fuzzy component data under each parameter set of a linear form's failure chances.

    Each comes after its key: the indexes of component, variant and parameter set, and its name.
    """
    settings = {measure.setting for _, measure in row.measures if model.has_fuzzy_subsystems}
    for setting in sorted(settings):
        for i, component in enumerate(model.all_components):
            for j, variant in enumerate(component.variants):
                for name, value in variant.subsystems[setting].numbers.items():
                    if not isinstance(value, Number):
                        yield (i, j, setting, name), value
