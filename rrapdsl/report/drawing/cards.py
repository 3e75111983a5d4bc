"""The box of one component, and the other small pieces that hold text."""

from collections.abc import Sequence
from dataclasses import dataclass

from rrapdsl.model.component import Component
from rrapdsl.model.expression import ZERO, Number
from rrapdsl.model.subsystem import Life, Range, Subsystem
from rrapdsl.report.drawing import lettering
from rrapdsl.report.drawing.shapes import Box, DrawnText, Piece
from rrapdsl.report.wording import as_vote, spares_words
from rrapdsl.tasks.results.design import Choice, variants_of

_LINE = 15
_WIDEST = 150


@dataclass(frozen=True)
class Card:
    """What is said of one part. `n` is None until a design, or the model, fixes it."""

    name: str
    n: int | None
    details: tuple[str, ...]
    tip: str
    repeated: bool


def describe(
    name: str, component: Component, chosen: Choice | None, repeated: bool, brief: bool
) -> Card:
    """A `brief` card leaves to its tip all but what a design decides."""
    fixed = component.n_min if component.n_min == component.n_max else None
    n = fixed if chosen is None else int(chosen["n"])
    twin = [] if name == component.name else [f"twin of {component.name}"]
    if n == 0:
        return Card(name, n, () if brief else (*twin, "absent"), f"{name}: absent", repeated)
    variants = variants_of(component, chosen)
    subsystems = [as_vote(component, variant.subsystem) for variant in variants]
    needed = sorted({subsystem.k for subsystem in subsystems})
    count = f"n = {n}" if n else f"n in {component.n_min}..{component.n_max}"
    if needed[-1] > 1:
        k = f"{needed[0]}..{needed[-1]}" if needed[1:] else needed[0]
        count = f"{k} of {n}" if n else f"needs {k}; {count}"
    units = _units(component, chosen)
    chances = {_chance(variant.subsystem, chosen) for variant in variants}
    chance = list(chances) if len(chances) == 1 and len({x.option for x in variants}) == 1 else []
    traits = [_traits(subsystem, n) for subsystem in subsystems]
    shared = [word for word in traits[0] if all(word in each for each in traits)]
    choices = _choices(component, chosen)
    details = [*twin, count, *units, *choices, *chance, *shared]
    tip = f"{name}: {', '.join(details)}"
    if brief:
        decided = chosen is not None and isinstance(variants[0].subsystem.r, Range)
        details = [*twin, *([count] if needed[-1] > 1 else []), *units, *(chance * decided)]
    return Card(name, n, tuple(details), tip, repeated)


def _units(component: Component, chosen: Choice | None) -> list[str]:
    options = list(chosen.get("units", ())) if chosen else component.options
    if len(options) == 1:
        return [f"option {options[0]}" if len(options[0]) < 3 else options[0]]
    if chosen is None:
        return [f"{len(options)} options"] * bool(options)
    return [f"{chosen['units'][x]} × {f'option {x}' if x.isdigit() else x}" for x in options]


def _choices(component: Component, chosen: Choice | None) -> list[str]:
    """Those that the count and the spares do not already show."""
    if chosen is None:
        return [f"choose {', '.join(component.decisions)}"] * bool(component.decisions)
    values = chosen.get("choices", {}).items()
    return [
        f"{name} = {x}" for name, x in values if name not in ("k", "r", "redundancy", "running")
    ]


def _traits(subsystem: Subsystem, n: int | None) -> list[str]:
    if n == 1 and not subsystem.needs:
        return []
    spares = [f"{x} standby" if x in ("cold", "warm") else x for x in spares_words(subsystem)]
    return spares + ["common cause"] * (subsystem.ccf != ZERO)


def _chance(subsystem: Subsystem, chosen: Choice | None) -> str:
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
    """Spare units show as further cards behind the first, in the margin around the piece."""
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
    front = _lettered(lines, paint, padding, least, card.tip, radius)
    piece = Piece(front.width, front.height, front.entry, front.exit)
    for depth in range(0 if brief else min(card.n or 1, 3) - 1, 0, -1):
        piece.add(Box(depth * (3 - 3j), front.size, paint, min(radius, front.height / 2)))
    piece.add(front)
    return piece


def pill(name: str, terminal: bool = False) -> Piece:
    """A point that never fails."""
    style, paint = ("inverse", "terminal") if terminal else ("node", "junction")
    lines = [(line, style) for line in lettering.wrap(name, style, _WIDEST, 2)]
    return _lettered(lines, paint, 14 + 9j, 24, name, 12)


def _lettered(
    lines: Sequence[tuple[str, str]],
    paint: str,
    padding: complex,
    least: float,
    tip: str,
    radius: float,
) -> Piece:
    width = max(least, round(max(lettering.width(*line) for line in lines) + padding.real))
    height = _LINE * len(lines) + padding.imag
    piece = Piece(width, height, height / 2, height / 2)
    piece.add(Box(0, piece.size, paint, min(radius, height / 2), tip))
    for row, (text, style) in enumerate(lines):
        piece.add(DrawnText(complex(width / 2, padding.imag / 2 + 11.5 + row * _LINE), text, style))
    return piece
