"""Prove the 192 mixed-component networks of Feng, Chen, Che and Chu (2025) and Park (2020).

    python benchmarks/feng_park.py DATA

DATA is the folder of public test sets. Times are processor time, from a loaded model to its result.
"""

import json
import math
import statistics
import sys
import time
from collections import defaultdict
from pathlib import Path

import rrapdsl


def cases(data):
    lines = (data / "feng_park" / "cases.jsonl").read_text(encoding="utf-8").splitlines()
    return [json.loads(line) for line in lines]


def model_text(case):
    """The cases set no maximum on n, so the budgets are left to limit it."""
    table = "\n".join(
        f"s{i} | {j} | {option['r']} | {option['use'][0]} | {option['use'][1]}"
        for i, options in enumerate(case["options"], 1)
        for j, option in enumerate(options, 1)
    )
    paths = ("{" + ", ".join(f"s{i}" for i in path) + "}" for path in case["minimal_paths"])
    first, second = case["limits"]
    return f"""
        default n in 1 .. 100
        default mixing = true
        components {{
            name | option | r | a | b
            {table}
        }}
        system paths({", ".join(paths)})
        maximize reliability
        subject to {{ sum(a * n) <= {first}, sum(b * n) <= {second} }}
    """


def run(case):
    """Whether the known optimum was proven, our time, and the fastest published time."""
    model = rrapdsl.parse(model_text(case))
    began = time.process_time()
    found = rrapdsl.solve(model)
    seconds = time.process_time() - began
    equal = math.isclose(found.unreliability, case["optimal_unreliability"], rel_tol=1e-9)
    return found.status == "optimal" and equal, seconds, case["fastest_published_seconds"]


def main(data):
    groups = defaultdict(list)
    for case in cases(data):
        groups[len(case["options"])].append(run(case))
    groups["all"] = [result for group in groups.values() for result in group]
    print("| subsystems | proven | all, s | median, s | slowest, s | slowest published, s |")
    print("|---|---|---|---|---|---|")
    for size, results in groups.items():
        proven, ours, published = zip(*results, strict=True)
        print(
            f"| {size} | {sum(proven)} of {len(proven)} | {sum(ours):.1f} "
            f"| {statistics.median(ours):.3f} | {max(ours):.2f} | {max(published):,.1f} |"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
