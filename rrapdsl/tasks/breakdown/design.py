"""Break one design down for a page: its bill, failures, steps and life, and its runners-up."""

import math
from contextlib import suppress

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.breakdown.failures import failure_shares
from rrapdsl.tasks.breakdown.totals import bill_of_materials, find_targets, steps_from
from rrapdsl.tasks.constraints import constraint_figures
from rrapdsl.tasks.designs import design_dict, measure_values, with_exact_method
from rrapdsl.tasks.lifetime import Lifetime, mean_time_to_failure
from rrapdsl.tasks.results.breakdown import Breakdown, LifeCurve, RunnersUp
from rrapdsl.tasks.results.design import DesignDict, blocks_of
from rrapdsl.tasks.results.solution import Solution

# The lengths that a curve of life may have, and the times that its table lists, in missions.
_SPANS = (2, 3, 4, 6, 12)
_MARKED = (1 / 4, 1 / 2, 3 / 4, 1, 3 / 2, 2, 3, 4, 6, 12)
_POINTS = 48

_DESIGNS_RANKED = 4
_RANKING_SECONDS = 5.0
_QUICK_PROOF_SECONDS = 2.0


def break_down(problem: Problem, evaluation: Evaluation) -> Breakdown:
    """Compute a design's details for a report: parts list, causes of failure, lifetime and more."""
    exact_problem, exact = with_exact_method(problem, evaluation)
    life_notes: list[str] = []
    return Breakdown(
        problem=problem,
        design=design_dict(problem, evaluation.design),
        evaluation=evaluation,
        exact=exact,
        constraints=constraint_figures(problem, evaluation),
        targets=find_targets(problem),
        measures=measure_values(exact_problem, exact),
        bill=bill_of_materials(problem, evaluation),
        failures=failure_shares(exact_problem, exact),
        steps=steps_from(problem, evaluation),
        mission=Lifetime(problem, evaluation.design).mission,
        life=life_curve(exact_problem, evaluation.design, life_notes),
        life_notes=life_notes,
    )


def life_curve(problem: Problem, design: Design, notes: list[str]) -> LifeCurve | None:
    """Compute a design's reliability from the start to well past its mission.

    It is None unless every part has a life without repair. If only some have, `notes` is told why.
    """
    mean = mean_time_to_failure(problem, design, notes)
    lifetime = Lifetime(problem, design)
    if (mission := lifetime.mission) is None:
        return None
    wanted = 1.6 * (math.inf if mean is None else mean) / mission
    span = next((x for x in _SPANS if x >= wanted), _SPANS[-1])
    evenly = (span * step / _POINTS for step in range(1, _POINTS + 1))
    missions = sorted({*evenly, *(x for x in _MARKED if x <= span)})
    times = mission * np.array(missions)
    try:
        q, p = lifetime.chances(times)
    except ModelError as error:
        notes.append(f"no curve of reliability: {error.errors[0].message}")
        return None
    marked = [x in _MARKED for x in missions]
    return LifeCurve(mission, mean, times.tolist(), q.tolist(), p.tolist(), marked)


def runners_up(solution: Solution) -> RunnersUp | None:
    """Find the designs that come next after a solution's, in proven order.

    They are those of `--top`, or else as many of the first few as a few seconds can prove. The
    answer is None unless the solution is the prover's own optimum.
    """
    from rrapdsl.tasks.solve.plan import SolvePlan
    from rrapdsl.tasks.solve.run import run_solve

    problem, ranking = solution.details.problem, solution.details.ranking
    if solution.status != "optimal" or solution.algorithm != "exact":
        return None
    wanted = solution.settings.get("top") or _DESIGNS_RANKED
    spent = solution.seconds["bound"]
    seconds = min(_RANKING_SECONDS, (solution.settings.get("time_limit") or math.inf) - spent)
    if ranking is None and spent <= min(_QUICK_PROOF_SECONDS, seconds):
        plan = SolvePlan(method=problem.method, gap=solution.settings.get("gap"), top=wanted)
        with suppress(ModelError):
            ranking = run_solve(problem.model, plan, Stop().within(seconds)).details.ranking
    if ranking is None:
        return RunnersUp([], exhausted=False)
    assert solution.design is not None
    # Among equals, a second proof may put another design first.
    optimum = _discrete_decisions(solution.design)
    ranked = [(each, design_dict(problem, each.design)) for each in ranking.designs]
    others = [(each, design) for each, design in ranked if _discrete_decisions(design) != optimum]
    return RunnersUp(others, ranking.complete and len(ranking.designs) < wanted)


def _discrete_decisions(design: DesignDict) -> object:
    """Return all that a design decides but its r, in a form that can be compared."""
    built = {name: x for name, x in design.items() if x["n"]}
    parts = {name: (x["n"], x.get("units"), x.get("choices")) for name, x in built.items()}
    return parts, blocks_of(design)
