"""The values at which the checker may take a row's fuzzy numbers.

At a credibility p, a fuzzy number has two *crisp values*, at |2p - 1| of the way from its mode
to each end. By the definition of credibility, a row g <= 0 holds with credibility p

- over 1/2, only if it holds everywhere strictly between the crisp values. So it holds at either
  of them, provided that g stays defined and does not jump there. Where that cannot be shown, the
  checker finds the worse value for itself, from the sign of each term's slope.
- under 1/2, only if it holds somewhere between them. That is at one of them, provided that each
  term stays defined, and only rises or only falls. Both are tried.

Whatever cannot be shown raises `UnsupportedError`.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import count, product
from typing import Any, NamedTuple

from rrapdsl.audit.enclosures import (
    Formula,
    Pair,
    Ranges,
    Values,
    ball,
    exact_value,
    hull,
    span,
    span_of,
    to_formula,
)
from rrapdsl.audit.supported import UnsupportedError
from rrapdsl.model import expression as ex
from rrapdsl.model.component import Life, Range, Subsystem
from rrapdsl.model.expression import fuzzy_numbers

MOST_CORNERS = 256
MOST_BISECTIONS, _DEEPEST_BISECTION = 50_000, 16
_HALF = Fraction(1, 2)
_SHARES = ("r", "switch", "ccf", "dormant")
# A component fails less often as the first of these grow, and more often as the second do.
_HELPFUL = ("r", "switch", "unit", "life.mtbf", "life.mean", "life.scale", "life.mu")
_HARMFUL = ("dormant", "demand", "mission", "life.mttr", "life.rate")


class Scenario(NamedTuple):
    """A row's credibility, and the fuzzy numbers that it takes at their lower crisp value."""

    level: Fraction | None
    low: frozenset[ex.Fuzzy]

    @property
    def tries_both(self) -> bool:
        """Whether fuzzy numbers must be tried both low and high: if credibility is below 1/2."""
        return self.level is not None and self.level < _HALF

    def ends(self, x: ex.Fuzzy) -> list[Fraction]:
        """Return the ends of the fuzzy number's α-cut at α = 1 - |2 · credibility - 1|."""
        if self.level is None:
            raise UnsupportedError("a fuzzy number without a credibility")
        return [x.mode + abs(2 * self.level - 1) * (end - x.mode) for end in (x.low, x.high)]

    def corners(self, *formulas: ex.Expression) -> Iterator[Values]:
        """Generate each choice of plain values to try for the fuzzy numbers in these formulas."""
        tried = {}
        for x in fuzzy_numbers(*formulas):
            lower, higher = map(ex.Number, self.ends(x))
            tried[x] = [lower, higher] if self.tries_both else [lower if x in self.low else higher]
        if math.prod(map(len, tried.values())) > MOST_CORNERS:
            raise UnsupportedError("over 8 fuzzy numbers in one term at a credibility under 0.5")
        return (dict(zip(tried, values, strict=True)) for values in product(*tried.values()))


class RowTerm(NamedTuple):
    """What one variable adds to an inequality, with the unit counts and range of r it can have."""

    addends: Sequence[ex.Expression]
    counts: Sequence[int] = (1,)
    r: Range | None = None


def justify(
    asked: Scenario,
    terms: Sequence[RowTerm],
    weights: Sequence[ex.Expression],
    numbers: Sequence[ex.Expression],
) -> Scenario:
    """Choose whether each fuzzy number of an inequality is taken low or high, provably validly.

    Follow `asked` where possible. `terms` are the inequality's addends, `weights` multiply its
    failure chances, and `numbers` are the fuzzy formulas on which those chances depend.
    """
    if asked.level == _HALF:
        return asked
    bisections = count(1)
    for weight in weights if numbers else ():
        # Rows share a Q, and `needs` makes it jump. Both are safe if a lower Q never harms a row.
        if not _Piece(weight, 1, None, asked, bisections).has_sign(weight, 1):
            raise UnsupportedError("a fuzzy weight that may reward failure")
    pieces: dict[ex.Fuzzy, list[_Piece]] = {}
    for term in (*terms, *(RowTerm([x]) for x in numbers)):
        for x in fuzzy_numbers(*term.addends):
            total = _sum([each for each in term.addends if x in fuzzy_numbers(each)])
            pieces.setdefault(x, []).extend(
                _Piece(total, n, term.r, asked, bisections) for n in term.counts
            )
    low, in_subsystems = set(asked.low), set(fuzzy_numbers(*numbers))
    for x, with_x in pieces.items():
        if all(piece.is_continuous(x) for piece in with_x):
            if asked.tries_both and not all(piece.is_monotone(x) for piece in with_x):
                raise UnsupportedError(f"a term that may rise and fall with the fuzzy `{x.name}`")
            continue
        sign = None if asked.tries_both or x in in_subsystems else _direction(with_x, x)
        if sign is None:
            raise UnsupportedError(f"a formula that the fuzzy `{x.name}` may leave undefined")
        low = low - {x} if sign > 0 else low | {x}
    return Scenario(asked.level, frozenset(low))


def _direction(pieces: Sequence["_Piece"], x: ex.Fuzzy) -> int | None:
    """Return 1 if no formula falls as the fuzzy number x grows, -1 if none rises, or else None.

    A formula that x may leave undefined must really move, or neither extreme of x would be worse.
    """
    singular = [piece for piece in pieces if not piece.is_continuous(x)]
    for sign in (1, -1):
        if all(y.moves(x, sign) for y in pieces) and all(y.is_strict(x, sign) for y in singular):
            return sign
    return None


# Subsystems

Units = list[tuple[Subsystem, int]]
"""Each kind of unit that a component has in use, with its count."""


def crisp_units(units: Units, scenario: Scenario) -> list[Units]:
    """Replace the fuzzy numbers in (type of unit, count) pairs by plain ones, and list the cases.

    The one case has the values that `scenario` picks. Under a credibility of 1/2 there are two, the
    most and the least reliable.
    """
    if not any(kind.is_fuzzy for kind, _ in units):
        return [units]
    return [
        [(_crisp_kind(kind, n, scenario, best), n) for kind, n in units]
        for best in ((True, False) if scenario.tries_both else (True,))
    ]


def _crisp_kind(kind: Subsystem, n: int, scenario: Scenario, best: bool) -> Subsystem:
    """Give each fuzzy number of a subsystem the value at which it fails least, or most."""
    extremes = {}
    for name, formula in kind.numbers.items():
        values = [exact_value(formula, corner) for corner in scenario.corners(formula)]
        least, most = extremes[name] = min(values), max(values)
        # The language checks a range only at the ends that would be extreme if it were monotone.
        if (least < 0 and name != "life.mu") or (most > 1 and name in _SHARES):
            raise UnsupportedError(f"a fuzzy `{name}` that leaves its range")

    def choose(name: str, _: ex.Expression) -> ex.Expression:
        least, most = extremes[name]
        return ex.Number(
            most if least < most and _helps(name, kind, n, extremes) == best else least
        )

    return kind.map(choose)


def _helps(name: str, kind: Subsystem, n: int, extremes: dict[str, Any]) -> bool:
    """Say whether n such units fail less often, and not more, as one of their numbers grows."""
    life = kind.r.name if isinstance(kind.r, Life) else None
    if name in _HELPFUL or (name, life) == ("life.shape", "gamma"):
        return True
    if name in _HARMFUL:
        return False
    if name == "ccf" and life != "repairable" and not kind.needs:
        if kind.k == 1 or n <= kind.k:
            return n <= kind.k  # Without spares, units fail together and not one by one.
        # R = r^β · S(p), where p = r^(1 - β) and S is the chance that k of n work. It falls with β
        # while k · P(just k work) <= S(p), which gets only easier as p rises.
        if kind.redundancy == "active" and not life:
            r = kind.r.low if isinstance(kind.r, Range) else extremes["r"][0]
            p = ball(r) ** ball(1 - extremes["ccf"][0])
            just = [math.comb(n, j) * p**j * (1 - p) ** (n - j) for j in range(kind.k, n + 1)]
            if kind.k * just[0] <= sum(just):
                return False
    raise UnsupportedError(f"a fuzzy `{name}` that may both help and harm")


# Continuity and slopes


class _Piece:
    """A formula at one n, over a range of r and all between its fuzzy numbers' crisp values."""

    def __init__(
        self,
        x: ex.Expression,
        n: int,
        r: Range | None,
        scenario: Scenario,
        bisections: Iterator[int],
    ) -> None:
        self._bisections = bisections  # One count for the whole row limits the work.
        self._values: Values = {ex.N: ex.Number(Fraction(n))}
        self._expression = x
        with suppress(ArithmeticError):
            self._expression = ex.with_count(x, n)
        self._formula = to_formula(self._expression, self._values)
        ends: dict[Any, Any] = {number: scenario.ends(number) for number in fuzzy_numbers(x)}
        if r and ex.R in ex.leaves(x):
            ends["r"] = r.low, r.high
        self._ranges = {name: hull(*map(ball, both)) for name, both in ends.items()}

    def is_continuous(self, x: ex.Fuzzy) -> bool:
        """Say whether it is certain that x can neither make the formula jump nor undefined."""
        return self._holds(
            partial(_is_continuous, self._formula, x), self._ranges, list(self._ranges)
        )

    def is_monotone(self, x: ex.Fuzzy) -> bool:
        """Say whether the formula is certainly monotone in the fuzzy number x."""
        is_linear = x not in fuzzy_numbers(_slope(self._expression, x))
        return is_linear or self.moves(x, 1) or self.moves(x, -1)

    def moves(self, x: ex.Fuzzy, sign: int) -> bool:
        """Say whether it is certain that sign · formula never falls as x grows."""
        # A jump shows as a slope of both signs, which a cut through the jump would hide.
        free = list(self._ranges) if self.is_continuous(x) else list({"r"} & self._ranges.keys())
        return self.has_sign(_slope(self._expression, x), sign, free)

    def is_strict(self, x: ex.Fuzzy, sign: int) -> bool:
        """Say whether sign · formula certainly rises with x at one of a few points."""
        slope = to_formula(_slope(self._expression, x), self._values)
        for share in (0.5, 0.01, 0.99):
            point = {name: hull(a + share * (b - a)) for name, (a, b) in self._ranges.items()}
            ends, value = span(slope, point), span(self._formula, point)
            if ends and value and _is_finite(value) and all(sign * end > 0 for end in ends):
                return True
        return False

    def has_sign(self, x: ex.Expression, sign: int, free: Sequence[Any] | None = None) -> bool:
        """Say whether it is certain that sign · x >= 0 wherever the formula is defined."""
        formula = to_formula(x, self._values)

        def test(ranges: Ranges) -> bool:
            if span(self._formula, ranges) is None:
                return True
            ends = span(formula, ranges)
            return ends is not None and all(sign * end >= 0 for end in ends)

        return self._holds(test, self._ranges, list(self._ranges) if free is None else free)

    def _holds(
        self, test: Callable[[Ranges], bool], ranges: Ranges, free: Sequence[Any], depth: int = 0
    ) -> bool:
        """Say whether a test passes all over a box, halving the `free` variables in turn."""
        if test(ranges):
            return True
        if not free or depth == _DEEPEST_BISECTION:
            return False
        if next(self._bisections) > MOST_BISECTIONS:
            raise UnsupportedError("fuzzy terms whose slopes take too long to bound")
        name = free[depth % len(free)]
        low, high = ranges[name]
        middle = ((low + high) / 2).mid()
        halves = ({**ranges, name: half} for half in ((low, middle), (middle, high)))
        return all(self._holds(test, half, free, depth + 1) for half in halves)


def _is_continuous(f: Formula, x: ex.Fuzzy, ranges: Ranges) -> bool:
    """Say whether x keeps clear of the singularities of each operation that it reaches."""
    if not isinstance(f, tuple) or not _contains(f, x):
        return True
    if not all(_is_continuous(operand, x, ranges) for operand in f[1:]):
        return False
    operands: list[Any] = [span(operand, ranges) for operand in f[1:]]
    if None in operands:
        return True  # It is undefined whatever x is.
    a, b, in_a, in_b = operands[0], operands[-1], _contains(f[1], x), _contains(f[-1], x)
    match f[0]:
        case "*":  # 0 · ∞ has no value, and parts -∞ from ∞.
            return (not in_a or _is_nonzero(a) or _is_finite(b)) and (
                not in_b or _is_nonzero(b) or _is_finite(a)
            )
        case "/":
            return not in_b or _is_nonzero(b)
        case "ln" | "log10":
            return bool(a[0] > 0)
        case "sqrt":
            return bool(a[0] >= 0)
        case "tan":
            return _is_finite(span_of("tan", a))
        case "^" if b[0] == b[1] and b[0].is_integer():
            return bool(b[0] >= 0) or _is_nonzero(a)
        case "^" if not in_a and b[0] > 0 and b[1].floor() < b[0]:
            return True  # Between two whole exponents, the base alone says where it has a value.
        case "^":
            inside = a[0] > 0 and (_is_finite(a) or _is_nonzero(b))
            return _is_finite(b) and bool(inside or (a[0] >= 0 and b[0] > 0))
    return True


def _is_nonzero(x: Pair) -> bool:
    return bool(x[0] > 0 or x[1] < 0)


def _is_finite(x: Pair) -> bool:
    return all(end.is_finite() for end in x)


def _contains(f: Formula, x: ex.Fuzzy) -> bool:
    """Say whether the fuzzy number x occurs in a formula."""
    return any(_contains(operand, x) for operand in f[1:]) if isinstance(f, tuple) else f is x


def _slope(f: ex.Expression, x: ex.Fuzzy) -> ex.Expression:
    """Differentiate by x. Across a pole, the result's interval always has both signs."""
    if not isinstance(f, ex.Operation) or x not in fuzzy_numbers(f):
        return ex.ONE if f is x else ex.ZERO
    if f.operator == "if":
        return replace(f, operands=(f.operands[0], *(_slope(y, x) for y in f.operands[1:])))
    a, b = f.operands[0], f.operands[-1]
    da, db = _slope(a, x), _slope(b, x) if len(f.operands) > 1 else ex.ZERO
    match f.operator:
        case "+":
            return _plus(da, db)
        case "-":
            return _plus(da, _negated(db))
        case "neg":
            return _negated(da)
        case "*":
            return _plus(_times(da, b), _times(a, db))
        case "/" if db == ex.ZERO:
            return _op("/", da, b)
        case "/":
            top = _linear_quotient(a, b, x) or _plus(_times(da, b), _negated(_times(a, db)))
            return _op("/", top, _op("*", b, b))
        case "^" if isinstance(b, ex.Number) and b.value > 0:
            return _times(da, _times(b, _op("^", a, ex.Number(b.value - 1))))
        case "^":
            return _times(f, _plus(_times(da, _op("/", b, a)), _times(db, _op("ln", a))))
        case "exp":
            return _times(da, f)
        case "sqrt":
            return _times(da, _op("/", ex.Number(_HALF), f))
        case "ln" | "log10":
            scale = _op("/", ex.ONE, _op("ln", ex.Number(Fraction(10))))
            top = ex.ONE if f.operator == "ln" else scale
            return _times(da, _op("/", top, _op("max", a, ex.ZERO)))
        case "sin":
            return _times(da, _op("cos", a))
        case "cos":
            return _negated(_times(da, _op("sin", a)))
        case "tan":
            return _times(da, _plus(ex.ONE, _op("*", f, f)))
        case "abs":
            return _times(da, _op("-", _op("step", a), _op("step", _op("neg", a))))
        case "min" | "max":
            first, second = (da, db) if f.operator == "max" else (db, da)
            above, below = _op("step", _op("-", a, b)), _op("step", _op("-", b, a))
            return _plus(_times(first, above), _times(second, below))
    raise UnsupportedError(f"a fuzzy number in `{f.operator}`")


def _linear_quotient(a: ex.Expression, b: ex.Expression, x: ex.Fuzzy) -> ex.Expression | None:
    """Return a'b - ab' if a and b are both linear in one formula u of x.

    It is then the same at every u, so it is taken at u = 0. Intervals would not see its terms
    cancel, as they nearly do in mtbf / (mtbf + mttr).
    """
    candidates, t = [a], replace(x)
    for u in candidates:
        if isinstance(u, ex.Operation):
            candidates += [each for each in u.operands if x in fuzzy_numbers(each)]
        top, bottom = _replaced(a, u, t), _replaced(b, u, t)
        if x in fuzzy_numbers(u) and _degree(top, x, t) <= 1 and _degree(bottom, x, t) <= 1:
            gain, loss = _times(_slope(top, t), bottom), _times(top, _slope(bottom, t))
            return _times(_replaced(_plus(gain, _negated(loss)), t, ex.ZERO), _slope(u, x))
    return None


def _degree(f: ex.Expression, x: ex.Fuzzy, t: ex.Fuzzy) -> float:
    """Bound the degree of f as a polynomial in t. It is infinite if f holds x."""
    if not isinstance(f, ex.Operation):
        return math.inf if f is x else f is t
    degrees = [_degree(operand, x, t) for operand in f.operands]
    if f.operator in ("+", "-", "neg") or (f.operator == "/" and not degrees[1]):
        return max(degrees)
    return sum(degrees) if f.operator == "*" or not any(degrees) else math.inf


def _replaced(f: ex.Expression, old: ex.Expression, new: ex.Expression) -> ex.Expression:
    """Return f with `new` wherever it has `old`."""
    if f == old:
        return new
    if not isinstance(f, ex.Operation):
        return f
    return _op(f.operator, *(_replaced(operand, old, new) for operand in f.operands))


def _op(name: str, *operands: ex.Expression) -> ex.Expression:
    return ex.Operation(name, operands)


def _negated(a: ex.Expression) -> ex.Expression:
    return a if a == ex.ZERO else _op("neg", a)


def _plus(a: ex.Expression, b: ex.Expression) -> ex.Expression:
    return b if a == ex.ZERO else a if b == ex.ZERO else _op("+", a, b)


def _sum(addends: Sequence[ex.Expression]) -> ex.Expression:
    """Add up in a balanced tree, which stays shallow enough to recurse over."""
    half = len(addends) // 2
    return _plus(_sum(addends[:half]), _sum(addends[half:])) if half else addends[0]


def _times(a: ex.Expression, b: ex.Expression) -> ex.Expression:
    return ex.ZERO if ex.ZERO in (a, b) else _op("*", a, b)
