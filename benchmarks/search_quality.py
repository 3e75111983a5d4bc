"""The searches' results beside the published ones and the proven optima.

    python benchmarks/search_quality.py [--seeds N] [--survey]

Every figure is over 50 runs without polish, with seed 0 and default options unless stated.
`--seeds` repeats the published rows and the precise cuckoo search with more seeds, and `--survey`
adds every algorithm on every built-in model.
"""

import argparse
import csv
import sys
from functools import cache
from pathlib import Path

import numpy as np

from rrapdsl.language.reader import read_model
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.rows import reliability_loss
from rrapdsl.search.engine import search
from rrapdsl.search.registry import ALGORITHMS, configure

MODELS = Path(__file__).parents[1] / "models"
RUNS = 50
BUDGET, CLOSE = 100_000, 1e-4
# Cuckoo search as set for the last digits of the bridge. Its defaults have to suit 10 nests too.
PRECISE = {"pa": 0.97, "step": 1, "lambda": 0.8, "constraints": "penalty", "phi": 0.3}
PRECISE_NESTS = 42
# Model, algorithm, population, iterations, and the best, mean and worst reliability of 50 runs.
# fa: Kwiecień and Filipowicz (2017). cs: Valian and Valian (2013).
PUBLISHED = [
    ("bridge", "fa", 30, 1000, 0.99988903, 0.99986777, 0.99969211),
    ("ten_unit", "fa", 30, 1000, 0.99912493, 0.99902968, 0.99871277),
    ("bridge", "cs", 10, 1000, 0.99988964, 0.99986946, 0.99968396),
    ("series", "cs", 10, 1000, 0.93168239, 0.92903027, 0.89905558),
    ("series_parallel", "cs", 10, 1000, 0.99997665, 0.99996550, 0.99984484),
    ("overspeed", "cs", 10, 1000, 0.99995468, 0.99995336, 0.99991922),
    ("large50", "cs", 10, 3000, 0.40695474, 0.40347689, 0.39205805),
]


@cache
def problem_of(name):
    return Problem(read_model(MODELS / f"{name}.rrap"))


@cache
def optima():
    with (MODELS / "optima.csv").open(encoding="utf-8") as file:
        return {r["model"]: r for r in csv.DictReader(file) if r["method"] == "decomposition"}


def gaps(name, settings, runs=RUNS, seed=0):
    goal, row = problem_of(name).goal, optima()[name]
    least = goal.sign * float(row["objective"])
    if goal.reliability_alone:
        q = np.array(float(row["unreliability"]))
        least = float(reliability_loss(q, 1 - q))
    outcome = search(problem_of(name), settings, runs=runs, seed=seed)
    return np.array([goal.gap(run.loss, least) for run in outcome.runs])


def reliabilities(name, settings, seed):
    """A run with no feasible design counts as 0."""
    problem = problem_of(name)
    runs = search(problem, settings, runs=RUNS, seed=seed).runs
    return np.array([problem.goal.objective(run.loss) if run.feasible else 0 for run in runs])


def print_published(seeds):
    print("| model | algorithm | mean | published | best | published | worst | published |", end="")
    print(" seeds whose mean is as high |\n|---|---|" + "--:|" * 7)
    for name, algorithm, population, iterations, best, mean, worst in PUBLISHED:
        settings = configure(algorithm, {}, population, iterations)
        found = np.array([reliabilities(name, settings, seed) for seed in range(seeds)])
        figures = found[0].mean(), mean, found[0].max(), best, found[0].min(), worst
        cells = [name, f"{algorithm}, {population} × {iterations:,}"]
        cells += [f"{figure:.8f}" for figure in figures]
        print(f"| {' | '.join(cells)} | {(found.mean(axis=1) >= mean).sum()} of {seeds} |")


def print_budget(seeds):
    print(f"\n| bridge, {BUDGET:,} evaluations | runs with a gap under {CLOSE:g} | median gap |")
    print("|---|--:|--:|")
    precise = configure("cs", PRECISE, PRECISE_NESTS, evaluations=BUDGET)
    rule = {"constraints": "feasibility"}
    rows = [(name, configure(name, rule, evaluations=BUDGET), 0) for name in ALGORITHMS]
    rows += [(f"cs, precise, seed {seed}", precise, seed) for seed in range(seeds)]
    for label, settings, seed in rows:
        found = gaps("bridge", settings, seed=seed)
        print(f"| {label} | {(found < CLOSE).sum()} of {RUNS} | {np.median(found):.1e} |")


def print_survey():
    print(f"\n| median gap of 9 runs | {' | '.join(ALGORITHMS)} |")
    print("|---|" + "--:|" * len(ALGORITHMS))
    for name in optima():
        medians = (np.median(gaps(name, configure(algorithm), 9)) for algorithm in ALGORITHMS)
        print(f"| {name} | {' | '.join(f'{median:.0e}' for median in medians)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--survey", action="store_true")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    print_published(arguments.seeds)
    print_budget(arguments.seeds)
    if arguments.survey:
        print_survey()


if __name__ == "__main__":
    main()
