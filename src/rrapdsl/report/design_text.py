"""A design as a table whose columns can be typed back into `verify`."""

from collections.abc import Iterable, Mapping

from rrapdsl.report.terminal import Page
from rrapdsl.tasks.designs import Choice, DesignDict
from rrapdsl.tasks.figures import decimal
from rrapdsl.tasks.typed import BLANK

Rows = tuple[list[str], list[list[str]]]
"""A table's header and its rows."""

_DECIMALS = 8
_DIGITS_OF_Q = 5
# Past these, a number is written with an exponent, which `verify` reads with its own rounding.
_LEAST_R = 1e-4
_LEAST_Q = 1e-8


def add_design(page: Page, design: DesignDict) -> None:
    page.table(*design_rows(design), align="<>")


def design_rows(design: DesignDict) -> Rows:
    choices = design.values()
    decimals = _decimals(choices)
    columns = {
        "component": list(design),
        "n": [str(choice["n"]) for choice in choices],
        "r": [_r_text(choice, decimals) for choice in choices],
    }
    if any("units" in choice for choice in choices):
        columns["units"] = [units_text(choice.get("units", {})) for choice in choices]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _decimals(choices: Iterable[Choice]) -> int:
    """One number for the whole column, as `verify` reads a list by its longest."""
    small = [choice["q"] for choice in choices if choice["q"] and choice["q"] >= _LEAST_Q]
    return max([_DECIMALS, *(_DIGITS_OF_Q - 1 - decimal(q).adjusted() for q in small)])


def _r_text(choice: Choice, decimals: int) -> str:
    r, q = choice["r"], choice["q"]
    if r is None or q is None:
        return BLANK
    if 0 < r < _LEAST_R:
        return f"{decimal(r):.{decimals - 1}e}"
    if 0 < q < _LEAST_Q:
        return f"1-{decimal(q):.{_DIGITS_OF_Q - 1}e}"
    return f"{decimal(r):.{decimals}f}"


def units_text(units: Mapping[str, int]) -> str:
    return ",".join(f"{name}:{count}" for name, count in units.items()) or BLANK
