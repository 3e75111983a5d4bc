"""Builds a row's `Subsystem`: all that decides whether its units work, such as r, k and a life."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import Formula, NoValueError
from rrapdsl.language.keywords import SPARE_ATTRIBUTES
from rrapdsl.language.semantics.name_errors import error_for_row
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.semantics.values import (
    Value,
    check_count,
    check_domain,
    crisp_number,
    describe_row,
)
from rrapdsl.language.syntax import Row
from rrapdsl.model.component import Capacity, Life, Range, Redundancy, Subsystem
from rrapdsl.model.expression import ONE, Expression
from rrapdsl.model.lives import NOT_NEGATIVE, POSITIVE, SHARE, ArgumentRange, Signature, Signatures
from rrapdsl.support.wording import code, listing, suggestion

_BUILT_IN = ("r", "k", "redundancy", "switch", "ccf")
_SPARE_ATTRIBUTE_MEANINGS = {
    "dormant": "the share of the running failure rate that a waiting spare has",
    "running": "the number of units that run from the start",
}


def _check_life(life: syntax.Life, signatures: Signatures) -> Signature:
    """Check that a life has the arguments it needs and no others, and return its signature."""
    kind = life.kind.text
    if kind not in signatures:
        hint = suggestion(kind, signatures, f"the lives are {_list_all(list(signatures))}")
        raise life.kind.at.refusal(f"there is no life {code(kind)}", hint)
    signature = signatures[kind]
    names = [argument.name for argument in signature.arguments]
    example = f"write it like this: {signature.example}"
    for text, argument in life.arguments.items():
        if text not in names:
            hint = suggestion(text, names, f"its arguments are {_list_all(names)}")
            raise argument.name.at.refusal(f"{code(kind)} has no argument {code(text)}", hint)
    needed = [argument.name for argument in signature.arguments if argument.required]
    if any(name in life.arguments for name in signature.together):
        needed += signature.together
    if missing := [name for name in needed if name not in life.arguments]:
        raise life.at.refusal(f"{code(kind)} needs {listing(missing)} too", example)
    if signature.either and sum(name in life.arguments for name in signature.either) != 1:
        message = f"{code(kind)} takes exactly one of {listing(signature.either)}"
        raise life.at.refusal(message, example)
    return signature


def _list_all(names: Sequence[str]) -> str:
    """List names for a message, however many there are."""
    return ", ".join(map(code, names))


class SubsystemBuilder:
    """Builds the subsystem of any row, under the params of one scope."""

    def __init__(
        self,
        mission: syntax.Mission | None,
        lives: Signatures,
        symbols: SymbolTable,
        scope: Scope,
        diagnostics: Diagnostics,
    ) -> None:
        self._written_mission = mission
        self._lives = lives
        self._symbols = symbols
        self._scope = scope
        self._diagnostics = diagnostics
        self._signatures: dict[syntax.Life, Signature] = {}

    def units_needed(self, row: Row) -> int:
        """Return k, the units that must work, for a component or option, without checking k >= 1.

        It is 1 where a demand such as `needs kw >= 600` stands in the place of k.
        """
        k = self._scope.attribute(row, "k")
        return int(k.value) if isinstance(k, Formula) and k.value is not None else 1

    def build(self, row: Row) -> Subsystem:
        """Gather an option's r, k, spares and so on, or raise `UndecidedError` if undecided."""
        try:
            return self._subsystem(row)
        except NoValueError as error:
            raise error_for_row(error, row) from None

    def mission(self) -> Expression | None:
        """Evaluate the mission time, or return None if the model gives none."""
        if self._written_mission is None:
            return None
        time = self._written_mission.time
        what = self._scope.describe("the mission time", None)
        value = self._scope.evaluate(time, None, "mission")
        check_domain(value, POSITIVE, what, time.at, self._diagnostics)
        return value.expression

    def _subsystem(self, row: Row) -> Subsystem:
        """Build the k-out-of-n `Subsystem` of a component or option, from its r, k and spares."""
        r, k, redundancy, switch, ccf = map(partial(self._scope.attribute, row), _BUILT_IN)
        if (needed := self.units_needed(row)) < 1:
            message = f"{self._scope.describe('k', row)} is {needed}"
            hint = "give a whole number, 1 or more; a formula can have `max(1, ...)`"
            raise self._symbols.span_of(row, "k").refusal(message, hint)
        subsystem = Subsystem(
            self._unit_reliability(r, row),
            needed,
            cast(Redundancy, redundancy),
            ONE if redundancy == "active" else _expression_of(switch),
            _expression_of(ccf),
            needs=self._capacity(k, row) if isinstance(k, syntax.Need) else None,
        )
        if redundancy == "warm":
            dormant = self._evaluate_in_domain(
                self._spare_attribute("warm", row), SHARE, "dormant", row
            )
            return replace(subsystem, dormant=dormant)
        if redundancy == "mixed":
            name = self._spare_attribute("mixed", row)
            what = self._scope.describe("running", row)
            running = crisp_number(self._scope.evaluate_decided(name, row, what), what, name.at)
            check_count(running, 1, what, name.at)
            return replace(subsystem, running=int(running))
        return subsystem

    def _unit_reliability(self, r: Value, row: Row) -> Range | Expression | Life:
        """Return one unit's reliability as a range, an expression or a lifetime distribution."""
        if isinstance(r, syntax.Life):
            return self._life(r, row)
        return r if isinstance(r, Range) else _expression_of(r)

    def _life(self, life: syntax.Life, row: Row) -> Life:
        """Evaluate a life's arguments in a row, with the mission time if it needs one."""
        if life not in self._signatures:
            self._signatures[life] = _check_life(life, self._lives)
        signature = self._signatures[life]
        arguments = tuple(
            (x.name, self._evaluate_in_domain(life.arguments[x.name].value, x.domain, x.name, row))
            for x in signature.arguments
            if x.name in life.arguments
        )
        mission = self.mission() if signature.needs_mission else None
        if signature.needs_mission and mission is None:
            message = (
                f"{code(signature.name)} has no repair, so its reliability depends on the time"
            )
            raise life.at.refusal(message, "say at what time it is meant, as in `mission 8760`")
        return Life(signature.name, arguments, mission)

    def _capacity(self, need: syntax.Need, row: Row) -> Capacity:
        """Evaluate `needs capacity >= demand` in a row."""
        for name in syntax.references(need.capacity):
            if isinstance(name, syntax.Name) and name.text == "n":
                message = "`needs` adds up the working units by itself"
                raise name.at.refusal(message, "leave out n, and give the capacity of one unit")
        return Capacity(
            self._evaluate_in_domain(need.capacity, NOT_NEGATIVE, "the capacity", row),
            self._evaluate_in_domain(need.demand, NOT_NEGATIVE, "the demand", row),
        )

    def _spare_attribute(self, kind: str, row: Row) -> syntax.Name:
        """Make a name for the attribute or param that warm or mixed spares need, or raise."""
        name = SPARE_ATTRIBUTES[kind]
        if self._scope.has(row, name):
            return syntax.Name(self._symbols.span_of(row, name), name)
        at = self._symbols.span_of(row, "redundancy")
        if name not in self._symbols.params:
            meaning = _SPARE_ATTRIBUTE_MEANINGS[name]
            message = f"{code(describe_row(row))} has {kind} redundancy, but no `{name}`"
            raise at.refusal(message, f"give it `{name} = ...`, {meaning}")
        self._scope.used_names.add(name)
        return syntax.Name(at, name)

    def _evaluate_in_domain(
        self, node: syntax.Expression, domain: ArgumentRange, name: str, row: Row
    ) -> Expression:
        """Evaluate a formula in a row, and check that it is in a domain. `name` is for errors."""
        what = self._scope.describe(name, row)
        self._diagnostics.count_terms(syntax.size(node), node.at)
        value = self._scope.evaluate_decided(node, row, what)
        check_domain(value, domain, what, node.at, self._diagnostics)
        return value.expression


def _expression_of(value: Value) -> Expression:
    """Return the expression of a value that is known to be a formula."""
    assert isinstance(value, Formula)
    return value.expression
