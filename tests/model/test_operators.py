"""Exact arithmetic, and every entry of the table in every evaluator, against mpmath."""

import itertools
import operator
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from rrapdsl.model.expression import N, Number, Operation, R
from rrapdsl.model.operators import OPERATORS, UndefinedError, calculate
from rrapdsl.problem.formulas import CrispSum


def of(name, *texts):
    return calculate(name, *map(Fraction, texts))


@pytest.mark.parametrize(
    ("operation", "expected"),
    [
        (("+", "0.1", "0.2"), "0.3"),
        (("-", "1", "1e-100"), 1 - Fraction(1, 10**100)),
        (("*", "1/3", "3"), "1"),
        (("/", "1", "3"), "1/3"),
        (("^", "0.1", "5"), "1e-5"),
        (("^", "-2", "-3"), "-1/8"),
        (("^", "0", "0"), "1"),
        (("^", "0", "0.5"), "0"),
        (("^", "-1", "1000001"), "-1"),
        (("sqrt", "0.25"), "0.5"),
        (("log10", "1e-7"), "-7"),
        (("neg", "2"), "-2"),
        (("abs", "-2"), "2"),
        (("min", "2", "3"), "2"),
        (("max", "2", "3"), "3"),
    ],
)
def test_exact_results(operation, expected):
    assert of(*operation) == Fraction(expected)


@pytest.mark.parametrize("text", ["1e-20", "0.3", "1.5", "700"])
@pytest.mark.parametrize(
    ("name", "digits"),
    [("exp", 55), ("ln", 55), ("log10", 55), ("sqrt", 55), ("sin", 13), ("cos", 13), ("tan", 13)],
)
def test_functions_agree_with_mpmath(name, digits, text):
    with mpmath.workdps(80):
        result = of(name, text)
        ratio = mpmath.mpf(result.numerator) / result.denominator / getattr(mpmath, name)(text)
        assert abs(ratio - 1) < mpmath.mpf(10) ** -digits


def test_repeated_squaring_stays_short_and_right():
    value = 1 - Fraction(1, 10**12)
    for _ in range(40):
        value = calculate("*", value, value)
    assert value.denominator.bit_length() < 10_000
    with mpmath.workdps(50):
        assert float(value) == float((1 - mpmath.mpf("1e-12")) ** 2**40)


@pytest.mark.parametrize(
    ("operation", "words"),
    [
        (("/", "1", "0"), "divides by zero"),
        (("^", "0", "-1"), "divides by zero"),
        (("^", "0", "-0.5"), "undefined"),
        (("^", "-8", "1/3"), "undefined"),
        (("ln", "0"), "undefined"),
        (("log10", "-1"), "undefined"),
        (("sqrt", "-1"), "undefined"),
        (("exp", "710"), "too large"),
        (("exp", "1e300"), "too large"),
        (("*", "1e200", "1e200"), "too large"),
        (("^", "9", "1e18"), "too large"),
    ],
)
def test_what_has_no_value(operation, words):
    with pytest.raises(UndefinedError, match=words):
        of(*operation)


# A function that mpmath has under the same name needs no line here.
MEANINGS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "choose": mpmath.binomial,
    "if": lambda condition, a, b: a if condition else b,
}
SMOOTH = [name for name, entry in OPERATORS.items() if not entry.jumps]
JUMPING = [name for name, entry in OPERATORS.items() if entry.jumps]


def meaning(spelling, *operands):
    function = MEANINGS.get(spelling) or getattr(mpmath, spelling)
    return mpmath.mpf(function(*map(mpmath.mpmathify, operands)))


def points(spelling):
    """Operands that doubles hold exactly, in every order. Some of them have no value."""
    values = (-2, 0, 3, 5) if spelling == "choose" else (-1.75, 0, 0.375, 2.5)
    return itertools.product(values, repeat=len(OPERATORS[spelling].operands))


def true_value(spelling, operands):
    """The value as a double, or None where it is not a real number."""
    if spelling == "choose" and operands[0] < 0:
        return None
    try:
        value = meaning(spelling, *operands)
    except (ZeroDivisionError, TypeError):  # the second, for a complex value
        return None
    return float(value) if mpmath.isfinite(value) else None


def close(value):
    return pytest.approx(value, rel=1e-14, abs=0)


@pytest.mark.parametrize("spelling", OPERATORS)
def test_each_operator_is_exact_or_says_that_it_has_no_value(spelling):
    for operands in points(spelling):
        if (true := true_value(spelling, operands)) is None:
            with pytest.raises(UndefinedError):
                of(spelling, *operands)
        else:
            assert float(of(spelling, *operands)) == close(true)


@pytest.mark.parametrize("spelling", SMOOTH)
def test_each_operator_on_arrays(spelling):
    cases = list(points(spelling))
    with np.errstate(all="ignore"):
        found = OPERATORS[spelling].arrays(np, *np.array(cases, dtype=float).T)
    for operands, value in zip(cases, found, strict=True):
        true = true_value(spelling, operands)
        assert not np.isfinite(value) if true is None else value == close(true)


@pytest.mark.parametrize("spelling", [name for name in SMOOTH if name != "if"])
def test_each_operator_in_pyomo(spelling):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(range(len(OPERATORS[spelling].operands)))
    expression = OPERATORS[spelling].pyomo(pyomo, *model.x.values())
    for operands in points(spelling):
        if (true := true_value(spelling, operands)) is not None:
            model.x.set_values(dict(enumerate(operands)))
            assert pyomo.value(expression) == close(true)


@pytest.mark.parametrize("spelling", SMOOTH)
def test_each_operator_encloses_its_value_and_two_derivatives(spelling):
    """The operands are the last of n - 1, 3r and 1 + r²."""
    one, three = Number(Fraction(1)), Number(Fraction(3))
    square = Operation("+", (one, Operation("*", (R, R))))
    arity = len(OPERATORS[spelling].operands)
    operands = (Operation("-", (N, one)), Operation("*", (three, R)), square)[-arity:]
    total = CrispSum({0: Operation(spelling, operands)}, [2])
    width = 2.0**-20
    for n, low in itertools.product((1, 2), (0.125, 0.625, 0.875)):

        def formula(s, n=n, low=low):
            r = low + s * width
            return meaning(spelling, *(n - 1, 3 * r, 1 + r * r)[-arity:])

        jet = total.enclose(*map(np.array, ([0], [n], [low], [low + width])))
        assert not jet.undefined[0]
        with mpmath.workdps(60):
            for order, part in enumerate((jet.value, jet.slope, jet.curvature)):
                true = mpmath.diff(formula, mpmath.mpf(0.5), order)
                assert part.low[0] - 1e-40 <= true <= part.high[0] + 1e-40
                assert part.high[0] - part.low[0] <= 1e-3 * (abs(true) + width**order)


@pytest.mark.parametrize("spelling", JUMPING)
def test_each_operator_that_jumps_is_tabulated_by_n(spelling):
    arity, n = len(OPERATORS[spelling].operands), np.arange(1, 7)
    quarter = Operation("/", (N, Number(Fraction(4))))
    operands = (quarter,) if arity == 1 else (N, Number(Fraction(3)))
    total = CrispSum({0: Operation(spelling, operands)}, [6])
    true = [float(meaning(spelling, *((x / 4,) if arity == 1 else (x, 3)))) for x in n.tolist()]
    slots, r = np.zeros(6, dtype=int), np.zeros(6)
    enclosure = total.enclose(slots, n, r, r).value
    for found in (total.values(slots, n, r), enclosure.low, enclosure.high):
        assert found.tolist() == true


def test_the_table_needs_no_numerical_library():
    script = "import sys, rrapdsl.model.operators; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)


ONE_MORE_ENTRY = """
import math
import sys
from fractions import Fraction

from rrapdsl.model.operators import OPERATORS, Operator

OPERATORS["sinh"] = Operator(
    "sinh",
    ("x",),
    exact=lambda x: Fraction(math.sinh(x)),
    arrays=lambda np, x: np.sinh(x),
    jets=lambda jet, x: (jet.exp(x) - jet.exp(-x)) * jet.constant(0.5),
    pyomo=lambda pyomo, x: pyomo.sinh(x),
)

import numpy as np
import pytest

import rrapdsl
from rrapdsl.problem.problem import Problem

model = rrapdsl.parse('''
    component a { r in 0.5 .. 0.99, n in 1 .. 4 }
    system a
    resource cost = sum(n * sinh(3 * r))
    maximize reliability
    subject to cost <= 3 * sinh(2.4)
''')

(cost,) = Problem(model).sums
slot, n, low, high = map(np.array, ([0], [2], [0.6], [0.61]))
assert cost.values(slot, n, low)[0] == pytest.approx(2 * math.sinh(1.8))
slope = cost.enclose(slot, n, low, high).slope
assert 0.18 < slope.low[0] <= 0.06 * math.cosh(1.8) < 0.06 * math.cosh(1.83) <= slope.high[0] < 0.2

# With n units, the best r is the one that spends the whole budget.
least = min((1 - min(math.asinh(3 * math.sinh(2.4) / n) / 3, 0.99)) ** n for n in range(1, 5))
solution = rrapdsl.solve(model)
assert solution.status == "optimal"
assert solution.unreliability == pytest.approx(least, rel=1e-5)

with pytest.raises(rrapdsl.ModelError, match="`sinh`"):
    rrapdsl.solve(model, certificate=sys.argv[1])
"""


def test_a_function_added_by_one_entry_is_read_bounded_and_solved_but_not_certified(tmp_path):
    """The entry is made in a new process, before the modules that read the table are imported."""
    subprocess.run([sys.executable, "-c", ONE_MORE_ENTRY, tmp_path / "proof.json"], check=True)
    assert not (tmp_path / "proof.json").exists()
