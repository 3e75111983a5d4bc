"""Building a model's BDD, module by module, and warning of parts that cannot matter.

A module that is a single gate has its BDD written down directly. Any other goes to `synthesis`,
which is imported only then. All limits count steps, never time, so a model has the same BDD on
every machine.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rrapdsl.model.component import Component, Twin
from rrapdsl.model.model import Method, Model
from rrapdsl.model.structure import Structure, part_names
from rrapdsl.structure import limits
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS, from_nodes
from rrapdsl.structure.circuit import (
    Circuit,
    Element,
    build_circuit,
    has_repeats,
    module_circuits,
    substitute_modules,
    with_more_modules,
)
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.diagnostics import Diagnostic, refusal
from rrapdsl.support.wording import listing

_WORTH_SIFTING = 6000
"""Nodes up to which a little sifting repays its time."""
_WARNED_ALONE = 10
"""Parts that get a warning each. The rest share one."""


class _StructureFunction(NamedTuple):
    """A structure as a Boolean function: a BDD whose level l tests the part `parts[l]`."""

    parts: tuple[str, ...]
    bdd: BDD


# Loading a model often builds its diagram first, for the warnings, and the task then reuses it.
_BUILT: WeakKeyDictionary[Structure, _StructureFunction] = WeakKeyDictionary()


def build_bdd(
    model: Model, method: Method = "decomposition", structure: Structure | None = None
) -> SystemBDD:
    """Build the BDD of the model's system, or of another `structure` of the model.

    It is exact if `method` is "decomposition", and otherwise gives the estimate from the minimal
    paths or cuts. A structure that is too large, or that can never work, is refused.
    """
    structure = structure or model.system
    if structure not in _BUILT:
        _BUILT[structure] = _structure_function(structure)
    function = _BUILT[structure]
    if function.bdd.root == FAILS:
        what = "the system" if structure is model.system else "a block that is measured"
        raise refusal(f"{what} can never work", "join the terminals of its networks")
    owners = model.owners
    owner = np.array([owners[part] for part in function.parts], dtype=np.intp)
    exact = SystemBDD(function.bdd, function.parts, owner, len(model.all_components))
    if method == "decomposition":
        return exact

    from rrapdsl.structure.minimal_sets import MinimalSets, estimate_bdd

    try:
        return estimate_bdd(exact, MinimalSets(exact.diagram, method).listed(), method)
    except limits.TooLargeError as error:
        hint = "use --method decomposition, which is exact and lists nothing"
        raise refusal(f"--method {method} cannot be used: {error}", hint) from None


def structure_warnings(model: Model) -> tuple[Diagnostic, ...]:
    """Warn of the parts that the system names but that never decide whether it works."""
    irrelevant = set(part_names(model.system)).difference(build_bdd(model).parts)
    declared: list[Component | Twin] = [*model.components, *model.twins]
    parts = [part for part in declared if part.name in irrelevant]
    groups = [[part] for part in parts[:_WARNED_ALONE]] + [parts[_WARNED_ALONE:]]
    return tuple(
        Diagnostic(
            f"{listing([part.name for part in group])} cannot matter: "
            "in no state of the other parts does it decide whether the system works",
            "check how it is connected, or remove it",
            group[0].location,
        )
        for group in filter(None, groups)
    )


def _structure_function(system: Structure) -> _StructureFunction:
    """Build the exact BDD of a structure, or refuse it if it is too large."""
    circuit = build_circuit(system)
    _check_gate_sizes(circuit)
    if has_repeats(circuit):
        circuit = with_more_modules(circuit)
    try:
        bdds = _module_bdds(circuit)
    except limits.TooLargeError:
        raise refusal(
            f"the system's decision diagram passes the limit of {limits.MAX_NODES:,} nodes, "
            "or of as many steps to build it",
            "use fewer components in more than one place, or smaller networks and `kofn` gates",
        ) from None
    bdd = substitute_modules(bdds, len(circuit) - 1)
    if 2 * len(bdd.variables) < bdd.size < _WORTH_SIFTING:
        from rrapdsl.structure.sifting import sifted

        bdd = sifted(bdd, 1_000_000)
    parts = tuple(str(circuit[part].rule) for part in bdd.variables)
    return _StructureFunction(parts, replace(bdd, variables=np.arange(len(parts))))


def _check_gate_sizes(circuit: Circuit) -> None:
    """Refuse a k-out-of-n gate whose BDD alone would pass the limit on nodes."""
    for element in circuit:
        k, n = element.rule, len(set(element.inputs))
        if isinstance(k, int) and k * (n - k + 1) > limits.MAX_NODES:
            raise refusal(
                f"{k:,} out of {n:,} needs {k * (n - k + 1):,} nodes in the decision "
                f"diagram, and the limit is {limits.MAX_NODES:,}",
                "if the members are alike, make them one component with k and n",
            )


def _module_bdds(circuit: Circuit) -> dict[int, BDD]:
    """Build the BDD of each module. Keys and variables are positions in the circuit."""
    bdds: dict[int, BDD] = {}
    sizes: dict[int, int] = {}
    k_out_of_n_bdd = cache(_k_out_of_n_bdd)
    for module, positions in module_circuits(circuit):
        weights = {place: sizes.get(index, 1) for place, index in enumerate(positions[:-1])}
        for place, weight in weights.items():
            if not weight:
                # A constant becomes a gate with no inputs: k = 0 always works, and k = 1 never.
                module[place] = Element(1 if bdds[positions[place]].root == FAILS else 0)
        rule, inputs = module[-1]
        if has_repeats(module) or any(each.rule != "" for each in module[:-1]):
            from rrapdsl.structure.synthesis import synthesise

            bdd = synthesise(module, weights)
        else:
            if isinstance(rule, int):
                inputs = _largest_last(inputs, weights)
                rule = k_out_of_n_bdd(rule, len(inputs))
            assert isinstance(rule, BDD)
            bdd = replace(rule, variables=np.array(inputs, dtype=np.intp)[rule.variables])
        top = positions[-1]
        bdds[top] = replace(bdd, variables=np.array(positions)[bdd.variables])
        sizes[top] = bdd.weighted_size(weights)
        if sizes[top] > limits.MAX_NODES:
            raise limits.TooLargeError
    return bdds


def _largest_last(inputs: tuple[int, ...], weights: Mapping[int, int]) -> tuple[int, ...]:
    """Move an input that is most of a large gate to the end, and keep the others in order.

    The last level has one node, so its module is not copied. Deep nesting needs that.
    """
    total = sum(weights[member] for member in inputs)
    return tuple(sorted(inputs, key=lambda member: 2 * weights[member] > total > 32))


def _k_out_of_n_bdd(k: int, n: int) -> BDD:
    """Write down the BDD of a gate that works when at least k of its n members do.

    It has a node for each count of members that have worked, below k, and failed, up to n - k.
    """
    spare = n - k
    worked, failed = np.indices((k, max(0, spare + 1))).reshape(2, -1)
    node = FIRST + np.arange(len(worked))
    terminals = [FAILS, WORKS]
    return from_nodes(
        np.append(terminals, worked + failed),
        np.append(terminals, np.where(failed == spare, FAILS, node + 1)),
        np.append(terminals, np.where(worked == k - 1, WORKS, node + spare + 1)),
        WORKS if k == 0 else FAILS if spare < 0 else FIRST,
    )
