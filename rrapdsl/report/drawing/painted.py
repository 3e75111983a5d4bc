"""Paint a diagram with matplotlib, for PNG, PDF and `plot`. SVG does without this import."""

import io
import math
import warnings
from typing import Any, Literal

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from rrapdsl.report.drawing import lettering
from rrapdsl.report.drawing.axes import NotebookFigure
from rrapdsl.report.drawing.shapes import MARGIN, PAINTS, TEXT_STYLES, Box, DrawnText, Piece, Shape

_MOST_PIXELS = 40e6
_LONGEST_PDF = 14400
# Our name in a picture lets a later run replace it without keeping a copy.
_METADATA = {"png": {"Software": "rrapdsl"}, "pdf": {"Creator": "rrapdsl", "CreationDate": None}}


def paint(piece: Piece, form: Literal["png", "pdf"]) -> tuple[bytes, str]:
    """Return a piece as a PNG or PDF file, and the characters in it that no installed font has."""
    width, height = piece.width + 2 * MARGIN, piece.height + 2 * MARGIN
    # PDF readers refuse a page over 200 inches long.
    scale = min(1.0, _LONGEST_PDF / max(width, height)) if form == "pdf" else 1.0
    figure, families, missing = as_figure(piece, scale)
    # Type 42 embeds only TrueType outlines, which a font that stands in may not have.
    settings = {"pdf.fonttype": 42 if len(families) == 1 else 3}
    file = io.BytesIO()
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        dpi = 72 * min(2.0, math.sqrt(_MOST_PIXELS / (width * height)))
        figure.savefig(file, format=form, dpi=dpi, metadata=_METADATA[form])
    return file.getvalue(), missing


def as_figure(piece: Piece, scale: float = 1.0) -> tuple[Figure, list[str], str]:
    """Draw a piece on a figure, and return that with its fonts and the characters they lack.

    `scale` is points to a pixel.
    """
    shapes = list(piece.shapes())
    words = "".join(shape.text for _, shape in shapes if isinstance(shape, DrawnText))
    families, missing = lettering.families_for(words)
    width, height = piece.width + 2 * MARGIN, piece.height + 2 * MARGIN
    with matplotlib.style.context(["default", {"font.family": families, "text.parse_math": False}]):
        figure = NotebookFigure((width * scale / 72, height * scale / 72))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(-MARGIN, width - MARGIN), ylim=(height - MARGIN, -MARGIN))
        axes.set_axis_off()
        for origin, shape in shapes:
            axes.add_artist(_artist(origin, shape, scale, families)).set_zorder(1)
    return figure, families, missing


def _artist(origin: complex, shape: Shape, scale: float, families: list[str]) -> Artist:
    """Convert one shape to what matplotlib draws, with its points measured from `origin`."""
    if isinstance(shape, DrawnText):
        kind = TEXT_STYLES[shape.style]
        # The fonts that stand in for other scripts seldom have a bold face.
        bold = kind.bold and len(families) == 1
        return Text(
            *_xy(origin + shape.at),
            shape.text,
            color=kind.colour,
            fontsize=kind.size * scale,
            fontweight="bold" if bold else "normal",
            horizontalalignment="center" if kind.centred else "left",
        )
    colours = PAINTS[shape.style]
    look: dict[str, Any] = {
        "facecolor": colours.fill,
        "edgecolor": colours.stroke,
        "linewidth": colours.width * scale,
        "linestyle": (0, (3.3, 2.5)) if colours.dashed else "solid",
        "joinstyle": "round",
    }
    if isinstance(shape, Box):
        corners = f"round,pad=0,rounding_size={shape.radius}"
        return FancyBboxPatch(_xy(origin + shape.at), *_xy(shape.size), corners, **look)
    points, codes = [shape.points[0]], [Path.MOVETO]
    for step in shape.steps():
        points += step
        codes += [Path.LINETO if len(step) == 1 else Path.CURVE4] * len(step)
    return PathPatch(Path([_xy(origin + point) for point in points], codes), **look)


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
