"""Run every check on a resolved model: those that give errors first, then those that warn.

To add a warning, write a function of a `Resolution` and the `Diagnostics`, and list it here.
"""

from rrapdsl.language import syntax
from rrapdsl.language.checks import charges, no_effect, omissions, system, workarounds
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.resolution import Resolution

# Warnings at one place are shown in this order.
_WARNINGS = (
    no_effect.warn_idle_switches,
    omissions.warn_split_catalogues,
    no_effect.warn_unused_parts,
    no_effect.warn_unused_defaults,
    no_effect.warn_replaced_amendments,
    no_effect.warn_unread_amendments,
    no_effect.warn_unused_params,
    no_effect.warn_unused_blocks,
    no_effect.warn_idle_mission,
    no_effect.warn_idle_with_clauses,
    no_effect.warn_decisions_ignoring_with,
    no_effect.warn_idle_credibility,
    no_effect.warn_impossible_options,
    no_effect.warn_idle_common_causes,
    no_effect.warn_idle_mixing,
    omissions.warn_empty_counts,
    omissions.warn_standby_without_spares,
    omissions.warn_first_row_only,
    omissions.warn_sums_without_n,
    workarounds.warn_formulas_for_lives,
    workarounds.warn_sums_of_probabilities,
    workarounds.warn_decisions_summed_over_copies,
    workarounds.warn_decisions_summed_over_options,
    workarounds.warn_sums_for_capacity,
    charges.warn_miscounted_charges,
)


def check_model(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Raise any error that is left in a resolved model, and otherwise add its warnings."""
    no_effect.check_unread_attributes(resolution, diagnostics)
    diagnostics.stop_if_any()
    assert resolution.declared.system
    system.check_assembly_members(resolution, resolution.declared.system.at)
    system.check_can_work(resolution, resolution.declared.system.at, diagnostics)
    for warn in _WARNINGS:
        warn(resolution, diagnostics)
    if any(isinstance(source, syntax.DataFile) for source in resolution.declared.sources):
        from rrapdsl.language.checks.column_units import warn_unconverted_columns

        warn_unconverted_columns(resolution, diagnostics)
