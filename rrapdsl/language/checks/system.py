"""Errors in the system as a whole: a part that is in two places, or no way to work at all."""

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

_ONE_PLACE = "declare another component for the other place"
_NEVER = "the system can never work"


def check_assembly_members(resolution: Resolution, system_at: Span) -> None:
    """Refuse a part that is in a member of a `repeat`, `one_of` or `standby`, and also elsewhere.

    A block must lie wholly in one member, where it means one copy, or like the system in none.
    """
    model = resolution.model
    if not model.assemblies:
        return
    owners, names = model.owners, [each.name for each in model.all_components]

    def describe(part: str) -> str:
        """Name a part in a message, with its original if it is a twin."""
        original = names[owners[part]]
        return code(part) if original == part else f"{code(original)}, or its twin {code(part)},"

    # By component: the name of the assembly that holds it, and the index of the member.
    homes: dict[int, tuple[str, int]] = {}
    for assembly in model.assemblies:
        for place, member in enumerate(assembly.members):
            for part in part_names(member):
                home = homes.setdefault(owners[part], (assembly.name, place))
                if home != (assembly.name, place):
                    is_same = home[0] == assembly.name
                    where = "two members of" if is_same else f"both {code(home[0])} and"
                    message = f"{describe(part)} is in {where} {code(assembly.name)}"
                    raise refusal(message, _ONE_PLACE, assembly.location)
    blocks = ((each, resolution.symbols.names[each.name].at) for each in model.blocks)
    for structure, at in ((model.system, system_at), *blocks):
        part_by_home = {homes.get(owners[part]): part for part in part_names(structure)}
        if len(part_by_home) > 1 or (at is system_at and None not in part_by_home):
            home, part = next((home, part) for home, part in part_by_home.items() if home)
            message = f"{describe(part)} is inside {code(home[0])}, and is also named outside it"
            raise at.refusal(message, f"name {code(home[0])} here, or {_ONE_PLACE}")


def check_can_work(resolution: Resolution, at: Span, diagnostics: Diagnostics) -> None:
    """Refuse a system that fails even when every part that can work does, and say why."""
    model = resolution.model
    components, owners = model.all_components, model.owners
    failed = [name for name, index in owners.items() if _never_works(components[index])]
    if FailureScenario(model, set(failed)).works(model.system):
        return
    perfect = FailureScenario(model, ())
    if not perfect.works(model.system):
        source, targets = perfect.cut_off[0]
        raise at.refusal(*_explain_no_path(source, targets, resolution, diagnostics))
    absent = [name for name in failed if components[owners[name]].n_max == 0]
    broken = [name for name in failed if name not in absent]
    causes = [f"n is fixed at 0 for {listing(absent)}"] if absent else []
    hint = "give the system some units"
    if broken:
        causes.append(f"every unit of {listing(broken)} is sure to fail, with r = 0 or q = 1")
        hint = "r is the chance that a unit works, and q the chance that it fails"
    raise mark_infeasible(at.refusal(f"{_NEVER}: {', and '.join(causes)}", hint))


def _explain_no_path(
    source: str, targets: list[str], resolution: Resolution, diagnostics: Diagnostics
) -> tuple[str, str]:
    """Write the message and the hint for a network in which no path leads to some terminals."""
    from rrapdsl.tabular.graphs import DIRECTION_HINT

    message = f"{_NEVER}: no path leads from {code(source)} to {listing(targets, 'or')}"
    # Warnings are not shown beside an error, and this one is its likely cause.
    for warning in diagnostics.warnings:
        if warning.hint == DIRECTION_HINT:
            return f"{message}; at {warning.location}, {warning.message}", warning.hint
    hint = "check the spelling of the nodes and the direction of the arrows"
    files = [x for x in resolution.declared.sources if isinstance(x, syntax.DataFile)]
    if any(file.kind == "edges" and file.direction != "undirected" for file in files):
        hint += "; `undirected edges from` makes every edge of a file work both ways"
    return message, hint


def _never_works(component: Component) -> bool:
    """Say whether a component has no units, or only units that are sure to fail."""
    return component.n_max == 0 or all(x.subsystem.r == ZERO for x in component.variants)


class FailureScenario:
    """The state of a system in which the `failed` parts are down and all others work.

    `cut_off` gathers, for each network that fails, its source and the terminals out of its reach.
    """

    def __init__(self, model: Model, failed: Container[str]) -> None:
        self.cut_off: list[tuple[str, list[str]]] = []
        self._failed = failed
        components = model.all_components
        owners = model.owners if model.assemblies else {}
        self._assemblies = {
            name: each for name, i in owners.items() if isinstance(each := components[i], Assembly)
        }
        self._known: dict[Structure, bool] = {}

    def works(self, node: Structure | None) -> bool:
        """Say whether a structure works. None, which is a perfect node or edge, always does."""
        if node is None:
            return True
        if node not in self._known:
            for each in bottom_up(node, self._known):
                self._known[each] = self._evaluate(each)
        return self._known[node]

    def _evaluate(self, node: Structure) -> bool:
        """Say whether one node works, given that the nodes inside it have been evaluated."""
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
        """Say whether working edges and nodes lead from the first terminal to all the others."""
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
