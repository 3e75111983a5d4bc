"""Gathers a model's errors and warnings, so that one run reports several."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from rrapdsl.language import limits
from rrapdsl.language.source import Span
from rrapdsl.model.diagnostics import Diagnostic, Location, ModelError


def already_reported() -> ModelError:
    """Raised by whatever needs something that failed, so that one fault gives one message."""
    return ModelError()


class Faults:
    def __init__(self) -> None:
        self._errors: dict[Location | None, Diagnostic] = {}
        self._warnings: dict[Diagnostic, None] = {}
        self._stopped = False
        self._terms = 0

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(self._warnings)

    def warn(self, message: str, hint: str, location: Location | None) -> None:
        self._warnings[Diagnostic(message, hint, location)] = None

    def add(self, error: ModelError) -> None:
        """Keeps the first error at each place: a bad default is bad for every component."""
        if self._stopped:
            raise error
        for diagnostic in error.errors:
            self._errors.setdefault(diagnostic.location, diagnostic)
            if len(self._errors) >= limits.ERRORS:
                self._raise()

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
        self._terms += terms
        if self._terms > limits.MODEL_TERMS:
            message = (
                "written out for every component, the model passes "
                f"the limit of {limits.MODEL_TERMS:,} terms"
            )
            self.stop(at.refusal(message, "use fewer or shorter formulas, or fewer components"))

    def _raise(self) -> NoReturn:
        self._stopped = True
        files = list(dict.fromkeys(at.file for at in self._errors if at))

        def position(error: Diagnostic) -> tuple[int, float, int]:
            at = error.location or Location(files[0] if files else "")
            return files.index(at.file) if files else 0, at.line or float("inf"), at.column or 0

        raise ModelError(*sorted(self._errors.values(), key=position)) from None
