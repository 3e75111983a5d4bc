"""Keep the non-dominated designs found so far, and find further ones by proof.

A front is made of two subproblems, each put to the prover as a model of its own: the most reliable
design within some limits, and the least use of resources at some reliability. Both keep the model's
constraints and set its objective aside.

A new point takes both. The best reliability within limits may also be had for less, and the least
use for a reliability may also buy more.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.model.expression import Number, apply
from rrapdsl.model.model import Method, Model
from rrapdsl.model.quantity import Constraint, Linear, Objective
from rrapdsl.problem.crisp import CrispModel
from rrapdsl.problem.fuzzy import Scenario
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.prove import prove
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.stopping import Stop
from rrapdsl.support.wording import code, suggestion
from rrapdsl.tasks.options import DEFAULT_GAP, PROOF_SECONDS

# Under a time limit, one hard proof must not take it all.
_SHARE_OF_TIME = 0.25


@dataclass(frozen=True, eq=False)
class Candidate:
    """A feasible design, whose loss is that of reliability alone.

    `use` has each traded resource less its constant, which would only hide digits, and `size` the
    sum of the magnitudes of its terms, by which rounding is judged. The chances are the traded
    measure's.
    """

    evaluation: Evaluation
    use: Floats
    size: Floats
    unreliability: float
    reliability: float

    @property
    def loss(self) -> float:
        return self.evaluation.loss


class Subproblems:
    """The two subproblems of a front, ready to be proven at any limits.

    `problem` is the model with reliability as its objective. A limit of inf is no limit. The front
    is `discrete` if no sum depends on a free r.
    """

    def __init__(self, model: Model, over: Sequence[str], method: Method, measure: Linear) -> None:
        self._amounts = [_sums_at_mode(model, _traded_amount(model, name)) for name in over]
        self._least_unreliability = Objective("minimize", measure, "unreliability")
        self.problem = Problem(
            _with_reliability_objective(model, self._least_unreliability), method
        )
        self._rows = [self.problem.resources[name] for name in over]
        self.constants = np.array([0.0 - row.limit for row in self._rows])
        self.discrete = not any(len(total.slots_using_r()) for total in self.problem.sums)

    def most_reliable(
        self, limits: Floats, gap: float, stop: Stop, start: Candidate | None = None
    ) -> Proof:
        """Prove the most reliable design that keeps each traded resource within its limit."""
        return self._prove(
            self._least_unreliability, self._limit_constraints(limits), gap, stop, start
        )

    def cheapest(
        self,
        prices: Floats,
        limits: Floats,
        unreliability: Fraction | None,
        gap: float,
        stop: Stop,
        start: Candidate | None = None,
    ) -> Proof:
        """Minimise the sum of the resources weighted by `prices`, and return the design and bound.

        Each resource must keep to its limit, and the design to any given `unreliability`.
        """
        sums = tuple(
            (apply("*", Number(Fraction(price)), coefficient), total)
            for price, amount in zip(prices.tolist(), self._amounts, strict=True)
            for coefficient, total in amount.sums
            if price
        )
        constraints = self._limit_constraints(limits)
        if unreliability is not None:
            constraints.append(_at_most(self._least_unreliability.amount, unreliability))
        objective = Objective("minimize", Linear(sums=sums), "resources")
        return self._prove(objective, constraints, gap, stop, start)

    def candidate(self, design: Design) -> Candidate:
        """Evaluate a design, and its use of each traded resource."""
        counts, r = self.problem.slots.arrays([design])
        copies = self.problem.copies(counts)[:, 0]
        use, size = np.zeros((2, len(self._rows)))
        for place, row in enumerate(self._rows):
            for index, coefficient in row.sums:
                terms = self.problem.sums[index].values(np.arange(len(r)), counts[:, 0], r[:, 0])
                terms *= copies
                use[place] += coefficient * terms.sum()
                size[place] += abs(coefficient) * np.abs(terms).sum()
        evaluation = self.problem.assess(design)
        return Candidate(evaluation, use, size, *evaluation.chances(self.problem.goal.row))

    def _limit_constraints(self, limits: Floats) -> list[Constraint]:
        """Make a constraint for each traded resource that has a finite limit."""
        pairs = zip(self._amounts, limits.tolist(), strict=True)
        return [_at_most(amount, Fraction(limit)) for amount, limit in pairs if limit < math.inf]

    def _prove(
        self,
        objective: Objective,
        constraints: Sequence[Constraint],
        gap: float,
        stop: Stop,
        start: Candidate | None,
    ) -> Proof:
        """Prove the optimum of the model under another objective and further constraints."""
        base = self.problem
        constraints = (*base.model.constraints, *constraints)
        model = replace(base.model, objective=objective, constraints=constraints)
        problem = base.with_model(model)
        known = problem.assess(start.evaluation.design) if start else None
        feasible = known if known and known.feasible else None
        return prove(problem, ProofRequest(gap=gap, stop=stop, start=feasible))


def _at_most(amount: Linear, limit: Fraction) -> Constraint:
    """Make the constraint that an amount is at most a number."""
    return Constraint(amount, "<=", Linear(Number(limit)), "a limit of the front")


def _traded_amount(model: Model, name: str) -> Linear:
    """Look up a resource's amount by name, refusing one that is unknown or holds a measure."""
    amounts = {resource.name: resource.amount for resource in model.resources}
    if name in amounts and amounts[name].measures:
        message = f"the resource {code(name)} holds a measure, so it cannot be traded for one"
        raise refusal(message, f"give it as --measure {name}", Location(model.source))
    if name in amounts:
        return amounts[name]
    if amounts:
        hint = suggestion(name, amounts, "its resources are " + ", ".join(amounts))
    else:
        hint = "declare one, such as `resource cost = sum(c * n)`"
    raise refusal(f"the model has no resource {code(name)}", hint, Location(model.source))


def _sums_at_mode(model: Model, amount: Linear) -> Linear:
    """Keep only a resource's sums over components, with fuzzy numbers at their likeliest values."""
    return Linear(sums=Scenario({}).amount(model, amount).sums)


def _with_reliability_objective(model: Model, objective: Objective) -> Model:
    """Give the model reliability as its objective, keeping each constraint's credibility.

    A design has one reliability, so a fuzzy one is taken at the level of any floor on it.
    """
    # Checks that each fuzzy constraint has a level of its own or the model's, before that changes.
    CrispModel(replace(model, objective=None))
    constraints = tuple(
        replace(constraint, credibility=constraint.credibility or model.credibility)
        for constraint in model.constraints
    )
    floors = (c for c in constraints if c.left.measures or c.right.measures)
    level = next((c.credibility for c in floors), None) or model.credibility or Fraction(1, 2)
    return replace(model, objective=objective, constraints=constraints, credibility=level)


@dataclass(frozen=True)
class MostReliable:
    """The most reliable design within some limits. It is `exact` if proven with no gap at all."""

    point: Candidate | None
    exact: bool


class Front:
    """The non-dominated `points` found so far.

    `bounds` has, for each point, a loss that no design which uses no more can beat. `on_change` is
    told the number of points whenever one is added.
    """

    def __init__(
        self, subproblems: Subproblems, stop: Stop, on_change: Callable[[int], None]
    ) -> None:
        self.subproblems = subproblems
        self.stop = stop
        self._on_change = on_change
        self.unlimited: Floats = np.full(len(subproblems.constants), math.inf)
        self.points: list[Candidate] = []
        self.bounds: dict[Candidate, float] = {}
        self.cut_short = False
        self._table = np.zeros((0, len(self.unlimited) + 1))
        self._resolution = TOLERANCE if subproblems.discrete else DEFAULT_GAP

    def add_most_reliable(self, limits: Floats, gap: float = DEFAULT_GAP) -> MostReliable:
        """Find the most reliable design that keeps to the limits, and add it to the front."""
        proof = self._most_reliable(limits, gap, self.best_known(limits))
        if proof.best is None:
            return MostReliable(None, proof.infeasible)
        found = self.subproblems.candidate(proof.best.design)
        point = self._covering_point(found) or self._add(self._trim_resources(found, limits, gap))
        if point not in self.bounds or (point.use <= limits).all():
            self._record_bound(point, proof.bound)
        return MostReliable(point, proof.bound >= proof.best.loss)

    def add_cheapest(
        self, chance: float | None, prices: Floats, limits: Floats
    ) -> Candidate | None:
        """Find the cheapest design with an unreliability up to `chance`, and add it to the front.

        Cost is the sum of the resources weighted by `prices`. Returns the Pareto point, if any.
        """
        floor = None if chance is None else Fraction(chance)
        proof = self.cheapest(
            prices, limits, floor, DEFAULT_GAP, self.cheapest_known(prices, floor)
        )
        if proof.best is None:
            return None
        found = self.subproblems.candidate(proof.best.design)
        if known := self._covering_point(found):
            return known
        priced = np.where(prices > 0, found.use, limits)
        proof = self._most_reliable(priced, DEFAULT_GAP, found)
        best = self.subproblems.candidate(proof.best.design) if proof.best else found
        if not prices.all():
            best = self._trim_resources(best, priced, DEFAULT_GAP)
        point = self._covering_point(best) or self._add(best)
        if point is best:
            self._record_bound(point, proof.bound)
        return point

    def cheapest(
        self,
        prices: Floats,
        limits: Floats,
        unreliability: Fraction | None,
        gap: float,
        start: Candidate | None,
    ) -> Proof:
        """Minimise the resources weighted by `prices`, within the limits and any `unreliability`.

        Returns the best design with its proven bound, and adds nothing to the Pareto front.
        """
        proof = self.subproblems.cheapest(
            prices, limits, unreliability, gap, self._stop_for_one_proof(), start
        )
        return self._note_if_cut_short(proof)

    def best_known(self, limits: Floats) -> Candidate | None:
        """Return the most reliable point so far that keeps to the limits."""
        fitting = np.flatnonzero((self._table[:, 1:] <= limits).all(axis=1))
        return self.points[fitting[self._table[fitting, 0].argmin()]] if fitting.size else None

    def cheapest_known(self, prices: Floats, unreliability: Fraction | None) -> Candidate | None:
        """Return the known Pareto point cheapest at `prices` and reliable enough, if any."""
        most = 1.0 if unreliability is None else float(unreliability) * (1 + TOLERANCE)
        enough = (point for point in self.points if point.unreliability <= most)
        return min(enough, key=lambda point: float(prices @ point.use), default=None)

    def _most_reliable(self, limits: Floats, gap: float, start: Candidate | None) -> Proof:
        """Prove the best reliability within the limits, without adding to the front."""
        return self._note_if_cut_short(
            self.subproblems.most_reliable(limits, gap, self._stop_for_one_proof(), start)
        )

    def _trim_resources(self, found: Candidate, limits: Floats, gap: float) -> Candidate:
        """Find a design as reliable as this one, from which no resource can be spared."""
        floor = Fraction(found.unreliability)
        proof = self.cheapest(unit_prices(found), np.minimum(limits, found.use), floor, gap, found)
        leaner = self.subproblems.candidate(proof.best.design) if proof.best else found
        # A floor is judged on unreliability, which cannot tell two tiny reliabilities apart.
        return (
            leaner
            if leaner.loss <= found.loss + 2 * _rounding_margin(found, TOLERANCE)[0]
            else found
        )

    def _stop_for_one_proof(self) -> Stop:
        """Return the deadline of the next proof, which leaves time for the others."""
        limited = math.isfinite(self.stop.deadline)
        return self.stop.within(self.stop.remaining * _SHARE_OF_TIME if limited else PROOF_SECONDS)

    def _note_if_cut_short(self, proof: Proof) -> Proof:
        """Remember if a proof ended early, and pass it on."""
        self.cut_short |= proof.stopped != "finished"
        return proof

    def _record_bound(self, point: Candidate, bound: float) -> None:
        """Keep the strongest bound that has been proven for a point."""
        self.bounds[point] = max(self.bounds.get(point, -math.inf), bound)

    def _covering_point(self, found: Candidate) -> Candidate | None:
        """Return a known point that is as good as this one in every way, but for rounding."""
        covers = (
            self._table <= _coordinates(found) + _rounding_margin(found, self._resolution)
        ).all(axis=1)
        return self.points[int(covers.argmax())] if covers.any() else None

    def _add(self, found: Candidate) -> Candidate:
        """Add a point and drop those that it dominates, or return a known one that covers it."""
        if known := self._covering_point(found):
            return known
        margin = _rounding_margin(found, self._resolution)
        kept = np.flatnonzero((self._table < _coordinates(found) - margin).any(axis=1))
        self.points = [*(self.points[index] for index in kept.tolist()), found]
        self._table = np.vstack([self._table[kept], _coordinates(found)])
        self._on_change(len(self.points))
        return found


def unit_prices(point: Candidate) -> Floats:
    """Return weights that scale each resource to about 1 at this design, whatever its unit."""
    return np.where(point.size > 0, point.size, 1.0) ** -1.0


def _coordinates(point: Candidate) -> Floats:
    """Return a Pareto point as a vector to minimise: its failure score, then each resource."""
    return np.array([point.loss, *point.use])


def _rounding_margin(point: Candidate, resolution: float) -> Floats:
    """Return how far each of a point's coordinates may differ and still count as equal."""
    # Beyond 1/2 the loss is a logarithm, so a fixed step in it is a share of the reliability.
    return np.array([min(point.loss, 0.5), *point.size], dtype=np.float64) * resolution
