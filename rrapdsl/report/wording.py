"""Phrases that several reports share. `check` uses them too, so nothing here needs numpy."""

import re
from collections.abc import Mapping, Sequence

from rrapdsl.model.model import Model

_LONGEST_NAME = 50
_CHANCE_WORDS = {
    "reliability": ("reliability", "unreliability"),
    "availability": ("availability", "unavailability"),
    "pfd": ("availability", "pfd"),
}
# Control characters, halves of pairs and the marks that reverse the text after them.
_UNPRINTABLE = "[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u202a-\u202e\u2066-\u2069]"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in `1 run` or `2,000 runs`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(texts: Sequence[str], most: int, separator: str) -> str:
    """Join the first `most` texts, and end with a count of any others."""
    shown = list(texts[:most])
    if len(texts) > most:
        shown.append(f"and {len(texts) - most:,} more")
    return separator.join(shown)


def settings_text(settings: Mapping[str, object]) -> str:
    """Write names with their values, as in `load = 400, years = 20`."""
    return ", ".join(f"{name} = {value}" for name, value in settings.items())


def replace_unprintable(text: str) -> str:
    """Make text safe for XML and for one line, with U+FFFD for each character that is not."""
    if text.isprintable():
        return text
    return re.sub(_UNPRINTABLE, "\ufffd", text.replace("\t", " ").replace("\n", " "))


def objective_as_written(model: Model) -> str:
    """Return the objective's own text, or the word `objective` if that is long or missing."""
    text = model.objective.text if model.objective else ""
    return text if 0 < len(text) <= _LONGEST_NAME else "objective"


def chance_words(model: Model) -> tuple[str, str]:
    """Return what the model calls the chance of working, and that of failing."""
    return _CHANCE_WORDS[model.word]


def measure_scope(text: str) -> str:
    """Turn a term such as `pfd(valve)` into the ending for a label, here ` of valve`."""
    inside = text.partition("(")[2].removesuffix(")").strip() or text
    return f" {inside}" if inside.startswith("with ") else f" of {inside}"


def by_method(name: str, method: str) -> str:
    """Mark a name with the method, as in `reliability by cuts`, unless that is the exact one."""
    return name if method == "decomposition" else f"{name} by {method}"
