"""The fold over expressions, and the substitution that is built on it."""

import doctest
from fractions import Fraction

import pytest

from rrapdsl.model import expression, model
from rrapdsl.model.expression import ONE, ZERO, N, Number, Operation, R, fold, with_count
from rrapdsl.model.operators import UndefinedError

N_LESS_ONE = Operation("-", (N, ONE))


def test_a_fold_goes_from_left_to_right_and_stops_where_it_is_told():
    tree = Operation("*", (Operation("exp", (R,)), N_LESS_ONE))

    def seen(stop_at=None):
        return fold(tree, lambda x: [x], lambda x, parts: [*parts, x.operator], stop_at)

    assert seen() == [[[R], "exp"], [[N], [ONE], "-"], "*"]
    assert seen(lambda x: x.operator == "-") == [[[R], "exp"], [N_LESS_ONE], "*"]


def test_only_the_branch_that_is_taken_needs_a_value():
    inverse = Operation("/", (ONE, N_LESS_ONE))
    guarded = Operation("if", (Operation(">", (N, ONE)), inverse, ZERO))
    assert [with_count(guarded, n) for n in (1, 4)] == [ZERO, Number(Fraction(1, 3))]
    with pytest.raises(UndefinedError):
        with_count(inverse, 1)


@pytest.mark.parametrize("module", [expression, model])
def test_the_examples_in_the_docstrings_run(module):
    result = doctest.testmod(module)
    assert result.attempted and not result.failed
