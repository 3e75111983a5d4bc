"""`rrapdsl sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rrapdsl.cli.options import (
    BomOption,
    GapOption,
    HtmlOption,
    JsonOption,
    ModelArgument,
    SetOption,
    XlsxOption,
    assignments,
)
from rrapdsl.cli.running import (
    Exit,
    check_outputs,
    deliver,
    exit_status,
    interruptible,
    report_files,
)
from rrapdsl.report.document import json_text
from rrapdsl.report.text.diagnostics import report
from rrapdsl.report.text.progress import live_progress
from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.stopping import Stop


def sweep(
    source: ModelArgument,
    vary: Annotated[
        list[str],
        Option(metavar="load=400,800", help="A param's values, or first:last:step. Repeatable."),
    ],
    gap: GapOption = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each case (default 60).")
    ] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Processes that share the cases.")] = None,
    output: Annotated[
        Path | None, Option(metavar="FILE.csv|.json", help="Also save the cases.")
    ] = None,
    bom: BomOption = False,
    html: HtmlOption = None,
    xlsx: XlsxOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Solve at many values of some params, and show where the design changes."""
    from rrapdsl.report.tables.formats import BYTE_ORDER_MARK
    from rrapdsl.report.tables.sweep import sweep_csv, sweep_warnings
    from rrapdsl.report.text.sweep import sweep_text
    from rrapdsl.support.output_files import check_writable
    from rrapdsl.tasks.solve.plan import SolvePlan
    from rrapdsl.tasks.sweep import Cases

    kind = output.suffix.lower() if output else None
    if kind not in (None, ".csv", ".json"):
        message = "--output tells the format by the file's ending"
        raise refusal(message, "end the name in .csv or .json", Location(str(output)))
    if bom and kind != ".csv":
        raise refusal("--bom has no file to mark", "add --output FILE.csv, or leave --bom out")
    plan, stop = SolvePlan(gap=gap, time_limit=time_limit), Stop()
    cases = Cases(source, assignments("--set", settings), vary, plan, jobs)
    if cases.base:
        check_outputs(cases.base, output, html, xlsx)
    else:
        for path in filter(None, (output, html, xlsx)):
            check_writable(path, [source])
    with interruptible(stop), live_progress() as progress:
        result = cases.solve(stop, progress)
    report([Diagnostic(warning) for warning in sweep_warnings(result)], "warning")

    def saved() -> str:
        as_csv = kind == ".csv"
        return BYTE_ORDER_MARK * bom + sweep_csv(result) if as_csv else json_text(result.to_dict())

    return deliver(
        result.to_dict() if as_json else sweep_text(result),
        exit_status(any(case.status != "infeasible" for case in result.cases), stop),
        [(output, saved), *report_files(result, html, xlsx)],
    )
