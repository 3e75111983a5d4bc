"""Everything that the command line shows or writes, for any result.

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

from rrapdsl.report.document import json_text
from rrapdsl.report.terminal import Page, prepare_streams, show, write
from rrapdsl.report.text.diagnostics import errors_document
from rrapdsl.report.text.diagnostics import report as show_diagnostics
from rrapdsl.report.text.progress import live_progress
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.tasks.results.base import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rrapdsl.model.model import Model
    from rrapdsl.report.html.page import Report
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
    "prepare_streams",
    "run_study",
    "save_drawing",
    "show_diagnostics",
    "show_json",
    "show_json_errors",
    "show_lines",
    "show_text",
    "sweep_warnings",
]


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
            show(self._page())

    def json(self) -> str:
        """Return the text that `--json` prints and `--output` saves."""
        fields = self._result.to_dict()
        if self._bound_first:
            fields = {x: fields[x] for x in ("format", "bound", "unreliability_bound")} | fields
        return json_text(fields)

    def html(self) -> str:
        """Return the page that `--html` writes."""
        from rrapdsl.report.html.page import render

        return render(self._report)

    def workbook(self) -> bytes:
        """Return the file that `--xlsx` writes."""
        from rrapdsl.report.html.sheets import sheets
        from rrapdsl.report.tables.workbook import workbook

        return workbook(sheets(self._report))

    def csv(self, bom: bool = False) -> str:
        """Return a Pareto front or a sweep as CSV, with a byte order mark for Excel if `bom`."""
        from rrapdsl.report.tables.formats import BYTE_ORDER_MARK
        from rrapdsl.report.tables.pareto import front_csv
        from rrapdsl.report.tables.sweep import sweep_csv

        result: Any = self._result
        text = sweep_csv(result) if type(result).__name__ == "Sweep" else front_csv(result)
        return BYTE_ORDER_MARK + text if bom else text

    @cached_property
    def _report(self) -> "Report":
        from rrapdsl.report.outputs import report_of

        return report_of(self._result, self._bound_first)

    def _page(self) -> Page:
        result: Any = self._result
        sections: Any = self._sections
        match type(result).__name__:
            case "Solution":
                from rrapdsl.report.text.solution import solution_page

                return solution_page(result, self._bound_first)
            case "Verification":
                from rrapdsl.report.text.verification import verification_page

                return verification_page(result)
            case "Analysis":
                from rrapdsl.report.text.analysis import analysis_page

                return analysis_page(result, result.problem.model, sections, self._latex)
            case "ParetoResult":
                from rrapdsl.report.text.pareto import pareto_text

                return pareto_text(result, result.base)
            case "Sweep":
                from rrapdsl.report.text.sweep import sweep_text

                return sweep_text(result)
            case "StudyResult":
                from rrapdsl.report.text.study import study_text

                return study_text(result)
            case "Audit":
                from rrapdsl.report.text.certificate import audit_page

                return audit_page(result)
        from rrapdsl.report.text.outline import library_page, outline_page

        return outline_page(result, self._model) if self._model else library_page(result)


def show_text(text: str) -> None:
    """Print text on standard output exactly as it is, such as a model's source or help."""
    write(text, sys.stdout)


def show_lines(*lines: str) -> None:
    """Print a message on standard output, with any control characters in it made visible."""
    page = Page()
    page.paragraph(*lines)
    show(page)


def show_json(fields: Mapping[str, Any]) -> None:
    """Print plain data as JSON on standard output."""
    show_text(json_text(fields))


def show_json_errors(errors: Iterable[Diagnostic]) -> None:
    """Print the JSON that stands in for a result when a command fails under `--json`."""
    show_json(errors_document(errors))


def sweep_warnings(sweep: "Sweep") -> list[str]:
    """List the warnings of all the cases of a sweep, each once."""
    from rrapdsl.report.tables import sweep as tables

    return tables.sweep_warnings(sweep)


def check_drawing_path(path: Path) -> None:
    """Raise `ModelError` unless the path ends in .svg, .png or .pdf."""
    from rrapdsl.report.drawing.files import form_of

    form_of(path)


def save_drawing(model: "Model", design: "DesignDict | None", path: Path) -> list[str]:
    """Write the system's diagram to a file, and return any warnings about missing fonts."""
    from rrapdsl.report.drawing.files import form_of, picture
    from rrapdsl.report.drawing.system import draw_system
    from rrapdsl.support.output_files import write_atomically

    notes: list[str] = []
    write_atomically(path, picture(draw_system(model, design), model.title, form_of(path), notes))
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
    from rrapdsl.report.study_folder import conduct_study

    return conduct_study(plan, folder, options, stop, progress, bom)


def to_frame(result: Result) -> Any:
    from rrapdsl.report import outputs

    return outputs.frame(result)


def to_html(result: Result, path: str | os.PathLike[str] | None = None) -> str:
    from rrapdsl.report import outputs

    return outputs.html(result, path)


def plot(result: Result) -> "Figure":
    from rrapdsl.report import outputs

    return outputs.figure(result)


def notebook_html(result: Result) -> str:
    from rrapdsl.report.notebook import data_html

    return data_html({name: x for name, x in result.to_dict().items() if name != "format"})
