"""The searches' speed on the bridge beside niapy, pymoo and SciPy, and their memory.

    python benchmarks/search_speed.py

Needs the `benchmark` extra. Each figure is the median of many short turns, in processor time.
"""

import math
import os
import subprocess
import sys
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.search.engine import search
from rrapdsl.search.registry import ALGORITHMS, configure

BRIDGE = Path(__file__).parents[1] / "models" / "bridge.rrap"
POPULATION = 30
TURNS = 15

# The others get the bridge written out by hand, with a penalty: their quickest way to take limits.
LOWER, UPPER = np.repeat([1, 0.5], 5), np.repeat([10.999, 0.999999], 5)
ALPHA = np.array([2.33e-5, 1.45e-5, 5.41e-6, 8.05e-5, 1.95e-5])
LEVELS = np.arange(11)
VOLUME = np.outer([1, 2, 3, 4, 2], LEVELS**2)
WEIGHT = np.outer([7, 8, 8, 6, 9], LEVELS * np.exp(LEVELS / 4))
COST = np.outer(ALPHA * 1000**1.5, LEVELS + np.exp(LEVELS / 4))
TABLE = np.stack([VOLUME, COST, WEIGHT]).reshape(3, -1)
ROWS = np.stack([VOLUME, COST, WEIGHT], axis=-1).tolist()
STARTS, LIMITS = 11 * np.arange(5)[:, None], np.array([[110], [175], [200]])


def unreliability(a, b, c, d, e):
    ac, bd = a * c, b * d
    return (1 - e) * (ac + bd - ac * bd) + e * (a + b - a * b) * (c + d - c * d)


def many_designs(x):
    n, r = x[:5].astype(int), x[5:]
    terms = TABLE.take(n + STARTS, axis=1)
    terms[1] *= (-np.log(r)) ** -1.5
    excess = np.maximum(terms.sum(axis=1) - LIMITS, 0).sum(axis=0)
    return unreliability(*(1 - r) ** n) + excess


def one_design(x):
    values, q = x.tolist(), []
    volume = cost = weight = 0.0
    for row, level, r in zip(ROWS, values[:5], values[5:], strict=True):
        n = int(level)
        v, c, w = row[n]
        volume, cost, weight = volume + v, cost + c * (-math.log(r)) ** -1.5, weight + w
        q.append((1 - r) ** n)
    return unreliability(*q) + max(volume - 110, 0) + max(cost - 175, 0) + max(weight - 200, 0)


def check_objectives(problem):
    x = np.array([3, 3, 2, 4, 1, 0.82, 0.85, 0.91, 0.64, 0.70])
    ours = problem.evaluate(x[:, None]).loss[0]
    np.testing.assert_allclose([one_design(x), many_designs(x[:, None])[0]], ours, rtol=1e-12)


def with_niapy(name, **limit):
    from niapy import problems
    from niapy.algorithms import basic
    from niapy.task import Task

    class Bridge(problems.Problem):
        def _evaluate(self, x):
            return one_design(x)

    task = Task(problem=Bridge(10, LOWER, UPPER), **limit)
    getattr(basic, name)(population_size=POPULATION, seed=0).run(task)
    return task.iters if "max_iters" in limit else task.evals


def with_pymoo(name):
    from pymoo.algorithms.soo.nonconvex import de, ga, pso
    from pymoo.core import problem
    from pymoo.optimize import minimize

    class Bridge(problem.Problem):
        def _evaluate(self, x, out):
            out["F"] = many_designs(x.T)

    algorithm = {
        "DE": de.DE,
        "GA": partial(ga.GA, eliminate_duplicates=False),
        "PSO": partial(pso.PSO, adaptive=False, pertube_best=False),
    }[name](pop_size=POPULATION)
    result = minimize(Bridge(n_var=10, xl=LOWER, xu=UPPER), algorithm, ("n_gen", 20), seed=0)
    return result.algorithm.evaluator.n_eval


def with_scipy():
    from scipy.optimize import differential_evolution

    result = differential_evolution(
        many_designs,
        list(zip(LOWER, UPPER, strict=True)),
        popsize=POPULATION // 10,
        maxiter=200,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=0,
    )
    return (result.nit + 1) * POPULATION


def with_ours(problem, algorithm, runs, iterations=200):
    outcome = search(problem, configure(algorithm, {}, POPULATION, iterations), runs=runs)
    return sum(run.evaluations for run in outcome.runs)


def rates(contestants):
    """Work per second, taking turns so that a busy spell falls on all alike."""
    turns = {name: [] for name in contestants}
    for _ in range(TURNS):
        for name, work in contestants.items():
            began = time.process_time()
            amount = work()
            turns[name].append(amount / (time.process_time() - began))
    return {name: np.median(found) for name, found in turns.items()}


def print_evaluation_rates(problem):
    niapy = ["CuckooSearch", "DifferentialEvolution", "GeneticAlgorithm", "ParticleSwarmAlgorithm"]
    others = {
        **{f"niapy {name}": partial(with_niapy, name, max_evals=3000) for name in niapy},
        **{f"pymoo {name}": partial(with_pymoo, name) for name in ("DE", "GA", "PSO")},
        "scipy differential_evolution, vectorized": with_scipy,
    }
    names = [name for name in ALGORITHMS if name != "fa"]
    ours = {(a, runs): partial(with_ours, problem, a, runs) for a in names for runs in (1, 50)}
    rate = rates(others | ours)
    fastest = max(rate[name] for name in others)
    print("| library | evaluations/s |\n|---|--:|")
    for name in others:
        print(f"| {name} | {rate[name]:,.0f} |")
    print("\n| algorithm | 1 run, evaluations/s | × fastest | 50 runs, evaluations/s | × fastest |")
    print("|---|--:|--:|--:|--:|")
    for name in names:
        cells = (f"{rate[name, runs]:,.0f} | {rate[name, runs] / fastest:.1f}" for runs in (1, 50))
        print(f"| {name} | {' | '.join(cells)} |")


def print_firefly_iteration(problem):
    rate = rates(
        {
            "niapy": partial(with_niapy, "FireflyAlgorithm", max_iters=8),
            "rrapdsl, 1 run": lambda: with_ours(problem, "fa", 1) / POPULATION,
            "rrapdsl, each of 50 runs": lambda: with_ours(problem, "fa", 50, 30) / POPULATION,
        }
    )
    print("\n| firefly | µs an iteration | × niapy's speed |\n|---|--:|--:|")
    for name, value in rate.items():
        print(f"| {name} | {1e6 / value:,.0f} | {value / rate['niapy']:.0f} |")


def print_memory():
    print("\n| `solve`, 10,000 runs of 30 × 50 | peak memory, MB |\n|---|--:|")
    for algorithm in ("cs", "fa"):
        sizes = f"--runs 10000 --population {POPULATION} --iterations 50"
        command = f"-m rrapdsl solve bridge --algo {algorithm} {sizes} --json".split()
        child = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            sys.exit(f"solve failed with {algorithm}")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"| {algorithm} | {megabytes:.0f} |")


def main():
    problem = Problem(parse_model(BRIDGE.read_text(encoding="utf-8")))
    sys.stdout.reconfigure(line_buffering=True)
    check_objectives(problem)
    print(", ".join(f"{name} {version(name)}" for name in ("numpy", "niapy", "pymoo", "scipy")))
    print_memory()
    print()
    print_evaluation_rates(problem)
    print_firefly_iteration(problem)


if __name__ == "__main__":
    main()
