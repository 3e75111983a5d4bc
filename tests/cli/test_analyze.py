import json

import pytest

from tests.cli.running import run

DESIGN = ("--n", "1,1,1,1,1", "--r", "0.9,0.9,0.9,0.9,0.9")


def test_a_small_model_shows_everything_with_the_verdict_first():
    ran = run("analyze", "bridge", *DESIGN)
    assert ran.status == 0
    assert "reliability 0.97848" in ran.out.splitlines()[0]
    for shown in ("{c1, c4, c5}", "Minimal cuts", "2*R**2 + 2*R**3", "Birnbaum", "upper estimate"):
        assert shown in ran.out


@pytest.mark.parametrize(
    ("flags", "shown", "hidden"),
    [
        (["--paths"], "{c1, c2}", "{c1, c3}"),
        (["--cuts"], "{c1, c3}", "R_c1"),
        (["--expand"], "R_c1*R_c2 + R_c3*R_c4", "(1 - "),
        (["--latex"], r"R_{\text{c1}}", "R_c1"),
        (["--polynomial", "--method", "paths"], "upper estimate", "{c1"),
        (["--polynomial", "--method", "cuts"], "lower estimate", "exact"),
    ],
)
def test_flags_choose_what_is_shown(flags, shown, hidden):
    out = run("analyze", "bridge", *flags).out
    assert shown in out
    assert hidden not in out


def test_long_lists_wait_to_be_asked_for(tmp_path):
    path = tmp_path / "vote.rrap"
    rows = "\n".join(["name", '"[red] pump"', *(f"c{i}" for i in range(9))])
    path.write_text(f"default r = 0.9\ncomponents {{\n{rows}\n}}\nsystem kofn(5, all)")
    brief, full = run("analyze", path).out, run("analyze", path, "--paths", "--polynomial").out
    assert "--paths lists" in brief
    assert "{" not in brief
    assert full.count("{") == 252
    assert '{"[red] pump", c0, c1, c2, c3}' in full
    assert 'R__red__pump stands for "[red] pump"' in full


def test_json_has_every_field_and_takes_a_saved_design(tmp_path):
    first = run("analyze", "bridge", *DESIGN, "--json").json()
    assert first["format"] == 1
    assert first["lower"] < first["reliability"] < first["upper"]
    assert set(first["importance"]["c5"]) == {"birnbaum", "criticality", "raw", "rrw"}
    assert first["importance"]["c5"]["birnbaum"] == pytest.approx(2 * 0.81 * 0.01)
    path = tmp_path / "result.json"
    path.write_text(json.dumps(first))
    assert run("analyze", "bridge", "--design", path, "--json").json() == first


def test_a_design_of_the_wrong_length_is_a_usage_error():
    ran = run("analyze", "bridge", "--n", "1,2", "--r", "0.9,0.9")
    assert ran.status == 2
    assert "5" in ran.err
