"""What a design is built from: its bill of materials, and the short list of parts."""

from itertools import pairwise

from rrapdsl.model.component import Assembly
from rrapdsl.model.expression import Number
from rrapdsl.model.model import Model
from rrapdsl.model.structure import part_names
from rrapdsl.report.design_text import SUBSYSTEM_DECISIONS, block_text, is_fuzzy
from rrapdsl.report.links import link_ends
from rrapdsl.report.nodes import Column, Item, PartsList, Section, Table, paragraph, section
from rrapdsl.report.quantities import chance_columns, printed, rounded, share_cell
from rrapdsl.report.wording import counted, first_few
from rrapdsl.tasks.formatting import number_text
from rrapdsl.tasks.results.breakdown import Bill, BillLine, Breakdown
from rrapdsl.tasks.results.design import DesignDict, as_k_out_of_n, blocks_of, plain_value

_LONGEST_PARTS_LIST = 14
_MOST_NAMED = 12


def bill_section(breakdown: Breakdown) -> Section:
    """Give a design's bill of materials, and name what it leaves out."""
    table = _bill_table(breakdown.problem.model, breakdown.bill, breakdown.design)
    remarks = []
    if absent := [name for name, entry in breakdown.design.items() if not entry["n"]]:
        remarks.append(f"Left out: {first_few(absent, _MOST_NAMED, ', ')}.")
    if is_fuzzy(breakdown.problem):
        remarks.append(
            "A resource is shown with each fuzzy number at its mode, so it can differ from the "
            "objective and the targets, which are at their level of credibility."
        )
    return section("Bill of materials", table, *map(paragraph, remarks))


def _bill_table(model: Model, bill: Bill, design: DesignDict) -> Table:
    """Tabulate the bill of materials: each part's quantity, cost and so on, and any remainder."""
    lines = bill.lines
    ends = link_ends(model)
    spares = _standby_predecessors(model, design)
    has_rest = any(bill.rest)
    blank = [""] if has_rest else []
    names = [x.component.name for x in lines] + (["not due to any one part"] if has_rest else [])
    quantities = [printed(x.quantity) if x.unit else "" for x in lines]
    columns = [
        Column("component", names, "<", "total"),
        Column("link", [ends.get(x.component.name, "") for x in lines] + blank, "<"),
        Column("option", [x.variant.option or "" for x in lines] + blank, "<"),
        Column("quantity", quantities + blank, ">", printed(_unit_count(bill))),
    ]
    for place, (name, total) in enumerate(zip(bill.names, bill.totals, strict=True)):
        amounts = [line.amounts[place] for line in lines]
        if has_rest:
            amounts.append(bill.rest[place])
        columns.append(Column(name, [rounded(x, 7) for x in amounts], ">", rounded(total, 7)))
        # Where some lines add and others take away, a share of the total would mislead.
        if total and all(amount / total >= 0 for amount in amounts):
            columns.append(Column("share", [share_cell(amount / total) for amount in amounts]))
    chance = chance_columns(model.word, [line.unit or (0, 1) for line in lines])[0]
    chances = [cell if line.unit else "" for cell, line in zip(chance.cells, lines, strict=True)]
    columns += [
        Column("arrangement", [_arrangement_text(x, design, spares) for x in lines] + blank, "<"),
        Column(f"unit {chance.name}", chances + blank, chance.side),
    ]
    return Table.from_columns(columns, shown=40)


def parts_list(breakdown: Breakdown) -> list[Item]:
    """List what to build, in few enough lines for a page's first screen."""
    lines = _parts_lines(breakdown.problem.model, breakdown.bill, breakdown.design)
    if not lines:
        return [paragraph("Nothing: every component is left out.")]
    if len(lines) <= _LONGEST_PARTS_LIST:
        return [PartsList(lines)]
    units = counted(_unit_count(breakdown.bill), "unit")
    more = f"And {len(lines) - _MOST_NAMED:,} more lines, with {units} in all"
    return [PartsList(lines[:_MOST_NAMED]), paragraph(f"{more}: see the bill of materials.")]


def _parts_lines(model: Model, bill: Bill, design: DesignDict) -> list[tuple[str, str, str]]:
    """List what to build as (quantity, name, remark) texts: first blocks, then components."""
    ends = link_ends(model)
    spares = _standby_predecessors(model, design)
    rows = []
    for name, values in blocks_of(design).items():
        if values.get("chosen"):
            rows.append(("", name, f"{block_text(values)} is chosen"))
        elif values.get("copies") not in (None, 0, 1):
            rows.append(("", name, block_text(values)))
    for line in bill.lines:
        if line.unit:
            name, option = line.component.name, line.variant.option
            remarks = [ends.get(name), _arrangement_text(line, design, spares)]
            if line.free:
                q, r = line.unit
                remarks.append(
                    f"r = {number_text(r, 6)}" if q > 1e-4 else f"q = {number_text(q, 3)}"
                )
            label = f"{name}: {option}" if option else name
            rows.append((f"{line.quantity:,} ×", label, ", ".join(filter(None, remarks))))
    return rows


def _unit_count(bill: Bill) -> int:
    return sum(line.quantity for line in bill.lines if line.unit)


def _standby_predecessors(model: Model, design: DesignDict) -> dict[str, str]:
    """Map each waiting member of a standby to the member whose failure starts it."""
    predecessors: dict[str, str] = {}
    for standby in (x for x in model.assemblies if x.kind == "standby"):
        names = [name for member in standby.members for name in part_names(member)]
        present = [name for name in names if name not in design or design[name]["n"]]
        predecessors |= {after: before for before, after in pairwise(present)}
    return predecessors


def _arrangement_text(line: BillLine, design: DesignDict, spares: dict[str, str]) -> str:
    """Say how a line's units are arranged, as in `2 of 3 needed, cold spares`."""
    if isinstance(line.component, Assembly):
        values = blocks_of(design).get(line.component.name)
        return block_text(values) if values else line.component.kind
    subsystem = as_k_out_of_n(line.component, line.variant.subsystem)
    words = []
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
    for name, value in line.variant.choices:
        if name not in SUBSYSTEM_DECISIONS:
            words.append(f"{name} = {plain_value(value)}")
    return ", ".join(words)
