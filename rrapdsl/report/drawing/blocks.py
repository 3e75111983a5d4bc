"""The pieces of a block diagram: a card for each component, set in series, parallel or frames.

`room` is always the width, in pixels, that a piece should keep within if it can.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from rrapdsl.model.component import Component, Life, Range, Subsystem
from rrapdsl.model.expression import ZERO, Number
from rrapdsl.report.design_text import SUBSYSTEM_DECISIONS, spares_words
from rrapdsl.report.drawing import lettering
from rrapdsl.report.drawing.shapes import Box, DrawnText, Piece, Wire, arrowhead, dot
from rrapdsl.tasks.results.design import Choice, as_k_out_of_n, variants_of

GAP = 20
_ROW_GAP = 16
_TALLEST = 640
_LINE_HEIGHT = 15
_WIDEST = 150


@dataclass(frozen=True)
class Card:
    """The words in one part's box. `n` is None until a design, or the model, fixes it."""

    name: str
    n: int | None
    details: tuple[str, ...]
    tip: str
    repeated: bool


def component_card(
    name: str, component: Component, chosen: Choice | None, repeated: bool, brief: bool
) -> Card:
    """Collect the text for a component's box in a diagram: its name, details and tooltip.

    `chosen` is how a design builds it, and `repeated` says that it is drawn more than once. If
    `brief`, most details go in the tooltip only.
    """
    fixed = component.n_min if component.n_min == component.n_max else None
    n = fixed if chosen is None else int(chosen["n"])
    twin = [] if name == component.name else [f"twin of {component.name}"]
    if n == 0:
        return Card(name, n, () if brief else (*twin, "absent"), f"{name}: absent", repeated)
    variants = variants_of(component, chosen)
    subsystems = [as_k_out_of_n(component, variant.subsystem) for variant in variants]
    needed = sorted({subsystem.k for subsystem in subsystems})
    count = f"n = {n}" if n else f"n in {component.n_min}..{component.n_max}"
    if needed[-1] > 1:
        k = f"{needed[0]}..{needed[-1]}" if needed[1:] else needed[0]
        count = f"{k} of {n}" if n else f"needs {k}; {count}"
    units = _option_lines(component, chosen)
    chances = {_chance_line(variant.subsystem, chosen) for variant in variants}
    chance = list(chances) if len(chances) == 1 and len({x.option for x in variants}) == 1 else []
    traits = [_spare_lines(subsystem, n) for subsystem in subsystems]
    shared = [word for word in traits[0] if all(word in each for each in traits)]
    choices = _decision_lines(component, chosen)
    details = [*twin, count, *units, *choices, *chance, *shared]
    tip = f"{name}: {', '.join(details)}"
    if brief:
        decided = chosen is not None and isinstance(variants[0].subsystem.r, Range)
        details = [
            *twin,
            *([count] if needed[-1] > 1 else []),
            *units,
            *(chance if decided else []),
        ]
    return Card(name, n, tuple(details), tip, repeated)


def _option_lines(component: Component, chosen: Choice | None) -> list[str]:
    """Name the options that a design uses, or without a design count those on offer."""
    options = list(chosen.get("units", ())) if chosen else component.options
    if len(options) == 1:
        return [f"option {options[0]}" if len(options[0]) < 3 else options[0]]
    if chosen is None:
        return [f"{len(options)} options"] if options else []
    return [f"{chosen['units'][x]} × {f'option {x}' if x.isdigit() else x}" for x in options]


def _decision_lines(component: Component, chosen: Choice | None) -> list[str]:
    """Write a component's decisions other than its redundancy, as lines for its diagram box."""
    if chosen is None:
        return [f"choose {', '.join(component.decisions)}"] if component.decisions else []
    values = chosen.get("choices", {}).items()
    return [f"{name} = {x}" for name, x in values if name not in SUBSYSTEM_DECISIONS]


def _spare_lines(subsystem: Subsystem, n: int | None) -> list[str]:
    """Say how a subsystem's spares wait, and whether they have a common cause of failure."""
    if n == 1 and not subsystem.needs:
        return []
    spares = [f"{x} standby" if x in ("cold", "warm") else x for x in spares_words(subsystem)]
    return spares if subsystem.ccf == ZERO else [*spares, "common cause"]


def _chance_line(subsystem: Subsystem, chosen: Choice | None) -> str:
    """Give a unit's r or q, or its range, or the kind of its life."""
    given = subsystem.r
    if isinstance(given, Life):
        return {"repairable": "repairable", "tested": "proof-tested"}.get(
            given.name, f"{given.name} life"
        )
    if isinstance(given, Number):
        r, q = float(given.value), float(1 - given.value)
    elif chosen is not None and chosen["r"] is not None and chosen["q"] is not None:
        r, q = chosen["r"], chosen["q"]
    elif isinstance(given, Range):
        return f"r in {float(given.low):.15g}..{float(given.high):.15g}"
    else:
        return "fuzzy r"
    if 0 < q < 1e-4:
        return f"q = {q:.3g}".replace("e-0", "e-")
    return f"r = {r:.{4 if q >= 0.01 else 6}g}".replace("e-0", "e-")


def card_piece(card: Card, brief: bool, radius: float = 5) -> Piece:
    """Draw a component's labelled box, with further boxes behind it for its spare units."""
    absent = card.n == 0
    name = f"{card.name} ×{card.n}" if brief and (card.n or 0) > 1 else card.name
    heading = "gone" if absent else "name"
    detail = "gone" if absent else "detail"
    lines = [(line, heading) for line in lettering.wrap(name, heading, _WIDEST)]
    lines += [
        (line, detail) for text in card.details for line in lettering.wrap(text, detail, _WIDEST, 2)
    ]
    usual = "spared" if (card.n or 0) > 1 else "part"
    paint = "absent" if absent else "repeated" if card.repeated else usual
    padding, least = (5 + radius + 5j, 0) if brief else (16 + 12j, 84)
    front = _text_box(lines, paint, padding, least, card.tip, radius)
    piece = Piece(front.width, front.height, front.entry, front.exit)
    for depth in range(0 if brief else min(card.n or 1, 3) - 1, 0, -1):
        piece.add(Box(depth * (3 - 3j), front.size, paint, min(radius, front.height / 2)))
    piece.add(front)
    return piece


def node_piece(name: str, terminal: bool = False) -> Piece:
    """Draw a named point that never fails, in black if it is a terminal."""
    style, paint = ("inverse", "terminal") if terminal else ("node", "junction")
    lines = [(line, style) for line in lettering.wrap(name, style, _WIDEST, 2)]
    return _text_box(lines, paint, 14 + 9j, 24, name, 12)


def _text_box(
    lines: Sequence[tuple[str, str]],
    paint: str,
    padding: complex,
    least: float,
    tip: str,
    radius: float,
) -> Piece:
    """Draw a box around lines of text, each with its style, that is at least `least` wide."""
    width = max(least, round(max(lettering.width(*line) for line in lines) + padding.real))
    height = _LINE_HEIGHT * len(lines) + padding.imag
    piece = Piece(width, height, height / 2, height / 2)
    piece.add(Box(0, piece.size, paint, min(radius, height / 2), tip))
    for row, (text, style) in enumerate(lines):
        piece.add(
            DrawnText(complex(width / 2, padding.imag / 2 + 11.5 + row * _LINE_HEIGHT), text, style)
        )
    return piece


def series(pieces: Sequence[Piece], room: float) -> Piece:
    """Wire sub-diagrams in series, wrapping like lines of text if wider than `room` pixels."""
    if sum(piece.width + GAP for piece in pieces) - GAP <= room or len(pieces) == 1:
        return _row(pieces)
    rows = [_row(run) for run in _split_to_fit(pieces, [p.width + GAP for p in pieces], room - GAP)]
    width = max(row.width for row in rows) + 2 * GAP
    whole = Piece(width, 0, rows[0].entry, 0)
    trail = [whole.inlet]
    top = 0.0
    for row in rows:
        at = complex(GAP, top)
        whole.join(*trail, complex(trail[-1].real, top + row.entry), at + row.inlet)
        whole.add(row, at)
        whole.height, whole.exit = top + row.height, top + row.exit
        turn = at + row.outlet + GAP * 0.7
        below = whole.height + 13
        trail = [at + row.outlet, turn, complex(turn.real, below), complex(GAP * 0.3, below)]
        if row is not rows[-1]:
            whole.add(arrowhead(complex(turn.real / 2, below), -1))
        top = below + 19
    whole.join(trail[0], whole.outlet)
    return whole


def _split_to_fit(
    pieces: Sequence[Piece], sizes: Sequence[float], room: float
) -> list[list[Piece]]:
    """Split the pieces, in order, into runs whose sizes add up to at most `room` if they can."""
    runs: list[list[Piece]] = []
    used = math.inf
    for piece, size in zip(pieces, sizes, strict=True):
        if used + size > room:
            runs.append([])
            used = 0
        runs[-1].append(piece)
        used += size
    return runs


def _row(pieces: Sequence[Piece]) -> Piece:
    """Wire pieces together from left to right, with each inlet level with the last outlet."""
    corners = [0j]
    for before, piece in pairwise(pieces):
        corners.append(corners[-1] + before.outlet + GAP - piece.inlet)
    lift = 1j * min(at.imag for at in corners)
    placed = [(piece, at - lift) for piece, at in zip(pieces, corners, strict=True)]
    end = placed[-1][1] + pieces[-1].outlet
    height = max(at.imag + piece.height for piece, at in placed)
    row = Piece(end.real, height, placed[0][1].imag + pieces[0].entry, end.imag)
    for piece, at in placed[1:]:
        row.join(at + piece.inlet - GAP, at + piece.inlet)
    for piece, at in placed:
        row.add(piece, at)
    return row


def parallel(pieces: Sequence[Piece], room: float) -> Piece:
    """Wire sub-diagrams in parallel: in one stack or, if very tall, several that fit `room`."""
    heights = [piece.height + _ROW_GAP for piece in pieces]
    fit = room // (max(piece.width for piece in pieces) + 3 * GAP)
    count = min(fit, math.ceil(sum(heights) / _TALLEST))
    if count < 2:
        return _stack(pieces)
    runs = _split_to_fit(pieces, heights, sum(heights) / count + max(heights))
    width = sum(max(piece.width for piece in run) + 3 * GAP for run in runs) - GAP
    height = max(sum(piece.height + _ROW_GAP for piece in run) for run in runs) + GAP
    whole = Piece(width, height, 0, height)
    left = 0.0
    for run in runs:
        inlets, outlets = _add_stacked(whole, run, complex(left, GAP))
        whole.join(0, inlets[-1].real, inlets[-1])
        whole.join(outlets[0], complex(outlets[0].real, height), whole.outlet)
        left = outlets[0].real + GAP
    return whole


def _stack(pieces: Sequence[Piece]) -> Piece:
    """Set pieces one under another, between two upright rails."""
    width = max(piece.width for piece in pieces) + 2 * GAP
    stack = Piece(width, sum(piece.height + _ROW_GAP for piece in pieces) - _ROW_GAP, 0, 0)
    inlets, outlets = _add_stacked(stack, pieces, 0)
    stack.join(inlets[0], inlets[-1])
    stack.join(outlets[0], outlets[-1])
    stack.entry, stack.exit = _rail_middle(inlets), _rail_middle(outlets)
    return stack


def _rail_middle(points: Sequence[complex]) -> float:
    """Return the height at which to join a vertical wire whose branches are at `points`.

    That is its middle, or a branch so near the middle that a small step would look odd.
    """
    middle = (points[0] + points[-1]).imag / 2
    nearest = min((point.imag for point in points), key=lambda y: abs(y - middle))
    return nearest if abs(nearest - middle) < GAP else middle


def _add_stacked(
    whole: Piece, pieces: Sequence[Piece], at: complex
) -> tuple[list[complex], list[complex]]:
    """Add pieces one under another, and return the points where they meet the two rails."""
    width = max(piece.width for piece in pieces) + 2 * GAP
    inlets, outlets = [], []
    for piece in pieces:
        corner = at + (width - piece.width) / 2
        inlets.append(at + piece.inlet)
        outlets.append(at + complex(width, piece.exit))
        whole.join(inlets[-1], corner + piece.inlet)
        whole.join(corner + piece.outlet, outlets[-1])
        whole.add(piece, corner)
        at += 1j * (piece.height + _ROW_GAP)
    return inlets, outlets


def behind_switch(inner: Piece, closed: bool) -> Piece:
    """Put an open or `closed` contact before a piece, as for a member of a standby."""
    contact = Piece(26, 22, 11, 11)
    hinge, stud = 3 + 11j, 23 + 11j
    contact.join(contact.inlet, hinge, stud if closed else 21 + 1j)
    contact.join(stud, contact.outlet)
    for point in (hinge, stud):
        contact.add(dot(point, 2.2))
    return _row([contact, inner])


def alternatives(pieces: Sequence[Piece], chosen: int | None) -> Piece:
    """Set alternatives one under another, with `or` between. Only the chosen has solid leads."""
    width = max(piece.width for piece in pieces) + 2 * GAP
    apart = _ROW_GAP + 10
    tops = [0.0, *accumulate(piece.height + apart for piece in pieces)]
    whole = Piece(width, tops[-1] - apart, 0, 0)
    ends = [(top + x.entry, top + x.exit) for top, x in zip(tops, pieces, strict=False)]
    whole.entry, whole.exit = (whole.height / 2,) * 2 if chosen is None else ends[chosen]
    for place in sorted(range(len(pieces)), key=lambda place: place == chosen):
        piece, (entry, exit_) = pieces[place], ends[place]
        corner = complex((width - piece.width) / 2, tops[place])
        style = "wire" if place == chosen else "unbuilt"
        whole.add(Wire((whole.inlet, 1j * entry, corner + piece.inlet), style))
        whole.add(Wire((corner + piece.outlet, complex(width, exit_), whole.outlet), style))
        whole.add(piece, corner)
        if place:
            whole.add(DrawnText(complex(width / 2 - 6, tops[place] - 9), "or", "caption"))
    return whole


def k_out_of_n(k: int, pieces: Sequence[Piece], room: float) -> Piece:
    """Set pieces in parallel, followed by a voter that says how many are needed."""
    voter = node_piece(f"{k} of {len(pieces)}")
    return _row([parallel(pieces, room - voter.width - GAP), voter])


def framed(inner: Piece, caption: str = "", wired: bool = True, copies: int = 1) -> Piece:
    """Put a frame with a caption around a piece, with further `copies` as frames behind it.

    Unless it is `wired` to what it holds, the frame itself is what a wire meets.
    """
    lines = lettering.wrap(caption, "caption", max(inner.width, 180), 2) if caption else []
    width = max([inner.width, *(lettering.width(line, "caption") for line in lines)]) + 28
    at = complex((width - inner.width) / 2, 14 + 15 * len(lines))
    height = at.imag + inner.height + 12
    frame = Piece(width, height, height / 2, height / 2)
    for depth in range(min(copies, 3) - 1, 0, -1):
        frame.add(Box(depth * (3 - 3j), frame.size, "frame", 8))
    frame.add(Box(0, frame.size, "frame", 8, caption))
    for row, line in enumerate(lines):
        frame.add(DrawnText(complex(12, 17 + 15 * row), line, "caption"))
    if wired:
        frame.entry, frame.exit = at.imag + inner.entry, at.imag + inner.exit
        frame.join(frame.inlet, at + inner.inlet)
        frame.join(at + inner.outlet, frame.outlet)
    frame.add(inner, at)
    return frame


def with_ring(inner: Piece) -> Piece:
    """Put a heavy ring around a piece, which marks a terminal that can fail."""
    ring = Piece(inner.width + 18, inner.height + 18, inner.entry + 9, inner.exit + 9)
    ring.add(Box(0, ring.size, "ring", min(22, ring.height / 2)))
    ring.add(inner, 9 + 9j)
    return ring


def with_terminals(inner: Piece) -> Piece:
    """Put a dot at each end of a whole block diagram, which works while the two are joined."""
    end = Piece(8, 8, 4, 4)
    end.add(dot(4 + 4j))
    return _row([end, inner, end])
