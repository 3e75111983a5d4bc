"""`rrapdsl verify`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rrapdsl.cli.audit import with_certificate
from rrapdsl.cli.options import (
    CertificateOption,
    ChooseOption,
    CrossCheckOption,
    GapOption,
    HtmlOption,
    JsonOption,
    MethodOption,
    ModelArgument,
    NOption,
    ROption,
    SetOption,
    SolverOption,
    TimeLimitOption,
    UnitsOption,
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
from rrapdsl.report.text.diagnostics import report
from rrapdsl.report.text.progress import live_progress
from rrapdsl.support.stopping import Stop


def verify(
    source: ModelArgument,
    designs: Annotated[
        Path | None,
        Argument(metavar="[RESULT.json|DESIGNS.csv]", help="A saved result, or a table of many."),
    ] = None,
    n: NOption = None,
    r: ROption = None,
    units: UnitsOption = None,
    choose: ChooseOption = None,
    claim: Annotated[
        str | None, Option(metavar="VALUE", help="The objective that is claimed, as printed.")
    ] = None,
    method: MethodOption = None,
    gap: GapOption = None,
    time_limit: TimeLimitOption = None,
    solver: SolverOption = None,
    cross_check: CrossCheckOption = False,
    certificate: CertificateOption = None,
    html: HtmlOption = None,
    xlsx: XlsxOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Check a design or a published claim against the proof."""
    stop = Stop().within(time_limit)
    from rrapdsl.report.text.verification import verification_page
    from rrapdsl.tasks.given.design import DesignLists
    from rrapdsl.tasks.loading import model_warnings
    from rrapdsl.tasks.options import check_time_limit
    from rrapdsl.tasks.verify.cases import read_input
    from rrapdsl.tasks.verify.run import run_verify

    check_time_limit(time_limit)
    overrides = assignments("--set", settings)
    inputs = read_input(source, overrides, designs, DesignLists(n, r, units, choose), claim, method)
    report(model_warnings(inputs.model), "warning")
    check_outputs(inputs.model, html, xlsx, certificate, inputs=[designs] if designs else [])
    with interruptible(stop), live_progress() as progress:
        verification = run_verify(inputs, gap, stop, progress, solver, cross_check, certificate)

    status = exit_status(verification.holds, stop, verification.cross_check)
    return deliver(
        verification.to_dict() if as_json else verification_page(verification),
        with_certificate(status, verification.certificate),
        report_files(verification, html, xlsx),
    )
