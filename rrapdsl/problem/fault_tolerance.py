"""Fault tolerance: one less than the fewest units whose failure stops a structure.

A floor on it is a floor on reliability, so that no search or prover need know of it. Let each of
N units fail with a tiny chance ε, and nothing else fail. If some c units stop the structure, then
Q >= ε^c. If none do, c + 1 must fail, so Q <= C(N, c + 1) ε^(c + 1). With ε = 1 / (16 C(N, c + 1)),
the tolerance is therefore at least c exactly when Q <= ε^c / 4. The members of a standby age only
in turn, which divides the first figure by up to c!, so there ε and the limit are divided by it too.
"""

import math
from fractions import Fraction

import numpy as np

from rrapdsl.model.component import Subsystem
from rrapdsl.model.expression import Number
from rrapdsl.model.model import Model
from rrapdsl.problem.measures import Assemblies, CompiledMeasure
from rrapdsl.problem.slots import Slots
from rrapdsl.structure.bdd import FAILS, WORKS
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import Location, refusal

_LEAST_LIMIT = Fraction(1, 10**250)


def unit_chance_and_limit(
    model: Model, units: int, tolerance: int, location: Location | None
) -> tuple[Fraction, Fraction]:
    """ε, and the most Q that a design with this tolerance has, among at most `units`."""
    c = min(tolerance, units)
    turns = max((len(x.members) for x in model.assemblies if x.kind == "standby"), default=1)
    margin = 4 * (math.factorial(min(c, 200)) if turns > 1 else 1)
    chance = Fraction(1, 4 * margin * max(1, math.comb(units, min(c + 1, 220))))
    if c > 210 or chance**c / margin < _LEAST_LIMIT:
        raise refusal(
            f"a fault tolerance of {tolerance} among {units:,} units is beyond what "
            "can be computed",
            "ask for less, or set a floor on each component instead, such as `pump.n >= 12`",
            location,
        )
    return chance, chance**c / margin


def with_unit_chance(subsystem: Subsystem, chance: Fraction) -> Subsystem:
    """The same need for units, each of which fails with this chance, whatever the others do."""
    return Subsystem(Number(1 - chance), subsystem.k, needs=subsystem.needs)


def fault_tolerance(measure: CompiledMeasure, assemblies: Assemblies | None, counts: Ints) -> float:
    """Of one design: -1 if the structure does not work at all, and inf if it cannot fail."""
    return _least_cut(measure.bdd, component_cut_sizes(measure.slots, assemblies, counts)) - 1


def component_cut_sizes(slots: Slots, assemblies: Assemblies | None, counts: Ints) -> Floats:
    """For each component of one design, the fewest units whose failure stops it."""
    cuts = np.array([_component_cut(slots, i, counts) for i in range(len(slots.components))], float)
    for index, assembly in assemblies.by_index.items() if assemblies else ():
        assert assemblies
        members = [_least_cut(bdd, cuts) for bdd in assemblies.bdds[index]]
        if cuts[index] and assembly.kind == "standby":
            cuts[index] = sum(members)
        elif cuts[index]:
            cuts[index] *= members[counts[slots.of(index)].argmax() % len(members)]
    return cuts


def _component_cut(slots: Slots, component: int, counts: Ints) -> float:
    own = slots.of(component)
    units = [x for x, n in zip(slots.subsystems[own], counts[own], strict=True) for _ in range(n)]
    if not units or not units[0].needs:
        return max(0, len(units) - units[0].k + 1) if units else 0
    if not _value(units[0].needs.demand):
        return math.inf
    sizes = sorted(_value(unit.needs.unit) for unit in units if unit.needs)
    spare, cut = sum(sizes) - _value(units[0].needs.demand), 0
    while spare >= 0 and sizes:
        spare, cut = spare - sizes.pop(), cut + 1
    return cut


def _value(expression: object) -> Fraction:
    assert isinstance(expression, Number)
    return expression.value


def _least_cut(bdd: SystemBDD, cuts: Floats) -> float:
    """The shortest path to failure, where a part's failing has the length of its own cut."""
    nodes = bdd.layers
    length = np.zeros(len(nodes.low))
    length[FAILS], length[WORKS] = 0, np.inf
    for owner, span in reversed(list(zip(bdd.owner, nodes.spans, strict=True))):
        length[span] = np.minimum(length[nodes.low[span]] + cuts[owner], length[nodes.high[span]])
    return float(length[nodes.root])
