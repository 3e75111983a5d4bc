"""§ Say what this file is for."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import get_args

from rrapdsl.model.model import Method, Model
from rrapdsl.support.diagnostics import Location, refusal
from rrapdsl.support.text_files import is_xml_file
from rrapdsl.support.wording import code, suggestion

# § Checks on what a caller passes to a task. Messages name the command line's flags.


METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_GAP = 1e-6
PROOF_SECONDS = 60.0
"""What a proof gets when there is no time limit."""


def check_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        hint = suggestion(str(value), choices, "choose one of those")
        known = ", ".join(choices)
        raise refusal(f"{flag} cannot be {code(str(value))}: it is one of {known}", hint)


def check_whole(flag: str, value: object, least: int) -> None:
    """None stands for the default."""
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        hint = f"give a whole number of at least {least}"
        raise refusal(f"{flag} cannot be {code(str(value))}", hint)


def check_gap(gap: object) -> None:
    if not (isinstance(gap, Real) and 0 <= float(gap) < 1):
        hint = "give a share of at least 0 and below 1, such as 1e-6"
        raise refusal(f"--gap cannot be {code(str(gap))}", hint)


def check_time_limit(seconds: object) -> None:
    if seconds is not None and not (isinstance(seconds, Real) and 0 <= float(seconds) <= math.inf):
        raise refusal(f"--time-limit cannot be {code(str(seconds))}", "give a number of seconds")


def check_objective(model: Model) -> None:
    if model.objective is None:
        raise refusal(
            "the model has no objective, so no design is better than another",
            f"{'make it a model with `rrapdsl import`, then ' * is_xml_file(Path(model.source))}"
            "add a line such as `maximize reliability`, or use `rrapdsl analyze`",
            Location(model.source),
        )


# § Names that a caller gives as a list, or joined by commas.


def split_names(flag: str, given: str | Iterable[str]) -> list[str]:
    """In order, each once."""
    joined = given if isinstance(given, str) else ",".join(map(str, given))
    found = list(dict.fromkeys(name.strip() for name in joined.split(",") if name.strip()))
    if not found:
        raise refusal(f"{flag} names nothing", "give a name, or several with commas between")
    return found


# § Lists of values as `--grid` and `--vary` give them: `1,2,5`, or `first:last:step`.


ValueLists = Mapping[str, object] | Iterable[str]
"""Values by name, or texts such as `T=1000:5000:1000`."""

MAX_VALUES = 10_000
# A comma inside parentheses belongs to a formula, such as tri(1, 2, 3).
_COMMA = re.compile(r",(?![^()]*\))")
# The language's own range, and a number with a comma between its thousands.
_NO_LIST = re.compile(r"\.\.|[0-9],0[0-9]{2}(?![0-9])")


def named_lists(given: ValueLists, form: str) -> list[tuple[str, list[str]]]:
    """Each name with its values, as text. `form` is the hint on how to write them."""
    if isinstance(given, Mapping):
        return [(str(name), _values(str(name), values, form)) for name, values in given.items()]
    lists = []
    for entry in map(str, [given] if isinstance(given, str) else given):
        name, equals, values = entry.partition("=")
        if not equals:
            raise refusal(f"{code(entry)} has no `=`", form)
        lists.append((name.strip(), _values(name, values, form)))
    return lists


def _values(name: str, given: object, form: str) -> list[str]:
    if isinstance(given, str):
        if _NO_LIST.search(given):
            raise refusal(f"{code(given)} is not a list of values for {code(name)}", form)
        given = _COMMA.split(given)
    parts = [str(part).strip() for part in (given if isinstance(given, Iterable) else [given])]
    if not parts or not all(parts):
        raise refusal(f"a value for {code(name)} is missing", form)
    return [x for part in parts for x in (_steps(name, part, form) if ":" in part else [part])]


def _steps(name: str, text: str, form: str) -> list[str]:
    """In decimal arithmetic, so that 0.1:1:0.1 holds 0.3 and ends on 1."""
    try:
        first, last, step = map(Decimal, text.split(":"))
        steps = float((last - first) / step)
    except (ArithmeticError, ValueError):
        steps = math.nan
    if not math.isfinite(steps) or not step.is_finite():
        raise refusal(f"{code(text)} is not a range of values for {code(name)}", form)
    if steps < 0:
        raise refusal(f"the steps of {code(f'{name}={text}')} lead away from {last}", form)
    if steps >= MAX_VALUES:
        message = f"{code(name)} has {steps + 1:,.6g} values, over the limit of {MAX_VALUES:,}"
        raise refusal(message, "take longer steps")
    return [str(first + index * step) for index in range(int(steps) + 1)]
