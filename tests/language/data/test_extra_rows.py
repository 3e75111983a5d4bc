"""Rows that are no components, and names that are one thing or two."""

import math

import pytest

import rrapdsl
from tests.language.data.samples import (
    EDGES,
    PARTS,
    names,
    only_warning,
    prices,
    refused,
    reliability,
    rewritten,
    workbook,
)

TRAIN = "name,mtbf,price¶pump,40000,1200¶motor,60000,800¶valve,200000,300¶"
SIZED = PARTS + "default r = exp(-8760 / mtbf)¶default n in 1 .. 4¶subject to reliability >= 0.95"
SMALL = PARTS + "default r = mtbf / (mtbf + 1)"
KEPT = ["pump", "motor", "valve"]


def test_a_remark_beside_the_used_columns_is_left_out(load):
    content = "item,name,mtbf,price¶1,pump,40000,1200¶Prices as of March,,,"
    model = load(content, SMALL)
    assert names(model) == ["pump"]
    assert "`Prices as of March` is taken for a remark" in only_warning(model)


@pytest.mark.parametrize("row", ["2,,,,", "2,Valve,,,", ",Valve,,9,"])
def test_a_row_that_is_half_filled_in_is_no_remark(load, row):
    content = f"item,text,name,mtbf,price¶1,Feed,pump,40000,1200¶{row}"
    assert "`name` is empty" in refused(load, content, SMALL)


def test_a_total_is_not_bought(load):
    model = load(TRAIN + "Total per train,300000,2300", SIZED)
    assert rrapdsl.solve(model).objective == 5400
    assert "`Total per train` is left out as a total" in only_warning(model)


@pytest.mark.parametrize(
    "row",
    [
        "Total,,",
        "Summe,,9",
        "TOTAL (EUR),,9",
        "Total cost:,#DIV/0!,9",
        "Subtotal pumps,,9",
        "合计,,9",
        "Pumps Total,,2300",
        "Whole train,300000,2300",
        ",,2300",
        ",Total,9",
    ],
)
def test_a_total_is_left_out(load, row):
    model = load(TRAIN + row, SIZED)
    assert names(model) == KEPT
    assert "left out as a total" in only_warning(model)


def test_subtotals_and_their_total(load):
    rows = "a,1.1,5¶b,2.2,6¶Wet end,3.3,11¶c,7,1¶d,9,3¶Dry end,16,4¶Plant,19.3,15"
    model = load("name,mtbf,price¶" + rows, SMALL)
    assert (names(model), len(model.warnings)) == (["a", "b", "c", "d"], 3)


def test_a_total_in_a_currency(load):
    model = load('name,mtbf,price¶a,5,"$1,200.00"¶b,7,$9.50¶Both,12,"$1,209.50"', SMALL)
    assert prices(model) == [1200, 9.5]


@pytest.mark.parametrize(
    ("formula", "is_total"),
    [
        ("=SUM(D2:D3)", True),
        ("=SUBTOTAL(9,$D$2:$D$3)", True),
        ("=SUBTOTAL(109,Parts[line])", True),
        ("=SUM(B4:C4)", False),
        ("=SUM(C2:C4)", False),
        ("=SUM(Other!D2:D3)", False),
    ],
)
def test_a_formula_shows_a_total(load, formula, is_total):
    rows = [["name", "mtbf", "price", "line"], ["a", 5, 1], ["b", 7, 2], ["Skid", 1, 9, formula]]
    model = load(rewritten(workbook(rows), ("<v ?/>|<v></v>", "<v>3</v>")), SMALL)
    assert ("Skid" not in names(model), len(model.warnings)) == (is_total, is_total)


def test_one_sum_alone_is_kept_with_a_warning(load):
    model = load(TRAIN + "skid,50000,2300", SIZED)
    assert names(model) == [*KEPT, "skid"]
    assert "its `price` is the sum" in only_warning(model)


@pytest.mark.parametrize("name", ["Total", "skid"])
def test_a_row_that_the_structure_names_is_kept(load, name):
    text = SIZED.replace("series(all)", f"series(pump, motor, valve, {name})")
    model = load(TRAIN + f"{name},300000,2300", text)
    assert (names(model), model.warnings) == ([*KEPT, name], ())


@pytest.mark.parametrize(
    "name", ["Total pressure sensor", "Sum amplifier", "Totalizer", "Total (pitot) probe"]
)
def test_a_component_may_have_total_in_its_name(load, name):
    model = load(TRAIN.replace("motor", name), SIZED)
    assert (len(model.components), model.warnings) == (3, ())


def test_a_sum_by_chance_loses_no_component(load):
    text = PARTS + "subject to sum(w * n) <= 99"
    model = load("name,r,price,w¶a,0.9,1,3¶b,0.8,1,4¶c,0.95,2,7¶d,0.9,5,5", text)
    assert names(model) == ["a", "b", "c", "d"]
    assert "are sums" in only_warning(model)
    model = load("name,option,r,price,w¶a,x,0.9,1,3¶a,y,0.8,1,4¶a,z,0.95,2,7", text)
    assert (len(prices(model)), model.warnings) == (3, ())


@pytest.mark.parametrize(
    ("rows", "text"),
    [
        ("name,mtbf,price¶a,10000,100¶b,20000,200¶c,30000,300¶d,50000,150", SMALL),
        ("name,q,price¶a,0.01,1¶b,0.02,2¶c,0.03,3¶d,0.04,4", PARTS),
        ("name,r,price,w¶a,0.8,1,2¶b,0.9,2,4¶c,0.85,3,6", PARTS + "subject to sum(w * n) <= 99"),
    ],
)
def test_round_numbers_add_up_by_chance(load, rows, text):
    model = load(rows, text)
    assert len(model.components) == rows.count("¶")
    assert "`c` is read as a component" in only_warning(model)


def test_a_total_under_an_edge_list(load):
    model = load("from,to,km¶s,a,1¶a,t,2¶s,t,3¶Total,,6", EDGES + "default r = exp(-km)")
    assert len(model.components) == 3


@pytest.mark.parametrize(
    "row", [",h,EUR", "-,[h],[€]", "Unit,hours,", ",10^6 h,k€", ",mean hours,EUR", "name,h,price"]
)
def test_a_row_of_units_is_left_out(load, row):
    model = load(TRAIN.replace("¶", f"¶{row}¶", 1), SIZED)
    assert names(model) == KEPT
    units, *others = model.warnings
    assert "taken for units" in units.message
    # The model's 8760 is in hours.
    assert ["`(mtbf * 1e6)`" in x.hint for x in others] == [True] * ("10^6" in row)


def test_a_first_row_of_params_is_no_row_of_units(load):
    model = load("name,mtbf,price¶unit,h,EUR", SIZED + "¶param h=9¶param EUR=2")
    assert prices(model) == [2]


def test_a_merged_heading_is_left_out(load):
    rows = [["name", "r", "price"], ["Cooling"], ["a", 0.9, 1]]
    model = load(workbook(rows, lambda sheet: sheet.merge_cells("A2:C2")), PARTS)
    assert names(model) == ["a"]
    assert "heading" in only_warning(model)


LOOP = "name,from,to¶L1,101,102.0¶L2,102,103.0¶L3,103,104.0¶L4,101,104.0"


@pytest.mark.parametrize("end", ["104", '"104.0"'])
def test_a_whole_number_is_one_node(load, end):
    model = load(LOOP, f"default r = 0.9¶system network from 101 to {end} {{ edges from FILE }}")
    assert reliability(model) == 0.9729
    assert "`102.0` is read as `102`" in only_warning(model)


def test_numbers_that_name_different_things_stay_apart(load):
    model = load("name,r,price¶1,0.9,5¶1.0,0.9,7¶1.1,0.9,1¶1.10,0.9,2", PARTS)
    assert (names(model), model.warnings) == (["1", "1.0", "1.1", "1.10"], ())


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#NV", "#WERT!", "#NAME?", "Err:502", "####"])
@pytest.mark.parametrize("row", ["{},x,s,t,1", "a,{},s,t,1", "a,x,{},t,1", "a,x,s,t,{}"])
def test_an_error_value_names_nothing(load, error, row):
    content = "name,option,from,to,r¶" + row.format(error)
    assert f"`{error}` is a spreadsheet's error" in refused(load, content, EDGES)


@pytest.mark.parametrize(
    ("one", "other", "words"),
    [
        ("nan", "nan", "missing value"),
        ("1.2E+11", "1.2E+11", "rounded"),
        ("007", "7", "from `007`"),
    ],
)
def test_a_doubtful_node(load, one, other, words):
    model = load(f"from,to¶s,{one}¶{one},t¶s,{other}¶{other},t", EDGES + "default r = 0.9")
    assert words in only_warning(model)


RING = "from,to,km¶a,b,10¶b,c,12¶c,d,9¶d,a,14"
TWICE = """default r = exp(-km / 200)
block to_b = network from a to b {{ {0} edges from FILE }}
block to_c = network from a to c {{ {0} edges from "./table" }}
system series(to_b, to_c)"""
AB, BC, CD, DA = (math.exp(-km / 200) for km in (10, 12, 9, 14))
# With both direct links up it works; with one down, the other three must be up.
ONE_SET = AB * BC + ((1 - AB) * BC + AB * (1 - BC)) * CD * DA


def test_two_readings_of_one_file_are_two_copies(load):
    model = load(RING, TWICE.format(""))
    assert reliability(model) == (AB + (1 - AB) * BC * CD * DA) * (
        1 - (1 - AB * BC) * (1 - CD * DA)
    )
    assert "`shared edges from`" in only_warning(model)


@pytest.mark.parametrize("word", ["shared", ""])
def test_named_links_are_shared_either_way(load, word):
    content = "name,from,to,km¶w,a,b,10¶x,b,c,12¶y,c,d,9¶z,d,a,14"
    model = load(content, TWICE.format(word))
    assert (reliability(model), model.warnings) == (ONE_SET, ())


def test_shared_edges_are_one_set(load):
    model = load(RING, TWICE.format("shared"))
    assert (reliability(model), model.warnings) == (ONE_SET, ())
    assert names(model) == ["e1", "e2", "e3", "e4"]


def test_a_quantity_may_mean_a_series(load):
    content = "name,Qty,fit¶R,40,0.5¶C,25,2¶MCU,1,30"
    text = "components from FILE¶default r = exp(-fit * 1e-9 * 87600)¶system series(all)¶"
    warning = only_warning(load(content, text))
    assert "in series, or are they spares" in warning and "did you mean" not in warning
    assert "`default n = Qty` and `default k = Qty`" in warning
    model = load(content, text + "default n = Qty¶default k = Qty")
    assert (reliability(model), model.warnings) == (math.exp(-100e-9 * 87600), ())


def test_a_quantity_needs_a_k_on_each_row_of_several(load):
    text = 'components from FILE { name = "Tag", n = "Qty" }¶default r = 0.9¶system series(all)¶'
    content = "Tag,Qty¶a,40¶b,2¶c,1"
    assert "only one must work" in only_warning(load(content, text + "amend b { k = 2 }"))
    assert not load(content, text + "amend a, b { k = 2 }").warnings
    assert not load(content, text + "amend all { k = n }").warnings


def test_a_subtotal_of_one_row(load):
    rows = "motor,410¶Drive Total,410¶plc,77¶io,12¶Control Total,89¶pump,120"
    assert prices(load("name,price¶" + rows, PARTS + "default r = 0.9")) == [410, 77, 12, 120]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,,120.33¶b,,35.33¶c,,410.33¶Skid,,566.00", "rounded sum"),
        ("a,,12¶Drive Total,,99¶b,,35", "suggests a total"),
        ("a,x,12¶b,y,35¶Total hardware,2 items,47¶c,z,5", "is the sum"),
    ],
)
def test_a_row_that_may_be_a_total_is_kept_with_a_warning(load, rows, words):
    model = load("name,option,price¶" + rows, PARTS + "default r = 0.9")
    assert len(model.components) == rows.count("¶") + 1
    assert words in only_warning(model)


def test_a_row_that_is_amended_is_kept(load):
    model = load("name,r,price¶a,0.9,1¶Sum,0.9,2", PARTS + "amend Sum { price = 7 }")
    assert (prices(model), model.warnings) == ([1, 7], ())


@pytest.mark.parametrize(
    ("content", "kept", "words"),
    [
        ("name,price¶pump,120¶¶name,price,r¶plc,77,0.8", ["plc"], "only the one from line 4"),
        ("name,r,price,note¶#1 pump,0.9,120¶plc,0.8,77,new", ["plc"], "taken for a comment"),
        ("name,r,price¶Cooling,,¶plc,0.8,77¶io,,", ["Cooling", "plc", "io"], "`Cooling` is read"),
    ],
)
def test_no_row_comes_or_goes_in_silence(load, content, kept, words):
    text = PARTS + "default r = 0.9¶" + "default price = 0¶amend io { n = 1 }" * ("io" in kept)
    model = load(content, text)
    assert names(model) == kept
    assert any(words in str(warning) for warning in model.warnings)
    assert not any("`io`" in str(warning) for warning in model.warnings)


def test_an_amendment_that_nothing_reads(load):
    content, text = "name,r,mtbf,price¶a,0.9,1000,1¶b,,1000,1", SMALL + "¶amend {} {{ mtbf = 5 }}"
    assert "nothing reads the `mtbf` of `a`" in only_warning(load(content, text.format("a")))
    assert not load(content, text.format("b")).warnings
    assert not load(content, text.format("all")).warnings


def test_two_edges_of_one_name_have_one_error(load):
    assert "terminal" not in refused(load, "name,from,to,r¶x,s,a,0.9¶x,a,t,0.9", EDGES)


@pytest.mark.parametrize(
    "notes",
    [
        "Note 1: MTBF includes wear.,,",
        "* vendor data,,",
        "Notes,,¶OREDA 2015,,¶(2) Site records,,",
        "Prices as of March,,",
        "MTBF in hours,,",
        "Quelle: Hersteller",
        "Note: pumps, as tested",
    ],
)
def test_a_note_under_the_table_is_left_out(load, notes):
    model = load(TRAIN + "¶" + notes, SIZED)
    assert names(model) == KEPT
    assert ["taken for a remark" in x.message for x in model.warnings] == [True] * len(
        notes.split("¶")
    )


@pytest.mark.parametrize(
    "rows", ["spare pump,,", "Main cooling water pump,,", "spare pump", "Note: new,,¶fan,9,1"]
)
def test_a_component_without_figures_is_no_note(load, rows):
    assert "has " in refused(load, TRAIN + rows, SIZED)


def test_a_row_that_defaults_fill_in_is_no_note(load):
    model = load(TRAIN + "fan: spare,,", SIZED + "¶default mtbf = 9¶default price = 1")
    assert names(model) == [*KEPT, "fan: spare"]


def test_a_part_called_sum_is_kept_if_its_figures_are_its_own(load):
    model = load('name,r,price¶"=SUM(1,1)",0.5,1¶valve,0.95,2¶Sum,0.8,9¶SUM (A),0.6,7', PARTS)
    assert reliability(model) == 0.5 * 0.95 * 0.8 * 0.6
    assert ["suggests a total" in x.message for x in model.warnings] == [True] * 3


@pytest.mark.parametrize("row", ["SUM (A),0.6,3", "SUM (A),0.72,9", "Sum,0.6,9", "Total,0.6,9"])
def test_a_total_may_have_an_r(load, row):
    assert names(load(f"name,r,price¶a,0.9,1¶b,0.8,2¶{row}", PARTS)) == ["a", "b"]
