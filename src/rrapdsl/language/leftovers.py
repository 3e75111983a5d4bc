"""Warnings of what a model declares and then does not use, which is how most slips show."""

from rrapdsl.language import syntax
from rrapdsl.language.declarations import Declarations
from rrapdsl.language.faults import Faults
from rrapdsl.language.formula import ONE
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.roster import Roster
from rrapdsl.language.scope import Scope
from rrapdsl.language.wording import code, listing, suggestion

_LISTED_ALONE = 10


def check_unread_attributes(
    declared: Declarations, roster: Roster, scope: Scope, faults: Faults
) -> None:
    """Warns of attributes that nothing reads, and reports any error inside them."""
    read = {*scope.read, *ATTRIBUTES}
    unread: dict[str, syntax.Name] = {}
    for setting in declared.settings():
        if setting.name.text not in read:
            unread.setdefault(setting.name.text, setting.name)
    for text, name in unread.items():
        faults.spend(len(read), name.at)
        hint = suggestion(text, sorted(read), "use it in a sum, or remove it")
        faults.warn(f"nothing reads the attribute {code(text)}", hint, name.at.location)
    for row in roster.rows:
        for text, setting in row.settings.items():
            if text not in ATTRIBUTES and not _is_plain(setting.value, row, scope):
                scope.values.get((row, text))
    for text, setting in declared.defaults.items():
        faults.spend(len(roster.rows) * (text in unread), setting.name.at)
        rows = [row for row in roster.rows if text in unread and text not in row.settings]
        needs = [
            each.text for each in syntax.references(setting.value) if isinstance(each, syntax.Name)
        ]
        for row in rows[:1]:
            lacking = any(each in roster.attributes and not scope.has(row, each) for each in needs)
            if not lacking and not _is_plain(setting.value, row, scope):
                scope.values.get((row, text))


def _is_plain(value: syntax.Value, row: syntax.Row, scope: Scope) -> bool:
    """A number has no error to find, and a lone word may be a remark, such as a vendor's name."""
    if isinstance(value, syntax.Name):
        return not scope.has(row, value.text)
    return isinstance(value, syntax.Numeral | syntax.Text)


def warn_of_idle_switches(roster: Roster, scope: Scope, faults: Faults) -> None:
    """A switch counts only for cold spares, so a forgotten `redundancy` would pass unseen."""
    idle: dict[syntax.Setting, bool] = {}
    for row in roster.rows:
        if found := roster.setting(row, "switch"):
            unstated = roster.setting(row, "redundancy") is None or "switch" in row.settings
            active = scope.values.get((row, "redundancy")) == "active"
            idle[found[1]] = (
                idle.get(found[1], True) and active and unstated and _imperfect(row, scope)
            )
    for setting in [setting for setting, is_idle in idle.items() if is_idle][:_LISTED_ALONE]:
        message = "nothing reads this `switch`, because the redundancy is active"
        faults.warn(message, "add `redundancy = cold`, or remove it", setting.value.at.location)


def _imperfect(row: syntax.Row, scope: Scope) -> bool:
    return scope.values.get((row, "switch")) != ONE


def warn_of_unused_parts(system: syntax.Structure, roster: Roster, faults: Faults) -> None:
    used = set(roster.members([system]))
    unused = [name for name in roster.parts if name not in used]
    groups = [[name] for name in unused[:_LISTED_ALONE]] + [unused[_LISTED_ALONE:]]
    for names in filter(None, groups):
        hint = "it still counts in every sum: put it in the system, or remove it"
        location = roster.names[names[0]].at.location
        faults.warn(f"the system does not use {listing(names, 'or')}", hint, location)
    for name, component in roster.components.items():
        if name.casefold() in ("total", "totals", "sum") and component.name in [
            row.name for row in component.rows.values() if row.from_file
        ]:
            message = f"the row {code(name)} is read as a component"
            faults.warn(message, "if it adds up the others, remove it", component.name.at.location)
