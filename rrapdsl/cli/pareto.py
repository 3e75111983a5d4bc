"""`rrapdsl pareto`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rrapdsl.cli.options import (
    BomOption,
    HtmlOption,
    JsonOption,
    MethodOption,
    ModelArgument,
    SetOption,
    TimeLimitOption,
    XlsxOption,
)
from rrapdsl.cli.running import (
    Exit,
    check_outputs,
    deliver,
    exit_status,
    interruptible,
    open_model,
    report_files,
)
from rrapdsl.report.text.progress import live_progress
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.stopping import Stop


def pareto(
    source: ModelArgument,
    over: Annotated[
        list[str], Option(metavar="cost,weight", help="The resources to trade reliability against.")
    ],
    measure: Annotated[
        str | None,
        Option(metavar="NAME", help="A block, a measure or a demand curve, in the system's place."),
    ] = None,
    points: Annotated[int, Option(metavar="N", help="The most points to give.")] = 20,
    method: MethodOption = None,
    time_limit: TimeLimitOption = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Also write the points, with their designs.")
    ] = None,
    bom: BomOption = False,
    html: HtmlOption = None,
    xlsx: XlsxOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Trade reliability against resources, and price each nine."""
    stop = Stop().within(time_limit)
    from rrapdsl.report.tables.formats import BYTE_ORDER_MARK
    from rrapdsl.report.tables.pareto import front_csv
    from rrapdsl.report.text.pareto import pareto_text
    from rrapdsl.tasks.options import check_time_limit
    from rrapdsl.tasks.pareto.run import run_pareto

    check_time_limit(time_limit)
    if bom and csv is None:
        raise refusal("--bom has no file to mark", "add --csv FILE.csv, or leave --bom out")
    model = open_model(source, settings)
    check_outputs(model, csv, html, xlsx)
    with interruptible(stop), live_progress() as progress:
        result = run_pareto(model, over, points, method or "decomposition", stop, progress, measure)

    return deliver(
        result.to_dict() if as_json else pareto_text(result, model),
        exit_status(bool(result.points), stop),
        [
            (csv, lambda: BYTE_ORDER_MARK * bom + front_csv(result)),
            *report_files(result, html, xlsx),
        ],
    )
