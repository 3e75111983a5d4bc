"""§ Say what this file is for."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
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
    fuzzy_numbers,
    is_fuzzy,
    is_stepwise,
    leaves,
    with_count,
)
from rrapdsl.model.lives import Trend
from rrapdsl.model.model import Model
from rrapdsl.model.operators import UndefinedError
from rrapdsl.model.quantity import Linear
from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.jet import Jet, operate
from rrapdsl.problem.fuzzy import (
    Scenario,
    _measured_numbers,
    with_fixed_r,
)
from rrapdsl.problem.subsystems import kinds as registry
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import Location, refusal

# § Formulas multiplied out, so that like terms cancel exactly, as on intervals they do not.


# Each factor with its power. Whatever is no sum or product is a factor as it stands.
_Product = frozenset[tuple[Expression, int]]
_Polynomial = dict[_Product, Fraction]

_MOST_PRODUCTS = 64
_MOST_FACTORS = 64
_LARGEST_COEFFICIENT = 1e300


def collected(addends: Sequence[Expression], n: int) -> Sequence[Expression]:
    """Addends with the same total at this n, and no two alike: `x*y - y*x` has none."""
    written = _written(_added(_polynomial(addend, n) for addend in addends))
    return addends if written is None else written


def quotient_rule(
    a: Expression, b: Expression, number: Fuzzy
) -> tuple[Expression, list[Expression]] | None:
    """u, and the addends of a'b - ab' by u, if both are polynomials in one u with the number."""
    top, bottom = _polynomial(a, None), _polynomial(b, None)
    factors = {factor for product in (*top, *bottom) for factor, _ in product}
    moving = [factor for factor in factors if number in leaves(factor)]
    if len(moving) != 1 or len(top) * len(bottom) > _MOST_PRODUCTS:
        return None
    (u,) = moving
    gain, loss = _times(_derivative(top, u), bottom), _times(top, _derivative(bottom, u))
    addends = _written(_added([gain, _scaled(loss, -1)]))
    return None if addends is None else (u, addends)


def _polynomial(formula: Expression, n: int | None) -> _Polynomial:
    match formula:
        case Number(value):
            return {frozenset(): value}
        case Variable("n") if n is not None:
            return {frozenset(): Fraction(n)}
        case Operation("neg", (x,)):
            return _scaled(_polynomial(x, n), -1)
        case Operation("+" | "-" as sign, (a, b)):
            return _added([_polynomial(a, n), _scaled(_polynomial(b, n), 1 if sign == "+" else -1)])
        case Operation("/", (a, Number(value))) if value:
            return _scaled(_polynomial(a, n), 1 / value)
        case Operation("/", (a, b)) if a != ONE:
            return _times(_polynomial(a, n), _factor(Operation("/", (ONE, b))))
        case Operation("*", (a, b)):
            left, right = _polynomial(a, n), _polynomial(b, n)
            if len(left) * len(right) <= _MOST_PRODUCTS:
                return _times(left, right)
    return _factor(formula)


def _factor(formula: Expression) -> _Polynomial:
    return {frozenset([(formula, 1)]): Fraction(1)}


def _scaled(polynomial: _Polynomial, scale: Fraction | int) -> _Polynomial:
    return {product: size * scale for product, size in polynomial.items()}


def _added(polynomials: Iterable[_Polynomial]) -> _Polynomial:
    total: _Polynomial = defaultdict(Fraction)
    for polynomial in polynomials:
        for product, size in polynomial.items():
            total[product] += size
    return {product: size for product, size in total.items() if size}


def _times(left: _Polynomial, right: _Polynomial) -> _Polynomial:
    return _added(
        {frozenset((Counter(dict(x)) + Counter(dict(y))).items()): left[x] * right[y]}
        for x in left
        for y in right
    )


def _derivative(polynomial: _Polynomial, factor: Expression) -> _Polynomial:
    powers = ((Counter(dict(product)), size) for product, size in polynomial.items())
    once = Counter[Expression]([factor])
    return _added({frozenset((x - once).items()): size * x[factor]} for x, size in powers)


def _written(polynomial: _Polynomial) -> list[Expression] | None:
    """An addend for each product; None if one is too deep to walk, or too large for a double."""
    addends = []
    for product, size in polynomial.items():
        if len(product) > _MOST_FACTORS or abs(size) > _LARGEST_COEFFICIENT:
            return None
        addend: Expression = Number(size)
        for base, power in product:
            raised = base if power == 1 else Operation("^", (base, Number(Fraction(power))))
            addend = Operation("*", (addend, raised))
        addends.append(addend)
    return addends


# § Whether a quantity rises or falls with a fuzzy number, shown by intervals on its derivative.


_Box = dict[Expression, Jet]

_ONE = iv.point(1)
_ANY = Interval(np.array(-np.inf), np.array(np.inf))
_CELLS = 48
# Slopes that cancel to within this share of their size count as cancelling: what is left is the
# intervals' own rounding, and moves a row by far less than the tolerance of feasibility.
_NOISE = 1e-13


class Slope(NamedTuple):
    """Bounds on a derivative."""

    low: float
    high: float

    @property
    def trend(self) -> Trend | None:
        return "rises" if self.low >= 0 else "falls" if self.high <= 0 else None


@dataclass(frozen=True)
class TermRange:
    """The n and the r that a variant can have, and how often its term can count."""

    counts: Sequence[int]
    r: object
    least_copies: int
    most_copies: int


@dataclass(frozen=True)
class Share:
    """A part of a quantity: the `addends` together, anywhere in the `domain`."""

    addends: Sequence[Expression]
    domain: TermRange = TermRange([1], None, 1, 1)


def trend(
    number: Fuzzy, shares: Iterable[Sequence[Share]], known: Iterable[Slope] = ()
) -> Trend | None:
    """How a total moves as the number grows, or None if that cannot be shown.

    The total has a term from each sequence of `shares`, which may be any one of its members or lie
    between them, and further terms whose slopes are `known`.
    """
    slopes = list(known)
    for members in shares:
        if (slope := _signed_slope(members, number)) is None:
            return None
        slopes.append(slope)
    return Slope(sum(x.low for x in slopes), sum(x.high for x in slopes)).trend


def _signed_slope(members: Sequence[Share], number: Fuzzy) -> Slope | None:
    # A sign that one interval hides may show on parts of the ranges, or once like terms cancel.
    for expand, cut in product((False, True), repeat=2):
        hull = None
        for slope in (x for share in members for x in _slopes(share, number, expand, cut)):
            hull = Slope(min(hull.low, slope.low), max(hull.high, slope.high)) if hull else slope
            if hull.trend is None:
                break
        else:
            return hull or Slope(0.0, 0.0)
    return None


def _slopes(share: Share, number: Fuzzy, expand: bool, cut: bool) -> Iterator[Slope]:
    """Bounds that together hold the share's slope wherever it has a value."""
    domain = share.domain
    if not domain.least_copies:
        yield Slope(0.0, 0.0)
    for slope in _slopes_of_one(share, number, expand, cut):
        yield Slope(slope.low * domain.most_copies, slope.high * domain.most_copies)


def _slopes_of_one(share: Share, number: Fuzzy, expand: bool, cut: bool) -> Iterator[Slope]:
    counts, r = share.domain.counts, share.domain.r
    box: _Box = {N: Jet(iv.point(np.array(counts)[None, :, None]))}
    if isinstance(r, Range):
        box[R] = Jet(_split(r.low, r.high, _CELLS if cut else 1, axis=2))
    cells = (_CELLS**2 if r is None else _CELLS) if cut else 1
    box[number] = Jet(_split(number.low, number.high, cells, axis=0), _ONE)
    stepwise = any(map(is_stepwise, share.addends))
    if not (expand or stepwise):
        yield from _total_slope(share.addends, number, box)
        return
    for n in counts:
        try:
            addends = [with_count(x, n) for x in share.addends] if stepwise else share.addends
        except UndefinedError:
            continue
        if any(map(is_stepwise, addends)):
            yield Slope(-np.inf, np.inf)
        else:
            yield from _total_slope(collected(addends, n), number, box | {N: Jet(iv.point(n))})


def _total_slope(addends: Iterable[Expression], number: Fuzzy, box: _Box) -> Iterator[Slope]:
    low: Floats = np.zeros((1, 1, 1))
    high, undefined = low, low > 0
    with np.errstate(all="ignore"):
        for addend in addends:
            jet = _enclose(addend, number, box)
            slope = _centred(jet, addend, number, box)
            low = low + slope.low * (1 + _NOISE * np.sign(slope.low))
            high = high + slope.high * (1 - _NOISE * np.sign(slope.high))
            undefined = undefined | jet.undefined
    low, high, undefined = np.broadcast_arrays(low, high, undefined)
    if not undefined.all():
        yield Slope(float(low[~undefined].min()), float(high[~undefined].max()))


def _centred(jet: Jet, formula: Expression, number: Fuzzy, box: _Box) -> Interval:
    """The jet's slope, narrowed by f'(x) = f'(m) + f''(somewhere)·(x - m), m the cell's middle."""
    cells = box[number].value
    if cells.low.size == 1:
        return jet.slope
    middle = iv.point(cells.low / 2 + cells.high / 2)
    at_middle = _enclose(formula, number, box | {number: Jet(middle, _ONE)})
    near = (at_middle.slope + jet.curvature * (cells - middle)).unless(at_middle.undefined)
    return _common(jet.slope, near)


def _split(low: Fraction, high: Fraction, parts: int, axis: int) -> Interval:
    ends = np.linspace(float(low) / 2, float(high) / 2, parts + 1) * 2
    shape = [parts if other == axis else 1 for other in range(3)]
    return Interval(ends[:-1].reshape(shape), ends[1:].reshape(shape))


def _enclose(formula: Expression, number: Fuzzy, box: _Box) -> Jet:
    match formula:
        case Operation(operator, operands):
            jets = [_enclose(operand, number, box) for operand in operands]
            jet = operate(operator, *jets)
            if operator == "/" and not any(each.is_constant for each in jets):
                slope = _quotient_slope(operands, jets[1].value, number, box)
                return replace(jet, slope=_common(jet.slope, slope))
            return jet
        case Number(value):
            return Jet(iv.point(float(value)))
        case Fuzzy(low, _, high) if formula is not number:
            return Jet(Interval(np.array(float(low)), np.array(float(high))))
    return box[formula]


def _quotient_slope(
    operands: Sequence[Expression], divisor: Interval, number: Fuzzy, box: _Box
) -> Interval:
    """(a'b - ab') / b², whose two terms nearly cancel in mtbf / (mtbf + mttr)."""
    rule = quotient_rule(operands[0], operands[1], number)
    if rule is None:
        return _ANY
    inner, addends = rule
    values = box | {number: Jet(box[number].value)}
    top = sum((_enclose(addend, number, values).value for addend in addends), iv.point(0))
    slope = _enclose(inner, number, box).slope
    broken = divisor.holds_zero | np.isinf(slope.low) | np.isinf(slope.high)
    return (top / iv.square(divisor) * slope).unless(broken)


def _common(a: Interval, b: Interval) -> Interval:
    return Interval(np.maximum(a.low, b.low), np.minimum(a.high, b.high))


# § Which crisp value stands for each fuzzy number of a row, at a level of credibility.
# §
# § If a row g is monotone in each of its independent fuzzy numbers, then Cr{g <= 0} >= p exactly when
# § g <= 0 with each number at its p-pessimistic value: the inverse of its credibility distribution,
# § counted from the side that is better for the row.


_MOST_WEIGHTS = 6


def row_trends(model: Model, row: Linear, location: Location | None) -> dict[Fuzzy, Trend]:
    """How a row to be kept small moves with each of its fuzzy numbers. Refuses if either way."""
    shares: dict[Fuzzy, list[Sequence[Share]]] = defaultdict(list)
    known: dict[Fuzzy, list[Slope]] = defaultdict(list)
    for number, members in _shares(model, row):
        shares[number].append(members)
    for number, slope in _slopes_of_measures(model, row):
        known[number].append(slope)
    found = {}
    for number in dict.fromkeys([*shares, *known]):
        if (direction := trend(number, shares[number], known[number])) is None:
            raise refusal(
                f"cannot show that this only rises or only falls with the fuzzy `{number.name}`",
                "write it so that the number pushes one way, keep the ranges clear of where it is "
                "undefined, or give the number a crisp value",
                location or number.location,
            )
        found[number] = direction
    if any(_may_be_negative(weight) for weight, _ in row.measures):
        raise refusal(
            "this may reward less reliability at some value of its fuzzy weight",
            "keep the weight on one side of 0",
            location,
        )
    return found


def _trend_of(formula: Expression, number: Fuzzy) -> Trend | None:
    return trend(number, [[Share([formula])]])


def _extremes(formula: Expression) -> tuple[Fraction, Fraction] | None:
    """The least and the most of a formula with no decision, if it is monotone in each number."""
    trends = {number: _trend_of(formula, number) for number in fuzzy_numbers(formula)}
    if None in trends.values():
        return None
    least = {x: x.low if trends[x] == "rises" else x.high for x in trends}
    most = {x: x.high if trends[x] == "rises" else x.low for x in trends}
    return Scenario(least).number(formula), Scenario(most).number(formula)


def _may_be_negative(weight: Expression) -> bool:
    if isinstance(weight, Number):
        return False
    extremes = _extremes(weight)
    return extremes is None or extremes[0] < 0


def _shares(model: Model, row: Linear) -> Iterator[tuple[Fuzzy, Sequence[Share]]]:
    # Each Q lies in 0..1, so the slope of constant + Σ weight · Q is bounded at the corners.
    weights: dict[Fuzzy, list[Expression]] = {x: [] for x in fuzzy_numbers(row.constant)}
    for weight, _ in row.measures:
        for number in fuzzy_numbers(weight):
            weights.setdefault(number, []).append(weight)
    for number, moved in weights.items():
        if len(moved) <= _MOST_WEIGHTS:
            corners = product(*((ZERO, weight) for weight in moved))
            yield number, [Share([row.constant, *corner]) for corner in corners]
        else:
            yield number, [Share([row.constant])]
            yield from ((number, [Share([]), Share([weight])]) for weight in moved)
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
        domain = TermRange(counts, variant.subsystem.r, int(always), model.most_copies(i))
        for number, formulas in by_number.items() if counts else ():
            yield number, [Share(formulas, domain)]


def _slopes_of_measures(model: Model, row: Linear) -> Iterator[tuple[Fuzzy, Slope]]:
    """Only their signs are known."""
    for (i, j, setting, name), value in _measured_numbers(model, row):
        effect = _effect(model.all_components[i].variants[j], setting, name)
        for number in fuzzy_numbers(value):
            yield number, _chained(effect, _trend_of(value, number))


def _effect(variant: Variant, setting: int, name: str) -> Trend | None:
    """How a subsystem's q moves with one of its numbers."""
    subsystem = variant.subsystems[setting]
    if name == "ccf" and not (isinstance(subsystem.r, Life) or subsystem.needs):
        return registry.trend(subsystem, name) or _trend_with_ccf(variant, subsystem)
    return registry.trend(subsystem, name)


def _chained(outer: Trend | None, inner: Trend | None) -> Slope:
    if outer is None or inner is None:
        return Slope(-math.inf, math.inf)
    return Slope(0.0, math.inf) if outer == inner else Slope(-math.inf, 0.0)


def _trend_with_ccf(variant: Variant, subsystem: Subsystem) -> Trend | None:
    """How Q moves with beta. Where k > 1, one common cause replaces several others, and can help.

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
    n, p = variant.n_min, float(r[0]) ** float(1 - beta[0])
    # Each chance of j working units, as a multiple of that of k.
    chances = accumulate(range(k, n), lambda c, j: c * (n - j) / (j + 1) * p / (1 - p), initial=1.0)
    return "rises" if n > k and (p == 1 or sum(chances) >= k) else None
