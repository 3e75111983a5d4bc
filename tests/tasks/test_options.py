"""An option that is declared once reaches the functions and the commands."""

import inspect
from typing import get_args

import pytest

import rrapdsl
from rrapdsl.cli.commands import COMMANDS
from rrapdsl.proof.kernel import ProverOption
from rrapdsl.tasks.options import ProofOptions, options_of
from rrapdsl.tasks.solve.plan import PROVERS, SolvePlan


@pytest.mark.parametrize("name", ["solve", "bound", "verify"])
def test_a_function_takes_each_declared_option_of_its_command_with_the_same_default(name):
    parameters = inspect.signature(getattr(rrapdsl, name)).parameters
    offered = {option.keyword: option for option in COMMANDS[name].options}
    declared = offered.keys() & options_of(SolvePlan).keys()
    assert declared >= options_of(ProofOptions).keys()
    assert declared == parameters.keys() & options_of(SolvePlan).keys()
    assert {x: parameters[x].default for x in declared} == {x: offered[x].default for x in declared}


@pytest.mark.parametrize("name", ["analyze", "pareto", "study"])
def test_the_other_commands_have_their_functions_defaults(name):
    parameters = inspect.signature(getattr(rrapdsl, name)).parameters
    shared = [x for x in COMMANDS[name].options if x.keyword in parameters and not x.required]
    assert shared
    for option in shared:
        assert (option.default or None) == (parameters[option.keyword].default or None)


def test_the_provers_that_are_offered_are_those_that_exist():
    assert set(PROVERS) == set(get_args(ProverOption))
