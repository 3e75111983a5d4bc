"""Read and validate a model, without solving it."""

from dataclasses import dataclass

from rrapdsl.model.model import Model
from rrapdsl.problem.problem import Problem
from rrapdsl.tasks.common.load import model_warnings
from rrapdsl.tasks.common.result import Result
from rrapdsl.tasks.results.outline import Outline


def check(model: Model) -> Outline:
    """Raises `ModelError` for whatever would keep the model from being evaluated."""
    integer, objective = Problem(model).decisions.integer, model.objective
    return Outline(
        model=model.source,
        title=model.title,
        components=tuple(component.name for component in model.components),
        twins=tuple(twin.name for twin in model.twins),
        decisions={"whole": int(integer.sum()), "continuous": int((~integer).sum())},
        resources=tuple(resource.name for resource in model.resources),
        objective=f"{objective.sense} {objective.text}" if objective else None,
        constraints=tuple(constraint.text for constraint in model.constraints),
        warnings=tuple(map(str, model_warnings(model))),
    )
