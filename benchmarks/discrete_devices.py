"""Switch off each device of the discrete prover in turn.

    python -m benchmarks.discrete_devices DATA [--seconds 5] [--only WORD,WORD]

DATA is the folder of public test sets. A cell is the processor time to a proof, or the gap after
that many seconds of it. Needs Linux or macOS.
"""

import argparse
import math
import random
import signal
import time
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np

import rrapdsl
from benchmarks import feng_park, fyffe, network_allocation, several_measures
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.presolve.reductions import Slopes
from rrapdsl.proof.prove import prove


def nothing(*_):
    return iter(())


def flat(slopes, q, p, true=Slopes.at):
    return true(slopes, q, p)[0], np.zeros(q.shape)


SEARCH = "multipliers.MultiplierSearch"
WITHOUT = {
    "nothing": {},
    "the dynamic program": {"portfolio._HEAD_START": math.inf},
    "branch and reduce": {"portfolio._HEAD_START": -math.inf},
    "modules": {"domains._MOST_TRIED": 0},
    "reduction by slopes": {"branch_and_reduce.Slopes.at": flat},
    "merged states": {"decision_diagrams.CompletionBounds.tighten": nothing},
    "working up to a width": {"dynamic_program._CATCH_UP": 10**9},
    "a wide beam": {"dynamic_program._widest_beam": lambda *_: 1},
    "dominance in the beam": {"decision_diagrams._FEW_KEYS": -1},
    "new multipliers": {f"{SEARCH}.update": nothing},
    "descents": {f"{SEARCH}.explore": nothing},
}


def bridges(count):
    rng, sets = random.Random(0), [(0, 1), (2, 3), (0, 4, 3), (2, 4, 1)]
    parts = "\n".join(
        f"component c{i} {{ r = {rng.uniform(0.6, 0.9):.3f}, c = {rng.uniform(1, 9):.2f} }}"
        for i in range(5 * count)
    )
    blocks = ", ".join(
        "paths(" + ", ".join("{" + ", ".join(f"c{5 * b + i}" for i in x) + "}" for x in sets) + ")"
        for b in range(count)
    )
    goal = "minimize sum(c * n)\nsubject to reliability >= 0.99"
    return f"default n in 1 .. 4\n{parts}\nsystem series({blocks})\n{goal}"


def models(data):
    texts = {
        "Fyffe, mixed": next(fyffe.cases(data, True))[0],
        "12 mixed, network": feng_park.model_text(feng_park.cases(data)[-1]),
        "20 bridges": bridges(20),
        "15 under 4 demands": several_measures.demand_curve(15, 8, "false", random.Random(0), data),
        "21 links, 3 targets": several_measures.backbone(random.Random(0), data),
    }
    networks = {name: network_allocation.load(data, name, False) for name in ("geant", "cost266")}
    return {name: rrapdsl.parse(text) for name, text in texts.items()} | networks


def cell(problem, seconds):
    request, began = ProofRequest(), time.process_time()
    signal.signal(signal.SIGPROF, lambda *_: request.stop.interrupt.set())
    signal.setitimer(signal.ITIMER_PROF, seconds)
    proof = prove(problem, request, "boxes")
    signal.setitimer(signal.ITIMER_PROF, 0)
    gap = problem.goal.gap(proof.best.loss, proof.bound) if proof.best else math.inf
    return f"{time.process_time() - began:.2f} s" if gap <= request.gap else f"gap {gap:.2g}"


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--only", default="", help="the devices whose names hold one of these")
    given = parser.parse_args()
    problems = {name: Problem(model) for name, model in models(given.data).items()}
    cell(problems["Fyffe, mixed"], given.seconds)  # The first proof pays for the imports.
    print(f"| without | {' | '.join(problems)} |\n|---{'|---' * len(problems)}|")
    for name, changes in WITHOUT.items():
        if any(word in name for word in given.only.split(",")):
            with ExitStack() as patches:
                for target, value in changes.items():
                    patches.enter_context(patch(f"rrapdsl.proof.discrete.{target}", value))
                cells = [cell(problem, given.seconds) for problem in problems.values()]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
