"""Gathers a model's errors and warnings, so that one run reports several."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NoReturn

from rrapdsl.language.source import Span
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError


def already_reported() -> ModelError:
    """Raised by whatever needs something that failed, so that one fault gives one message."""
    return ModelError()


class Diagnostics:
    """`corrects` lets an empty n or k have its own value, and `has_corrected` says one has."""

    def __init__(self, corrects: bool = True) -> None:
        self.corrects, self.has_corrected = corrects, False
        self._errors: dict[Location | None, Diagnostic] = {}
        self._warnings: dict[str, dict[Diagnostic, None]] = defaultdict(dict)
        self._covered: set[Location | None] = set()
        self._stopped = False
        self._terms = 0

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """In the order of the text. A long run with one remedy ends in a count."""
        shown: list[Diagnostic] = []
        for alike in map(list, self._warnings.values()):
            shown += alike[: limits.WARNINGS_OF_A_KIND]
            if rest := alike[limits.WARNINGS_OF_A_KIND :]:
                more = f"; and {len(rest) - 1:,} more like this" if rest[1:] else ""
                shown.append(replace(rest[0], message=rest[0].message + more))
        return tuple(_in_order(shown))

    def warn(self, message: str, hint: str, location: Location | None) -> None:
        self._warnings[hint][Diagnostic(message, hint, location)] = None

    def add(self, error: ModelError) -> None:
        """Keeps the first error at each place: a bad default is bad for every component."""
        if self._stopped:
            raise error
        for diagnostic in error.errors:
            if diagnostic.location not in self._covered:
                self._errors.setdefault(diagnostic.location, diagnostic)
            if len(self._errors) >= limits.ERRORS:
                self._raise()

    def add_for_all(self, error: ModelError, places: Iterable[Location | None]) -> None:
        """An error that speaks for these places too, so that nothing more is said of them."""
        self.add(error)
        self._covered.update(places)

    @contextmanager
    def caught(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            self.add(error)

    def stop(self, error: ModelError) -> NoReturn:
        """Ends the reading at once."""
        self.add(error)
        self._raise()

    def stop_if_any(self) -> None:
        if self._errors:
            self._raise()

    def spend(self, terms: int, at: Span) -> None:
        """Counts the size of the model with everything written out, which has a limit."""
        self.foresee(terms, at)
        self._terms += terms

    def foresee(self, terms: int, at: Span) -> None:
        """Stops now if so many more terms would pass that limit."""
        if self._terms + terms > limits.MODEL_TERMS:
            message = (
                "written out for every component, the model passes "
                f"the limit of {limits.MODEL_TERMS:,} terms"
            )
            self.stop(at.refusal(message, "use fewer or shorter formulas, or fewer components"))

    def _raise(self) -> NoReturn:
        self._stopped = True
        raise ModelError(*_in_order(self._errors.values())) from None


def _in_order(diagnostics: Collection[Diagnostic]) -> list[Diagnostic]:
    places = {each: each.location or Location("") for each in diagnostics}
    files = list(dict.fromkeys(at.file for at in places.values()))
    order = {at: (files.index(at.file), at.line or 0, at.column or 0) for at in places.values()}
    return sorted(diagnostics, key=lambda each: order[places[each]])
