"""A structure cut into *sections*: the members of its outermost series, or runs of them.

Two members meet at a level of the BDD that every working path enters at one node. The sections of
a series share no part, so their hazards add up.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from rrapdsl.problem.problem import Problem
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Ints

# Each section adds rows to a dense table, so past this many, neighbours are joined.
_MOST_SECTIONS = 64


class Section:
    """Some neighbouring members of a system's outermost series, as a system of their own.

    `components` lists the system's components that belong to it, and `bdd` numbers them in that
    order. `numbering` gives each of the system's components its number here, or -1.
    """

    def __init__(self, system: SystemBDD, levels: slice, components: Ints) -> None:
        self.components, self._system, self._levels = components, system, levels
        self.numbering = np.full(system.components, -1)
        self.numbering[components] = np.arange(len(components))
        self.bdd = self._diagram(FAILS, WORKS)

    @cached_property
    def complement(self) -> SystemBDD:
        """The BDD that fails just when the section works."""
        return self._diagram(WORKS, FAILS)

    def _diagram(self, fails: int, works: int) -> SystemBDD:
        """Build this subsystem's BDD, ending at the node `fails` if it fails, or else `works`."""
        system, levels = self._system, self._levels
        diagram = sub_diagram(system.diagram, levels, fails, works)
        owner = self.numbering[system.owner[levels]]
        return SystemBDD(diagram, system.parts[levels], owner, len(self.components))


def is_separable(problem: Problem) -> bool:
    """Say whether the problem has one measure, and that is a series of single components."""
    return len(problem.measures) == 1 and problem.bdd.series is not None


def is_parallel(diagram: BDD) -> bool:
    """Say whether a structure works as soon as any one of its parts does."""
    return bool((diagram.high[FIRST:] == WORKS).all())


def member_levels(diagram: BDD) -> list[slice]:
    """Split a BDD's variables into consecutive runs, one for each subsystem in series."""
    breaks = [*np.flatnonzero(diagram.starts_series_member).tolist(), len(diagram.variables)]
    return [slice(first, last) for first, last in pairwise(breaks)]


def sub_diagram(diagram: BDD, levels: slice, fails: int = FAILS, works: int = WORKS) -> BDD:
    """Cut out the diagram of some neighbouring members of the outermost series.

    It answers `fails` if one of them fails, and `works` if they all work.
    """
    starts = diagram.starts[levels.start : levels.stop + 1]

    def renumbered(nodes: Ints) -> Ints:
        """Renumber the branches of these levels' nodes as those of the new diagram."""
        children = nodes[starts[0] : starts[-1]]
        inner = np.where(
            (children == WORKS) | (children == starts[-1]), works, children - starts[0] + FIRST
        )
        return np.concatenate([nodes[:FIRST], np.where(children == FAILS, fails, inner)])

    low, high = renumbered(diagram.low), renumbered(diagram.high)
    return BDD(np.arange(len(starts) - 1), starts - starts[0] + FIRST, low, high, FIRST)


def series_sections(bdd: SystemBDD) -> tuple[Ints, list[Section]]:
    """Split a system into single parts and sections of several parts, all in series.

    Return how many single parts each component owns, and the sections. Twins may put a component
    in several of them.
    """
    spans = member_levels(bdd.diagram)
    wide = [span.start for span in spans if span.stop > span.start + 1]
    if len(wide) > _MOST_SECTIONS:
        breaks = [0, *wide[:: 1 + len(wide) // _MOST_SECTIONS][1:], len(bdd.parts)]
        spans = [slice(first, last) for first, last in pairwise(breaks)]
    singles = bdd.owner[[span.start for span in spans if span.stop == span.start + 1]]
    sections = [
        Section(bdd, span, np.flatnonzero(np.bincount(bdd.owner[span])))
        for span in spans
        if span.stop > span.start + 1
    ]
    return np.bincount(singles, minlength=bdd.components), sections


def parallel_branches(bdd: SystemBDD) -> tuple[Ints, list[SystemBDD]]:
    """Split a system into single parts and branches of several parts, all in parallel.

    They are the `series_sections` of the dual structure.
    """
    singles, sections = series_sections(_dual(bdd, bdd.owner, bdd.components))
    return singles, [_dual(x.bdd, x.components[x.bdd.owner], bdd.components) for x in sections]


def independent_sections(bdd: SystemBDD) -> list[Section]:
    """Split a system into sections in series, so that each component is in exactly one.

    Members that share a component are joined. The components that the diagram does not hold are
    dealt out among the sections.
    """
    last = np.zeros(bdd.components, dtype=np.intp)
    last[bdd.owner] = np.arange(len(bdd.owner))
    reach = np.maximum.accumulate(last[bdd.owner])
    ends = [span.stop for span in member_levels(bdd.diagram) if reach[span.stop - 1] < span.stop]
    idle = np.setdiff1d(np.arange(bdd.components), bdd.owner)
    sections = []
    for place, levels in enumerate(map(slice, [0, *ends], ends)):
        components = [
            *dict.fromkeys(bdd.owner[levels].tolist()),
            *idle[place :: len(ends)].tolist(),
        ]
        sections.append(Section(bdd, levels, np.array(components)))
    return sections


def _dual(bdd: SystemBDD, owner: Ints, components: int) -> SystemBDD:
    """Build the dual structure: working and failing are exchanged, in the parts and the whole."""
    diagram, swap = bdd.diagram, np.arange(len(bdd.diagram.low))
    swap[[FAILS, WORKS]] = WORKS, FAILS
    low, high = (
        np.append(diagram.low[:FIRST], swap[x[FIRST:]]) for x in (diagram.high, diagram.low)
    )
    dual = BDD(np.arange(len(bdd.parts)), diagram.starts, low, high, int(swap[diagram.root]))
    return SystemBDD(dual, bdd.parts, owner, components)
