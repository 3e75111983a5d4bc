"""Open a saved result, and settle which design a task was told to look at.

Every format of result that was ever written must keep opening.
"""

import json
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from rrapdsl.model.component import Design
from rrapdsl.model.model import Method, Model
from rrapdsl.problem.problem import Problem
from rrapdsl.support.diagnostics import Diagnostic, Location, ModelError, refusal
from rrapdsl.support.text_files import read_text
from rrapdsl.support.wording import code
from rrapdsl.tasks.given.design import DesignLists, GivenDesign, from_lists, from_mapping, needs_r
from rrapdsl.tasks.given.ranges import fit_to_ranges
from rrapdsl.tasks.options import METHODS
from rrapdsl.tasks.results.base import FORMAT, Result

DesignSource = Result | Mapping[str, Any] | str | os.PathLike[str]
"""A result, its dict, a design's dict, or the path of a saved result."""


@dataclass(frozen=True)
class Saved:
    """A design and what was recorded with it. A bare design records nothing."""

    at: Location
    design: object
    objective: object = None
    method: Method | None = None
    digest: str | None = None
    overrides: Mapping[str, str] = field(default_factory=dict)
    blocks: object = None

    def changed(self, model: Model) -> bool:
        """Say whether the model differs from the one for which the result was saved."""
        return self.digest not in (None, model.digest)

    def given(self, model: Model) -> GivenDesign:
        """Read the saved design for a model.

        If the model has changed, an r that is no decision is dropped, in favour of the model's own.
        """
        if not self.changed(model):
            return from_mapping(model, self.design, self.blocks, self.at)
        try:
            given = from_mapping(model, self.design, self.blocks, self.at)
        except ModelError as error:
            message = (
                f"this result is of another model, or an earlier one: {error.errors[0].message}"
            )
            raise refusal(message, "edit its design to fit, or solve again", self.at) from None
        rows = zip(model.all_components, given.counts, given.choices, given.r, strict=True)
        return replace(given, r=tuple(r if needs_r(c, n, x) else None for c, n, x, r in rows))


def parse_saved(text: str, file: str) -> Saved:
    """Read a saved result or a bare design from JSON text."""
    hint = "save a result with `rrapdsl solve MODEL --output FILE.json`"

    def refusing_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for name, times in Counter(name for name, _ in pairs).items():
            if times > 1:
                raise refusal(f"{code(name)} is given twice", "keep one", Location(file))
        return dict(pairs)

    try:
        document = json.loads(
            text, parse_int=lambda digits: int(digits[:300]), object_pairs_hook=refusing_repeats
        )
    except json.JSONDecodeError as error:
        at = Location(file, error.lineno, error.colno, text.split("\n")[error.lineno - 1])
        raise refusal(f"this is not valid JSON: {error.msg}", hint, at) from None
    except RecursionError:
        raise refusal("this JSON is nested too deeply", hint, Location(file)) from None
    if not isinstance(document, dict):
        raise refusal("this JSON is neither a result nor a design", hint, Location(file))
    return as_saved(document, Location(file))


def as_saved(document: Mapping[str, Any], at: Location) -> Saved:
    """Read a whole result or a bare design from its dict, telling which it is.

    A component may itself be named `design` or `format`.
    """
    inner = document.get("design")
    nested = isinstance(inner, Mapping) and all(isinstance(x, Mapping) for x in inner.values())
    if all(isinstance(value, Mapping) for value in document.values()) and not (nested and inner):
        return Saved(at, document, blocks=getattr(document, "blocks", None))
    if str(document.get("format", FORMAT)) != str(FORMAT):
        message = (
            f"the result is in format {code(str(document['format']))}, which is not known here"
        )
        raise refusal(message, "upgrade rrapdsl", at)
    if inner is None:
        raise refusal(
            "this result holds no design", "give one from `solve` that found a design", at
        )
    method, digest = document.get("method"), document.get("digest")
    overrides = document.get("overrides") or {}
    if method not in (None, *METHODS) or not isinstance(overrides, Mapping):
        raise refusal("this result's `method` or `overrides` is damaged", "save it again", at)
    texts = {str(name): str(value) for name, value in overrides.items()}
    objective = document.get("objective")
    blocks = document.get("blocks", getattr(inner, "blocks", None))
    return Saved(at, inner, objective, method, digest and str(digest), texts, blocks)


def resolve_design(
    problem: Problem,
    design: DesignSource | None,
    lists: DesignLists,
    notes: list[str] | None = None,
) -> Design | None:
    """Return the design that was given, or else the model's only design, or else None.

    It is within the model's ranges, but may break constraints. If the model has changed since a
    result was saved, that is added to `notes`.
    """
    model = problem.model
    if design is not None:
        if lists:
            raise refusal("a design is given twice", "give a result, or --n, --r and --units")
        saved = open_design(design)
        if saved.changed(model) and notes is not None:
            notes.append("the model or its --set values changed since this result was saved")
        return _require_within_ranges(problem, saved.given(model))
    if lists or not len(problem.decisions):
        return _require_within_ranges(problem, from_lists(model, lists))
    return None


def open_design(source: DesignSource) -> Saved:
    """Open a design that is given as a result, a dict or the path of a JSON file."""
    if isinstance(source, Result):
        return as_saved(source.to_dict(), Location("result"))
    if isinstance(source, Mapping):
        return as_saved(source, Location("design"))
    return parse_saved(read_text(Path(source)), str(Path(source)))


def _require_within_ranges(problem: Problem, given: GivenDesign) -> Design:
    """Convert a given design to a `Design`, or refuse it with each range that it breaks."""
    fitted = fit_to_ranges(problem, given)
    if fitted.design is None:
        hint = "change the design, or the model's range"
        raise ModelError(*(Diagnostic(fault.message, hint) for fault in fitted.violations))
    return fitted.design
