"""A front as tables and sentences, for the terminal, its page and CSV."""

from collections.abc import Iterator

from rrapdsl.language.keywords import MEASURES
from rrapdsl.model.model import Model
from rrapdsl.report.links import link_ends
from rrapdsl.report.tables.design_cells import (
    design_cells,
    unmistakable_cells,
    unmistakable_headers,
)
from rrapdsl.report.tables.formats import ReportTable, csv_text, gap_cell, printed
from rrapdsl.report.text.design import units_text, values_text
from rrapdsl.report.wording import chance_words, counted, measure_scope, pfd_text
from rrapdsl.tasks.formatting import distinct_reliability_texts, number_text, reliability_text
from rrapdsl.tasks.results.design import DesignDict, blocks_of
from rrapdsl.tasks.results.pareto import Nine, ParetoResult

_WIDEST_DESIGN = 90
_MOST_CHANGES = 20


def traded_name(result: ParetoResult) -> str:
    """In the model's own word, whichever word the measure was named by."""
    model, measure = result.base, result.measure
    if measure == model.word or any(measure == resource.name for resource in model.resources):
        return measure
    return model.word + measure_scope(measure) * (measure not in MEASURES)


def traded_text(result: ParetoResult, q: float, p: float | None) -> str:
    """The figure that goes with that name."""
    return pfd_text(q) if result.base.word == "pfd" else reliability_text(q, p)


def pareto_verdict(result: ParetoResult, advise: bool = True) -> str:
    if result.infeasible:
        return "No design is feasible, so there is no front."
    if not result.points:
        return "No feasible design was found before the work stopped."
    points = counted(len(result.points), "point")
    trade = f"{traded_name(result)} against {' and '.join(result.over)}"
    if result.complete:
        return f"The complete front of {trade}: {points}, proven."
    early = {"interrupted": ", when interrupted", "time limit": ", within the time limit"}
    more = "there may be more" + " (raise --points to see them)" * (
        advise and result.stopped == "finished"
    )
    return f"{points} on the front of {trade}{early.get(result.stopped, '')}; {more}."


def nines_table(result: ParetoResult) -> ReportTable:
    name = result.over[0]
    rows = [
        (
            _nines(nine.nines, result.base),
            printed(nine.amount),
            "" if nine.extra is None else printed(nine.extra, f"+{number_text(nine.extra, 6)}"),
            _proof(nine),
        )
        for nine in result.nines
    ]
    header = "to reach", f"least {name}", "this nine adds", ""
    return ReportTable("What the next nine costs", header, rows, "<>><")


def front_table(result: ParetoResult, model: Model) -> ReportTable:
    estimated = result.method != "decomposition"
    designs = _design_columns([point.design for point in result.points], bool(link_ends(model)))
    texts = distinct_reliability_texts([(x.unreliability, x.reliability) for x in result.points])
    rows = [
        (
            *(printed(point.resources[name]) for name in result.over),
            printed(point.reliability, texts[index][1]),
            printed(point.unreliability, texts[index][0]),
            *[printed(1 - point.estimate, reliability_text(point.estimate))] * estimated,
            gap_cell(point.gap),
            *(column[index] for column in designs.values()),
        )
        for index, point in enumerate(result.points)
    ]
    figures = *result.over, *chance_words(model), *[f"by {result.method}"] * estimated
    align = ">" * len(result.over) + "<" + ">" * (2 + estimated) + "<" * len(designs)
    return ReportTable("The front", (*figures, "gap", *designs), rows, align)


def links_table(model: Model) -> ReportTable:
    """The key to the front's designs. It has no rows unless components label links."""
    ends = link_ends(model)
    rows = [(each.name, ends[each.name]) for each in model.components if each.name in ends]
    return ReportTable("", ("component", "link"), rows, "<<")


def front_records(result: ParetoResult) -> list[dict[str, object]]:
    return [dict(_cells(result, index)) for index in range(len(result.points))]


def front_csv(result: ParetoResult) -> str:
    """A row for each point, whose design `verify` can read back."""
    pairs = zip(front_records(result), result.points, strict=True)
    rows = [row | unmistakable_cells(result.base, point.design) for row, point in pairs]
    keys = rows[0] if rows else ("reliability", "unreliability", *result.over, "gap")
    # A point has no `choices` if all the parts that have some are absent from it.
    keys = dict.fromkeys([*keys, *(key for row in rows for key in row)])
    respelt = unmistakable_headers(result.base)
    return csv_text([[respelt.get(x, x) for x in keys], *(map(row.get, keys) for row in rows)])


def _cells(result: ParetoResult, index: int) -> Iterator[tuple[str, object]]:
    point = result.points[index]
    yield from {"reliability": point.reliability, "unreliability": point.unreliability}.items()
    if result.method != "decomposition":
        yield "estimate", point.estimate
    design = design_cells(point.design)
    taken = {"estimate", "gap", "label", "claim", "n", "r", "units", *design}
    for name, amount in point.resources.items():
        yield f"resource_{name}" if name in taken else name, amount
    yield "gap", point.gap
    yield from design.items()


def _nines(nines: int, model: Model) -> str:
    if model.word == "pfd":
        return printed(10.0**-nines, f"pfd 1e-{nines}")
    text = "0." + "9" * nines
    return printed(float(text), text) if nines <= 15 else f"1 - 1e-{nines}"


def _proof(nine: Nine) -> str:
    if nine.bound is None:
        return "not proven least"
    if nine.amount - nine.bound <= 1e-6 * abs(nine.amount):
        return ""
    return f"not proven least; it takes at least {number_text(nine.bound, 6, 'ROUND_FLOOR')}"


def _design_columns(designs: list[DesignDict], network: bool) -> dict[str, list[str]]:
    """A column for each component if they fit a line, else one for all if that does, else none.

    A network's links have no order that a reader knows, so their one column names them.
    """
    own: dict[str, list[str]] = {}
    for design in designs:
        for name, part in design.items():
            units = part.get("units")
            cell = [
                units_text(units) if units else str(part["n"]),
                values_text(part.get("choices", {})),
            ]
            plain = [str(part["n"]), ""]
            own.setdefault(name, []).append(
                printed(part["n"]) if cell == plain else " ".join(cell).strip()
            )
        for name, values in blocks_of(design).items():
            own.setdefault(name, []).append(values_text(values))
    together = {"units": [" ".join(row) for row in zip(*own.values(), strict=True)]}
    for columns in own, together:
        width = sum(2 + max(map(len, [name, *cells])) for name, cells in columns.items())
        if width <= _WIDEST_DESIGN:
            return columns
        if network:
            changes = [_changes(own, row) for row in range(len(designs))]
            return {"the first design, then what changes from the row above": changes}
    return {}


def _changes(columns: dict[str, list[str]], row: int) -> str:
    changed = [
        f"{name}={cells[row]}"
        for name, cells in columns.items()
        if cells[row] != (cells[row - 1] if row else "0")
    ]
    more = [f"and {len(changed) - _MOST_CHANGES:,} more"] * (len(changed) > _MOST_CHANGES)
    return "; ".join(changed[:_MOST_CHANGES] + more) or "the same units"
