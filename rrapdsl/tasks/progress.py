"""Tell a caller how a task is going, through one record."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from rrapdsl.problem.rows import Goal

ProgressCallback = Callable[[str, float | None], None]
"""What a task calls with its stage in a few words, and the share of it that is done, if known."""


def no_progress(stage: str, share: float | None) -> None:
    """Ignore a report of progress, for a caller that is not watching."""


class Progress(NamedTuple):
    """How far a solve has come: the record that `progress=` is called with.

    Attributes
    ----------
    stage : str
        `"proving"`, `"searching"` or `"polishing"`, or a few words for a later step, such as
        `"writing the certificate"`.
    objective : float or None
        The best objective that the prover or the search, whichever ran last, has found.
    bound : float or None
        The proven bound on the objective, once there is one.
    gap : float or None
        The relative gap between the two, once there are both.
    share : float or None
        The share of this stage that is done, from 0 to 1, where that is known.
    text : str
        The line that the command shows for this record.

    Examples
    --------
    >>> import rrapdsl
    >>> records = []
    >>> solution = rrapdsl.solve("series", progress=records.append)
    >>> records[-1].stage, records[-1].bound == solution.bound
    ('proving', True)
    """

    stage: str
    objective: float | None
    bound: float | None
    gap: float | None
    share: float | None
    text: str


class ProgressTracker:
    """A `ProgressCallback` that sends each report to a listener as a `Progress` record.

    It remembers the latest objective and bound, so the records of later stages carry them too.
    """

    def __init__(self, listener: Callable[[Progress], object] | None = None) -> None:
        self._listener = listener
        self._bound = -math.inf
        self._latest = Progress("", None, None, None, None, "")

    def __call__(self, stage: str, share: float | None) -> None:
        if self._listener is not None:
            self._listener(self._latest._replace(stage=stage, share=share, text=stage))

    def report_best(
        self,
        stage: str,
        goal: "Goal",
        loss: float,
        bound: float | None = None,
        share: float | None = None,
    ) -> None:
        """Tell the listener the best objective so far and, during a proof, the bound and the gap.

        `loss` and `bound` are in the form that solvers minimise. `share` is the fraction done.
        """
        if self._listener is None:
            return
        # This brings in numpy, which `--help` should not wait for.
        from rrapdsl.tasks import formatting

        words = [stage]
        objective = gap = None
        if bound is not None:
            self._bound = bound
        if math.isfinite(loss):
            objective = goal.objective(loss)
            gap = formatting.finite_or_none(goal.gap(loss, self._bound))
            words.append(f"best {formatting.objective_text(goal, loss)}")
        if bound is not None and math.isfinite(bound):
            words.append(f"bound {formatting.bound_text(goal, bound)}")
            if objective is not None:
                words.append(f"gap {formatting.gap_text(gap)}")
        objective_bound = formatting.bound_figures(goal, self._bound)[0]
        self._latest = Progress(stage, objective, objective_bound, gap, share, "  ".join(words))
        self._listener(self._latest)

    def watch_proof(
        self, goal: "Goal", history: list[tuple[float, float]]
    ) -> Callable[[float, float], None]:
        """Return a callback that shows each new (best value, bound) and adds it to `history`."""
        self("proving", None)

        def on_improvement(loss: float, bound: float) -> None:
            if history[-1:] != [(loss, bound)]:
                history.append((loss, bound))
                self.report_best("proving", goal, loss, bound)

        return on_improvement
