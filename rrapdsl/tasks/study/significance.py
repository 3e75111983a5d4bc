"""Test whether settings differ, by the gaps of their runs.

A gap is None where a run found no feasible design. Where a test has no answer, a note says why.
"""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from rrapdsl.support.arrays import Floats
from rrapdsl.tasks.results.study import Pair, Significance, Tukey

Gaps = Mapping[str, Sequence[float | None]]

LEVEL = 0.05
RESOLUTION = 1e-12
"""Gaps that are closer than this differ by rounding alone."""
MAX_TUKEY_SETTINGS = 1_000

_LISTED_PAIRS = 1_000
_TABLE_SIZE = 48
_NEGLIGIBLE = 1e-9


def are_equal(values: Sequence[float] | Floats) -> bool:
    """Say whether some gaps differ by rounding alone."""
    return bool(np.ptp(values) <= RESOLUTION)


def anova(gaps: Gaps) -> Significance:
    """Run a one-way analysis of variance over the feasible runs."""
    groups = list(_feasible_gaps(gaps).values())
    if obstacle := _why_untestable(gaps, groups):
        return Significance(None, None, obstacle)
    from scipy.stats import f_oneway

    statistic, p = f_oneway(*groups)
    return Significance(float(statistic), float(p))


def kruskal(gaps: Gaps) -> Significance:
    """Run the Kruskal-Wallis rank test, in which runs without a feasible design tie for last."""
    measured = list(_feasible_gaps(gaps).values())
    if len(gaps) < 2 or not measured:
        return Significance(None, None, _why_untestable(gaps, measured))
    groups = [
        [math.inf if gap is None else round(gap / RESOLUTION) for gap in runs]
        for runs in gaps.values()
    ]
    if len({gap for group in groups for gap in group}) == 1:
        return Significance(None, None, "all runs are identical")
    from scipy import stats

    statistic, p = stats.kruskal(*(np.array(group, dtype=float) for group in groups))
    # Rounding can leave H a hair below 0, where p is undefined.
    return Significance(float(statistic), float(p)) if statistic > 0 else Significance(0.0, 1.0)


def pearson(first: Sequence[float], second: Sequence[float]) -> Significance:
    """Compute Pearson's correlation between the settings' mean gaps on two models."""
    if len(first) < 3:
        return Significance(None, None, "fewer than three settings have a gap on both models")
    if are_equal(first) or are_equal(second):
        return Significance(None, None, "on one model, all settings are identical")
    from scipy.stats import pearsonr

    statistic, p = pearsonr(first - np.min(first), second - np.min(second))
    return Significance(float(statistic), float(p))


def tukey(gaps: Gaps) -> Tukey:
    """Run Tukey's HSD test over the feasible runs, in Kramer's form, which allows unequal counts.

    A pair's statistic is |mean_i - mean_j| / sqrt(s²/2 · (1/n_i + 1/n_j)), with s² the pooled
    variance, and follows the studentized range.
    """
    measured = _feasible_gaps(gaps)
    names, groups = list(measured), list(measured.values())
    obstacle = _why_untestable(gaps, groups)
    if len(groups) > MAX_TUKEY_SETTINGS:
        obstacle = f"there are more than {MAX_TUKEY_SETTINGS:,} settings"
    if obstacle:
        return Tukey((), 0, None, (), obstacle)
    means, sizes = np.array([g.mean() for g in groups]), np.array([len(g) for g in groups])
    freedom = int(sizes.sum()) - len(groups)
    variance = sum(len(group) * group.var() for group in groups) / freedom
    i, j = np.triu_indices(len(groups), 1)
    difference = means[i] - means[j]
    error = np.sqrt(variance / 2 * (1 / sizes[i] + 1 / sizes[j]))
    p, critical = _studentized_range(np.abs(difference) / error, len(groups), freedom)
    columns = i, j, difference, difference - critical * error, difference + critical * error, p
    pairs = tuple(
        Pair(names[first], names[second], *numbers)
        for first, second, *numbers in zip(*(column.tolist() for column in columns), strict=True)
    )
    best = int(means.argmin())
    with_best = np.flatnonzero((i == best) | (j == best))
    listed = pairs if len(pairs) <= _LISTED_PAIRS else tuple(pairs[k] for k in with_best)
    rivals = tuple(names[i[k] + j[k] - best] for k in with_best if p[k] >= LEVEL)
    return Tukey(listed, int((p < LEVEL).sum()), names[best], rivals, every_pair=pairs)


def _feasible_gaps(gaps: Gaps) -> dict[str, Floats]:
    """Keep the gaps of the feasible runs, and only the settings that have any."""
    feasible = {name: [gap for gap in runs if gap is not None] for name, runs in gaps.items()}
    return {name: np.array(runs) for name, runs in feasible.items() if runs}


def _why_untestable(gaps: Gaps, groups: Sequence[Floats]) -> str:
    """Say why variances cannot be compared, or return an empty text if they can."""
    if len(gaps) < 2:
        return "there is only one setting"
    if not groups:
        return "no run has a gap to compare"
    if len(groups) < 2:
        return "only one setting found a feasible design"
    if are_equal(np.concatenate(groups)):
        return "all feasible runs are identical"
    if all(len(group) == 1 for group in groups):
        return "no setting has two feasible runs"
    if all(are_equal(group) for group in groups):
        return "the runs of each setting are identical"
    return ""


def _studentized_range(q: Floats, groups: int, freedom: int) -> tuple[Floats, float]:
    """Compute the chance that the studentized range exceeds each q, and its critical value.

    Each value costs scipy a double integral, and 300 settings make 44,850 pairs. But all pairs
    share one smooth distribution, so many are read from a spline through a table of it.
    """
    from scipy.integrate import IntegrationWarning
    from scipy.interpolate import CubicSpline
    from scipy.stats import norm, studentized_range

    with warnings.catch_warnings():
        # It doubts its last digits far out in the tails, where they do not matter.
        warnings.simplefilter("ignore", IntegrationWarning)
        critical = float(studentized_range.isf(LEVEL, groups, freedom))
        if len(q) <= _TABLE_SIZE:
            return studentized_range.sf(q, groups, freedom), critical
        table = _tabulate_tail(critical, groups, freedom)
    at = sorted(table)
    spline = CubicSpline(at, norm.isf([table[x] for x in at]))
    x = np.log(np.maximum(q, 1e-300))
    inside = norm.sf(spline(np.clip(x, at[0], at[-1])))
    return np.select([x < at[0], x > at[-1]], [1.0, 0.0], inside), critical


def _tabulate_tail(start: float, groups: int, freedom: int) -> dict[float, float]:
    """Tabulate the studentized range's tail by ln q, both ways until it is as good as 0 or 1."""
    from scipy.stats import studentized_range

    # About a third of the standard deviation of ln q.
    step = math.sqrt(1 / (2 * freedom) + (0.5 / math.log(groups)) ** 2) / 3
    table = {}
    for direction in (step, -step):
        x, p = math.log(start), LEVEL
        while _NEGLIGIBLE < p < 1 - _NEGLIGIBLE:
            table[x] = before = p
            x += direction
            p = float(studentized_range.sf(math.exp(x), groups, freedom))
            if (p - before) * direction >= 0:
                break  # The integral's own error is all that is left.
    return table
