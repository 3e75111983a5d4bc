"""Sorts a model's statements by kind, and refuses whatever is given twice."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.keywords import OUTCOMES
from rrapdsl.language.source import Span
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code, relative_location

_Once = TypeVar(
    "_Once", syntax.Title, syntax.System, syntax.Credibility, syntax.Objective, syntax.Mission
)
# Groups of attributes that say the same thing in different ways, and why only one can be given.
_EXCLUSIVE = {
    ("r", "q", syntax.LIFE): "q is 1 - r, and a life replaces r, so give only one",
    ("k", syntax.NEEDS): "`needs` replaces k, so give only one",
}
_GROUP_OF = {name: group for group in _EXCLUSIVE for name in group}


@dataclass(eq=False, repr=False)
class Declarations:
    """A model's statements by kind. `sources` are those that give components."""

    title: syntax.Title | None = None
    system: syntax.System | None = None
    credibility: syntax.Credibility | None = None
    objective: syntax.Objective | None = None
    mission: syntax.Mission | None = None
    constraints: list[syntax.Constraint] = field(default_factory=list)
    params: dict[str, syntax.Definition] = field(default_factory=dict)
    resources: dict[str, syntax.Definition] = field(default_factory=dict)
    defaults: dict[str, syntax.Setting] = field(default_factory=dict)
    # In the order of the text, which is that of the components in every result.
    sources: list[syntax.Row | syntax.DataFile] = field(default_factory=list)
    amendments: list[syntax.Amendment] = field(default_factory=list)
    twins: list[syntax.Twin] = field(default_factory=list)
    blocks: list[syntax.Block] = field(default_factory=list)
    networks: list[syntax.Network] = field(default_factory=list)
    assemblies: list[syntax.Assembly] = field(default_factory=list)
    # The first value of each `kofn`, and what is in the settings of repeats and standbys.
    in_structures: list[syntax.Value] = field(default_factory=list)

    def formulas(self) -> Iterator[syntax.Value]:
        """Yield every formula that is not an attribute's value."""
        yield from (each.value for each in (*self.params.values(), *self.resources.values()))
        yield from self.in_structures
        if self.mission:
            yield self.mission.time
        if self.credibility:
            yield self.credibility.level
        if self.objective:
            yield self.objective.amount
        for constraint in self.constraints:
            yield from filter(None, (constraint.left, constraint.right, constraint.level))

    def settings(self) -> Iterator[syntax.Setting]:
        """Yield every `attribute = value` in the text's defaults, components and amendments."""
        yield from self.defaults.values()
        for source in (*self.sources, *self.amendments):
            if not isinstance(source, syntax.DataFile):
                yield from source.settings.values()


def declared_twice(what: str, here: Span, first: Span, hint: str) -> ModelError:
    """Make the error for something given again `here`, saying where it was `first` given."""
    earlier = relative_location(first.location, here.location)
    return here.refusal(f"{what} is already given on {earlier}", hint)


def shadowing_error(param: syntax.Name, attribute: syntax.Name | None) -> ModelError:
    """Build the error for a param that has the name of an attribute. None is a built-in one."""
    what = f"the attribute at {attribute.at.location}" if attribute else "a built-in attribute"
    hint = f"rename the param; `default {param.text} = ...` sets it for every component"
    return param.at.refusal(f"the param {code(param.text)} has the name of {what}", hint)


def declare(statements: Iterable[syntax.Statement], diagnostics: Diagnostics) -> Declarations:
    """Sort statements by kind, recording an error for each that repeats an earlier one."""
    declared = Declarations()
    for statement in statements:
        with diagnostics.caught():
            _add_statement(declared, statement)
    return declared


def _add_statement(declared: Declarations, statement: syntax.Statement) -> None:
    """File one statement under its kind. One that did not parse is passed over."""
    match statement:
        case syntax.Title():
            declared.title = _only_one(declared.title, statement, "the model's title")
        case syntax.Credibility():
            declared.credibility = _only_one(declared.credibility, statement, "the credibility")
        case syntax.Mission():
            hint = "keep one; for another time, write `reliability(with T = 3)`"
            declared.mission = _only_one(declared.mission, statement, "the mission", hint)
        case syntax.Amendment():
            declared.amendments.append(statement)
        case syntax.Objective():
            hint = "keep one objective, and make the other a constraint or weigh them in one sum"
            declared.objective = _only_one(declared.objective, statement, "the objective", hint)
        case syntax.System():
            hint = "a model has one `system`; name its parts with `block`"
            declared.system = _only_one(declared.system, statement, "the system", hint)
            _add_structure(declared, statement.body)
        case syntax.Block():
            declared.blocks.append(statement)
            _add_structure(declared, statement.body)
        case syntax.Definition():
            _add_definition(declared, statement)
        case syntax.Setting():
            _add_default(declared, statement)
        case syntax.Constraint():
            declared.constraints.append(statement)
        case syntax.Twin():
            declared.twins.append(statement)
        case syntax.Row() | syntax.DataFile():
            declared.sources.append(statement)


def _only_one(first: _Once | None, new: _Once, what: str, hint: str = "remove one") -> _Once:
    """Return a statement that a model can have only once, or raise if there is a `first`."""
    if first is not None:
        raise declared_twice(what, new.at, first.at, hint)
    return new


def _add_structure(declared: Declarations, body: syntax.Structure) -> None:
    """File the networks, data files, assemblies and formulas that a structure holds."""
    for node in syntax.substructures(body):
        if isinstance(node, syntax.Network):
            declared.networks.append(node)
            declared.sources += node.files
        elif isinstance(node, syntax.Gate) and not isinstance(node.needed, str):
            declared.in_structures.append(node.needed)
        elif isinstance(node, syntax.Assembly):
            declared.assemblies.append(node)
            if not isinstance(node, syntax.OneOf):
                declared.in_structures += (setting.value for setting in node.settings.values())


def _add_definition(declared: Declarations, definition: syntax.Definition) -> None:
    """File a param or a resource, refusing a name that is reserved or taken."""
    name = definition.name
    if name.text in ("pi", *OUTCOMES):
        message = f"{code(name.text)} already has a meaning in every model"
        raise name.at.refusal(message, f"give this {definition.kind} another name")
    if first := declared.params.get(name.text) or declared.resources.get(name.text):
        what = f"a {first.kind} {code(name.text)}"
        raise declared_twice(what, name.at, first.name.at, "remove or rename one")
    definitions = declared.params if definition.kind == "param" else declared.resources
    definitions[name.text] = definition


def _add_default(declared: Declarations, setting: syntax.Setting) -> None:
    """File a default, refusing a second one for the same attribute."""
    name = setting.name
    if first := find_setting(name.text, declared.defaults):
        what = f"a default for {code(first.name.at.written)}"
        hint = (
            "remove one" if first.name.text == name.text else _EXCLUSIVE[exclusive_group(name.text)]
        )
        raise declared_twice(what, name.at, first.name.at, hint)
    declared.defaults[name.text] = setting


def exclusive_group(name: str) -> tuple[str, ...]:
    """Return the attributes that say the same as this one, such as r, q and a life.

    The attribute itself is among them, and the first is the name for them all.
    """
    return _GROUP_OF.get(name) or (name,)


def find_setting(name: str, settings: Mapping[str, syntax.Setting]) -> syntax.Setting | None:
    """Find the `name = value` of an attribute, or of one that stands in for it, as q for r."""
    for other in _GROUP_OF.get(name, ()):
        if other in settings:
            return settings[other]
    return settings.get(name)


def check_exclusive(
    settings: Mapping[str, syntax.Setting], owner: str, diagnostics: Diagnostics
) -> None:
    """Record an error if a component's attributes say one thing twice, as r and q would."""
    if len(settings.keys() & _GROUP_OF) < 2:
        return
    for group, hint in _EXCLUSIVE.items():
        if len(given := [name for name in group if name in settings]) > 1:
            words = " and ".join(name.rstrip(" >=()") for name in given[:2])
            message = f"{code(owner)} gives both {words}"
            diagnostics.add(settings[given[1]].value.at.refusal(message, hint))
