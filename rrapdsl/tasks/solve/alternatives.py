"""Find designs other than the optimum: the next best, or the nearest to an infeasible model."""

from collections.abc import Sequence
from dataclasses import replace

from rrapdsl.model.component import Design
from rrapdsl.model.expression import ZERO, Number
from rrapdsl.model.quantity import Constraint, Linear, Objective
from rrapdsl.problem.crisp import subtract_linear
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.prove import prove
from rrapdsl.proof.ranking import next_best
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.options import DEFAULT_GAP
from rrapdsl.tasks.progress import ProgressCallback
from rrapdsl.tasks.results.design import blocks_of
from rrapdsl.tasks.results.solution import Nearest, Ranking
from rrapdsl.tasks.solve.plan import SolvePlan

_NEAREST_SECONDS = 3.0


def rank_designs(
    problem: Problem, first: Proof, plan: SolvePlan, stop: Stop, progress: ProgressCallback
) -> Ranking:
    """Prove the `plan.top` best designs that differ in their discrete decisions, in order.

    The list ends early where a rank is not proven within the gap.
    """

    def describe(design: Design) -> object:
        entries = design_dict(problem, design)
        return entries, blocks_of(entries)

    ranked: list[Evaluation] = []
    proof = first
    top = plan.top or 1
    request = ProofRequest(plan.target_gap, stop, solver=plan.solver)
    if first.best:
        later = next_best(problem, first.best.design, request, plan.requested_prover, describe)
        while proof.best and problem.goal.gap(proof.best.loss, proof.bound) <= plan.target_gap:
            ranked.append(proof.best)
            if len(ranked) == top:
                break
            progress(f"proving design {len(ranked) + 1} of {top}", len(ranked) / top)
            proof = next(later)
    # Within the gap, a later design can be the better one.
    ranked.sort(key=lambda each: each.loss)
    return Ranking(tuple(ranked), len(ranked) == top or proof.infeasible, proof.stopped)


def find_nearest(problem: Problem, conflict: Sequence[int], stop: Stop) -> Nearest | None:
    """Find the design that comes nearest to meeting the last inequality in a conflict.

    Returns None unless that is proven within a few seconds.
    """
    constraints = problem.model.constraints
    stop = stop.within(_NEAREST_SECONDS)
    inequalities = [index for index in conflict if _is_inequality(constraints[index])]
    if not inequalities:
        return None
    index = inequalities[-1]
    # The model's other constraints may hold a second conflict.
    for among in dict.fromkeys([tuple(range(len(constraints))), tuple(conflict)]):
        if stop.due:
            break
        others = tuple(other for other in among if other != index)
        relaxed = _minimizing_excess(problem, index, others)
        try:
            proof = prove(relaxed, ProofRequest(DEFAULT_GAP, stop))
        except ModelError:  # With a constraint less, there can be too many choices to list.
            break
        if proof.best and relaxed.goal.gap(proof.best.loss, proof.bound) <= DEFAULT_GAP:
            return Nearest(index, others, problem.assess(proof.best.design))
        if not proof.infeasible:
            break
    return None


def _is_inequality(constraint: Constraint) -> bool:
    """Say whether a constraint is an inequality between amounts, whose excess can be minimised."""
    return constraint.relation != "==" and not constraint.fault_tolerance


def _minimizing_excess(problem: Problem, index: int, others: Sequence[int]) -> Problem:
    """Build the problem of minimising one constraint's excess, subject to the `others`.

    Each constraint keeps its level of credibility.
    """
    model = problem.model
    constraints = [
        replace(c, credibility=c.credibility or model.credibility) for c in model.constraints
    ]
    relaxed = replace(
        model,
        objective=Objective("minimize", _excess(constraints[index]), constraints[index].text),
        constraints=tuple(constraints[other] for other in others),
        credibility=constraints[index].credibility,
    )
    return problem.with_model(relaxed)


def _excess(constraint: Constraint) -> Linear:
    """Return the amount that a constraint keeps small: its lesser side minus its greater.

    A crisp limit is left out, so that the gap is a share of the amount and not of the miss.
    """
    small, large = constraint.left, constraint.right
    if constraint.relation == ">=":
        small, large = large, small
    excess = subtract_linear(small, large)
    return replace(excess, constant=ZERO) if isinstance(excess.constant, Number) else excess
