"""Units in cells and headings: `$1,200.00` and `12 kg`, or `MTBF (h)` and `failures per year`."""

import re
import unicodedata
from typing import NamedTuple

from rrapdsl.tabular.numerals import MINUS_SIGNS, MONTHS, is_numeral

_CURRENCY_SIGNS = "$¢£¤¥฿\u20a0-\u20c0￥"
_CURRENCY = rf"[A-Z]{{0,2}}[{_CURRENCY_SIGNS}]|[A-Z]{{3}}|kr\.?|Fr\.|Rs\.?"
# Without the powers and fractions that count as letters in a pattern.
_LETTER = r"[^\W\d_¹²³¼-¾\u2070-\u209f\u2150-\u215fπ]"
_WORD = rf"(?:[kM]?[{_CURRENCY_SIGNS}]|°?{_LETTER}{{1,20}}\.?|°)(?:(?<=m)(?:\^?[23]|[²³]))?"
_UNIT = rf"(?:{_WORD}|(?=/))(?: ?[/·] ?{_WORD}){{0,3}}"
# A number with a currency before it, or a unit after it.
_WITH_UNIT = re.compile(
    rf"(?P<sign>[-+]?)(?P<before>{_CURRENCY})? ?"
    r"(?P<number>[-+]?[.,]?[0-9](?:[0-9.,'’ ]{0,40}[0-9])?(?:[eE][-+]?[0-9]+)?)(?:[.,]-)?"
    rf" ?(?P<after>{_UNIT})?"
)
_IS_CURRENCY = re.compile(
    rf".*[{_CURRENCY_SIGNS}].*|EUR|USD|GBP|CHF|JPY|CNY|INR|CAD|AUD|[SND][EOK]K|kr\.?"
)
# A cell in a row of units.
_HEADING = re.compile(
    rf"[(\[].*[)\]]|(?:in |per |1|10\^?-?[0-9]+ ?|1[eE]-?[0-9]+ ?)?{_UNIT}|[-–—%]"
)
_BITS_OR_BYTES = re.compile(r"[kKMGT]i?[bB]\b")
_MULTIPLIERS = ("k", "K", "M", "MM", "B", "e", "E", "bn", "mn", "Mio", "Mrd", "Tsd")
_MULTIPLIER_WORDS = ("thousand", "million", "billion", "lakh", "crore", "dozen")
_TIME_UNITS = {
    spelling: unit
    for unit, others in {
        "minutes": "minute min mins minuten",
        "hours": "hour h hr hrs std stunde stunden heure heures hora horas ore",
        "days": "day d tage jour jours",
        "weeks": "week wk wks wochen semaines",
        "months": "month mo monate mois",
        "years": "year y a yr yrs jahr jahre an ans année annum año años",
    }.items()
    for spelling in (unit, *others.split())
}
YEAR = 8760  # hours
HOURS = {"minutes": 1 / 60, "hours": 1, "days": 24, "weeks": 168, "months": 730, "years": YEAR}
_SIZES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mio": 1e6, "million": 1e6, "g": 1e9, "billion": 1e9}
_POWER = r"10(?:\^|\*\*) ?-?[0-9]|10-[0-9]|1?e[-+]?0?[0-9]"
# `per year`, `/ 10^6 h`, `1e-6/h`, `per million hours` and `h^-1`.
_RATE = re.compile(
    rf"(?:(?P<share>{_POWER}|%|ppm) ?)?(?:/|\b(?:per|pro|par|por|je)\b) ?"
    rf"(?P<size>{_POWER}|1(?:[,. ]?000){{1,3}}|{'|'.join(_SIZES)})??\.? ?"
    rf"(?:operating |op\.? |calendar |flight )?(?P<unit>{'|'.join(_TIME_UNITS)})\b"
    rf"|(?:(?P<factor>{_POWER}) ?)?\b(?P<inverse>{'|'.join(_TIME_UNITS)})\^?-1\b"
)
# A multiple of a unit of time, such as `1000 h` or `thousands of hours`.
_MULTIPLE = re.compile(
    r"\b(10\^[0-9]|1e[0-9]|1,?000|thousand|million|mio|k)[s.]? ?(?:of )?[a-z]+\W*$"
)
# `kh` is a thousand hours, and `MTBFYears` is two words.
_JOINED = re.compile(r"(?<=\bk)(?=[hH](?:rs?|ours)?\b)|(?<=[A-Za-z])(?=(?:Hour|Day|Month|Year)s\b)")
# A rate that is headed `(1e-6)` or `x 10^-9` is per hour.
_BARE_POWER = re.compile(r"(?<![0-9.])(?:10\^?|1?e)-0?([69])[)\] ]*$")
# An exponent in superscript.
_RAISED = re.compile("[⁻⁰¹²³⁴-⁹]+")
# Headings of a rate per year, such as `AFR`.
_ANNUAL = re.compile(r"\b(?:afr|fpy)\b|\bannual(?:i[sz]ed)? failure|\bp\.a\.")
# The `D` of `Lambda D` is no day, so a lone letter other than `h` must be small and stand apart.
_LAST_WORD = re.compile(r"(?:(?<![^\W\d_])((?i:[a-z]{2,9}|h))|(?:^|[(\[/])([a-z]))[.)\] ]*$")
_BRACKETED = re.compile(r"[(\[]([^()[\]]+)[)\]] *$")
_CURRENCY_CODES = {"€": "EUR", "£": "GBP", "$": "USD"}


class Quantity(NamedTuple):
    """The text of a number, and that of its unit or currency."""

    number: str
    unit: str


class TimeScale(NamedTuple):
    """A unit of time of so many `hours`, or one failure in that time. `words` name it."""

    hours: float
    is_rate: bool
    words: str


FIT = TimeScale(1e9, True, "in FIT")
FPMH = TimeScale(1e6, True, "per million hours")


def split_unit(text: str) -> Quantity | None:
    """Split a text into a number and its unit, or return None if it is not just those."""
    match = _WITH_UNIT.fullmatch(text if text.isascii() else text.translate(MINUS_SIGNS))
    if match is None or not is_numeral(number := match["sign"] + match["number"]):
        return None
    before, after = match["before"] or "", match["after"] or ""
    # `ABC123` is a part number or a name, where `CHF 123` is a price.
    if before.isalpha() and not is_currency(before) and " " not in text:
        return None
    unit = before + after if after.startswith("/") else f"{before} {after}".strip()
    if not unit or unit.lower() in MONTHS:
        return None
    return Quantity(number, unit.replace(" /", "/").replace("/ ", "/"))


def is_currency(unit: str) -> bool:
    """Say whether a unit has a currency's sign, or is a common currency's code."""
    return _IS_CURRENCY.fullmatch(unit) is not None


def is_multiplier(unit: str) -> bool:
    """Say whether a unit is or ends in a multiplier, such as the `k` of `12k`."""
    last = unit.rpartition(" ")[2].rstrip(".")
    return last in _MULTIPLIERS or last.lower() in _MULTIPLIER_WORDS or unit.endswith(" m")


def canonical_unit(unit: str) -> str:
    """Return one spelling for `year` and `years`, or `kg` and `Kg`, but not for `mW` and `MW`."""
    word = unit.rstrip(".")
    word = word.removesuffix("s") if len(word) > 2 and word.isalpha() else word
    is_milli_or_mega = word[:1] in "mM" and (len(word) < 4 or word[1].isupper())
    return word if is_milli_or_mega or _BITS_OR_BYTES.match(word) else word.casefold()


def time_unit(*texts: str) -> str | None:
    """Return the first unit of time that one of these texts ends in, as `MTBF (h)` does."""
    words = (match[1] or match[2] for text in texts if (match := _LAST_WORD.search(text[-40:])))
    return next(filter(None, (_TIME_UNITS.get(word.lower()) for word in words)), None)


def time_scale(*texts: str) -> TimeScale | None:
    """Find the unit of a time or a rate in the first of these units or headings that has one."""
    for text in (_JOINED.sub(" ", text[-80:]) for text in texts):
        if rate := _rate_scale(text):
            return rate
        if unit := time_unit(text):
            count = _read_multiple(match[1]) if (match := _MULTIPLE.search(text.lower())) else 1
            words = f"in units of {count:,.0f} {unit}" if count > 1 else f"in {unit}"
            return TimeScale(count * HOURS[unit], False, words)
    return None


def _rate_scale(text: str) -> TimeScale | None:
    """Find the unit of a failure rate in a text, such as `per year`, `1e-6/h` or `FIT`."""
    text = _RAISED.sub(lambda match: "^" + unicodedata.normalize("NFKC", match[0]), text)
    text = text.translate(MINUS_SIGNS).replace("_", " ").lower()
    if match := _RATE.search(text):
        unit = _TIME_UNITS[match["unit"] or match["inverse"]]
        # `1e-6/h` and, loosely, `1e6/h` both mean one in a million hours.
        count = _read_multiple(match["size"]) * _read_multiple(match["share"] or match["factor"])
        words = f"per {count:,.0f} {unit}" if count > 1 else f"per {unit[:-1]}"
        hours = count * HOURS[unit]
        return {FIT.hours: FIT, FPMH.hours: FPMH}.get(hours, TimeScale(hours, True, words))
    if re.search(r"(?<!best )(?<!curve )(?<!weibull )\bfits?\b", text):
        return FIT
    if re.search(r"\bfpmh\b", text):
        return FPMH
    if match := _BARE_POWER.search(text):
        return FIT if match[1] == "9" else FPMH
    return TimeScale(YEAR, True, "per year") if _ANNUAL.search(text) else None


def _read_multiple(text: str | None) -> float:
    """Read `million`, `1,000` or a power of ten, whatever the sign of its exponent."""
    if text is None:
        return 1
    if re.fullmatch(_POWER, text):
        return float(10 ** int(text[-1]))
    return {"%": 100, "ppm": 1e6, **_SIZES}.get(text) or float(re.sub("[,. ]", "", text))


def is_other_size(unit: str, heading: str) -> bool:
    """Say whether a heading names another unit of the same kind, as `MTTR (h)` does for `min`."""
    if scale := time_scale(unit):
        headed = time_scale(heading)
        return headed is not None and headed.hours != scale.hours
    match = _BRACKETED.search(heading[-40:])
    prefix, base = _split_prefix(unit)
    other_prefix, other = _split_prefix(match[1] if match else "")
    if base != other:
        return {base, other} <= {*_CURRENCY_CODES.values()}
    return prefix != other_prefix


def _split_prefix(unit: str) -> tuple[str, str]:
    """Split a unit into its metric prefix and its base: `k€` is k and EUR, and `t` is M and g."""
    unit = {"t": "Mg", "Kg": "kg", "KG": "kg"}.get(unit, unit)
    prefix = unit[0] if len(unit) > 1 and unit[0] in "kKMm" else ""
    base = unit.removeprefix(prefix)
    return prefix.replace("K", "k"), _CURRENCY_CODES.get(base, base)


def is_unit_heading(text: str) -> bool:
    """Say whether a cell could stand in a row of units: `h`, `[EUR]`, `1/h` or `-`."""
    return bool(text) and not is_numeral(text.strip("()[]")) and bool(_HEADING.fullmatch(text))
