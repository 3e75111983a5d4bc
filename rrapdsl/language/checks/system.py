"""§ Say what this file is for."""

from collections import defaultdict
from collections.abc import Container

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.language.source import Span
from rrapdsl.model.component import Assembly, Component
from rrapdsl.model.expression import ZERO
from rrapdsl.model.model import Model
from rrapdsl.model.structure import Block, KOutOfN, Network, Part, Structure, bottom_up, part_names
from rrapdsl.support.diagnostics import mark_infeasible, refusal
from rrapdsl.support.wording import code, listing
from rrapdsl.tabular.graphs import DIRECTION_HINT

# § What is in a member of a `repeat`, `one_of` or `standby` can be named nowhere else.


_ONE_PLACE = "declare another component for the other place"


def check_enclosures(resolution: Resolution, system_at: Span) -> None:
    """A block lies wholly in one member, where it means one copy, or like the system in none."""
    model = resolution.model
    if not model.assemblies:
        return
    owners, names = model.owners, [each.name for each in model.all_components]

    def shown(part: str) -> str:
        original = names[owners[part]]
        return code(part) if original == part else f"{code(original)}, or its twin {code(part)},"

    homes: dict[int, tuple[str, int]] = {}
    for assembly in model.assemblies:
        for place, member in enumerate(assembly.members):
            for part in part_names(member):
                home = homes.setdefault(owners[part], (assembly.name, place))
                if home != (assembly.name, place):
                    where = (
                        f"both {code(home[0])} and"
                        if home[0] != assembly.name
                        else "two members of"
                    )
                    message = f"{shown(part)} is in {where} {code(assembly.name)}"
                    raise refusal(message, _ONE_PLACE, assembly.location)
    blocks = ((each, resolution.symbols.names[each.name].at) for each in model.blocks)
    for structure, at in ((model.system, system_at), *blocks):
        found = {homes.get(owners[part]): part for part in part_names(structure)}
        if len(found) > 1 or (at is system_at and None not in found):
            home, part = next((home, part) for home, part in found.items() if home)
            message = f"{shown(part)} is inside {code(home[0])}, and is also named outside it"
            raise at.refusal(message, f"name {code(home[0])} here, or {_ONE_PLACE}")


# § Whether a system can work at all.


_NEVER = "the system can never work"


def check_can_work(resolution: Resolution, at: Span, faults: Diagnostics) -> None:
    model = resolution.model
    components, owners = model.all_components, model.owners
    failed = [name for name, index in owners.items() if _never_works(components[index])]
    if Trial(model, set(failed)).works(model.system):
        return
    perfect = Trial(model, ())
    if perfect.works(model.system):
        absent = [name for name in failed if components[owners[name]].n_max == 0]
        broken = [name for name in failed if name not in absent]
        causes = [f"n is fixed at 0 for {listing(absent)}"] if absent else []
        if broken:
            causes.append(f"every unit of {listing(broken)} is sure to fail, with r = 0 or q = 1")
        hint = "r is the chance that a unit works, and q the chance that it fails"
        hint = hint if broken else "give the system some units"
        raise mark_infeasible(at.refusal(f"{_NEVER}: {', and '.join(causes)}", hint))
    source, targets = perfect.cut_off[0]
    cause = f"no path leads from {code(source)} to {listing(targets, 'or')}"
    hint = "check the spelling of the nodes and the direction of the arrows"
    files = [x for x in resolution.declared.sources if isinstance(x, syntax.DataFile)]
    # Warnings are not shown beside an error, and this one is its likely cause.
    if doubt := next((x for x in faults.warnings if x.hint == DIRECTION_HINT), None):
        cause, hint = f"{cause}; at {doubt.location}, {doubt.message}", doubt.hint
    elif any(file.kind == "edges" and file.direction != "undirected" for file in files):
        hint += "; `undirected edges from` makes every edge of a file work both ways"
    raise at.refusal(f"{_NEVER}: {cause}", hint)


def _never_works(component: Component) -> bool:
    return component.n_max == 0 or all(x.subsystem.r == ZERO for x in component.variants)


class Trial:
    """Some parts have failed and all others work. `cut_off` gathers terminals out of reach."""

    def __init__(self, model: Model, failed: Container[str]) -> None:
        self.cut_off: list[tuple[str, list[str]]] = []
        self._failed = failed
        components, owners = model.all_components, model.owners if model.assemblies else {}
        self._assemblies = {
            name: each for name, i in owners.items() if isinstance(each := components[i], Assembly)
        }
        self._known: dict[Structure, bool] = {}

    def works(self, node: Structure | None) -> bool:
        if node is None:
            return True
        if node not in self._known:
            for each in bottom_up(node, self._known):
                self._known[each] = self._decide(each)
        return self._known[node]

    def _decide(self, node: Structure) -> bool:
        match node:
            case Part():
                assembly = self._assemblies.get(node.name)
                return node.name not in self._failed and (
                    assembly is None or any(map(self.works, assembly.members))
                )
            case Block():
                return self.works(node.body)
            case KOutOfN():
                return sum(map(self.works, node.members)) >= node.k
            case Network():
                return self._connects(node)

    def _connects(self, network: Network) -> bool:
        onward = defaultdict(list)
        for edge in network.edges:
            needs = edge.label, network.nodes[edge.tail], network.nodes[edge.head]
            if all(map(self.works, needs)):
                onward[edge.tail].append(edge.head)
                if not edge.directed:
                    onward[edge.head].append(edge.tail)
        source = network.terminals[0]
        pending, reached = [source], {source}
        while pending:
            fresh = set(onward[pending.pop()]) - reached
            reached |= fresh
            pending += fresh
        if missed := [name for name in network.terminals if name not in reached]:
            self.cut_off.append((source, missed))
        return not missed
