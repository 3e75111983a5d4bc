"""Bills of materials: each warning holds with a mapping and without, and its hint is right."""

import math
import re

import pandas
import pytest
from openpyxl.styles import Alignment

import rrapdsl
from tests.language.data.samples import only_warning, refused, reliability, workbook

SERIES = "¶mission 87600¶default life = exponential(rate = fit * 1e-9)¶system series(all)¶"
PLAIN = "components from FILE"
MAPPED = 'components from FILE { name = "name", fit = "fit" }'
COUNTED = 'components from FILE { name = "name", fit = "fit", n = "Qty", k = "Qty" }'
either_way = pytest.mark.parametrize("source", [PLAIN, MAPPED], ids=["plain", "mapped"])


def at_fit(fit):
    return math.exp(-fit * 1e-9 * 87600)


def with_column(header, *cells):
    rows = (f'part{i},{5**i},"{cell}"' for i, cell in enumerate(cells))
    return f"name,fit,{header}¶" + "¶".join(rows)


QUANTITIES = "Qty|QTY.|Qnty|Quantity Per PCB|Qty/Assy|Total Qty|No. off|Stück|Menge (ST)|Qté|数量"
DOUBTS = [
    *((header, ["1", "40"], "or are they spares") for header in QUANTITIES.split("|")),
    *(
        (x, ["1", "40"], "they spares")
        for x in ("Q'ty", "Board Qty", "No. used", "Nb", "Instances")
    ),
    ("Fitted", ["x", ""], "other: `part1`"),
    ("Fitted?", ["✓", "✗"], "other: `part1`"),
    ("In BOM", ["yes", "no"], "other: `part1`"),
    *(("Value", ["1k", x], "other: `part1`") for x in ("1k (DNI)", "DNI - debug", "N.F.")),
    ("Structure", ["1", "1.1", "2"], "`part1` is part of an assembly"),
    ("Pos", ["10", "10-1", "20"], "`part1` is part of an assembly"),
    ("Qty", ["1", "0"], "or are they spares"),
    ("Qty", ["1 EA", "2.000 EA"], "or are they spares"),
    ("swich", ["0.9", "0.9"], "`switch`"),
    ("Reliability", ["0.9", ""], "`r`"),
    ("n max", ["3", "4"], "`n`"),
    ("Standby", ["cold", "active"], "redundancy"),
    ("Duty (%)", ["50", "20"], "the param `duty`"),
    ("life", ["exponential(mean = 5)", ""], "life"),
    *((x, ["", "x"], "not fitted") for x in ("DNP", "Do not populate", "Exclude from BOM")),
    ("DNP", ["FALSE", "TRUE"], "not fitted count like any other: `part1`"),
    ("Fitted", ["Fitted", "Not Fitted"], "other: `part1`"),
    ("Populate", ["1", "0"], "other: `part1`"),
    ("Bestückt", ["ja", "nein"], "other: `part1`"),
    *(("Value", ["1k", x], "other: `part1`") for x in ("DNP", "10k_DNF", "DNI", "0R (no-pop)")),
    ("BOM Level", ["1", "1", "2"], "`part2` is part of an assembly"),
    ("BOM Level", ["2", "1", ""], "`part0` is part of an assembly"),
    ("Stufe", [".1", "..2", ".1"], "`part1` is part of an assembly"),
    ("Level", ["1", "1.1", "2"], "`part1` is part of an assembly"),
    ("ITEM NO.", ["1", "2", "2.1"], "`part2` is part of an assembly"),
    ("Parent item", ["", "part0"], "`part1` is part of an assembly"),
]


@either_way
@pytest.mark.parametrize(("header", "cells", "words"), DOUBTS)
def test_a_doubt_about_an_unread_column_holds_either_way(load, source, header, cells, words):
    text = source + SERIES.replace("fit *", "duty * fit *") + "param duty = 1"
    if header == "life":
        text = source + "¶default r = 1 - fit / 1000¶system series(all)"
    assert words in only_warning(load(with_column(header, *cells), text))


@either_way
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Qty", ["1", "1.0", ""]),
        ("Units", ["ea", "m"]),
        ("Qty in stock", ["500", "20"]),
        ("Country", ["1", "44"]),
        ("DNP", ["", "no", "0"]),
        ("Description", ["DNP3 gateway", "DNP 3.0 relay", "DNI sensor", "no load loss meter"]),
        ("Fitted", ["yes", "Fitted"]),
        ("Installed", ["2019", "2021", ""]),
        ("Fitted", ["", ""]),
        ("Description", ["Pyrheliometer (DNI)"]),
        ("Code", ["pump", "pump-1"]),
        ("Level", ["1", "1"]),
        ("Level", ["3", "1", "2"]),
        ("Level", ["high", "low"]),
        ("Voltage", ["1", "1.1"]),
        ("Assembly", ["Board A", "Board B"]),
    ],
)
def test_a_harmless_column_gets_no_warning(load, source, header, cells):
    assert load(with_column(header, *cells), source + SERIES).warnings == ()


@pytest.mark.parametrize("name", ["n", "k", "ccf", "switch", "q", "price"])
def test_braces_that_leave_out_an_attribute(load, name):
    text = MAPPED + SERIES + "default price = 1¶minimize sum(price * n)"
    assert f'add `{name} = "{name}"`' in only_warning(load(with_column(name, "1"), text))


@pytest.mark.parametrize("braces", ["", '{ from = "from", to = "to" }'])
@pytest.mark.parametrize(
    ("header", "words"), [("One way", "both ways"), ("option", "option"), ("Qty", "spares")]
)
def test_a_doubt_about_an_edge_list_holds_either_way(load, braces, header, words):
    text = f"default r = 0.9¶system network from s to t {{ edges from FILE {braces} }}"
    assert words in only_warning(load(f"from,to,{header}¶s,t,1¶s,t,2", text))


BOARD = "name,Qty,fit,DNP¶C1-C3,3,2,¶R1 R2,2,1,¶U1,1,40,¶"


def test_the_hint_for_an_unread_quantity_is_right(load):
    entries = re.findall(r'`(. = "Qty")`', only_warning(load(BOARD, MAPPED + SERIES)))
    model = load(BOARD, MAPPED.replace("}", ", " + ", ".join(entries) + "}") + SERIES)
    assert (reliability(model), model.warnings) == (at_fit(48), ())


def test_the_hint_for_a_quantity_without_k_is_right(load):
    text = COUNTED.replace(', k = "Qty"', "") + SERIES
    model = load(BOARD, text + re.search("`(default k.*?)`", only_warning(load(BOARD, text)))[1])
    assert (reliability(model), model.warnings) == (at_fit(48), ())


def test_the_hint_for_a_part_that_is_not_fitted_is_right(load):
    content = BOARD + "U2,1,300,DNP"
    amendment = re.search("`(amend.*?)`", only_warning(load(content, COUNTED + SERIES)))[1]
    model = load(content, COUNTED + SERIES + amendment)
    assert (reliability(model), model.warnings) == (at_fit(48), ())


@either_way
def test_a_name_that_lists_several_parts(load, source):
    warning = only_warning(load('name,fit¶"C1, C2",2¶R1-R25,1¶U1,40¶N1-N2,1', source + SERIES))
    assert "lists several: `C1, C2` and `R1-R25`" in warning


@pytest.mark.parametrize("count", [0, 2400, 0.5])
@pytest.mark.parametrize("source", [COUNTED, PLAIN + "¶default n = Qty¶default k = n"])
@pytest.mark.parametrize(
    "default",
    [
        "life = exponential(rate = fit * 1e-9)",
        "life = exponential(mean = 1e9 / fit)",
        "r = exp(-fit * 1e-9 * 87600)",
        "q = 1 - exp(-fit * 1e-9 * 87600)",
    ],
)
def test_the_hint_for_a_quantity_that_is_no_count_is_right(load, count, source, default):
    content, rest = BOARD + f"U2,{count},3,", "¶mission 87600¶system series(all)¶"
    error = refused(load, content, source + rest + f"default {default}")
    text = MAPPED.replace("}", ', qty = "Qty" }') + rest + re.search("`(default .*?)`", error)[1]
    assert reliability(load(content, text)) == at_fit(48 + 3 * count)


def test_an_amendment_may_replace_a_quantity_of_0(load):
    model = load(BOARD + "U2,0,3,", COUNTED + SERIES + "amend U2 { n = 1, k = 1 }")
    assert reliability(model) == at_fit(51)


def test_a_part_with_a_quantity_of_0_is_not_doubted(load):
    text = MAPPED.replace("}", ', qty = "Qty" }') + SERIES.replace("fit *", "qty * fit *")
    assert load(BOARD + "U2,0,300,DNP", text).warnings == ()


def nested(lead):
    names = ["Unit", f"{lead}Board", f"{lead * 2}Fuse", f"{lead}Fan"]
    return [["name", "fit"], *([name, 5**i] for i, name in enumerate(names))]


def indent(sheet):
    sheet["A3"].alignment = Alignment(indent=2)


@either_way
@pytest.mark.parametrize(
    "content",
    [
        *("¶".join(f"{x},{y}" for x, y in nested(lead)) for lead in ("  ", "..", "\xa0")),
        workbook(nested("   ")),
        workbook(nested(""), indent),
        workbook(nested(""), lambda sheet: sheet.row_dimensions.group(3, 4)),
    ],
    ids=["spaces", "dots", "hard spaces", "spaces in a sheet", "indent", "outline"],
)
def test_levels_that_the_layout_shows(load, source, content):
    assert "Board` is part of an assembly" in only_warning(load(content, source + SERIES))


def test_levels_in_a_data_frame():
    header, *rows = nested("  ")
    text = ('components from "bom"' + SERIES).replace("¶", "\n")
    model = rrapdsl.parse(text, data={"bom": pandas.DataFrame(rows, columns=header)})
    assert "`Board` is part of an assembly" in only_warning(model)


def test_names_that_are_aligned_to_the_right_have_no_levels(load):
    content = "name,fit¶compressor,1¶      pump,5¶     valve,25¶       fan,125"
    assert load(content, PLAIN + SERIES).warnings == ()


@pytest.mark.parametrize("name", ["System", "Overall:"])
def test_a_last_row_for_the_whole_system(load, name):
    warning = only_warning(load(BOARD + f"{name},6,48,", COUNTED + SERIES))
    assert f"`{name}` is read as a component" in warning


@pytest.mark.parametrize("mark", ["*", "†", "(1)", "[a]"])
def test_a_footnote_and_its_mark(load, mark):
    model = load(BOARD + f"{mark} estimated,,,", COUNTED + SERIES)
    assert "taken for a remark" in only_warning(model)
    assert reliability(model) == at_fit(48)
    assert "mark of a footnote" in refused(load, BOARD + f"U2,1,20{mark},", COUNTED + SERIES)
