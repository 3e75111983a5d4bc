"""The options of the tasks: how one is declared, the options of a proof, and their checks.

An option is declared once, as a field of a dataclass that is annotated with an `Option`. The
command line makes its flags, help and completion from that, and a public function fills the
dataclass from its own keywords. Messages name the flag, whichever way the value came.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from rrapdsl.model.model import Method
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.wording import code, suggestion

METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_GAP = 1e-6
DEFAULT_SOLVER = "highs"
PROOF_SECONDS = 60.0
"""What a proof gets when there is no time limit."""

ValueLists = Mapping[str, object] | Iterable[str]
"""Values by name, or texts such as `T=1000:5000:1000`."""
MAX_VALUES = 10_000
# A comma inside parentheses belongs to a formula, such as tri(1, 2, 3).
_COMMA = re.compile(r",(?![^()]*\))")
# The language's own range, and a number with a comma between its thousands.
_NOT_A_LIST = re.compile(r"\.\.|[0-9],0[0-9]{2}(?![0-9])")


class Option(NamedTuple):
    """One option of a task, as the command line shows and reads it.

    `flag` is `--gap`, or for a positional argument a name such as `MODEL`. `kind` is the type of
    one value: `bool` makes a switch, which turns the default round, and `dict` collects repeated
    `NAME=VALUE` pairs. `check` is given the flag and the value, and raises if that is bad.
    `stage` is the part of a solve without which the option is refused. `suggest` lists values for
    the shell to complete. `name` is the Python keyword, where that is not the flag's own word.
    """

    flag: str
    help: str
    metavar: str = ""
    kind: type = str
    default: Any = None
    choices: tuple[str, ...] = ()
    check: Callable[[str, Any], object] | None = None
    stage: Literal["search", "proof"] | None = None
    repeatable: bool = False
    required: bool = False
    short: str = ""
    suggest: Callable[[], Iterable[str]] | None = None
    name: str = ""

    @property
    def keyword(self) -> str:
        """The name under which a task gets the value."""
        return self.name or self.flag.removeprefix("--").replace("-", "_").lower()

    def is_given(self, value: object) -> bool:
        """Say whether a value asks for anything other than the default."""
        if self.kind in (bool, dict):
            return bool(value) != bool(self.default)
        return type(value) is not type(self.default) or bool(value != self.default)

    def validate(self, value: object) -> None:
        """Refuse a value that is none of the choices, or fails the option's own check."""
        if self.is_given(value):
            if self.choices:
                check_choice(self.flag, value, self.choices)
            if self.check:
                self.check(self.flag, value)


def options_of(declaring: type) -> dict[str, Option]:
    """Return the options that a dataclass declares, by keyword, each with its field's default."""
    return {
        field.name: get_args(field.type)[1]._replace(name=field.name, default=field.default)
        for field in fields(declaring)
    }


def check_choice(flag: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the choices, and suggest the nearest."""
    if value not in choices:
        hint = suggestion(str(value), choices, "choose one of those")
        known = ", ".join(choices)
        raise refusal(f"{flag} cannot be {code(str(value))}: it is one of {known}", hint)


def check_whole(flag: str, value: object, least: int) -> None:
    """Refuse a value that is not a whole number of at least `least`. None passes."""
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        hint = f"give a whole number of at least {least}"
        raise refusal(f"{flag} cannot be {code(str(value))}", hint)


def check_gap(flag: str, gap: object) -> None:
    """Refuse a relative gap that is not a number from 0 up to, but not including, 1."""
    if not (isinstance(gap, Real) and 0 <= float(gap) < 1):
        hint = "give a share of at least 0 and below 1, such as 1e-6"
        raise refusal(f"{flag} cannot be {code(str(gap))}", hint)


def check_time_limit(flag: str, seconds: object) -> None:
    """Refuse a time limit that is not a number of seconds. None passes."""
    if seconds is not None and not (isinstance(seconds, Real) and 0 <= float(seconds) <= math.inf):
        raise refusal(f"{flag} cannot be {code(str(seconds))}", "give a number of seconds")


def _check_solver(flag: str, solver: object) -> None:
    """Refuse a solver that is not installed."""
    if solver != DEFAULT_SOLVER:
        from rrapdsl.proof.milp import pyomo_solvers

        pyomo_solvers.check_solver(str(solver))


@dataclass(frozen=True, kw_only=True)
class ProofOptions:
    """The options of a proof, which `solve`, `bound` and `verify` share, checked when made.

    None stands for a default, so that an option which was given but cannot apply is refused.
    """

    gap: Annotated[
        float | None,
        Option(
            "--gap",
            "The relative gap that counts as optimal (default 1e-6).",
            "SHARE",
            float,
            check=check_gap,
            stage="proof",
        ),
    ] = None
    time_limit: Annotated[
        float | None,
        Option(
            "--time-limit",
            "For the whole command. Without it, a proof gets 60 s.",
            "SECONDS",
            float,
            check=check_time_limit,
        ),
    ] = None
    certificate: Annotated[
        Path | None,
        Option(
            "--certificate",
            "Also write why the bound holds, for `audit`.",
            "FILE",
            Path,
            stage="proof",
        ),
    ] = None
    solver: Annotated[
        str | None,
        Option(
            "--solver",
            "Give the integer programs to this solver: highs, cbc, glpk, ...",
            "NAME",
            check=_check_solver,
            stage="proof",
        ),
    ] = None
    cross_check: Annotated[
        bool,
        Option(
            "--cross-check",
            "Prove it a second time, by the other prover, and compare.",
            kind=bool,
            stage="proof",
        ),
    ] = False

    def __post_init__(self) -> None:
        for name, option in options_of(type(self)).items():
            option.validate(getattr(self, name))

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """Make the options from those of a function's or a command's arguments that name one."""
        values: dict[str, Any] = {}
        for name, option in options_of(cls).items():
            value = arguments.get(name, option.default)
            if option.choices and option.default is None:
                value = value or None  # An empty choice means the default.
            values[name] = Path(value) if option.kind is Path and value is not None else value
        return cls(**values)

    def given(self) -> list[Option]:
        """List the options that are not at their defaults."""
        declared = options_of(type(self)).values()
        return [option for option in declared if option.is_given(getattr(self, option.keyword))]

    @property
    def target_gap(self) -> float:
        """The gap within which a design counts as optimal."""
        return DEFAULT_GAP if self.gap is None else float(self.gap)

    @property
    def needs_milp(self) -> bool:
        """Whether the first proof must be by integer programs, to give the named solver work."""
        return bool(self.solver) and not self.cross_check


def split_names(flag: str, given: str | Iterable[str]) -> list[str]:
    """Read names given as a list or joined by commas, keeping each once and in order."""
    joined = given if isinstance(given, str) else ",".join(map(str, given))
    names = list(dict.fromkeys(name.strip() for name in joined.split(",") if name.strip()))
    if not names:
        raise refusal(f"{flag} names nothing", "give a name, or several with commas between")
    return names


def named_lists(given: ValueLists, form: str) -> list[tuple[str, list[str]]]:
    """Read the lists of `--vary` or `--grid`, such as `T=1,2,5`, into names and their values.

    The values stay text. `form` is the hint that an error gives on how to write them.
    """
    if isinstance(given, Mapping):
        return [
            (str(name), _list_values(str(name), values, form)) for name, values in given.items()
        ]
    lists = []
    for entry in map(str, [given] if isinstance(given, str) else given):
        name, equals, values = entry.partition("=")
        if not equals:
            raise refusal(f"{code(entry)} has no `=`", form)
        lists.append((name.strip(), _list_values(name, values, form)))
    return lists


def _list_values(name: str, given: object, form: str) -> list[str]:
    """Read one name's values into a list of texts, with each `first:last:step` expanded."""
    if isinstance(given, str):
        if _NOT_A_LIST.search(given):
            raise refusal(f"{code(given)} is not a list of values for {code(name)}", form)
        given = _COMMA.split(given)
    parts = [str(part).strip() for part in (given if isinstance(given, Iterable) else [given])]
    if not parts or not all(parts):
        raise refusal(f"a value for {code(name)} is missing", form)
    return [
        x for part in parts for x in (_expand_range(name, part, form) if ":" in part else [part])
    ]


def _expand_range(name: str, text: str, form: str) -> list[str]:
    """List the values of `first:last:step`.

    The arithmetic is decimal, so that 0.1:1:0.1 holds 0.3 and ends on 1.
    """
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
