"""A bill of materials as a table, and as the short list of what to build."""

from itertools import pairwise

from rrapdsl.model.component import Assembly
from rrapdsl.model.expression import Number
from rrapdsl.model.model import Model
from rrapdsl.model.structure import part_names
from rrapdsl.report.links import link_ends
from rrapdsl.report.tables.chances import chance_columns
from rrapdsl.report.tables.formats import Column, ReportTable, printed, share
from rrapdsl.report.text.design import block_text
from rrapdsl.report.wording import as_vote
from rrapdsl.tasks.breakdown.totals import Bill, BillLine
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.design import DesignDict, blocks_of, plain_value

_REST = "not due to any one part"


def bill_table(model: Model, bill: Bill, design: DesignDict) -> ReportTable:
    lines, ends, rest = bill.lines, link_ends(model), [""] * any(bill.rest)
    spares = _standby_spares(model, design)
    unit = chance_columns(model.word, [line.unit or (0, 1) for line in lines])[0]
    units = [cell if line.unit else "" for cell, line in zip(unit.cells, lines, strict=True)]
    count = sum(line.quantity for line in lines if line.unit)
    columns = [
        Column("component", [x.component.name for x in lines] + [_REST] * len(rest), "<", "total"),
        Column("link", [ends.get(x.component.name, "") for x in lines] + rest, "<"),
        Column("option", [x.variant.option or "" for x in lines] + rest, "<"),
        Column(
            "quantity",
            [printed(x.quantity) if x.unit else "" for x in lines] + rest,
            ">",
            printed(count),
        ),
    ]
    for place, (name, total) in enumerate(zip(bill.names, bill.totals, strict=True)):
        amounts = [line.amounts[place] for line in lines] + [bill.rest[place]] * len(rest)
        columns.append(Column(name, list(map(_amount, amounts)), ">", _amount(total)))
        # Where some lines add and others take away, a share of the total would mislead.
        if total and all(amount / total >= 0 for amount in amounts):
            columns.append(Column("share", [share(amount / total) for amount in amounts]))
    columns += [
        Column("arrangement", [_arrangement(x, design, spares) for x in lines] + rest, "<"),
        Column(f"unit {unit.name}", units + rest, unit.side),
    ]
    return ReportTable.of("Bill of materials", columns)


def order_lines(model: Model, bill: Bill, design: DesignDict) -> list[tuple[str, str, str]]:
    """A count, a name and a remark: for each block that has a decision, then for each line."""
    ends, spares = link_ends(model), _standby_spares(model, design)
    rows = [
        ("", name, block_text(values) + " is chosen" * ("chosen" in values))
        for name, values in blocks_of(design).items()
        if values.get("chosen") or (values.get("copies") or 0) not in (0, 1)
    ]
    for line in bill.lines:
        if line.unit:
            name, option = line.component.name, line.variant.option
            free = (
                f"r = {number_text(line.unit[1], 6)}" if line.free and line.unit[0] > 1e-4 else ""
            )
            free = free or f"q = {number_text(line.unit[0], 3)}" * line.free
            remark = ", ".join(
                filter(None, [ends.get(name), _arrangement(line, design, spares), free])
            )
            rows.append((f"{line.quantity:,} ×", f"{name}: {option}" if option else name, remark))
    return rows


def _amount(value: float) -> str:
    return printed(value, number_text(value, 7))


def _standby_spares(model: Model, design: DesignDict) -> dict[str, str]:
    """Each member of a standby that waits, and the one that it waits for."""
    standbys = (x.members for x in model.assemblies if x.kind == "standby")
    names = ([name for x in members for name in part_names(x)] for members in standbys)
    present = ([x for x in each if x not in design or design[x]["n"]] for each in names)
    return {after: before for each in present for before, after in pairwise(each)}


def _arrangement(line: BillLine, design: DesignDict, spares: dict[str, str]) -> str:
    if isinstance(line.component, Assembly):
        values = blocks_of(design).get(line.component.name)
        return block_text(values) if values else line.component.kind
    subsystem, words = as_vote(line.component, line.variant.subsystem), []
    if before := spares.get(line.component.name):
        words.append(f"starts when {before} has failed")
    if line.sets > 1:
        words.append(f"{line.sets:,} sets of {line.n}")
    if subsystem.needs and isinstance(demand := subsystem.needs.demand, Number):
        words.append(f"capacity of {number_text(float(demand.value))} needed in all")
    elif max(line.n, subsystem.k) > 1 and not subsystem.needs:
        words.append(f"{subsystem.k} of {line.n} needed")
    if subsystem.redundancy == "mixed" and line.n > subsystem.running:
        words.append(f"{subsystem.running} running, the rest cold")
    elif subsystem.redundancy in ("cold", "warm") and line.n > subsystem.k:
        words.append(f"{subsystem.redundancy} spares")
    shown = ("k", "r", "redundancy", "running")
    choices = [(name, value) for name, value in line.variant.choices if name not in shown]
    return ", ".join(words + [f"{name} = {plain_value(value)}" for name, value in choices])
