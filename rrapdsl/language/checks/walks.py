"""The walks over formulas, sums and structures that several checks share."""

from collections.abc import Collection, Iterable, Iterator

from rrapdsl.language import syntax
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.model.expression import Expression, apply
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Constraint, Objective, Resource, Sum
from rrapdsl.model.structure import KOutOfN, Structure, part_names, walk

WeightedSums = list[tuple[Expression, Sum]]


class RowFormulas:
    """The formulas that names stand for in one row of a component."""

    def __init__(self, symbols: SymbolTable, row: syntax.Row) -> None:
        self._symbols, self._row = symbols, row

    def definition(self, name: str) -> syntax.Value | None:
        """Return what is written for the row's attribute, or else the param, of this name."""
        if found := self._symbols.setting(self._row, name):
            return found[1].value
        param = self._symbols.params.get(name)
        return param.value if param else None

    def nodes(self, value: syntax.Value, stop_at: Collection[str] = ()) -> Iterator[syntax.Value]:
        """Yield the nodes of a formula, and of the definitions of the names in it.

        Each name is followed once, and those in `stop_at` are not followed.
        """
        pending, seen = [value], set[str]()
        while pending:
            for node in syntax.subexpressions(pending.pop()):
                yield node
                if isinstance(node, syntax.Name) and node.text not in seen:
                    seen.add(node.text)
                    if node.text not in stop_at and (definition := self.definition(node.text)):
                        pending.append(definition)


def names_among(nodes: Iterable[syntax.Value]) -> set[str]:
    """Return the text of each of these syntax nodes that is a name."""
    return {node.text for node in nodes if isinstance(node, syntax.Name)}


def weighted_sums(model: Model) -> Iterator[tuple[Resource | Objective | Constraint, WeightedSums]]:
    """Yield each resource, objective and constraint with its list of (coefficient, sum) pairs.

    The sums on a constraint's right side have their coefficients negated.
    """
    for each in (*model.resources, model.objective):
        if each:
            yield each, list(each.amount.sums)
    for constraint in model.constraints:
        negated = [(apply("neg", weight), total) for weight, total in constraint.right.sums]
        yield constraint, [*constraint.left.sums, *negated]


def structure_nodes(model: Model) -> Iterator[Structure]:
    """Yield every node of the system's structure, even inside `repeat`, `one_of` and `standby`."""
    members = (member for assembly in model.assemblies for member in assembly.members)
    root = KOutOfN(0, (model.system, *members))
    return (node for node in walk(root) if node is not root)


def parts_in(structures: Iterable[Structure]) -> set[str]:
    """Return the names of the parts in any of these structures."""
    return set(part_names(KOutOfN(0, tuple(structures))))
