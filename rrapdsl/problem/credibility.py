"""The credibility at which a design meets a fuzzy constraint."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from rrapdsl.model.component import Component, Design
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Constraint
from rrapdsl.problem.fuzzy import Scenario, scenario_at
from rrapdsl.problem.problem import ConstraintStatus, Problem

_STEPS = 10**7
_Component = TypeVar("_Component", bound=Component)


def credibility_met(problem: Problem, design: Design, constraint: int) -> float | None:
    """The highest level, to 7 decimals, at which the constraint holds. None if it is not fuzzy."""
    crisp = problem.constraints[constraint]
    if not crisp.trends:
        return None

    def standing(step: int) -> ConstraintStatus:
        scenario = scenario_at(crisp.trends, Fraction(step, _STEPS))
        model = _alone(problem.model, crisp.source, scenario)
        return problem.with_model(model).assess(design).constraints[0]

    return _last_that_holds(standing) / _STEPS


def _last_that_holds(standing: Callable[[int], ConstraintStatus]) -> int:
    """A constraint only gets harder as its level rises.

    Its slack is mostly straight on each side of 1/2, so the secant finds its zero in a step or two.
    """
    high, failing = _STEPS, standing(_STEPS)
    if failing.holds:
        return high
    low, holding = _STEPS // 2, standing(_STEPS // 2)
    if not holding.holds:
        high, failing, low, holding = low, holding, 0, standing(0)
        if not holding.holds:
            return 0
    tries = 0
    while high - low > 1:
        tries += 1
        share = holding.slack / (holding.slack - failing.slack or 1)
        # Halving now and then bounds the work where the slack is far from straight.
        share = share if tries % 4 and 0 <= share <= 1 else 0.5
        step = min(max(low + int(share * (high - low)), low + 1), high - 1)
        if (found := standing(step)).holds:
            low, holding = step, found
        else:
            high, failing = step, found
    return low


def _alone(model: Model, constraint: Constraint, scenario: Scenario) -> Model:
    """The model with only this constraint, and nothing fuzzy."""
    crisp = scenario.crisp

    def component(x: _Component) -> _Component:
        variants = (
            replace(each, subsystems=tuple(s.map(lambda _, v: crisp(v)) for s in each.subsystems))
            for each in x.variants
        )
        return replace(x, variants=tuple(variants))

    alone = replace(
        constraint,
        left=scenario.amount(model, constraint.left),
        right=scenario.amount(model, constraint.right),
    )
    return replace(
        model,
        components=tuple(map(component, model.components)),
        assemblies=tuple(map(component, model.assemblies)),
        objective=None,
        resources=(),
        constraints=(alone,),
    )
