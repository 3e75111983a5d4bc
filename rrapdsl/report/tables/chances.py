"""A chance in the model's own word, as cells of a table or as headline figures."""

import math
from collections.abc import Sequence

from rrapdsl.model.quantity import MeasureWord
from rrapdsl.report.tables.formats import Column, printed
from rrapdsl.report.wording import (
    MINUTES_A_YEAR,
    downtime_text,
    nines_text,
    pfd_text,
    risk_reduction_text,
    sil_band,
)
from rrapdsl.tasks.formatting import number_text, reliability_text

_NAMES = {
    "reliability": ("reliability", "unreliability"),
    "availability": ("availability", "downtime a year"),
    "pfd": ("PFDavg", "risk reduction"),
}


def chance_figures(word: MeasureWord, q: float, p: float | None = None) -> dict[str, str]:
    """The two figures that every table gives, by name."""
    working = printed(1 - q if p is None else p, reliability_text(q, p))
    if word == "availability":
        cells = working, printed(q * MINUTES_A_YEAR, downtime_text(q), "min")
    elif word == "pfd":
        cells = printed(q, pfd_text(q)), printed(1 / q if q else math.inf, risk_reduction_text(q))
    else:
        cells = working, printed(q, number_text(q, 4))
    return dict(zip(_NAMES[word], cells, strict=True))


def headline_figures(word: MeasureWord, q: float, p: float | None = None) -> dict[str, str]:
    figures = chance_figures(word, q, p)
    if word == "availability":
        figures["nines"] = printed(float(nines_text(q)), nines_text(q))
    elif word == "pfd":
        figures["band of PFDavg alone"] = sil_band(q)
    return figures


def chance_columns(
    word: MeasureWord, chances: Sequence[tuple[float, float | None]]
) -> list[Column]:
    """Of a Q and an R for each row."""
    rows = [chance_figures(word, *each) for each in chances]
    return [
        Column(name, [row[name] for row in rows], ">" if place or word == "pfd" else "<")
        for place, name in enumerate(_NAMES[word])
    ]


def trade_figures(word: MeasureWord, q: float) -> list[list[str]]:
    """Those of the headline figures that are not the chances themselves."""
    figures = list(headline_figures(word, q).items())[1:]
    return [] if word == "reliability" else [list(pair) for pair in figures]
