"""The format's laws of failure and the means of its random deviates, as formulas."""

from typing import NamedTuple


class Law(NamedTuple):
    """`arguments` has their names in the file's order, and `formula` a `{field}` for each use."""

    arguments: str
    formula: str


# A unit fails at the rate l and is repaired at the rate m, so its chance of being down goes from
# its first value to l / (l + m) as exp(-(l + m) t) decays.
_DECAY = "exp(-({rate} + {repair_rate}) * {time})"
_GLM = Law(
    "probability_on_demand rate repair_rate time",
    f"{{probability_on_demand}} * {_DECAY} + "
    f"if({{rate}} == 0, 0, {{rate}} / ({{rate}} + {{repair_rate}}) * (1 - {_DECAY}))",
)

# The whole intervals since the first test, and the time since the last. A test at the very time
# that is asked for has not yet been made.
_INTERVALS = "(ceil(({time} - {first_test}) / {interval}) - 1)"
_SINCE = f"({{time}} - {{first_test}} - {{interval}} * {_INTERVALS})"


def _failed(time: str) -> str:
    return f"(1 - exp(-{{rate}} * {time}))"


def _carried(time: str) -> str:
    """Write c(s): how much likelier a unit is to be down s after a test, if it was down at it.

    It is then repaired at the rate m, and fails again at the rate l, unseen until the next test.
    That gives c(s) = (m exp(-m s) - l exp(-l s)) / (m - l), or (1 - l s) exp(-l s) if m = l.
    """
    working, in_repair = f"exp(-{{rate}} * {time})", f"exp(-{{repair_rate}} * {time})"
    return (
        f"if({{rate}} == {{repair_rate}}, (1 - {{rate}} * {time}) * {working}, "
        f"({{repair_rate}} * {in_repair} - {{rate}} * {working}) / ({{repair_rate}} - {{rate}}))"
    )


def _tested_with_repair() -> str:
    """Write the chance of being down, when a failure that a test finds takes time to repair.

    With p(s) = 1 - exp(-l s), a chance u at a test becomes p(s) + c(s) u. Over k whole intervals T
    this sums to c(T)^k u + p(T) (1 - c(T)^k) / (1 - c(T)).
    """
    each = _carried("{interval}")
    power = f"{each}^{_INTERVALS}"
    at_last_test = (
        f"{power} * {_failed('{first_test}')} + "
        f"{_failed('{interval}')} * (1 - {power}) / (1 - {each})"
    )
    return f"if({{rate}} == 0, 0, {_failed(_SINCE)} + {_carried(_SINCE)} * ({at_last_test}))"


def _periodic(after_first_test: str) -> str:
    return f"if({{time}} <= {{first_test}}, {_failed('{time}')}, {after_first_test})"


UNSHIFTED_WEIBULL = Law("scale shape mission_time", "1 - exp(-({mission_time} / {scale})^{shape})")
LAWS = {
    "exponential": [_GLM],
    "GLM": [_GLM],
    "Weibull": [
        Law("scale shape shift time", "1 - exp(-(max({time} - {shift}, 0) / {scale})^{shape})"),
        UNSHIFTED_WEIBULL,
    ],
    "periodic-test": [
        Law("rate interval first_test time", _periodic(_failed(_SINCE))),
        Law("rate repair_rate interval first_test time", _periodic(_tested_with_repair())),
    ],
    "uniform-deviate": [Law("low high", "({low} + {high}) / 2")],
    "normal-deviate": [Law("mean deviation", "{mean}")],
    "lognormal-deviate": [
        Law("mean error_factor confidence_level", "{mean}"),
        Law("mean_of_log deviation_of_log", "exp({mean_of_log} + {deviation_of_log}^2 / 2)"),
    ],
    "gamma-deviate": [Law("shape scale", "{shape} * {scale}")],
    "beta-deviate": [Law("alpha beta", "{alpha} / ({alpha} + {beta})")],
}


def out_of_range(argument: str, value: float) -> str | None:
    """Say what an argument must be, if it cannot have this value."""
    if argument in ("scale", "shape", "interval", "alpha", "beta"):
        return None if value > 0 else "above 0"
    if argument == "probability_on_demand":
        return None if 0 <= value <= 1 else "from 0 to 1"
    if argument in ("rate", "repair_rate", "shift", "first_test", "time"):
        return None if value >= 0 else "0 or more"
    return None
