"""The commands: the options that each takes, and the task that it runs.

A command's docstring is its summary in the help. It imports its task only when it runs, so that
`--help` and the other commands need not wait for that.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from rrapdsl import outputs
from rrapdsl.cli.runner import Exit, Runner
from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.output_files import write_atomically
from rrapdsl.tasks.options import PROOF_SECONDS, Option, ProofOptions, options_of
from rrapdsl.tasks.results.base import FORMAT
from rrapdsl.tasks.solve.plan import METAHEURISTICS, SolvePlan

Action = Callable[[Runner], Exit]
_Action = TypeVar("_Action", bound=Action)


class Command(NamedTuple):
    """A subcommand: its line in the help, its options, and the function that carries it out."""

    summary: str
    options: tuple[Option, ...]
    action: Action


COMMANDS: dict[str, Command] = {}


def _command(name: str, *options: Option) -> Callable[[_Action], _Action]:
    """Register the decorated function as a command with these options, and `--json`."""

    def register(action: _Action) -> _Action:
        COMMANDS[name] = Command(action.__doc__ or "", (*options, JSON), action)
        return action

    return register


def _model_names() -> list[str]:
    """List the models in this folder and the built-in ones, for the shell to complete."""
    from rrapdsl.tasks.loading import builtin_paths

    return [*sorted(path.name for path in Path().glob("*.rrap")), *builtin_paths()]


def _check_workbook_name(flag: str, path: Path) -> None:
    """Refuse a name for a workbook that does not end in .xlsx."""
    if path.suffix.lower() != ".xlsx":
        raise refusal(f"{flag} writes a workbook", "end the name in .xlsx", Location(str(path)))


def _check_json_name(flag: str, path: Path) -> None:
    """Refuse a name for a JSON file whose ending promises a page or a table."""
    if path.suffix.lower() in (".html", ".htm"):
        instead = "use --html for a page"
    elif path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
        instead = "`rrapdsl pareto --csv` writes designs as a table"
    else:
        return
    message = f"{flag} writes JSON, not {path.suffix}"
    raise refusal(message, f"end the name in .json; {instead}", Location(str(path)))


def _check_cases_name(flag: str, path: Path) -> None:
    """Refuse a name for a sweep's cases that ends in neither .csv nor .json."""
    if path.suffix.lower() not in (".csv", ".json"):
        message = f"{flag} tells the format by the file's ending"
        raise refusal(message, "end the name in .csv or .json", Location(str(path)))


PROOF = options_of(ProofOptions)
PLAN = options_of(SolvePlan)

MODEL = Option(
    "MODEL",
    "A .rrap file, an Open-PSA fault tree, or the name of a built-in model.",
    required=True,
    suggest=_model_names,
)
SET = Option("--set", "Override a param.", "NAME=VALUE", dict)
JSON = Option("--json", "Print one JSON document instead of text.", kind=bool)
BOM = Option("--bom", "Start CSV files with the mark that tells Excel they are UTF-8.", kind=bool)
SAVE_RESULT = Option(
    "--output",
    "Also save the result, for verify and analyze.",
    "FILE.json",
    Path,
    check=_check_json_name,
)
REPORTS = (
    Option("--html", "Also write a report that works offline.", "FILE.html", Path),
    Option(
        "--xlsx",
        "Also write the report's tables as a workbook.",
        "FILE.xlsx",
        Path,
        check=_check_workbook_name,
    ),
)
SAVED_DESIGN = Option("--design", "Take the design from a saved result.", "RESULT.json", Path)
TYPED_DESIGN = (
    Option("--n", "Each component's number of units.", "3,3,2"),
    Option("--r", "Each component's unit reliability.", "0.82,0.85,0.91"),
    Option("--units", "A component's units of each option.", "pump=A:2,B:1", repeatable=True),
    Option("--choose", "Another decision of a component or a block.", "pump.k=2", repeatable=True),
)


@_command(
    "solve",
    MODEL,
    *(option for name, option in PLAN.items() if name not in PROOF and name != "write"),
    *PROOF.values(),
    SAVE_RESULT,
    *REPORTS,
    SET,
)
def solve(runner: Runner, bound_first: bool = False) -> Exit:
    """Find the best design, with a proven bound."""
    from rrapdsl.tasks.solve.run import run_solve

    plan = SolvePlan.from_arguments(runner.values)
    model = runner.load_model()
    runner.check_outputs(model)
    solution = runner.run(partial(run_solve, model, plan))
    return runner.deliver(solution, positive=solution.design is not None, bound_first=bound_first)


@_command(
    "bound",
    MODEL,
    PLAN["method"],
    PLAN["prover"],
    *PROOF.values(),
    PLAN["write"],
    SAVE_RESULT,
    *REPORTS,
    SET,
)
def bound(runner: Runner) -> Exit:
    """Prove a bound that no feasible design can beat."""
    return solve(runner, bound_first=True)


@_command(
    "verify",
    MODEL,
    Option("RESULT.json|DESIGNS.csv", "A saved result, or a table.", kind=Path, name="design"),
    *TYPED_DESIGN,
    Option("--claim", "The objective that is claimed, as printed.", "VALUE"),
    PLAN["method"]._replace(default=None),
    *PROOF.values(),
    *REPORTS,
    SET,
)
def verify(runner: Runner) -> Exit:
    """Check a design or a published claim against the proof."""
    from rrapdsl.tasks.given.design import DesignLists
    from rrapdsl.tasks.loading import model_warnings
    from rrapdsl.tasks.verify.cases import read_input
    from rrapdsl.tasks.verify.run import run_verify

    options = ProofOptions.from_arguments(runner.values)
    lists = DesignLists(*(runner[option.keyword] for option in TYPED_DESIGN))
    inputs = read_input(
        runner["model"], runner["set"], runner["design"], lists, runner["claim"], runner["method"]
    )
    outputs.show_diagnostics(model_warnings(inputs.model), "warning")
    runner.check_outputs(inputs.model)
    verification = runner.run(partial(run_verify, inputs, options))
    return runner.deliver(verification, positive=verification.holds)


@_command(
    "audit", MODEL, Option("FILE", "What --certificate wrote.", kind=Path, required=True), SET
)
def audit(runner: Runner) -> Exit:
    """Check a certificate, without trusting the provers."""
    from rrapdsl.tasks.audit import audit_certificate

    found = audit_certificate(runner.load_model(evaluate=False), runner["file"])
    return runner.deliver(found, positive=found.proven)


@_command(
    "analyze",
    MODEL,
    *TYPED_DESIGN,
    SAVED_DESIGN,
    Option("--paths", "List the minimal paths.", kind=bool),
    Option("--cuts", "List the minimal cuts.", kind=bool),
    Option("--polynomial", "Write the reliability polynomial, factored.", kind=bool),
    Option("--expand", "Write it as a sum of products.", kind=bool),
    Option("--latex", "Write it in LaTeX.", kind=bool),
    PLAN["method"],
    *REPORTS,
    SET,
)
def analyze(runner: Runner) -> Exit:
    """Give minimal paths and cuts, the polynomial, and importance."""
    from rrapdsl.tasks.analyze import analyze

    model = runner.load_model()
    runner.check_outputs(model)
    analysis = analyze(
        model,
        runner["design"],
        n=runner["n"],
        r=runner["r"],
        units=runner["units"],
        choices=runner["choose"],
        method=runner["method"],
        expand=runner["expand"],
    )
    sections = [name for name in ("paths", "cuts") if runner[name]]
    if runner["polynomial"] or runner["expand"] or runner["latex"]:
        sections.append("polynomial")
    return runner.deliver(analysis, sections=sections, latex=runner["latex"])


@_command(
    "pareto",
    MODEL,
    Option(
        "--over",
        "The resources to trade reliability against.",
        "cost,weight",
        repeatable=True,
        required=True,
    ),
    Option("--measure", "A block, a measure or a demand curve, in the system's place.", "NAME"),
    Option("--points", "The most points to give (default 20).", "N", int, default=20),
    PLAN["method"],
    PROOF["time_limit"],
    Option("--csv", "Also write the points, with their designs.", "FILE.csv", Path),
    BOM,
    *REPORTS,
    SET,
)
def pareto(runner: Runner) -> Exit:
    """Trade reliability against resources, and price each nine."""
    from rrapdsl.tasks.pareto.run import run_pareto

    if runner["bom"] and runner["csv"] is None:
        raise refusal("--bom has no file to mark", "add --csv FILE.csv, or leave --bom out")
    model = runner.load_model()
    runner.check_outputs(model)
    task = partial(run_pareto, model, runner["over"], runner["points"], runner["method"])
    front = runner.run(partial(task, measure=runner["measure"]))
    return runner.deliver(front, positive=bool(front.points))


@_command(
    "sweep",
    MODEL,
    Option(
        "--vary",
        "A param's values, or first:last:step.",
        "load=400,800",
        repeatable=True,
        required=True,
    ),
    PROOF["gap"],
    PROOF["time_limit"]._replace(help="For each case (default 60).", name="case_time_limit"),
    Option("--jobs", "Processes that share the cases.", "N", int),
    Option("--output", "Also save the cases.", "FILE.csv|.json", Path, check=_check_cases_name),
    BOM,
    *REPORTS,
    SET,
)
def sweep(runner: Runner) -> Exit:
    """Solve at many values of some params, and show where the design changes."""
    from rrapdsl.tasks.sweep import SweepPlan

    if runner["bom"] and not (runner["output"] and runner["output"].suffix.lower() == ".csv"):
        raise refusal("--bom has no file to mark", "add --output FILE.csv, or leave --bom out")
    each_case = SolvePlan(gap=runner["gap"], time_limit=runner["case_time_limit"])
    plan = SweepPlan(runner["model"], runner["set"], runner["vary"], each_case, runner["jobs"])
    runner.check_outputs(plan.base)
    result = runner.run(plan.solve)
    outputs.show_diagnostics([Diagnostic(x) for x in outputs.sweep_warnings(result)], "warning")
    return runner.deliver(result, positive=any(x.status != "infeasible" for x in result.cases))


@_command(
    "study",
    MODEL._replace(
        flag="MODEL...",
        help=".rrap files, or names of built-in models.",
        repeatable=True,
        name="models",
    ),
    Option("--algo", f"Any of {METAHEURISTICS}.", "fa,cs", repeatable=True, required=True),
    Option(
        "--out", "A new folder, or this study's own to continue it.", "DIR", Path, required=True
    ),
    Option("--runs", "Runs of each setting (default 50).", "N", int, default=50),
    Option(
        "--grid",
        "An option's values, as first:last:step or as a list with commas.",
        "fa.alpha=0.1:1:0.1",
        default=(),
        repeatable=True,
    ),
    Option(
        "--method",
        "Any of decomposition (the default), paths and cuts.",
        "M,...",
        default="decomposition",
        repeatable=True,
    ),
    PLAN["population"],
    PLAN["iterations"],
    Option("--evaluations", "In place of iterations: one budget for every run.", "N", int),
    Option("--seed", "The same seed gives the same runs (default 0).", "N", int, default=0),
    Option("--jobs", "Processes on this machine.", "N", int),
    Option("--cluster", "A Dask scheduler, whose workers do the runs.", "ADDRESS"),
    Option("--proof-time", "For each optimum (default 60).", "SECONDS", float, PROOF_SECONDS),
    Option("--success-gap", "A run within this gap succeeds (default 1e-4).", "SHARE", float, 1e-4),
    BOM,
    SET,
)
def study(runner: Runner) -> Exit:
    """Compare metaheuristics over many runs, against the optimum."""
    from rrapdsl.tasks.study.plan import plan_study
    from rrapdsl.tasks.study.run import ExecutionOptions

    execution = ExecutionOptions(
        runner["jobs"], runner["cluster"], runner["proof_time"], runner["success_gap"]
    )
    plan = plan_study(
        models=[runner.load_model(source) for source in runner["models"]],
        algorithms=runner["algo"],
        methods=runner["method"],
        grid=runner["grid"],
        budget={name: runner[name] for name in ("population", "iterations", "evaluations")},
        runs=runner["runs"],
        seed=runner["seed"],
    )
    task = partial(outputs.run_study, plan, runner["out"], execution, bom=runner["bom"])
    return runner.deliver(runner.run(task))


@_command(
    "draw",
    MODEL,
    Option("--output", "An .svg, .png or .pdf file.", "FILE", Path, required=True, short="-o"),
    *TYPED_DESIGN,
    SAVED_DESIGN,
    SET,
)
def draw(runner: Runner) -> Exit:
    """Draw the system's diagram, with or without a design."""
    from rrapdsl.problem.problem import Problem
    from rrapdsl.tasks.designs import design_dict
    from rrapdsl.tasks.given.design import DesignLists
    from rrapdsl.tasks.given.saved import resolve_design
    from rrapdsl.tasks.results.design import blocks_of

    path = runner["output"]
    outputs.check_drawing_path(path)
    model = runner.load_model(evaluate=False)
    runner.check_outputs(model)
    lists = DesignLists(*(runner[option.keyword] for option in TYPED_DESIGN))
    notes: list[str] = []
    design = None
    if lists or runner["design"]:
        problem = Problem(model)
        if given := resolve_design(problem, runner["design"], lists, notes):
            design = design_dict(problem, given)
    notes += outputs.save_drawing(model, design, path)
    outputs.show_diagnostics([Diagnostic(note) for note in notes], "warning")
    if runner["json"]:
        fields = {"format": FORMAT, "model": model.source, "title": model.title, "file": str(path)}
        if design and blocks_of(design):
            fields["blocks"] = blocks_of(design)
        warnings = [*map(str, model.warnings), *notes]
        outputs.show_json({**fields, "design": design, "warnings": warnings})
    else:
        outputs.show_lines(f"Drew {model.title} in {path}")
    return Exit.DONE


@_command("check", MODEL, SET)
def check(runner: Runner) -> Exit:
    """Read and validate a model, without solving it."""
    from rrapdsl.tasks.outline import check

    model = runner.load_model()
    return runner.deliver(check(model), model=model)


@_command(
    "import",
    Option(
        "TREE.xml",
        "An Open-PSA fault tree, in one file or several.",
        kind=Path,
        repeatable=True,
        required=True,
        name="files",
    ),
    Option("--output", "Without it, the model is printed.", "FILE.rrap", Path, short="-o"),
    SET,
)
def import_fault_tree(runner: Runner) -> Exit:
    """Translate an Open-PSA fault tree into a model."""
    from rrapdsl.openpsa.reader import read_fault_tree

    first, *more = runner["files"]
    model = read_fault_tree(first, runner["set"], more=more)
    outputs.show_diagnostics(model.warnings, "warning")
    if path := runner["output"]:
        runner.check_outputs(model)
        write_atomically(path, model.text)
    if runner["json"]:
        outputs.show_json(
            {
                "format": FORMAT,
                "model": model.source,
                "title": model.title,
                "file": str(path) if path else None,
                "text": model.text,
                "warnings": list(map(str, model.warnings)),
            }
        )
    elif path:
        outputs.show_lines(f"Wrote {model.title} to {path}")
    else:
        outputs.show_text(model.text)
    return Exit.DONE


@_command("models", Option("NAME", "Print this model's text.", suggest=_model_names))
def models(runner: Runner) -> Exit:
    """List the built-in models with their optima, or print one."""
    from rrapdsl.tasks.outline import builtin_model, library

    if runner["name"] is None:
        return runner.deliver(library())
    found = builtin_model(runner["name"])
    if runner["json"]:
        return runner.deliver(found)
    outputs.show_text(found.text)
    return Exit.DONE
