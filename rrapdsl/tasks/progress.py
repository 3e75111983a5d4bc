"""How a task tells its caller how it is going."""

from collections.abc import Callable

ProgressCallback = Callable[[str, float | None], None]
"""Takes a few words, and the share of the work that is done if that is known."""


def no_progress(text: str, share: float | None) -> None:
    """For a caller that is not watching."""
