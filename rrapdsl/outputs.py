"""Everything that is shown or written for any result, on the command line or from Python.

This module joins the tasks to the reports: it has a result explained if a page needs that, turns
it into a document, and hands that to a writer. Each function imports only what it uses, so that a
quick command stays quick.
"""

import os
import sys
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rrapdsl.report.nodes import Document, paragraph, short_document
from rrapdsl.report.writers.terminal import (
    live_progress,
    prepare_streams,
    show,
    show_diagnostics,
    write,
)
from rrapdsl.support.diagnostics import Diagnostic, refusal
from rrapdsl.tasks.results.base import FORMAT, Result, diagnostic_dict, json_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rrapdsl.model.model import Model
    from rrapdsl.problem.problem import Evaluation, Problem
    from rrapdsl.report.nodes import Plot
    from rrapdsl.support.stopping import Stop
    from rrapdsl.tasks.progress import ProgressCallback
    from rrapdsl.tasks.results.design import DesignDict
    from rrapdsl.tasks.results.study import StudyResult
    from rrapdsl.tasks.results.sweep import Sweep
    from rrapdsl.tasks.study.plan import StudyPlan
    from rrapdsl.tasks.study.run import ExecutionOptions

__all__ = [
    "Outputs",
    "check_drawing_path",
    "live_progress",
    "notebook_html",
    "plot",
    "prepare_streams",
    "run_study",
    "save_drawing",
    "show_diagnostics",
    "show_json",
    "show_json_errors",
    "show_lines",
    "show_text",
    "sweep_warnings",
    "to_frame",
    "to_html",
]

_MOST_BARS = 25


class Outputs:
    """One result in every form: terminal text, JSON, a page, a workbook and CSV.

    `model` is needed for the result of `check` only. `bound_first` leads a solution with its bound,
    as the command `bound` does. `sections` names the parts of an analysis to print in full, of
    `paths`, `cuts` and `polynomial`, and `latex` prints its polynomials in LaTeX.
    """

    def __init__(
        self,
        result: Result,
        *,
        model: "Model | None" = None,
        bound_first: bool = False,
        sections: Collection[str] = (),
        latex: bool = False,
    ) -> None:
        self._result = result
        self._model = model
        self._bound_first = bound_first
        self._sections = sections
        self._latex = latex

    def show(self, as_json: bool = False) -> None:
        """Print the result on standard output, for people or as JSON."""
        if as_json:
            show_text(self.json())
        else:
            show(self.document(full=False))

    def json(self) -> str:
        """Return the text that `--json` prints and `--output` saves."""
        fields = self._result.to_dict()
        if self._bound_first:
            fields = {x: fields[x] for x in ("format", "bound", "unreliability_bound")} | fields
        return json_text(fields)

    def html(self) -> str:
        """Return the page that `--html` writes."""
        from rrapdsl.report.writers.html import html_page

        return html_page(self._full_document)

    def workbook(self) -> bytes:
        """Return the file that `--xlsx` writes."""
        from rrapdsl.report.writers.workbook import workbook

        return workbook(self._full_document)

    def csv(self, bom: bool = False) -> str:
        """Return a Pareto front or a sweep as CSV, with a byte order mark for Excel if `bom`."""
        from rrapdsl.report.records import BYTE_ORDER_MARK, result_csv

        return (BYTE_ORDER_MARK if bom else "") + result_csv(self._result)

    @cached_property
    def _full_document(self) -> Document:
        """The document that the page and the workbook share, since explaining takes time."""
        return self.document(full=True)

    def document(self, full: bool) -> Document:
        """Have the result explained, and turn it into its short or its `full` document."""
        result: Any = self._result
        # Matching on the classes themselves would import every kind of result, and numpy.
        match type(result).__name__:
            case "Solution":
                from rrapdsl.report.documents.solution import solution_document
                from rrapdsl.tasks.breakdown.explain import explain_solution

                explained = explain_solution(result, full)
                return solution_document(result, explained, full, self._bound_first)
            case "Verification":
                from rrapdsl.report.documents.verification import verification_document
                from rrapdsl.tasks.breakdown.explain import explain_verification

                return verification_document(result, explain_verification(result, full), full)
            case "Analysis":
                from rrapdsl.report.documents.analysis import analysis_document
                from rrapdsl.tasks.breakdown.explain import explain_analysis

                breakdown = explain_analysis(result, full)
                return analysis_document(result, breakdown, full, self._sections, self._latex)
            case "ParetoResult":
                from rrapdsl.report.documents.pareto import pareto_document
                from rrapdsl.tasks.loading import model_warnings

                warnings = list(map(str, model_warnings(result.base))) if full else []
                return pareto_document(result, warnings, full)
            case "Sweep":
                from rrapdsl.report.documents.sweep import sweep_document

                return sweep_document(result, full)
            case "StudyResult":
                from rrapdsl.report.documents.study import study_document

                return study_document(result, full)
            case "Audit":
                from rrapdsl.report.documents.checks import audit_document

                return audit_document(result)
            case "Outline" if self._model and not full:
                from rrapdsl.report.documents.checks import outline_document

                return outline_document(result, self._model)
            case "Library" if not full:
                from rrapdsl.report.documents.checks import library_document

                return library_document(result)
        raise TypeError(f"{type(result).__name__} has no report")


def show_text(text: str) -> None:
    """Print text on standard output exactly as it is, such as a model's source or help."""
    write(text, sys.stdout)


def show_lines(*lines: str) -> None:
    """Print a message on standard output, with any control characters in it made visible."""
    show(short_document(paragraph(*lines)))


def show_json(fields: Mapping[str, Any]) -> None:
    """Print plain data as JSON on standard output."""
    show_text(json_text(fields))


def show_json_errors(errors: Iterable[Diagnostic]) -> None:
    """Print the JSON that stands in for a result when a command fails under `--json`."""
    show_json({"format": FORMAT, "errors": [diagnostic_dict(error) for error in errors]})


def sweep_warnings(sweep: "Sweep") -> list[str]:
    """List the warnings of all the cases of a sweep, each once."""
    from rrapdsl.report.documents import sweep as document

    return document.sweep_warnings(sweep)


def check_drawing_path(path: Path) -> None:
    """Raise `ModelError` unless the path ends in .svg, .png or .pdf."""
    from rrapdsl.report.drawing.files import picture_format

    picture_format(path)


def save_drawing(model: "Model", design: "DesignDict | None", path: Path) -> list[str]:
    """Write the system's diagram to a file, and return any warnings about missing fonts."""
    from rrapdsl.report.drawing.files import picture_file, picture_format
    from rrapdsl.report.drawing.system import draw_system
    from rrapdsl.support.output_files import write_atomically

    notes: list[str] = []
    write_atomically(
        path, picture_file(draw_system(model, design), model.title, picture_format(path), notes)
    )
    return notes


def run_study(
    plan: "StudyPlan",
    folder: Path,
    options: "ExecutionOptions",
    stop: "Stop",
    progress: "ProgressCallback",
    bom: bool = False,
) -> "StudyResult":
    """Run a study, or continue it, and write its tables and its report into its folder."""
    from rrapdsl.report.study_folder import StudyFolder
    from rrapdsl.tasks.study.run import conduct_study

    return conduct_study(plan, folder, options, stop, progress, StudyFolder(folder, bom))


def to_frame(result: Result) -> Any:
    """Build a result's main table as a pandas DataFrame, for `Result.to_frame`."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install pandas. to_dict does not.") from None
    from rrapdsl.report.records import main_records
    from rrapdsl.tasks.breakdown.totals import bill_of_materials
    from rrapdsl.tasks.results.solution import Solution

    bill = None
    if isinstance(result, Solution) and result.details.best:
        bill = bill_of_materials(result.details.problem, result.details.best)
    records, columns = main_records(result, bill)
    table = pandas.DataFrame(records) if records else pandas.DataFrame(columns=columns)
    if isinstance(result, Solution):
        table.attrs["blocks"] = result.blocks
    return table


def to_html(result: Result, path: str | os.PathLike[str] | None = None) -> str:
    """Render a result's page and save it at any `path`, for `Result.to_html`."""
    from rrapdsl.support.output_files import check_writable, write_atomically
    from rrapdsl.tasks.loading import model_files

    if path is not None:
        check_writable(Path(path), [file for x in _models_of(result) for file in model_files(x)])
    page = Outputs(result).html()
    if path is not None:
        write_atomically(Path(path), page)
    return page


def notebook_html(result: Result) -> str:
    """Render a result's fields as the nested tables that a notebook shows."""
    from rrapdsl.report.writers.html import data_html

    return data_html({name: x for name, x in result.to_dict().items() if name != "format"})


def plot(result: Result) -> "Figure":
    """Draw a result's main chart, or else its system's diagram, for `Result.plot`."""
    if chart := _main_plot(result):
        return chart.figure()
    if not (models := _models_of(result)):
        raise refusal("this result has nothing to plot", "to_frame and to_html show what it holds")
    from rrapdsl.report.drawing.painted import as_figure
    from rrapdsl.report.drawing.system import draw_system, with_title_and_key

    return as_figure(with_title_and_key(draw_system(models[0]), models[0].title))[0]


def _main_plot(result: Any) -> "Plot | None":
    """Choose the one chart that says most about a result, if it has any."""
    from rrapdsl.report.documents import pareto, sweep, verification
    from rrapdsl.report.sections import convergence, study_charts

    charts = []
    match type(result).__name__:
        case "Solution" if result.details.searches:
            charts = convergence.convergence_charts(result)
        case "Solution" if result.details.best:
            return _failure_plot(result.details.problem, result.details.best)
        case "Verification" if len(result.results) == 1 and (only := result.results[0]).evaluation:
            return _failure_plot(result.proofs[only.method][0], only.evaluation)
        case "Verification":
            charts = verification.gap_charts(result)
        case "Analysis" if result.evaluation:
            return _failure_plot(result.problem, result.evaluation)
        case "ParetoResult" if result.points:
            charts = pareto.front_charts(result)
        case "Sweep":
            charts = sweep.sweep_charts(result)
        case "StudyResult":
            charts = next(filter(None, map(study_charts.experiment_charts, result.experiments)), [])
    return charts[0].plot if charts else None


def _failure_plot(problem: "Problem", design: "Evaluation") -> "Plot | None":
    """Chart each subsystem's share of a design's failures, if any has one."""
    from rrapdsl.report.drawing.charts import share_chart
    from rrapdsl.tasks.breakdown.design import with_exact_method
    from rrapdsl.tasks.breakdown.failures import failure_shares

    subsystems = failure_shares(*with_exact_method(problem, design)).subsystems
    shares = [(part.name, part.share) for part in subsystems if part.share is not None]
    return share_chart(shares[:_MOST_BARS]) if shares else None


def _models_of(result: Any) -> list["Model"]:
    """List the models that a result was worked out from."""
    match type(result).__name__:
        case "Solution":
            return [result.details.problem.model]
        case "Verification":
            return [problem.model for problem, _ in result.proofs.values()]
        case "Analysis":
            return [result.problem.model]
        case "ParetoResult" | "Sweep":
            return [result.base] if result.base else []
        case "StudyResult":
            return list(result.models.values())
    return []
