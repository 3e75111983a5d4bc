"""Formulas in a component's decisions, with every param and attribute already put in."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from rrapdsl.model.operators import STEPWISE, calculate
from rrapdsl.support.diagnostics import Location


@dataclass(frozen=True, slots=True)
class Number:
    value: Fraction


@dataclass(frozen=True, slots=True)
class Variable:
    """The component's own `r` or `n`."""

    name: Literal["r", "n"]


@dataclass(frozen=True, slots=True, eq=False)
class Fuzzy:
    """A triangular fuzzy number. One object is one number, wherever it appears."""

    low: Fraction
    mode: Fraction
    high: Fraction
    name: str
    location: Location | None = None


@dataclass(frozen=True, slots=True)
class Operation:
    """An operator with its operands.

    One: `neg exp ln log10 sqrt sin cos tan abs ceil floor`. Two: `+ - * / ^ min max choose`, and
    `== != < <= > >=`, which give 1 or 0. Three: `if`, of which only the branch taken needs a value.
    `ceil`, `floor`, `choose` and comparisons never hold a free r.
    """

    operator: str
    operands: tuple["Expression", ...]


Leaf = Number | Variable | Fuzzy
Expression = Leaf | Operation

ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))
R = Variable("r")
N = Variable("n")


def apply(operator: str, *operands: Expression) -> Expression:
    """An operation, or its value if the operands are numbers. Raises `exact.UndefinedError`."""
    if operator == "if" and isinstance(operands[0], Number):
        return operands[1 if operands[0].value else 2]
    values = [operand.value for operand in operands if isinstance(operand, Number)]
    if len(values) == len(operands):
        return Number(calculate(operator, *values))
    return Operation(operator, operands)


def leaves(expression: Expression) -> Iterator[Leaf]:
    """Every leaf, from left to right."""
    pending = [expression]
    while pending:
        node = pending.pop()
        if isinstance(node, Operation):
            pending.extend(reversed(node.operands))
        else:
            yield node


def substitute(expression: Expression, replace: Callable[[Leaf], Expression]) -> Expression:
    """The expression with each leaf replaced, and what became constant worked out."""
    if not isinstance(expression, Operation):
        return replace(expression)
    first = substitute(expression.operands[0], replace)
    if expression.operator == "if" and isinstance(first, Number):
        return substitute(expression.operands[1 if first.value else 2], replace)
    rest = (substitute(operand, replace) for operand in expression.operands[1:])
    return apply(expression.operator, first, *rest)


def with_count(expression: Expression, n: int) -> Expression:
    """The expression at this n. Raises `exact.UndefinedError`."""
    return substitute(expression, lambda leaf: Number(Fraction(n)) if leaf == N else leaf)


def is_fuzzy(expression: Expression) -> bool:
    if isinstance(expression, Operation):
        return any(map(is_fuzzy, expression.operands))
    return isinstance(expression, Fuzzy)


def is_stepwise(expression: Expression) -> bool:
    """Whether it holds an operator that jumps."""
    return isinstance(expression, Operation) and (
        expression.operator in STEPWISE or any(map(is_stepwise, expression.operands))
    )


def crisp_value(expression: object) -> Fraction:
    if not isinstance(expression, Number):
        raise TypeError(f"{expression} is not a crisp number")
    return expression.value


def fuzzy_numbers(expression: Expression) -> list[Fuzzy]:
    return list(dict.fromkeys(leaf for leaf in leaves(expression) if isinstance(leaf, Fuzzy)))
