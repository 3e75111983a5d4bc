import numpy as np
import pytest
from scipy import stats

from rrapdsl.tasks.study.significance import anova, kruskal, pearson, tukey

pytestmark = pytest.mark.filterwarnings("error")


def test_anova_and_ranks_worked_on_paper():
    gaps = {"a": [0.1, 0.2, 0.3], "b": [0.4, 0.5, 0.6]}
    # Between the groups 0.135 on 1 degree of freedom; within them 0.04 on 4.
    assert anova(gaps).statistic == pytest.approx(13.5)
    assert kruskal(gaps).statistic == pytest.approx(12 / 42 * (6**2 + 15**2) / 3 - 21)


def test_runs_with_no_design_rank_last_and_are_left_out_of_anova():
    gaps = {"a": [0.1, 0.2, 0.3], "b": [0.4, None, None]}
    assert kruskal(gaps).p == pytest.approx(stats.kruskal([1, 2, 3], [4, 9, 9]).pvalue)
    assert anova(gaps).p == pytest.approx(stats.f_oneway([1, 2, 3], [4]).pvalue)


def test_tukey_agrees_with_scipy_for_unequal_groups():
    rng = np.random.default_rng(1)
    groups = [rng.normal(mean, 1, size) for mean, size in [(2, 5), (0, 8), (0.3, 4)]]
    found = tukey({name: list(group) for name, group in zip("abc", groups, strict=True)})
    expected = stats.tukey_hsd(*groups)
    interval, upper = expected.confidence_interval(), np.triu_indices(3, 1)
    assert [pair.p for pair in found.pairs] == pytest.approx(expected.pvalue[upper])
    assert [pair.low for pair in found.pairs] == pytest.approx(interval.low[upper])
    assert [pair.high for pair in found.pairs] == pytest.approx(interval.high[upper])
    assert (found.best, found.like_best, found.different) == ("b", ("c",), 2)


def test_tukey_of_300_settings_agrees_with_the_distribution():
    rng = np.random.default_rng(2)
    values = rng.normal(np.linspace(0, 3, 300)[:, None], 1, (300, 10))
    found = tukey({str(i): list(row) for i, row in enumerate(values)})
    assert (len(found.every_pair), len(found.pairs)) == (44_850, 299)
    error = np.sqrt(values.var(axis=1, ddof=1).mean() / 10)
    sample = found.every_pair[:299:15]
    expected = stats.studentized_range.sf([abs(p.difference) / error for p in sample], 300, 2700)
    assert ((expected > 0.01) & (expected < 0.99)).any()
    assert [pair.p for pair in sample] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("gaps", "variance_note", "rank_note"),
    [
        ({"a": [0.1, 0.2]}, "only one setting", "only one setting"),
        ({"a": [0.0, 0.0], "b": [0.0, 1e-16]}, "are identical", "are identical"),
        ({"a": [None, None], "b": [None]}, "no run has a gap", "no run has a gap"),
        ({"a": [0.1, 0.1], "b": [0.2, 0.2]}, "each setting are identical", ""),
        ({"a": [0.1], "b": [0.2]}, "no setting has two", ""),
        ({"a": [0.1, 0.2], "b": [None, None]}, "only one setting found", ""),
    ],
)
def test_what_cannot_be_tested_says_why(gaps, variance_note, rank_note):
    assert (anova(gaps).statistic, anova(gaps).p, tukey(gaps).pairs) == (None, None, ())
    assert variance_note in anova(gaps).note
    assert variance_note in tukey(gaps).note
    ranks = kruskal(gaps)
    assert rank_note in ranks.note
    assert ranks.p is None if rank_note else 0 < ranks.p <= 1


def test_one_constant_setting_is_no_obstacle():
    assert anova({"a": [0.0, 0.0], "b": [0.1, 0.3]}).statistic == pytest.approx(4)


def test_pearson():
    assert pearson([1.0, 2.0, 3.0], [1.0, 3.0, 2.0]).statistic == pytest.approx(0.5)
    assert "identical" in pearson([1.0, 2.0, 3.0], [0.5, 0.5, 0.5]).note
    assert "fewer than three" in pearson([1.0, 2.0], [2.0, 1.0]).note
