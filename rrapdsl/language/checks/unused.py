"""Warnings of what a model declares and then does not use, which is how most slips show."""

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import ONE
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.support import limits
from rrapdsl.support.wording import code, fold_name, suggestion

_READ_BY = {
    "dormant": "it counts only with `redundancy = warm`",
    "running": "it counts only with `redundancy = mixed`",
    "life": "a life is written like `life = exponential(mean = 9000)`",
    "needs": "a capacity is written like `needs kw >= 600`",
    "mission": "the time is a statement of its own, such as `mission 8760`",
}


def check_unread_attributes(resolution: Resolution, faults: Diagnostics) -> None:
    """Warns of attributes that nothing reads, and reports any error inside them."""
    declared, symbols, scope = resolution.declared, resolution.symbols, resolution.scope
    read = {*scope.read, *ATTRIBUTES}
    unread: dict[str, syntax.Name] = {}
    for setting in declared.settings():
        if setting.name.text not in read and setting.name.text not in (syntax.LIFE, syntax.NEEDS):
            unread.setdefault(setting.name.text, setting.name)
    for index, (text, name) in enumerate(unread.items()):
        known = sorted(read) if index < limits.ERRORS else []
        hint = _READ_BY.get(text) or suggestion(text, known, "use it in a sum, or remove it")
        faults.warn(f"nothing reads the attribute {code(text)}", hint, name.at.location)
    skipped = {*ATTRIBUTES, *scope.guarded}
    for row in symbols.rows:
        for text, setting in row.settings.items():
            if text not in skipped and not _is_plain(setting.value, row, scope):
                scope.values.get((row, text))
    for text, setting in declared.defaults.items():
        if text in unread:
            _try_default(setting, symbols, scope)


def _try_default(default: syntax.Setting, symbols: SymbolTable, scope: Scope) -> None:
    """Works a default out for the first row that takes it, if that row has all that it needs."""
    text = default.name.text
    row = next((row for row in symbols.rows if text not in row.settings), None)
    if row is None or _is_plain(default.value, row, scope):
        return
    names = (
        each.text for each in syntax.references(default.value) if isinstance(each, syntax.Name)
    )
    if all(scope.has(row, name) for name in names if name in symbols.attributes):
        scope.values.get((row, text))


def _is_plain(value: syntax.Value, row: syntax.Row, scope: Scope) -> bool:
    """A number has no error to find, and a lone word may be a remark, such as a vendor's name."""
    if isinstance(value, syntax.Name):
        return not scope.has(row, value.text)
    return isinstance(value, syntax.Numeral | syntax.Text | syntax.Life | syntax.Need)


def _idle_switches(resolution: Resolution, faults: Diagnostics) -> None:
    """A switch counts only for spares that wait, so a forgotten `redundancy` would pass unseen."""
    symbols, scope = resolution.symbols, resolution.scope
    cold = any(scope.values[row, "redundancy"] != "active" for row in symbols.rows)
    for row in symbols.rows:
        found = symbols.setting(row, "switch")
        if found is None or scope.values[row, "switch"] == ONE:
            continue
        # A default, or a full column, may well cover components that say they are active.
        if not cold or ("switch" in row.settings and not symbols.setting(row, "redundancy")):
            message = "nothing reads this `switch`, because the redundancy is active"
            faults.warn(
                message, "add `redundancy = cold`, or remove it", found[1].value.at.location
            )


def _unused_parts(resolution: Resolution, faults: Diagnostics) -> None:
    symbols, system = resolution.symbols, resolution.declared.system
    assert system
    used = set(symbols.members([system.body, *resolution.measures.targets]))
    for name in (name for name in symbols.parts if name not in used):
        hint = "it still counts in every sum: put it in the system, or remove it"
        faults.warn(f"the system does not use {code(name)}", hint, symbols.names[name].at.location)


def _split_catalogues(resolution: Resolution, faults: Diagnostics) -> None:
    """An option under a misspelt name becomes a component of its own."""
    spellings: dict[str, str] = {}
    for name, component in resolution.symbols.components.items():
        if (
            None not in component.rows
            and (first := spellings.setdefault(fold_name(name), name)) != name
        ):
            message = f"the component {code(name)} is taken to be different from {code(first)}"
            faults.warn(
                message, "if they are one thing, spell them alike", component.name.at.location
            )


WARNINGS = (_idle_switches, _split_catalogues, _unused_parts)
