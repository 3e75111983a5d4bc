"""Prove each of the built-in optima twice: by the default prover, and by the other.

python -m benchmarks.second_prover [SOLVER]
"""

import csv
import sys
import time
from pathlib import Path

import rrapdsl

OPTIMA = Path(__file__).parents[1] / "models" / "optima.csv"


def main() -> None:
    solver = sys.argv[1] if sys.argv[1:] else "highs"
    with OPTIMA.open(newline="") as file:
        rows = list(csv.DictReader(file))
    print("model method status agrees gap seconds")
    for row in rows:
        began = time.process_time()
        found = rrapdsl.solve(
            row["model"], method=row["method"], solver=solver, cross_check=True, time_limit=60
        ).cross_check
        assert found is not None
        seconds = time.process_time() - began
        print(
            row["model"],
            row["method"],
            found.status,
            found.agrees,
            found.gap,
            f"{seconds:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
