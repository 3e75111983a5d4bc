"""Axes for figures that span many powers of ten, and may be exactly 0."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from rrapdsl.support.arrays import Floats
from rrapdsl.tasks.formatting import number_text

Side = Literal["x", "y"]

# A smaller gap is the rounding of doubles.
NO_GAP = 1e-12
# This leaves room below it, among the doubles, for the tick of 0.
_TINY = 1e-200
_TICKS = 7


class LogScale:
    """Sets one side of the axes to hold these values. `place` gives 0 a tick below the rest."""

    def __init__(
        self, axes: Axes, side: Side, values: Iterable[float], least: float = _TINY
    ) -> None:
        known = [value for value in values if math.isfinite(value)]
        positive = [value for value in known if value > least] or [1.0]
        low = math.floor(math.log10(min(positive)))
        high = max(math.ceil(math.log10(max(positive))), low + 1)
        floored = any(value <= least for value in known)
        step = math.ceil((high - low) / ((_TICKS if side == "y" else _TICKS - 2) - floored))
        powers = range(high, low - step * (1 + floored), -step)
        ticks = {10.0**power: number_text(float(f"1e{power}")) for power in powers}
        self.least, self.floor = least, min(ticks)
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
        array = np.asarray(values, dtype=float)
        return np.where(array <= self.least, self.floor, array)


def gap_scale(axes: Axes, side: Side, gaps: Iterable[float]) -> LogScale:
    return LogScale(axes, side, gaps, NO_GAP)


def fitting_scale(axes: Axes, side: Side, values: ArrayLike) -> LogScale | None:
    """A log scale for chances that differ tenfold, and otherwise a plain one."""
    array = np.asarray(values, dtype=float)
    positive = array[array > 0]
    if len(positive) and positive.max() > 10 * positive.min():
        return LogScale(axes, side, array.tolist())
    plain_scale(axes, side)
    return None


def plain_scale(axes: Axes, side: Side, whole: bool = False) -> None:
    """Ticks are written in full, with no offset or factor to look for in a corner."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_locator(MaxNLocator(6, integer=whole, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value, axis.get_view_interval())))


def _tick(value: float, view: tuple[float, float]) -> str:
    return "0" if abs(value) < 1e-9 * abs(view[1] - view[0]) else number_text(value, 12)
