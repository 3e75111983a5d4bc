"""A convex function under ln Q, built up the structure's tree of modules.

This is a factorable relaxation (McCormick 1976), whose factors are modules. Its arguments are each
component's ln q, ln p and H = -ln p, taken as independent, and it rises with all of them.

- In any module, Q is a sum of products of q's and p's, so ln Q is convex in their logarithms. Its
  tangents are Jensen's cuts.
- In a long series H adds up exactly, which a sum of products would blur. Its ln q = ln(1 - e^-H) is
  concave in H, so it is replaced by its secant over a range of H, on which a search branches.
- A member of such a series that is itself a module adds H = -ln(1 - e^ln Q), which is convex.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from rrapdsl.proof.lagrangian.segment_tree import HAZARD, LN_P, LN_Q, ROUNDING
from rrapdsl.proof.scales import hazards_from_chances, ln_q_from_hazard
from rrapdsl.proof.sections import is_parallel, member_levels, sub_diagram
from rrapdsl.structure.bdd import BDD, FAILS, WORKS, Module, ModuleFinder, contract_modules
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats, Ints

_LONG_SERIES = 4
_LEAST_CHANCE = 1e-280
_NEARLY_CERTAIN = -1e-4
LEAST_HAZARD = 1e-60
MOST_HAZARD = 40.0
"""Beyond this H a series has failed, to the last digit."""


@dataclass(frozen=True)
class Tangent:
    """The minorant's `value`, and its `gradient` as (LOGARITHMS, components, points).

    For each long series, `hazard` is its H there, and `secant_error` what its secant takes from the
    value, to first order.
    """

    value: Floats
    gradient: Floats
    hazard: Floats
    secant_error: Floats


# Adds a factor's share to a tangent, given the whole's derivative in that factor.
_Adjoint = Callable[[Tangent, Floats], None]


def convex_hazard(ln_q: Floats) -> tuple[Floats, Floats]:
    """Compute -ln(1 - q) and its slope in ln q. From near q = 1 on, it follows its tangent."""
    inside = np.minimum(ln_q, _NEARLY_CERTAIN)
    slope = 1 / np.expm1(-inside)
    return -np.log1p(-np.exp(inside)) + slope * (ln_q - inside), slope


class Minorant:
    """The convex function under a structure's ln Q.

    `used` lists the logarithms that it depends on. `series` counts its long series, and it
    `is_nested` if one of them has a module among its members.
    """

    def __init__(self, bdd: SystemBDD) -> None:
        self.bdd, numbers = bdd, count()
        self._root = _Gate(bdd.diagram, bdd.owner, numbers)
        self.series = next(numbers)
        self.is_nested = any(series.gates for series in self._root.series)
        ranges = np.tile([[0.1], [1.0]], (self.series, 1, 2))
        # The gradients at any two points show which logarithms count, and whether it is linear.
        two_points = np.array([[[-1.0, -2.0]], [[-1.0, -2.0]], [[1, 2]]])
        probe = self.tangent(two_points.repeat(bdd.components, 1), ranges)
        self.is_linear = bool((probe.gradient[..., 0] == probe.gradient[..., 1]).all())
        self.used = np.flatnonzero(probe.gradient.any(axis=(1, 2)))

    def tangent(self, point: Floats, ranges: Floats) -> Tangent:
        """Compute the value and gradient of a convex lower bound on the system's ln Q.

        `point` holds ln q, ln p and -ln p, as (3, components, points). `ranges` holds the limits on
        each long series' -ln R, as (series, 2, points), and may end at infinity.
        """
        value, adjoint = self._root.ln_q(point, ranges)
        hazard, error = np.zeros((2, self.series, len(value)))
        tangent = Tangent(value, np.zeros(point.shape), hazard, error)
        adjoint(tangent, np.ones(len(value)))
        return tangent

    def hazards(self, ln_q: Floats) -> Floats:
        """Compute the true hazard -ln R of each long series, from the components' ln q."""
        hazards = np.zeros((self.series, ln_q.shape[1]))
        self._root.chances(np.exp(ln_q), -np.expm1(ln_q), hazards)
        return hazards


class _Gate:
    """A diagram whose inputs are components, and then long series."""

    def __init__(self, diagram: BDD, owner: Ints, numbers: Iterator[int]) -> None:
        modules = _long_series(diagram)
        contracted = contract_modules(diagram, modules)
        if not is_parallel(contracted):
            # Such a gate needs each input's ln p too, which only a series of components has.
            modules = [x for x in modules if x.own.starts_series_member.all()]
            contracted = contract_modules(diagram, modules)
        self._parallel = is_parallel(contracted)
        self.series = [_Series(x.own, owner[x.levels][x.own.variables], numbers) for x in modules]
        is_leaf = ~np.isin(contracted.variables, [x.levels.start for x in modules])
        self._leaves, leaf = np.unique(owner[contracted.variables[is_leaf]], return_inverse=True)
        inputs = np.empty(len(is_leaf), dtype=np.intp)
        inputs[is_leaf], inputs[~is_leaf] = leaf, len(self._leaves) + np.arange(len(modules))
        self._bdd = SystemBDD(contracted, ("",) * len(is_leaf), inputs, int(inputs.max()) + 1)

    def ln_q(self, point: Floats, ranges: Floats) -> tuple[Floats, _Adjoint]:
        """Compute a convex lower bound on this subsystem's ln Q, at the components' log chances.

        Also return a function that adds its gradient to the system's, by the chain rule.
        """
        bdd, leaves = self._bdd, self._leaves
        inner = [series.ln_q(point, ranges) for series in self.series]
        ln_q = np.vstack([point[LN_Q, leaves], *(value for value, _ in inner)])
        if self._parallel:
            value = ln_q[bdd.owner].sum(axis=0)
            failed, working = np.bincount(bdd.owner)[:, None].astype(float), None
        else:
            ln_p = [point[LN_P, series.leaves].sum(axis=0) for series in self.series]
            # A secant can run far past 0. The tangent is then taken at 0, where nothing overflows.
            beyond = np.maximum(ln_q, 0)
            q = np.exp(ln_q - beyond)
            p = np.exp(np.vstack([point[LN_P, leaves], *ln_p]))
            sensitivity = bdd.sensitivity(q, p)
            # Shares of a smaller chance may have lost digits to underflow.
            total = np.where(
                sensitivity.unreliability > _LEAST_CHANCE, sensitivity.unreliability, np.nan
            )
            failed = bdd.by_component(sensitivity.failed) * q / total
            working = bdd.by_component(sensitivity.working) * p / total
            value = np.log(total) - ROUNDING + (failed * beyond).sum(axis=0) * (1 - ROUNDING)

        def adjoint(tangent: Tangent, rate: Floats) -> None:
            """Pass the whole's derivative in this gate on to its inputs."""
            by_q = failed * rate
            tangent.gradient[LN_Q, leaves] += by_q[: len(leaves)]
            for (_, inner_adjoint), share in zip(inner, by_q[len(leaves) :], strict=True):
                inner_adjoint(tangent, share)
            if working is not None:
                by_p = working * rate
                tangent.gradient[LN_P, leaves] += by_p[: len(leaves)]
                for series, share in zip(self.series, by_p[len(leaves) :], strict=True):
                    np.add.at(tangent.gradient[LN_P], series.leaves, share)

        return value, adjoint

    def chances(self, q: Floats, p: Floats, hazards: Floats) -> tuple[Floats, Floats]:
        """Compute the gate's true Q and R, and fill in `hazards` for the long series inside it."""
        inner = [series.hazard(q, p, hazards) for series in self.series]
        own_q = np.vstack([q[self._leaves], *(-np.expm1(-x) for x in inner)])
        own_p = np.vstack([p[self._leaves], *(np.exp(-x) for x in inner)])
        return self._bdd.unreliability(own_q, own_p), self._bdd.reliability(own_q, own_p)


class _Series:
    """A long series. `leaves` are the members that are components, with a twin listed again."""

    def __init__(self, diagram: BDD, owner: Ints, numbers: Iterator[int]) -> None:
        self._number = next(numbers)
        spans = member_levels(diagram)
        self.leaves = owner[[span.start for span in spans if span.stop == span.start + 1]]
        self._copies = np.bincount(self.leaves)[:, None]
        self.gates = [
            _Gate(sub_diagram(diagram, span), owner[span], numbers)
            for span in spans
            if span.stop > span.start + 1
        ]

    def ln_q(self, point: Floats, ranges: Floats) -> tuple[Floats, _Adjoint]:
        """Compute the secant under this series' ln Q, and the function that adds its gradient."""
        inner = [gate.ln_q(point, ranges) for gate in self.gates]
        terms = [convex_hazard(value) for value, _ in inner]
        hazard = point[HAZARD, self.leaves].sum(axis=0) + sum(value for value, _ in terms)
        low, high = ranges[self._number]
        # The rise is ln(q(high) / q(low)), written so that nothing cancels.
        rise = np.log1p(-np.expm1(low - high) / np.expm1(low))
        slope = np.where(high > low, rise / (high - low), 0.0)
        start = ln_q_from_hazard(low)
        value = start + slope * (hazard - low) - ROUNDING * (1 - start + slope * (hazard + low))

        def adjoint(tangent: Tangent, rate: Floats) -> None:
            """Pass the whole's derivative in this series on to its members."""
            tangent.hazard[self._number] = hazard
            within = hazard.clip(low, high)
            tangent.secant_error[self._number] = rate * (
                ln_q_from_hazard(within) - start - slope * (within - low)
            )
            tangent.gradient[HAZARD, : len(self._copies)] += self._copies * (rate * slope)
            for (_, inner_adjoint), (_, steepness) in zip(inner, terms, strict=True):
                inner_adjoint(tangent, rate * slope * steepness)

        return value, adjoint

    def hazard(self, q: Floats, p: Floats, hazards: Floats) -> Floats:
        """Compute the series' exact -ln R from the components' q and p, and put it in `hazards`."""
        inner = [gate.chances(q, p, hazards) for gate in self.gates]
        own_q = np.vstack([q[self.leaves], *(x for x, _ in inner)])
        own_p = np.vstack([p[self.leaves], *(x for _, x in inner)])
        total: Floats = hazards_from_chances(own_q, own_p).sum(axis=0)
        hazards[self._number] = total
        return total


def _long_series(diagram: BDD) -> list[Module]:
    """Find the outermost independent parts that have at least `_LONG_SERIES` members in series."""
    levels = len(diagram.variables)
    if diagram.starts_series_member.sum() >= _LONG_SERIES:
        whole = slice(0, levels)
        return [Module(whole, sub_diagram(diagram, whole), np.array([[FAILS], [WORKS]]))]
    finder, outermost, start = ModuleFinder(diagram), list[Module](), 0
    while start <= levels - _LONG_SERIES:
        long = [
            x
            for x in finder.within(start, levels)
            if x.own.starts_series_member.sum() >= _LONG_SERIES
        ]
        outermost += long[-1:]
        start = long[-1].levels.stop if long else start + 1
    return outermost
