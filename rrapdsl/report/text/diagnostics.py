"""Errors and warnings: the place, the line with a caret, the cause, then the remedy."""

import sys
from collections.abc import Iterable
from typing import Any, Literal

from rich.cells import cell_len

from rrapdsl.report.terminal import Page, show
from rrapdsl.support.diagnostics import Diagnostic, Location
from rrapdsl.support.wording import printable
from rrapdsl.tasks.results.base import FORMAT, diagnostic_dict

Severity = Literal["error", "warning", "internal error"]

_WINDOW = 100
_MOST = 20


def diagnostics_page(diagnostics: Iterable[Diagnostic], severity: Severity) -> Page:
    page, found = Page(), list(diagnostics)
    for each in found[:_MOST]:
        at = each.location
        excerpt = [str(at), *_excerpt(at)] if at and at.line else []
        place = f"{at}: " if at and at.file and not at.line else ""
        page.paragraph(*excerpt, f"{place}{severity}: {each.message}")
        page.lines[-1] = page.lines[-1][0], "doubtful" if severity == "warning" else "bad"
        if each.hint:
            page.lines.append((printable(f"hint: {each.hint}"), "plain"))
    if len(found) > _MOST:
        page.paragraph(f"and {len(found) - _MOST:,} more")
    return page


def report(diagnostics: Iterable[Diagnostic], severity: Severity) -> None:
    """Show these on standard error."""
    page = diagnostics_page(diagnostics, severity)
    if page.lines and sys.stderr:
        page.lines += [("", "plain")] * (severity == "warning")
        show(page, sys.stderr)


def errors_document(errors: Iterable[Diagnostic]) -> dict[str, Any]:
    return {"format": FORMAT, "errors": [diagnostic_dict(error) for error in errors]}


def _excerpt(at: Location) -> list[str]:
    """The line, or the part of a long one that is around the column."""
    if not at.source.strip():
        return []
    column = (at.column or 1) - 1
    start = 0 if column < _WINDOW - 20 else column - _WINDOW // 2
    before = printable(("..." if start else "") + at.source[start:column].ljust(column - start))
    after = printable(at.source[column : start + _WINDOW]) + "..." * (
        len(at.source) > start + _WINDOW
    )
    caret = [f"    {' ' * cell_len(before)}^"] if at.column else []
    return [f"    {before}{after}".rstrip(), *caret]
