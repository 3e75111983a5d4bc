"""§ Say what this file is for."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from rrapdsl.report.drawing.axes import (
    COLOURS,
    LogScale,
    Plot,
    add_legend,
    fitting_scale,
    gap_scale,
    label,
    plain_scale,
)
from rrapdsl.report.drawing.shapes import AMBER, BLUE, FAINT, GREEN, INK, MUTED, PAINTS, PAPER, RULE
from rrapdsl.tasks.breakdown.explain import LifeCurve
from rrapdsl.tasks.results.pareto import Point

# § The charts of one design.


def share_chart(shares: Sequence[tuple[str, float]]) -> Plot:
    """A bar for each part, on a scale that ends at all of the failures."""

    def draw(axes: Axes) -> None:
        rows = range(len(shares))
        axes.barh(rows, [share for _, share in shares], 0.6, color=BLUE)
        axes.set_yticks(rows, [label(name, 170) for name, _ in shares], color=INK, fontsize=11)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5), xlabel="share of failures")
        axes.grid(False, axis="y")

    return Plot(draw, "Each subsystem's share of the failures", 70 + 24 * len(shares))


def life_chart(curve: LifeCurve) -> Plot:
    def draw(axes: Axes) -> None:
        axes.plot([0, *curve.times], [1, *curve.p], color=BLUE, linewidth=2)
        at_mission = curve.p[curve.times.index(curve.mission)]
        axes.plot([curve.mission], [at_mission], "o", color=GREEN, label="the mission")
        if curve.mean is not None and curve.mean <= curve.times[-1]:
            name = "mean time to failure"
            axes.axvline(curve.mean, color=AMBER, linestyle="--", linewidth=1.2, label=name)
        plain_scale(axes, "x")
        plain_scale(axes, "y")
        axes.set(xlabel="time", ylabel="reliability", xlim=(0, curve.times[-1]))
        add_legend(axes)

    return Plot(draw, "Reliability against time")


# § How searches and proofs closed in on the bound.


Ordinate = Literal["gap", "chance", "amount"]


@dataclass(frozen=True)
class Curve:
    """Each y holds until the next x. A y that is not finite is not known yet."""

    x: Sequence[float]
    y: Sequence[float]
    name: str = ""
    colour: str = BLUE
    dashed: bool = False


def background(x: Sequence[float], y: Sequence[float], name: str) -> Curve:
    return Curve(x, y, name, FAINT)


def limit(x: Sequence[float], y: Sequence[float], name: str) -> Curve:
    return Curve(x, y, name, GREEN, dashed=True)


def convergence_chart(curves: Sequence[Curve], across: str, up: str, measure: Ordinate) -> Plot:
    """Later curves lie over earlier ones. At least one must have a finite y."""

    def draw(axes: Axes) -> None:
        values = [y for curve in curves for y in curve.y if np.isfinite(y)]
        scale = _upward(axes, values, measure)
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
                label=f" {label(curve.name, 380)}" if curve.name else None,
            )
        steps = [x for curve in curves for x in np.compress(np.isfinite(curve.y), curve.x)]
        if max(steps) > 100 * min(steps) > 0:
            LogScale(axes, "x", steps)
            axes.set_xlim(min(steps) / 1.2, max(steps) * 1.2)
        else:
            plain_scale(axes, "x", whole=True)
        axes.set(xlabel=across, ylabel=up)
        if names:
            add_legend(axes, columns)

    names = [curve.name for curve in curves if curve.name]
    columns = max(1, min(4, 52 // (max(map(len, names), default=0) + 5)))
    return Plot(draw, f"{up} against {across}", 280 + 17 * -(-len(names) // columns))


def _upward(axes: Axes, values: Sequence[float], measure: Ordinate) -> LogScale | None:
    if measure == "gap":
        return gap_scale(axes, "y", values)
    if measure == "chance":
        return fitting_scale(axes, "y", values)
    plain_scale(axes, "y")
    return None


# § Reliability against what it takes.


def front_chart(
    points: tuple[Point, ...],
    resource: str,
    proven: list[bool],
    joined: bool,
    words: tuple[str, str],
) -> Plot:
    """More reliable is higher. If `joined`, steps show the best that each amount buys."""
    risky = all(point.unreliability > 0.5 for point in points)
    up = words[0] if risky else f"{words[1]} (falls upwards)"
    x = np.array([point.resources[resource] for point in points])
    chances = np.array([point.reliability if risky else point.unreliability for point in points])
    sure = np.array(proven)

    def draw(axes: Axes) -> None:
        scale = fitting_scale(axes, "y", chances)
        y = scale.place(chances) if scale else chances
        size = 6 if len(points) < 80 else 3
        if joined:
            axes.plot(x, y, drawstyle="steps-post", color=FAINT, linewidth=1.4)
        axes.plot(x[sure], y[sure], "o", color=BLUE, markersize=size, label="proven")
        if not sure.all():
            axes.plot(x[~sure], y[~sure], "o", color=AMBER, mfc=PAPER, ms=size, label="not proven")
            add_legend(axes)
        plain_scale(axes, "x")
        axes.yaxis.set_inverted(not risky)
        axes.set(xlabel=label(resource), ylabel=up)

    return Plot(draw, f"{up} against {resource}", 320)


# § A sweep's objective against a param, with a mark wherever the design changes.


_MOST_LETTERED = 26
_MOST_TICKS = 7


@dataclass(frozen=True)
class Series:
    """The cases along one param. Where one has no design, y is NaN and the design's name empty."""

    name: str
    y: Sequence[float]
    designs: Sequence[str]


def sweep_chart(
    values: Sequence[str], series: Sequence[Series], across: str, up: str, chances: bool
) -> Plot:
    """Values that are not evenly spread, or are not numbers, stand at equal steps."""
    x = _places(values)
    changes = [
        np.array([bool(b) and a != b for a, b in zip(["", *s.designs], s.designs, strict=False)])
        for s in series
    ]

    def draw(axes: Axes) -> None:
        known = [y for each in series for y in each.y if np.isfinite(y)]
        scale = fitting_scale(axes, "y", known) if chances else None
        if not chances:
            plain_scale(axes, "y")
        place = np.arange(len(values)) if x is None else x
        for each, new, colour in zip(series, changes, COLOURS, strict=False):
            y = scale.place(each.y) if scale else np.array(each.y)
            name = f" {label(each.name, 180)}" if each.name else None
            axes.plot(place, y, "-o", color=colour, mfc=PAPER, ms=4, linewidth=1.2, label=name)
            axes.plot(place[new], y[new], "o", color=colour, markersize=7)
            for at in np.flatnonzero(new).tolist() if _is_sparse(changes) else ():
                spot = float(place[at]), float(y[at])
                axes.annotate(
                    each.designs[at], spot, (-5, 7), textcoords="offset points", ha="right"
                )
            missing = place[np.isnan(y)]
            floor = axes.get_xaxis_transform()
            axes.plot(missing, 0.03 + 0 * missing, "x", color=colour, transform=floor)
        if x is None:
            ticks = range(0, len(values), -(-len(values) // _MOST_TICKS))
            axes.set_xticks(ticks, [label(values[at], 380 / len(ticks)) for at in ticks])
        else:
            plain_scale(axes, "x")
        axes.margins(0.07, 0.12)
        axes.set_xlabel(label(across))
        axes.set_ylabel(label(up, 230))
        if len(series) > 1:
            axes.figure.legend(loc="outside upper left", ncols=2)

    return Plot(draw, f"{up} against {across}", 300 + 9 * len(series))


def _is_sparse(changes: Sequence[NDArray[np.bool_]]) -> bool:
    """Whether the names of the designs have room."""
    return len(changes) == 1 and changes[0].sum() <= _MOST_LETTERED


def _places(values: Sequence[str]) -> NDArray[np.float64] | None:
    try:
        x = np.array([float(value) for value in values])
    except ValueError:
        return None
    steps = np.diff(x)
    return x if len(steps) and 0 < steps.max() <= 6 * steps.min() else None


# § How the gaps of runs and claims are spread.


_TINT = PAINTS["spared"].fill


def box_chart(groups: Sequence[tuple[str, Sequence[float]]]) -> Plot:
    """A box for each named group of gaps, with its name above it. Some group must have a gap."""

    def draw(axes: Axes) -> None:
        scale = gap_scale(axes, "x", (gap for _, gaps in groups for gap in gaps))
        for row, (name, gaps) in enumerate(groups):
            place = axes.get_yaxis_transform()
            axes.text(0.01, row - 0.27, label(name, 400), transform=place, fontsize=11)
            axes.axhline(row + 0.36, color=RULE, linewidth=0.8)
            if not gaps:
                continue
            least, low, median, high, most = scale.place(np.quantile(gaps, np.arange(5) / 4))
            axes.plot([least, most], [row, row], "|-", color=MUTED, linewidth=1, zorder=2)
            axes.barh(row, high - low, 0.34, low, color=_TINT, edgecolor=BLUE, zorder=3)
            axes.plot([median], [row], "|", color=INK, markersize=13, mew=2.4, zorder=4)
        axes.set(ylim=(len(groups) - 0.64, -0.64), yticks=[], xlabel="gap")
        axes.spines["left"].set_visible(False)

    return Plot(draw, "Box plots of each setting's gaps", 56 + 38 * len(groups))


def rank_chart(groups: Sequence[Sequence[float]]) -> Plot:
    """The least, median and greatest gap of every group, in order."""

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
        plain_scale(axes, "x", whole=True)
        axes.set(xlabel="rank of the setting", ylabel="gap", xlim=(0, len(groups) + 1))
        add_legend(axes)

    return Plot(draw, "The gaps of every setting, by rank")


def scatter_chart(first: str, x: Sequence[float], second: str, y: Sequence[float]) -> Plot:
    """Each setting's mean gap on one model against that on another."""

    def draw(axes: Axes) -> None:
        across, up = gap_scale(axes, "x", x), gap_scale(axes, "y", y)
        axes.plot(across.place(x), up.place(y), "o", color="#2563a899", markersize=5, mew=0)
        axes.set_xlabel(label(f"mean gap on {first}"))
        axes.set_ylabel(label(f"mean gap on {second}", 250))

    return Plot(draw, f"Mean gaps on {second} against those on {first}")


def dot_chart(gaps: Sequence[tuple[str, float]]) -> Plot:
    """One named gap to a row."""

    def draw(axes: Axes) -> None:
        values, rows = [gap for _, gap in gaps], range(len(gaps))
        axes.plot(gap_scale(axes, "x", values).place(values), rows, "o", color=BLUE)
        axes.set_yticks(rows, [label(name, 170) for name, _ in gaps], color=INK, fontsize=11)
        axes.set(ylim=(len(gaps) - 0.5, -0.5), xlabel="gap")

    return Plot(draw, "The gap of each row", 60 + 22 * len(gaps))
