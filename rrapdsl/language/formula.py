"""Builds expressions, working out constants as they grow and keeping them within the limits."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from rrapdsl.language.source import Span
from rrapdsl.model.expression import Expression, N, Number, R, apply, leaves, substitute
from rrapdsl.model.operators import STEPWISE, UndefinedError
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, ModelError

# The bits of `Formula.flags`: the formula holds n, a free or fuzzy r, or a fuzzy number.
HAS_N, HAS_R, HAS_FUZZY = 1, 2, 4

# A chain of more operands than this is split in halves.
_SHORT_CHAIN = 8


class NoValueError(ModelError):
    """The error for an operation on constants that is undefined, such as `ln(0)`."""


class Formula(NamedTuple):
    """An expression, with the size and depth that it has when written out.

    `flags` combines `HAS_N`, `HAS_R` and `HAS_FUZZY`, and is 0 for a plain number.
    """

    expression: Expression
    flags: int = 0
    size: int = 1
    depth: int = 0

    @property
    def value(self) -> Fraction | None:
        """The number that the formula is, or None if it holds n, r or a fuzzy number."""
        return self.expression.value if isinstance(self.expression, Number) else None


def constant(value: Fraction | int) -> Formula:
    """Make the formula of a plain number."""
    return Formula(Number(value if isinstance(value, Fraction) else Fraction(value)))


ZERO = constant(0)
ONE = constant(1)
COUNT = Formula(N, HAS_N)
UNIT_RELIABILITY = Formula(R, HAS_R)
UNDEFINED = Formula(apply("ln", apply("neg", N)), HAS_N, 3, 2)
"""Has no value at any n, so a design that needs it is infeasible."""


def combine(operator: str, operands: Sequence[Formula], at: Span) -> Formula:
    """Apply an operator to one or two formulas. Any error points at `at`."""
    first, last = operands[0], operands[-1]
    flags = first.flags | last.flags
    if flags & (HAS_R | HAS_FUZZY) and operator in STEPWISE:
        raise _jump_error(operator, flags, at)
    try:
        if flags and operator == "/" and last.value == 0:
            raise UndefinedError("this divides by zero")
        expression = apply(operator, *[operand.expression for operand in operands])
    except UndefinedError as error:
        raise _no_value_error(error, at) from None
    if not flags:
        return Formula(expression)
    size = 1 + first.size + (last.size if len(operands) > 1 else 0)
    return _check_limits(Formula(expression, flags, size, 1 + max(first.depth, last.depth)), at)


def conditional(test: Formula, yes: Formula, no: Formula, at: Span) -> Formula:
    """Build the formula `if(test, yes, no)`, for a test that depends on n."""
    parts = test, yes, no
    expression = apply("if", *(each.expression for each in parts))
    size = 1 + sum(each.size for each in parts)
    depth = 1 + max(each.depth for each in parts)
    return _check_limits(Formula(expression, test.flags | yes.flags | no.flags, size, depth), at)


def chain(operators: Sequence[str], operands: Sequence[Formula], at: Span) -> Formula:
    """Combine formulas from left to right, as in `a + b - c`.

    Each operand has an operator, and the first one's is that of the whole chain, such as `+`. A
    long chain is halved, so that its depth is only logarithmic.
    """
    if len(operands) > _SHORT_CHAIN and any(operand.flags for operand in operands):
        half = len(operands) // 2
        first = operators[0]
        rest, others = operators[half:], operands[half:]
        if rest[0] != first:
            # Inverting the second half instead would divide by factors that may be 0.
            rest, others = [first, *rest], [ONE if first == "*" else ZERO, *others]
        halves = chain(operators[:half], operands[:half], at), chain(rest, others, at)
        return combine(first, halves, at)
    result = operands[0]
    for index in range(1, len(operands)):
        result = combine(operators[index], (result, operands[index]), at)
    return result


def substitute_n_and_r(formula: Formula, n: Formula, r: Formula, at: Span) -> Formula:
    """Replace the variables n and r in a formula, and work out what becomes constant."""
    uses = sum(leaf is R for leaf in leaves(formula.expression))
    size = formula.size + uses * (r.size - 1)
    depth = formula.depth + (r.depth if uses else 0)
    flags = formula.flags & HAS_FUZZY | (r.flags if uses else 0)
    _check_limits(Formula(formula.expression, flags, size, depth), at)
    try:
        expression = substitute(
            formula.expression,
            lambda leaf: n.expression if leaf is N else r.expression if leaf is R else leaf,
        )
    except UndefinedError as error:
        raise _no_value_error(error, at) from None
    if isinstance(expression, Number):
        return Formula(expression)
    return Formula(expression, flags, size, depth)


def _jump_error(operator: str, flags: int, at: Span) -> ModelError:
    """Make the error for an operator such as `ceil` on a continuous r or a fuzzy number."""
    what = f"`{operator}`" if operator.isalpha() else "a condition"
    cause = "an r that is free or fuzzy" if flags & HAS_R else "a fuzzy number"
    message = f"{what} jumps, so it cannot depend on {cause}"
    hint = "use `min` or `max`, or list the values that can be had: `r in {0.9, 0.95}`"
    return at.refusal(message, hint if flags & HAS_R else "give that number one value")


def _no_value_error(error: UndefinedError, at: Span) -> NoValueError:
    """Turn an arithmetic error into one that points at the formula."""
    return NoValueError(Diagnostic(str(error), "check the numbers that go into it", at.location))


def _check_limits(formula: Formula, at: Span) -> Formula:
    """Return the formula, or raise if it is too large or too deeply nested."""
    if formula.size > limits.FORMULA_TERMS:
        excess = f"passes the limit of {limits.FORMULA_TERMS:,} terms"
    elif formula.depth > limits.DEPTH:
        excess = f"is nested deeper than the limit of {limits.DEPTH}"
    else:
        return formula
    message = f"with every name in it written out, this formula {excess}"
    raise at.refusal(message, "build it in fewer steps")
