"""A model as it was written, before any name is looked up. Nodes compare by identity."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from rrapdsl.language.formula import Formula
from rrapdsl.language.source import Span

# The names of the settings `needs ...` and `life = weibull(...)`, which leave the plain words free
# for a user's own attributes.
NEEDS = "needs >="
LIFE = "life()"


@dataclass(eq=False, slots=True)
class Numeral:
    at: Span
    value: Formula


@dataclass(eq=False, slots=True)
class Name:
    at: Span
    text: str


@dataclass(eq=False, slots=True)
class Compound:
    """An expression with others inside it. `size` counts its nodes."""

    at: Span
    operands: tuple["Expression", ...]
    depth: int
    size: int


@dataclass(eq=False, slots=True)
class Chain(Compound):
    """`a + b - c` or `a * b / c`. The first operand has an operator too: `+` or `*`."""

    operators: tuple[str, ...]


@dataclass(eq=False, slots=True)
class Operator(Compound):
    """`neg`, `^`, or the comparison in an `if`."""

    symbol: str


@dataclass(eq=False, slots=True)
class Call(Compound):
    """A function, `if`, `tri`, `sum` or `total`. `pump.n` is a sum that is `dotted`."""

    function: str
    over: tuple[Name, ...] = ()
    dotted: bool = False


@dataclass(eq=False, slots=True)
class Measure:
    """`reliability(target with T = 3)` and its like. Without brackets, the word is a Name."""

    at: Span
    word: str
    target: Name | None
    replaced: dict[str, "Assignment"]


Expression = Numeral | Name | Chain | Operator | Call | Measure


@dataclass(eq=False, slots=True)
class Assignment:
    name: Name
    value: Expression


@dataclass(eq=False, slots=True)
class Interval:
    at: Span
    low: Expression
    high: Expression


@dataclass(eq=False, slots=True)
class Text:
    at: Span
    text: str


@dataclass(eq=False, slots=True)
class Alternatives:
    """`{2190, 4380}`"""

    at: Span
    values: tuple[Expression | Text, ...]


@dataclass(eq=False, slots=True)
class Life:
    """`weibull(shape = 2, scale = 1000)`"""

    at: Span
    kind: Name
    arguments: dict[str, Assignment]


@dataclass(eq=False, slots=True)
class Need:
    """`needs capacity >= demand`"""

    at: Span
    capacity: Expression
    demand: Expression


Decided = Interval | Alternatives
Value = Expression | Text | Decided | Life | Need


@dataclass(eq=False, slots=True)
class Setting:
    """An attribute's value. The name of one in a table is its column's header."""

    name: Name
    value: Value


@dataclass(eq=False, slots=True)
class Gate:
    """Works when `needed` members do: all, any, or so many."""

    at: Span
    needed: Literal["all", "any"] | Expression
    members: tuple["Structure", ...]


@dataclass(eq=False, slots=True)
class Link:
    tail: Name
    head: Name
    directed: bool
    label: "Structure | None"


@dataclass(eq=False, slots=True)
class Column:
    """`mtbf = "MTBF (h)"`: the model's name for the column with this header."""

    name: Name
    header: Text


@dataclass(eq=False, slots=True)
class DataFile:
    """`columns` is None where no braces follow.

    `shared` is for `shared edges from`, and `direction` is any `directed` or `undirected` there.
    """

    at: Span
    path: str
    kind: Literal["components", "edges"]
    sheet: Text | None = None
    columns: dict[str, Column] | None = None
    shared: bool = False
    direction: str | None = None


@dataclass(eq=False, slots=True)
class Network:
    """`among` is false for `from s to t`. Reading the files adds their rows to `links`."""

    at: Span
    among: bool
    terminals: tuple[Name, ...]
    links: list[Link]
    junctions: list[Name]
    files: list[DataFile]


@dataclass(eq=False, slots=True)
class Repeat:
    """In this and the next two, `at` is the opening word and `whole` runs to the last bracket."""

    at: Span
    whole: Span
    body: "Structure"
    settings: dict[str, Setting]


@dataclass(eq=False, slots=True)
class OneOf:
    """`texts` has each member as it was written."""

    at: Span
    whole: Span
    members: tuple["Structure", ...]
    texts: tuple[str, ...]


@dataclass(eq=False, slots=True)
class Standby:
    at: Span
    whole: Span
    members: tuple[Name, ...]
    settings: dict[str, Setting]


Assembly = Repeat | OneOf | Standby
Structure = Name | Gate | Network | Assembly


@dataclass(eq=False, slots=True)
class Row:
    """A component, or one of its options. `blanks` are the cells that were left empty."""

    name: Name
    option: Name | None
    settings: dict[str, Setting]
    blanks: dict[str, Span]


@dataclass(eq=False, slots=True)
class Amendment:
    targets: tuple[Name, ...]
    settings: dict[str, Setting]


@dataclass(eq=False, slots=True)
class Mission:
    at: Span
    time: Expression


@dataclass(eq=False, slots=True)
class Definition:
    kind: Literal["param", "resource"]
    name: Name
    value: Expression


@dataclass(eq=False, slots=True)
class Twin:
    name: Name
    original: Name


@dataclass(eq=False, slots=True)
class Block:
    name: Name
    body: Structure


@dataclass(eq=False, slots=True)
class Title:
    at: Span
    text: str


@dataclass(eq=False, slots=True)
class System:
    at: Span
    body: Structure


@dataclass(eq=False, slots=True)
class Credibility:
    at: Span
    level: Expression


@dataclass(eq=False, slots=True)
class Objective:
    at: Span
    sense: Literal["maximize", "minimize"]
    amount: Expression


@dataclass(eq=False, slots=True)
class Constraint:
    at: Span
    left: Expression
    relation: Literal["<=", ">=", "=="]
    right: Expression
    level: Expression | None


# A Setting on its own is a default.
Statement = (
    Title
    | Definition
    | Setting
    | Row
    | DataFile
    | Amendment
    | Mission
    | Twin
    | Block
    | System
    | Credibility
    | Objective
    | Constraint
)


def size(value: Value) -> int:
    return value.size if isinstance(value, Compound) else 1


def references(value: Value, calls: tuple[str, ...] = ("sum", "total")) -> Iterator[Name | Call]:
    """The names in a value, and these calls, but nothing inside one of these calls."""
    pending = [value]
    while pending:
        node = pending.pop()
        if isinstance(node, Name) or (isinstance(node, Call) and node.function in calls):
            yield node
        else:
            pending.extend(reversed(operands(node)))


def subexpressions(value: Value) -> Iterator[Value]:
    """A value and all that is written inside it, in the order of the text."""
    pending = [value]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(operands(node)))


def operands(value: Value) -> tuple[Value, ...]:
    """The values directly inside one."""
    match value:
        case Compound():
            return value.operands
        case Interval():
            return value.low, value.high
        case Alternatives():
            return value.values
        case Life():
            return tuple(each.value for each in value.arguments.values())
        case Measure():
            return tuple(each.value for each in value.replaced.values())
        case Need():
            return value.capacity, value.demand
    return ()


def inner_structures(structure: Structure) -> list[Structure]:
    """The structures directly inside one, without a network's nodes."""
    if isinstance(structure, Network):
        return [link.label for link in structure.links if link.label is not None]
    if isinstance(structure, Repeat):
        return [structure.body]
    return [] if isinstance(structure, Name) else list(structure.members)


def substructures(structure: Structure) -> Iterator[Structure]:
    """A structure and all that is written inside it, in the order of the text."""
    pending = [structure]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(inner_structures(node)))
