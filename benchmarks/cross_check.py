"""Check the provers against each other, enumeration and sampling, on many random models.

    python -m benchmarks.cross_check [--models free] [--first 0] [--count 10000] [--jobs 2]

`free` models mostly have a free r. `discrete` ones have more components, and extreme numbers.
`systems` combine decisions, lives, capacities, several measures, fault tolerance and assemblies.
The last two kinds are enumerated, and each discrete method is also run alone on them.
`free-systems` have such constructs beside a free r, and are judged by a second evaluator too.
`series` are long, and are checked against a dynamic program.
`lagrangian` runs those methods alone, from a poor design, on models with modules.
"""

import argparse
import math
import multiprocessing
import sys
from collections import Counter
from functools import partial

from tests.proof.cross_check import CHECKS, Verdict
from tests.proof.discrete_check import check_against_enumeration
from tests.proof.discrete_models import random_problem
from tests.proof.system_models import random_system


def verdict_on(seed, models, provers, seconds):
    if models in CHECKS:
        return CHECKS[models](seed, seconds)
    problem = random_problem(seed) if models == "discrete" else random_system(seed)[0]
    wrong, unproven, optimum = check_against_enumeration(problem, seed, provers, seconds)
    return Verdict(wrong, unproven, True, optimum == math.inf)


def outcome(seed, **settings):
    try:
        verdict = verdict_on(seed, **settings)
    except Exception as error:
        return seed, [f"fault: {error!r}"], []
    kinds = ["enumerated"] * verdict.enumerated + ["infeasible"] * verdict.infeasible
    faults = [f"fault: wrong by {name}" for name in verdict.wrong]
    return seed, faults + [f"gap left open by {name}" for name in verdict.unproven], kinds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", choices=[*CHECKS, "discrete", "systems"], default="free")
    parser.add_argument("--provers", default="boxes,milp", help="for the enumerated models")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=5, help="for each prover on each model")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    totals = Counter()
    with multiprocessing.get_context("spawn").Pool(arguments.jobs) as pool:
        provers = arguments.provers.split(",")
        check = partial(
            outcome, models=arguments.models, provers=provers, seconds=arguments.seconds
        )
        for seed, findings, kinds in pool.imap_unordered(check, seeds, chunksize=5):
            totals.update(["models", *findings, *kinds])
            if findings:
                print(seed, "; ".join(findings), flush=True)
    for name, count in totals.most_common():
        print(f"{count:6} {name}")
    sys.exit(any(name.startswith("fault") for name in totals))


if __name__ == "__main__":
    main()
