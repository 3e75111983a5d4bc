"""§ Say what this file is for."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np

from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS
from rrapdsl.structure.limits import MAX_HELD
from rrapdsl.support.arrays import Floats, Ints

# § A BDD's probability by the Shannon decomposition (Rauzy, 1993), a level at a time.
# §
# § Its derivatives come from one pass down, as in reverse-mode differentiation. It makes few numpy
# § calls, so it suits wide BDDs and small batches.


class LevelEvaluator:
    def __init__(self, bdd: BDD, owner: Ints) -> None:
        children = np.stack([bdd.low, bdd.high])
        self._nodes = len(bdd.low)
        self._root = bdd.root
        self._levels = [
            (row, span, children[:, span].copy())
            for row, span in zip(owner.tolist(), bdd.spans, strict=True)
        ]

    def probability(self, terminal: int, q: Floats, p: Floats) -> Floats:
        result: Floats = self._values(terminal, _chances(q, p))[self._root]
        return result

    def sensitivity(self, q: Floats, p: Floats) -> Floats:
        """Rows: Q, its derivative in each level's q, then in each level's p."""
        designs, chances = q.shape[1], _chances(q, p)
        values = self._values(FAILS, chances)
        reach = np.zeros(values.shape)
        reach[self._root] = 1
        rows = np.empty((1 + 2 * len(self._levels), designs))
        rows[0] = values[self._root]
        slopes = rows[1:].reshape(2, -1, designs)
        cells, columns = reach.reshape(-1), np.arange(designs)
        for level, (row, span, children) in enumerate(self._levels):
            here = reach[span]
            slopes[:, level] = np.einsum("cnd,nd->cd", values.take(children, axis=0), here)
            # add.at is fast only in one dimension.
            targets = children[..., None] * designs + columns
            np.add.at(cells, targets.reshape(-1), (here * chances[row]).reshape(-1))
        return rows

    def _values(self, terminal: int, chances: Floats) -> Floats:
        """Each node's probability of leading to `terminal`."""
        values = np.empty((self._nodes, chances.shape[-1]))
        values[:FIRST] = 0
        values[terminal] = 1
        for row, span, children in reversed(self._levels):
            terms = values.take(children, axis=0)
            terms *= chances[row]
            np.add(terms[0], terms[1], out=values[span])
        return values


def _chances(q: Floats, p: Floats) -> Floats:
    """For each component, a factor for the (2, nodes, designs) values of a level's children."""
    chances = np.empty((len(q), 2, 1, q.shape[1]))
    chances[:, 0, 0], chances[:, 1, 0] = q, p
    return chances


# § A BDD as a straight list of sums and products, each over a whole batch of designs.
# §
# § It copies nothing and skips every product by 0 or 1, but pays for a numpy call on each operation,
# § so it suits narrow BDDs and large batches.


_ZERO, _ONE = -1, -2


@dataclass(frozen=True)
class Program:
    """Registers start as the rows of q, then of p. A step is (operation, left, right, result).

    `peak` is the most rows that are held at once, and `batch` the designs to take at a time.
    """

    steps: list[tuple[np.ufunc, int, int, int]]
    outputs: list[int]
    peak: int
    batch: int

    def first(self, q: Floats, p: Floats) -> Floats | float:
        return self.run(q, p)[0]

    def run(self, q: Floats, p: Floats) -> list[Floats | float]:
        registers = [*q, *p, *[0.0] * self.peak, 1.0, 0.0]
        for operation, left, right, result in self.steps:
            registers[result] = operation(registers[left], registers[right])
        return [registers[output] for output in self.outputs]


def probability_program(bdd: BDD, owner: Ints, components: int, terminal: int) -> Program:
    """Its one output is the probability of `terminal`."""
    tape = _Tape(bdd, owner, components)
    return tape.program([tape.values(terminal)[bdd.root]])


def sensitivity_program(bdd: BDD, owner: Ints, components: int) -> Program:
    """Its outputs are Q, its derivative in each level's q, then in each level's p."""
    tape = _Tape(bdd, owner, components)
    values = tape.values(FAILS)
    reach = [_ZERO] * len(values)
    reach[bdd.root] = _ONE
    slopes = [[_ZERO] * len(owner), [_ZERO] * len(owner)]
    for node, level, arcs in tape.nodes:
        for slope, (chance, child) in zip(slopes, arcs, strict=True):
            slope[level] = tape.add(slope[level], tape.multiply(reach[node], values[child]))
            if child >= FIRST:
                reach[child] = tape.add(reach[child], tape.multiply(reach[node], chance))
    return tape.program([values[bdd.root], *slopes[0], *slopes[1]])


class _Tape:
    """Records operations. A value is an input's register, a constant, or the step that made it."""

    def __init__(self, bdd: BDD, owner: Ints, components: int) -> None:
        self._inputs = 2 * components
        self._steps: list[tuple[np.ufunc, int, int]] = []
        low, high = bdd.low.tolist(), bdd.high.tolist()
        self.nodes = [
            (node, level, ((row, low[node]), (components + row, high[node])))
            for level, (row, span) in enumerate(zip(owner.tolist(), bdd.spans, strict=True))
            for node in range(span.start, span.stop)
        ]

    def values(self, terminal: int) -> list[int]:
        """Each node's probability of leading to `terminal`."""
        values = [_ZERO] * (FIRST + len(self.nodes))
        values[terminal] = _ONE
        for node, _, ((q, low), (p, high)) in reversed(self.nodes):
            values[node] = self.add(self.multiply(q, values[low]), self.multiply(p, values[high]))
        return values

    def add(self, left: int, right: int) -> int:
        return self._record(np.add, left, right, _ZERO)

    def multiply(self, left: int, right: int) -> int:
        return _ZERO if _ZERO in (left, right) else self._record(np.multiply, left, right, _ONE)

    def _record(self, operation: np.ufunc, left: int, right: int, identity: int) -> int:
        if identity in (left, right):
            return right if left == identity else left
        self._steps.append((operation, left, right))
        return self._inputs + len(self._steps) - 1

    def program(self, outputs: list[int]) -> Program:
        """Give each value a register, which is used again after the value's last use."""
        register: dict[int, int] = {}
        free: list[int] = []

        def place(value: int) -> int:
            if value < self._inputs:
                return value
            if value not in register:
                register[value] = free.pop() if free else self._inputs + len(register)
            return register[value]

        outputs = [place(output) for output in outputs]
        steps = []
        for value, (operation, left, right) in reversed(list(enumerate(self._steps, self._inputs))):
            free.append(register.pop(value))
            result = free[-1]
            steps.append((operation, place(left), place(right), result))
        return Program(steps[::-1], outputs, len(free), min(4096, 1 + MAX_HELD // (1 + len(free))))


# § A system's BDD, and its exact reliability for whole batches of designs.


_CACHE = 2**19
"""Numbers that fit in the processor's cache."""
_LONG_SERIES = 16


@dataclass(frozen=True)
class Sensitivity:
    """Q for each design, and its partial derivatives in each level's q and p, as (levels, designs).

    Q is a sum of products of q's and p's, which are taken as independent variables. So
    q * failed / Q is the share of Q in which a level's part has failed, p * working / Q the share
    in which it works, and failed - working is Birnbaum's slope.
    """

    unreliability: Floats
    failed: Floats
    working: Floats


@dataclass(frozen=True, eq=False)
class SystemBDD:
    """A level for each physical part that matters: `parts` names it, `owner` gives its component.

    Every method takes q and p = 1 - q as (components, designs), and adds only products of them,
    so a result keeps its relative accuracy however small it is. A design's reliability and
    unreliability do not depend on the rest of its batch, to the last bit.
    """

    layers: BDD
    parts: tuple[str, ...]
    owner: Ints
    components: int

    @property
    def size(self) -> int:
        return self.layers.size

    @cached_property
    def series(self) -> Ints | None:
        """If the system needs every level to work, how many levels each component owns."""
        if (self.layers.low[FIRST:] != FAILS).any():
            return None
        return np.bincount(self.owner, minlength=self.components)

    def unreliability(self, q: Floats, p: Floats) -> Floats:
        return self._probability(FAILS, q, p)

    def reliability(self, q: Floats, p: Floats) -> Floats:
        return self._probability(WORKS, q, p)

    def sensitivity(self, q: Floats, p: Floats) -> Sensitivity:
        levels, designs = len(self.parts), q.shape[1]
        rows = np.empty((1 + 2 * levels, designs))
        if self._suits_program(designs, large=600):
            program = self._sensitivity_program
            for part in _chunks(designs, program.batch):
                for row, value in zip(rows, program.run(q[:, part], p[:, part]), strict=True):
                    row[part] = value
        else:
            for part in _chunks(designs, self._level_batch):
                rows[:, part] = self._levels.sensitivity(q[:, part], p[:, part])
        return Sensitivity(rows[0], rows[1 : 1 + levels], rows[1 + levels :])

    def by_component(self, by_level: Floats) -> Floats:
        """The sum over each component's levels."""
        total = np.zeros((self.components, *by_level.shape[1:]))
        if len(np.unique(self.owner)) == len(self.owner):
            total[self.owner] = by_level
        else:
            np.add.at(total, self.owner, by_level)
        return total

    def __getstate__(self) -> dict[str, object]:
        """Evaluation plans are larger than the BDD, and are made again when needed."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _probability(self, terminal: int, q: Floats, p: Floats) -> Floats:
        designs = q.shape[1]
        evaluate: Callable[[Floats, Floats], Floats | float]
        if len(self.parts) >= _LONG_SERIES and self.series is not None:
            evaluate, batch = partial(self._fold, terminal), max(64, _CACHE // 16 // self.size)
        elif self._suits_program(designs, large=1500):
            program = self._probability_programs[terminal]
            evaluate, batch = program.first, program.batch
        else:
            evaluate, batch = partial(self._levels.probability, terminal), self._level_batch
        # Rounding can carry a sum just past 1.
        result = np.empty(designs)
        if designs <= batch:
            return np.minimum(evaluate(q, p), 1.0, out=result)
        for part in _chunks(designs, batch):
            np.minimum(evaluate(q[:, part], p[:, part]), 1.0, out=result[part])
        return result

    def _fold(self, terminal: int, q: Floats, p: Floats) -> Floats:
        """A series, by pairs: two parts act as one with q = q1 + p1 q2 and p = p1 p2."""
        q, p = q[self.owner], p[self.owner]
        while len(q) > 1:
            paired = slice(0, len(q) - 1, 2)
            q[paired] += p[paired] * q[1::2]
            p[paired] *= p[1::2]
            q, p = q[::2], p[::2]
        result: Floats = q[0] if terminal == FAILS else p[0]
        return result

    def _suits_program(self, designs: int, large: int) -> bool:
        """Whether its extra numpy calls cost less than copying rows a level at a time."""
        size = self.layers.size
        return size <= 2.5 * len(self.parts) or (designs >= large and size <= 5000)

    @property
    def _level_batch(self) -> int:
        size = self.size + FIRST
        return max(1, min(max(32, _CACHE // size), 512, MAX_HELD // size))

    @cached_property
    def _levels(self) -> LevelEvaluator:
        return LevelEvaluator(self.layers, self.owner)

    @cached_property
    def _probability_programs(self) -> list[Program]:
        return [
            probability_program(self.layers, self.owner, self.components, terminal)
            for terminal in (FAILS, WORKS)
        ]

    @cached_property
    def _sensitivity_program(self) -> Program:
        return sensitivity_program(self.layers, self.owner, self.components)


def _chunks(designs: int, most: int) -> list[slice]:
    """Slices of nearly equal length, so that none is left too short to be worth its calls."""
    count = -(-designs // most)
    return [slice(designs * i // count, designs * (i + 1) // count) for i in range(count)]
