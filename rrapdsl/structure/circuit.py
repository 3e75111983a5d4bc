"""A structure as a circuit: a flat list of parts and gates, each after its inputs.

A module of a circuit is an element whose parts are used nowhere else. Modules are found by the
linear-time method of Dutuit and Rauzy (1996). Before that the circuit is rewritten, as fault-tree
codes do, so that it has more of them. Each module gets a BDD of its own, in which the modules
inside it are single variables, and `substitute_modules` puts these BDDs together.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np

from rrapdsl.model.structure import Block, KOutOfN, Network, Part, Structure
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS

if TYPE_CHECKING:
    from rrapdsl.structure.frontier_search import Gate

_Item: TypeAlias = "Structure | Gate"
_Positions: TypeAlias = "dict[_Item | str, int]"
"""Where each item, and each part's name, stands in the circuit."""
_REWRITE_ROUNDS = 8
"""Each round can make room for the next, but they soon stop paying."""


class Element(NamedTuple):
    """A part or a gate of a circuit.

    `rule` is a part's name, the k of a k-out-of-n, or a network's BDD over its `inputs`.
    """

    rule: str | int | BDD
    inputs: tuple[int, ...] = ()

    @property
    def kind(self) -> Literal["series", "parallel"] | None:
        """Whether it is a series or a parallel of several inputs, or None if it is neither."""
        if not isinstance(self.rule, int) or len(self.inputs) < 2:
            return None
        if self.rule == 1:
            return "parallel"
        return "series" if self.rule == len(self.inputs) else None


Circuit = list[Element]
"""Inputs are positions in the list, and the last element is the system. No part is in it twice."""


def build_circuit(system: Structure) -> Circuit:
    """Flatten a structure into a circuit, with one element for each part and each gate."""
    circuit: Circuit = []
    position: _Positions = {}
    pending: list[tuple[_Item, list[_Item] | None]] = [(system, None)]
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


def _members(item: _Item, position: _Positions) -> list[_Item]:
    """List the inputs of an item. Those of a network are its gates, which are built here."""
    match item:
        case Part():
            return []
        case KOutOfN():
            return list(item.members)
        case Block():
            return [item.body]
        case Network():
            # Only a model with a network pays for this import.
            from rrapdsl.structure.frontier_search import network_gates

            return network_gates(item, partial(_first_part_position, position))
    return list(item.inputs)


def _first_part_position(position: _Positions, label: Structure | None) -> int | None:
    """Return where the first part of a network's label stands in the circuit, if it does yet."""
    while isinstance(label, Block) or (isinstance(label, KOutOfN) and label.members):
        label = label.body if isinstance(label, Block) else label.members[0]
    return position.get(label.name) if isinstance(label, Part) else None


def _rule(item: _Item, members: int) -> int | BDD:
    """Return the condition for a gate to work: how many of its inputs must, or a BDD over them."""
    if isinstance(item, KOutOfN):
        return item.k
    return members if isinstance(item, Structure) else item.bdd


def count_uses(circuit: Circuit) -> Counter[int]:
    """Count how often each element is an input of a gate."""
    return Counter(member for element in circuit for member in element.inputs)


def has_repeats(circuit: Circuit) -> bool:
    """Say whether any part or gate is used twice."""
    return any(count > 1 for count in count_uses(circuit).values())


def find_modules(circuit: Circuit) -> list[bool]:
    """Say of each element whether it is a module: one whose parts are used nowhere else.

    It is one if a depth-first traversal visits all that is below it only between entering and
    leaving it for the first time.
    """
    entered, left, last = ([0] * len(circuit) for _ in range(3))
    # An entry ~index marks the moment of leaving an element.
    pending = [len(circuit) - 1]
    clock = 0
    while pending:
        index = pending.pop()
        clock += 1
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
        entered[index] = min(entered[index], earliest)
        last[index] = max(last[index], latest)
    return is_module


def with_more_modules(circuit: Circuit) -> Circuit:
    """Rewrite a circuit into an equivalent one that has more modules, and so smaller BDDs."""
    for _ in range(_REWRITE_ROUNDS):
        before, circuit = circuit, _rewrite_once(circuit)
        if [each.inputs for each in circuit] == [each.inputs for each in before]:
            break
    return circuit


def _rewrite_once(circuit: Circuit) -> Circuit:
    """Merge nested gates of one kind, and give modules that act as one a gate of their own."""
    is_module = find_modules(circuit)
    inputs = _coalesce_inputs(circuit, is_module)
    groups = {members[0]: members for members in _groupable_modules(circuit, inputs, is_module)}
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


def _groupable_modules(
    circuit: Circuit, inputs: Mapping[int, list[int]], is_module: list[bool]
) -> list[list[int]]:
    """Group the modules that can act as one: those in the same gates, all series or parallel."""
    parents = defaultdict(list)
    for index, members in inputs.items():
        for member in members:
            parents[member].append(index)
    alike = defaultdict(list)
    for member, gates in parents.items():
        if is_module[member] and {circuit[x].kind for x in gates} in ({"series"}, {"parallel"}):
            alike[tuple(gates)].append(member)
    return list(alike.values())


def _coalesce_inputs(circuit: Circuit, is_module: list[bool]) -> dict[int, list[int]]:
    """List each element's inputs, with nested series, and nested parallels, merged into one.

    A gate is merged into its parent, and left out of the result, only if nothing else uses it and
    it is no module.
    """
    uses = count_uses(circuit)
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
            members = []
            pending = list(element.inputs[::-1])
            while pending:
                if (member := pending.pop()) in merged:
                    pending += circuit[member].inputs[::-1]
                else:
                    members.append(member)
            inputs[index] = list(dict.fromkeys(members)) if element.kind else members
    return inputs


def module_circuits(circuit: Circuit) -> Iterator[tuple[Circuit, list[int]]]:
    """Yield each module that is a gate, innermost first, as a circuit of its own.

    The modules inside it are its parts, and have the name "". With it come the positions that its
    elements have in the whole circuit.
    """
    is_module = find_modules(circuit)
    for top, element in enumerate(circuit):
        if not is_module[top] or isinstance(element.rule, str):
            continue
        inside = {top}
        pending = list(element.inputs)
        while pending:
            if (index := pending.pop()) not in inside:
                inside.add(index)
                if not is_module[index]:
                    pending += circuit[index].inputs
        places = {index: place for place, index in enumerate(sorted(inside))}
        module = [
            Element("")
            if is_module[index] and index != top
            else Element(circuit[index].rule, tuple(places[x] for x in circuit[index].inputs))
            for index in places
        ]
        yield module, list(places)


def substitute_modules(bdds: Mapping[int, BDD], top: int) -> BDD:
    """Put the modules' BDDs together into one BDD over the parts, starting from module `top`.

    Each node that tests a module becomes a copy of the module's BDD, with the node's children for
    its terminals. The copies differ in these, so the result is reduced. No module inside `top` may
    be constant.
    """
    if top in bdds and not bdds[top].size:
        return bdds[top]
    # A variable, and the numbers, low children and high children of its nodes.
    pending = [(top, np.array([[FIRST], [FAILS], [WORKS]]))]
    count = FIRST + 1
    variables = []
    levels = [np.array([[FAILS, WORKS]] * 3)]
    while pending:
        variable, nodes = pending.pop()
        if variable not in bdds:
            variables.append(variable)
            levels.append(nodes)
            continue
        bdd = bdds[variable]
        copies = nodes.shape[1]
        fresh = np.arange(count, count + (bdd.size - 1) * copies).reshape(-1, copies)
        count += fresh.size
        numbers = np.concatenate([nodes[[1, 2, 0]], fresh])
        nodes = np.array([numbers, numbers[bdd.low], numbers[bdd.high]])
        inner = zip(bdd.variables.tolist(), bdd.spans, strict=True)
        pending += reversed([(each, nodes[:, span].reshape(3, -1)) for each, span in inner])
    numbers, low, high = np.concatenate(levels, axis=1)
    renamed = np.argsort(numbers)
    starts = np.cumsum([level.shape[1] for level in levels])
    return BDD(np.array(variables), starts, renamed[low], renamed[high], FIRST)
