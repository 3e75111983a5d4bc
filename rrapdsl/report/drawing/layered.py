"""Lay a network out as a flow from left to right, in the manner of Sugiyama.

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

_ROW_GAP = 26
_SWEEPS = 12


@dataclass(eq=False)
class _Vertex:
    """A place in a column: a node, a label, or with an empty piece, a wire on its way through."""

    piece: Piece
    style: str = "wire"
    top: float = 0
    before: list["_Segment"] = field(default_factory=list)
    after: list["_Segment"] = field(default_factory=list)


@dataclass(eq=False)
class _Segment:
    """A wire between neighbouring columns. `arrow` is 1 at its right end, -1 at its left."""

    left: _Vertex
    right: _Vertex
    style: str
    arrow: int

    @property
    def drop(self) -> float:
        """How much lower the wire's right end is than its left."""
        return self.right.top + self.right.piece.entry - self.left.top - self.left.piece.exit


_Columns = list[list[_Vertex]]


def layered_layout(graph: DrawnGraph, room: float) -> Piece:
    """Lay a network out in columns. If that is wider than `room`, wrap it at its bottlenecks."""
    columns = _assign_columns(graph)
    _reduce_crossings(columns)
    _level_wires(columns)
    _straighten(columns)
    whole = _draw_columns(columns)
    if whole.width <= room:
        return whole
    cuts = [index for index in range(1, len(columns)) if _is_bottleneck(columns, index)]
    spans = pairwise([0, *cuts, len(columns)])
    return blocks.series([_draw_columns(columns[a:b]) for a, b in spans], room)


def _is_bottleneck(columns: _Columns, index: int) -> bool:
    """Say whether the whole flow enters this column along one wire that does not point back."""
    segments = [segment for vertex in columns[index] for segment in vertex.before]
    alone = len(columns[index - 1]) == len(columns[index]) == len(segments) == 1
    return alone and segments[0].arrow >= 0


def _assign_columns(graph: DrawnGraph) -> _Columns:
    """Arrange a network's nodes and edge labels in columns, for a left-to-right drawing.

    An edge gets a dummy vertex in each column that it passes through.
    """
    order = _flow_order(graph)
    onward = [sorted((link.tail, link.head), key=order.index) for link in graph.links]
    ranks = _ranks(graph, order, onward)
    vertices = [_Vertex(piece) for piece in graph.nodes]
    columns: _Columns = [[] for _ in range(max(ranks) + 3)]
    for vertex, rank in zip(vertices, ranks, strict=True):
        columns[rank].append(vertex)
    for link, (left, right) in zip(graph.links, onward, strict=True):
        between = range(ranks[left] + 1, ranks[right] if left != right else ranks[left] + 2)
        way = [_Vertex(Piece(0, 0, 0, 0), link.style) for _ in between]
        if link.label:
            way[(len(way) - 1) // 2].piece = link.label
        for vertex, rank in zip(way, between, strict=True):
            columns[rank].append(vertex)
        end = [vertices[right]] if left != right else []
        _connect([vertices[left], *way, *end], link, left == link.tail)
    return [column for column in columns if column]


def _connect(way: list[_Vertex], link: DrawnLink, forward: bool) -> None:
    """Join a link's vertices by segments, with an arrow at its head if it is directed."""
    for left, right in pairwise(way):
        pointed = link.directed and (right is way[-1] if forward else left is way[0])
        direction = 1 if forward else -1
        segment = _Segment(left, right, link.style, direction if pointed else 0)
        left.after.append(segment)
        right.before.append(segment)


def _flow_order(graph: DrawnGraph) -> list[int]:
    """Order the nodes from source to target, with as few arrows pointing back as is easily had."""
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
    """Number each node's column: the first that leaves room for all that leads to it."""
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


def _reduce_crossings(columns: _Columns) -> None:
    """Sort each column by where its neighbours are, and keep the order that crossed least."""
    for column in columns:
        _number_in_order(column)
    best = [list(column) for column in columns]
    fewest = _count_crossings(columns)
    for sweep in range(_SWEEPS):
        for column in columns[:: -1 if sweep % 2 else 1]:
            column.sort(key=lambda vertex: _mean_neighbour(vertex, rightward=sweep % 2 == 1))
            _number_in_order(column)
        if (crossings := _count_crossings(columns)) < fewest:
            best, fewest = [list(column) for column in columns], crossings
    columns[:] = best


def _number_in_order(column: list[_Vertex]) -> None:
    """Set each vertex's `top` to its place in the column, while only the order matters."""
    for place, vertex in enumerate(column):
        vertex.top = place


def _mean_neighbour(vertex: _Vertex, rightward: bool) -> float:
    """Return the mean place of a vertex's neighbours in the next or the previous column."""
    others = (
        [segment.right for segment in vertex.after]
        if rightward
        else [segment.left for segment in vertex.before]
    )
    return fmean(other.top for other in others) if others else vertex.top


def _count_crossings(columns: _Columns) -> int:
    """Count the pairs of wires that cross between neighbouring columns."""
    return sum(
        (a.left.top - b.left.top) * (a.right.top - b.right.top) < 0
        for column in columns
        for a, b in combinations([segment for vertex in column for segment in vertex.after], 2)
    )


def _level_wires(columns: _Columns) -> None:
    """Move each column's vertices to where their wires are most nearly level, but apart."""
    from scipy.optimize import isotonic_regression

    floors = [
        np.cumsum([0, *(vertex.piece.height + _ROW_GAP for vertex in column)]) for column in columns
    ]
    for column, floor in zip(columns, floors, strict=True):
        for vertex, top in zip(column, floor - floor[-1] / 2, strict=False):
            vertex.top = float(top)
    for sweep in range(4 * _SWEEPS):
        for column, floor in list(zip(columns, floors, strict=True))[:: -1 if sweep % 2 else 1]:
            preferred = np.array([_preferred_top(vertex) for vertex in column]) - floor[:-1]
            for vertex, top in zip(
                column, isotonic_regression(preferred).x + floor[:-1], strict=True
            ):
                vertex.top = float(top)


def _straighten(columns: _Columns) -> None:
    """Shift each vertex a little where that makes a wire into it exactly level."""
    for column in columns:
        for vertex in column:
            drop = min((segment.drop for segment in vertex.before), key=abs, default=0)
            vertex.top -= drop if abs(drop) < _ROW_GAP / 3 else 0


def _preferred_top(vertex: _Vertex) -> float:
    """Return the height that would level a vertex's wires, favouring those that do not fan out."""
    moves = [(-segment.drop, len(segment.left.after)) for segment in vertex.before]
    moves += [(segment.drop, len(segment.right.before)) for segment in vertex.after]
    if not moves:
        return vertex.top
    return vertex.top + fmean([move for move, _ in moves], [fan**-3 for _, fan in moves])


def _draw_columns(columns: _Columns) -> Piece:
    """Draw placed columns as one piece, leaving more room between those with steep wires."""
    vertices = [vertex for column in columns for vertex in column]
    top = min(vertex.top for vertex in vertices)
    height = max(vertex.top + vertex.piece.height for vertex in vertices) - top
    start, end = columns[0][0], columns[-1][0]
    whole = Piece(0, height, start.top + start.piece.entry - top, end.top + end.piece.exit - top)
    for column in columns:
        segments = (
            []
            if column is columns[0]
            else [segment for vertex in column for segment in vertex.before]
        )
        gap = max((min(36 + abs(segment.drop) / 2.5, 110) for segment in segments), default=0)
        for segment in segments:
            _draw_segment(
                whole,
                segment,
                complex(whole.width, segment.left.top + segment.left.piece.exit - top),
                gap,
            )
        left, width = whole.width + gap, max(vertex.piece.width for vertex in column)
        for vertex in column:
            _draw_vertex(whole, vertex, complex(left, vertex.top - top), width)
        whole.width = left + width
    return whole


def _draw_segment(whole: Piece, segment: _Segment, start: complex, gap: float) -> None:
    """Draw a curved wire from `start` across the `gap` to the next column, with any arrow."""
    end = start + complex(gap, segment.drop)
    shared = _all_point_in(segment.right)
    bend = end - 9
    whole.add(Wire((start, bend, end) if shared else (start, end), segment.style, curved=True))
    if segment.arrow and not shared:
        slope = complex(gap / 2, segment.drop) * segment.arrow
        whole.add(arrowhead((start + end) / 2 + 4.5 * slope / abs(slope), slope))


def _all_point_in(vertex: _Vertex) -> bool:
    """Say whether all the wires into a vertex are arrows to it, so one arrowhead serves them."""
    return bool(vertex.before) and all(segment.arrow > 0 for segment in vertex.before)


def _draw_vertex(whole: Piece, vertex: _Vertex, at: complex, width: float) -> None:
    """Draw a vertex centred in its column, with leads to the column's sides."""
    piece = vertex.piece
    corner = at + (width - piece.width) / 2
    if vertex.before and corner != at:
        whole.add(Wire((at + piece.inlet, corner + piece.inlet), vertex.style))
    if vertex.after and corner != at:
        whole.add(Wire((corner + piece.outlet, at + complex(width, piece.exit)), vertex.style))
    whole.add(piece, corner)
    if _all_point_in(vertex):
        whole.add(arrowhead(corner + piece.inlet, 1))
