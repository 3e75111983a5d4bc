"""Explain a result: work out whatever its report says that the result itself does not hold.

The terminal needs little. The rest, which takes further evaluations and proofs, is done only for a
`full` report, that is for a page or a workbook.
"""

from typing import TYPE_CHECKING

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import chances_from_loss
from rrapdsl.tasks.constraints import constraint_figures, constraint_sides
from rrapdsl.tasks.designs import design_dict, estimate_warnings, exact_evaluation
from rrapdsl.tasks.formatting import to_decimal
from rrapdsl.tasks.results.breakdown import (
    BestDesign,
    Breakdown,
    SolutionExplanation,
    VerificationExplanation,
)
from rrapdsl.tasks.results.solution import Solution

if TYPE_CHECKING:
    from rrapdsl.tasks.results.analysis import Analysis
    from rrapdsl.tasks.results.verification import Verification


def explain_solution(solution: Solution, full: bool) -> SolutionExplanation:
    """Gather what a solution's report needs. If `full`, break it down and prove its runners-up."""
    problem, best = solution.details.problem, solution.details.best
    search_title = None
    if solution.algorithm != "exact":
        from rrapdsl.search.registry import ALGORITHMS

        search_title = ALGORITHMS[solution.algorithm].title
    warnings = estimate_warnings(problem, best)
    constraints = constraint_figures(problem, best) if best else []
    nearest_miss = None
    if nearest := solution.details.nearest:
        status = nearest.design.constraints[nearest.constraint]
        missed = problem.constraints[nearest.constraint]
        nearest_miss = constraint_sides(missed, status, nearest.design)
    explanation = SolutionExplanation(search_title, warnings, constraints, nearest_miss)
    if not full or best is None:
        return explanation
    from rrapdsl.tasks.breakdown.design import break_down, runners_up

    breakdown = break_down(problem, best)
    return explanation._replace(breakdown=breakdown, runners_up=runners_up(solution))


def explain_verification(verification: "Verification", full: bool) -> VerificationExplanation:
    """Gather what a verification's report needs. If `full`, break down a lone checked design."""
    exact = breakdown = None
    constraints = []
    if len(verification.results) == 1 and (only := verification.results[0]).evaluation:
        problem, _ = verification.proofs[only.method]
        exact = exact_evaluation(problem, only.evaluation)
        constraints = constraint_figures(problem, only.evaluation)
        if full and only.design is not None:
            from rrapdsl.tasks.breakdown.design import break_down

            breakdown = break_down(problem, only.evaluation)
    best = {
        method: _describe_best(problem, proof.best, proof.bound, full)
        for method, (problem, proof) in verification.proofs.items()
        if proof.best is not None
    }
    worst = _worst_unreliability(verification)
    return VerificationExplanation(exact, constraints, breakdown, best, worst)


def _describe_best(problem: Problem, best: Evaluation, bound: float, full: bool) -> BestDesign:
    """Describe a proof's best design, with its gap to the proof's bound."""
    design, gap = design_dict(problem, best.design), problem.goal.gap(best.loss, bound)
    if not full:
        return BestDesign(design, gap, [], [])
    from rrapdsl.tasks.breakdown.totals import find_targets

    return BestDesign(design, gap, constraint_figures(problem, best), find_targets(problem))


def _worst_unreliability(verification: "Verification") -> float:
    """Return the greatest unreliability among the findings whose gap is above 0."""
    from rrapdsl.tasks.verify.rounding import objective_to_loss

    with_gaps = [finding for finding in verification.results if finding.gap]
    if not with_gaps:
        return 0.0
    problem, _ = verification.proofs[with_gaps[0].method]
    objectives = (to_decimal(x.objective) for x in with_gaps if x.objective is not None)
    losses = (objective_to_loss(problem, objective) for objective in objectives)
    return max((chances_from_loss(loss)[0] for loss in losses), default=0.0)


def explain_analysis(analysis: "Analysis", full: bool) -> Breakdown | None:
    """Break down the design of an analysis, if it has one and the report is to be `full`."""
    if not full or analysis.evaluation is None:
        return None
    from rrapdsl.tasks.breakdown.design import break_down

    return break_down(analysis.problem, analysis.evaluation)
