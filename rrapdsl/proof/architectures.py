"""A proof for a model with assemblies (`repeat`, `one_of`, `standby`), by branching on them.

An *architecture* fixes the copies, the k and the alternative of every assembly that could not be
aggregated, because it holds a free r or has too many designs. Each architecture is a plain
problem, and the bound is the least of theirs. One is dropped once its bound reaches the best
design of any.
"""

import heapq
import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.problem.slots import SlotGrid
from rrapdsl.proof.flattening import Aggregates, Aggregation, Architecture, Flattening
from rrapdsl.proof.kernel import GAP_SHARE, Incumbent, Proof, ProofRequest, ProverName
from rrapdsl.support.diagnostics import refusal
from rrapdsl.support.stopping import Stop, StopReason

MAX_ARCHITECTURES = 20_000
_FIRST_GAP = 0.05
"""Each architecture is first solved only this well, to find where the good designs are."""
_FIRST_SECONDS, _GROWTH = 1.0, 4.0

Prove = Callable[[Problem, ProofRequest], Proof]


def prove_assembled(problem: Problem, request: ProofRequest, prove: Prove) -> Proof:
    """Prove a model with a `repeat`, `one_of` or `standby`, by splitting it into ones without.

    `prove` is run on each of those plain problems, the one with the least bound first.
    """
    aggregates = _aggregates(problem, request.stop)
    search = _ArchitectureProver(problem, request, prove)
    incumbent = search.incumbent
    floor = _least_loss(problem)
    if request.stop.due:
        # An aggregation that was cut short says nothing of how many architectures there are.
        return search.proof(floor, request.stop.reason)
    architectures = _list_architectures(aggregates)
    waiting = [(floor, 0, 0, place) for place in range(len(architectures))]
    closed_bound = math.inf
    while waiting and waiting[0][0] < incumbent.cutoff and not request.stop.due:
        bound, visits, _, place = heapq.heappop(waiting)
        others = min(closed_bound, waiting[0][0]) if waiting else closed_bound
        last = not waiting or (visits > 0 and waiting[0][0] >= incumbent.cutoff)
        seconds = None if last else _FIRST_SECONDS * _GROWTH**visits
        gap = request.gap if last or visits else max(request.gap, _FIRST_GAP)
        flattening, before = Flattening(aggregates, architectures[place]), incumbent.loss
        proof = search.solve(flattening, gap, seconds, bound, others)
        if proof.stopped == "finished" and gap == request.gap:
            closed_bound = min(closed_bound, proof.bound)
        else:
            heapq.heappush(waiting, (proof.bound, visits + 1, 0, place))
        if incumbent.loss < before:
            # Of those not yet tried, the ones most like the best come first.
            best = architectures[place].items()
            waiting = [
                (x, tried, len(best ^ architectures[i].items()), i) for x, tried, _, i in waiting
            ]
            heapq.heapify(waiting)
    bound = min(closed_bound, waiting[0][0] if waiting else math.inf)
    finished = not waiting or waiting[0][0] >= incumbent.cutoff
    stopped = "finished" if finished else request.stop.reason
    return search.proof(min(bound, incumbent.loss), stopped)


def only_flattening(problem: Problem, stop: Stop, purpose: str) -> Flattening:
    """Rewrite the model as one equivalent problem with no `repeat`, `one_of` or `standby`.

    If there is none, refuse the feature that `purpose` names.
    """
    aggregates = _aggregates(problem, stop)
    architectures = list(islice(_architectures(aggregates), 2))
    if len(architectures) != 1:
        undecided = (
            x for x in reversed(problem.model.assemblies) if len(x.levels) * len(x.variants) > 1
        )
        assembly = next(undecided, problem.model.assemblies[-1])
        raise refusal(
            f"{purpose} cannot be used with a `{assembly.kind}` that holds a free r or has too "
            "many designs to list, as each of its choices is then a problem of its own",
            "fix its copies and k, or name one member in its place",
            assembly.location,
        )
    return Flattening(aggregates, architectures[0])


def _least_loss(problem: Problem) -> float:
    """Bound the objective from below: nothing fails, and each term is least or absent."""
    if problem.goal.reliability_alone:
        return 0.0
    slots, row = problem.slots, problem.goal.row
    grid = SlotGrid(slots, np.arange(len(slots)))
    copies = np.array([problem.model.most_copies(owner) for owner in slots.owner.tolist()])
    least = np.zeros(len(slots))
    for index, factor in row.sums:
        low, high = slots.r_low[grid.slot], slots.r_high[grid.slot]
        terms = problem.sums[index].enclose(grid.slot, grid.n, low, high).value
        lowest = np.zeros(len(slots))
        np.minimum.at(lowest, grid.slot, factor * (terms.low if factor > 0 else terms.high))
        least += lowest
    total = float(least @ np.maximum(copies, 1))
    return total - row.limit - TOLERANCE * (abs(total) + abs(row.limit))


def _aggregates(problem: Problem, stop: Stop) -> Aggregates:
    """Turn each small, discrete `repeat`, `one_of` or `standby` into one component."""
    aggregation = Aggregation(problem)
    aggregation.aggregate(stop)
    return Aggregates(problem, aggregation)


def _list_architectures(aggregates: Aggregates) -> list[Architecture]:
    """List every way to decide the `repeat`s and `one_of`s, or refuse if there are too many."""
    every = _architectures(aggregates)
    architectures = list(islice(every, MAX_ARCHITECTURES + 1))
    if len(architectures) > MAX_ARCHITECTURES:
        raise refusal(
            "the blocks that hold a free r, or very many designs, can be built in more than "
            f"{MAX_ARCHITECTURES:,} ways together, which is the limit for a proof",
            "narrow their ranges of copies, or list fewer alternatives",
            aggregates.problem.model.assemblies[-1].location,
        )
    return architectures


def _architectures(aggregates: Aggregates) -> Iterator[Architecture]:
    """Generate every way to choose each `repeat`'s number of copies and each `one_of`'s member.

    Those already turned into single components are skipped. The outermost, which come last in the
    model, go first.
    """
    model = aggregates.problem.model
    pending: list[tuple[int, Architecture]] = [(len(model.all_components), {})]
    while pending:
        below, chosen = pending.pop()
        if (index := below - 1) < len(model.components):
            yield chosen
            continue
        assembly, around = model.all_components[index], model.enclosing.get(index)
        built = around is None or (
            around[0] in chosen
            and (not model.all_components[around[0]].options or chosen[around[0]][0] == around[1])
        )
        if not built or index in aggregates.designs:
            # An aggregated assembly has no design if each leaves a resource undefined.
            if not built or len(aggregates.designs[index]):
                pending.append((index, chosen))
            continue
        if assembly.optional:
            pending.append((index, chosen))
        for j, variant in enumerate(assembly.variants):
            levels = range(variant.n_min, variant.n_max + 1)
            pending += ((index, {**chosen, index: (j, n)}) for n in levels)


class _LinkedEvent(threading.Event):
    """An event that also counts as set once `interrupt` is, so that Ctrl-C still gets through."""

    def __init__(self, interrupt: threading.Event) -> None:
        super().__init__()
        self._interrupt = interrupt

    def is_set(self) -> bool:
        return super().is_set() or self._interrupt.is_set()


class _ArchitectureProver:
    """Proves one choice of copies and alternatives at a time, and keeps the best design of all."""

    def __init__(self, problem: Problem, request: ProofRequest, prove: Prove) -> None:
        self._problem, self._request, self._prove = problem, request, prove
        self.incumbent = Incumbent(problem.goal, GAP_SHARE * min(request.gap, 0.5), request.start)
        self._steps = 0
        self._prover: ProverName = "boxes"
        self._methods = dict.fromkeys(["architecture search"])

    def solve(
        self, plain: Flattening, gap: float, seconds: float | None, known: float, others: float
    ) -> Proof:
        """Solve one subproblem to within `gap`, for at most `seconds`, and return its proof.

        Stop early if it cannot beat the best design found. `known` is its lower bound so far, and
        `others` the least bound of the other subproblems.
        """
        incumbent, request = self.incumbent, self._request
        pruned = _LinkedEvent(request.stop.interrupt)

        def progress(loss: float, bound: float) -> None:
            """Report the whole problem's progress, and stop this proof at the cutoff."""
            overall = min(max(bound, known), others, incumbent.loss)
            request.progress(min(loss, incumbent.loss), overall)
            if bound >= incumbent.cutoff:
                pruned.set()

        stop = Stop(request.stop.deadline, pruned).within(seconds)
        proof = self._prove(plain.problem, ProofRequest(gap, stop, None, progress, request.solver))
        self._steps += proof.steps
        self._methods |= dict.fromkeys(proof.methods)
        if proof.prover == "milp":
            self._prover = "milp"  # The whole bound then rests on HiGHS.
        bound = max(proof.bound, known)
        if proof.best:
            design = self._problem.assess(plain.lift(proof.best.design))
            incumbent.offer(design)
            # The two problems add their terms in different orders.
            if design.feasible and proof.bound >= proof.best.loss:
                bound = design.loss
        return replace(proof, bound=bound)

    def proof(self, bound: float, stopped: StopReason) -> Proof:
        """Return the proof of the whole problem, given the least bound of any subproblem."""
        best, methods = self.incumbent.best, tuple(self._methods)
        return Proof(best, bound, stopped, self._prover, self._steps, methods)
