"""Check both provers against each other, enumeration and sampling, on many random models.

python -m benchmarks.cross_check [--first 0] [--count 10000] [--jobs 2] [--seconds 5]
"""

import argparse
import multiprocessing
import sys
from collections import Counter
from functools import partial

from tests.proof.random_models import cross_check


def outcome(seed, seconds):
    try:
        verdict = cross_check(seed, seconds)
    except Exception as error:
        return seed, [f"fault: {error!r}"], []
    kinds = ["enumerated"] * verdict.enumerated + ["infeasible"] * verdict.infeasible
    faults = [f"fault: wrong by {name}" for name in verdict.wrong]
    return seed, faults + [f"gap left open by {name}" for name in verdict.unproven], kinds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=5, help="for each prover on each model")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    totals = Counter()
    with multiprocessing.get_context("spawn").Pool(arguments.jobs) as pool:
        check = partial(outcome, seconds=arguments.seconds)
        for seed, findings, kinds in pool.imap_unordered(check, seeds, chunksize=5):
            totals.update(["models", *findings, *kinds])
            if findings:
                print(seed, "; ".join(findings), flush=True)
    for name, count in totals.most_common():
        print(f"{count:6} {name}")
    sys.exit(any(name.startswith("fault") for name in totals))


if __name__ == "__main__":
    main()
