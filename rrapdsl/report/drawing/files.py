"""Write a diagram as SVG, whose words can be searched and copied, or as PNG or PDF."""

from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Literal

from rrapdsl.report.drawing.shapes import (
    FONTS,
    MARGIN,
    PAINTS,
    PAPER,
    TEXT_STYLES,
    Box,
    DrawnText,
    Piece,
    Shape,
)
from rrapdsl.report.drawing.system import Drawing, with_title_and_key
from rrapdsl.report.wording import replace_unprintable
from rrapdsl.support.diagnostics import refusal

PictureFormat = Literal["svg", "png", "pdf"]
_FORMATS: dict[str, PictureFormat] = {".svg": "svg", ".png": "png", ".pdf": "pdf"}


@dataclass(frozen=True)
class Picture:
    """A system's diagram, as `rrapdsl.draw` returns it: its `svg` text, and any `warnings`."""

    svg: str = field(repr=False)
    warnings: tuple[str, ...]

    def _repr_svg_(self) -> str:
        return self.svg


def picture_format(path: Path) -> PictureFormat:
    """Tell a picture's format from its file's ending, or raise `ModelError`."""
    if path.suffix.lower() not in _FORMATS:
        raise refusal(f"`{path}` names no kind of picture", "end it with .svg, .png or .pdf")
    return _FORMATS[path.suffix.lower()]


def picture_file(
    drawing: Drawing, title: str, form: PictureFormat, notes: list[str]
) -> str | bytes:
    """Return the contents of a diagram's file. `notes` is told of characters that no font has."""
    sheet = with_title_and_key(drawing, title)
    if form == "svg":
        return to_svg(sheet, title)
    from rrapdsl.report.drawing.painted import paint

    content, missing = paint(sheet, form)
    if missing:
        notes.append(
            f"no installed font has {' '.join(missing[:8])}, so a box stands for each; "
            "an .svg file keeps them as text"
        )
    return content


def to_svg(piece: Piece, title: str) -> str:
    """Write a piece as one SVG element, which is both a whole file and fit to stand in a page."""
    width, height = round(piece.width) + 2 * MARGIN, round(piece.height) + 2 * MARGIN
    shapes = list(piece.shapes(MARGIN * (1 + 1j)))
    rules = "".join(map(_css_rule, sorted({shape.style for _, shape in shapes})))
    body = "\n".join(_svg_element(origin, shape) for origin, shape in shapes)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="rrap" role="img" width="{width}" '
        f'height="{height}" viewBox="0 0 {width} {height}">{_tooltip(title)}\n'
        f"<style>.rrap{{font-family:{FONTS};stroke-linejoin:round}}"
        f".rrap text{{pointer-events:none}}{rules}</style>\n"
        f'<rect width="{width}" height="{height}" fill="{PAPER}"/>\n{body}\n</svg>\n'
    )


def _css_rule(style: str) -> str:
    """Write the CSS for one style of text or of paint."""
    if style in TEXT_STYLES:
        kind = TEXT_STYLES[style]
        rule = f"font-size:{kind.size}px;fill:{kind.colour}"
        if kind.bold:
            rule += ";font-weight:bold"
        if kind.centred:
            rule += ";text-anchor:middle"
    else:
        paint = PAINTS[style]
        rule = f"fill:{paint.fill};stroke:{paint.stroke};stroke-width:{paint.width}"
        if paint.dashed:
            rule += ";stroke-dasharray:4 3"
    return f".rrap .{style}{{{rule}}}"


def _svg_element(origin: complex, shape: Shape) -> str:
    """Write one shape as SVG, with its points measured from `origin`."""
    if isinstance(shape, DrawnText):
        place = _coordinates(origin + shape.at, 'x="{}" y="{}"')
        return f'<text class="{shape.style}" {place}>{escape(shape.text, quote=False)}</text>'
    if isinstance(shape, Box):
        place = _coordinates(origin + shape.at, 'x="{}" y="{}"')
        size = _coordinates(shape.size, 'width="{}" height="{}"')
        end = f">{_tooltip(shape.tip)}</rect>" if shape.tip else "/>"
        return f'<rect class="{shape.style}" {place} {size} rx="{shape.radius:g}"{end}'
    steps = "".join(
        ("L" if len(step) == 1 else "C") + " ".join(_coordinates(origin + point) for point in step)
        for step in shape.steps()
    )
    return f'<path class="{shape.style}" d="M{_coordinates(origin + shape.points[0])}{steps}"/>'


def _coordinates(point: complex, form: str = "{} {}") -> str:
    """Fill `form` with a point's x and y, to a tenth of a pixel."""
    return form.format(*(f"{value:.1f}".removesuffix(".0") for value in (point.real, point.imag)))


def _tooltip(text: str) -> str:
    """Write the SVG element whose text shows under a pointer."""
    return f"<title>{escape(replace_unprintable(text), quote=False)}</title>"
