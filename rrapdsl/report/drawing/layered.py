"""A network as a flow from left to right, in the manner of Sugiyama.

Every node and label has a column, and a wire that passes a column has a place of its own there.
Wires cross only between columns, so nothing can cover anything else.

grandalf has this method in Python, but under the GPL or the EPL. It also runs wires through other
boxes in a meshed network, and it cannot continue a long flow in the next row.
"""

from dataclasses import dataclass, field
from itertools import combinations, pairwise
from statistics import fmean

import networkx as nx
import numpy as np

from rrapdsl.report.drawing import blocks
from rrapdsl.report.drawing.shapes import DrawnGraph, DrawnLink, Piece, Wire, arrowhead

_LEADING = 26
_SWEEPS = 12


@dataclass(eq=False)
class _Stop:
    """A node or a label, or with an empty piece, a wire on its way through."""

    piece: Piece
    style: str = "wire"
    top: float = 0
    before: list["_Hop"] = field(default_factory=list)
    after: list["_Hop"] = field(default_factory=list)


@dataclass(eq=False)
class _Hop:
    """A wire between neighbouring columns. `arrow` is 1 at its right end, -1 at its left."""

    left: _Stop
    right: _Stop
    style: str
    arrow: int

    @property
    def drop(self) -> float:
        return self.right.top + self.right.piece.entry - self.left.top - self.left.piece.exit


_Columns = list[list[_Stop]]


def in_columns(graph: DrawnGraph, room: float) -> Piece:
    """Where the whole flow passes along one wire, it may go on in the next row."""
    columns = _columns(graph)
    _order(columns)
    _level(columns)
    _straighten(columns)
    whole = _drawn(columns)
    if whole.width <= room:
        return whole
    cuts = [index for index in range(1, len(columns)) if _is_neck(columns, index)]
    spans = pairwise([0, *cuts, len(columns)])
    return blocks.series([_drawn(columns[a:b]) for a, b in spans], room)


def _is_neck(columns: _Columns, index: int) -> bool:
    hops = [hop for stop in columns[index] for hop in stop.before]
    alone = len(columns[index - 1]) == len(columns[index]) == len(hops) == 1
    return alone and hops[0].arrow >= 0


def _columns(graph: DrawnGraph) -> _Columns:
    order = _flow_order(graph)
    onward = [sorted((link.tail, link.head), key=order.index) for link in graph.links]
    ranks = _ranks(graph, order, onward)
    stops = [_Stop(piece) for piece in graph.nodes]
    columns: _Columns = [[] for _ in range(max(ranks) + 3)]
    for stop, rank in zip(stops, ranks, strict=True):
        columns[rank].append(stop)
    for link, (left, right) in zip(graph.links, onward, strict=True):
        between = range(ranks[left] + 1, ranks[right] if left != right else ranks[left] + 2)
        way = [_Stop(Piece(0, 0, 0, 0), link.style) for _ in between]
        if link.label:
            way[(len(way) - 1) // 2].piece = link.label
        for stop, rank in zip(way, between, strict=True):
            columns[rank].append(stop)
        _connect([stops[left], *way, *[stops[right]] * (left != right)], link, left == link.tail)
    return [column for column in columns if column]


def _connect(way: list[_Stop], link: DrawnLink, forward: bool) -> None:
    for left, right in pairwise(way):
        pointed = link.directed and (right is way[-1] if forward else left is way[0])
        hop = _Hop(left, right, link.style, pointed * (1 if forward else -1))
        left.after.append(hop)
        right.before.append(hop)


def _flow_order(graph: DrawnGraph) -> list[int]:
    """The nodes from source to target, with as few arrows pointing back as is easily had."""
    nodes = range(len(graph.nodes))
    plain = nx.Graph((link.tail, link.head) for link in graph.links)
    plain.add_nodes_from(nodes)
    source, target = graph.ends or (0, None)
    out = nx.single_source_shortest_path_length(plain, source)
    back = {} if target is None else nx.single_source_shortest_path_length(plain, target)
    flow = nx.DiGraph()
    flow.add_nodes_from(node for node in nodes if node not in (source, target))
    for link in sorted(graph.links, key=lambda link: out.get(link.tail, 0)):
        inner = link.directed and link.tail in flow and link.head in flow
        if inner and not nx.has_path(flow, link.head, link.tail):
            flow.add_edge(link.tail, link.head)
    middle = nx.lexicographical_topological_sort(flow, lambda n: out.get(n, 0) - back.get(n, 0))
    return [source, *middle, *([] if target is None else [target])]


def _ranks(graph: DrawnGraph, order: list[int], onward: list[list[int]]) -> list[int]:
    """Each node's column: the first that leaves room for all that leads to it."""
    ranks = [0] * len(order)
    for node in order[1:]:
        reached = [
            ranks[left] + (2 if link.label else 1)
            for link, (left, right) in zip(graph.links, onward, strict=True)
            if right == node != left
        ]
        last = graph.ends is not None and node == graph.ends[1]
        ranks[node] = max([*reached, max(ranks) + 1 if last else 1])
    return ranks


def _order(columns: _Columns) -> None:
    """Sorts each column by where its neighbours are, and keeps the order that crossed least."""
    for column in columns:
        _number(column)
    best, fewest = [list(column) for column in columns], _crossings(columns)
    for sweep in range(_SWEEPS):
        for column in columns[:: -1 if sweep % 2 else 1]:
            column.sort(key=lambda stop: _pull(stop, rightward=sweep % 2 == 1))
            _number(column)
        if (crossings := _crossings(columns)) < fewest:
            best, fewest = [list(column) for column in columns], crossings
    columns[:] = best


def _number(column: list[_Stop]) -> None:
    for place, stop in enumerate(column):
        stop.top = place


def _pull(stop: _Stop, rightward: bool) -> float:
    others = [hop.right for hop in stop.after] if rightward else [hop.left for hop in stop.before]
    return fmean(other.top for other in others) if others else stop.top


def _crossings(columns: _Columns) -> int:
    return sum(
        (a.left.top - b.left.top) * (a.right.top - b.right.top) < 0
        for column in columns
        for a, b in combinations([hop for stop in column for hop in stop.after], 2)
    )


def _level(columns: _Columns) -> None:
    """Moves each column's stops to where their wires are most nearly level, keeping them apart."""
    from scipy.optimize import isotonic_regression

    floors = [
        np.cumsum([0, *(stop.piece.height + _LEADING for stop in column)]) for column in columns
    ]
    for column, floor in zip(columns, floors, strict=True):
        for stop, top in zip(column, floor - floor[-1] / 2, strict=False):
            stop.top = float(top)
    for sweep in range(4 * _SWEEPS):
        for column, floor in list(zip(columns, floors, strict=True))[:: -1 if sweep % 2 else 1]:
            wishes = np.array([_wish(stop) for stop in column]) - floor[:-1]
            for stop, top in zip(column, isotonic_regression(wishes).x + floor[:-1], strict=True):
                stop.top = float(top)


def _straighten(columns: _Columns) -> None:
    for column in columns:
        for stop in column:
            drop = min((hop.drop for hop in stop.before), key=abs, default=0)
            stop.top -= drop if abs(drop) < _LEADING / 3 else 0


def _wish(stop: _Stop) -> float:
    """A stop follows the wires that are its neighbour's only one before those that fan out."""
    moves = [(-hop.drop, len(hop.left.after)) for hop in stop.before]
    moves += [(hop.drop, len(hop.right.before)) for hop in stop.after]
    if not moves:
        return stop.top
    return stop.top + fmean([move for move, _ in moves], [fan**-3 for _, fan in moves])


def _drawn(columns: _Columns) -> Piece:
    stops = [stop for column in columns for stop in column]
    top = min(stop.top for stop in stops)
    height = max(stop.top + stop.piece.height for stop in stops) - top
    start, end = columns[0][0], columns[-1][0]
    whole = Piece(0, height, start.top + start.piece.entry - top, end.top + end.piece.exit - top)
    for column in columns:
        hops = [] if column is columns[0] else [hop for stop in column for hop in stop.before]
        gap = max((min(36 + abs(hop.drop) / 2.5, 110) for hop in hops), default=0)
        for hop in hops:
            _hop(whole, hop, complex(whole.width, hop.left.top + hop.left.piece.exit - top), gap)
        left, width = whole.width + gap, max(stop.piece.width for stop in column)
        for stop in column:
            _stop(whole, stop, complex(left, stop.top - top), width)
        whole.width = left + width
    return whole


def _hop(whole: Piece, hop: _Hop, start: complex, gap: float) -> None:
    end = start + complex(gap, hop.drop)
    shared = _all_point_in(hop.right)
    bend = end - 9 * shared
    whole.add(Wire((start, bend, end) if shared else (start, end), hop.style, curved=True))
    if hop.arrow and not shared:
        slope = complex(gap / 2, hop.drop) * hop.arrow
        whole.add(arrowhead((start + end) / 2 + 4.5 * slope / abs(slope), slope))


def _all_point_in(stop: _Stop) -> bool:
    """Wires meet before a stop, so one arrowhead there would speak for all of them."""
    return bool(stop.before) and all(hop.arrow > 0 for hop in stop.before)


def _stop(whole: Piece, stop: _Stop, at: complex, width: float) -> None:
    piece = stop.piece
    corner = at + (width - piece.width) / 2
    if stop.before and corner != at:
        whole.add(Wire((at + piece.inlet, corner + piece.inlet), stop.style))
    if stop.after and corner != at:
        whole.add(Wire((corner + piece.outlet, at + complex(width, piece.exit)), stop.style))
    whole.add(piece, corner)
    if _all_point_in(stop):
        whole.add(arrowhead(corner + piece.inlet, 1))
