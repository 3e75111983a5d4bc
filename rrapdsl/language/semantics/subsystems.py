"""§ Say what this file is for."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.formula import Formula, NoValueError
from rrapdsl.language.semantics.name_errors import for_row
from rrapdsl.language.semantics.scope import Scope
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.semantics.values import Value, check_count, check_domain, crisp, describe_row
from rrapdsl.language.syntax import Row
from rrapdsl.model.component import Capacity, Life, Range, Redundancy, Subsystem
from rrapdsl.model.expression import ONE, Expression
from rrapdsl.model.lives import NOT_NEGATIVE, POSITIVE, SHARE, ArgumentRange, Signature, Signatures
from rrapdsl.support.wording import code, listing, suggestion

# § A life as written, checked against its signature.


def signature_of(life: syntax.Life, signatures: Signatures) -> Signature:
    """The signature of a life that has all the arguments that it needs, and no others."""
    kind = life.kind.text
    if kind not in signatures:
        hint = suggestion(kind, signatures, f"the lives are {_all(list(signatures))}")
        raise life.kind.at.refusal(f"there is no life {code(kind)}", hint)
    signature = signatures[kind]
    names = [argument.name for argument in signature.arguments]
    example = f"write it like this: {signature.example}"
    for text, argument in life.arguments.items():
        if text not in names:
            hint = suggestion(text, names, f"its arguments are {_all(names)}")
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


def _all(names: Sequence[str]) -> str:
    return ", ".join(map(code, names))


# § All that decides whether a row's units work, under one setting of the params.


_BUILT_IN = ("r", "k", "redundancy", "switch", "ccf")
_SPARES = {
    "dormant": ("warm", "the share of the running failure rate that a waiting spare has"),
    "running": ("mixed", "the number of units that run from the start"),
}


class Subsystems:
    def __init__(
        self,
        mission: syntax.Mission | None,
        lives: Signatures,
        symbols: SymbolTable,
        scope: Scope,
        faults: Diagnostics,
    ) -> None:
        self._written_mission = mission
        self._lives = lives
        self._symbols = symbols
        self._scope = scope
        self._faults = faults
        self._signatures: dict[syntax.Life, Signature] = {}

    def needed(self, row: Row) -> int:
        """The row's k, which may be below 1. It is 1 where `needs` replaces it."""
        k = self._scope.attribute(row, "k")
        return int(k.value) if isinstance(k, Formula) and k.value is not None else 1

    def build(self, row: Row) -> Subsystem:
        try:
            return self._subsystem(row)
        except NoValueError as error:
            raise for_row(error, row) from None

    def mission(self) -> Expression | None:
        if self._written_mission is None:
            return None
        time, what = self._written_mission.time, self._scope.describe("the mission time", None)
        value = self._scope.evaluate(time, None, "mission")
        check_domain(value, POSITIVE, what, time.at, self._faults)
        return value.expression

    def _subsystem(self, row: Row) -> Subsystem:
        r, k, redundancy, switch, ccf = map(partial(self._scope.attribute, row), _BUILT_IN)
        if (needed := self.needed(row)) < 1:
            message = f"{self._scope.describe('k', row)} is {needed}"
            hint = "give a whole number, 1 or more; a formula can have `max(1, ...)`"
            raise self._symbols.place(row, "k").refusal(message, hint)
        subsystem = Subsystem(
            self._unit(r, row),
            needed,
            cast(Redundancy, redundancy),
            ONE if redundancy == "active" else _expression(switch),
            _expression(ccf),
            needs=self._capacity(k, row) if isinstance(k, syntax.Need) else None,
        )
        if redundancy == "warm":
            dormant = self._checked(self._spare("dormant", row), SHARE, "dormant", row)
            return replace(subsystem, dormant=dormant)
        if redundancy == "mixed":
            name, what = self._spare("running", row), self._scope.describe("running", row)
            running = crisp(self._scope.constant(name, row, what), what, name.at)
            check_count(running, 1, what, name.at)
            return replace(subsystem, running=int(running))
        return subsystem

    def _unit(self, r: Value, row: Row) -> Range | Expression | Life:
        if isinstance(r, syntax.Life):
            return self._life(r, row)
        return r if isinstance(r, Range) else _expression(r)

    def _life(self, life: syntax.Life, row: Row) -> Life:
        if life not in self._signatures:
            self._signatures[life] = signature_of(life, self._lives)
        signature = self._signatures[life]
        arguments = tuple(
            (x.name, self._checked(life.arguments[x.name].value, x.domain, x.name, row))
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
        for name in syntax.references(need.capacity):
            if isinstance(name, syntax.Name) and name.text == "n":
                message = "`needs` adds up the working units by itself"
                raise name.at.refusal(message, "leave out n, and give the capacity of one unit")
        return Capacity(
            self._checked(need.capacity, NOT_NEGATIVE, "the capacity", row),
            self._checked(need.demand, NOT_NEGATIVE, "the demand", row),
        )

    def _spare(self, name: str, row: Row) -> syntax.Name:
        """`dormant` and `running` are attributes or params like any other, which spares read."""
        if self._scope.has(row, name):
            return syntax.Name(self._symbols.place(row, name), name)
        at = self._symbols.place(row, "redundancy")
        if name not in self._symbols.params:
            kind, meaning = _SPARES[name]
            message = f"{code(describe_row(row))} has {kind} redundancy, but no `{name}`"
            raise at.refusal(message, f"give it `{name} = ...`, {meaning}")
        self._scope.read.add(name)
        return syntax.Name(at, name)

    def _checked(
        self, node: syntax.Expression, domain: ArgumentRange, name: str, row: Row
    ) -> Expression:
        what = self._scope.describe(name, row)
        self._faults.spend(syntax.size(node), node.at)
        value = self._scope.constant(node, row, what)
        check_domain(value, domain, what, node.at, self._faults)
        return value.expression


def _expression(value: Value) -> Expression:
    assert isinstance(value, Formula)
    return value.expression
