"""Checks a network's nodes, where a typing mistake could change the system unseen."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics, already_reported
from rrapdsl.language.semantics.symbol_table import SymbolTable, nodes_of
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code, fold_name, listing, suggestion

# The first mention of each node, by its name.
_Nodes = dict[str, syntax.Name]

# A typo is looked for only in a word this long, and the other two limits bound the work.
_SHORTEST_WORD = 5
_LONGEST_NAME = 60
_MOST_COMPARED = 30
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"\d+|[^\W\d_]+")


def check_network(
    network: syntax.Network, symbols: SymbolTable, diagnostics: Diagnostics
) -> tuple[str, ...]:
    """Check a network's nodes, recording errors and warnings, and return its terminals."""
    nodes: _Nodes = {}
    for end in nodes_of(network):
        nodes.setdefault(end.text, end)
    terminals = _find_terminals(network, nodes)
    sound = True
    for errors in (
        _double_role_errors(network, nodes, symbols),
        _undeclared_node_errors(network, nodes, terminals, symbols),
    ):
        for error in errors:
            diagnostics.add(error)
            sound = False
    if not sound:
        raise already_reported()
    _warn_of_dead_ends(network, nodes, terminals, diagnostics)
    _warn_of_near_names(network, nodes, symbols, diagnostics)
    _warn_of_stray_nodes(network, nodes, symbols, diagnostics)
    _warn_of_shared_parts(network, nodes, symbols, diagnostics)
    return tuple(terminals)


def _is_among_all(network: syntax.Network) -> bool:
    """Say whether a network is `network among all`, so that every node is a terminal."""
    return network.among and [name.text for name in network.terminals] == ["all"]


def _find_terminals(network: syntax.Network, nodes: _Nodes) -> _Nodes:
    """Return a network's terminals, or raise if they or its edges cannot make a network."""
    if not nodes:
        raise network.at.refusal("the network has no edges", "add some, such as `s -- t : pump`")
    for link in network.links:
        if link.directed and network.among:
            message = "`network among` cannot have a directed edge"
            is_typed = link.tail.at.location.file == network.at.location.file
            both_ways = "`--`" if is_typed else "`undirected edges from`"
            raise link.tail.at.refusal(message, f"write {both_ways}, or use `network from s to t`")
    terminals: _Nodes = {}
    for name in nodes.values() if _is_among_all(network) else network.terminals:
        if name.text not in nodes:
            hint = suggestion(name.text, nodes, f"the nodes are {listing(list(nodes))}")
            raise name.at.refusal(f"no edge touches the terminal {code(name.text)}", hint)
        if terminals.setdefault(name.text, name) is not name:
            message = f"{code(name.text)} is named twice as a terminal"
            raise name.at.refusal(message, "name different nodes")
    if len(terminals) < 2:
        raise network.at.refusal("a network needs two terminals", "name two or more nodes")
    return terminals


def _double_role_errors(
    network: syntax.Network, nodes: _Nodes, symbols: SymbolTable
) -> Iterator[ModelError]:
    """Yield an error for each component that is also a junction, or both a node and a label."""
    for name in network.junctions:
        if name.text in symbols.names:
            message = f"{code(name.text)} is a component or block, but a junction never fails"
            yield name.at.refusal(message, "rename the junction, or leave this declaration out")
    # A network inside a label has nodes of its own, and is checked in its turn.
    pending = syntax.inner_structures(network)
    while pending:
        label = pending.pop()
        if isinstance(label, syntax.Gate):
            pending += label.members
        elif isinstance(label, syntax.Name) and label.text in nodes and label.text in symbols.names:
            message = f"{code(label.text)} is both a node and in an edge's label"
            yield label.at.refusal(message, "rename the node, or leave the label out")


def _undeclared_node_errors(
    network: syntax.Network, nodes: _Nodes, terminals: _Nodes, symbols: SymbolTable
) -> Iterator[ModelError]:
    """Yield an error for each node that is no component, block, junction or terminal.

    Where every edge has a label, the nodes need no declaration.
    """
    if all(link.label is not None for link in network.links):
        return
    junctions = {name.text for name in network.junctions}
    for text, name in nodes.items():
        if text not in symbols.names and text not in junctions and text not in terminals:
            declare = f"if it is a point that never fails, add `junction {name.at.written}`"
            close = suggestion(text, [*symbols.names, *junctions, *terminals], "")
            message = f"the node {code(text)} is not a component, a block or a declared junction"
            yield name.at.refusal(message, f"{close} Or, {declare}" if close else declare)


def _warn_of_dead_ends(
    network: syntax.Network, nodes: _Nodes, terminals: _Nodes, diagnostics: Diagnostics
) -> None:
    """Warn of each node, other than a terminal, that no path can lead through."""
    before: dict[str, set[str]] = defaultdict(set)
    after: dict[str, set[str]] = defaultdict(set)
    for link in network.links:
        ends = link.tail.text, link.head.text
        for tail, head in [ends] if link.directed else [ends, ends[::-1]]:
            if tail != head:
                after[tail].add(head)
                before[head].add(tail)
    for text, name in ({name.text: name for name in network.junctions} | nodes).items():
        through = before[text] and after[text] and len(before[text] | after[text]) > 1
        if not through and text not in terminals:
            message = f"the node {code(text)} is a dead end: no path leads through it"
            diagnostics.warn(message, "check its spelling and its edges", name.at.location)


def _warn_of_near_names(
    network: syntax.Network, nodes: _Nodes, symbols: SymbolTable, diagnostics: Diagnostics
) -> None:
    """Warn of nodes that differ from another name only in case, accents, signs or zeros."""
    labels = {
        label.text for label in syntax.inner_structures(network) if isinstance(label, syntax.Name)
    }
    spellings = {_plain_spelling(name): name for name in symbols.names if name not in labels}
    for text, name in nodes.items():
        other = spellings.setdefault(_plain_spelling(text), text)
        if other != text and text not in symbols.names and max(len(text), len(other)) > 1:
            message = f"the node {code(text)} is taken to be different from {code(other)}"
            diagnostics.warn(message, "if they are one thing, spell them alike", name.at.location)


def _plain_spelling(name: str) -> str:
    """Reduce a name to what its variant spellings share, such as "7" for "007"."""
    return name.lstrip("0") if name.isdigit() else fold_name(name)


def _warn_of_stray_nodes(
    network: syntax.Network, nodes: _Nodes, symbols: SymbolTable, diagnostics: Diagnostics
) -> None:
    """Warn of a node with one link that is a letter away from another, in `among all`.

    There a misspelt node is no dead end: it is one more terminal.
    """
    if not _is_among_all(network):
        return
    neighbours: dict[str, set[str]] = defaultdict(set)
    for link in network.links:
        neighbours[link.tail.text].add(link.head.text)
        neighbours[link.head.text].add(link.tail.text)
    settled = {*symbols.names, *(name.text for name in network.junctions)}
    strays = [text for text in nodes if len(neighbours[text]) == 1 and text not in settled]
    spellings = _TypoIndex(nodes if strays else ())
    for text in reversed(strays):
        # Nobody links a place to itself, so two names on one edge are two places.
        other = next((each for each in spellings.near(text) if each not in neighbours[text]), None)
        if other and text not in settled:
            settled.add(other)
            message = f"the node {code(text)} has one link, and is one letter from {code(other)}"
            hint = "if they are one thing, spell them alike; if not, declare it with `junction`"
            diagnostics.warn(message, hint, nodes[text].at.location)


def _warn_of_shared_parts(
    network: syntax.Network, nodes: _Nodes, symbols: SymbolTable, diagnostics: Diagnostics
) -> None:
    """Warn of a node that is a component which an edge needs too, perhaps by chance."""
    if named := [name for text, name in nodes.items() if text in symbols.names]:
        on_edges = set(symbols.members(syntax.inner_structures(network)))
        for name in (name for name in named if name.text in on_edges):
            message = f"the node {code(name.text)} is a component that an edge also depends on"
            diagnostics.warn(message, "if the node should never fail, rename it", name.at.location)


class _TypoIndex:
    """Finds names that are one typo apart, without comparing every pair.

    Two such names are the same once each has lost at most one letter, so that is their key.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._index: dict[str, list[str]] = defaultdict(list)
        for name in names:
            for key in _deletions(name):
                self._index[key].append(name)

    def near(self, name: str) -> Iterator[str]:
        """Yield the indexed names that are one typo away from this one."""
        for key in _deletions(name):
            yield from (each for each in self._index[key][:_MOST_COMPARED] if _is_typo(name, each))


def _words(name: str) -> list[str]:
    """Split a name into lower-case words and numbers, at signs and at capitals."""
    return _WORD.findall(_CAMEL.sub(" ", name).casefold())


def _deletions(name: str) -> list[str]:
    """List a name's plain form, and that form with each letter in turn left out."""
    if len(name) > _LONGEST_NAME:
        return []
    text = " ".join(_words(name))
    return [text, *(text[:i] + text[i + 1 :] for i, each in enumerate(text) if each.isalpha())]


def _is_typo(one: str, other: str) -> bool:
    """Say whether two names differ by one letter that is added, changed or swapped.

    Only a long word counts: `Site A` and `Site B`, or `bus1` and `bus2`, are a series. A difference
    in accents alone has a warning of its own.
    """
    ours, theirs = _words(one), _words(other)
    differing = [pair for pair in zip(ours, theirs, strict=False) if pair[0] != pair[1]]
    if len(ours) != len(theirs) or len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    if len(long) < _SHORTEST_WORD or not long.isalpha() or fold_name(short) == fold_name(long):
        return False
    at = next((i for i, letter in enumerate(short) if letter != long[i]), len(short))
    if len(short) < len(long):
        return short[at:] == long[at + 1 :]
    if short[at + 1 :] == long[at + 1 :]:
        return 0 < at < len(long) - 1  # `nodea` and `nodeb` are a series too.
    return short[at:] == long[at + 1] + long[at] + long[at + 2 :]
