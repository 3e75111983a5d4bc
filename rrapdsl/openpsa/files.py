"""The files of one model: those that are named, and those that they include."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.text_files import read_bytes
from rrapdsl.support.wording import code
from rrapdsl.support.xml_files import parse_xml

_SPELLINGS = {
    "open-psa": "opsa-mef",  # XFTA
    "mission-time": "system-mission-time",  # XFTA
    "{http://www.w3.org/2001/XInclude}include": "include",  # SCRAM
}
_INCLUDABLE = ("opsa-mef", "model-data", "define-fault-tree")
_REMOTE = re.compile(r"[A-Za-z][-+.\w]+://|[/\\]{2}")


class Files:
    """Each file's `name` and root, once, with tags in the standard spelling and values unpadded."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.roots: list[Element] = []
        self._places: dict[Element, tuple[str, int, int]] = {}
        self._read: set[str] = set()

    def location(self, element: Element) -> Location:
        return Location(*self._places[element])

    def elements(self, tag: str) -> Iterable[Element]:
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
            begins = code(f"<{root.tag.rpartition('}')[2]}>")
            message = f"this is not an Open-PSA file: it begins with {begins}, not `<opsa-mef>`"
            raise refusal(message, "export the tree in the Open-PSA format", self.location(root))
        if len(self._places) > limits.XML_ELEMENTS:
            message = f"together the files pass the limit of {limits.XML_ELEMENTS:,} elements"
            raise refusal(message, "remove what the model does not use", Location(name))
        self.names.append(name)
        self.roots.append(root)
        for element in root.iter("include"):
            path = self._included(element, folder, chain)
            self.read(path, str(path), chain)

    def _included(self, element: Element, folder: Path, chain: tuple[str, ...]) -> Path:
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
