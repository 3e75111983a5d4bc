"""Parsing a user's XML safely: no other file is opened, and no entity is expanded."""

from dataclasses import dataclass
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.text_files import file_too_large

_LONGEST_NAMESPACE = 200


@dataclass(frozen=True)
class XmlDocument:
    """A parsed XML file, with the line and column of each element.

    Tags are as in ElementTree: `{namespace}name`, or the bare name.
    """

    root: Element
    file: str
    positions: dict[Element, tuple[int, int]]

    def location(self, element: Element) -> Location:
        return Location(self.file, *self.positions[element])


def parse_xml(data: bytes, file: str) -> XmlDocument:
    """Parse XML into a tree, or refuse it if it is malformed, too large or relies on entities.

    A bare `<!DOCTYPE>` is accepted, and any file that it names is left unread.
    """
    if len(data) > limits.FILE_BYTES:
        raise file_too_large(file)
    parser, builder = expat.ParserCreate(namespace_separator="}"), TreeBuilder()
    positions: dict[Element, tuple[int, int]] = {}
    depth = 0

    def position() -> tuple[int, int]:
        return parser.CurrentLineNumber, parser.CurrentColumnNumber + 1

    def refuse(message: str, hint: str) -> NoReturn:
        raise refusal(message, hint, Location(file, *position()))

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.DEPTH:
            message = f"the elements are nested deeper than the limit of {limits.DEPTH}"
            refuse(message, "write the file with fewer levels")
        if len(positions) >= limits.XML_ELEMENTS:
            message = f"the file passes the limit of {limits.XML_ELEMENTS:,} elements"
            refuse(message, "remove what the model does not use")
        named = {_element_tree_name(name): value for name, value in attributes.items()}
        positions[builder.start(_element_tree_name(tag), named)] = position()

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_element_tree_name(tag))

    def refuse_definition(*_: object) -> NoReturn:
        message = "the file relies on entities or default attributes, which are not read"
        refuse(message, "write their values out in full, and remove the `<!DOCTYPE ...>`")

    def check_namespace(_: str | None, address: str | None) -> None:
        # Every tag would hold a copy of it.
        if len(address or "") > _LONGEST_NAMESPACE:
            refuse("this namespace is far too long", "export the file again")

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.StartNamespaceDeclHandler = check_namespace
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_definition
    parser.SkippedEntityHandler = refuse_definition
    try:
        parser.Parse(data, True)
    except ModelError:
        raise
    except expat.ExpatError as error:
        message = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        at = Location(file, error.lineno, error.offset + 1)
        raise refusal(message, "mend it here, or export the file again in UTF-8", at) from None
    except (LookupError, ValueError):
        message = "the encoding that the file declares cannot be read"
        raise refusal(message, "save it in UTF-8, and declare that", Location(file, 1, 1)) from None
    return XmlDocument(builder.close(), file, positions)


def _element_tree_name(name: str) -> str:
    """Turn expat's `namespace}name` into ElementTree's `{namespace}name`."""
    return "{" + name if "}" in name else name
