"""§"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from rrapdsl.model.component import Life, Range
from rrapdsl.model.expression import Expression, Fuzzy, Leaf, Number, R, leaves, substitute
from rrapdsl.model.lives import Trend
from rrapdsl.model.model import Model
from rrapdsl.model.operators import UndefinedError
from rrapdsl.model.quantity import Linear, Sum, Term
from rrapdsl.support.diagnostics import Location, refusal

Place = tuple[int, int, int, str]
"""A component, its variant, a setting, and the name of one of that subsystem's numbers."""


@dataclass(frozen=True)
class Scenario:
    """Crisp values for fuzzy numbers. A number that has none here is at its mode."""

    values: Mapping[Fuzzy, Fraction]
    location: Location | None = None

    def crisp(self, expression: Expression) -> Expression:
        def value(leaf: Leaf) -> Expression:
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
        """The value of an expression that holds no decision."""
        result = self.crisp(expression)
        assert isinstance(result, Number)
        return result.value

    def amount(self, model: Model, amount: Linear) -> Linear:
        def crisp(total: Sum) -> Sum:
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
    values = {}
    for number, way in trend_of.items():
        best, worst = (number.low, number.high) if way == "rises" else (number.high, number.low)
        if level >= Fraction(1, 2):
            values[number] = (2 * level - 1) * worst + 2 * (1 - level) * number.mode
        else:
            values[number] = (1 - 2 * level) * best + 2 * level * number.mode
    return Scenario(values, location)


def with_fixed_r(model: Model, term: Term) -> Expression:
    """A term's formula, with the variant's fuzzy r put in."""
    r = model.all_components[term.component].variants[term.variant].subsystem.r
    if isinstance(r, Range | Number | Life):
        return term.formula
    return substitute(term.formula, lambda leaf: r if leaf == R else leaf)


def numbers_read(model: Model, row: Linear) -> Iterator[tuple[Place, Expression]]:
    """The subsystems' fuzzy numbers that the row depends on, through a measure or a sum's r."""
    yield from _measured_numbers(model, row)
    for term in (term for _, total in row.sums for term in total.terms):
        r = model.all_components[term.component].variants[term.variant].subsystem.r
        if not isinstance(r, Range | Number | Life) and R in leaves(term.formula):
            yield (term.component, term.variant, 0, "r"), r


def _measured_numbers(model: Model, row: Linear) -> Iterator[tuple[Place, Expression]]:
    settings = {measure.setting for _, measure in row.measures if model.has_fuzzy_subsystems}
    for setting in sorted(settings):
        for i, component in enumerate(model.all_components):
            for j, variant in enumerate(component.variants):
                for name, value in variant.subsystems[setting].numbers.items():
                    if not isinstance(value, Number):
                        yield (i, j, setting, name), value
