"""Allocate spare links on real backbone networks, and prove the allocation.

    python benchmarks/network_allocation.py DATA [SECONDS]

DATA is the folder of public test sets. Each link has 1 to 3 units of reliability exp(-km / 3000),
and all units together may be 1.4 times the network's length. Each proof gets SECONDS, 60 unless
given. Times are processor time, from a loaded model to its proof.
"""

import csv
import sys
import time
from pathlib import Path

from rrapdsl.language.reader import parse_model
from rrapdsl.model.stopping import Stop
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.prove import prove
from rrapdsl.proof.result import Request

NETWORKS = ("polska", "nobel-us", "geant", "cost266", "germany50")


def load(data, name, all_terminal):
    folder = data / "networks"
    rows = csv.DictReader((folder / "reliability.csv").read_text(encoding="utf-8").splitlines())
    ends = next(row for row in rows if row["name"] == name)
    terminals = "among all" if all_terminal else 'from "{source}" to "{sink}"'.format(**ends)
    text = f"""
        default r = exp(-km / 3000)
        default n in 1 .. 3
        system network {terminals} {{ edges from "{name}.csv" }}
        maximize reliability
        subject to sum(km * n) <= 1.4 * total(km)
    """
    return parse_model(text, folder=folder)


def main(data, seconds=60.0):
    print("| network | links | terminals | unreliability | gap | seconds |")
    print("|---|---|---|---|---|---|")
    for name in NETWORKS:
        for all_terminal in (False, True):
            model = load(data, name, all_terminal)
            began = time.process_time()
            problem = Problem(model)
            proof = prove(problem, Request(stop=Stop().within(seconds)))
            print(
                f"| {name} | {len(model.components)} | {'all' if all_terminal else 'two'} "
                f"| {proof.best.unreliability:.7e} "
                f"| {problem.goal.gap(proof.best.loss, proof.bound):.2g} "
                f"| {time.process_time() - began:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(float, sys.argv[2:]))
