"""The checker's own binary decision diagrams, which are slow but short."""

from functools import cache, partial
from itertools import starmap

from rrapdsl.audit.supported import UnsupportedError
from rrapdsl.model.structure import Block, KOutOfN, Network, Part, Structure, part_names

MOST_NODES, MOST_SETS = 300_000, 1_000
FAILS, WORKS = 0, 1


class BDD:
    """An ordered binary decision diagram of one structure. A node is (level, failed, working)."""

    def __init__(self, structure: Structure) -> None:
        self.parts: dict[str, int] = {}
        self.nodes = [(MOST_NODES, FAILS, FAILS), (MOST_NODES, WORKS, WORKS)]
        self.node, self.ite, self.of = cache(self._node), cache(self._ite), cache(self._of)
        try:
            self.root = self.of(structure)
        except RecursionError:
            raise UnsupportedError("so many parts outside a series") from None
        reached = {self.root}
        for x in range(self.root, WORKS, -1):
            if x in reached:
                reached.update(self.nodes[x][1:])
        self.used = [
            (x, *self.nodes[x]) for x in sorted(reached - {FAILS, WORKS})
        ]  # children first

    def _node(self, level: int, failed: int, working: int) -> int:
        """Add a node that tests the part at this level, and return its number."""
        self.nodes.append((level, failed, working))
        if len(self.nodes) > MOST_NODES:
            raise UnsupportedError(f"a structure whose diagram has over {MOST_NODES:,} nodes")
        return len(self.nodes) - 1

    def _ite(self, test: int, then: int, otherwise: int) -> int:
        """Return the node for "if `test`, then `then`, else `otherwise`"."""
        if test <= WORKS or then == otherwise:
            return then if test else otherwise
        three = [(x, self.nodes[x]) for x in (test, then, otherwise)]
        top = min(node[0] for _, node in three)
        cofactors = ([node[i] if node[0] == top else x for x, node in three] for i in (1, 2))
        failed, working = starmap(self.ite, cofactors)
        return failed if failed == working else self.node(top, failed, working)

    def _of(self, x: Structure | None) -> int:
        """Return the node for "this structure works". None stands for what never fails."""
        if x is None:
            return WORKS
        if isinstance(x, Block):
            return self.of(x.body)
        if isinstance(x, Part):
            return self.node(self.parts.setdefault(x.name, len(self.parts)), FAILS, WORKS)
        if isinstance(x, Network):
            return self._connected(x)
        at_least = [WORKS] + [FAILS] * x.k
        for member in reversed([self.of(member) for member in x.members]):
            at_least[1:] = map(partial(self.ite, member), at_least[:-1], at_least[1:])
        return at_least[x.k]

    def _connected(self, x: Network) -> int:
        """Return the node for "the first terminal reaches all", by spreading from it."""
        arcs = [(e.tail, e.head, e.label) for e in x.edges]
        arcs += [(e.head, e.tail, e.label) for e in x.edges if not e.directed]
        reached, before = {x.terminals[0]: self.of(x.nodes[x.terminals[0]])}, None
        while reached != before:
            before = dict(reached)
            for tail, head, label in (arc for arc in arcs if arc[0] in before):
                open_way = self.ite(self.of(label), self.of(x.nodes[head]), FAILS)
                arrives = self.ite(reached[tail], open_way, FAILS)
                reached[head] = self.ite(arrives, WORKS, reached.get(head, FAILS))
        result = WORKS
        for terminal in x.terminals:
            result = self.ite(reached.get(terminal, FAILS), result, FAILS)
        return result

    def estimate(self, by_paths: bool) -> tuple[Structure, dict[str, str]]:
        """Put the minimal paths in parallel, or the cuts in series, with a new part in each place.

        Return that structure, and the name of the part that each new one is a copy of.
        """
        goal, other = (WORKS, FAILS) if by_paths else (FAILS, WORKS)
        sets: dict[int, list[frozenset[int]]] = {goal: [frozenset()], other: []}
        for x, level, failed, working in self.used:
            absent, present = (failed, working) if by_paths else (working, failed)
            without, within = sets[absent], sets[present]
            sets[x] = without + [s | {level} for s in within if not any(t <= s for t in without)]
            if len(sets[x]) > MOST_SETS:
                raise UnsupportedError(f"an estimate from over {MOST_SETS:,} paths or cuts")
        names, members = list(self.parts), []
        originals: dict[str, str] = {}
        for i, levels in enumerate(sets[self.root]):
            copies = {f"{i} {level}": names[level] for level in sorted(levels)}
            originals |= copies
            members.append(KOutOfN(len(copies) if by_paths else 1, tuple(map(Part, copies))))
        return KOutOfN(1 if by_paths else len(members), tuple(members)), originals


def in_series(structure: Structure) -> list[Structure]:
    """Split a structure into a series of members that share no part."""

    @cache
    def split(x: Structure) -> list[Structure]:
        if isinstance(x, Block):
            return split(x.body)
        if not isinstance(x, KOutOfN) or x.k != len(x.members):
            return [x]
        groups: list[tuple[set[str], Structure]] = []
        for member in (z for y in x.members for z in split(y)):
            names = set(part_names(member))
            for other in [group for group in groups if group[0] & names]:
                groups.remove(other)
                names, member = names | other[0], KOutOfN(2, (other[1], member))
            groups.append((names, member))
        return [member for _, member in groups]

    return split(structure)
