"""A model's statements sorted by kind, with nothing defined twice."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.keywords import OUTCOMES
from rrapdsl.language.parsing.parser import parse_value
from rrapdsl.language.source import Span
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.text_files import normalize_text
from rrapdsl.support.wording import code, listing, relative_location, suggestion

_Once = TypeVar(
    "_Once", syntax.Title, syntax.System, syntax.Credibility, syntax.Objective, syntax.Mission
)
# Settings that say the same thing in different ways, and why only one can be given.
_SLOTS = {
    ("r", "q", syntax.LIFE): "q is 1 - r, and a life replaces r, so give only one",
    ("k", syntax.NEEDS): "`needs` replaces k, so give only one",
}
_RIVALS = {name: slot for slot in _SLOTS for name in slot}


@dataclass
class Declarations:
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
        """Every formula that is not an attribute's value."""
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
        """Every attribute that the model's own text sets."""
        yield from self.defaults.values()
        for source in (*self.sources, *self.amendments):
            if not isinstance(source, syntax.DataFile):
                yield from source.settings.values()


def declared_twice(what: str, here: Span, first: Span, hint: str) -> ModelError:
    return here.refusal(
        f"{what} is already given on {relative_location(first.location, here.location)}", hint
    )


def declare(statements: list[syntax.Statement], faults: Diagnostics) -> Declarations:
    declared = Declarations()
    for statement in statements:
        with faults.caught():
            _add(declared, statement)
    return declared


def override(declared: Declarations, name: str, text: str) -> None:
    """Gives a param another value."""
    if name not in declared.params:
        known = f"its params are {listing(list(declared.params))}"
        hint = suggestion(name, declared.params, known if declared.params else "it has none")
        raise refusal(f"the model has no param {code(name)} to set", hint, Location("--set"))
    line = " ".join(normalize_text(text).split())
    value = parse_value(Span.whole(line, Location(f"--set {name}", 1, 1, line)))
    if not isinstance(value, syntax.Expression):
        raise value.at.refusal(f"{code(line)} is not a param's value", "write a number or formula")
    declared.params[name].value = value


def _add(declared: Declarations, statement: syntax.Statement) -> None:
    match statement:
        case syntax.Title():
            declared.title = _once(declared.title, statement, "the model's title")
        case syntax.Credibility():
            declared.credibility = _once(declared.credibility, statement, "the credibility")
        case syntax.Mission():
            hint = "keep one; for another time, write `reliability(with T = 3)`"
            declared.mission = _once(declared.mission, statement, "the mission", hint)
        case syntax.Amendment():
            declared.amendments.append(statement)
        case syntax.Objective():
            hint = "keep one objective, and make the other a constraint or weigh them in one sum"
            declared.objective = _once(declared.objective, statement, "the objective", hint)
        case syntax.System():
            hint = "a model has one `system`; name its parts with `block`"
            declared.system = _once(declared.system, statement, "the system", hint)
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


def _once(first: _Once | None, new: _Once, what: str, hint: str = "remove one") -> _Once:
    if first is not None:
        raise declared_twice(what, new.at, first.at, hint)
    return new


def _add_structure(declared: Declarations, body: syntax.Structure) -> None:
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
    name = definition.name
    if name.text in ("pi", *OUTCOMES):
        message = f"{code(name.text)} already has a meaning in every model"
        raise name.at.refusal(message, f"give this {definition.kind} another name")
    if first := declared.params.get(name.text) or declared.resources.get(name.text):
        what = f"a {first.kind} {code(name.text)}"
        raise declared_twice(what, name.at, first.name.at, "remove or rename one")
    (declared.params if definition.kind == "param" else declared.resources)[name.text] = definition


def _add_default(declared: Declarations, setting: syntax.Setting) -> None:
    name = setting.name
    if first := find_setting(name.text, declared.defaults):
        what = f"a default for {code(first.name.at.written)}"
        hint = "remove one" if first.name.text == name.text else _SLOTS[rivals(name.text)]
        raise declared_twice(what, name.at, first.name.at, hint)
    declared.defaults[name.text] = setting


def rivals(name: str) -> tuple[str, ...]:
    """The names that share a slot with this one, which is called by the first."""
    return _RIVALS.get(name) or (name,)


def find_setting(name: str, settings: Mapping[str, syntax.Setting]) -> syntax.Setting | None:
    for rival in _RIVALS.get(name, ()):
        if rival in settings:
            return settings[rival]
    return settings.get(name)


def check_rivals(settings: Mapping[str, syntax.Setting], owner: str, faults: Diagnostics) -> None:
    for slot, hint in _SLOTS.items() if len(settings.keys() & _RIVALS) > 1 else ():
        if len(given := [name for name in slot if name in settings]) > 1:
            words = " and ".join(name.rstrip(" >=()") for name in given[:2])
            message = f"{code(owner)} gives both {words}"
            faults.add(settings[given[1]].value.at.refusal(message, hint))
