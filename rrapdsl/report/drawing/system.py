"""Lay out a model's system as one diagram, with a design on it if there is one."""

from collections import Counter
from dataclasses import dataclass
from typing import TypeGuard

import networkx as nx

from rrapdsl.model.component import Assembly
from rrapdsl.model.expression import ONE, Number
from rrapdsl.model.model import Model
from rrapdsl.model.structure import Block, Edge, KOutOfN, Network, Part, Structure, part_names
from rrapdsl.report.design_text import block_text
from rrapdsl.report.drawing import blocks, lettering
from rrapdsl.report.drawing.blocks import Card, card_piece, component_card, node_piece
from rrapdsl.report.drawing.layered import layered_layout
from rrapdsl.report.drawing.network_map import NetworkMap
from rrapdsl.report.drawing.shapes import DrawnGraph, DrawnLink, DrawnText, Piece
from rrapdsl.support.diagnostics import ModelError, refusal
from rrapdsl.tasks.results.design import DesignDict, blocks_of

WIDTH = 960

_DEEPEST = 50
_FEW_LINKS = 16


@dataclass(frozen=True)
class Limits:
    """The most boxes and links that a diagram may have."""

    boxes: int
    links: int


FILE_LIMITS = Limits(boxes=2500, links=300)
PAGE_LIMITS = Limits(boxes=300, links=150)


@dataclass(frozen=True)
class Drawing:
    """A laid-out diagram, with a `key` to those of its marks that may not explain themselves."""

    piece: Piece
    key: tuple[str, ...]


def draw_system(
    model: Model,
    design: DesignDict | None = None,
    width: float = WIDTH,
    limits: Limits = FILE_LIMITS,
) -> Drawing:
    """Lay out a model's system, within `width` if it can. Raise `ModelError` past a limit."""
    layout = _Layout(model, design, _count_parts(model, limits))
    system = model.system
    if isinstance(system, Network):
        piece = layout.network(system, width, nested=False)
    else:
        piece = blocks.with_terminals(layout.structure(system, width - 2 * blocks.GAP - 16))
    return Drawing(piece, tuple(layout.key))


def with_title_and_key(drawing: Drawing, title: str) -> Piece:
    """Make a drawing a sheet of its own, under its title and over its key."""
    room = max(drawing.piece.width, 420)
    heading = lettering.wrap(title, "title", room, 2)
    notes = [line for note in drawing.key for line in lettering.wrap(note, "note", room)]
    top = 22 * len(heading) + 18
    bottom = top + drawing.piece.height
    lines = [DrawnText(1j * (16 + 22 * row), line, "title") for row, line in enumerate(heading)]
    lines += [
        DrawnText(1j * (bottom + 30 + 16 * row), line, "note") for row, line in enumerate(notes)
    ]
    width = max(drawing.piece.width, *(lettering.width(line.text, line.style) for line in lines))
    sheet = Piece(width, max(bottom, lines[-1].at.imag + 4), 0, 0)
    sheet.add(drawing.piece, 1j * top)
    for line in lines:
        sheet.add(line)
    return sheet


def _count_parts(model: Model, limits: Limits) -> Counter[str]:
    """Count how often each part is drawn, and raise `ModelError` as soon as a limit is passed.

    A block counts at every use, so the count can grow exponentially.
    """
    uses: Counter[str] = Counter()
    boxes = links = 0
    owners = model.owners
    pending = [(model.system, 1, False)]
    while pending:
        structure, depth, in_twin = pending.pop()
        if isinstance(structure, Part):
            # What is in the twin of an assembly is drawn as its original is, but is another thing.
            if not in_twin:
                uses[structure.name] += 1
            boxes += 1
            if isinstance(owner := model.all_components[owners[structure.name]], Assembly):
                twin = in_twin or owner.name != structure.name
                pending.extend((x, depth + 1, twin) for x in owner.members)
        elif isinstance(structure, Network):
            links += max(len(structure.edges), len(structure.nodes) - 1)
        if boxes > limits.boxes:
            raise _too_large_error(f"has more than {limits.boxes:,} boxes")
        if links > limits.links:
            raise _too_large_error(f"has more than {limits.links} links")
        if depth > _DEEPEST:
            raise _too_large_error(f"is nested more than {_DEEPEST} deep")
        pending.extend((member, depth + 1, in_twin) for member in _members(structure))
    return uses


def _too_large_error(excess: str) -> ModelError:
    return refusal(
        f"the system's diagram {excess}, which is the limit",
        "draw a part of it, from a copy of the model whose `system` is one block",
    )


def _members(structure: Structure) -> list[Structure]:
    """List a structure's direct members, which for a network are on its nodes and links."""
    if isinstance(structure, Network):
        members = [*structure.nodes.values(), *(edge.label for edge in structure.edges)]
        return [member for member in members if member]
    if isinstance(structure, KOutOfN):
        return list(structure.members)
    return [structure.body] if isinstance(structure, Block) else []


class _Layout:
    """Turns structures into pieces, and collects in `key` a sentence for each mark that it uses."""

    def __init__(self, model: Model, design: DesignDict | None, uses: Counter[str]) -> None:
        self.components = {
            name: model.all_components[index] for name, index in model.owners.items()
        }
        self.design = design
        self.uses = uses
        self.key: dict[str, None] = {}

    def structure(self, structure: Structure, room: float) -> Piece:
        """Lay out any structure, within `room` pixels of width if it can."""
        if isinstance(structure, Part):
            if isinstance(owner := self.components[structure.name], Assembly):
                return self._assembly(structure.name, owner, room)
            return card_piece(self._card(structure, brief=False), brief=False)
        if isinstance(structure, Block):
            if isinstance(structure.body, Part) and structure.body.name == structure.name:
                return self.structure(structure.body, room)
            return blocks.framed(self.structure(structure.body, room - 28), structure.name)
        if isinstance(structure, Network):
            return self.network(structure, room, nested=True)
        if structure.k == len(structure.members):
            inner = room - 2 * blocks.GAP
            return blocks.series(
                [self.structure(m, inner) for m in _series_members(structure)], room
            )
        if structure.k == 1:
            inner = room - 2 * blocks.GAP
            return blocks.parallel([self.structure(m, inner) for m in structure.members], room)
        inner = room - 6 * blocks.GAP
        return blocks.k_out_of_n(
            structure.k, [self.structure(m, inner) for m in structure.members], room
        )

    def _assembly(self, name: str, assembly: Assembly, room: float) -> Piece:
        """Lay out a repeat, a choice of alternatives or a standby, in a captioned frame."""
        contacts = 2 * blocks.GAP if assembly.kind == "standby" else 0
        inner = [self.structure(x, room - 28 - 2 * blocks.GAP - contacts) for x in assembly.members]
        built = blocks_of(self.design).get(assembly.name) if self.design else None
        copies = 1
        if assembly.kind == "repeat":
            copies = int(built["copies"] or 0) if built else assembly.n_max
            what = block_text(built) if built else _copies_text(assembly)
            piece = inner[0]
        elif assembly.kind == "one_of":
            options = assembly.options
            chosen = built["chosen"] if built else None
            what = "not built" if built and not chosen else f"one of {len(inner)}"
            piece = blocks.alternatives(inner, options.index(str(chosen)) if chosen else None)
            self.key["Of alternatives, one is built. The others have dashed leads."] = None
        else:
            what = _standby_text(assembly)
            piece = self._standby(assembly, inner, room - 28)
        caption = what if assembly.name.startswith(f"{assembly.kind}(") else f"{name}: {what}"
        if name != assembly.name:
            caption = f"twin, {caption}"
        return blocks.framed(piece, caption, copies=copies)

    def _standby(self, standby: Assembly, members: list[Piece], room: float) -> Piece:
        """Set a standby's members behind switches, of which the first built one is closed."""
        self.key["A member behind an open contact starts when those above it have failed."] = None
        owners = [self.components[name].name for x in standby.members for name in part_names(x)]
        first = next((x for x in owners if not self.design or self.design[x]["n"]), None)
        pieces = [
            blocks.behind_switch(x, name == first) for name, x in zip(owners, members, strict=True)
        ]
        return blocks.parallel(pieces, room)

    def _is_component(self, structure: Structure | None) -> TypeGuard[Part]:
        """Say whether a structure is one component, and not a `repeat` or any larger structure."""
        return isinstance(structure, Part) and not isinstance(
            self.components[structure.name], Assembly
        )

    def _card(self, part: Part, brief: bool) -> Card:
        """Describe a part for its box, and add to the key any mark that it needs."""
        component = self.components[part.name]
        chosen = None if self.design is None else self.design[component.name]
        card = component_card(part.name, component, chosen, self.uses[part.name] > 1, brief)
        if card.n == 0:
            self.key["Grey and dashed: left out of the design."] = None
        elif card.repeated:
            self.key["Amber: one physical component, drawn in more than one place."] = None
        if brief and (card.n or 0) > 1:
            self.key["×2, ×3: the number of units. A heavier line has more."] = None
        return card

    def network(self, network: Network, room: float, nested: bool) -> Piece:
        """Lay out a network as a map, or in columns if it is a flow or the map stays tangled."""
        two = len(network.terminals) == 2
        if not (two and _is_flow(network)):
            placed = NetworkMap(self._graph(network, room, loose=True))
            if placed.untangle() and not (two and _is_long_and_thin(placed.piece(), room)):
                if not nested:
                    return placed.piece()
                return placed.piece_with_leads() or self._enclosed(placed.piece(), network)
        piece = layered_layout(self._graph(network, room, loose=False), room)
        return self._enclosed(piece, network) if nested and not two else piece

    def _enclosed(self, piece: Piece, network: Network) -> Piece:
        """Frame a nested network, whose terminals no wire from outside can reach."""
        ends = network.terminals
        caption = f"from {ends[0]} to {ends[1]}" if len(ends) == 2 else "network"
        return blocks.framed(piece, caption, wired=False)

    def _graph(self, network: Network, room: float, loose: bool) -> DrawnGraph:
        """Draw a box for each of a network's nodes and edge labels, and return them not yet placed.

        With `loose`, wires may arrive from any side, so a nested diagram gets a frame to meet them.
        """
        index = {name: place for place, name in enumerate(network.nodes)}
        terminals = network.terminals
        labelled = sum(edge.label is not None for edge in network.edges)
        brief = labelled > _FEW_LINKS
        if labelled and any(isinstance(member, Part) for member in network.nodes.values()):
            self.key["A rounded box is a node that can fail; a square one is a link."] = None
        if len(terminals) > 2:
            self.key["The nodes marked in black must all stay connected."] = None

        def member_piece(structure: Structure, radius: float = 5) -> Piece:
            if self._is_component(structure):
                return card_piece(self._card(structure, brief), brief, radius)
            piece = self.structure(structure, room / 2)
            return blocks.framed(piece) if loose and not isinstance(structure, Block) else piece

        def node(name: str, structure: Structure | None) -> Piece:
            if structure is None:
                return node_piece(name, name in terminals)
            piece = member_piece(structure, 16 if labelled else 5)
            return blocks.with_ring(piece) if name in terminals else piece

        def link(edge: Edge) -> DrawnLink:
            label = member_piece(edge.label) if edge.label else None
            style = self._wire_style(edge.label, brief)
            return DrawnLink(index[edge.tail], index[edge.head], edge.directed, label, style)

        return DrawnGraph(
            tuple(node(*item) for item in network.nodes.items()),
            tuple(link(edge) for edge in network.edges),
            (index[terminals[0]], index[terminals[1]]) if len(terminals) == 2 else None,
        )

    def _wire_style(self, label: Structure | None, brief: bool) -> str:
        """Choose a link's style: dashed if not built, and in a `brief` map heavier by its n."""
        n = self._card(label, brief).n if self._is_component(label) else None
        if n == 0:
            return "unbuilt"
        return "wire" if not brief or n in (None, 1) else "double" if n == 2 else "triple"


def _copies_text(repeat: Assembly) -> str:
    """Say how many copies a repeat may have and needs, as in `2..3 copies, 2 needed`."""
    counts = (repeat.n_min, repeat.n_max), sorted(x.subsystem.k for x in repeat.variants)
    copies, needed = (f"{x[0]}..{x[-1]}" if x[0] < x[-1] else str(x[0]) for x in counts)
    return "1 copy" if copies == "1" else f"{copies} copies, {needed} needed"


def _standby_text(standby: Assembly) -> str:
    """Caption a standby, with its switch's reliability if that is a number below 1."""
    switch = standby.variants[0].subsystem.switch
    if isinstance(switch, Number) and switch != ONE:
        return f"standby, switch {float(switch.value):.6g}"
    return "standby"


def _series_members(series: KOutOfN) -> list[Structure]:
    """List the members of a series and of any series directly in it, which wrap as one."""
    members: list[Structure] = []
    for member in series.members:
        if isinstance(member, KOutOfN) and member.k == len(member.members):
            members += _series_members(member)
        else:
            members.append(member)
    return members


def _is_flow(network: Network) -> bool:
    """Say whether a network reads as a block diagram: it runs one way, or is small and nested."""
    arrows = [(edge.tail, edge.head) for edge in network.edges if edge.directed]
    needed = len(network.edges) / (1 if all(edge.label for edge in network.edges) else 2)
    if len(arrows) >= needed and nx.is_directed_acyclic_graph(nx.DiGraph(arrows)):
        return True
    compound = any(not isinstance(member, Part) for member in _members(network))
    doubled = len({frozenset((e.tail, e.head)) for e in network.edges}) < len(network.edges)
    return (compound or doubled) and len(network.edges) <= _FEW_LINKS


def _is_long_and_thin(piece: Piece, room: float) -> bool:
    """Say whether a map is so wide and low that columns, which can wrap, would read better."""
    return piece.width > max(1.3 * room, 6 * piece.height, WIDTH)
