"""HiGHS, set up so that what it says can be relied on."""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import highspy
import numpy as np

from rrapdsl.support.arrays import Bools, Floats, Ints
from rrapdsl.support.diagnostics import InternalError
from rrapdsl.support.stopping import Stop

Solver = Any

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# At 1e-9, HiGHS cuts off the optimum of about one of our programs in a thousand.
MIP_TOLERANCE = {"mip_feasibility_tolerance": 1e-8}


class Matrix(NamedTuple):
    """A linear or mixed-integer program, as arrays.

    Minimise cost · x over x >= 0, with lower <= A x <= upper. A is given entry by entry. The last
    few columns are `aggregates`, which take any whole value.
    """

    cost: Floats
    row: Ints
    column: Ints
    value: Floats
    lower: Floats
    upper: Floats
    binary: Bools
    aggregates: int = 0


@cache
def cheap_node_options() -> dict[str, object]:
    """Return the options that turn off strong branching and cuts below the root, if they exist.

    Among dense reliability cuts neither saves many nodes, and they take several times as long.
    """
    wanted = {"mip_pscost_minreliable": 0, "mip_allow_cut_separation_at_nodes": False}
    solver, accepted = highspy.Highs(), highspy.HighsStatus.kOk
    solver.setOptionValue("output_flag", False)
    return {name: x for name, x in wanted.items() if solver.setOptionValue(name, x) == accepted}


def load(matrix: Matrix, options: Mapping[str, object], stop: Stop) -> Solver:
    """Load a program into a new HiGHS solver, whose time limit is that of `stop`."""
    solver = highspy.Highs()
    for name, value in {**_OPTIONS, **options, "time_limit": stop.remaining}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InternalError(f"HiGHS refused the option {name} = {value}")
    order = np.argsort(matrix.column, kind="stable")
    columns, rows = len(matrix.cost), len(matrix.lower)
    solver.passModel(
        columns,
        rows,
        len(order),
        highspy.MatrixFormat.kColwise,
        highspy.ObjSense.kMinimize,
        0.0,
        matrix.cost,
        np.zeros(columns),
        np.where(matrix.binary, 1.0, np.inf),
        matrix.lower,
        matrix.upper,
        np.searchsorted(matrix.column[order], np.arange(columns)).astype(np.int32),
        matrix.row[order].astype(np.int32),
        matrix.value[order],
        (matrix.binary | (np.arange(columns) >= columns - matrix.aggregates)).astype(np.int32),
    )
    if (solver.getNumRow(), solver.getNumNz()) != (rows, len(order)):
        raise InternalError("HiGHS did not load the whole relaxation")
    return solver
