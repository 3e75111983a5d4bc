"""Random formulas with poles, zero bases and kinks, and their values by mpmath."""

from fractions import Fraction

import mpmath

from rrapdsl.model.expression import Number, Operation

# Few and round, so that differences are often exactly 0 at the end of an interval.
CONSTANTS = [Fraction(x) for x in ("0", "0", "1", "1", "1/2", "1/4", "-1", "2", "3", "-2", "3/2")]
UNARY = ["neg", "abs", "exp", "ln", "log10", "sqrt", "sin", "cos", "tan"]
BINARY = ["+", "-", "-", "*", "*", "/", "/", "^", "^", "^", "min", "max"]
_FUNCTIONS = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": lambda a, b: a / b,
    "^": lambda a, b: 1 if b == 0 else mpmath.power(a, b),
    "min": min,
    "max": max,
    "neg": lambda a: -a,
    "abs": abs,
    **{name: getattr(mpmath, name) for name in ("exp", "ln", "log10", "sqrt", "sin", "cos", "tan")},
}


def random_formula(rng, variables, depth):
    if depth == 0 or rng.random() < 0.15:
        variable, constant = rng.choice(variables), Number(rng.choice(CONSTANTS))
        return rng.choice([variable, constant, Operation("-", (variable, constant))])
    operator = rng.choice(UNARY if rng.random() < 0.3 else BINARY)
    count = 1 if operator in UNARY else 2
    return Operation(
        operator, tuple(random_formula(rng, variables, depth - 1) for _ in range(count))
    )


class UndefinedError(Exception):
    pass


class TooLargeError(Exception):
    """mpmath could not be trusted beyond here, or would take too long."""


def value(formula, point):
    """The formula's real value, or None. Raises `TooLargeError`. Use 200 digits or more."""
    try:
        return _value(formula, point)
    except (UndefinedError, ZeroDivisionError):
        return None


def _value(formula, point):
    if not isinstance(formula, Operation):
        x = Fraction(formula.value if isinstance(formula, Number) else point[formula])
        return mpmath.mpf(x.numerator) / x.denominator
    result = _FUNCTIONS[formula.operator](*(_value(x, point) for x in formula.operands))
    if isinstance(result, mpmath.mpc) or not mpmath.isfinite(result):
        raise UndefinedError
    if result and not 1e-60 < abs(result) < 1e30:
        raise TooLargeError
    return mpmath.mpf(result)


def text(formula, names):
    """The formula in the language, with every bracket."""
    if not isinstance(formula, Operation):
        return f"({formula.value})" if isinstance(formula, Number) else names[formula]
    operands = [text(x, names) for x in formula.operands]
    if formula.operator == "neg":
        return f"(-{operands[0]})"
    if formula.operator.isalnum():
        return f"{formula.operator}({', '.join(operands)})"
    return f"({operands[0]} {formula.operator} {operands[1]})"
