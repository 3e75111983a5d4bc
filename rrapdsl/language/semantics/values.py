"""§ Say what this file is for."""

from dataclasses import dataclass
from fractions import Fraction

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import Formula
from rrapdsl.language.source import Span
from rrapdsl.model.component import Range
from rrapdsl.model.expression import Expression, Fuzzy, Number, leaves, substitute
from rrapdsl.model.lives import COUNT, ArgumentRange
from rrapdsl.model.operators import UndefinedError
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code, format_fraction

# § What an attribute can work out to, and rows in which decisions have been given values.


@dataclass(frozen=True)
class Decision:
    """The values that a discrete decision can take: each as written, and as it is used.

    The two differ for `q`, which is used as r.
    """

    values: dict[Fraction | str, Formula | str]


@dataclass(frozen=True)
class Pending:
    """The value of an attribute that waits for this decision."""

    decision: str


class UndecidedError(Exception):
    """A formula needs a decision that its row leaves open. The row is then split on it."""

    def __init__(self, decision: str) -> None:
        self.decision = decision


# A str is a word, such as `cold`. A Range is that of r or n. A Life stands for r, and a Need for k.
Value = Formula | str | Range | Decision | Pending | syntax.Life | syntax.Need


@dataclass(eq=False, slots=True)
class DecidedRow(syntax.Row):
    """Its parent, with a value for one more decision. `choices` has all so far, as written."""

    parent: syntax.Row
    decision: str
    value: Formula | str
    choices: dict[str, Fraction | str]


def choices_of(row: syntax.Row) -> dict[str, Fraction | str]:
    return row.choices if isinstance(row, DecidedRow) else {}


def describe_row(row: syntax.Row) -> str:
    notes = [f"option {row.option.text}"] if row.option else []
    for name, value in choices_of(row).items():
        notes.append(f"{name} = {value if isinstance(value, str) else format_fraction(value)}")
    return row.name.text + (f" ({', '.join(notes)})" if notes else "")


# § The values that a built-in attribute, or an argument of a life, may have.


def crisp(formula: Formula, what: str, at: Span) -> Fraction:
    if formula.value is None:
        raise at.refusal(f"{what} cannot be fuzzy", "give it one value")
    return formula.value


def check_count(value: Fraction, least: int, what: str, at: Span) -> None:
    if value.denominator != 1 or value < least:
        raise at.refusal(
            f"{what} is {format_fraction(value)}", f"give a whole number, {least} or more"
        )
    if value > limits.UNITS:
        message = f"{what} is {format_fraction(value)}, past the limit of {limits.UNITS:,} units"
        raise at.refusal(message, "let one unit stand for a group of them")


def check_probability(value: Fraction, what: str, at: Span, verb: str = "is") -> None:
    if not 0 <= value <= 1:
        hint = f"if that is a percentage, write {format_fraction(value / 100)}"
        message = f"{what} {verb} {format_fraction(value)}, but must lie between 0 and 1"
        raise at.refusal(message, hint if 2 <= value <= 100 else "give a probability")


def check_whole(value: Fraction, what: str, at: Span) -> None:
    if value.denominator != 1:
        hint = "give a whole number; `ceil(...)` rounds a formula up"
        raise at.refusal(f"{what} is {format_fraction(value)}", hint)


def too_many_configurations(name: str, at: Span) -> ModelError:
    message = (
        f"the combinations of options and decisions of {code(name)} pass "
        f"the limit of {limits.VARIANTS:,}"
    )
    return at.refusal(message, "give the decisions fewer values")


def check_support(formula: Formula, what: str, at: Span, faults: Diagnostics) -> None:
    for value in _extremes(formula, what, at, faults):
        check_probability(value, what, at, "reaches" if formula.holds else "is")


def check_domain(
    formula: Formula, domain: ArgumentRange, what: str, at: Span, faults: Diagnostics
) -> None:
    if domain is COUNT:
        crisp(formula, what, at)
    for value in _extremes(formula, what, at, faults):
        if not domain.holds(value):
            message = f"{what} {'reaches' if formula.holds else 'is'} {format_fraction(value)}"
            raise at.refusal(message, f"it must be {domain.text}")


def _extremes(formula: Formula, what: str, at: Span, faults: Diagnostics) -> list[Fraction]:
    """The mode and the two extremes, taking a formula to be monotone in each fuzzy number.

    A model in which it is not is refused when its fuzzy numbers are made crisp.
    """
    if formula.value is not None:
        return [formula.value]
    numbers = {leaf: None for leaf in leaves(formula.expression) if isinstance(leaf, Fuzzy)}
    faults.spend(2 * formula.size * len(numbers), at)
    least, most = {}, {}
    try:
        for number in numbers:
            least[number], most[number] = sorted(
                (number.low, number.high), key=lambda end: _at(formula.expression, {number: end})
            )
        return [_at(formula.expression, corner) for corner in ({}, least, most)]
    except UndefinedError as error:
        message = f"{what} has no value at an end of its fuzzy range: {error}"
        raise at.refusal(message, "narrow the `tri` that goes into it") from None


def _at(expression: Expression, values: dict[Fuzzy, Fraction]) -> Fraction:
    """The value with these fuzzy numbers as given, and the others at their modes."""
    result = substitute(
        expression,
        lambda leaf: Number(values.get(leaf, leaf.mode)) if isinstance(leaf, Fuzzy) else leaf,
    )
    assert isinstance(result, Number)
    return result.value
