"""Seeded random structures of every form, and their meaning by plain enumeration."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np

from rrapdsl.model.component import Component, Range, Subsystem, Variant
from rrapdsl.model.model import Model
from rrapdsl.model.structure import Block, Edge, KOutOfN, Network, Part
from rrapdsl.structure.build import build_bdd

FREE = (Variant(None, (Subsystem(Range(Fraction(0), Fraction(1))),)),)


def model_of(system, names):
    return Model("sample", tuple(Component(name, FREE) for name in names), system)


def series(*members):
    return k_out_of_n(len(members), *members)


def parallel(*members):
    return k_out_of_n(1, *members)


def k_out_of_n(k, *members):
    return KOutOfN(k, tuple(Part(m) if isinstance(m, str) else m for m in members))


def network_model(pairs, terminals=None, directed=False):
    """A part e0, e1, ... on each edge. With no terminals given, every node is one."""
    edges = [Edge(str(u), str(v), directed, Part(f"e{i}")) for i, (u, v) in enumerate(pairs)]
    nodes = dict.fromkeys(str(node) for pair in pairs for node in pair)
    system = Network(nodes, tuple(edges), tuple(map(str, terminals or nodes)))
    return model_of(system, [edge.label.name for edge in edges])


def grid(side):
    cells = list(itertools.product(range(side), repeat=2))
    return [
        ((row, column), other)
        for row, column in cells
        for other in [(row, column + 1), (row + 1, column)]
        if max(other) < side
    ]


def bridge():
    return network_model(["sa", "at", "sb", "bt", "ab"], "st")


def random_model(seed, most_parts=7):
    """A model that can work. Parts repeat freely, across every kind of nesting."""
    rng = random.Random(seed)
    names = [f"c{i}" for i in range(rng.randint(2, most_parts))]
    while True:
        system = _Maker(rng, names).structure(rng.randint(1, 3), leaf=0)
        if works(system, set(names)):
            return model_of(system, names)


def random_network(seed, most_parts=9):
    """A network in which no part repeats."""
    rng = random.Random(seed)
    while True:
        names = []

        def label(names=names):
            names.append(f"c{len(names)}")
            return Part(names[-1])

        system = _network(rng, label, rng.randint(3, 7))
        if 0 < len(names) <= most_parts and works(system, set(names)):
            return model_of(system, names)


class _Maker:
    def __init__(self, rng, names):
        self.rng, self.names, self.blocks = rng, names, []

    def structure(self, depth, leaf=0.6):
        rng = self.rng
        if depth == 0 or rng.random() < leaf:
            if self.blocks and rng.random() < 0.15:
                return rng.choice(self.blocks)
            return Part(rng.choice(self.names))
        if rng.random() < 0.4:
            made = _network(rng, lambda: self.structure(depth - 1, 0.85), rng.randint(2, 6))
        else:
            members = [self.structure(depth - 1) for _ in range(rng.randint(1, 5))]
            made = k_out_of_n(rng.randint(1, len(members)), *members)
        self.blocks.append(Block(f"b{len(self.blocks)}", made))
        return rng.choice([made, self.blocks[-1]])


def _network(rng, label, size):
    failing, one_way, perfect = (rng.choice([0, 0, 0.4, 0.9]) for _ in range(3))
    nodes = {f"n{i}": label() if rng.random() < failing else None for i in range(size)}
    edges = tuple(
        Edge(
            *rng.choices(list(nodes), k=2),
            rng.random() < one_way,
            None if rng.random() < perfect else label(),
        )
        for _ in range(rng.randint(size, 2 * size + 2))
    )
    terminals = rng.sample(list(nodes), 2 if one_way else rng.randint(1, size))
    return Network(nodes, edges, tuple(terminals))


def works(structure, up):
    """Whether the structure works when just the parts in `up` do."""
    match structure:
        case None:
            return True
        case Part(name):
            return name in up
        case Block(_, body):
            return works(body, up)
        case KOutOfN(k, members):
            return sum(works(member, up) for member in members) >= k
    alive = {node for node, label in structure.nodes.items() if works(label, up)}
    edges = [edge for edge in structure.edges if works(edge.label, up)]
    arcs = [(e.tail, e.head) for e in edges] + [(e.head, e.tail) for e in edges if not e.directed]
    reached = {structure.terminals[0]} & alive
    while more := {head for tail, head in arcs if tail in reached} & alive - reached:
        reached |= more
    return reached.issuperset(structure.terminals)


class Truth:
    """Every state of a model's parts, and whether the system works in it."""

    def __init__(self, model):
        self.names = list(model.owners)
        subsets = (itertools.combinations(self.names, k) for k in range(len(self.names) + 1))
        states = map(frozenset, itertools.chain.from_iterable(subsets))
        self.table = {up: works(model.system, up) for up in states}

    def unreliability(self, q):
        """`q` maps names to numbers; fractions give an exact result."""
        return sum(
            math.prod(1 - q[name] if name in up else q[name] for name in self.names)
            for up, ok in self.table.items()
            if not ok
        )

    def minimal(self, kind):
        everything = frozenset(self.names)
        enough = {
            up if ok else everything - up
            for up, ok in self.table.items()
            if ok == (kind == "paths")
        }
        return {found for found in enough if not any(found - {name} in enough for name in found)}


def unreliability(model, q, method="decomposition"):
    """By the BDD, with every component at the same q."""
    each = np.full((len(model.components), 1), q)
    return build_bdd(model, method).unreliability(each, 1 - each)[0]
