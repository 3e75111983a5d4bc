"""`rrapdsl study`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rrapdsl.cli.options import METAHEURISTICS, BomOption, JsonOption, SetOption, complete_model
from rrapdsl.cli.running import Exit, deliver, exit_status, interruptible, open_model
from rrapdsl.report.text.progress import live_progress
from rrapdsl.support.stopping import Stop


def study(
    sources: Annotated[
        list[str],
        Argument(
            metavar="MODEL...",
            help=".rrap files, or names of built-in models.",
            autocompletion=complete_model,
        ),
    ],
    algo: Annotated[list[str], Option(metavar="fa,cs", help=f"Any of {METAHEURISTICS}.")],
    out: Annotated[
        Path, Option(metavar="DIR", help="A new folder, or this study's own to continue it.")
    ],
    runs: Annotated[int, Option(metavar="N", help="Runs of each setting.")] = 50,
    grid: Annotated[
        list[str] | None,
        Option(
            metavar="fa.alpha=0.1:1:0.1",
            help="An option's values, as first:last:step or as a list with commas. Repeatable.",
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(metavar="M,...", help="Any of decomposition (the default), paths and cuts."),
    ] = None,
    population: Annotated[int | None, Option(metavar="N", help="Individuals in a run.")] = None,
    iterations: Annotated[int | None, Option(metavar="N", help="Iterations of a run.")] = None,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="In place of iterations: one budget for every run.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same runs.")] = 0,
    jobs: Annotated[int | None, Option(metavar="N", help="Processes on this machine.")] = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, whose workers do the runs.")
    ] = None,
    proof_time: Annotated[
        float, Option(metavar="SECONDS", help="For the proof of each optimum.")
    ] = 60.0,
    success_gap: Annotated[
        float, Option(metavar="SHARE", help="The gap within which a run succeeds.")
    ] = 1e-4,
    bom: BomOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> Exit:
    """Compare metaheuristics over many runs, against the optimum."""
    from rrapdsl.report.study_folder import conduct_study
    from rrapdsl.report.text.study import study_text
    from rrapdsl.tasks.study.plan import plan_study
    from rrapdsl.tasks.study.run import ExecutionOptions

    conduct = ExecutionOptions(jobs, cluster, proof_time, success_gap)
    models = [open_model(source, settings) for source in sources]
    budget = {"population": population, "iterations": iterations, "evaluations": evaluations}
    plan = plan_study(models, algo, method or "decomposition", grid or (), budget, runs, seed)
    stop = Stop()
    with interruptible(stop), live_progress() as progress:
        result = conduct_study(plan, out, conduct, stop, progress, bom)
    return deliver(result.to_dict() if as_json else study_text(result), exit_status(True, stop))
