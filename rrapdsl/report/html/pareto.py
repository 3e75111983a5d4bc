"""The page of `pareto`."""

from dataclasses import replace

from rrapdsl.report.drawing.charts import front_chart
from rrapdsl.report.html import shared
from rrapdsl.report.html.inputs import inputs_section
from rrapdsl.report.html.page import (
    Chart,
    Charts,
    Listing,
    Note,
    Opening,
    Report,
    Section,
    Tile,
    listed,
    notes,
)
from rrapdsl.report.tables import pareto as tables
from rrapdsl.report.text.pareto import ceiling, pareto_text
from rrapdsl.report.wording import chance_words
from rrapdsl.tasks.designs import ESTIMATES
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.loading import model_warnings
from rrapdsl.tasks.options import DEFAULT_GAP
from rrapdsl.tasks.results.pareto import ParetoResult


def pareto_report(result: ParetoResult) -> Report:
    model = result.base
    remarks = ["The solve command says which constraints conflict."] * result.infeasible
    if result.method in ESTIMATES:
        remarks.append(
            f"The designs were chosen by {ESTIMATES[result.method]} of reliability, from "
            f"{result.method}. The chart shows their exact reliability."
        )
    tone = shared.verdict_of(pareto_text(result, model)).tone
    opening = Opening(tables.pareto_verdict(result, advise=False), tone, remarks)
    inputs = inputs_section(model, [*map(str, model_warnings(model))], result.method)
    if not result.points:
        sections = [Section("The system", shared.system_items(model, None)), inputs]
        return Report("pareto", model.title, opening, (), result.warnings, sections)
    front = replace(tables.front_table(result, model), title="")
    links = replace(tables.links_table(model), title="Links")
    more = not result.complete and result.stopped == "finished"
    advice = notes("To look for more points between these, raise --points." * more)
    sections = [
        Section("The front", [Charts(front_charts(result), _nines(result))]),
        Section("Every point", [Listing(front), *advice, *listed([links])]),
        Section(
            "The design at the top of the front",
            shared.system_items(model, result.points[-1].design),
        ),
        inputs,
    ]
    return Report("pareto", model.title, opening, _tiles(result), result.warnings, sections)


def front_charts(result: ParetoResult) -> list[Chart]:
    return [_chart(result, name) for name in result.over]


def _tiles(result: ParetoResult) -> list[Tile]:
    ends = result.points[0], result.points[-1]
    figures = [tables.traded_text(result, end.unreliability, end.reliability) for end in ends]
    spans = [(tables.traded_name(result), figures)]
    for name in result.over:
        amounts = [point.resources[name] for point in result.points]
        spans.append((name, [number_text(min(amounts), 6), number_text(max(amounts), 6)]))
    return [Tile(name, " to ".join(dict.fromkeys(span))) for name, span in spans]


def _chart(result: ParetoResult, resource: str) -> Chart:
    others = " and ".join(name for name in result.over if name != resource)
    proven = [point.gap is not None and point.gap <= DEFAULT_GAP for point in result.points]
    if others:
        caption = f"A point that looks beaten here needs less {others}."
    elif result.complete:
        caption = f"The steps show the best that any amount of {resource} can buy."
    else:
        caption = "Other designs may lie between these points, above the steps."
    words = chance_words(result.base)
    return Chart(front_chart(result.points, resource, proven, not others, words), caption)


def _nines(result: ParetoResult) -> list[Listing | Note]:
    table = tables.nines_table(result)
    return [*[Listing(table)] * bool(table.rows), *map(Note, ceiling(result))]
