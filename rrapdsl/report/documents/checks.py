"""The small documents of `check`, `models` and `audit`, which start quickly and need no numpy."""

from typing import TYPE_CHECKING

from rrapdsl.model.model import Model
from rrapdsl.report.links import networks
from rrapdsl.report.nodes import Document, Facts, Table, paragraph, section, short_document
from rrapdsl.report.wording import counted, settings_text
from rrapdsl.tasks.results.outline import Library, Outline

if TYPE_CHECKING:
    from rrapdsl.tasks.results.proof import Audit


def outline_document(outline: Outline, model: Model) -> Document:
    """Say that a model is valid, and what it holds."""
    if outline.warnings:
        warnings = counted(len(outline.warnings), "warning")
        verdict = paragraph(f"Valid, with {warnings}: {outline.title}", tone="doubtful")
    else:
        verdict = paragraph(f"Valid: {outline.title}", tone="good")
    twins = f", and {counted(len(outline.twins), 'twin')}" if outline.twins else ""
    rows = [["components", f"{len(outline.components):,}{twins}"]]
    for network in networks(model):
        size = f"{counted(len(network.nodes), 'node')}, {counted(len(network.edges), 'link')}"
        rows.append(["network", size])
    decisions = [f"{count:,} {kind}" for kind, count in outline.decisions.items() if count]
    first, *others = outline.constraints or ("none",)
    rows += [
        ["decisions", ", ".join(decisions) or "none"],
        ["resources", ", ".join(outline.resources) or "none"],
        ["objective", outline.objective or "none, so it can be analyzed but not solved"],
        ["constraints", first],
        *(["", text] for text in others),
    ]
    return short_document(verdict, Facts(rows))


def library_document(library: Library) -> Document:
    """List the built-in models with their optima."""
    rows = []
    for entry in library.models:
        aim = "max R" if entry.objective == "maximize reliability" else "min sum"
        rows.append([entry.name, aim, f"{entry.optimum:#.8g}", entry.title])
    key = paragraph(
        "max R: greatest reliability. min sum: least weighted sum of unreliability and resources.",
        "Print one with `rrapdsl models NAME`, or solve it with `rrapdsl solve NAME`.",
    )
    no_verdict = paragraph()
    return short_document(no_verdict, Table(["name", "aim", "optimum", "system"], rows, "<<>"), key)


def audit_document(audit: "Audit") -> Document:
    """Say whether a certificate proves its claim, and what was audited."""
    if audit.proven:
        verdict = paragraph(f"Proven: {audit.claim}.", tone="good")
    else:
        claim = f"The claim was that {audit.claim}."
        verdict = paragraph(f"Not proven: {audit.reason}.", claim, tone="bad")
    rows = [["model", f"{audit.title} ({audit.model})"]]
    if audit.overrides:
        rows.append(["with", settings_text(audit.overrides)])
    size = f"{audit.steps:,} steps, {audit.leaves:,} of them leaves"
    rows.append(["certificate", f"{audit.file} ({size})"])
    return Document(verdict, [section("What was audited", Facts(rows))], audit.title, "audit")
