"""A life whose columns are in different units of time."""

import pytest

from tests.language.data.samples import only_warning, reliability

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
