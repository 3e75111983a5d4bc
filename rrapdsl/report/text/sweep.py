"""A sweep for the terminal."""

from rrapdsl.report.tables.sweep import sweep_table, sweep_verdict
from rrapdsl.report.terminal import Page
from rrapdsl.tasks.results.sweep import Sweep


def sweep_text(sweep: Sweep) -> Page:
    page, table = Page(), sweep_table(sweep)
    proven = sweep.stopped == "finished" and all(x.status == "optimal" for x in sweep.cases)
    page.verdict(sweep_verdict(sweep), "good" if proven else "doubtful", sweep.title)
    if table.rows:
        page.table(table.header, table.rows, table.align)
    return page
