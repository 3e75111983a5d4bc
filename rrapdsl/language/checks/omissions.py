"""Warnings of something left out or mistyped, where the model is valid but misleading."""

from collections.abc import Container

from rrapdsl.language import formula, syntax
from rrapdsl.language.checks.system import FailureScenario
from rrapdsl.language.checks.walks import parts_in, structure_nodes
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import HAS_N
from rrapdsl.language.semantics.declarations import find_setting
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.model.component import Component, Life, Range, Subsystem
from rrapdsl.model.expression import ONE, ZERO, Fuzzy, Number, leaves
from rrapdsl.model.model import Model
from rrapdsl.model.structure import KOutOfN, Network, Structure, members_of
from rrapdsl.support.wording import code, fold_name, listing


def warn_split_catalogues(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of catalogues whose names differ only in case, accents or punctuation.

    An option under a misspelt name becomes a component of its own.
    """
    spellings: dict[str, str] = {}
    for name, catalogue in resolution.symbols.components.items():
        if None in catalogue.rows:
            continue
        first = spellings.setdefault(fold_name(name), name)
        if first != name:
            message = f"the component {code(name)} is taken to be different from {code(first)}"
            hint = "if they are one thing, spell them alike"
            diagnostics.warn(message, hint, catalogue.name.at.location)


def warn_empty_counts(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of an option that leaves n or k empty, and so takes another option's value.

    Any other empty cell takes the default, so these may be expected to as well.
    """
    defaults, values = resolution.declared.defaults, resolution.scope.values
    for catalogue in resolution.symbols.components.values():
        for name, giver in catalogue.first_to_give.items():
            empty = next((x for x in catalogue.rows.values() if name not in x.settings), None)
            if empty is None or empty.option is None or name == "mixing":
                continue
            if (empty, name) in resolution.scope.warned_cells:
                continue
            has_default = find_setting(name, defaults) is not None
            if has_default or (name == "k" and values[giver, name] != formula.ONE):
                given = code(giver.settings[name].value.at.written)
                message = (
                    f"the option {code(empty.option.text)} of {code(catalogue.name.text)} leaves "
                    f"{name} empty, so it takes {given} from another option, "
                    f"and not {'the default' if has_default else 1}"
                )
                hint = f"give {name} on every row; without mixing, the options can differ in it"
                diagnostics.warn(message, hint, empty.blanks.get(name, empty.name.at).location)


def warn_standby_without_spares(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of standby redundancy on a component that may have no spare.

    `redundancy = cold` makes a component's own spares wait, and not the component itself.
    """
    model = resolution.model
    components = model.all_components
    waiting = {
        name: components[index]
        for name, index in model.owners.items()
        if all(x.subsystem.redundancy != "active" for x in components[index].variants)
    }
    if not waiting:
        return
    backed_up = _backed_up_by_others(model, waiting)
    any_spare = any(x.n_max > x.subsystem.k for each in waiting.values() for x in each.variants)
    for name, component in waiting.items():
        spareless = [x for x in component.variants if x.n_min == x.subsystem.k <= x.n_max]
        if not spareless:
            continue
        kind = spareless[0].subsystem.redundancy
        shown = code(component.name)
        at = resolution.symbols.span_of(resolution.components.rows[component.name][0], "redundancy")
        if name in backed_up:
            message = (
                f"{shown} does not wait for the parts in parallel with it: `{kind}` and `switch` "
                "apply only to its own spares, and with n = k it has none"
            )
            hint = "for a part that starts when another fails, write `standby(a, b, switch = 0.98)`"
            diagnostics.warn(message, hint, at.location)
        elif not any_spare:
            message = f"`{kind}` changes nothing for {shown}, which has no spare"
            hint = "raise n above k; for unlike parts, write `standby(a, b, switch = 0.98)`"
            diagnostics.warn(message, hint, at.location)


def _backed_up_by_others(model: Model, names: Container[str]) -> set[str]:
    """Return those of these parts that stand in parallel with parts that are not among them."""
    scenario = FailureScenario(model, names)
    failed: list[Structure] = []
    for node in structure_nodes(model):
        if isinstance(node, KOutOfN | Network) and scenario.works(node):
            failed += (member for member in members_of(node) if not scenario.works(member))
    return parts_in(failed)


def warn_first_row_only(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn of a `ccf`, `redundancy` or `switch` that only a catalogue's first option gives.

    `n` and `k` carry down from the first row, so these may be expected to as well.
    """
    for component in resolution.model.components:
        first, *others = resolution.symbols.components[component.name].rows.values()
        if not others or _offers_choice_of_redundancy(component):
            continue
        lost = {
            name: unstated
            for name, unstated in _meanings_of_blanks(component).items()
            if name not in resolution.declared.defaults
            and _is_in_first_row_only(name, first, others)
        }
        if lost:
            message = (
                f"only the first option of {code(component.name)} gives {listing(list(lost))}, "
                f"so the others have {' and '.join(lost.values())}"
            )
            hint = "unlike n and k, these belong to each option: fill them in on every row"
            diagnostics.warn(message, hint, others[0].blanks[next(iter(lost))].location)


def _is_in_first_row_only(name: str, first: syntax.Row, others: list[syntax.Row]) -> bool:
    """Say whether the first row gives an attribute, and all the others leave its cell empty."""
    return name in first.settings and all(name in row.blanks for row in others)


def _meanings_of_blanks(component: Component) -> dict[str, str]:
    """Map `ccf`, `redundancy` and `switch` to words for what an empty cell means, as "ccf = 0".

    Only those are included for which that differs from the first option in a way that matters.
    """
    first, *others = (variant.subsystem for variant in component.variants)
    has_spares = component.n_max > first.k
    lost = {}
    if first.ccf != ZERO and component.n_max > 1:
        lost["ccf"] = "ccf = 0"
    if any(x.subsystem.redundancy != "active" for x in component.variants) and has_spares:
        lost["redundancy"] = "active redundancy"
    if first.switch != ONE and has_spares and any(each.redundancy != "active" for each in others):
        lost["switch"] = "switch = 1"
    return lost


def _offers_choice_of_redundancy(component: Component) -> bool:
    """Say whether the first option is evidently one side of a choice between active and standby."""
    first = component.variants[0].subsystem
    return any(
        other.option != component.variants[0].option
        and other.subsystem.redundancy != first.redundancy
        and (
            _have_same_r(first, other.subsystem)
            or str(other.option).casefold() in ("active", "hot")
        )
        for other in component.variants[1:]
    )


def _have_same_r(one: Subsystem, other: Subsystem) -> bool:
    """Say whether a unit of one subsystem is as reliable as a unit of the other."""
    if isinstance(one.r, Range | Number | Life) or isinstance(other.r, Range | Number | Life):
        return one.r == other.r
    # Each row has fuzzy numbers of its own, which compare by identity.
    ours, theirs = (
        [(x.low, x.mode, x.high) if isinstance(x, Fuzzy) else x for x in leaves(r)]
        for r in (one.r, other.r)
    )
    return ours == theirs


def warn_sums_without_n(resolution: Resolution, diagnostics: Diagnostics) -> None:
    """Warn if no sum depends on n, as `sum(price)` for `sum(price * n)` makes every spare free."""
    model = resolution.model
    if model.objective is None:
        return
    sides = [(model.objective.amount, "")]
    sides += [(x, each.relation) for each in model.constraints for x in (each.left, each.right)]
    sums = {total: relation for side, relation in sides for _, total in side.sums}
    for total in sums:
        for term, flags in zip(total.terms, resolution.sums.term_flags[total], strict=True):
            if flags & HAS_N and term.component < len(model.components):
                return
    # An equality picks options or counts components, and is no budget.
    for total in (total for total, relation in sums.items() if relation != "=="):
        indices = (term.component for term in total.terms if term.component < len(model.components))
        for component in (model.components[index] for index in indices):
            can_grow = any(x.n_max > max(1, x.n_min) for x in component.variants)
            if can_grow or (component.optional and component.n_max > 1):
                message = (
                    "no sum in the objective or the constraints depends on n, "
                    f"so more units of {code(component.name)} add nothing to them"
                )
                hint = "multiply what one unit adds by n, as in `sum(price * n)`"
                diagnostics.warn(message, hint, total.location)
                return
