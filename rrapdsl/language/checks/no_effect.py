"""Warnings of what a model declares to no effect, which is how most mistakes in it show."""

from rrapdsl.language import syntax
from rrapdsl.language.checks.walks import names_among
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import ONE
from rrapdsl.language.keywords import ATTRIBUTES, SPARE_ATTRIBUTES
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.semantics.values import describe_row
from rrapdsl.model.component import Life
from rrapdsl.model.expression import ZERO
from rrapdsl.support import limits
from rrapdsl.support.wording import code, listing, suggestion

_HINTS_FOR_UNREAD = {
    **{name: f"it counts only with `redundancy = {x}`" for x, name in SPARE_ATTRIBUTES.items()},
    "life": "a life is written like `life = exponential(mean = 9000)`",
    "needs": "a capacity is written like `needs kw >= 600`",
    "mission": "the time is a statement of its own, such as `mission 8760`",
}


def check_unread_attributes(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of attributes that nothing reads, and report any error in their formulas."""
    declared, symbols, scope = resolution.declared, resolution.symbols, resolution.scope
    read = {*scope.used_names, *ATTRIBUTES}
    unread: dict[str, syntax.Name] = {}
    for setting in declared.settings():
        if setting.name.text not in read and setting.name.text not in (syntax.LIFE, syntax.NEEDS):
            unread.setdefault(setting.name.text, setting.name)
    for index, (text, name) in enumerate(unread.items()):
        # Looking for a similar name is slow, so only the first few get a suggestion.
        known = sorted(read) if index < limits.ERRORS else []
        hint = _HINTS_FOR_UNREAD.get(text) or suggestion(
            text, known, "use it in a sum, or remove it"
        )
        diagnostics.warn(f"nothing reads the attribute {code(text)}", hint, name.at.location)
    # Evaluating an attribute reports any error in its formula.
    skipped = {*ATTRIBUTES, *scope.used_in_branches}
    for row in symbols.rows:
        for text, setting in row.settings.items():
            if text not in skipped and not _is_literal(setting.value, row, scope):
                scope.values.get((row, text))
    for text, setting in declared.defaults.items():
        if text in unread:
            _evaluate_default(setting, symbols, scope)


def _evaluate_default(default: syntax.Setting, symbols: SymbolTable, scope: Scope) -> None:
    """Evaluate a default for the first row that takes it, if that row has all that it reads."""
    text = default.name.text
    row = next((row for row in symbols.rows if text not in row.settings), None)
    if row is None or _is_literal(default.value, row, scope):
        return
    names = names_among(syntax.references(default.value))
    if all(scope.has(row, name) for name in names if name in symbols.attributes):
        scope.values.get((row, text))


def _is_literal(value: syntax.Value, row: syntax.Row, scope: Scope) -> bool:
    """Say whether a value has no formula to check.

    A lone word that is not defined counts as a literal, since it may be a vendor's name.
    """
    if isinstance(value, syntax.Name):
        return not scope.has(row, value.text)
    return isinstance(value, syntax.Numeral | syntax.Text | syntax.Life | syntax.Need)


def warn_unused_parts(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of each component or twin that neither the system nor a measure uses."""
    symbols, system = resolution.symbols, resolution.declared.system
    assert system
    used = set(symbols.members([system.body, *resolution.measures.targets]))
    for name in (name for name in symbols.parts if name not in used):
        hint = "it still counts in every sum: put it in the system, or remove it"
        diagnostics.warn(
            f"the system does not use {code(name)}", hint, symbols.names[name].at.location
        )


def warn_unused_defaults(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a default that every component and option replaces."""
    declared, symbols = resolution.declared, resolution.symbols
    for name, default in declared.defaults.items():
        in_effect = (symbols.setting(row, name) for row in symbols.rows)
        if not any(each and each[1] is default for each in in_effect):
            first = symbols.setting(symbols.rows[0], name)
            assert first
            word, replacement = default.name.at.written, first[1].name
            message = (
                f"the default for {code(word)} is never used: every row replaces it, "
                f"as {code(replacement.at.written)} does at {replacement.at.location}"
            )
            hint = (
                "remove the default; or, if a column means something else, rename it, "
                "or list the columns to read in braces after the file's name"
            )
            diagnostics.warn(message, hint, default.name.at.location)


def warn_replaced_amendments(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a value in an `amend` that later ones replace wherever it applies."""
    declared = resolution.declared
    if not declared.amendments:
        return
    kept = {setting for row in resolution.symbols.rows for setting in row.settings.values()}
    for setting in (x for each in declared.amendments for x in each.settings.values()):
        if setting not in kept:
            message = f"a later `amend` replaces this {code(setting.name.at.written)} everywhere"
            diagnostics.warn(message, "remove one, or put this one last", setting.name.at.location)


def warn_unread_amendments(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of an amended attribute that is read only for other components.

    An `mtbf` that other rows read counts for nothing in a row with an `r` of its own.
    """
    scope, symbols = resolution.scope, resolution.symbols
    built_in = {*ATTRIBUTES, *SPARE_ATTRIBUTES.values()}
    read_somewhere = (
        {name for _, name in scope.used_by_component} - scope.used_in_branches - built_in
    )
    for amendment in resolution.declared.amendments:
        owners = [symbols.owner[part].name.text for part in symbols.members(amendment.targets)]
        for name, setting in amendment.settings.items():
            if name in read_somewhere and not any(
                (owner, name) in scope.used_by_component for owner in owners
            ):
                message = f"nothing reads the {code(name)} of {listing(owners)}"
                hint = "an attribute of its own, such as an `r`, may replace the formula that does"
                diagnostics.warn(message, hint, setting.name.at.location)


def warn_unused_params(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of each param that no formula names."""
    declared, symbols = resolution.declared, resolution.symbols
    unused = declared.params.keys() - resolution.scope.used_names
    if not unused:
        return
    settings = [*declared.settings(), *(x for row in symbols.rows for x in row.settings.values())]
    for value in {*declared.formulas(), *(setting.value for setting in settings)}:
        if not isinstance(value, syntax.Numeral):
            unused -= names_among(syntax.subexpressions(value))
    for name, param in declared.params.items():
        if name in unused:
            hint = "use it in a formula, or remove it"
            if name.lower() in ("mission", "t"):
                hint = f"for the time at which lives are meant, write `mission {name}`; or {hint}"
            diagnostics.warn(f"nothing reads the param {code(name)}", hint, param.name.at.location)


def warn_unused_blocks(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a block that nothing names, though the system uses all its parts.

    The system may then join those parts otherwise than the block does.
    """
    declared, symbols = resolution.declared, resolution.symbols
    if not symbols.blocks or not declared.system:
        return
    roots: list[syntax.Structure] = [declared.system.body, *resolution.measures.targets]
    in_system = set(symbols.members(roots))
    roots += (twin.original for twin in symbols.twin_blocks.values())
    roots += (name for each in declared.amendments for name in each.targets)
    values = (*declared.formulas(), *(x.value for x in declared.settings()))
    for node in (node for value in values for node in syntax.subexpressions(value)):
        if isinstance(node, syntax.Call):
            roots += node.over
    used = symbols.names_in(roots)
    for name, block in symbols.blocks.items():
        # A part that nothing uses has a warning of its own.
        if name not in used and in_system.issuperset(symbols.members([block.name])):
            hint = "name it in the system, a measure or a sum, or remove it"
            diagnostics.warn(f"nothing uses the block {code(name)}", hint, block.name.at.location)


def warn_idle_mission(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a `mission` statement in a model whose lives do not depend on it."""
    declared, model = resolution.declared, resolution.model
    if declared.mission and not any(
        isinstance(each.r, Life) and each.r.mission
        for component in model.components
        for variant in component.variants
        for each in variant.subsystems
    ):
        message = "the mission time changes nothing, because no component has a life without repair"
        hint = "an r is for the whole mission; a life is like `life = exponential(mean = 9000)`"
        diagnostics.warn(message, hint, declared.mission.at.location)


def warn_idle_with_clauses(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a `reliability(with T = 3)` or the like whose `with` changes no failure chance."""
    model = resolution.model
    for index, written in resolution.settings.written.items():
        variants = (variant for each in model.all_components for variant in each.variants)
        same = all(variant.subsystems[index] == variant.subsystem for variant in variants)
        if same and index not in resolution.measures.restructuring:
            message = f"{code('with ' + model.settings[index])} changes no chance of failure"
            hint = "it acts on r, q, k, lives and `needs`, and leaves n and the sums as they are"
            diagnostics.warn(message, hint, written.at.location)


def warn_decisions_ignoring_with(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a decision whose values read a param that a `with` replaces.

    `r in {0.9^T, 0.95^T}` looks as if it followed a `with T`, but a design keeps its value.
    """
    symbols = resolution.symbols
    declared, *others = resolution.settings.scopes
    for scope, text in zip(others, resolution.settings.texts[1:], strict=True):
        changed = {x for x in symbols.params if scope.values.get(x) != declared.values.get(x)}
        in_effect = (
            symbols.setting(row, x) for row in symbols.rows for x in ("r", *symbols.decisions)
        )
        for setting in dict.fromkeys(each[1] for each in in_effect if each):
            name, value = setting.name.text, setting.value
            read = names_among(syntax.subexpressions(value))
            if isinstance(value, syntax.Decided) and name != "n" and read & changed:
                message = f"{code('with ' + text)} leaves these values of {name} as declared"
                hint = "decide something else, such as `rate in {...}`, and make this its formula"
                diagnostics.warn(message, hint, value.at.location)


def warn_idle_credibility(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a credibility level in a model with no fuzzy number."""
    declared = resolution.declared
    levels = [each.level for each in (declared.credibility, *declared.constraints) if each]
    if not any(levels) or resolution.scope.fuzzy:
        return
    nodes = (node for value in declared.formulas() for node in syntax.subexpressions(value))
    if not any(isinstance(node, syntax.Call) and node.function == "tri" for node in nodes):
        message = "the credibility changes nothing, because no number is fuzzy"
        hint = "it applies to `tri(low, mode, high)`; for a floor, write `reliability >= 0.9`"
        diagnostics.warn(message, hint, next(filter(None, levels)).at.location)


def warn_impossible_options(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of an option whose n cannot reach its k, where k is a plain number.

    A formula for k is expected to rule out the small options, so it gets no warning.
    """
    symbols = resolution.symbols
    for component in resolution.model.components:
        rows = symbols.components[component.name].rows
        if len(rows) <= max(len(component.options), 1):
            continue
        for option, row in rows.items():
            k = symbols.setting(row, "k")
            if option not in component.options and k and isinstance(k[1].value, syntax.Numeral):
                message = f"{code(describe_row(row))} can never be chosen: its n is too small"
                diagnostics.warn(message, "raise n or lower k", row.name.at.location)


def warn_idle_switches(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a `switch` on active redundancy, where `redundancy = cold` may be forgotten."""
    symbols, scope = resolution.symbols, resolution.scope
    any_waits = any(scope.values[row, "redundancy"] != "active" for row in symbols.rows)
    for row in symbols.rows:
        found = symbols.setting(row, "switch")
        if found is None or scope.values[row, "switch"] == ONE:
            continue
        # A default, or a full column, may well cover components that say they are active.
        if not any_waits or ("switch" in row.settings and not symbols.setting(row, "redundancy")):
            message = "nothing reads this `switch`, because the redundancy is active"
            hint = "add `redundancy = cold`, or remove it"
            diagnostics.warn(message, hint, found[1].value.at.location)


def warn_idle_common_causes(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a `ccf` on a component of one unit.

    A common cause strikes the units of one component, never its twins or its copies.
    """
    model, symbols = resolution.model, resolution.symbols
    repeated = {symbols.owner[name].index for name in symbols.twins}
    repeated |= {i for i, (at, _) in model.enclosing.items() if model.all_components[at].n_max > 1}
    matters_somewhere = any(
        variant.subsystem.ccf != ZERO and variant.n_max > 1
        for component in model.components
        for variant in component.variants
    )
    for index, component in enumerate(model.components):
        if component.n_max == 1 and (index in repeated or not matters_somewhere):
            rows = resolution.components.rows[component.name]
            for row, variant in zip(rows, component.variants, strict=True):
                if variant.subsystem.ccf != ZERO:
                    message = "this `ccf` changes nothing for a component of one unit"
                    hint = "it joins the n units of one component; twins and other parts fail apart"
                    diagnostics.warn(message, hint, symbols.span_of(row, "ccf").location)


def warn_idle_mixing(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of `mixing = true` in a model where no component has options to mix."""
    symbols = resolution.symbols
    if not any(component.mixing for component in resolution.model.components):
        for row in symbols.rows:
            if resolution.scope.values[row, "mixing"] == "true":
                message = "`mixing` changes nothing, because there are no options to mix"
                hint = "give a component several rows with one `name`, each with its `option`"
                diagnostics.warn(message, hint, symbols.span_of(row, "mixing").location)
                return
