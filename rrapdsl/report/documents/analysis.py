"""The document of `analyze`: a system's minimal sets and polynomial, and a design's importance."""

import re
from collections.abc import Collection, Sequence

from rrapdsl.report.design_text import measure_table
from rrapdsl.report.links import link_ends
from rrapdsl.report.nodes import (
    Bullets,
    Document,
    Item,
    Paragraph,
    Section,
    Table,
    paragraph,
    section,
    short_document,
)
from rrapdsl.report.quantities import printed, rounded
from rrapdsl.report.sections.bill import parts_list
from rrapdsl.report.sections.breakdown import design_sections
from rrapdsl.report.sections.model import first_warnings, inputs_section, system_items
from rrapdsl.report.sections.targets import design_tiles, targets_section
from rrapdsl.report.wording import chance_words
from rrapdsl.structure.importance import Importance
from rrapdsl.structure.minimal_sets import format_count
from rrapdsl.tasks.formatting import number_text, reliability_text
from rrapdsl.tasks.results.analysis import Analysis
from rrapdsl.tasks.results.breakdown import Breakdown

_FEW_SETS = 20
_MOST_SETS_ON_A_PAGE = 100
_SHORT_FORMULA = 600
_EXACTNESS = {
    "decomposition": "exact",
    "paths": "an upper estimate, from the minimal paths",
    "cuts": "a lower estimate, from the minimal cuts",
}


def analysis_document(
    analysis: Analysis,
    breakdown: Breakdown | None,
    full: bool,
    asked: Collection[str] = (),
    latex: bool = False,
) -> Document:
    """Turn an analysis into its short or `full` document.

    The short one has those of `paths`, `cuts` and `polynomial` that were `asked` for, or if none
    was, those that are short. `latex` gives its polynomials in LaTeX.
    """
    model = analysis.problem.model
    headline, *remarks = _verdict_lines(analysis)
    notes = [f"Note: {note}." for note in analysis.notes]
    if full:
        return _full_document(analysis, breakdown, paragraph(headline, *remarks, *notes))
    items: list[Item | None] = []
    if analysis.unreliability is not None:
        items += [_estimates_table(analysis), measure_table(model, analysis.measures)]
    if analysis.mttf is not None:
        items.append(paragraph(f"Mean time to failure: {number_text(analysis.mttf, 6)}"))
    items += _importance_items(analysis)
    hints = []
    for kind, sets in (("paths", analysis.minimal_paths), ("cuts", analysis.minimal_cuts)):
        if sets is None or (asked and kind not in asked):
            continue
        if asked or len(sets) <= _FEW_SETS:
            items.append(Bullets(f"Minimal {kind}", list(map(_set_text, sets)) or ["none"]))
        else:
            hints.append(f"--{kind} lists the minimal {kind}.")
    if "polynomial" in asked or (not asked and _has_short_polynomials(analysis)):
        items += _polynomial_items(analysis, latex)
    else:
        hints.append("--polynomial writes the reliability polynomial.")
    if analysis.design is None:
        hints.append("For reliability and importance, give a design: --n and --r, or --design.")
    verdict = paragraph(f"{analysis.title}: {headline}", *remarks, tone="heading")
    return short_document(verdict, *items, Paragraph(notes), None if asked else Paragraph(hints))


def _full_document(analysis: Analysis, breakdown: Breakdown | None, verdict: Paragraph) -> Document:
    """Build the document of a page or a workbook, under this verdict."""
    problem = analysis.problem
    model = problem.model
    tiles, summary = [], []
    if breakdown is None:
        sections = [Section("The system", system_items(model, None))]
    else:
        tiles = design_tiles(breakdown)
        summary = [
            Section("What is built", parts_list(breakdown) if len(problem.decisions) else []),
            targets_section(breakdown),
        ]
        sections = design_sections(breakdown, "The design")
    ranked = sorted((analysis.importance or {}).items(), key=lambda x: -(x[1].criticality or 0))
    importance = Table.from_dict(_importance_columns(ranked), "<>>>>")
    sections += [
        section("Importance", importance._replace(shown=15)),
        _sets_section(analysis.minimal_cuts or [], "cut"),
        _sets_section(analysis.minimal_paths or [], "path"),
        inputs_section(model, analysis.warnings),
    ]
    warnings = first_warnings(analysis.warnings)
    return Document(verdict, sections, model.title, "analyze", tiles, warnings, summary)


def _verdict_lines(analysis: Analysis) -> list[str]:
    """Give the design's reliability if there is one, and count the minimal paths and cuts."""
    counts = f"{_set_count(analysis.path_count, 'path')}, {_set_count(analysis.cut_count, 'cut')}"
    if analysis.unreliability is None:
        return [counts]
    reliability = reliability_text(analysis.unreliability, analysis.reliability)
    return [f"{chance_words(analysis.problem.model)[0]} {reliability}", counts]


def _set_count(count: int | None, kind: str) -> str:
    """Write a count of minimal sets, as in `4 minimal cuts`. None stands for `uncounted`."""
    amount = "uncounted" if count is None else format_count(count)
    return f"{amount} minimal {kind}" if count == 1 else f"{amount} minimal {kind}s"


def _estimates_table(analysis: Analysis) -> Table:
    """Tabulate the exact reliability between its estimates from the minimal paths and cuts."""
    figures = [
        ("upper estimate, by paths", analysis.unreliability_by_paths, analysis.upper),
        ("exact", analysis.unreliability, analysis.reliability),
        ("lower estimate, by cuts", analysis.unreliability_by_cuts, analysis.lower),
    ]
    rows = [
        (name, reliability_text(q, p), number_text(q, 12))
        for name, q, p in figures
        if q is not None
    ]
    return Table(["", *chance_words(analysis.problem.model)], rows)


def _importance_items(analysis: Analysis) -> list[Item]:
    """Tabulate each part's importance, with the most critical first and the absent ones last."""
    if analysis.importance is None or analysis.design is None:
        return []
    model = analysis.problem.model
    unbuilt = {name for name, entry in analysis.design.items() if not entry["n"]}
    absent = {name for name, i in model.owners.items() if model.all_components[i].name in unbuilt}

    def rank(item: tuple[str, Importance]) -> tuple[bool, float]:
        name, importance = item
        return name in absent, -float(f"{importance.criticality or 0:.9e}")

    ranked = sorted(analysis.importance.items(), key=rank)
    columns = _importance_columns(ranked)
    columns["component"] = [f"{name} (absent)" if name in absent else name for name, _ in ranked]
    if ends := link_ends(model):
        columns["link"] = [ends.get(name, "-") for name, _ in ranked]
    items: list[Item] = [Table.from_dict(columns)]
    if absent:
        note = "An absent component counts as failed: its figures say what it could add."
        items.append(paragraph(note))
    return items


def _importance_columns(parts: Sequence[tuple[str, Importance]]) -> dict[str, list[str]]:
    """Build a column of names and one for each importance measure, by their headers."""

    def cell(value: float | None) -> str:
        return "undefined" if value is None else rounded(value, 6)

    return {
        "component": [name for name, _ in parts],
        "Birnbaum": [cell(x.birnbaum) for _, x in parts],
        "criticality": [cell(x.criticality) for _, x in parts],
        "achievement worth": [cell(x.raw) for _, x in parts],
        "reduction worth": [cell(x.rrw) for _, x in parts],
    }


def _set_text(names: list[str]) -> str:
    """Write a set of parts as `paths(...)` and `cuts(...)` take it."""
    quoted = (name if re.fullmatch(r"[^\W\d]\w*", name) else f'"{name}"' for name in names)
    return "{" + ", ".join(quoted) + "}"


def _sets_section(sets: Sequence[Sequence[str]], kind: str) -> Section:
    """Tabulate the shortest minimal sets of one kind, `cut` or `path`."""
    rows = [[printed(len(names)), ", ".join(names)] for names in sets[:_MOST_SETS_ON_A_PAGE]]
    more = None
    if len(sets) > len(rows):
        more = paragraph(f"These are the {len(rows)} shortest. --{kind}s lists them all.")
    return section(f"Minimal {kind}s", Table(["size", kind], rows, "><", shown=12), more)


def _has_short_polynomials(analysis: Analysis) -> bool:
    return all(len(f or "") <= _SHORT_FORMULA for f in (analysis.polynomial, analysis.homogeneous))


def _polynomial_items(analysis: Analysis, latex: bool) -> list[Item]:
    """Give the reliability polynomial, and its form when all components are alike."""
    general = analysis.polynomial_latex if latex else analysis.polynomial
    alike = analysis.homogeneous_latex if latex else analysis.homogeneous
    exactness = _EXACTNESS[analysis.method]
    items: list[Item] = []
    if general is not None:
        renamed = [
            f'{symbol} stands for "{part}"'
            for symbol, part in analysis.symbols.items()
            if symbol != f"R_{part}" and not latex
        ]
        items.append(Bullets(f"Reliability polynomial ({exactness})", [general, *renamed]))
    if alike is not None:
        items.append(Bullets(f"With every component at the reliability R ({exactness})", [alike]))
    return items
