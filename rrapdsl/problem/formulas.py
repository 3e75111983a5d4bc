"""The terms of a sum, evaluated and enclosed on arrays.

Terms that differ only in their numbers have one *shape*, and are worked out together as a *family*.
A term in which doubles would lose digits is worked out exactly, and tabulated by n.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rrapdsl.model.expression import (
    Expression,
    Operation,
    R,
    Variable,
    crisp_value,
    fold,
    leaves,
    with_count,
)
from rrapdsl.model.operators import OPERATORS, STEPWISE, UndefinedError
from rrapdsl.numerics import interval as iv
from rrapdsl.numerics.jet import Jet, operate
from rrapdsl.support.arrays import Bools, Floats, Ints

_EPSILON = 2.0**-52
# A term that may be off by more than this share of itself is worked out exactly. A constraint
# forgives four times as much.
_MOST_ERROR = 2.5e-13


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
        """Evaluate the formula at arrays of unit counts n and unit reliabilities r.

        `numbers` holds the formula's constants, with a column for each entry of n.
        """

        def leaf(shape: Shape) -> Floats:
            """Look up r, n, a number or a table's entry for each column."""
            if shape.operator == "r":
                return r
            if shape.operator == "n":
                return n
            if shape.operator == "table":
                return numbers[shape.place + n.astype(np.intp), np.arange(len(n))]
            row: Floats = numbers[shape.place]
            return row

        return fold(self, leaf, Shape.apply)

    def jet(self, numbers: Floats, n: Floats, r: Jet) -> Jet:
        """Bound the formula and its first two derivatives over intervals of unit reliability r.

        `numbers` holds the formula's constants, with a column for each unit count in n.
        """

        def leaf(shape: Shape) -> Jet:
            """Enclose r itself, or a part of the formula that holds no r."""
            if shape.uses_r:
                return r
            # What holds no r is a constant of the cell: the double that the evaluator gets.
            constant = shape.value(numbers, n, n)
            return Jet(iv.point(constant), undefined=np.isnan(constant))

        return fold(self, leaf, lambda x, jets: operate(x.operator, *jets), Shape.lacks_r)

    def apply(self, operands: Sequence[Floats]) -> Floats:
        """Apply this node's operator to arrays of its operands' values."""
        result: Floats = OPERATORS[self.operator].arrays(np, *operands)
        return result

    def lacks_r(self) -> bool:
        """Say whether the formula is the same at every r."""
        return not self.uses_r


class Family(NamedTuple):
    """The terms of one shape. `numbers` has a row for each place and a column for each slot."""

    shape: Shape
    slots: Ints
    numbers: Floats


class CrispSum:
    """The terms of one crisp sum, by slot. A slot with no term, or no units, adds 0."""

    def __init__(self, terms: Mapping[int, Expression], n_max: Sequence[int]) -> None:
        self.terms = terms
        self.families = []
        inexact = set[int]()
        for family, whole in _group_by_shape(terms, n_max, ()):
            self.families.append(family)
            inexact.update(_inexact_slots(family, whole, n_max))
        if inexact:
            self.families = [family for family, _ in _group_by_shape(terms, n_max, inexact)]
        self._slot_count = len(n_max)

    def values(self, slots: Ints, n: Ints, r: Floats) -> Floats:
        """Evaluate what each slot (one variant of one component) adds to the sum at its n and r."""
        result = np.zeros(len(slots))
        with np.errstate(all="ignore"):
            for shape, numbers, at in self._by_family(slots, n):
                result[at] = shape.value(numbers, n[at].astype(float), r[at])
        return result

    def enclose(self, slots: Ints, n: Ints, low: Floats, high: Floats) -> Jet:
        """Bound terms of the sum, and their first two derivatives, over ranges of reliability r.

        `slots` indexes the component variants, and `n` has their unit counts. The derivatives are
        by s in 0..1, where r = low + s·(high - low).
        """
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
        """List the slots (variants of components) whose term depends on an r that is a decision."""
        by_family = [family.slots for family in self.families if family.shape.uses_r]
        return np.concatenate(by_family) if by_family else np.zeros(0, dtype=np.intp)

    def _by_family(self, slots: Ints, n: Ints) -> Iterator[tuple[Shape, Floats, Ints]]:
        """Group the component variants indexed by `slots` by the formula that they add to a sum.

        Yield each formula, its constants, and the positions in `slots` that use it and have n > 0.
        """
        for family in self.families:
            column = np.full(self._slot_count, -1)
            column[family.slots] = np.arange(len(family.slots))
            columns = column[slots]
            at = np.flatnonzero((columns >= 0) & (n > 0))
            if at.size:
                yield family.shape, family.numbers[:, columns[at]], at


def _group_by_shape(
    terms: Mapping[int, Expression], n_max: Sequence[int], exact: Container[int]
) -> Iterator[tuple[Family, Bools]]:
    """Group formulas that differ only in their constants, so that each group is evaluated at once.

    Yield each group with a mask of its constants that are whole. For the keys of `terms` that are
    in `exact`, every operation that holds no r becomes a table of exact values by unit count.
    """
    members: dict[Shape, dict[int, list[Fraction | float]]] = {}
    for slot, formula in sorted(terms.items()):
        numbers: list[Fraction | float] = []
        shape = _extract_shape(formula, numbers, n_max[slot], slot in exact)
        members.setdefault(shape, {})[slot] = numbers
    for shape, by_slot in members.items():
        doubles = np.array(list(by_slot.values()), dtype=float).T
        whole = [
            [isinstance(x, Fraction) and x.denominator == 1 for x in y] for y in by_slot.values()
        ]
        yield (
            Family(shape, np.array(list(by_slot)), doubles),
            np.array(whole, dtype=bool).T & (np.abs(doubles) < 1 / _EPSILON),
        )


def _extract_shape(
    formula: Expression, numbers: list[Fraction | float], n_max: int, exact: bool
) -> Shape:
    """Return a formula with placeholders for its constants, and append those to `numbers`.

    An operation that jumps becomes a table of its exact values for n from 0 to `n_max`, because in
    doubles ceil(0.1 * n) would be 4 at n = 30. If `exact`, so does every operation without r.
    """

    def is_tabulated(node: Operation) -> bool:
        return node.operator in STEPWISE or (exact and R not in leaves(node))

    def leaf(node: Expression) -> Shape:
        """Replace a constant or a table by a placeholder, saving its numbers. Keep n and r."""
        if isinstance(node, Variable):
            return Shape(node.name, uses_r=node.name == "r")
        place = len(numbers)
        if isinstance(node, Operation):
            numbers.extend(_exact_value(node, n) for n in range(n_max + 1))
            return Shape("table", place=place, length=n_max + 1)
        numbers.append(crisp_value(node))
        return Shape("number", place=place)

    def operation(node: Operation, shapes: list[Shape]) -> Shape:
        """Rebuild an operation from operands whose constants have been taken out."""
        return Shape(node.operator, tuple(shapes), uses_r=any(x.uses_r for x in shapes))

    return fold(formula, leaf, operation, stop_at=is_tabulated)


def _exact_value(formula: Expression, n: int) -> Fraction | float:
    """Work out a formula in n alone exactly, or give NaN where it has no value."""
    try:
        return crisp_value(with_count(formula, n))
    except UndefinedError:
        return np.nan


def _inexact_slots(family: Family, whole: Bools, n_max: Sequence[int]) -> set[int]:
    """Find the terms in which doubles lose digits at some n, as 1 - (1 - 1e-18)^n loses all.

    This is a running error analysis of each part that holds no r. `whole` marks the numbers that
    doubles hold exactly.
    """
    counts = np.array([n_max[slot] for slot in family.slots.tolist()])
    column = np.repeat(np.arange(len(counts)), counts)
    n = np.arange(len(column)) - (np.cumsum(counts) - counts)[column] + 1

    def leaf_with_error(shape: Shape) -> tuple[Floats, Floats]:
        """Look up a leaf's value for every term and n, with its rounding error."""
        if shape.operator == "n":
            return n.astype(float), np.zeros(len(n))
        at = shape.place + (n if shape.operator == "table" else 0), column
        return family.numbers[at], np.where(whole[at], 0.0, _rounding_error(family.numbers[at]))

    inexact = np.zeros(len(n), dtype=bool)
    pending = [family.shape]
    with np.errstate(all="ignore"):
        for shape in pending:
            if shape.uses_r:
                pending += shape.operands
            elif shape.operands:
                value, error = fold(shape, leaf_with_error, _apply_with_error)
                inexact |= (error != 0) & ~(error < _MOST_ERROR * np.abs(value))
    return set(family.slots[column[inexact]].tolist())


def _apply_with_error(shape: Shape, operands: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Apply an operator to pairs of a value and its error, and estimate the result's error.

    The error of f(x, y) is its own rounding, plus how far f moves as x, and then y, moves by its
    error.
    """
    values = [value for value, _ in operands]
    result = shape.apply(values)
    total_error = _rounding_error(result)
    for i, (value, error) in enumerate(operands):
        if error.any():
            below = shape.apply([*values[:i], value - error, *values[i + 1 :]])
            above = shape.apply([*values[:i], value + error, *values[i + 1 :]])
            total_error += np.maximum(_distance(below, result), _distance(above, result))
    return result, total_error


def _rounding_error(value: Floats) -> Floats:
    """Bound the error of rounding each value to a double. It is 0 for one that is not finite."""
    return np.where(np.isfinite(value), _EPSILON * np.abs(value), 0.0)


def _distance(a: Floats, b: Floats) -> Floats:
    """Compute |a - b|, which is 0 for two like infinities or two NaNs."""
    return np.where((a == b) | np.isnan(a) & np.isnan(b), 0.0, np.abs(a - b))
