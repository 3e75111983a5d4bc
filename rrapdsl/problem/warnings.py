"""Warnings about a model's numbers, which often mean that its units of time are wrong.

Every command asks for them, so they use estimates in plain Python. Only a system that looks
hopeless is evaluated.
"""

import math
from collections.abc import Iterator

from rrapdsl.model.component import Allocation, Component, Life, Range, Subsystem, Variant
from rrapdsl.model.expression import Expression, Number
from rrapdsl.model.lives import SIGNATURES
from rrapdsl.model.model import Model
from rrapdsl.problem.fuzzy import Scenario
from rrapdsl.support.diagnostics import Diagnostic, ModelError
from rrapdsl.support.wording import code

# Reports show any smaller chance as 0.
_NIL = 5e-9
# Beyond this, 1 - (1 - r)^n loses its digits, and is n r.
_SURE_HAZARD = 30


def life_warnings(model: Model) -> Iterator[Diagnostic]:
    """Warn of lives whose formula is stretched, and of lives with and without repair together."""
    by_mission: list[Component] = []
    long_run: list[Component] = []
    for component in model.components:
        subsystems = [each for variant in component.variants for each in variant.subsystems]
        if warning := next(filter(None, map(_argument_warning, subsystems)), None):
            message = f"{code(component.name)}: {warning.message}"
            yield Diagnostic(message, warning.hint, component.location)
        lives = (each.r for each in subsystems if isinstance(each.r, Life))
        for repaired in {SIGNATURES[life.name].repaired for life in lives}:
            (long_run if repaired else by_mission).append(component)
    if by_mission and long_run:
        yield Diagnostic(
            f"{code(by_mission[0].name)} has a life without repair, and {code(long_run[0].name)} "
            "one with repair, so the result is neither a reliability nor a long-run availability",
            "it is about the chance of working at the mission's end; give all one kind of life",
            long_run[0].location,
        )


def _argument_warning(subsystem: Subsystem) -> Diagnostic | None:
    """Return the warning that a subsystem's life has about its arguments at their modes, if any."""
    if not isinstance(subsystem.r, Life):
        return None
    warn = SIGNATURES[subsystem.r.name].warning
    if subsystem.is_fuzzy:
        subsystem = Scenario({}).subsystem(subsystem)
    return warn(subsystem.life_arguments()) if warn else None


def hopeless_warnings(model: Model) -> Iterator[Diagnostic]:
    """Warn if the system's reliability is about 0 even with the most units of the best options."""
    try:
        best = [
            max(
                (_estimate_ln_p(variant), index) for index, variant in enumerate(component.variants)
            )
            for component in model.components
        ]
        # A system works if all its parts do, which spares most models the evaluation.
        units = {index: count for index, count in model.most_units(model.system).items() if count}
        copies = {index: count / model.components[index].n_max for index, count in units.items()}
        if sum(best[index][0] * count for index, count in copies.items()) > math.log(_NIL):
            return
        is_nil = _is_nil_at_best(model, [variant for _, variant in best])
    except ModelError:
        return  # Whatever evaluates the model reports this.
    if is_nil:
        worst = model.components[min(units, key=best.__getitem__)]
        yield Diagnostic(
            f"the system's {'availability' if 'avail' in model.word else 'reliability'} comes out "
            f"as 0, even with the most units; its weakest part is {code(worst.name)}",
            "check the units of the failure rates and the times: a rate in FIT needs `* 1e-9`, "
            "and one per million hours `* 1e-6`",
            worst.location,
        )


def _is_nil_at_best(model: Model, best: list[int]) -> bool:
    """Say whether reliability is about 0 with each component built its `best` way, at most n."""
    from rrapdsl.problem.problem import Problem

    problem = Problem(model)
    parts = [_most_units(x, variant) for x, variant in zip(model.components, best, strict=True)]
    # The first alternative of every `one_of` is tried, then the second, and so on.
    designs = (
        (*parts, *(_most_units(x, turn % len(x.variants)) for x in model.assemblies))
        for turn in range(max((len(x.variants) for x in model.assemblies), default=1))
    )
    return all(problem.assess(design).reliability < _NIL for design in designs)


def _estimate_ln_p(variant: Variant) -> float:
    """Estimate ln p with the most units, as k groups of n // k of which each needs one unit."""
    subsystem = variant.subsystem
    n = variant.n_max
    hazard = _estimate_hazard(subsystem.r)
    if hazard > _SURE_HAZARD:
        return subsystem.k * (math.log(n) - hazard) if n else -math.inf
    group = 1 - (-math.expm1(-hazard)) ** (n // subsystem.k)
    return subsystem.k * math.log(group) if group > 0 else -math.inf


def _estimate_hazard(r: Range | Expression | Life) -> float:
    """Estimate -ln r of one unit. The exact chances would be slow, and some of them need scipy."""
    if not isinstance(r, Life):
        p = float(r.high) if isinstance(r, Range) else _value_at_mode(r)
        return -math.log(p) if p > 0 else math.inf
    try:
        x = {name: _value_at_mode(value) for name, value in r.arguments}
        t = _value_at_mode(r.mission) if r.mission else 0
        match r.name:
            case "repairable":
                return math.log1p(x["mttr"] / x["mtbf"])
            case "tested":
                missed = (1 - x.get("coverage", 1)) * (x.get("overhaul", 0) - x["interval"])
                wait = (x["interval"] + missed) / 2 + x["mttr"]
                return -math.log1p(-x["undetected"] * wait - x["detected"] * x["mttr"])
            case "lognormal":
                z = (math.log(t) - x["mu"]) / x["sigma"] if t else -math.inf
                return -math.log(math.erfc(z / math.sqrt(2)) / 2)
        shape = x.get("shape", 1)
        age = t * x.get("rate", 1) / x.get("scale", x.get("mean", 1))
        if r.name == "gamma" and age:
            # By Chernoff's bound, the tail away from the mean has a chance of at most e^-excess.
            excess = age - shape - shape * math.log(age / shape)
            return math.exp(-excess) if age < shape else 1 + excess
        return math.pow(age, shape)
    except (ArithmeticError, ValueError):
        return math.inf


def _value_at_mode(value: Expression) -> float:
    """Evaluate an expression with each fuzzy number at its most likely value."""
    return float(value.value if isinstance(value, Number) else Scenario({}).number(value))


def _most_units(component: Component, best: int) -> Allocation:
    """Allocate the most units of the `best` variant, with a free r at the top of its range."""
    variants = component.variants
    r = variants[best].subsystem.r
    counts = tuple(x.n_max if index == best else 0 for index, x in enumerate(variants))
    return Allocation(counts, float(r.high) if isinstance(r, Range) else None)
