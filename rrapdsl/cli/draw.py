"""`rrapdsl draw`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rrapdsl.cli.options import (
    ChooseOption,
    JsonOption,
    ModelArgument,
    NOption,
    ROption,
    SetOption,
    UnitsOption,
    assignments,
)
from rrapdsl.cli.running import Exit, check_outputs, deliver
from rrapdsl.report.terminal import Page
from rrapdsl.report.text.diagnostics import report
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.output_files import write_atomically
from rrapdsl.tasks.results.base import FORMAT


def draw(
    source: ModelArgument,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="An .svg, .png or .pdf file.")
    ],
    n: NOption = None,
    r: ROption = None,
    units: UnitsOption = None,
    choose: ChooseOption = None,
    design: Annotated[
        Path | None, Option(metavar="RESULT.json", help="Show the design of a saved result.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Draw the system's diagram, with or without a design."""
    from rrapdsl.problem.problem import Problem
    from rrapdsl.report.drawing.files import form_of, picture
    from rrapdsl.report.drawing.system import draw_system
    from rrapdsl.tasks.designs import design_dict
    from rrapdsl.tasks.given.design import DesignLists
    from rrapdsl.tasks.given.saved import resolve_design
    from rrapdsl.tasks.loading import load
    from rrapdsl.tasks.results.design import blocks_of

    form = form_of(output)
    # Not `open_model`, which would refuse a network that is too wide to evaluate.
    model = load(source, assignments("--set", settings))
    report(model.warnings, "warning")
    check_outputs(model, output, inputs=[design] if design else [])
    notes: list[str] = []
    shown = None
    if (lists := DesignLists(n, r, units, choose)) or design:
        problem = Problem(model)
        chosen = resolve_design(problem, design, lists, notes)
        shown = design_dict(problem, chosen) if chosen else None
    write_atomically(output, picture(draw_system(model, shown), model.title, form, notes))
    report([Diagnostic(note) for note in notes], "warning")
    if as_json:
        fields: dict[str, object] = {
            "model": model.source,
            "title": model.title,
            "file": str(output),
        }
        warnings = [*map(str, model.warnings), *notes]
        if shown and blocks_of(shown):
            fields["blocks"] = blocks_of(shown)
        return deliver({"format": FORMAT, **fields, "design": shown, "warnings": warnings})
    page = Page()
    page.paragraph(f"Drew {model.title} in {output}")
    return deliver(page)
