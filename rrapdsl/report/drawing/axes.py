"""What all charts share: their look, their way into a page, and their scales.

Figures such as gaps span many powers of ten and may be exactly 0, so they need a scale of their
own.
"""

import hashlib
import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal
from xml.etree import ElementTree

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from rrapdsl.report.drawing import lettering
from rrapdsl.report.drawing.shapes import FAINT, INK, MUTED, RULE
from rrapdsl.report.wording import replace_unprintable
from rrapdsl.support.arrays import Floats
from rrapdsl.tasks.formatting import number_text

_WIDTH = 440
_STYLE = {
    "font.size": 12,
    "text.color": INK,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "xtick.major.pad": 6,
    "legend.frameon": False,
    "legend.fontsize": 11,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.2,
}
_LONG_NUMBER = re.compile(r"(?<=\.\d)\d+")


Side = Literal["x", "y"]

# A smaller gap is the rounding of doubles.
NO_GAP = 1e-12
# This leaves room below it, among the doubles, for the tick of 0.
_TINY = 1e-200
_TICKS = 7


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot, whose list of open figures it stays out of."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=96)
        return file.getvalue()


@dataclass(frozen=True)
class MatplotlibPlot:
    """A chart that `draw` puts on a pair of axes. `description` is for those who cannot see it."""

    draw: Callable[[Axes], None]
    description: str
    height: float = 300

    def figure(self) -> Figure:
        """Draw the chart as a matplotlib figure."""
        with self._styled():
            figure = self._new_figure()
            # Ticks take their style when they are first drawn.
            figure.draw_without_rendering()
        return figure

    def svg(self) -> str:
        """Draw the chart as an SVG element for a page."""
        file = io.StringIO()
        with self._styled():
            self._new_figure().savefig(file, format="svg", transparent=True)
        return _inline_svg(ElementTree.fromstring(file.getvalue()), self.description)

    def _new_figure(self) -> Figure:
        figure = NotebookFigure((_WIDTH / 72, self.height / 72), layout="constrained")
        self.draw(figure.add_subplot())
        return figure

    @contextmanager
    def _styled(self) -> Iterator[None]:
        """Apply the charts' common style while the block runs."""
        # The salt keeps the names of clips and markers the same from run to run.
        salt = {"svg.hashsalt": hashlib.sha256(ascii(self.description).encode()).hexdigest()}
        with matplotlib.style.context(["default", _STYLE, salt]), warnings.catch_warnings():
            # The reader's browser sets the text, in fonts of its own.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield


def fitted_label(text: str, room: float = 300) -> str:
    """Shorten a user's words to fit `room` pixels."""
    return lettering.wrap(text, "detail", room, 1)[0]


def add_legend(axes: Axes, columns: int = 3) -> None:
    """Add a legend above the axes, where it hides nothing."""
    axes.figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=columns)


def _inline_svg(root: ElementTree.Element, description: str) -> str:
    """Strip matplotlib's SVG of what a page has no use for: names, metadata and long numbers."""
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        attributes = {name.rpartition("}")[2]: value for name, value in element.items()}
        if element.tag == "g":
            attributes.pop("id", None)
        for name in attributes.keys() & {"d", "x", "y", "transform"}:
            attributes[name] = _LONG_NUMBER.sub("", " ".join(attributes[name].split()))
        element.attrib, element.tail = attributes, None
        element.text = element.text if element.tag == "text" else None
    root.attrib = {"class": "chart", "role": "img", "viewBox": root.attrib["viewBox"]}
    root.set("aria-label", replace_unprintable(description))
    root[:] = [child for child in root if child.tag != "metadata"]
    return ElementTree.tostring(root, encoding="unicode")


class LogScale:
    """Gives one side of the axes a log scale for these values, with a tick of 0 if it is needed.

    A value of `least` or less counts as 0.
    """

    def __init__(
        self, axes: Axes, side: Side, values: Iterable[float], least: float = _TINY
    ) -> None:
        known = [value for value in values if math.isfinite(value)]
        positive = [value for value in known if value > least] or [1.0]
        low = math.floor(math.log10(min(positive)))
        high = max(math.ceil(math.log10(max(positive))), low + 1)
        floored = any(value <= least for value in known)
        zero_ticks = 1 if floored else 0
        most_ticks = _TICKS if side == "y" else _TICKS - 2
        step = math.ceil((high - low) / (most_ticks - zero_ticks))
        powers = range(high, low - step * (1 + zero_ticks), -step)
        ticks = {10.0**power: number_text(float(f"1e{power}")) for power in powers}
        self.least = least
        self.floor = min(ticks)
        if floored:
            ticks[self.floor] = "0"
        elif high - low == 1:
            ticks |= {share * self.floor: number_text(share * self.floor, 1) for share in (2, 5)}
        margin = 10 ** (0.03 * (powers[0] - powers[-1]))
        axes.set(**{f"{side}scale": "log", f"{side}lim": (self.floor / margin, 10**high * margin)})
        axis = axes.xaxis if side == "x" else axes.yaxis
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_minor_locator(NullLocator())

    def place(self, values: ArrayLike) -> Floats:
        """Return where to plot these values: as they are, but at the lowest tick for 0."""
        array = np.asarray(values, dtype=float)
        return np.where(array <= self.least, self.floor, array)


def gap_scale(axes: Axes, side: Side, gaps: Iterable[float]) -> LogScale:
    """Give one side of the axes a log scale for gaps, on which mere rounding counts as 0."""
    return LogScale(axes, side, gaps, NO_GAP)


def chance_scale(axes: Axes, side: Side, values: ArrayLike) -> LogScale | None:
    """Set a log scale for chances that differ tenfold, or else a linear one and return None."""
    array = np.asarray(values, dtype=float)
    positive = array[array > 0]
    if len(positive) and positive.max() > 10 * positive.min():
        return LogScale(axes, side, array.tolist())
    linear_scale(axes, side)
    return None


def linear_scale(axes: Axes, side: Side, whole: bool = False) -> None:
    """Set a linear scale whose ticks are written in full, with no offset or factor in a corner."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_locator(MaxNLocator(6, integer=whole, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: _tick_text(value, axis.get_view_interval()))
    )


def _tick_text(value: float, view: tuple[float, float]) -> str:
    """Write a tick's value, as 0 if it is negligible beside the range in `view`."""
    return "0" if abs(value) < 1e-9 * abs(view[1] - view[0]) else number_text(value, 12)
