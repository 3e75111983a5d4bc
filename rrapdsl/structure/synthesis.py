"""§ Say what this file is for."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrapdsl.structure import limits
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS, from_nodes
from rrapdsl.structure.circuit import Circuit
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.structure.sifting import QuasiReduced, can_sift
from rrapdsl.support.arrays import Ints

# § The unique table, the computed table and if-then-else (Brace, Rudell and Bryant, 1990).
# §
# § Ours has no complement edges, since every function here is monotone, and no recursion, since a BDD
# § may have tens of thousands of levels. A compiled package is quicker but recurses on the machine's
# § stack: OxiDD 0.13 crashes on a BDD of 100,000 levels, and reserves 1 GB of addresses for each table.


_LAST = sys.maxsize
"""The variable of the two terminals, which come after every other node."""


class UniqueTable:
    """Nodes that are stored once each. A node's children are older than it, and on later levels.

    Each step takes one from `budget`, and raises `TooLargeError` if none is left. The table stays
    sound, and the work that was done is remembered.
    """

    def __init__(self, budget: int) -> None:
        self.variable = [_LAST, _LAST]
        self.low = [FAILS, WORKS]
        self.high = [FAILS, WORKS]
        self.budget = budget
        # Three numbers packed into one take less memory than a tuple.
        self._nodes: dict[int, int] = {}
        self._computed: dict[int, int] = {}

    def node(self, variable: int, low: int, high: int) -> int:
        if self.budget <= 0:
            raise TooLargeError
        self.budget -= 1
        if low == high:
            return low
        fresh = len(self.low)
        found = self._nodes.setdefault((variable << 30 | low) << 30 | high, fresh)
        if found == fresh:
            self.variable.append(variable)
            self.low.append(low)
            self.high.append(high)
        return found

    def if_then_else(self, test: int, low: int, high: int) -> int:
        """The function that is `high` where `test` works, and `low` elsewhere."""
        variable, lows, highs, known = self.variable, self.low, self.high, self._computed
        top = variable[test]
        if lows[test] == FAILS and highs[test] == WORKS and variable[low] > top < variable[high]:
            return self.node(top, low, high)
        # A frame waits for its low half, with the operands of the high one, and then for that.
        frames: list[tuple[int, ...]] = []
        while True:
            if test < FIRST:
                result = high if test else low
            elif low == high:
                result = low
            elif low in (FAILS, test) and high in (WORKS, test):
                result = test
            elif (result := known.get(task := (test << 30 | low) << 30 | high, -1)) < 0:
                top = of_test = variable[test]
                if (of_low := variable[low]) < top:
                    top = of_low
                if (of_high := variable[high]) < top:
                    top = of_high
                test1, low1, high1 = test, low, high
                if of_test == top:
                    test, test1 = lows[test], highs[test]
                if of_low == top:
                    low, low1 = lows[low], highs[low]
                if of_high == top:
                    high, high1 = lows[high], highs[high]
                frames.append((task, top, test1, low1, high1))
                continue
            while frames:
                frame = frames.pop()
                if len(frame) > 3:
                    task, top, test, low, high = frame
                    frames.append((task, top, result))
                    break
                task, top, other = frame
                result = known[task] = self.node(top, other, result)
            else:
                return result

    def extract(self, roots: Sequence[int]) -> tuple[BDD, Ints]:
        """The nodes below the `roots`, as a BDD whose root is the first, and each root in it."""
        low, high, reached = self.low, self.high, bytearray(len(self.low))
        for node in (FAILS, WORKS, *roots):
            reached[node] = True
        for node in range(max(roots), FIRST, -1):
            if reached[node]:
                reached[low[node]] = reached[high[node]] = True
        variable, kept = np.array(self.variable), np.flatnonzero(reached)
        kept[FIRST:] = kept[FIRST:][variable[kept[FIRST:]].argsort(kind="stable")]
        renamed = np.empty(len(low), dtype=np.intp)
        renamed[kept] = np.arange(len(kept))
        lows, highs = (renamed[np.array(side)[kept]] for side in (low, high))
        bdd = from_nodes(variable[kept], lows, highs, int(renamed[roots[0]]))
        return bdd, renamed[list(roots)]

    def insert(self, variables: Sequence[int], steps: Sequence[Ints]) -> list[int]:
        """The node of each first state of a quasi-reduced BDD."""
        nodes = np.array([FAILS, WORKS])
        for variable, step in zip(reversed(variables), reversed(steps), strict=True):
            nodes, high = nodes[step]
            matters = nodes != high
            pairs = zip(nodes[matters].tolist(), high[matters].tolist(), strict=True)
            nodes[matters] = [self.node(variable, *pair) for pair in pairs]
        return list(nodes.tolist())


# § A circuit's BDD, gate by gate, with dynamic reordering (Bryant, 1986; Rudell, 1993).
# §
# § The work can be paused, so that several variable orders can be raced against each other.


_Operation = tuple[int, int, int]
"""The registers of an if-then-else: the test, the value if it fails, and the value if it works."""
_STATES_PER_NODE = 25
"""Effort that sifting needs for each node in the table, to be worth starting."""


class Synthesis:
    """Registers hold the two terminals, then the parts, then the result of each operation.

    Members of a series or parallel join the result one by one, or else `by_halves`. The first is
    linear where they overlap little; the second is far quicker for thousands of overlapping sets.
    """

    def __init__(self, circuit: Circuit, order: list[int], by_halves: bool = False) -> None:
        self.order = order
        self._circuit = circuit
        self._results: dict[int, int] = {}
        self._put_off: dict[int, tuple[int, list[int]]] = {}
        self._operations: list[_Operation] = []
        self._first = FIRST + len(order)
        self._result = self._compile(by_halves)
        self._table = UniqueTable(len(order))
        parts = (self._table.node(level, FAILS, WORKS) for level in range(len(order)))
        self._registers = [FAILS, WORKS, *parts]
        self._parts = list(order)

    @property
    def progress(self) -> float:
        return (len(self._registers) - self._first) / len(self._operations)

    def run(self, budget: int) -> BDD | None:
        """Go on for this many steps. The variables of the BDD are positions in the circuit."""
        table, registers = self._table, self._registers
        table.budget = budget
        with suppress(limits.TooLargeError):
            for test, low, high in self._operations[len(registers) - self._first :]:
                registers.append(
                    table.if_then_else(registers[test], registers[low], registers[high])
                )
            return self._extract([self._result])[0]
        return None

    def reorder(self, effort: int, weights: Mapping[int, int]) -> None:
        """Sift the results that are still needed, and drop all other nodes."""
        done = len(self._registers)
        needed = {x for operation in self._operations[done - self._first :] for x in operation}
        live = sorted(x for x in needed if self._first <= x < done)
        if not live or len(self._table.low) > effort // _STATES_PER_NODE:
            return
        bdd, roots = self._extract(live)
        if not can_sift(bdd, effort - 2 * len(live) * len(bdd.variables)):
            return
        quasi = QuasiReduced(bdd, roots, weights)
        quasi.sift(effort)
        better, moved = iter(quasi.order), set(quasi.order)
        self.order = [next(better) if part in moved else part for part in self.order]
        level = {part: index for index, part in enumerate(self.order)}
        self._table = table = UniqueTable(effort + bdd.size + len(level))
        self._registers[FIRST : self._first] = (
            table.node(level[part], FAILS, WORKS) for part in self._parts
        )
        nodes = table.insert([level[part] for part in quasi.order], quasi.steps)
        for register, node in zip(live, nodes, strict=True):
            self._registers[register] = node

    def _extract(self, registers: list[int]) -> tuple[BDD, Ints]:
        bdd, roots = self._table.extract([self._registers[each] for each in registers])
        return replace(bdd, variables=np.array(self.order, dtype=np.intp)[bdd.variables]), roots

    def _compile(self, by_halves: bool) -> int:
        level = {part: index for index, part in enumerate(self.order)}
        # For each element, the level of the last part of each of its inputs, in order.
        ends: list[list[int]] = []
        for index, element in enumerate(self._circuit):
            rule, inputs = element.rule, element.inputs
            if isinstance(rule, str):
                self._results[index] = FIRST + level[index]
                ends.append([level[index]])
                continue
            ends.append(sorted(end for member in inputs for end in ends[member][-1:]))
            if isinstance(rule, BDD):
                self._results[index] = self._substitute(rule, list(map(self._result_of, inputs)))
                continue
            ordered = sorted(inputs, key=lambda member: ends[member][::-1], reverse=True)
            if all(member in level for member in inputs):
                self._put_off[index] = rule, ordered
            elif by_halves and element.kind:
                self._results[index] = self._halves(rule, sorted(inputs, key=ends.__getitem__))
            else:
                self._results[index] = self._k_out_of_n(rule, ordered)
        return self._result_of(len(self._circuit) - 1)

    def _result_of(self, index: int) -> int:
        """A gate of parts alone waits until it is used, so that it is not sifted for nothing."""
        if index not in self._results:
            self._results[index] = self._k_out_of_n(*self._put_off[index])
        return self._results[index]

    def _k_out_of_n(self, k: int, members: list[int]) -> int:
        """`enough[j]` works when j of the members so far do."""
        enough = [WORKS] + [FAILS] * k
        for seen, member in enumerate(map(self._result_of, members), 1):
            for j in range(min(k, seen), max(0, k - len(members) + seen - 1), -1):
                enough[j] = self._if_then_else(member, enough[j], enough[j - 1])
        return enough[k]

    def _halves(self, k: int, members: list[int]) -> int:
        """A parallel if k is 1, and otherwise a series."""
        if len(members) == 1:
            return self._result_of(members[0])
        half = len(members) // 2
        first, second = self._halves(k, members[:half]), self._halves(k, members[half:])
        return self._if_then_else(first, *((second, WORKS) if k == 1 else (FAILS, second)))

    def _substitute(self, gate: BDD, members: list[int]) -> int:
        low, high, levels = gate.low.tolist(), gate.high.tolist(), gate.node_levels.tolist()
        tests = [members[variable] for variable in gate.variables]
        image = list(range(len(low)))
        for node in reversed(range(FIRST, len(low))):
            test = tests[levels[node]]
            image[node] = self._if_then_else(test, image[low[node]], image[high[node]])
        return image[gate.root]

    def _if_then_else(self, test: int, low: int, high: int) -> int:
        if (low, high) == (FAILS, WORKS):
            return test
        self._operations.append((test, low, high))
        return self._first + len(self._operations) - 1
