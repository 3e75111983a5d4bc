"""Reading a user's file as text, within the limit on size and in whatever encoding it has."""

import codecs
import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.wording import suggestion

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LINE_END = re.compile("\r{0,2}\n|[\r\x85\u2028\u2029]")
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
# How zip archives, older Office files, PDF and RTF begin.
_DOCUMENT_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF-", b"{\\rtf")


def read_text(path: Path, notes: list[Diagnostic] | None = None) -> str:
    """Read a file as text with `\\n` for line ends. If its encoding is a guess, add to `notes`."""
    return decode_text(read_bytes(path), str(path), notes)


def read_bytes(path: Path) -> bytes:
    """Read a file, or refuse it if it is missing, unreadable or too large."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        hint = suggestion(path.name, _files_beside(path), "check its name and folder")
        raise refusal("there is no such file", hint, Location(str(path))) from None
    except (OSError, ValueError) as error:
        message = f"the file cannot be read: {getattr(error, 'strerror', None) or error}"
        raise refusal(message, "name a file that you may read", Location(str(path))) from None
    if len(data) > limits.FILE_BYTES:
        raise file_too_large(str(path))
    return data


def file_too_large(name: str) -> ModelError:
    """Build the error for a file that is over the limit on size."""
    message = f"the file is larger than the limit of {limits.FILE_BYTES:,} bytes"
    return refusal(message, "remove what the model does not use", Location(name))


def decode_text(data: bytes, name: str, notes: list[Diagnostic] | None = None) -> str:
    """Decode the bytes of the file `name` from UTF-8, UTF-16, UTF-32 or Windows-1252.

    The text is normalized. Windows-1252 is only a guess, so it adds a warning to `notes`.
    """
    not_text = refusal("this is not a text file", "save it as plain text in UTF-8", Location(name))
    if data.startswith(_DOCUMENT_SIGNATURES):
        raise not_text
    encoding = _detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        message = f"the file begins as {encoding.upper()} text but does not go on so"
        raise refusal(message, "save it again in UTF-8", Location(name)) from None
    if "\0" in text:
        raise not_text
    if encoding == "latin-1":
        text = _decode_windows_1252(data)
        if notes is not None:
            message = "the file is not in UTF-8, so it was read as Windows-1252"
            notes.append(
                Diagnostic(message, "if names look wrong, save it in UTF-8", Location(name))
            )
    return normalize_text(text)


def normalize_text(text: str) -> str:
    """Unify line ends and accented letters, and drop any byte-order mark or end-of-file mark."""
    # NFKC would turn n² into n2.
    return unicodedata.normalize("NFC", _LINE_END.sub("\n", text.lstrip("\ufeff").rstrip("\x1a")))


def is_xml(text: str) -> bool:
    """Say whether a text is XML. No model begins with `<`, whatever its file is called."""
    return text.lstrip("\ufeff").lstrip().startswith("<")


def is_xml_file(path: Path) -> bool:
    """Say whether a file holds XML. A pipe is not looked into, since it can be read only once."""
    if not os.path.isfile(path):
        return False
    with suppress(OSError), path.open("rb") as file:
        # Without these bytes, UTF-16 and a byte-order mark look like plain text.
        return is_xml(file.read(1000).translate(None, b"\0\xfe\xff\xef\xbb\xbf").decode("latin-1"))
    return False


def _detect_encoding(data: bytes) -> str:
    """Name the Unicode encoding of the data, or return "latin-1" if it has none."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by the zero byte beside each digit and Latin letter.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "latin-1"
    return "utf-8"


def _decode_windows_1252(data: bytes) -> str:
    """Decode data as Windows-1252. If it is mostly UTF-8, decode only the other bytes that way."""
    mixed = data.decode("utf-8", errors="surrogateescape")
    undecoded = len(_UNDECODED_BYTE.findall(mixed))
    beyond_ascii = len(mixed) - len(mixed.encode("ascii", errors="ignore"))
    if beyond_ascii < 2 * undecoded:
        return data.decode("cp1252", errors="replace")

    def decode_byte(match: re.Match[str]) -> str:
        return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", errors="replace")

    return _UNDECODED_BYTE.sub(decode_byte, mixed)


def _files_beside(path: Path) -> list[str]:
    """List the names in the path's folder, or none if that cannot be read."""
    try:
        return os.listdir(path.parent)
    except OSError:
        return []
