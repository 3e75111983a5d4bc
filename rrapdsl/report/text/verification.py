"""The result of `verify`, for people."""

import math
from collections import Counter
from typing import get_args

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import chances_from_loss
from rrapdsl.proof.kernel import Proof
from rrapdsl.report.tables.chances import trade_figures
from rrapdsl.report.tables.formats import gap_cell, printed
from rrapdsl.report.terminal import Page, Tone
from rrapdsl.report.text.certificate import add_certification
from rrapdsl.report.text.design import add_design, slack_text
from rrapdsl.report.wording import (
    counted,
    cross_check_sentence,
    gap_sentence,
    objective_name,
)
from rrapdsl.tasks.constraints import constraint_sides
from rrapdsl.tasks.designs import ESTIMATES, design_dict, exact_evaluation
from rrapdsl.tasks.formatting import (
    bound_text_for_design,
    gap_text,
    objective_text,
    reliability_text,
    to_decimal,
)
from rrapdsl.tasks.options import DEFAULT_GAP
from rrapdsl.tasks.results.verification import Finding, Verdict, Verification
from rrapdsl.tasks.verify.rounding import objective_to_loss

_TONES: dict[str, Tone] = {"optimal": "good", "suboptimal": "doubtful", "undecided": "doubtful"}


def verdict_text(finding: Finding) -> str:
    return "only optimal as a rounded figure" if finding.only_rounded else finding.verdict


def tone_of(finding: Finding) -> Tone:
    return "doubtful" if finding.only_rounded else _TONES.get(finding.verdict, "bad")


def verification_page(verification: Verification) -> Page:
    page, results = Page(), verification.results
    notes = [f"Note: {note}." for note in verification.notes]
    notes += _gap_lines(verification)
    if check := verification.cross_check:
        notes.append(cross_check_sentence(verification.proofs[verification.method][0], check))
    if len(results) == 1:
        (only,) = results
        page.verdict(f"{verdict_text(only)}: {only.reason}", tone_of(only), *notes)
        page.facts(facts(verification, only))
        if only.evaluation and only.evaluation.constraints:
            _add_constraints(page, verification.proofs[only.method][0], only.evaluation)
    else:
        page.verdict(_tally(verification), "good" if verification.holds else "bad", *notes)
        _add_table(page, verification)
    for problem, proof in verification.proofs.values():
        page.paragraph(*proof_lines(problem, proof))
        if proof.best is not None and any(
            each.method == problem.method and each.verdict != "optimal" for each in results
        ):
            page.paragraph(best_label(problem, proof))
            add_design(page, problem.model, design_dict(problem, proof.best.design))
    add_certification(page, verification.certificate)
    return page


def best_label(problem: Problem, proof: Proof) -> str:
    which = "the optimum's design" if _is_closed(problem, proof) else "the best design known"
    return f"For comparison, {which}:"


def _is_closed(problem: Problem, proof: Proof) -> bool:
    return proof.best is not None and problem.goal.gap(proof.best.loss, proof.bound) <= DEFAULT_GAP


def _gap_lines(verification: Verification) -> list[str]:
    """What the gaps are relative to, if any finding has one above 0."""
    gapped = [each for each in verification.results if each.gap]
    if not gapped:
        return []
    problem, _ = verification.proofs[gapped[0].method]
    losses = (
        objective_to_loss(problem, to_decimal(x.objective))
        for x in gapped
        if x.objective is not None
    )
    return [
        gap_sentence(problem, max((chances_from_loss(loss)[0] for loss in losses), default=0.0))
    ]


def _add_constraints(page: Page, problem: Problem, design: Evaluation) -> None:
    rows = []
    for crisp, standing in zip(problem.constraints, design.constraints, strict=True):
        both = constraint_sides(crisp, standing, design)
        slack = slack_text(both, standing)
        rows.append([crisp.source.text, *both.texts(), slack, "" if standing.holds else "broken"])
    value = "crisp value" if any(crisp.trends for crisp in problem.constraints) else "value"
    page.table(["constraint", f"{value} as typed", "limit", "slack", ""], rows, align="<>>>")


def _tally(verification: Verification) -> str:
    counts = Counter(finding.verdict for finding in verification.results)
    parts = [f"{counts[verdict]:,} {verdict}" for verdict in get_args(Verdict) if counts[verdict]]
    return f"{counted(len(verification.results), 'row')}: {', '.join(parts)}"


def facts(verification: Verification, finding: Finding) -> list[list[str]]:
    problem, _ = verification.proofs[finding.method]
    rows = [["model", verification.title]]
    if finding.claim is not None:
        rows.append(["claim", finding.claim])
    if design := finding.evaluation:
        # A design that breaks a limit within its rounding can beat the bound.
        typed = " as typed" * bool(finding.violations and finding.verdict != "infeasible")
        name, estimated = objective_name(problem), problem.method in ESTIMATES
        objective = printed(design.objective, objective_text(problem.goal, design.loss))
        rows.append([name + typed, objective])
        exact, word = exact_evaluation(problem, design), problem.model.word
        if estimated or name != word:
            q, p = exact.unreliability, exact.reliability
            value = printed(q) if word == "pfd" else printed(p, reliability_text(q, p))
            rows.append([f"{'exact ' * estimated}{word}{typed}", value])
        rows += trade_figures(word, exact.unreliability)
    if finding.gap is not None:
        rows.append(["gap", gap_cell(finding.gap)])
    return rows


def _add_table(page: Page, verification: Verification) -> None:
    methods = len(verification.proofs) > 1
    rows = [
        [
            each.label,
            *[each.method] * methods,
            each.claim or "",
            verdict_text(each),
            "" if each.gap is None else gap_text(each.gap),
            each.reason,
        ]
        for each in verification.results
    ]
    page.table(["label", *["method"] * methods, "claim", "verdict", "gap", "reason"], rows)


def proof_lines(problem: Problem, proof: Proof) -> list[str]:
    goal, name = problem.goal, objective_name(problem)
    lines = []
    if problem.method in ESTIMATES:
        estimate = ESTIMATES[problem.method]
        lines.append(f"The method of {problem.method} gives {estimate} of reliability.")
    if proof.infeasible:
        return [*lines, "The model has no feasible design."]
    if math.isfinite(proof.bound):
        side = "above" if goal.sign < 0 else "below"
        bound = bound_text_for_design(goal, proof.bound, proof.best.loss if proof.best else None)
        lines.append(f"No feasible design has {name} {side} {bound}.")
    if proof.stopped != "finished":
        lines.append(f"The proof did not finish ({proof.stopped}).")
    if proof.best is not None:
        gap = goal.gap(proof.best.loss, proof.bound)
        which = "The optimum is" if _is_closed(problem, proof) else "The best design known gives"
        value = objective_text(goal, proof.best.loss)
        lines.append(f"{which} {value}, with a gap of {gap_text(gap)}.")
    return lines
