"""The words that have a meaning in the language, for the parser, the hints and the highlighter."""

from rrapdsl.model.operators import OPERATORS

# The words that start a statement. They match in any letter case.
STATEMENTS = (
    "model",
    "param",
    "default",
    "component",
    "components",
    "amend",
    "mission",
    "twin",
    "block",
    "system",
    "resource",
    "credibility",
    "maximize",
    "minimize",
    "subject",
)
BRITISH = {"maximise": "maximize", "minimise": "minimize"}

# The attributes whose value is a word, and those words. They too match in any letter case.
CHOICES = {"redundancy": ("active", "cold", "warm", "mixed"), "mixing": ("false", "true")}
VALUES = (*CHOICES["redundancy"], *CHOICES["mixing"])
# A param or an attribute with one of these names takes precedence, since format 1 allowed it.
SHADOWABLE_VALUES = ("warm", "mixed")

# All the words below are lower case only.
CONNECTIVES = ("in", "of", "from", "to", "among", "over", "with", "junction", "edges")
PREFIXES = ("needs", "shared", "sheet", "directed", "undirected")
GATES = ("series", "parallel", "kofn", "paths", "cuts")
ASSEMBLIES = ("repeat", "one_of", "standby")
# Every function with the names of its operands: those of the table of operators, and three that
# are worked out while the model is read.
FUNCTIONS = {
    **{name: each.operands for name, each in OPERATORS.items() if each.is_function},
    "tri": ("low", "mode", "high"),
    "sum": ("x",),
    "total": ("x",),
}
VARIADIC_FUNCTIONS = tuple(name for name, each in OPERATORS.items() if each.variadic)
OUTCOMES = ("reliability", "unreliability")
MEASURES = (*OUTCOMES, "availability", "unavailability", "pfd", "fault_tolerance")
ATTRIBUTES = ("r", "q", "n", "k", "redundancy", "switch", "ccf", "mixing")
# The attribute that each of these kinds of redundancy needs. Otherwise it is a name like any other.
SPARE_ATTRIBUTES = {"warm": "dormant", "mixed": "running"}


def statement_keyword(word: str) -> str | None:
    """Return the keyword of the statement that a word starts, or None if it starts none."""
    lower = BRITISH.get(word.lower(), word.lower())
    return lower if lower in STATEMENTS else None
