"""Names and members that may be one thing, written twice."""

import pytest

from tests.language.reading import AB, LINKS, assert_text_warns, assert_warns, read


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("system parallel(series(a, b), series(a, b))", "`twin`"),
        ("system kofn(2, series(a, b), a, series(b, a))", "members 1 and 3 of this kofn"),
        ("block x = series(a, b)¶block y = series(a, b)¶system parallel(x, y)", "`twin`"),
        ("block x = series(a, b)¶system parallel(x, x)", "listed twice"),
        (
            "system parallel(b, network among all {s -- t : a}, network among all {s -- t : a})",
            "members 2 and 3",
        ),
        (
            "system parallel(network from s to t {s -- t : a}, network from s to t {s -- t : b})",
            None,
        ),
        ("twin c of a¶system parallel(series(a, b), series(c, b))", None),
        ("system parallel(series(a, b), parallel(a, b))", None),
        ("system paths({a, b}, {b, a})", None),
    ],
)
def test_a_train_listed_twice(text, words):
    assert_warns(read(text), words)


@pytest.mark.parametrize(
    ("stray", "other", "warned"),
    [
        *((slip, "Intake", True) for slip in ("Intke", "Intakke", "Intkae", "Intoke", "intak")),
        ("Contrl Room 2", "Control Room 2", True),
        ("Station 12", "Station 1", False),
        ("n100001", "n100002", False),
        ("Site A", "Site B", False),
        ("FeederA", "FeederB", False),
        ("feedera", "feederb", False),
        ("Tower II", "Tower III", False),
        ("Dam", "Dan", False),
        ("Bern", "Born", False),
        ("North", "South", False),
    ],
)
def test_a_misspelt_node_among_all(load, stray, other, warned):
    model = load(f"from,to¶x,y¶x,{other}¶y,{other}¶x,{stray}", LINKS)
    assert_warns(model, f"`{stray}` has one link, and is one letter from" if warned else None)


def test_like_names_that_are_evidently_two_nodes(load):
    ring = "from,to¶x,y¶x,Boston¶y,Boston¶"
    assert_warns(load(ring + "x,Bolton¶y,Bolton", LINKS), None)
    assert_warns(load(ring + "Boston,Bolton", LINKS), None)
    assert_warns(load(ring + "x,Bolton", LINKS.replace("{", "{ junction Bolton\n")), None)
    assert_warns(load("from,to¶x,Intake¶x,Intke", LINKS), "`Intke` has one link")
    assert_warns(load("from,to¶x,Zürich¶x,Zurich", LINKS), "taken to be different")


def test_a_node_with_a_leading_zero():
    edges = "1 -- 2 : a, 2 -- 3 : b, 3 -- 01 : a"
    assert_text_warns(
        f"{AB}minimize sum(kw * n)¶system network among all {{ {edges} }}", "`01` is taken"
    )
