"""Solve a model at every combination of some params' values, each with its proof."""

import math
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import product
from typing import Literal

from rrapdsl.model.model import Model
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.pool import process_count, run_jobs
from rrapdsl.support.stopping import Stop
from rrapdsl.support.version import __version__
from rrapdsl.support.wording import code
from rrapdsl.tasks.formatting import objective_text
from rrapdsl.tasks.loading import ModelSource, Reader, check_objective, reader_of
from rrapdsl.tasks.options import MAX_VALUES, ValueLists, check_whole, named_lists
from rrapdsl.tasks.progress import ProgressCallback, no_progress
from rrapdsl.tasks.results.sweep import Sweep, SweepCase
from rrapdsl.tasks.solve.plan import SolvePlan
from rrapdsl.tasks.solve.run import run_solve

_FORM = "write it as load=400,800 or T=1000:5000:1000 (first:last:step)"


def sweep(
    model: ModelSource,
    vary: ValueLists,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    jobs: int | None = None,
) -> Sweep:
    """Solve a model at every combination of some params' values.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    vary : dict or list of str
        The values of each param, such as `{"T": [500, 1000]}` or `["T=500:2000:500"]`.
    gap : float, optional
        The relative gap to the bound within which a design counts as optimal. The default is 1e-6.
    time_limit : float, optional
        Seconds for each case. The default is 60.
    jobs : int, optional
        The processes that share the cases.

    Returns
    -------
    Sweep
        One of `cases` for each combination, with the last param changing fastest.

    Raises
    ------
    ModelError
        If an argument is bad, or no case is a valid model.

    Examples
    --------
    >>> import rrapdsl
    >>> short, long = rrapdsl.sweep("series", {"T": [500, 1000]}).cases
    >>> long.overrides, round(long.reliability, 5)
    ({'T': '1000'}, 0.93168)
    """
    return SweepPlan(model, {}, vary, SolvePlan(gap=gap, time_limit=time_limit), jobs).solve(Stop())


class SweepPlan:
    """The cases of a sweep, checked and ready to solve.

    `fixed` are the overrides that every case has, and `plan` is how each is solved. `base` is the
    model of the first valid case, if there is one.
    """

    def __init__(
        self,
        source: ModelSource,
        fixed: dict[str, str],
        vary: ValueLists,
        plan: SolvePlan,
        jobs: int | None,
    ) -> None:
        check_whole("--jobs", jobs, 1)
        self._read = reader_of(source)
        self._plan = plan
        self._jobs = jobs
        self._varied = _read_varied(vary, fixed)
        fixed = {**(source.overrides if isinstance(source, Model) else {}), **fixed}
        self._overrides = [
            fixed | dict(zip(self._varied, values, strict=True))
            for values in product(*self._varied.values())
        ]
        self.base = self._first_valid_model()
        self._source = self.base.source if self.base else str(getattr(source, "source", source))

    def solve(self, stop: Stop, progress: ProgressCallback = no_progress) -> Sweep:
        """Solve every case, or as many as there is time for before `stop`."""
        work = [partial(_solve_case, self._read, each, self._plan) for each in self._overrides]
        done: dict[int, SweepCase] = {}
        progress(f"0 of {len(work):,} cases", 0.0)
        with closing(run_jobs(work, process_count(self._jobs), stop)) as results:
            for index, case in results:
                done[index] = case
                progress(f"{len(done):,} of {len(work):,} cases", len(done) / len(work))
        return Sweep(
            model=self._source,
            title=self.base.title if self.base else self._source,
            version=__version__,
            varied=tuple(self._varied),
            planned=len(work),
            cases=tuple(done[index] for index in sorted(done)),
            stopped="finished" if len(done) == len(work) else stop.reason,
            base=self.base,
        )

    def _first_valid_model(self) -> Model | None:
        """Read the first case that is a valid model.

        If none is, the fault is the model's or the command's and is raised, unless it only means
        that some case has no design.
        """
        errors: list[ModelError] = []
        for overrides in self._overrides:
            try:
                model = self._read(overrides)
            except ModelError as error:
                errors.append(error)
            else:
                check_objective(model)
                return model
        if not any(map(_means_infeasible, errors)):
            raise errors[0]
        return None


def _read_varied(vary: ValueLists, fixed: dict[str, str]) -> dict[str, list[str]]:
    """Read `--vary` into the values of each param, refusing repeats and too many cases."""
    axes: dict[str, list[str]] = {}
    at = Location("--vary")
    for name, values in named_lists(vary, _FORM):
        if name in axes or name in fixed:
            raise refusal(f"{code(name)} is given twice", "list all its values in one --vary", at)
        axes[name] = list(dict.fromkeys(values))
    if not axes:
        raise refusal("there is nothing to vary", _FORM, at)
    if (count := math.prod(map(len, axes.values()))) > MAX_VALUES:
        message = f"there are {count:,} cases, over the limit of {MAX_VALUES:,}"
        raise refusal(message, "take longer steps, or vary fewer params at once", at)
    return axes


def _means_infeasible(error: ModelError) -> bool:
    """Say whether an error only says that the model has no feasible design."""
    return all(each.no_design for each in error.errors)


def _solve_case(
    read: Reader, overrides: dict[str, str], plan: SolvePlan, stop: Stop
) -> Iterator[SweepCase]:
    """Solve one case and yield its outcome, or nothing if Ctrl-C cut it short."""
    try:
        solution = run_solve(read(overrides), plan, stop.within(plan.time_limit))
    except ModelError as error:
        reason = "; ".join(each.message for each in error.errors)
        status: Literal["infeasible", "error"] = (
            "infeasible" if _means_infeasible(error) else "error"
        )
        yield SweepCase(overrides=overrides, status=status, reason=reason)
        return
    best, goal = solution.details.best, solution.details.problem.goal
    if solution.stopped != "interrupted" or solution.status in ("optimal", "infeasible"):
        yield SweepCase(
            overrides=overrides,
            status=solution.status,
            objective=solution.objective,
            bound=solution.bound,
            gap=solution.gap,
            reliability=solution.reliability,
            unreliability=solution.unreliability,
            design=solution.design,
            resources=solution.resources,
            measures=solution.measures,
            reason=f"no design meets {' and '.join(solution.conflict)}"
            if solution.conflict
            else None,
            warnings=solution.warnings,
            objective_text=objective_text(goal, best.loss) if best else "",
        )
