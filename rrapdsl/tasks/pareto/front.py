"""§ Say what this file is for."""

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

# § The two questions that a front is made of, each put to the prover as a model of its own.
# §
# § How reliable can a design be within these limits? And how little can one this reliable use? Both
# § keep the model's constraints and set its objective aside.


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


class Questions:
    """`problem` is the model with reliability as its objective. A limit of inf is no limit."""

    def __init__(self, model: Model, over: Sequence[str], method: Method, measure: Linear) -> None:
        self._amounts = [_at_mode(model, _resource(model, name)) for name in over]
        self._least_unreliability = Objective("minimize", measure, "unreliability")
        self.problem = Problem(_for_reliability(model, self._least_unreliability), method)
        self._rows = [self.problem.resources[name] for name in over]
        self.constants = np.array([0.0 - row.limit for row in self._rows])
        self.discrete = not any(len(total.slots_using_r()) for total in self.problem.sums)

    def most_reliable(
        self, limits: Floats, gap: float, stop: Stop, start: Candidate | None = None
    ) -> Proof:
        return self._ask(self._least_unreliability, self._within(limits), gap, stop, start)

    def cheapest(
        self,
        prices: Floats,
        limits: Floats,
        unreliability: Fraction | None,
        gap: float,
        stop: Stop,
        start: Candidate | None = None,
    ) -> Proof:
        """The loss is the use of the resources at these prices."""
        sums = tuple(
            (apply("*", Number(Fraction(price)), coefficient), total)
            for price, amount in zip(prices.tolist(), self._amounts, strict=True)
            for coefficient, total in amount.sums
            if price
        )
        constraints = self._within(limits)
        if unreliability is not None:
            constraints.append(_at_most(self._least_unreliability.amount, unreliability))
        objective = Objective("minimize", Linear(sums=sums), "resources")
        return self._ask(objective, constraints, gap, stop, start)

    def candidate(self, design: Design) -> Candidate:
        counts, r = self.problem.slots.arrays([design])
        copies = self.problem.copies(counts)[:, 0]
        use, size = np.zeros((2, len(self._rows)))
        for place, row in enumerate(self._rows):
            for index, coefficient in row.sums:
                terms = self.problem.sums[index].values(np.arange(len(r)), counts[:, 0], r[:, 0])
                terms *= copies
                use[place] += coefficient * terms.sum()
                size[place] += abs(coefficient) * np.abs(terms).sum()
        found = self.problem.assess(design)
        return Candidate(found, use, size, *found.chances(self.problem.goal.row))

    def _within(self, limits: Floats) -> list[Constraint]:
        pairs = zip(self._amounts, limits.tolist(), strict=True)
        return [_at_most(amount, Fraction(limit)) for amount, limit in pairs if limit < math.inf]

    def _ask(
        self,
        objective: Objective,
        constraints: Sequence[Constraint],
        gap: float,
        stop: Stop,
        start: Candidate | None,
    ) -> Proof:
        base = self.problem
        constraints = (*base.model.constraints, *constraints)
        model = replace(base.model, objective=objective, constraints=constraints)
        problem = base.with_model(model)
        known = problem.assess(start.evaluation.design) if start else None
        return prove(problem, ProofRequest(gap, stop, known if known and known.feasible else None))


def _at_most(amount: Linear, limit: Fraction) -> Constraint:
    return Constraint(amount, "<=", Linear(Number(limit)), "a limit of the front")


def _resource(model: Model, name: str) -> Linear:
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


def _at_mode(model: Model, amount: Linear) -> Linear:
    """A resource as results show it, with each fuzzy number at its mode, and no constant."""
    return Linear(sums=Scenario({}).amount(model, amount).sums)


def _for_reliability(model: Model, objective: Objective) -> Model:
    """A design has one reliability, so a fuzzy one is taken at the level of any floor on it."""
    # Checks that each fuzzy constraint has a level of its own or the model's, before that changes.
    CrispModel(replace(model, objective=None))
    constraints = tuple(
        replace(constraint, credibility=constraint.credibility or model.credibility)
        for constraint in model.constraints
    )
    floors = (c for c in constraints if c.left.measures or c.right.measures)
    level = next((c.credibility for c in floors), None) or model.credibility or Fraction(1, 2)
    return replace(model, objective=objective, constraints=constraints, credibility=level)


# § The non-dominated designs found so far, and the two ways to look for another.
# §
# § Each takes two proofs. The best reliability within limits may also be had for less, and the least
# § use for a reliability may also buy more, so the second proof turns the first one's question round.


# Under a time limit, one hard proof must not take it all.
_SHARE_OF_TIME = 0.25


@dataclass(frozen=True)
class Answer:
    """The most reliable design within some limits. It is `exact` if proven with no gap at all."""

    point: Candidate | None
    exact: bool


class Front:
    """`bounds` has, for each point, a loss that no design which uses no more can beat."""

    def __init__(self, questions: Questions, stop: Stop, changed: Callable[[int], None]) -> None:
        self.questions, self.stop, self._changed = questions, stop, changed
        self.unlimited: Floats = np.full(len(questions.constants), math.inf)
        self.points: list[Candidate] = []
        self.bounds: dict[Candidate, float] = {}
        self.cut_short = False
        self._table = np.zeros((0, len(self.unlimited) + 1))
        self._resolution = TOLERANCE if questions.discrete else DEFAULT_GAP

    def within(self, limits: Floats, gap: float = DEFAULT_GAP) -> Answer:
        """The most reliable design that keeps to the limits."""
        proof = self._most_reliable(limits, gap, self.best_known(limits))
        if proof.best is None:
            return Answer(None, proof.infeasible)
        found = self.questions.candidate(proof.best.design)
        point = self._equal(found) or self._add(self._trimmed(found, limits, gap))
        if point not in self.bounds or (point.use <= limits).all():
            self._tighten(point, proof.bound)
        return Answer(point, proof.bound >= proof.best.loss)

    def reaching(self, chance: float | None, prices: Floats, limits: Floats) -> Candidate | None:
        """The design of least priced use whose unreliability is at most `chance`, if given."""
        floor = None if chance is None else Fraction(chance)
        proof = self.cheapest(
            prices, limits, floor, DEFAULT_GAP, self.cheapest_known(prices, floor)
        )
        if proof.best is None:
            return None
        found = self.questions.candidate(proof.best.design)
        if known := self._equal(found):
            return known
        priced = np.where(prices > 0, found.use, limits)
        proof = self._most_reliable(priced, DEFAULT_GAP, found)
        best = self.questions.candidate(proof.best.design) if proof.best else found
        if not prices.all():
            best = self._trimmed(best, priced, DEFAULT_GAP)
        point = self._equal(best) or self._add(best)
        if point is best:
            self._tighten(point, proof.bound)
        return point

    def cheapest(
        self,
        prices: Floats,
        limits: Floats,
        unreliability: Fraction | None,
        gap: float,
        start: Candidate | None,
    ) -> Proof:
        proof = self.questions.cheapest(prices, limits, unreliability, gap, self._turn(), start)
        return self._noted(proof)

    def best_known(self, limits: Floats) -> Candidate | None:
        fitting = np.flatnonzero((self._table[:, 1:] <= limits).all(axis=1))
        return self.points[fitting[self._table[fitting, 0].argmin()]] if fitting.size else None

    def cheapest_known(self, prices: Floats, unreliability: Fraction | None) -> Candidate | None:
        most = 1.0 if unreliability is None else float(unreliability) * (1 + TOLERANCE)
        enough = (point for point in self.points if point.unreliability <= most)
        return min(enough, key=lambda point: float(prices @ point.use), default=None)

    def _most_reliable(self, limits: Floats, gap: float, start: Candidate | None) -> Proof:
        return self._noted(self.questions.most_reliable(limits, gap, self._turn(), start))

    def _trimmed(self, found: Candidate, limits: Floats, gap: float) -> Candidate:
        """A design as reliable as this one, from which no resource can be spared."""
        floor = Fraction(found.unreliability)
        proof = self.cheapest(unit_prices(found), np.minimum(limits, found.use), floor, gap, found)
        leaner = self.questions.candidate(proof.best.design) if proof.best else found
        # A floor is judged on unreliability, which cannot tell two tiny reliabilities apart.
        return leaner if leaner.loss <= found.loss + 2 * _margin(found, TOLERANCE)[0] else found

    def _turn(self) -> Stop:
        limited = math.isfinite(self.stop.deadline)
        return self.stop.within(self.stop.remaining * _SHARE_OF_TIME if limited else PROOF_SECONDS)

    def _noted(self, proof: Proof) -> Proof:
        self.cut_short |= proof.stopped != "finished"
        return proof

    def _tighten(self, point: Candidate, bound: float) -> None:
        self.bounds[point] = max(self.bounds.get(point, -math.inf), bound)

    def _equal(self, found: Candidate) -> Candidate | None:
        """A point that is as good in every way, but for rounding."""
        covers = (self._table <= _place(found) + _margin(found, self._resolution)).all(axis=1)
        return self.points[int(covers.argmax())] if covers.any() else None

    def _add(self, found: Candidate) -> Candidate:
        if known := self._equal(found):
            return known
        margin = _margin(found, self._resolution)
        kept = np.flatnonzero((self._table < _place(found) - margin).any(axis=1))
        self.points = [*(self.points[index] for index in kept.tolist()), found]
        self._table = np.vstack([self._table[kept], _place(found)])
        self._changed(len(self.points))
        return found


def unit_prices(point: Candidate) -> Floats:
    """Prices at which each resource counts alike, whatever its unit."""
    return np.where(point.size > 0, point.size, 1.0) ** -1.0


def _place(point: Candidate) -> Floats:
    return np.array([point.loss, *point.use])


def _margin(point: Candidate, resolution: float) -> Floats:
    # Beyond 1/2 the loss is a logarithm, so a fixed step in it is a share of the reliability.
    return np.array([min(point.loss, 0.5), *point.size], dtype=np.float64) * resolution
