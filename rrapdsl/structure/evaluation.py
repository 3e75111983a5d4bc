"""A system's exact reliability, and its derivatives, for whole batches of designs.

A BDD's probability follows from the Shannon decomposition (Rauzy, 1993): a node's value is q times
that of its low child plus p times that of its high child. The derivatives come from one more pass,
from the root down, as in reverse-mode differentiation.

`SystemBDD` chooses the quickest of three ways to do so: a long series is multiplied out by pairs, a
`_Program` works node by node, and a `_LevelEvaluator` level by level.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS
from rrapdsl.structure.limits import MAX_WORKING_VALUES
from rrapdsl.support.arrays import Floats, Ints

_ZERO, _ONE = -1, -2
"""The last two registers of a `_Program`, which hold these constants."""
_CACHE_VALUES = 2**19
"""Numbers that fit in the processor's cache."""
_LONG_SERIES = 16
"""Parts from which a series is quicker to multiply out by pairs."""


class Sensitivity(NamedTuple):
    """The unreliability Q of each design, and its partial derivatives, as (levels, designs).

    `failed` is the derivative in each level's q, and `working` that in its p. Q is a sum of
    products of q's and p's, which are taken as independent variables. So q * failed / Q is the
    share of Q in which a level's part has failed, p * working / Q the share in which it works, and
    failed - working is Birnbaum's importance.
    """

    unreliability: Floats
    failed: Floats
    working: Floats


@dataclass(frozen=True, eq=False)
class SystemBDD:
    """A system's BDD, tied to the model's components so that designs can be evaluated.

    It has a level for each physical part that matters: `parts` names it, and `owner` gives its
    component. `components` is their number.

    Every method takes q and p = 1 - q as (components, designs), and adds only products of them, so
    a result keeps its relative accuracy however small it is. A design's reliability and
    unreliability do not depend on the rest of its batch, to the last bit.
    """

    diagram: BDD
    parts: tuple[str, ...]
    owner: Ints
    components: int

    @property
    def size(self) -> int:
        """The number of nodes, without the two terminals."""
        return self.diagram.size

    @cached_property
    def series(self) -> Ints | None:
        """How often each component occurs if the system is a plain series, or else None."""
        if (self.diagram.low[FIRST:] != FAILS).any():
            return None
        return np.bincount(self.owner, minlength=self.components)

    def unreliability(self, q: Floats, p: Floats) -> Floats:
        """Compute the probability that the system fails, for each design."""
        return self._probability(FAILS, q, p)

    def reliability(self, q: Floats, p: Floats) -> Floats:
        """Compute the probability that the system works, for each design."""
        return self._probability(WORKS, q, p)

    def sensitivity(self, q: Floats, p: Floats) -> Sensitivity:
        """Compute each design's unreliability, and its derivatives for each variable of the BDD.

        They are by the variable's chances of failing and of working, which `q` and `p` give.
        """
        levels, designs = len(self.parts), q.shape[1]
        rows = np.empty((1 + 2 * levels, designs))
        if self._prefers_program(designs, large=600):
            program = self._sensitivity_program
            for part in _chunks(designs, program.batch):
                for row, value in zip(rows, program.run(q[:, part], p[:, part]), strict=True):
                    row[part] = value
        else:
            for part in _chunks(designs, self._level_batch):
                rows[:, part] = self._level_evaluator.sensitivity(q[:, part], p[:, part])
        return Sensitivity(rows[0], rows[1 : 1 + levels], rows[1 + levels :])

    def by_component(self, by_level: Floats) -> Floats:
        """Turn values by BDD level into values by component, by adding up each one's levels."""
        total = np.zeros((self.components, *by_level.shape[1:]))
        if np.bincount(self.owner).max(initial=0) <= 1:
            total[self.owner] = by_level
        else:
            np.add.at(total, self.owner, by_level)
        return total

    def __getstate__(self) -> dict[str, object]:
        """Pickle the fields alone: the cached evaluators are larger, and can be made again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _probability(self, terminal: int, q: Floats, p: Floats) -> Floats:
        """Compute the probability of reaching `terminal`, in the way that is quickest here."""
        designs = q.shape[1]
        evaluate: Callable[[Floats, Floats], Floats | float]
        if len(self.parts) >= _LONG_SERIES and self.series is not None:
            evaluate = partial(self._series_probability, terminal)
            batch = max(64, _CACHE_VALUES // 16 // self.size)
        elif self._prefers_program(designs, large=1500):
            program = self._probability_programs[terminal]
            evaluate = program.first_output
            batch = program.batch
        else:
            evaluate = partial(self._level_evaluator.probability, terminal)
            batch = self._level_batch
        # Rounding can carry a sum just past 1.
        result = np.empty(designs)
        if designs <= batch:
            return np.minimum(evaluate(q, p), 1.0, out=result)
        for part in _chunks(designs, batch):
            np.minimum(evaluate(q[:, part], p[:, part]), 1.0, out=result[part])
        return result

    def _series_probability(self, terminal: int, q: Floats, p: Floats) -> Floats:
        """Compute the probability of `terminal` for a plain series, by joining parts in pairs.

        Two parts act as one with q = q1 + p1 q2 and p = p1 p2.
        """
        q, p = q[self.owner], p[self.owner]
        while len(q) > 1:
            paired = slice(0, len(q) - 1, 2)
            q[paired] += p[paired] * q[1::2]
            p[paired] *= p[1::2]
            q, p = q[::2], p[::2]
        result: Floats = q[0] if terminal == FAILS else p[0]
        return result

    def _prefers_program(self, designs: int, large: int) -> bool:
        """Say whether evaluating node by node is quicker than level by level.

        It is for a narrow BDD, and for a middling one with at least `large` designs.
        """
        size = self.diagram.size
        return size <= 2.5 * len(self.parts) or (designs >= large and size <= 5000)

    @property
    def _level_batch(self) -> int:
        """The number of designs to evaluate at once when working level by level."""
        size = self.size + FIRST
        return max(1, min(max(32, _CACHE_VALUES // size), 512, MAX_WORKING_VALUES // size))

    @cached_property
    def _level_evaluator(self) -> "_LevelEvaluator":
        return _LevelEvaluator(self.diagram, self.owner)

    @cached_property
    def _probability_programs(self) -> list["_Program"]:
        """The programs for the unreliability and the reliability, indexed by terminal."""
        return [
            _compile_probability(self.diagram, self.owner, self.components, terminal)
            for terminal in (FAILS, WORKS)
        ]

    @cached_property
    def _sensitivity_program(self) -> "_Program":
        return _compile_sensitivity(self.diagram, self.owner, self.components)


def _chunks(designs: int, most: int) -> list[slice]:
    """Split the designs into slices of nearly equal length, each of at most `most`."""
    count = -(-designs // most)
    return [slice(designs * i // count, designs * (i + 1) // count) for i in range(count)]


class _LevelEvaluator:
    """Evaluates a BDD a level at a time, in few numpy calls: best for wide BDDs and few designs."""

    def __init__(self, bdd: BDD, owner: Ints) -> None:
        children = np.stack([bdd.low, bdd.high])
        self._nodes = len(bdd.low)
        self._root = bdd.root
        self._levels = [
            (row, span, children[:, span].copy())
            for row, span in zip(owner.tolist(), bdd.spans, strict=True)
        ]

    def probability(self, terminal: int, q: Floats, p: Floats) -> Floats:
        """Compute the probability that the root leads to `terminal`, for each design."""
        result: Floats = self._node_values(terminal, _stack_chances(q, p))[self._root]
        return result

    def sensitivity(self, q: Floats, p: Floats) -> Floats:
        """Compute the system's unreliability and its derivatives, with a column for each design.

        Row 0 is the unreliability. Then come its derivatives by each BDD variable's chance of
        failing q, and then by each one's chance of working p.
        """
        designs = q.shape[1]
        chances = _stack_chances(q, p)
        values = self._node_values(FAILS, chances)
        reach = np.zeros(values.shape)
        reach[self._root] = 1
        rows = np.empty((1 + 2 * len(self._levels), designs))
        rows[0] = values[self._root]
        slopes = rows[1:].reshape(2, -1, designs)
        cells = reach.reshape(-1)
        columns = np.arange(designs)
        for level, (row, span, children) in enumerate(self._levels):
            here = reach[span]
            slopes[:, level] = np.einsum("cnd,nd->cd", values.take(children, axis=0), here)
            # add.at is fast only in one dimension.
            targets = children[..., None] * designs + columns
            np.add.at(cells, targets.reshape(-1), (here * chances[row]).reshape(-1))
        return rows

    def _node_values(self, terminal: int, chances: Floats) -> Floats:
        """Compute each node's probability of leading to `terminal`, as (nodes, designs)."""
        values = np.empty((self._nodes, chances.shape[-1]))
        values[:FIRST] = 0
        values[terminal] = 1
        for row, span, children in reversed(self._levels):
            terms = values.take(children, axis=0)
            terms *= chances[row]
            np.add(terms[0], terms[1], out=values[span])
        return values


def _stack_chances(q: Floats, p: Floats) -> Floats:
    """Stack each component's q and p, to multiply the (2, nodes, designs) values of children."""
    chances = np.empty((len(q), 2, 1, q.shape[1]))
    chances[:, 0, 0], chances[:, 1, 0] = q, p
    return chances


class _Program(NamedTuple):
    """A BDD compiled to a straight list of sums and products, each over a batch of designs.

    It copies nothing and skips every product by 0 or 1, but pays for a numpy call on each
    operation, so it suits narrow BDDs and large batches.

    Registers start as the rows of q, then of p. A step is (operation, left, right, result). `peak`
    is the most rows that are held at once, and `batch` the designs to take at a time.
    """

    steps: list[tuple[np.ufunc, int, int, int]]
    outputs: list[int]
    peak: int
    batch: int

    def first_output(self, q: Floats, p: Floats) -> Floats | float:
        return self.run(q, p)[0]

    def run(self, q: Floats, p: Floats) -> list[Floats | float]:
        """Carry out the steps on a batch of designs, and return the outputs."""
        registers = [*q, *p, *[0.0] * self.peak, 1.0, 0.0]
        for operation, left, right, result in self.steps:
            registers[result] = operation(registers[left], registers[right])
        return [registers[output] for output in self.outputs]


def _compile_probability(bdd: BDD, owner: Ints, components: int, terminal: int) -> _Program:
    """Compile a program whose one output is the probability that the BDD leads to `terminal`."""
    tape = _Tape(bdd, owner, components)
    return tape.to_program([tape.node_values(terminal)[bdd.root]])


def _compile_sensitivity(bdd: BDD, owner: Ints, components: int) -> _Program:
    """Compile a program for Q, its derivative in each level's q, and then in each level's p."""
    tape = _Tape(bdd, owner, components)
    values = tape.node_values(FAILS)
    reach = [_ZERO] * len(values)
    reach[bdd.root] = _ONE
    slopes = [[_ZERO] * len(owner), [_ZERO] * len(owner)]
    for node, level, arcs in tape.nodes:
        for slope, (chance, child) in zip(slopes, arcs, strict=True):
            slope[level] = tape.add(slope[level], tape.multiply(reach[node], values[child]))
            if child >= FIRST:
                reach[child] = tape.add(reach[child], tape.multiply(reach[node], chance))
    return tape.to_program([values[bdd.root], *slopes[0], *slopes[1]])


class _Tape:
    """A record of the sums and products that evaluate a BDD, from which a `_Program` is made.

    A value is named by a number: an input's register, a constant, or the step that makes it.
    """

    def __init__(self, bdd: BDD, owner: Ints, components: int) -> None:
        self._inputs = 2 * components
        self._steps: list[tuple[np.ufunc, int, int]] = []
        low, high = bdd.low.tolist(), bdd.high.tolist()
        self.nodes = [
            (node, level, ((row, low[node]), (components + row, high[node])))
            for level, (row, span) in enumerate(zip(owner.tolist(), bdd.spans, strict=True))
            for node in range(span.start, span.stop)
        ]

    def node_values(self, terminal: int) -> list[int]:
        """Record the steps for each node's probability of `terminal`, and return their results."""
        values = [_ZERO] * (FIRST + len(self.nodes))
        values[terminal] = _ONE
        for node, _, ((q, low), (p, high)) in reversed(self.nodes):
            values[node] = self.add(self.multiply(q, values[low]), self.multiply(p, values[high]))
        return values

    def add(self, left: int, right: int) -> int:
        """Record a sum of two values, and return its result."""
        return self._record(np.add, left, right, _ZERO)

    def multiply(self, left: int, right: int) -> int:
        """Record a product of two values, and return its result."""
        return _ZERO if _ZERO in (left, right) else self._record(np.multiply, left, right, _ONE)

    def _record(self, operation: np.ufunc, left: int, right: int, identity: int) -> int:
        """Append an operation and return its result, or the other operand if one is `identity`."""
        if identity in (left, right):
            return right if left == identity else left
        self._steps.append((operation, left, right))
        return self._inputs + len(self._steps) - 1

    def to_program(self, outputs: list[int]) -> _Program:
        """Turn the record into a program, reusing each register after its value's last use."""
        register: dict[int, int] = {}
        free: list[int] = []

        def register_of(value: int) -> int:
            if value < self._inputs:
                return value
            if value not in register:
                register[value] = free.pop() if free else self._inputs + len(register)
            return register[value]

        outputs = [register_of(output) for output in outputs]
        steps = []
        for value, (operation, left, right) in reversed(list(enumerate(self._steps, self._inputs))):
            free.append(register.pop(value))
            result = free[-1]
            steps.append((operation, register_of(left), register_of(right), result))
        peak = len(free)
        batch = min(4096, 1 + MAX_WORKING_VALUES // (1 + peak))
        return _Program(steps[::-1], outputs, peak, batch)
