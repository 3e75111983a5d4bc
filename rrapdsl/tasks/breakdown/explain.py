"""§ Say what this file is for."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.lifetime import Lifetime, mean_time_to_failure
from rrapdsl.tasks.results.design import DesignDict, blocks_of
from rrapdsl.tasks.results.solution import Solution
from rrapdsl.tasks.solve.plan import SolvePlan
from rrapdsl.tasks.solve.run import run_solve

# § A design's reliability from the start to well past its mission.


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


# § The designs that come next after a solution's, for its report.


_TOP = 4
_SECONDS = 5.0
_QUICK_PROOF = 2.0


@dataclass(frozen=True)
class RunnersUp:
    """In proven order. They are `exhausted` if it is proven that there are no more."""

    designs: list[Evaluation]
    exhausted: bool


def runners_up(solution: Solution) -> RunnersUp | None:
    """Those of `--top`, or else as many of the first few as a few seconds can prove.

    None unless the solution is the prover's own optimum.
    """
    problem, ranking = solution.details.problem, solution.details.ranking
    if solution.status != "optimal" or solution.algorithm != "exact":
        return None
    wanted = solution.settings.get("top") or _TOP
    spent = solution.seconds["bound"]
    seconds = min(_SECONDS, (solution.settings.get("time_limit") or math.inf) - spent)
    if ranking is None and spent <= min(_QUICK_PROOF, seconds):
        plan = SolvePlan(method=problem.method, gap=solution.settings.get("gap"), top=wanted)
        with suppress(ModelError):
            ranking = run_solve(problem.model, plan, Stop().within(seconds)).details.ranking
    if ranking is None:
        return RunnersUp([], exhausted=False)
    assert solution.design is not None
    # Among equals, a second proof may put another design first.
    own = _discrete(solution.design)
    others = [x for x in ranking.designs if _discrete(design_dict(problem, x.design)) != own]
    return RunnersUp(others, ranking.complete and len(ranking.designs) < wanted)


def _discrete(design: DesignDict) -> object:
    built = {name: x for name, x in design.items() if x["n"]}
    parts = {k: (x["n"], x.get("units"), x.get("choices")) for k, x in built.items()}
    return parts, blocks_of(design)
