"""How a design stands against each constraint, in the model's own word."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.report.html.page import Bar, Bars, Item, Listing, notes
from rrapdsl.report.tables.breakdown import target_word
from rrapdsl.report.tables.chances import chance_figures
from rrapdsl.report.tables.formats import Column, ReportTable, printed, share
from rrapdsl.report.terminal import Tone
from rrapdsl.report.wording import sil_band
from rrapdsl.tasks.breakdown.totals import Target, targets
from rrapdsl.tasks.constraints import ConstraintSides, constraint_sides
from rrapdsl.tasks.formatting import number_text

_MOST_BARS = 8


def target_items(problem: Problem, design: Evaluation, remarks: Sequence[str] = ()) -> list[Item]:
    """A bar for each constraint. `remarks` adds to what is said of each."""
    by_row = {target.row: target for target in targets(problem) if not target.row.sums}
    bars, all_sides, shares = [], [], []
    pairs = zip(problem.constraints, design.constraints, strict=True)
    for index, (crisp, standing) in enumerate(pairs):
        both = constraint_sides(crisp, standing, design)
        used = None if crisp.source.relation == "==" else _used(both, standing.holds)
        used = None if crisp.source.fault_tolerance else used
        detail = _comparison(problem, design, both, by_row.get(crisp.row))
        detail += f"; {remarks[index]}" if remarks and remarks[index] else ""
        tone: Tone = "plain" if standing.holds else "bad"
        length = None if used is None else float(min(used, Decimal(1)))
        bars.append(Bar(crisp.source.text, length, _percent(used, standing.holds), detail, tone))
        all_sides.append(both)
        shares.append(None if used is None else float(used))
    if not bars:
        return []
    columns = [
        Column("constraint", [bar.name for bar in bars], "<"),
        Column("value", [printed(float(x.value), x.texts()[0]) for x in all_sides]),
        Column("limit", [printed(float(x.limit), x.texts()[1]) for x in all_sides]),
        Column("used", list(map(share, shares))),
        Column("met", ["yes" if x.holds else "no" for x in design.constraints], "<"),
        Column("remark", [bar.detail for bar in bars], "<"),
    ]
    allowance = any(x.perfect is not None and u for x, u in zip(all_sides, shares, strict=True))
    if many := len(bars) > _MOST_BARS:
        bars.sort(key=lambda bar: (bar.tone != "bad", -(bar.share or 0)))
    table = ReportTable.of("Constraints", columns)
    return [
        Bars(bars[:_MOST_BARS], table),
        *notes("For a chance, the bar is how much of the allowed failure is used." * allowance),
        *notes(f"These are the tightest of {len(bars):,}." * many),
        *[Listing(replace(table, title=""), shown=0)] * many,
    ]


def _comparison(
    problem: Problem, design: Evaluation, both: ConstraintSides, target: Target | None
) -> str:
    value, limit = both.texts()
    allowed = target.row.limit / target.row.weight if target else 0
    if target is None or not 0 < allowed < 1:
        return f"{value}, against a limit of {limit}"
    word, (q, p) = target_word(problem.model, target), design.chances(target.row)
    ours, theirs = chance_figures(word, q, p), chance_figures(word, allowed)
    if word == "availability":
        name = "downtime a year"
        return f"{name} {ours[name]}, of {theirs[name]} allowed"
    if word == "pfd":
        pairs = (f"{name} {ours[name]} against {theirs[name]}" for name in ours)
        return f"{', '.join(pairs)}; by PFDavg alone, {sil_band(q)}"
    return f"{value}, against a limit of {limit}"


def _used(both: ConstraintSides, holds: bool) -> Decimal | None:
    """The share of a budget that is spent. A floor on a resource, say, is no budget."""
    origin = both.perfect or 0
    value, limit = both.value - origin, both.limit - origin
    if not (value.is_finite() and limit.is_finite() and limit):
        return None
    used = value / limit
    agrees = abs(used - 1) < Decimal("1e-9") or holds == (used < 1)
    return used if used >= 0 and agrees else None


def _percent(used: Decimal | None, holds: bool) -> str:
    """Never 100% for what has room left, or for what is over."""
    if used is None:
        return "met" if holds else "broken"
    if not holds:
        return f"{number_text(100 * (used - 1), 3)}% over"
    percent = 100 * min(used, Decimal(1)) + Decimal("1e-7") * bool(used)
    return f"met, {number_text(percent, 3, 'ROUND_FLOOR')}% used"
