"""The document of `sweep`: the optimum at each value of some params, and where it changes."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from rrapdsl.report.design_text import design_changes, discrete_texts
from rrapdsl.report.nodes import (
    Chart,
    Charts,
    Column,
    Document,
    Table,
    Tile,
    Tone,
    paragraph,
    section,
    short_document,
)
from rrapdsl.report.quantities import chance_figures, gap_cell, printed
from rrapdsl.report.sections.model import first_warnings, inputs_section
from rrapdsl.report.wording import (
    chance_words,
    counted,
    first_few,
    objective_as_written,
    settings_text,
)
from rrapdsl.tasks.formatting import number_or_text
from rrapdsl.tasks.results.sweep import Sweep, SweepCase

_STATUS_WORDS = {
    "optimal": "proven optimal",
    "feasible": "not proven optimal",
    "error": "not valid",
}
_TONES: dict[str, Tone] = {"optimal": "plain", "feasible": "doubtful"}
_MOST_CHANGES = 8
_MOST_ENTRIES = 30

_DesignKey = tuple[tuple[str, str], ...]
"""Each component's name and discrete decisions, which tell one design from another."""


def sweep_document(sweep: Sweep, full: bool) -> Document:
    """Turn a sweep into its short or `full` document."""
    proven = sweep.stopped == "finished" and all(x.status == "optimal" for x in sweep.cases)
    tone: Tone = "good" if proven else "doubtful"
    if not full:
        verdict = paragraph(_headline(sweep), sweep.title, tone=tone)
        return short_document(verdict, _cases_table(sweep, letters=None))
    letters = _design_letters(sweep)
    warnings = sweep_warnings(sweep)
    sections = [
        section("Where the design changes", Charts(sweep_charts(sweep))),
        section("Every case", _cases_table(sweep, letters)),
        section("Each design", _designs_table(sweep, letters)),
    ]
    if sweep.base:
        fixed = {name: x for name, x in sweep.base.overrides.items() if name not in sweep.varied}
        sections.append(inputs_section(replace(sweep.base, overrides=fixed, digest=""), warnings))
    verdict = paragraph(_headline(sweep), tone=tone)
    tiles = _tiles(sweep, len(letters))
    return Document(verdict, sections, sweep.title, "sweep", tiles, first_warnings(warnings))


def sweep_warnings(sweep: Sweep) -> list[str]:
    """List the warnings of all the cases, each once."""
    return list(dict.fromkeys(warning for case in sweep.cases for warning in case.warnings))


def _headline(sweep: Sweep) -> str:
    """Count the cases by their status, and say if the sweep was interrupted."""
    tally = Counter(case.status for case in sweep.cases)
    counts = ", ".join(f"{count:,} {_STATUS_WORDS.get(x, x)}" for x, count in tally.items())
    if sweep.stopped != "finished":
        done = f"{len(sweep.cases):,} of {sweep.planned:,} cases"
        return f"Interrupted after {done}: {counts or 'none done'}."
    return f"{counted(sweep.planned, 'case')}: {counts}."


def _tiles(sweep: Sweep, designs: int) -> list[Tile]:
    """Give the range of the objective over the cases, and the number of distinct designs."""
    solved = [case for case in sweep.cases if case.objective is not None]
    if not (solved and sweep.base):
        return []
    ends = (pick(solved, key=lambda case: case.objective or 0) for pick in (min, max))
    span = " to ".join(dict.fromkeys(case.objective_text for case in ends))
    name = objective_as_written(sweep.base)
    return [Tile(name, span), Tile("distinct designs", printed(designs))]


def _cases_table(sweep: Sweep, letters: dict[_DesignKey, str] | None) -> Table:
    """Tabulate each case's values, figures and change of design, with any letter of its design."""
    word = sweep.base.word if sweep.base else "reliability"
    chance_name = next(iter(chance_figures(word, 0.5)))
    rows = []
    before = None
    for case in sweep.cases:
        row = [*(_value_cell(case.overrides[name]) for name in sweep.varied), case.status]
        if letters is not None:
            row.append(letters.get(_design_key(case), ""))
        if case.objective is None or case.unreliability is None:
            row += ["", "", "", case.reason or "no design was found in the time"]
        else:
            changes = design_changes(before, case.design) if case.design else []
            row += [
                printed(case.objective, case.objective_text),
                chance_figures(word, case.unreliability, case.reliability)[chance_name],
                gap_cell(case.gap),
                first_few(changes, _MOST_CHANGES, "; ") or "the same",
            ]
        rows.append(row)
        before = case.design or before
    objective = objective_as_written(sweep.base) if sweep.base else "objective"
    figures = ["objective" if objective == chance_name else objective, chance_name, "gap"]
    if letters is None:
        header, align = ["status", *figures, "the design, then what changes"], "<><><"
    else:
        header, align = ["status", "design", *figures, "what changes from the row above"], "<<><><"
    tones = [_TONES.get(case.status, "bad") for case in sweep.cases]
    align = ">" * len(sweep.varied) + align
    return Table([*sweep.varied, *header], rows, align, shown=60, tones=tones)


def _value_cell(text: str) -> str:
    """Make a cell of a param's value as it was typed, which keeps the number if it is one."""
    value = number_or_text(text)
    return text if isinstance(value, str) else printed(value, text)


def _design_key(case: SweepCase | None) -> _DesignKey:
    """Return what tells a case's design from others, which is empty if it has no design."""
    return tuple(discrete_texts(case.design).items()) if case and case.design else ()


def _design_letters(sweep: Sweep) -> dict[_DesignKey, str]:
    """Name the distinct designs A, B, ..., Z, A2, B2 and so on, as they first appear."""
    letters = {}
    for index, key in enumerate(dict.fromkeys(filter(None, map(_design_key, sweep.cases)))):
        lap, place = divmod(index, 26)
        letters[key] = chr(ord("A") + place) + (str(lap + 1) if lap else "")
    return letters


def _designs_table(sweep: Sweep, letters: dict[_DesignKey, str]) -> Table:
    """Tabulate what each distinct design builds, and how many cases have it."""
    counts = Counter(map(_design_key, sweep.cases))
    built = ([f"{name}: {text}" for name, text in key if text != "none"] for key in letters)
    columns = [
        Column("design", list(letters.values()), "<"),
        Column("cases", [printed(counts[key]) for key in letters]),
        Column("what is built", [first_few(each, _MOST_ENTRIES, "; ") for each in built], "<"),
    ]
    return Table.from_columns(columns)


def sweep_charts(sweep: Sweep) -> list[Chart]:
    """Chart the cases along the param with the most values, with a line for each of the rest."""
    from rrapdsl.report.drawing.charts import Series, sweep_chart
    from rrapdsl.report.drawing.shapes import LINE_COLOURS

    if not (sweep.base and sweep.base.objective and any(case.design for case in sweep.cases)):
        return []
    values = {x: list(dict.fromkeys(c.overrides[x] for c in sweep.cases)) for x in sweep.varied}
    param = max(reversed(sweep.varied), key=lambda name: len(values[name]))
    letters = _design_letters(sweep)
    lines: dict[str, dict[str, SweepCase]] = defaultdict(dict)
    for case in sweep.cases:
        others = settings_text({x: case.overrides[x] for x in sweep.varied if x != param})
        lines[others][case.overrides[param]] = case
    solved = [name for name, cases in lines.items() if any(x.design for x in cases.values())]
    shown = solved[: len(LINE_COLOURS)]

    def chart(field: str, y_label: str, caption: str) -> Chart:
        series = []
        for name in shown:
            cases = [lines[name].get(value) for value in values[param]]
            y = [getattr(case, field) if case and case.design else math.nan for case in cases]
            series.append(Series(name, y, [letters.get(_design_key(x), "") for x in cases]))
        are_chances = field == "unreliability"
        return Chart(sweep_chart(values[param], series, param, y_label, are_chances), caption)

    caption = "A solid mark is a design that differs from the one before it."
    if not all(case.design for case in sweep.cases):
        caption += " A cross is a case with no design."
    if len(shown) < len(lines):
        caption += f" These are {len(shown)} of {len(lines):,} settings."
    good, bad = chance_words(sweep.base)
    name = objective_as_written(sweep.base)
    if name in (good, bad):
        return [chart("unreliability", bad, caption)]
    return [chart("objective", name, caption), chart("unreliability", bad, f"The system's {bad}.")]
