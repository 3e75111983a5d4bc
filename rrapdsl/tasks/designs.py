"""Describe a design: its entries, its exact measures, and the designs one step away."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from rrapdsl.model.component import Allocation, Assembly, Design
from rrapdsl.problem.configurations import neighbours
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.tasks.formatting import reliability_text
from rrapdsl.tasks.results.design import (
    ESTIMATES,
    Choice,
    DesignDict,
    DesignWithBlocks,
    MeasureValue,
    Value,
    plain_value,
)

# The numbers in one batch of neighbouring designs, and in all the batches together.
_BATCH_VALUES = 200_000
_MAX_VALUES = 10_000_000


def design_dict(problem: Problem, design: Design) -> DesignDict:
    """Convert a design to the dict that results give, with an entry for each component."""
    model = problem.model
    result = DesignWithBlocks(
        (component.name, component_entry(problem, index, design[index]))
        for index, component in enumerate(model.components)
    )
    pairs = zip(model.assemblies, design[len(model.components) :], strict=True)
    result.blocks = {
        x.name: _block_entry(x, allocation) for x, allocation in pairs if x.kind != "standby"
    }
    return result if result.blocks else dict(result)


def slot_in_use(problem: Problem, component: int, counts: tuple[int, ...]) -> int | None:
    """Find which variant (part type and redundancy scheme) a component is built from.

    `counts` has its units of each variant. Returns an index into the list of all components'
    variants, or None if it has several and uses none or a mix.
    """
    used = [variant for variant, count in enumerate(counts) if count or len(counts) == 1]
    return int(problem.slots.first[component]) + used[0] if len(used) == 1 else None


def _block_entry(assembly: Assembly, allocation: Allocation) -> dict[str, Value | None]:
    """Return the number of copies and the k of a repeated block, or the alternative chosen."""
    variant = assembly.variants[int(np.argmax(allocation.counts))]
    if assembly.kind == "one_of":
        return {"chosen": variant.option if allocation.n else None}
    return {"copies": allocation.n, "k": variant.subsystem.k}


def component_entry(
    problem: Problem, index: int, allocation: Allocation, as_given: bool = False
) -> Choice:
    """Describe one component's n, r, options and choices as an entry of a design's dict.

    Unless it is wanted `as_given`, a decision that makes no difference is shown at its first value.
    """
    component, slots = problem.model.components[index], problem.declared
    choice: Choice = {"n": allocation.n, "r": None, "q": None}
    # A standby depends on its members' whole lives, and not only on their chances.
    if component.decisions and allocation.n and not (as_given or problem.model.stands_by(index)):
        allocation = _reset_idle_decisions(problem, index, allocation)
    slot = slot_in_use(problem, index, allocation.counts)
    # The model gives a fixed r, and the top of a range, with more digits of q than 1 - r has.
    if slot is not None and (not slots.free[slot] or allocation.r == slots.r_high[slot]):
        choice["r"], choice["q"] = float(slots.r_high[slot]), float(slots.unit_q[slot])
    elif allocation.r is not None and allocation.n:
        choice["r"], choice["q"] = float(allocation.r), 1 - float(allocation.r)
    used = [(x, n) for x, n in zip(component.variants, allocation.counts, strict=True) if n]
    if component.options:
        choice["units"] = {str(variant.option): count for variant, count in used}
    if component.decisions:
        values = component.variants[0].choices + component.absent_choices
        if used:
            values = used[0][0].choices
        choice["choices"] = {name: plain_value(value) for name, value in values}
    return choice


def _reset_idle_decisions(problem: Problem, index: int, allocation: Allocation) -> Allocation:
    """Give each of a component's decisions that has no effect here its first value."""
    component = problem.model.components[index]
    variants = component.variants
    current = next(x for x in component.groups if any(allocation.counts[j] for j in x))
    units = [allocation.counts[j] for j in current]
    for name, _ in variants[current[0]].choices:
        others = {pair for pair in variants[current[0]].choices if pair[0] != name}
        first = next(
            group
            for group in component.groups
            if (x := variants[group[0]]).option == variants[current[0]].option
            and others <= set(x.choices)
            and x.n_min <= allocation.n <= x.n_max
        )
        if first != current:
            moved = dict(zip(first, units, strict=True))
            other = Allocation(tuple(moved.get(j, 0) for j in range(len(variants))), allocation.r)
            if _have_same_effect(problem, index, allocation, other):
                current, allocation = first, other
    return allocation


def _have_same_effect(problem: Problem, index: int, one: Allocation, other: Allocation) -> bool:
    """Say whether two ways to build a component give the same sums, chances and range of r."""

    def effects(allocation: Allocation) -> list[float]:
        counts = np.array(allocation.counts)
        slot = problem.slots.first[index] + np.flatnonzero(counts)
        n = counts[counts > 0]
        r = np.full(len(n), 0.5 if allocation.r is None else allocation.r)
        values = [float(formulas.values(slot, n, r).sum()) for formulas in problem.sums]
        for slots in {measure.slots: None for measure in problem.all_measures}:
            if problem.model.components[index].mixing:
                ln_q = slots.ln_q_mixed(index, counts[:, None])
            else:
                ln_q = slots.ln_q(slot, n, r)
            values += [float(np.exp(ln_q[0])), float(np.expm1(ln_q[0]))]
        free = slot[problem.slots.free[slot]]
        return [*values, problem.slots.r_low[free].sum(), problem.slots.r_high[free].sum()]

    pairs = zip(effects(one), effects(other), strict=True)
    return all(math.isclose(a, b, rel_tol=TOLERANCE) for a, b in pairs)


def measure_values(problem: Problem, design: Evaluation | None) -> tuple[MeasureValue, ...]:
    """List a design's chances of working and failing for each reliability the model mentions."""
    if design is None:
        return ()
    outcomes = dict(zip((x.source for x in problem.all_measures), design.measures, strict=True))
    return tuple(
        MeasureValue(x.text, outcomes[x].reliability, outcomes[x].unreliability)
        for x in problem.model.measures
    )


def with_exact_method(problem: Problem, evaluation: Evaluation) -> tuple[Problem, Evaluation]:
    """Return the problem and the design's evaluation by the exact method, not by an estimate."""
    if problem.method not in ESTIMATES:
        return problem, evaluation
    exact_problem = Problem(problem.model)
    return exact_problem, exact_problem.assess(evaluation.design)


def exact_evaluation(problem: Problem, design: Evaluation) -> Evaluation:
    """Evaluate a design by the exact method, if the problem evaluates it by an estimate."""
    return with_exact_method(problem, design)[1]


def maximum_possible_improvement(
    new: tuple[float, float], old: tuple[float, float]
) -> float | None:
    """Compute the MPI, (R_new - R_old) / (1 - R_old), from two (Q, R) pairs, or None if Q_old is 0.

    The difference is taken in whichever of Q and R has more digits.
    """
    (q_new, p_new), (q_old, p_old) = new, old
    gain = q_old - q_new if q_old <= 0.5 else p_new - p_old
    return gain / q_old if q_old else None


def estimate_warnings(problem: Problem, design: Evaluation | None) -> list[str]:
    """Warn of each constraint that a design meets by the estimate, but not exactly."""
    if design is None:
        return []
    exact = exact_evaluation(problem, design)
    reliability = reliability_text(exact.unreliability, exact.reliability)
    statuses = zip(problem.model.constraints, design.constraints, exact.constraints, strict=True)
    return [
        f"the exact reliability, {reliability}, breaks `{constraint.text}`, "
        f"which holds only by the estimate from {problem.method}"
        for constraint, estimated, true in statuses
        if estimated.holds and not true.holds
    ]


def max_steps(problem: Problem) -> int:
    """Return how many of a design's neighbours are looked at, which falls as the model grows."""
    return _MAX_VALUES // len(problem.slots)


def step_arrays(
    problem: Problem, design: Design
) -> Iterator[tuple[list[tuple[int, Allocation]], Ints, Floats]]:
    """Yield, in batches, the neighbouring designs that differ from this one in one component.

    A batch is a list of (component's index, how it is now built), then the neighbours' unit counts
    and unit reliabilities, as two arrays with a column for each neighbour.
    """
    counts, r = problem.slots.arrays([design])
    steps = islice(neighbours(problem, design), max_steps(problem))
    while batch := list(islice(steps, max(1, _BATCH_VALUES // len(counts)))):
        moved, moved_r = counts.repeat(len(batch), axis=1), r.repeat(len(batch), axis=1)
        for column, (index, allocation) in enumerate(batch):
            slots = problem.slots.of(index)
            moved[slots, column] = allocation.counts
            if allocation.r is not None:
                moved_r[slots.start + np.flatnonzero(allocation.counts), column] = allocation.r
        yield batch, moved, moved_r
