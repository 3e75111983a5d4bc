"""Export a model's system as a networkx graph. docs/reference/python.md gives its attributes."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import networkx as nx

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.parsing.statements import parse_statements
from rrapdsl.language.semantics.declarations import declare
from rrapdsl.language.source import Source
from rrapdsl.model.component import Assembly, Life, Range, Subsystem
from rrapdsl.model.expression import Number
from rrapdsl.model.model import Model
from rrapdsl.model.structure import Block, Edge, KOutOfN, Network, Part, Structure
from rrapdsl.support.diagnostics import ModelError, refusal

Attributes = dict[str, int | float | str]

_MOST_NODES = 200_000
_LABELS = ("name", "option", "from", "to")


def system_graph(model: Model) -> Any:
    """Build the graph of a model's network of single components, or else of its block diagram."""
    data = _component_data(model)
    system = model.system
    while isinstance(system, Block):
        system = system.body
    assemblies = {x for x, owner in model.owners.items() if owner >= len(model.components)}
    if isinstance(system, Network):
        members = filter(None, (*system.nodes.values(), *(edge.label for edge in system.edges)))
        if all(isinstance(x, Part) and x.name not in assemblies for x in members):
            return _network_graph(model, system, data)
    try:
        return _BlockDiagram(model, data).graph
    except RecursionError:
        raise _too_large_error() from None


def _network_graph(model: Model, network: Network, data: dict[str, Attributes]) -> Any:
    """Build a network as the simplest class of graph that can hold it.

    Beside one-way links, each two-way link goes in twice.
    """
    directed = any(edge.directed for edge in network.edges)
    graph = (nx.MultiDiGraph if directed else nx.MultiGraph)(name=model.title)

    def data_of(member: Structure | None) -> Attributes:
        return data[member.name] if isinstance(member, Part) else {}

    nodes = network.nodes.items()
    graph.add_nodes_from(
        (x, data_of(member) | {"terminal": x in network.terminals}) for x, member in nodes
    )
    for edge in network.edges:
        ends = _directions(edge) if directed else [(edge.tail, edge.head)]
        graph.add_edges_from((*pair, dict(data_of(edge.label))) for pair in ends)
    if len(network.terminals) == 2:
        graph.graph["source"], graph.graph["target"] = network.terminals
    simple = (nx.DiGraph if directed else nx.Graph)(graph)
    return simple if simple.number_of_edges() == graph.number_of_edges() else graph


def _directions(edge: Edge) -> list[tuple[str, str]]:
    """List the (tail, head) pairs along which a link can be crossed."""
    forward = edge.tail, edge.head
    return [forward] if edge.directed else [forward, (edge.head, edge.tail)]


class _BlockDiagram:
    """Builds a system's block diagram as a directed `graph` from a source to a target.

    A node is reached if it works and `inputs` of the nodes before it are reached.
    """

    def __init__(self, model: Model, data: dict[str, Attributes]) -> None:
        self._model = model
        self._data = data
        self._owners = model.owners
        self._uses = Counter[str]()
        self.graph = nx.DiGraph(name=model.title)
        source = self._add_node("source", [], {"kind": "terminal"})
        target = self._add_node(
            "target", [self._add_structure(source, model.system)], {"kind": "terminal"}
        )
        self.graph.graph |= {"source": source, "target": target}

    def _add_node(
        self, name: str, before: list[str], attributes: Attributes, inputs: int = 1
    ) -> str:
        """Add a node with edges from those `before` it, and return its label.

        A component's first node has its name. Any other that would share a name is numbered.
        """
        label = name
        is_component = attributes["kind"] == "component"
        while label in self.graph or (
            label in self._owners and not (is_component and label == name)
        ):
            self._uses[name] += 1
            label = f"{name} #{self._uses[name] + 1}"
        if len(self.graph) >= _MOST_NODES:
            raise _too_large_error()
        self.graph.add_nodes_from([(label, attributes | {"inputs": inputs})])
        self.graph.add_edges_from((each, label) for each in before)
        return label

    def _add_structure(self, start: str, structure: Structure | None) -> str:
        """Add a structure after `start`, and return the node that is reached if it works."""
        if structure is None:
            return start
        if isinstance(structure, Block):
            return self._add_structure(start, structure.body)
        if isinstance(structure, Network):
            return self._add_network(start, structure)
        if isinstance(structure, KOutOfN):
            if structure.k < len(structure.members):
                ends = [self._add_structure(start, member) for member in structure.members]
                return self._add_node("junction", ends, {"kind": "junction"}, structure.k)
            for member in structure.members:
                start = self._add_structure(start, member)
            return start
        owner = self._model.all_components[self._owners[structure.name]]
        if not isinstance(owner, Assembly):
            return self._add_node(
                structure.name, [start], self._data[structure.name] | {"kind": "component"}
            )
        ends = [self._add_structure(start, member) for member in owner.members]
        attributes: Attributes = {"kind": owner.kind, "block": structure.name}
        if owner.kind == "repeat":
            ks = [variant.subsystem.k for variant in owner.variants]
            attributes |= {"copies_min": owner.n_min, "copies_max": owner.n_max}
            attributes |= {"k_min": min(ks), "k_max": max(ks)}
        return self._add_node(owner.kind, ends, attributes)

    def _add_network(self, start: str, network: Network) -> str:
        """Add a network after `start`, and return the node that is reached if it works."""
        inlets = {name: self._add_node(name, [], {"kind": "junction"}) for name in network.nodes}
        outlets = {
            name: self._add_structure(inlets[name], member)
            for name, member in network.nodes.items()
        }
        first, *others = network.terminals
        self.graph.add_edge(start, inlets[first])
        for edge in network.edges:
            for tail, head in _directions(edge):
                self.graph.add_edge(self._add_structure(outlets[tail], edge.label), inlets[head])
        ends = [outlets[name] for name in others or [first]]
        return self._add_node("junction", ends, {"kind": "junction"}, len(ends))


def _too_large_error() -> ModelError:
    return refusal(
        f"the block diagram is nested too deeply, or has more than {_MOST_NODES:,} nodes",
        "take a part of it, from a copy of the model whose `system` is one block",
    )


def _component_data(model: Model) -> dict[str, Attributes]:
    """Map each component's name to its graph attributes, such as its range of n and its r.

    Where it has a choice of part types, each type's attributes are keyed `type.attribute`.
    """
    written = _written_numbers(model)
    by_component: list[Attributes] = []
    for component in model.components:
        attributes: Attributes = {"n_min": component.n_min, "n_max": component.n_max}
        for option in component.options or [None]:
            variants = [
                _variant_data(x.subsystem) for x in component.variants if x.option == option
            ]
            agreed = {k: x for k, x in variants[0].items() if all(y.get(k) == x for y in variants)}
            values = written[component.name, None] | written[component.name, option] | agreed
            prefix = f"{option}." if len(component.options) > 1 else ""
            attributes = {prefix + name: value for name, value in values.items()} | attributes
        by_component.append(
            attributes | ({"options": ", ".join(component.options)} if component.options else {})
        )
    parts = ((name, owner) for name, owner in model.owners.items() if owner < len(by_component))
    return {name: by_component[owner] | {"component": name} for name, owner in parts}


def _variant_data(subsystem: Subsystem) -> Attributes:
    """Return a variant's k, its redundancy, and its r or its life, as a graph's attributes."""
    data: Attributes = {} if subsystem.needs else {"k": subsystem.k}
    data["redundancy"] = subsystem.redundancy
    given = subsystem.r
    if isinstance(given, Number):
        data |= {"r": float(given.value), "q": float(1 - given.value)}
    elif isinstance(given, Range):
        data |= {"r_min": float(given.low), "r_max": float(given.high)}
    elif isinstance(given, Life):
        data["life"] = given.name
        data |= {f"life.{k}": float(x.value) for k, x in given.arguments if isinstance(x, Number)}
    return data


def _written_numbers(model: Model) -> dict[Hashable, Attributes]:
    """Read the user's own numeric attributes from the source, by component and option.

    A checked model no longer has them by name.
    """
    cells: list[tuple[str, str | None, dict[str, str]]] = []
    for _, (header, *rows) in model.tables:
        records = (dict(zip(header, row, strict=True)) for row in rows)
        cells += [(x["name"], x.get("option") or None, x) for x in records if "name" in x]
    diagnostics = Diagnostics()
    declared = declare(parse_statements(Source(model.text, model.source), diagnostics), diagnostics)
    for row in declared.sources:
        if isinstance(row, syntax.Row):
            texts = {name: x.value.at.written for name, x in row.settings.items()}
            cells.append((row.name.text, row.option.text if row.option else None, texts))
    amended = {name for amendment in declared.amendments for name in amendment.settings}
    numbers: dict[Hashable, Attributes] = defaultdict(dict)
    for name, option, texts in cells:
        for key in texts.keys() - {*_LABELS, *amended}:
            with suppress(ValueError):
                numbers[name, option][key] = float(texts[key])
    return numbers
