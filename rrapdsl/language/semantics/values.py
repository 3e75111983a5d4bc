"""The kinds of value that an attribute can have, and checks that a number is in its domain.

In the checks, `what` names the number for the message, such as "n of pump".
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import Formula, constant
from rrapdsl.language.source import Span
from rrapdsl.model.component import Range
from rrapdsl.model.expression import Expression, Fuzzy, Number, fuzzy_numbers, substitute
from rrapdsl.model.lives import COUNT, ArgumentRange
from rrapdsl.model.operators import UndefinedError
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code, format_fraction


class Decision(NamedTuple):
    """The values that a discrete decision can take, mapped from as written to as used.

    The two differ for `q`, which is used as r.
    """

    values: dict[Fraction | str, Formula | str]


class Pending(NamedTuple):
    """Stands for the value of an attribute that depends on a decision not yet made."""

    decision: str


class UndecidedError(Exception):
    """Signals that a formula needs a decision which its row leaves open.

    Whoever catches it splits the row, into one for each value of that decision.
    """

    def __init__(self, decision: str) -> None:
        self.decision = decision


# A str is a word, such as `cold`. A Range is that of r or n. A Life stands for r, and a Need for k.
Value = Formula | str | Range | Decision | Pending | syntax.Life | syntax.Need


@dataclass(eq=False, repr=False, slots=True)
class DecidedRow(syntax.Row):
    """A copy of the row `parent` in which one more `decision` has a `value`.

    `choices` has all the decisions that are made so far, as written.
    """

    parent: syntax.Row
    decision: str
    value: Formula | str
    choices: dict[str, Fraction | str]


def whole_number_decision(span: Range) -> Decision:
    """Make the decision among all the whole numbers in a range."""
    numbers = map(Fraction, range(int(span.low), int(span.high) + 1))
    return Decision({number: constant(number) for number in numbers})


def choices_of(row: syntax.Row) -> dict[str, Fraction | str]:
    """Map each decision that is already fixed for a component or option to its chosen value."""
    return row.choices if isinstance(row, DecidedRow) else {}


def describe_row(row: syntax.Row) -> str:
    """Name a row for a message, such as "pump (option A, k = 2)"."""
    notes = [f"option {row.option.text}"] if row.option else []
    for name, value in choices_of(row).items():
        notes.append(f"{name} = {value if isinstance(value, str) else format_fraction(value)}")
    return row.name.text + (f" ({', '.join(notes)})" if notes else "")


def crisp_number(formula: Formula, what: str, at: Span) -> Fraction:
    """Return a formula's value, or raise if it is fuzzy."""
    if formula.value is None:
        raise at.refusal(f"{what} cannot be fuzzy", "give it one value")
    return formula.value


def check_count(value: Fraction, least: int, what: str, at: Span) -> None:
    """Raise unless a value is a whole number from `least` up to the limit on units."""
    if value.denominator != 1 or value < least:
        raise at.refusal(
            f"{what} is {format_fraction(value)}", f"give a whole number, {least} or more"
        )
    if value > limits.UNITS:
        message = f"{what} is {format_fraction(value)}, past the limit of {limits.UNITS:,} units"
        raise at.refusal(message, "let one unit stand for a group of them")


def check_whole(value: Fraction, what: str, at: Span) -> None:
    """Raise unless a value is a whole number."""
    if value.denominator != 1:
        hint = "give a whole number; `ceil(...)` rounds a formula up"
        raise at.refusal(f"{what} is {format_fraction(value)}", hint)


def too_many_configurations_error(name: str, at: Span) -> ModelError:
    """Make the error for a component with too many combinations of options and decisions."""
    message = (
        f"the combinations of options and decisions of {code(name)} pass "
        f"the limit of {limits.VARIANTS:,}"
    )
    return at.refusal(message, "give the decisions fewer values")


def check_probability(formula: Formula, what: str, at: Span, diagnostics: Diagnostics) -> None:
    """Raise unless a formula lies between 0 and 1, over the whole range of its fuzzy numbers."""
    for value in _extremes(formula, what, at, diagnostics):
        if not 0 <= value <= 1:
            verb = "reaches" if formula.flags else "is"
            message = f"{what} {verb} {format_fraction(value)}, but must lie between 0 and 1"
            hint = f"if that is a percentage, write {format_fraction(value / 100)}"
            raise at.refusal(message, hint if 2 <= value <= 100 else "give a probability")


def check_domain(
    formula: Formula, domain: ArgumentRange, what: str, at: Span, diagnostics: Diagnostics
) -> None:
    """Raise unless a formula lies in a domain, over the whole range of its fuzzy numbers."""
    if domain is COUNT:
        crisp_number(formula, what, at)
    for value in _extremes(formula, what, at, diagnostics):
        if not domain.holds(value):
            message = f"{what} {'reaches' if formula.flags else 'is'} {format_fraction(value)}"
            raise at.refusal(message, f"it must be {domain.text}")


def _extremes(formula: Formula, what: str, at: Span, diagnostics: Diagnostics) -> list[Fraction]:
    """Compute a formula's value at its modes, and its least and greatest values.

    It is taken to be monotone in each fuzzy number. A model in which it is not is refused when its
    fuzzy numbers are made crisp.
    """
    if formula.value is not None:
        return [formula.value]
    numbers = fuzzy_numbers(formula.expression)
    diagnostics.count_terms(2 * formula.size * len(numbers), at)
    least, most = {}, {}
    try:
        for number in numbers:
            least[number], most[number] = sorted(
                (number.low, number.high),
                key=lambda end: _value_at(formula.expression, {number: end}),
            )
        return [_value_at(formula.expression, corner) for corner in ({}, least, most)]
    except UndefinedError as error:
        message = f"{what} has no value at an end of its fuzzy range: {error}"
        raise at.refusal(message, "narrow the `tri` that goes into it") from None


def _value_at(expression: Expression, values: dict[Fuzzy, Fraction]) -> Fraction:
    """Evaluate an expression with these fuzzy numbers as given, and the others at their modes."""
    result = substitute(
        expression,
        lambda leaf: Number(values.get(leaf, leaf.mode)) if isinstance(leaf, Fuzzy) else leaf,
    )
    assert isinstance(result, Number)
    return result.value
