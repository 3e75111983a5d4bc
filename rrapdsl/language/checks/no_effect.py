"""Warnings of statements and settings that are accepted, and then change nothing."""

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.language.semantics.values import describe_row
from rrapdsl.model.component import Life
from rrapdsl.model.expression import ZERO
from rrapdsl.support.wording import code, listing


def _replaced_settings(resolution: Resolution, faults: Diagnostics) -> None:
    declared, symbols = resolution.declared, resolution.symbols
    for name, default in declared.defaults.items():
        found = (symbols.setting(row, name) for row in symbols.rows)
        if not any(each and each[1] is default for each in found):
            first = symbols.setting(symbols.rows[0], name)
            assert first
            word, own = default.name.at.written, first[1].name
            message = (
                f"the default for {code(word)} is never used: every row replaces it, "
                f"as {code(own.at.written)} does at {own.at.location}"
            )
            hint = (
                "remove the default; or, if a column means something else, rename it, "
                "or list the columns to read in braces after the file's name"
            )
            faults.warn(message, hint, default.name.at.location)
    kept = {x for row in symbols.rows for x in row.settings.values()} if declared.amendments else ()
    for setting in (x for each in declared.amendments for x in each.settings.values()):
        if setting not in kept:
            message = f"a later `amend` replaces this {code(setting.name.at.written)} everywhere"
            faults.warn(message, "remove one, or put this one last", setting.name.at.location)


def _unread_amendments(resolution: Resolution, faults: Diagnostics) -> None:
    """An `mtbf` that other rows read counts for nothing in a row with an `r` of its own."""
    scope, symbols = resolution.scope, resolution.symbols
    plain = (
        {name for _, name in scope.read_for} - scope.guarded - {*ATTRIBUTES, "dormant", "running"}
    )
    for amendment in resolution.declared.amendments:
        owners = [symbols.owner[part].name.text for part in symbols.members(amendment.targets)]
        for name, setting in amendment.settings.items():
            if name in plain and not any((owner, name) in scope.read_for for owner in owners):
                message = f"nothing reads the {code(name)} of {listing(owners)}"
                hint = "an attribute of its own, such as an `r`, may replace the formula that does"
                faults.warn(message, hint, setting.name.at.location)


def _unused_params(resolution: Resolution, faults: Diagnostics) -> None:
    declared, symbols = resolution.declared, resolution.symbols
    unused = declared.params.keys() - resolution.scope.read
    values = (x.value for row in symbols.rows for x in row.settings.values())
    for value in (
        {*declared.formulas(), *(x.value for x in declared.settings()), *values} if unused else ()
    ):
        if not isinstance(value, syntax.Numeral):
            unused -= {x.text for x in syntax.subexpressions(value) if isinstance(x, syntax.Name)}
    for name, param in declared.params.items():
        if name in unused:
            hint = "use it in a formula, or remove it"
            if name.lower() in ("mission", "t"):
                hint = f"for the time at which lives are meant, write `mission {name}`; or {hint}"
            faults.warn(f"nothing reads the param {code(name)}", hint, param.name.at.location)


def _unused_blocks(resolution: Resolution, faults: Diagnostics) -> None:
    """Where the system names a block's parts in place of the block, it may join them otherwise."""
    declared, symbols = resolution.declared, resolution.symbols
    if not symbols.blocks or not declared.system:
        return
    roots: list[syntax.Structure] = [declared.system.body, *resolution.measures.targets]
    in_system = set(symbols.members(roots))
    roots += (twin.original for twin in symbols.twin_blocks.values())
    roots += (name for each in declared.amendments for name in each.targets)
    values = (*declared.formulas(), *(x.value for x in declared.settings()))
    for node in (node for value in values for node in syntax.subexpressions(value)):
        roots += node.over if isinstance(node, syntax.Call) else ()
    used = symbols.names_in(roots)
    for name, block in symbols.blocks.items():
        # A part that nothing uses has a warning of its own.
        if name not in used and in_system.issuperset(symbols.members([block.name])):
            hint = "name it in the system, a measure or a sum, or remove it"
            faults.warn(f"nothing uses the block {code(name)}", hint, block.name.at.location)


def _idle_statements(resolution: Resolution, faults: Diagnostics) -> None:
    declared, model = resolution.declared, resolution.model
    if declared.mission and not any(
        isinstance(each.r, Life) and each.r.mission
        for component in model.components
        for variant in component.variants
        for each in variant.subsystems
    ):
        message = "the mission time changes nothing, because no component has a life without repair"
        hint = "an r is for the whole mission; a life is like `life = exponential(mean = 9000)`"
        faults.warn(message, hint, declared.mission.at.location)
    for index, written in resolution.settings.written.items():
        variants = (variant for each in model.all_components for variant in each.variants)
        same = all(variant.subsystems[index] == variant.subsystem for variant in variants)
        if same and index not in resolution.measures.restructuring:
            message = f"{code('with ' + model.settings[index])} changes no chance of failure"
            hint = "it acts on r, q, k, lives and `needs`, and leaves n and the sums as they are"
            faults.warn(message, hint, written.at.location)


def _unreplaced_decisions(resolution: Resolution, faults: Diagnostics) -> None:
    """`r in {0.9^T, 0.95^T}` looks as if it followed a `with T`, but a design keeps its value."""
    symbols, (declared, *others) = resolution.symbols, resolution.settings.scopes
    for scope, text in zip(others, resolution.settings.texts[1:], strict=True):
        changed = {x for x in symbols.params if scope.values.get(x) != declared.values.get(x)}
        found = (symbols.setting(row, x) for row in symbols.rows for x in ("r", *symbols.decisions))
        for setting in dict.fromkeys(each[1] for each in found if each):
            name, value = setting.name.text, setting.value
            read = {x.text for x in syntax.subexpressions(value) if isinstance(x, syntax.Name)}
            if isinstance(value, syntax.Decided) and name != "n" and read & changed:
                message = f"{code('with ' + text)} leaves these values of {name} as declared"
                hint = "decide something else, such as `rate in {...}`, and make this its formula"
                faults.warn(message, hint, value.at.location)


def _idle_credibility(resolution: Resolution, faults: Diagnostics) -> None:
    declared = resolution.declared
    levels = [each.level for each in (declared.credibility, *declared.constraints) if each]
    if not any(levels) or resolution.scope.fuzzy:
        return
    nodes = (node for value in declared.formulas() for node in syntax.subexpressions(value))
    if not any(isinstance(node, syntax.Call) and node.function == "tri" for node in nodes):
        message = "the credibility changes nothing, because no number is fuzzy"
        hint = "it applies to `tri(low, mode, high)`; for a floor, write `reliability >= 0.9`"
        faults.warn(message, hint, next(filter(None, levels)).at.location)


def _impossible_options(resolution: Resolution, faults: Diagnostics) -> None:
    """A formula for k is expected to rule out the small options, and a plain number is not."""
    symbols = resolution.symbols
    for component in resolution.model.components:
        rows = symbols.components[component.name].rows
        for option, row in rows.items() if len(component.options) < len(rows) > 1 else ():
            k = symbols.setting(row, "k")
            if option not in component.options and k and isinstance(k[1].value, syntax.Numeral):
                message = f"{code(describe_row(row))} can never be chosen: its n is too small"
                faults.warn(message, "raise n or lower k", row.name.at.location)


def _idle_common_causes(resolution: Resolution, faults: Diagnostics) -> None:
    """A common cause strikes the units of one component, never its twins or its copies."""
    model, symbols = resolution.model, resolution.symbols
    twinned = {symbols.owner[name].index for name in symbols.twins}
    twinned |= {i for i, (at, _) in model.enclosing.items() if model.all_components[at].n_max > 1}
    matters = any(
        variant.subsystem.ccf != ZERO and variant.n_max > 1
        for component in model.components
        for variant in component.variants
    )
    for index, component in enumerate(model.components):
        if component.n_max == 1 and (index in twinned or not matters):
            rows = resolution.components.rows[component.name]
            for row, variant in zip(rows, component.variants, strict=True):
                if variant.subsystem.ccf != ZERO:
                    message = "this `ccf` changes nothing for a component of one unit"
                    hint = "it joins the n units of one component; twins and other parts fail apart"
                    faults.warn(message, hint, symbols.place(row, "ccf").location)


def _idle_mixing(resolution: Resolution, faults: Diagnostics) -> None:
    symbols = resolution.symbols
    if not any(component.mixing for component in resolution.model.components):
        for row in symbols.rows:
            if resolution.scope.values[row, "mixing"] == "true":
                message = "`mixing` changes nothing, because there are no options to mix"
                hint = "give a component several rows with one `name`, each with its `option`"
                faults.warn(message, hint, symbols.place(row, "mixing").location)
                return


WARNINGS = (
    _replaced_settings,
    _unread_amendments,
    _unused_params,
    _unused_blocks,
    _idle_statements,
    _unreplaced_decisions,
    _idle_credibility,
    _impossible_options,
    _idle_common_causes,
    _idle_mixing,
)
