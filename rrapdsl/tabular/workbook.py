"""An xlsx file: that it is safe to open, which sheets it has, and what they share.

The XML is walked here because openpyxl's public readers give a formula or its value but not both,
and delete `x005F_` from text, after which an escape cannot be told from the same letters typed.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.numbers import builtin_format_code, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.text_files import tidy
from rrapdsl.tabular.cells import Grid, clean
from rrapdsl.tabular.worksheet import (
    MAIN,
    Shared,
    Style,
    Worksheet,
    is_struck,
    string_content,
    unescape,
    whole_number,
)

# Strict Open XML has the same parts under other namespaces.
_STRICT = re.compile(
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/(main|relationships)"
)
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/\2"
_RELATIONSHIP = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


class Workbook:
    """`visible` and `hidden` have the titles of its sheets."""

    def __init__(self, data: bytes, file: str) -> None:
        self._file = file
        self._cells_read = 0
        self._paths: dict[str, str] = {}
        self.visible: list[str] = []
        self.hidden: list[str] = []
        with self._reading():
            self._parts = parts = _unzipped(data, file)
            if any(_STRICT.search(part) for name, part in parts.items() if name.endswith(".rels")):
                self._parts = {name: _STRICT.sub(_USUAL, part) for name, part in parts.items()}
            path = self._path_of(".main+xml") or "xl/workbook.xml"
            book = fromstring(self._part(path))
            self._add_sheets(book, path)
            self._uncalculated = _is_set(book, "calcPr", "fullCalcOnLoad")
            epoch = MAC_EPOCH if _is_set(book, "workbookPr", "date1904") else WINDOWS_EPOCH
            strings = [string_content(each) for each in self._strings()]
            self._shared = Shared(strings, list(self._styles()) or [Style()], epoch)

    def grid(self, title: str) -> Grid:
        """A sheet's rows that are not empty, all of one width."""
        with self._reading():
            xml = self._part(self._paths[title])
            sheet = Worksheet(xml, self._shared, self._file, self._cells_read)
            self._cells_read = sheet.cells_read
            return sheet.grid(self._uncalculated, clean(tidy(title)))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except ModelError:
            raise
        except Exception:  # Damage to the archive or to its XML raises errors of every kind.
            message = "this is not an xlsx workbook, or it is damaged"
            raise refusal(message, "save it again as .xlsx or CSV", Location(self._file)) from None

    def _part(self, path: str) -> bytes:
        """Return a part that is safe to parse as XML."""
        if b"<!ENTITY" in self._parts[path].replace(b"\0", b""):
            message = "the workbook defines XML entities, which are not read"
            raise refusal(message, "save it again from a spreadsheet", Location(self._file))
        return self._parts[path]

    def _path_of(self, ending: str) -> str | None:
        """Find the part whose content type has this ending."""
        for part in fromstring(self._part("[Content_Types].xml")).findall("{*}Override"):
            if part.get("ContentType", "").endswith(ending):
                return part.attrib["PartName"].lstrip("/")
        return None

    def _add_sheets(self, book: Element, path: str) -> None:
        if book.tag.rpartition("}")[2] != "workbook":
            raise ValueError("another kind of Office document")
        folder, name = posixpath.split(path)
        listed = fromstring(self._part(posixpath.join(folder, "_rels", f"{name}.rels")))
        links = {link.get("Id"): link.attrib for link in listed}
        for sheet in book.findall("{*}sheets/{*}sheet"):
            # Old workbooks list their modules of macros as sheets without a part.
            if not sheet.get(_RELATIONSHIP):
                continue
            link, title = links[sheet.get(_RELATIONSHIP)], unescape(sheet.attrib["name"])
            target = posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
            if target in self._parts and "chartsheet" not in link["Type"]:
                self._paths.setdefault(title, target)
                is_visible = sheet.get("state", "visible") == "visible"
                (self.visible if is_visible else self.hidden).append(title)

    def _strings(self) -> Iterator[Element]:
        if path := self._path_of(".sharedStrings+xml"):
            for _, element in iterparse(io.BytesIO(self._part(path))):
                if element.tag == f"{MAIN}si":
                    yield element
                    element.clear()

    def _styles(self) -> Iterator[Style]:
        if "xl/styles.xml" not in self._parts:
            return
        root = fromstring(self._part("xl/styles.xml"))
        formats = {
            int(each.attrib["numFmtId"]): each.attrib["formatCode"]
            for each in root.findall("{*}numFmts/{*}numFmt")
        }
        struck = {at for at, font in enumerate(root.findall("{*}fonts/{*}font")) if is_struck(font)}
        for index, style in enumerate(root.findall("{*}cellXfs/{*}xf")):
            number = int(style.get("numFmtId", 0))
            code = formats.get(number, builtin_format_code(number) or "General")
            alignment = style.find("{*}alignment")
            yield Style(
                code,
                is_date_format(code),
                is_timedelta_format(code),
                # The first style is that of every plain cell, so it marks none out.
                index > 0 and int(style.get("fontId", 0)) in struck,
                0 if alignment is None else whole_number(alignment.get("indent")),
            )


def _is_set(book: Element, tag: str, flag: str) -> bool:
    return any(each.get(flag) in ("1", "true") for each in book.findall(f"{{*}}{tag}"))


def _unzipped(data: bytes, file: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNZIPPED_BYTES:
            message = f"unzipped, the workbook passes the limit of {limits.UNZIPPED_BYTES:,} bytes"
            raise refusal(message, "save the one sheet as CSV", Location(file))
        # A part may be longer than the size that it declares.
        return {
            member.filename: archive.open(member).read(member.file_size)
            for member in archive.infolist()
        }
