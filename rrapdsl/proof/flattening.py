"""Reduce repeats, alternatives and standbys to plain problems, which any proof method can take.

An assembly that is discrete and small enough is *aggregated* into one component. The rest are
*flattened* for one architecture at a time.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

import numpy as np

from rrapdsl.model.component import Allocation, Component, Design, Subsystem, Twin, Variant
from rrapdsl.model.expression import ONE, ZERO, Number, Operation
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Constraint, Linear, Measure, Objective, Resource, Sum, Term
from rrapdsl.model.structure import (
    Block,
    KOutOfN,
    Part,
    Structure,
    bottom_up,
    part_names,
    under_setting,
    with_members,
)
from rrapdsl.problem.configurations import all_configurations, count_configurations
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import Row
from rrapdsl.problem.slots import SlotGrid
from rrapdsl.proof.presolve.dominance import undominated
from rrapdsl.proof.presolve.rows import FEASIBILITY_MARGIN
from rrapdsl.structure.build import build_bdd
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support import limits
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.stopping import Stop
from rrapdsl.support.wording import code

MAX_COMBINED = 200_000
"""Designs that one step compares."""
MAX_KEPT = 5_000
"""Designs that an assembly may keep."""
_AT_ONCE = 2**20


class _TooManyError(Exception):
    """A `repeat`, `one_of` or `standby` cannot be listed as the options of one component."""


@dataclass(frozen=True)
class Designs:
    """Designs of some `components`: `counts` has a row of unit counts for each variant (slot)."""

    components: frozenset[int]
    slots: Ints
    counts: Ints

    def __len__(self) -> int:
        return int(self.counts.shape[1])

    def __mul__(self, other: "Designs") -> "Designs":
        """Combine each of these designs with each design of some other components."""
        if len(self) * len(other) > MAX_COMBINED:
            raise _TooManyError
        counts = [self.counts.repeat(len(other), axis=1), np.tile(other.counts, len(self))]
        slots = np.concatenate([self.slots, other.slots])
        return Designs(self.components | other.components, slots, np.vstack(counts))


@dataclass(frozen=True)
class Figures:
    """The chances and the sums of some designs, with one copy of each block around them.

    `q` and `p` have a row for each BDD and setting that was asked about. `totals` is (2, 2, sums,
    designs): the components' terms and then the assemblies' own, each split into the positive and
    the negative ones.
    """

    q: Floats
    p: Floats
    totals: Floats


class Aggregation:
    """Turns a discrete `repeat`, `one_of` or `standby` into one component with many options.

    This is dynamic programming over a tree of modules, with Kettelle's dominating sequences: the
    designs of two parts are combined in every way, and a combination is dropped if another fails no
    more often under any setting and has no greater activity in any row. That is sound where the
    rest of the model sees the parts only as one, which works or fails. A measure wholly inside them
    is compared as well; if one lies only partly inside, no combination is dropped.

    `designs` has those of each outermost assembly that is discrete and small enough.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._model, self._slots = problem, problem.model, problem.slots
        self._owners = self._model.owners
        self._settings = list(dict.fromkeys(measure.slots for measure in problem.measures))
        self._stop = Stop()
        self.designs: dict[int, Designs] = {}

    def aggregate(self, stop: Stop) -> None:
        """List in `designs` the undominated designs of each `repeat`, `one_of` or `standby`.

        Raises `ModelError` for a standby that is too large, as it has no other plain form.
        """
        self._stop = stop
        for index, assembly in enumerate(self._model.assemblies, len(self._model.components)):
            if stop.due and assembly.kind != "standby":
                continue
            try:
                self.designs[index] = self._assembly_designs(index)
            except _TooManyError:
                if assembly.kind == "standby":
                    raise refusal(
                        f"the members of {code(assembly.name)} have more than {MAX_COMBINED:,} "
                        "combinations, which is the limit for a proof",
                        "list fewer options or decisions for them",
                        assembly.location,
                    ) from None
        self._keep_outermost()

    def fix(self, counts: Ints) -> None:
        """Give each standby only the design that it has in `counts`, the units of each variant."""
        for index, assembly in enumerate(self._model.assemblies, len(self._model.components)):
            if assembly.kind == "standby":
                inside = self.inside(index) | {index}
                slots = np.flatnonzero(np.isin(self._slots.owner, list(inside)))
                self.designs[index] = Designs(inside, slots, counts[slots, None])

    def inside(self, index: int) -> frozenset[int]:
        """Return all that the `repeat`, `one_of` or `standby` at `index` encloses, however deep."""
        members = self._model.assemblies[index - len(self._model.components)].members
        return frozenset().union(*(self._components_in(member) for member in members))

    def inner_measures(self, components: frozenset[int]) -> list[int]:
        """List the problem's reliability measures that depend on these components alone."""
        owners = (set(measure.bdd.owner.tolist()) for measure in self._problem.measures)
        return [m for m, parts in enumerate(owners) if parts and parts <= components]

    def figures(
        self, designs: Designs, top: int, asked: Sequence[tuple[SystemBDD, int]]
    ) -> Figures:
        """Evaluate some designs' chances of failing and of working, and their resource sums.

        `top` is an outermost one of their components. `asked` pairs each BDD to evaluate with the
        index of the model's reliability whose parameter values it takes.
        """
        problem, slots = self._problem, self._slots
        grid = SlotGrid(slots, np.sort(designs.slots))
        terms = [x.values(grid.slot, grid.n, slots.r_high[grid.slot]) for x in problem.sums]
        table = np.array(terms).reshape(len(terms), grid.size)
        is_assembly = slots.owner[grid.selection] >= len(self._model.components)
        q, p = np.zeros((2, len(asked), len(designs)))
        totals = np.zeros((2, 2, len(terms), len(designs)))
        step = max(2, _AT_ONCE // len(slots) // (1 + len(terms)))
        for start in range(0, len(designs), step):
            at = slice(start, start + step)
            counts = self._one_copy_around(top).repeat(len(designs.counts[0, at]), axis=1)
            counts[designs.slots] = designs.counts[:, at]
            r = slots.r_high[:, None].repeat(counts.shape[1], axis=1)
            # A repeat around them may allow no copy, and then has no chances for one.
            allowed = np.minimum(counts, slots.n_max[:, None])
            with np.errstate(all="ignore"):
                chances = {each: problem.chances(each)(allowed, r) for each in self._settings}
                for row, (bdd, measure) in enumerate(asked):
                    state = chances[problem.measures[measure].slots]
                    q[row, at], p[row, at] = bdd.unreliability(*state), bdd.reliability(*state)
                values = table[:, grid.index(counts)] * problem.copies(counts)[grid.selection]
                for kind, part in enumerate((values[:, ~is_assembly], values[:, is_assembly])):
                    totals[kind, 0, :, at] = np.maximum(part, 0).sum(axis=1)
                    totals[kind, 1, :, at] = np.minimum(part, 0).sum(axis=1)
        return Figures(q, p, totals)

    def _assembly_designs(self, index: int) -> Designs:
        """List the undominated designs of a `repeat`, `one_of` or `standby`, with its contents."""
        assembly = self._model.assemblies[index - len(self._model.components)]
        configurations = self._configurations(index)
        present = configurations.counts.any(axis=0)
        everything = self.inside(index) | {index}
        slots = np.flatnonzero(np.isin(self._slots.owner, list(everything)))
        parts = [np.zeros((len(slots), int(not present.all())), dtype=np.intp)]
        if assembly.kind == "standby":
            # A member's q does not say how long it lasts, so none can be dropped on its own.
            insides = [reduce(Designs.__mul__, map(self._configurations, self.inside(index)))]
        else:
            insides = [self._structure_designs(member) for member in assembly.members]
        for member, inside in enumerate(insides):
            builds = configurations.counts[member] > 0 if assembly.kind == "one_of" else present
            whole = (
                Designs(
                    configurations.components,
                    configurations.slots,
                    configurations.counts[:, builds],
                )
                * inside
            )
            parts.append(np.zeros((len(slots), len(whole)), dtype=np.intp))
            parts[-1][np.searchsorted(slots, whole.slots)] = whole.counts
        designs = self._undominated(
            Designs(everything, slots, np.hstack(parts)), Part(assembly.name)
        )
        if len(designs) > MAX_KEPT and assembly.kind != "standby":
            raise _TooManyError
        return designs

    def _structure_designs(self, node: Structure, depth: int = 0) -> Designs:
        """List the designs of a module, less some that are dominated."""
        if depth > limits.DEPTH:
            raise _TooManyError
        while isinstance(node, Block):
            node = node.body
        if isinstance(node, KOutOfN) and self._are_disjoint(node.members):
            designs = self._structure_designs(node.members[0], depth + 1)
            for count, member in enumerate(node.members[1:], 2):
                designs *= self._structure_designs(member, depth + 1)
                if node.k in (1, len(node.members)) and count < len(node.members):
                    so_far = KOutOfN(min(node.k, count), node.members[:count])
                    designs = self._undominated(designs, so_far)
            return self._undominated(designs, node)
        owners = dict.fromkeys(self._owners[name] for name in part_names(node))
        return self._undominated(reduce(Designs.__mul__, map(self._component, owners)), node)

    def _component(self, index: int) -> Designs:
        """List the undominated designs of a component, or of a block already turned into one."""
        if index < len(self._model.components):
            part = Part(self._model.components[index].name)
            return self._undominated(self._configurations(index), part)
        if index not in self.designs:
            raise _TooManyError
        return self.designs[index]

    def _configurations(self, index: int) -> Designs:
        """List every choice of unit counts for one component, if it is discrete and small."""
        component, slots = self._slots.components[index], self._slots.of(index)
        count = count_configurations(component)
        numbers = count * len(component.variants)
        if self._slots.free[slots].any() or count > MAX_COMBINED or numbers > 50 * MAX_COMBINED:
            raise _TooManyError
        return Designs(
            frozenset([index]), np.arange(slots.start, slots.stop), all_configurations(component)
        )

    def _undominated(self, designs: Designs, node: Structure) -> Designs:
        """Drop the designs of `node` that another beats, or that leave a sum undefined."""
        measures = self._problem.measures
        if not len(designs):
            return designs
        tops = {self._owners[name] for name in part_names(node)}
        inner = self.inner_measures(designs.components)
        touching = [
            m for m, x in enumerate(measures) if designs.components & set(x.bdd.owner.tolist())
        ]
        if len(touching) > len(inner) and not isinstance(node, Part):
            return designs
        bdd = build_bdd(self._model, structure=node)
        asked = [(bdd, m) for m in {x.slots: m for m, x in enumerate(measures)}.values()]
        figures = self.figures(designs, min(tops), asked + [(measures[m].bdd, m) for m in inner])
        defined = np.flatnonzero(np.isfinite(figures.totals).all(axis=(0, 1, 2)))
        with np.errstate(all="ignore"):
            # Odds keep the digits of both a tiny q and a tiny p.
            keys = np.vstack([figures.q / figures.p, *self._activities(figures.totals, min(tops))])
        distinct = list({row.tobytes(): row for row in keys[:, defined]}.values())
        kept = defined[undominated(np.array(distinct), self._stop)] if len(defined) else defined
        return Designs(designs.components, designs.slots, designs.counts[:, kept])

    def _activities(self, totals: Floats, top: int) -> Iterator[Floats]:
        """Generate what designs add to the objective and each constraint, to test dominance.

        Each comes for one copy of the block `top` and for the most copies, and once more less the
        feasibility tolerance if its terms have both signs.
        """
        for copies in {1, max(1, self._model.most_copies(top))}:
            signed = copies * totals[0] + totals[1]
            for row in (self._problem.goal.row, *self._problem.rows):
                if row.sums:
                    terms = np.vstack([factor * signed[:, index] for index, factor in row.sums])
                    yield terms.sum(axis=0)
                    if (terms > 0).any() and (terms < 0).any():
                        yield terms.sum(axis=0) - FEASIBILITY_MARGIN * np.abs(terms).sum(axis=0)

    def _one_copy_around(self, index: int) -> Ints:
        """Return unit counts that build a component's enclosing blocks once, and nothing else."""
        counts = np.zeros((len(self._slots), 1), dtype=np.intp)
        while index in self._model.enclosing:
            index, member = self._model.enclosing[index]
            slots = self._slots.of(index)
            counts[slots.start + member % (slots.stop - slots.start)] = 1
        return counts

    def _components_in(self, node: Structure) -> frozenset[int]:
        """Return each component, `repeat`, `one_of` and `standby` anywhere in a structure."""
        owners = frozenset(self._owners[name] for name in part_names(node))
        return owners.union(*(self.inside(x) for x in owners if x >= len(self._model.components)))

    def _are_disjoint(self, members: Sequence[Structure]) -> bool:
        """Say whether each of these structures has components, and no two share one."""
        owners = [{self._owners[name] for name in part_names(member)} for member in members]
        return all(owners) and sum(map(len, owners)) == len(set().union(*owners))

    def _keep_outermost(self) -> None:
        """Forget the listed designs of any block that lies inside another listed one."""
        inner = {x for index in self.designs for x in self.inside(index)}
        self.designs = {index: x for index, x in self.designs.items() if index not in inner}


Architecture = Mapping[int, tuple[int, int]]
"""The variant and the n of each assembly that is built and not aggregated."""


class Aggregates:
    """The `repeat`s, `one_of`s and `standby`s that became components, for all subproblems.

    A measure inside one becomes a measure of that component, under a setting of its own.
    `settings` says which of the problem's settings each plain one is otherwise like.
    """

    def __init__(self, problem: Problem, aggregation: Aggregation) -> None:
        self.problem, self.designs = problem, aggregation.designs
        self.absorbed = {x: top for top in self.designs for x in aggregation.inside(top)}
        self.settings = list(range(len(problem.slots.variants[0].subsystems)))
        self.measures = [measure.source for measure in problem.measures]
        parts = {top: Part(problem.slots.components[top].name) for top in self.designs}
        inner = {top: aggregation.inner_measures(aggregation.inside(top)) for top in self.designs}
        for top, m in ((top, m) for top, each in inner.items() for m in each):
            self.settings.append(self.measures[m].setting)
            self.measures[m] = Measure(parts[top], len(self.settings) - 1)
        self.variants, self.totals = {}, {}
        for top, designs in self.designs.items():
            bdd = build_bdd(problem.model, structure=parts[top])
            asked = {x.source.setting: (bdd, m) for m, x in enumerate(problem.measures)}
            asked |= {self.measures[m].setting: (problem.measures[m].bdd, m) for m in inner[top]}
            figures = aggregation.figures(designs, top, list(asked.values()))
            # A setting that no measure has may have any chances.
            rows = {setting: row for row, setting in enumerate(asked)}
            order = [rows.get(own, rows.get(like, 0)) for own, like in enumerate(self.settings)]
            self.variants[top] = tuple(
                Variant(str(j), tuple(map(_subsystem_with_chances, q[order], p[order])))
                for j, (q, p) in enumerate(zip(figures.q.T, figures.p.T, strict=True))
            )
            self.totals[top] = figures.totals


class Flattening:
    """A problem with its `repeat`s, `one_of`s and `standby`s written out, and the way back.

    Every component keeps its index. An aggregated assembly has a variant for each of its designs,
    and stands for all that is inside it. Any other is written out: its copies become twins, and
    what is not built is absent.

    `problem` has the same designs, losses and feasibility as the architecture has.
    """

    def __init__(self, aggregates: Aggregates, architecture: Architecture) -> None:
        self._aggregates, self._architecture = aggregates, architecture
        self._source = source = aggregates.problem
        self._model, self._owners = source.model, source.model.owners
        self._twins: dict[str, Twin] = {}
        self._written: dict[str, dict[Structure, Structure]] = {}
        self._copies = [self._copies_of(i) for i in range(len(source.slots.components))]
        self._sums = [self._sum(index) for index in range(len(source.sums))]
        self._measures = list(map(self._measure, aggregates.measures))
        system = self._measures[0].structure
        assert system is not None
        # Weights of 0 keep the measures in their order.
        aim = self._linear(source.goal.row)
        weights = dict.fromkeys(self._measures, ZERO) | {m: w for w, m in aim.measures}
        objective = replace(aim, measures=tuple((w, m) for m, w in weights.items()))
        model = Model(
            self._model.title,
            tuple(map(self._component, range(len(self._copies)))),
            system,
            tuple(self._twins.values()),
            # A sum that no row holds still rules out the designs at which it is undefined.
            tuple(Resource(str(i), Linear(sums=((ONE, x[0]),))) for i, x in enumerate(self._sums)),
            Objective("minimize", objective, "the objective"),
            tuple(
                Constraint(self._linear(row), "<=", Linear(), source.constraints[at].source.text)
                for row, at in zip(source.rows, source.row_constraint, strict=True)
            ),
            settings=("",) * len(aggregates.settings),
        )
        self.problem = Problem(model)

    def lift(self, design: Design) -> Design:
        """Convert a design of the written-out problem to one of the original."""
        slots = self._source.slots
        counts = np.zeros(len(slots), dtype=np.intp)
        for index, allocation in enumerate(design):
            if index in self._aggregates.designs and allocation.n:
                inside = self._aggregates.designs[index]
                counts[inside.slots] = inside.counts[:, allocation.counts.index(1)]
            elif allocation.n:
                counts[slots.of(index)] = allocation.counts
        return tuple(
            Allocation(tuple(counts[slots.of(i)].tolist()), x.r) for i, x in enumerate(design)
        )

    def lower(self, design: Design) -> Design:
        """Convert a design of the original problem to one of the written-out problem.

        A block that was turned into one component must have no choice but this design's.
        """
        return tuple(
            Allocation((int(bool(self._copies[i])),))
            if i in self._aggregates.designs or not self._copies[i]
            else allocation
            for i, allocation in enumerate(design)
        )

    def _copies_of(self, index: int) -> int:
        """Count the copies of a component that the chosen `repeat`s and `one_of`s build."""
        if index in self._aggregates.absorbed:
            return 0
        if index not in self._model.enclosing:
            return 1
        around, member = self._model.enclosing[index]
        variant, n = self._architecture.get(around, (0, 0))
        alternatives = self._model.assemblies[around - len(self._model.components)].kind == "one_of"
        return 0 if alternatives and variant != member else n * self._copies_of(around)

    def _component(self, index: int) -> Component:
        """Build the written-out problem's component that stands for the original's at `index`."""
        source, like = self._source.slots.components[index], self._aggregates.settings
        if not self._copies[index]:
            absent = Variant(None, (Subsystem(ZERO),) * len(like), n_max=0)
            return Component(source.name, (absent,), True, location=source.location)
        if index in self._aggregates.designs:
            return Component(
                source.name, self._aggregates.variants[index], location=source.location
            )
        variants = [
            replace(x, subsystems=tuple(x.subsystems[s] for s in like)) for x in source.variants
        ]
        if index < len(self._model.components):
            return replace(source, variants=tuple(variants))
        chosen, n = self._architecture.get(index, (-1, 0))
        fixed = (replace(x, n_min=n or 1, n_max=n * (j == chosen)) for j, x in enumerate(variants))
        return Component(source.name, tuple(fixed), not n, location=source.location)

    def _sum(self, index: int) -> list[Sum]:
        """Rewrite one resource sum, with the aggregated blocks' negative terms as a second sum.

        Feasibility is judged beside the terms' magnitudes, so the two must not cancel.
        """
        slots, terms, negative = self._source.slots, list[Term](), list[Term]()
        for slot, formula in self._source.sums[index].terms.items():
            owner = int(slots.owner[slot])
            copies = self._copies[owner]
            if copies > 1 and owner < len(self._model.components):
                formula = Operation("*", (Number(Fraction(copies)), formula))
            if copies and owner not in self._aggregates.designs:
                terms.append(Term(owner, slot - int(slots.first[owner]), formula))
        for top, totals in self._aggregates.totals.items():
            signed = self._copies[top] * totals[0, :, index] + totals[1, :, index]
            for part, values in zip((terms, negative), signed, strict=True):
                if self._copies[top] and values.any():
                    part += (
                        Term(top, j, Number(Fraction(x))) for j, x in enumerate(values.tolist())
                    )
        return [Sum(tuple(terms)), Sum(tuple(negative))] if negative else [Sum(tuple(terms))]

    def _linear(self, row: Row) -> Linear:
        """Rewrite the objective or a constraint for the written-out problem."""
        weights = tuple((Number(Fraction(w)), self._measures[m]) for m, w in row.weights)
        # The constant comes from whichever of the row's two ends has more digits.
        constant = -Fraction(row.limit)
        if abs(row.complement) < abs(row.limit):
            constant = Fraction(row.complement) - sum(w.value for w, _ in weights)
        sums = tuple((Number(Fraction(c)), total) for i, c in row.sums for total in self._sums[i])
        return Linear(Number(constant), weights, sums)

    def _measure(self, source: Measure) -> Measure:
        """Rewrite a reliability measure with the chosen copies and alternatives written out."""
        written = self._write(source.structure or self._model.system, "")
        return Measure(
            under_setting(written, self._aggregates.settings[source.setting]), source.setting
        )

    def _write(self, node: Structure, copy: str) -> Structure:
        """Write out the structure of one copy, whose parts have `copy` after their names."""
        written = self._written.setdefault(copy, {})
        for each in bottom_up(node, written):
            if isinstance(each, Part):
                written[each] = self._write_part(each, copy)
            elif isinstance(each, KOutOfN):
                # A measure's own votes are already as its setting has them.
                written[each] = KOutOfN(each.k, tuple(written[x] for x in each.members))
            else:
                written[each] = with_members(each, written.__getitem__)
        return written[node]

    def _write_part(self, node: Part, copy: str) -> Structure:
        """Return the structure that replaces one leaf, with `copy` as the suffix of its names.

        A `repeat` becomes its copies, a `one_of` its chosen member, and a component stays a leaf.
        """
        index = self._owners[node.name]
        original = self._source.slots.components[index].name
        if index not in self._architecture:
            name = node.name + copy
            if name != original:
                self._twins[name] = Twin(name, index)
            return Part(name)
        assembly = self._model.assemblies[index - len(self._model.components)]
        variant, n = self._architecture[index]
        copy += "" if node.name == original else f"\n{node.name}"
        if assembly.kind == "one_of":
            # As a node of its own, its measure stays apart from that of the member.
            return Block(node.name, self._write(assembly.members[variant], copy))
        # No name holds a line break, so these are new.
        copies = [copy, *(f"{copy}\n{index}:{number}" for number in range(1, n))]
        members = tuple(self._write(assembly.members[0], each) for each in copies)
        needed = [x.k for x in self._source.slots.components[index].variants[variant].subsystems]
        vote = KOutOfN(needed[0], members, tuple(min(k, n) for k in needed))
        # The repeat's own units are perfect, so it fails just where a setting needs more than n.
        return KOutOfN(2, (vote, Part(original))) if max(needed) > n else vote


def flattening_of(problem: Problem, design: Design) -> Flattening:
    """Write out a problem with each `repeat`, `one_of` and `standby` as this design has it."""
    aggregation = Aggregation(problem)
    aggregation.fix(problem.slots.columns(design)[0])
    architecture = {
        index: (allocation.counts.index(allocation.n), allocation.n)
        for index, allocation in enumerate(design)
        if index >= len(problem.model.components)
        and allocation.n
        and index not in aggregation.designs
    }
    return Flattening(Aggregates(problem, aggregation), architecture)


def _subsystem_with_chances(q: float, p: float) -> Subsystem:
    """Make a subsystem of one unit that fails with the chance q and works with the chance p."""
    return Subsystem(Number(1 - Fraction(q) if q <= p else Fraction(p)))
