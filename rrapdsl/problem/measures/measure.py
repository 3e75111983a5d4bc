"""A measure made ready for numbers, and what it comes to for one design."""

from dataclasses import dataclass

from rrapdsl.model.quantity import Measure
from rrapdsl.problem.slots import Slots
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class CompiledMeasure:
    """Measures under one setting share one `slots`, which gives the components' chances."""

    source: Measure
    bdd: SystemBDD
    slots: Slots


@dataclass(frozen=True)
class Outcome:
    """One design under one measure. `q` and `p` have an entry for each component."""

    unreliability: float
    reliability: float
    q: Floats
    p: Floats
