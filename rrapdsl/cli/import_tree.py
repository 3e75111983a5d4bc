"""`rrapdsl import`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rrapdsl.cli.options import JsonOption, SetOption, assignments
from rrapdsl.cli.running import Exit, check_outputs, deliver
from rrapdsl.report.terminal import Page, write
from rrapdsl.report.text.diagnostics import report
from rrapdsl.support.output_files import write_atomically
from rrapdsl.tasks.results.base import FORMAT


def import_(
    files: Annotated[
        list[Path],
        Argument(metavar="TREE.xml", help="An Open-PSA fault tree, in one file or several."),
    ],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.rrap", help="Without it, the model is printed."),
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Translate an Open-PSA fault tree into a model."""
    from rrapdsl.openpsa.reader import read_fault_tree

    model = read_fault_tree(files[0], assignments("--set", settings), more=files[1:])
    report(model.warnings, "warning")
    if output:
        check_outputs(model, output)
        write_atomically(output, model.text)
    if as_json:
        fields = {"model": model.source, "title": model.title, "file": output and str(output)}
        warnings = list(map(str, model.warnings))
        return deliver({"format": FORMAT, **fields, "text": model.text, "warnings": warnings})
    if not output:
        write(model.text, sys.stdout)
        return Exit.DONE
    page = Page()
    page.paragraph(f"Wrote {model.title} to {output}")
    return deliver(page)
