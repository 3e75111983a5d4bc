"""Reliability against what it takes."""

import numpy as np
from matplotlib.axes import Axes

from rrapdsl.report.drawing.styles import AMBER, BLUE, FAINT, PAPER
from rrapdsl.report.plots.canvas import Plot, add_legend, label
from rrapdsl.report.plots.scales import fitting_scale, plain_scale
from rrapdsl.tasks.results.pareto import Point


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
