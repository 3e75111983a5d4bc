"""The relaxation of one node, its linear program at a moment, and the loop that starts a search."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.numerics.probability import ln_chance
from rrapdsl.problem.problem import Evaluation
from rrapdsl.proof.kernel import Proof, ProofRequest
from rrapdsl.proof.presolve.configurations import Configurations
from rrapdsl.proof.presolve.rows import RelaxedRows
from rrapdsl.proof.relaxation.formulation import Epigraph, Formulation, RelaxationTracker
from rrapdsl.proof.relaxation.linear_program import (
    GroupTable,
    LinearProgram,
    build_program,
    starts_of,
)
from rrapdsl.proof.relaxation.partition import Partition
from rrapdsl.proof.segments import Segments, SegmentTable
from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.stopping import Stop


class Snapshot(NamedTuple):
    """A node's linear program at one moment, with what each of its columns stands for.

    The table has the partition's segments at `source`, then each measure's auxiliaries and z.

    `z_groups` gives the group of each z, and `first_cuts` the table's row at which each measure's
    cuts begin, and then the end. `configuration`, `position` and `ln_q` are for each vertex, the
    last as (measures, vertices). A value of `least_valid` or less proves nothing.
    """

    program: LinearProgram
    source: Ints
    table: GroupTable
    configuration: Ints
    position: Floats
    ln_q: Floats
    z_groups: list[int]
    first_cuts: list[int]
    least_valid: float

    @property
    def divisible(self) -> Bools:
        """Which of the program's intervals are wider than a point."""
        wide: Bools = self.program.ends[:, 0] != self.program.ends[:, 1]
        return wide

    def value(self, cost: float) -> float:
        """Convert a bound on the LP's scaled cost to one on the objective, or -inf if invalid."""
        value = self.program.objective(cost)
        return value if value > self.least_valid else -math.inf

    def cost(self, value: float) -> float:
        """Compute the highest scaled LP cost that a design with this objective value can have."""
        return self.program.scaled(max(value, self.least_valid))

    def mean(self, weights: Floats, values: Floats) -> Floats:
        """Compute each variable's weighted mean of `values`, which has one for each column."""
        starts = self.program.starts
        weights = np.where(weights > 1e-12, weights, 0.0)
        total = np.add.reduceat(np.where(weights > 0, values, 0.0) * weights, starts)
        mean: Floats = total / np.maximum(np.add.reduceat(weights, starts), 1e-300)
        return mean

    def extent(self, weights: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Find each variable's least and greatest value among the columns that have weight."""
        used, starts = weights > 1e-9, self.program.starts
        return (
            np.minimum.reduceat(np.where(used, values, np.inf), starts),
            np.maximum.reduceat(np.where(used, values, -np.inf), starts),
        )


_Span = tuple[float, float, bool]
"""A range of z and whether it is exact, as `Epigraph.span` gives them."""


class Region(NamedTuple):
    """One configuration for each component, and an interval of its r as (components, 2).

    Each of `windows` is a measure and a range of its z, which narrow a snapshot of the region.
    A no-good cut excludes the region whatever its windows.
    """

    configuration: Ints
    r: Floats
    windows: tuple[tuple[int, float, float], ...] = ()

    @property
    def is_one_design(self) -> bool:
        """Whether every interval of r is a single point."""
        return bool((self.r[:, 0] == self.r[:, 1]).all())

    def holds(self, segments: Segments, owner: Ints) -> Bools:
        """Mark the segments (a discrete choice with an interval of r) that lie in the region."""
        inside: Bools = segments.configuration == self.configuration[owner]
        inside &= (segments.r[:, 0] >= self.r[owner, 0]) & (segments.r[:, 1] <= self.r[owner, 1])
        return inside


class Relaxation:
    """One branch-and-bound node: the choices and intervals of r that it holds, and its cuts."""

    def __init__(
        self, formulation: Formulation, domains: Sequence[Configurations], stop: Stop
    ) -> None:
        self.formulation, self._relaxed_rows = formulation, formulation.relaxed_rows
        self.domains, self.components = domains, len(domains)
        logarithms = {
            i: x.logarithms for i, x in zip(formulation.used, formulation.cuts, strict=True)
        }
        self.partition = Partition(SegmentTable(self._relaxed_rows, domains, logarithms))
        self.partition.subdivide_poles(stop)
        self.epigraphs = [Epigraph(formulation, index) for index in range(len(formulation))]
        self.no_goods: list[Region] = []

    @property
    def with_chords(self) -> list[int]:
        """The reliabilities, by index, whose -ln R needs branching as only a chord bounds Q."""
        return [index for index, epigraph in enumerate(self.epigraphs) if epigraph.has_chords]

    def halves(self, component: int, lower: Bools) -> list["Relaxation"]:
        """Branch on a component: return a copy with its choices marked `lower`, and one without."""
        others = self.partition.owner[self.partition.segments.configuration] != component
        halves = [self._copy(), self._copy()]
        for half, side in zip(halves, (lower, ~lower), strict=True):
            half.partition.segments = self.partition.segments[others | side]
        return halves

    def halves_of_z(self, measure: int, z: float) -> list["Relaxation"]:
        """Branch into two copies: a measure's ln Q or -ln R is below `z`, or it is above."""
        below, above = self._copy(), self._copy()
        below.epigraphs[measure].keep(-math.inf, z)
        above.epigraphs[measure].keep(z, math.inf)
        return [below, above]

    def _copy(self) -> "Relaxation":
        """Copy the node. Segments, cuts and breakpoints are never changed, so copies share them."""
        twin = copy.copy(self)
        twin.partition = copy.copy(self.partition)
        twin.epigraphs = [epigraph.copy() for epigraph in self.epigraphs]
        return twin

    def readmit(self, design: Design) -> None:
        """Drop the no-good cuts that exclude this design's discrete choices."""

        def is_other(region: Region) -> bool:
            """Say whether a region has other configurations than the design."""
            there = self.partition.table.design(region.configuration, region.r[:, 0])
            return any(a.counts != b.counts for a, b in zip(there, design, strict=True))

        self.no_goods = list(filter(is_other, self.no_goods))

    def drop_cuts(self, snapshot: Snapshot, needed: Bools) -> None:
        """Drop the snapshot's cuts, but for those among its program's rows that are `needed`."""
        kept = np.zeros(len(snapshot.table.limits), dtype=bool)
        kept[snapshot.program.row_numbers[needed]] = True
        for epigraph, cut_rows in zip(self.epigraphs, pairwise(snapshot.first_cuts), strict=True):
            epigraph.cuts.keep(kept[slice(*cut_rows)])

    def snapshot(self, best: float, bound: float, region: Region | None = None) -> Snapshot | None:
        """Build the linear relaxation of the designs whose objective is from `bound` to `best`.

        A `region` restricts the choices and ranges. Return None if plainly no such design exists.
        """
        partition = self.partition
        source = np.arange(len(partition.segments))
        segments = partition.segments
        if region:
            source = source[region.holds(segments, partition.owner[segments.configuration])]
            segments = segments[source]
        owner = partition.owner[segments.configuration]
        if not len(segments) or len(starts_of(owner)) < self.components:
            return None
        table = self._component_table(segments, owner, best, () if region else self.no_goods)
        spans = self._spans(segments, table, best, bound)
        for measure, low, high in region.windows if region else ():
            first, last, exact = spans[measure]
            spans[measure] = max(low, first), min(high, last), exact
        if any(low > high for low, high, _ in spans):
            return None
        table, z_groups, first_cuts = self._with_epigraphs(table, segments, spans)
        program = build_program(table, int(table.group[-1]) + 1)
        if program is None:
            return None
        least_valid, objective = -math.inf, self.formulation.objective
        if objective is not None and not spans[objective][2]:
            least_valid = spans[objective][0] + 1e-3
        position = np.zeros(len(program.cost))
        ln_q = np.zeros((len(spans), len(program.cost)))
        position[program.ends] = table.position[program.segments]
        of_component = program.segments < len(segments)
        ln_q[:, program.ends[of_component]] = segments.ln_q[
            program.segments[of_component]
        ].swapaxes(0, 1)
        configuration = np.full(len(program.cost), -1)
        configuration[program.ends[of_component]] = segments.configuration[
            program.segments[of_component], None
        ]
        return Snapshot(
            program, source, table, configuration, position, ln_q, z_groups, first_cuts, least_valid
        )

    def subdivide(self, snapshot: Snapshot, at: Ints, parts: Ints, kept: Bools | None) -> None:
        """Divide the snapshot's intervals `at`, of r or of a log reliability, into `parts` each.

        Also drop the intervals of r that are not `kept`.
        """
        of_component = at < len(snapshot.source)
        dropped = (
            snapshot.source[:0] if kept is None else snapshot.source[~kept[: len(snapshot.source)]]
        )
        self.partition.subdivide(snapshot.source[at[of_component]], parts[of_component], dropped)
        for segment, count in zip(at[~of_component], parts[~of_component], strict=True):
            low, high = snapshot.table.position[segment]
            epigraph = self.epigraphs[snapshot.z_groups.index(snapshot.table.group[segment])]
            epigraph.add_breakpoints(np.linspace(low, high, count + 1)[1:-1])

    def make_exact_at(self, design: Evaluation) -> None:
        """Add cuts and breakpoints that make the relaxed reliabilities exact at a design."""
        for epigraph, x in zip(self.epigraphs, self.formulation.outcomes(design), strict=True):
            with np.errstate(divide="ignore"):
                epigraph.cuts.add_at(ln_chance(x.q, x.p))
            epigraph.add_breakpoints(np.array([epigraph.cuts.z(x.unreliability, x.reliability)]))

    def _spans(
        self, segments: Segments, table: GroupTable, best: float, bound: float
    ) -> list[_Span]:
        """Find the range of ln Q or -ln R that the constraints allow, for each reliability in use.

        Each is (low, high, exact), where `exact` is False if designs may lie under `low`.
        """
        starts, rows = starts_of(table.group), len(self._relaxed_rows)
        ranges = [x.reach(segments.ln_q[:, i], starts) for i, x in enumerate(self.epigraphs)]
        lowest = np.minimum(table.lines[:, :rows, 0], table.lines[:, :rows, 1])
        least = np.ascontiguousarray(np.minimum.reduceat(lowest, starts).T)
        measure_least = [
            x.least_activity(low) for x, (low, _) in zip(self.epigraphs, ranges, strict=True)
        ]
        spans = []
        for index, epigraph in enumerate(self.epigraphs):
            others = np.column_stack([least, *measure_least[:index], *measure_least[index + 1 :]])
            with np.errstate(invalid="ignore", over="ignore"):
                room = table.limits[:rows] - others.sum(axis=1) + 1e-14 * np.abs(others).sum(axis=1)
            spans.append(epigraph.span(*ranges[index], room, best, bound))
        return spans

    def _with_epigraphs(
        self, table: GroupTable, segments: Segments, spans: list[_Span]
    ) -> tuple[GroupTable, list[int], list[int]]:
        """Add to the LP's data a variable z (ln Q or -ln R) and its cuts, for each reliability.

        Return the new table, each z's variable number, and the index at which each one's cuts
        begin, followed by the number of constraints.
        """
        cuts = [
            epigraph.cuts.rows(
                self.partition.table.log_lines(segments, index), table.group, span[1]
            )
            for index, (epigraph, span) in enumerate(zip(self.epigraphs, spans, strict=True))
        ]
        first_cuts = list(accumulate((len(x.limits) for x in cuts), initial=len(table.limits)))
        table = table._replace(
            lines=np.hstack([table.lines, *(x.lines for x in cuts)]),
            error=np.hstack([table.error, *(x.error for x in cuts)]),
            limits=np.concatenate([table.limits, *(x.limits for x in cuts)]),
        )
        variables, z_groups, group = [], [], self.components - 1
        for epigraph, span, measure_cuts, first in zip(
            self.epigraphs, spans, cuts, first_cuts, strict=False
        ):
            if measure_cuts.auxiliaries:
                variables.append(measure_cuts.auxiliaries.widened(first, len(table.limits)))
                group += int(measure_cuts.auxiliaries.group[-1]) + 1
            z = epigraph.table(*span).widened(0, len(table.limits))
            z.lines[:, first + np.flatnonzero(measure_cuts.has_z)] = -z.position[:, None]
            variables.append(z)
            z_groups.append(group := group + 1)
        return table.followed_by(*variables), z_groups, first_cuts

    def _component_table(
        self, segments: Segments, owner: Ints, best: float, no_goods: Sequence[Region]
    ) -> GroupTable:
        """Build the LP's data for the components' choices: objective, constraints, no-good cuts.

        The objective is limited to `best`, the best design's value.
        """
        rows = len(self._relaxed_rows)
        # A design may lie in an excluded region for all components but one.
        inside = np.array([region.holds(segments, owner) for region in no_goods], dtype=float)
        inside = inside.reshape(len(no_goods), len(segments)).T
        lines = np.concatenate([segments.lines[:, :rows], np.stack([inside, inside], 2)], axis=1)
        limits = np.append(self._relaxed_rows.limits, np.full(len(no_goods), self.components - 1.0))
        lines[owner == 0, 0] += self.formulation.constant
        limits[0] = best + 1e-11 * abs(best) if math.isfinite(best) else best
        error = np.concatenate([segments.error[:, :rows], np.zeros_like(inside)], axis=1)
        return GroupTable(owner, segments.piece, segments.r, lines, error, limits)


class Search(Protocol):
    """A search over a relaxation: spatial branch and bound, or outer approximation."""

    def prove(self) -> Proof:
        """Search until the tracker is `over`, or nothing more can be done."""


class RelaxationProof(NamedTuple):
    """A proof, with the relaxation and the tracker that it ended on."""

    proof: Proof
    relaxation: Relaxation
    tracker: RelaxationTracker


def prove_by_relaxation(
    search_class: Callable[[Relaxation, RelaxationTracker], Search],
    relaxed_rows: RelaxedRows,
    domains: Sequence[Configurations],
    request: ProofRequest,
) -> RelaxationProof:
    """Build the relaxation and search it, starting again if its formulation does not suit."""
    discrete = not any(domain.open.any() for domain in domains)
    formulation, known = Formulation(relaxed_rows, discrete), None
    while True:
        relaxation = Relaxation(formulation, domains, request.stop)
        tracker = RelaxationTracker(formulation, request, known)
        proof = search_class(relaxation, tracker).prove()
        if tracker.closed or request.stop.due or not proof.best or formulation.suits(proof.best):
            return RelaxationProof(proof, relaxation, tracker)
        # A formulation suits all of its designs, so each measure causes one new start at most.
        formulation = Formulation(relaxed_rows, discrete, (*formulation.designs, proof.best))
        request, known = replace(request, start=proof.best), proof.bound
