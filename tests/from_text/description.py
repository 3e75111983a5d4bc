"""Describe a system by what it means, with no trace of how its text is spelt.

There are no defaults, amendments or empty cells here: each option holds all of its attributes.
A formula is a number, a name, or one of the classes of the first section. A structure is a name,
or one of the classes of the third.
"""

from dataclasses import dataclass, field
from fractions import Fraction

# Formulas


@dataclass(frozen=True)
class Call:
    """An operator or a function, and its arguments. `neg` is the sign."""

    function: str
    arguments: tuple


def call(function, *arguments):
    return Call(function, arguments)


@dataclass(frozen=True)
class Word:
    text: str


@dataclass(frozen=True, eq=False)
class Fuzzy:
    low: Fraction
    mode: Fraction
    high: Fraction


@dataclass(frozen=True)
class Sum:
    term: object
    over: tuple = ()


@dataclass(frozen=True)
class Total:
    term: object
    over: tuple = ()


@dataclass(frozen=True)
class Measure:
    kind: str  # reliability, unreliability or fault_tolerance
    of: str | None = None
    setting: tuple = ()  # pairs of a param and the number that replaces it


@dataclass(frozen=True)
class RepeatNumber:
    block: str
    which: str  # copies or k


# What an attribute can be, besides a formula


@dataclass(frozen=True)
class Range:
    """A decision. It is continuous for `r`, and whole otherwise."""

    low: object
    high: object


@dataclass(frozen=True)
class Choice:
    values: tuple


@dataclass(frozen=True)
class Life:
    kind: str
    arguments: tuple  # pairs of a name and a formula


@dataclass(frozen=True)
class Needs:
    capacity: object
    demand: object


BUILT_IN = {
    "n": 1,
    "k": 1,
    "redundancy": Word("active"),
    "switch": 1,
    "ccf": 0,
    "mixing": Word("false"),
}

# Structures


@dataclass(frozen=True)
class Gate:
    kind: str  # series, parallel or kofn
    members: tuple  # empty for `all`
    count: object = None


@dataclass(frozen=True)
class Sets:
    kind: str  # paths or cuts
    sets: tuple


@dataclass(frozen=True)
class Edge:
    start: str
    end: str
    label: object  # a structure, or None if the edge never fails
    one_way: bool


@dataclass(frozen=True)
class Network:
    kind: str  # from or among
    terminals: tuple
    nodes: tuple
    edges: tuple


@dataclass(frozen=True)
class Twin:
    original: str


@dataclass(frozen=True)
class Repeat:
    member: object
    copies: object
    k: object


@dataclass(frozen=True)
class OneOf:
    members: tuple


@dataclass(frozen=True)
class Standby:
    members: tuple
    switch: object


# The whole


@dataclass(frozen=True)
class Constraint:
    left: object
    relation: str
    right: object
    credibility: Fraction | None = None


@dataclass
class System:
    params: dict = field(default_factory=dict)
    # A component maps each option, or None, to its attributes. Each decision among these comes
    # after those that it depends on.
    components: dict = field(default_factory=dict)
    # Blocks and twins. A `Repeat` or a `OneOf` is always the whole of a block.
    blocks: dict = field(default_factory=dict)
    structure: object = None
    outside: tuple = ()  # structures that only the goals name
    mission: object = None
    resources: dict = field(default_factory=dict)
    sense: str = "maximize"
    objective: object = None
    constraints: list = field(default_factory=list)
    credibility: Fraction | None = None
    fuzzy: list = field(default_factory=list)  # every fuzzy number in the above

    @property
    def everything(self):
        """Give a structure that holds every component and twin."""
        return Gate("series", (self.structure, *self.outside))

    def members(self, structure):
        """List the structures that stand directly in one."""
        match structure:
            case str(name):
                return [self.blocks[name]] if name in self.blocks else []
            case Gate(members=()):
                twins = [name for name, block in self.blocks.items() if isinstance(block, Twin)]
                return [*self.components, *twins]
            case Gate(members=members) | OneOf(members) | Standby(members):
                return list(members)
            case Sets(sets=sets):
                return [member for members in sets for member in members]
            case Network(nodes=nodes, edges=edges):
                labels = [edge.label for edge in edges if edge.label is not None]
                return labels + [node for node in nodes if node in self.components]
            case Repeat(member) | Twin(member):
                return [member]
        raise TypeError(structure)

    def within(self, structure):
        """List a structure and all that stand in it, at any depth."""
        inner = [each for member in self.members(structure) for each in self.within(member)]
        return [structure, *inner]

    def options_within(self, names=()):
        """List the attributes of every option in these structures, or else in all."""
        parts = [part for name in names or [self.everything] for part in self.within(name)]
        return [option for part in parts for option in self.components.get(part, {}).values()]
