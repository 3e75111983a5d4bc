"""A front for the terminal."""

from rrapdsl.model.model import Model
from rrapdsl.report.tables.pareto import (
    front_table,
    links_table,
    nines_table,
    pareto_verdict,
    traded_text,
)
from rrapdsl.report.terminal import Page, Tone
from rrapdsl.tasks.results.pareto import ParetoResult

_BEST = {"reliability": "most reliable", "availability": "most available", "pfd": "safest"}


def pareto_text(result: ParetoResult, model: Model) -> Page:
    page = Page()
    tone: Tone = "good" if result.stopped == "finished" else "doubtful"
    verdict = pareto_verdict(result)
    page.verdict(verdict, tone if result.points else "bad", result.title, *result.warnings)
    if result.infeasible:
        page.paragraph("`rrapdsl solve` says which constraints conflict.")
    if not result.points:
        return page
    nines, front = nines_table(result), front_table(result, model)
    if nines.rows:
        page.table(nines.header, nines.rows, nines.align)
    page.paragraph(*ceiling(result))
    page.table(front.header, front.rows, front.align)
    if (links := links_table(model)).rows:
        page.table(links.header, links.rows)
    page.paragraph("--csv and --json give each design in full.")
    return page


def ceiling(result: ParetoResult) -> list[str]:
    """Why the nines end where they do, if it is proven that the next is out of reach."""
    top = result.points[-1]
    reached = result.nines[-1].nines if result.nines else 0
    if result.stopped != "finished" or top.gap is None:
        return []
    if top.estimate * (1 - top.gap) <= 10.0 ** -(reached + 1):
        return []
    best = traded_text(result, top.estimate, top.reliability if top.estimate > 0.5 else None)
    most = _BEST[result.base.word]
    return [f"The next nine is out of reach: the {most} feasible design has {best}."]
