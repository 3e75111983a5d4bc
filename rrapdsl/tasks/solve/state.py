"""Collect what the stages of a solve find, and turn it into a `Solution`."""

import math
from typing import TYPE_CHECKING

from rrapdsl.problem.credibility import credibility_met
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import Proof
from rrapdsl.support.stopping import Stop, StopReason
from rrapdsl.support.version import __version__
from rrapdsl.tasks.constraints import binding_constraints, constraint_sides
from rrapdsl.tasks.designs import design_dict, estimate_warnings, exact_evaluation, measure_values
from rrapdsl.tasks.formatting import bound_figures, finite_or_none
from rrapdsl.tasks.loading import model_warnings
from rrapdsl.tasks.proving import status_of
from rrapdsl.tasks.results.design import blocks_of
from rrapdsl.tasks.results.proof import CrossCheck
from rrapdsl.tasks.results.solution import (
    Alternative,
    ConstraintUse,
    Nearest,
    Ranking,
    Solution,
    SolutionDetails,
)
from rrapdsl.tasks.solve.plan import SolvePlan

if TYPE_CHECKING:
    from rrapdsl.tasks.solve.metaheuristics import SearchResult


# Finding the binding constraints gets this long, even after the time limit.
_GRACE_SECONDS = 0.2


class SolveState:
    """What the stages of a solve have found so far.

    `conflict` indexes the constraints that cannot hold together, `proof_history` has each (best
    loss, bound) as they improved, and `program` is the text of the relaxation, if it is wanted.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.proof: Proof | None = None
        self.search: SearchResult | None = None
        self.conflict: list[int] = []
        self.nearest: Nearest | None = None
        self.ranking: Ranking | None = None
        self.proof_history: list[tuple[float, float]] = []
        self.program = ""
        self.cross_check: CrossCheck | None = None
        self.seconds = {"search": 0.0, "bound": 0.0}


def build_solution(state: SolveState, plan: SolvePlan, stop: Stop) -> Solution:
    """Build the result of a solve from its proof and its search."""
    problem, search = state.problem, state.search
    model, goal = problem.model, problem.goal
    proven = state.proof.best if state.proof else None
    bound = state.proof.bound if state.proof else -math.inf
    best = search.best if search else proven
    gap = goal.gap(best.loss, bound) if best else math.inf
    status = status_of(best, bound, gap <= plan.target_gap)
    beaten = status != "optimal" and proven and (best is None or proven.loss < best.loss)
    better = proven if beaten else None
    exact = exact_evaluation(problem, best) if best else None
    design = design_dict(problem, best.design) if best else None
    bound_objective, bound_unreliability = bound_figures(goal, bound)
    grace = Stop().within(max(stop.remaining, _GRACE_SECONDS))
    return Solution(
        status=status,
        stopped=_stop_reason(state, stop),
        objective=best.objective if best else None,
        bound=bound_objective,
        unreliability_bound=bound_unreliability,
        gap=finite_or_none(gap),
        reliability=exact.reliability if exact else None,
        unreliability=exact.unreliability if exact else None,
        design=design,
        blocks=blocks_of(design) if design else {},
        measures=measure_values(problem, exact),
        resources=dict(best.resources) if best else {},
        constraints=_constraint_uses(problem, best, status == "optimal", grace) if best else (),
        prover=state.proof.prover if state.proof else None,
        proof_methods=state.proof.methods if state.proof else (),
        cross_check=state.cross_check,
        conflict=tuple(model.constraints[index].text for index in state.conflict),
        better_objective=better.objective if better else None,
        better_design=design_dict(problem, better.design) if better else None,
        alternatives=tuple(
            Alternative(each.objective, design_dict(problem, each.design))
            for each in (state.ranking.designs if state.ranking else ())
        ),
        statistics=search.objective_statistics(goal) if search else None,
        runs=search.outcomes(goal) if search else (),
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
        seconds=state.seconds,
        details=SolutionDetails(
            problem=problem,
            best=best,
            better=better,
            bound=bound,
            statistics=search.loss_statistics(goal) if search else None,
            searches=search.runs if search else (),
            proof_history=tuple(state.proof_history),
            program=state.program,
            nearest=state.nearest,
            ranking=state.ranking,
        ),
    )


def _stop_reason(state: SolveState, stop: Stop) -> StopReason:
    """Say whether the solve finished, ran out of time in any stage, or was interrupted."""
    if stop.interrupt.is_set():
        return "interrupted"
    endings = {part.stopped for part in (state.search, state.proof, state.ranking) if part}
    return "finished" if endings == {"finished"} else "time limit"


def _constraint_uses(
    problem: Problem, best: Evaluation, optimal: bool, stop: Stop
) -> tuple[ConstraintUse, ...]:
    """Describe how much of each constraint a feasible design uses, and which ones bind."""
    binding = binding_constraints(problem, best, optimal, stop)
    uses = []
    for index, constraint in enumerate(problem.constraints):
        status = best.constraints[index]
        sides = constraint_sides(constraint, status, best)
        uses.append(
            ConstraintUse(
                text=constraint.source.text,
                value=float(sides.value),
                limit=float(sides.limit),
                # The design is feasible, so a slack below 0 is rounding.
                slack=max(0.0, status.slack),
                binding=index in binding,
                credibility=credibility_met(problem, best.design, index),
            )
        )
    return tuple(uses)
