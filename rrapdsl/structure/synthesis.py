"""The BDD of a circuit in which parts are used twice, gate by gate (Bryant, 1986).

Such a BDD's size depends much on the order of its variables. So several cheap orders are each given
a budget of steps. If none finishes, the one that got furthest starts again, with dynamic reordering
(Rudell, 1993).
"""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from rrapdsl.structure import limits, variable_order
from rrapdsl.structure.bdd import BDD, FAILS, FIRST, WORKS, from_nodes
from rrapdsl.structure.circuit import Circuit, Element
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.structure.sifting import QuasiReduced, can_sift, sifted
from rrapdsl.support.arrays import Ints

_Operation = tuple[int, int, int]
"""The registers of an if-then-else: the test, the value if it fails, and the value if it works."""

_FIRST_BUDGET = 10_000
_BUDGET_PER_INPUT = 10
"""Steps for each order's first try: these, and more for each input and each node of a network."""
_STEPS_PER_TURN = 40_000
"""Steps after which progress is looked at."""
_NARROW = 8
"""Nodes to a level at which no better order is worth a search."""
_MOST_SIFTING = 10_000_000
_SIFTING_IN_ALL = 25_000_000
"""Effort for one reordering, and for all of a module's, at about ten million to a second."""
_MANY_OPERATIONS = 20_000
"""Operations above which trying many orders costs more than it finds."""
_FAULT_TREE_ORDERS = (
    variable_order.fewest_new_first,
    variable_order.heaviest_first,
    variable_order.by_flow,
)
_TERMINAL_VARIABLE = sys.maxsize
"""The variable of the two terminals, which come after every other node."""
_STATES_PER_NODE = 25
"""Effort that sifting needs for each node in the table, to be worth starting."""


def synthesise(circuit: Circuit, weights: Mapping[int, int]) -> BDD:
    """Build the BDD of a circuit of logic gates in a good order. Raises `TooLargeError`.

    Its variables are positions in the circuit. `weights` gives the size of the BDD that will later
    replace each variable.
    """
    operations = sum(map(_operation_count, circuit))
    budget = min(_FIRST_BUDGET + _BUDGET_PER_INPUT * operations, limits.MAX_NODES)
    heuristics = [variable_order.as_written, variable_order.by_groups]
    if operations < _MANY_OPERATIONS and not any(isinstance(each.rule, BDD) for each in circuit):
        heuristics += _FAULT_TREE_ORDERS
    built, failed = [], []
    for heuristic in heuristics:
        synthesis = _Synthesis(circuit, heuristic(circuit))
        bdd = _run_in_fixed_order(synthesis, budget)
        if bdd is None:
            failed.append((synthesis.progress, synthesis.order))
            continue
        built.append(bdd)
        if bdd.size <= _NARROW * len(bdd.variables):
            if heuristic is variable_order.as_written:
                return bdd
            break
    if built:
        best = min(built, key=lambda bdd: bdd.weighted_size(weights))
    else:
        _, furthest = max(failed)
        synthesis = _Synthesis(circuit, furthest, by_halves=True)
        best = _run_with_reordering(synthesis, min(budget, _STEPS_PER_TURN), weights)
    return sifted(best, min(_MOST_SIFTING, 2000 * best.size), weights)


def _operation_count(element: Element) -> int:
    """Count the if-then-else operations that it takes to build an element's BDD."""
    if isinstance(element.rule, int):
        return max(0, element.rule * (len(element.inputs) - element.rule + 1))
    return element.rule.size if isinstance(element.rule, BDD) else 0


def _run_in_fixed_order(synthesis: "_Synthesis", budget: int) -> BDD | None:
    """Run a synthesis without reordering. Return None if it will not finish within `budget`."""
    for spent in range(0, budget, _STEPS_PER_TURN):
        if _is_hopeless(synthesis, spent / budget):
            break
        if bdd := synthesis.run(min(_STEPS_PER_TURN, budget - spent)):
            return bdd
    return None


def _run_with_reordering(synthesis: "_Synthesis", turn: int, weights: Mapping[int, int]) -> BDD:
    """Finish building a BDD, pausing to improve its variable order by sifting.

    The first pause is after `turn` steps, and later ones are further apart. `weights` is the cost
    of a node of each variable. Raises `TooLargeError` if it will not finish within the limit.
    """
    spent = 0
    sifting = _SIFTING_IN_ALL
    while (bdd := synthesis.run(min(turn, limits.MAX_NODES - spent))) is None:
        spent += turn
        share = spent / limits.MAX_NODES
        # Until the order has had time to improve, slow progress says little.
        if share >= 1 or (share > 1 / 3 and _is_hopeless(synthesis, share)):
            raise TooLargeError
        effort = min(_MOST_SIFTING, 100 * turn, sifting)
        synthesis.reorder(effort, weights)
        sifting -= effort
        turn += 1 + turn // 2
    return bdd


def _is_hopeless(synthesis: "_Synthesis", share_spent: float) -> bool:
    """Say whether a synthesis is on course to need twice its budget.

    Later operations are seldom the cheaper.
    """
    return 2 * synthesis.progress < share_spent


class _Synthesis:
    """The building of a circuit's BDD, as a list of operations that can be paused and resumed.

    Registers hold the two terminals, then the parts, then the result of each operation.

    Members of a series or parallel join the result one by one, or else `by_halves`. The first is
    linear where they overlap little; the second is far quicker for thousands of overlapping sets.
    """

    def __init__(self, circuit: Circuit, order: list[int], by_halves: bool = False) -> None:
        self.order = order
        self._circuit = circuit
        self._results: dict[int, int] = {}
        self._deferred: dict[int, tuple[int, list[int]]] = {}
        self._operations: list[_Operation] = []
        self._first_result = FIRST + len(order)
        self._result = self._compile(by_halves)
        self._table = _UniqueTable(len(order))
        parts = (self._table.node(level, FAILS, WORKS) for level in range(len(order)))
        self._registers = [FAILS, WORKS, *parts]
        self._parts = list(order)

    @property
    def progress(self) -> float:
        """The share of the operations that are done."""
        if not self._operations:
            return 1.0
        return (len(self._registers) - self._first_result) / len(self._operations)

    def run(self, budget: int) -> BDD | None:
        """Go on for up to `budget` steps. Return the BDD if it is finished, or else None."""
        table, registers = self._table, self._registers
        table.budget = budget
        with suppress(TooLargeError):
            for test, low, high in self._operations[len(registers) - self._first_result :]:
                registers.append(
                    table.if_then_else(registers[test], registers[low], registers[high])
                )
            return self._extract([self._result])[0]
        return None

    def reorder(self, effort: int, weights: Mapping[int, int]) -> None:
        """Improve the variable order by sifting the results still needed, and drop the rest."""
        done = len(self._registers)
        needed = {
            x for operation in self._operations[done - self._first_result :] for x in operation
        }
        live = sorted(x for x in needed if self._first_result <= x < done)
        if not live or len(self._table.low) > effort // _STATES_PER_NODE:
            return
        bdd, roots = self._extract(live)
        if not can_sift(bdd, effort - 2 * len(live) * len(bdd.variables)):
            return
        quasi = QuasiReduced(bdd, roots, weights)
        quasi.sift(effort)
        better = iter(quasi.order)
        moved = set(quasi.order)
        self.order = [next(better) if part in moved else part for part in self.order]
        level = {part: index for index, part in enumerate(self.order)}
        self._table = table = _UniqueTable(effort + bdd.size + len(level))
        self._registers[FIRST : self._first_result] = (
            table.node(level[part], FAILS, WORKS) for part in self._parts
        )
        nodes = table.insert([level[part] for part in quasi.order], quasi.steps)
        for register, node in zip(live, nodes, strict=True):
            self._registers[register] = node

    def _extract(self, registers: list[int]) -> tuple[BDD, Ints]:
        """Copy the intermediate results with these numbers into one BDD; return it and their roots.

        Its variables are positions in the circuit of gates.
        """
        bdd, roots = self._table.extract([self._registers[each] for each in registers])
        return replace(bdd, variables=np.array(self.order, dtype=np.intp)[bdd.variables]), roots

    def _compile(self, by_halves: bool) -> int:
        """List the operations for every gate, and return the register of the whole circuit."""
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
                self._results[index] = self._compile_network(
                    rule, list(map(self._result_of, inputs))
                )
                continue
            ordered = sorted(inputs, key=lambda member: ends[member][::-1], reverse=True)
            if all(member in level for member in inputs):
                self._deferred[index] = rule, ordered
            elif by_halves and element.kind:
                self._results[index] = self._compile_by_halves(
                    rule, sorted(inputs, key=ends.__getitem__)
                )
            else:
                self._results[index] = self._compile_k_out_of_n(rule, ordered)
        return self._result_of(len(self._circuit) - 1)

    def _result_of(self, index: int) -> int:
        """Return the register of an element, first compiling it if that was deferred.

        A gate of parts alone waits until it is used, so that it is not sifted for nothing.
        """
        if index not in self._results:
            self._results[index] = self._compile_k_out_of_n(*self._deferred[index])
        return self._results[index]

    def _compile_k_out_of_n(self, k: int, members: list[int]) -> int:
        """List the operations for "at least k of the members work", and return its register."""
        # enough[j] works when j of the members so far do.
        enough = [WORKS] + [FAILS] * k
        for seen, member in enumerate(map(self._result_of, members), 1):
            for j in range(min(k, seen), max(0, k - len(members) + seen - 1), -1):
                enough[j] = self._emit(member, enough[j], enough[j - 1])
        return enough[k]

    def _compile_by_halves(self, k: int, members: list[int]) -> int:
        """List the operations for a parallel (k = 1) or a series, as a balanced tree.

        Returns the register of the result.
        """
        if len(members) == 1:
            return self._result_of(members[0])
        half = len(members) // 2
        first = self._compile_by_halves(k, members[:half])
        second = self._compile_by_halves(k, members[half:])
        if k == 1:
            return self._emit(first, second, WORKS)
        return self._emit(first, FAILS, second)

    def _compile_network(self, gate: BDD, members: list[int]) -> int:
        """List the operations that put the registers `members` in place of a BDD's variables.

        Returns the register of the result.
        """
        low, high, levels = gate.low.tolist(), gate.high.tolist(), gate.node_levels.tolist()
        tests = [members[variable] for variable in gate.variables]
        image = list(range(len(low)))
        for node in reversed(range(FIRST, len(low))):
            test = tests[levels[node]]
            image[node] = self._emit(test, image[low[node]], image[high[node]])
        return image[gate.root]

    def _emit(self, test: int, low: int, high: int) -> int:
        """Append an if-then-else of three registers to the operations, and return its register."""
        if (low, high) == (FAILS, WORKS):
            return test
        self._operations.append((test, low, high))
        return self._first_result + len(self._operations) - 1


class _UniqueTable:
    """BDD nodes, stored once each, and if-then-else on them (Brace, Rudell and Bryant, 1990).

    A node's children are older than it, and on later levels. Each step takes one from `budget`, and
    raises `TooLargeError` if none is left. The table stays sound, and the work that was done is
    remembered.

    It has no complement edges, since every function here is monotone, and no recursion, since a BDD
    may have tens of thousands of levels. A compiled package is quicker but recurses on the
    machine's stack: OxiDD 0.13 crashes on a BDD of 100,000 levels, and reserves 1 GB of addresses
    for each table.
    """

    def __init__(self, budget: int) -> None:
        self.variable = [_TERMINAL_VARIABLE, _TERMINAL_VARIABLE]
        self.low = [FAILS, WORKS]
        self.high = [FAILS, WORKS]
        self.budget = budget
        # Three numbers packed into one take less memory than a tuple.
        self._nodes: dict[int, int] = {}
        self._computed: dict[int, int] = {}

    def node(self, variable: int, low: int, high: int) -> int:
        """Return the node with this variable and these children, adding it if it is new."""
        if self.budget <= 0:
            raise TooLargeError
        self.budget -= 1
        if low == high:
            return low
        fresh = len(self.low)
        node = self._nodes.setdefault((variable << 30 | low) << 30 | high, fresh)
        if node == fresh:
            self.variable.append(variable)
            self.low.append(low)
            self.high.append(high)
        return node

    def if_then_else(self, test: int, low: int, high: int) -> int:
        """Build the function that is `high` where `test` works and `low` elsewhere, as a node."""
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
        """Copy the nodes below `roots` into a BDD. Return it, and each root's number in it.

        The BDD's own root is the first of them.
        """
        low, high = self.low, self.high
        reached = bytearray(len(low))
        for node in (FAILS, WORKS, *roots):
            reached[node] = True
        for node in range(max(roots), FIRST, -1):
            if reached[node]:
                reached[low[node]] = reached[high[node]] = True
        variable = np.array(self.variable)
        kept = np.flatnonzero(reached)
        kept[FIRST:] = kept[FIRST:][variable[kept[FIRST:]].argsort(kind="stable")]
        renamed = np.empty(len(low), dtype=np.intp)
        renamed[kept] = np.arange(len(kept))
        lows, highs = (renamed[np.array(side)[kept]] for side in (low, high))
        bdd = from_nodes(variable[kept], lows, highs, int(renamed[roots[0]]))
        return bdd, renamed[list(roots)]

    def insert(self, variables: Sequence[int], steps: Sequence[Ints]) -> list[int]:
        """Add a decision diagram that skips no variable, and return the node of each of its roots.

        `steps` has, for each variable, the index of each state's successor on failure and success.
        """
        nodes = np.array([FAILS, WORKS])
        for variable, step in zip(reversed(variables), reversed(steps), strict=True):
            nodes, high = nodes[step]
            matters = nodes != high
            pairs = zip(nodes[matters].tolist(), high[matters].tolist(), strict=True)
            nodes[matters] = [self.node(variable, *pair) for pair in pairs]
        return list(nodes.tolist())
