"""Small studies, and ways to look into their folders."""

import csv
import subprocess
import sys
import time
from contextlib import contextmanager

import rrapdsl

MODEL = """
param budget = 40
default n in 1 .. 6
components {
  name | r    | c
  a    | 0.8  | 2
  b    | 0.7  | 3
  c    | 0.9  | 1
  d    | 0.75 | 4
}
system series(all)
resource cost = sum(c * n)
maximize reliability
subject to cost <= budget
"""
QUICK = {"algo": "cs,ga", "runs": 6, "population": 6, "iterations": 4}


def save_model(folder, name="plant", text=MODEL):
    path = folder / f"{name}.rrap"
    path.write_text(text)
    return path


def quick_study(model, out, **changes):
    return rrapdsl.study(model, out=out, **(QUICK | changes))


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def runs_but_for_time(folder):
    return [row | {"seconds": None} for row in table(folder / "runs.csv")]


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@contextmanager
def started(*arguments, **keywords):
    """Python in a process of its own, which is gone afterwards."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, text=True, **keywords) as process:
        try:
            yield process
        finally:
            process.kill()
