"""Formulas in a component's decisions, with every param and attribute already put in.

An expression is a tree of the operators in `operators.py`. `fold` is the walk by which one is
evaluated, enclosed, rewritten or translated.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, TypeVar

from rrapdsl.model.operators import STEPWISE, calculate
from rrapdsl.support.diagnostics import Location

_Result = TypeVar("_Result")


@dataclass(frozen=True, slots=True)
class Number:
    """An exact constant."""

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
    """An operator, by its spelling in `OPERATORS`, with its operands.

    An operator that jumps never holds a free r. Of an `if`, only the branch taken needs a value.
    """

    operator: str
    operands: tuple["Expression", ...]


Leaf = Number | Variable | Fuzzy
Expression = Leaf | Operation

ZERO = Number(Fraction(0))
ONE = Number(Fraction(1))
R = Variable("r")
N = Variable("n")


def fold(
    tree: Any,
    leaf: Callable[[Any], _Result],
    operation: Callable[[Any, list[_Result]], _Result],
    stop_at: Callable[[Any], bool] | None = None,
) -> _Result:
    """Compute a result for an expression from the bottom up, and from left to right.

    `leaf(node)` gives the result of a leaf, and `operation(node, results)` that of an operation
    from the results of its operands. An operation for which `stop_at` is true goes to `leaf` whole.
    Any other tree whose inner nodes have `operands` can be folded too.

    >>> fold(Operation("+", (N, ONE)), lambda leaf: 1, lambda node, sizes: 1 + sum(sizes))
    3
    """
    operands = getattr(tree, "operands", None)
    if not operands or (stop_at and stop_at(tree)):
        return leaf(tree)
    results = []
    for operand in operands:
        results.append(fold(operand, leaf, operation, stop_at))
    return operation(tree, results)


def leaves(expression: Expression) -> Iterator[Leaf]:
    """Yield every leaf of an expression, from left to right."""
    pending = [expression]
    while pending:
        node = pending.pop()
        if isinstance(node, Operation):
            pending.extend(reversed(node.operands))
        else:
            yield node


def apply(operator: str, *operands: Expression) -> Expression:
    """Build an operation, or its value if the operands are numbers. Raises `UndefinedError`."""
    if operator == "if" and isinstance(operands[0], Number):
        return operands[1 if operands[0].value else 2]
    values = [operand.value for operand in operands if isinstance(operand, Number)]
    if len(values) == len(operands):
        return Number(calculate(operator, *values))
    return Operation(operator, operands)


def substitute(expression: Expression, replace: Callable[[Leaf], Expression]) -> Expression:
    """Replace each leaf, and work out whatever becomes constant. Raises `UndefinedError`."""

    def leaf_or_if(node: Expression) -> Expression:
        """Replace a leaf, or rewrite an `if` without touching a branch that is not taken."""
        if not isinstance(node, Operation):
            return replace(node)
        condition, yes, no = node.operands
        condition = substitute(condition, replace)
        if isinstance(condition, Number):
            return substitute(yes if condition.value else no, replace)
        return Operation("if", (condition, substitute(yes, replace), substitute(no, replace)))

    return fold(expression, leaf_or_if, _rebuild, stop_at=_is_if)


def _rebuild(node: Operation, operands: list[Expression]) -> Expression:
    """Apply a node's operator to new operands."""
    return apply(node.operator, *operands)


def _is_if(node: Operation) -> bool:
    return node.operator == "if"


def with_count(expression: Expression, n: int) -> Expression:
    """Put in a value for n, the number of units. Raises `UndefinedError`."""
    count = Number(Fraction(n))
    return substitute(expression, lambda leaf: count if leaf == N else leaf)


def crisp_value(expression: object) -> Fraction:
    """Return the value of an expression that is known to be a plain `Number`."""
    if not isinstance(expression, Number):
        raise TypeError(f"{expression} is not a crisp number")
    return expression.value


def fuzzy_numbers(*expressions: Expression) -> list[Fuzzy]:
    """List the fuzzy numbers in the expressions, each once, from left to right."""
    every_leaf = (leaf for expression in expressions for leaf in leaves(expression))
    return list(dict.fromkeys(leaf for leaf in every_leaf if isinstance(leaf, Fuzzy)))


def is_fuzzy(expression: Expression) -> bool:
    """Say whether an expression holds a fuzzy number."""
    return Fuzzy in map(type, leaves(expression))


def is_stepwise(expression: Expression) -> bool:
    """Say whether an expression holds an operator that jumps, such as `ceil` or `<`."""
    return fold(expression, lambda _: False, lambda x, inner: x.operator in STEPWISE or any(inner))
