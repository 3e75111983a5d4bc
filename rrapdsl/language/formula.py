"""Expressions while they are being built: folded as they grow, and kept within the limits."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from rrapdsl.language.source import Span
from rrapdsl.model.expression import Expression, N, Number, R, apply, leaves, substitute
from rrapdsl.model.operators import STEPWISE, UndefinedError
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, ModelError

HAS_N, HAS_R, HAS_FUZZY = 1, 2, 4

_SHORT_CHAIN = 8


class NoValueError(ModelError):
    """An operation on constants is undefined."""


class Formula(NamedTuple):
    """An expression with what it holds, and the size and depth that it has when written out."""

    expression: Expression
    holds: int = 0
    size: int = 1
    depth: int = 0

    @property
    def value(self) -> Fraction | None:
        return self.expression.value if isinstance(self.expression, Number) else None


def constant(value: Fraction | int) -> Formula:
    return Formula(Number(value if isinstance(value, Fraction) else Fraction(value)))


ZERO, ONE = constant(0), constant(1)
COUNT, UNIT_RELIABILITY = Formula(N, HAS_N), Formula(R, HAS_R)
UNDEFINED = Formula(apply("ln", apply("neg", N)), HAS_N, 3, 2)
"""Has no value at any n, so a design that needs it is infeasible."""


def combine(operator: str, operands: Sequence[Formula], at: Span) -> Formula:
    first, last = operands[0], operands[-1]
    holds = first.holds | last.holds
    if holds & (HAS_R | HAS_FUZZY) and operator in STEPWISE:
        raise _no_steps(operator, holds, at)
    try:
        if holds and operator == "/" and last.value == 0:
            raise UndefinedError("this divides by zero")
        expression = apply(operator, *[operand.expression for operand in operands])
    except UndefinedError as error:
        raise _no_value(error, at) from None
    if not holds:
        return Formula(expression)
    size = 1 + first.size + (last.size if len(operands) > 1 else 0)
    return _within_limits(Formula(expression, holds, size, 1 + max(first.depth, last.depth)), at)


def conditional(test: Formula, yes: Formula, no: Formula, at: Span) -> Formula:
    """An `if` whose condition depends on n."""
    parts = test, yes, no
    expression = apply("if", *(each.expression for each in parts))
    size, depth = 1 + sum(each.size for each in parts), 1 + max(each.depth for each in parts)
    return _within_limits(Formula(expression, test.holds | yes.holds | no.holds, size, depth), at)


def chain(operators: Sequence[str], operands: Sequence[Formula], at: Span) -> Formula:
    """`a + b - c` and its like. A long one is halved, so that its depth is only logarithmic."""
    if len(operands) > _SHORT_CHAIN and any(operand.holds for operand in operands):
        half = len(operands) // 2
        first, rest, others = operators[0], operators[half:], operands[half:]
        if rest[0] != first:
            # Inverting the second half instead would divide by factors that may be 0.
            rest, others = [first, *rest], [ONE if first == "*" else ZERO, *others]
        halves = chain(operators[:half], operands[:half], at), chain(rest, others, at)
        return combine(first, halves, at)
    result = operands[0]
    for index in range(1, len(operands)):
        result = combine(operators[index], (result, operands[index]), at)
    return result


def put_in(formula: Formula, n: Formula, r: Formula, at: Span) -> Formula:
    """The formula with these in the place of the variables n and r."""
    uses = sum(leaf is R for leaf in leaves(formula.expression))
    size, depth = formula.size + uses * (r.size - 1), formula.depth + (r.depth if uses else 0)
    holds = formula.holds & HAS_FUZZY | (r.holds if uses else 0)
    _within_limits(Formula(formula.expression, holds, size, depth), at)
    try:
        expression = substitute(
            formula.expression,
            lambda leaf: n.expression if leaf is N else r.expression if leaf is R else leaf,
        )
    except UndefinedError as error:
        raise _no_value(error, at) from None
    if isinstance(expression, Number):
        return Formula(expression)
    return Formula(expression, holds, size, depth)


def _no_steps(operator: str, holds: int, at: Span) -> ModelError:
    what = f"`{operator}`" if operator.isalpha() else "a condition"
    cause = "an r that is free or fuzzy" if holds & HAS_R else "a fuzzy number"
    message = f"{what} jumps, so it cannot depend on {cause}"
    hint = "use `min` or `max`, or list the values that can be had: `r in {0.9, 0.95}`"
    return at.refusal(message, hint if holds & HAS_R else "give that number one value")


def _no_value(error: UndefinedError, at: Span) -> NoValueError:
    return NoValueError(Diagnostic(str(error), "check the numbers that go into it", at.location))


def _within_limits(formula: Formula, at: Span) -> Formula:
    if formula.size > limits.FORMULA_TERMS:
        excess = f"passes the limit of {limits.FORMULA_TERMS:,} terms"
    elif formula.depth > limits.DEPTH:
        excess = f"is nested deeper than the limit of {limits.DEPTH}"
    else:
        return formula
    message = f"with every name in it written out, this formula {excess}"
    raise at.refusal(message, "build it in fewer steps")
