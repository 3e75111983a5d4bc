"""Check rrapdsl against enumeration, on random systems that reach it as text.

    python -m benchmarks.from_text [--first 0] [--count 3000] [--constructs]

Each model that disagrees is printed with its data files. `--constructs` also lists the number of
models in which each construct occurs.
"""

import argparse
import sys
from collections import Counter

from tests.from_text.comparison import Case, compare


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=3000, help="the number of seeds")
    parser.add_argument("--constructs", action="store_true", help="count each construct")
    arguments = parser.parse_args()

    statuses, constructs = Counter(), Counter()
    seeds = range(arguments.first, arguments.first + arguments.count)
    for seed in seeds:
        case = Case(seed)
        verdict = compare(case)
        statuses[verdict.status] += 1
        constructs.update({name: min(1, count) for name, count in case.constructs.items()})
        if verdict.reason:
            print(f"=== seed {seed}, prover {case.prover}: {verdict.reason}\n{case.printed}\n")
        if statuses.total() % 100 == 0 or seed == seeds[-1]:
            print(f"seeds {seeds[0]} to {seed}: {dict(statuses)}", flush=True)
    if arguments.constructs:
        for name, count in sorted(constructs.items()):
            print(f"{count:6}  {name}")
    return 1 if statuses["disagrees"] else 0


if __name__ == "__main__":
    sys.exit(main())
