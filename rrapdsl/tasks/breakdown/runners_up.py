"""The designs that come next after a solution's, for its report."""

import math
from contextlib import suppress
from dataclasses import dataclass

from rrapdsl.problem.problem import Evaluation
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.results.design import DesignDict, blocks_of
from rrapdsl.tasks.results.solution import Solution
from rrapdsl.tasks.solve.plan import SolvePlan
from rrapdsl.tasks.solve.run import run_solve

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
