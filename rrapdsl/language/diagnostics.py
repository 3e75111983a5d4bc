"""Collects a model's errors and warnings, so that one run can report several."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NoReturn

from rrapdsl.language.source import Span
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError


def already_reported() -> ModelError:
    """Make an error with no message, to raise where something needed has already failed.

    So one mistake gives one message, and not another for each thing that depends on it.
    """
    return ModelError()


class Diagnostics:
    """The errors and warnings of one reading of a model, and the count of its terms.

    With `counts_per_row`, an option that leaves n or k empty works out another option's formula on
    its own row. Without it, the option takes the other's value, as in version 0.2.
    `used_counts_per_row` records that this made a difference.
    """

    def __init__(self, counts_per_row: bool = True) -> None:
        self.counts_per_row = counts_per_row
        self.used_counts_per_row = False
        self._errors: dict[Location | None, Diagnostic] = {}
        self._warnings_by_hint: dict[str, dict[Diagnostic, None]] = defaultdict(dict)
        self._silenced: set[Location | None] = set()
        self._stopped = False
        self._terms = 0

    @property
    def errors(self) -> tuple[Diagnostic, ...]:
        """The errors so far, in the order of the text."""
        return tuple(_in_text_order(self._errors.values()))

    @property
    def error_count(self) -> int:
        return len(self._errors)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """The warnings in the order of the text. A long run with one hint ends in a count."""
        shown: list[Diagnostic] = []
        for alike in map(list, self._warnings_by_hint.values()):
            shown += alike[: limits.WARNINGS_OF_A_KIND]
            if rest := alike[limits.WARNINGS_OF_A_KIND :]:
                more = f"; and {len(rest) - 1:,} more like this" if rest[1:] else ""
                shown.append(replace(rest[0], message=rest[0].message + more))
        return tuple(_in_text_order(shown))

    def warn(self, message: str, hint: str, location: Location | None) -> None:
        """Record a warning, unless the same one is already recorded."""
        self._warnings_by_hint[hint][Diagnostic(message, hint, location)] = None

    def add(self, error: ModelError) -> None:
        """Record an error, and stop the reading if there are too many.

        Only the first error at each place is kept: a bad default is bad for every component.
        """
        if self._stopped:
            raise error
        for diagnostic in error.errors:
            if diagnostic.location not in self._silenced:
                self._errors.setdefault(diagnostic.location, diagnostic)
            if len(self._errors) >= limits.ERRORS:
                self._raise()

    def add_for_all(self, error: ModelError, places: Iterable[Location | None]) -> None:
        """Record an error that applies to these places too, so that they get none of their own."""
        self.add(error)
        self.silence(places)

    def silence(self, places: Iterable[Location | None]) -> None:
        """Drop any later error at these places, since it would only follow from an earlier one."""
        self._silenced.update(places)

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Record any `ModelError` that the block raises, and go on after the block."""
        try:
            yield
        except ModelError as error:
            self.add(error)

    def stop(self, error: ModelError) -> NoReturn:
        """Record an error and stop the reading, by raising all the errors so far."""
        self.add(error)
        self._raise()

    def stop_if_any(self) -> None:
        """Stop the reading if there are errors, by raising them all."""
        if self._errors:
            self._raise()

    def count_terms(self, terms: int, at: Span) -> None:
        """Count terms toward the limit on the written-out model's size, and stop beyond it."""
        self.check_term_limit(terms, at)
        self._terms += terms

    def check_term_limit(self, terms: int, at: Span) -> None:
        """Stop the reading if this many more terms would pass the limit on the model's size."""
        if self._terms + terms > limits.MODEL_TERMS:
            message = (
                "written out for every component, the model passes "
                f"the limit of {limits.MODEL_TERMS:,} terms"
            )
            self.stop(at.refusal(message, "use fewer or shorter formulas, or fewer components"))

    def _raise(self) -> NoReturn:
        """Raise all the errors. From here on, `add` and `caught` let errors pass through."""
        self._stopped = True
        raise ModelError(*self.errors) from None


class SilentDiagnostics(Diagnostics):
    """Diagnostics that drop every error, for a reading whose errors are not to be reported."""

    def add(self, error: ModelError) -> None:
        """Drop the error."""


def _in_text_order(diagnostics: Collection[Diagnostic]) -> list[Diagnostic]:
    """Sort diagnostics by line and column, taking the files in the order they first appear."""
    places = {each: each.location or Location("") for each in diagnostics}
    files = list(dict.fromkeys(at.file for at in places.values()))
    order = {at: (files.index(at.file), at.line or 0, at.column or 0) for at in places.values()}
    return sorted(diagnostics, key=lambda each: order[places[each]])
