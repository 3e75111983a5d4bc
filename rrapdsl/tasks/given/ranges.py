"""Check a given design against the ranges of its model, allowing for the rounding of its r."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from rrapdsl.model.component import Allocation, Assembly, Component, Design, Life, Range
from rrapdsl.problem.fuzzy import Scenario
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.tasks.designs import slot_in_use
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.given.design import GivenDesign, fitting_groups, is_built
from rrapdsl.tasks.given.names import Chosen
from rrapdsl.tasks.given.numbers import RoundedNumber
from rrapdsl.tasks.results.verification import Violation


@dataclass(frozen=True)
class FittedDesign:
    """The designs within both the ranges and the typed rounding.

    `design` is the nearest of them to the typed one, or None if a range is left by more than the
    rounding explains. `spans` has the least and the most r of each component whose r is decided.
    """

    design: Design | None
    spans: dict[int, tuple[float, float]]
    violations: tuple[Violation, ...]


def fit_to_ranges(problem: Problem, given: GivenDesign) -> FittedDesign:
    """Move a given design into the model's ranges, and list each range that it breaks as typed."""
    model, slots = problem.model, problem.declared
    violations: list[Violation] = []
    spans: dict[int, tuple[float, float]] = {}
    allocations = []
    possible = True
    blocks = dict(enumerate(given.counts))
    for index, component in enumerate(model.all_components):
        by_option, figure = given.counts[index], given.r[index]
        r = None
        counts = (0,) * len(component.variants)
        broken: list[Violation] = []
        if is_built(model, blocks, index):
            counts, broken = _counts_by_variant(component, by_option, given.choices[index])
        elif any(by_option):
            allowed = "0, as the block that it stands in is not built"
            broken = [
                _range_violation(component, _count_name(component), sum(by_option), 0, allowed)
            ]
        slot = slot_in_use(problem, index, counts)
        if figure and slot is not None and sum(counts) > 0:
            if slots.free[slot]:
                low, high = float(slots.r_low[slot]), float(slots.r_high[slot])
                r = min(max(float(figure.value), low), high)
                spans[index] = max(low, float(figure.low)), min(high, float(figure.high))
                possible &= spans[index][0] <= spans[index][1]
                if r != float(figure.value):
                    allowed = f"in {number_text(low, 17)} .. {number_text(high, 17)}"
                    violations.append(
                        _range_violation(component, "r", float(figure.value), r, allowed)
                    )
            else:
                broken += _fixed_r_violations(problem, slot, figure)
        possible &= not broken
        violations += broken
        allocations.append(Allocation(counts, r))
    return FittedDesign(tuple(allocations) if possible else None, spans, tuple(violations))


def _counts_by_variant(
    component: Component, by_option: tuple[int, ...], chosen: Chosen
) -> tuple[tuple[int, ...], list[Violation]]:
    """Convert units of each option to units of each variant (an option with its choices made).

    If the model has no such configuration, the second result says why.
    """
    n = sum(by_option)
    counts = [0] * len(component.variants)
    broken = list(_count_violations(component, by_option))
    if broken or not n:
        return tuple(counts), broken
    groups = fitting_groups(component, by_option, chosen)
    firsts = {group: component.variants[group[0]] for group in groups}
    if "k" in chosen and isinstance(component, Assembly):
        firsts = {g: x for g, x in firsts.items() if str(x.subsystem.k) == str(chosen["k"])}
    for group, variant in firsts.items():
        if variant.n_min <= n <= variant.n_max:
            for index, count in zip(group, by_option if component.mixing else [n], strict=True):
                counts[index] = count
            return tuple(counts), []
    conditions = [f"{name} = {value}" for name, value in chosen.items() if name != "copies"]
    conditions += [
        option for option, count in zip(component.options, by_option, strict=False) if count
    ]
    levels = sorted({n for x in firsts.values() for n in range(x.n_min, x.n_max + 1)})
    if not levels:
        text = f"{component.name} cannot have {' with '.join(conditions)}"
        return tuple(counts), [
            Violation(f"the choices of {component.name}", None, None, None, text)
        ]
    allowed = f"one of {', '.join(map(str, levels))} with {' and '.join(conditions)}"
    nearest = min(levels, key=lambda level: abs(level - n))
    return tuple(counts), [_range_violation(component, _count_name(component), n, nearest, allowed)]


def _count_violations(component: Component, counts: tuple[int, ...]) -> Iterator[Violation]:
    """Yield each way in which a component's counts break its range of n or its rule on mixing."""
    n = sum(counts)
    low, high = component.n_min, component.n_max
    least = min(variant.n_min for variant in component.variants)
    if min(counts) < 0 and len(counts) > 1:
        yield _range_violation(component, "a count", min(counts), 0, "at least 0")
    elif not low <= n <= high:
        allowed = str(low) if low == high else f"in {low} .. {high}"
        yield _range_violation(
            component, _count_name(component), n, min(max(n, low), high), allowed
        )
    elif 0 < n < least:
        yield _range_violation(
            component, _count_name(component), n, least, f"0 or at least k = {least}"
        )
    kinds = sum(count > 0 for count in counts)
    if kinds > 1 and not component.mixing:
        yield _range_violation(
            component, "the number of options", kinds, 1, "1, as mixing is not allowed"
        )


def _count_name(component: Component) -> str:
    """Return what a message calls the component's count: n, or a block's number of copies."""
    return "the number of copies" if isinstance(component, Assembly) else "n"


def _fixed_r_violations(problem: Problem, slot: int, figure: RoundedNumber) -> Iterator[Violation]:
    """Yield a violation if the typed unit reliability, `figure`, is not what the model fixes.

    `slot` indexes the list of all components' variants. A fuzzy reliability may be given as its
    mode, or as the crisp value that results show.
    """
    owner = int(problem.slots.owner[slot])
    component = problem.model.components[owner]
    given = component.variants[slot - problem.slots.first[owner]].subsystem.r
    crisp = float(problem.declared.r_high[slot])
    mode = crisp if isinstance(given, Range | Life) else float(Scenario({}).number(given))
    if not any(
        float(figure.low) <= r <= float(figure.high)
        or math.isclose(r, figure.value, rel_tol=TOLERANCE)
        for r in (crisp, mode)
    ):
        yield _range_violation(component, "r", float(figure.value), crisp, number_text(crisp, 12))


def _range_violation(
    component: Component, what: str, value: float, limit: float, allowed: str
) -> Violation:
    """Describe a value of a component that lies outside what is `allowed`."""
    subject = f"{what} of {component.name}"
    message = f"{subject} is {number_text(value, 17)}, but must be {allowed}"
    return Violation(f"{subject} is {allowed}", value, limit, abs(value - limit), message)
