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
from rrapdsl.model.expression import Number, crisp_value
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
    """Choose ε, each unit's chance of failure, and the limit on Q that means this fault tolerance.

    `units` is the most units that the structure can have.
    """
    # The caps on c only bound the size of the integers: so large a c is refused below.
    c = min(tolerance, units)
    margin = 4
    if any(x.kind == "standby" and len(x.members) > 1 for x in model.assemblies):
        margin *= math.factorial(min(c, 200))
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
    """Make a subsystem that needs as many units, each failing independently with this chance."""
    return Subsystem(Number(1 - chance), subsystem.k, needs=subsystem.needs)


def fault_tolerance(measure: CompiledMeasure, assemblies: Assemblies | None, counts: Ints) -> float:
    """Count how many units of one design can fail, whichever they are, with the structure working.

    It is -1 if the structure does not work at all, and inf if it cannot fail.
    """
    return _least_cut_size(measure.bdd, component_cut_sizes(measure.slots, assemblies, counts)) - 1


def component_cut_sizes(slots: Slots, assemblies: Assemblies | None, counts: Ints) -> Floats:
    """Count, for each component of one design, the fewest units whose failure stops it."""
    cuts = np.array(
        [_component_cut_size(slots, i, counts) for i in range(len(slots.components))], float
    )
    if assemblies is None:
        return cuts
    for index, assembly in assemblies.by_index.items():
        members = [_least_cut_size(bdd, cuts) for bdd in assemblies.bdds[index]]
        if cuts[index] and assembly.kind == "standby":
            cuts[index] = sum(members)
        elif cuts[index]:
            cuts[index] *= members[counts[slots.of(index)].argmax() % len(members)]
    return cuts


def _component_cut_size(slots: Slots, component: int, counts: Ints) -> float:
    """Count the fewest of one component's units whose failure stops it, or inf if none do."""
    its_slots = slots.of(component)
    units = [
        x
        for x, n in zip(slots.subsystems[its_slots], counts[its_slots], strict=True)
        for _ in range(n)
    ]
    if not units:
        return 0
    if not units[0].needs:
        return max(0, len(units) - units[0].k + 1)
    demand = crisp_value(units[0].needs.demand)
    if not demand:
        return math.inf
    capacities = sorted(crisp_value(unit.needs.unit) for unit in units if unit.needs)
    spare = sum(capacities) - demand
    failed = 0
    while spare >= 0 and capacities:
        spare -= capacities.pop()
        failed += 1
    return failed


def _least_cut_size(bdd: SystemBDD, cuts: Floats) -> float:
    """Count the fewest units whose failure stops a structure, given that of each component.

    It is the shortest path to failure in the BDD, where a part's failing has the length of its cut.
    """
    nodes = bdd.diagram
    length = np.zeros(len(nodes.low))
    length[FAILS], length[WORKS] = 0, np.inf
    for owner, span in reversed(list(zip(bdd.owner, nodes.spans, strict=True))):
        length[span] = np.minimum(length[nodes.low[span]] + cuts[owner], length[nodes.high[span]])
    return float(length[nodes.root])
