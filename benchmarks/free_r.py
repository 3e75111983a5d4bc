"""A free r beyond a plain series: pairs, bridges, trains and networks, with drawn numbers.

python -m benchmarks.free_r [NAME ...] [--time-limit 60] [--draws 1] [--earlier]

A name is a shape and a seed, such as `pairs50:1`, `bridges4:2`, `trains3x6:1`, `votes10:1`,
`nested2x4:1` or `grid3x3:1`. With the seed `same` all components are identical. A path is read as a
model. With no name it runs the models in `benchmarks/hard`, and then draws of each shape.
`--earlier` also runs the spatial branch and bound that solves a linear program at each node.
"""

import argparse
import random
import re
import time
from pathlib import Path

import rrapdsl
from rrapdsl.language.reader import parse_model
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.presolve.reductions import presolve
from rrapdsl.proof.prove import prove
from rrapdsl.proof.relaxation.node import prove_by_relaxation
from rrapdsl.proof.relaxation.spatial_branch_and_bound import SpatialBranchAndBound
from rrapdsl.support.stopping import Stop

SHAPES = "pairs10 pairs50 bridges4 bridges10 trains3x6 trains2x20 votes10 grid3x3"
RESOURCES = """
resource volume = sum(v * n^2)
resource cost = sum(alpha * (-1000 / ln(r))^1.5 * (n + exp(n / 4)))
resource weight = sum(w * n * exp(n / 4))
"""


class ProcessStop(Stop):
    """A deadline in this process's own time, which other work on the machine does not eat."""

    @property
    def remaining(self):
        return max(0.0, self.deadline - time.process_time())


def structure(kind, count, length, part):
    def each(gate, times, member):
        return f"{gate}({', '.join(member() for _ in range(times))})"

    def bridge():
        a, b, c, d, e = (part() for _ in range(5))
        return f"paths({{{a}, {b}}}, {{{c}, {d}}}, {{{a}, {e}, {d}}}, {{{c}, {e}, {b}}})"

    def pair():
        return each("parallel", 2, part)

    if kind == "grid":
        cells = [(i, j) for i in range(count) for j in range(length)]
        links = [(a, b) for a in cells for b in ((a[0], a[1] + 1), (a[0] + 1, a[1])) if b in cells]
        edges = "\n".join(f"n{a[0]}_{a[1]} -- n{b[0]}_{b[1]} : {part()}" for a, b in links)
        return f"network from n0_0 to n{count - 1}_{length - 1} {{\n{edges}\n}}"
    return {
        "pairs": lambda: each("series", count, pair),
        "bridges": lambda: each("series", count, bridge),
        "votes": lambda: each("series", count, lambda: f"kofn(2, {part()}, {part()}, {part()})"),
        "trains": lambda: each("parallel", count, lambda: each("series", length, part)),
        "nested": lambda: each("parallel", count, lambda: each("series", length, pair)),
    }[kind]()


def drawn(name):
    """A model with the literature's three resources, and limits that grow with its size."""
    kind, count, length, seed = re.fullmatch(r"([a-z]+)(\d+)(?:x(\d+))?:(\w+)", name).groups()
    rng, rows = random.Random(name), []

    def part():
        numbers = round(rng.uniform(0.5, 6), 2), rng.randint(1, 5), rng.randint(4, 9)
        alpha, v, w = (3, 3, 6) if seed == "same" else numbers
        rows.append(f"c{len(rows) + 1} | {alpha}e-5 | {v} | {w}")
        return f"c{len(rows)}"

    system = structure(kind, int(count), int(length or 0), part)
    table, size = "\n".join(rows), len(rows)
    return (
        "default r in 0.5 .. 0.999999\ndefault n in 1 .. 4\n"
        f"components {{\nname | alpha | v | w\n{table}\n}}\nsystem {system}\n{RESOURCES}"
        "maximize reliability\n"
        f"subject to {{ volume <= {14 * size}, cost <= {32 * size}, weight <= {25 * size} }}\n"
    )


def earlier(problem, request):
    rows, domains = presolve(problem, request.stop)
    return prove_by_relaxation(SpatialBranchAndBound, rows, domains, request).proof


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--gap", type=float, default=1e-6)
    parser.add_argument("--draws", type=int, default=1)
    parser.add_argument("--earlier", action="store_true")
    arguments = parser.parse_args()
    seeds = [*range(1, arguments.draws + 1), "same"]
    kept = sorted(map(str, (Path(__file__).parent / "hard").glob("*.rrap")))
    names = arguments.names or kept + [
        f"{shape}:{seed}" for shape in SHAPES.split() for seed in seeds
    ]
    print(
        "| model | prover | seconds | unreliability | gap | nodes |\n|---|---|---:|---:|---:|---:|"
    )
    for name in names:
        model = rrapdsl.load(name) if Path(name).is_file() else parse_model(drawn(name))
        for prover in [prove, earlier][: 1 + arguments.earlier]:
            problem, start = Problem(model), time.process_time()
            stop = ProcessStop(start + arguments.time_limit)
            proof = prover(problem, ProofRequest(arguments.gap, stop))
            seconds, best = time.process_time() - start, proof.best
            print(
                f"| {Path(name).stem} | {prover.__name__} | {seconds:.2f} "
                f"| {best.unreliability:.9e} | {problem.goal.gap(best.loss, proof.bound):.1e} "
                f"| {proof.steps} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
