"""How much faster two workers run the firefly sweep than one. Needs two idle cores.

Each figure is the wall time of the whole example, with its proofs, statistics and report.
Without --full it runs a third of the sweep, at one gamma; the serial work then weighs more.

    python benchmarks/study_scaling.py [--full] [--repeats N]
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = Path(__file__).parents[1] / "examples" / "firefly_sweep.py"


def timed(jobs, flags):
    """The sweep's seconds, and its runs without their times."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, SWEEP, "--out", folder, "--jobs", str(jobs), *flags]
        environment = os.environ | {"OMP_NUM_THREADS": "1"}
        began = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)
        seconds = time.perf_counter() - began
        with Path(folder, "runs.csv").open(newline="") as file:
            return seconds, [row | {"seconds": None} for row in csv.DictReader(file)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeats", type=int, default=1, help="take the least time of so many")
    parser.add_argument("--quick", action="store_true", help="only check that the script works")
    parser.add_argument("--full", action="store_true", help="all three values of gamma")
    arguments = parser.parse_args()
    flags = ["--quick"] * arguments.quick + ["--gamma", "0.1"] * (not arguments.full)
    seconds, results = {1: [], 2: []}, []
    for _ in range(arguments.repeats):
        for jobs, times in seconds.items():
            elapsed, runs = timed(jobs, flags)
            times.append(elapsed)
            results.append(runs)
    if any(runs != results[0] for runs in results):
        sys.exit("the runs depend on the number of workers")
    print("| workers | runs | seconds | speed-up |\n|---:|---:|---:|---:|")
    for jobs, times in seconds.items():
        speed_up = min(seconds[1]) / min(times)
        print(f"| {jobs} | {len(results[0]):,} | {min(times):.1f} | {speed_up:.2f} |")


if __name__ == "__main__":
    main()
