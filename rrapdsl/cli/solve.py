"""`rrapdsl solve`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from rrapdsl.cli.audit import with_certificate
from rrapdsl.cli.options import (
    METAHEURISTICS,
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
    assignments,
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
from rrapdsl.report.document import json_text
from rrapdsl.report.text.progress import live_progress
from rrapdsl.support.stopping import Stop

ProverOption = Annotated[
    Literal["auto", "milp", "boxes"] | None,
    Option(help="How the bound is proven. By default the model's shape decides."),
]
OutputOption = Annotated[
    Path | None, Option(metavar="FILE.json", help="Also save the result, for verify and analyze.")
]


def _complete_algorithm(incomplete: str) -> list[str]:
    from rrapdsl.tasks.solve.plan import ALGORITHMS

    return [name for name in ALGORITHMS if name.startswith(incomplete)]


def solve(
    source: ModelArgument,
    algo: Annotated[
        str,
        Option(
            metavar="NAME",
            help=f"exact, or a metaheuristic: {METAHEURISTICS}.",
            autocompletion=_complete_algorithm,
        ),
    ] = "exact",
    method: MethodOption = None,
    population: Annotated[int | None, Option(metavar="N", help="Individuals in a run.")] = None,
    iterations: Annotated[int | None, Option(metavar="N", help="Iterations of a run.")] = None,
    runs: Annotated[int | None, Option(metavar="N", help="Independent runs (default 1).")] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same output.")] = 0,
    option: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="An option of the metaheuristic. Repeatable."),
    ] = None,
    polish: Annotated[
        bool, Option("--polish", help="Improve each run's r with a local solver.")
    ] = False,
    no_bound: Annotated[bool, Option("--no-bound", help="Search only; prove nothing.")] = False,
    gap: GapOption = None,
    time_limit: TimeLimitOption = None,
    solver: SolverOption = None,
    cross_check: CrossCheckOption = False,
    prover: ProverOption = None,
    top: Annotated[
        int | None, Option(metavar="K", help="List the K best designs, in proven order.")
    ] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="Processes that share the runs.")] = None,
    output: OutputOption = None,
    certificate: CertificateOption = None,
    html: HtmlOption = None,
    xlsx: XlsxOption = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Find the best design, with a proven bound."""
    stop = Stop().within(time_limit)
    from rrapdsl.report.text.solution import solution_page
    from rrapdsl.tasks.solve.plan import SolvePlan
    from rrapdsl.tasks.solve.run import run_solve

    plan = SolvePlan(
        algo=algo,
        method=method or "decomposition",
        population=population,
        iterations=iterations,
        runs=runs,
        seed=seed,
        options=assignments("--option", option),
        polish=polish,
        bound=not no_bound,
        gap=gap,
        time_limit=time_limit,
        prover=prover,
        solver=solver,
        cross_check=cross_check,
        certificate=certificate,
        jobs=jobs,
        top=top,
    )
    model = open_model(source, settings)
    check_json_name(output)
    check_outputs(model, output, certificate, html, xlsx)
    with interruptible(stop), live_progress() as progress:
        solution = run_solve(model, plan, stop, progress)
    status = exit_status(solution.design is not None, stop, solution.cross_check)
    return deliver(
        solution.to_dict() if as_json else solution_page(solution),
        with_certificate(status, solution.certificate),
        [(output, lambda: json_text(solution.to_dict())), *report_files(solution, html, xlsx)],
    )
