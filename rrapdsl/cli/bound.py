"""`rrapdsl bound`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from rrapdsl.cli.audit import with_certificate
from rrapdsl.cli.options import (
    CertificateOption,
    CrossCheckOption,
    GapOption,
    HtmlOption,
    JsonOption,
    MethodOption,
    ModelArgument,
    SetOption,
    SolverOption,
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
from rrapdsl.cli.slips import check_json_name
from rrapdsl.cli.solve import OutputOption, ProverOption
from rrapdsl.report.document import json_text
from rrapdsl.report.text.progress import live_progress
from rrapdsl.support.stopping import Stop


def bound(
    source: ModelArgument,
    method: MethodOption = None,
    gap: GapOption = None,
    time_limit: TimeLimitOption = None,
    solver: SolverOption = None,
    cross_check: CrossCheckOption = False,
    prover: ProverOption = None,
    write: Annotated[
        Path | None,
        Option(metavar="FILE.lp|.mps", help="Export the final relaxation for any other solver."),
    ] = None,
    output: OutputOption = None,
    certificate: CertificateOption = None,
    html: HtmlOption = None,
    xlsx: XlsxOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Prove a bound that no feasible design can beat."""
    stop = Stop().within(time_limit)
    from rrapdsl.report.text.solution import solution_page
    from rrapdsl.tasks.solve.plan import SolvePlan
    from rrapdsl.tasks.solve.run import run_solve

    plan = SolvePlan(
        method=method or "decomposition",
        gap=gap,
        time_limit=time_limit,
        prover=prover,
        solver=solver,
        cross_check=cross_check,
        certificate=certificate,
        write=write,
    )
    model = open_model(source, settings)
    check_json_name(output)
    check_outputs(model, write, output, certificate, html, xlsx)
    with interruptible(stop), live_progress() as progress:
        solution = run_solve(model, plan, stop, progress)
    fields = solution.to_dict()
    document = {name: fields[name] for name in ("format", "bound", "unreliability_bound")} | fields
    status = exit_status(solution.design is not None, stop, solution.cross_check)
    return deliver(
        document if as_json else solution_page(solution, bound_first=True),
        with_certificate(status, solution.certificate),
        [
            (write, lambda: solution.details.program),
            (output, lambda: json_text(document)),
            *report_files(solution, html, xlsx, bound_first=True),
        ],
    )
