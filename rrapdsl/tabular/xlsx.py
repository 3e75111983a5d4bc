"""Read an xlsx workbook's sheets as cells of text, with what a person would see differently.

The XML is walked here because openpyxl's public readers give a formula or its value but not both,
and delete `x005F_` from text, after which an escape cannot be told from the same letters typed.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.formula.translate import Translator
from openpyxl.styles.numbers import builtin_format_code, is_date_format, is_timedelta_format
from openpyxl.utils import coordinate_to_tuple, get_column_letter, quote_sheetname, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Location, ModelError, refusal
from rrapdsl.support.text_files import normalize_text
from rrapdsl.tabular.table import (
    Cell,
    Grid,
    Trait,
    check_cells,
    check_size,
    clean_text,
    indent_of,
    row_locations,
)

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW, _CELL, _VALUE, _FORMULA = (_MAIN + tag for tag in ("row", "c", "v", "f"))
# `_x000D_` stands for a UTF-16 code unit. A null and half of a surrogate pair are no text.
_ESCAPE = re.compile(
    r"_x(?i:(D[89AB][0-9A-F]{2}))__x(?i:(D[C-F][0-9A-F]{2}))_|_x(?i:(?!0000|D[89A-F])([0-9A-F]{4}))_"
)
# A number format with a fixed number of decimals, such as `0.00` or `0.0%`.
_FIXED_FORMAT = re.compile(r"[#,0]*\.(0{1,30})(%?)")
# In a number format: a currency with its locale, quoted text, an escaped sign, a bare currency;
# then what shows nothing: padding, a colour or a condition.
_LITERAL = re.compile(r'\[\$([^]-]*)[^]]*]|"([^"]*)"|\\(.)|([$€£¥])|[_*].|\[[^]]*]')
# A formula that only adds up some cells, and perhaps rounds the sum.
_SUM = re.compile(r"=\+?(?:ROUND\()?(?:SUM\(|SUBTOTAL\((?:9|109),)([^()]*)\)(?:, ?-?[0-9]\))?")
_RAISED_OR_LOWERED = ("superscript", "subscript")
_REFERENCE = re.compile(r"([A-Z]{1,3})([0-9]{1,7})")
# A reference to a whole column of an Excel table, such as `Parts[Cost]`.
_TABLE_COLUMN = re.compile(r"\w*\[[^][@]+]")
# Strict Open XML has the same parts under other namespaces.
_STRICT = re.compile(
    rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/(main|relationships)"
)
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/\2"
_RELATIONSHIP = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


class _Style(NamedTuple):
    """What a cell's style says of how its value is shown."""

    number_format: str = "General"
    is_date: bool = False
    is_duration: bool = False
    is_struck: bool = False
    indent: int = 0


class _Content(NamedTuple):
    """The fields of a `Cell` that do not depend on its place."""

    text: str = ""
    stored: bool = False
    traits: Trait = Trait.NONE
    shown_unit: str = ""
    undecoded: str = ""
    indent: int = 0


_EMPTY = _Content()


class _SharedParts(NamedTuple):
    """What the sheets of a workbook share. `epoch` is the day from which it counts dates."""

    strings: list[_Content]
    styles: list[_Style]
    epoch: datetime


class Workbook:
    """An open xlsx file. `visible` and `hidden` have the titles of its sheets."""

    def __init__(self, data: bytes, file: str) -> None:
        self._file = file
        self._cells_read = 0
        self._paths: dict[str, str] = {}
        self.visible: list[str] = []
        self.hidden: list[str] = []
        with self._reading():
            self._parts = parts = _unzip(data, file)
            if any(_STRICT.search(part) for name, part in parts.items() if name.endswith(".rels")):
                self._parts = {
                    name: _STRICT.sub(_TRANSITIONAL, part) for name, part in parts.items()
                }
            path = self._path_of(".main+xml") or "xl/workbook.xml"
            book = fromstring(self._part(path))
            self._add_sheets(book, path)
            self._uncalculated = _has_flag(book, "calcPr", "fullCalcOnLoad")
            epoch = MAC_EPOCH if _has_flag(book, "workbookPr", "date1904") else WINDOWS_EPOCH
            strings = [_string_content(each) for each in self._strings()]
            self._shared = _SharedParts(strings, list(self._styles()) or [_Style()], epoch)

    def grid(self, title: str) -> Grid:
        """Read a sheet's rows that are not empty, all of one width."""
        with self._reading():
            xml = self._part(self._paths[title])
            sheet = _Worksheet(xml, self._shared, self._file, self._cells_read)
            self._cells_read = sheet.cells_read
            return sheet.grid(self._uncalculated, clean_text(normalize_text(title)))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Report any failure inside the block as a damaged workbook."""
        try:
            yield
        except ModelError:
            raise
        except Exception:  # Damage to the archive or to its XML raises errors of every kind.
            message = "this is not an xlsx workbook, or it is damaged"
            raise refusal(message, "save it again as .xlsx or CSV", Location(self._file)) from None

    def _part(self, path: str) -> bytes:
        """Return the bytes of a file in the xlsx archive, refusing one with XML entities."""
        if b"<!ENTITY" in self._parts[path].replace(b"\0", b""):
            message = "the workbook defines XML entities, which are not read"
            raise refusal(message, "save it again from a spreadsheet", Location(self._file))
        return self._parts[path]

    def _path_of(self, ending: str) -> str | None:
        """Return the path of the archive's file whose content type has this ending, or None."""
        for part in fromstring(self._part("[Content_Types].xml")).findall("{*}Override"):
            if part.get("ContentType", "").endswith(ending):
                return part.attrib["PartName"].lstrip("/")
        return None

    def _add_sheets(self, book: Element, path: str) -> None:
        """Record the title, part and visibility of each worksheet that the workbook lists."""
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
        """Yield the element of each shared string, in the order by which cells refer to them."""
        if path := self._path_of(".sharedStrings+xml"):
            for _, element in iterparse(io.BytesIO(self._part(path))):
                if element.tag == f"{_MAIN}si":
                    yield element
                    element.clear()

    def _styles(self) -> Iterator[_Style]:
        """Yield each cell style, in the order by which cells refer to them."""
        if "xl/styles.xml" not in self._parts:
            return
        root = fromstring(self._part("xl/styles.xml"))
        formats = {
            int(each.attrib["numFmtId"]): each.attrib["formatCode"]
            for each in root.findall("{*}numFmts/{*}numFmt")
        }
        struck = {
            at for at, font in enumerate(root.findall("{*}fonts/{*}font")) if _is_struck(font)
        }
        for index, style in enumerate(root.findall("{*}cellXfs/{*}xf")):
            number = int(style.get("numFmtId", 0))
            code = formats.get(number, builtin_format_code(number) or "General")
            alignment = style.find("{*}alignment")
            yield _Style(
                code,
                is_date_format(code),
                is_timedelta_format(code),
                # The first style is that of every plain cell, so it marks none out.
                index > 0 and int(style.get("fontId", 0)) in struck,
                0 if alignment is None else _whole_number(alignment.get("indent")),
            )


class _Worksheet:
    """One sheet, parsed from its XML.

    `cells_read` counts on from the sheets before, as the limit is for the whole workbook.
    """

    def __init__(self, xml: bytes, shared: _SharedParts, file: str, cells_read: int) -> None:
        self.cells_read = cells_read
        self._shared, self._file = shared, file
        self._rows: dict[int, dict[int, _Content]] = {}
        self._outline_levels: dict[int, int] = {}
        self._hidden_rows: set[int] = set()
        self._column_spans: dict[str, dict[str, str]] = {}
        self._merged: list[str] = []
        self._shared_formulas: dict[str | None, Translator] = {}
        self._zero_formulas: list[tuple[int, int, str]] = []
        self._has_results = False
        self._unsaved_arrays: list[str] = []
        line = 0
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag == _ROW:
                line = int(float(element.get("r", line + 1)))
                self._add_row(element, line)
                element.clear()
            elif element.tag == f"{_MAIN}col":
                self._column_spans[get_column_letter(int(element.attrib["min"]))] = element.attrib
            elif element.tag == f"{_MAIN}mergeCell":
                self._merged.append(element.attrib["ref"])

    def grid(self, uncalculated: bool, title: str) -> Grid:
        """Return the rows that are not empty, as located cells, all of one width.

        `uncalculated` is whether the workbook asks to be recalculated when it is opened.
        """
        if uncalculated:
            self._mark_placeholders()
        rows = {line: row for line, row in self._rows.items() if any(c.text for c in row.values())}
        self._rows = dict(sorted(rows.items()))
        width = max(map(max, rows.values()), default=0)
        check_size(len(rows), width, self._file)
        self._fill_ranges(width)
        hidden_columns = self._hidden_columns(width)
        sheet = title if title.isidentifier() else quote_sheetname(title)
        columns = [f"{sheet}!{get_column_letter(column)}" for column in range(1, width + 1)]
        grid = []
        for line, row in self._rows.items():
            contents = [row.get(column, _EMPTY) for column in range(1, width + 1)]
            if line in self._hidden_rows:
                contents = [_with_trait(content, Trait.HIDDEN_ROW) for content in contents]
            for index in hidden_columns:
                contents[index] = _with_trait(contents[index], Trait.HIDDEN_COLUMN)
            places = row_locations([each.text for each in contents], self._file, line, columns)
            level = self._outline_levels.get(line, 0)
            placed = zip(contents, places, strict=True)
            grid.append([Cell(c.text, at, *c[1:], level) for c, at in placed])
        return grid

    def _count_cells(self, cells: int) -> None:
        """Count more cells towards the workbook's limit."""
        self.cells_read += cells
        check_cells(self.cells_read, self._file)

    def _add_row(self, row: Element, line: int) -> None:
        """Record a `<row>` that is not empty, with whether it is hidden and its outline level."""
        column, cells = 0, {}
        for cell in row.findall(_CELL):
            address = cell.get("r")
            column = coordinate_to_tuple(address)[1] if address else column + 1
            cells[column] = cell
        self._count_cells(max([len(row), *cells]))
        contents = {column: self._content(cell, line, column) for column, cell in cells.items()}
        if any(content.text or content.traits for content in contents.values()):
            self._rows[line] = contents
            check_size(len(self._rows), 1, self._file)
            if _is_hidden(row.attrib, "ht"):
                self._hidden_rows.add(line)
            if level := _whole_number(row.get("outlineLevel")):
                self._outline_levels[line] = level

    def _content(self, cell: Element, line: int, column: int) -> _Content:
        """Read a cell's value, and mark it if its formula is a total or has no saved value."""
        content, formula = self._value(cell), cell.find(_FORMULA)
        if formula is None:
            return content or _EMPTY
        written = self._formula(formula, f"{get_column_letter(column)}{line}")
        traits = Trait.SUMS_ABOVE if _sums_above(written, column, line) else Trait.NONE
        is_empty_text = cell.get("t") == "str" and cell.find(_VALUE) is not None
        if content is None and not is_empty_text:
            if formula.get("t") in ("array", "dataTable"):
                self._unsaved_arrays.append(formula.attrib["ref"])
            return _Content(clean_text(normalize_text(written)), False, traits | Trait.UNSAVED)
        if content is None or content.text == ("False" if cell.get("t") == "b" else "0"):
            self._zero_formulas.append((line, column, written))
        else:
            self._has_results = True
        return _with_trait(content, traits) if content else _EMPTY

    def _formula(self, formula: Element, address: str) -> str:
        """Return a cell's formula. One that was filled over a range is written once, at its top."""
        written = f"={formula.text or ''}"
        kind, key = formula.get("t"), formula.get("si")
        if kind == "shared" and key in self._shared_formulas:
            return str(self._shared_formulas[key].translate_formula(address))
        if kind == "shared" and formula.text:
            self._shared_formulas[key] = Translator(written, address)
        return "=TABLE()" if kind == "dataTable" else written

    def _value(self, cell: Element) -> _Content | None:
        """Read the value that is saved in a cell, if there is one."""
        kind = cell.get("t", "n")
        saved = cell.find(f"{_MAIN}is" if kind == "inlineStr" else _VALUE)
        if saved is None or not (saved.text or kind == "inlineStr"):
            return None
        text = saved.text or ""
        style = self._shared.styles[int(cell.get("s") or 0)]
        if kind == "n":
            content = _number_content(text, style, self._shared.epoch)
        elif kind == "s":
            content = self._shared.strings[int(text)]
        elif kind == "inlineStr":
            content = _string_content(saved)
        elif kind == "b":
            content = _Content(str(bool(int(text))))
        elif kind == "d":
            content = _Content(str(from_ISO8601(text)), traits=Trait.DATE)
        else:
            content = _text_content(unescape(text), text)
        if style.is_struck:
            content = _with_trait(content, Trait.STRUCK_OUT)
        return content._replace(indent=style.indent) if style.indent else content

    def _mark_placeholders(self) -> None:
        """Mark the formulas that give 0 as not calculated, since a script saves 0 for each."""
        trait = Trait.PERHAPS_UNSAVED if self._has_results else Trait.UNSAVED
        for line, column, written in self._zero_formulas:
            row = self._rows.setdefault(line, {})
            content = row.get(column, _EMPTY)
            if not content.text and trait is Trait.UNSAVED:
                content = content._replace(text=clean_text(normalize_text(written)))
            row[column] = _with_trait(content, trait)

    def _fill_ranges(self, width: int) -> None:
        """Copy the top left cell over each merged range, or array formula with no saved values.

        The other cells would otherwise be empty, and take the default.
        """
        last = max(self._rows, default=0)
        for reference in (*self._merged, *self._unsaved_arrays):
            left, top, right, bottom = range_boundaries(reference)
            content = self._rows.get(top, {}).get(left, _EMPTY)
            if content.text:
                lines = range(top, min(bottom, last) + 1)
                columns = range(left, min(right, width) + 1)
                self._count_cells(len(lines) * len(columns))
                for row in filter(None, map(self._rows.get, lines)):
                    row.update(dict.fromkeys(columns, content))

    def _hidden_columns(self, width: int) -> set[int]:
        """Return the indices, from 0, of the hidden columns among the first `width`."""
        hidden: set[int] = set()
        for span in self._column_spans.values():
            if _is_hidden(span, "width"):
                hidden.update(range(int(span["min"]) - 1, min(int(span["max"]), width)))
        return hidden


def _unzip(data: bytes, file: str) -> dict[str, bytes]:
    """Return the parts of a workbook's archive by name, refusing one that is too large."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNZIPPED_BYTES:
            message = f"unzipped, the workbook passes the limit of {limits.UNZIPPED_BYTES:,} bytes"
            raise refusal(message, "save the one sheet as CSV", Location(file))
        # A part may be longer than the size that it declares.
        return {
            member.filename: archive.open(member).read(member.file_size)
            for member in archive.infolist()
        }


def _has_flag(book: Element, tag: str, flag: str) -> bool:
    """Say whether a flag is true in the workbook's element with this tag."""
    return any(each.get(flag) in ("1", "true") for each in book.findall(f"{{*}}{tag}"))


def _with_trait(content: _Content, trait: Trait) -> _Content:
    """Return a copy of a cell's content with one more flag set, such as "never calculated"."""
    return content._replace(traits=content.traits | trait)


def unescape(text: str) -> str:
    """Decode the `_xHHHH_` escapes of Office Open XML, in which `_x005F_` is an underscore."""
    return _ESCAPE.sub(lambda m: bytes.fromhex("".join(m.groups(""))).decode("utf-16-be"), text)


def _string_content(string: Element) -> _Content:
    """Read a shared or an inline string, which is plain or made of runs with their own fonts."""
    if plain := string.findtext(f"{_MAIN}t"):
        return _text_content(unescape(plain), plain.replace("x005F_", ""))
    runs = string.findall(f"{_MAIN}r")
    written = [run.findtext(f"{_MAIN}t", "") for run in runs]
    texts = [unescape(text) for text in written]
    content = _text_content("".join(texts), "".join(text.replace("x005F_", "") for text in written))
    fonts = [run.find(f"{_MAIN}rPr") for run, text in zip(runs, texts, strict=True) if text.strip()]
    styles = {
        (False, False) if x is None else (_is_struck(x), _is_raised_or_lowered(x)) for x in fonts
    }
    if any(struck for struck, _ in styles):
        content = _with_trait(content, Trait.STRUCK_OUT)
    # Joined, 10 and a raised 5 would be 105.
    is_number = not any(map(str.isalpha, content.text))
    return _with_trait(content, Trait.SEVERAL_PARTS) if is_number and len(styles) > 1 else content


def _text_content(decoded: str, undecoded: str) -> _Content:
    """Make a text cell's content from its text with `_xHHHH_` escapes decoded, and without.

    The undecoded text is kept only if it differs.
    """
    text = clean_text(normalize_text(decoded))
    if undecoded == decoded or (undecoded := clean_text(normalize_text(undecoded))) == text:
        undecoded = ""
    return _Content(text, undecoded=undecoded, indent=indent_of(decoded))


def _number_content(saved: str, style: _Style, epoch: datetime) -> _Content:
    """Make a numeric cell's content: a date, or digits with the unit that its format shows."""
    value = float(saved) if "." in saved or "e" in saved or "E" in saved else int(saved)
    if style.is_date:
        try:
            return _Content(str(from_excel(value, epoch, style.is_duration)), traits=Trait.DATE)
        except (OverflowError, ValueError):
            return _Content("#VALUE!")
    shown = style.number_format
    is_percent = "%" in shown and "%" in _LITERAL.sub("", shown[:255])
    traits = Trait.PERCENT if is_percent else Trait.NONE
    return _Content(_format_digits(value, shown), True, traits, _format_unit(shown))


def _whole_number(attribute: str | None) -> int:
    """Read an indent or a level, which is 0 unless the file gives one."""
    return int(attribute) if attribute and attribute.isdecimal() else 0


def _is_struck(font: Element) -> bool:
    """Say whether a font is struck out."""
    return any(x.get("val") not in ("0", "false") for x in font.findall(f"{_MAIN}strike"))


def _is_raised_or_lowered(font: Element) -> bool:
    """Say whether a font is superscript or subscript."""
    return any(x.get("val") in _RAISED_OR_LOWERED for x in font.findall(f"{_MAIN}vertAlign"))


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    """Say whether a row or column is hidden, or has 0 for its `size` attribute."""
    return attributes.get("hidden") in ("1", "true") or attributes.get(size) in ("0", "0.0")


def _sums_above(formula: str, column: int, line: int) -> bool:
    """Say whether a formula only adds up cells above it in its own column."""
    match = _SUM.fullmatch(formula.replace("$", "").upper())
    if match is None:
        return False
    ends = [_REFERENCE.fullmatch(end.strip()) for end in re.split("[,:]", match[1])]
    letter = get_column_letter(column)
    is_above = all(end and end[1] == letter and int(end[2]) < line for end in ends)
    # The totals row of an Excel table names its column, where other rows may sum it for a share.
    is_totals_row = "SUBTOTAL" in match[0] and _TABLE_COLUMN.fullmatch(match[1]) is not None
    return (is_above and len(ends) > 1) or is_totals_row


@lru_cache(maxsize=256)
def _format_unit(number_format: str) -> str:
    """Return the text that a number format shows beside a positive number."""
    literals = _LITERAL.findall(number_format[:255].partition(";")[0])
    return clean_text("".join(map("".join, literals))).strip("() ")


def _format_digits(value: float, number_format: str) -> str:
    """Write every digit of a number, and the ending zeros that the sheet shows.

    Those zeros say how it was rounded.
    """
    if isinstance(value, int) or (value.is_integer() and abs(value) < 1e15):
        return str(int(value))
    shown, text = _FIXED_FORMAT.fullmatch(number_format), str(value)
    if shown is None or "e" in text:
        return text
    whole, _, decimals = text.partition(".")
    return f"{whole}.{decimals.ljust(len(shown[1]) + 2 * len(shown[2]), '0')}"
