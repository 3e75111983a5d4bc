"""Whether a row rises or falls with each of its fuzzy numbers, which `fuzzy.py` must know.

A row is split into pieces, and the derivative of each is bounded by intervals. Where that does not
show a sign, the ranges are subdivided, and the formulas are multiplied out so that like terms
cancel exactly, as on intervals they do not. Only a model with fuzzy numbers imports this.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from rrapdsl.model.component import Life, Range, Subsystem, Variant
from rrapdsl.model.expression import (
    ONE,
    ZERO,
    Expression,
    Fuzzy,
    N,
    Number,
    Operation,
    R,
    Variable,
    fold,
    fuzzy_numbers,
    is_fuzzy,
    is_stepwise,
    leaves,
    with_count,
)
from rrapdsl.model.lives import Trend
from rrapdsl.model.model import Model
from rrapdsl.model.operators import STEPWISE, UndefinedError
from rrapdsl.model.quantity import Linear
from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.jet import Jet, constant, operate
from rrapdsl.problem.fuzzy import Scenario, measured_numbers, with_fixed_r
from rrapdsl.problem.subsystems import kinds
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import Location, refusal

_Box = dict[Expression, Jet]
"""The cells over which n, r and one fuzzy number range."""
_Monomial = frozenset[tuple[Expression, int]]
"""Each factor with its power."""
_Polynomial = dict[_Monomial, Fraction]

_ONE = iv.point(1)
_ANY = Interval(np.array(-np.inf), np.array(np.inf))
# The cells into which a range is subdivided
_CELLS = 48
# Slopes that cancel to within this share of their size count as cancelling: what is left is the
# intervals' own rounding, and moves a row by far less than the tolerance of feasibility.
_NOISE = 1e-13
# With more weights than this, trying every corner would take too long.
_MOST_WEIGHTS = 6

_ARITHMETIC = ("neg", "+", "-", "*", "/")
_MOST_MONOMIALS = 64
_MOST_FACTORS = 64
_LARGEST_COEFFICIENT = 1e300
# Outward rounding leaves an enclosure of infinity with one finite end, which is beyond this.
_INFINITE = 1e300


class _Slope(NamedTuple):
    """Bounds on a derivative."""

    low: float
    high: float

    @property
    def trend(self) -> Trend | None:
        """Which way the function moves, or None if the bounds allow both signs."""
        if self.low >= 0:
            return "rises"
        return "falls" if self.high <= 0 else None


class _TermRange(NamedTuple):
    """The n and the r that a variant can have, and how often its term can count."""

    counts: Sequence[int]
    r: object
    least_copies: int
    most_copies: int


class _Piece(NamedTuple):
    """A part of a row: the sum of the `addends`, anywhere in the `domain`."""

    addends: Sequence[Expression]
    domain: _TermRange = _TermRange([1], None, 1, 1)


def row_trends(model: Model, row: Linear, location: Location | None) -> dict[Fuzzy, Trend]:
    """Find whether a linear form to be kept small rises or falls with each of its fuzzy numbers.

    Raises `ModelError` where that cannot be shown.
    """
    pieces: dict[Fuzzy, list[Sequence[_Piece]]] = defaultdict(list)
    known: dict[Fuzzy, list[_Slope]] = defaultdict(list)
    for number, members in _pieces(model, row):
        pieces[number].append(members)
    for number, slope in _slopes_of_measures(model, row):
        known[number].append(slope)
    trends = {}
    for number in dict.fromkeys([*pieces, *known]):
        if (direction := _total_trend(number, pieces[number], known[number])) is None:
            raise refusal(
                f"cannot show that this only rises or only falls with the fuzzy `{number.name}`",
                "write it so that the number pushes one way, keep the ranges clear of where it is "
                "undefined, or give the number a crisp value",
                location or number.location,
            )
        trends[number] = direction
    if any(_may_be_negative(weight) for weight, _ in row.measures):
        raise refusal(
            "this may reward less reliability at some value of its fuzzy weight",
            "keep the weight on one side of 0",
            location,
        )
    return trends


def _pieces(model: Model, row: Linear) -> Iterator[tuple[Fuzzy, Sequence[_Piece]]]:
    """Yield each fuzzy number of a linear form with the terms that it occurs in.

    Each comes with alternative sums of terms: its part of the form is one, or lies between them.
    Parts of a number that comes again add up. Its effect on failure chances is left out.
    """
    # Each Q lies in 0..1, so the slope of constant + Σ weight · Q is bounded at the corners.
    weights: dict[Fuzzy, list[Expression]] = {x: [] for x in fuzzy_numbers(row.constant)}
    for weight, _ in row.measures:
        for number in fuzzy_numbers(weight):
            weights.setdefault(number, []).append(weight)
    for number, moved in weights.items():
        if len(moved) <= _MOST_WEIGHTS:
            corners = product(*((ZERO, weight) for weight in moved))
            yield number, [_Piece([row.constant, *corner]) for corner in corners]
        else:
            yield number, [_Piece([row.constant])]
            yield from ((number, [_Piece([]), _Piece([weight])]) for weight in moved)
    # A variant's terms in all the sums go together, as they may partly cancel.
    addends: dict[tuple[int, int], dict[Fuzzy, list[Expression]]] = defaultdict(dict)
    for coefficient, total in row.sums:
        fuzzy = total.is_fuzzy or is_fuzzy(coefficient) or model.has_fuzzy_subsystems
        for term in total.terms if fuzzy else ():
            formula = Operation("*", (coefficient, with_fixed_r(model, term)))
            for number in fuzzy_numbers(formula):
                addends[term.component, term.variant].setdefault(number, []).append(formula)
    for (i, j), by_number in addends.items():
        component = model.all_components[i]
        variant = component.variants[j]
        counts = range(1 if component.mixing else variant.n_min, variant.n_max + 1)
        always = not (component.optional or len(component.variants) > 1 or i in model.enclosing)
        domain = _TermRange(counts, variant.subsystem.r, int(always), model.most_copies(i))
        for number, formulas in by_number.items() if counts else ():
            yield number, [_Piece(formulas, domain)]


def _slopes_of_measures(model: Model, row: Linear) -> Iterator[tuple[Fuzzy, _Slope]]:
    """Yield which way each fuzzy r, switch and so on moves a linear form's chances of failure."""
    for (i, j, setting, name), value in measured_numbers(model, row):
        effect = _trend_of_q(model.all_components[i].variants[j], setting, name)
        for number in fuzzy_numbers(value):
            yield number, _chain_rule(effect, _trend_of(value, number))


def _trend_of_q(variant: Variant, setting: int, name: str) -> Trend | None:
    """Say whether a chance of failure rises or falls with `name`, such as r, or None if unknown."""
    subsystem = variant.subsystems[setting]
    if name == "ccf" and not (isinstance(subsystem.r, Life) or subsystem.needs):
        return kinds.trend(subsystem, name) or _trend_with_ccf(variant, subsystem)
    return kinds.trend(subsystem, name)


def _trend_with_ccf(variant: Variant, subsystem: Subsystem) -> Trend | None:
    """Say whether q rises or falls with beta, the share of common-cause failures, if known.

    Where k > 1, one common cause replaces several others, and can help.

    With p = r^(1 - beta) and S the chance that k of n independent units work, R = r^beta · S(p),
    so d ln R / d beta = (1 - e) ln r, where e = p S'(p) / S(p) = k · P(just k work) / S(p).
    Q rises with beta where e <= 1. With no spare, e = k; and e falls as p or n rises.
    """
    k = subsystem.k
    if isinstance(subsystem.r, Life) or subsystem.redundancy == "mixed":
        return None
    if variant.n_max == 0:
        return "rises"
    if variant.n_max == k:
        return "falls"
    r = (subsystem.r.low,) if isinstance(subsystem.r, Range) else _extremes(subsystem.r)
    beta = _extremes(subsystem.ccf)
    if subsystem.redundancy != "active" or r is None or beta is None:
        return None
    n = variant.n_min
    p = float(r[0]) ** float(1 - beta[0])
    # Each chance of j working units, as a multiple of that of k.
    chances = accumulate(range(k, n), lambda c, j: c * (n - j) / (j + 1) * p / (1 - p), initial=1.0)
    return "rises" if n > k and (p == 1 or sum(chances) >= k) else None


def _chain_rule(outer: Trend | None, inner: Trend | None) -> _Slope:
    """Bound the slope of f(g(x)) by its sign, given the trends of f and of g."""
    if outer is None or inner is None:
        return _Slope(-math.inf, math.inf)
    return _Slope(0.0, math.inf) if outer == inner else _Slope(-math.inf, 0.0)


def _may_be_negative(weight: Expression) -> bool:
    """Say whether a fuzzy weight cannot be shown to be 0 or more. A crisp one gives False."""
    if isinstance(weight, Number):
        return False
    extremes = _extremes(weight)
    return extremes is None or extremes[0] < 0


def _extremes(formula: Expression) -> tuple[Fraction, Fraction] | None:
    """Compute the least and the greatest value of a fuzzy formula that holds no decision.

    It is None unless the formula can be shown to be monotone in each fuzzy number.
    """
    trends = {number: _trend_of(formula, number) for number in fuzzy_numbers(formula)}
    if None in trends.values():
        return None
    least = {x: x.low if trends[x] == "rises" else x.high for x in trends}
    most = {x: x.high if trends[x] == "rises" else x.low for x in trends}
    return Scenario(least).number(formula), Scenario(most).number(formula)


def _trend_of(formula: Expression, number: Fuzzy) -> Trend | None:
    """Say whether one formula rises or falls with a fuzzy number, or None if that is not shown."""
    return _total_trend(number, [[_Piece([formula])]])


def _total_trend(
    number: Fuzzy, pieces: Iterable[Sequence[_Piece]], known: Iterable[_Slope] = ()
) -> Trend | None:
    """Say whether a total rises or falls with a fuzzy number, or None if that is not shown.

    The total has a term from each sequence of `pieces`, which may be any one of its members or lie
    between them, and further terms whose slopes are `known`.
    """
    slopes = list(known)
    for members in pieces:
        if (slope := _slope_of_one_sign(members, number)) is None:
            return None
        slopes.append(slope)
    return _Slope(sum(x.low for x in slopes), sum(x.high for x in slopes)).trend


def _slope_of_one_sign(members: Sequence[_Piece], number: Fuzzy) -> _Slope | None:
    """Bound the slopes of all these pieces by a fuzzy number, or give None if no sign is shown."""
    # A sign that one interval hides may show on parts of the ranges, or once like terms cancel.
    for expand, subdivide in product((False, True), repeat=2):
        hull = None
        for slope in (x for piece in members for x in _slopes(piece, number, expand, subdivide)):
            hull = _Slope(min(hull.low, slope.low), max(hull.high, slope.high)) if hull else slope
            if hull.trend is None:
                break
        else:
            return hull or _Slope(0.0, 0.0)
    return None


def _slopes(piece: _Piece, number: Fuzzy, expand: bool, subdivide: bool) -> Iterator[_Slope]:
    """Yield intervals that together hold the derivative of a sum of terms by a fuzzy number.

    They allow for any number of copies of the component that the terms in `piece` belong to.
    """
    domain = piece.domain
    if not domain.least_copies:
        yield _Slope(0.0, 0.0)
    for slope in _slopes_of_one_copy(piece, number, expand, subdivide):
        yield _Slope(slope.low * domain.most_copies, slope.high * domain.most_copies)


def _slopes_of_one_copy(
    piece: _Piece, number: Fuzzy, expand: bool, subdivide: bool
) -> Iterator[_Slope]:
    """Yield intervals that together hold the derivative of a sum of terms by a fuzzy number.

    The terms in `piece` count once, wherever they have a value. For tighter bounds, `expand` first
    cancels like terms at each unit count, and `subdivide` splits the variables' ranges.
    """
    counts, r = piece.domain.counts, piece.domain.r
    box: _Box = {N: constant(np.array(counts)[None, :, None])}
    if isinstance(r, Range):
        box[R] = Jet(_cells(r.low, r.high, _CELLS if subdivide else 1, axis=2))
    cells = 1
    if subdivide:
        cells = _CELLS**2 if r is None else _CELLS
    box[number] = Jet(_cells(number.low, number.high, cells, axis=0), _ONE)
    stepwise = any(map(is_stepwise, piece.addends))
    if not (expand or stepwise):
        yield from _total_slope(piece.addends, number, box)
        return
    for n in counts:
        try:
            addends = [with_count(x, n) for x in piece.addends] if stepwise else piece.addends
        except UndefinedError:
            # The term may have a value all the same, as max(0, ln(n - 1)) has at n = 1.
            yield from _slopes_past_infinity(piece.addends, n, number, box | {N: constant(n)})
            continue
        if any(map(is_stepwise, addends)):
            yield _Slope(-np.inf, np.inf)
        else:
            yield from _total_slope(_collect_like_terms(addends, n), number, box | {N: constant(n)})


def _slopes_past_infinity(
    addends: Sequence[Expression], n: int, number: Fuzzy, box: _Box
) -> Iterator[_Slope]:
    """Yield bounds on a sum's derivative by `number`, at a unit count n with no exact value.

    A subformula may be infinite there. Nothing is yielded if a whole addend is. `box` gives the
    variables' ranges.
    """

    def without_jumps(node: Expression) -> Expression:
        """Work out the conditions and the operators that jump, and nothing else."""
        if not isinstance(node, Operation):
            return node
        if node.operator == "if":
            condition, yes, no = node.operands
            return without_jumps(no if with_count(condition, n) == ZERO else yes)
        if node.operator in STEPWISE:
            return with_count(node, n)
        return Operation(node.operator, tuple(map(without_jumps, node.operands)))

    try:
        smooth = [without_jumps(addend) for addend in addends]
    except UndefinedError:
        return
    with np.errstate(all="ignore"):
        values = [_enclose(addend, number, box).value for addend in smooth]
    if not any(((x.low > _INFINITE) | (x.high < -_INFINITE)).all() for x in values):
        yield from _total_slope(smooth, number, box)


def _total_slope(addends: Iterable[Expression], number: Fuzzy, box: _Box) -> Iterator[_Slope]:
    """Yield bounds on a sum's derivative by `number`, over the variables' ranges in `box`.

    Nothing is yielded if the sum has no value there.
    """
    low: Floats = np.zeros((1, 1, 1))
    high = low
    undefined = np.zeros(low.shape, dtype=bool)
    with np.errstate(all="ignore"):
        for addend in addends:
            jet = _enclose(addend, number, box)
            slope = _mean_value_slope(jet, addend, number, box)
            low = low + slope.low * (1 + _NOISE * np.sign(slope.low))
            high = high + slope.high * (1 - _NOISE * np.sign(slope.high))
            undefined = undefined | jet.undefined
    low, high, undefined = np.broadcast_arrays(low, high, undefined)
    if not undefined.all():
        yield _Slope(float(low[~undefined].min()), float(high[~undefined].max()))


def _mean_value_slope(jet: Jet, formula: Expression, number: Fuzzy, box: _Box) -> Interval:
    """Tighten the bounds in `jet` on a formula's derivative by `number`, by the mean value theorem.

    f'(x) = f'(m) + f''(somewhere)·(x - m), with m the middle of each range of `number` in `box`.
    """
    cells = box[number].value
    if cells.low.size == 1:
        return jet.slope
    middle = iv.point(cells.low / 2 + cells.high / 2)
    at_middle = _enclose(formula, number, box | {number: Jet(middle, _ONE)})
    near = (at_middle.slope + jet.curvature * (cells - middle)).unless(at_middle.undefined)
    return _intersection(jet.slope, near)


def _enclose(formula: Expression, number: Fuzzy, box: _Box) -> Jet:
    """Bound a formula and its first two derivatives by `number`, over the ranges in `box`.

    Every other fuzzy number takes its whole range.
    """

    def leaf(node: Expression) -> Jet:
        """Enclose a constant, a fuzzy number, n or r over the box."""
        match node:
            case Number(value):
                return constant(float(value))
            case Fuzzy(low, _, high) if node is not number:
                return Jet(Interval(np.array(float(low)), np.array(float(high))))
        return box[node]

    def operation(node: Operation, jets: list[Jet]) -> Jet:
        """Bound an operation and its derivatives from its operands', narrowing a quotient's."""
        jet = operate(node.operator, *jets)
        if node.operator == "/" and not any(each.is_constant for each in jets):
            slope = _quotient_slope(node.operands, jets[1].value, number, box)
            return replace(jet, slope=_intersection(jet.slope, slope))
        return jet

    return fold(formula, leaf, operation)


def _quotient_slope(
    operands: Sequence[Expression], divisor: Interval, number: Fuzzy, box: _Box
) -> Interval:
    """Enclose the slope (a'b - ab') / b² of a quotient, with like terms cancelled first.

    Its two terms nearly cancel in mtbf / (mtbf + mttr).
    """
    rule = _quotient_rule(operands[0], operands[1], number)
    if rule is None:
        return _ANY
    inner, addends = rule
    values = box | {number: Jet(box[number].value)}
    top = sum((_enclose(addend, number, values).value for addend in addends), iv.point(0))
    slope = _enclose(inner, number, box).slope
    broken = divisor.holds_zero | np.isinf(slope.low) | np.isinf(slope.high)
    return (top / iv.square(divisor) * slope).unless(broken)


def _cells(low: Fraction, high: Fraction, parts: int, axis: int) -> Interval:
    """Split a range into equal intervals, laid along one axis of three."""
    ends = np.linspace(float(low) / 2, float(high) / 2, parts + 1) * 2
    shape = [parts if other == axis else 1 for other in range(3)]
    return Interval(ends[:-1].reshape(shape), ends[1:].reshape(shape))


def _intersection(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.low, b.low), np.minimum(a.high, b.high))


def _collect_like_terms(addends: Sequence[Expression], n: int) -> Sequence[Expression]:
    """Multiply out a list of addends at the unit count n, and combine the like terms.

    The total is the same: `x*y - y*x` leaves none. If too large, they come back unchanged.
    """
    written = _as_addends(_sum_of(_polynomial(addend, n) for addend in addends))
    return addends if written is None else written


def _quotient_rule(
    a: Expression, b: Expression, number: Fuzzy
) -> tuple[Expression, list[Expression]] | None:
    """Multiply out a'b - ab', where a and b are polynomials in one factor u that holds `number`.

    Return u and the addends, with derivatives taken by u, or None if there is no such factor.
    """
    top, bottom = _polynomial(a, None), _polynomial(b, None)
    factors = {factor for monomial in (*top, *bottom) for factor, _ in monomial}
    moving = [factor for factor in factors if number in leaves(factor)]
    if len(moving) != 1 or len(top) * len(bottom) > _MOST_MONOMIALS:
        return None
    (u,) = moving
    gain, loss = _times(_derivative(top, u), bottom), _times(top, _derivative(bottom, u))
    addends = _as_addends(_sum_of([gain, _scale(loss, -1)]))
    return None if addends is None else (u, addends)


def _polynomial(formula: Expression, n: int | None) -> _Polynomial:
    """Multiply a formula out, with `n` put in unless it is None.

    Whatever is no sum, product or quotient stays whole, as one factor.
    """

    def leaf(node: Expression) -> _Polynomial:
        """Make the polynomial of a constant or of a single factor."""
        match node:
            case Number(value):
                return {frozenset(): value}
            case Variable("n") if n is not None:
                return {frozenset(): Fraction(n)}
        return _factor(node)

    return fold(formula, leaf, _expand, stop_at=lambda node: node.operator not in _ARITHMETIC)


def _expand(node: Operation, operands: list[_Polynomial]) -> _Polynomial:
    """Multiply out one arithmetic operation, whose operands are already polynomials."""
    first, last = operands[0], operands[-1]
    match node:
        case Operation("neg"):
            return _scale(first, -1)
        case Operation("+"):
            return _sum_of([first, last])
        case Operation("-"):
            return _sum_of([first, _scale(last, -1)])
        case Operation("/", (_, Number(divisor))) if divisor:
            return _scale(first, 1 / divisor)
        case Operation("/", (a, b)) if a != ONE:
            return _times(first, _factor(Operation("/", (ONE, b))))
        case Operation("*") if len(first) * len(last) <= _MOST_MONOMIALS:
            return _times(first, last)
    return _factor(node)


def _factor(formula: Expression) -> _Polynomial:
    """Make the polynomial that has this formula as its one factor."""
    return {frozenset([(formula, 1)]): Fraction(1)}


def _scale(polynomial: _Polynomial, scale: Fraction | int) -> _Polynomial:
    """Multiply a polynomial by a number."""
    return {monomial: size * scale for monomial, size in polynomial.items()}


def _sum_of(polynomials: Iterable[_Polynomial]) -> _Polynomial:
    """Add polynomials, and drop the terms that cancel."""
    total: _Polynomial = defaultdict(Fraction)
    for polynomial in polynomials:
        for monomial, size in polynomial.items():
            total[monomial] += size
    return {monomial: size for monomial, size in total.items() if size}


def _times(left: _Polynomial, right: _Polynomial) -> _Polynomial:
    """Multiply two polynomials."""
    return _sum_of(
        {frozenset((Counter(dict(x)) + Counter(dict(y))).items()): left[x] * right[y]}
        for x in left
        for y in right
    )


def _derivative(polynomial: _Polynomial, factor: Expression) -> _Polynomial:
    """Differentiate a polynomial by one of its factors."""
    powers = ((Counter(dict(monomial)), size) for monomial, size in polynomial.items())
    once = Counter[Expression]([factor])
    return _sum_of({frozenset((x - once).items()): size * x[factor]} for x, size in powers)


def _as_addends(polynomial: _Polynomial) -> list[Expression] | None:
    """Turn each term of a polynomial into an expression. None if one is too deep or too large."""
    addends = []
    for monomial, size in polynomial.items():
        if len(monomial) > _MOST_FACTORS or abs(size) > _LARGEST_COEFFICIENT:
            return None
        addend: Expression = Number(size)
        for base, power in monomial:
            raised = base if power == 1 else Operation("^", (base, Number(Fraction(power))))
            addend = Operation("*", (addend, raised))
        addends.append(addend)
    return addends
