"""Every kind of chart, from plain numbers: of a design, a search, a front, a sweep, a study."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from rrapdsl.report.drawing.axes import (
    LogScale,
    MatplotlibPlot,
    add_legend,
    chance_scale,
    fitted_label,
    gap_scale,
    linear_scale,
)
from rrapdsl.report.drawing.shapes import (
    AMBER,
    BLUE,
    FAINT,
    GREEN,
    INK,
    LINE_COLOURS,
    MUTED,
    PAINTS,
    PAPER,
    RULE,
)
from rrapdsl.tasks.results.breakdown import LifeCurve
from rrapdsl.tasks.results.pareto import Point

Quantity = Literal["gap", "chance", "amount"]

_MOST_LETTERED = 26
_MOST_TICKS = 7
_TINT = PAINTS["spared"].fill


def share_chart(shares: Sequence[tuple[str, float]]) -> MatplotlibPlot:
    """Chart a bar for each part's share of the failures, on a scale that ends at all of them."""

    def draw(axes: Axes) -> None:
        rows = range(len(shares))
        axes.barh(rows, [share for _, share in shares], 0.6, color=BLUE)
        axes.set_yticks(
            rows, [fitted_label(name, 170) for name, _ in shares], color=INK, fontsize=11
        )
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5), xlabel="share of failures")
        axes.grid(False, axis="y")

    return MatplotlibPlot(draw, "Each subsystem's share of the failures", 70 + 24 * len(shares))


def life_chart(curve: LifeCurve) -> MatplotlibPlot:
    """Chart reliability against time, marking the mission and the mean time to failure."""

    def draw(axes: Axes) -> None:
        axes.plot([0, *curve.times], [1, *curve.p], color=BLUE, linewidth=2)
        at_mission = curve.p[curve.times.index(curve.mission)]
        axes.plot([curve.mission], [at_mission], "o", color=GREEN, label="the mission")
        if curve.mean is not None and curve.mean <= curve.times[-1]:
            name = "mean time to failure"
            axes.axvline(curve.mean, color=AMBER, linestyle="--", linewidth=1.2, label=name)
        linear_scale(axes, "x")
        linear_scale(axes, "y")
        axes.set(xlabel="time", ylabel="reliability", xlim=(0, curve.times[-1]))
        add_legend(axes)

    return MatplotlibPlot(draw, "Reliability against time")


class Curve(NamedTuple):
    """A step curve, on which each y holds until the next x. A y that is not finite is unknown."""

    x: Sequence[float]
    y: Sequence[float]
    name: str = ""
    colour: str = BLUE
    dashed: bool = False


def bound_curve(x: Sequence[float], y: Sequence[float]) -> Curve:
    """Make the dashed curve of a proven bound."""
    return Curve(x, y, "proven bound", GREEN, dashed=True)


def convergence_chart(
    curves: Sequence[Curve], x_label: str, y_label: str, quantity: Quantity
) -> MatplotlibPlot:
    """Chart step curves, with later ones over earlier ones. At least one y must be finite."""

    def draw(axes: Axes) -> None:
        values = [y for curve in curves for y in curve.y if np.isfinite(y)]
        scale = _set_y_scale(axes, values, quantity)
        for curve in curves:
            y = np.where(np.isfinite(curve.y), curve.y, np.nan)
            axes.plot(
                curve.x,
                scale.place(y) if scale else y,
                drawstyle="steps-post",
                color=curve.colour,
                linewidth=1 if curve.colour == FAINT else 1.8,
                linestyle="--" if curve.dashed else "-",
                marker="" if curve.dashed or curve.colour == FAINT else "o",
                markevery=[-1],
                markersize=5,
                # Matplotlib leaves out of a legend any name that starts with an underscore.
                label=f" {fitted_label(curve.name, 380)}" if curve.name else None,
            )
        steps = [x for curve in curves for x in np.compress(np.isfinite(curve.y), curve.x)]
        if max(steps) > 100 * min(steps) > 0:
            LogScale(axes, "x", steps)
            axes.set_xlim(min(steps) / 1.2, max(steps) * 1.2)
        else:
            linear_scale(axes, "x", whole=True)
        axes.set(xlabel=x_label, ylabel=y_label)
        if names:
            add_legend(axes, columns)

    names = [curve.name for curve in curves if curve.name]
    columns = max(1, min(4, 52 // (max(map(len, names), default=0) + 5)))
    return MatplotlibPlot(
        draw, f"{y_label} against {x_label}", 280 + 17 * math.ceil(len(names) / columns)
    )


def _set_y_scale(axes: Axes, values: Sequence[float], quantity: Quantity) -> LogScale | None:
    """Give the y axis the scale that suits this kind of quantity, and return it if it is a log."""
    if quantity == "gap":
        return gap_scale(axes, "y", values)
    if quantity == "chance":
        return chance_scale(axes, "y", values)
    linear_scale(axes, "y")
    return None


def front_chart(
    points: tuple[Point, ...],
    resource: str,
    proven: list[bool],
    joined: bool,
    words: tuple[str, str],
) -> MatplotlibPlot:
    """Chart a Pareto front's chances against one resource, with more reliable points higher.

    If `joined`, steps show the best that each amount buys. `words` name the chances of working and
    of failing.
    """
    mostly_failing = all(point.unreliability > 0.5 for point in points)
    y_label = words[0] if mostly_failing else f"{words[1]} (falls upwards)"
    x = np.array([point.resources[resource] for point in points])
    chances = np.array(
        [point.reliability if mostly_failing else point.unreliability for point in points]
    )
    is_proven = np.array(proven)

    def draw(axes: Axes) -> None:
        scale = chance_scale(axes, "y", chances)
        y = scale.place(chances) if scale else chances
        size = 6 if len(points) < 80 else 3
        if joined:
            axes.plot(x, y, drawstyle="steps-post", color=FAINT, linewidth=1.4)
        axes.plot(x[is_proven], y[is_proven], "o", color=BLUE, markersize=size, label="proven")
        if not is_proven.all():
            axes.plot(
                x[~is_proven],
                y[~is_proven],
                "o",
                color=AMBER,
                mfc=PAPER,
                ms=size,
                label="not proven",
            )
            add_legend(axes)
        linear_scale(axes, "x")
        axes.yaxis.set_inverted(not mostly_failing)
        axes.set(xlabel=fitted_label(resource), ylabel=y_label)

    return MatplotlibPlot(draw, f"{y_label} against {resource}", 320)


class Series(NamedTuple):
    """A sweep's cases along one param. Where one has no design, y is NaN and its letter empty."""

    name: str
    y: Sequence[float]
    designs: Sequence[str]


def sweep_chart(
    values: Sequence[str], series: Sequence[Series], x_label: str, y_label: str, chances: bool
) -> MatplotlibPlot:
    """Chart a sweep's figure against a param, with a solid mark wherever the design changes.

    Values that are not evenly spread, or are not numbers, stand at equal steps.
    """
    x = _numeric_positions(values)
    changes = [
        np.array([bool(b) and a != b for a, b in zip(["", *s.designs], s.designs, strict=False)])
        for s in series
    ]

    def draw(axes: Axes) -> None:
        known = [y for each in series for y in each.y if np.isfinite(y)]
        scale = chance_scale(axes, "y", known) if chances else None
        if not chances:
            linear_scale(axes, "y")
        place = np.arange(len(values)) if x is None else x
        for each, new, colour in zip(series, changes, LINE_COLOURS, strict=False):
            y = scale.place(each.y) if scale else np.array(each.y)
            name = f" {fitted_label(each.name, 180)}" if each.name else None
            axes.plot(place, y, "-o", color=colour, mfc=PAPER, ms=4, linewidth=1.2, label=name)
            axes.plot(place[new], y[new], "o", color=colour, markersize=7)
            for at in np.flatnonzero(new).tolist() if _has_room_for_letters(changes) else ():
                spot = float(place[at]), float(y[at])
                axes.annotate(
                    each.designs[at], spot, (-5, 7), textcoords="offset points", ha="right"
                )
            missing = place[np.isnan(y)]
            floor = axes.get_xaxis_transform()
            axes.plot(missing, 0.03 + 0 * missing, "x", color=colour, transform=floor)
        if x is None:
            ticks = range(0, len(values), math.ceil(len(values) / _MOST_TICKS))
            axes.set_xticks(ticks, [fitted_label(values[at], 380 / len(ticks)) for at in ticks])
        else:
            linear_scale(axes, "x")
        axes.margins(0.07, 0.12)
        axes.set_xlabel(fitted_label(x_label))
        axes.set_ylabel(fitted_label(y_label, 230))
        if len(series) > 1:
            axes.figure.legend(loc="outside upper left", ncols=2)

    return MatplotlibPlot(draw, f"{y_label} against {x_label}", 300 + 9 * len(series))


def _has_room_for_letters(changes: Sequence[NDArray[np.bool_]]) -> bool:
    """Say whether there is one line, with few enough changes of design to label each."""
    return len(changes) == 1 and changes[0].sum() <= _MOST_LETTERED


def _numeric_positions(values: Sequence[str]) -> NDArray[np.float64] | None:
    """Return the values as numbers if they rise in roughly even steps, and otherwise None."""
    try:
        x = np.array([float(value) for value in values])
    except ValueError:
        return None
    steps = np.diff(x)
    return x if len(steps) and 0 < steps.max() <= 6 * steps.min() else None


def box_chart(groups: Sequence[tuple[str, Sequence[float]]]) -> MatplotlibPlot:
    """Chart a box plot for each named group of gaps. Some group must have a gap."""

    def draw(axes: Axes) -> None:
        scale = gap_scale(axes, "x", (gap for _, gaps in groups for gap in gaps))
        for row, (name, gaps) in enumerate(groups):
            place = axes.get_yaxis_transform()
            axes.text(0.01, row - 0.27, fitted_label(name, 400), transform=place, fontsize=11)
            axes.axhline(row + 0.36, color=RULE, linewidth=0.8)
            if not gaps:
                continue
            least, low, median, high, most = scale.place(np.quantile(gaps, np.arange(5) / 4))
            axes.plot([least, most], [row, row], "|-", color=MUTED, linewidth=1, zorder=2)
            axes.barh(row, high - low, 0.34, low, color=_TINT, edgecolor=BLUE, zorder=3)
            axes.plot([median], [row], "|", color=INK, markersize=13, mew=2.4, zorder=4)
        axes.set(ylim=(len(groups) - 0.64, -0.64), yticks=[], xlabel="gap")
        axes.spines["left"].set_visible(False)

    return MatplotlibPlot(draw, "Box plots of each setting's gaps", 56 + 38 * len(groups))


def rank_chart(groups: Sequence[Sequence[float]]) -> MatplotlibPlot:
    """Chart the least, median and greatest gap of every group, in order."""

    def draw(axes: Axes) -> None:
        scale = gap_scale(axes, "y", (gap for gaps in groups for gap in gaps))
        figures = [np.quantile(gaps, [0, 0.5, 1]) if gaps else [np.nan] * 3 for gaps in groups]
        least, median, most = scale.place(np.array(figures)).T
        ranks = np.arange(1, len(groups) + 1)
        x, y = np.repeat(ranks, 3), np.column_stack([least, most, np.nan * most]).ravel()
        axes.plot(x, y, color="#b9d1ee", linewidth=min(4, 380 / len(groups)), label="best to worst")
        axes.plot(
            ranks,
            median,
            ".",
            color=BLUE,
            ms=7 if len(groups) < 80 else 4,
            mew=0,
            label="median run",
        )
        linear_scale(axes, "x", whole=True)
        axes.set(xlabel="rank of the setting", ylabel="gap", xlim=(0, len(groups) + 1))
        add_legend(axes)

    return MatplotlibPlot(draw, "The gaps of every setting, by rank")


def scatter_chart(
    first: str, x: Sequence[float], second: str, y: Sequence[float]
) -> MatplotlibPlot:
    """Chart each setting's mean gap on one model against that on another."""

    def draw(axes: Axes) -> None:
        x_scale, y_scale = gap_scale(axes, "x", x), gap_scale(axes, "y", y)
        axes.plot(x_scale.place(x), y_scale.place(y), "o", color="#2563a899", markersize=5, mew=0)
        axes.set_xlabel(fitted_label(f"mean gap on {first}"))
        axes.set_ylabel(fitted_label(f"mean gap on {second}", 250))

    return MatplotlibPlot(draw, f"Mean gaps on {second} against those on {first}")


def dot_chart(gaps: Sequence[tuple[str, float]]) -> MatplotlibPlot:
    """Chart one named gap to a row, on a log scale."""

    def draw(axes: Axes) -> None:
        values, rows = [gap for _, gap in gaps], range(len(gaps))
        axes.plot(gap_scale(axes, "x", values).place(values), rows, "o", color=BLUE)
        axes.set_yticks(rows, [fitted_label(name, 170) for name, _ in gaps], color=INK, fontsize=11)
        axes.set(ylim=(len(gaps) - 0.5, -0.5), xlabel="gap")

    return MatplotlibPlot(draw, "The gap of each row", 60 + 22 * len(gaps))
