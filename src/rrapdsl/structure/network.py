"""A network's decision diagram, by a sweep that merges equal states of its open nodes."""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrapdsl.model.arrays import Ints
from rrapdsl.model.diagnostics import Location, ModelError, refusal
from rrapdsl.model.structure import Network, Structure
from rrapdsl.structure import limits
from rrapdsl.structure.frontier import Partitions, Reaches, blank, distinct
from rrapdsl.structure.graph import Topology, topology
from rrapdsl.structure.layers import FAILS, FIRST, WORKS, Layers, reduce_steps
from rrapdsl.structure.sweep import sweeps


@dataclass(frozen=True)
class Gate:
    """A diagram whose variable i stands for the structure `inputs[i]`."""

    inputs: tuple[Structure, ...]
    layers: Layers


class _Move(NamedTuple):
    """Open a node (if `head` is None) or add an edge; then close the slots in `closes`."""

    label: Structure | None
    tail: int
    head: int | None
    terminal: int | None
    closes: list[int]


def network_gate(network: Network) -> Gate:
    """The network as a function of the labels of its edges and nodes."""
    shape = topology(network)
    if shape is None:
        return Gate((), reduce_steps([], FAILS))
    if len(shape.terminals) == 1:
        label = shape.graph.nodes[shape.terminals[0]]["label"]
        if label is None:
            return Gate((), reduce_steps([], WORKS))
        return Gate((label,), reduce_steps([(np.array([FAILS]), np.array([WORKS]))], FIRST))
    plain = shape.graph.to_undirected(as_view=True)
    neighbours = {node: list(plain[node]) for node in shape.graph}
    beam = max(1, min(len(neighbours), 5000 // len(neighbours)))
    order = sweeps(neighbours, list(neighbours)[: beam * 2], beam)
    return _sweep(shape, _moves(shape, order), network.location)


def _moves(shape: Topology, order: list[int]) -> list[_Move]:
    """Each node in turn, then its edges to earlier nodes, first to those that it closes."""
    rank = {node: index for index, node in enumerate(order)}
    terminal = {node: index for index, node in enumerate(shape.terminals)}
    back: dict[int, list[tuple[int, int, Structure | None]]] = {node: [] for node in order}
    last = dict(rank)
    for tail, head, label in shape.graph.edges(data="label"):
        early, late = sorted((tail, head), key=rank.__getitem__)
        back[late].append((tail, head, label))
        last[early] = max(last[early], rank[late])
    left = dict(shape.graph.degree)
    slot: dict[int, int] = {}
    free = list(range(len(order)))
    moves = []
    for node in order:
        slot[node] = heapq.heappop(free)
        label = shape.graph.nodes[node]["label"]
        moves.append(_Move(label, slot[node], None, terminal.get(node), []))
        for tail, head, label in sorted(
            back[node], key=lambda edge: (last[other := edge[0] + edge[1] - node], rank[other])
        ):
            left[tail] -= 1
            left[head] -= 1
            closes = [slot[end] for end in (tail, head) if not left[end]]
            moves.append(_Move(label, slot[tail], slot[head], None, closes))
            for closed in closes:
                heapq.heappush(free, closed)
    return moves


def _sweep(shape: Topology, moves: list[_Move], location: Location | None) -> Gate:
    slots = 1 + max(move.tail for move in moves)
    if slots > limits.MAX_WIDTH:
        raise _too_wide(slots, f"{limits.MAX_WIDTH}", location)
    directed = shape.graph.is_directed()
    rules = Reaches(slots) if directed else Partitions(slots, len(shape.terminals))
    states = blank(slots)
    inputs: list[Structure] = []
    # Where the start leads, then where each step does. A move that cannot fail is no step.
    arrows: list[Ints] = [np.array([FIRST])]
    total = 0
    for move in moves:
        count = states.shape[1]
        if move.label is not None:
            states = np.concatenate([states, states], axis=1)
        failed = states.shape[1] - count
        target = np.full(states.shape[1], FIRST)
        if move.head is None:
            rules.open(states[:, failed:], move.tail, move.terminal)
            if move.terminal is not None:
                target[:failed] = FAILS
        else:
            target[failed:][rules.link(states[:, failed:], move.tail, move.head)] = WORKS
        for slot in move.closes:
            target[rules.close(states, slot) & (target == FIRST)] = FAILS
        undecided = target == FIRST
        states, index = distinct(states.compress(undecided, axis=1))
        target[undecided] += index
        if move.label is None:
            arrows[-1] = np.concatenate([[FAILS, WORKS], target])[arrows[-1]]
        else:
            inputs.append(move.label)
            arrows.append(target)
        total += states.shape[1]
        if states.shape[1] > limits.MAX_STATES or total > limits.MAX_TOTAL_STATES:
            raise _too_wide(slots, f"{limits.MAX_STATES:,} states", location)
    steps = [(arrow[: len(arrow) // 2], arrow[len(arrow) // 2 :]) for arrow in arrows[1:]]
    return Gate(tuple(inputs), reduce_steps(steps, int(arrows[0][0])))


def _too_wide(width: int, limit: str, location: Location | None) -> ModelError:
    return refusal(
        f"this network is too wide: its width is {width}, and the limit is {limit}",
        "split it into smaller networks, or leave out links",
        location,
    )
