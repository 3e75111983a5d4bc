"""What `solve` is asked to do, checked before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args

from rrapdsl.model.model import Method
from rrapdsl.proof.kernel import ProverOption
from rrapdsl.search import registry as catalogue
from rrapdsl.search.options import Settings
from rrapdsl.support.diagnostics import Location, check_whole_number, refusal
from rrapdsl.support.limits import MAX_RUNS
from rrapdsl.tasks import options as arguments
from rrapdsl.tasks.proving import check_solver

MAX_TOP = 100
ALGORITHMS = ("exact", *catalogue.ALGORITHMS)


@dataclass(frozen=True, kw_only=True)
class SolvePlan:
    """None stands for a default, so that what was given but cannot apply is refused."""

    algo: str = "exact"
    method: Method = "decomposition"
    population: int | None = None
    iterations: int | None = None
    runs: int | None = None
    seed: int = 0
    options: Mapping[str, object] = field(default_factory=dict)
    polish: bool = False
    bound: bool = True
    gap: float | None = None
    time_limit: float | None = None
    prover: ProverOption | None = None
    jobs: int | None = None
    write: Path | None = None
    certificate: Path | None = None
    top: int | None = None
    solver: str | None = None
    cross_check: bool = False

    def __post_init__(self) -> None:
        if "," in str(self.algo):
            hint = "to compare several, use `rrapdsl study MODEL --algo fa,cs --out DIR`"
            raise refusal("solve takes one algorithm", hint)
        arguments.check_choice("--algo", self.algo, ALGORITHMS)
        arguments.check_choice("--method", self.method, arguments.METHODS)
        arguments.check_choice("--prover", self.prover or "auto", get_args(ProverOption))
        arguments.check_gap(arguments.DEFAULT_GAP if self.gap is None else self.gap)
        arguments.check_time_limit(self.time_limit)
        check_whole_number("--seed", self.seed, 0, 2**63 - 1)
        for flag, value in (("--runs", self.runs), ("--jobs", self.jobs)):
            check_whole_number(flag, 1 if value is None else value, 1, MAX_RUNS)
        check_whole_number("--top", 1 if self.top is None else self.top, 1, MAX_TOP)
        self._check_together()
        self.search_settings()
        check_solver(self.solver)

    @property
    def target_gap(self) -> float:
        return arguments.DEFAULT_GAP if self.gap is None else float(self.gap)

    @property
    def needs_milp(self) -> bool:
        """Whether a solver is named that no second proof could use."""
        return bool(self.solver) and not self.cross_check

    @property
    def first_prover(self) -> ProverOption:
        return "milp" if self.write or self.needs_milp else self.prover or "auto"

    def search_settings(self) -> Settings | None:
        if self.algo == "exact":
            return None
        return catalogue.configure(self.algo, self.options, self.population, self.iterations)

    def settings(self) -> dict[str, Any]:
        """The keyword arguments with which `solve` repeats the run."""
        recorded: dict[str, Any] = {}
        if search := self.search_settings():
            recorded = {
                "population": search.population,
                "iterations": search.iterations,
                "runs": self.runs or 1,
                "options": dict(search.options),
                "polish": self.polish,
                "bound": self.bound,
            }
        if self.bound:
            recorded |= {"gap": self.target_gap, "prover": self.first_prover}
        recorded |= {name: x for name in ("solver", "cross_check") if (x := getattr(self, name))}
        if self.top is not None:
            recorded["top"] = int(self.top)
        return recorded | {"time_limit": self.time_limit}

    def _check_together(self) -> None:
        if self.algo == "exact":
            searching = {
                "--population": self.population,
                "--iterations": self.iterations,
                "--runs": self.runs,
                "--jobs": self.jobs,
                "--option": self.options or None,
                "--polish": self.polish or None,
                "--no-bound": not self.bound or None,
            }
            _refuse_any(searching, "is for metaheuristics, and --algo is exact", "add --algo fa")
        else:
            cause = f"lists proven designs, and --algo is {self.algo}"
            _refuse_any({"--top": self.top}, cause, "use --algo exact")
        if not self.bound:
            proving = {
                "--gap": self.gap,
                "--certificate": self.certificate,
                "--prover": self.prover,
                "--solver": self.solver,
                "--cross-check": self.cross_check or None,
            }
            _refuse_any(proving, "is for the proof, which --no-bound leaves out", "drop --no-bound")
        if self.write is not None and self.write.suffix.lower() not in (".lp", ".mps"):
            message = "--write tells the format by the file's ending"
            raise refusal(message, "end the name in .lp or .mps", Location(str(self.write)))
        if self.needs_milp and self.prover == "boxes":
            raise refusal("--prover boxes makes no program for --solver", "use --prover milp")
        if self.write is not None and self.prover == "boxes":
            raise refusal("--prover boxes makes no program for --write", "use --prover milp")


def _refuse_any(flags: Mapping[str, object], cause: str, remedy: str) -> None:
    for flag, value in flags.items():
        if value is not None:
            raise refusal(f"{flag} {cause}", f"leave it out, or {remedy}")
