"""§ Say what this file is for."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics, already_reported
from rrapdsl.language.formula import ONE
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.semantics.components import Components, Variants
from rrapdsl.language.semantics.networks import check_network
from rrapdsl.language.semantics.resolver import Resolver
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.symbol_table import SymbolTable, nodes_of, twin_name
from rrapdsl.language.semantics.values import check_support
from rrapdsl.language.source import Span
from rrapdsl.model.component import Assembly, Component, Life, Range, Subsystem, Twin, Variant
from rrapdsl.model.structure import (
    Block,
    Edge,
    KOutOfN,
    Network,
    Part,
    Structure,
    bottom_up,
    part_names,
    under_setting,
    walk,
    with_members,
)
from rrapdsl.support import limits
from rrapdsl.support.wording import code, format_fraction, listing, suggestion

# § `repeat`, `one_of` and `standby`: components whose units are structures.


class AssemblyBuilder:
    """`built` comes innermost first. `scopes` has one for each setting of the params."""

    def __init__(
        self,
        components: Components,
        variants: Variants,
        symbols: SymbolTable,
        scopes: Sequence[Scope],
        faults: Diagnostics,
    ) -> None:
        self.built: list[Assembly] = []
        self._components = components
        self._variants = variants
        self._symbols = symbols
        self._scopes = scopes
        self._faults = faults
        self._texts: set[str] = set()
        self._names = {block.body: name for name, block in symbols.blocks.items()}

    def add(self, node: syntax.Assembly, members: tuple[Structure, ...]) -> Assembly:
        kind: Literal["repeat", "one_of", "standby"]
        name, optional = self._name(node), False
        if isinstance(node, syntax.Repeat):
            kind = "repeat"
            found = self._variants.expand([self._row(node, name)])
            variants, optional = found.variants, found.optional
        elif isinstance(node, syntax.OneOf):
            kind = "one_of"
            perfect = (Subsystem(ONE.expression),) * len(self._scopes)
            variants = [Variant(text, perfect) for text in node.texts]
        else:
            kind, variants = "standby", [self._standby(node)]
        at = node.at.location
        self.built.append(
            Assembly(name, tuple(variants), optional, location=at, kind=kind, members=members)
        )
        return self.built[-1]

    def _name(self, node: syntax.Assembly) -> str:
        """That of its block, or else its text."""
        name = self._names.get(node)
        if name is None:
            name = node.whole.written
            while name in self._symbols.names or name in self._texts:
                name += "'"
            self._texts.add(name)
        return name

    def _row(self, node: syntax.Repeat, name: str) -> syntax.Row:
        """A repeat's decisions are those of a component of perfect units, with `copies` as n."""
        _check_settings(node, ("copies", "k"))
        if "copies" not in node.settings:
            hint = "write `repeat(train, copies in 1 .. 3)`, or `copies = 2`"
            raise node.at.refusal("`repeat` needs a number of copies", hint)
        for used in (x for each in node.settings.values() for x in syntax.references(each.value)):
            if isinstance(used, syntax.Name) and used.text in ATTRIBUTES and used.text != "k":
                message = f"{code(used.text)} belongs to a component, and not to a `repeat`"
                raise used.at.refusal(message, "write a formula of `copies` and params")
        values = {"n": node.settings["copies"].value, "r": syntax.Numeral(node.at, ONE)}
        if "k" in node.settings:
            values["k"] = node.settings["k"].value
        if "copies" not in self._symbols.params:
            values["copies"] = syntax.Name(node.at, "n")
        elif "k" in values:
            self._warn_of_hidden_copies(values["n"], values["k"])
        settings = {key: syntax.Setting(syntax.Name(x.at, key), x) for key, x in values.items()}
        return syntax.Row(syntax.Name(node.at, name), None, settings, {})

    def _warn_of_hidden_copies(self, copies: syntax.Value, k: syntax.Value) -> None:
        """Warn where k reads a param called `copies`, and the repeat can have another number."""
        if copies.at.written == "copies" or (
            isinstance(copies, syntax.Numeral) and copies.value == self._scopes[0].values["copies"]
        ):
            return
        for used in syntax.references(k):
            if isinstance(used, syntax.Name) and used.text == "copies":
                message = "this `copies` is the param, and not the number of copies that are built"
                hint = "rename the param; `copies` in k then means the repeat's own number"
                self._faults.warn(message, hint, used.at.location)
                return

    def _standby(self, node: syntax.Standby) -> Variant:
        _check_settings(node, ("switch",))
        if len(node.members) < 2:
            hint = "for spares of one kind, give the component `redundancy = cold` and n above k"
            raise node.at.refusal("`standby` needs two or more unlike components", hint)
        for member in node.members:
            if member.text not in self._symbols.components:
                message = (
                    f"{code(member.text)} is not a component, as a member of `standby` must be"
                )
                raise member.at.refusal(message, "declare it with `component`, and give it a life")
            if member.text not in self._components.built:
                raise already_reported()
            _check_member(self._components.built[member.text], member.at)
        written = node.settings["switch"].value if node.settings else syntax.Numeral(node.at, ONE)
        if not isinstance(written, syntax.Expression):
            message = "the switch of a `standby` is a number, and cannot be a decision"
            raise written.at.refusal(message, "write `switch = 0.98`")
        subsystems = []
        for scope in self._scopes:
            switch = scope.evaluate(written)
            check_support(switch, scope.describe("the switch", None), written.at, self._faults)
            subsystems.append(Subsystem(ONE.expression, switch=switch.expression))
        return Variant(None, tuple(subsystems))


def _check_settings(node: syntax.Repeat | syntax.Standby, known: tuple[str, ...]) -> None:
    for text, setting in node.settings.items():
        if text not in known:
            message = f"`{node.at.written}` takes no {code(setting.name.at.written)}"
            hint = suggestion(text, known, f"it takes {listing(known)}")
            raise setting.name.at.refusal(message, hint)


def _check_member(component: Component, at: Span) -> None:
    name = code(component.name)
    if component.n_max > 1:
        message = f"a member of `standby` is one unit, but n of {name} can be {component.n_max}"
        raise at.refusal(message, "give it `n = 1` or `n in 0 .. 1`, and list each further spare")
    for each in (each for variant in component.variants for each in variant.subsystems):
        for ruled_out, what in (
            (isinstance(each.r, Range), "a range of r"),
            (isinstance(each.r, Life) and each.r.mission is None, "a life with repair"),
            (each.needs is not None, "`needs`"),
        ):
            if ruled_out:
                message = f"`standby` cannot be combined with {what}, as in {name}"
                raise at.refusal(message, "give it a fixed r or a life without repair, and k = 1")


# § § Say what this file is for.


# § The structure of a block's twin.


def renamed(structure: Structure, rename: Callable[[str], str]) -> Structure:
    """The same structure, with every part and block under another name."""
    copies: dict[Structure, Structure] = {}
    for node in bottom_up(structure):
        if isinstance(node, Part):
            copies[node] = Part(rename(node.name))
        elif isinstance(node, Block):
            copies[node] = Block(rename(node.name), copies[node.body])
        else:
            copies[node] = with_members(node, copies.__getitem__)
    return copies[structure]


# § The structures of the system and of the blocks, with the blocks that they name put in.


_Key = syntax.Gate | syntax.Network | syntax.Assembly | str


class Built(NamedTuple):
    """Structures with one `shape` join the same parts in the same way.

    `depth` counts the assemblies that lie within one another in it.
    """

    structure: Structure
    depth: int
    shape: int


class Structures:
    """`blocks` has every block without an error, whether or not the system uses it.

    `scopes` has one for each setting of the params.
    """

    def __init__(
        self,
        assemblies: AssemblyBuilder,
        symbols: SymbolTable,
        scopes: Sequence[Scope],
        faults: Diagnostics,
    ) -> None:
        self.blocks: list[Block] = []
        self._assemblies = assemblies
        # For the name of each assembly, and of each twin of one, its place among the assemblies.
        self._places: dict[str, int] = {}
        self._symbols = symbols
        self._scopes = scopes
        self._faults = faults
        self._shapes: dict[Hashable, int] = {}
        self._parts = {name: Built(Part(name), 0, self._shape(name)) for name in symbols.parts}
        self._built: Resolver[_Key, Built] = Resolver(self._needs, self._build, self._name, faults)
        for name in (*symbols.blocks, *symbols.twin_blocks):
            if (built := self._built.get(name)) and isinstance(built.structure, Block):
                self.blocks.append(built.structure)

    def build(self, node: syntax.Structure) -> Structure:
        return self._one(node).structure

    def under(self, structure: Structure, setting: int, at: Span) -> Structure:
        """The structure under a setting. The members of an assembly have one form under all."""
        pending, seen = [structure], set[int]()
        while pending:
            places = {self._places[x] for x in part_names(pending.pop()) if x in self._places}
            for assembly in (self._assemblies.built[place] for place in sorted(places - seen)):
                if any(under_setting(member, setting) is not member for member in assembly.members):
                    message = f"`with` cannot change a `kofn` inside {code(assembly.name)}"
                    hint = "write the vote as a `repeat` with a `k`, or move it out of there"
                    raise at.refusal(message, hint)
                pending += assembly.members
            seen |= places
        return under_setting(structure, setting)

    def twins(self, structures: Iterable[Structure]) -> tuple[Twin, ...]:
        """Every twin, but for those that only the twin of an assembly holds.

        `structures` are the model's own, other than its blocks and its assemblies' members.
        """
        symbols, assemblies = self._symbols, self._assemblies.built
        named: set[str] = set()
        if symbols.twin_blocks:
            members = (member for each in assemblies for member in each.members)
            named = {*part_names(KOutOfN(1, (*structures, *self.blocks, *members)))}
        twins = [
            Twin(name, owner.index, twin.name.at.location)
            for name, twin in symbols.twins.items()
            if (owner := symbols.owner.get(name)) and (name in named or name not in symbols.implied)
        ]
        return (
            *twins,
            *(
                Twin(name, len(symbols.components) + place, assemblies[place].location)
                for name, place in self._places.items()
                if name != assemblies[place].name
            ),
        )

    def repeat(self, name: syntax.Name) -> int | None:
        """The place among the assemblies of the repeat that this block is, if it is one."""
        node = self.build(name)
        while isinstance(node, Block):
            node = node.body
        place = self._places.get(node.name) if isinstance(node, Part) else None
        is_repeat = place is not None and self._assemblies.built[place].kind == "repeat"
        return place if is_repeat else None

    def _shape(self, description: Hashable) -> int:
        return self._shapes.setdefault(description, len(self._shapes))

    def _needs(self, key: _Key) -> Iterator[_Key]:
        inside = [self._body(key)] if isinstance(key, str) else syntax.inner_structures(key)
        for node in (*inside, *(nodes_of(key) if isinstance(key, syntax.Network) else ())):
            if not isinstance(node, syntax.Name):
                yield node
            elif self._symbols.is_block(node.text):
                yield node.text

    def _body(self, block: str) -> syntax.Structure:
        twin = self._symbols.twin_blocks.get(block)
        return twin.original if twin else self._symbols.blocks[block].body

    def _name(self, key: _Key) -> syntax.Name | None:
        return self._symbols.names[key] if isinstance(key, str) else None

    def _build(self, key: _Key) -> Built:
        if isinstance(key, str):
            return self._block(key)
        if isinstance(key, syntax.Gate):
            return self._gate(key)
        return self._network(key) if isinstance(key, syntax.Network) else self._assembly(key)

    def _block(self, name: str) -> Built:
        body = self._one(self._body(name))
        if name in self._symbols.blocks:
            return Built(Block(name, body.structure), body.depth, body.shape)
        at = self._symbols.names[name].at
        assert isinstance(body.structure, Block)
        for node in walk(body.structure):
            self._faults.spend(1, at)
            if isinstance(node, Part) and node.name in self._places:
                if (copy := twin_name(name, node.name)) in self._symbols.names:
                    raise at.refusal(f"this twin needs the name {code(copy)}", "rename the other")
                self._places[copy] = self._places[node.name]
        structure = renamed(body.structure.body, lambda part: twin_name(name, part))
        return Built(Block(name, structure), body.depth, self._shape(name))

    def _assembly(self, node: syntax.Assembly) -> Built:
        members = self._each(syntax.inner_structures(node))
        if (depth := 1 + max(each.depth for each in members)) > limits.DEPTH:
            message = f"`repeat` and `one_of` are nested deeper than the limit of {limits.DEPTH}"
            raise node.at.refusal(message, "write the fixed ones out, with `twin`")
        name = self._assemblies.add(node, tuple(each.structure for each in members)).name
        self._places[name] = len(self._assemblies.built) - 1
        return Built(Part(name), depth, self._shape(name))

    def _one(self, node: syntax.Structure) -> Built:
        if not isinstance(node, syntax.Name):
            return self._built[node]
        if self._symbols.is_block(node.text):
            return self._built[node.text]
        if node.text == "all":
            message = "`all` does not say how the components are joined"
            raise node.at.refusal(message, "write `series(all)` or `parallel(all)`")
        if node.text not in self._parts:
            raise self._symbols.unknown(node)
        return self._parts[node.text]

    def _each(self, nodes: list[syntax.Structure]) -> list[Built]:
        """Reports every name that is unknown, and not only the first."""
        for node in nodes:
            if isinstance(node, syntax.Name) and node.text not in self._symbols.names:
                with self._faults.caught():
                    self._one(node)
        return [self._one(node) for node in nodes]

    def _gate(self, gate: syntax.Gate) -> Built:
        nodes: list[syntax.Structure] = []
        for node in gate.members:
            if isinstance(node, syntax.Name) and node.text == "all":
                self._faults.spend(len(self._parts), node.at)
                nodes += [syntax.Name(node.at, name) for name in self._parts]
            else:
                nodes.append(node)
        members = self._each(nodes)
        self._warn_of_repeats(gate, nodes, members)
        needed = self._needed(gate, len(members))
        by_setting = needed if len(set(needed)) > 1 else ()
        vote = KOutOfN(needed[0], tuple(each.structure for each in members), by_setting)
        shape = self._shape((vote.k, *sorted(each.shape for each in members)))
        return Built(vote, max((each.depth for each in members), default=0), shape)

    def _warn_of_repeats(
        self, gate: syntax.Gate, nodes: list[syntax.Structure], members: list[Built]
    ) -> None:
        names = Counter(node.text for node in nodes if isinstance(node, syntax.Name))
        if repeated := [name for name, times in names.items() if times > 1]:
            message = (
                f"{code(repeated[0])} is listed twice here, and both are the same physical thing"
            )
            self._faults.warn(message, "for a second copy, use `twin` or raise n", gate.at.location)
        elif gate.at.written in ("parallel", "kofn"):
            places: dict[int, int] = {}
            for place, member in enumerate(members, 1):
                if (first := places.setdefault(member.shape, place)) != place:
                    message = (
                        f"members {first} and {place} of this {gate.at.written} are made of the "
                        "same physical parts, so they fail together"
                    )
                    hint = (
                        "for a second train, declare a `twin` of its block, or write `repeat(...)`"
                    )
                    self._faults.warn(message, hint, gate.at.location)
                    return

    def _needed(self, gate: syntax.Gate, members: int) -> tuple[int, ...]:
        """Under each setting."""
        if isinstance(gate.needed, str):
            return (members if gate.needed == "all" else 1,)
        needed: list[int] = []
        for scope in self._scopes:
            k = scope.number(gate.needed, "the first value of kofn")
            if k.denominator != 1 or not 1 <= k <= members:
                message = scope.describe(
                    f"kofn asks for {format_fraction(k)} out of {members}", None
                )
                hint = f"ask for a whole number from 1 to {members}"
                if members == 1:
                    hint = "for a vote among one component's units, set its `k` and `n`"
                raise gate.needed.at.refusal(message, hint)
            needed.append(int(k))
        return tuple(needed)

    def _network(self, network: syntax.Network) -> Built:
        labels = syntax.inner_structures(network)
        with self._faults.caught():
            self._each(labels)
        terminals = check_network(network, self._symbols, self._faults)
        built = {label: self._one(label) for label in labels}
        ends = {end.text: end for end in nodes_of(network)}
        failing = {
            name: self._one(end) for name, end in ends.items() if name in self._symbols.names
        }
        nodes = {name: failing[name].structure if name in failing else None for name in ends}
        edges = tuple(
            Edge(
                link.tail.text,
                link.head.text,
                link.directed,
                None if link.label is None else built[link.label].structure,
            )
            for link in network.links
        )
        depth = max((each.depth for each in (*built.values(), *failing.values())), default=0)
        links = frozenset(
            (link.tail.text, link.head.text, link.directed, link.label and built[link.label].shape)
            for link in network.links
        )
        shape = self._shape((terminals, links))
        return Built(Network(nodes, edges, terminals, network.at.location), depth, shape)
