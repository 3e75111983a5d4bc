"""Numbers and chances as cells of a table, and the sentences on bounds, gaps and proofs."""

import math
import re
from collections.abc import Sequence

from rrapdsl.model.quantity import MeasureWord
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.report.nodes import Column, Paragraph, PrintedNumber, Share, paragraph
from rrapdsl.report.wording import by_method, chance_words, objective_as_written
from rrapdsl.tasks.formatting import (
    bound_text,
    gap_text,
    number_text,
    objective_text,
    reliability_text,
    shortfall_text,
)
from rrapdsl.tasks.results.breakdown import ConstraintSides
from rrapdsl.tasks.results.design import ESTIMATES
from rrapdsl.tasks.results.proof import Certification, CrossCheck

# The zeros that end a number's decimals.
_TRAILING_ZEROS = re.compile(r"\.0+(?=e|$)|(\.\d*[1-9])0+(?=e|$)")
_MINUTES_A_YEAR = 525_600
# Each unit, its minutes, and the least count that it is used for.
_DURATIONS = (("days", 1440, 3), ("h", 60, 2), ("min", 1, 1))
_FIGURE_NAMES = {
    "reliability": ("reliability", "unreliability"),
    "availability": ("availability", "downtime a year"),
    "pfd": ("PFDavg", "risk reduction"),
}


def printed(value: float, text: str | None = None, unit: str = "") -> PrintedNumber:
    """Make a table's cell that shows `text`, or the usual digits, and keeps the number."""
    cell = PrintedNumber(number_text(value) if text is None else text)
    cell.value, cell.unit = value, unit
    return cell


def rounded(value: float, digits: int) -> PrintedNumber:
    """Make a table's cell that shows so many significant digits, and keeps the number."""
    return printed(value, number_text(value, digits))


def gap_cell(gap: float | None) -> str:
    """Make a table's cell for a gap, which reads `unknown` if there is none."""
    return gap_text(gap) if gap is None else printed(gap, gap_text(gap))


def share_cell(value: float | None) -> str:
    """Make a table's cell for a percentage, which is never 0% or 100% for what is only near it."""
    if value is None:
        return ""
    if value and value < 0.001:
        cell = Share("< 0.1%")
    elif 0.999 < value < 1 - 1e-12:
        cell = Share("> 99.9%")
    else:
        cell = Share(f"{value:.1%}")
    cell.value, cell.unit = value, "%"
    return cell


def chance_figures(word: MeasureWord, q: float, p: float | None = None) -> dict[str, str]:
    """Format a failure chance `q` and its complement `p` as two texts, keyed by their labels.

    `word` picks the pair: reliability and unreliability, availability and yearly downtime, or the
    probability of failure on demand (PFD) and its risk reduction factor.
    """
    working = printed(1 - q if p is None else p, reliability_text(q, p))
    if word == "availability":
        cells = working, printed(q * _MINUTES_A_YEAR, _downtime_text(q), "min")
    elif word == "pfd":
        cells = printed(q, pfd_text(q)), _risk_reduction(q)
    else:
        cells = working, rounded(q, 4)
    return dict(zip(_FIGURE_NAMES[word], cells, strict=True))


def headline_figures(word: MeasureWord, q: float, p: float | None = None) -> dict[str, str]:
    """Format a failure chance `q` and its complement `p` for a report's summary, keyed by label.

    To the two texts of `chance_figures`, it adds an availability's number of nines or a PFD's SIL.
    """
    figures = chance_figures(word, q, p)
    if word == "availability":
        nines = _nines_text(q)
        figures["nines"] = printed(float(nines), nines)
    elif word == "pfd":
        figures["SIL band, judging by PFDavg only"] = sil_band(q)
    return figures


def derived_figures(word: MeasureWord, q: float) -> list[list[str]]:
    """Name and give the figures that follow from a chance, such as downtime or the SIL band."""
    if word == "reliability":
        return []
    return [list(pair) for pair in headline_figures(word, q).items()][1:]


def failure_figure_name(word: MeasureWord) -> str:
    """Name the figure that tells designs apart best: unreliability, downtime or PFDavg."""
    return _FIGURE_NAMES[word][0 if word == "pfd" else 1]


def failure_figure(word: MeasureWord, q: float) -> str:
    """Format a failure chance `q` as an unreliability, a yearly downtime or a PFD, by `word`."""
    return chance_figures(word, q)[failure_figure_name(word)]


def chance_columns(
    word: MeasureWord, chances: Sequence[tuple[float, float | None]]
) -> list[Column]:
    """Turn (unreliability, reliability) pairs into two table columns, with a row for each pair.

    `word` picks the columns, such as availability and yearly downtime.
    """
    rows = [chance_figures(word, *each) for each in chances]
    return [chance_column(name, [row[name] for row in rows]) for name in _FIGURE_NAMES[word]]


def chance_column(name: str, cells: Sequence[str]) -> Column:
    """Build a column of one figure. Chances of working go left, so that their nines line up."""
    return Column(name, cells, "<" if name in ("reliability", "availability") else ">")


def _downtime_text(unavailability: float) -> str:
    """Write the downtime in a year of 8,760 hours, in the unit that suits its size."""
    minutes = unavailability * _MINUTES_A_YEAR
    for unit, size, least in _DURATIONS:
        if minutes >= least * size:
            return f"{number_text(minutes / size, 3)} {unit}"
    return f"{number_text(minutes / (1 / 60), 3)} s"


def _nines_text(unavailability: float) -> str:
    """Count an availability's nines, rounded down so that five are never claimed for less."""
    if not unavailability:
        return number_text(math.inf)
    return number_text(math.floor(1e-9 - 10 * math.log10(unavailability)) / 10)


def _risk_reduction(pfd: float) -> PrintedNumber:
    """Make the cell for the risk reduction factor 1 / PFD, which is shown rounded down."""
    factor = 1 / pfd if pfd else math.inf
    return printed(factor, number_text(factor * (1 + 1e-12), 3, "ROUND_FLOOR"))


def pfd_text(pfd: float) -> str:
    """Write a PFD, with more digits where rounding would carry it into the next SIL band."""
    digits = 4
    while sil_band(float(f"{pfd:.{digits}g}")) != sil_band(pfd):
        digits += 1
    return number_text(pfd, digits)


def sil_band(pfd: float) -> str:
    """Name the safety integrity level whose band holds this PFD.

    By IEC 61508-1 for low demand, SIL k runs from 10^-(k + 1) up to, but not including, 10^-k.
    """
    level = sum(pfd < limit * (1 - 1e-12) for limit in (1e-1, 1e-2, 1e-3, 1e-4))
    return f"SIL {level}" if level else "below SIL 1"


def value_and_limit_texts(sides: ConstraintSides) -> tuple[str, str]:
    """Format a constraint's value and limit, with more digits where they are close to perfect."""
    if sides.perfect is None:
        return number_text(sides.value), number_text(sides.limit)
    limit = _TRAILING_ZEROS.sub(r"\1", shortfall_text(sides.perfect, sides.limit))
    return shortfall_text(sides.perfect, sides.value), limit


def objective_name(problem: Problem) -> str:
    """Name the objective as it is written, and mark it if it is only an estimate."""
    name = objective_as_written(problem.model)
    return by_method(name, problem.method) if problem.goal.row.weight else name


def objective_cell(problem: Problem, design: Evaluation) -> PrintedNumber:
    """Make a table's cell for a design's objective."""
    return printed(design.objective, objective_text(problem.goal, design.loss))


def objective_phrase(problem: Problem, value: str) -> str:
    """Name the objective with its value, as in `cost 56210` or `sum(price * n) = 640.4`."""
    sign = "" if objective_as_written(problem.model).isidentifier() else " ="
    return f"{objective_name(problem)}{sign} {value}"


def beyond_bound_phrase(problem: Problem, bound: str) -> str:
    """Say what a bound rules out, as in `reliability above 0.99` or `cost below 640`."""
    side = "above" if problem.goal.sign < 0 else "below"
    return f"{objective_name(problem)} {side} {bound}"


def gap_sentence(problem: Problem, unreliability: float) -> str:
    """Say what a gap is. `unreliability` is the greatest among the designs whose gaps are shown."""
    base = gap_base(problem, unreliability)
    return f"A gap is the distance to the proven bound, relative to {base}."


def gap_base(problem: Problem, unreliability: float) -> str:
    """Name the denominator of the relative optimality gap, such as `the unreliability`."""
    good, bad = chance_words(problem.model)
    if not problem.goal.reliability_alone:
        return "the objective"
    return f"the {bad}" if unreliability <= 0.5 else f"the lesser of {good} and {bad}"


def estimate_sentences(method: str) -> list[str]:
    """Say that the method only estimates reliability, if that is so."""
    if method not in ESTIMATES:
        return []
    return [f"The method of {method} gives {ESTIMATES[method]} of reliability."]


def cross_check_sentence(problem: Problem, check: CrossCheck) -> str:
    """Say how a second, independent proof compares with the first."""
    method = f"integer programs on {check.solver}" if check.prover == "milp" else "branch and bound"
    start = f"Cross-check by the {check.prover} prover ({method}): "
    if not check.agrees:
        return f"{start}{check.contradiction}. Trust neither, and please report this."
    if check.status == "infeasible":
        return f"{start}it too finds no feasible design."
    if check.bound is None:
        return f"{start}it proved no bound in the time."
    bound = f"its bound is {bound_text(problem.goal, check.loss_bound)}"
    closed = "it agrees" if check.status == "optimal" else "no contradiction, but it did not close"
    return f"{start}{closed}; {bound}, with a gap of {gap_text(check.gap)}."


def certificate_sentence(made: Certification) -> str:
    """Say what a certificate proves, or why none was written."""
    if made.file is None:
        return f"No certificate was written: {made.reason}."
    gap = "" if made.gap is None else f" (a gap of {gap_text(made.gap)})"
    return f"The certificate {made.file} proves that {made.claim}{gap}."


def certificate_paragraph(made: Certification | None) -> Paragraph | None:
    """Build the paragraph on a certificate, if one was asked for."""
    if made is None:
        return None
    return paragraph(certificate_sentence(made), tone="plain" if made.file else "bad")
