"""Both provers, enumeration and sampling check each other on random models."""

from unittest.mock import patch

import numpy as np
import pytest

from rrapdsl.proof.milp.integer_program import BendersMaster
from rrapdsl.proof.presolve import rows
from rrapdsl.proof.relaxation import linear_program
from rrapdsl.proof.segments import SegmentTable
from rrapdsl.support.diagnostics import InternalError
from tests.proof.cross_check import check_model, check_series, check_system

# At a tolerance of 1e-9, HiGHS cut off the optimum of the last.
SEEDS = [*range(80), 3780]
SYSTEM_SEEDS = range(15, 40)


def assert_proven(verdict):
    assert not verdict.wrong
    assert not verdict.unproven


@pytest.mark.parametrize("seed", SEEDS)
def test_no_design_beats_a_bound_and_the_gap_closes(seed):
    assert_proven(check_model(seed))


@pytest.mark.parametrize("seed", SYSTEM_SEEDS)
def test_so_it_is_with_decisions_measures_and_assemblies(seed):
    assert_proven(check_system(seed))


def test_so_it_is_on_long_series_by_the_methods_for_them(monkeypatch):
    # Only a series too long for a quick test has this many vertices.
    monkeypatch.setattr(linear_program, "_MANY_VERTICES", 500)
    generate, build = linear_program._by_column_generation, BendersMaster.matrix
    with (
        patch.object(linear_program, "_by_column_generation", side_effect=generate) as columns,
        patch.object(BendersMaster, "matrix", autospec=True, side_effect=build) as master,
    ):
        for seed in range(6):
            assert_proven(check_series(seed))
    assert columns.called and master.called


def is_caught(check, seed):
    try:
        return bool(check(seed, seconds=2).wrong)
    except InternalError:
        return True


def test_the_check_fails_without_the_error_shift(monkeypatch):
    def chord_unshifted(values, jet):
        return np.where(np.isfinite(values).all(axis=1)[:, None], values, jet.value.low[:, None])

    monkeypatch.setattr(rows, "line_under", chord_unshifted)
    assert any(is_caught(check_model, seed) for seed in SEEDS)


def test_the_check_fails_if_every_measure_has_the_first_one_s_chances(monkeypatch):
    own = SegmentTable.log_lines
    monkeypatch.setattr(SegmentTable, "log_lines", lambda self, segments, _: own(self, segments, 0))
    assert any(is_caught(check_system, seed) for seed in SYSTEM_SEEDS)
