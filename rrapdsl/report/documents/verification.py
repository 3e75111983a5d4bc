"""The document of `verify`: the verdict on each design or claim, beside what is proven."""

import math
from collections import Counter
from typing import get_args

from rrapdsl.problem.problem import Evaluation
from rrapdsl.report.design_text import constraint_row, design_items
from rrapdsl.report.nodes import (
    Chart,
    Charts,
    Document,
    Facts,
    Item,
    Paragraph,
    Section,
    Table,
    Tile,
    Tone,
    nonempty,
    paragraph,
    section,
    short_document,
)
from rrapdsl.report.quantities import (
    beyond_bound_phrase,
    certificate_paragraph,
    certificate_sentence,
    cross_check_sentence,
    derived_figures,
    estimate_sentences,
    gap_cell,
    gap_sentence,
    objective_cell,
    objective_name,
    printed,
)
from rrapdsl.report.sections.bill import parts_list
from rrapdsl.report.sections.breakdown import design_sections
from rrapdsl.report.sections.model import first_warnings, inputs_section, system_items
from rrapdsl.report.sections.targets import target_items, targets_section
from rrapdsl.report.wording import by_method, counted
from rrapdsl.tasks.formatting import (
    bound_text_for_design,
    gap_text,
    objective_text,
    reliability_text,
)
from rrapdsl.tasks.options import DEFAULT_GAP
from rrapdsl.tasks.results.breakdown import BestDesign, ConstraintFigures, VerificationExplanation
from rrapdsl.tasks.results.design import ESTIMATES
from rrapdsl.tasks.results.verification import Finding, Verdict, Verification

_TONES: dict[str, Tone] = {"optimal": "good", "suboptimal": "doubtful", "undecided": "doubtful"}
_MOST_DOTS = 30


def verification_document(
    verification: Verification, explanation: VerificationExplanation, full: bool
) -> Document:
    """Build the short or `full` report of `verify`: whether each design or claim holds."""
    verdict = _verdict(verification, explanation, full)
    if full:
        return _full_document(verification, explanation, verdict)
    items: list[Item | None] = []
    if only := _only_finding(verification):
        facts = _finding_facts(verification, only, explanation.exact)
        items.append(Facts([["model", verification.title], *facts]))
        items.append(_constraint_table(explanation.constraints))
    else:
        items.append(_findings_table(verification, "label", "method", "claim", "verdict"))
    for method, (problem, _) in verification.proofs.items():
        best = explanation.best.get(method)
        items.append(_proof_paragraph(verification, method, best))
        beaten = any(x.method == method and x.verdict != "optimal" for x in verification.results)
        if beaten and best:
            items += [_comparison_lead(best), *design_items(problem.model, best.design)]
    return short_document(verdict, *items, certificate_paragraph(verification.certificate))


def _full_document(
    verification: Verification, explanation: VerificationExplanation, verdict: Paragraph
) -> Document:
    """Build the document of a page or a workbook, under this verdict."""
    model = next(iter(verification.proofs.values()))[0].model
    only = _only_finding(verification)
    summary = []
    if only is None:
        table = _findings_table(verification, "label", "verdict", "method", "claim")
        sections = [
            Section("Each row", [table]),
            section("Distance from the bound", Charts(gap_charts(verification))),
        ]
    elif breakdown := explanation.breakdown:
        targets = targets_section(breakdown)
        if only.within_rounding and only.verdict != "infeasible":
            caveat = "These figures are as typed. Rounding explains what is over its limit."
            targets = targets._replace(items=[*targets.items, paragraph(caveat)])
        summary = [Section("What was checked", parts_list(breakdown)), targets]
        sections = design_sections(breakdown, "The design that was checked")
    else:
        # The verdict already gives a lone violation.
        breaches = [paragraph(violation.message, tone="bad") for violation in only.violations]
        sections = [Section("What it breaks", breaches if len(breaches) > 1 else [])]
    sections += [_proof_section(verification, explanation, x) for x in verification.proofs]
    sections.append(inputs_section(model, verification.warnings, verification.method))
    facts = _finding_facts(verification, only, explanation.exact) if only else []
    tiles = [Tile(*row) for row in facts]
    for method in verification.proofs:
        if bound := _bound_cell(verification, method):
            tiles.append(Tile(by_method("proven bound", method), bound))
    warnings = first_warnings(verification.warnings)
    return Document(verdict, sections, model.title, "verify", tiles, warnings, summary)


def _only_finding(verification: Verification) -> Finding | None:
    """Return the finding if just one design or claim was checked, and otherwise None."""
    return verification.results[0] if len(verification.results) == 1 else None


def _verdict(
    verification: Verification, explanation: VerificationExplanation, full: bool
) -> Paragraph:
    """Give the one finding's verdict or a tally of several, then whatever qualifies it."""
    findings = verification.results
    if only := _only_finding(verification):
        lines = [f"{_verdict_text(only)}: {only.reason}"]
        tone = _tone(only)
    else:
        counts = Counter(finding.verdict for finding in findings)
        tally = ", ".join(f"{counts[x]:,} {x}" for x in get_args(Verdict) if counts[x])
        lines = [f"{counted(len(findings), 'row')}: {tally}"]
        tone = "good" if verification.holds else "bad"
    lines += [f"Note: {note}." for note in verification.notes]
    if with_gap := next((finding for finding in findings if finding.gap), None):
        problem, _ = verification.proofs[with_gap.method]
        lines.append(gap_sentence(problem, explanation.worst_unreliability))
    if check := verification.cross_check:
        lines.append(cross_check_sentence(verification.proofs[verification.method][0], check))
    if full and verification.certificate:
        lines.append(certificate_sentence(verification.certificate))
    return Paragraph(lines, tone)


def _verdict_text(finding: Finding) -> str:
    """Name a finding's verdict, and say so if a claim is optimal only once it is rounded."""
    return "only optimal as a rounded figure" if finding.only_rounded else finding.verdict


def _tone(finding: Finding) -> Tone:
    """Choose the tone that shows whether a finding is good, doubtful or bad."""
    return "doubtful" if finding.only_rounded else _TONES.get(finding.verdict, "bad")


def _finding_facts(
    verification: Verification, finding: Finding, exact: Evaluation | None
) -> list[list[str]]:
    """Give a finding's claim, its design's objective and `exact` chances, and its gap."""
    problem, _ = verification.proofs[finding.method]
    rows = []
    if finding.claim is not None:
        rows.append(["claim", finding.claim])
    if finding.evaluation and exact:
        # A design that breaks a limit within its rounding can beat the bound.
        typed = " as typed" if finding.violations and finding.verdict != "infeasible" else ""
        name, word = objective_name(problem), problem.model.word
        rows.append([name + typed, objective_cell(problem, finding.evaluation)])
        prefix = "exact " if problem.method in ESTIMATES else ""
        if prefix or name != word:
            q, p = exact.unreliability, exact.reliability
            value = printed(q) if word == "pfd" else printed(p, reliability_text(q, p))
            rows.append([f"{prefix}{word}{typed}", value])
        rows += derived_figures(word, exact.unreliability)
    if finding.gap is not None:
        rows.append(["gap", gap_cell(finding.gap)])
    return rows


def _constraint_table(constraints: list[ConstraintFigures]) -> Table:
    """Tabulate each constraint's value, limit and slack, and mark those that are broken."""
    rows = [[*constraint_row(x), "" if x.holds else "broken"] for x in constraints]
    value = "crisp value" if any(x.constraint.trends for x in constraints) else "value"
    return Table(["constraint", f"{value} as typed", "limit", "slack", ""], rows, "<>>>")


def _findings_table(verification: Verification, *first_columns: str) -> Table:
    """Tabulate the checked designs and claims: the named `first_columns`, then gap and reason."""
    findings = verification.results
    columns = {
        "label": [x.label for x in findings],
        "claim": [x.claim or "" for x in findings],
        "verdict": [_verdict_text(x) for x in findings],
        "gap": ["" if x.gap is None else gap_cell(x.gap) for x in findings],
        "reason": [x.reason for x in findings],
    }
    if len(verification.proofs) > 1:
        columns["method"] = [x.method for x in findings]
    order = [name for name in (*first_columns, "gap", "reason") if name in columns]
    table = Table.from_dict({name: columns[name] for name in order})
    return table._replace(shown=100, tones=list(map(_tone, findings)))


def gap_charts(verification: Verification) -> list[Chart]:
    """Chart the gaps of the findings that hold, if there are at least two."""
    from rrapdsl.report.drawing.charts import dot_chart

    gaps = [
        (by_method(finding.label, finding.method), finding.gap)
        for finding in verification.results
        if finding.holds and finding.gap is not None
    ]
    if len(gaps) < 2:
        return []
    gaps.sort(key=lambda pair: pair[1])
    rows = f"best {_MOST_DOTS} rows" if len(gaps) > _MOST_DOTS else "rows"
    caption = f"The gap of the {rows} that hold, on a log scale. Further left is better."
    return [Chart(dot_chart(gaps[:_MOST_DOTS]), caption)]


def _bound_cell(verification: Verification, method: str) -> str | None:
    """Write the bound that one method's proof gives, or return None if it has none."""
    problem, proof = verification.proofs[method]
    if not math.isfinite(proof.bound):
        return None
    text = bound_text_for_design(problem.goal, proof.bound, proof.best.loss if proof.best else None)
    return printed(problem.goal.objective(proof.bound), text)


def _proof_paragraph(verification: Verification, method: str, best: BestDesign | None) -> Paragraph:
    """Say what one method's proof shows: its bound, and the best design's objective."""
    problem, proof = verification.proofs[method]
    lines = estimate_sentences(method)
    if proof.infeasible:
        return paragraph(*lines, "The model has no feasible design.")
    if bound := _bound_cell(verification, method):
        lines.append(f"No feasible design has {beyond_bound_phrase(problem, bound)}.")
    if proof.stopped != "finished":
        lines.append(f"The proof did not finish ({proof.stopped}).")
    if proof.best and best:
        lead = "The optimum is" if best.gap <= DEFAULT_GAP else "The best design known gives"
        value = objective_text(problem.goal, proof.best.loss)
        lines.append(f"{lead} {value}, with a gap of {gap_text(best.gap)}.")
    return Paragraph(lines)


def _comparison_lead(best: BestDesign) -> Paragraph:
    """Introduce the prover's design, as the optimum's only if its proof is closed."""
    which = "the optimum's design" if best.gap <= DEFAULT_GAP else "the best design known"
    return paragraph(f"For comparison, {which}:")


def _proof_section(
    verification: Verification, explanation: VerificationExplanation, method: str
) -> Section:
    """Give what one method's proof shows, with its design unless the checked one is as good."""
    problem, proof = verification.proofs[method]
    best = explanation.best.get(method)
    items = nonempty(_proof_paragraph(verification, method, best))
    already_drawn = explanation.breakdown is not None
    drawn_is_optimal = already_drawn and verification.results[0].verdict == "optimal"
    if proof.best and best and not drawn_is_optimal:
        items.append(_comparison_lead(best))
        items += system_items(problem.model, best.design)
        items += target_items(problem.model, proof.best, best.constraints, best.targets)
    elif not already_drawn:
        items += system_items(problem.model, None)
    return Section("What is proven", items)
