"""Prove the Fyffe-Hines-Lee problem at each of its 33 weight limits, with and without mixing.

    python benchmarks/fyffe.py DATA

DATA is the folder of public test sets. Times are processor time, from a loaded model to its result.
"""

import csv
import sys
import time
from pathlib import Path

import rrapdsl


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def cases(data, mixing):
    """Each weight limit's model, and its known optimal reliability."""
    table = "\n".join(
        "s{subsystem} | {choice} | {r} | {cost} | {weight}".format(**row)
        for row in rows(data / "fyffe" / "components.csv")
    )
    for case in rows(data / "fyffe" / "optima.csv"):
        text = f"""
            default n in 1 .. 8
            default mixing = {mixing}
            components {{
                name | option | r | cost | weight
                {table}
            }}
            system series(all)
            maximize reliability
            subject to sum(cost * n) <= {case["cost_limit"]}
            subject to sum(weight * n) <= {case["weight_limit"]}
        """
        yield text, float(case["reliability_mixing" if mixing else "reliability_no_mixing"])


def main(data):
    print("| mixing | prover | proven and equal to the known optimum | all, s | slowest, s |")
    print("|---|---|---|---|---|")
    for mixing in (False, True):
        for prover in ("auto", "boxes", "milp"):
            seconds, agreed = [], 0
            for text, optimum in cases(data, mixing):
                model = rrapdsl.parse(text)
                began = time.process_time()
                found = rrapdsl.solve(model, prover=prover)
                seconds.append(time.process_time() - began)
                agreed += found.status == "optimal" and abs(found.reliability - optimum) < 1e-11
            print(
                f"| {'yes' if mixing else 'no'} | {prover} | {agreed} of {len(seconds)} "
                f"| {sum(seconds):.1f} | {max(seconds):.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
