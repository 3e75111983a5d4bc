"""`solve --top`: the best designs that differ in their discrete decisions."""

from rrapdsl.model.design import Design
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.ranking import next_best
from rrapdsl.proof.result import Proof, Request
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.common.designs import blocks_of, design_dict
from rrapdsl.tasks.common.progress import Progress
from rrapdsl.tasks.solve.plan import Plan
from rrapdsl.tasks.solve.result import Ranking


def rank_designs(
    problem: Problem, first: Proof, plan: Plan, stop: Stop, progress: Progress
) -> Ranking:
    """Up to `plan.top` designs. The list ends where a rank is not proven within the gap."""

    def describe(design: Design) -> object:
        entries = design_dict(problem, design)
        return entries, blocks_of(entries)

    found: list[Evaluation] = []
    proof, top, request = (
        first,
        plan.top or 1,
        Request(plan.target_gap, stop, solver=plan.solver),
    )
    if first.best:
        later = next_best(problem, first.best.design, request, plan.first_prover, describe)
        while proof.best and problem.goal.gap(proof.best.loss, proof.bound) <= plan.target_gap:
            found.append(proof.best)
            if len(found) == top:
                break
            progress(f"proving design {len(found) + 1} of {top}", len(found) / top)
            proof = next(later)
    # Within the gap, a later design can be the better one.
    found.sort(key=lambda each: each.loss)
    return Ranking(tuple(found), len(found) == top or proof.infeasible, proof.stopped)
