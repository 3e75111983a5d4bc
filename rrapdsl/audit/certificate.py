"""A certificate as data, and its file. Nothing here decides whether it proves anything."""

import json
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, get_args

from rrapdsl.audit.supported import contents
from rrapdsl.model.expression import Fuzzy
from rrapdsl.model.model import Method, Model
from rrapdsl.support.diagnostics import Location, refusal

FORMAT = 1
MOST_BYTES = 50_000_000
_MOST_DIGITS = 400
_FIELDS = ("format", "bound", "method", "fuzzy_low", "cuts", "steps")

Step = Sequence[Any]
Cut = tuple[int, Sequence[float]]


@dataclass(frozen=True)
class Certificate:
    """A claimed bound, and the steps that are to prove it. No `bound` claims infeasibility.

    docs/reference/certificates.md gives each field's meaning.
    """

    bound: Decimal | None
    method: Method = "decomposition"
    fuzzy_low: Sequence[Sequence[str]] = ()
    cuts: list[Cut] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    def text(self, about: dict[str, Any]) -> str:
        """Write it as JSON, with a line for each cut and step. `about` is never read back."""
        values = {
            "format": str(FORMAT),
            "bound": "null" if self.bound is None else str(self.bound),
            "method": json.dumps(self.method),
            "about": json.dumps(about),
            "fuzzy_low": json.dumps(self.fuzzy_low),
        }
        for name, items in (("cuts", self.cuts), ("steps", self.steps)):
            lines = ",".join("\n" + json.dumps(item, separators=(",", ":")) for item in items)
            values[name] = f"[{lines}\n]"
        return "{\n" + ",\n".join(f'"{name}": {value}' for name, value in values.items()) + "\n}\n"


def fuzzy_labels(model: Model) -> dict[Fuzzy, str]:
    """Name each fuzzy number as a certificate does, by its place and not by its values."""
    keys = {
        x: (x.name.partition("tri(")[0] or "tri", at.line or 0, at.column or 0)
        for x in contents(model, set())
        if isinstance(x, Fuzzy) and (at := x.location or Location(""))
    }
    labels, counts = {}, Counter[str]()
    for key in sorted(set(keys.values())):
        counts[key[0]] += 1
        labels[key] = f"{key[0]} {counts[key[0]]}"
    return {x: labels[key] for x, key in keys.items()}


def claim_sentence(model: Model, certificate: Certificate) -> str:
    """Put the certificate's claim about this model into words, with every digit of the bound."""
    claim, objective = "no design meets all the constraints", model.objective
    if certificate.bound is not None and objective is not None:
        side = "above" if objective.sense == "maximize" else "below"
        claim = f"no feasible design has {objective.text} {side} {certificate.bound:g}"
    if certificate.method != "decomposition":
        claim += f", by the estimate of reliability from {certificate.method}"
    return claim


def read_certificate(path: Path) -> Certificate:
    """Read a certificate's file. Raises `ModelError` if it is no certificate."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        cause = f"the file cannot be read: {(error.strerror or str(error)).lower()}"
        raise refusal(
            cause, "name the file that --certificate wrote", Location(str(path))
        ) from None
    at = Location(str(path))
    try:
        if len(data) > MOST_BYTES:
            raise ValueError(f"it is larger than {MOST_BYTES // 10**6} MB")
        return parse_certificate(data)
    except json.JSONDecodeError as error:
        cause, at = "its JSON is damaged or cut short", Location(at.file, error.lineno, error.colno)
    except UnicodeError:
        cause = "it is not text"
    except RecursionError:
        cause = "it is nested too deeply"
    except ArithmeticError:
        cause = "it holds a number that is too long or too large"
    except ValueError as error:
        cause = str(error)
    raise refusal(f"this is no certificate: {cause}", "write it again with --certificate", at)


def parse_certificate(text: str | bytes) -> Certificate:
    """Parse a certificate's JSON, or raise `ValueError` or the like.

    Numbers become doubles, but the bound keeps every digit.
    """
    text = text if isinstance(text, str) else text.decode(json.detect_encoding(text))
    if not text.lstrip().startswith("{"):
        raise ValueError("it is not a JSON object")
    document = json.loads(
        text, parse_float=Decimal, parse_int=_parse_integer, object_pairs_hook=_without_repeats
    )
    if type(version := document.get("format")) is int and version > FORMAT:
        raise ValueError(f"its format is {version}, which needs a later rrapdsl")
    for name in _FIELDS:
        if name not in document:
            raise ValueError(f'it has no "{name}"')
    version, bound, method, fuzzy_low, cuts, steps = (document[name] for name in _FIELDS)
    if type(version) is not int or version != FORMAT:
        raise ValueError(f'"format" must be {FORMAT}')
    if bound is not None and not _is_bound(bound):
        raise ValueError('"bound" must be null, or a number that a double could hold')
    if method not in get_args(Method):
        raise ValueError('"method" must be decomposition, paths or cuts')
    return Certificate(
        None if bound is None else Decimal(bound),
        method,
        _read_entries("fuzzy_low", fuzzy_low, _list_reader(_read_name)),
        _read_entries("cuts", cuts, _tuple_reader(_read_index, _list_reader(_read_chance))),
        _read_entries("steps", steps, _read_step),
    )


def _parse_integer(text: str) -> int:
    """Parse an integer, refusing one so long that it would be slow."""
    if len(text) > _MOST_DIGITS:
        raise OverflowError
    return int(text)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated field, which could show a reader one claim and the checker another."""
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("it gives a field twice")
    return fields


def _is_bound(value: Any) -> bool:
    """Say whether a JSON value is a number of a sensible length that a double could hold."""
    if type(value) not in (int, Decimal):
        return False
    bound = Decimal(value)
    short = len(bound.as_tuple().digits) <= _MOST_DIGITS and abs(bound.adjusted()) <= _MOST_DIGITS
    return short and math.isfinite(bound)


def _read_entries(name: str, items: Any, read: Callable[[Any], Any]) -> list[Any]:
    """Read each entry of the field `name`, and say which one is malformed if any is."""
    if not isinstance(items, list):
        raise ValueError(f'"{name}" must be a list')
    entries = []
    for place, item in enumerate(items, 1):
        try:
            entries.append(read(item))
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f'entry {place:,} of "{name}" is malformed') from None
    return entries


def _required(value: Any, holds: bool) -> Any:
    """Return the value if the condition holds, or else raise `ValueError`."""
    if not holds:
        raise ValueError
    return value


def _read_name(value: Any) -> Any:
    return _required(value, isinstance(value, str))


def _read_index(value: Any) -> Any:
    return _required(value, type(value) is int and value >= 0)


def _read_number(value: Any) -> float:
    return float(_required(value, type(value) in (int, Decimal) and math.isfinite(value)))


def _read_chance(value: Any) -> Any:
    return _required(number := _read_number(value), 0 <= number <= 1)


def _list_reader(read: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    """Make a reader of a JSON list whose items are all of one kind."""
    return lambda items: [read(item) for item in _required(items, isinstance(items, list))]


def _tuple_reader(*readers: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    """Make a reader of a JSON list with one item for each of the readers."""
    return lambda items: tuple(
        read(item)
        for read, item in zip(readers, _required(items, isinstance(items, list)), strict=True)
    )


_MULTIPLIERS = _tuple_reader(_read_name, _list_reader(_tuple_reader(_read_index, _read_number)))
_STEPS = {
    "refine": _tuple_reader(_read_name, _read_index, _read_index, _read_chance),
    "branch": _tuple_reader(_read_name, _read_index, _list_reader(_read_index), _read_chance),
    "prune": _MULTIPLIERS,
    "leaf": _MULTIPLIERS,
}


def _read_step(item: Any) -> Step:
    """Read one step of the proof, whose first item names its kind."""
    _required(item, isinstance(item, list) and len(item) > 0 and item[0] in _STEPS)
    return _STEPS[item[0]](item)
