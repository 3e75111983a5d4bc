"""Warnings of something left out, where the model is valid but flatters the design."""

from collections.abc import Container, Iterable
from itertools import islice

from rrapdsl.language import formula, syntax
from rrapdsl.language.checks.system import Trial
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import HAS_N
from rrapdsl.language.semantics.declarations import find_setting
from rrapdsl.language.semantics.resolution import Resolution
from rrapdsl.model.component import Component, Life, Range, Subsystem
from rrapdsl.model.expression import ONE, ZERO, Fuzzy, Number, leaves
from rrapdsl.model.model import Model
from rrapdsl.model.structure import KOutOfN, Network, Structure, part_names, walk
from rrapdsl.support.wording import code, listing


def _empty_counts(resolution: Resolution, faults: Diagnostics) -> None:
    """An empty k or n takes another option's, where any other empty cell takes the default."""
    defaults, values = resolution.declared.defaults, resolution.scope.values
    for catalogue in resolution.symbols.components.values():
        for name, stating in catalogue.stating.items():
            empty = next((x for x in catalogue.rows.values() if name not in x.settings), None)
            if empty is None or empty.option is None or name == "mixing":
                continue
            if (empty, name) in resolution.scope.noted:
                continue
            has_default = find_setting(name, defaults) is not None
            if has_default or (name == "k" and values[stating, name] != formula.ONE):
                given = code(stating.settings[name].value.at.written)
                message = (
                    f"the option {code(empty.option.text)} of {code(catalogue.name.text)} leaves "
                    f"{name} empty, so it takes {given} from another option, "
                    f"and not {'the default' if has_default else 1}"
                )
                hint = f"give {name} on every row; without mixing, the options can differ in it"
                faults.warn(message, hint, empty.blanks.get(name, empty.name.at).location)


def _lone_standbys(resolution: Resolution, faults: Diagnostics) -> None:
    """`redundancy = cold` makes a component's own spares wait, and not the component itself."""
    model = resolution.model
    components = model.all_components
    waiting = {
        name: components[index]
        for name, index in model.owners.items()
        if all(x.subsystem.redundancy != "active" for x in components[index].variants)
    }
    if not waiting:
        return
    backing = _backing_up(model, waiting)
    any_spare = any(x.n_max > x.subsystem.k for each in waiting.values() for x in each.variants)
    for name, component in waiting.items():
        spareless = [x for x in component.variants if x.n_min == x.subsystem.k <= x.n_max]
        if not spareless:
            continue
        kind, shown = spareless[0].subsystem.redundancy, code(component.name)
        at = resolution.symbols.place(resolution.components.rows[component.name][0], "redundancy")
        if name in backing:
            message = (
                f"{shown} does not wait for the parts in parallel with it: `{kind}` and `switch` "
                "apply only to its own spares, and with n = k it has none"
            )
            hint = "for a part that starts when another fails, write `standby(a, b, switch = 0.98)`"
            faults.warn(message, hint, at.location)
        elif not any_spare:
            message = f"`{kind}` changes nothing for {shown}, which has no spare"
            hint = "raise n above k; for unlike parts, write `standby(a, b, switch = 0.98)`"
            faults.warn(message, hint, at.location)


def _backing_up(model: Model, names: Container[str]) -> set[str]:
    """Those of these parts that stand in parallel with parts that are not among them."""
    trial = Trial(model, names)
    members = (member for each in model.assemblies for member in each.members)
    failed: list[Structure] = []
    for node in islice(walk(KOutOfN(0, (model.system, *members))), 1, None):
        inside: Iterable[Structure | None] = ()
        if isinstance(node, KOutOfN):
            inside = node.members
        elif isinstance(node, Network):
            inside = (*node.nodes.values(), *(edge.label for edge in node.edges))
        if trial.works(node):
            failed += (each for each in inside if each and not trial.works(each))
    return set(part_names(KOutOfN(0, tuple(failed))))


def _first_row_only(resolution: Resolution, faults: Diagnostics) -> None:
    """`n` and `k` carry down a catalogue from its first row, so others may be expected to."""
    for component in resolution.model.components:
        first, *others = resolution.symbols.components[component.name].rows.values()
        if not others or _offers_one_unit_two_ways(component):
            continue
        lost = {
            name: unstated
            for name, unstated in _lost_if_blank(component).items()
            if name not in resolution.declared.defaults and _first_only(name, first, others)
        }
        if lost:
            message = (
                f"only the first option of {code(component.name)} gives {listing(list(lost))}, "
                f"so the others have {' and '.join(lost.values())}"
            )
            hint = "unlike n and k, these belong to each option: fill them in on every row"
            faults.warn(message, hint, others[0].blanks[next(iter(lost))].location)


def _first_only(name: str, first: syntax.Row, others: list[syntax.Row]) -> bool:
    return name in first.settings and all(name in row.blanks for row in others)


def _lost_if_blank(component: Component) -> dict[str, str]:
    """The first option's attributes that would change the others, with what a blank means."""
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


def _offers_one_unit_two_ways(component: Component) -> bool:
    """Whether the first option is evidently one side of the choice between active and cold."""
    first = component.variants[0].subsystem
    return any(
        other.option != component.variants[0].option
        and other.subsystem.redundancy != first.redundancy
        and (_same_r(first, other.subsystem) or str(other.option).casefold() in ("active", "hot"))
        for other in component.variants[1:]
    )


def _same_r(one: Subsystem, other: Subsystem) -> bool:
    if isinstance(one.r, Range | Number | Life) or isinstance(other.r, Range | Number | Life):
        return one.r == other.r
    # Each row has fuzzy numbers of its own, which compare by identity.
    ours, theirs = (
        [(x.low, x.mode, x.high) if isinstance(x, Fuzzy) else x for x in leaves(r)]
        for r in (one.r, other.r)
    )
    return ours == theirs


def _free_units(resolution: Resolution, faults: Diagnostics) -> None:
    """`sum(price)` for `sum(price * n)` gives every spare away."""
    model = resolution.model
    if model.objective is None:
        return
    sides = [(model.objective.amount, "")]
    sides += [(x, each.relation) for each in model.constraints for x in (each.left, each.right)]
    sums = {total: relation for side, relation in sides for _, total in side.sums}
    for total in sums:
        for term, holding in zip(total.terms, resolution.sums.holdings[total], strict=True):
            if holding & HAS_N and term.component < len(model.components):
                return
    # An equality picks options or counts components, and is no budget.
    for total in (total for total, relation in sums.items() if relation != "=="):
        indices = (term.component for term in total.terms if term.component < len(model.components))
        for component in (model.components[index] for index in indices):
            if any(x.n_max > max(1, x.n_min) for x in component.variants) or (
                component.optional and component.n_max > 1
            ):
                message = (
                    "no sum in the objective or the constraints depends on n, "
                    f"so more units of {code(component.name)} add nothing to them"
                )
                hint = "multiply what one unit adds by n, as in `sum(price * n)`"
                faults.warn(message, hint, total.location)
                return


WARNINGS = (_empty_counts, _lone_standbys, _first_row_only, _free_units)
