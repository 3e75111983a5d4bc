"""What each run of a search has found: its best feasible design, and how that improved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.problem.problem import Problem
from rrapdsl.search.space import Space
from rrapdsl.support.arrays import Floats, Ints


@dataclass(frozen=True, slots=True, eq=False)
class History:
    """Each improvement of a run's best feasible loss, with its iteration and evaluations.

    Of several improvements within a twentieth of the iterations so far, only the last is kept.
    """

    iterations: Ints
    evaluations: Ints
    losses: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Run:
    """The result of one run of a metaheuristic.

    `point` holds the decisions of the best feasible design. Without one, it is None and `loss` is
    inf. Iteration 0 is the first population. Runs that advance together share their time equally. A
    run that was stopped early is not `finished`.
    """

    index: int
    point: Floats | None
    loss: float
    evaluations: int
    best_iteration: int | None
    seconds: float
    finished: bool
    history: History

    @property
    def feasible(self) -> bool:
        return self.point is not None

    def design(self, problem: Problem) -> Design | None:
        """Decode the run's best feasible design, or return None if it found none."""
        return None if self.point is None else problem.decisions.design(self.point)


class Records:
    """The best feasible design so far of each run in a group, and its history."""

    def __init__(self, space: Space, runs: int) -> None:
        self._space = space
        self.loss = np.full(runs, np.inf)
        self._position = np.zeros((space.size, runs))
        self._iteration = np.zeros(runs, np.intp)
        self._evaluations = np.zeros(runs, np.intp)
        self._snapshots: list[tuple[Ints, Ints, Floats]] = []
        self._next_snapshot = 0

    def offer(self, positions: Floats, losses: Floats, iteration: int, evaluations: Ints) -> None:
        """Record each search run's best new position, if it beats that run's best so far.

        `losses` has the objectives to minimise, with inf for an infeasible position.
        """
        if iteration > self._next_snapshot:
            self._snapshot()
            self._next_snapshot = iteration + iteration // 20
        least = np.minimum.reduce(losses)
        (runs,) = (least < self.loss).nonzero()
        if len(runs):
            self._position[:, runs] = positions[:, losses.argmin(axis=0)[runs], runs]
            self.loss[runs] = least[runs]
            self._iteration[runs] = iteration
            self._evaluations[runs] = evaluations[runs]

    def runs(
        self, indexes: Sequence[int], evaluations: Ints, finished: Sequence[bool], seconds: float
    ) -> Iterator[Run]:
        """Yield the result of each run, once the group has ended after `seconds` in all."""
        self._snapshot()
        iterations, spent, losses = (np.array(x).T for x in zip(*self._snapshots, strict=True))
        improved = losses < np.insert(losses[:, :-1], 0, np.inf, axis=1)
        points = self._space.points(self._position)
        for i, index in enumerate(indexes):
            feasible = self.loss[i] < np.inf
            kept = improved[i]
            yield Run(
                index=index,
                point=points[:, i].copy() if feasible else None,
                loss=float(self.loss[i]),
                evaluations=int(evaluations[i]),
                best_iteration=int(self._iteration[i]) if feasible else None,
                seconds=seconds / len(indexes),
                finished=finished[i],
                history=History(iterations[i, kept], spent[i, kept], losses[i, kept]),
            )

    def _snapshot(self) -> None:
        """Add each run's present best to the history."""
        self._snapshots.append((self._iteration.copy(), self._evaluations.copy(), self.loss.copy()))
