"""§ Say what this file is for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from rrapdsl.model.component import Component, Twin
from rrapdsl.model.model import Method, Model
from rrapdsl.model.structure import Structure, part_names
from rrapdsl.structure import limits
from rrapdsl.structure import variable_order as order
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS, from_nodes
from rrapdsl.structure.circuit import (
    Circuit,
    Element,
    circuit_of,
    has_repeats,
    module_circuits,
    substitute_modules,
    with_more_modules,
)
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.structure.minimal_sets import MinimalSets, estimate_bdd
from rrapdsl.structure.sifting import sifted
from rrapdsl.structure.synthesis import Synthesis
from rrapdsl.support.diagnostics import Diagnostic, ModelError, refusal
from rrapdsl.support.wording import listing

# § § Say what this file is for.


# § The BDD of a whole structure, module by module.
# §
# § A module that is one gate has its BDD written down. For any other, cheap variable orders are raced,
# § and the one that gets furthest goes on with dynamic reordering. All limits count steps, never time,
# § so a model has the same BDD on every machine.


_FIRST_BUDGET = 10_000
_BUDGET_PER_INPUT = 10
"""Steps for each order's first turn: these, and more for each input and each node of a network."""
_TURN = 40_000
"""Steps after which progress is looked at."""
_SMALL = 6000
"""Nodes up to which a little sifting repays its time."""
_NARROW = 8
"""Nodes to a level at which no better order is worth a search."""
_MOST_SIFTING = 10_000_000
_SIFTING_IN_ALL = 25_000_000
"""Effort for one reordering, and for all of a module's, at about ten million to a second."""
_LARGE = 20_000
"""Operations above which a race of many orders costs more than it finds."""
_FOR_FAULT_TREES = (order.fewest_new_first, order.heaviest_first, order.by_flow)


@dataclass(frozen=True)
class Function:
    """A BDD whose level l tests the part `parts[l]`."""

    parts: tuple[str, ...]
    bdd: BDD


def structure_function(system: Structure) -> Function:
    circuit = circuit_of(system)
    _check_gates(circuit)
    if has_repeats(circuit):
        circuit = with_more_modules(circuit)
    bdd = substitute_modules(_module_bdds(circuit), len(circuit) - 1)
    if 2 * len(bdd.variables) < bdd.size < _SMALL:
        bdd = sifted(bdd, 1_000_000)
    parts = tuple(str(circuit[part].rule) for part in bdd.variables)
    return Function(parts, replace(bdd, variables=np.arange(len(parts))))


def _check_gates(circuit: Circuit) -> None:
    for element in circuit:
        k, n = element.rule, len(set(element.inputs))
        if isinstance(k, int) and k * (n - k + 1) > limits.MAX_NODES:
            raise refusal(
                f"{k:,} out of {n:,} needs {k * (n - k + 1):,} nodes in the decision "
                f"diagram, and the limit is {limits.MAX_NODES:,}",
                "if the members are alike, make them one component with k and n",
            )


def _too_large() -> ModelError:
    return refusal(
        f"the system's decision diagram passes the limit of {limits.MAX_NODES:,} nodes, "
        "or of as many steps to build it",
        "use fewer components in more than one place, or smaller networks and `kofn` gates",
    )


def _module_bdds(circuit: Circuit) -> dict[int, BDD]:
    """By each module's position. Their variables are positions too."""
    bdds: dict[int, BDD] = {}
    sizes: dict[int, int] = {}
    k_out_of_n = cache(_k_out_of_n)
    for own, positions in module_circuits(circuit):
        weights = {place: sizes.get(index, 1) for place, index in enumerate(positions[:-1])}
        for place in (place for place, weight in weights.items() if not weight):
            # At least none of nothing always works, and at least one never does.
            own[place] = Element(int(bdds[positions[place]].root == FAILS))
        rule, inputs = own[-1].rule, own[-1].inputs
        if has_repeats(own) or any(each.rule != "" for each in own[:-1]):
            bdd = _synthesised(own, weights)
        else:
            if isinstance(rule, int):
                inputs, rule = _largest_last(inputs, weights), k_out_of_n(rule, len(inputs))
            assert isinstance(rule, BDD)
            bdd = replace(rule, variables=np.array(inputs, dtype=np.intp)[rule.variables])
        top = positions[-1]
        bdds[top] = replace(bdd, variables=np.array(positions)[bdd.variables])
        sizes[top] = _expanded_size(bdd, weights)
        if sizes[top] > limits.MAX_NODES:
            raise _too_large()
    return bdds


def _expanded_size(bdd: BDD, weights: Mapping[int, int]) -> int:
    levels = zip(bdd.variables.tolist(), bdd.spans, strict=True)
    return sum(weights[variable] * (span.stop - span.start) for variable, span in levels)


def _largest_last(inputs: tuple[int, ...], weights: Mapping[int, int]) -> tuple[int, ...]:
    """The last level has one node, so its module is not copied. Deep nesting needs that."""
    total = sum(weights[member] for member in inputs)
    return tuple(sorted(inputs, key=lambda member: 2 * weights[member] > total > 32))


def _k_out_of_n(k: int, n: int) -> BDD:
    """A node for each count of members that have worked, below k, and failed, up to n - k."""
    spare = n - k
    worked, failed = np.indices((k, max(0, spare + 1))).reshape(2, -1)
    node, terminals = FIRST + np.arange(len(worked)), [FAILS, WORKS]
    return from_nodes(
        np.append(terminals, worked + failed),
        np.append(terminals, np.where(failed == spare, FAILS, node + 1)),
        np.append(terminals, np.where(worked == k - 1, WORKS, node + spare + 1)),
        WORKS if k == 0 else FAILS if spare < 0 else FIRST,
    )


def _synthesised(circuit: Circuit, weights: Mapping[int, int]) -> BDD:
    size = sum(map(_size, circuit))
    budget = min(_FIRST_BUDGET + _BUDGET_PER_INPUT * size, limits.MAX_NODES)
    is_tree = size < _LARGE and not any(isinstance(each.rule, BDD) for each in circuit)
    built, failed = [], []
    for heuristic in (order.as_written, order.by_groups, *(_FOR_FAULT_TREES if is_tree else ())):
        synthesis = Synthesis(circuit, heuristic(circuit))
        if (bdd := _in_fixed_order(synthesis, budget)) is None:
            failed.append((synthesis.progress, synthesis.order))
        elif bdd.size <= _NARROW * len(bdd.variables) and heuristic is order.as_written:
            return bdd
        else:
            built.append(bdd)
            if bdd.size <= _NARROW * len(bdd.variables):
                break
    best = min(built, key=lambda bdd: _expanded_size(bdd, weights), default=None)
    if best is None:
        synthesis = Synthesis(circuit, max(failed)[1], by_halves=True)
        best = _with_reordering(synthesis, min(budget, _TURN), weights)
    return sifted(best, min(_MOST_SIFTING, 2000 * best.size), weights)


def _size(element: Element) -> int:
    """The operations that it takes."""
    if isinstance(element.rule, int):
        return max(0, element.rule * (len(element.inputs) - element.rule + 1))
    return element.rule.size if isinstance(element.rule, BDD) else 0


def _in_fixed_order(synthesis: Synthesis, budget: int) -> BDD | None:
    for spent in range(0, budget, _TURN):
        if _is_hopeless(synthesis, spent / budget):
            break
        if bdd := synthesis.run(min(_TURN, budget - spent)):
            return bdd
    return None


def _with_reordering(synthesis: Synthesis, turn: int, weights: Mapping[int, int]) -> BDD:
    spent, sifting = 0, _SIFTING_IN_ALL
    while (bdd := synthesis.run(min(turn, limits.MAX_NODES - spent))) is None:
        spent += turn
        share = spent / limits.MAX_NODES
        # Until the order has had time to improve, slow progress says little.
        if share >= 1 or (share > 1 / 3 and _is_hopeless(synthesis, share)):
            raise _too_large()
        effort = min(_MOST_SIFTING, 100 * turn, sifting)
        synthesis.reorder(effort, weights)
        turn, sifting = turn + 1 + turn // 2, sifting - effort
    return bdd


def _is_hopeless(synthesis: Synthesis, share_spent: float) -> bool:
    """Whether it is on course for twice its budget. Later operations are seldom the cheaper."""
    return 2 * synthesis.progress < share_spent


# § A model's BDD, exact or by the estimate from minimal paths or cuts.


_FUNCTIONS: WeakKeyDictionary[Structure, Function] = WeakKeyDictionary()


def build_bdd(
    model: Model, method: Method = "decomposition", structure: Structure | None = None
) -> SystemBDD:
    """The BDD that `method` evaluates, of the system or of another of the model's structures."""
    structure = structure or model.system
    if structure not in _FUNCTIONS:
        _FUNCTIONS[structure] = structure_function(structure)
    function = _FUNCTIONS[structure]
    if function.bdd.root == FAILS:
        what = "the system" if structure is model.system else "a block that is measured"
        raise refusal(f"{what} can never work", "join the terminals of its networks")
    owners = model.owners
    owner = np.array([owners[part] for part in function.parts], dtype=np.intp)
    exact = SystemBDD(function.bdd, function.parts, owner, len(model.all_components))
    if method == "decomposition":
        return exact
    try:
        return estimate_bdd(exact, MinimalSets(exact.layers, method).listed(), method)
    except limits.TooLargeError as error:
        hint = "use --method decomposition, which is exact and lists nothing"
        raise refusal(f"--method {method} cannot be used: {error}", hint) from None


# § Warnings of parts that never decide whether the system works.


_NAMED_ALONE = 10


def structure_warnings(model: Model) -> tuple[Diagnostic, ...]:
    """Warnings of the parts that the system names but that cannot matter."""
    idle = set(part_names(model.system)).difference(build_bdd(model).parts)
    declared: list[Component | Twin] = [*model.components, *model.twins]
    parts = [part for part in declared if part.name in idle]
    groups = [[part] for part in parts[:_NAMED_ALONE]] + [parts[_NAMED_ALONE:]]
    return tuple(
        Diagnostic(
            f"{listing([part.name for part in group])} cannot matter: "
            "in no state of the other parts does it decide whether the system works",
            "check how it is connected, or remove it",
            group[0].location,
        )
        for group in filter(None, groups)
    )
