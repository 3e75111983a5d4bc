"""Models for the search's tests, and a way to watch an algorithm at work."""

from collections import deque
from functools import cache

import numpy as np

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.search.interface import SearchContext
from rrapdsl.search.registry import ALGORITHMS, configure
from rrapdsl.support.stopping import Stop
from tests.conftest import ROOT

VARIANTS = [(name, {}) for name in ALGORITHMS] + [("fa", {"moves": "feasible", "retries": 8})]
VARIANT_NAMES = [*ALGORITHMS, "fa-feasible"]

PAIR = """
default r in 0.5 .. 0.9
default n in 1 .. 4
component a { w = 2 }
component b { w = 3 }
system series(a, b)
maximize reliability
subject to sum(w * n * r) <= 9
"""


@cache
def problem_of(text):
    return Problem(parse_model(text))


def built_in(name):
    return problem_of((ROOT / "models" / f"{name}.rrap").read_text(encoding="utf-8"))


def context_for(problem, algorithm="pso", options=None, runs=(0,), **sizes):
    return SearchContext(problem, configure(algorithm, options, **sizes), 0, runs, Stop())


def essence(run):
    """All that must repeat from one time to the next."""
    history = (run.history.iterations, run.history.evaluations, run.history.losses)
    arrays = [np.asarray(array).tolist() for array in (run.point, *history)]
    return run.index, run.loss, run.evaluations, run.best_iteration, run.finished, arrays


class Replay:
    """What the second of two runs drew and scored, in order, with members before decisions."""

    def __init__(self, algorithm, options, population, iterations, text=PAIR):
        self._events, options = deque(), {"constraints": "feasibility"} | options
        sizes = {"population": population, "iterations": iterations}
        context = context_for(problem_of(text), algorithm, options, (0, 1), **sizes)
        self.span = context.space.span
        self._random, self._context, self._score = context.random, context, context.score
        context.random, context.score = self, self._record_scores
        entry = ALGORITHMS[algorithm]
        in_force = configure(algorithm, options, **sizes).options
        steps = entry.iterate(context, entry.options.from_values(in_force))
        for context.iteration in range(iterations + 1):
            next(steps)

    def __getattr__(self, kind):
        def record(*arguments):
            values = getattr(self._random, kind)(*arguments)
            # A centred draw is kept as U - ½, so that a test has to work out its width.
            width = arguments[0] if kind == "centred" else 1
            kept = (values / width)[..., 1]
            self._events.append((kind, kept if values.dtype.kind == "f" else kept.astype(int)))
            return values

        return record

    def _record_scores(self, positions, where=None):
        scores = self._score(positions, where)
        found = positions[..., 1].T, scores[:, 1], self._context.violation[:, 1]
        self._events.append(("score", [array.copy() for array in found]))
        return scores

    def drawn(self, kind):
        found, values = self._events.popleft()
        assert found == kind
        return values

    def start(self):
        self.drawn("uniform")
        return self.scored()

    def scored(self):
        """The next positions, their scores and their violations."""
        return self.drawn("score")

    def scores_next(self):
        return bool(self._events) and self._events[0][0] == "score"

    def expect(self, positions, tolerance=1e-12):
        """Check the positions that were scored next, and return them with their scores."""
        found, scores, _ = self.scored()
        np.testing.assert_allclose(found, positions, rtol=0, atol=tolerance)
        return found, scores
