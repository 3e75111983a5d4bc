"""How a life is spelt: its name, and the arguments that it takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

Trend = Literal["rises", "falls"]
"""Which way the chance of failure moves as a number grows, whatever the others are."""


@dataclass(frozen=True)
class ArgumentRange:
    """The values that an argument may have. `text` completes "it must be ..."."""

    text: str
    holds: Callable[[Fraction], bool]


ANY = ArgumentRange("a number", lambda _: True)
POSITIVE = ArgumentRange("more than 0", lambda x: x > 0)
NOT_NEGATIVE = ArgumentRange("0 or more", lambda x: x >= 0)
SHARE = ArgumentRange("between 0 and 1", lambda x: 0 <= x <= 1)
COUNT = ArgumentRange("a whole number, 1 or more", lambda x: x >= 1 and x.denominator == 1)


@dataclass(frozen=True)
class Argument:
    name: str
    domain: ArgumentRange = POSITIVE
    trend: Trend | None = None
    required: bool = True


@dataclass(frozen=True)
class Signature:
    """Of the arguments in `either`, exactly one is written; of those in `together`, all or none.

    Neither kind is `required`. `example` shows them in use, for hints.
    """

    name: str
    arguments: tuple[Argument, ...]
    example: str
    needs_mission: bool = False
    either: tuple[str, ...] = ()
    together: tuple[str, ...] = ()


Signatures = Mapping[str, Signature]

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
        ),
    )
}
"""Everything that can follow `life =`."""
