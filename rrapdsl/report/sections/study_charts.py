"""A study's charts and heatmaps: how its settings converge, spread and carry over."""

import math
from collections.abc import Sequence

from matplotlib import colormaps
from matplotlib.colors import to_hex

from rrapdsl.report.drawing.axes import NO_GAP
from rrapdsl.report.drawing.charts import (
    Curve,
    box_chart,
    convergence_chart,
    rank_chart,
    scatter_chart,
)
from rrapdsl.report.drawing.shapes import LINE_COLOURS
from rrapdsl.report.nodes import Chart, HeatCell, HeatGrid, Heatmaps, Item, paragraph
from rrapdsl.report.sections.study_tables import significance_text
from rrapdsl.tasks.results.study import Correlation, Experiment, Heatmap, SettingSummary

_MOST_BOXES = 10
_MOST_SCATTERS = 6
_MOST_HEAT_CELLS = 3000


def experiment_charts(experiment: Experiment) -> list[Chart]:
    """Chart how the settings converged on one model, and how their final gaps spread."""
    return [*_convergence_charts(experiment.settings), *_spread_charts(experiment.settings)]


def _convergence_charts(settings: Sequence[SettingSummary]) -> list[Chart]:
    """Chart the gap of the leading settings' median runs against their evaluations."""
    known = [each for each in settings if any(gap is not None for gap in each.convergence.gap)]
    if not known:
        return []
    shown = _leading_settings(known, max(5, len({each.algorithm for each in known})))
    curves = [
        Curve(
            each.convergence.evaluations,
            [math.inf if gap is None else gap for gap in each.convergence.gap],
            each.label,
            colour,
        )
        for each, colour in zip(shown, LINE_COLOURS, strict=False)
    ]
    caption = "The gap of the median run as it goes, on a log scale" + _caption_end(shown, settings)
    return [Chart(convergence_chart(curves, "evaluations", "gap", "gap"), caption)]


def _spread_charts(settings: Sequence[SettingSummary]) -> list[Chart]:
    """Chart the leading settings' final gaps as box plots, and all of them by rank if many."""
    if not any(map(_finite_gaps, settings[:_MOST_BOXES])):
        return []
    shown = _leading_settings(settings, _MOST_BOXES)
    groups = [(_box_label(each), _finite_gaps(each)) for each in shown]
    caption = "Final gaps: the median, the middle half of the runs, and the best and worst"
    charts = [Chart(box_chart(groups), caption + _caption_end(shown, settings))]
    if len(shown) < len(settings):
        caption = f"The final gaps of the feasible runs of all {len(settings):,} settings."
        charts.append(Chart(rank_chart(list(map(_finite_gaps, settings))), caption))
    return charts


def _finite_gaps(summary: SettingSummary) -> list[float]:
    return [gap for gap in summary.gaps if gap is not None and math.isfinite(gap)]


def _leading_settings(settings: Sequence[SettingSummary], most: int) -> list[SettingSummary]:
    """Choose each algorithm's best set of options, then the next best of any, in rank order."""
    ranks = range(len(settings))
    firsts = {settings[rank].algorithm: rank for rank in reversed(ranks)}
    chosen = list(dict.fromkeys([*sorted(firsts.values()), *ranks]))[:most]
    return [settings[rank] for rank in sorted(chosen)]


def _caption_end(shown: Sequence[SettingSummary], settings: Sequence[SettingSummary]) -> str:
    """End a caption, saying so if only the leading settings are shown."""
    return f", for {len(shown)} leading settings." if len(shown) < len(settings) else "."


def _box_label(summary: SettingSummary) -> str:
    """Name a setting's box plot, and say if some runs failed or all were identical."""
    if summary.feasible < summary.runs:
        return f"{summary.label} ({summary.feasible} of {summary.runs} feasible)"
    return f"{summary.label} (identical runs)" if summary.identical else summary.label


def correlation_charts(correlations: Sequence[Correlation]) -> list[Chart]:
    """Chart the settings' mean gaps on one model against those on another, for the first pairs."""
    tested = [each for each in correlations if each.pearson.statistic is not None]
    return [
        Chart(
            scatter_chart(each.first, each.first_gaps, each.second, each.second_gaps),
            f"Each point is a setting of {each.algorithm}, by {each.method}. Pearson's "
            f"{significance_text('r', each.pearson)}.",
        )
        for each in tested[:_MOST_SCATTERS]
    ]


def heatmap_items(heatmaps: Sequence[Heatmap]) -> list[Item]:
    """Show the mean gaps over pairs of options, on one log scale of colour so that they compare."""
    shown = []
    cells = 0
    for heatmap in heatmaps:
        cells += len(heatmap.x_values) * len(heatmap.y_values)
        if cells <= _MOST_HEAT_CELLS:
            shown.append(heatmap)
    gaps = [gap for each in shown for row in each.mean_gap for gap in row]
    items: list[Item] = []
    if known := [gap for gap in gaps if gap is not None]:
        powers = [math.log10(gap) for gap in known if gap > NO_GAP] or [0.0]
        key = ["Each cell is a mean gap. The darker it is, the nearer its runs came to the bound."]
        if None in gaps:
            key.append("A dash marks a setting with no feasible run.")
        grids = [_heat_grid(heatmap, min(powers), max(powers)) for heatmap in shown]
        items += [paragraph(*key), Heatmaps(grids)]
    if left_out := len(heatmaps) - len(shown):
        items.append(paragraph(f"{left_out:,} of the heatmaps are only in summary.json."))
    return items


def _heat_grid(heatmap: Heatmap, low: float, high: float) -> HeatGrid:
    """Colour a heatmap's cells on a scale of gaps from 10^low to 10^high."""
    held = "".join(f", {option} = {value}" for option, value in heatmap.held.items())
    rows = [
        (name, [_heat_cell(gap, low, high) for gap in gaps])
        for name, gaps in zip(heatmap.y_values, heatmap.mean_gap, strict=True)
    ]
    caption = f"The mean gap of {heatmap.algorithm} by {heatmap.x} and {heatmap.y}{held}."
    return HeatGrid(caption, heatmap.x, heatmap.y, heatmap.x_values, rows)


def _heat_cell(gap: float | None, low: float, high: float) -> HeatCell:
    """Write and colour one gap: darkest at 10^low or less, and lightest at 10^high."""
    if gap is None:
        return HeatCell("–", "#fff", dark=False)
    if gap <= NO_GAP:
        text, depth = "0", 1.0
    else:
        text = f"{gap:.2g}" if gap >= 0.01 else f"{gap:.0e}"
        depth = (high - math.log10(gap)) / (high - low or 1)
    colour = to_hex(colormaps["Blues"](0.08 + 0.82 * depth))
    return HeatCell(text.replace("e-0", "e-"), colour, dark=depth > 0.72)
