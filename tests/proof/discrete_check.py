"""The provers, and each discrete method by itself, against enumeration."""

import math
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from rrapdsl.proof.discrete import branch_and_reduce, dynamic_program
from rrapdsl.proof.discrete import domains as modular_decomposition
from rrapdsl.proof.discrete.cutoff_rows import CutoffRows
from rrapdsl.proof.discrete.domains import Domains
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.prove import prove
from rrapdsl.support.stopping import Stop
from tests.proof.discrete_models import evaluate_all, prepared

# Small models need small widths if states are to be merged and partial designs discarded.
SMALL = [
    (dynamic_program, "_FIRST_WIDTH", 1),
    (dynamic_program, "_NUMBERS_PER_STATE", 1),
    (dynamic_program, "_SAMPLED_DESIGNS", 2),
    (branch_and_reduce, "_LARGEST_BATCH", 32),
]


def optimum_of(problem):
    """The least loss, and how far rounding could move it."""
    batch = evaluate_all(problem)
    losses = np.where(batch.violation == 0, batch.loss, np.inf)
    best = losses.argmin()
    size = abs(losses[best])
    if not problem.goal.reliability_alone:
        row, totals = problem.goal.row, np.nan_to_num(np.abs(batch.totals), posinf=0)
        size += sum(abs(factor) * totals[index].max() for index, factor in row.sums)
    return float(losses[best]), 1e-13 * size if size < math.inf else 0.0


def faults_of_each_method(problem, seed, optimum, rounding):
    """Each runs alone to its end, with its bound checked at every pause."""
    rows, configurations = prepared(problem)
    if not all(map(len, configurations)):
        return ["presolve"] * (optimum < math.inf)
    # Left alone, joining would reduce most small models to a single component.
    joined = modular_decomposition, "_MOST_TRIED", [0, 200, 0, 2**16][seed % 4]
    faults = []
    with ExitStack() as patches, np.errstate(all="ignore"):
        for change in [*SMALL, joined]:
            patches.enter_context(patch.object(*change))
        domains = Domains(rows, configurations, Stop())
        methods = {branch_and_reduce.BranchAndReduce: [], dynamic_program.LagrangianDP: [Stop()]}
        for method, more in methods.items():
            better = CutoffRows(rows, domains, None)
            search, incumbent = method(rows, domains, better, *more), better.incumbent
            bounds = [incumbent.proven(search.bound) for _ in search.run()]
            found = math.isclose(incumbent.loss, optimum, rel_tol=0, abs_tol=rounding)
            sound = all(bound <= optimum + rounding for bound in bounds)
            if not (found and sound and search.bound == math.inf):
                faults.append(method.__name__)
    return faults


def check_against_enumeration(problem, seed, provers=("boxes",), seconds=60):
    """The names of what is wrong, those of the provers that leave a gap, and the optimum."""
    optimum, rounding = optimum_of(problem)
    wrong, unproven = [], []
    if not problem.assemblies:
        wrong += faults_of_each_method(problem, seed, optimum, rounding)
    for prover in provers:
        proof = prove(problem, ProofRequest(stop=Stop().within(seconds)), prover)
        loss = proof.best.loss if proof.best else math.inf
        if proof.bound > optimum + rounding or loss < optimum - rounding:
            wrong.append(prover)
        elif not problem.goal.gap(loss, proof.bound) <= 1e-6 and loss - proof.bound > rounding:
            unproven.append(prover)
    return wrong, unproven, optimum
