"""A design's reliability from the start to well past its mission."""

import math
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.design import Design
from rrapdsl.problem.problem import Problem
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tasks.lifetime import Lifetime, mean_time_to_failure

_SPANS = (2, 3, 4, 6, 12)
"""In missions."""
_POINTS = 48
_MARKED = (1 / 4, 1 / 2, 3 / 4, 1, 3 / 2, 2, 3, 4, 6, 12)


@dataclass(frozen=True)
class LifeCurve:
    """Q and R at some times. Those that are `marked` are enough for a table."""

    mission: float
    mean: float | None
    times: list[float]
    q: list[float]
    p: list[float]
    marked: list[bool]


def life_curve(problem: Problem, design: Design, notes: list[str]) -> LifeCurve | None:
    """None unless every part has a life without repair. `notes` is told why, if some have."""
    mean, lifetime = mean_time_to_failure(problem, design, notes), Lifetime(problem, design)
    if (mission := lifetime.mission) is None:
        return None
    wanted = 1.6 * (math.inf if mean is None else mean) / mission
    span = next((x for x in _SPANS if x >= wanted), _SPANS[-1])
    evenly = (span * step / _POINTS for step in range(1, _POINTS + 1))
    shares = sorted({*evenly, *(x for x in _MARKED if x <= span)})
    times = mission * np.array(shares)
    try:
        q, p = lifetime.chances(times)
    except ModelError as error:
        notes.append(f"no curve of reliability: {error.errors[0].message}")
        return None
    marked = [x in _MARKED for x in shares]
    return LifeCurve(mission, mean, times.tolist(), q.tolist(), p.tolist(), marked)
