"""The credibility at which a design meets a fuzzy constraint."""

from dataclasses import replace
from fractions import Fraction

from rrapdsl.model.design import Design
from rrapdsl.problem.problem import Problem

_HALVINGS = 24


def credibility_met(problem: Problem, design: Design, constraint: int) -> float | None:
    """The highest level, to 7 decimals, at which the constraint holds. None if it is not fuzzy."""
    crisp = problem.constraints[constraint]
    if not crisp.trends:
        return None

    def holds(level: Fraction) -> bool:
        alone = (replace(crisp.source, credibility=level),)
        model = replace(problem.model, objective=None, resources=(), constraints=alone)
        return Problem(model, problem.method, problem.diagram).assess(design).feasible

    if holds(Fraction(1)):
        return 1.0
    # A constraint only gets harder as its level rises.
    low, high = Fraction(0), Fraction(1)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return round(float((low + high) / 2), 7)
