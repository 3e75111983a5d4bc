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
    """Find the highest credibility, to 7 decimals, at which a design meets a constraint.

    It is None if the constraint is not fuzzy.
    """
    crisp = problem.constraints[constraint]
    if not crisp.trends:
        return None

    def status_at(step: int) -> ConstraintStatus:
        """Evaluate the constraint at the credibility step / `_STEPS`."""
        scenario = scenario_at(crisp.trends, Fraction(step, _STEPS))
        model = _crisp_model(problem.model, crisp.source, scenario)
        return problem.with_model(model).assess(design).constraints[0]

    return _last_step_that_holds(status_at) / _STEPS


def _last_step_that_holds(status_at: Callable[[int], ConstraintStatus]) -> int:
    """Find the highest step, from 0 to `_STEPS`, at which a constraint holds, or 0 if none.

    A constraint only gets harder as its level rises. Its slack is mostly straight on each side of
    1/2, so the secant finds its zero in a step or two.
    """
    high, failing = _STEPS, status_at(_STEPS)
    if failing.holds:
        return high
    low, holding = _STEPS // 2, status_at(_STEPS // 2)
    if not holding.holds:
        high, failing = low, holding
        low, holding = 0, status_at(0)
        if not holding.holds:
            return 0
    tries = 0
    while high - low > 1:
        tries += 1
        share = holding.slack / (holding.slack - failing.slack or 1)
        # Halving now and then bounds the work where the slack is far from straight.
        if tries % 4 == 0 or not 0 <= share <= 1:
            share = 0.5
        step = min(max(low + int(share * (high - low)), low + 1), high - 1)
        if (status := status_at(step)).holds:
            low, holding = step, status
        else:
            high, failing = step, status
    return low


def _crisp_model(model: Model, constraint: Constraint, scenario: Scenario) -> Model:
    """Copy a model with only this constraint, and the values in `scenario` for fuzzy numbers."""

    def crisp_component(x: _Component) -> _Component:
        """Copy a component with each of its subsystems made crisp."""
        variants = (
            replace(variant, subsystems=tuple(map(scenario.subsystem, variant.subsystems)))
            for variant in x.variants
        )
        return replace(x, variants=tuple(variants))

    alone = replace(
        constraint,
        left=scenario.amount(model, constraint.left),
        right=scenario.amount(model, constraint.right),
    )
    return replace(
        model,
        components=tuple(map(crisp_component, model.components)),
        assemblies=tuple(map(crisp_component, model.assemblies)),
        objective=None,
        resources=(),
        constraints=(alone,),
    )
