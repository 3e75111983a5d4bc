import pytest

import rrapdsl
from rrapdsl.outputs import Outputs
from rrapdsl.report.quantities import headline_figures
from rrapdsl.report.writers.terminal import plain_text
from tests.report.samples import EXAMPLES


@pytest.mark.parametrize(
    ("pfd", "band"),
    [(0.1, "below SIL 1"), (0.0999, "SIL 1"), (1e-3, "SIL 2"), (9.99e-4, "SIL 3"), (1e-9, "SIL 4")],
)
def test_a_band_leaves_out_its_upper_end(pfd, band):
    assert headline_figures("pfd", pfd)["SIL band, judging by PFDavg only"] == band


@pytest.mark.parametrize(
    ("q", "downtime", "nines"),
    [
        (1e-5, "5.26 min", "5"),
        (1.01e-5, "5.31 min", "4.9"),
        (1e-3, "8.76 h", "3"),
        (1e-7, "3.15 s", "7"),
    ],
)
def test_downtime_and_nines(q, downtime, nines):
    figures = headline_figures("availability", q)
    assert (figures["downtime a year"], figures["nines"]) == (downtime, nines)


def test_a_bound_that_is_attained_reads_as_the_objective():
    text = plain_text(Outputs(rrapdsl.solve(EXAMPLES / "trains.rrap")).document(full=False))
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "sum(price * n) + 10 * station.copies 190.9" in lines
    assert "proven bound 190.9" in lines


def test_a_pfd_is_not_rounded_out_of_its_band():
    figures = headline_figures("pfd", 0.00099997)
    assert (figures["PFDavg"], figures["SIL band, judging by PFDavg only"]) == (
        "0.00099997",
        "SIL 3",
    )


@pytest.mark.parametrize(
    "goal",
    [
        "minimize sum(n)\nsubject to pfd(a) + pfd(b) <= 0.0015",
        "minimize pfd(a) + pfd(b)\nsubject to sum(n) <= 4",
    ],
)
def test_a_sum_of_chances_is_not_reported_as_their_mean(goal):
    """0.02^2 + 0.03^2 is 0.0013, in SIL 2. Half of it would be in SIL 3."""
    text = "default n in 1 .. 4\ncomponent a { q = 0.02 }\ncomponent b { q = 0.03 }\n"
    page = rrapdsl.solve(rrapdsl.parse(f"{text}system series(a, b)\n{goal}")).to_html()
    assert ("SIL 2" in page, "SIL 3" in page, "0.00065" in page) == (True, False, False)
    assert f"{1 - (1 - 0.02**2) * (1 - 0.03**3):.4g}" in page, "the system after a third b"
