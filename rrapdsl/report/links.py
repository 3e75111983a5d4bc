"""Find a model's networks, and the links that its parts stand on, for reports to name."""

from collections.abc import Iterator

from rrapdsl.model.model import Model
from rrapdsl.model.structure import Block, KOutOfN, Network, Part, Structure

_MOST_NAMED = 2


def networks(model: Model) -> list[Network]:
    """List the networks anywhere in a model's system, each once."""
    found = (node for node, _ in _structures_with_links(model) if isinstance(node, Network))
    return list(dict.fromkeys(found))


def link_ends(model: Model) -> dict[str, str]:
    """Map each component on a network's edge to the two nodes it joins, as in `North -- Dam`."""
    links: dict[str, dict[str, None]] = {}
    for node, link in _structures_with_links(model):
        if isinstance(node, Part) and link:
            links.setdefault(node.name, {})[link] = None
    return {
        name: ", ".join(list(ends)[:_MOST_NAMED]) + (", ..." if len(ends) > _MOST_NAMED else "")
        for name, ends in links.items()
    }


def _structures_with_links(model: Model) -> Iterator[tuple[Structure, str]]:
    """Walk the block diagram, and yield each element with the network edge that it lies on.

    The edge is text such as `North -- Dam`, or empty if there is none. An element that many edges
    share is yielded for only the first few.
    """
    seen: dict[Structure, set[str]] = {}
    inner = [member for assembly in model.assemblies for member in assembly.members]
    pending = [(root, "") for root in (*inner, model.system)]
    while pending:
        node, link = pending.pop()
        links = seen.setdefault(node, set())
        if link in links or len(links - {""}) > _MOST_NAMED:
            continue
        links.add(link)
        yield node, link
        pending += reversed(list(_members(node, link)))


def _members(node: Structure, link: str) -> Iterator[tuple[Structure, str]]:
    """Yield the children of a block diagram's element, each with the network edge that it is on.

    An edge is text such as `North -- Dam`. A child with none of its own gets the parent's, `link`.
    """
    if isinstance(node, Block):
        yield node.body, link
    elif isinstance(node, KOutOfN):
        yield from ((member, link) for member in node.members)
    elif isinstance(node, Network):
        yield from ((label, link) for label in node.nodes.values() if label)
        for edge in node.edges:
            if edge.label:
                yield edge.label, f"{edge.tail} {'->' if edge.directed else '--'} {edge.head}"
