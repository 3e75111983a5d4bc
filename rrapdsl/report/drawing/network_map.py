"""Lay a network out as a map: straight links, each with its label on it.

The nodes are first placed by stress majorization, so that distances on the page follow distances in
hops. Then any node or label that is in the way of another is moved to the best of some places
nearby, and the map is enlarged until all of them are clear. Points are complex numbers.

The layouts of networkx place points, and know nothing of boxes or of labels on links. On the GÉANT
backbone of 22 nodes, Kamada-Kawai hides several nodes and labels behind others. Graphviz knows of
them, but is a system program.
"""

from collections import Counter
from itertools import product

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from rrapdsl.report.drawing.shapes import DrawnGraph, Piece, Wire, arrowhead
from rrapdsl.support.arrays import Bools, Floats, Ints

Points = NDArray[np.complex128]


_STARTS = 12
_STEPS = 150
_CROSSING_STRESS = 0.6
_MARGIN = 4 + 4j
_ROUNDS = 24
_GROWTH = 1.04
_CROSSING_COST = 12
_SLIDES = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74])
_REACHES = np.repeat([0.06, 0.15, 0.3, 0.6, 1.0, 1.6, 2.4, 3.4], 12)
# Pairs of shapes that may be compared in all, which bounds the time that a tangle takes.
_MOST_COMPARISONS = 5e7


class NetworkMap:
    """A network's nodes and labels as rectangles, numbered with the nodes first, and their places.

    `places` are the nodes', in units of `unit` pixels. `slides` say how far along its link each
    label is. `solid` marks the rectangles that exist, and `foreign` those that each link must not
    run through.
    """

    def __init__(self, graph: DrawnGraph) -> None:
        pairs = Counter(frozenset((link.tail, link.head)) for link in graph.links)
        doubled = {
            index
            for index, link in enumerate(graph.links)
            if link.tail == link.head or pairs[frozenset((link.tail, link.head))] > 1
        }
        self.graph = graph = graph.with_labels_as_nodes(doubled)
        self.count = len(graph.nodes)
        self.tails = np.array([link.tail for link in graph.links], dtype=np.intp)
        self.heads = np.array([link.head for link in graph.links], dtype=np.intp)
        self.pieces = [*graph.nodes, *(link.label for link in graph.links)]
        self.solid = np.array([piece is not None for piece in self.pieces])
        self.sizes = np.array([piece.size if piece else 0j for piece in self.pieces])
        self.halves = self.sizes / 2 + (_MARGIN + (4 + 4j) * (self.sizes.imag > 40)) * self.solid
        indices = np.arange(len(self.pieces))
        rows = np.arange(len(self.tails))[:, None]
        touched = (
            (indices == self.tails[rows])
            | (indices == self.heads[rows])
            | (indices == rows + self.count)
        )
        self.foreign = self.solid & ~touched
        self.hops = _hop_counts(graph)
        self.places = _first_places(self.hops, self.tails, self.heads, graph.ends)
        self.slides = np.full(len(self.tails), 0.5)
        spans = self.halves[self.tails] + self.halves[self.heads] + 2 * self.halves[self.count :]
        width, height = np.median(spans.real) + 20, np.median(spans.imag) + 36
        self.unit = complex(max(width, height), max(height, width * 0.6))

    def untangle(self) -> bool:
        """Move and spread the rectangles until nothing covers another, and say if that worked."""
        if self._try_enlarging():
            return True
        generator = np.random.default_rng(0)
        effort = 0.0
        for _ in range(_ROUNDS):
            for index in np.tile(np.flatnonzero(self.solid), 4):
                if effort < _MOST_COMPARISONS:
                    effort += self._improve(int(index), generator)
            if self._is_clear(-_MARGIN / 4):
                return True
            self.unit *= _GROWTH
        return self._is_clear(-_MARGIN)

    def _try_enlarging(self) -> bool:
        """Try to clear the map by stretching alone, which keeps any symmetry. Say if it worked."""
        a, b, unit = self.places[self.tails], self.places[self.heads], self.unit
        if not _lines_cross(a[:, None], b[:, None], a, b).any():
            small = self.count < 10
            for x, y in sorted(product(range(9 if small else 2), repeat=2), key=sum):
                self.unit = complex(unit.real * 1.08**x, unit.imag * 1.08**y)
                if self._is_clear(_MARGIN if small else 0):
                    return True
        self.unit = unit
        return False

    def _is_clear(self, spare: complex) -> bool:
        """Say whether no rectangle, grown by `spare`, meets another or a link not its own."""
        centres, halves = self._centres(self.places, self.slides), self.halves + spare
        depths = _overlap_depth(centres[:, None] - centres, halves[:, None] + halves)
        a, b = centres[self.tails, None], centres[self.heads, None]
        covered = np.triu(depths, 1)[np.ix_(self.solid, self.solid)].any()
        return not covered and not _cut_depth(a, b, centres, halves)[self.foreign].any()

    def _centres(self, places: Points, slides: Floats) -> Points:
        """Return the centre of every node and edge label in pixels, for one layout or a batch.

        `places` are the nodes' positions, and `slides` how far along its edge each label is, 0 to
        1.
        """
        nodes = places.real * self.unit.real + 1j * places.imag * self.unit.imag
        labels = nodes[..., self.tails] * (1 - slides) + nodes[..., self.heads] * slides
        return np.concatenate([nodes, labels], axis=-1)

    def _improve(self, index: int, generator: np.random.Generator) -> float:
        """Move one node or label if it runs into something, and return how much work that was."""
        links = np.flatnonzero((self.tails == index) | (self.heads == index))
        moved = np.array([index, *(links + self.count)], dtype=np.intp)
        moved = moved[self.solid[moved]]
        if not self._collision_cost(self._centres(self.places[None], self.slides), moved, links)[0]:
            return 0
        if index < self.count:
            steps = _REACHES * np.exp(2j * np.pi * generator.random(len(_REACHES)))
            places = np.tile(self.places, (len(steps) + 1, 1))
            places[1:, index] += steps
            slides = np.tile(self.slides, (len(places), 1))
            cost = self._placement_cost(places, index)
        else:
            places = np.tile(self.places, (len(_SLIDES), 1))
            slides = np.tile(self.slides, (len(_SLIDES), 1))
            slides[:, index - self.count] = _SLIDES
            cost = np.abs(_SLIDES - 0.5)
        cost += self._collision_cost(self._centres(places, slides), moved, links)
        best = int(np.argmin(cost.round(6)))
        self.places, self.slides = places[best], slides[best]
        return len(cost) * len(moved) * len(self.pieces)

    def _placement_cost(self, places: Points, node: int) -> Floats:
        """Score candidate layouts, a row of node positions each, to move `node`. Lower is better.

        It penalises distances from `node` that differ from the hop counts, and a source or target
        that is not at the left or right side.
        """
        cost = _stress(np.abs(places - places[:, [node]]), self.hops[node])
        if self.graph.ends:
            x, (source, target) = places.real, self.graph.ends
            cost += x[:, source] - x.min(axis=1) + x.max(axis=1) - x[:, target]
        return cost

    def _collision_cost(self, centres: Points, moved: Ints, links: Ints) -> Floats:
        """Score candidate layouts by the overlaps and crossings of the `moved` boxes and `links`.

        Each row of `centres` is one layout. Lower is better.
        """
        moving, half = centres[:, moved, None], self.halves[moved, None]
        a, b, every = centres[:, None, self.tails], centres[:, None, self.heads], centres[:, None]
        start, end = centres[:, self.tails[links], None], centres[:, self.heads[links], None]
        others = self.solid & (np.arange(len(self.solid)) != moved[:, None])
        depths = (
            _overlap_depth(moving - every, half + self.halves) * others,
            _cut_depth(a, b, moving, half) * self.foreign[:, moved].T,
            _cut_depth(start, end, every, self.halves) * self.foreign[links],
        )
        cost: Floats = _CROSSING_COST * _lines_cross(start, end, a, b).sum(axis=(1, 2))
        return cost + sum(((depth > 0) + depth / 8).sum(axis=(1, 2)) for depth in depths)

    def piece(self) -> Piece:
        """Draw the map as it is laid out."""
        centres, halves = self._from_corner(), self.sizes / 2
        size = (centres + halves)[self.solid]
        whole = Piece(float(size.real.max()), float(size.imag.max()), 0, 0)
        for link in self.graph.links:
            tail, head = complex(centres[link.tail]), complex(centres[link.head])
            whole.add(Wire((tail, head), link.style))
            if link.directed:
                whole.add(arrowhead(_border_point(head, halves[link.head], tail), head - tail))
        for piece, centre in zip(self.pieces, centres, strict=True):
            if piece:
                whole.add(piece, complex(centre) - piece.size / 2)
        return whole

    def piece_with_leads(self) -> Piece | None:
        """Draw the map with wires from its sides to its terminals, or None if they are blocked."""
        if not self.graph.ends:
            return None
        inner, centres = self.piece(), self._from_corner()
        source, target = (complex(centres[end]) for end in self.graph.ends)
        whole = Piece(inner.width, inner.height, source.imag, target.imag)
        for node, side in zip(self.graph.ends, (whole.inlet, whole.outlet), strict=True):
            lead = centres[[node]], np.array([side])
            struck = _cut_depth(*lead, centres, self.halves) * self.solid
            crossed = _lines_cross(*lead, centres[self.tails], centres[self.heads])
            if np.delete(struck, node).any() or crossed.any():
                return None
            whole.join(complex(centres[node]), side)
        whole.add(inner)
        return whole

    def _from_corner(self) -> Points:
        """Return the rectangles' centres, measured from the top left corner of them all."""
        centres = self._centres(self.places, self.slides)
        corners = (centres - self.sizes / 2)[self.solid]
        return centres - complex(corners.real.min(), corners.imag.min())


def _border_point(centre: complex, half: complex, toward: complex) -> complex:
    """Find where the line from a rectangle's centre toward a point leaves the rectangle."""
    way = toward - centre
    return centre + way / max(abs(way.real) / half.real, abs(way.imag) / half.imag)


def _hop_counts(graph: DrawnGraph) -> Floats:
    """Count the hops between every two nodes. Those that nothing joins get a moderate count."""
    plain = nx.empty_graph(len(graph.nodes))
    plain.add_weighted_edges_from((link.tail, link.head, link.span) for link in graph.links)
    hops: Floats = nx.floyd_warshall_numpy(plain)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() / 2 + 1
    return hops


def _stress(distances: Floats, hops: Floats) -> Floats:
    """Sum (distance / hops - 1)^2 over the last axis, to which a node and itself add nothing."""
    total: Floats = (((distances - hops) / np.maximum(hops, 1)) ** 2).sum(axis=-1)
    return total


def _first_places(hops: Floats, tails: Ints, heads: Ints, ends: tuple[int, int] | None) -> Points:
    """Place the nodes by the best of several starts, in units of one link, from left to right."""

    def cost(places: Points) -> float:
        a, b = places[tails], places[heads]
        crossings = _lines_cross(a[:, None], b[:, None], a, b).sum()
        total = _stress(np.abs(places[:, None] - places), hops).sum() + _CROSSING_STRESS * crossings
        return round(float(total), 3)

    starts = np.random.default_rng(0).normal(size=(_STARTS, len(hops), 2)) @ np.array([1, 1j])
    places = _turn_left_to_right(
        min((_minimize_stress(start, hops) for start in starts), key=cost), ends
    )
    places = _straighten_grid(places, tails, heads)
    # What was declared first goes on top.
    lean = ((places.imag - places.imag.mean()) * 0.7 ** np.arange(len(places))).sum()
    return places.conj() if lean > 0 else places


def _minimize_stress(places: Points, hops: Floats) -> Points:
    """Repeat Guttman's transform, which never raises the stress. Far pairs lead at first."""
    for power in (0, 2):
        weights = np.where(hops > 0, np.maximum(hops, 1) ** -power, 0)
        inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, 1e-10, hermitian=True)
        for _ in range(_STEPS):
            pulls = weights * hops / (np.abs(places[:, None] - places) + 1e-12)
            np.fill_diagonal(pulls, 0)
            places = inverse @ (pulls.sum(axis=1) * places - pulls @ places)
    return places


def _turn_left_to_right(places: Points, ends: tuple[int, int] | None) -> Points:
    """Rotate a layout so that its source is left of its target, or its long axis is level."""
    axis = places[ends[1]] - places[ends[0]] if ends else np.sqrt((places**2).sum())
    turned: Points = places * np.exp(-1j * np.angle(axis))
    return turned.conj() * -1 if not ends and turned[0].real > 0 else turned


def _straighten_grid(places: Points, tails: Ints, heads: Ints) -> Points:
    """Set a ladder or a grid upright with straight rows and columns, and leave any other."""
    bearing = np.exp(4j * np.angle(places[heads] - places[tails]))
    turned = places * np.exp(-0.25j * np.angle(bearing.sum()))
    links = turned[heads] - turned[tails]
    if (np.cos(4 * np.angle(links)) < 0.3).any():
        return places
    level = np.abs(links.real) > np.abs(links.imag)
    x = _align_connected(turned.real, tails[~level], heads[~level])
    return x + 1j * _align_connected(turned.imag, tails[level], heads[level])


def _align_connected(values: Floats, tails: Ints, heads: Ints) -> Floats:
    """Give each group of nodes that these links connect the mean of its coordinates."""
    evened = values.copy()
    for group in nx.connected_components(nx.Graph(zip(tails, heads, strict=True))):
        evened[sorted(group)] = values[sorted(group)].mean()
    return evened


def _lines_cross(a: Points, b: Points, c: Points, d: Points) -> Bools:
    """Say whether the line from a to b crosses that from c to d, other than at an end."""
    return (_side(a, b, c) * _side(a, b, d) < -1e-9) & (_side(c, d, a) * _side(c, d, b) < -1e-9)


def _side(a: Points, b: Points, point: Points) -> Floats:
    """Return the cross product whose sign says on which side of the line a-b a point lies."""
    along, off = b - a, point - a
    return along.real * off.imag - along.imag * off.real


def _overlap_depth(apart: Points, reach: Points) -> Floats:
    """Measure how deep two rectangles lie in each other. `reach` is half their sizes' sum."""
    depth = np.minimum(reach.real - np.abs(apart.real), reach.imag - np.abs(apart.imag))
    return np.maximum(depth, 0)


def _cut_depth(a: Points, b: Points, centre: Points, half: Points) -> Floats:
    """Measure how deep the line from a to b runs through a rectangle, by the separating axes."""
    run, rise = np.abs((b - a).real), np.abs((b - a).imag)
    across = half.real * rise + half.imag * run - np.abs(_side(a, b, centre))
    depth = _overlap_depth((a + b) / 2 - centre, half + (run + 1j * rise) / 2)
    deepest: Floats = np.clip(across / (np.hypot(run, rise) + 1e-9), 0, depth)
    return deepest
