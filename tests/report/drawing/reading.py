"""Reading a picture back from its shapes alone, as a person would."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from rrapdsl.report.drawing import lettering
from rrapdsl.report.drawing.shapes import TEXT_STYLES, Box, DrawnText, Wire


@dataclass(frozen=True)
class Seen:
    name: str
    style: str
    low: complex
    high: complex

    @property
    def centre(self):
        return (self.low + self.high) / 2

    def holds(self, point, margin=0.01):
        return (
            (self.low.real - margin <= point.real)
            & (point.real <= self.high.real + margin)
            & (self.low.imag - margin <= point.imag)
            & (point.imag <= self.high.imag + margin)
        )

    def meets(self, other):
        across = min(self.high.real, other.high.real) > max(self.low.real, other.low.real)
        return across and min(self.high.imag, other.high.imag) > max(self.low.imag, other.low.imag)


class Picture:
    def __init__(self, piece):
        self.piece = piece
        self.boxes, self.words, self.wires, self.arrows = [], [], [], []
        for origin, shape in piece.shapes():
            if isinstance(shape, Box) and shape.tip and shape.style != "frame":
                at = origin + shape.at
                self.boxes.append(Seen(shape.tip.split(": ")[0], shape.style, at, at + shape.size))
            elif isinstance(shape, DrawnText):
                self.words.append(_extent(origin, shape))
            elif isinstance(shape, Wire):
                points = [origin + point for point in shape.points]
                (self.arrows if shape.style == "arrow" else self.wires).append(points)

    def box(self, name):
        (only,) = (box for box in self.boxes if box.name == name)
        return only

    def said_in(self, name):
        return [word.name for word in self.words if self.box(name).holds(word.centre)]

    def assert_legible(self):
        for things in (self.boxes, self.words):
            assert not [(a.name, b.name) for a, b in combinations(things, 2) if a.meets(b)]
        sheet = Seen("", "", 0, self.piece.size)
        assert all(sheet.holds(box.low) and sheet.holds(box.high) for box in self.boxes)
        for word in self.words:
            inside = any(box.holds(word.low) and box.holds(word.high) for box in self.boxes)
            assert inside or word.style == "caption", word

    def struck_by(self, start, end):
        """The names of the boxes that a straight line runs through, in order."""
        line = np.linspace(start, end, 400)
        hits = [(box.holds(line, margin=-0.5), box.name) for box in self.boxes]
        return [name for _, name in sorted((hit.argmax(), name) for hit, name in hits if hit.any())]

    def crossings(self):
        def side(a, b, point):
            return ((b - a).conjugate() * (point - a)).imag

        return sum(
            side(a, b, c) * side(a, b, d) < -1e-6 and side(c, d, a) * side(c, d, b) < -1e-6
            for (a, b), (c, d) in combinations(self.wires, 2)
        )

    def circuit(self):
        """Boxes and wires, joined where an end of a wire touches a box or another wire."""
        graph = nx.Graph()
        for index, wire in enumerate(self.wires):
            for end in (wire[0], wire[-1]):
                graph.add_edges_from((index, box) for box in self.boxes if box.holds(end))
                for other, points in enumerate(self.wires):
                    if any(_lies_on(end, *step) for step in pairwise(points)):
                        graph.add_edge(index, other)
        return graph


def _lies_on(point, start, end):
    return abs(point - start) + abs(end - point) - abs(end - start) < 1e-9


def _extent(origin, text):
    kind, width = TEXT_STYLES[text.style], lettering.width(text.text, text.style)
    left = origin + text.at - kind.centred * width / 2
    return Seen(text.text, text.style, left - 0.8j * kind.size, left + width + 0.2j * kind.size)
