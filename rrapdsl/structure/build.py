"""A model's BDD, exact or by the estimate from minimal paths or cuts."""

from weakref import WeakKeyDictionary

import numpy as np

from rrapdsl.model.model import Method, Model
from rrapdsl.model.structure import Structure
from rrapdsl.structure import limits
from rrapdsl.structure.analysis.minimal import MinimalSets
from rrapdsl.structure.bdd.bdd import FAILS
from rrapdsl.structure.bdd.system import SystemBDD
from rrapdsl.structure.composition.compose import Function, structure_function
from rrapdsl.structure.estimates import estimate_bdd
from rrapdsl.support.diagnostics import refusal

_FUNCTIONS: WeakKeyDictionary[Structure, Function] = WeakKeyDictionary()


def build_bdd(
    model: Model, method: Method = "decomposition", structure: Structure | None = None
) -> SystemBDD:
    """The BDD that `method` evaluates, of the system or of another of the model's structures."""
    structure = structure or model.system
    if structure not in _FUNCTIONS:
        _FUNCTIONS[structure] = structure_function(structure)
    function = _FUNCTIONS[structure]
    if function.bdd.root == FAILS:
        what = "the system" if structure is model.system else "a block that is measured"
        raise refusal(f"{what} can never work", "join the terminals of its networks")
    owners = model.owners
    owner = np.array([owners[part] for part in function.parts], dtype=np.intp)
    exact = SystemBDD(function.bdd, function.parts, owner, len(model.all_components))
    if method == "decomposition":
        return exact
    try:
        return estimate_bdd(exact, MinimalSets(exact.layers, method).listed(), method)
    except limits.TooLargeError as error:
        hint = "use --method decomposition, which is exact and lists nothing"
        raise refusal(f"--method {method} cannot be used: {error}", hint) from None
