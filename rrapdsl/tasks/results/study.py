"""What a study found. A number that does not exist is None, with a note that says why."""

from dataclasses import dataclass, field
from typing import Any, Literal

from rrapdsl.model.model import Method, Model
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict


@dataclass(frozen=True)
class Run:
    """One row of runs.csv. `objective` and `gap` are None if it found no feasible design."""

    model: str
    algorithm: str
    method: Method
    setting: str
    run: int
    objective: float | None
    feasible: bool
    gap: float | None
    evaluations: int
    best_iteration: int | None
    seconds: float


@dataclass(frozen=True)
class Optimum:
    """What the prover knows of one model under one method.

    Gaps are measured to `objective` if the status is optimal, and otherwise to `bound`.
    """

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    objective: float | None
    bound: float | None
    gap: float | None
    design: DesignDict | None
    objective_text: str | None = field(repr=False)
    bound_text: str | None = field(repr=False)


@dataclass(frozen=True)
class Spread:
    """`deviation` is the sample standard deviation, and None for a single value."""

    best: float
    worst: float
    mean: float
    median: float
    deviation: float | None


@dataclass(frozen=True)
class Convergence:
    """The median run's gap after so many evaluations; None while it has no feasible design."""

    evaluations: tuple[int, ...]
    gap: tuple[float | None, ...]


@dataclass(frozen=True)
class SettingSummary:
    """The runs of one algorithm with one set of options. Spreads are over the feasible runs.

    `identical` says that two or more runs were all feasible and all ended on the same value.
    `evaluations`, `best_iteration` and `seconds` are means, and `gaps` has an entry for each run.
    `unreliability` is given where the objective is reliability alone, and keeps all its digits.
    """

    algorithm: str
    setting: str
    runs: int
    feasible: int
    successes: int
    success_rate: float
    identical: bool
    objective: Spread | None
    unreliability: Spread | None
    gap: Spread | None
    evaluations: float
    best_iteration: float | None
    seconds: float
    design: DesignDict | None
    gaps: tuple[float | None, ...]
    convergence: Convergence

    @property
    def label(self) -> str:
        return self.algorithm if self.setting == "default" else f"{self.algorithm} {self.setting}"


@dataclass(frozen=True)
class Significance:
    """A test's statistic and p-value, or a note on why there is none."""

    statistic: float | None
    p: float | None
    note: str = ""


@dataclass(frozen=True, slots=True)
class Pair:
    """Tukey's test of two settings: the first's mean gap less the second's, and its 95% range."""

    first: str
    second: str
    difference: float
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class Tukey:
    """Tukey's HSD over every pair of settings, of which `different` have p < 0.05.

    `best` has the least mean gap, and `like_best` are the others that cannot be told from it.
    Where there are too many to read, `pairs` holds only those that `best` is in.
    """

    pairs: tuple[Pair, ...]
    different: int
    best: str | None
    like_best: tuple[str, ...]
    note: str = ""
    every_pair: tuple[Pair, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Contrast:
    """The best design of `first` beside that of `second`, which is no better.

    Each is an algorithm or "optimum". MPI is (R_first - R_second) / (1 - R_second).
    """

    first: str
    second: str
    mpi: float | None
    r_distance: float
    n_distance: float


@dataclass(frozen=True)
class Heatmap:
    """`mean_gap[row][column]` for the values of option `y` by those of option `x`.

    `held` gives the other swept options their values; any that it leaves out is averaged over.
    """

    algorithm: str
    x: str
    y: str
    x_values: tuple[str, ...]
    y_values: tuple[str, ...]
    held: dict[str, str]
    mean_gap: tuple[tuple[float | None, ...], ...]


@dataclass(frozen=True)
class Experiment:
    """One model under one method. `settings` are ranked, the best first."""

    model: str
    title: str
    method: Method
    goal: str
    optimum: Optimum
    settings: tuple[SettingSummary, ...]
    anova: Significance
    kruskal: Significance
    tukey: Tukey
    contrasts: tuple[Contrast, ...]
    heatmaps: tuple[Heatmap, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Correlation:
    """Pearson's r between two models of the mean gaps of one algorithm's settings."""

    algorithm: str
    method: Method
    first: str
    second: str
    settings: int
    pearson: Significance
    first_gaps: tuple[float, ...]
    second_gaps: tuple[float, ...]


@dataclass(frozen=True, repr=False)
class StudyResult(Result):
    """`plan` is what was asked for. A run succeeds if its gap is at most `success_gap`."""

    version: str
    plan: dict[str, Any]
    stopped: StopReason
    planned_runs: int
    finished_runs: int
    success_gap: float
    experiments: tuple[Experiment, ...]
    correlations: tuple[Correlation, ...]
    warnings: tuple[str, ...]
    folder: str = field(repr=False)
    resumed_runs: int = field(repr=False)
    runs: tuple[Run, ...] = field(repr=False)
    models: dict[str, Model] = field(repr=False, compare=False)

    def __repr__(self) -> str:
        return f"<StudyResult: {self.finished_runs} of {self.planned_runs} runs in {self.folder!r}>"
