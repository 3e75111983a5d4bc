"""An analysis, for a terminal."""

import re
from collections.abc import Collection
from typing import Literal

from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM
from rrapdsl.report.links import link_ends
from rrapdsl.report.terminal import Page
from rrapdsl.report.text.design import measure_rows
from rrapdsl.report.wording import chance_words
from rrapdsl.structure.importance import Importance
from rrapdsl.structure.minimal_sets import format_count
from rrapdsl.tasks.formatting import number_text, reliability_text
from rrapdsl.tasks.results.analysis import Analysis
from rrapdsl.tasks.results.design import DesignDict

Section = Literal["paths", "cuts", "polynomial"]

_FEW_SETS = 20
_SHORT_FORMULA = 600
_ESTIMATES = {
    "decomposition": "exact",
    "paths": "an upper estimate, from the minimal paths",
    "cuts": "a lower estimate, from the minimal cuts",
}


def analysis_page(
    analysis: Analysis, model: Model, asked: Collection[Section], latex: bool
) -> Page:
    """The sections that were asked for, in full; if none was, those that are short."""
    page = Page()
    counts = f"{_counted(analysis.path_count, 'path')}, {_counted(analysis.cut_count, 'cut')}"
    if analysis.unreliability is None:
        page.verdict(f"{analysis.title}: {counts}")
    else:
        reliability = reliability_text(analysis.unreliability, analysis.reliability)
        page.verdict(f"{analysis.title}: {chance_words(model)[0]} {reliability}", "heading", counts)
        _estimates(page, analysis, model)
        if set(model.measures) - {SYSTEM}:
            page.table(*measure_rows(model, analysis.measures), align="<<>")
    if analysis.mttf is not None:
        page.paragraph(f"Mean time to failure: {number_text(analysis.mttf, 6)}")
    if analysis.importance is not None and analysis.design is not None:
        _importance(page, analysis.importance, model, analysis.design)
    more = []
    for kind, sets in (("paths", analysis.minimal_paths), ("cuts", analysis.minimal_cuts)):
        if sets is None or (asked and kind not in asked):
            continue
        if asked or len(sets) <= _FEW_SETS:
            page.verdict(
                f"Minimal {kind}", "heading", *(map(_set_text, sets) if sets else ["none"])
            )
        else:
            more.append(f"--{kind} lists the minimal {kind}.")
    if "polynomial" in asked or (not asked and _has_short_polynomials(analysis)):
        _polynomials(page, analysis, latex)
    elif not asked:
        more.append("--polynomial writes the reliability polynomial.")
    if analysis.design is None:
        more.append("For reliability and importance, give a design: --n and --r, or --design.")
    page.paragraph(*(f"Note: {note}." for note in analysis.notes))
    page.paragraph(*([] if asked else more))
    return page


def _counted(count: int | None, noun: str) -> str:
    amount = "uncounted" if count is None else format_count(count)
    return f"{amount} minimal {noun}{'s' * (count != 1)}"


def _estimates(page: Page, analysis: Analysis, model: Model) -> None:
    rows = [
        ("upper estimate, by paths", analysis.unreliability_by_paths, analysis.upper),
        ("exact", analysis.unreliability, analysis.reliability),
        ("lower estimate, by cuts", analysis.unreliability_by_cuts, analysis.lower),
    ]
    page.table(
        ["", *chance_words(model)],
        [
            (name, reliability_text(q, p), number_text(q, 12))
            for name, q, p in rows
            if q is not None
        ],
    )


def _importance(page: Page, parts: dict[str, Importance], model: Model, design: DesignDict) -> None:
    """The part that is most to blame comes first, and those that are not installed come last."""
    unbuilt = {name for name, part in design.items() if not part["n"]}
    absent = {name for name, i in model.owners.items() if model.all_components[i].name in unbuilt}
    ends = link_ends(model)
    ranked = sorted(parts.items(), key=lambda item: -float(f"{item[1].criticality or 0:.9e}"))
    ranked.sort(key=lambda item: item[0] in absent)
    measures = "Birnbaum", "criticality", "achievement worth", "reduction worth"
    page.table(
        ["component", *measures, *["link"] * bool(ends)],
        [
            [
                name + " (absent)" * (name in absent),
                *map(_measure, (part.birnbaum, part.criticality, part.raw, part.rrw)),
                *[ends.get(name, "-")] * bool(ends),
            ]
            for name, part in ranked
        ],
    )
    if absent:
        page.paragraph("An absent component counts as failed: its figures say what it could add.")


def _measure(value: float | None) -> str:
    return "undefined" if value is None else number_text(value, 6)


def _set_text(names: list[str]) -> str:
    """As `paths(...)` and `cuts(...)` take it."""
    quoted = (name if re.fullmatch(r"[^\W\d]\w*", name) else f'"{name}"' for name in names)
    return "{" + ", ".join(quoted) + "}"


def _has_short_polynomials(analysis: Analysis) -> bool:
    return all(len(f or "") <= _SHORT_FORMULA for f in (analysis.polynomial, analysis.homogeneous))


def _polynomials(page: Page, analysis: Analysis, latex: bool) -> None:
    general = analysis.polynomial_latex if latex else analysis.polynomial
    alike = analysis.homogeneous_latex if latex else analysis.homogeneous
    standing = _ESTIMATES[analysis.method]
    if general is not None:
        renamed = [
            f'{symbol} stands for "{part}"'
            for symbol, part in analysis.symbols.items()
            if symbol != f"R_{part}" and not latex
        ]
        page.verdict(f"Reliability polynomial ({standing})", "heading", general, *renamed)
    if alike is not None:
        page.verdict(f"With every component at the reliability R ({standing})", "heading", alike)
