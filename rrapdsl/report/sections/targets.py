"""What a design achieves: its headline figures, and how it stands against each constraint."""

import math
from collections.abc import Sequence
from decimal import Decimal

from rrapdsl.model.model import Model
from rrapdsl.model.quantity import SYSTEM, MeasureWord
from rrapdsl.problem.problem import Evaluation
from rrapdsl.report.nodes import Bar, Bars, Column, Item, Section, Table, Tile, Tone, paragraph
from rrapdsl.report.quantities import (
    chance_figures,
    headline_figures,
    objective_cell,
    objective_name,
    printed,
    rounded,
    share_cell,
    sil_band,
    value_and_limit_texts,
)
from rrapdsl.report.wording import measure_scope
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.breakdown import Breakdown, ConstraintFigures, ConstraintSides, Target
from rrapdsl.tasks.results.design import ESTIMATES

_MOST_TOTALS = 3
_MOST_BARS = 8


def target_word(model: Model, target: Target) -> MeasureWord:
    """Return the word in which the model first wrote this chance: reliability, pfd or the like."""
    return next((x.word for x in model.measures if x == target.measures[0]), model.word)


def target_scope(model: Model, target: Target) -> str:
    """Say what a chance is of, as in ` of valve`. It is empty for the whole system."""
    if len(target.measures) > 1:
        return f", weighted over {len(target.measures)} measures"
    text = next((x.text for x in model.measures if x == target.measures[0]), "")
    return "" if target.measures[0] == SYSTEM else measure_scope(text)


def design_tiles(breakdown: Breakdown) -> list[Tile]:
    """Give a design's headline figures: what it costs, then what it achieves."""
    return _total_tiles(breakdown) + _chance_tiles(breakdown)


def _total_tiles(breakdown: Breakdown) -> list[Tile]:
    """Make headline figures of a design's first few totals, such as its cost and weight."""
    problem, bill = breakdown.problem, breakdown.bill
    totals = list(zip(bill.names, bill.totals, strict=True))[:_MOST_TOTALS]
    tiles = [Tile(name, rounded(total, 7)) for name, total in totals]
    if problem.goal.row.sums:
        name = objective_name(problem)
        credibility = problem.model.credibility
        if credibility and not math.isclose(breakdown.evaluation.objective, bill.totals[0]):
            name += f" at credibility {number_text(float(credibility))}"
        tiles[0] = Tile(name, objective_cell(problem, breakdown.evaluation))
    return tiles


def _chance_tiles(breakdown: Breakdown) -> list[Tile]:
    """Make headline figures of the exact reliability that the model optimises or limits.

    If that is not the whole system's, the system's is added.
    """
    model, exact = breakdown.problem.model, breakdown.exact
    target = breakdown.targets[0]
    word = target_word(model, target)
    scope = target_scope(model, target)
    if not scope and breakdown.mission:
        scope = f" at the mission time, {number_text(breakdown.mission)}"
    prefix = "exact " if breakdown.problem.method in ESTIMATES else ""
    of_system = SYSTEM in target.measures
    tiles: list[Tile] = []
    for name, value in headline_figures(word, *exact.chances(target.row)).items():
        # Beside the whole system's figure, every other one must say what it is of.
        tiles.append(Tile(prefix + name + ("" if tiles and of_system else scope), value))
    if not of_system:
        whole = chance_figures(word, exact.unreliability, exact.reliability)
        name, value = next(iter(whole.items()))
        tiles.append(Tile(f"{name} of the whole system", value))
    return tiles


def targets_section(breakdown: Breakdown, remarks: Sequence[str] = ()) -> Section:
    """Show how a design stands against each constraint. `remarks` adds words to each."""
    model, design = breakdown.problem.model, breakdown.evaluation
    bars = target_items(model, design, breakdown.constraints, breakdown.targets, remarks)
    return Section("Against each target", bars)


def target_items(
    model: Model,
    design: Evaluation,
    constraints: Sequence[ConstraintFigures],
    targets: Sequence[Target],
    remarks: Sequence[str] = (),
) -> list[Item]:
    """Draw a bar for how much of each constraint a design uses. `remarks` adds words to each."""
    by_row = {target.row: target for target in targets if not target.row.sums}
    bars, shares = [], []
    for index, (constraint, sides, holds, *_) in enumerate(constraints):
        source = constraint.source
        is_budget = source.relation != "==" and not source.fault_tolerance
        used = _share_used(sides, holds) if is_budget else None
        detail = _comparison_text(model, design, sides, by_row.get(constraint.row))
        if remarks and remarks[index]:
            detail += f"; {remarks[index]}"
        tone: Tone = "plain" if holds else "bad"
        length = None if used is None else float(min(used, Decimal(1)))
        bars.append(Bar(source.text, length, _usage_text(used, holds), detail, tone))
        shares.append(None if used is None else float(used))
    if not bars:
        return []
    all_sides = [x.sides for x in constraints]
    values, limits = zip(*map(_value_and_limit_cells, all_sides), strict=True)
    table = Table.from_columns(
        [
            Column("constraint", [bar.name for bar in bars], "<"),
            Column("value", values),
            Column("limit", limits),
            Column("used", list(map(share_cell, shares))),
            Column("met", ["yes" if x.holds else "no" for x in constraints], "<"),
            Column("remark", [bar.detail for bar in bars], "<"),
        ],
        shown=0,
    )
    too_many = len(bars) > _MOST_BARS
    if too_many:
        bars.sort(key=lambda bar: (bar.tone != "bad", -(bar.share or 0)))
    items: list[Item] = [Bars(bars[:_MOST_BARS], table._replace(title="Constraints"))]
    if any(x.perfect is not None and share for x, share in zip(all_sides, shares, strict=True)):
        items.append(paragraph("For a chance, the bar is how much of the allowed failure is used."))
    if too_many:
        items += [paragraph(f"These are the tightest of {len(bars):,}."), table]
    return items


def _value_and_limit_cells(sides: ConstraintSides) -> tuple[str, str]:
    value, limit = value_and_limit_texts(sides)
    return printed(float(sides.value), value), printed(float(sides.limit), limit)


def _comparison_text(
    model: Model, design: Evaluation, sides: ConstraintSides, target: Target | None
) -> str:
    """Compare a constraint's value with its limit, in downtime or PFD where it is about those."""
    if target and 0 < (allowed := target.row.limit / target.row.weight) < 1:
        word = target_word(model, target)
        q, p = design.chances(target.row)
        achieved, limits = chance_figures(word, q, p), chance_figures(word, allowed)
        if word == "availability":
            name = "downtime a year"
            return f"{name} {achieved[name]}, of {limits[name]} allowed"
        if word == "pfd":
            pairs = (f"{name} {achieved[name]} against {limits[name]}" for name in achieved)
            return f"{', '.join(pairs)}; judging by PFDavg only, {sil_band(q)}"
    value, limit = value_and_limit_texts(sides)
    return f"{value}, against a limit of {limit}"


def _share_used(sides: ConstraintSides, holds: bool) -> Decimal | None:
    """Return the share of a budget that is spent, or None for a limit that is no budget."""
    origin = sides.perfect or 0
    value, limit = sides.value - origin, sides.limit - origin
    if not (value.is_finite() and limit.is_finite() and limit):
        return None
    used = value / limit
    # A floor on a resource, say, holds when the share is over 1.
    agrees = abs(used - 1) < Decimal("1e-9") or holds == (used < 1)
    return used if used >= 0 and agrees else None


def _usage_text(used: Decimal | None, holds: bool) -> str:
    """Say how much of a limit is used. It is never 100% for what has room left, or is over."""
    if used is None:
        return "met" if holds else "broken"
    if not holds:
        return f"{number_text(100 * (used - 1), 3)}% over"
    percent = 100 * min(used, Decimal(1))
    if used:
        percent += Decimal("1e-7")
    return f"met, {number_text(percent, 3, 'ROUND_FLOOR')}% used"
