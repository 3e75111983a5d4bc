"""The document of `pareto`: a front of reliability against resources, and each nine's price."""

from collections.abc import Sequence

from rrapdsl.language.keywords import MEASURES
from rrapdsl.model.model import Model
from rrapdsl.report.design_text import values_text
from rrapdsl.report.links import link_ends
from rrapdsl.report.nodes import (
    Chart,
    Charts,
    Column,
    Document,
    Paragraph,
    Section,
    Table,
    Tile,
    Tone,
    nonempty,
    paragraph,
    section,
    short_document,
)
from rrapdsl.report.quantities import gap_cell, pfd_text, printed
from rrapdsl.report.sections.model import inputs_section, system_items
from rrapdsl.report.wording import chance_words, counted, first_few, measure_scope
from rrapdsl.tasks.formatting import (
    distinct_reliability_texts,
    number_text,
    reliability_text,
    units_text,
)
from rrapdsl.tasks.options import DEFAULT_GAP
from rrapdsl.tasks.results.design import ESTIMATES, Choice, DesignDict, blocks_of
from rrapdsl.tasks.results.pareto import Nine, ParetoResult

_BEST = {"reliability": "most reliable", "availability": "most available", "pfd": "safest"}
_STOPPED_EARLY = {"interrupted": ", when interrupted", "time limit": ", within the time limit"}
_CONFLICT_ADVICE = "The command `rrapdsl solve` says which constraints conflict."
_WIDEST_DESIGN = 90
_MOST_CHANGES = 20


def pareto_document(result: ParetoResult, model_warnings: Sequence[str], full: bool) -> Document:
    """Turn a front into its short or `full` document. Only the latter has the model's warnings."""
    tone: Tone = "bad"
    if result.points:
        tone = "good" if result.stopped == "finished" else "doubtful"
    if full:
        return _full_document(result, model_warnings, tone)
    verdict = paragraph(_headline(result, advise=True), result.title, *result.warnings, tone=tone)
    if not result.points:
        return short_document(verdict, paragraph(_CONFLICT_ADVICE) if result.infeasible else None)
    return short_document(
        verdict,
        _nines_table(result),
        _out_of_reach_paragraph(result),
        _front_table(result),
        _links_table(result.base),
        paragraph("--csv and --json give each design in full."),
    )


def _full_document(result: ParetoResult, model_warnings: Sequence[str], tone: Tone) -> Document:
    """Build the document of a page or a workbook, whose verdict has this tone."""
    model = result.base
    lines = [_headline(result, advise=False)]
    if result.infeasible:
        lines.append(_CONFLICT_ADVICE)
    if result.method in ESTIMATES:
        lines.append(
            f"The designs were chosen by {ESTIMATES[result.method]} of reliability, from "
            f"{result.method}. The chart shows their exact reliability."
        )
    if result.points:
        advice = None
        if not result.complete and result.stopped == "finished":
            advice = paragraph("To look for more points between these, raise --points.")
        nines = nonempty(_nines_table(result), _out_of_reach_paragraph(result))
        top = system_items(model, result.points[-1].design)
        sections = [
            section("The front", Charts(front_charts(result), nines)),
            section("Every point", _front_table(result), advice, _links_table(model)),
            Section("The design at the top of the front", top),
        ]
    else:
        sections = [Section("The system", system_items(model, None))]
    sections.append(inputs_section(model, model_warnings, result.method))
    tiles = _range_tiles(result) if result.points else []
    return Document(Paragraph(lines, tone), sections, model.title, "pareto", tiles, result.warnings)


def _headline(result: ParetoResult, advise: bool) -> str:
    """Say how many points were found and whether that is all. `advise` says how to see more."""
    if result.infeasible:
        return "No design is feasible, so there is no front."
    if not result.points:
        return "No feasible design was found before the work stopped."
    points = counted(len(result.points), "point")
    trade = f"{_measure_name(result)} against {' and '.join(result.over)}"
    if result.complete:
        return f"The complete front of {trade}: {points}, proven."
    early = _STOPPED_EARLY.get(result.stopped, "")
    advice = " (raise --points to see them)" if advise and result.stopped == "finished" else ""
    return f"{points} on the front of {trade}{early}; there may be more{advice}."


def _measure_name(result: ParetoResult) -> str:
    """Name the reliability that a Pareto front trades off, such as `availability of valve`."""
    model, measure = result.base, result.measure
    if measure == model.word or any(measure == resource.name for resource in model.resources):
        return measure
    return model.word if measure in MEASURES else model.word + measure_scope(measure)


def _measure_text(result: ParetoResult, q: float, p: float | None) -> str:
    """Format a failure chance `q` as a PFD, or its complement `p`, as the model prefers."""
    return pfd_text(q) if result.base.word == "pfd" else reliability_text(q, p)


def _range_tiles(result: ParetoResult) -> list[Tile]:
    """Make headline figures of a Pareto front's ranges of reliability and of each resource."""
    ends = result.points[0], result.points[-1]
    chances = [_measure_text(result, end.unreliability, end.reliability) for end in ends]
    ranges = [(_measure_name(result), chances)]
    for name in result.over:
        amounts = [point.resources[name] for point in result.points]
        ranges.append((name, [number_text(min(amounts), 6), number_text(max(amounts), 6)]))
    return [Tile(name, " to ".join(dict.fromkeys(texts))) for name, texts in ranges]


def _nines_table(result: ParetoResult) -> Table:
    """Tabulate the least of the first resource that reaches 0.9, 0.99 and so on."""
    rows = [
        (
            _nines_cell(nine.nines, result.base),
            printed(nine.amount),
            "" if nine.extra is None else printed(nine.extra, f"+{number_text(nine.extra, 6)}"),
            _unproven_remark(nine),
        )
        for nine in result.nines
    ]
    header = "to reach", f"least {result.over[0]}", "this nine adds", ""
    return Table(header, rows, "<>><", "What the next nine costs")


def _nines_cell(nines: int, model: Model) -> str:
    """Write a level of so many nines: 3 is `0.999`, or `pfd 1e-3`."""
    if model.word == "pfd":
        return printed(10.0**-nines, f"pfd 1e-{nines}")
    text = "0." + "9" * nines
    return printed(float(text), text) if nines <= 15 else f"1 - 1e-{nines}"


def _unproven_remark(nine: Nine) -> str:
    """Return a caveat if the cost of reaching 0.9, 0.99 or the like is not proven least, or ""."""
    if nine.bound is None:
        return "not proven least"
    if nine.amount - nine.bound <= 1e-6 * abs(nine.amount):
        return ""
    return f"not proven least; it takes at least {number_text(nine.bound, 6, 'ROUND_FLOOR')}"


def _out_of_reach_paragraph(result: ParetoResult) -> Paragraph | None:
    """Say that no design reaches the next level of 0.9, 0.99 and so on, if that is proven."""
    top = result.points[-1]
    reached = result.nines[-1].nines if result.nines else 0
    if result.stopped != "finished" or top.gap is None:
        return None
    if top.estimate * (1 - top.gap) <= 10.0 ** -(reached + 1):
        return None
    best = _measure_text(result, top.estimate, top.reliability if top.estimate > 0.5 else None)
    most = _BEST[result.base.word]
    return paragraph(f"The next nine is out of reach: the {most} feasible design has {best}.")


def _front_table(result: ParetoResult) -> Table:
    """Tabulate each point's resources, chances, gap and design."""
    points = result.points
    good, bad = chance_words(result.base)
    texts = distinct_reliability_texts([(x.unreliability, x.reliability) for x in points])
    pairs = list(zip(points, texts, strict=True))
    columns = [Column(name, [printed(x.resources[name]) for x in points]) for name in result.over]
    columns += [
        Column(good, [printed(x.reliability, text) for x, (_, text) in pairs], "<"),
        Column(bad, [printed(x.unreliability, text) for x, (text, _) in pairs]),
    ]
    if result.method in ESTIMATES:
        estimates = [printed(1 - x.estimate, reliability_text(x.estimate)) for x in points]
        columns.append(Column(f"by {result.method}", estimates))
    columns.append(Column("gap", [gap_cell(x.gap) for x in points]))
    designs = _design_columns([x.design for x in points], bool(link_ends(result.base)))
    columns += [Column(name, cells, "<") for name, cells in designs.items()]
    return Table.from_columns(columns, keep_empty=True)


def _links_table(model: Model) -> Table:
    """Tabulate the link that each component stands on, as a key to the front's designs."""
    ends = link_ends(model)
    rows = [(each.name, ends[each.name]) for each in model.components if each.name in ends]
    return Table(("component", "link"), rows, "<<", "Links")


def _design_columns(designs: list[DesignDict], is_network: bool) -> dict[str, list[str]]:
    """Set designs in a column for each component if that fits a line, else in one, else in none.

    A network's links have no order that a reader knows, so their one column names them.
    """
    columns: dict[str, list[str]] = {}
    for design in designs:
        for name, entry in design.items():
            columns.setdefault(name, []).append(_component_cell(entry))
        for name, values in blocks_of(design).items():
            columns.setdefault(name, []).append(values_text(values))
    if _fits_a_line(columns):
        return columns
    if is_network:
        changes = [_changes_text(columns, row) for row in range(len(designs))]
        return {"the first design, then what changes from the row above": changes}
    together = {"units": [" ".join(row) for row in zip(*columns.values(), strict=True)]}
    return together if _fits_a_line(together) else {}


def _component_cell(entry: Choice) -> str:
    """Write a component's units and decisions in one cell, as a number if it has only a count."""
    units, decisions = entry.get("units"), values_text(entry.get("choices", {}))
    if not (units or decisions):
        return printed(entry["n"])
    return f"{units_text(units) if units else entry['n']} {decisions}".strip()


def _fits_a_line(columns: dict[str, list[str]]) -> bool:
    """Say whether these columns, side by side, are narrow enough for a terminal's line."""
    width = sum(2 + max(map(len, [name, *cells])) for name, cells in columns.items())
    return width <= _WIDEST_DESIGN


def _changes_text(columns: dict[str, list[str]], row: int) -> str:
    """List the cells in which a row differs from the one above, or the first row from 0."""
    changed = [
        f"{name}={cells[row]}"
        for name, cells in columns.items()
        if cells[row] != (cells[row - 1] if row else "0")
    ]
    return first_few(changed, _MOST_CHANGES, "; ") or "the same units"


def front_charts(result: ParetoResult) -> list[Chart]:
    """Chart the front against each of its resources."""
    from rrapdsl.report.drawing.charts import front_chart

    proven = [point.gap is not None and point.gap <= DEFAULT_GAP for point in result.points]
    charts = []
    for resource in result.over:
        others = " and ".join(name for name in result.over if name != resource)
        if others:
            caption = f"A point that looks beaten here needs less {others}."
        elif result.complete:
            caption = f"The steps show the best that any amount of {resource} can buy."
        else:
            caption = "Other designs may lie between these points, above the steps."
        plot = front_chart(result.points, resource, proven, not others, chance_words(result.base))
        charts.append(Chart(plot, caption))
    return charts
