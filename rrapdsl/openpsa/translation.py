"""Write the model that a fault tree stands for, with each statement's place in the XML."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from rrapdsl.language import keywords
from rrapdsl.openpsa.definitions import Definition, Definitions, Files, children
from rrapdsl.openpsa.expressions import FormulaWriter
from rrapdsl.openpsa.gates import TRUTH, AtLeast, GateFormula, Gates, events_in
from rrapdsl.openpsa.units import Units
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.wording import code, listing, suggestion
from rrapdsl.tabular.table import clean_text
from rrapdsl.tabular.units import YEAR

_Key = TypeVar("_Key", bound=Hashable)

# A component or block with one of these names must be in quotes.
_KEYWORDS = {
    *keywords.STATEMENTS,
    *keywords.BRITISH,
    *keywords.CONNECTIVES,
    *keywords.PREFIXES,
    *keywords.GATES,
    *keywords.ASSEMBLIES,
}
_RESERVED_FOR_PARAMS = {
    *keywords.ATTRIBUTES,
    *keywords.VALUES,
    *keywords.MEASURES,
    *keywords.FUNCTIONS,
    *keywords.SPARE_ATTRIBUTES.values(),
    *("pi", "name", "option", "life", "copies"),
}
# The names by which `--set` chooses the top gate and gives the mission time.
_TOP = "top"
_MISSION_TIME = "mission_time"
_WIDTH = 100
_HEADING = (
    "# From an Open-PSA fault tree. A component fails when its basic event occurs, and a block",
    "# when its gate does. So an OR gate is a `series`, and an AND gate is a `parallel`.",
)


class _Statement(NamedTuple):
    """A statement, of one line or more, and the element that it comes from.

    Its text is `head`, `body` and a `remark` as a comment. A param's `body` can be replaced.
    """

    element: Element
    head: str
    body: str = ""
    remark: str = ""


class Translation:
    """A fault tree's top gate, and what it needs, as the text of a model.

    Of the `overrides`, the choice of the top gate and the house events take effect here. The rest
    are in `params`, under the names that the model has for them.
    """

    def __init__(self, files: Files, overrides: Mapping[str, str]) -> None:
        self.params: dict[str, str] = {}
        self._definitions = definitions = Definitions(files)
        self._units = Units(definitions)
        self._names = _structure_names(self._spellings("gate", "basic-event", "CCF-group"))
        wanted = {(each, ""): name for each, name in self._spellings("parameter").items()}
        for group, name in self._spellings("CCF-group").items():
            wanted |= {(group, "q"): f"{name}_q", (group, "beta"): f"{name}_beta"}
        is_timed = bool(list(files.elements("system-mission-time")))
        self._params = _param_names(wanted, [_TOP, _MISSION_TIME] if is_timed else [_TOP])
        self._gates = Gates(definitions, self._apply_overrides(overrides))
        self._needed: dict[Definition, None] = {}
        self._mission: list[_Statement] = []
        self._paragraphs = self._translate(self._choose_top(overrides.get(_TOP)))

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The notes on how the files were read. A long run with one hint ends in a count."""
        notes: list[Diagnostic] = []
        seen = Counter[str]()
        totals = Counter(note.hint for note in self._definitions.notes.values())
        for note in self._definitions.notes.values():
            seen[note.hint] += 1
            more = totals[note.hint] - limits.WARNINGS_OF_A_KIND
            if seen[note.hint] == limits.WARNINGS_OF_A_KIND and more:
                notes.append(replace(note, message=f"{note.message}; there are {more:,} more such"))
            elif seen[note.hint] <= limits.WARNINGS_OF_A_KIND:
                notes.append(note)
        return tuple(notes)

    def lines(self, values: Mapping[str, str]) -> Iterator[tuple[str, Location]]:
        """Yield each line of the model with its place in the XML, giving params these `values`."""
        files = self._definitions.files
        replaced = {f"param {name} = ": _one_line(value) for name, value in values.items()}
        for index, paragraph in enumerate(filter(None, self._paragraphs)):
            if index:
                yield "", files.location(files.roots[0])
            for element, head, body, remark in paragraph:
                text = head + replaced.get(head, body)
                if remark:
                    text += f"  # {remark}"
                yield from ((line, files.location(element)) for line in text.split("\n"))

    def _translate(self, top: Definition) -> list[list[_Statement]]:
        """Write the statements for a top gate and all that it needs, in paragraphs."""
        root = self._definitions.files.roots[0]
        used = self._used_definitions(top)
        in_order = [each for each in self._definitions.all if each in used]
        components = [self._component(each) for each in in_order if each.kind != "gate"]
        groups = (each for each in in_order if each.kind == "CCF-group")
        shared = [param for group in groups for param in self._group_params(group)]
        # Writing the values above has filled in `_needed` and `_mission`.
        params = self._parameters()
        title = root.get("name") or (*top.scope, top.name)[0]
        return [
            [_Statement(root, line) for line in _HEADING],
            [_Statement(root, f"model {_quoted(title)}", "", _label(root))],
            [*self._mission, *params, *shared],
            list(self._house_comments()),
            components,
            [self._block(each) for each in in_order if each.kind == "gate"],
            [_Statement(top.element, f"system {self._names[top]}")],
        ]

    def _spellings(self, *kinds: str) -> dict[Definition, str]:
        """Map each definition of these kinds, such as `gate`, to the name to write for it.

        A private one that shares its name gets its dotted path, such as `cooling.pump`.
        """
        of_kinds = [each for each in self._definitions.all if each.kind in kinds]
        count = Counter(each.name for each in of_kinds)
        return {x: x.name if x.is_public or count[x.name] == 1 else x.path for x in of_kinds}

    def _apply_overrides(self, overrides: Mapping[str, str]) -> dict[Definition, bool]:
        """Put the overrides of parameters in `params`, and return those of house events."""
        houses = {}
        param_names = {_MISSION_TIME, *self._params.values()}
        for name, value in overrides.items():
            event, parameter = (self._definitions.find(x, name) for x in ("event", "parameter"))
            if name == _TOP:
                continue
            if event and event.kind == "house-event" and not parameter:
                if (truth := TRUTH.get(value.strip().lower().removesuffix(".0"))) is None:
                    message = f"the house event {code(name)} cannot be {code(value)}"
                    raise refusal(message, "set it to `true` or `false`", Location("--set"))
                houses[event] = truth
            elif parameter and name not in param_names:
                self.params[self._params[parameter, ""]] = value
            else:
                self.params[name] = value
                if parameter and (other := self._params[parameter, ""]) != name:
                    message = f"the value for {code(name)} leaves this parameter as it is"
                    hint = f"in the model it is called {code(other)}, so set that too"
                    self._definitions.note(parameter.element, message, hint)
        return houses

    def _choose_top(self, chosen: str | None) -> Definition:
        """Return the gate that is `chosen`, or else the first that no other gate uses."""
        definitions, tops = self._definitions, self._gates.tops
        if not tops:
            hint = "name the tree's file too: `rrapdsl import TREE.xml DATA.xml`"
            raise definitions.refusal(definitions.files.roots[0], "the file has no gate", hint)
        names = {x.name if x.is_public else x.path: x for x in definitions.of_kind("gate")}
        if chosen is not None:
            top = definitions.find("gate", chosen)
            if top is None or top.kind != "gate":
                hint = suggestion(chosen, names, f"name a gate, such as {code(tops[0].name)}")
                raise refusal(f"the tree has no gate {code(chosen)}", hint, Location("--set"))
            return top
        if len(tops) > 1:
            first, *others = (x.name if x.is_public else x.path for x in tops)
            message = (
                f"the file has {len(tops):,} top gates: {code(first)} is taken for the system, "
                f"and not {listing(others, 'or')}"
            )
            definitions.note(tops[0].element, message, f"choose one with --set {_TOP}=NAME")
        return tops[0]

    def _used_definitions(self, top: Definition) -> set[Definition]:
        """Translate the top gate, and return the gates, events and groups that it depends on."""
        self._gates.translate(top)
        formulas = self._gates.formulas
        if isinstance(formulas[top], bool):
            message = (
                f"with its house events and constants, the top gate {code(top.name)} "
                f"{'always' if formulas[top] else 'never'} occurs"
            )
            hint = "change a house event, with --set NAME=true or false"
            raise self._definitions.refusal(top.element, message, hint)
        used, pending = {top}, [top]
        for each in pending:
            for event in events_in(formulas.get(each, each.group or False)):
                if event not in used:
                    used.add(event)
                    pending.append(event)
        return used

    def _house_comments(self) -> Iterator[_Statement]:
        """Write a comment for each house event, with the value that it is taken to have."""
        for each in self._definitions.of_kind("house-event"):
            value = str(self._gates.house_value(each)).lower()
            text = f"# The house event {_quoted(each.name)} is taken as {value}."
            yield _Statement(each.element, text, "", _label(each.element))

    def _component(self, event: Definition) -> _Statement:
        """Write the component for a basic event, or for the common cause of a group."""
        remark = _label(event.element)
        if event.kind == "CCF-group":
            # More units of a member do not make more causes.
            q = f"{self._params[event, 'beta']} * {self._params[event, 'q']}, n = 1"
            remark = remark or "the common cause"
        elif event.group:
            q = f"(1 - {self._params[event.group, 'beta']}) * {self._params[event.group, 'q']}"
        else:
            q = self._write_value(event.element, event, "probability")
        return _Statement(
            event.element, f"component {self._names[event]} ", f"{{ q = {q} }}", remark
        )

    def _group_params(self, group: Definition) -> Iterator[_Statement]:
        """Write the params for a beta-factor group: its probability and its beta."""
        definitions, element = self._definitions, group.element
        if (model := definitions.attribute(element, "model")) != "beta-factor":
            message = f"the common-cause model {code(model)} cannot be translated"
            hint = "use `beta-factor`, or write the common causes out as basic events"
            raise definitions.refusal(element, message, hint)
        for child in children(element):
            if child.tag not in ("members", "distribution", "factors", "factor"):
                raise definitions.untranslatable(child, "remove it from the group")
        for role, name in (("q", "distribution"), ("beta", "factor")):
            holder = definitions.only_child(element, f"`<{name}>`", element.iter(name))
            head = f"param {self._params[group, role]} = "
            yield _Statement(holder, head, self._write_value(holder, group, "value"))

    def _parameters(self) -> list[_Statement]:
        """Write the params that the formulas so far need, and those that these need in turn."""
        written = {}
        while self._needed:
            each, _ = self._needed.popitem()
            if each not in written:
                written[each] = self._write_value(each.element, each, "value")
        return [
            _Statement(x.element, f"param {self._params[x, '']} = ", written[x], _label(x.element))
            for x in self._definitions.all
            if x in written
        ]

    def _write_value(self, holder: Element, owner: Definition, what: str) -> str:
        """Write the one formula in `holder`, and record the params that it needs.

        `owner` gives the scope of its names, and `what` is the word for it in an error.
        """

        def param(reference: Element) -> str:
            """Return the param for a parameter or the mission time, and mark it as needed."""
            if reference.tag == "parameter":
                parameter = self._definitions.resolve(reference, owner.scope)
                self._needed[parameter] = None
                return self._params[parameter, ""]
            if not self._mission:
                self._mission.append(self._mission_time(reference))
            return _MISSION_TIME

        body = self._definitions.only_child(holder, what)
        factors = self._units.factors(holder, body, owner.scope)
        return FormulaWriter(self._definitions, owner.scope, param, factors).write(body).text

    def _mission_time(self, reference: Element) -> _Statement:
        """Write the param for the mission time, with a note unless its value is set."""
        unit, default = self._units.mission, YEAR
        if _MISSION_TIME not in self.params:
            default, words = (1, "1 year") if unit == "years" else (YEAR, f"{YEAR} hours")
            message = f"the file cannot give its mission time, so it is taken as {words}"
            hint = f"give it with --set {_MISSION_TIME}={unit.upper()}"
            self._definitions.note(reference, message, hint)
        return _Statement(reference, f"param {_MISSION_TIME} = ", str(default))

    def _block(self, gate: Definition) -> _Statement:
        """Write the block for a gate."""
        head = f"block {self._names[gate]} = "
        body = self._structure(self._gates.formulas[gate], "", _WIDTH - len(head))
        return _Statement(gate.element, head, body, _label(gate.element))

    def _structure(self, node: GateFormula, indent: str, room: int) -> str:
        """Write a gate's formula as a structure, on several lines if it does not fit in `room`."""
        if isinstance(node, Definition):
            name = self._names[node]
            return f"series({name}, {self._names[node.group]})" if node.group else name
        assert isinstance(node, AtLeast)
        count = len(node.arguments)
        inner = indent + "  "
        members = [self._structure(each, inner, _WIDTH - len(inner)) for each in node.arguments]
        if node.least == 1:
            form = "series"
        elif node.least == count:
            form = "parallel"
        else:
            form = "kofn"
            members.insert(0, str(count - node.least + 1))
        if len(text := f"{form}({', '.join(members)})") <= room:
            return text
        rows = members[:1]
        for member in members[1:]:
            if len(inner + rows[-1] + member) + 3 <= _WIDTH:
                rows[-1] += f", {member}"
            else:
                rows.append(member)
        return f"{form}(\n{inner}" + f",\n{inner}".join(rows) + f"\n{indent})"


def _label(element: Element) -> str:
    """Return the text of an element's `<label>`, on one line."""
    return _one_line(" ".join(text for x in element.findall("label") for text in x.itertext()))


def _one_line(text: str) -> str:
    """Return a text on one line, with only printable characters."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return unicodedata.normalize("NFC", " ".join(printable.split()))


def _quoted(text: str) -> str:
    return f'"{_quotable(text)}"'


def _structure_names(wanted: Mapping[_Key, str]) -> dict[_Key, str]:
    """Choose a distinct name for each component and block, in quotes unless it is a plain word."""
    names = _distinct_names(wanted, lambda name: _quotable(name) or "_", ["all"])
    return {
        key: name if _identifier(name) == name and name.lower() not in _KEYWORDS else _quoted(name)
        for key, name in names.items()
    }


def _param_names(wanted: Mapping[_Key, str], taken: Iterable[str]) -> dict[_Key, str]:
    """Choose a distinct name for each param. None can be quoted, so `a-b` becomes `a_b`."""
    words = (x for x in map(_identifier, wanted.values()) if x.lower() in keywords.VALUES)
    return _distinct_names(wanted, _identifier, [*taken, *_RESERVED_FOR_PARAMS, *words])


def _quotable(text: str) -> str:
    """Return a text that can stand between double quotes."""
    return re.sub('["“”„]', "'", clean_text(_one_line(text)))


def _identifier(name: str) -> str:
    """Turn a name into an identifier, with `_` for each character that cannot be in one."""
    kept = "".join(c if c.isalpha() or c in "0123456789" else "_" for c in _one_line(name))
    kept = kept.replace("ⁿ", "_")
    return kept if kept and not kept[0].isdigit() else f"_{kept}"


def _distinct_names(
    wanted: Mapping[_Key, str], spell: Callable[[str], str], reserved: Iterable[str]
) -> dict[_Key, str]:
    """Spell each wanted name, and add a number to any that is reserved or taken.

    Names that need no change are served first.
    """
    names = {}
    taken = set(reserved)
    last: dict[str, int] = {}
    for key in sorted(wanted, key=lambda key: spell(wanted[key]) != wanted[key]):
        name = stem = spell(wanted[key])
        while name in taken:
            last[stem] = last.get(stem, 0) + 1
            name = f"{stem}_{last[stem]}"
        names[key] = name
        taken.add(name)
    return names
