"""Where a design's failures come from, and which single units can stop it."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrapdsl.model.component import Assembly
from rrapdsl.model.structure import Block, Part, Structure, part_names, walk
from rrapdsl.problem.fault_tolerance import component_cut_sizes
from rrapdsl.problem.measures import check_proof_tests
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.structure.build import build_bdd
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.tasks.breakdown.totals import find_targets
from rrapdsl.tasks.results.breakdown import Failures, PartFigures

# Nodes of the decision diagram, times the questions put to it.
_MOST_VISITS = 2e8
# The same for named blocks, each of which needs a diagram of its own.
_MOST_BUILT = 3e5
_MOST_BLOCKS = 200
_BATCH = 256
# A smaller share is lost in the rounding of Q.
_LEAST_SHARE = 1e-12


def failure_shares(problem: Problem, design: Evaluation) -> Failures:
    """Compute each subsystem's and block's share of the system's failures.

    The problem must have the exact method.
    """
    analysis = _FailureAnalysis(problem, design)
    model = problem.model
    owners = analysis.owners
    built = [name for name in owners if analysis.has_units(name)]
    affordable = analysis.size * len(built) <= _MOST_VISITS
    in_system = [
        x
        for x in built
        if affordable and analysis.is_in_target(x) and not model.stands_by(owners[x])
    ]
    shares = dict(zip(in_system, analysis.shares([{name} for name in in_system]), strict=True))
    subsystems, assemblies = list[PartFigures](), list[PartFigures]()
    for name in built:
        owner = owners[name]
        cut = analysis.cuts[owner]
        tolerance = int(cut) - 1 if 0 < cut < np.inf else None
        chances = float(design.q[owner]), float(design.p[owner])
        figures = PartFigures(name, *chances, shares.get(name), tolerance)
        (subsystems if owner < len(model.components) else assemblies).append(figures)
    named = [x for x in model.blocks if not (isinstance(x.body, Part) and x.body.name == x.name)]
    blocks = None
    if not named or (len(named) <= _MOST_BLOCKS and analysis.size * len(named) <= _MOST_BUILT):
        blocks = _greatest_share_first([*assemblies, *analysis.blocks(named)])
    single_points = analysis.single_points() if affordable else None
    return Failures(_greatest_share_first(subsystems), blocks, single_points)


def _greatest_share_first(parts: list[PartFigures]) -> list[PartFigures]:
    """Sort parts by their share of the failures, ignoring differences of mere rounding."""
    return sorted(parts, key=lambda part: -float(f"{part.share or 0:.9e}"))


def _indexed_by_level(bdd: SystemBDD) -> SystemBDD:
    """Return a copy of the BDD that takes a separate probability for each of its variables.

    The original takes one per component, which all identical copies of that component share.
    """
    return replace(bdd, owner=np.arange(len(bdd.parts)), components=len(bdd.parts))


class _FailureAnalysis:
    """Answers what one design's chance of failure would be if some of its parts never failed.

    `owners` has the model's parts, and those inside the twin of an assembly. `size` counts the
    nodes of the diagrams that a share is worked out on. `cuts` has, for each component, the fewest
    units whose failure stops it.
    """

    def __init__(self, problem: Problem, design: Evaluation) -> None:
        self._problem = problem
        self._design = design
        self._model = problem.model
        self._assemblies = problem.assemblies
        self.owners = dict(problem.model.owners)
        counts = problem.declared.arrays([design.design])[0]
        self._counts = self._assemblies.built(counts) if self._assemblies else counts
        self.bdd = problem.system.bdd
        self.cuts = component_cut_sizes(problem.declared, self._assemblies, self._counts[:, 0])
        self._target = find_targets(problem)[0].row
        measures = [problem.all_measures[index] for index, _ in self._target.weights]
        self.size = max(self.bdd.size, sum(measure.bdd.size for measure in measures))
        self._collect_names([self._model.system])
        self._in_target = self._collect_names(
            [x.source.structure or self._model.system for x in measures]
        )

    def _collect_names(self, structures: Sequence[Structure]) -> set[str]:
        """Return the names of the parts and blocks in these structures, and add to `owners`."""
        # The list grows as it is walked, by the members of each assembly.
        roots = [("", each) for each in structures]
        names = set[str]()
        for prefix, root in roots:
            for node in walk(root):
                if isinstance(node, Block):
                    names.add(node.name)
                if not isinstance(node, Part):
                    continue
                names.add(prefix + node.name)
                self.owners[prefix + node.name] = self.owners[node.name]
                owner = self._model.all_components[self.owners[node.name]]
                if isinstance(owner, Assembly):
                    inner = self._prefix(prefix, node.name)
                    roots += [(inner, each) for each in owner.members if (inner, each) not in roots]
        return names

    def _prefix(self, outer: str, name: str) -> str:
        """Return the prefix for parts inside a `repeat` or the like: `east.` in `east.station`."""
        return outer + name.removesuffix(self._model.all_components[self.owners[name]].name)

    def is_in_target(self, name: str) -> bool:
        """Say whether a part or block counts in the reliability that the report leads with."""
        return name in self._in_target

    def has_units(self, name: str) -> bool:
        """Say whether the design installs any unit of this part."""
        return bool(self._counts[self._problem.declared.of(self.owners[name])].any())

    def blocks(self, blocks: Sequence[Block]) -> list[PartFigures]:
        """Compute the chances and the share of failures of each named block that is built."""
        q, p = self._design.q[:, None], self._design.p[:, None]
        figures = []
        for block in blocks:
            names = {name for name in part_names(block) if self.has_units(name)}
            # A block that is not measured need not have a diagram, or a sound figure.
            with suppress(ModelError):
                if names:
                    bdd = build_bdd(self._model, structure=block)
                    check_proof_tests(self._model, [bdd], self._assemblies)
                    chances = float(bdd.unreliability(q, p)[0]), float(bdd.reliability(q, p)[0])
                    share = self.shares([names])[0] if self.is_in_target(block.name) else None
                    figures.append(PartFigures(block.name, *chances, share))
        return figures

    def shares(self, groups: Sequence[Collection[str]]) -> list[float | None]:
        """Compute the share of the failures that would go if each group of parts never failed."""
        total, _ = self._design.chances(self._target)
        if not total:
            return [None] * len(groups)
        shares = list[float]()
        for start in range(0, len(groups), _BATCH):
            batch = groups[start : start + _BATCH]
            without = {
                index: self._unreliability_without(index, batch)
                for index, _ in self._target.weights
            }
            shares += (1 - self._target.mean(without) / total).tolist()
        return [share if share > _LEAST_SHARE else 0.0 for share in shares]

    def _unreliability_without(self, measure: int, groups: Sequence[Collection[str]]) -> Floats:
        """Compute an unreliability for each group of parts, supposing that the group never fails.

        `measure` is an index that picks one of the reliabilities that the model mentions.
        """
        bdd = self._problem.all_measures[measure].bdd
        with np.errstate(all="ignore"):
            levels = self._level_chances(measure, bdd, groups)
        return _indexed_by_level(bdd).unreliability(*levels)

    def _level_chances(
        self, measure: int, bdd: SystemBDD, groups: Sequence[Collection[str]], prefix: str = ""
    ) -> tuple[Floats, Floats]:
        """Compute each BDD variable's chances of failing and working, if some parts never fail.

        Both arrays have a row per variable and a column per group of perfect parts. `measure` picks
        one of the model's reliabilities, and `prefix` qualifies the names inside a nested block.
        """
        outcome = self._design.measures[measure]
        slots = self._problem.all_measures[measure].slots
        assemblies = self._assemblies
        count = len(groups)
        q, p = (x[bdd.owner, None].repeat(count, axis=1) for x in (outcome.q, outcome.p))
        for at, owner in enumerate(bdd.owner.tolist()):
            if assemblies and owner in assemblies.bdds:
                if assemblies.by_index[owner].kind == "standby":
                    continue
                inner = self._prefix(prefix, bdd.parts[at])
                members = []
                for member in assemblies.bdds[owner]:
                    chances = self._level_chances(measure, member, groups, inner)
                    by_level = _indexed_by_level(member)
                    members.append(
                        (by_level.unreliability(*chances), by_level.reliability(*chances))
                    )
                counts = self._counts.repeat(count, axis=1)
                q[at], p[at] = assemblies.of_members(slots, owner, counts, members)
        level = {prefix + name: place for place, name in enumerate(bdd.parts)}
        for column, names in enumerate(groups):
            perfect = [level[name] for name in names if name in level]
            q[perfect, column], p[perfect, column] = 0.0, 1.0
        return q, p

    def single_points(self) -> list[str]:
        """List the parts in which the failure of one unit stops the system, in declared order."""
        found = set(self._single_points(self.bdd))
        return [name for name in self.owners if name in found]

    def _single_points(self, bdd: SystemBDD) -> list[str]:
        """List the parts that one failed unit stops, and that alone stop this BDD's structure."""
        cuts = self.cuts[bdd.owner]
        by_level = _indexed_by_level(bdd)
        fatal_levels = []
        weak = np.flatnonzero(cuts == 1)
        for start in range(0, len(weak), _BATCH):
            levels = weak[start : start + _BATCH]
            failed = (cuts == 0)[:, None].repeat(len(levels), axis=1).astype(float)
            failed[levels, np.arange(len(levels))] = 1
            fatal_levels += levels[by_level.unreliability(failed, 1 - failed) > 0.5].tolist()
        names = []
        for name in (bdd.parts[level] for level in fatal_levels):
            owner = self.owners[name]
            if self._assemblies and owner in self._assemblies.bdds:
                members = self._assemblies.bdds[owner]
                prefix = self._prefix("", name)
                names += [prefix + x for member in members for x in self._single_points(member)]
            else:
                names.append(name)
        return names
