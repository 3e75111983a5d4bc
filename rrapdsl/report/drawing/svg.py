"""A piece as SVG, with its words as text that can be searched and copied."""

from html import escape

from rrapdsl.report.drawing.lettering import printable
from rrapdsl.report.drawing.shapes import FONTS, PAINTS, PAPER, TYPES, Box, DrawnText, Piece, Shape

MARGIN = 12


def to_svg(piece: Piece, title: str) -> str:
    """One element, which is both a whole file and fit to stand in a page."""
    width, height = round(piece.width) + 2 * MARGIN, round(piece.height) + 2 * MARGIN
    shapes = list(piece.shapes(MARGIN * (1 + 1j)))
    rules = "".join(map(_rule, sorted({shape.style for _, shape in shapes})))
    body = "\n".join(_element(origin, shape) for origin, shape in shapes)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="rrap" role="img" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}">{_tip(title)}\n'
        f"<style>.rrap{{font-family:{FONTS};stroke-linejoin:round}}"
        f".rrap text{{pointer-events:none}}{rules}</style>\n"
        f'<rect width="{width}" height="{height}" fill="{PAPER}"/>\n{body}\n</svg>\n'
    )


def _rule(style: str) -> str:
    if style in TYPES:
        kind = TYPES[style]
        rule = f"font-size:{kind.size}px;fill:{kind.colour}"
        rule += ";font-weight:bold" * kind.bold + ";text-anchor:middle" * kind.centred
    else:
        paint = PAINTS[style]
        rule = f"fill:{paint.fill};stroke:{paint.stroke};stroke-width:{paint.width}"
        rule += ";stroke-dasharray:4 3" * paint.dashed
    return f".rrap .{style}{{{rule}}}"


def _element(origin: complex, shape: Shape) -> str:
    if isinstance(shape, DrawnText):
        place = _pair(origin + shape.at, 'x="{}" y="{}"')
        return f'<text class="{shape.style}" {place}>{escape(shape.text, quote=False)}</text>'
    if isinstance(shape, Box):
        place = _pair(origin + shape.at, 'x="{}" y="{}"')
        size = _pair(shape.size, 'width="{}" height="{}"')
        end = f">{_tip(shape.tip)}</rect>" if shape.tip else "/>"
        return f'<rect class="{shape.style}" {place} {size} rx="{shape.radius:g}"{end}'
    steps = "".join(
        ("L" if len(step) == 1 else "C") + " ".join(_pair(origin + point) for point in step)
        for step in shape.steps()
    )
    return f'<path class="{shape.style}" d="M{_pair(origin + shape.points[0])}{steps}"/>'


def _pair(point: complex, form: str = "{} {}") -> str:
    return form.format(*(f"{value:.1f}".removesuffix(".0") for value in (point.real, point.imag)))


def _tip(text: str) -> str:
    return f"<title>{escape(printable(text), quote=False)}</title>"
