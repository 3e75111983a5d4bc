"""A design in the form that results give it, and that `verify` takes back."""

import math
from fractions import Fraction
from typing import NotRequired, TypedDict

import numpy as np

from rrapdsl.model.component import Assembly, Component, Variant
from rrapdsl.model.design import Allocation, Design
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.tasks.results.design import (
    Blocks,
    Choice,
    DesignDict,
    DesignWithBlocks,
    Value,
    blocks_of,
    plain_value,
    variants_of,
)


def design_dict(problem: Problem, design: Design) -> DesignDict:
    model = problem.model
    result = DesignWithBlocks(
        (component.name, component_entry(problem, index, design[index]))
        for index, component in enumerate(model.components)
    )
    pairs = zip(model.assemblies, design[len(model.components) :], strict=True)
    result.blocks = {x.name: _block(x, own) for x, own in pairs if x.kind != "standby"}
    return result if result.blocks else dict(result)


def slot_in_use(problem: Problem, component: int, counts: tuple[int, ...]) -> int | None:
    """The slot that gives the component its r: its only one, or its only one with units."""
    used = [variant for variant, count in enumerate(counts) if count or len(counts) == 1]
    return int(problem.slots.first[component]) + used[0] if len(used) == 1 else None


def _block(assembly: Assembly, allocation: Allocation) -> dict[str, Value | None]:
    variant = assembly.variants[int(np.argmax(allocation.counts))]
    if assembly.kind == "one_of":
        return {"chosen": variant.option if allocation.n else None}
    return {"copies": allocation.n, "k": variant.subsystem.k}


def component_entry(
    problem: Problem, index: int, allocation: Allocation, as_given: bool = False
) -> Choice:
    """Unless it is wanted `as_given`, a decision that cannot matter has its first value."""
    component, slots = problem.model.components[index], problem.declared
    choice: Choice = {"n": allocation.n, "r": None, "q": None}
    # A standby depends on its members' whole lives, and not only on their chances.
    if component.decisions and allocation.n and not (as_given or problem.model.stands_by(index)):
        allocation = _with_first_values(problem, index, allocation)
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
        values = (
            used[0][0].choices if used else component.variants[0].choices + component.absent_choices
        )
        choice["choices"] = {name: plain_value(value) for name, value in values}
    return choice


def _with_first_values(problem: Problem, index: int, allocation: Allocation) -> Allocation:
    """The same design, with the first value of each decision that makes no difference to it."""
    component = problem.model.components[index]
    variants = component.variants
    own = next(x for x in component.groups if any(allocation.counts[j] for j in x))
    units = [allocation.counts[j] for j in own]
    for name, _ in variants[own[0]].choices:
        others = {pair for pair in variants[own[0]].choices if pair[0] != name}
        first = next(
            group
            for group in component.groups
            if (x := variants[group[0]]).option == variants[own[0]].option
            and others <= set(x.choices)
            and x.n_min <= allocation.n <= x.n_max
        )
        if first != own:
            moved = dict(zip(first, units, strict=True))
            other = Allocation(tuple(moved.get(j, 0) for j in range(len(variants))), allocation.r)
            if _same_effect(problem, index, allocation, other):
                own, allocation = first, other
    return allocation


def _same_effect(problem: Problem, index: int, one: Allocation, other: Allocation) -> bool:
    def effects(allocation: Allocation) -> list[float]:
        counts = np.array(allocation.counts)
        slot, n = problem.slots.first[index] + np.flatnonzero(counts), counts[counts > 0]
        r = np.full(len(n), 0.5 if allocation.r is None else allocation.r)
        found = [float(formulas.values(slot, n, r).sum()) for formulas in problem.sums]
        for slots in {measure.slots: None for measure in problem.all_measures}:
            mixes = problem.model.components[index].mixing
            ln_q = slots.ln_q_mixed(index, counts[:, None]) if mixes else slots.ln_q(slot, n, r)
            found += [float(np.exp(ln_q[0])), float(np.expm1(ln_q[0]))]
        free = slot[problem.slots.free[slot]]
        return [*found, problem.slots.r_low[free].sum(), problem.slots.r_high[free].sum()]

    pairs = zip(effects(one), effects(other), strict=True)
    return all(math.isclose(a, b, rel_tol=TOLERANCE) for a, b in pairs)
