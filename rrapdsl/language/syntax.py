"""The syntax tree: a model as it was written, before any name is looked up.

`walk` visits the nodes of any tree, and `transform` rebuilds one. Both find a node's children from
its fields, so they need no case for a new kind of node.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, TypeVar, cast, dataclass_transform

from rrapdsl.language.formula import Formula
from rrapdsl.language.source import Span
from rrapdsl.support import limits

# The names of the settings `needs ...` and `life = weibull(...)`, which leave the plain words free
# for a user's own attributes.
NEEDS = "needs >="
LIFE = "life()"

_Node = TypeVar("_Node", bound="Node")


class Node:
    """The base of every node. Nodes compare by identity, and `at` is where one is written."""

    __slots__ = ()


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def _node(cls: type[_Node]) -> type[_Node]:
    """Make a class a dataclass with no method but `__init__`, since each costs start-up time."""
    return dataclass(eq=False, repr=False, slots=True)(cls)


@_node
class Numeral(Node):
    """A number, read exactly."""

    at: Span
    value: Formula


@_node
class Name(Node):
    """A name of any kind. `text` is without the quotes that it may be written in."""

    at: Span
    text: str


@_node
class Compound(Node):
    """An expression with others inside it. `depth` counts its levels, and `size` its nodes."""

    at: Span
    operands: tuple["Expression", ...]
    depth: int = field(init=False)
    size: int = field(init=False)

    def __post_init__(self) -> None:
        self.depth = self.size = 1
        for operand in self.operands:
            self.size += size(operand)
            if isinstance(operand, Compound):
                self.depth = max(self.depth, operand.depth + 1)
        if self.depth > limits.DEPTH:
            message = f"this formula is nested deeper than the limit of {limits.DEPTH}"
            raise self.at.refusal(message, "write it with fewer levels")


@_node
class Chain(Compound):
    """`a + b - c` or `a * b / c`. The first operand has an operator too: `+` or `*`."""

    operators: tuple[str, ...]


@_node
class Operator(Compound):
    """A negation (`neg`), a power (`^`), or the comparison in an `if`."""

    symbol: str


@_node
class Call(Compound):
    """A call of a function. `pump.n` is read as `sum(n over pump)`, and marked `dotted`."""

    function: str
    over: tuple[Name, ...] = ()
    dotted: bool = False


@_node
class Measure(Node):
    """`reliability(target with T = 3)` and its like. Without brackets, the word is a Name."""

    at: Span
    word: str
    target: Name | None
    replaced: dict[str, "Assignment"]


Expression = Numeral | Name | Chain | Operator | Call | Measure


@_node
class Assignment(Node):
    """`T = 3`, after a `with` or as an argument of a life."""

    name: Name
    value: Expression


@_node
class Interval(Node):
    """`1 .. 4`: the range of a decision."""

    at: Span
    low: Expression
    high: Expression


@_node
class Text(Node):
    """Text in quotes. `text` is without them."""

    at: Span
    text: str


@_node
class Alternatives(Node):
    """`{2190, 4380}`: the values that a decision can take."""

    at: Span
    values: tuple[Expression | Text, ...]


@_node
class Life(Node):
    """`weibull(shape = 2, scale = 1000)`: how a unit fails over time."""

    at: Span
    kind: Name
    arguments: dict[str, Assignment]


@_node
class Need(Node):
    """`needs capacity >= demand`: what a component's working units must supply."""

    at: Span
    capacity: Expression
    demand: Expression


Decided = Interval | Alternatives
Value = Expression | Text | Decided | Life | Need


@_node
class Setting(Node):
    """An attribute and its value. In a table, `name` is the header of its column."""

    name: Name
    value: Value


@_node
class Gate(Node):
    """`series`, `parallel`, `kofn`, `paths` or `cuts`. It works when `needed` members do."""

    at: Span
    needed: Literal["all", "any"] | Expression
    members: tuple["Structure", ...]


@_node
class Link(Node):
    """`a -- b : part`: an edge of a network, which works when its label does."""

    tail: Name
    head: Name
    directed: bool
    label: "Structure | None"


@_node
class Column(Node):
    """`mtbf = "MTBF (h)"`: the model's name for the column with this header."""

    name: Name
    header: Text


@_node
class DataFile(Node):
    """`components from "parts.csv"` or `edges from "links.csv"`.

    `columns` is None where no braces follow. `shared` and `direction` are the words that may come
    before `edges`.
    """

    at: Span
    path: str
    kind: Literal["components", "edges"]
    sheet: Text | None = None
    columns: dict[str, Column] | None = None
    shared: bool = False
    direction: str | None = None


@_node
class Network(Node):
    """`network among a, b { ... }`, or `network from s to t { ... }` if not `among`.

    Reading its `files` adds their rows to `links`.
    """

    at: Span
    among: bool
    terminals: tuple[Name, ...]
    links: list[Link]
    junctions: list[Name]
    files: list[DataFile]


@_node
class Repeat(Node):
    """`repeat(train, copies in 1 .. 3)`.

    In every assembly, `at` is the opening word and `whole` runs to the last bracket.
    """

    at: Span
    whole: Span
    body: "Structure"
    settings: dict[str, Setting]


@_node
class OneOf(Node):
    """`one_of(a, b)`: a choice among structures. `texts` has each member as it was written."""

    at: Span
    whole: Span
    members: tuple["Structure", ...]
    texts: tuple[str, ...]


@_node
class Standby(Node):
    """`standby(mains, diesel, switch = 0.98)`: unlike components that take over in turn."""

    at: Span
    whole: Span
    members: tuple[Name, ...]
    settings: dict[str, Setting]


Assembly = Repeat | OneOf | Standby
Structure = Name | Gate | Network | Assembly


@_node
class Row(Node):
    """A component, or one of its options. `blanks` are the cells that were left empty."""

    name: Name
    option: Name | None
    settings: dict[str, Setting]
    blanks: dict[str, Span]


@_node
class Amendment(Node):
    """`amend pump, valve { n in 1 .. 4 }`"""

    targets: tuple[Name, ...]
    settings: dict[str, Setting]


@_node
class Mission(Node):
    """`mission 8760`"""

    at: Span
    time: Expression


@_node
class Definition(Node):
    """`param T = 1000` or `resource cost = sum(price * n)`"""

    kind: Literal["param", "resource"]
    name: Name
    value: Expression


@_node
class Twin(Node):
    """`twin b of a`"""

    name: Name
    original: Name


@_node
class Block(Node):
    """`block cooling = parallel(a, b)`"""

    name: Name
    body: Structure


@_node
class Title(Node):
    """`model "Title"`, the name that results give the model."""

    at: Span
    text: str


@_node
class System(Node):
    """`system series(a, b)`"""

    at: Span
    body: Structure


@_node
class Credibility(Node):
    """`credibility 0.9`"""

    at: Span
    level: Expression


@_node
class Objective(Node):
    """`maximize reliability` or `minimize cost`"""

    at: Span
    sense: Literal["maximize", "minimize"]
    amount: Expression


@_node
class Constraint(Node):
    """`cost <= 100`. `level` is what follows `with credibility`, if anything does."""

    at: Span
    left: Expression
    relation: Literal["<=", ">=", "=="]
    right: Expression
    level: Expression | None


@_node
class Unparsed(Node):
    """What is known of a statement that has a syntax error.

    `keyword` is None if no keyword starts it, and `names` has the later names in it.
    """

    at: Span
    keyword: str | None
    names: tuple[Name, ...]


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
    | Unparsed
)


def children(node: Node) -> list[Node]:
    """List the nodes directly inside any node, in the order of its fields."""
    nodes: list[Node] = []
    for content in _contents(node).values():
        if type(content) is dict:
            nodes += (each for each in content.values() if isinstance(each, Node))
        elif type(content) in (tuple, list):
            nodes += (each for each in content if isinstance(each, Node))
        elif isinstance(content, Node):
            nodes.append(content)
    return nodes


def walk(root: _Node, inside: Callable[[Any], Sequence[Any]] = children) -> Iterator[_Node]:
    """Yield a node and all the nodes below it, each before those inside it.

    `inside` chooses which of a node's children to enter.
    """
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(inside(node)))


def transform(root: _Node, replacement: Callable[[Node], Node | None]) -> _Node:
    """Copy a tree, putting `replacement(node)` in the place of each node where that is not None.

    A replacement is not searched further. Every other node is copied, since the later stages
    tell nodes apart by their identity.
    """

    def rebuild(content: Any) -> Any:
        """Transform the nodes in one field, which may hold a node or a collection of them."""
        if type(content) is dict:
            return {key: rebuild(each) for key, each in content.items()}
        if type(content) in (tuple, list):
            return type(content)(map(rebuild, content))
        if not isinstance(content, Node):
            return content
        if (other := replacement(content)) is not None:
            return other
        return replace(cast(Any, content), **rebuild(_contents(content)))

    return cast(_Node, rebuild(root))


def _contents(node: Any) -> dict[str, Any]:
    """Return the fields that a node was constructed from, by name."""
    return {each.name: getattr(node, each.name) for each in fields(node) if each.init}


def size(value: Value) -> int:
    """Count the nodes of a formula. Any other value counts as 1."""
    return value.size if isinstance(value, Compound) else 1


def operands(value: Value) -> tuple[Value, ...]:
    """Return the values directly inside a value, without labels such as the names after `over`."""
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


def subexpressions(value: Value) -> Iterator[Value]:
    """Yield a value and all the values inside it, in the order of the text."""
    return walk(value, operands)


def references(value: Value, calls: tuple[str, ...] = ("sum", "total")) -> Iterator[Name | Call]:
    """Yield a value's names and its calls of the functions in `calls`, without entering those."""

    def outside_calls(node: Value) -> tuple[Value, ...]:
        """Return a node's operands, or none if it is one of the calls."""
        return () if isinstance(node, Call) and node.function in calls else operands(node)

    for node in walk(value, outside_calls):
        if isinstance(node, Name) or (isinstance(node, Call) and node.function in calls):
            yield node


def inner_structures(structure: Structure) -> list[Structure]:
    """List a structure's members. Those of a network are its edges' labels, and not its nodes."""
    if isinstance(structure, Network):
        return [link.label for link in structure.links if link.label is not None]
    if isinstance(structure, Repeat):
        return [structure.body]
    return [] if isinstance(structure, Name) else list(structure.members)


def substructures(structure: Structure) -> Iterator[Structure]:
    """Yield a structure and all the structures inside it, in the order of the text."""
    return walk(structure, inner_structures)
