"""What each measure that a model names comes to, for one design."""

from dataclasses import dataclass

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.tasks.results.design import MeasureValue


def measure_values(problem: Problem, design: Evaluation | None) -> tuple[MeasureValue, ...]:
    if design is None:
        return ()
    outcomes = dict(zip((x.source for x in problem.all_measures), design.measures, strict=True))
    return tuple(
        MeasureValue(x.text, outcomes[x].reliability, outcomes[x].unreliability)
        for x in problem.model.measures
    )
