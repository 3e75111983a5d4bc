"""The refusal of two proof-tested components that back each other up.

The chance that a tested component has failed rises from one test to the next, and its formula gives
the average. The product of two averages is less than the average of the product, by a quarter for
like intervals, so it must never stand for a cut.
"""

from collections.abc import Iterable

from rrapdsl.model.model import Model
from rrapdsl.problem.measures.assemblies import Assemblies
from rrapdsl.problem.subsystems.registry import is_proof_tested
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.structure.minimal_sets import MinimalSets
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.wording import code, listing


def check_proof_tests(
    model: Model, bdds: Iterable[SystemBDD], assemblies: Assemblies | None
) -> None:
    """`bdds` are the exact ones of the measures."""
    tested = {
        index
        for index, component in enumerate(model.components)
        if any(is_proof_tested(x.subsystem) for x in component.variants if x.n_max)
    }
    if not tested:
        return
    for index, assembly in assemblies.by_index.items() if assemblies else ():
        assert assemblies
        for bdd in assemblies.bdds[index]:
            _check_cuts(model, bdd, tested)
            if tested.intersection(bdd.owner.tolist()):
                tested.add(index)
        spare = any(x.n_max > each.k for x in assembly.variants for each in x.subsystems)
        if index in tested and spare:
            raise _refusal(f"the copies of {code(assembly.name)}", assembly.location)
    for bdd in bdds:
        _check_cuts(model, bdd, tested)


def _check_cuts(model: Model, bdd: SystemBDD, tested: set[int]) -> None:
    levels = [level for level, owner in enumerate(bdd.owner.tolist()) if owner in tested]
    if len(levels) < 2 or bdd.series is not None:
        return
    try:
        together, sure = MinimalSets(bdd.layers, "cuts").fullest(set(levels)), True
    except TooLargeError:
        together, sure = tuple(levels), False
    if len(together) > 1:
        names = listing([bdd.parts[level] for level in together[: 2 if sure else None]])
        raise _refusal(names, model.all_components[bdd.owner[together[0]]].location, sure)


def _refusal(what: str, at: Location | None, sure: bool = True) -> ModelError:
    return refusal(
        f"{what} are proof-tested and {'stand' if sure else 'may stand'} in one minimal cut, where "
        "the product of their average PFDs would be too small",
        "make like channels one component with `n` and `k`, for which IEC 61508-6 has a formula",
        at,
    )
