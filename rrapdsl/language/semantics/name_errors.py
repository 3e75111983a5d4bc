"""Words the errors for a name that has no value where it stands, and for a bad call."""

from dataclasses import replace

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import already_reported
from rrapdsl.language.formula import NoValueError
from rrapdsl.language.keywords import (
    ASSEMBLIES,
    ATTRIBUTES,
    FUNCTIONS,
    GATES,
    MEASURES,
    VALUES,
    VARIADIC_FUNCTIONS,
)
from rrapdsl.language.semantics.declarations import Declarations
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.semantics.values import Value, describe_row
from rrapdsl.language.source import Span
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import PIN_AN_OPTION, code, listing, suggestion
from rrapdsl.tabular.table import normalize_name

_LIFE_EXAMPLES = (
    "exponential(mean = 9000)",
    "weibull(shape = 2, scale = 9000)",
    "gamma(shape = 2, rate = 0.001)",
    "lognormal(mu = 7.5, sigma = 0.6)",
    "repairable(mtbf = 9000, mttr = 24)",
    "tested(undetected = 1e-6, detected = 0, interval = 8760, mttr = 8)",
)
# Hints for the functions of spreadsheets and other languages, and for words that are no functions.
_FOREIGN_FUNCTIONS = {
    "log": "write ln or log10",
    "pow": "write a^b",
    "round": "write floor(x + 0.5)",
    **dict.fromkeys(("ceiling", "roundup"), "write ceil(x)"),
    **dict.fromkeys(("int", "rounddown"), "write floor(x)"),
    **dict.fromkeys(("comb", "combin", "binom", "binomial", "ncr"), "write choose(n, k)"),
    **dict.fromkeys((*GATES, *ASSEMBLIES), "a structure goes after `system` or `block`"),
    **dict.fromkeys(
        ("and", "or", "atleast"),
        "a fault tree's gates are written as a structure, after `system` or `block`; "
        "for two conditions, put one `if` inside another",
    ),
    **{
        life.partition("(")[0]: f"a life has named arguments, and stands alone: `life = {life}`"
        for life in _LIFE_EXAMPLES
    },
}
# What spreadsheets and programs write for a missing number.
_NO_VALUE = ("nan", "na", "null", "none", "tbd", "inf", "infinity")
_WHERE_MEASURES_GO = (
    "use it in a resource, the objective or a constraint, outside any sum; a unit's is `r`"
)
# What papers call the system's measures, in lower case and without signs.
_MEASURE_BY_SYMBOL = {
    **dict.fromkeys(("r", "rs", "rsys", "rsystem", "rel"), "reliability"),
    **dict.fromkeys(("q", "qs", "qsys", "qsystem"), "unreliability"),
    **dict.fromkeys(("a", "as", "asys", "avail"), "availability"),
    "pfdavg": "pfd",
    **dict.fromkeys(("hft", "faulttolerance"), "fault_tolerance"),
}


def check_call(call: syntax.Call) -> None:
    """Raise unless a call names a function, with the right number of operands."""
    name, given = call.function, len(call.operands)
    if name not in FUNCTIONS:
        otherwise = f"write `*` to multiply; the functions are {', '.join(FUNCTIONS)}"
        hint = _FOREIGN_FUNCTIONS.get(name.lower()) or suggestion(
            name, (*FUNCTIONS, *MEASURES), otherwise
        )
        problem = "`log` could have either base" if name == "log" else ""
        raise call.at.refusal(problem or f"there is no function {code(name)}", hint)
    operands, is_variadic = FUNCTIONS[name], name in VARIADIC_FUNCTIONS
    if given < len(operands) or (given > len(operands) and not is_variadic):
        shown = ", ".join((*operands, "...") if is_variadic else operands)
        message = f"`{name}` cannot take {given} {'value' if given == 1 else 'values'}"
        raise call.at.refusal(message, f"write {name}({shown}), with decimal points in numbers")
    if call.over and name not in ("sum", "total"):
        message = "`over` belongs to a sum or total"
        raise call.over[0].at.refusal(message, f"close `{name}(` before it")


def error_for_row(error: NoValueError, row: syntax.Row) -> NoValueError:
    """Add to an error the row whose numbers made a shared formula undefined."""
    (cause,) = error.errors
    return NoValueError(replace(cause, message=f"for {code(describe_row(row))}, {cause.message}"))


class NameErrors:
    """Makes the errors about names in formulas, and remembers them so that each comes once."""

    def __init__(self, declared: Declarations, symbols: SymbolTable) -> None:
        self._declared = declared
        self._symbols = symbols
        self._reported: set[str | syntax.Name] = set()

    def is_defined(self, name: str) -> bool:
        """Say whether a name has a value anywhere in the model."""
        declared = self._declared.params, self._declared.resources, self._symbols.attributes
        return name.lower() in VALUES or any(
            name in names for names in (*declared, ATTRIBUTES, MEASURES, ("pi", "copies"))
        )

    def unknown(self, name: syntax.Name, row: syntax.Row | None) -> ModelError:
        """Make the error for a name that has no value in this row, or outside any row."""
        text, shown = name.text, code(name.text)
        is_attribute = text in self._symbols.attributes or text in ATTRIBUTES
        if row is not None and (text in self._symbols.attributes or text in row.blanks):
            return self.missing(text, row)
        if name in self._reported:
            return already_reported()
        self._reported.add(name)
        if text in self._declared.resources:
            message = f"{shown} is a resource, which depends on the whole design"
            hint = "use it in a resource, the objective or a constraint, outside any sum"
        elif text in MEASURES and not is_attribute:
            message = f"{shown} is the whole system's"
            hint = self._symbols.unread_hint(text) or _WHERE_MEASURES_GO
        elif is_attribute:
            example = next(iter(self._symbols.components), "pump")
            message = f"{shown} is an attribute, so each component has its own"
            hint = f"write `sum({text})` for all of them, or {code(f'{example}.{text}')} for one"
            if text in ("r", "q"):
                hint = f"the system's is `{_MEASURE_BY_SYMBOL[text]}`; {hint}"
        elif text in FUNCTIONS:
            message, hint = f"{shown} is a function", f"write `{text}(...)`"
        elif text in self._symbols.names:
            message = f"{shown} is part of the structure, not a number"
            hint = f"write {code(text + '.n')} for its number of units"
        else:
            message, hint = f"{shown} is not defined", self._spelling_hint(text, row)
            hint = self._symbols.unread_hint(text) or hint
        return name.at.refusal(message, hint)

    def missing(self, name: str, row: syntax.Row) -> ModelError:
        """Make one error for all the components that lack an attribute."""
        life = self._symbols.setting(row, "life") if name == "r" else None
        if life and isinstance(life[1].value, syntax.Call):
            check_call(life[1].value)
        if name in self._reported:
            return already_reported()
        self._reported.add(name)
        others = [
            describe_row(other)
            for other in self._symbols.rows
            if other is not row and not self._symbols.setting(other, name)
        ]
        message = f"{code(describe_row(row))} has no {code(name)}"
        if others:
            message += f"; nor {'have' if others[1:] else 'has'} {listing(others)}"
        hint = f"give it a value, or add `default {name} = ...`"
        if name == "r":
            hint = "give it an `r`, a `q` or a life, or add `default r = ...`"
        if life:
            hint = "a life names its distribution, as in `life = exponential(mean = 9000)`"
        if name == "r" and "R" in row.settings:
            hint = "names are case-sensitive: write `r`, not `R`"
        hint = self._symbols.unread_hint(name) or hint
        return row.blanks.get(name, row.name.at).refusal(message, hint)

    def not_an_attribute(self, name: syntax.Name, row: syntax.Row) -> ModelError:
        """Make the error for `pump.x`, where the component has no attribute x."""
        if name.text in self._symbols.attributes:
            return self.missing(name.text, row)
        known = [*self._symbols.attributes, *ATTRIBUTES]
        hint = suggestion(name.text, known, "after the dot comes an attribute, such as `n`")
        if name.text == "option":
            hint = PIN_AN_OPTION
        elif name.text == "copies":
            hint = "only a block that is a `repeat` has a number of copies"
        elif name.text in MEASURES:
            hint = f"write `{name.text}(...)`, with the block or component between the brackets"
        return name.at.refusal(f"{code(row.name.text)} has no attribute {code(name.text)}", hint)

    def not_a_number(self, value: Value, at: Span, row: syntax.Row | None) -> ModelError:
        """Make the error for a word, a life or a `needs` that is used as a number."""
        if row and isinstance(value, syntax.Life):
            message = f"{code(describe_row(row))} has a life, and so no {code(at.written)}"
            return at.refusal(message, "use the attributes that its life is made from")
        if row and isinstance(value, syntax.Need):
            message = f"{code(describe_row(row))} has `needs`, and so no `k`"
            return at.refusal(message, "give it `k = ceil(load / size)` in place of `needs`")
        return at.refusal(f"{code(at.written)} is `{value}`, not a number", "use a number here")

    def misplaced_measure(self, measure: syntax.Measure) -> ModelError:
        """Make the error for `reliability` or the like, where nothing may depend on the design."""
        message = f"{code(measure.at.written)} depends on the design, so it cannot stand here"
        return measure.at.refusal(message, _WHERE_MEASURES_GO)

    def misplaced_sum(self, call: syntax.Call) -> ModelError:
        """Make the error for a sum outside a resource, the objective or a constraint."""
        message = f"{code(call.at.written)} depends on the design, so it cannot stand here"
        same = "total(...)"
        if call.dotted:
            same = f"total({call.operands[0].at.written} over {call.over[0].at.written})"
        hint = (
            f"sums belong in resources, the objective and constraints; {code(same)} is a constant"
        )
        return call.at.refusal(message, hint)

    def _spelling_hint(self, text: str, row: syntax.Row | None) -> str:
        """Guess what was meant by a name that is defined nowhere."""
        known = [*self._declared.params, "pi"]
        if row is None:
            known += [*self._declared.resources, *MEASURES]
            otherwise = "define it with `param` or `resource`"
            if outcome := _MEASURE_BY_SYMBOL.get(normalize_name(text)):
                return f"for the system's, write `{outcome}`; otherwise {otherwise}"
        else:
            known += [*self._symbols.attributes, *ATTRIBUTES]
            otherwise = "write a number, or define it as a param or an attribute"
        if text.lower() in _NO_VALUE:
            return "write a number; an empty cell takes the default"
        return "write exp(1)" if text == "e" else suggestion(text, known, otherwise)
