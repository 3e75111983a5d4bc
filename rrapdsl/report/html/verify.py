"""The page of `verify`."""

from dataclasses import replace

from rrapdsl.model.model import Model
from rrapdsl.report.drawing.charts import dot_chart
from rrapdsl.report.html import shared
from rrapdsl.report.html.design import DesignParts
from rrapdsl.report.html.inputs import first_warnings, inputs_section
from rrapdsl.report.html.page import (
    Chart,
    Charts,
    Item,
    Listing,
    Note,
    Report,
    Section,
    Tile,
    notes,
)
from rrapdsl.report.html.targets import target_items
from rrapdsl.report.tables.formats import ReportTable, gap_cell, printed
from rrapdsl.report.text import verification as words
from rrapdsl.report.text.certificate import certification_sentence
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.formatting import bound_text_for_design
from rrapdsl.tasks.results.verification import Finding, Verification

_MOST_DOTS = 30


def verify_report(verification: Verification) -> Report:
    model = next(iter(verification.proofs.values()))[0].model
    only = verification.results[0] if len(verification.results) == 1 else None
    summary: list[Section] = []
    if only is None:
        charts = gap_charts(verification)
        sections = [Section("Each row", _findings(verification))]
        sections.append(Section("Distance from the bound", [Charts(charts)] * bool(charts)))
    else:
        summary, sections = _checked(verification, only)
    warnings = verification.warnings
    sections += [
        *_proofs(verification, model),
        inputs_section(model, warnings, verification.method),
    ]
    opening = shared.verdict_of(words.verification_page(verification))
    if made := verification.certificate:
        opening = replace(opening, remarks=[*opening.remarks, certification_sentence(made)])
    tiles = _tiles(verification, only)
    return Report(
        "verify", model.title, opening, tiles, first_warnings(warnings), sections, summary
    )


def _tiles(verification: Verification, only: Finding | None) -> list[Tile]:
    tiles = [Tile(*row) for row in words.facts(verification, only)[1:]] if only else []
    for method, (problem, proof) in verification.proofs.items():
        if abs(proof.bound) < float("inf"):
            text = bound_text_for_design(
                problem.goal, proof.bound, proof.best.loss if proof.best else None
            )
            bound = printed(problem.goal.objective(proof.bound), text)
            tiles.append(Tile(_by("proven bound", method), bound))
    return tiles


def _by(name: str, method: str) -> str:
    return name if method == "decomposition" else f"{name} by {method}"


def _checked(verification: Verification, finding: Finding) -> tuple[list[Section], list[Section]]:
    """What goes on the first screen, and the rest."""
    problem, _ = verification.proofs[finding.method]
    if finding.design is None or finding.evaluation is None:
        faults = [Note(violation.message, "bad") for violation in finding.violations]
        return [], [Section("What it breaks", faults if len(faults) > 1 else [])]
    parts, bars = (
        DesignParts(problem, finding.evaluation),
        target_items(problem, finding.evaluation),
    )
    if finding.within_rounding and finding.verdict != "infeasible":
        bars += notes("These figures are as typed. Rounding explains what is over its limit.")
    summary = [Section("What was checked", parts.order()), Section("Against each target", bars)]
    sections = [*parts.system_sections("The design that was checked"), parts.failure_section()]
    return summary, [*sections, parts.step_section(), *parts.measure_sections()]


def _findings(verification: Verification) -> list[Item]:
    methods = len(verification.proofs) > 1
    rows = [
        [
            each.label,
            words.verdict_text(each),
            *[each.method] * methods,
            each.claim or "",
            "" if each.gap is None else gap_cell(each.gap),
            each.reason,
        ]
        for each in verification.results
    ]
    table = ReportTable(
        "", ["label", "verdict", *["method"] * methods, "claim", "gap", "reason"], rows, ""
    )
    return [Listing(table, 100, [words.tone_of(each) for each in verification.results])]


def gap_charts(verification: Verification) -> list[Chart]:
    sound = [each for each in verification.results if each.holds and each.gap is not None]
    labelled = ((_by(each.label, each.method), each.gap or 0.0) for each in sound)
    gaps = sorted(labelled, key=lambda pair: pair[1])
    if len(gaps) < 2:
        return []
    which = f"best {_MOST_DOTS} " * (len(gaps) > _MOST_DOTS)
    caption = f"The gap of the {which}rows that hold, on a log scale. Further left is better."
    return [Chart(dot_chart(gaps[:_MOST_DOTS]), caption)]


def _proofs(verification: Verification, model: Model) -> list[Section]:
    """The prover's design is left out where the one that was checked is as good."""
    first, *others = verification.results
    drawn = not others and first.design is not None and first.evaluation is not None
    sections = []
    for problem, proof in verification.proofs.values():
        items = notes(" ".join(words.proof_lines(problem, proof)))
        if proof.best is not None and not (drawn and first.verdict == "optimal"):
            design = design_dict(problem, proof.best.design)
            items += notes(words.best_label(problem, proof))
            items += shared.system_items(model, design)
            items += target_items(problem, proof.best)
        elif not drawn:
            items += shared.system_items(model, None)
        sections.append(Section("What is proven", items))
    return sections
