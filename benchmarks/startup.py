"""Whole processes, against Python merely importing pyomo.environ, scipy.optimize and sympy.

Run: python benchmarks/startup.py [ROUNDS]
"""

import os
import statistics
import subprocess
import sys
import time

BASELINE = "import pyomo.environ, scipy.optimize, sympy"
COMMANDS = ["--help", "check bridge", "solve series", "solve bridge", "solve bridge --algo fa"]


def timed(arguments: list[str]) -> tuple[float, float]:
    """The wall and CPU seconds of one Python process."""
    before, began = os.times(), time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    wall, after = time.perf_counter() - began, os.times()
    cpu = after.children_user + after.children_system
    return wall, cpu - before.children_user - before.children_system


def main(rounds: int) -> None:
    processes = {f'python -c "{BASELINE}"': ["-c", BASELINE]}
    processes |= {f"rrapdsl {line}": ["-m", "rrapdsl", *line.split()] for line in COMMANDS}
    # Taking turns spreads any other load on the machine over all of them.
    samples = [[timed(arguments) for arguments in processes.values()] for _ in range(rounds)]
    medians = [
        [statistics.median(kind) for kind in zip(*own, strict=True)]
        for own in zip(*samples, strict=True)
    ]
    print("| process | wall, s | CPU, s | CPU as a multiple of the imports' |")
    print("|---|---|---|---|")
    for name, (wall, cpu) in zip(processes, medians, strict=True):
        print(f"| `{name}` | {wall:.2f} | {cpu:.2f} | {cpu / medians[0][1]:.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
