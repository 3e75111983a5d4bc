"""Mean gaps over two options, as tables whose cells are coloured on a log scale."""

import math
from collections.abc import Sequence

from matplotlib import colormaps
from matplotlib.colors import to_hex

from rrapdsl.report.drawing.axes import NO_GAP
from rrapdsl.report.html.page import Grids, HeatCell, HeatGrid, Item, notes
from rrapdsl.tasks.results.study import Heatmap

_MOST_CELLS = 3000
_UNKNOWN = HeatCell("–", "#fff", dark=False)


def heatmap_items(heatmaps: Sequence[Heatmap]) -> list[Item]:
    """All share one scale of colour, so that they can be compared."""
    shown, cells = [], 0
    for heatmap in heatmaps:
        cells += len(heatmap.x_values) * len(heatmap.y_values)
        if cells <= _MOST_CELLS:
            shown.append(heatmap)
    gaps = [gap for each in shown for row in each.mean_gap for gap in row if gap is not None]
    left_out = len(heatmaps) - len(shown)
    more = notes(f"{left_out:,} of the heatmaps are only in summary.json." if left_out else None)
    if not gaps:
        return more
    powers = [math.log10(gap) for gap in gaps if gap > NO_GAP] or [0.0]
    grids = [_grid(heatmap, min(powers), max(powers)) for heatmap in shown]
    key = "Each cell is a mean gap. The darker it is, the nearer its runs came to the bound."
    if any(None in row for each in shown for row in each.mean_gap):
        key += " A dash marks a setting with no feasible run."
    return [*notes(key), Grids(grids), *more]


def _grid(heatmap: Heatmap, low: float, high: float) -> HeatGrid:
    held = "".join(f", {option} = {value}" for option, value in heatmap.held.items())
    rows = [
        (name, [_cell(gap, low, high) for gap in gaps])
        for name, gaps in zip(heatmap.y_values, heatmap.mean_gap, strict=True)
    ]
    caption = f"The mean gap of {heatmap.algorithm} by {heatmap.x} and {heatmap.y}{held}."
    return HeatGrid(caption, heatmap.x, heatmap.y, heatmap.x_values, rows)


def _cell(gap: float | None, low: float, high: float) -> HeatCell:
    if gap is None:
        return _UNKNOWN
    depth = 1.0 if gap <= NO_GAP else (high - math.log10(gap)) / (high - low or 1)
    text = "0" if gap <= NO_GAP else f"{gap:.2g}" if gap >= 0.01 else f"{gap:.0e}"
    colour = to_hex(colormaps["Blues"](0.08 + 0.82 * depth))
    return HeatCell(text.replace("e-0", "e-"), colour, dark=depth > 0.72)
