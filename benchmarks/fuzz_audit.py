"""Fuzz the certificate checker against mpmath, on more seeds than the tests take.

python -m benchmarks.fuzz_audit [--formulas 200000] [--models 5000]
"""

import argparse

from tests.audit.test_enclosures import check_enclosures
from tests.audit.test_forgeries import check_fuzzy_limit


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", type=int, default=200_000)
    parser.add_argument("--models", type=int, default=5000)
    given = parser.parse_args()
    faults = 0
    for check, count, what in (
        (check_enclosures, given.formulas, "points on {:,} formulas"),
        (check_fuzzy_limit, given.models, "false claims on {:,} fuzzy models"),
    ):
        checked = 0
        for seed in range(count):
            try:
                checked += check(seed)
            except AssertionError as error:
                faults += 1
                print(error, flush=True)
        print(f"checked {checked:,} {what.format(count)}", flush=True)
    print(f"{faults} faults")
    raise SystemExit(bool(faults))


if __name__ == "__main__":
    main()
