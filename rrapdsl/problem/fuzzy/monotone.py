"""Whether a quantity rises or falls with a fuzzy number, shown by intervals on its derivative."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from rrapdsl.model.exact import UndefinedError
from rrapdsl.model.expression import (
    Expression,
    Fuzzy,
    N,
    Number,
    Operation,
    R,
    fuzzy_numbers,  # noqa: F401
    is_stepwise,
    with_count,
)
from rrapdsl.model.signature import Trend
from rrapdsl.model.subsystem import Range
from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.interval import Interval
from rrapdsl.numerics.jet import Jet, operate
from rrapdsl.problem.fuzzy.like_terms import collected, quotient_rule
from rrapdsl.support.arrays import Floats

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
