"""§ Say what this file is for."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from rrapdsl.model.structure import Block, KOutOfN, Network, Part, Structure
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS

# § A subnetwork whose BDD has been built.


@dataclass(frozen=True, eq=False)
class Gate:
    """A BDD whose variable i stands for the structure `inputs[i]`."""

    inputs: tuple[Structure, ...]
    bdd: BDD


# § A structure as a flat list of parts and gates, each after its inputs.


@dataclass(frozen=True)
class Element:
    """`rule` is a part's name, the k of a k-out-of-n, or a network's BDD over its inputs."""

    rule: str | int | BDD
    inputs: tuple[int, ...] = ()

    @property
    def kind(self) -> Literal["series", "parallel"] | None:
        if not isinstance(self.rule, int) or len(self.inputs) < 2:
            return None
        return "parallel" if self.rule == 1 else "series" if self.rule == len(self.inputs) else None


Circuit = list[Element]
"""Inputs are positions in the list, and the last element is the system. No part is in it twice."""
_Positions = dict[Structure | Gate | str, int]


def circuit_of(system: Structure) -> Circuit:
    circuit: Circuit = []
    position: _Positions = {}
    pending: list[tuple[Structure | Gate, list[Structure | Gate] | None]] = [(system, None)]
    while pending:
        item, members = pending.pop()
        if item in position:
            continue
        if isinstance(item, Part):
            position[item] = position.setdefault(item.name, len(circuit))
            if position[item] == len(circuit):
                circuit.append(Element(item.name))
        elif members is None:
            members = _members(item, position)
            pending += [(item, members), *((member, None) for member in reversed(members))]
        else:
            inputs = tuple(position[member] for member in members)
            rule = _rule(item, len(inputs))
            if rule == len(inputs) == 1:
                position[item] = inputs[0]
            else:
                position[item] = len(circuit)
                circuit.append(Element(rule, inputs))
    return circuit


def has_repeats(circuit: Circuit) -> bool:
    """Whether anything is used twice."""
    uses = Counter(member for element in circuit for member in element.inputs)
    return any(count > 1 for count in uses.values())


def _members(
    item: KOutOfN | Block | Network | Gate, position: _Positions
) -> list[Structure | Gate]:
    match item:
        case KOutOfN():
            return list(item.members)
        case Block():
            return [item.body]
        case Network():
            # Only a model with a network pays for importing networkx.
            from rrapdsl.structure.frontier_search import network_gates

            return network_gates(item, partial(_place, position))
    return list(item.inputs)


def _place(position: _Positions, label: Structure | None) -> int | None:
    """The position of a label's first part."""
    while isinstance(label, Block) or (isinstance(label, KOutOfN) and label.members):
        label = label.body if isinstance(label, Block) else label.members[0]
    return position.get(label.name) if isinstance(label, Part) else None


def _rule(item: KOutOfN | Block | Network | Gate, members: int) -> int | BDD:
    if isinstance(item, Gate):
        return item.bdd
    return item.k if isinstance(item, KOutOfN) else members


# § The modules of a circuit: elements whose parts are used nowhere else.
# §
# § They are found by the linear-time method of Dutuit and Rauzy (1996). Before that the circuit is
# § rewritten, as fault-tree codes do, so that it has more of them. Each module gets a BDD of its own,
# § in which the modules inside it are single variables, and `expanded` puts these BDDs together.


_ROUNDS = 8
"""Of rewriting. Each can make room for the next, but they soon stop paying."""


def find_modules(circuit: Circuit) -> list[bool]:
    """An element is a module if a depth-first traversal visits all that is below it only between
    entering and leaving it for the first time.
    """
    entered, left, last = ([0] * len(circuit) for _ in range(3))
    pending, clock = [len(circuit) - 1], 0
    while pending:
        index, clock = pending.pop(), clock + 1
        if index < 0:
            left[~index] = clock
            continue
        last[index] = clock
        if not entered[index]:
            entered[index] = clock
            pending += ~index, *circuit[index].inputs
    is_module = []
    for index, element in enumerate(circuit):
        earliest = min((entered[member] for member in element.inputs), default=clock)
        latest = max((last[member] for member in element.inputs), default=0)
        is_module.append(entered[index] < earliest and latest < left[index])
        # From here on the two dates cover all that is below the element too.
        entered[index], last[index] = min(entered[index], earliest), max(last[index], latest)
    return is_module


def with_more_modules(circuit: Circuit) -> Circuit:
    """The same function, with nested gates of one kind merged and like inputs grouped."""
    for _ in range(_ROUNDS):
        before, circuit = circuit, _rewritten(circuit)
        if [each.inputs for each in circuit] == [each.inputs for each in before]:
            break
    return circuit


def _rewritten(circuit: Circuit) -> Circuit:
    is_module = find_modules(circuit)
    inputs = _coalesced(circuit, is_module)
    # Modules that stand in just the same gates, all series or all parallel, act as one.
    parents = defaultdict(list)
    for index, members in inputs.items():
        for member in members:
            parents[member].append(index)
    alike = defaultdict(list)
    for member, gates in parents.items():
        if is_module[member] and {circuit[x].kind for x in gates} in ({"series"}, {"parallel"}):
            alike[tuple(gates)].append(member)
    groups = {members[0]: members for members in alike.values()}
    grouped = {member for members in groups.values() for member in members[1:]}
    rewritten: Circuit = []
    position: dict[int, int] = {}
    group_position: dict[int, int] = {}

    def add(like: Element, members: list[int]) -> int:
        if like.kind and len(members) == 1:
            return members[0]
        rule = len(members) if like.kind == "series" else like.rule
        rewritten.append(Element(rule, tuple(members)))
        return len(rewritten) - 1

    for index, members in inputs.items():
        for first in members:
            if first in groups and first not in group_position:
                group_position[first] = add(circuit[index], [position[x] for x in groups[first]])
        kept = [group_position.get(x, position[x]) for x in members if x not in grouped]
        position[index] = add(circuit[index], kept)
    return rewritten


def _coalesced(circuit: Circuit, is_module: list[bool]) -> dict[int, list[int]]:
    """Each element's inputs, once a series has taken in any series that only it uses, and a
    parallel likewise. A module is not taken in.
    """
    uses = Counter(member for element in circuit for member in element.inputs)
    merged = {
        member
        for element in circuit
        if (kind := element.kind)
        for member in element.inputs
        if uses[member] == 1 and not is_module[member] and circuit[member].kind == kind
    }
    inputs = {}
    for index, element in enumerate(circuit):
        if index not in merged:
            members, pending = [], list(element.inputs[::-1])
            while pending:
                if (member := pending.pop()) in merged:
                    pending += circuit[member].inputs[::-1]
                else:
                    members.append(member)
            inputs[index] = list(dict.fromkeys(members)) if element.kind else members
    return inputs


def module_circuits(circuit: Circuit) -> Iterator[tuple[Circuit, list[int]]]:
    """Each module but the parts, innermost first, as a circuit whose parts are the modules in it.

    With it come the positions that its elements have in the whole circuit.
    """
    is_module = find_modules(circuit)
    for top, element in enumerate(circuit):
        if not is_module[top] or isinstance(element.rule, str):
            continue
        inside, pending = {top}, list(element.inputs)
        while pending:
            if (index := pending.pop()) not in inside:
                inside.add(index)
                pending += () if is_module[index] else circuit[index].inputs
        places = {index: place for place, index in enumerate(sorted(inside))}
        own = [
            Element("")
            if is_module[index] and index != top
            else Element(circuit[index].rule, tuple(places[x] for x in circuit[index].inputs))
            for index in places
        ]
        yield own, list(places)


def substitute_modules(bdds: Mapping[int, BDD], top: int) -> BDD:
    """One BDD over the parts, from that of each module, none of which may be constant inside `top`.

    Each node that tests a module becomes a copy of the module's BDD, with the node's children for
    its terminals. The copies differ in these, so the result is reduced.
    """
    if top in bdds and not bdds[top].size:
        return bdds[top]
    # A variable, and the numbers, low children and high children of its nodes.
    pending, count = [(top, np.array([[FIRST], [FAILS], [WORKS]]))], FIRST + 1
    variables, levels = [], [np.array([[FAILS, WORKS]] * 3)]
    while pending:
        variable, nodes = pending.pop()
        if variable not in bdds:
            variables.append(variable)
            levels.append(nodes)
            continue
        bdd, copies = bdds[variable], nodes.shape[1]
        fresh = np.arange(count, count := count + (bdd.size - 1) * copies).reshape(-1, copies)
        numbers = np.concatenate([nodes[[1, 2, 0]], fresh])
        nodes = np.array([numbers, numbers[bdd.low], numbers[bdd.high]])
        inner = zip(bdd.variables.tolist(), bdd.spans, strict=True)
        pending += reversed([(each, nodes[:, span].reshape(3, -1)) for each, span in inner])
    numbers, low, high = np.concatenate(levels, axis=1)
    renamed = np.argsort(numbers)
    starts = np.cumsum([level.shape[1] for level in levels])
    return BDD(np.array(variables), starts, renamed[low], renamed[high], FIRST)
