"""Cells that hold decisions or times, and cells whose stored value is not what they show."""

import numpy as np
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import rrapdsl
from tests.language.data.samples import PARTS, only_warning, prices, refused, reliability, workbook

ALL = "components from FILE¶system series(all)¶"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('name,hours¶a,"{2190, 4380}"', (2190, 4380)),
        ('name,hours¶a,"{2190,4380,8760}"', (2190, 4380, 8760)),
        ("name;hours¶a;{2190,4380}", (2190, 4380)),
        ("name\thours¶a\t{0,5; 1,5}", (0.5, 1.5)),
        ("name,hours¶a,1 .. 3", (1, 2, 3)),
    ],
)
def test_a_cell_holds_a_decision(load, content, expected):
    model = load(content, ALL + "default r = exp(-hours / 1e5)")
    assert (model.components[0].decisions, model.warnings) == ({"hours": expected}, ())


def test_a_set_from_python_is_a_decision():
    parts = [{"name": "a", "r": 0.9, "n": 3, "k": range(1, 3), "redundancy": {"active", "cold"}}]
    model = rrapdsl.parse('components from "parts"\nsystem a', data={"parts": parts})
    decisions = {name: set(values) for name, values in model.components[0].decisions.items()}
    assert decisions == {"k": {1, 2}, "redundancy": {"active", "cold"}}


def test_warm_spares_read_the_column_dormant(load):
    model = load("name,r,n,redundancy,Dormant¶a,0.8,2,Warm,0.5", ALL)
    assert reliability(model) == 0.8 * (1 + (1 - 0.8**0.5) / 0.5)


def test_mixed_spares_read_the_column_running(load):
    model = load("name,r,n,running¶a,0.8,2,2", ALL + "default redundancy = mixed")
    assert (reliability(model), model.warnings) == (0.96, ())


MAPPED = (
    'components from FILE {{ name = "Tag", price = "{}" }}¶default r = 0.9¶'
    + PARTS.split("¶", 1)[1]
)
STRUCK, RAISED, BOLD = (
    InlineFont(strike=True),
    InlineFont(vertAlign="superscript"),
    InlineFont(b=True),
)


@pytest.mark.parametrize(
    "runs", [(TextBlock(STRUCK, "120"), " 135"), ("10", TextBlock(RAISED, "5"))]
)
def test_digits_in_two_styles_are_not_joined(load, runs):
    book = workbook([["name", "r", "price"], ["a", 0.9, CellRichText(*runs)]])
    assert "raised, lowered or struck out" in refused(load, book, PARTS)


@pytest.mark.parametrize("runs", [("1", TextBlock(BOLD, "2")), ("12 m", TextBlock(RAISED, "3"))])
def test_other_styles_change_nothing(load, runs):
    model = load(workbook([["name", "r", "price"], ["a", 0.9, CellRichText(*runs)]]), PARTS)
    assert (prices(model), model.warnings) == ([12], ())


def test_a_name_that_is_struck_out_as_rich_text(load):
    book = workbook([["name", "r", "price"], [CellRichText(TextBlock(STRUCK, "a")), 0.9, 1]])
    assert "struck out" in only_warning(load(book, PARTS))


@pytest.mark.parametrize(
    ("heading", "cell", "differs"),
    [
        ("MTTR (h)", "30 min", True),
        ("MTBF in hours", "30 years", True),
        ("Price (k€)", "30 €", True),
        ("Price (EUR)", "$30", True),
        ("Mass [kg]", "30 g", True),
        ("Mass (t)", "30 kg", True),
        ("Rating (MW)", "30 kW", True),
        ("MTTR (h)", "30 hours", False),
        ("Price (EUR)", "30 €", False),
        ("Price (CAD)", "$30", False),
        ("Price (net)", "30 €", False),
        ("Mass (Kg)", "30 kg", False),
    ],
)
def test_a_unit_that_is_not_the_headings(load, heading, cell, differs):
    model = load(f"Tag,{heading}¶a,{cell}", MAPPED.format(heading))
    assert prices(model) == [30]
    assert ["nothing is converted" in str(each) for each in model.warnings] == [True] * differs


@pytest.mark.parametrize(("number_format", "warnings"), [('0 "years"', 1), ("$0", 0)])
def test_a_time_that_only_some_cells_show(load, number_format, warnings):
    def change(sheet):
        sheet["C2"].number_format = number_format

    book = workbook([["name", "r", "price"], ["a", 0.9, 5], ["b", 0.9, 40000]], change)
    assert len(load(book, PARTS).warnings) == warnings


def test_2n_is_no_count(load):
    assert "`2N`" in refused(load, "name,r,price,n¶ups,0.9,1,2N", PARTS)


def test_a_duration_keeps_its_unit():
    rows = [{"name": x, "r": 0.9, "price": np.timedelta64(5, x)} for x in ("h", "m")]
    text = PARTS.replace("FILE", '"parts"').replace("¶", "\n")
    assert "minutes" in refused(rrapdsl.parse, text, data={"parts": rows})


MODEL = """components from FILE { name = "Tag", up = "%s", down = "%s" }
default life = repairable(mtbf = %s, mttr = down)
system series(all)
"""


def loaded(load, up, down, cells="9,2", mtbf="up"):
    return load(f"Tag,{up},{down}¶a,{cells}¶b,{cells}", MODEL % (up, down, mtbf))


@pytest.mark.parametrize(
    ("up", "down", "cells", "units"),
    [
        ("MTBF [years]", "MTTR", "9,2 h", ("years", "hours")),
        ("MTBF (h)", "MTTR (d)", "9,2", ("hours", "days")),
        ("mtbf_hrs", "Repair in Minutes", "9,2", ("hours", "minutes")),
        ("MTBF", "MTTR", "9 a,2 Std.", ("years", "hours")),
        ("MTBF (months)", "MTTR (weeks)", "9,2", ("months", "weeks")),
        ("MTBF (years)", "MTTR (h)", '"tri(8, 9, 10)","{2, 4}"', ("years", "hours")),
        ("MTBF (khrs)", "MTTR (h)", "9,2", ("units of 1,000 hours", "hours")),
        ("MTBF in Mio. h", "MTTR (h)", "9,2", ("units of 1,000,000 hours", "hours")),
        ("MTBFYears", "MTTRHours", "9,2", ("years", "hours")),
    ],
)
def test_unlike_units_get_one_warning(load, up, down, cells, units):
    words = "`up` in {} and `down` in {}".format(*units)
    assert words in str(only_warning(loaded(load, up, down, cells)))


@pytest.mark.parametrize(
    ("up", "down", "mtbf"),
    [
        ("MTBF (years)", "MTTR (h)", "8760 * up"),
        ("MTBF (hours)", "Min. repair (h)", "up"),
        ("MTBF (h)", "Repair D", "up"),
        ("MTBF (h)", "Repair by admin", "up"),
        ("MTBF (years)", "MTTR", "up"),
        ("MTBF (years)", "MTTR (weeks)", "52 * up"),
        ("MTBF (years)", "MTTR (days)", "0.8 * 365 * up"),
        ("MTBF (months)", "MTTR (weeks)", "4 * up"),
    ],
)
def test_converted_like_or_unknown_units_get_none(load, up, down, mtbf):
    assert not loaded(load, up, down, mtbf=mtbf).warnings


def test_converting_only_one_of_two_columns(load):
    warning = only_warning(loaded(load, "MTBF (years)", "MTTR (d)", mtbf="8760 * up"))
    assert "only one is converted" in warning
    assert "`(up * 8760)` for `up` and `(down * 24)` for `down`" in warning
    text = (MODEL % ("y (years)", "d (d)", "up * 8760")).replace("= down)", "= down * 24)")
    model = load("Tag,y (years),d (d)¶a,9,2", text)
    assert (reliability(model), model.warnings) == (9 * 365 / (9 * 365 + 2), ())


@pytest.mark.parametrize(
    ("units", "words"),
    [
        (("years", "yr"), "`up` in years and `down` in hours"),
        (("hours", "years"), "shows `hours` and `years`"),
        (("h", "hours"), None),
        (("ea", "ea"), None),
    ],
)
def test_units_in_a_column_of_their_own(load, units, words):
    content = "Tag,MTBF,Unit,MTTR (h)¶a,900,{},2¶b,700,{},3".format(*units)
    model = load(content, MODEL % ("MTBF", "MTTR (h)", "up"))
    assert words in only_warning(model) if words else not model.warnings
