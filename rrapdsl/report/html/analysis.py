"""The page of `analyze`."""

from collections.abc import Sequence
from dataclasses import astuple

from rrapdsl.report.html import shared
from rrapdsl.report.html.design import DesignParts
from rrapdsl.report.html.inputs import first_warnings, inputs_section
from rrapdsl.report.html.page import Item, Opening, Report, Section, Tile, listed, notes
from rrapdsl.report.html.targets import target_items
from rrapdsl.report.tables.formats import ReportTable, printed
from rrapdsl.report.text.analysis import analysis_page
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.analysis import Analysis

_MOST_SETS = 100


def analysis_report(analysis: Analysis) -> Report:
    problem, design = analysis.problem, analysis.evaluation
    model, tiles, summary = problem.model, list[Tile](), []
    verdict = shared.verdict_of(analysis_page(analysis, model, ["polynomial"], latex=False))
    headline = verdict.headline[len(analysis.title) + 2 :]
    remarks = [*verdict.remarks, *(f"Note: {note}." for note in analysis.notes)]
    opening = Opening(headline[:1].upper() + headline[1:], "plain", remarks)
    if design is None:
        sections = [Section("The system", shared.system_items(model, None))]
    else:
        parts = DesignParts(problem, design)
        tiles = parts.tiles()
        summary = [
            Section("What is built", parts.order() if len(problem.decisions) else []),
            Section("Against each target", target_items(problem, design)),
        ]
        sections = [*parts.system_sections("The design"), parts.failure_section()]
        sections += [parts.step_section(), *parts.measure_sections()]
    sections += [
        Section("Importance", _importance(analysis)),
        Section("Minimal cuts", _sets(analysis.minimal_cuts, "cut")),
        Section("Minimal paths", _sets(analysis.minimal_paths, "path")),
        inputs_section(model, analysis.warnings),
    ]
    warnings = first_warnings(analysis.warnings)
    return Report("analyze", model.title, opening, tiles, warnings, sections, summary)


def _importance(analysis: Analysis) -> list[Item]:
    ranked = sorted((analysis.importance or {}).items(), key=lambda x: -(x[1].criticality or 0))
    rows = [
        [
            name,
            *(
                "undefined" if x is None else printed(x, number_text(x, 6))
                for x in astuple(measures)
            ),
        ]
        for name, measures in ranked
    ]
    header = "component", "Birnbaum", "criticality", "achievement worth", "reduction worth"
    return listed([ReportTable("", header, rows, "<>>>>")], 15)


def _sets(sets: Sequence[Sequence[str]] | None, kind: str) -> list[Item]:
    rows = [[printed(len(members)), ", ".join(members)] for members in (sets or [])[:_MOST_SETS]]
    some = len(sets or []) > _MOST_SETS
    return [
        *listed([ReportTable("", ["size", kind], rows, "><")], 12),
        *notes(f"These are the {_MOST_SETS} shortest. --{kind}s lists them all." * some),
    ]
