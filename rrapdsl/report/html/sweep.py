"""The page of `sweep`."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from rrapdsl.report.drawing.axes import COLOURS
from rrapdsl.report.drawing.charts import Series, sweep_chart
from rrapdsl.report.html import shared
from rrapdsl.report.html.inputs import first_warnings, inputs_section
from rrapdsl.report.html.page import Chart, Charts, Listing, Report, Section, Tile, listed
from rrapdsl.report.tables.formats import Column, ReportTable, printed
from rrapdsl.report.tables.sweep import sweep_table, sweep_warnings
from rrapdsl.report.terminal import Tone
from rrapdsl.report.text.design import design_changes
from rrapdsl.report.text.sweep import sweep_text
from rrapdsl.report.wording import chance_words, objective_as_written
from rrapdsl.tasks.results.sweep import Sweep, SweepCase

_MOST_ENTRIES = 30
_TONES: dict[str, Tone] = {"optimal": "plain", "feasible": "doubtful"}


def sweep_report(sweep: Sweep) -> Report:
    opening = replace(shared.verdict_of(sweep_text(sweep)), remarks=[])
    names, charts, warnings = _design_names(sweep), sweep_charts(sweep), sweep_warnings(sweep)
    table, at = sweep_table(sweep), len(sweep.varied) + 1
    letters = [names.get(_entries(case), "") for case in sweep.cases]
    table = ReportTable(
        "",
        [*table.header[:at], "design", *table.header[at:-1], "what changes from the row above"],
        [[*row[:at], letter, *row[at:]] for row, letter in zip(table.rows, letters, strict=True)],
        f"{table.align[:at]}<{table.align[at:]}",
    )
    tones = [_TONES.get(case.status, "bad") for case in sweep.cases]
    sections = [
        Section("Where the design changes", [Charts(charts)] * bool(charts)),
        Section("Every case", [Listing(table, 60, tones)] * bool(table.rows)),
        Section("Each design", listed([_designs(sweep, names)])),
    ]
    if sweep.base:
        fixed = {k: x for k, x in sweep.base.overrides.items() if k not in sweep.varied}
        sections.append(inputs_section(replace(sweep.base, overrides=fixed, digest=""), warnings))
    return Report("sweep", sweep.title, opening, _tiles(sweep), first_warnings(warnings), sections)


def _entries(case: SweepCase) -> tuple[str, ...]:
    return tuple(design_changes(None, case.design)) if case.design else ()


def _design_names(sweep: Sweep) -> dict[tuple[str, ...], str]:
    """A, B, ..., Z, A2, B2 and so on, for the distinct discrete designs as they first appear."""
    distinct = dict.fromkeys(filter(None, map(_entries, sweep.cases)))
    return {x: chr(65 + i % 26) + f"{i // 26 + 1}" * (i >= 26) for i, x in enumerate(distinct)}


def _designs(sweep: Sweep, names: dict[tuple[str, ...], str]) -> ReportTable:
    counts = Counter(map(_entries, sweep.cases))
    built = ([x for x in entries if not x.endswith(": none")] for entries in names)
    texts = [
        "; ".join(x[:_MOST_ENTRIES])
        + f"; and {len(x) - _MOST_ENTRIES:,} more" * (len(x) > _MOST_ENTRIES)
        for x in built
    ]
    columns = [
        Column("design", list(names.values()), "<"),
        Column("cases", [printed(counts[entries]) for entries in names]),
        Column("what is built", texts, "<"),
    ]
    return ReportTable.of("", columns)


def _tiles(sweep: Sweep) -> list[Tile]:
    found = [case for case in sweep.cases if case.objective is not None]
    if not (found and sweep.base):
        return []
    ends = (pick(found, key=lambda case: case.objective or 0) for pick in (min, max))
    span = " to ".join(dict.fromkeys(case.objective_text for case in ends))
    count = printed(len(_design_names(sweep)))
    return [Tile(objective_as_written(sweep.base), span), Tile("distinct designs", count)]


def sweep_charts(sweep: Sweep) -> list[Chart]:
    """Along the param with the most values, with a line for each setting of the others."""
    if not (sweep.base and sweep.base.objective and any(case.design for case in sweep.cases)):
        return []
    values = {x: list(dict.fromkeys(c.overrides[x] for c in sweep.cases)) for x in sweep.varied}
    across, names = max(reversed(sweep.varied), key=lambda x: len(values[x])), _design_names(sweep)
    lines: dict[str, dict[str, SweepCase]] = defaultdict(dict)
    for case in sweep.cases:
        others = ", ".join(f"{x} = {case.overrides[x]}" for x in sweep.varied if x != across)
        lines[others][case.overrides[across]] = case
    shown = [x for x in lines.items() if any(case.design for case in x[1].values())][: len(COLOURS)]

    def chart(field: str, up: str, caption: str) -> Chart:
        series = []
        for name, cases in shown:
            own = [cases.get(value) for value in values[across]]
            y = [getattr(case, field) if case and case.design else math.nan for case in own]
            series.append(Series(name, y, [names.get(_entries(x), "") if x else "" for x in own]))
        chances = field == "unreliability"
        return Chart(sweep_chart(values[across], series, across, up, chances), caption)

    caption = "A solid mark is a design that differs from the one before it."
    caption += " A cross is a case with no design." * any(not x.design for x in sweep.cases)
    caption += f" These are {len(shown)} of {len(lines):,} settings." * (len(shown) < len(lines))
    good, bad = chance_words(sweep.base)
    name = objective_as_written(sweep.base)
    if name in (good, bad):
        return [chart("unreliability", bad, caption)]
    return [chart("objective", name, caption), chart("unreliability", bad, f"The system's {bad}.")]
