"""A built-in model as SCIP is best given it, for the most reliable design.

Each n is a set of binaries, so whatever depends on n alone is linear. A free r is u = ln(1 - r) as
well, a series is a sum of hazards, and a network is its decision diagram, a variable to a node.
"""

import math
import operator

import numpy as np
import pyscipopt as scip

from rrapdsl.structure.bdd import FIRST

FUNCTIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
    "exp": scip.exp,
    "ln": scip.log,
}


class Subsystem:
    def __init__(self, solver, component, low, high):
        self._solver = solver
        self.levels = np.arange(component.n_min, component.n_max + 1.0)
        self._chosen = [solver.addVar(vtype="B") for _ in self.levels]
        solver.addCons(scip.quicksum(self._chosen) == 1)
        self.r = high if low == high else solver.addVar(lb=low, ub=high)
        if low == high:
            self.q = self.by_level((1 - high) ** self.levels)
            self.hazard = self.by_level(-np.log1p(-((1 - high) ** self.levels)))
            return
        u = solver.addVar(lb=math.log1p(-high), ub=math.log1p(-low))
        solver.addCons(self.r + scip.exp(u) == 1)
        self.q = solver.addVar(ub=1 - low)
        solver.addCons(self.q == scip.exp(self.by_level(self.levels) * u))
        self.hazard = -scip.log(1 - self.q)

    def by_level(self, values):
        variable = self._solver.addVar(lb=values.min(), ub=values.max())
        terms = (value * y for value, y in zip(values.tolist(), self._chosen, strict=True))
        self._solver.addCons(variable == scip.quicksum(terms))
        return variable

    def term(self, shape, numbers):
        if shape.operator == "r":
            return self.r
        if shape.uses_r:
            return FUNCTIONS[shape.operator](*(self.term(x, numbers) for x in shape.operands))
        values = np.ravel(shape.value(numbers[:, None], self.levels, self.levels))
        return float(values[0]) if np.ptp(values) == 0 else self.by_level(values)


def scip_model(problem, typical):
    """The solver, and a function from its objective to Q. `typical` is a Q to scale by."""
    solver, slots = scip.Model(), problem.slots
    solver.hideOutput()
    solver.setParams({"numerics/feastol": 1e-9, "limits/gap": 1e-6})
    ranges = zip(slots.components, slots.r_low.tolist(), slots.r_high.tolist(), strict=True)
    parts = [Subsystem(solver, *each) for each in ranges]
    for row in problem.rows:
        terms = (
            coefficient * parts[slot].term(family.shape, numbers)
            for index, coefficient in row.sums
            for family in problem.sums[index].families
            for slot, numbers in zip(family.slots, family.numbers.T, strict=True)
        )
        solver.addCons(scip.quicksum(terms) <= row.limit)
    objective, bdd = solver.addVar(), problem.bdd
    solver.setObjective(objective)
    if bdd.series is not None:
        solver.addCons(objective >= scip.quicksum(part.hazard for part in parts) / typical)
        return solver, lambda value: -math.expm1(-value * typical)
    diagram = bdd.diagram
    failing = [1 / typical, 0.0, *(solver.addVar(ub=1 / typical) for _ in range(diagram.size))]
    for node, level in enumerate(diagram.node_levels[FIRST:], FIRST):
        q, low, high = parts[bdd.owner[level]].q, diagram.low[node], diagram.high[node]
        solver.addCons(failing[node] == q * failing[low] + (1 - q) * failing[high])
    solver.addCons(objective >= failing[FIRST])
    return solver, lambda value: value * typical
