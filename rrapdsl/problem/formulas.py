"""A sum's terms as arrays. Terms that differ only in their numbers are worked out together."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rrapdsl.model.expression import Expression, Number, Operation, R, Variable, leaves, with_count
from rrapdsl.model.operators import STEPWISE, UndefinedError
from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.jet import Jet, operate
from rrapdsl.support.arrays import Bools, Floats, Ints

_EPSILON = 2.0**-52
# A term that may be off by more than this share of itself is worked out exactly. A constraint
# forgives four times as much.
_MOST_ERROR = 2.5e-13


def _divide(a: Floats, b: Floats) -> Floats:
    # NaN, not inf: exp(-1 / 0.0) would be 0 whichever side the formula comes from.
    return a / (b if b.all() else np.where(b == 0, np.nan, b))


def _power(a: Floats, b: Floats) -> Floats:
    if b.size == 1 and b.item() > 0:
        return np.power(a, b)
    # IEEE 754 gives NaN^0, 1^NaN and 0^-1 a value.
    return np.where(np.isnan(a) | np.isnan(b) | (a == 0) & (b < 0), np.nan, np.power(a, b))


FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": _divide,
    "^": _power,
    "min": np.minimum,
    "max": np.maximum,
    "neg": np.negative,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "abs": np.abs,
    "if": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test != 0, yes, no)),
}


class Shape(NamedTuple):
    """A formula with its numbers taken out.

    A leaf is `r`, `n`, a `number` at its `place`, or a `table` by n that starts there and has a
    `length`.
    """

    operator: str
    operands: tuple["Shape", ...] = ()
    place: int = 0
    uses_r: bool = False
    length: int = 0

    def value(self, numbers: Floats, n: Floats, r: Floats) -> Floats:
        if self.operands:
            return FUNCTIONS[self.operator](*(x.value(numbers, n, r) for x in self.operands))
        if self.operator == "table":
            looked_up: Floats = numbers[self.place + n.astype(np.intp), np.arange(len(n))]
            return looked_up
        return r if self.uses_r else n if self.operator == "n" else numbers[self.place]

    def jet(self, numbers: Floats, n: Floats, r: Jet) -> Jet:
        if not self.uses_r:
            # What holds no r is a constant of the cell: the double that the evaluator gets.
            constant = self.value(numbers, n, n)
            return Jet(iv.point(constant), undefined=np.isnan(constant))
        if self.operator == "if":
            test, yes, no = self.operands
            return _branch(test.value(numbers, n, n), yes.jet(numbers, n, r), no.jet(numbers, n, r))
        if self.operands:
            return operate(self.operator, *(x.jet(numbers, n, r) for x in self.operands))
        return r


def _branch(test: Floats, yes: Jet, no: Jet) -> Jet:
    taken = test != 0
    return Jet(
        iv.where(taken, yes.value, no.value),
        iv.where(taken, yes.slope, no.slope),
        iv.where(taken, yes.curvature, no.curvature),
        np.isnan(test) | np.where(taken, yes.undefined, no.undefined),
    )


@dataclass(frozen=True)
class Family:
    """The terms of one shape. `numbers` has a row for each place and a column for each slot."""

    shape: Shape
    slots: Ints
    numbers: Floats


class CrispSum:
    """The terms of one crisp sum, by slot. A slot with no term, or no units, adds 0."""

    def __init__(self, terms: Mapping[int, Expression], n_max: Sequence[int]) -> None:
        self.terms = terms
        self.families, inexact = [], set[int]()
        for family, whole in _families(terms, n_max, ()):
            self.families.append(family)
            inexact.update(_inexact_slots(family, whole, n_max))
        if inexact:
            self.families = [family for family, _ in _families(terms, n_max, inexact)]
        self._slot_count = len(n_max)

    def values(self, slots: Ints, n: Ints, r: Floats) -> Floats:
        """The term of each slot, at its own n and r."""
        result = np.zeros(len(slots))
        with np.errstate(all="ignore"):
            for shape, numbers, at in self._by_family(slots, n):
                result[at] = shape.value(numbers, n[at].astype(float), r[at])
        return result

    def enclose(self, slots: Ints, n: Ints, low: Floats, high: Floats) -> Jet:
        """Each slot's term over r = low + s·(high - low), with derivatives by s in 0..1."""
        ends = np.zeros((6, len(slots)))
        undefined = np.zeros(len(slots), dtype=bool)
        with np.errstate(all="ignore"):
            for shape, numbers, at in self._by_family(slots, n):
                r = Jet(iv.Interval(low[at], high[at]), iv.point(high[at]) - iv.point(low[at]))
                jet = shape.jet(numbers, n[at].astype(float), r)
                for order, part in enumerate((jet.value, jet.slope, jet.curvature)):
                    ends[2 * order, at], ends[2 * order + 1, at] = part.low, part.high
                undefined[at] = jet.undefined
        value, slope, curvature = (iv.Interval(ends[i], ends[i + 1]) for i in (0, 2, 4))
        return Jet(value, slope, curvature, undefined)

    def slots_using_r(self) -> Ints:
        found = [family.slots for family in self.families if family.shape.uses_r]
        return np.concatenate(found) if found else np.zeros(0, dtype=np.intp)

    def _by_family(self, slots: Ints, n: Ints) -> Iterator[tuple[Shape, Floats, Ints]]:
        for family in self.families:
            column = np.full(self._slot_count, -1)
            column[family.slots] = np.arange(len(family.slots))
            columns = column[slots]
            at = np.flatnonzero((columns >= 0) & (n > 0))
            if at.size:
                yield family.shape, family.numbers[:, columns[at]], at


def _families(
    terms: Mapping[int, Expression], n_max: Sequence[int], exact: Container[int]
) -> Iterator[tuple[Family, Bools]]:
    """Group the terms by shape, and say which numbers of each group are whole.

    For the slots in `exact`, every operation that holds no r becomes a table of exact values.
    """
    members: dict[Shape, dict[int, list[Fraction | float]]] = {}
    for slot, formula in sorted(terms.items()):
        numbers: list[Fraction | float] = []
        shape = _shape(formula, numbers, n_max[slot], slot in exact)
        members.setdefault(shape, {})[slot] = numbers
    for shape, found in members.items():
        doubles = np.array(list(found.values()), dtype=float).T
        whole = [
            [isinstance(x, Fraction) and x.denominator == 1 for x in y] for y in found.values()
        ]
        yield (
            Family(shape, np.array(list(found)), doubles),
            np.array(whole, dtype=bool).T & (np.abs(doubles) < 1 / _EPSILON),
        )


def _shape(formula: Expression, numbers: list[Fraction | float], n_max: int, exact: bool) -> Shape:
    """Give the formula's shape, and add its numbers to `numbers`."""
    match formula:
        case Operation(operator, operands):
            # In doubles, ceil(0.1 * n) would be 4 at n = 30.
            if operator in STEPWISE or (exact and R not in leaves(formula)):
                numbers += (_exactly(formula, n) for n in range(n_max + 1))
                return Shape("table", place=len(numbers) - n_max - 1, length=n_max + 1)
            shapes = tuple(_shape(operand, numbers, n_max, exact) for operand in operands)
            return Shape(operator, shapes, uses_r=any(each.uses_r for each in shapes))
        case Variable(name):
            return Shape(name, uses_r=name == "r")
        case Number(value):
            numbers.append(value)
            return Shape("number", place=len(numbers) - 1)
    raise TypeError(f"{formula} is still fuzzy")


def _exactly(formula: Expression, n: int) -> Fraction | float:
    try:
        result = with_count(formula, n)
    except UndefinedError:
        return np.nan
    assert isinstance(result, Number)
    return result.value


def _inexact_slots(family: Family, whole: Bools, n_max: Sequence[int]) -> list[int]:
    """Find the slots in which doubles lose digits at some n, as 1 - (1 - 1e-18)^n loses all.

    This is a running error analysis of each part that holds no r. The error of f(x, y) is its own
    rounding, plus how far f moves as x, and then y, moves by its error.
    """
    counts = np.array([n_max[slot] for slot in family.slots.tolist()])
    column = np.repeat(np.arange(len(counts)), counts)
    n = np.arange(len(column)) - (np.cumsum(counts) - counts)[column] + 1

    def with_error(shape: Shape) -> tuple[Floats, Floats]:
        if shape.operator == "n":
            return n.astype(float), np.zeros(len(n))
        if not shape.operands:
            at = shape.place + (n if shape.operator == "table" else 0), column
            return family.numbers[at], np.where(whole[at], 0.0, _rounding(family.numbers[at]))
        function = FUNCTIONS[shape.operator]
        values, errors = zip(*map(with_error, shape.operands), strict=True)
        value = function(*values)
        error = _rounding(value)
        for i in (i for i, own in enumerate(errors) if own.any()):
            ends = values[i] - errors[i], values[i] + errors[i]
            moved = (function(*values[:i], end, *values[i + 1 :]) for end in ends)
            error += np.maximum(*(_distance(each, value) for each in moved))
        return value, error

    inexact, pending = np.zeros(len(n), dtype=bool), [family.shape]
    with np.errstate(all="ignore"):
        for shape in pending:
            if shape.uses_r:
                pending += shape.operands
            elif shape.operands:
                value, error = with_error(shape)
                inexact |= (error != 0) & ~(error < _MOST_ERROR * np.abs(value))
    found: list[int] = family.slots[np.unique(column[inexact])].tolist()
    return found


def _rounding(value: Floats) -> Floats:
    return np.where(np.isfinite(value), _EPSILON * np.abs(value), 0.0)


def _distance(a: Floats, b: Floats) -> Floats:
    return np.where((a == b) | np.isnan(a) & np.isnan(b), 0.0, np.abs(a - b))
