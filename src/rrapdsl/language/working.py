"""Whether a system can work at all."""

from collections import defaultdict
from collections.abc import Container

from rrapdsl.model.component import Component
from rrapdsl.model.expression import ZERO
from rrapdsl.model.structure import Block, Network, Part, Structure, Vote


def never_works(component: Component) -> bool:
    return component.n_max == 0 or all(option.r == ZERO for option in component.options)


def works_without(system: Structure, failed: Container[str]) -> bool:
    """Whether the system works when these parts have failed and all the others work."""
    known: dict[Structure | None, bool] = {None: True}

    def works(node: Structure | None) -> bool:
        if node not in known:
            match node:
                case Part():
                    known[node] = node.name not in failed
                case Block():
                    known[node] = works(node.body)
                case Vote():
                    known[node] = sum(map(works, node.members)) >= node.k
                case Network():
                    known[node] = connects(node)
        return known[node]

    def connects(network: Network) -> bool:
        onward = defaultdict(list)
        for edge in network.edges:
            if all(map(works, (edge.label, network.nodes[edge.tail], network.nodes[edge.head]))):
                onward[edge.tail].append(edge.head)
                if not edge.directed:
                    onward[edge.head].append(edge.tail)
        pending = [network.terminals[0]]
        reached = set(pending)
        while pending:
            fresh = set(onward[pending.pop()]) - reached
            reached |= fresh
            pending += fresh
        return reached.issuperset(network.terminals)

    return works(system)
