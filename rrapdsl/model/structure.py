"""Structures, which say how the parts are joined, and the walks over them.

Nodes compare by identity: a block that is used twice is one object, so a structure is a graph
without cycles, and a walk over it should remember what it has seen. A chain of blocks may be of
any depth, so no walk may recurse: `walk` and `bottom_up` do not.
"""

from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass, replace

from rrapdsl.support.diagnostics import Location


@dataclass(frozen=True, eq=False)
class Part:
    """A component, an assembly or a twin, by name."""

    name: str


@dataclass(frozen=True, eq=False)
class KOutOfN:
    """A gate that works when at least k members do: all in a series, one in a parallel.

    `paths(...)` is a parallel of series, and `cuts(...)` a series of parallels. Where a `with`
    changes k, `k_by_setting` has it for every setting of the params; only `under_setting` reads
    that.
    """

    k: int
    members: tuple["Structure", ...]
    k_by_setting: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Block:
    """A structure that the model has given a name."""

    name: str
    body: "Structure"


@dataclass(frozen=True, eq=False)
class Edge:
    """A link of a network, which works when its label does, or always if it has none."""

    tail: str
    head: str
    directed: bool
    label: "Structure | None"


@dataclass(frozen=True, eq=False)
class Network:
    """A graph that works when every terminal works and can be reached from the first.

    `nodes` gives every node, with the structure that it fails with, or None if it never fails.
    Directed edges come only with two terminals: the source, then the target.
    """

    nodes: Mapping[str, "Structure | None"]
    edges: tuple[Edge, ...]
    terminals: tuple[str, ...]
    location: Location | None = None


Structure = Part | KOutOfN | Block | Network


def members_of(item: Structure) -> tuple[Structure, ...]:
    """Return the structures directly inside one. A `Part` has none, even if it is a `repeat`."""
    if isinstance(item, Network):
        return tuple(filter(None, (*item.nodes.values(), *(edge.label for edge in item.edges))))
    if isinstance(item, Part):
        return ()
    return item.members if isinstance(item, KOutOfN) else (item.body,)


def with_members(item: Structure, new: Callable[[Structure], Structure]) -> Structure:
    """Copy a structure, with `new(member)` in place of each of its direct members."""
    if isinstance(item, Network):
        nodes = {name: each and new(each) for name, each in item.nodes.items()}
        edges = tuple(replace(edge, label=edge.label and new(edge.label)) for edge in item.edges)
        return replace(item, nodes=nodes, edges=edges)
    if isinstance(item, KOutOfN):
        return replace(item, members=tuple(map(new, item.members)))
    return Block(item.name, new(item.body)) if isinstance(item, Block) else item


def walk(structure: Structure) -> Iterator[Structure]:
    """Yield a structure and everything in it, each once, from the top down."""
    seen, pending = {structure}, [structure]
    for item in pending:
        yield item
        for member in members_of(item):
            if member not in seen:
                seen.add(member)
                pending.append(member)


def bottom_up(structure: Structure, done: Container[Structure] = ()) -> Iterator[Structure]:
    """Yield a structure and everything in it, each once and after its members.

    Whatever is in `done` is neither yielded nor looked into.
    """
    seen = set()
    pending = [(structure, False)]
    while pending:
        item, is_ready = pending.pop()
        if is_ready:
            yield item
        elif item not in seen and item not in done:
            seen.add(item)
            pending.append((item, True))
            pending += ((member, False) for member in reversed(members_of(item)))


def under_setting(structure: Structure, setting: int) -> Structure:
    """Give each k-out-of-n gate the k that it has under one `setting`, a set of param values.

    What does not change is shared with the original, not copied.
    """
    made: dict[Structure, Structure] = {}
    for item in bottom_up(structure):
        new = item
        if any(made[member] is not member for member in members_of(item)):
            new = with_members(item, made.__getitem__)
        if isinstance(new, KOutOfN) and new.k_by_setting and new.k_by_setting[setting] != new.k:
            new = KOutOfN(new.k_by_setting[setting], new.members)
        made[item] = new
    return made[structure]


def part_names(structure: Structure) -> list[str]:
    """List the names of the parts in a structure, each once."""
    return list(dict.fromkeys(item.name for item in walk(structure) if isinstance(item, Part)))
