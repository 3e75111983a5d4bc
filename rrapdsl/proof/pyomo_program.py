"""A model as one mixed-integer Pyomo program, in the steps of docs/theory/pyomo.md."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyomo

from rrapdsl.model.component import Allocation, Range, Subsystem
from rrapdsl.model.expression import Expression, Number, crisp_value, fold, with_count
from rrapdsl.model.operators import OPERATORS
from rrapdsl.numerics.probability import chances_from_ln_q
from rrapdsl.problem.configurations import all_configurations
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import Row
from rrapdsl.problem.slots import Slots
from rrapdsl.problem.subsystems import kinds
from rrapdsl.problem.subsystems.weighted import units_needed
from rrapdsl.proof.scales import hazard_from_chances
from rrapdsl.structure.bdd import FAILS, WORKS
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.diagnostics import refusal

MAX_FLOWS = 300_000
# A flow or a hazard under this share of the Q that matters is left out. Its coefficient would be
# within a solver's tolerances, and presolve then cuts off good designs.
NEGLIGIBLE = 1e-8

Level = tuple[Sequence[Any], Sequence[float], Sequence[float]]
"""A component's binaries, and the q and the p of each."""


def probability_chain(
    block: Any, bdd: SystemBDD, levels: Sequence[Level], scale: float, cap: float
) -> Any:
    """Write a structure's Q / `scale` as a linear expression: a chain of probabilities.

    One unit of probability enters the BDD at its root. At each node it takes the chosen
    configuration of that node's component, and splits into q along the failed branch and p along
    the other. What reaches the answer "fails" is Q. docs/theory/pyomo.md has the rows.

    A solver lets a millionth of a variable's range slip, and a node may be reached with a chance of
    0.1 in one design and 1e-9 in another. So a node has a *state* for each power of ten, with a
    flow of its own, and each flow is a share of the most that its state can hold.

    Its variables and rows are added to the Pyomo `block`. No flow counts for more than `cap` times
    the scale.
    """
    block.flow, block.row = pyomo.VarList(bounds=(0, 1)), pyomo.ConstraintList()
    nodes = bdd.diagram
    # By node and power of ten: the terms that flow in, and the most that they can add up to.
    inflow: dict[int, dict[int, list[tuple[float, Any]]]] = defaultdict(lambda: defaultdict(list))
    most: dict[tuple[int, int], float] = defaultdict(float, {(nodes.root, 0): 1.0})
    inflow[nodes.root][0].append((1.0, 1))
    for (choose, q, p), span in zip(levels, nodes.spans, strict=True):
        arriving: list[dict[tuple[int, int], float]] = [defaultdict(float) for _ in choose]
        for node in range(span.start, span.stop):
            for power, terms in inflow.pop(node, {}).items():
                size = min(most[node, power], 1.0)
                flows = [block.flow.add() for _ in choose]
                block.row.add(sum(flows) == pyomo.quicksum(x / size * flow for x, flow in terms))
                for i, flow in enumerate(flows):
                    block.row.add(flow <= choose[i])
                    for child, chance in ((nodes.low[node], q[i]), (nodes.high[node], p[i])):
                        if child != WORKS and size * chance > NEGLIGIBLE * scale:
                            state = int(child), round(math.log10(size * chance))
                            inflow[state[0]][state[1]].append((size * chance, flow))
                            arriving[i][state] += size * chance
            if len(block.flow) > MAX_FLOWS:
                raise refusal(
                    f"the chain of probabilities needs more than {MAX_FLOWS:,} variables, which is "
                    "the limit for a Pyomo model",
                    "narrow the ranges of `n`, or use `solve`, which needs no chain",
                )
        # Only one configuration is chosen.
        for state in set().union(*arriving):
            most[state] += max(each.get(state, 0.0) for each in arriving)
    failing = (term for terms in inflow[FAILS].values() for term in terms)
    return pyomo.quicksum(min(x / scale, cap) * flow for x, flow in failing)


class Coefficients:
    """The sums and chances of one component's configurations: numbers, or expressions in its r.

    Only the configurations at which every sum has a value are kept.

    `ranges` has the range of r of each configuration that leaves it free, and None for the others.
    Methods take `r`, a Pyomo expression for each configuration that has a range.
    """

    def __init__(self, problem: Problem, index: int) -> None:
        self._problem, self._index, slots = problem, index, problem.declared
        counts, own_slots = all_configurations(slots.components[index]), slots.of(index)
        variant, column = np.nonzero(counts)
        slot, size = own_slots.start + variant, counts.shape[1]
        # A free r is tried inside its range, where a term that holds it is meant to have a value.
        r = (slots.r_low[slot] + slots.r_high[slot]) / 2
        values = [x.values(slot, counts[variant, column], r) for x in problem.sums]
        terms = np.array([np.bincount(column, x, size) for x in values]).reshape(-1, size)
        kept = np.isfinite(terms).all(axis=0)
        self._counts, self._terms = counts[:, kept], terms[:, kept]
        self._slot = own_slots.start + self._counts.argmax(axis=0)
        self.n = self._counts.sum(axis=0)
        given = (slots.subsystems[slot].r if n else None for slot, n in self._pairs)
        self.ranges = [r if isinstance(r, Range) else None for r in given]

    def __len__(self) -> int:
        return len(self.n)

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        """The slot (the index of the variant) and the unit count n of each configuration."""
        return list(zip(self._slot.tolist(), self.n.tolist(), strict=True))

    def allocation(self, i: int, r: float | None = None) -> Allocation:
        """Return configuration i as part of a design, with r moved into any range it has."""
        span = self.ranges[i]
        value = (
            None if span is None or r is None else min(max(r, float(span.low)), float(span.high))
        )
        return Allocation(tuple(self._counts[:, i].tolist()), value)

    def largest(self, total: int) -> float:
        """Return the largest magnitude that any configuration adds to the sum `total`."""
        return float(np.abs(self._terms[total]).max(initial=0))

    def terms(self, total: int, r: dict[int, Any]) -> list[Any]:
        """List what each configuration adds to the sum `total`."""
        terms: list[Any] = self._terms[total].tolist()
        formulas, pairs = self._problem.sums[total].terms, self._pairs
        for i, free_r in r.items():
            if (slot := pairs[i][0]) in formulas:
                terms[i] = _expression(with_count(formulas[slot], pairs[i][1]), free_r)
        return terms

    def chances(self, slots: Slots, r: dict[int, Any]) -> tuple[list[Any], list[Any]]:
        """List the component's chances of failing and of working, for each of its choices.

        `slots` supplies the parameter values, and `r` the Pyomo unit reliabilities, by choice.
        """
        if slots.components[self._index].mixing:
            ln_q = slots.ln_q_mixed(self._index, self._counts)
        else:
            ln_q = slots.ln_q(self._slot, self.n, slots.r_high[self._slot])
        q, p = (x.tolist() for x in chances_from_ln_q(ln_q))
        for i, free_r in r.items():
            if slots.free[slot := self._slot[i]]:
                q[i], p[i] = _chances(slots.subsystems[slot], int(self.n[i]), free_r)
        return q, p


def _expression(formula: Expression, r: Any) -> Any:
    """Translate a formula of r into a Pyomo expression."""
    return fold(
        formula,
        lambda leaf: float(leaf.value) if isinstance(leaf, Number) else r,
        lambda node, operands: OPERATORS[node.operator].pyomo(pyomo, *operands),
    )


def _chances(subsystem: Subsystem, n: int, r: Any) -> tuple[Any, Any]:
    """Write a subsystem's q and p as plain algebra in r, by the evaluator's death process."""
    k, d = units_needed(subsystem), kinds.dormancy(subsystem)
    ccf, switch = float(crisp_value(subsystem.ccf)), float(crisp_value(subsystem.switch))
    assert d is not None
    if not 0 < k <= n:
        return float(k > 0), float(k == 0)
    if (k, d, ccf, switch) == (1, 1, 0, 1):
        return (1 - r) ** n, 1 - (1 - r) ** n
    independent_r, m = r ** (1 - ccf) if ccf else r, n - k
    phi = (1 - independent_r**d) / d if d else -pyomo.log(independent_r)
    factors = [math.prod((k + (m - i) * d) / (i + 1) for i in range(j)) for j in range(m + 1)]
    spared = sum(c * phi**j * independent_r ** (k + (m - j) * d) for j, c in enumerate(factors))
    p = (r**ccf if ccf else 1) * ((1 - switch) * independent_r**k + switch * spared)
    return 1 - p, p


# Rows and a small objective are scaled to this size, where a tolerance of 1e-6 is harmless.
_SIZE = 1000.0
# Solvers go wrong where coefficients span many powers of ten. So one that is this many times a
# floor's Q, or this many times the typical design's, counts as no more than that.
_PAST_FLOOR, _PAST_TYPICAL = 1e3, 1e7


class PyomoProgram:
    """Builds the Pyomo `model` of a problem. `typical` is a good design, which only sets scales."""

    def __init__(self, problem: Problem, typical: Evaluation) -> None:
        self.problem, self._typical = problem, typical
        self.names = [component.name for component in problem.model.components]
        self.data = [Coefficients(problem, index) for index in range(len(self.names))]
        self.model = m = pyomo.ConcreteModel("rrapdsl")
        self._chances: dict[int, Any] = {}
        self._configurations()
        self._reliabilities()
        # Step 3. Each sum is linear in the binaries.
        self._sums = [
            sum(self._chosen(c, x.terms(index, self._r[c])) for c, x in enumerate(self.data))
            for index in range(len(problem.sums))
        ]
        m.measure = pyomo.Block(range(len(problem.all_measures)))
        m.resource = pyomo.Expression(list(problem.resources))
        for name, row in problem.resources.items():
            m.resource[name] = self._value(row)
        self._rows()

    def _configurations(self) -> None:
        """Step 1. Give each component exactly one configuration, which sets its n."""
        m, pairs = self.model, list(zip(self.names, self.data, strict=True))
        m.choose = pyomo.Var([(c, i) for c, x in pairs for i in range(len(x))], domain=pyomo.Binary)
        m.n = pyomo.Var(self.names, domain=pyomo.NonNegativeIntegers)
        self._choose = [[m.choose[c, i] for i in range(len(x))] for c, x in pairs]
        # It keeps a row whose other terms vanish from becoming a plain True or False.
        m.zero = pyomo.Var(bounds=(0, 0), initialize=0)
        m.one_each, m.units = pyomo.Constraint(self.names), pyomo.Constraint(self.names)
        for c, (name, data) in enumerate(pairs):
            m.one_each[name] = pyomo.quicksum(self._choose[c] or [m.zero]) == 1
            m.units[name] = m.n[name] == self._chosen(c, data.n.tolist())

    def _reliabilities(self) -> None:
        """Step 2. Keep each free r in the range of the configuration that is chosen."""
        m = self.model
        m.r = pyomo.Var([c for c, x in zip(self.names, self.data, strict=True) if any(x.ranges)])
        m.in_range = pyomo.ConstraintList()
        self._r: list[dict[int, Any]] = []
        for c, (name, data) in enumerate(zip(self.names, self.data, strict=True)):
            spans = {i: (float(x.low), float(x.high)) for i, x in enumerate(data.ranges) if x}
            self._r.append(dict.fromkeys(spans, m.r[name]) if spans else {})
            if not spans:
                continue
            lows, highs = zip(*spans.values(), strict=True)
            m.r[name].bounds, m.r[name].value = (min(lows), max(highs)), sum(spans[min(spans)]) / 2
            for i, (low, high) in spans.items() if len(set(spans.values())) > 1 else ():
                # Where it is not chosen, a configuration's formulas see an r that suits them.
                chosen, middle = self._choose[c][i], (low + high) / 2
                self._r[c][i] = middle + chosen * (m.r[name] - middle)
                m.in_range.add(m.r[name] >= low * chosen)
                m.in_range.add(m.r[name] <= 1 - (1 - high) * chosen)

    def _hazard(self, index: int, scale: float, cap: float) -> Any:
        """Step 4. Write a series' H / `scale`, where H = -ln R is the sum of each -ln p."""
        measure, total = self.problem.all_measures[index], 0.0
        assert measure.bdd.series is not None
        for c, copies in enumerate(measure.bdd.series.tolist()):
            pairs = zip(*self.data[c].chances(measure.slots, self._r[c]), strict=True)
            hazards = [_scaled_hazard(q, p, scale, cap) for q, p in pairs] if copies else []
            total += copies * self._chosen(c, hazards) if copies else 0
        return total

    def _unreliability(self, index: int) -> Any:
        """Step 5. Write the failure chance of the model's reliability `index`, from its BDD.

        It is a linear flow of probability, or a nonlinear expression if a unit reliability is free.
        """
        if index not in self._chances:
            measure, block = self.problem.all_measures[index], self.model.measure[index]
            bdd, scale = measure.bdd, self._scale(index)
            chances = {c: self.data[c].chances(measure.slots, self._r[c]) for c in set(bdd.owner)}
            if all(isinstance(x, float) for q, _ in chances.values() for x in q):
                levels = [(self._choose[c], chances[c][0], chances[c][1]) for c in bdd.owner]
                cap = min(_PAST_TYPICAL, _PAST_FLOOR * self._most_unreliability(index) / scale)
                self._chances[index] = scale * probability_chain(block, bdd, levels, scale, cap)
            else:
                q = {c: self._chosen(c, q_and_p[0]) for c, q_and_p in chances.items()}
                block.node = pyomo.Expression(range(len(bdd.diagram.low)))
                block.node[FAILS], block.node[WORKS] = 1.0, 0.0
                for c, span in reversed(list(zip(bdd.owner, bdd.diagram.spans, strict=True))):
                    for node in range(span.start, span.stop):
                        failed, working = (
                            block.node[x[node]] for x in (bdd.diagram.low, bdd.diagram.high)
                        )
                        block.node[node] = q[c] * failed + (1 - q[c]) * working
                self._chances[index] = block.node[bdd.diagram.root]
        return self._chances[index]

    def _rows(self) -> None:
        """Step 6. Add the constraints and the objective, each scaled."""
        m, problem = self.model, self.problem
        m.constraint = pyomo.ConstraintList()
        for row in problem.rows:
            if self._is_series(row) and 0 < row.limit < row.weight:
                most = hazard_from_chances(row.limit / row.weight, row.complement / row.weight)
                m.constraint.add(
                    _SIZE * self._hazard(row.weights[0][0], most, 2.0) + m.zero <= _SIZE
                )
            else:
                m.constraint.add(_SIZE / self._size(row) * self._value(row) + m.zero <= 0)
        goal, row = problem.goal, problem.goal.row
        if self._is_series(row):
            scale = hazard_from_chances(*self._typical.chances(row)) or 1e-300
            aim = _SIZE * self._hazard(row.weights[0][0], min(scale, 1.0), _PAST_TYPICAL)
            sense = pyomo.minimize
        elif goal.reliability_alone:
            scale = row.weight * (self._typical.chances(row)[0] or self._scale(row.weights[0][0]))
            aim = _SIZE / scale * self._weighted_unreliability(row)
            sense = pyomo.minimize
        else:
            size = abs(self._typical.loss) if 0 < abs(self._typical.loss) < 0.1 else _SIZE
            factor = goal.sign * 10.0 ** round(math.log10(_SIZE / size))
            aim = factor * self._value(row)
            sense = pyomo.minimize if goal.sign > 0 else pyomo.maximize
        m.objective = pyomo.Objective(expr=aim + m.zero, sense=sense)

    def _chosen(self, component: int, values: Sequence[Any]) -> Any:
        """Write the value of whichever of a component's configurations is chosen."""
        return pyomo.quicksum(x * y for x, y in zip(values, self._choose[component], strict=True))

    def _weighted_unreliability(self, row: Row) -> Any:
        """Write the weighted sum of a row's chances of failure."""
        return sum(weight * self._unreliability(index) for index, weight in row.weights)

    def _value(self, row: Row) -> Any:
        """Write the value of the objective or a constraint, less its limit."""
        return (
            self._weighted_unreliability(row)
            + sum(x * self._sums[index] for index, x in row.sums)
            - row.limit
        )

    def _is_series(self, row: Row) -> bool:
        """Say whether a row holds nothing but the Q of one series of components."""
        alone = len(row.weights) == 1 and not row.sums and row.weight > 0
        return alone and self.problem.measures[row.weights[0][0]].bdd.series is not None

    def _size(self, row: Row) -> float:
        """Return a row's scale: its limit, or for want of one the largest of its terms."""
        terms = [
            abs(x) * self.data[c].largest(i) for i, x in row.sums for c in range(len(self.data))
        ]
        return abs(row.limit) or max([*terms, abs(row.weight) * 1e-9], default=0.0) or 1.0

    def _most_unreliability(self, index: int) -> float:
        """Return the greatest Q that the floors on reliability allow a measure."""
        floors = (row for row in self.problem.rows if not row.sums and row.limit > 0)
        return min(
            [1.0, *(x.limit / w for x in floors for i, w in x.weights if i == index and w > 0)]
        )

    def _scale(self, index: int) -> float:
        """Return the least failure chance that matters for the model's reliability `index`."""
        most, typical = self._most_unreliability(index), self._typical.measures[index].unreliability
        weighed = [self.problem.goal.row, *(row for row in self.problem.rows if row.sums)]
        exact = most == 1 or any(index in dict(row.weights) for row in weighed)
        return min(most, typical) if exact and typical else most


def _scaled_hazard(q: Any, p: Any, scale: float, cap: float) -> Any:
    """Write -ln p / `scale`. A number is capped, or taken as 0 if it is negligible."""
    if isinstance(q, float):
        hazard = hazard_from_chances(q, p) / scale
        return min(hazard, cap) if hazard > NEGLIGIBLE else 0.0
    return -pyomo.log(p) / scale
