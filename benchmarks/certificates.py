"""Write and audit a certificate for each built-in model, and for each impossible claim.

    python -m benchmarks.certificates [NAME ...] [--time-limit 240]
    python -m benchmarks.certificates --random 1000

With --random, each random model is certified, and the claim is then made false: by as little as
1e-6 of the best design's loss. Neither the audit nor a new search may accept that.
"""

import argparse
import csv
import tempfile
import time
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import rrapdsl
from rrapdsl.audit.certificate import read_certificate
from rrapdsl.audit.checker import NotProvenError, check
from rrapdsl.proof.certificate import NoCertificateError, write_certificate
from rrapdsl.support.stopping import Stop

MODELS = Path(__file__).parents[1] / "models"


def rows(name, names):
    with (MODELS / name).open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if not names or row["model"] in names]


def timed(function, *arguments, **keywords):
    start = time.process_time()
    return function(*arguments, **keywords), time.process_time() - start


def optima(names, path, limit):
    print("| model | method | solve and write, s | audit, s | kB | leaves | gap |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for row in rows("optima.csv", names):
        name, method = row["model"], row["method"]
        result, writing = timed(
            rrapdsl.solve, name, method=method, certificate=path, time_limit=limit
        )
        made, start = result.certificate, f"| {name} | {method} | {writing:.1f}"
        if made.reason:
            print(f"{start} | {made.reason} | | | |", flush=True)
            continue
        audit, auditing = timed(rrapdsl.audit_certificate, name, path)
        sign = result.details.problem.goal.sign
        assert audit.proven and sign * audit.bound < sign * float(row["objective"]), name
        size = path.stat().st_size / 1000
        print(
            f"{start} | {auditing:.1f} | {size:.0f} | {audit.leaves} | {made.gap:.1e} |", flush=True
        )


def claims(names, path, limit):
    print("\n| model | method | claim | certified bound |\n|---|---|--:|--:|")
    for row in rows("claims.csv", names):
        if row["verdict"] == "impossible":
            name, method, claim = row["model"], row["method"], row["claim"]
            rrapdsl.verify(name, claim=claim, method=method, certificate=path, time_limit=limit)
            audit = rrapdsl.audit_certificate(name, path)
            assert audit.proven and audit.method == method and audit.bound < float(claim), name
            print(f"| {name} | {method} | {claim} | {audit.bound} |", flush=True)


def random_models(count, path, limit):
    from tests.proof.random_models import random_problem

    tally = Counter()
    for seed in range(count):
        problem, _ = random_problem(seed)
        model, goal = problem.model, problem.goal
        result = rrapdsl.solve(model, method=problem.method, certificate=path, time_limit=limit)
        tally[result.certificate.reason or "certified"] += 1
        if result.certificate.reason:
            print(f"seed {seed}: {result.certificate.reason}", flush=True)
            continue
        check(model, certificate := read_certificate(path))
        if best := result.details.best:
            size = abs(best.loss) * goal.row.weight if goal.reliability_alone else abs(best.loss)
            false = Decimal(best.objective) + goal.sign * Decimal(1e-6 * size + 1e-15)
            try:
                check(model, replace(certificate, bound=false))
            except NotProvenError:
                try:
                    write_certificate(problem, false, Stop().within(limit / 4))
                except NoCertificateError:
                    tally["false claims refused"] += 1
                    continue
            raise AssertionError(f"seed {seed}: a false claim was accepted")
    print(dict(tally))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--time-limit", type=float, default=240)
    parser.add_argument("--random", type=int)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "certificate.json"
        if given.random:
            random_models(given.random, file, given.time_limit)
        else:
            optima(given.names, file, given.time_limit)
            claims(given.names, file, given.time_limit)
