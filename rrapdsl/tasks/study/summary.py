"""Work out a study's result from its journal: each run, each setting, and their comparisons."""

import math
import statistics
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import combinations, product

from rrapdsl.model.component import Design
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import Goal
from rrapdsl.support.stopping import StopReason
from rrapdsl.support.version import __version__
from rrapdsl.tasks.designs import design_dict, maximum_possible_improvement
from rrapdsl.tasks.formatting import bound_text, gap_text, objective_text
from rrapdsl.tasks.results.design import ESTIMATES
from rrapdsl.tasks.results.proof import Status
from rrapdsl.tasks.results.study import (
    Contrast,
    Convergence,
    Correlation,
    Experiment,
    Heatmap,
    Optimum,
    Run,
    SettingSummary,
    Spread,
    StudyResult,
)
from rrapdsl.tasks.study import significance
from rrapdsl.tasks.study.journal import Journal, Reference, RunRecord, checkpoints
from rrapdsl.tasks.study.plan import Setting
from rrapdsl.tasks.study.significance import pearson

Cells = Sequence[tuple[Mapping[str, str], float]]
"""Points of one algorithm's grid, each with its mean gap."""

_MAX_SLICES = 6
_NO_PROOF = Reference(None, math.inf, -math.inf, 0.0)


def summarize(
    journal: Journal, success_gap: float, stopped: StopReason, resumed: int
) -> StudyResult:
    """Build a study's result from all that its journal holds. `resumed` runs were stored before."""
    plan = journal.plan
    grouped: dict[int, dict[int, list[RunRecord]]] = defaultdict(lambda: defaultdict(list))
    for (experiment, setting, _), record in sorted(journal.records.items()):
        grouped[experiment][setting].append(record)
    experiments = tuple(
        _summarize_experiment(journal, index, grouped[index], success_gap)
        for index in range(len(plan.subjects))
    )
    settings = [{"setting": each.name, **asdict(each.search)} for each in plan.settings]
    overrides = {each.name: dict(each.problem.model.overrides) for each in plan.subjects}
    return StudyResult(
        version=journal.version,
        plan=plan.identity() | {"settings": settings, "overrides": overrides},
        stopped=stopped,
        planned_runs=plan.size,
        finished_runs=len(journal.records),
        success_gap=success_gap,
        experiments=experiments,
        correlations=tuple(correlations(experiments)),
        warnings=_version_warnings(journal, resumed),
        folder=str(journal.folder),
        resumed_runs=resumed,
        runs=run_rows(journal),
        models={subject.name: subject.problem.model for subject in plan.subjects},
    )


def run_rows(journal: Journal) -> tuple[Run, ...]:
    """List every stored run as a row of runs.csv, in order."""
    return tuple(run_row(journal, record) for _, record in sorted(journal.records.items()))


def run_row(journal: Journal, record: RunRecord) -> Run:
    """Convert a stored run to its row of runs.csv, with its objective and its gap."""
    subject = journal.plan.subjects[record.experiment]
    setting = journal.plan.settings[record.setting]
    goal = subject.problem.goal
    return Run(
        model=subject.name,
        algorithm=setting.algorithm,
        method=subject.problem.method,
        setting=setting.name,
        run=record.run,
        objective=goal.objective(record.loss) if record.feasible else None,
        feasible=record.feasible,
        gap=journal.references.get(record.experiment, _NO_PROOF).gap(goal, record.loss),
        evaluations=record.evaluations,
        best_iteration=record.best_iteration,
        seconds=record.seconds,
    )


def _version_warnings(journal: Journal, resumed: int) -> tuple[str, ...]:
    """Warn if this release has added runs to a study that another release began."""
    if journal.version == __version__ or resumed == len(journal.records):
        return ()
    return (f"rrapdsl {journal.version} began this study, and {__version__} has added runs to it.",)


def _summarize_experiment(
    journal: Journal, index: int, records: Mapping[int, Sequence[RunRecord]], success_gap: float
) -> Experiment:
    """Summarise one model under one method: rank its settings, and test their differences."""
    subject, settings = journal.plan.subjects[index], journal.plan.settings
    problem = subject.problem
    reference = journal.references.get(index, _NO_PROOF)
    summaries = {
        setting: _summarize_setting(problem, reference, settings[setting], runs, success_gap)
        for setting, runs in records.items()
    }
    ranked = sorted(
        summaries, key=lambda setting: _ranking_key(summaries[setting], records[setting])
    )
    gaps = {summary.label: summary.gaps for summary in summaries.values()}
    by_algorithm: dict[str, list[RunRecord]] = defaultdict(list)
    for setting, runs in records.items():
        by_algorithm[settings[setting].algorithm] += runs
    optimum = _describe_optimum(problem, reference)
    objective = problem.model.objective
    return Experiment(
        model=subject.name,
        title=problem.model.title,
        method=problem.method,
        goal=f"{objective.sense} {objective.text}" if objective else "",
        optimum=optimum,
        settings=tuple(summaries[setting] for setting in ranked),
        anova=significance.anova(gaps),
        kruskal=significance.kruskal(gaps),
        tukey=significance.tukey(gaps),
        contrasts=tuple(contrasts(problem, reference, by_algorithm)),
        heatmaps=tuple(heatmaps(settings, summaries)),
        notes=_experiment_notes(problem, optimum, list(summaries.values())),
    )


def _ranking_key(summary: SettingSummary, records: Sequence[RunRecord]) -> tuple[float, float]:
    """Rank configured algorithms by their share of feasible runs, then by their mean gap."""
    losses = [record.loss for record in records if record.feasible] or [0.0]
    score = summary.gap.mean if summary.gap else statistics.fmean(losses)
    return -summary.feasible / summary.runs, score


def _describe_optimum(problem: Problem, reference: Reference) -> Optimum:
    """Describe what the proof knows of the optimum, in the objective's units."""
    goal = problem.goal
    design, loss, bound = reference.design, reference.loss, reference.bound
    gap = goal.gap(loss, bound)
    bounded = math.isfinite(bound)
    status: Status = "feasible" if design else "unknown"
    if reference.closed(goal):
        status = "optimal" if design else "infeasible"
    return Optimum(
        status=status,
        objective=goal.objective(loss) if design else None,
        bound=goal.objective(bound) if bounded else None,
        gap=gap if design and math.isfinite(gap) else None,
        design=design_dict(problem, design) if design else None,
        objective_text=objective_text(goal, loss) if design else None,
        bound_text=bound_text(goal, bound) if bounded else None,
    )


def _summarize_setting(
    problem: Problem,
    reference: Reference,
    setting: Setting,
    records: Sequence[RunRecord],
    success_gap: float,
) -> SettingSummary:
    """Compute the statistics of the runs of one algorithm, with one set of options, on a model."""
    goal = problem.goal
    gaps = tuple(reference.gap(goal, record.loss) for record in records)
    measured = sorted(gap for gap in gaps if gap is not None)
    feasible = sorted((record for record in records if record.feasible), key=lambda r: r.loss)
    losses = [record.loss for record in feasible]
    reached = [record.best_iteration for record in records if record.best_iteration is not None]
    successes = bisect_right(measured, success_gap + significance.RESOLUTION)
    design = feasible[0].design if feasible else None
    all_feasible = len(feasible) == len(records) > 1
    return SettingSummary(
        algorithm=setting.algorithm,
        setting=setting.name,
        runs=len(records),
        feasible=len(feasible),
        successes=successes,
        success_rate=successes / len(records),
        identical=all_feasible and goal.gap(losses[-1], losses[0]) <= significance.RESOLUTION,
        objective=_objective_spread(goal, losses),
        unreliability=_spread([q for x in losses if (q := goal.unreliability(x)) is not None]),
        gap=_spread(measured),
        evaluations=statistics.fmean(record.evaluations for record in records),
        best_iteration=statistics.fmean(reached) if reached else None,
        seconds=statistics.fmean(record.seconds for record in records),
        design=None if design is None else design_dict(problem, design),
        gaps=gaps,
        convergence=_convergence(goal, reference, records),
    )


def _spread(values: Sequence[float]) -> Spread | None:
    """Compute the statistics of values that go from the best to the worst, if there are any."""
    if not values:
        return None
    deviation = statistics.stdev(values) if len(values) > 1 else None
    middle = statistics.median(values)
    return Spread(values[0], values[-1], statistics.mean(values), middle, deviation)


def _objective_spread(goal: Goal, losses: Sequence[float]) -> Spread | None:
    """Compute the objective's best, worst, mean and so on from runs' sorted minimised values."""
    spread = _spread([goal.objective(loss) for loss in losses])
    if spread and goal.reliability_alone and len(losses) > 1 and losses[-1] <= 0.5:
        # A reliability next to 1 has lost the digits in which the runs differ.
        return replace(spread, deviation=goal.row.weight * statistics.stdev(losses))
    return spread


def _convergence(goal: Goal, reference: Reference, records: Sequence[RunRecord]) -> Convergence:
    """Compute the median run's gap at each checkpoint, from the first feasible design on."""
    counts = checkpoints(max(record.evaluations for record in records))
    counts = [
        count for count in counts if count >= min(counts[-1], _first_feasible_evaluation(records))
    ]
    medians = (statistics.median_high(_loss_at(record, n) for record in records) for n in counts)
    return Convergence(tuple(counts), tuple(reference.gap(goal, loss) for loss in medians))


def _first_feasible_evaluation(records: Sequence[RunRecord]) -> int:
    """Return the fewest evaluations after which any run's history has a design."""
    return min((record.history[0][0] for record in records if record.history), default=1)


def _loss_at(record: RunRecord, evaluations: int) -> float:
    """Return the least value that a run had found after so many evaluations, or inf if none."""
    reached = bisect_right(record.history, (evaluations, math.inf))
    return record.history[reached - 1][1] if reached else math.inf


def _experiment_notes(
    problem: Problem, optimum: Optimum, summaries: Sequence[SettingSummary]
) -> tuple[str, ...]:
    """Note what limits an experiment's figures: an estimate, an open proof or unequal budgets."""
    notes = []
    if estimate := ESTIMATES.get(problem.method):
        notes.append(f"Reliability by {problem.method} is {estimate}, for the optimum too.")
    if optimum.status in ("feasible", "unknown") and summaries:
        state = f"gap {gap_text(optimum.gap)}" if optimum.design else "no design found"
        effect = (
            "no run's gap is known"
            if optimum.bound is None
            else "gaps are to its bound and may be too large, and success rates too low"
        )
        notes.append(f"The proof did not close ({state}), so {effect}; raise --proof-time.")
    spent = [summary.evaluations for summary in summaries]
    if spent and max(spent) > 1.1 * min(spent):
        notes.append(
            f"Settings spent from {min(spent):,.0f} to {max(spent):,.0f} evaluations a run; "
            "--evaluations gives each the same."
        )
    return tuple(notes)


def contrasts(
    problem: Problem, reference: Reference, records: Mapping[str, Sequence[RunRecord]]
) -> Iterator[Contrast]:
    """Compare every pair among the proven optimum and the best design of each algorithm."""
    best = {name: min(runs, key=lambda record: record.loss) for name, runs in records.items()}
    ranked = sorted(best, key=lambda name: best[name].loss)
    designs = {"optimum": reference.design if reference.closed(problem.goal) else None}
    designs |= {name: best[name].design for name in ranked}
    assessed = {name: problem.assess(design) for name, design in designs.items() if design}
    for (first, new), (second, old) in combinations(assessed.items(), 2):
        mpi = maximum_possible_improvement(
            (new.unreliability, new.reliability), (old.unreliability, old.reliability)
        )
        yield Contrast(first, second, mpi, *_distances(problem, new.design, old.design))


def _distances(problem: Problem, first: Design, second: Design) -> tuple[float, float]:
    """Measure the Euclidean distances between two designs' vectors of r and of n.

    A component adds to the first only if it has a single r in both designs.
    """
    one, other = (design_dict(problem, design).values() for design in (first, second))
    pairs = list(zip(one, other, strict=True))
    r = (a["r"] - b["r"] for a, b in pairs if a["r"] is not None and b["r"] is not None)
    return math.hypot(*r), math.hypot(*(a["n"] - b["n"] for a, b in pairs))


def heatmaps(
    settings: Sequence[Setting], summaries: Mapping[int, SettingSummary]
) -> Iterator[Heatmap]:
    """Tabulate the mean gap against two options, for each algorithm that sweeps two or more."""
    for algorithm in dict.fromkeys(setting.algorithm for setting in settings):
        grid_points = {i: s.chosen for i, s in enumerate(settings) if s.algorithm == algorithm}
        values = {
            option: tuple(dict.fromkeys(chosen[option] for chosen in grid_points.values()))
            for option in next(iter(grid_points.values()))
        }
        swept = {option: each for option, each in values.items() if len(each) > 1}
        cells = [
            (grid_points[i], s.gap.mean) for i, s in summaries.items() if i in grid_points and s.gap
        ]
        if cells and len(swept) > 1:
            for x, y, held in _heatmap_axes(swept):
                matrix = _mean_gap_matrix(cells, x, y, swept, held)
                yield Heatmap(algorithm, x, y, swept[x], swept[y], held, matrix)


def _heatmap_axes(swept: Mapping[str, Sequence[str]]) -> Iterator[tuple[str, str, dict[str, str]]]:
    """Choose each heatmap's two options, and the values at which the others are held.

    They are the two longest axes, at each value of the rest. If that makes too many, they are each
    pair of options, with none held.
    """
    x, y, *rest = sorted(swept, key=lambda option: -len(swept[option]))
    slices = list(product(*(swept[option] for option in rest)))
    if len(slices) <= _MAX_SLICES:
        yield from ((x, y, dict(zip(rest, values, strict=True))) for values in slices)
    else:
        yield from ((x, y, {}) for x, y in combinations(swept, 2))


def _mean_gap_matrix(
    cells: Cells, x: str, y: str, swept: Mapping[str, Sequence[str]], held: Mapping[str, str]
) -> tuple[tuple[float | None, ...], ...]:
    """Average the gaps for each value of option `y` and of option `x`, at the `held` values."""
    gaps: dict[tuple[str, str], list[float]] = defaultdict(list)
    for chosen, gap in cells:
        if held.items() <= chosen.items():
            gaps[chosen[x], chosen[y]].append(gap)
    means = {place: statistics.fmean(values) for place, values in gaps.items()}
    return tuple(tuple(means.get((column, row)) for column in swept[x]) for row in swept[y])


def correlations(experiments: Sequence[Experiment]) -> Iterator[Correlation]:
    """Correlate each algorithm's mean gaps over its settings, between each pair of models."""
    for first, second in combinations(experiments, 2):
        if first.method != second.method:
            continue
        for algorithm in sorted({summary.algorithm for summary in first.settings}):
            if sum(summary.algorithm == algorithm for summary in first.settings) < 2:
                continue
            one, other = _mean_gaps(first, algorithm), _mean_gaps(second, algorithm)
            shared = sorted(one.keys() & other.keys())
            x, y = (tuple(gaps[name] for name in shared) for gaps in (one, other))
            models = first.model, second.model
            yield Correlation(algorithm, first.method, *models, len(shared), pearson(x, y), x, y)


def _mean_gaps(experiment: Experiment, algorithm: str) -> dict[str, float]:
    """Map each set of parameter values of an algorithm to its mean optimality gap on one model."""
    return {
        summary.setting: summary.gap.mean
        for summary in experiment.settings
        if summary.algorithm == algorithm and summary.gap
    }
