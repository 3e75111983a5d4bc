"""Any result as a page, a workbook, a DataFrame or a chart. Each imports only what it needs."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrapdsl.model.model import Model
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.output_files import check_writable, write_atomically
from rrapdsl.tasks.loading import model_files
from rrapdsl.tasks.results.analysis import Analysis
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.pareto import ParetoResult
from rrapdsl.tasks.results.proof import Audit
from rrapdsl.tasks.results.solution import Solution
from rrapdsl.tasks.results.study import StudyResult
from rrapdsl.tasks.results.sweep import Sweep
from rrapdsl.tasks.results.verification import Verification

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rrapdsl.report.html.page import Report


def report_of(result: Result, bound_first: bool = False) -> "Report":
    from rrapdsl.report.html import analysis, audit, pareto, solve, study, sweep, verify

    match result:
        case Solution():
            return solve.solve_report(result, bound_first)
        case Verification():
            return verify.verify_report(result)
        case Analysis():
            return analysis.analysis_report(result)
        case ParetoResult():
            return pareto.pareto_report(result)
        case Sweep():
            return sweep.sweep_report(result)
        case StudyResult():
            return study.study_report(result)
        case Audit():
            return audit.audit_report(result)
    raise TypeError(f"{type(result).__name__} has no report")


def html(result: Result, path: str | os.PathLike[str] | None) -> str:
    from rrapdsl.report.html.page import render

    if path is not None:
        check_writable(Path(path), [file for x in _models(result) for file in model_files(x)])
    page = render(report_of(result))
    if path is not None:
        write_atomically(Path(path), page)
    return page


def frame(result: Result) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas. to_dict does not.") from None
    from rrapdsl.report.tables.records import main_records

    records, columns = main_records(result)
    table = pandas.DataFrame(records) if records else pandas.DataFrame(columns=columns)
    if isinstance(result, Solution):
        table.attrs["blocks"] = result.blocks
    return table


def figure(result: Result) -> "Figure":
    """With nothing to chart, as when no design is feasible, it is the system's diagram."""
    from rrapdsl.report.html.main_plot import main_plot

    if plot := main_plot(result):
        return plot.figure()
    if not (models := _models(result)):
        raise refusal("this result has nothing to plot", "to_frame and to_html show what it holds")
    from rrapdsl.report.drawing.painted import as_figure
    from rrapdsl.report.drawing.system import draw_system, titled

    return as_figure(titled(draw_system(models[0]), models[0].title))[0]


def _models(result: Result) -> list[Model]:
    match result:
        case Solution():
            return [result.details.problem.model]
        case Verification():
            return [problem.model for problem, _ in result.proofs.values()]
        case Analysis():
            return [result.problem.model]
        case ParetoResult() | Sweep():
            return [result.base] if result.base else []
        case StudyResult():
            return list(result.models.values())
    return []
