"""Everything that is shown or written for any result, on the command line or from Python.

This module joins the tasks to the reports: it has a result explained if a page needs that, turns
it into a document, and hands that to a writer. What differs between the kinds of result is in the
table `_KINDS`, at the end. Each function imports only what it uses, so a quick command stays quick.
"""

import os
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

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
    from rrapdsl.report.nodes import Chart, Plot
    from rrapdsl.support.stopping import Stop
    from rrapdsl.tasks.progress import ProgressCallback
    from rrapdsl.tasks.results.analysis import Analysis
    from rrapdsl.tasks.results.design import DesignDict
    from rrapdsl.tasks.results.outline import Library, Outline
    from rrapdsl.tasks.results.pareto import ParetoResult
    from rrapdsl.tasks.results.proof import Audit
    from rrapdsl.tasks.results.solution import Solution
    from rrapdsl.tasks.results.study import StudyResult
    from rrapdsl.tasks.results.sweep import Sweep
    from rrapdsl.tasks.results.verification import Verification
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


class _View(NamedTuple):
    """Which document of a result is wanted. The fields after `full` are those of `Outputs`."""

    full: bool
    model: "Model | None"
    bound_first: bool
    sections: Collection[str]
    latex: bool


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
        self._view = _View(False, model, bound_first, sections, latex)

    def show(self, as_json: bool = False) -> None:
        """Print the result on standard output, for people or as JSON."""
        if as_json:
            show_text(self.json())
        else:
            show(self.document(full=False))

    def json(self) -> str:
        """Return the text that `--json` prints and `--output` saves."""
        fields = self._result.to_dict()
        if self._view.bound_first:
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
        from rrapdsl.report.writers.csv import BYTE_ORDER_MARK, csv_text
        from rrapdsl.tasks.records import csv_rows

        return (BYTE_ORDER_MARK if bom else "") + csv_text(csv_rows(self._result))

    @cached_property
    def _full_document(self) -> Document:
        """The full report, built once for both the HTML page and the Excel workbook."""
        return self.document(full=True)

    def document(self, full: bool) -> Document:
        """Build the result's report: the short one for a terminal, or the `full` one for a page.

        `_KINDS` picks the function by the result's class: `_solution_document` for a Solution.
        """
        return _kind_of(self._result).document(self._result, self._view._replace(full=full))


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
    from rrapdsl.tasks.records import main_records
    from rrapdsl.tasks.results.solution import Solution

    records, columns = main_records(result)
    table = pandas.DataFrame(records) if records else pandas.DataFrame(columns=columns)
    if isinstance(result, Solution):
        table.attrs["blocks"] = result.blocks
    return table


def to_html(result: Result, path: str | os.PathLike[str] | None = None) -> str:
    """Render a result's page and save it at any `path`, for `Result.to_html`."""
    from rrapdsl.support.output_files import check_writable, write_atomically
    from rrapdsl.tasks.loading import model_files

    if path is not None:
        models = _kind_of(result).models(result)
        check_writable(Path(path), [file for model in models for file in model_files(model)])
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
    kind = _kind_of(result)
    if chart := kind.plot(result):
        return chart.figure()
    if not (models := kind.models(result)):
        raise refusal("this result has nothing to plot", "to_frame and to_html show what it holds")
    from rrapdsl.report.drawing.painted import as_figure
    from rrapdsl.report.drawing.system import draw_system, with_title_and_key

    return as_figure(with_title_and_key(draw_system(models[0]), models[0].title))[0]


def _solution_document(solution: "Solution", view: _View) -> Document:
    from rrapdsl.report.documents.solution import solution_document
    from rrapdsl.tasks.breakdown.explain import explain_solution

    explanation = explain_solution(solution, view.full)
    return solution_document(solution, explanation, view.full, view.bound_first)


def _solution_plot(solution: "Solution") -> "Plot | None":
    from rrapdsl.report.sections.convergence import convergence_charts

    details = solution.details
    if details.searches:
        return _first_plot(convergence_charts(solution))
    return _failure_plot(details.problem, details.best) if details.best else None


def _verification_document(verification: "Verification", view: _View) -> Document:
    from rrapdsl.report.documents.verification import verification_document
    from rrapdsl.tasks.breakdown.explain import explain_verification

    explanation = explain_verification(verification, view.full)
    return verification_document(verification, explanation, view.full)


def _verification_plot(verification: "Verification") -> "Plot | None":
    from rrapdsl.report.documents.verification import gap_charts

    if len(verification.results) == 1 and (only := verification.results[0]).evaluation:
        return _failure_plot(verification.proofs[only.method][0], only.evaluation)
    return _first_plot(gap_charts(verification))


def _analysis_document(analysis: "Analysis", view: _View) -> Document:
    from rrapdsl.report.documents.analysis import analysis_document
    from rrapdsl.tasks.breakdown.explain import explain_analysis

    breakdown = explain_analysis(analysis, view.full)
    return analysis_document(analysis, breakdown, view.full, view.sections, view.latex)


def _analysis_plot(analysis: "Analysis") -> "Plot | None":
    return _failure_plot(analysis.problem, analysis.evaluation) if analysis.evaluation else None


def _pareto_document(front: "ParetoResult", view: _View) -> Document:
    from rrapdsl.report.documents.pareto import pareto_document
    from rrapdsl.tasks.loading import model_warnings

    warnings = list(map(str, model_warnings(front.base))) if view.full else []
    return pareto_document(front, warnings, view.full)


def _pareto_plot(front: "ParetoResult") -> "Plot | None":
    from rrapdsl.report.documents.pareto import front_charts

    return _first_plot(front_charts(front)) if front.points else None


def _sweep_document(sweep: "Sweep", view: _View) -> Document:
    from rrapdsl.report.documents.sweep import sweep_document

    return sweep_document(sweep, view.full)


def _sweep_plot(sweep: "Sweep") -> "Plot | None":
    from rrapdsl.report.documents.sweep import sweep_charts

    return _first_plot(sweep_charts(sweep))


def _study_document(study: "StudyResult", view: _View) -> Document:
    from rrapdsl.report.documents.study import study_document

    return study_document(study, view.full)


def _study_plot(study: "StudyResult") -> "Plot | None":
    from rrapdsl.report.sections.study_charts import experiment_charts

    return _first_plot(chart for each in study.experiments for chart in experiment_charts(each))


def _audit_document(audit: "Audit", view: _View) -> Document:
    from rrapdsl.report.documents.checks import audit_document

    return audit_document(audit)


def _outline_document(outline: "Outline", view: _View) -> Document:
    from rrapdsl.report.documents.checks import outline_document

    if view.full or view.model is None:
        return _no_document(outline, view)
    return outline_document(outline, view.model)


def _library_document(library: "Library", view: _View) -> Document:
    from rrapdsl.report.documents.checks import library_document

    return _no_document(library, view) if view.full else library_document(library)


def _no_document(result: Result, view: _View) -> Document:
    raise TypeError(f"{type(result).__name__} has no report")


def _first_plot(charts: Iterable["Chart"]) -> "Plot | None":
    return next((chart.plot for chart in charts), None)


def _failure_plot(problem: "Problem", design: "Evaluation") -> "Plot | None":
    """Chart each subsystem's share of a design's failures, if any has one."""
    from rrapdsl.report.drawing.charts import share_chart
    from rrapdsl.tasks.breakdown.failures import failure_shares
    from rrapdsl.tasks.designs import with_exact_method

    subsystems = failure_shares(*with_exact_method(problem, design)).subsystems
    shares = [(part.name, part.share) for part in subsystems if part.share is not None]
    return share_chart(shares[:_MOST_BARS]) if shares else None


class _Kind(NamedTuple):
    """How to get a result's document, its main chart, and the models that it came from."""

    document: Callable[[Any, _View], Document]
    plot: Callable[[Any], "Plot | None"] = lambda result: None
    models: Callable[[Any], list["Model"]] = lambda result: []


# By the name of the class, as the classes themselves would import every kind of result, and numpy.
_KINDS = {
    "Solution": _Kind(_solution_document, _solution_plot, lambda x: [x.details.problem.model]),
    "Verification": _Kind(
        _verification_document,
        _verification_plot,
        lambda x: [problem.model for problem, _ in x.proofs.values()],
    ),
    "Analysis": _Kind(_analysis_document, _analysis_plot, lambda x: [x.problem.model]),
    "ParetoResult": _Kind(_pareto_document, _pareto_plot, lambda x: [x.base]),
    "Sweep": _Kind(_sweep_document, _sweep_plot, lambda x: [x.base] if x.base else []),
    "StudyResult": _Kind(_study_document, _study_plot, lambda x: list(x.models.values())),
    "Audit": _Kind(_audit_document),
    "Outline": _Kind(_outline_document),
    "Library": _Kind(_library_document),
}


def _kind_of(result: Result) -> _Kind:
    return _KINDS.get(type(result).__name__, _Kind(_no_document))
