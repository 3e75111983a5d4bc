"""The XML files of one model, what they define, and which definition each reference means."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.text_files import read_bytes
from rrapdsl.support.wording import code, relative_location, suggestion
from rrapdsl.support.xml_files import parse_xml

EVENTS = ("gate", "basic-event", "house-event")
# The standard tags for those that other tools write.
_SPELLINGS = {
    "open-psa": "opsa-mef",  # XFTA
    "mission-time": "system-mission-time",  # XFTA
    "{http://www.w3.org/2001/XInclude}include": "include",  # SCRAM
}
# The outermost elements that a file other than the first may have.
_INCLUDABLE = ("opsa-mef", "model-data", "define-fault-tree")
_REMOTE = re.compile(r"[A-Za-z][-+.\w]+://|[/\\]{2}")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
# These use fault trees and leave their definitions as they are. A substitution does not.
_SKIPPED = {
    **dict.fromkeys(("event-tree", "rule"), "event trees"),
    **dict.fromkeys(("initiating-event", "initiating-event-group"), "event trees"),
    **dict.fromkeys(("consequence", "consequence-group"), "event trees"),
    **dict.fromkeys(("alignment", "mission"), "phases"),
    **dict.fromkeys(("extern-library", "extern-function"), "external functions"),
}
_REMARKS = ("label", "attributes")
_LONGEST_PATH = 1000


class Files:
    """The files of one model: those that are named, and those that they include.

    `names` and `roots` have each file once, with tags in the standard spelling and values trimmed.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self.roots: list[Element] = []
        self._places: dict[Element, tuple[str, int, int]] = {}
        self._read: set[str] = set()

    def location(self, element: Element) -> Location:
        return Location(*self._places[element])

    def elements(self, tag: str) -> Iterable[Element]:
        """Yield every element with this tag, in all the files."""
        return (element for root in self.roots for element in root.iter(tag))

    def read(self, path: Path, name: str, including: tuple[str, ...] = ()) -> None:
        """Add a file, unless it is here already. `including` has the files that lead to it."""
        if (real := os.path.realpath(path)) not in self._read:
            self._read.add(real)
            self.parse(read_bytes(path), name, path.parent, (*including, real))

    def parse(self, data: bytes, name: str, folder: Path, chain: tuple[str, ...] = ()) -> None:
        """Add a file's content, and then the files that it includes from `folder`."""
        document = parse_xml(data, name)
        root = document.root
        namespace = root.tag[: root.tag.find("}") + 1]
        for element, position in document.positions.items():
            tag = element.tag.removeprefix(namespace)
            element.tag = _SPELLINGS.get(tag, tag)
            element.attrib = {key: value.strip() for key, value in element.attrib.items()}
            self._places[element] = (name, *position)
        if root.tag != "opsa-mef" and not (self.roots and root.tag in _INCLUDABLE):
            begins = shown_tag(root)
            message = f"this is not an Open-PSA file: it begins with {begins}, not `<opsa-mef>`"
            raise refusal(message, "export the tree in the Open-PSA format", self.location(root))
        if len(self._places) > limits.XML_ELEMENTS:
            message = f"together the files pass the limit of {limits.XML_ELEMENTS:,} elements"
            raise refusal(message, "remove what the model does not use", Location(name))
        self.names.append(name)
        self.roots.append(root)
        for element in root.iter("include"):
            path = self._included_path(element, folder, chain)
            self.read(path, str(path), chain)

    def _included_path(self, element: Element, folder: Path, chain: tuple[str, ...]) -> Path:
        """Return the local file that an `<include>` names, refusing a loop or too deep a chain."""
        name, at = element.get("file") or element.get("href"), self.location(element)
        if not name:
            raise refusal("this `<include>` names no file", 'write `file="data.xml"` in it', at)
        if element.get("xpointer", "xpointer(/opsa-mef/*)") != "xpointer(/opsa-mef/*)":
            hint = "put that part in a file of its own, and remove `xpointer`"
            raise refusal("a part of a file cannot be included", hint, at)
        if _REMOTE.match(name):
            hint = "save a copy beside this file, and include that"
            raise refusal(f"{code(name)} is not a local file", hint, at)
        path = folder / name
        if not os.path.isfile(path):
            hint = "give its path from the folder of the file that includes it"
            raise refusal(f"there is no file {code(name)} to include", hint, at)
        if os.path.realpath(path) in chain:
            raise refusal(f"{code(name)} would include itself", "break the loop", at)
        if len(chain) >= limits.DEPTH:
            message = f"the files include each other deeper than the limit of {limits.DEPTH}"
            raise refusal(message, "include them all from the first file", at)
        return path


@dataclass(eq=False)
class Definition:
    """A gate, an event, a parameter or a common-cause group, as a file defines it.

    `kind` is its tag without `define-`, and `scope` names the containers around it.
    """

    kind: str
    name: str
    scope: tuple[str, ...]
    is_public: bool
    element: Element
    group: "Definition | None" = None
    """The common-cause group that a basic event is a member of."""

    @property
    def path(self) -> str:
        """The name with those of the containers around it, such as `cooling.pump`."""
        return ".".join((*self.scope, self.name))


class Definitions:
    """Everything that the files define, and the `notes` on how they were read.

    `all` is in the order of the files. Events have one set of names, and parameters another.
    """

    def __init__(self, files: Files) -> None:
        self.files = files
        self.notes: dict[str, Diagnostic] = {}
        self.all: list[Definition] = []
        self._public: dict[tuple[str, str], Definition] = {}
        self._by_path: dict[tuple[str, str], Definition] = {}
        for root in files.roots:
            self._add_all(children(root) if root.tag == "opsa-mef" else [root], (), True)
        for group in self.of_kind("CCF-group"):
            self._add_members(group)

    def of_kind(self, kind: str) -> list[Definition]:
        """List the definitions of one kind, such as `gate`, in the order of the files."""
        return [each for each in self.all if each.kind == kind]

    def resolve(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        """Return the definition that a reference means, or refuse it as undefined or mistyped."""
        name = self.attribute(reference, "name")
        kind = reference.get("type", "event") if reference.tag == "event" else reference.tag
        target = self.find(kind, name, scope)
        if target is None:
            known = (
                x.name if x.is_public else x.path for x in self.all if kind in (x.kind, "event")
            )
            hint = "define it, or add the file that does: `rrapdsl import TREE.xml DATA.xml`"
            message = f"the {_describe_kind(kind)} {code(name)} is not defined"
            if private := [x.path for x in self.of_kind(kind) if x.name == name]:
                hint = f"a private one is named by its path, such as {code(private[0])}"
                raise self.refusal(reference, f"{message} here", hint)
            raise self.refusal(reference, message, suggestion(name, known, hint))
        if kind not in (target.kind, "event"):
            message = (
                f"{code(name)} is a {_describe_kind(target.kind)}, and not a {_describe_kind(kind)}"
            )
            raise self.refusal(reference, message, f"refer to it with `<{target.kind}>`")
        return target

    def find(self, kind: str, name: str, scope: tuple[str, ...] = ()) -> Definition | None:
        """Return the definition of this kind and name, such as a gate's, or None.

        `scope` names the nested fault trees and components where the name is used. The innermost is
        searched first, then the public names, then the outer ones.
        """
        namespace = _namespace(kind)
        inner, *outer = (".".join((*scope[:end], name)) for end in range(len(scope), -1, -1))
        found = self._by_path.get((namespace, inner)) or self._public.get((namespace, name))
        return found or next(filter(None, (self._by_path.get((namespace, x)) for x in outer)), None)

    def attribute(self, element: Element, name: str) -> str:
        """Return an element's XML attribute, and refuse the element if it has none."""
        if not (value := element.get(name, "")):
            raise self.refusal(element, f"this {shown_tag(element)} has no `{name}`", "give it one")
        return value

    def only_child(
        self, element: Element, what: str, among: Iterable[Element] | None = None
    ) -> Element:
        """Return an element's one child, or the one of those `among`, and refuse none or several.

        `what` is the word for that child in the message.
        """
        candidates = children(element) if among is None else list(among)
        if len(candidates) != 1:
            owner = code(name) if (name := element.get("name")) else f"this {shown_tag(element)}"
            message = f"{owner} has {'more than one' if candidates else 'no'} {what}"
            raise self.refusal(element, message, "give it exactly one")
        return candidates[0]

    def literal(self, element: Element, scope: tuple[str, ...]) -> float | None:
        """Return the value of a plain number, or of a parameter that is one, and else None."""
        if element.tag == "parameter":
            element = next(iter(children(self.resolve(element, scope).element)), element)
        if element.tag in ("float", "int"):
            with suppress(ValueError):
                return float(element.get("value", ""))
        return None

    def note(self, element: Element, message: str, hint: str) -> None:
        """Add a warning, at the first place where it applies."""
        self.notes.setdefault(message, Diagnostic(message, hint, self.files.location(element)))

    def refusal(self, element: Element, message: str, hint: str) -> ModelError:
        """Build an error that is located at an element."""
        return refusal(message, hint, self.files.location(element))

    def untranslatable(self, element: Element, hint: str) -> ModelError:
        """Build the error for an element that the language has no counterpart of."""
        return self.refusal(element, f"{shown_tag(element)} cannot be translated", hint)

    def _add_all(self, elements: list[Element], scope: tuple[str, ...], is_public: bool) -> None:
        """Record the definitions among these elements, and in the containers among them."""
        for element in elements:
            role = element.get("role", "public" if is_public else "private")
            if role not in ("public", "private"):
                message = f"the role cannot be {code(role)}"
                raise self.refusal(element, message, "write `public` or `private`")
            kind = element.tag.removeprefix("define-")
            if element.tag in _CONTAINERS:
                container = () if kind == "model-data" else (self.attribute(element, "name"),)
                if sum(map(len, (*scope, *container))) > _LONGEST_PATH:
                    message = f"this path passes the limit of {_LONGEST_PATH:,} characters"
                    raise self.refusal(element, message, "give the containers shorter names")
                self._add_all(children(element), (*scope, *container), role == "public")
            elif kind != element.tag and kind in (*EVENTS, "parameter", "CCF-group"):
                name = self.attribute(element, "name")
                self._add(Definition(kind, name, scope, role == "public", element))
            elif kind != element.tag and kind in _SKIPPED:
                message = f"{_SKIPPED[kind]} are not read, so the result is the top gate's alone"
                hint = "if they set house events or parameters, give those values with --set"
                self.note(element, message, hint)
            elif element.tag != "include":
                hint = "only fault trees and their data are read: write the file without it"
                raise self.untranslatable(element, hint)

    def _add(self, new: Definition) -> None:
        """Record a definition, and refuse it if its path or public name is taken."""
        namespace = _namespace(new.kind)
        first = self._by_path.setdefault((namespace, new.path), new)
        if first is new and new.is_public:
            first = self._public.setdefault((namespace, new.name), new)
        if first is not new:
            line = relative_location(
                self.files.location(first.element), self.files.location(new.element)
            )
            message = f"{code(new.name)} is defined twice, first on {line}"
            hint = 'keep one; or, in different containers, give each `role="private"`'
            raise self.refusal(new.element, message, hint)
        self.all.append(new)

    def _add_members(self, group: Definition) -> None:
        """Tie a common-cause group's members to it, defining those that the file does not."""
        members = self.only_child(group.element, "`<members>`", group.element.findall("members"))
        for element in members:
            name = self.attribute(element, "name")
            member = self.find("event", name, group.scope)
            # A private group has members of its own, whatever is public under their names.
            if member is None or (
                member.is_public and not group.is_public and member.scope != group.scope
            ):
                member = Definition("basic-event", name, group.scope, group.is_public, element)
                self._add(member)
            if member.kind != "basic-event" or member.group or children(member.element):
                other = self.files.location((member.group or member).element)
                line = relative_location(other, self.files.location(element))
                message = f"{code(name)} has its probability from this group, and from {line}"
                raise self.refusal(element, message, "keep one of the two")
            member.group = group


def children(element: Element) -> list[Element]:
    """List an element's children, without its labels and attributes."""
    return [child for child in element if child.tag not in _REMARKS]


def shown_tag(element: Element) -> str:
    """Write an element's tag for a message, as `<tag>` without its namespace."""
    return code(f"<{element.tag.rpartition('}')[2]}>")


def _namespace(kind: str) -> str:
    """Return the set of names that a kind of definition is in. Gates and events share one."""
    return kind if kind in ("parameter", "CCF-group") else "event"


def _describe_kind(kind: str) -> str:
    """Write a kind of definition for a message, such as `basic event`."""
    return kind.replace("-", " ") if kind in (*EVENTS, "parameter", "event") else code(kind)
