"""How proof time and memory grow on series systems with free r and n.

python benchmarks/long_series.py [--sizes 20,200,2000] [--seeds 3] [--gap 1e-6] [--time-limit 60]
"""

import argparse
import math
import random
import resource
import time

import rrapdsl


def generated(size, seed):
    """The literature's formulas and ranges of data, with limits that allow about 3 units each."""
    rng = random.Random(seed)
    parts = [(rng.uniform(1e-6, 3e-5), rng.randint(1, 5), rng.randint(6, 10)) for _ in range(size)]
    rows = "\n".join(f"c{i} | {alpha:.4g} | {v} | {w}" for i, (alpha, v, w) in enumerate(parts))
    cost = sum(alpha for alpha, _, _ in parts) * (-1000 / math.log(0.87)) ** 1.5 * 5.1
    return f"""
        default r in 0.5 .. 0.999999
        default n in 1 .. 10
        components {{
          name | alpha | v | w
          {rows}
        }}
        system series(all)
        resource volume = sum(v * n^2)
        resource cost = sum(alpha * (-1000 / ln(r))^1.5 * (n + exp(n / 4)))
        resource weight = sum(w * n * exp(n / 4))
        maximize reliability
        subject to {{
          volume <= {9.5 * sum(v for _, v, _ in parts):.0f}
          cost <= {cost:.0f}
          weight <= {7 * sum(w for _, _, w in parts):.0f}
        }}
    """


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", default="20,200,2000")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--gap", type=float, default=1e-6)
    parser.add_argument("--time-limit", type=float, default=60)
    arguments = parser.parse_args()
    print("| subsystems | seed | seconds | gap | peak MB |\n|---:|---:|---:|---:|---:|")
    for size in map(int, arguments.sizes.split(",")):
        for seed in range(arguments.seeds):
            model = rrapdsl.parse(generated(size, seed))
            start = time.perf_counter()
            result = rrapdsl.solve(model, gap=arguments.gap, time_limit=arguments.time_limit)
            seconds = time.perf_counter() - start
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(
                f"| {size} | {seed} | {seconds:.2f} | {result.gap:.1e} | {peak:.0f} |", flush=True
            )


if __name__ == "__main__":
    main()
