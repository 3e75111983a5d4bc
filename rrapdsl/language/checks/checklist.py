"""Runs every check on a model that has been resolved: the errors first, then the warnings."""

from rrapdsl.language.checks import charges, no_effect, unused, workarounds
from rrapdsl.language.checks import omissions as likely_slips
from rrapdsl.language.checks.column_units import unconverted_columns
from rrapdsl.language.checks.system import check_can_work, check_enclosures
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.resolution import Resolution


def check_model(resolution: Resolution, faults: Diagnostics) -> None:
    unused.check_unread_attributes(resolution, faults)
    faults.stop_if_any()
    assert resolution.declared.system
    check_enclosures(resolution, resolution.declared.system.at)
    check_can_work(resolution, resolution.declared.system.at, faults)
    for family in (unused, no_effect, likely_slips, workarounds, charges):
        for warn in family.WARNINGS:
            warn(resolution, faults)
    unconverted_columns(resolution, faults)
