"""Certificates and their audits, for people."""

from typing import TYPE_CHECKING

from rrapdsl.report.terminal import Page
from rrapdsl.tasks.formatting import gap_text
from rrapdsl.tasks.results.proof import Certification

if TYPE_CHECKING:
    from rrapdsl.tasks.results.proof import Audit


def add_certification(page: Page, made: Certification | None) -> None:
    if made is not None:
        page.verdict(certification_sentence(made), "plain" if made.file else "bad")


def certification_sentence(made: Certification) -> str:
    if made.file is None:
        return f"No certificate was written: {made.reason}."
    gap = "" if made.gap is None else f" (a gap of {gap_text(made.gap)})"
    return f"The certificate {made.file} proves that {made.claim}{gap}."


def audit_page(audit: "Audit") -> Page:
    page = Page()
    if audit.proven:
        page.verdict(f"Proven: {audit.claim}.", "good")
    else:
        page.verdict(f"Not proven: {audit.reason}.", "bad", f"The claim was that {audit.claim}.")
    page.facts(audit_facts(audit))
    return page


def audit_facts(audit: "Audit") -> list[list[str]]:
    rows = [["model", f"{audit.title} ({audit.model})"]]
    if audit.overrides:
        rows.append(["with", ", ".join(f"{name} = {x}" for name, x in audit.overrides.items())])
    size = f"{audit.steps:,} steps, {audit.leaves:,} of them leaves"
    return [*rows, ["certificate", f"{audit.file} ({size})"]]
