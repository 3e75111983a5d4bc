"""Models that were stored when a workbook's escapes were left in its text."""

from tests.language.data.samples import names, only_warning, reliability, workbook

# As version 0.2 gives it.
DIGEST = "e3253d644f816a04f3e60ad0c8b07d84dc64308b85aa07ab380c38df99ef1f1e"


def test_a_corrected_name_gets_a_note(load):
    content = workbook([["name", "r"], ["pump_x000D_", 0.9]])
    model = load(content, "components from FILE¶system series(all)")
    assert names(model) == ["pump"] and "`pump_x000D_` is read as `pump`" in only_warning(model)


def test_a_column_that_is_not_read_changes_nothing(load):
    content = workbook([["name", "r", "about_x000D_"], ["a", 0.9, "two_x000D_\nlines"]])
    model = load(content, "components from FILE¶system a", "t.xlsx")
    assert (model.digest, model.warnings) == (DIGEST, ())


def test_a_model_may_spell_the_escapes(load):
    content = workbook(a_x0020_b=[["Plant"], ["Part_x000D_", "R_x000D_\nnew"], ["p_x000D_", 0.9]])
    braces = '{ name = "Part_x000D_", r = "R_x000D_ new" }'
    model = load(content, f'components from FILE sheet "a_x0020_b" {braces}¶system "p_x000D_"')
    assert (reliability(model), model.warnings) == (0.9, ())
