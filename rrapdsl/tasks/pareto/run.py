"""§ Say what this file is for."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import count, islice

import numpy as np

from rrapdsl.model.expression import ONE, Number, apply
from rrapdsl.model.model import Method, Model
from rrapdsl.model.quantity import SYSTEM, Linear, Measure
from rrapdsl.model.structure import Part
from rrapdsl.problem.fuzzy import Scenario
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.stopping import Stop, StopReason
from rrapdsl.support.version import __version__
from rrapdsl.support.wording import code, suggestion
from rrapdsl.tasks.designs import ESTIMATES, design_dict
from rrapdsl.tasks.loading import ModelSource, as_model
from rrapdsl.tasks.options import (
    DEFAULT_GAP,
    METHODS,
    check_choice,
    check_time_limit,
    check_whole,
    split_names,
)
from rrapdsl.tasks.pareto.front import Candidate, Front, Questions
from rrapdsl.tasks.pareto.spread import SpreadPoints, find_ends
from rrapdsl.tasks.pareto.walk import walk
from rrapdsl.tasks.progress import ProgressCallback, no_progress
from rrapdsl.tasks.results.pareto import Nine, ParetoResult, Point

# § Trade reliability against resources.


def pareto(
    model: ModelSource,
    over: str | Iterable[str],
    *,
    points: int = 20,
    method: Method = "decomposition",
    time_limit: float | None = None,
    measure: str | None = None,
) -> ParetoResult:
    """Up to so many non-dominated designs of reliability against the resources in `over`.

    `measure` takes the system's place: a block, a measure, or a resource such as a demand curve.
    The model's constraints hold, and its objective is set aside. Raises `ModelError`.
    """
    check_time_limit("--time-limit", time_limit)
    stop = Stop().within(time_limit)
    return run_pareto(as_model(model), over, points, method, stop, no_progress, measure)


def run_pareto(
    model: Model,
    over: str | Iterable[str],
    points: int,
    method: Method,
    stop: Stop,
    progress: ProgressCallback,
    measure: str | None = None,
) -> ParetoResult:
    check_whole("--points", points, 1)
    check_choice("--method", method, METHODS)
    resources = tuple(split_names("--over", over))
    questions = Questions(model, resources, method, traded_measure(model, measure))
    front = Front(questions, stop, lambda n: progress(f"points found: {n}", min(n / points, 1.0)))
    top = front.within(front.unlimited)
    infeasible = top.point is None and top.exact
    chosen, complete = _explore(front, points) if top.point else ([], infeasible)
    progress("pricing the nines", None)
    nines = tuple(price_nines(front, resources[0], complete))
    exact = questions.problem if method == "decomposition" else Problem(questions.problem.model)
    ordered = sorted(chosen, key=lambda point: (-point.loss, *point.use))
    found = tuple(_point(front, exact, point) for point in ordered)
    return ParetoResult(
        model=model.source,
        title=model.title,
        method=method,
        version=__version__,
        measure=measure or model.word,
        over=resources,
        points=found,
        complete=complete,
        infeasible=infeasible,
        nines=nines,
        stopped=_stopped(front, complete),
        warnings=tuple(_warnings(front, exact, ordered, found)),
        base=model,
    )


def _explore(front: Front, points: int) -> tuple[list[Candidate], bool]:
    """Spread points first, so that a front cut short by time is still a fair picture."""
    spread = SpreadPoints(front, find_ends(front))
    if len(front.unlimited) > 1:
        spread.seek_flanks()
    if front.questions.discrete:
        # One point too many shows that the front cannot be complete, with no need to walk it.
        spread.grow(points + 1, patient=False)
        if walk(front, points):
            return front.points, True
    spread.grow(points, patient=True)
    return spread.chosen[:points], False


def _point(front: Front, exact: Problem, point: Candidate) -> Point:
    problem, design = front.questions.problem, point.evaluation.design
    truth = point.evaluation if exact is problem else exact.assess(design)
    unreliability, reliability = truth.chances(problem.goal.row)
    gap = problem.goal.gap(point.loss, min(front.bounds.get(point, -math.inf), point.loss))
    return Point(
        reliability=reliability,
        unreliability=unreliability,
        estimate=point.unreliability,
        resources=point.evaluation.resources,
        design=design_dict(problem, design),
        gap=gap if math.isfinite(gap) else None,
    )


def _stopped(front: Front, complete: bool) -> StopReason:
    if complete:
        return "finished"
    return "time limit" if front.cut_short and not front.stop.due else front.stop.reason


def _warnings(
    front: Front, exact: Problem, chosen: Sequence[Candidate], points: Sequence[Point]
) -> Iterator[str]:
    problem = front.questions.problem
    if estimate := ESTIMATES.get(problem.method):
        yield (
            f"The front and the nines are by {problem.method}, {estimate}; "
            "each point's reliability is exact."
        )
        if broken := sum(not exact.assess(point.evaluation.design).feasible for point in chosen):
            yield f"At their exact reliability, {broken} of the points break a constraint."
    if unproven := sum(point.gap is None or point.gap > DEFAULT_GAP for point in points):
        yield f"For {unproven} of the points the proof did not close, and a better one may exist."


# § The measure that a front trades against resources.


_WORD = re.compile(r"(?:(?:un)?(?:reli|avail)ability|pfd)(?:\((.*)\))?", re.DOTALL)


def traded_measure(model: Model, text: str | None) -> Linear:
    """Its chance of failure: one measure's, or the weighted mean of those in a resource."""
    if text is None:
        return Linear(measures=((ONE, SYSTEM),))
    at, resources = Location("--measure"), {x.name: x.amount for x in model.resources}
    if text in resources:
        amount = Scenario({}).amount(model, resources[text])
        weights = [weight.value for weight, _ in amount.measures if isinstance(weight, Number)]
        if amount.sums or not weights or min(weights) * max(weights) < 0:
            message = f"the resource {code(text)} is not a weighted sum of measures alone"
            raise refusal(message, "name a measure, or a resource such as a demand curve", at)
        total = Number(sum(weights[1:], weights[0]))
        return Linear(measures=tuple((apply("/", w, total), x) for w, x in amount.measures))
    known = {"": SYSTEM} | {name: Measure(Part(name)) for name in model.owners}
    known |= {block.name: Measure(block) for block in model.blocks}
    known = {_measure_subject(name): x for name, x in known.items()} | {
        _measure_subject(x.text): x for x in model.measures
    }
    if _measure_subject(text) not in known:
        choices = [*(x.text for x in model.measures), *(x.name for x in model.blocks)]
        remedy = "name a block, a component or a measure of the model; declare any other first"
        hint = suggestion(
            text, choices, f"{remedy}, as in `resource early = reliability(with T = 3)`"
        )
        raise refusal(f"the model has no measure {code(text)}", hint, at)
    return Linear(measures=((ONE, known[_measure_subject(text)]),))


def _measure_subject(text: str) -> str:
    """What a measure is of, whichever word it uses and however it is spaced."""
    found = _WORD.fullmatch(bare := re.sub(r'[\s"]', "", text))
    return (found[1] or "") if found else bare


# § What each nine of reliability costs, in the first of the traded resources.


_MOST_NINES = 12


def price_nines(front: Front, name: str, complete: bool) -> Iterator[Nine]:
    """A complete front already holds each answer. Otherwise each gets a proof of its own."""
    questions, prices = front.questions, np.eye(len(front.unlimited))[0]
    before = None
    for nines in islice(count(_free_nines(front.cheapest_known(prices, None))), _MOST_NINES):
        target = Fraction(1, 10**nines)
        point = front.cheapest_known(prices, target)
        if point is None:
            return
        least = float(point.use[0]) if complete else -math.inf
        if not complete and not front.stop.due:
            proof = front.cheapest(prices, front.unlimited, target, DEFAULT_GAP, point)
            least = proof.bound
            point = questions.candidate(proof.best.design) if proof.best else point
        amount = point.evaluation.resources[name]
        yield Nine(
            nines=nines,
            amount=amount,
            extra=None if before is None else amount - before,
            bound=min(least + float(questions.constants[0]), amount) if least > -math.inf else None,
            design=design_dict(questions.problem, point.evaluation.design),
        )
        before = amount
        if not point.unreliability:
            return


def _free_nines(cheapest: Candidate | None) -> int:
    """The nines that even the cheapest design has, and at least one."""
    unreliability = cheapest.unreliability if cheapest else 0.0
    return max(1, math.floor(TOLERANCE - math.log10(unreliability))) if unreliability else 1
