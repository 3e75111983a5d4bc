"""A design as a table whose columns can be typed back into `verify`."""

from collections.abc import Iterable, Mapping

from rrapdsl.report.terminal import Page
from rrapdsl.tasks.designs import Choice, DesignDict
from rrapdsl.tasks.figures import decimal, number
from rrapdsl.tasks.typed import BLANK

Rows = tuple[list[str], list[list[str]]]
"""A table's header and its rows."""

_DECIMALS = 8
_MOST_DECIMALS = 17
_DIGITS_OF_Q = 5
_SMALL = 1e-4


def add_design(page: Page, design: DesignDict) -> None:
    page.table(*design_rows(design), align="<>")


def design_rows(design: DesignDict) -> Rows:
    choices = design.values()
    decimals = _decimals(choices)
    columns = {
        "component": list(design),
        "n": [str(choice["n"]) for choice in choices],
        "r": [_r_text(choice["r"], decimals) for choice in choices],
    }
    if any(choice["q"] is not None and 0 < choice["q"] < _SMALL for choice in choices):
        columns["q"] = [BLANK if c["q"] is None else number(c["q"], _DIGITS_OF_Q) for c in choices]
    if any("units" in choice for choice in choices):
        columns["units"] = [_units_text(choice.get("units", {})) for choice in choices]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _decimals(choices: Iterable[Choice]) -> int:
    """One number for the whole column, as `verify` reads a list by its longest."""
    wanted = (_DIGITS_OF_Q - 1 - decimal(c["q"]).adjusted() for c in choices if c["q"])
    return min(max([_DECIMALS, *wanted]), _MOST_DECIMALS)


def _r_text(r: float | None, decimals: int) -> str:
    if r is None:
        return BLANK
    if 0 < r < _SMALL:
        return f"{r:.{max(decimals, _DECIMALS) - 1}e}"
    return f"{decimal(r):.{decimals}f}"


def _units_text(units: Mapping[str, int]) -> str:
    return ",".join(f"{name}:{count}" for name, count in units.items()) or BLANK
