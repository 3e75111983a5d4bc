"""What went wrong, where, and how to mend it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral


@dataclass(frozen=True)
class Location:
    """A place in a file. Lines and columns count from 1; `source` is that line's text.

    In a workbook, `source` is the row written as a line, and `cell` is the address: `Parts!D2`.
    """

    file: str
    line: int | None = None
    column: int | None = None
    source: str = ""
    cell: str = ""

    def __str__(self) -> str:
        if self.cell:
            return f"{self.file}:{self.cell}"
        return ":".join(str(part) for part in (self.file, self.line, self.column) if part)


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning: the cause in `message`, the remedy in `hint`.

    With `no_design`, the model is well formed but its numbers leave it no design that works.
    """

    message: str
    hint: str = ""
    location: Location | None = None
    no_design: bool = False

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        return f"{place}{self.message}" + (f" ({self.hint})" if self.hint else "")


class ModelError(ValueError):
    """A bad model, data file or argument. `errors` holds every fault that was found."""

    def __init__(self, *errors: Diagnostic) -> None:
        super().__init__(*errors)
        self.errors = errors

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class InternalError(RuntimeError):
    """Two of our own results contradict each other, so neither may be reported."""


def refusal(message: str, hint: str, location: Location | None = None) -> ModelError:
    """An error with a single cause, ready to raise."""
    return ModelError(Diagnostic(message, hint, location))


def mark_infeasible(error: ModelError) -> ModelError:
    """The same error, marked so that a sweep counts its case as infeasible."""
    return ModelError(*(replace(each, no_design=True) for each in error.errors))


def closest_name(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` most likely misspells, if any is close."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def check_whole_number(what: str, given: object, low: int, high: int) -> int:
    if isinstance(given, bool) or not isinstance(given, Integral) or not low <= int(given) <= high:
        raise refusal(f"{what} cannot be {given!r}", f"give a whole number from {low} to {high:,}")
    return int(given)
