"""The next best designs, in order: each is the optimum once a no-good cut forbids those before it.

A cut is an ordinary constraint of the model, so presolve and every prover honour it. This takes
one proof for each rank, where Lawler's (1972) partition would take one for each component too.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

from rrapdsl.model.component import Allocation, Component, Design
from rrapdsl.model.expression import ONE, ZERO, Expression, N, Number, Operation
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Constraint, Linear, Sum, Term
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import Proof, ProofRequest, ProverOption
from rrapdsl.proof.prove import prove

Describe = Callable[[Design], object]
"""How a design is reported. Designs with equal descriptions count as one."""


def next_best(
    problem: Problem, best: Design, request: ProofRequest, prover: ProverOption, describe: Describe
) -> Iterator[Proof]:
    """Generate a proof for each rank after `best`, ending with the first that finds no design.

    Designs differ in their discrete decisions, and each has the best r for those.
    """
    model, design = problem.model, best
    while True:
        model = replace(model, constraints=(*model.constraints, no_good(model, design, describe)))
        proof = prove(problem.with_model(model), request, prover)
        if proof.best is None:
            yield proof
            return
        design = proof.best.design
        yield replace(proof, best=problem.assess(design))


def no_good(model: Model, design: Design, describe: Describe) -> Constraint:
    """Build a constraint that only this design breaks, whatever its r.

    Each variant in use scores 1 if it has the design's count, so a component's score is greatest
    just where it is configured as in the design. A sum counts every copy. So the assemblies, which
    decide the copies, get a weight that all the components together cannot make up for.
    """
    plain = len(model.components)
    in_use = [sum(map(bool, allocation.counts)) for allocation in design]
    weight = 1 + sum(in_use[i] * model.most_copies(i) for i in range(plain))
    terms, greatest = [], 0
    for index, component in enumerate(model.all_components):
        scale = 1 if index < plain else weight
        greatest += in_use[index] * (_copies(model, design, index) if index < plain else weight)
        counts = _matching_counts(component, design, index, describe)
        for variant in range(len(component.variants)):
            if variant in counts:
                terms.append(Term(index, variant, _if_n_is(counts[variant], scale)))
            elif component.mixing or not counts:
                terms.append(Term(index, variant, Number(Fraction(-scale))))
    score = Linear(sums=((ONE, Sum(tuple(terms))),))
    return Constraint(score, "<=", Linear(Number(greatest - Fraction(1, 2))), "another design")


def _matching_counts(
    component: Component, design: Design, index: int, describe: Describe
) -> dict[int, int]:
    """Map each variant in use to its unit count, and so each that would be reported alike."""
    allocation, variants = design[index], component.variants
    units = {variants[j].option: count for j, count in enumerate(allocation.counts) if count}
    matching: dict[int, int] = {}
    for group in component.groups if units else ():
        moved = {j: units[variants[j].option] for j in group if variants[j].option in units}
        first = variants[group[0]]
        if len(moved) == len(units) and first.n_min <= allocation.n <= first.n_max:
            other = Allocation(tuple(moved.get(j, 0) for j in range(len(variants))), allocation.r)
            changed = (*design[:index], other, *design[index + 1 :])
            if other == allocation or describe(changed) == describe(design):
                matching |= moved
    return matching


def _copies(model: Model, design: Design, index: int) -> int:
    """Count the copies that a design builds of a component that has units."""
    copies = 1
    while index in model.enclosing:
        index = model.enclosing[index][0]
        copies *= design[index].n
    return copies


def _if_n_is(count: int, score: int) -> Expression:
    """Build the formula `if n == count then score else 0`."""
    matches = Operation("==", (N, Number(Fraction(count))))
    return Operation("if", (matches, Number(Fraction(score)), ZERO))
