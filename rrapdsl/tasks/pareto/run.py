"""Compute the Pareto front of reliability against resources, and what each nine costs."""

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
from rrapdsl.tasks.designs import design_dict
from rrapdsl.tasks.loading import ModelSource, as_model
from rrapdsl.tasks.options import (
    DEFAULT_GAP,
    METHODS,
    check_choice,
    check_time_limit,
    check_whole,
    split_names,
)
from rrapdsl.tasks.pareto.front import Candidate, Front, Subproblems
from rrapdsl.tasks.pareto.spread import SpreadPoints, find_ends
from rrapdsl.tasks.pareto.walk import enumerate_front
from rrapdsl.tasks.progress import ProgressCallback, no_progress
from rrapdsl.tasks.results.design import ESTIMATES
from rrapdsl.tasks.results.pareto import Nine, ParetoResult, Point

_MEASURE = re.compile(r"(?:(?:un)?(?:reli|avail)ability|pfd)(?:\((.*)\))?", re.DOTALL)
_MAX_NINES = 12


def pareto(
    model: ModelSource,
    over: str | Iterable[str],
    *,
    points: int = 20,
    method: Method = "decomposition",
    time_limit: float | None = None,
    measure: str | None = None,
) -> ParetoResult:
    """Compute the Pareto front of reliability against resources.

    The model's constraints hold, and its objective is set aside. Each point comes with a proof.

    Parameters
    ----------
    model : Model, str or path
        A model, the path of its file, or the name of a built-in model.
    over : str or list of str
        The resources to trade reliability against, such as `"cost"` or `["cost", "weight"]`.
    points : int, default 20
        The most points to give. They are spread over the whole front.
    method : {"decomposition", "paths", "cuts"}, default "decomposition"
        How reliability is reckoned: exactly, by the upper estimate from the minimal paths, or by
        the lower one from the minimal cuts.
    time_limit : float, optional
        Seconds for the whole call. Without it, each proof gets 60 s.
    measure : str, optional
        What is traded in place of the system's reliability: a block, a measure, or a resource such
        as a demand curve.

    Returns
    -------
    ParetoResult
        The `points`, from the least reliable to the most, and what each of the `nines` costs.

    Raises
    ------
    ModelError
        If the model or an argument is bad, or names no resource of the model.

    Examples
    --------
    >>> import rrapdsl
    >>> text = '''
    ... component pump { r = 0.9, n in 1 .. 3 }
    ... system pump
    ... resource cost = sum(5 * n)
    ... '''
    >>> front = rrapdsl.pareto(rrapdsl.parse(text), "cost")
    >>> [(point.resources["cost"], round(point.reliability, 6)) for point in front.points]
    [(5.0, 0.9), (10.0, 0.99), (15.0, 0.999)]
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
    """Compute a front of at most `points` points. `stop` must already include any time limit."""
    check_whole("--points", points, 1)
    check_choice("--method", method, METHODS)
    resources = tuple(split_names("--over", over))
    subproblems = Subproblems(model, resources, method, traded_measure(model, measure))
    front = Front(subproblems, stop, lambda n: progress(f"points found: {n}", min(n / points, 1.0)))
    top = front.add_most_reliable(front.unlimited)
    infeasible = top.point is None and top.exact
    chosen, complete = _find_points(front, points) if top.point else ([], infeasible)
    progress("pricing the nines", None)
    nines = tuple(price_nines(front, resources[0], complete))
    exact = subproblems.problem if method == "decomposition" else Problem(subproblems.problem.model)
    ordered = sorted(chosen, key=lambda point: (-point.loss, *point.use))
    described = tuple(_describe_point(front, exact, point) for point in ordered)
    return ParetoResult(
        model=model.source,
        title=model.title,
        method=method,
        version=__version__,
        measure=measure or model.word,
        over=resources,
        points=described,
        complete=complete,
        infeasible=infeasible,
        nines=nines,
        stopped=_stop_reason(front, complete),
        warnings=tuple(_warnings(front, exact, ordered, described)),
        base=model,
    )


def _find_points(front: Front, points: int) -> tuple[list[Candidate], bool]:
    """Choose up to `points` points of the front, and say whether they are provably all of it.

    Well-spread points are found first, so that a front cut short by time is still a fair picture.
    """
    spread = SpreadPoints(front, find_ends(front))
    if len(front.unlimited) > 1:
        spread.search_rims()
    if front.subproblems.discrete:
        # One point too many shows that the front cannot be complete, with no need to list it.
        spread.grow(points + 1, patient=False)
        if enumerate_front(front, points):
            return front.points, True
    spread.grow(points, patient=True)
    return spread.chosen[:points], False


def _describe_point(front: Front, exact: Problem, point: Candidate) -> Point:
    """Describe a point for the result, with its exact reliability and its proven gap."""
    problem, design = front.subproblems.problem, point.evaluation.design
    exact_evaluation = point.evaluation if exact is problem else exact.assess(design)
    unreliability, reliability = exact_evaluation.chances(problem.goal.row)
    gap = problem.goal.gap(point.loss, min(front.bounds.get(point, -math.inf), point.loss))
    return Point(
        reliability=reliability,
        unreliability=unreliability,
        estimate=point.unreliability,
        resources=point.evaluation.resources,
        design=design_dict(problem, design),
        gap=gap if math.isfinite(gap) else None,
    )


def _stop_reason(front: Front, complete: bool) -> StopReason:
    """Say whether the front was finished, ran out of time, or was interrupted."""
    if complete:
        return "finished"
    return "time limit" if front.cut_short and not front.stop.due else front.stop.reason


def _warnings(
    front: Front, exact: Problem, chosen: Sequence[Candidate], points: Sequence[Point]
) -> Iterator[str]:
    """Warn of a front that rests on an estimate, or has points whose proofs did not close."""
    problem = front.subproblems.problem
    if estimate := ESTIMATES.get(problem.method):
        yield (
            f"The front and the nines are by {problem.method}, {estimate}; "
            "each point's reliability is exact."
        )
        if broken := sum(not exact.assess(point.evaluation.design).feasible for point in chosen):
            yield f"At their exact reliability, {broken} of the points break a constraint."
    if unproven := sum(point.gap is None or point.gap > DEFAULT_GAP for point in points):
        yield f"For {unproven} of the points the proof did not close, and a better one may exist."


def traded_measure(model: Model, text: str | None) -> Linear:
    """Return the unreliability that a Pareto front minimises, as a linear expression.

    `text` is the value of `--measure`: a part of the system, a reliability that the model mentions,
    or a resource that is a weighted mean of those. None means the whole system.
    """
    if text is None:
        return Linear(measures=((ONE, SYSTEM),))
    at = Location("--measure")
    resources = {x.name: x.amount for x in model.resources}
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
    known = {_measure_subject(name): x for name, x in known.items()}
    known |= {_measure_subject(x.text): x for x in model.measures}
    if _measure_subject(text) not in known:
        choices = [*(x.text for x in model.measures), *(x.name for x in model.blocks)]
        remedy = "name a block, a component or a measure of the model; declare any other first"
        hint = suggestion(
            text, choices, f"{remedy}, as in `resource early = reliability(with T = 3)`"
        )
        raise refusal(f"the model has no measure {code(text)}", hint, at)
    return Linear(measures=((ONE, known[_measure_subject(text)]),))


def _measure_subject(text: str) -> str:
    """Return the text in the brackets of `pfd(valve)` or the like, without spaces or quotes."""
    bare = re.sub(r'[\s"]', "", text)
    match = _MEASURE.fullmatch(bare)
    return (match[1] or "") if match else bare


def price_nines(front: Front, name: str, complete: bool) -> Iterator[Nine]:
    """Yield the least of the resource `name` that reaches each nine: 0.9, 0.99 and so on.

    A complete front already holds each answer. Otherwise each gets a proof of its own.
    """
    subproblems = front.subproblems
    prices = np.eye(len(front.unlimited))[0]
    before = None
    for nines in islice(count(_nines_of_cheapest(front.cheapest_known(prices, None))), _MAX_NINES):
        target = Fraction(1, 10**nines)
        point = front.cheapest_known(prices, target)
        if point is None:
            return
        least = float(point.use[0]) if complete else -math.inf
        if not complete and not front.stop.due:
            proof = front.cheapest(prices, front.unlimited, target, DEFAULT_GAP, point)
            least = proof.bound
            point = subproblems.candidate(proof.best.design) if proof.best else point
        amount = point.evaluation.resources[name]
        bound = min(least + float(subproblems.constants[0]), amount)
        yield Nine(
            nines=nines,
            amount=amount,
            extra=None if before is None else amount - before,
            bound=bound if least > -math.inf else None,
            design=design_dict(subproblems.problem, point.evaluation.design),
        )
        before = amount
        if not point.unreliability:
            return


def _nines_of_cheapest(cheapest: Candidate | None) -> int:
    """Count the nines of reliability that even the cheapest design has, and at least one."""
    unreliability = cheapest.unreliability if cheapest else 0.0
    return max(1, math.floor(TOLERANCE - math.log10(unreliability))) if unreliability else 1
