"""Gathers the names of a model's components, twins, blocks and attributes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.keywords import ATTRIBUTES
from rrapdsl.language.parsing.builder import make_setting
from rrapdsl.language.semantics.data_files import DataFiles
from rrapdsl.language.semantics.declarations import (
    Declarations,
    check_exclusive,
    declared_twice,
    exclusive_group,
    find_setting,
    shadowing_error,
)
from rrapdsl.language.semantics.resolver import Resolver
from rrapdsl.language.source import Span
from rrapdsl.support import limits
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import PIN_AN_OPTION, code, suggestion

SHARED = ("n", "k", "mixing")
"""The attributes that one row of a catalogue can give for all of them."""


@dataclass(eq=False, repr=False)
class Catalogue:
    """A component's rows, by option. `first_to_give` has the first row with each of `SHARED`."""

    index: int
    name: syntax.Name
    rows: dict[str | None, syntax.Row] = field(default_factory=dict)
    first_to_give: dict[str, syntax.Row] = field(default_factory=dict)


class SymbolTable:
    """The components with their rows, the twins and the blocks, after every `amend`.

    - `names` has where each of them is declared, and `attributes` where each attribute first is.
    - `twins` are those of components. The twin of a block is in `twin_blocks`, and adds a twin of
      each of its parts, whose names are in `implied_twins`.
    - `owner` maps a component or twin to the catalogue of the component whose decisions it has.
    - `decisions` has the attributes that some row decides, other than by a range of n or r.
    """

    def __init__(self, declared: Declarations, files: DataFiles, diagnostics: Diagnostics) -> None:
        self.components: dict[str, Catalogue] = {}
        self.twins: dict[str, syntax.Twin] = {}
        self.blocks: dict[str, syntax.Block] = {}
        self.twin_blocks: dict[str, syntax.Twin] = {}
        self.implied_twins: set[str] = set()
        self.names: dict[str, syntax.Name] = {}
        self.rows: list[syntax.Row] = []
        self.attributes: dict[str, syntax.Name] = {}
        self.decisions: dict[str, None] = {}
        self.params = declared.params
        self.unread_hint = files.unread_hint
        self._file_of = {row: file for file, rows in files.rows.items() for row in rows}
        self._default_for = {
            other: setting
            for name, setting in declared.defaults.items()
            for other in exclusive_group(name)
        }
        self._diagnostics = diagnostics
        self.owner = Resolver(
            self._twin_dependencies, self._find_owner, self._declared_name, diagnostics
        )
        self._twin_parts = Resolver(
            self._twin_blocks_inside, self._add_twin_parts, self._declared_name, diagnostics
        )
        for setting in declared.defaults.values():
            self._add_attribute(setting)
        for source in declared.sources:
            for row in [source] if isinstance(source, syntax.Row) else files.rows.get(source, []):
                self._add_row(row)
        for network in declared.networks:
            links = [link for file in network.files for link in files.links.get(file, [])]
            self._add_links(network, links)
        self._add_blocks_and_twins(declared)
        for amendment in declared.amendments:
            with diagnostics.caught():
                self._amend(amendment)
        for row in self.rows:
            for name in SHARED:
                if name in row.settings:
                    self.components[row.name.text].first_to_give.setdefault(name, row)
        for name, param in declared.params.items():
            if name in self.attributes or name in ATTRIBUTES:
                diagnostics.add(shadowing_error(param.name, self.attributes.get(name)))

    @property
    def parts(self) -> list[str]:
        """The name of every physical part: the components, then the twins."""
        return [*self.components, *self.twins]

    def is_block(self, name: str) -> bool:
        """Say whether a name is that of a block, or of a block's twin."""
        return name in self.blocks or name in self.twin_blocks

    def setting(self, row: syntax.Row, name: str) -> tuple[syntax.Row, syntax.Setting] | None:
        """Find the `name = value` that applies to a row (a component or option), and whose it is.

        It is the row's own, or else another option's for a shared attribute, or else a default.
        """
        if setting := row.settings.get(name) or find_setting(name, row.settings):
            return row, setting
        # The row of a repeat is in no catalogue, and takes no defaults.
        if catalogue := self.components.get(row.name.text):
            if giver := catalogue.first_to_give.get(name):
                return giver, giver.settings[name]
            setting = self._default_for.get(name)
        return (row, setting) if setting else None

    def span_of(self, row: syntax.Row, name: str) -> Span:
        """Return where a row's attribute is written, or else where the row is."""
        found = self.setting(row, name)
        return found[1].value.at if found else row.name.at

    def members(self, structures: Iterable[syntax.Structure]) -> list[str]:
        """List the physical parts in these structures, each once, ignoring unknown names."""
        names = self.names_in(structures)
        if "all" in names:
            return self.parts
        for name in [name for name in names if name in self.twin_blocks]:
            names |= dict.fromkeys(self._twin_parts.get(name) or ())
        return [name for name in names if name in self.components or name in self.twins]

    def names_in(self, structures: Iterable[syntax.Structure]) -> dict[str, None]:
        """Collect every name in these structures, and in the blocks that they name."""
        names: dict[str, None] = {}
        pending = list(structures)
        while pending:
            node = pending.pop()
            self._diagnostics.count_terms(1, node.at)
            if isinstance(node, syntax.Network):
                pending += [end for end in nodes_of(node) if end.text in self.names]
            if not isinstance(node, syntax.Name):
                pending += syntax.inner_structures(node)
            elif node.text not in names:
                names[node.text] = None
                if node.text in self.blocks:
                    pending.append(self.blocks[node.text].body)
        return names

    def check_known(self, names: Iterable[syntax.Name]) -> None:
        """Raise at the first name that is not a component, a twin, a block or `all`."""
        for name in names:
            if name.text not in self.names and name.text != "all":
                raise self.unknown_name_error(name)

    def unknown_name_error(self, name: syntax.Name) -> ModelError:
        """Make the error for a name that is no component or block, suggesting a near one."""
        hint = suggestion(name.text, [*self.names, "all"], "declare it with `component` or `block`")
        return name.at.refusal(f"there is no component or block {code(name.text)}", hint)

    def _claim_name(self, name: syntax.Name, hint: str = "rename or remove one") -> bool:
        """Register the name of a component, twin or block, and say whether it was free."""
        first = self.names.setdefault(name.text, name)
        if first is not name:
            what = f"the name {code(name.text)}"
            self._diagnostics.add(declared_twice(what, name.at, first.at, hint))
        elif name.text == "all":
            self._diagnostics.stop(
                name.at.refusal("`all` stands for every component", "rename this one")
            )
        elif len(self.names) - len(self.blocks) > limits.COMPONENTS:
            message = f"the model passes the limit of {limits.COMPONENTS:,} components"
            self._diagnostics.stop(name.at.refusal(message, "merge those that have no decisions"))
        return first is name

    def _add_row(self, row: syntax.Row) -> None:
        """Add a row as a new component, or as one more option of an earlier one."""
        name, option = row.name.text, row.option.text if row.option else None
        catalogue = self.components.get(name)
        if catalogue is None or option is None or None in catalogue.rows:
            if not self._claim_name(row.name, self._second_row_hint(row, catalogue)):
                return
            catalogue = self.components[name] = Catalogue(len(self.components), row.name)
        first = catalogue.rows.setdefault(option, row)
        if first is not row and row.option:
            what = f"the option {code(row.option.text)} of {code(name)}"
            self._diagnostics.add(declared_twice(what, row.option.at, first.name.at, "remove one"))
            return
        self.rows.append(row)
        if len(self.rows) > limits.ROWS:
            message = f"the model passes the limit of {limits.ROWS:,} rows of options"
            self._diagnostics.stop(row.name.at.refusal(message, "remove those that others outdo"))
        if "life" in row.settings and isinstance(row.settings["life"].value, syntax.Life):
            self._use_life_column(row, row.settings.pop("life"))
        for setting in row.settings.values():
            self._add_attribute(setting)
        check_exclusive(row.settings, name, self._diagnostics)

    def _use_life_column(self, row: syntax.Row, cell: syntax.Setting) -> None:
        """Make a data file's `life` cell the row's life, unless the row has an r or q.

        The r or q wins because it did in the releases that read no lives from files.
        """
        stated = find_setting("r", row.settings) or self._default_for.get("r")
        if stated and stated.name.text != syntax.LIFE:
            message = f"this life is not used, because {code(row.name.text)} has an r or q"
            hint = "to use the life, remove the r or q, and any default for them"
            self._diagnostics.warn(message, hint, cell.value.at.location)
        else:
            row.settings[syntax.LIFE] = make_setting(cell.name, cell.value)

    def _second_row_hint(self, row: syntax.Row, catalogue: Catalogue | None) -> str:
        """Give the hint for a component declared twice, which may be meant as an `amend`."""
        pair = [next(iter(catalogue.rows.values())), row] if catalogue else []
        typed = [each for each in pair if each not in self._file_of]
        if len(typed) != 1 or not typed[0].settings or typed[0].option:
            return "rename one; for a catalogue, give each row a different `option`"
        if "option" in typed[0].settings:
            return PIN_AN_OPTION
        return "to change a part from a file, write `amend` in place of `component`; or rename one"

    def _add_attribute(self, setting: syntax.Setting) -> None:
        """Register the name in `name = value` as an attribute, and note a discrete decision."""
        name, value = setting.name, setting.value
        self.attributes.setdefault(name.text, name)
        if name.text in ("pi", "name", "option"):
            hint = "rename it" if name.text == "pi" else "it is a column of `components { ... }`"
            self._diagnostics.add(
                name.at.refusal(f"{code(name.text)} cannot be an attribute", hint)
            )
        if isinstance(value, syntax.Alternatives) or (
            isinstance(value, syntax.Interval) and name.text not in ("r", "n")
        ):
            self.decisions[exclusive_group(name.text)[0]] = None

    def _amend(self, amendment: syntax.Amendment) -> None:
        """Apply an `amend` to its rows. A setting replaces any equivalent, as r does q."""
        self.check_known(amendment.targets)
        check_exclusive(amendment.settings, amendment.targets[0].text, self._diagnostics)
        parts = dict.fromkeys(self.members(amendment.targets))
        for part in parts:
            if (original := self.owner[part].name.text) not in parts:
                message = f"this would change {code(original)} too, since {code(part)} is its twin"
                hint = f"name {code(original)} here as well, or make {code(part)} a component"
                raise amendment.targets[0].at.refusal(message, hint)
        owners = dict.fromkeys(self.owner[part] for part in parts)
        rows = [row for owner in owners for row in owner.rows.values()]
        for name, setting in amendment.settings.items():
            self._add_attribute(setting)
            self._diagnostics.count_terms(len(rows), setting.name.at)
            for row in rows:
                for other in exclusive_group(name):
                    row.settings.pop(other, None)
                    row.blanks.pop(other, None)
                row.settings[name] = setting

    def _add_links(self, network: syntax.Network, links: Iterable[syntax.Link]) -> None:
        """Add edges from files to a network. The rows of a component's options are one edge."""
        seen: dict[str, syntax.Link] = {}
        for link in links:
            assert isinstance(link.label, syntax.Name)
            first = seen.setdefault(link.label.text, link)
            if first is link:
                network.links.append(link)
            elif {first.tail.text, first.head.text} != {link.tail.text, link.head.text}:
                what = f"an edge {code(link.label.text)} between other nodes"
                self._diagnostics.add(
                    declared_twice(what, link.label.at, first.tail.at, "rename one")
                )
                # Its nodes would otherwise be reported as missing too.
                network.links.append(link)

    def _add_blocks_and_twins(self, declared: Declarations) -> None:
        """Register the blocks and twins, and give each twin of a block its parts."""
        copies: dict[str, list[str]] = defaultdict(list)
        for twin in declared.twins:
            if self._claim_name(twin.name):
                self.twins[twin.name.text] = twin
                copies[twin.original.text].append(twin.name.text)
        for block in declared.blocks:
            if self._claim_name(block.name):
                self.blocks[block.name.text] = block
        pending = list(self.blocks)
        for original in pending:
            self.twin_blocks |= {name: self.twins.pop(name) for name in copies[original]}
            pending += copies[original]
        # Without a twin's parts, every use of it would be reported too.
        if None in [self._twin_parts.get(name) for name in self.twin_blocks]:
            self._diagnostics.stop_if_any()

    def _twin_blocks_inside(self, name: str) -> list[str]:
        """List the block copies (twins) that lie inside the block of which `name` is a copy."""
        inside = self.names_in([self.twin_blocks[name].original])
        return [each for each in inside if each in self.twin_blocks]

    def _add_twin_parts(self, name: str) -> list[str]:
        """Register a copy of each part of the block that `name` copies, and list the new names."""
        twin = self.twin_blocks[name]
        if "all" in self.names_in([twin.original]):
            message = f"{code(twin.original.text)} holds `all`, which would take in its own twin"
            raise twin.original.at.refusal(message, "list the block's members by name")
        names = []
        for part in reversed(self.members([twin.original])):
            copy = syntax.Name(twin.name.at, twin_name(name, part))
            if self._claim_name(copy):
                self.twins[copy.text] = syntax.Twin(copy, syntax.Name(twin.original.at, part))
                names.append(copy.text)
        self.implied_twins.update(names)
        return names

    def _twin_dependencies(self, name: str) -> list[str]:
        """Return `[original]` if this part is a copy (a twin) of another copy, and else `[]`."""
        original = self.twins[name].original.text if name in self.twins else ""
        return [original] if original in self.twins else []

    def _find_owner(self, name: str) -> Catalogue:
        """Find the component whose decisions a part has, following twins to their original."""
        if name in self.components:
            return self.components[name]
        original = self.twins[name].original
        if original.text not in self.names:
            raise self.unknown_name_error(original)
        return self.owner[original.text]

    def _declared_name(self, name: str) -> syntax.Name:
        """Return the node that declares a name, for an error to point at."""
        return self.names[name]


def twin_name(block: str, part: str) -> str:
    """Return what a part is called in a twin of its block."""
    return f"{block}.{part}"


def nodes_of(network: syntax.Network) -> Iterator[syntax.Name]:
    """Yield both ends of every edge of a network."""
    for link in network.links:
        yield link.tail
        yield link.head
