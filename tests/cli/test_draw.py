import json
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from tests.cli.running import run

AWKWARD = r"<script>$\frac{$ & 泵"


def texts(path):
    root = ElementTree.parse(path).getroot()
    return [element.text for element in root.iter("{http://www.w3.org/2000/svg}text")]


def test_without_a_design_the_ranges_are_shown(tmp_path):
    assert run("draw", "bridge", "-o", tmp_path / "b.svg").status == 0
    assert {"Bridge system", "c5", "n in 1..10"} <= set(texts(tmp_path / "b.svg"))


def test_a_typed_design_and_a_saved_one_give_the_same_picture(tmp_path):
    typed = "--n", "3,3,2,4,1", "--r", "0.8,0.81,0.82,0.83,0.84"
    document = run("draw", "bridge", "-o", tmp_path / "a.svg", *typed, "--json").json()
    assert (document["format"], document["file"]) == (1, str(tmp_path / "a.svg"))
    shown = texts(tmp_path / "a.svg")
    assert shown[shown.index("c4") :][:3] == ["c4", "n = 4", "r = 0.83"]
    (tmp_path / "design.json").write_text(json.dumps(document))
    run("draw", "bridge", "-o", tmp_path / "b.svg", "--design", tmp_path / "design.json")
    assert (tmp_path / "a.svg").read_text() == (tmp_path / "b.svg").read_text()


def test_set_changes_the_picture(tmp_path):
    (tmp_path / "m.rrap").write_text("param p = 0.9\ncomponent a { r = p }\nsystem a")
    run("draw", tmp_path / "m.rrap", "-o", tmp_path / "m.svg", "--set", "p=0.75")
    assert "r = 0.75" in texts(tmp_path / "m.svg")


@pytest.fixture
def awkward(tmp_path):
    path = tmp_path / "m.rrap"
    text = f'model "{AWKWARD}"\ncomponent "{AWKWARD[:11]}" {{ r = 0.9 }}\nsystem series(all)'
    path.write_text(text, encoding="utf-8")
    return path


def test_names_stay_text_in_svg(awkward, tmp_path):
    run("draw", awkward, "-o", tmp_path / "m.svg")
    assert {AWKWARD, AWKWARD[:11]} <= set(texts(tmp_path / "m.svg"))


def test_png_and_pdf_are_whole_and_repeatable(awkward, tmp_path):
    for name in ("a.png", "b.PNG", "a.pdf", "b.pdf"):
        assert run("draw", awkward, "-o", tmp_path / name).status == 0
    assert imread(tmp_path / "a.png").std() > 0.05
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.PNG").read_bytes()
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()


def test_a_character_that_no_font_has_is_reported(tmp_path):
    text = 'model "\U0010fffd"\ncomponent a { r = 0.9 }\nsystem a'
    (tmp_path / "m.rrap").write_text(text, encoding="utf-8")
    ran = run("draw", tmp_path / "m.rrap", "-o", tmp_path / "m.png", "--json")
    assert ran.status == 0
    assert "no installed font" in ran.json()["warnings"][0]


@pytest.mark.parametrize(
    ("name", "more", "said"),
    [("b.jpg", (), ".svg, .png or .pdf"), ("b.svg", ("--n", "1,2"), "5")],
)
def test_bad_arguments_write_nothing(tmp_path, name, more, said):
    ran = run("draw", "bridge", "-o", tmp_path / name, *more)
    assert (ran.status, list(tmp_path.iterdir())) == (2, [])
    assert said in ran.err
