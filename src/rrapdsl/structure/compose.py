"""The decision diagram of a whole structure, from those of its votes and networks."""

from dataclasses import dataclass, replace

import numpy as np

from rrapdsl.model.diagnostics import refusal
from rrapdsl.model.structure import Block, Network, Part, Structure, Vote
from rrapdsl.structure import limits
from rrapdsl.structure.layers import FAILS, WORKS, Layers
from rrapdsl.structure.network import Gate, network_gate
from rrapdsl.structure.table import OverBudgetError, Table


@dataclass(frozen=True)
class Function:
    """A diagram whose level l asks about the part `parts[l]`."""

    parts: tuple[str, ...]
    layers: Layers


def structure_function(system: Structure) -> Function:
    gates: dict[Structure, Gate] = {}

    def inputs(item: Structure) -> tuple[Structure, ...]:
        if isinstance(item, Network):
            if item not in gates:
                gates[item] = network_gate(item)
            return gates[item].inputs
        if isinstance(item, Vote):
            return item.members
        return (item.body,) if isinstance(item, Block) else ()

    items: dict[Structure, None] = {}
    pending = [(system, False)]
    while pending:
        item, ready = pending.pop()
        if ready:
            items[item] = None
        elif item not in items:
            pending.append((item, True))
            pending += ((member, False) for member in reversed(inputs(item)))
    names = list(dict.fromkeys(item.name for item in items if isinstance(item, Part)))
    rank = {name: index for index, name in enumerate(names)}
    if isinstance(system, Network) and len(items) - 1 == len(names) == len(inputs(system)):
        layers = gates[system].layers
    else:
        table = Table(limits.MAX_NODES)
        node: dict[Structure, int] = {}
        try:
            for item in items:
                members = [node[member] for member in inputs(item)]
                if isinstance(item, Part):
                    node[item] = table.node(rank[item.name], FAILS, WORKS)
                elif isinstance(item, Vote):
                    node[item] = _vote(table, item.k, members)
                elif isinstance(item, Block):
                    node[item] = members[0]
                else:
                    node[item] = table.substitute(gates[item].layers, members)
        except OverBudgetError:
            raise refusal("the system's decision diagram is too large", "simplify it") from None
        layers = table.layers(node[system])
    parts = tuple(names[variable] for variable in layers.variables)
    return Function(parts, replace(layers, variables=np.arange(len(parts))))


def _vote(table: Table, k: int, members: list[int]) -> int:
    """From the last member back, `enough[j]` works when j of the members so far do."""
    enough = [WORKS] + [FAILS] * k
    members = sorted(members, key=table.variable.__getitem__, reverse=True)
    for seen, member in enumerate(members, 1):
        for j in range(min(k, seen), max(0, k - len(members) + seen - 1), -1):
            enough[j] = table.choose(member, enough[j], enough[j - 1])
    return enough[k]
