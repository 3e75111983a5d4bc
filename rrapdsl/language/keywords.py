"""The words that have a meaning in the language."""

# These match in any letter case.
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
# A param or an attribute with one of these names takes precedence, since format 1 allowed it.
LATER_WORDS = ("warm", "mixed")
CHOICES = {"redundancy": ("active", "cold", *LATER_WORDS), "mixing": ("false", "true")}
VALUES = (*CHOICES["redundancy"], *CHOICES["mixing"])

# These are lower case only.
CONNECTIVES = ("in", "of", "from", "to", "among", "over", "with", "junction", "edges")
PREFIXES = ("needs", "shared", "sheet", "directed", "undirected")
GATES = ("series", "parallel", "kofn", "paths", "cuts")
ASSEMBLIES = ("repeat", "one_of", "standby")
UNARY = ("exp", "ln", "log10", "sqrt", "sin", "cos", "tan", "abs", "ceil", "floor")
FUNCTIONS = (*UNARY, "min", "max", "choose", "if", "tri", "sum", "total")
OUTCOMES = ("reliability", "unreliability")
MEASURES = (*OUTCOMES, "availability", "unavailability", "pfd", "fault_tolerance")
ATTRIBUTES = ("r", "q", "n", "k", "redundancy", "switch", "ccf", "mixing")


def statement_keyword(word: str) -> str | None:
    """The statement that a word opens, if any."""
    lower = BRITISH.get(word.lower(), word.lower())
    return lower if lower in STATEMENTS else None
