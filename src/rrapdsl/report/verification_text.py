"""The result of `verify`, for people."""

import math
from collections import Counter
from typing import get_args

from rrapdsl.problem.problem import Problem
from rrapdsl.proof.result import Proof
from rrapdsl.report.design_text import add_design
from rrapdsl.report.terminal import Page, Tone
from rrapdsl.report.wording import counted, objective_name
from rrapdsl.tasks.arguments import DEFAULT_GAP
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.estimates import ESTIMATES, exact_evaluation
from rrapdsl.tasks.figures import bound_text, gap_text, objective_text, reliability_text
from rrapdsl.tasks.verification import Finding, Verdict, Verification

TONES: dict[Verdict, Tone] = {"optimal": "good", "suboptimal": "doubtful", "undecided": "doubtful"}


def verification_page(verification: Verification) -> Page:
    page, results = Page(), verification.results
    notes = [f"Note: {note}." for note in verification.notes]
    if len(results) == 1:
        (only,) = results
        tone = TONES.get(only.verdict, "bad")
        page.verdict(f"{only.verdict}: {only.reason}", tone, *notes)
        page.facts(facts(verification, only))
    else:
        page.verdict(_tally(verification), "good" if verification.holds else "bad", *notes)
        _add_table(page, verification)
    for problem, proof in verification.proofs.values():
        page.paragraph(*proof_lines(problem, proof))
        if proof.best is not None and any(
            each.method == problem.method and each.verdict != "optimal" for each in results
        ):
            add_design(page, design_dict(problem, proof.best.design))
    return page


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
        rows.append([objective_name(problem), objective_text(problem.goal, design.loss)])
        if problem.method in ESTIMATES:
            exact = exact_evaluation(problem, design)
            value = reliability_text(exact.unreliability, exact.reliability)
            rows.append(["exact reliability", value])
    if finding.gap is not None:
        rows.append(["gap", gap_text(finding.gap)])
    return rows


def _add_table(page: Page, verification: Verification) -> None:
    methods = len(verification.proofs) > 1
    rows = [
        [
            each.label,
            *[each.method] * methods,
            each.claim or "",
            each.verdict,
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
        lines.append(f"No feasible design has {name} {side} {bound_text(goal, proof.bound)}.")
    if proof.stopped != "finished":
        lines.append(f"The proof did not finish ({proof.stopped}).")
    if proof.best is not None:
        gap = goal.gap(proof.best.loss, proof.bound)
        which = "The optimum is" if gap <= DEFAULT_GAP else "The best design known gives"
        value = objective_text(goal, proof.best.loss)
        lines.append(f"{which} {value}, with a gap of {gap_text(gap)}.")
    return lines
