"""Mappings of columns, and cells with a currency, a unit, an ambiguous mark or a life."""

import math

import pytest

from rrapdsl import ModelError
from tests.language.data.samples import (
    PARTS,
    names,
    only_warning,
    prices,
    refused,
    reliability,
    workbook,
)

BOM = [
    ["Bill of materials"],
    ["Tag", "Model", "r", "Reliability\nper year", "Unit price (EUR)", "Qty", "T"],
    ["P-101", "A", "ohms", 0.9, "1.200,00 €", 2, 1],
    ["P-101", "B", "ohms", 0.8, "950,50 €", 2, 1],
]
MAPPED = """components from FILE sheet "Parts" {
  name = "Tag"
  option = "Model"
  r = "Reliability per year"
  price = "Unit price (EUR)"
}
param T = 1
system series(all)
minimize sum(T * price * n)
"""


def column(*cells):
    return "name,r,price¶" + "¶".join(f'c{i},0.9,"{cell}"' for i, cell in enumerate(cells))


def test_only_the_mapped_columns_are_read(load):
    model = load(workbook(Old=BOM[:3], Parts=BOM), MAPPED)
    assert (names(model), model.components[0].options) == (["P-101"], ("A", "B"))
    assert prices(model) == [1200, 950.5]
    assert [x.message for x in model.warnings] == [
        "the column `Qty` is not used",
        "the column `T` is not used",
    ]


def test_a_mapped_edge_list(load):
    text = (
        'system network from s to t { edges from FILE { from = "Bus 1", to = "Bus 2", q = "U" } }'
    )
    assert reliability(load("Bus 1;Bus 2;U;r¶s;t;0,1;7¶s;t;0,2;8", text)) == 0.98


def test_a_mapped_quantity(load):
    text = MAPPED.replace('option = "Model"', 'n = "Qty"').replace("T ", "rise ")
    assert "or are they spares" in only_warning(load(workbook(BOM[:3]), text))
    model = load(workbook(BOM[:3]), text.replace('n = "Qty"', 'n = "Qty", k = "Qty"'))
    assert (reliability(model), model.warnings) == (0.81, ())


def test_a_mapping_that_nothing_reads(load):
    text = MAPPED.replace("T ", "rise ").replace("}", 'swich = "T", n = "Qty", k = "Qty"}')
    model = load(workbook(BOM), text)
    assert "did you mean `switch`?" in only_warning(model)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Parts"', '"Part"', "did you mean `Parts`?"),
        ("(EUR)", "(USD)", "did you mean `Unit price (EUR)`?"),
        ('name = "Tag"', "", "which column is `name`"),
        ('r = "Reliability per year"', "", 'add `r = "r"` there'),
        ("}", 'T = "T"}', "the param `T` has the name"),
    ],
)
def test_a_wrong_mapping(load, old, new, words):
    assert words in refused(load, workbook(BOM), MAPPED.replace(old, new))


def test_a_csv_file_has_no_sheet(load):
    assert "not a workbook" in refused(load, "Tag¶a", MAPPED)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["$1,200.00", "$45", "-$3", "0"], [1200, 45, -3, 0]),
        (["1.200,00 €", "1.200 €", "€ 7"], [1200, 1200, 7]),
        (["CHF 1'200.-", "CHF 3.50"], [1200, 3.5]),
        (["12 kg", "0.5kg", "1 200 Kg"], [12, 0.5, 1200]),
        (["1 year", "2.5 years"], [1, 2.5]),
        (["2e-5 /h", "1e-6/h"], [2e-5, 1e-6]),
        (["3 m³", "4 m³"], [3, 4]),
        (["4,400", "1,200,000"], [4400, 1200000]),
        (["4,400", "12.5"], [4400, 12.5]),
        (["4,400", "1,25"], [4.4, 1.25]),
        (["10²", "2 * 3"], [100, 6]),
    ],
)
def test_a_column_of_numbers(load, cells, expected):
    model = load(column(*cells), PARTS)
    assert (prices(model), model.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["12 kg", "500 g"], "line 3 is in `g`"),
        (["5 mW", "5 MW"], "line 3 is in `MW`"),
        (["$12", "12 €"], "line 3 is in `€`"),
        (["12 kg", "12"], "line 3 has none"),
        (["$1,200", "$45"], "ambiguous"),
        (["1.200 €", "45 €"], "ambiguous"),
        (["4,400", "1,200,000", "1,25"], "ambiguous"),
        (["$1.2M"], "currency"),
        (["12k"], "cannot be read"),
        (["2 million"], "word beside"),
        (["2 n"], "write `*`"),
        (["3 Jan"], "a date"),
        (["4-Jan"], "a date"),
        (["8:30"], "a time"),
        (["{1,000, 2,000}"], "a comma may part"),
    ],
)
def test_a_doubtful_column_is_refused(load, cells, words):
    assert words in refused(load, column(*cells), PARTS)


def test_a_price_shows_the_decimal_mark_of_its_file(load):
    content = "name\tmtbf\tprice¶a\t40.000\t12,50 €"
    assert "ambiguous" in refused(load, content, PARTS + "default r = exp(-1 / mtbf)")


@pytest.mark.parametrize(
    ("price", "other", "expected"),
    [
        ("12.000", "4.500,00", 12000),
        ("12.000 €", "4.500,5 h", 12000),
        ("12,000", "4,500.00", 12000),
        ("$12,000", "1,200,000", 12000),
        ("12,000", "4.500,00", 12),
        ("12.000 kg", "4,500.00", 12),
    ],
)
def test_digit_groups_in_another_column_settle_a_mark(load, price, other, expected):
    content = f"name;mtbf;price¶a;{other};{price}"
    assert prices(load(content, PARTS + "default r = exp(-1 / mtbf)")) == [expected]


@pytest.mark.parametrize(
    "rows", ["a;4,50;12.000", "a;4.500,00;12.000¶b;0.5;7", "a;4.500,00;12,000 €", "a;4.500;12.000"]
)
def test_weak_or_contrary_signs_in_another_column_settle_nothing(load, rows):
    content = f"name;mtbf;price¶{rows}"
    assert "ambiguous" in refused(load, content, PARTS + "default r = exp(-1 / mtbf)")


def test_a_division_by_a_name_is_no_unit(load):
    assert prices(load("name,r,price,H¶a,0.9,6/h,2", PARTS)) == [3]


def test_a_probability_has_no_unit(load):
    assert "word beside" in refused(load, "name,q,price¶a,0.5 ppm,1", PARTS)


def test_a_point_that_may_mark_thousands_keeps_its_meaning_with_a_warning(load):
    model = load(column("4.400", "1.200.000"), PARTS)
    assert prices(model) == [4.4, 1200000]
    assert "seems to mark thousands" in only_warning(model)


def test_a_percentage_in_the_header_alone(load):
    text = 'components from FILE { name = "Tag", q = "Failures (%)" }¶system series(all)'
    assert "0.5 is not read as 0.5 %" in only_warning(load("Tag,Failures (%)¶a,0.5", text))
    assert load("Tag,Failures (%)¶a,0.5%", text).warnings == ()


def test_columns_named_for_newer_words_stay_unread(load):
    model = load("name,r,price,dormant,running,needs¶a,0.9,1,no!,24/7/365,a crane", PARTS)
    assert (reliability(model), model.warnings) == (0.9, ())


@pytest.mark.parametrize("life", ["15", "10 years?", '"weibull(shape = 2, scale = 9)"'])
def test_a_life_beside_an_r_stays_unread(load, life):
    model = load(f"name,r,price,life¶a,0.9,1,{life}", PARTS)
    assert reliability(model) == 0.9
    assert "`life` is not read where there is an r" in only_warning(model)


def test_a_life_that_a_formula_reads_is_a_number(load):
    model = load("name,r,life¶a,0.9,4", PARTS + "default price = 12 / life")
    assert (prices(model), model.warnings) == ([3], ())


def test_a_name_that_begins_like_a_currency_is_a_name(load):
    model = load("name,r,price,EUR2020¶a,0.9,EUR2020,3¶b,0.9,EUR2020,4", PARTS)
    assert prices(model) == [3, 4]
    model = load(column("CAD1", "CAD2/2"), PARTS + "param CAD1 = 5¶param CAD2 = 14")
    assert prices(model) == [5, 7]
    assert prices(load(column("CAD1", "CAD2"), PARTS)) == [1, 2]


@pytest.mark.parametrize("cells", [("2 mOhm", "3 MOhm"), ("2 Gb", "3 GB")])
def test_units_that_differ_in_case_alone_are_not_mixed(load, cells):
    with pytest.raises(ModelError, match="line 3 is in"):
        load(column(*cells), PARTS)


ALL = "components from FILE¶system series(all)¶"
TIMED = ALL + "mission 100¶"


def test_a_life_is_read_where_there_is_no_r(load):
    content = 'name,r,life,eta¶a,,"weibull(shape = 2, scale = eta)",200¶b,0.5,,'
    model = load(content, TIMED)
    assert (reliability(model), model.warnings) == (0.5 * math.exp(-0.25), ())
    model = load(content + "¶c,0.5,a long time!,", TIMED)
    assert reliability(model) == 0.25 * math.exp(-0.25)
    assert "`life` is not read" in only_warning(model)


def test_a_life_with_decimal_commas(load):
    model = load("name\tlife¶a\tweibull(shape = 0,5; scale = 400)", TIMED)
    assert reliability(model) == math.exp(-0.5)


def test_a_life_in_a_file_replaces_a_default_life(load):
    content = "name,life¶a,exponential(mean = 100)¶b,"
    model = load(content, TIMED + "default life = exponential(mean = 50)")
    assert (reliability(model), model.warnings) == (math.exp(-3), ())


def test_a_number_does_not_replace_a_default_life(load):
    model = load("name,life¶a,15", TIMED + "default life = exponential(mean = 50)")
    assert reliability(model) == math.exp(-2)
    assert "it holds no life" in only_warning(model)


def test_a_default_r_keeps_a_life_unread(load):
    model = load("name,life¶a,exponential(mean = 100)", ALL + "default r = 0.9")
    assert reliability(model) == 0.9
    assert "`life` is not read" in only_warning(model)


def test_a_mapped_life(load):
    text = TIMED.replace("FILE", 'FILE { name = "Tag", life = "Wear", m = "Mean" }')
    model = load("Tag,Wear,Mean¶a,exponential(mean = m),100", text)
    assert (reliability(model), model.warnings) == (math.exp(-1), ())


def test_a_bad_life_is_one_error(load):
    error = refused(load, "name,life¶a,weibull(shape = )", TIMED)
    assert "table:2:3" in error and "\n" not in error
