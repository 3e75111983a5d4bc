"""Warnings of parts that never decide whether the system works."""

from rrapdsl.model.component import Component, Twin
from rrapdsl.model.model import Model
from rrapdsl.model.structure import part_names
from rrapdsl.structure.build import build_bdd
from rrapdsl.support.diagnostics import Diagnostic
from rrapdsl.support.wording import listing

_NAMED_ALONE = 10


def structure_warnings(model: Model) -> tuple[Diagnostic, ...]:
    """Warnings of the parts that the system names but that cannot matter."""
    idle = set(part_names(model.system)).difference(build_bdd(model).parts)
    declared: list[Component | Twin] = [*model.components, *model.twins]
    parts = [part for part in declared if part.name in idle]
    groups = [[part] for part in parts[:_NAMED_ALONE]] + [parts[_NAMED_ALONE:]]
    return tuple(
        Diagnostic(
            f"{listing([part.name for part in group])} cannot matter: "
            "in no state of the other parts does it decide whether the system works",
            "check how it is connected, or remove it",
            group[0].location,
        )
        for group in filter(None, groups)
    )
