"""What `study` returns. A number that does not exist is None, with a note that says why."""

from dataclasses import dataclass, field
from typing import Any

from rrapdsl.model.model import Method, Model
from rrapdsl.support.stopping import StopReason
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.design import DesignDict
from rrapdsl.tasks.results.proof import Status


@dataclass(frozen=True)
class Run:
    """One run of a study, as a row of runs.csv.

    Attributes
    ----------
    model, algorithm, method, setting : str
        What was run, and on what.
    run : int
        The run's number within its setting, from 0.
    objective, gap : float or None
        Its best feasible design's objective, and the gap from that to the optimum.
    feasible : bool
        Whether it found a feasible design.
    evaluations : int
        The number of designs that it evaluated.
    best_iteration : int or None
        The iteration in which it found its best design.
    seconds : float
        The time that it took.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> [run.algorithm for run in study.runs]
    ['cs', 'cs', 'cs', 'ga', 'ga', 'ga']
    """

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

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible", "unknown"}
        As in a `Solution`. Runs' gaps are to `objective` if it is optimal, and otherwise to
        `bound`.
    objective, bound, gap : float or None
        The best design's objective, the proven bound, and the gap between them.
    design : dict or None
        The best design.
    objective_text, bound_text
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> study.experiments[0].optimum.status
    'optimal'
    """

    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    design: DesignDict | None
    objective_text: str | None = field(repr=False)
    bound_text: str | None = field(repr=False)


@dataclass(frozen=True)
class Spread:
    """The statistics of one figure over a setting's feasible runs.

    Attributes
    ----------
    best, worst, mean, median : float
        The figure's statistics.
    deviation : float or None
        The sample standard deviation. One run has none.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> gap = study.experiments[0].settings[0].gap
    >>> gap.best <= gap.median <= gap.worst
    True
    """

    best: float
    worst: float
    mean: float
    median: float
    deviation: float | None


@dataclass(frozen=True)
class Convergence:
    """How the median run of a setting closed in on the optimum.

    Attributes
    ----------
    evaluations : tuple of int
        Rising numbers of evaluations.
    gap : tuple of float or None
        The median run's gap after each. It is None while that run has no feasible design.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> setting = study.experiments[0].settings[0]
    >>> setting.convergence.gap[-1] == setting.gap.median
    True
    """

    evaluations: tuple[int, ...]
    gap: tuple[float | None, ...]


@dataclass(frozen=True)
class SettingSummary:
    """The runs of one algorithm with one set of options, on one model.

    Attributes
    ----------
    algorithm, setting : str
        The algorithm, and its point of the grid or `"default"`.
    runs, feasible, successes : int
        The numbers of its runs, of those that were feasible, and of those within the success gap.
    success_rate : float
        The successes as a share of the runs.
    identical : bool
        Whether two or more runs were all feasible and all ended on the same value.
    objective, unreliability, gap : Spread or None
        The statistics of the feasible runs. `unreliability` is given where the objective is
        reliability alone, and keeps all its digits.
    evaluations, best_iteration, seconds : float
        Means over the runs.
    design : dict or None
        The best design of any run.
    gaps : tuple of float or None
        Each run's gap.
    convergence : Convergence
        The median run's gap as the evaluations rise.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> sorted((each.algorithm, each.runs) for each in study.experiments[0].settings)
    [('cs', 3), ('ga', 3)]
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
        """The algorithm's name, followed by its setting unless that is the default."""
        return self.algorithm if self.setting == "default" else f"{self.algorithm} {self.setting}"


@dataclass(frozen=True)
class Significance:
    """The outcome of a statistical test.

    Attributes
    ----------
    statistic, p : float or None
        The test's statistic and its p-value.
    note : str
        Why the test cannot be made, if it cannot.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> 0 <= study.experiments[0].anova.p <= 1
    True
    """

    statistic: float | None
    p: float | None
    note: str = ""


@dataclass(frozen=True, slots=True)
class Pair:
    """Tukey's test of two settings.

    Attributes
    ----------
    first, second : str
        The settings.
    difference, low, high : float
        The first's mean gap less the second's, and the 95% range of that.
    p : float
        The p-value.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> (pair,) = study.experiments[0].tukey.pairs
    >>> pair.first, pair.second
    ('cs', 'ga')
    """

    first: str
    second: str
    difference: float
    low: float
    high: float
    p: float


@dataclass(frozen=True)
class Tukey:
    """Tukey's HSD test over every pair of settings.

    Attributes
    ----------
    pairs : tuple of Pair
        Every pair or, beyond 1,000 pairs, those that `best` is in.
    different : int
        The number of pairs with p under 0.05.
    best : str or None
        The setting with the least mean gap.
    like_best : tuple of str
        The other settings that cannot be told from it.
    note : str
        Why the test cannot be made, if it cannot.
    every_pair
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> experiment = study.experiments[0]
    >>> experiment.tukey.best == experiment.settings[0].algorithm
    True
    """

    pairs: tuple[Pair, ...]
    different: int
    best: str | None
    like_best: tuple[str, ...]
    note: str = ""
    every_pair: tuple[Pair, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Contrast:
    """The best designs of two algorithms, or of one and the proof, side by side.

    Attributes
    ----------
    first, second : str
        Each is an algorithm or `"optimum"`. The second's design is no better than the first's.
    mpi : float or None
        The maximum possible improvement, (R_first - R_second) / (1 - R_second).
    r_distance, n_distance : float
        The Euclidean distances between the designs' vectors of r and of n.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> study.experiments[0].contrasts[0].first
    'optimum'
    """

    first: str
    second: str
    mpi: float | None
    r_distance: float
    n_distance: float


@dataclass(frozen=True)
class Heatmap:
    """One algorithm's mean gap against two of its options.

    Attributes
    ----------
    algorithm : str
        The algorithm.
    x, y : str
        The two options.
    x_values, y_values : tuple of str
        Their values.
    held : dict
        The values of other swept options. Any that it leaves out is averaged over.
    mean_gap : tuple of tuple of float or None
        A row for each value of `y`, with a column for each value of `x`.

    Examples
    --------
    >>> import rrapdsl
    >>> grid = {"alpha": [0.1, 0.5], "gamma": [0.1, 1]}
    >>> models = ["series", "bridge"]
    >>> study = rrapdsl.study(models, algo="fa", grid=grid, runs=1, iterations=20, out="grid")
    >>> heatmap = study.experiments[0].heatmaps[0]
    >>> heatmap.x, heatmap.x_values
    ('alpha', ('0.1', '0.5'))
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
    """All the runs on one model under one method.

    Attributes
    ----------
    model, title : str
        The model's name in the study, and its title.
    method : str
        How reliability was reckoned.
    goal : str
        The objective in words.
    optimum : Optimum
        The proof to which the gaps are measured.
    settings : tuple of SettingSummary
        The settings, ranked with the best first.
    anova, kruskal : Significance
        Tests of whether any settings differ.
    tukey : Tukey
        Which pairs of settings differ.
    contrasts : tuple of Contrast
        The best designs, compared in pairs.
    heatmaps : tuple of Heatmap
        The mean gaps of each algorithm that has two or more swept options.
    notes : tuple of str
        What limits these figures.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> study.experiments[0].goal
    'maximize reliability'
    """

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
    """How far the settings of an algorithm that suit one model also suit another.

    Attributes
    ----------
    algorithm, method : str
        The algorithm, and how reliability was reckoned.
    first, second : str
        The two models.
    settings : int
        The number of settings that have a mean gap on both.
    pearson : Significance
        Pearson's r between those mean gaps.
    first_gaps, second_gaps : tuple of float
        The mean gaps on each model.

    Examples
    --------
    >>> import rrapdsl
    >>> grid = {"alpha": [0.1, 0.5], "gamma": [0.1, 1]}
    >>> models = ["series", "bridge"]
    >>> study = rrapdsl.study(models, algo="fa", grid=grid, runs=1, iterations=20, out="grid")
    >>> study.correlations[0].first, study.correlations[0].second
    ('series', 'bridge')
    """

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
    """What `study` returns: the statistics of every setting on every model.

    Attributes
    ----------
    version : str
        The release of rrapdsl that began the study.
    plan : dict
        What was asked for.
    stopped : {"finished", "time limit", "interrupted"}
        Why the work ended.
    planned_runs, finished_runs : int
        How far the study has come.
    success_gap : float
        A run succeeds if its gap is at most this.
    experiments : tuple of Experiment
        One for each model and method.
    correlations : tuple of Correlation
        One for each pair of models and each algorithm with a grid.
    warnings : tuple of str
        What is doubtful in the model or the result.
    folder : str
        Where the study is kept.
    runs : tuple of Run
        Every finished run.
    resumed_runs, models
        For rrapdsl's own reports, and not stable.

    Examples
    --------
    >>> import rrapdsl
    >>> study = rrapdsl.study("series", algo="cs,ga", runs=3, iterations=20, out="two")
    >>> study.finished_runs, study.stopped
    (6, 'finished')
    """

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
