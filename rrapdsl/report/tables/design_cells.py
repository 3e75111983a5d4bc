"""A design as the cells of one row, which `verify` can read back."""

from collections.abc import Callable, Mapping
from contextlib import suppress

from rrapdsl.model.model import Model
from rrapdsl.report.text.design import choices_text, units_text
from rrapdsl.support.diagnostics import Location, ModelError
from rrapdsl.tasks.given.names import (
    as_read_from_csv,
    escaped,
    mapped_units,
    read_choices,
    read_units,
    spellings,
)
from rrapdsl.tasks.results.design import DesignDict, blocks_of

_NOWHERE = Location("")


def design_cells(design: DesignDict) -> dict[str, object]:
    cells: dict[str, object] = {f"n_{name}": part["n"] for name, part in design.items()}
    cells |= {f"r_{name}": part["r"] for name, part in design.items()}
    if any("units" in part for part in design.values()):
        cells["units"] = _units_cell(design, str)
    if choices := choices_text(design):
        cells["choices"] = choices
    return cells


def unmistakable_cells(model: Model, design: DesignDict) -> dict[str, object]:
    """Escape the names in a cell that would be misread, as with options `A`, `B` and `A:1,B`."""
    if all(name.isidentifier() for x in model.all_components for name in (x.name, *x.options)):
        return {}
    cells = design_cells(design)
    mended: dict[str, object] = {}
    units = {name: part["units"] for name, part in design.items() if part.get("units")}
    chosen = {name: part.get("choices", {}) for name, part in design.items() if part["n"]}
    choices = {
        owner: {name: str(value) for name, value in values.items() if value is not None}
        for owner, values in (chosen | blocks_of(design)).items()
    }
    choices = {owner: values for owner, values in choices.items() if values}
    if units and _read(read_units, model, cells["units"]) != mapped_units(model, units, _NOWHERE):
        mended["units"] = _units_cell(design, escaped)
    meant = read_choices(model, choices, _NOWHERE)
    if choices and _read(read_choices, model, cells["choices"]) != meant:
        mended["choices"] = " ".join(
            f'"{escaped(owner)}".{name}={escaped(value) if name == "chosen" else value}'
            for owner, values in choices.items()
            for name, value in values.items()
        )
    return mended


def unmistakable_headers(model: Model) -> Mapping[str, str]:
    """Escape a name that a CSV file would spell as it spells another."""
    names = [component.name for component in model.components]
    meant = spellings(names)
    alike = [name for name in names if meant[as_read_from_csv(name)] != name]
    return {f"{kind}_{name}": f"{kind}_{escaped(name)}" for name in alike for kind in "nr"}


def _units_cell(design: DesignDict, spell: Callable[[str], str]) -> str:
    entries = []
    for name, part in design.items():
        if units := {spell(option): n for option, n in part.get("units", {}).items()}:
            # A cell that began with `-48 V` would get an apostrophe.
            owner = name if name.isidentifier() else f'"{spell(name)}"'
            entries.append(f"{owner}={units_text(units)}")
    return " ".join(entries)


def _read(
    reader: Callable[[Model, list[str], Location], object], model: Model, cell: object
) -> object:
    with suppress(ModelError):
        return reader(model, [as_read_from_csv(str(cell))], _NOWHERE)
    return None
