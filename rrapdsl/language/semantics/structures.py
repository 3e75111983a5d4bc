"""Builds the structures of the system and the blocks, and the assemblies inside them.

An assembly is a `repeat`, a `one_of` or a `standby`: a component whose units are structures.
"""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics, already_reported
from rrapdsl.language.formula import ONE
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.semantics.components import Components, VariantBuilder
from rrapdsl.language.semantics.networks import check_network
from rrapdsl.language.semantics.resolver import Resolver
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.symbol_table import SymbolTable, nodes_of, twin_name
from rrapdsl.language.semantics.values import check_probability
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

# What is built once and looked up: a structure as written, or a block by its name.
_Key = syntax.Gate | syntax.Network | syntax.Assembly | str


class AssemblyBuilder:
    """Builds assemblies, which `built` lists innermost first.

    `scopes` has one scope for each setting of the params.
    """

    def __init__(
        self,
        components: Components,
        variants: VariantBuilder,
        symbols: SymbolTable,
        scopes: Sequence[Scope],
        diagnostics: Diagnostics,
    ) -> None:
        self.built: list[Assembly] = []
        self._components = components
        self._variants = variants
        self._symbols = symbols
        self._scopes = scopes
        self._diagnostics = diagnostics
        self._texts: set[str] = set()
        self._names = {block.body: name for name, block in symbols.blocks.items()}

    def add(self, node: syntax.Assembly, members: tuple[Structure, ...]) -> Assembly:
        """Turn a `repeat`, `one_of` or `standby` into a component, record it, and return it.

        `members` are the structures inside it. It is recorded in `built`.
        """
        kind: Literal["repeat", "one_of", "standby"]
        name = self._name(node)
        optional = False
        if isinstance(node, syntax.Repeat):
            kind = "repeat"
            expansion = self._variants.expand([self._repeat_row(node, name)])
            variants, optional = expansion.variants, expansion.optional
        elif isinstance(node, syntax.OneOf):
            kind = "one_of"
            perfect = (Subsystem(ONE.expression),) * len(self._scopes)
            variants = [Variant(text, perfect) for text in node.texts]
        else:
            kind = "standby"
            variants = [self._standby_variant(node)]
        at = node.at.location
        self.built.append(
            Assembly(name, tuple(variants), optional, location=at, kind=kind, members=members)
        )
        return self.built[-1]

    def _name(self, node: syntax.Assembly) -> str:
        """Return the name of the block that a `repeat`, `one_of` or `standby` defines.

        Without one, return its source text, with `'` added until it is unique.
        """
        name = self._names.get(node)
        if name is None:
            name = node.whole.written
            while name in self._symbols.names or name in self._texts:
                name += "'"
            self._texts.add(name)
        return name

    def _repeat_row(self, node: syntax.Repeat, name: str) -> syntax.Row:
        """Declare a `repeat` as if it were a component of perfect units, with `copies` as its n."""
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
                self._diagnostics.warn(message, hint, used.at.location)
                return

    def _standby_variant(self, node: syntax.Standby) -> Variant:
        """Check the members of a `standby`, and describe it as one unit that has its switch."""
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
            _check_standby_member(self._components.built[member.text], member.at)
        written = node.settings["switch"].value if node.settings else syntax.Numeral(node.at, ONE)
        if not isinstance(written, syntax.Expression):
            message = "the switch of a `standby` is a number, and cannot be a decision"
            raise written.at.refusal(message, "write `switch = 0.98`")
        subsystems = []
        for scope in self._scopes:
            switch = scope.evaluate(written)
            check_probability(
                switch, scope.describe("the switch", None), written.at, self._diagnostics
            )
            subsystems.append(Subsystem(ONE.expression, switch=switch.expression))
        return Variant(None, tuple(subsystems))


def _check_settings(node: syntax.Repeat | syntax.Standby, known: tuple[str, ...]) -> None:
    """Raise if a `repeat` or a `standby` has a setting other than these."""
    for text, setting in node.settings.items():
        if text not in known:
            message = f"`{node.at.written}` takes no {code(setting.name.at.written)}"
            hint = suggestion(text, known, f"it takes {listing(known)}")
            raise setting.name.at.refusal(message, hint)


def _check_standby_member(component: Component, at: Span) -> None:
    """Raise unless a component is a single unit of a kind that `standby` can switch to."""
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


def _rename_parts(structure: Structure, rename: Callable[[str], str]) -> Structure:
    """Copy a structure, with every part and block under another name."""
    copies: dict[Structure, Structure] = {}
    for node in bottom_up(structure):
        if isinstance(node, Part):
            copies[node] = Part(rename(node.name))
        elif isinstance(node, Block):
            copies[node] = Block(rename(node.name), copies[node.body])
        else:
            copies[node] = with_members(node, copies.__getitem__)
    return copies[structure]


class _Built(NamedTuple):
    """A structure, with what is needed to compare it and to limit its nesting.

    Structures with one `shape` join the same parts in the same way. `depth` counts the assemblies
    that lie within one another in it.
    """

    structure: Structure
    depth: int
    shape: int


class Structures:
    """Builds structures from their syntax, each once, with the blocks that they name put in.

    `blocks` has every block without an error, whether or not the system uses it. `scopes` has one
    scope for each setting of the params.
    """

    def __init__(
        self,
        assemblies: AssemblyBuilder,
        symbols: SymbolTable,
        scopes: Sequence[Scope],
        diagnostics: Diagnostics,
    ) -> None:
        self.blocks: list[Block] = []
        self._assemblies = assemblies
        # For the name of each assembly, and of each twin of one, its place among the assemblies.
        self._places: dict[str, int] = {}
        self._symbols = symbols
        self._scopes = scopes
        self._diagnostics = diagnostics
        self._shapes: dict[Hashable, int] = {}
        self._parts = {
            name: _Built(Part(name), 0, self._shape_number(name)) for name in symbols.parts
        }
        self._built: Resolver[_Key, _Built] = Resolver(
            self._dependencies, self._build, self._name_in_cycle, diagnostics
        )
        for name in (*symbols.blocks, *symbols.twin_blocks):
            if (built := self._built.get(name)) and isinstance(built.structure, Block):
                self.blocks.append(built.structure)

    def build(self, node: syntax.Structure) -> Structure:
        """Return the model's structure for one that is written, or for a name."""
        return self._resolve(node).structure

    def under_setting(self, structure: Structure, setting: int, at: Span) -> Structure:
        """Return a structure with each `kofn`'s k evaluated for other param values.

        `setting` numbers those values, which come from `reliability(with T = 3)` or the like. Raise
        if that would change a `kofn` inside a `repeat` or a `one_of`.
        """
        pending = [structure]
        seen: set[int] = set()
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
        """List the twins (second copies of parts), but not those implied inside a twinned `repeat`.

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
            if (owner := symbols.owner.get(name))
            and (name in named or name not in symbols.implied_twins)
        ]
        twins += (
            Twin(name, len(symbols.components) + place, assemblies[place].location)
            for name, place in self._places.items()
            if name != assemblies[place].name
        )
        return tuple(twins)

    def find_repeat(self, name: syntax.Name) -> int | None:
        """Return a block's index among the built assemblies if it is a `repeat`, or else None."""
        node = self.build(name)
        while isinstance(node, Block):
            node = node.body
        place = self._places.get(node.name) if isinstance(node, Part) else None
        is_repeat = place is not None and self._assemblies.built[place].kind == "repeat"
        return place if is_repeat else None

    def _shape_number(self, description: Hashable) -> int:
        """Give a structure's description a number, so that identical structures get the same."""
        return self._shapes.setdefault(description, len(self._shapes))

    def _dependencies(self, key: _Key) -> Iterator[_Key]:
        """Yield the structures and blocks that must be built before this one."""
        inside = [self._body(key)] if isinstance(key, str) else syntax.inner_structures(key)
        for node in (*inside, *(nodes_of(key) if isinstance(key, syntax.Network) else ())):
            if not isinstance(node, syntax.Name):
                yield node
            elif self._symbols.is_block(node.text):
                yield node.text

    def _body(self, block: str) -> syntax.Structure:
        """Return the syntax that defines a block. For a copy (twin), it is the original's name."""
        twin = self._symbols.twin_blocks.get(block)
        return twin.original if twin else self._symbols.blocks[block].body

    def _name_in_cycle(self, key: _Key) -> syntax.Name | None:
        """Return a block's name for the error about a cycle. Other structures have none."""
        return self._symbols.names[key] if isinstance(key, str) else None

    def _build(self, key: _Key) -> _Built:
        """Build a block, gate, network or assembly, once all inside it is built."""
        if isinstance(key, str):
            return self._build_block(key)
        if isinstance(key, syntax.Gate):
            return self._build_gate(key)
        return (
            self._build_network(key)
            if isinstance(key, syntax.Network)
            else self._build_assembly(key)
        )

    def _build_block(self, name: str) -> _Built:
        """Build a block. The twin of one is a copy of it with every part renamed."""
        body = self._resolve(self._body(name))
        if name in self._symbols.blocks:
            return _Built(Block(name, body.structure), body.depth, body.shape)
        at = self._symbols.names[name].at
        assert isinstance(body.structure, Block)
        for node in walk(body.structure):
            self._diagnostics.count_terms(1, at)
            if isinstance(node, Part) and node.name in self._places:
                if (copy := twin_name(name, node.name)) in self._symbols.names:
                    raise at.refusal(f"this twin needs the name {code(copy)}", "rename the other")
                self._places[copy] = self._places[node.name]
        structure = _rename_parts(body.structure.body, lambda part: twin_name(name, part))
        return _Built(Block(name, structure), body.depth, self._shape_number(name))

    def _build_assembly(self, node: syntax.Assembly) -> _Built:
        """Build a `repeat`, `one_of` or `standby`, and return the one part that stands for it."""
        members = self._resolve_all(syntax.inner_structures(node))
        if (depth := 1 + max(each.depth for each in members)) > limits.DEPTH:
            message = f"`repeat` and `one_of` are nested deeper than the limit of {limits.DEPTH}"
            raise node.at.refusal(message, "write the fixed ones out, with `twin`")
        name = self._assemblies.add(node, tuple(each.structure for each in members)).name
        self._places[name] = len(self._assemblies.built) - 1
        return _Built(Part(name), depth, self._shape_number(name))

    def _resolve(self, node: syntax.Structure) -> _Built:
        """Look up a name as a block or a part, or build any other structure."""
        if not isinstance(node, syntax.Name):
            return self._built[node]
        if self._symbols.is_block(node.text):
            return self._built[node.text]
        if node.text == "all":
            message = "`all` does not say how the components are joined"
            raise node.at.refusal(message, "write `series(all)` or `parallel(all)`")
        if node.text not in self._parts:
            raise self._symbols.unknown_name_error(node)
        return self._parts[node.text]

    def _resolve_all(self, nodes: list[syntax.Structure]) -> list[_Built]:
        """Resolve each structure, recording every unknown name and not only the first."""
        for node in nodes:
            if isinstance(node, syntax.Name) and node.text not in self._symbols.names:
                with self._diagnostics.caught():
                    self._resolve(node)
        return [self._resolve(node) for node in nodes]

    def _build_gate(self, gate: syntax.Gate) -> _Built:
        """Build a gate as k out of n members, with `all` written out as every part."""
        nodes: list[syntax.Structure] = []
        for node in gate.members:
            if isinstance(node, syntax.Name) and node.text == "all":
                self._diagnostics.count_terms(len(self._parts), node.at)
                nodes += [syntax.Name(node.at, name) for name in self._parts]
            else:
                nodes.append(node)
        members = self._resolve_all(nodes)
        self._warn_of_duplicates(gate, nodes, members)
        needed = self._members_needed(gate, len(members))
        by_setting = needed if len(set(needed)) > 1 else ()
        vote = KOutOfN(needed[0], tuple(each.structure for each in members), by_setting)
        shape = self._shape_number((vote.k, *sorted(each.shape for each in members)))
        return _Built(vote, max((each.depth for each in members), default=0), shape)

    def _warn_of_duplicates(
        self, gate: syntax.Gate, nodes: list[syntax.Structure], members: list[_Built]
    ) -> None:
        """Warn of a gate with two members that are the same physical thing."""
        names = Counter(node.text for node in nodes if isinstance(node, syntax.Name))
        if repeated := [name for name, times in names.items() if times > 1]:
            message = (
                f"{code(repeated[0])} is listed twice here, and both are the same physical thing"
            )
            self._diagnostics.warn(
                message, "for a second copy, use `twin` or raise n", gate.at.location
            )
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
                    self._diagnostics.warn(message, hint, gate.at.location)
                    return

    def _members_needed(self, gate: syntax.Gate, members: int) -> tuple[int, ...]:
        """Work out how many of a gate's members must work, as declared and under each `with`."""
        if isinstance(gate.needed, str):
            return (members if gate.needed == "all" else 1,)
        needed: list[int] = []
        for scope in self._scopes:
            k = scope.evaluate_number(gate.needed, "the first value of kofn")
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

    def _build_network(self, network: syntax.Network) -> _Built:
        """Check and build a network. A node can fail if it names a component or a block."""
        labels = syntax.inner_structures(network)
        with self._diagnostics.caught():
            self._resolve_all(labels)
        terminals = check_network(network, self._symbols, self._diagnostics)
        built = {label: self._resolve(label) for label in labels}
        ends = {end.text: end for end in nodes_of(network)}
        failing = {
            name: self._resolve(end) for name, end in ends.items() if name in self._symbols.names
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
        shape = self._shape_number((terminals, links))
        return _Built(Network(nodes, edges, terminals, network.at.location), depth, shape)
