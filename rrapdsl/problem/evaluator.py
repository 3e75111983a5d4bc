"""The evaluation of whole batches of designs at once, which is what searches spend their time on.

Arrays have a column for each design. A design's numbers do not depend on the rest of its batch,
down to the last bit, so nothing here goes through BLAS.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.expression import fold
from rrapdsl.model.operators import OPERATORS
from rrapdsl.numerics.probability import Chances
from rrapdsl.problem.formulas import CrispSum, Family, Shape
from rrapdsl.problem.measures import Assemblies, CompiledMeasure, ComponentChances
from rrapdsl.problem.rows import Goal, Row, relative_excess, reliability_loss
from rrapdsl.problem.slots import SlotGrid, Slots
from rrapdsl.support.arrays import Floats, Ints

_Compiled = Callable[[Ints, Floats], Floats]
"""A formula as a function of positions in a `SlotGrid`, and of r."""
# The array methods go through Python first, which shows on small batches.
_sum, _least, _most = np.add.reduce, np.minimum.reduce, np.maximum.reduce


@dataclass(frozen=True, slots=True)
class Batch:
    """The loss, the violation and the figures behind them, for each design of a batch.

    `excess` has a row for each of the problem's rows, and `violation` adds them up. Both are 0
    where a design is feasible. Where a resource is undefined or infinite, `violation` and `loss`
    are inf. `values` are the rows before their limits are taken off. `totals` has a row for each
    sum, and `unreliabilities` one for each of the problem's measures. `q` and `p` have one for each
    component, under the first measure's setting.
    """

    loss: Floats
    violation: Floats
    excess: Floats
    values: Floats
    unreliabilities: Floats
    totals: Floats
    q: Floats
    p: Floats

    @property
    def unreliability(self) -> Floats:
        """Each design's chance of failure, the first one if the problem has several."""
        first: Floats = self.unreliabilities[0]
        return first


class Evaluator:
    """A function from the counts and r of many designs to their `Batch`.

    It tabulates whatever depends on n alone, and works out the rest for each batch.
    """

    def __init__(
        self,
        sums: Sequence[CrispSum],
        rows: Sequence[Row],
        goal: Goal,
        measures: Sequence[CompiledMeasure],
        chances: Callable[[Slots], ComponentChances],
        assemblies: Assemblies | None,
    ) -> None:
        self._goal = goal
        self._assemblies = assemblies
        slots = measures[0].slots
        settings = list(dict.fromkeys(measure.slots for measure in measures))
        self._settings = [chances(each) for each in settings]
        self._measures = [(x.bdd, settings.index(x.slots)) for x in measures]
        self._sum_count = len(sums)
        self._tables = _tabulate_sums(slots, sums)
        self._terms_in_r = [
            (index, _TermsInR(slots, family, bool(self._assemblies)))
            for index, formulas in enumerate(sums)
            for family in formulas.families
            if family.shape.uses_r
        ]
        self._rows = _RowMatrix(rows, len(sums))
        self._low_floors = [(index, row) for index, row in enumerate(rows) if row.is_low_floor]
        self._objective = _RowMatrix([self._goal.row], len(sums))

    def __call__(self, counts: Ints, r: Floats) -> Batch:
        """Compute the objective and the constraints for a batch of designs, one in each column.

        `counts` and `r` have a row for each variant of each component, and must be in range.
        """
        if counts.shape[1] == 1:
            # numpy would add up a single column in another order.
            pair = self(counts.repeat(2, axis=1), r.repeat(2, axis=1))
            return Batch(*(getattr(pair, name)[..., :1] for name in Batch.__slots__))
        counts, r = np.ascontiguousarray(counts), np.ascontiguousarray(r)
        copies = self._assemblies.copies(counts) if self._assemblies else None
        if copies is not None:
            counts = np.where(copies > 0, counts, 0)
        with np.errstate(all="ignore"):
            chances = [setting(counts, r) for setting in self._settings]
            totals = np.zeros((self._sum_count + len(self._measures), counts.shape[1]))
            for place, (bdd, setting) in enumerate(self._measures, self._sum_count):
                totals[place] = bdd.unreliability(*chances[setting])
            magnitudes = self._add_sums(counts, r, copies, totals)
            rows = self._rows
            values = rows.value(totals)
            nothing_negative = magnitudes is totals and rows.unsigned
            sizes = values if nothing_negative else rows.magnitude(magnitudes)
            excess = relative_excess(values, rows.limit, sizes)
            for index, row in self._low_floors:
                met = row.weight * self._mean_reliability(row, chances)
                excess[index] = relative_excess(-met, np.array(-row.complement), met)
            violation = _sum(excess)
            loss = self._loss(totals, chances)
            # One sum shows whether any design needs the slower check.
            if not math.isfinite(_sum(totals, None) + _sum(loss) + _sum(violation)):
                defined = np.isfinite(totals).all(axis=0) & np.isfinite(loss + violation)
                violation, loss = (np.where(defined, x, np.inf) for x in (violation, loss))
        sums, measures = totals[: self._sum_count], totals[self._sum_count :]
        return Batch(loss, violation, excess, values, measures, sums, *chances[0])

    def _add_sums(self, counts: Ints, r: Floats, copies: Floats | None, totals: Floats) -> Floats:
        """Write each design's sums over components, such as cost and weight, into `totals`.

        Return the same sums taken over the terms' absolute values.
        """
        negative = []
        for indexes, grid, table, signed in self._tables:
            terms = table.take(grid.index(counts), axis=1)
            if copies is not None:
                terms *= copies[grid.selection]
            totals[indexes] = _sum(terms, 1)
            if signed:
                negative.append((indexes, np.minimum(terms, 0).sum(axis=1)))
        for index, family in self._terms_in_r:
            terms = family(counts, r, copies)
            totals[index] += _sum(terms)
            if not _least(terms, None, initial=0) >= 0:
                negative.append((np.array([index]), np.minimum(terms, 0).sum(axis=0)))
        magnitudes = totals.copy() if negative else totals
        for indexes, part in negative:
            magnitudes[indexes] -= 2 * part
        return magnitudes

    def _mean_reliability(self, row: Row, chances: Sequence[Chances]) -> Floats:
        """Compute the weighted mean of the reliabilities in the objective or in one constraint."""
        weighted = ((index, *self._measures[index]) for index, _ in row.weights)
        return row.mean({i: bdd.reliability(*chances[setting]) for i, bdd, setting in weighted})

    def _loss(self, totals: Floats, chances: Sequence[Chances]) -> Floats:
        """Compute the value to minimise for each design, from Q or R, whichever has more digits."""
        row = self._goal.row
        if not row.weights:
            cost: Floats = self._objective.value(totals)[0] - row.limit
            return cost
        unreliability: Floats = totals[self._sum_count + row.weights[0][0]]
        if len(row.weights) > 1:
            unreliability = row.mean(list(totals[self._sum_count :]))
        some_mostly_fail = _most(unreliability, initial=0) > 0.5
        if self._goal.reliability_alone:
            if some_mostly_fail:
                return reliability_loss(unreliability, self._mean_reliability(row, chances))
            return unreliability
        loss: Floats = self._objective.value(totals)[0] - row.limit
        if some_mostly_fail:
            by_reliability = totals.copy()
            by_reliability[self._sum_count :] = -self._mean_reliability(row, chances)
            precise = self._objective.value(by_reliability)[0] + row.complement
            return np.where(unreliability <= 0.5, loss, precise)
        return loss


class _TermsInR:
    """A family of terms that depend on r, compiled for batches of designs."""

    def __init__(self, slots: Slots, family: Family, has_assemblies: bool) -> None:
        self._family = family
        self._grid = SlotGrid(slots, family.slots)
        owners = (slots.components[owner] for owner in slots.owner[family.slots])
        self._may_be_absent = has_assemblies or any(
            c.optional or len(c.variants) > 1 for c in owners
        )
        self._formula = fold(
            family.shape, self._compile_leaf, self._compile_operation, Shape.lacks_r
        )

    def __call__(self, counts: Ints, r: Floats, copies: Floats | None) -> Floats:
        """Evaluate the terms of a sum, such as cost, that share one formula in reliability r.

        The result is (terms, designs). A term with no units gives 0.
        """
        its_slots = self._grid.selection
        terms = self._formula(self._grid.index(counts), r[its_slots])
        if copies is not None:
            terms = terms * copies[its_slots]
        return np.where(counts[its_slots] > 0, terms, 0.0) if self._may_be_absent else terms

    def _compile_leaf(self, shape: Shape) -> _Compiled:
        """Compile a leaf of a formula to a function of a table index and unit reliability r.

        The leaf is r itself, a constant, or a subformula in the unit count, which is tabulated.
        """
        if shape.operator == "r":
            return lambda index, r: r
        if shape.operator == "number":
            numbers = self._family.numbers[shape.place][:, None]
            constant = numbers[:1] if (numbers == numbers[0]).all() else numbers
            return lambda index, r: constant
        n = self._grid.n.astype(float)
        with np.errstate(all="ignore"):
            table = shape.value(self._family.numbers[:, self._grid.column], n, n)
        return lambda index, r: table.take(index)

    def _compile_operation(self, shape: Shape, operands: list[_Compiled]) -> _Compiled:
        """Compile an operation from its compiled operands, with no loop for one or two."""
        function: Callable[..., Floats] = OPERATORS[shape.operator].arrays
        first, last = operands[0], operands[-1]
        if shape.operator == "^" and self._is_always(shape.operands[1], 1.5):
            return lambda index, r: _power_three_halves(first(index, r))
        if len(operands) == 1:
            return lambda index, r: function(np, first(index, r))
        if len(operands) == 2:
            return lambda index, r: function(np, first(index, r), last(index, r))
        return lambda index, r: function(np, *(operand(index, r) for operand in operands))

    def _is_always(self, shape: Shape, number: float) -> bool:
        """Say whether a subformula is the constant `number` in all terms that share the formula."""
        numbers = self._family.numbers
        return shape.operator == "number" and bool((numbers[shape.place] == number).all())


class _RowMatrix:
    """Rows as padded lists of coefficients on the totals, which end with each measure's Q."""

    def __init__(self, rows: Sequence[Row], sum_count: int) -> None:
        entries = [[*row.sums, *((sum_count + i, w) for i, w in row.weights)] for row in rows]
        width = max([1, *map(len, entries)])
        self._index = np.full((width, len(rows)), sum_count)
        self._coefficient = np.zeros((width, len(rows), 1))
        for row, pairs in enumerate(entries):
            for place, (index, coefficient) in enumerate(pairs):
                self._index[place, row], self._coefficient[place, row] = index, coefficient
        self._size = np.abs(self._coefficient)
        self.unsigned = bool((self._coefficient >= 0).all())
        self.limit = np.array([row.limit for row in rows])[:, None]

    def value(self, totals: Floats) -> Floats:
        """Compute each linear form's value without its constant, as (forms, designs)."""
        return self._combine(self._coefficient, totals)

    def magnitude(self, magnitudes: Floats) -> Floats:
        """Add up the absolute values of each linear form's terms, given those of the totals."""
        return self._combine(self._size, magnitudes)

    def _combine(self, factors: Floats, totals: Floats) -> Floats:
        """Multiply each linear form's totals by its factors, and add them up in a fixed order."""
        parts = factors * totals.take(self._index, axis=0)
        combined: Floats = parts[0] if len(parts) == 1 else parts.sum(axis=0)
        return combined


def _power_three_halves(x: Floats) -> Floats:
    """Compute x^1.5, the usual power in a cost of reliability, in a third of `np.power`'s time."""
    power: Floats = np.sqrt(x)
    power *= x
    return power


def _tabulate_sums(
    slots: Slots, sums: Sequence[CrispSum]
) -> list[tuple[Ints, SlotGrid, Floats, bool]]:
    """Precompute, for every unit count, the terms of sums such as cost that do not depend on r.

    Sums over the same component variants share one table. Each entry has the sums' indexes, the
    table's layout, the table, and whether any term is negative.
    """
    sharing: dict[tuple[int, ...], list[int]] = {}
    for index, formulas in enumerate(sums):
        without_r = sorted(
            s for f in formulas.families if not f.shape.uses_r for s in f.slots.tolist()
        )
        if without_r:
            sharing.setdefault(tuple(without_r), []).append(index)
    tables = []
    for chosen, indexes in sharing.items():
        grid = SlotGrid(slots, np.array(chosen))
        table = np.array([sums[i].values(grid.slot, grid.n, np.zeros(grid.size)) for i in indexes])
        tables.append((np.array(indexes), grid, table, bool((table < 0).any())))
    return tables
