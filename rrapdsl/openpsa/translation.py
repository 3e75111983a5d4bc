"""§ Say what this file is for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

from rrapdsl.language import keywords
from rrapdsl.openpsa.definitions import Definition, Definitions, Files, content
from rrapdsl.openpsa.expressions import Expressions
from rrapdsl.openpsa.gates import TRUTH, AtLeast, Formula, Gates, events_in
from rrapdsl.openpsa.units import YEAR, Units
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.wording import code, listing, suggestion
from rrapdsl.tabular.table import clean_text

# § Names and remarks from a file, as the language can hold them.


Key = TypeVar("Key", bound=Hashable)

_KEYWORDS = {
    *keywords.STATEMENTS,
    *keywords.BRITISH,
    *keywords.CONNECTIVES,
    *keywords.PREFIXES,
    *keywords.GATES,
    *keywords.ASSEMBLIES,
}
_NO_PARAM = {
    *keywords.ATTRIBUTES,
    *keywords.VALUES,
    *keywords.MEASURES,
    *keywords.FUNCTIONS,
    *("pi", "name", "option", "life", "dormant", "running", "copies"),
}


def one_line(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return unicodedata.normalize("NFC", " ".join(printable.split()))


def quoted(text: str) -> str:
    return f'"{_quotable(text)}"'


def structure_names(wanted: Mapping[Key, str]) -> dict[Key, str]:
    """Each name as it is written, in quotes unless it is a plain word."""
    names = _distinct(wanted, lambda name: _quotable(name) or "_", ["all"])
    return {
        key: name if _identifier(name) == name and name.lower() not in _KEYWORDS else quoted(name)
        for key, name in names.items()
    }


def param_names(wanted: Mapping[Key, str], taken: Iterable[str]) -> dict[Key, str]:
    """A param cannot be in quotes, so `pump-rate` becomes `pump_rate`."""
    words = (x for x in map(_identifier, wanted.values()) if x.lower() in keywords.VALUES)
    return _distinct(wanted, _identifier, [*taken, *_NO_PARAM, *words])


def _quotable(text: str) -> str:
    return re.sub('["“”„]', "'", clean_text(one_line(text)))


def _identifier(name: str) -> str:
    kept = "".join(c if c.isalpha() or c in "0123456789" else "_" for c in one_line(name))
    kept = kept.replace("ⁿ", "_")
    return kept if kept and not kept[0].isdigit() else f"_{kept}"


def _distinct(
    wanted: Mapping[Key, str], spell: Callable[[str], str], reserved: Iterable[str]
) -> dict[Key, str]:
    """Names that need no change are served first. One that is taken gets a number."""
    names, taken, last = {}, set(reserved), dict[str, int]()
    for key in sorted(wanted, key=lambda key: spell(wanted[key]) != wanted[key]):
        name = stem = spell(wanted[key])
        while name in taken:
            last[stem] = last.get(stem, 0) + 1
            name = f"{stem}_{last[stem]}"
        names[key] = name
        taken.add(name)
    return names


# § The statements of the model that a fault tree stands for, each with its place in the XML.


TOP = "top"
MISSION_TIME = "mission_time"

_WIDTH = 100
_HEADING = (
    "# From an Open-PSA fault tree. A component fails when its basic event occurs, and a block",
    "# when its gate does. So an OR gate is a `series`, and an AND gate is a `parallel`.",
)


class Statement(NamedTuple):
    """`head` and `body` make its text, which may have several lines."""

    element: Element
    head: str
    body: str = ""
    remark: str = ""


class Translation:
    """Only the top gate and what it needs are translated.

    Of the `overrides`, the choice of the top gate and the house events take effect here. The rest
    are in `params`, under the names that the model has for them.
    """

    def __init__(self, files: Files, overrides: Mapping[str, str]) -> None:
        self.params: dict[str, str] = {}
        self._definitions = definitions = Definitions(files)
        self._units, root = Units(definitions), files.roots[0]
        self._names = structure_names(self._spellings("gate", "basic-event", "CCF-group"))
        wanted = {(each, ""): name for each, name in self._spellings("parameter").items()}
        for group, name in self._spellings("CCF-group").items():
            wanted |= {(group, "q"): f"{name}_q", (group, "beta"): f"{name}_beta"}
        timed = bool(list(files.elements("system-mission-time")))
        self._params = param_names(wanted, [TOP, *[MISSION_TIME] * timed])
        self._gates = Gates(definitions, self._sort_out(overrides))
        top = self._top(overrides.get(TOP))
        used = self._used(top)
        self._needed: dict[Definition, None] = {}
        self._mission: list[Statement] = []
        in_order = [each for each in definitions.all if each in used]
        components = [self._component(each) for each in in_order if each.kind != "gate"]
        shared = [x for each in in_order if each.kind == "CCF-group" for x in self._group(each)]
        params = self._parameters()
        title = root.get("name") or (*top.scope, top.name)[0]
        self._paragraphs = [
            [Statement(root, line) for line in _HEADING],
            [Statement(root, f"model {quoted(title)}", "", _label(root))],
            [*self._mission, *params, *shared],
            list(self._houses()),
            components,
            [self._block(each) for each in in_order if each.kind == "gate"],
            [Statement(top.element, f"system {self._names[top]}")],
        ]

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The notes on how the files were read. Those with the same hint are of one kind."""
        notes, seen = list[Diagnostic](), Counter[str]()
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
        """The model's text, with these `values` for some params."""
        files = self._definitions.files
        replaced = {f"param {name} = ": one_line(value) for name, value in values.items()}
        for index, paragraph in enumerate(filter(None, self._paragraphs)):
            yield from [("", files.location(files.roots[0]))] * bool(index)
            for element, head, body, remark in paragraph:
                text = head + replaced.get(head, body) + f"  # {remark}" * bool(remark)
                yield from ((line, files.location(element)) for line in text.split("\n"))

    def _spellings(self, *kinds: str) -> dict[Definition, str]:
        """A private name that is not the only one of its kind is spelt with its path."""
        found = [each for each in self._definitions.all if each.kind in kinds]
        count = Counter(each.name for each in found)
        return {x: x.name if x.is_public or count[x.name] == 1 else x.path for x in found}

    def _sort_out(self, overrides: Mapping[str, str]) -> dict[Definition, bool]:
        """Fill in `params`, and give the values of house events."""
        houses, own = {}, {MISSION_TIME, *self._params.values()}
        for name, value in overrides.items():
            event, parameter = (self._definitions.find(x, name) for x in ("event", "parameter"))
            if name == TOP:
                continue
            if event and event.kind == "house-event" and not parameter:
                if (truth := TRUTH.get(value.strip().lower().removesuffix(".0"))) is None:
                    message = f"the house event {code(name)} cannot be {code(value)}"
                    raise refusal(message, "set it to `true` or `false`", Location("--set"))
                houses[event] = truth
            elif parameter and name not in own:
                self.params[self._params[parameter, ""]] = value
            else:
                self.params[name] = value
                if parameter and (other := self._params[parameter, ""]) != name:
                    message = f"the value for {code(name)} leaves this parameter as it is"
                    hint = f"in the model it is called {code(other)}, so set that too"
                    self._definitions.note(parameter.element, message, hint)
        return houses

    def _top(self, chosen: str | None) -> Definition:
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
        if tops[1:]:
            first, *others = (x.name if x.is_public else x.path for x in tops)
            message = (
                f"the file has {len(tops):,} top gates: {code(first)} is taken for the system, "
                f"and not {listing(others, 'or')}"
            )
            definitions.note(tops[0].element, message, f"choose one with --set {TOP}=NAME")
        return tops[0]

    def _used(self, top: Definition) -> set[Definition]:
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

    def _houses(self) -> Iterator[Statement]:
        for each in self._definitions.of_kind("house-event"):
            value = str(self._gates.house(each)).lower()
            text = f"# The house event {quoted(each.name)} is taken as {value}."
            yield Statement(each.element, text, "", _label(each.element))

    def _component(self, event: Definition) -> Statement:
        remark = _label(event.element)
        if event.kind == "CCF-group":
            # More units of a member do not make more causes.
            q = f"{self._params[event, 'beta']} * {self._params[event, 'q']}, n = 1"
            remark = remark or "the common cause"
        elif event.group:
            q = f"(1 - {self._params[event.group, 'beta']}) * {self._params[event.group, 'q']}"
        else:
            q = self._value(event.element, event, "probability")
        return Statement(
            event.element, f"component {self._names[event]} ", f"{{ q = {q} }}", remark
        )

    def _group(self, group: Definition) -> Iterator[Statement]:
        definitions, element = self._definitions, group.element
        if (model := definitions.attribute(element, "model")) != "beta-factor":
            message = f"the common-cause model {code(model)} cannot be translated"
            hint = "use `beta-factor`, or write the common causes out as basic events"
            raise definitions.refusal(element, message, hint)
        for child in content(element):
            if child.tag not in ("members", "distribution", "factors", "factor"):
                raise definitions.untranslatable(child, "remove it from the group")
        for role, name in (("q", "distribution"), ("beta", "factor")):
            holder = definitions.only(element, f"`<{name}>`", element.iter(name))
            head = f"param {self._params[group, role]} = "
            yield Statement(holder, head, self._value(holder, group, "value"))

    def _parameters(self) -> list[Statement]:
        """Those that are needed, and those that they need."""
        written = {}
        while self._needed:
            each, _ = self._needed.popitem()
            if each not in written:
                written[each] = self._value(each.element, each, "value")
        return [
            Statement(x.element, f"param {self._params[x, '']} = ", written[x], _label(x.element))
            for x in self._definitions.all
            if x in written
        ]

    def _value(self, holder: Element, owner: Definition, what: str) -> str:
        def param(reference: Element) -> str:
            if reference.tag == "parameter":
                parameter = self._definitions.resolve(reference, owner.scope)
                self._needed[parameter] = None
                return self._params[parameter, ""]
            if not self._mission:
                self._mission.append(self._mission_time(reference))
            return MISSION_TIME

        body = self._definitions.only(holder, what)
        factors = self._units.factors(holder, body, owner.scope)
        return Expressions(self._definitions, owner.scope, param, factors).write(body).text

    def _mission_time(self, reference: Element) -> Statement:
        """Declare the param. A value that is set replaces the default, whatever that is."""
        unit, default = self._units.mission, YEAR
        if MISSION_TIME not in self.params:
            default, words = (1, "1 year") if unit == "years" else (YEAR, f"{YEAR} hours")
            message = f"the file cannot give its mission time, so it is taken as {words}"
            hint = f"give it with --set {MISSION_TIME}={unit.upper()}"
            self._definitions.note(reference, message, hint)
        return Statement(reference, f"param {MISSION_TIME} = ", str(default))

    def _block(self, gate: Definition) -> Statement:
        head = f"block {self._names[gate]} = "
        body = self._structure(self._gates.formulas[gate], "", _WIDTH - len(head))
        return Statement(gate.element, head, body, _label(gate.element))

    def _structure(self, node: Formula, indent: str, room: int) -> str:
        if isinstance(node, Definition):
            name = self._names[node]
            return f"series({name}, {self._names[node.group]})" if node.group else name
        assert isinstance(node, AtLeast)
        count, inner = len(node.arguments), indent + "  "
        members = [self._structure(each, inner, _WIDTH - len(inner)) for each in node.arguments]
        form = "series" if node.least == 1 else "parallel" if node.least == count else "kofn"
        members = [str(count - node.least + 1)] * (form == "kofn") + members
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
    return one_line(" ".join(text for x in element.findall("label") for text in x.itertext()))
