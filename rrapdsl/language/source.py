"""Texts and the spans within them, so that a diagnostic can point at its cause."""

import re
from bisect import bisect_right
from functools import cached_property

from rrapdsl.support.diagnostics import Location, ModelError, refusal

_QUOTE_OR_COMMENT = re.compile(r'("[^"\n]*"|“[^“”\n]*”)|#.*')


class Source:
    """A text and where it came from.

    `origin` is a file's name. For the text of a data file's cell or of a flag it is a `Location`,
    which then stands for every place in the text.
    """

    def __init__(self, text: str, origin: str | Location) -> None:
        self.text = text
        self._origin = origin

    @property
    def file(self) -> str:
        """The name of the file that holds this text."""
        return self._origin if isinstance(self._origin, str) else self._origin.file

    def locate(self, start: int, end: int) -> Location:
        """Convert a range of character offsets to lines and columns."""
        if isinstance(self._origin, Location):
            return self._origin
        line, column = self._line_and_column(start)
        end_line, end_column = self._line_and_column(end)
        text = self._lines[line - 1]
        return Location(self._origin, line, column, text, end_line=end_line, end_column=end_column)

    def offset(self, location: Location) -> int:
        """Convert the start of a location in this text to a character offset."""
        return self._line_starts[(location.line or 1) - 1] + (location.column or 1) - 1

    def _line_and_column(self, offset: int) -> tuple[int, int]:
        """Convert a character offset to a line and a column, both counted from 1."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def _line_starts(self) -> list[int]:
        """The offset at which each line starts."""
        return [0, *(match.end() for match in re.finditer("\n", self.text))]


class Span:
    """The characters of a source from `start` up to, but not including, `end`."""

    __slots__ = ("end", "source", "start")

    def __init__(self, source: Source, start: int, end: int) -> None:
        self.source = source
        self.start = start
        self.end = end

    @classmethod
    def whole(cls, text: str, origin: str | Location) -> "Span":
        """Make a span that covers all of a text of its own, such as a cell's."""
        return cls(Source(text, origin), 0, len(text))

    def through(self, last: "Span") -> "Span":
        """Extend this span to the end of a later one, if both are in the same source."""
        return Span(self.source, self.start, last.end) if last.source is self.source else self

    @property
    def location(self) -> Location:
        """The file, and the lines and columns at which the span starts and ends."""
        return self.source.locate(self.start, self.end)

    @property
    def written(self) -> str:
        """The span's text on one line, without its comments."""
        text = self.source.text[self.start : self.end]
        return " ".join(_QUOTE_OR_COMMENT.sub(lambda match: match[1] or "", text).split())

    def refusal(self, message: str, hint: str) -> ModelError:
        """Make an error that points at this span, ready to raise."""
        return refusal(message, hint, self.location)
