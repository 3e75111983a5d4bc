"""Presolve: list each component's configurations, and drop those that no optimal design needs.

The reductions are those of integer programming (Savelsbergh, 1994): bounds on each row's activity,
dominance, probing, and the removal of redundant rows. Ours act on a component's whole list of
configurations, where the textbook's act on one variable's bounds.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrapdsl.numerics.probability import chances_from_ln_q
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.presolve.configurations import Configurations, list_configurations
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats
from rrapdsl.support.stopping import Stop

_PASSES = 3


class Slopes:
    """Birnbaum importances that are never overstated, given the relative `rounding` of a Q."""

    def __init__(self, bdd: SystemBDD, rounding: float) -> None:
        self._bdd, self._rounding = bdd, 2 * rounding
        self._by_owner = np.argsort(bdd.owner, kind="stable")
        self._owners, self._starts = np.unique(bdd.owner[self._by_owner], return_index=True)

    def at(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        """Compute Q, and a rate at which it rises with each component's q, whatever else rises too.

        A component with several parts gets the steepest of their slopes.
        """
        bdd, at = self._bdd, self._bdd.sensitivity(q, p)
        by_level = at.failed * (1 - self._rounding) - at.working * (1 + self._rounding)
        slopes = np.zeros(q.shape)
        if len(self._owners) == len(by_level):
            slopes[bdd.owner] = by_level
        else:
            slopes[self._owners] = np.maximum.reduceat(by_level[self._by_owner], self._starts)
        return at.unreliability, np.maximum(slopes, 0.0)


def probe(rows: RelaxedRows, domains: list[Configurations]) -> list[Configurations]:
    """Keep the choices that break no constraint while every other component is at its best.

    One pass over a BDD serves every configuration, since a measure is linear in one part's q.
    """
    finders = [Slopes(measure.bdd, rows.rounding) for measure in rows.measures]
    for _ in range(_PASSES):
        if not all(map(len, domains)):
            break
        q, p = chances_from_ln_q(np.array([x.ln_q.min(axis=1) for x in domains]).T[:, :, None])
        corner = [finder.at(*best) for finder, *best in zip(finders, q, p, strict=True)]
        unreliability, slopes = (np.array(each) for each in zip(*corner, strict=True))
        least = np.array([x.activity[: len(rows)].min(axis=1) for x in domains]).T
        most, probed = rows.most_activity(least), []
        for i, domain in enumerate(domains):
            risen = unreliability + slopes[:, i] * (np.exp(domain.ln_q) - q[:, i])
            totals = domain.activity[: len(rows)] + rows.weights @ risen * (1 - rows.rounding)
            probed.append(domain.take(np.flatnonzero((totals <= most[:, i, None]).all(axis=0))))
        before, domains = sum(map(len, domains)), probed
        if sum(map(len, domains)) == before:
            break
    return domains


def redundant_floors(rows: RelaxedRows, domains: list[Configurations]) -> list[int]:
    """List the floors on reliability that hold even with every component at its worst.

    In a series, `probe` leaves a floor on fault tolerance redundant, so its measure can be dropped.
    """
    worst = np.array([_worst_ln_q(rows, i, domain) for i, domain in enumerate(domains)])
    corner = zip(rows.measures, *chances_from_ln_q(worst.T[:, :, None]), strict=True)
    unreliability = [float(measure.bdd.unreliability(q, p)[0]) for measure, q, p in corner]
    return [
        number
        for number, row in enumerate(rows.problem.rows, 1)
        if row.weight
        and not row.sums
        and row.weight * row.mean(unreliability) * (1 + rows.rounding) <= row.limit
    ]


def _worst_ln_q(rows: RelaxedRows, component: int, domain: Configurations) -> Floats:
    """Return a component's largest log failure chance over all its choices, `domain`.

    There is one value for each reliability that the objective and constraints mention.
    """
    worst: Floats = domain.ln_q.max(axis=1)
    if domain.open.any():
        slots, counts = rows.problem.slots, domain.counts[domain.open]
        slot = slots.first[component] + counts.argmax(axis=1)
        at_lowest_r = rows.ln_q(slot, counts.sum(axis=1), slots.r_low[slot])
        worst = np.maximum(worst, at_lowest_r.max(axis=1))
    return worst


class Presolved(NamedTuple):
    """The choices left for each component. If one has none, no design is feasible."""

    rows: RelaxedRows
    domains: list[Configurations]

    @property
    def infeasible(self) -> bool:
        """Whether some component has no configuration left."""
        return not all(map(len, self.domains))


def presolve(problem: Problem, stop: Stop) -> Presolved | None:
    """List each component's choices that are worth searching, or None if `stop` came first."""
    rows = RelaxedRows(problem)
    domains = list_configurations(rows, stop)
    if domains is None:
        return None
    # With one measure, the provers' own first step does as much as probing.
    if len(rows.measures) > 1:
        domains = probe(rows, domains)
        if all(map(len, domains)):
            rows, kept = rows.without_measures_in(redundant_floors(rows, domains))
            if not kept.all():
                domains = [
                    replace(domain, ln_q=domain.ln_q[kept]).undominated(rows.holds[:, i], stop)
                    for i, domain in enumerate(domains)
                ]
    if stop.due:
        return None
    return Presolved(rows, [replace(x, activity=x.activity[: len(rows)]) for x in domains])
