import math
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from rrapdsl.report.drawing.axes import gap_scale
from rrapdsl.report.drawing.charts import Curve, convergence_chart


@pytest.mark.parametrize(
    "gaps", [[0], [0, 1], [1e-16, 0.5], [0.3], [1], [2e-12, 4e7], [1e-7, 3e-7], [0.02, 1e250]]
)
def test_every_gap_is_in_view_and_every_tick_says_where_it_is(gaps):
    axes = Figure().add_subplot()
    places = gap_scale(axes, "y", gaps).place(gaps)
    low, high = axes.get_ylim()
    assert all(low < place < high for place in places)
    ticks = {tick.get_position()[1]: float(tick.get_text()) for tick in axes.get_yticklabels()}
    assert 2 <= len(ticks) <= 9
    for place, said in ticks.items():
        assert said == pytest.approx(place, rel=1e-9, abs=0) or (said, place) == (0, min(ticks))
    for gap, place in zip(gaps, places, strict=True):
        assert (ticks.get(place) == 0) == (gap <= 1e-12)
        assert gap <= 1e-12 or place == gap


@pytest.mark.parametrize(
    ("values", "measure"),
    [
        ([1e-20, 1e-20], "chance"),
        ([3e-20, 1e-20], "chance"),
        ([0.5, 5e-324, 0], "chance"),
        ([0, 0], "chance"),
        ([3e12, 1e12], "amount"),
        ([3e-12, -1e-12], "amount"),
        ([math.inf, 7], "amount"),
    ],
)
def test_ticks_tell_apart_figures_of_any_size(values, measure):
    svg = convergence_chart([Curve(range(1, len(values) + 1), values)], "x", "y", measure).svg()
    texts = [text.text for text in ElementTree.fromstring(svg).iter("text")]
    ticks = [float(text) for text in texts[texts.index("x") + 1 : texts.index("y")]]
    assert len(set(ticks)) == len(ticks) >= 2
    assert min(ticks) <= max(value for value in values if value < math.inf)
    assert max(ticks) >= min(values)


def test_a_name_stays_text_in_a_legend():
    name = r"_$\frac{1.2345$ <b>"
    svg = convergence_chart([Curve([1, 2], [1, 0.1], name)], "x", "y", "gap").svg()
    assert name in [text.text.strip() for text in ElementTree.fromstring(svg).iter("text")]
