import re

import pytest

import rrapdsl
from tests.report.html.document import LONG_NAME, TITLE, Document


def test_every_page_opens_with_the_terminals_verdict(pages):
    for name, page in pages.items():
        (headline,) = page.texts("headline")
        if page.printed and not headline.startswith(("Proven gap", "Reliability")):
            assert headline.lower() == page.printed.splitlines()[0].lower(), name


def test_every_page_is_one_small_file_without_scripts(pages):
    for name, page in pages.items():
        for element in page.root.iter():
            assert element.tag not in ("script", "link", "img", "image", "iframe"), name
            assert element.get("href", "#").startswith("#"), name
        assert not re.search(r"url\((?!#)|@import", page.source), name
        assert not re.search(r"\b(nan|inf|None)\b", page.texts("main")[0].replace("none", "")), name
        assert len(page.source) < (
            1_000_000 if name == "huge" else 250_000 if name == "sweep" else 90_000
        ), name


def rows(page, heading):
    return [page.texts("td", row) for row in page.find("tr", page.section(heading))][1:]


def test_targets_show_the_share_that_is_used(pages):
    def figures(name):
        return pages[name].texts("figure", pages[name].section("Against each target"))

    assert figures("optimal") == ["met, 87.5% used", "met", "met"]
    assert figures("tiny") == ["met, 25% used"]
    assert figures("broken") == ["12.5% over", "met", "broken"]


def test_shares_of_failure_agree_with_the_closed_form_and_are_to_scale(pages):
    page, qa, qb = pages["optimal"], 0.1**2, 0.2**3
    total = qa + qb - qa * qb
    expected = [f"{(total - other) / total:.1%}" for other in (qb, qa)]
    heading = "Where the failures come from"
    assert [row[:2] for row in rows(page, heading)] == [["a", expected[0]], ["b", expected[1]]]
    bars = [track[0].get("style") for track in page.find("track", page.section(heading))]
    assert bars == [f"width:{share}" for share in expected]


def test_the_parts_come_in_their_order(pages):
    assert pages["satellite"].texts("h2") == [
        *("What to build", "Against each target", "The design", "Bill of materials"),
        *("Where the failures come from", "What a step would change", "The next best designs"),
        *("Reliability over time", "Each measure", "Inputs and assumptions", "The proof"),
    ]


def test_the_first_screen_uses_the_models_own_word(pages):
    assert "downtime a year 1.21 min nines 5.6" in pages["plant_room"].texts("tiles")[0]
    assert "downtime a year 1.21 min, of 5 min allowed" in pages["plant_room"].texts("bars")[0]
    assert (
        "risk reduction 1201 SIL band, judging by PFDavg only SIL 3"
        in pages["safety_loop"].texts("tiles")[0]
    )
    assert "at the mission time, 12 0.89862964" in pages["satellite"].texts("tiles")[0]
    assert "weighted over 4 measures 0.99513532" in pages["demand_curve"].texts("tiles")[0]
    with_downtime = {name for name, page in pages.items() if "downtime" in page.source.lower()}
    assert with_downtime == {"plant_room", "demand_curve"}
    assert [name for name, page in pages.items() if "SIL" in page.source] == ["safety_loop"]


def test_nothing_better_exists_only_where_that_is_proven(pages):
    assert "Nothing better exists" in pages["optimal"].texts("verdict")[0]
    for name in ("unbounded", "infeasible", "unknown", "fuzzy", "network", "broken", "beaten"):
        assert "nothing better" not in pages[name].source.lower(), name


def test_a_search_leads_with_its_proven_gap(pages):
    page = pages["beaten"]
    gap = re.search(r"with a gap of (\S+)", page.printed)[1]
    assert page.texts("headline")[0].startswith(f"Proven gap {gap}: ")
    assert page.texts("dd")[0] == gap
    assert "The prover found a better design" in page.texts("verdict")[0]


def test_the_next_best_designs_are_those_of_enumeration(pages):
    assert [row[1] for row in rows(pages["optimal"], "The next best designs")] == [
        f"{0.99 * (1 - 0.2**b):.8f}" for b in (3, 2, 1)
    ]
    assert "No other design meets the constraints" in pages["optimal"].source


def test_a_page_holds_its_inputs(pages):
    assert "component a { r = 0.9, c = 2 }" in pages["optimal"].texts("pre")[0]
    assert "IEC 61508-6" in pages["safety_loop"].texts("points")[0]


def test_a_what_if_page_names_each_design(pages):
    page = pages["what if"]
    assert [row[1] for row in rows(page, "Every case")] == ["infeasible", *["optimal"] * 7]
    designs = [(a, b) for a in (1, 2, 3) for b in (1, 2, 3)]
    best = [
        max(
            (x for x in designs if 2 * x[0] + x[1] <= budget),
            key=lambda x: (1 - 0.1 ** x[0]) * (1 - 0.2 ** x[1]),
        )
        for budget in range(3, 10)
    ]
    letters = {design: "ABCDEFG"[place] for place, design in enumerate(dict.fromkeys(best))}
    assert [row[2] for row in rows(page, "Every case")[1:]] == [letters[x] for x in best]
    assert set(letters.values()) <= set(page.texts("text"))


def test_the_design_is_on_the_diagram(pages):
    page = pages["optimal"]
    assert page.texts("text", page.find("diagram")[0]) == [
        *("a", "n = 2", "r = 0.9"),
        *("b", "n = 3", "r = 0.8"),
    ]


def test_a_search_is_charted_against_the_bound_only_if_there_is_one(pages):
    level, gap = pages["searched"].texts("chart")
    assert "proven bound" in level
    assert {"gap", "0"} <= set(gap.split())
    (level,) = pages["unbounded"].texts("chart")
    assert "50 * unreliability" in level
    assert "proven bound" not in pages["unbounded"].texts("body")[0]


def test_without_a_design_nothing_is_shown_as_chosen(pages):
    for name in ("infeasible", "unknown", "no front"):
        page = pages[name]
        assert "bad" in page.find("verdict")[0].get("class")
        assert "n in 1..3" in page.texts("text")
        assert not page.find("bars") + page.find("chart")
    assert "reliability >= 0.99" in pages["infeasible"].texts("verdict")[0]


def test_what_qualifies_a_result_is_said(pages):
    assert "Interrupted" in pages["interrupted"].texts("verdict")[0]
    assert "lower estimate" in pages["fuzzy"].texts("verdict")[0]
    assert "limit of 7.2" in pages["fuzzy"].texts("bars")[0]
    assert "met at credibility 1" in pages["fuzzy"].texts("bars")[0]


def test_a_tiny_unreliability_keeps_its_digits(pages):
    assert "unreliability 1e-20" in pages["tiny"].texts("tiles")[0]


def test_a_huge_system_gets_a_note_and_its_whole_design(pages):
    page = pages["huge"]
    assert not page.find("diagram")
    assert "more than 300 boxes" in page.texts("note", page.section("The design"))[0]
    assert len(page.find("tr", page.section("Bill of materials"))) == 2 + 2000 + 1


def test_names_stay_text(pages):
    assert pages["tiny"].texts("h1") == [TITLE]
    assert pages["tiny"].texts("b") == [TITLE, LONG_NAME]
    claims = pages["claims"]
    assert claims.texts("td")[:2] == [TITLE, "optimal"]
    assert any(text.startswith("<script>") for text in claims.texts("text"))


def test_a_claim_is_shown_beside_the_optimum(pages):
    page = pages["claim"]
    assert page.texts("dd", page.find("tiles")[0]) == ["0.99999", "0.98208000"]
    assert "n = 3" in page.texts("text", page.section("What is proven"))


def test_the_front_has_a_mark_for_each_point(pages):
    page = pages["front"]
    designs = [(2 * a + b, (1 - 0.1**a) * (1 - 0.2**b)) for a in (1, 2, 3) for b in (1, 2, 3)]
    front = [(c, r) for c, r in designs if not any(d <= c and s > r for d, s in designs)]
    assert len(page.find("use", page.find("chart")[0])) == len(front)
    assert len(page.find("tr", page.section("Every point"))) == 1 + len(front)


def test_a_sweep_has_a_cell_for_each_setting(pages):
    page = pages["sweep"]
    cells = [cell for table in page.find("heat") for cell in page.find("td", table) if cell.text]
    assert len(cells) == 300
    assert len(page.find("chart")) == 3


def test_identical_and_infeasible_runs_are_called_so(pages):
    page = pages["alike"]
    assert "ga (identical runs)" in page.texts("text")
    assert "On tight, no run found a feasible design." in page.texts("verdict")[0]


def test_figures_that_could_puzzle_are_explained(pages):
    assert "room left can still rule out a better design" in pages["optimal"].source
    assert "For comparison, the optimum's design:" in pages["broken"].texts("note")
    sweep = pages["sweep"]
    assert {"best at iteration", "MPI (%)"} <= set(sweep.texts("th"))
    assert any(text.startswith("The mean gap of pso by ") for text in sweep.texts("figcaption"))


@pytest.mark.parametrize("measure", [None, "unavailability", "valve", "pfd(valve)"])
def test_a_front_of_pfd_gives_pfd_and_not_its_complement(measure):
    model = rrapdsl.parse(
        "component valve { q = 0.01, n in 1 .. 2 }\nsystem valve\nresource cost = sum(n)\n"
        "minimize cost\nsubject to pfd <= 0.1"
    )
    page = Document(rrapdsl.pareto(model, over=["cost"], measure=measure).to_html(), "")
    scope = " of valve" * ("valve" in str(measure))
    assert page.texts("tiles") == [f"pfd{scope} 0.01 to 0.0001 cost 1 to 2"]
    assert "pfd 1e-4 2" in page.texts("main")[0]
