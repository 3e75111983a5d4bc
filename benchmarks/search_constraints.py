"""How the searches fare under tight limits, at their default settings.

    python benchmarks/search_constraints.py feasible [MODEL...]
    python benchmarks/search_constraints.py fyffe DATA [--every 16] [--runs 5]
    python benchmarks/search_constraints.py classics [MODEL...] [--runs 5]

`feasible` takes every built-in model and example unless some are named. DATA is the folder of
public test sets. `classics` sets the defaults beside `constraints=feasibility`.
"""

import argparse
import sys
from itertools import islice
from pathlib import Path

import fyffe
import numpy as np
from search_quality import MODELS, gaps

import rrapdsl
from rrapdsl.problem.problem import Problem
from rrapdsl.search.engine import search
from rrapdsl.search.interface import SearchContext
from rrapdsl.search.registry import ALGORITHMS, configure
from rrapdsl.support.stopping import Stop

CLASSICS = "series", "series_parallel", "bridge", "overspeed", "ten_unit"


def print_row(label, cells):
    print(f"| {label} | {' | '.join(cells)} |")


def print_header(label):
    print_row(label, ALGORITHMS)
    print("|---|" + "--:|" * len(ALGORITHMS))


def feasible_runs(problem, name):
    """Of ten. A run never loses its feasible design, so this ends once all have one."""
    settings, algorithm = configure(name), ALGORITHMS[name]
    context = SearchContext(problem, settings, 0, range(10), Stop())
    for _ in algorithm.iterate(context, algorithm.options.from_values(settings.options)):
        if context.done or np.isfinite(context.records.loss).all():
            break
        context.iteration += 1
    return int(np.isfinite(context.records.loss).sum())


def print_feasible(sources):
    every = [*sorted(MODELS.glob("*.rrap")), *sorted(MODELS.with_name("examples").glob("*.rrap"))]
    print_header("feasible runs of 10")
    for source in sources or every:
        problem = Problem(rrapdsl.load(source))
        print_row(Path(source).stem, (str(feasible_runs(problem, name)) for name in ALGORITHMS))


def print_fyffe(data, every, runs):
    print_header(f"median gap of {runs} runs")
    for mixing in (False, True):
        for text, optimum in islice(fyffe.cases(data, mixing), 0, None, every):
            problem = Problem(rrapdsl.parse(text))
            outcomes = (search(problem, configure(name), runs=runs) for name in ALGORITHMS)
            losses = (np.median([run.loss for run in outcome.runs]) for outcome in outcomes)
            label = f"weight {problem.rows[-1].limit:g}" + ", mixing" * mixing
            print_row(label, (f"{abs(problem.goal.gap(x, 1 - optimum)):.1%}" for x in losses))


def print_classics(models, runs):
    print_header(f"median gap of {runs} runs")
    for model in models or CLASSICS:
        for rule in ("feasibility", "adaptive"):
            found = (gaps(model, configure(x, {"constraints": rule}), runs) for x in ALGORITHMS)
            print_row(f"{model}, {rule}", (f"{abs(np.median(each)):.1e}" for each in found))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=["feasible", "fyffe", "classics"])
    parser.add_argument("inputs", nargs="*")
    parser.add_argument("--every", type=int, default=16)
    parser.add_argument("--runs", type=int, default=5)
    given = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    if given.table == "feasible":
        print_feasible(given.inputs)
    elif given.table == "classics":
        print_classics(given.inputs, given.runs)
    elif len(given.inputs) == 1:
        print_fyffe(Path(given.inputs[0]), given.every, given.runs)
    else:
        parser.error("fyffe needs the folder of public test sets")


if __name__ == "__main__":
    main()
