"""The options of `solve` and `bound`, checked before any work starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rrapdsl.model.model import Method
from rrapdsl.support.diagnostics import Location, check_whole_number, refusal
from rrapdsl.support.limits import MAX_RUNS
from rrapdsl.tasks.options import METHODS, Option, ProofOptions, check_choice

if TYPE_CHECKING:
    from rrapdsl.proof.kernel import ProverOption
    from rrapdsl.search.options import Settings

MAX_TOP = 100
# These two are written out, because importing their owners would make `--help` wait for numpy.
METAHEURISTICS = "fa, cs, pso, sso, psso, ga, adap-pso"
PROVERS = ("auto", "milp", "boxes")

_check_count = partial(check_whole_number, low=1, high=MAX_RUNS)


def algorithm_names() -> tuple[str, ...]:
    """List what `--algo` can be."""
    from rrapdsl.search.registry import ALGORITHMS

    return ("exact", *ALGORITHMS)


def _check_algorithm(flag: str, name: object) -> None:
    """Refuse an unknown algorithm, or a list of several."""
    if "," in str(name):
        hint = "to compare several, use `rrapdsl study MODEL --algo fa,cs --out DIR`"
        raise refusal("solve takes one algorithm", hint)
    check_choice(flag, name, algorithm_names())


def _check_program_name(flag: str, path: Path) -> None:
    """Refuse a file for the relaxation whose name ends in neither .lp nor .mps."""
    if path.suffix.lower() not in (".lp", ".mps"):
        message = f"{flag} tells the format by the file's ending"
        raise refusal(message, "end the name in .lp or .mps", Location(str(path)))


@dataclass(frozen=True, kw_only=True)
class SolvePlan(ProofOptions):
    """All that a solve is asked to do: the options of its proof, and those of its search."""

    algo: Annotated[
        str,
        Option(
            "--algo",
            f"exact (the default), or a metaheuristic: {METAHEURISTICS}.",
            "NAME",
            check=_check_algorithm,
            suggest=algorithm_names,
        ),
    ] = "exact"
    method: Annotated[
        Method,
        Option(
            "--method",
            "How reliability is reckoned: exactly (the default), "
            "or by the upper estimate from paths or the lower one from cuts.",
            choices=METHODS,
        ),
    ] = "decomposition"
    prover: Annotated[
        "ProverOption | None",
        Option(
            "--prover",
            "How the bound is proven. By default the model's shape decides.",
            choices=PROVERS,
            stage="proof",
        ),
    ] = None
    top: Annotated[
        int | None,
        Option(
            "--top",
            "List the K best designs, in proven order.",
            "K",
            int,
            check=partial(check_whole_number, low=1, high=MAX_TOP),
        ),
    ] = None
    write: Annotated[
        Path | None,
        Option(
            "--write",
            "Export the final relaxation for any other solver.",
            "FILE.lp|.mps",
            Path,
            check=_check_program_name,
        ),
    ] = None
    population: Annotated[
        int | None, Option("--population", "Individuals in a run.", "N", int, stage="search")
    ] = None
    iterations: Annotated[
        int | None, Option("--iterations", "Iterations of a run.", "N", int, stage="search")
    ] = None
    runs: Annotated[
        int | None,
        Option(
            "--runs", "Independent runs (default 1).", "N", int, check=_check_count, stage="search"
        ),
    ] = None
    jobs: Annotated[
        int | None,
        Option(
            "--jobs", "Processes that share the runs.", "N", int, check=_check_count, stage="search"
        ),
    ] = None
    seed: Annotated[
        int,
        Option(
            "--seed",
            "The same seed gives the same output (default 0).",
            "N",
            int,
            check=partial(check_whole_number, low=0, high=2**63 - 1),
        ),
    ] = 0
    options: Annotated[
        Mapping[str, object] | None,
        Option("--option", "An option of the metaheuristic.", "NAME=VALUE", dict, stage="search"),
    ] = None
    polish: Annotated[
        bool,
        Option("--polish", "Improve each run's r with a local solver.", kind=bool, stage="search"),
    ] = False
    bound: Annotated[
        bool, Option("--no-bound", "Search only; prove nothing.", kind=bool, stage="search")
    ] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_combination()
        self.search_settings()

    @property
    def requested_prover(self) -> "ProverOption":
        """The prover that the options ask for, by name or by needing its integer program."""
        if self.write or self.needs_milp:
            return "milp"
        return self.prover or "auto"

    def search_settings(self) -> "Settings | None":
        """Return the metaheuristic's settings with every default filled in, or None for `exact`."""
        if self.algo == "exact":
            return None
        from rrapdsl.search.registry import configure

        return configure(self.algo, self.options or {}, self.population, self.iterations)

    def settings(self) -> dict[str, Any]:
        """Return the keyword arguments with which `solve` repeats the run."""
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
            recorded |= {"gap": self.target_gap, "prover": self.requested_prover}
        for option in self.given():
            # Repeating a run should not write its files again.
            if option.stage == "proof" and option.kind is not Path:
                recorded.setdefault(option.keyword, getattr(self, option.keyword))
        if self.top is not None:
            recorded["top"] = int(self.top)
        return recorded | {"time_limit": self.time_limit}

    def _check_combination(self) -> None:
        """Refuse an option that the other options leave with nothing to do."""
        if self.top is not None and self.algo != "exact":
            message = f"--top lists proven designs, and --algo is {self.algo}"
            raise refusal(message, "leave it out, or use --algo exact")
        for option in self.given():
            if option.stage == "search" and self.algo == "exact":
                message = f"{option.flag} is for metaheuristics, and --algo is exact"
                raise refusal(message, "leave it out, or add --algo fa")
            if option.stage == "proof" and not self.bound and self.algo != "exact":
                message = f"{option.flag} is for the proof, which --no-bound leaves out"
                raise refusal(message, "leave it out, or drop --no-bound")
        if self.prover == "boxes" and (self.needs_milp or self.write):
            flag = "--solver" if self.needs_milp else "--write"
            raise refusal(f"--prover boxes makes no program for {flag}", "use --prover milp")
