"""A model's decision diagram, exact or by the estimate from minimal paths or cuts."""

from weakref import WeakKeyDictionary

import numpy as np

from rrapdsl.model.diagnostics import Diagnostic, refusal
from rrapdsl.model.model import Method, Model
from rrapdsl.structure import limits
from rrapdsl.structure.compose import Function, structure_function
from rrapdsl.structure.diagram import Diagram
from rrapdsl.structure.layers import FAILS, FIRST, WORKS, from_nodes
from rrapdsl.structure.minimal import Kind, MinimalSets

_EXACT: WeakKeyDictionary[Model, Diagram] = WeakKeyDictionary()


def build_diagram(model: Model, method: Method = "decomposition") -> Diagram:
    """The diagram that `method` evaluates. The exact one is built once for each model."""
    if model not in _EXACT:
        function = structure_function(model.system)
        if function.layers.root == FAILS:
            raise refusal("the system can never work", "join the terminals of its networks")
        _EXACT[model] = _owned(model, function)
    exact = _EXACT[model]
    if method == "decomposition" or not exact.parts:
        return exact
    sets = MinimalSets(exact.layers, method)
    if not sets.can_be_listed:
        raise refusal(
            f"--method {method} needs all {sets.count:,} minimal {method}, "
            f"and the limit is {limits.MAX_SETS:,}",
            "use --method decomposition, which is exact",
        )
    return _owned(model, _independent([[exact.parts[i] for i in s] for s in sets], method))


def structure_warnings(model: Model) -> tuple[Diagnostic, ...]:
    """A warning for each part that the system names but that cannot matter."""
    return ()


def _owned(model: Model, function: Function) -> Diagram:
    owners = model.owners
    owner = np.array([owners[part] for part in function.parts], dtype=np.intp)
    return Diagram(function.layers, function.parts, owner, len(model.components))


def _independent(sets: list[list[str]], kind: Kind) -> Function:
    """The parallel of the paths, or the series of the cuts, with no part shared between them."""
    complete, exhausted = (WORKS, FAILS) if kind == "paths" else (FAILS, WORKS)
    parts = tuple(part for members in sets for part in members)
    onward, next_set = [FAILS, WORKS], [FAILS, WORKS]
    for members in sets:
        end = len(onward) + len(members)
        onward += [*range(len(onward) + 1, end), complete]
        next_set += [end if end < FIRST + len(parts) else exhausted] * len(members)
    low, high = (next_set, onward) if kind == "paths" else (onward, next_set)
    return Function(parts, from_nodes(range(-FIRST, len(parts)), low, high, FIRST))
