"""The decision diagram of a whole structure, from those of its votes and meshes."""

from dataclasses import dataclass, replace

import numpy as np

from rrapdsl.model.diagnostics import refusal
from rrapdsl.model.structure import Structure
from rrapdsl.structure import limits
from rrapdsl.structure.circuit import Circuit, circuit_of, has_repeats
from rrapdsl.structure.layers import FAILS, FIRST, WORKS, Layers
from rrapdsl.structure.order import by_groups, depth_first
from rrapdsl.structure.sift import sifted
from rrapdsl.structure.table import Table

_FIRST_BUDGET = 30_000


@dataclass(frozen=True)
class Function:
    """A diagram whose level l asks about the part `parts[l]`."""

    parts: tuple[str, ...]
    layers: Layers


def structure_function(system: Structure) -> Function:
    circuit = circuit_of(system)
    _check_votes(circuit)
    if has_repeats(circuit):
        layers = _with_repeats(circuit)
    else:
        layers = _Attempt(circuit, depth_first(circuit), limits.MAX_NODES, balanced=False).result
    if layers is None:
        raise refusal(
            f"the system's decision diagram passes the limit of {limits.MAX_NODES:,} nodes",
            "use fewer components in more than one place, or smaller networks and votes",
        )
    if 2 * len(layers.variables) < layers.size < 6000:
        layers = sifted(layers, 1_000_000)
    parts = tuple(str(circuit[part].rule) for part in layers.variables)
    return Function(parts, replace(layers, variables=np.arange(len(parts))))


def _check_votes(circuit: Circuit) -> None:
    for element in circuit:
        k, n = element.rule, len(set(element.inputs))
        if isinstance(k, int) and k * (n - k + 1) > limits.MAX_NODES:
            raise refusal(
                f"a vote of {k:,} out of {n:,} needs {k * (n - k + 1):,} nodes in the decision "
                f"diagram, and the limit is {limits.MAX_NODES:,}",
                "if the members are alike, make them one component with k and n",
            )


def _with_repeats(circuit: Circuit) -> Layers | None:
    """Try orders with a growing budget, and learn a new one from what a failure did build."""
    orders = [depth_first(circuit), by_groups(circuit)]
    budget = _FIRST_BUDGET + 4 * sum(len(element.inputs) for element in circuit)
    while True:
        budget = min(budget, limits.MAX_NODES)
        attempts = [_Attempt(circuit, order, budget, balanced=True) for order in orders]
        if built := [attempt.result for attempt in attempts if attempt.result]:
            best = min(built, key=lambda layers: layers.size)
            return sifted(best, 10_000_000) if best.size > 4 * len(best.variables) else best
        if budget == limits.MAX_NODES:
            return None
        furthest = max(attempts, key=lambda attempt: attempt.progress)
        orders = [furthest.order, furthest.learned(20 * budget)]
        budget *= 3


class _Attempt:
    """Builds a circuit's diagram in one order of its parts. `result` is None if over budget."""

    def __init__(self, circuit: Circuit, order: list[int], budget: int, balanced: bool) -> None:
        self.order = order
        self._balanced = balanced
        self.progress = 0
        self._table = Table(budget)
        self._latest = FAILS
        self.result: Layers | None
        try:
            self.result = self._layers(self._build(circuit))
        except limits.TooLargeError:
            self.result = None

    def learned(self, effort: int) -> list[int]:
        """The order, with the parts of the last diagram that was finished as sifting puts them."""
        latest = self._layers(self._latest)
        better = iter(sifted(latest, effort).variables.tolist())
        moved = set(latest.variables.tolist())
        return [next(better) if part in moved else part for part in self.order]

    def _layers(self, root: int) -> Layers:
        layers = self._table.layers(root)
        return replace(layers, variables=np.array(self.order, dtype=np.intp)[layers.variables])

    def _build(self, circuit: Circuit) -> int:
        rank = {part: index for index, part in enumerate(self.order)}
        nodes: list[int] = []
        tops: list[list[int]] = []
        for index, element in enumerate(circuit):
            members = [nodes[member] for member in element.inputs]
            if isinstance(element.rule, str):
                nodes.append(self._table.node(rank[index], FAILS, WORKS))
            elif self._balanced and len(members) > 2 and element.rule in (1, len(members)):
                members = [nodes[member] for member in sorted(element.inputs, key=tops.__getitem__)]
                nodes.append(self._merge(1 + (element.rule != 1), members))
            elif isinstance(element.rule, int):
                nodes.append(self._vote(element.rule, members))
            else:
                nodes.append(self._substitute(element.rule, members))
            tops.append(sorted(self._table.variable[member] for member in members or nodes[-1:]))
        return nodes[-1]

    def _merge(self, k: int, members: list[int]) -> int:
        """A parallel (k = 1) or series (k = 2), by pairs, so that no large diagram is met often."""
        if len(members) == 1:
            return members[0]
        half = len(members) // 2
        return self._vote(k, [self._merge(k, members[:half]), self._merge(k, members[half:])])

    def _vote(self, k: int, members: list[int]) -> int:
        """From the last member back, `enough[j]` works when j of the members so far do."""
        enough = [WORKS] + [FAILS] * k
        members = sorted(members, key=self._table.variable.__getitem__, reverse=True)
        for seen, member in enumerate(members, 1):
            for j in range(min(k, seen), max(0, k - len(members) + seen - 1), -1):
                enough[j] = self._choose(member, enough[j], enough[j - 1])
        return enough[k]

    def _substitute(self, mesh: Layers, members: list[int]) -> int:
        low, high, levels = mesh.low.tolist(), mesh.high.tolist(), mesh.node_levels.tolist()
        tests = [members[variable] for variable in mesh.variables]
        image = list(range(len(low)))
        for node in reversed(range(FIRST, len(low))):
            image[node] = self._choose(tests[levels[node]], image[low[node]], image[high[node]])
        return image[mesh.root]

    def _choose(self, test: int, low: int, high: int) -> int:
        self._latest = self._table.choose(test, low, high)
        self.progress += 1
        return self._latest
