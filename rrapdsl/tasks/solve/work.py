"""What a solve has found so far, and its writing up as a `Solution`."""

import math
from dataclasses import dataclass, field

from rrapdsl.problem.credibility import credibility_met
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.result import Proof
from rrapdsl.support.stopping import Stop, Stopped
from rrapdsl.support.version import __version__
from rrapdsl.tasks.common.cross_check import CrossCheck
from rrapdsl.tasks.common.designs import blocks_of, design_dict
from rrapdsl.tasks.common.estimates import estimate_warnings, exact_evaluation
from rrapdsl.tasks.common.load import model_warnings
from rrapdsl.tasks.common.measures import measure_values
from rrapdsl.tasks.common.proving import bound_figures, finite, status_of
from rrapdsl.tasks.common.sides import sides
from rrapdsl.tasks.solve.binding import binding_constraints
from rrapdsl.tasks.solve.plan import Plan
from rrapdsl.tasks.solve.result import (
    Alternative,
    ConstraintUse,
    Nearest,
    Ranking,
    Solution,
    SolutionDetails,
)
from rrapdsl.tasks.solve.runs import Searched, loss_statistics, objective_statistics

_WRITING_UP_SECONDS = 0.2


@dataclass
class Work:
    problem: Problem
    proof: Proof | None = None
    searched: Searched = field(default_factory=Searched)
    conflict: list[int] = field(default_factory=list)
    nearest: Nearest | None = None
    ranking: Ranking | None = None
    proof_history: list[tuple[float, float]] = field(default_factory=list)
    program: str = ""
    cross_check: CrossCheck | None = None
    seconds: dict[str, float] = field(default_factory=lambda: {"search": 0.0, "bound": 0.0})


def write_up(work: Work, plan: Plan, stop: Stop) -> Solution:
    problem, model, goal = work.problem, work.problem.model, work.problem.goal
    proven = work.proof.best if work.proof else None
    bound = work.proof.bound if work.proof else -math.inf
    best = proven if plan.algo == "exact" else work.searched.best
    gap = goal.gap(best.loss, bound) if best else math.inf
    status = status_of(best, bound, gap <= plan.target_gap)
    beaten = status != "optimal" and proven and (best is None or proven.loss < best.loss)
    better = proven if beaten else None
    exact = exact_evaluation(problem, best) if best else None
    design = design_dict(problem, best.design) if best else None
    statistics = loss_statistics(goal, work.searched.losses)
    bound_objective, bound_unreliability = bound_figures(goal, bound)
    grace = Stop().within(max(stop.remaining, _WRITING_UP_SECONDS))
    return Solution(
        status=status,
        stopped=_stopped(work, stop),
        objective=best.objective if best else None,
        bound=bound_objective,
        unreliability_bound=bound_unreliability,
        gap=finite(gap),
        reliability=exact.reliability if exact else None,
        unreliability=exact.unreliability if exact else None,
        design=design,
        blocks=blocks_of(design) if design else {},
        measures=measure_values(problem, exact),
        resources=dict(best.resources) if best else {},
        constraints=_constraints(problem, best, status == "optimal", grace) if best else (),
        prover=work.proof.prover if work.proof else None,
        cross_check=work.cross_check,
        conflict=tuple(model.constraints[index].text for index in work.conflict),
        better_objective=better.objective if better else None,
        better_design=design_dict(problem, better.design) if better else None,
        alternatives=tuple(
            Alternative(each.objective, design_dict(problem, each.design))
            for each in (work.ranking.designs if work.ranking else ())
        ),
        statistics=objective_statistics(goal, statistics) if statistics else None,
        runs=work.searched.outcomes(goal),
        warnings=(*map(str, model_warnings(model)), *estimate_warnings(problem, best)),
        model=model.source,
        title=model.title,
        digest=model.digest,
        overrides=dict(model.overrides),
        algorithm=plan.algo,
        method=plan.method,
        seed=int(plan.seed),
        settings=plan.settings(),
        version=__version__,
        seconds=work.seconds,
        details=SolutionDetails(
            problem,
            best,
            better,
            bound,
            statistics,
            work.searched.runs,
            tuple(work.proof_history),
            work.program,
            work.nearest,
            work.ranking,
        ),
    )


def _stopped(work: Work, stop: Stop) -> Stopped:
    if stop.interrupt.is_set():
        return "interrupted"
    endings = {part.stopped for part in (work.searched, work.proof, work.ranking) if part}
    return "finished" if endings == {"finished"} else "time limit"


def _constraints(
    problem: Problem, best: Evaluation, optimal: bool, stop: Stop
) -> tuple[ConstraintUse, ...]:
    binding = binding_constraints(problem, best, optimal, stop)
    uses = []
    for index, constraint in enumerate(problem.constraints):
        standing = best.constraints[index]
        both = sides(constraint, standing, best)
        uses.append(
            ConstraintUse(
                text=constraint.source.text,
                value=float(both.value),
                limit=float(both.limit),
                # The design is feasible, so a slack below 0 is rounding.
                slack=max(0.0, standing.slack),
                binding=index in binding,
                credibility=credibility_met(problem, best.design, index),
            )
        )
    return tuple(uses)
