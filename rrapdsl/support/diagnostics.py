"""Errors and warnings: what went wrong, where, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Integral


@dataclass(frozen=True)
class Location:
    """A place in a file. Lines and columns count from 1; `source` is that line's text.

    In a workbook, `source` is the row written as a line, and `cell` is the address: `Parts!D2`.
    `end_line` and `end_column`, where known, give the place just after the last character. They
    are not printed, and take no part in comparisons.
    """

    file: str
    line: int | None = None
    column: int | None = None
    source: str = ""
    cell: str = ""
    end_line: int | None = field(default=None, compare=False, repr=False)
    end_column: int | None = field(default=None, compare=False, repr=False)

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
        hint = f" ({self.hint})" if self.hint else ""
        return f"{place}{self.message}{hint}"


class ModelError(ValueError):
    """A model, a data file or an argument cannot be used.

    Attributes
    ----------
    errors : tuple of Diagnostic
        Every error that was found. Each has a `message` with the cause, a `hint` with the remedy,
        and a `location`, which is None or has a `file`, a `line` and a `column`.

    Examples
    --------
    >>> import rrapdsl
    >>> try:
    ...     rrapdsl.parse("component pump { r = 0.9 }\\nsystem pmup")
    ... except rrapdsl.ModelError as error:
    ...     print(error.errors[0].location.line, error.errors[0].hint)
    2 did you mean `pump`?
    """

    def __init__(self, *errors: Diagnostic) -> None:
        super().__init__(*errors)
        self.errors = errors

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


class InternalError(RuntimeError):
    """Two of rrapdsl's own results contradict each other, so neither is reported.

    This is a bug in rrapdsl and not in the model, so it is no `ModelError`.

    Attributes
    ----------
    args : tuple of str
        The message, which says what disagreed.

    Examples
    --------
    >>> import rrapdsl
    >>> issubclass(rrapdsl.InternalError, rrapdsl.ModelError)
    False
    """


def refusal(message: str, hint: str, location: Location | None = None) -> ModelError:
    """Build a `ModelError` with one cause and its remedy, for the caller to raise."""
    return ModelError(Diagnostic(message, hint, location))


def mark_infeasible(error: ModelError) -> ModelError:
    """Copy an error with `no_design` set, so that a sweep counts its case as infeasible."""
    return ModelError(*(replace(each, no_design=True) for each in error.errors))


def closest_name(word: str, known: Iterable[str]) -> str | None:
    """Return the known name that `word` most likely misspells, or None if none is close."""
    import difflib

    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return by_folded[close[0]] if close else None


def check_whole_number(what: str, given: object, low: int, high: int) -> int:
    """Return `given` as an int, or refuse it unless it is a whole number from `low` to `high`."""
    if isinstance(given, bool) or not isinstance(given, Integral) or not low <= int(given) <= high:
        raise refusal(f"{what} cannot be {given!r}", f"give a whole number from {low} to {high:,}")
    return int(given)
