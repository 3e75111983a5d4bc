"""The lives that a component can have: how each is written, and what its arguments may be.

Reading any model needs these, so they stand apart from the lives' formulas, which need numpy and
are in `problem/subsystems`.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Literal, NamedTuple

from rrapdsl.support.diagnostics import Diagnostic

Trend = Literal["rises", "falls"]
"""Which way the chance of failure moves as a number grows, whatever the others are."""


class ArgumentRange(NamedTuple):
    """The values that an argument may have. `text` completes "it must be ..."."""

    text: str
    holds: Callable[[Fraction], bool]


ANY = ArgumentRange("a number", lambda _: True)
POSITIVE = ArgumentRange("more than 0", lambda x: x > 0)
NOT_NEGATIVE = ArgumentRange("0 or more", lambda x: x >= 0)
SHARE = ArgumentRange("between 0 and 1", lambda x: 0 <= x <= 1)
COUNT = ArgumentRange("a whole number, 1 or more", lambda x: x >= 1 and x.denominator == 1)


class Argument(NamedTuple):
    """A named argument of a life. A `trend` lets it be a fuzzy number."""

    name: str
    domain: ArgumentRange = POSITIVE
    trend: Trend | None = None
    required: bool = True


class Signature(NamedTuple):
    """How a life is written: its name, and the arguments that it takes.

    Of the arguments in `either`, exactly one is written; of those in `together`, all or none.
    Neither kind is `required`. `example` shows them in use, for hints.
    """

    name: str
    arguments: tuple[Argument, ...]
    example: str
    needs_mission: bool = False
    either: tuple[str, ...] = ()
    together: tuple[str, ...] = ()
    repaired: bool = False
    """Whether its chance is a long-run average, and not that of lasting a mission."""
    warning: Callable[[Mapping[str, Fraction]], Diagnostic | None] | None = None
    """Given the arguments that were written, says whether they stretch its formula."""


Signatures = Mapping[str, Signature]


def effective_test_interval(given: Mapping[str, Fraction]) -> Fraction:
    """Average the time between tests of a `tested` life, where missed faults await the overhaul."""
    coverage = given.get("coverage", 1)
    return coverage * given["interval"] + (1 - coverage) * given.get("overhaul", given["interval"])


def _long_interval_warning(given: Mapping[str, Fraction]) -> Diagnostic | None:
    """Warn of a `tested` life whose tests are too far apart for a first-order formula."""
    faults = given["undetected"] * effective_test_interval(given)
    if faults <= Fraction(1, 5):
        return None
    return Diagnostic(
        f"`undetected` times the time between tests is {float(faults):.3g}, and above 0.2 the "
        "equations of IEC 61508-6 overstate the chance of failure",
        "test more often, or check that the rate and the interval are in the same unit of time",
    )


SIGNATURES: dict[str, Signature] = {
    signature.name: signature
    for signature in (
        Signature(
            "exponential",
            (
                Argument("mean", POSITIVE, "falls", required=False),
                Argument("rate", NOT_NEGATIVE, "rises", required=False),
            ),
            example="exponential(mean = 9000)",
            needs_mission=True,
            either=("mean", "rate"),
        ),
        Signature(
            "weibull",
            (Argument("shape"), Argument("scale", POSITIVE, "falls")),
            example="weibull(shape = 2, scale = 1000)",
            needs_mission=True,
        ),
        Signature(
            "gamma",
            (
                Argument("shape", POSITIVE, "falls"),
                Argument("rate", POSITIVE, "rises", required=False),
                Argument("scale", POSITIVE, "falls", required=False),
            ),
            example="gamma(shape = 2, rate = 0.001)",
            needs_mission=True,
            either=("rate", "scale"),
        ),
        Signature(
            "lognormal",
            (Argument("mu", ANY, "falls"), Argument("sigma")),
            example="lognormal(mu = 7.5, sigma = 0.6)",
            needs_mission=True,
        ),
        Signature(
            "repairable",
            (
                Argument("mtbf", POSITIVE, "falls"),
                Argument("mttr", NOT_NEGATIVE, "rises"),
                Argument("crews", COUNT, "falls", required=False),
            ),
            example="repairable(mtbf = 1500, mttr = 24)",
            repaired=True,
        ),
        Signature(
            "tested",
            (
                Argument("undetected", NOT_NEGATIVE, "rises"),
                Argument("detected", NOT_NEGATIVE),
                Argument("interval", POSITIVE, "rises"),
                Argument("mttr", NOT_NEGATIVE, "rises"),
                Argument("ccf_detected", SHARE, required=False),
                Argument("coverage", SHARE, "falls", required=False),
                Argument("overhaul", POSITIVE, "rises", required=False),
            ),
            example="tested(undetected = 1e-6, detected = 4e-6, interval = 8760, mttr = 8)",
            together=("coverage", "overhaul"),
            repaired=True,
            warning=_long_interval_warning,
        ),
    )
}
"""Everything that can follow `life =`."""
