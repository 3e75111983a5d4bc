"""A warning of a system that is all but sure to fail, as one is when its units are wrong."""

import math
from collections.abc import Iterator

from rrapdsl.model.component import Component, Variant
from rrapdsl.model.design import Allocation
from rrapdsl.model.model import Model
from rrapdsl.model.subsystem import Life, Range
from rrapdsl.problem.fuzzy.scenarios import Scenario
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.subsystems.kind import number
from rrapdsl.problem.subsystems.registry import unit_logarithms
from rrapdsl.support.diagnostics import Diagnostic, ModelError
from rrapdsl.support.wording import code

# Reports show any smaller chance as 0.
_NIL = 5e-9


def hopeless_warnings(model: Model) -> Iterator[Diagnostic]:
    """Warn if the system's chance is nil with the most units of each component's best variant."""
    try:
        best = [
            max((_ln_works(variant), index) for index, variant in enumerate(component.variants))
            for component in model.components
        ]
        # A system works if all its parts do, which spares most models the evaluation.
        units = {index: count for index, count in model.most_units(model.system).items() if count}
        copies = {index: count / model.components[index].n_max for index, count in units.items()}
        if sum(best[index][0] * count for index, count in copies.items()) > math.log(_NIL):
            return
        problem = Problem(model)
        parts = [_fullest(x, index) for x, (_, index) in zip(model.components, best, strict=True)]
        # The first alternative of every `one_of` is tried, then the second, and so on.
        designs = (
            (*parts, *(_fullest(x, turn % len(x.variants)) for x in model.assemblies))
            for turn in range(max((len(x.variants) for x in model.assemblies), default=1))
        )
        is_nil = all(problem.assess(design).reliability < _NIL for design in designs)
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


def _ln_works(variant: Variant) -> float:
    """Estimate ln p with the most units, as k groups of n // k of which each needs one unit."""
    modes, subsystem = Scenario({}), variant.subsystem
    r = subsystem.map(lambda _, x: modes.crisp(x)).r if subsystem.is_fuzzy else subsystem.r
    if isinstance(r, Life):
        ln_q = float(unit_logarithms(r)[0, 0])
    else:
        p = float(r.high if isinstance(r, Range) else number(r))
        ln_q = math.log1p(-p) if p < 1 else -math.inf
    group = -math.expm1(ln_q * (variant.n_max // subsystem.k)) if variant.n_max else 0
    return subsystem.k * math.log(group) if group > 0 else -math.inf


def _fullest(component: Component, best: int) -> Allocation:
    variants, r = component.variants, component.variants[best].subsystem.r
    counts = tuple(x.n_max if index == best else 0 for index, x in enumerate(variants))
    return Allocation(counts, float(r.high) if isinstance(r, Range) else None)
