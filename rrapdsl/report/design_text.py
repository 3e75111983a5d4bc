"""A design in words and tables, spelt so that `verify` can read it back."""

from collections.abc import Iterable, Mapping

from rrapdsl.model.component import Component, Subsystem
from rrapdsl.model.expression import Number
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM
from rrapdsl.problem.problem import Problem
from rrapdsl.report.links import link_ends
from rrapdsl.report.nodes import Item, Table, paragraph
from rrapdsl.report.quantities import printed, value_and_limit_texts
from rrapdsl.report.wording import chance_words
from rrapdsl.tasks.formatting import BLANK, number_text, reliability_text, to_decimal, units_text
from rrapdsl.tasks.results.breakdown import ConstraintFigures
from rrapdsl.tasks.results.design import (
    Choice,
    DesignDict,
    MeasureValue,
    Value,
    as_k_out_of_n,
    blocks_of,
    variants_of,
)

SUBSYSTEM_DECISIONS = ("k", "r", "redundancy", "running")
"""The decisions that a description of a subsystem's units and spares already gives."""

_DECIMALS = 8
_DIGITS_OF_Q = 5
# Past these, a number is written with an exponent, which `verify` reads with its own rounding.
_LEAST_R = 1e-4
_LEAST_Q = 1e-8


def design_items(model: Model, design: DesignDict) -> list[Item]:
    """Describe a design by a table of its components and one of any blocks that it decides."""
    blocks = blocks_of(design)
    items: list[Item] = [design_table(model, design)]
    if blocks:
        rows = [[name, block_text(values)] for name, values in blocks.items()]
        items.append(Table(["block", "built as"], rows))
    if any(values.get("copies") not in (None, 0, 1) for values in blocks.values()):
        items.append(paragraph("Inside a repeated block, n is the number of units in one copy."))
    return items


def design_table(model: Model, design: DesignDict) -> Table:
    """Tabulate each component's n and r, and whatever else the design says of it."""
    entries = design.values()
    decimals = _decimals_of_r(entries)
    columns: dict[str, list[str]] = {
        "component": list(design),
        "n": [printed(entry["n"], str(entry["n"])) for entry in entries],
        "r": [_r_cell(entry, decimals) for entry in entries],
    }
    if any("units" in entry for entry in entries):
        columns["units"] = [units_text(entry.get("units", {})) for entry in entries]
    ends = link_ends(model)
    chosen = (values_text(entry.get("choices", {})) if entry["n"] else "" for entry in entries)
    optional = {
        "choices": [text or BLANK for text in chosen],
        "redundancy": [_redundancy_text(each, design[each.name]) for each in model.components],
        "link": [ends.get(name, BLANK) for name in design],
    }
    columns |= {name: cells for name, cells in optional.items() if set(cells) - {BLANK}}
    return Table.from_dict(columns, "<>")


def _decimals_of_r(entries: Iterable[Choice]) -> int:
    """Choose how many decimals to print for all the unit reliabilities in a design's table.

    They share one number because `verify` takes a list's precision from its longest value.
    """
    small = [entry["q"] for entry in entries if entry["q"] and entry["q"] >= _LEAST_Q]
    return max([_DECIMALS, *(_DIGITS_OF_Q - 1 - to_decimal(q).adjusted() for q in small)])


def _r_cell(entry: Choice, decimals: int) -> str:
    """Write a unit's r, with an exponent if it is very near 0 or 1."""
    r, q = entry["r"], entry["q"]
    if r is None or q is None:
        return BLANK
    if 0 < r < _LEAST_R:
        return printed(r, f"{to_decimal(r):.{decimals - 1}e}")
    if 0 < q < _LEAST_Q:
        return printed(r, f"1-{to_decimal(q):.{_DIGITS_OF_Q - 1}e}")
    return printed(r, f"{to_decimal(r):.{decimals}f}")


def _redundancy_text(component: Component, entry: Choice) -> str:
    """Say how units back each other up, unless that is in plain parallel or among the choices."""
    if not entry["n"]:
        return BLANK
    chosen = entry.get("choices", {})
    subsystem = as_k_out_of_n(component, variants_of(component, entry)[0].subsystem)
    words = [word for word in spares_words(subsystem) if word != chosen.get("redundancy")]
    if subsystem.k > 1 and "k" not in chosen:
        words.insert(0, f"{subsystem.k} of {entry['n']}")
    return ", ".join(words) or BLANK


def spares_words(subsystem: Subsystem) -> list[str]:
    """Say what capacity a subsystem needs and how its spares wait, unless they simply all run."""
    words = []
    if subsystem.needs and isinstance(subsystem.needs.demand, Number):
        words.append(f"needs capacity {number_text(float(subsystem.needs.demand.value))}")
    if subsystem.redundancy == "mixed":
        words.append(f"{subsystem.running} running, the rest cold")
    elif subsystem.redundancy != "active":
        words.append(subsystem.redundancy)
    return words


def block_text(values: Mapping[str, Value | None]) -> str:
    """Say how a block is built: which alternative is chosen, or how many copies it has."""
    if not (values.get("chosen") or values.get("copies")):
        return "not built"
    if "chosen" in values:
        return str(values["chosen"])
    return "1 copy" if values["copies"] == 1 else f"{values['copies']} copies, {values['k']} needed"


def values_text(values: Mapping[str, Value | None]) -> str:
    """Write the decisions that have a value, as in `k=2,redundancy=cold`."""
    return ",".join(f"{name}={value}" for name, value in values.items() if value is not None)


def design_changes(before: DesignDict | None, after: DesignDict) -> list[str]:
    """List the discrete decisions in which `after` differs, or all of them without a `before`.

    The r are left out, as nearly every free one changes too.
    """
    old = discrete_texts(before) if before else {}
    new = discrete_texts(after)
    return [f"{name}: {text}" for name, text in new.items() if old.get(name) != text]


def discrete_texts(design: DesignDict) -> dict[str, str]:
    """Describe the discrete decisions of each component and block, by its name."""
    texts = dict.fromkeys(design, "none")
    for name, entry in design.items():
        if entry["n"]:
            units = units_text(entry["units"]) if "units" in entry else f"n = {entry['n']}"
            choices = (f"{key} = {value}" for key, value in entry.get("choices", {}).items())
            texts[name] = ", ".join([units, *choices])
    return texts | {name: block_text(values) for name, values in blocks_of(design).items()}


def has_other_measures(model: Model) -> bool:
    """Say whether the model mentions a reliability other than the plain one of its whole system."""
    return bool(set(model.measures) - {SYSTEM})


def measure_table(model: Model, measures: Iterable[MeasureValue]) -> Table | None:
    """Tabulate the chances of working and failing for each reliability that the model mentions.

    Returns None if it mentions only that of its whole system.
    """
    if not has_other_measures(model):
        return None
    rows = [
        [x.text, reliability_text(x.unreliability, x.reliability), number_text(x.unreliability)]
        for x in measures
    ]
    return Table(["measure", *chance_words(model)], rows, "<<>")


def constraint_row(figures: ConstraintFigures) -> list[str]:
    """Give a constraint's text, value, limit and slack, as cells of a table."""
    text = figures.constraint.source.text
    return [text, *value_and_limit_texts(figures.sides), number_text(figures.slack, 5)]


def is_fuzzy(problem: Problem) -> bool:
    """Say whether the objective or any constraint is judged at a level of credibility."""
    return bool(problem.model.credibility) or any(x.trends for x in problem.constraints)
