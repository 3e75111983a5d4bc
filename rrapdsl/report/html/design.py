"""The parts of a page that are about one design, whichever command it came from."""

import math
from dataclasses import replace
from functools import cached_property

from rrapdsl.model.expression import ZERO
from rrapdsl.model.quantity import SYSTEM
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.report.drawing.axes import Plot
from rrapdsl.report.drawing.charts import life_chart, share_chart
from rrapdsl.report.html import shared
from rrapdsl.report.html.page import (
    Chart,
    Charts,
    Facts,
    Item,
    Listing,
    Note,
    Order,
    Section,
    Tile,
    listed,
    notes,
)
from rrapdsl.report.tables import breakdown as tables
from rrapdsl.report.tables.bill import bill_table, order_lines
from rrapdsl.report.tables.chances import headline_figures
from rrapdsl.report.tables.formats import printed
from rrapdsl.report.wording import counted, objective_name
from rrapdsl.tasks.breakdown.explain import life_curve
from rrapdsl.tasks.breakdown.failures import Failures, failures
from rrapdsl.tasks.breakdown.totals import bill_of_materials, steps_from, targets
from rrapdsl.tasks.designs import ESTIMATES, design_dict
from rrapdsl.tasks.formatting import number_text, objective_text
from rrapdsl.tasks.lifetime import Lifetime

_MOST_ORDERED = 14
_MOST_TOTALS = 3
_MOST_NAMED = 12
_STEPS_SHOWN = 5


class DesignParts:
    """Chances are exact, but for the steps, which are judged as the problem's method judges."""

    def __init__(self, problem: Problem, design: Evaluation) -> None:
        self._problem, self._design, self._model = problem, design, problem.model
        estimated = problem.method in ESTIMATES
        self._exact_problem = Problem(problem.model) if estimated else problem
        self._exact = self._exact_problem.assess(design.design) if estimated else design
        self._entries = design_dict(problem, design.design)
        self._bill = bill_of_materials(problem, design)

    @cached_property
    def _failures(self) -> Failures:
        return failures(self._exact_problem, self._exact)

    def tiles(self) -> list[Tile]:
        """What it costs, then what it achieves."""
        problem, model, bill = self._problem, self._model, self._bill
        totals = list(zip(bill.names, bill.totals, strict=True))[:_MOST_TOTALS]
        tiles = [Tile(name, printed(total, number_text(total, 7))) for name, total in totals]
        if problem.goal.row.sums:
            text = objective_text(problem.goal, self._design.loss)
            name = objective_name(problem)
            if model.credibility and not math.isclose(self._design.objective, bill.totals[0]):
                name += f" at credibility {number_text(float(model.credibility))}"
            tiles[0] = Tile(name, printed(self._design.objective, text))
        target = targets(problem)[0]
        word = tables.target_word(model, target)
        figures = headline_figures(word, *self._exact.chances(target.row))
        scope = tables.target_scope(model, target)
        if not scope and (mission := Lifetime(problem, self._design.design).mission):
            scope = f" at the mission time, {number_text(mission)}"
        exact = "exact " * (problem.method in ESTIMATES)
        # Beside the whole system's figure, every other one must say what it is of.
        scoped = 1 if SYSTEM in target.measures else len(figures)
        names = [exact + name + scope * (place < scoped) for place, name in enumerate(figures)]
        tiles += map(Tile, names, figures.values())
        if SYSTEM not in target.measures:
            whole = headline_figures(word, self._exact.unreliability, self._exact.reliability)
            tiles += [Tile(f"{name} of the whole system", x) for name, x in whole.items()][:1]
        return tiles

    def order(self) -> list[Item]:
        lines = order_lines(self._model, self._bill, self._entries)
        if len(lines) <= _MOST_ORDERED:
            return [Order(lines)] if lines else notes("Nothing: every component is left out.")
        units = counted(sum(line.quantity for line in self._bill.lines if line.unit), "unit")
        more = f"And {len(lines) - _MOST_NAMED:,} more lines, with {units} in all"
        return [Order(lines[:_MOST_NAMED]), Note(f"{more}: see the bill of materials.")]

    def system_sections(self, title: str) -> list[Section]:
        table = replace(bill_table(self._model, self._bill, self._entries), title="")
        absent = [name for name, entry in self._entries.items() if not entry["n"]]
        fuzzy = self._model.credibility or any(x.trends for x in self._problem.constraints)
        remarks = notes(
            f"Left out: {_named(absent)}." * bool(absent),
            "A resource is shown with each fuzzy number at its mode, so it can differ from the "
            "objective and the targets, which are at their level of credibility." * bool(fuzzy),
        )
        return [
            Section(title, shared.system_items(self._model, self._entries, listed=False)),
            Section("Bill of materials", [*listed([table], 40), *remarks]),
        ]

    def failure_section(self) -> Section:
        found, model = self._failures, self._model
        shown = [tables.failure_table(model, "subsystem", found.subsystems)]
        shown.append(tables.failure_table(model, "block", found.blocks or []))
        repeats = any(x.kind == "repeat" for x in model.assemblies)
        shared_out = any(x.share is not None for x in found.subsystems)
        target, meaning = targets(self._exact_problem)[0], list[str]()
        scope = tables.target_scope(model, target)
        if shared_out:
            lost = "the system's failures"
            if scope:
                lost = (
                    f"the {tables.failing_figure(tables.target_word(model, target), 0)[0]}{scope}"
                )
                lost += "," if len(target.measures) > 1 else ""
            meaning.append(
                f"A share is how much of {lost} would go if this part never failed. Parts that "
                "back each other up share the same failures, so shares need not add up to 100%."
            )
        if any(measure.setting for measure in target.measures):
            meaning.append("The other figures are at the params as declared.")
        if repeats:
            meaning.append("Inside a repeat, the chances are of one copy, and the share is of all.")
        remarks = notes(
            " ".join(meaning),
            "The system is large, so its shares of failure and single points are left out."
            * (found.single_points is None),
            "There are too many blocks to give each its figures." * (found.blocks is None),
        )
        items = [*self._single_points(), *listed(shown, 15), *remarks]
        return Section("Where the failures come from", items)

    def _single_points(self) -> list[Item]:
        points = self._failures.single_points
        if points is None:
            return []
        if not self._exact.reliability:
            return [Note("This design does not work even while every unit does.", "bad")]
        if points:
            lead = "Single point" + "s" * (len(points) > 1)
            said = f"{lead} of failure, where the loss of one unit stops the system"
            return [Note(f"{said}: {_named(points)}.", "doubtful")]
        used = [line.variant.subsystem for line in self._bill.lines if line.n > 1]
        common = any(x.ccf != ZERO for x in used)
        text = "No single point of failure: the system outlasts the loss of any one unit."
        return notes(text + " A common cause can still stop several units at once." * common)

    def share_plot(self) -> Plot | None:
        shares = [(x.name, x.share) for x in self._failures.subsystems if x.share is not None]
        return share_chart(shares[:25]) if shares else None

    def step_section(self) -> Section:
        problem, model = self._problem, self._model
        steps, target = steps_from(problem, self._design), targets(problem)[0]
        shown = [tables.step_table(problem, self._design, steps, up) for up in (True, False)]
        items: list[Item] = [Listing(x, _STEPS_SHOWN, enough=True) for x in shown if x.rows]
        name, now = tables.failing_figure(tables.target_word(model, target), steps.unreliability)
        by = f" by {problem.method}" * (problem.method in ESTIMATES)
        opening = (
            f"As designed, the {name}{tables.target_scope(model, target)}{by} is {now}. "
            "Each step changes one component and leaves the rest as it is"
            + ", with every r kept" * bool(problem.slots.free.any())
            + ". The best value"
            + "".join(f" for {first}" for first in steps.names[:1])
            + " comes first."
            + " There are too many steps to try them all." * (not steps.complete)
        )
        return Section("What a step would change", [Note(opening), *items] if items else [])

    def measure_sections(self) -> list[Section]:
        problem, remarks = self._exact_problem, list[str]()
        life: list[Item] = []
        if curve := life_curve(problem, self._design.design, remarks):
            if curve.mean is not None:
                mean = printed(curve.mean, number_text(curve.mean, 6))
                life.append(Facts([["mean time to failure", mean]], "Mean time to failure"))
            chart = Chart(life_chart(curve), "Without repair. Times are in the mission's unit.")
            life.append(Charts([chart], [Listing(replace(tables.life_table(curve), title=""))]))
        life += notes(*(f"There is {remark}." for remark in remarks))
        several = set(self._model.measures) - {SYSTEM}
        measures = replace(tables.measure_table(problem, self._exact), title="")
        return [
            Section("Reliability over time", life),
            Section("Each measure", listed([measures]) if several else []),
        ]


def _named(names: list[str]) -> str:
    more = [f"and {len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED] + more)
