"""A design as a table whose columns can be typed back into `verify`."""

from collections.abc import Iterable, Mapping

from rrapdsl.model.component import Component
from rrapdsl.model.model import Model
from rrapdsl.problem.problem import ConstraintStatus
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.report.links import link_ends
from rrapdsl.report.terminal import Page
from rrapdsl.report.wording import as_vote, chance_words, spares_words
from rrapdsl.tasks.constraints import ConstraintSides
from rrapdsl.tasks.formatting import number_text, reliability_text, to_decimal
from rrapdsl.tasks.given.numbers import BLANK
from rrapdsl.tasks.results.design import (
    Choice,
    DesignDict,
    MeasureValue,
    Value,
    blocks_of,
    variants_of,
)

Rows = tuple[list[str], list[list[str]]]
"""A table's header and its rows."""

_DECIMALS = 8
_DIGITS_OF_Q = 5
# Past these, a number is written with an exponent, which `verify` reads with its own rounding.
_LEAST_R = 1e-4
_LEAST_Q = 1e-8


def add_design(page: Page, model: Model, design: DesignDict) -> None:
    page.table(*design_rows(model, design), align="<>")
    if blocks_of(design):
        page.table(*block_rows(design))
    if any(values.get("copies") not in (None, 0, 1) for values in blocks_of(design).values()):
        page.paragraph("Inside a repeated block, n is the number of units in one copy.")


def block_rows(design: DesignDict) -> Rows:
    return ["block", "built as"], [[name, block_text(x)] for name, x in blocks_of(design).items()]


def measure_rows(model: Model, measures: Iterable[MeasureValue]) -> Rows:
    rows = [
        [x.text, reliability_text(x.unreliability, x.reliability), number_text(x.unreliability)]
        for x in measures
    ]
    return ["measure", *chance_words(model)], rows


def block_text(values: Mapping[str, Value | None]) -> str:
    if not (values.get("chosen") or values.get("copies")):
        return "not built"
    if "chosen" in values:
        return str(values["chosen"])
    return "1 copy" if values["copies"] == 1 else f"{values['copies']} copies, {values['k']} needed"


def values_text(values: Mapping[str, Value | None]) -> str:
    return ",".join(f"{name}={value}" for name, value in values.items() if value is not None)


def choices_text(design: DesignDict) -> str:
    """The choices and the blocks, as `--choose` takes them."""
    chosen = {name: part.get("choices", {}) for name, part in design.items() if part["n"]}
    return " ".join(
        f'"{owner}".{name}={value}' if not owner.isidentifier() else f"{owner}.{name}={value}"
        for owner, values in (chosen | blocks_of(design)).items()
        for name, value in values.items()
        if value is not None
    )


def design_rows(model: Model, design: DesignDict) -> Rows:
    choices = design.values()
    decimals = _decimals(choices)
    columns = {
        "component": list(design),
        "n": [str(choice["n"]) for choice in choices],
        "r": [_r_text(choice, decimals) for choice in choices],
    }
    if any("units" in choice for choice in choices):
        columns["units"] = [units_text(choice.get("units", {})) for choice in choices]
    ends = link_ends(model)
    remarks = {
        "choices": [values_text(x.get("choices", {})) * bool(x["n"]) or BLANK for x in choices],
        "redundancy": [_redundancy(each, design[each.name]) for each in model.components],
        "link": [ends.get(name, BLANK) for name in design],
    }
    columns |= {name: cells for name, cells in remarks.items() if set(cells) - {BLANK}}
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _redundancy(component: Component, choice: Choice) -> str:
    """How the units back each other up, unless that is in plain parallel or among the choices."""
    n, chosen = choice["n"], choice.get("choices", {})
    used = as_vote(component, variants_of(component, choice)[0].subsystem)
    votes = [f"{used.k} of {n}"] * (used.k > 1 and "k" not in chosen)
    spares = [word for word in spares_words(used) if word != chosen.get("redundancy")]
    return ", ".join(votes + spares if n else []) or BLANK


def _decimals(choices: Iterable[Choice]) -> int:
    """One number for the whole column, as `verify` reads a list by its longest."""
    small = [choice["q"] for choice in choices if choice["q"] and choice["q"] >= _LEAST_Q]
    return max([_DECIMALS, *(_DIGITS_OF_Q - 1 - to_decimal(q).adjusted() for q in small)])


def _r_text(choice: Choice, decimals: int) -> str:
    r, q = choice["r"], choice["q"]
    if r is None or q is None:
        return BLANK
    if 0 < r < _LEAST_R:
        return f"{to_decimal(r):.{decimals - 1}e}"
    if 0 < q < _LEAST_Q:
        return f"1-{to_decimal(q):.{_DIGITS_OF_Q - 1}e}"
    return f"{to_decimal(r):.{decimals}f}"


def slack_text(both: ConstraintSides, standing: ConstraintStatus) -> str:
    """0 for what is only the rounding of a sum."""
    size = abs(float(both.limit - (both.perfect or 0)))
    return (
        "0"
        if standing.holds and standing.slack <= TOLERANCE * size
        else number_text(standing.slack, 5)
    )


def units_text(units: Mapping[str, int]) -> str:
    return ",".join(f"{name}:{count}" for name, count in units.items()) or BLANK


def design_changes(before: DesignDict | None, after: DesignDict) -> list[str]:
    """In the discrete decisions, as nearly every free r changes too. With no `before`, all."""
    old = _entries(before) if before else {}
    return [f"{name}: {text}" for name, text in _entries(after).items() if old.get(name) != text]


def _entries(design: DesignDict) -> dict[str, str]:
    entries = dict.fromkeys(design, "none")
    for name, choice in ((name, choice) for name, choice in design.items() if choice["n"]):
        units = units_text(choice["units"]) if "units" in choice else f"n = {choice['n']}"
        entries[name] = ", ".join(
            [units, *(f"{k} = {v}" for k, v in choice.get("choices", {}).items())]
        )
    return entries | {name: block_text(values) for name, values in blocks_of(design).items()}
