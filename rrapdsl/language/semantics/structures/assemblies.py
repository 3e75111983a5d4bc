"""`repeat`, `one_of` and `standby`: components whose units are structures."""

from collections.abc import Sequence
from typing import Literal

from rrapdsl.language.faults import Faults, already_reported
from rrapdsl.language.formula import ONE
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.parsing import syntax
from rrapdsl.language.semantics.components.components import Components
from rrapdsl.language.semantics.components.variants import Variants
from rrapdsl.language.semantics.formulas.domains import check_support
from rrapdsl.language.semantics.formulas.scope import Scope
from rrapdsl.language.semantics.symbol_table import SymbolTable
from rrapdsl.language.source import Span
from rrapdsl.model.component import Assembly, Component, Variant
from rrapdsl.model.structure import Structure
from rrapdsl.model.subsystem import Life, Range, Subsystem
from rrapdsl.support.wording import code, listing, suggestion


class AssemblyBuilder:
    """`built` comes innermost first. `scopes` has one for each setting of the params."""

    def __init__(
        self,
        components: Components,
        variants: Variants,
        symbols: SymbolTable,
        scopes: Sequence[Scope],
        faults: Faults,
    ) -> None:
        self.built: list[Assembly] = []
        self._components = components
        self._variants = variants
        self._symbols = symbols
        self._scopes = scopes
        self._faults = faults
        self._texts: set[str] = set()
        self._names = {block.body: name for name, block in symbols.blocks.items()}

    def add(self, node: syntax.Assembly, members: tuple[Structure, ...]) -> Assembly:
        kind: Literal["repeat", "one_of", "standby"]
        name, optional = self._name(node), False
        if isinstance(node, syntax.Repeat):
            kind = "repeat"
            found = self._variants.expand([self._row(node, name)])
            variants, optional = found.variants, found.optional
        elif isinstance(node, syntax.OneOf):
            kind = "one_of"
            perfect = (Subsystem(ONE.expression),) * len(self._scopes)
            variants = [Variant(text, perfect) for text in node.texts]
        else:
            kind, variants = "standby", [self._standby(node)]
        at = node.at.location
        self.built.append(
            Assembly(name, tuple(variants), optional, location=at, kind=kind, members=members)
        )
        return self.built[-1]

    def _name(self, node: syntax.Assembly) -> str:
        """That of its block, or else its text."""
        name = self._names.get(node)
        if name is None:
            name = node.whole.written
            while name in self._symbols.names or name in self._texts:
                name += "'"
            self._texts.add(name)
        return name

    def _row(self, node: syntax.Repeat, name: str) -> syntax.Row:
        """A repeat's decisions are those of a component of perfect units, with `copies` as n."""
        _check_settings(node, ("copies", "k"))
        if "copies" not in node.settings:
            hint = "write `repeat(train, copies in 1 .. 3)`, or `copies = 2`"
            raise node.at.refusal("`repeat` needs a number of copies", hint)
        for used in (x for each in node.settings.values() for x in syntax.references(each.value)):
            if isinstance(used, syntax.Name) and used.text in ATTRIBUTES and used.text != "k":
                message = f"{code(used.text)} belongs to a component, and not to a `repeat`"
                raise used.at.refusal(message, "write a formula of `copies` and params")
        values = {"n": node.settings["copies"].value, "r": syntax.Numeral(node.at, ONE)}
        if "k" in node.settings:
            values["k"] = node.settings["k"].value
        if "copies" not in self._symbols.params:
            values["copies"] = syntax.Name(node.at, "n")
        elif "k" in values:
            self._warn_of_hidden_copies(values["n"], values["k"])
        settings = {key: syntax.Setting(syntax.Name(x.at, key), x) for key, x in values.items()}
        return syntax.Row(syntax.Name(node.at, name), None, settings, {})

    def _warn_of_hidden_copies(self, copies: syntax.Value, k: syntax.Value) -> None:
        """Warn where k reads a param called `copies`, and the repeat can have another number."""
        if copies.at.written == "copies" or (
            isinstance(copies, syntax.Numeral) and copies.value == self._scopes[0].values["copies"]
        ):
            return
        for used in syntax.references(k):
            if isinstance(used, syntax.Name) and used.text == "copies":
                message = "this `copies` is the param, and not the number of copies that are built"
                hint = "rename the param; `copies` in k then means the repeat's own number"
                self._faults.warn(message, hint, used.at.location)
                return

    def _standby(self, node: syntax.Standby) -> Variant:
        _check_settings(node, ("switch",))
        if len(node.members) < 2:
            hint = "for spares of one kind, give the component `redundancy = cold` and n above k"
            raise node.at.refusal("`standby` needs two or more unlike components", hint)
        for member in node.members:
            if member.text not in self._symbols.components:
                message = (
                    f"{code(member.text)} is not a component, as a member of `standby` must be"
                )
                raise member.at.refusal(message, "declare it with `component`, and give it a life")
            if member.text not in self._components.built:
                raise already_reported()
            _check_member(self._components.built[member.text], member.at)
        written = node.settings["switch"].value if node.settings else syntax.Numeral(node.at, ONE)
        if not isinstance(written, syntax.Expression):
            message = "the switch of a `standby` is a number, and cannot be a decision"
            raise written.at.refusal(message, "write `switch = 0.98`")
        subsystems = []
        for scope in self._scopes:
            switch = scope.evaluate(written)
            check_support(switch, scope.describe("the switch", None), written.at, self._faults)
            subsystems.append(Subsystem(ONE.expression, switch=switch.expression))
        return Variant(None, tuple(subsystems))


def _check_settings(node: syntax.Repeat | syntax.Standby, known: tuple[str, ...]) -> None:
    for text, setting in node.settings.items():
        if text not in known:
            message = f"`{node.at.written}` takes no {code(setting.name.at.written)}"
            hint = suggestion(text, known, f"it takes {listing(known)}")
            raise setting.name.at.refusal(message, hint)


def _check_member(component: Component, at: Span) -> None:
    name = code(component.name)
    if component.n_max > 1:
        message = f"a member of `standby` is one unit, but n of {name} can be {component.n_max}"
        raise at.refusal(message, "give it `n = 1` or `n in 0 .. 1`, and list each further spare")
    for each in (each for variant in component.variants for each in variant.subsystems):
        for ruled_out, what in (
            (isinstance(each.r, Range), "a range of r"),
            (isinstance(each.r, Life) and each.r.mission is None, "a life with repair"),
            (each.needs is not None, "`needs`"),
        ):
            if ruled_out:
                message = f"`standby` cannot be combined with {what}, as in {name}"
                raise at.refusal(message, "give it a fixed r or a life without repair, and k = 1")
