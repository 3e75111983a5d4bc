"""Decide what the designs within a typed design's rounding can and cannot reach.

A span is the least and the most r that a component's typed digits can stand for.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import TypeVar

import numpy as np

from rrapdsl.model.component import Allocation, Component, Design, Range
from rrapdsl.model.expression import ONE, N, Number, Operation
from rrapdsl.model.quantity import Constraint, Linear, Sum, Term
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE, Row, reliability_loss
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.prove import check_bound, prove
from rrapdsl.support.arrays import Floats
from rrapdsl.support.stopping import Stop
from rrapdsl.tasks.constraints import constraint_sides
from rrapdsl.tasks.formatting import WIDE, distinct_texts, finite_or_none, number_text, to_decimal
from rrapdsl.tasks.given.design import GivenDesign
from rrapdsl.tasks.given.numbers import RoundedNumber
from rrapdsl.tasks.given.ranges import fit_to_ranges
from rrapdsl.tasks.results.verification import Violation

Span = tuple[float, float]

_Component = TypeVar("_Component", bound=Component)

# The range of each r is cut into this many cells, to enclose a formula over it.
_CELLS = 8
_DOUBLE_DIGITS = 17


@dataclass(frozen=True)
class Enclosure:
    """Bounds over a rounding: every loss is in `losses`, and no design meets what is `broken`."""

    losses: Span
    broken: frozenset[int]


def enclose_rounding(problem: Problem, design: Design, spans: dict[int, Span]) -> Enclosure:
    """Bound the minimised objective over all designs that round to this one.

    `spans` has the interval of each rounded r. Also returns the constraints that all of them break.
    Q falls as any r rises, so two corners bound it. Each sum is bounded term by term.
    """
    corners = [problem.assess(move_toward(design, spans, r)) for r in (math.inf, -math.inf)]
    states = [
        ([x.unreliability for x in c.measures], [x.reliability for x in c.measures])
        for c in corners
    ]
    least, most, size = _enclose_sums(problem, design, spans)

    def lowest(row: Row) -> float:
        rising = np.zeros(len(least), dtype=bool)
        rising[[index for index, coefficient in row.sums if coefficient > 0]] = True
        return min(row.value(*state, np.where(rising, least, most)) for state in states)

    def scale(row: Row) -> float:
        terms = sum(abs(coefficient) * float(size[index]) for index, coefficient in row.sums)
        return max(abs(row.limit), terms + abs(row.weight) * corners[1].chances(row)[0])

    # The hundredth covers the rounding of these sums.
    broken = [lowest(row) > 1.01 * TOLERANCE * scale(row) for row in problem.rows]
    row = problem.goal.row
    if problem.goal.reliability_alone:
        low, high = (float(reliability_loss(*np.array(c.chances(row)))) for c in corners)
    else:
        low, high = lowest(row) - TOLERANCE * scale(row), TOLERANCE * scale(row) - lowest(-row)
    return Enclosure((low, high), frozenset(problem.row_constraint[broken].tolist()))


def move_toward(design: Design, spans: dict[int, Span], toward: Design | float) -> Design:
    """Move each unit reliability toward another design's, or a number, within its interval.

    `spans` has those intervals by component index. Returns the new design.
    """
    result = list(design)
    for index, (low, high) in spans.items():
        wanted = toward[index].r if isinstance(toward, tuple) else toward
        if wanted is not None:
            result[index] = replace(design[index], r=min(max(wanted, low), high))
    return tuple(result)


def restrict_to_spans(problem: Problem, design: Design, spans: dict[int, Span]) -> Problem:
    """Build the problem whose only designs are those that round to this one."""
    model = problem.model
    components = tuple(
        _pin_component(x, design[i], spans.get(i)) for i, x in enumerate(model.components)
    )
    blocks = zip(model.assemblies, design[len(components) :], strict=True)
    assemblies = tuple(_pin_component(x, allocation, None) for x, allocation in blocks)
    # With each n fixed, Σ min(count, wanted) reaches Σ wanted only at the wanted counts.
    wanted = {
        (i, j): Fraction(count)
        for i, allocation in enumerate(design)
        for j, count in enumerate(allocation.counts)
        if count and model.all_components[i].mixing
    }
    terms = tuple(Term(*at, Operation("min", (N, Number(count)))) for at, count in wanted.items())
    copies = problem.copies(problem.slots.arrays([design])[0])[problem.slots.first[:-1], 0]
    total = Linear(Number(Fraction(sum(x * int(copies[i]) for (i, _), x in wanted.items()))))
    pin = Constraint(Linear(sums=((ONE, Sum(terms)),)), ">=", total, "the design's options")
    constraints = (*model.constraints, pin) if wanted else model.constraints
    within = replace(model, components=components, assemblies=assemblies, constraints=constraints)
    return problem.with_model(within)


def claimed_losses(problem: Problem, claim: RoundedNumber) -> Span:
    """Return the interval that a rounded objective stands for, in the form that is minimised."""
    row = problem.goal.row
    # Whoever worked in doubles made an error of about a last bit for each component.
    in_doubles = len(claim.value.as_tuple().digits) <= _DOUBLE_DIGITS or len(repr(row.weight)) > 15
    noise = math.ulp(claim.value) * (2 + len(problem.model.owners)) if in_doubles else 0.0
    with localcontext(WIDE):
        ends = claim.low - to_decimal(noise), claim.high + to_decimal(noise)
    low, high = sorted(objective_to_loss(problem, end) for end in ends)
    return low - TOLERANCE * abs(low), high + TOLERANCE * abs(high)


def objective_to_loss(problem: Problem, objective: Decimal) -> float:
    """Convert a value of the objective to a loss, keeping the digits of a reliability near 1."""
    goal, row = problem.goal, problem.goal.row
    with localcontext(WIDE):
        signed = goal.sign * objective
        if not goal.reliability_alone:
            return float(signed)
        q = (signed + to_decimal(row.limit)) / to_decimal(row.weight)
        p = (to_decimal(row.complement) - signed) / to_decimal(row.weight)
    return float(reliability_loss(np.array(float(q)), np.array(min(float(p), 1.0))))


def _enclose_sums(
    problem: Problem, design: Design, spans: dict[int, Span]
) -> tuple[Floats, Floats, Floats]:
    """Bound each sum over the designs that round to this one: least, greatest and magnitude."""
    ends = [move_toward(design, spans, r) for r in (-math.inf, math.inf)]
    counts, r = problem.slots.arrays(ends)
    used = np.flatnonzero(counts[:, 0])
    copies = problem.copies(counts)[used, 0]
    # Narrow cells keep an interval close to the true range where a formula holds r twice.
    edges = np.linspace(r[used, 0], r[used, 1], _CELLS + 1).clip(r[used, 0], r[used, 1])
    slots, n = np.tile(used, _CELLS), np.tile(counts[used, 0], _CELLS)
    totals = np.zeros((3, len(problem.sums)))
    for index, formulas in enumerate(problem.sums):
        value = formulas.enclose(slots, n, edges[:-1].ravel(), edges[1:].ravel()).value
        low = value.low.reshape(_CELLS, -1).min(axis=0) * copies
        high = value.high.reshape(_CELLS, -1).max(axis=0) * copies
        with np.errstate(all="ignore"):
            totals[:, index] = low.sum(), high.sum(), np.maximum(-low, high).sum()
    return totals[0], totals[1], totals[2]


def _pin_component(component: _Component, allocation: Allocation, span: Span | None) -> _Component:
    """Copy a component with its design fixed to `allocation`, but r free in the interval `span`."""
    n = allocation.n
    used = next((x for x in component.groups if any(allocation.counts[j] for j in x)), ())
    variants = [replace(x, n_max=0) for x in component.variants]
    for index in used:
        variant = replace(component.variants[index], n_min=n, n_max=n)
        if span and isinstance(r := variant.subsystem.r, Range):
            low, high = span
            if low == high:  # A range cannot be a point.
                low = max(float(r.low), math.nextafter(low, 0))
                high = min(float(r.high), math.nextafter(high, 1))
            within = Range(Fraction(low), Fraction(high))
            subsystems = tuple(replace(x, r=within) for x in variant.subsystems)
            variant = replace(variant, subsystems=subsystems)
        variants[index] = variant
    return replace(component, variants=tuple(variants), optional=not n)


class RoundingCheck:
    """The search for the best feasible design within one typed design's rounding.

    `typed` is the design as given, moved into range, or None if its rounding cannot reach that.
    `witness` is the best feasible design found within the rounding. `least_loss` bounds the loss of
    any such design, and is inf once it is proven that there is none.
    """

    def __init__(self, problem: Problem, given: GivenDesign) -> None:
        self._problem = problem
        fitted = fit_to_ranges(problem, given)
        self._spans = fitted.spans
        self.rounded = any(low < high for low, high in fitted.spans.values())
        self.violations = self.beyond_rounding = fitted.violations
        self.typed: Evaluation | None = None
        self.witness: Evaluation | None = None
        self.enclosure = Enclosure((math.inf, math.inf), frozenset())
        self.least_loss = math.inf
        self.searched = not self.rounded
        if fitted.design is not None:
            self._assess_typed(fitted.design)

    @property
    def infeasible(self) -> bool:
        """Whether it is proven that no design within the rounding is feasible."""
        return self.witness is None and self.least_loss == math.inf

    def try_toward(self, target: Design | float) -> None:
        """Try the design nearest to `target` that rounds to the user's, and keep it if it is best.

        `target` is another design, or one value for every unit reliability.
        """
        if self.typed is not None and self.rounded:
            self._keep_if_better(
                self._problem.assess(move_toward(self.typed.design, self._spans, target))
            )

    def search(self, gap: float, stop: Stop) -> None:
        """Prove what the best design within the rounding is, or that none is feasible."""
        if self.searched or self.typed is None or self.infeasible or stop.due:
            return
        within = restrict_to_spans(self._problem, self.typed.design, self._spans)
        proof = prove(within, ProofRequest(gap, stop))
        if proof.best is not None:
            self.try_toward(proof.best.design)
        if self.witness is not None:
            check_bound(self._problem, proof.bound, self.witness)
        self.least_loss = max(self.least_loss, proof.bound)
        self.searched = proof.stopped == "finished"

    def _assess_typed(self, design: Design) -> None:
        """Evaluate the typed design, and settle what can be settled without a proof."""
        self.typed = typed = self._problem.assess(design)
        broken = dict(_constraint_violations(self._problem, typed))
        self.violations += tuple(broken.values())
        self._keep_if_better(typed)
        self.enclosure = enclose_rounding(self._problem, design, self._spans)
        if not self.rounded:
            self.least_loss = typed.loss if typed.feasible else math.inf
            self.beyond_rounding = self.violations
            return
        self.beyond_rounding = tuple(x for i, x in broken.items() if i in self.enclosure.broken)
        if not self.enclosure.broken:
            self.least_loss = self.enclosure.losses[0]
            if self.witness is None:
                self.try_toward(-math.inf)
                self.try_toward(math.inf)

    def _keep_if_better(self, design: Evaluation) -> None:
        """Keep a design as the best so far (`witness`), if it is feasible and beats that one."""
        if design.feasible and (self.witness is None or design.loss < self.witness.loss):
            self.witness = design


def _constraint_violations(problem: Problem, design: Evaluation) -> Iterator[tuple[int, Violation]]:
    """Yield each constraint that a design breaks, with its index, or -1 for an undefined sum."""
    if design.violation == math.inf:
        names = [name for name, total in design.resources.items() if not math.isfinite(total)]
        name = names[0] if names else "a sum"
        message = f"{name} is undefined or infinite"
        yield -1, Violation(f"{name} is finite", None, None, None, message)
    for index, status in enumerate(design.constraints):
        if status.holds or not math.isfinite(status.slack):
            continue
        constraint = problem.constraints[index]
        sides = constraint_sides(constraint, status, design)
        value, limit = distinct_texts(sides.value, sides.limit, 5)
        level = constraint.source.credibility or problem.model.credibility
        fuzzy = (
            f" at credibility {number_text(float(level))}" if constraint.trends and level else ""
        )
        rule = "it must be" if constraint.source.relation == "==" else "the limit is"
        message = f"{sides.name}{fuzzy} is {value}, {rule} {limit}"
        figures = (
            finite_or_none(float(sides.value)),
            finite_or_none(float(sides.limit)),
            -status.slack,
        )
        yield index, Violation(constraint.source.text, *figures, message)
