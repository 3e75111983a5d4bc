"""`Problem`: a model made ready for numbers, which every search, prover and report works on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.model.model import Method, Model
from rrapdsl.model.quantity import SYSTEM, Measure
from rrapdsl.model.structure import Structure
from rrapdsl.problem.crisp import CrispConstraint, CrispModel
from rrapdsl.problem.decisions import Decisions
from rrapdsl.problem.evaluator import Batch, Evaluator
from rrapdsl.problem.fault_tolerance import fault_tolerance
from rrapdsl.problem.measures import (
    Assemblies,
    CompiledMeasure,
    ComponentChances,
    MeasureChances,
    check_proof_tests,
)
from rrapdsl.problem.rows import Row
from rrapdsl.problem.slots import Slots
from rrapdsl.structure.build import build_bdd
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import InternalError, refusal

BuiltBDDs = Mapping[tuple[Structure, Method], SystemBDD]


class ConstraintStatus(NamedTuple):
    """One design's value, limit and slack in a constraint. The slack is negative if exceeded."""

    value: float
    limit: float
    slack: float
    holds: bool


@dataclass(frozen=True)
class Evaluation:
    """Every figure of one design, under the problem's method.

    `violation` is inf where a resource is undefined or infinite. `measures` follows the problem's
    `all_measures`. `unreliability`, `reliability`, `q` and `p` are the system's, at the params as
    declared, which no row need hold. `resources` have every fuzzy number at its mode.
    """

    design: Design
    loss: float
    objective: float
    violation: float
    resources: dict[str, float]
    constraints: tuple[ConstraintStatus, ...]
    measures: tuple[MeasureChances, ...]
    unreliability: float
    reliability: float
    q: Floats
    p: Floats

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    def chances(self, row: Row) -> tuple[float, float]:
        """Return the mean Q and R in the objective or a constraint, or else the system's."""
        if not row.weight:
            return self.unreliability, self.reliability
        return (
            row.mean([outcome.unreliability for outcome in self.measures]),
            row.mean([outcome.reliability for outcome in self.measures]),
        )


class _RowInputs(NamedTuple):
    """What `Row.value` needs of one design: each measure's Q and R, and each sum."""

    unreliabilities: list[float]
    reliabilities: list[float]
    totals: Floats


class Problem:
    """A model compiled for evaluation, under one method of computing reliability.

    Making one raises `ModelError` for fuzzy numbers that have no exact crisp form.

    `rows` are the constraints, each to be kept at or below its limit; `==` gives two.
    `row_constraint` says which of `constraints` each came from.

    `measures` are those that the objective and the rows weigh, and there is at least one.
    `all_measures` starts with them, and adds the system and whatever else a result shows. `slots`
    is under the first one's setting, and `declared` under the params as declared. Every setting has
    the same slots and the same free r, except that of a fault tolerance, which is never the first
    measure's and in which no r is free.
    """

    def __init__(
        self, model: Model, method: Method = "decomposition", built: BuiltBDDs | None = None
    ) -> None:
        if model.assemblies and method != "decomposition":
            first = model.assemblies[0]
            message = f"--method {method} cannot be used with `{first.kind}`"
            raise refusal(message, "use --method decomposition, which is exact", first.location)
        crisp = CrispModel(model)
        self.model = model
        self.method: Method = method
        self._built = dict(built or {})
        self._chances: dict[Slots, ComponentChances] = {}
        settings = {0, *(measure.setting for measure in crisp.measures)}
        slots = {setting: Slots(crisp.components, setting) for setting in settings}
        self.all_measures = [
            CompiledMeasure(measure, self._bdd_of(measure), slots[measure.setting])
            for measure in crisp.measures
        ]
        self.measures = self.all_measures[: crisp.weighted_count]
        self._system = crisp.measures.index(SYSTEM)
        self.slots, self.declared = self.measures[0].slots, slots[0]
        self.assemblies = None
        if model.assemblies:
            self.assemblies = Assemblies(model, self.slots, lambda x: self._bdd_of(Measure(x)))
        # A setting beyond the model's own is that of a fault tolerance.
        chances = (x for x in crisp.measures if x.setting < len(model.settings))
        checked = dict.fromkeys((*chances, *model.measures))
        exact = (self._bdd_of(measure, "decomposition") for measure in checked)
        check_proof_tests(model, exact, self.assemblies)
        self.sums = crisp.sums
        self.goal = crisp.goal
        self.constraints = crisp.constraints
        self.resources = crisp.resources
        self._resources_at_modes = crisp.at_modes or not any(
            x.weights for x in self.resources.values()
        )
        signed = []
        for index, constraint in enumerate(crisp.constraints):
            signed.append((index, constraint.row))
            if constraint.source.relation == "==":
                signed.append((index, -constraint.row))
        self.rows = [row for _, row in signed]
        self.row_constraint = np.array([index for index, _ in signed], dtype=np.intp)

    def __reduce__(self) -> tuple[type["Problem"], tuple[Model, Method, BuiltBDDs]]:
        return Problem, (self.model, self.method, self._built)

    def with_model(self, model: Model) -> "Problem":
        """Compile another model with the same components and structures, and reuse the BDDs."""
        return Problem(model, self.method, self._built)

    @property
    def bdd(self) -> SystemBDD:
        """The only BDD. Raises if there are several, or a `repeat`, `one_of` or `standby`."""
        if len(self.measures) > 1 or self.assemblies:
            raise InternalError("a method for one plain measure was given several, or assemblies")
        return self.measures[0].bdd

    @property
    def system(self) -> CompiledMeasure:
        """The chance that the whole system fails, ready to evaluate, at the params as declared."""
        return self.all_measures[self._system]

    @cached_property
    def weights(self) -> Floats:
        """The weight of each chance of failure (columns) in the objective, then each constraint."""
        weights = np.zeros((1 + len(self.rows), len(self.measures)))
        for by_measure, row in zip(weights, [self.goal.row, *self.rows], strict=True):
            for index, weight in row.weights:
                by_measure[index] = weight
        return weights

    @cached_property
    def decisions(self) -> Decisions:
        """The decisions as a box, for searches."""
        return Decisions(self.declared, self.assemblies)

    @cached_property
    def evaluator(self) -> Evaluator:
        """The function that evaluates batches of counts and r."""
        return Evaluator(
            self.sums, self.rows, self.goal, self.measures, self.chances, self.assemblies
        )

    @cached_property
    def _at_modes(self) -> "Problem":
        """The problem with no objective or constraint, and fuzzy numbers at their likeliest."""
        return self.with_model(replace(self.model, objective=None, constraints=()))

    def chances(self, slots: Slots) -> ComponentChances:
        """Return the function from unit counts and r to components' chances to fail and to work.

        `slots` holds the components' data under one set of parameter values.
        """
        if slots not in self._chances:
            self._chances[slots] = ComponentChances(slots, self.assemblies)
        return self._chances[slots]

    def copies(self, counts: Ints) -> Floats:
        """Count the copies of each component's variants that `repeat` and `one_of` blocks build."""
        return self.assemblies.copies(counts) if self.assemblies else np.ones(counts.shape)

    def evaluate(self, x: Floats) -> Batch:
        """Evaluate points of shape (decisions, designs), within range and whole where needed."""
        return self.evaluator(*self.decisions.decode(x))

    def assess(self, design: Design) -> Evaluation:
        """Work out every figure of one design. It must have n <= `n_max`, and r in 0..1."""
        counts, r = self.slots.arrays([design])
        batch = self.evaluator(counts, r)
        outcomes = tuple(self._measure_chances(counts, r, batch))
        inputs = _RowInputs(
            [outcome.unreliability for outcome in outcomes],
            [outcome.reliability for outcome in outcomes],
            batch.totals[:, 0],
        )
        broken = set(self.row_constraint[batch.excess[:, 0] != 0].tolist())
        statuses = tuple(
            self._status(constraint, inputs, counts[:, 0], holds=index not in broken)
            for index, constraint in enumerate(self.constraints)
        )
        loss = float(batch.loss[0])
        system = outcomes[self._system]
        if self._resources_at_modes:
            resources = {name: row.value(*inputs) for name, row in self.resources.items()}
        else:
            resources = self._at_modes.assess(design).resources
        return Evaluation(
            design,
            loss,
            self.goal.objective(loss),
            float(batch.violation[0]),
            resources,
            statuses,
            outcomes,
            system.unreliability,
            system.reliability,
            system.q,
            system.p,
        )

    def _measure_chances(self, counts: Ints, r: Floats, batch: Batch) -> list[MeasureChances]:
        """Compute one design's chances to fail and to work, for each reliability in the model.

        Each comes with its components' chances. What `batch` has already computed is reused.
        """
        chances = {self.slots: (batch.q, batch.p)}
        outcomes = []
        for index, measure in enumerate(self.all_measures):
            if measure.slots not in chances:
                with np.errstate(all="ignore"):
                    chances[measure.slots] = self.chances(measure.slots)(counts, r)
            q, p = chances[measure.slots]
            if index < len(self.measures):
                failure = float(batch.unreliabilities[index, 0])
            else:
                failure = float(measure.bdd.unreliability(q, p)[0])
            success = 1 - failure if failure <= 0.5 else float(measure.bdd.reliability(q, p)[0])
            outcomes.append(MeasureChances(failure, success, q[:, 0], p[:, 0]))
        return outcomes

    def _status(
        self, constraint: CrispConstraint, inputs: _RowInputs, counts: Ints, holds: bool
    ) -> ConstraintStatus:
        """Work out the two sides and the slack of a constraint, for one design."""
        limit = constraint.right.value(*inputs)
        if constraint.source.fault_tolerance:
            ((index, _),) = constraint.row.weights
            value = fault_tolerance(self.measures[index], self.assemblies, counts)
            excess = limit - value
        else:
            value = constraint.left.value(*inputs)
            excess = constraint.row.value(*inputs)
        if constraint.source.relation == "==":
            excess = abs(excess)
        return ConstraintStatus(value, limit, 0.0 - excess, holds)

    def _bdd_of(self, measure: Measure, method: Method | None = None) -> SystemBDD:
        """Build or reuse the BDD of a measure's structure, by `self.method` unless told."""
        # An estimate is of chances: a fault tolerance is always exact.
        is_fault_tolerance = measure.setting >= len(self.model.settings)
        method = method or ("decomposition" if is_fault_tolerance else self.method)
        key = measure.structure or self.model.system, method
        if key not in self._built:
            self._built[key] = build_bdd(self.model, method, key[0])
        return self._built[key]
