"""Print a described system as a model and its data files, in spellings drawn at random."""

import csv
import io
import re
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction

from tests.from_text.description import (
    BUILT_IN,
    Call,
    Choice,
    Fuzzy,
    Gate,
    Life,
    Measure,
    Needs,
    Network,
    OneOf,
    Range,
    Repeat,
    RepeatNumber,
    Sets,
    Standby,
    Sum,
    Total,
    Twin,
    Word,
)

COMPARISON, ADDITION, PRODUCT, SIGN, POWER, ATOM = range(6)
LEVELS = {"+": ADDITION, "-": ADDITION, "*": PRODUCT, "/": PRODUCT} | dict.fromkeys(
    ("==", "!=", "<", "<=", ">", ">="), COMPARISON
)
PASTED = {"<=": "≤", ">=": "≥", "!=": "≠", "-": "−", "*": "×·", "/": "÷", "->": "→"}
SUPERSCRIPTS = str.maketrans("0123456789-−n", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻ⁿ")
SYNONYMS = {
    "reliability": ("reliability", "availability"),
    "unreliability": ("unreliability", "unavailability", "pfd"),
    "fault_tolerance": ("fault_tolerance",),
}
# Other names for params, attributes and resources, some of which are keywords elsewhere.
RENAMED = {
    "T": ("τ", "t_1"),
    "load": ("Last", "mission"),
    "price": ("cost", "prix_é"),
    "km": ("Km", "model"),
    "resource0": ("cost", "total"),
}
# Attributes of which a component's own replaces a default for any.
RIVALS = ({"r", "q", "life"}, {"k", "needs"})
# Attributes whose empty cell takes what the component's other rows give.
CARRIED = ("n", "k", "mixing")
# Values that are printed only where something else replaces them.
DECOYS = {
    "r": Fraction(1, 2),
    "n": Range(4, 5),
    "k": 3,
    "price": 77,
    "km": 55,
    "ccf": Fraction(1, 2),
}


@dataclass(frozen=True)
class Printed:
    text: str
    files: dict
    overrides: dict
    renamed: dict

    def __str__(self):
        files = [f"--- {name}\n{text}" for name, text in self.files.items()]
        flags = [f"--set '{name}={value}'" for name, value in self.overrides.items()]
        return "\n".join([re.sub("\r\n?", "\n", self.text), *files, *flags])


def print_system(system, dice):
    return Printer(system, dice).printed()


def is_number(value):
    return isinstance(value, int | Fraction)


def exact_decimal(number):
    return Context(prec=200).divide(number.numerator, number.denominator)


def rivals(attribute):
    return next((group for group in RIVALS if attribute in group), {attribute})


class Printer:
    def __init__(self, system, dice):
        self.system, self.dice = system, dice
        self.files, self.overrides, self.defaults = {}, {}, {}
        self.pastes = dice.random() < 0.3
        self.renamed = {
            name: dice.choice(others) for name, others in RENAMED.items() if dice.random() < 0.3
        }
        # The cells of each component that is still to be printed.
        self.rows = {
            name: {option: dict(attributes) for option, attributes in options.items()}
            for name, options in system.components.items()
        }

    # Words and formulas

    def keyword(self, word):
        case = self.dice.pick("letter case", "upper", "title", lower=10)
        return getattr(word, case)()

    def sign(self, sign):
        if sign in PASTED and self.dice.maybe(f"pasted {sign}", 0.7, self.pastes):
            return self.dice.choice(PASTED[sign])
        return sign

    def name(self, name, whole_numbers=False):
        """Spell the name of a component, a block, an option or a node."""
        bare = name.isidentifier() or (whole_numbers and name.isdigit())
        if bare and not self.dice.maybe("needless quotes", 0.1):
            return name
        return f"“{name}”" if self.dice.maybe("curly quotes", 0.4, self.pastes) else f'"{name}"'

    def identifier(self, name):
        return self.renamed.get(name, name)

    def shuffled(self, items):
        return self.dice.sample(list(items), len(items))

    def number(self, number):
        decimal = exact_decimal(number)
        if self.dice.maybe("exponent", 0.9 if 0 < number < 1e-5 else 0.08):
            return format(decimal, self.dice.choice("eE"))
        return format(decimal, "f")

    def formula(self, formula, least=COMPARISON):
        """Spell a formula, with brackets only if it binds less tightly than `least`."""
        text, level = self.spell(formula)
        needless = self.dice.maybe("needless brackets", 0.05, COMPARISON < level < ATOM)
        return f"({text})" if level < least or needless else text

    def spell(self, formula):
        """Give a formula's text, and how tightly it binds."""
        match formula:
            case int() | Fraction() if formula < 0:
                return self.spell(Call("neg", (-formula,)))
            case Call("neg", (operand,)):
                return self.sign("-") + self.formula(operand, POWER), SIGN
            case Call("^", (base, exponent)):
                base, exponent = self.formula(base, ATOM), self.formula(exponent, SIGN)
                if self.dice.maybe("superscript", 0.4, re.fullmatch(r"[-−]?(\d+|n)", exponent)):
                    return base + exponent.translate(SUPERSCRIPTS), POWER
                return base + self.dice.pick("power", "^", "**") + exponent, POWER
            case Call(operator, (left, right)) if operator in LEVELS:
                level = LEVELS[operator]
                left, right = self.formula(left, level), self.formula(right, level + 1)
                # A pasted sign before 10 is refused, as the remains of a power of ten.
                sign = operator if right.startswith("10") else self.sign(operator)
                space = self.dice.choice(["", " ", " ", "\u00a0" if self.pastes else " "])
                return space.join([left, sign, right]), level
        return self.atom(formula), ATOM

    def atom(self, formula):
        match formula:
            case int() | Fraction():
                return self.number(formula)
            case str(name):
                return self.identifier(name)
            case Word(text):
                return self.keyword(text)
            case Call(function, ()):
                return function
            case Call(function, arguments):
                return f"{function}({', '.join(map(self.formula, arguments))})"
            case Fuzzy(low, mode, high):
                return self.atom(Call("tri", (low, mode, high)))
            case Sum(str(attribute), (part,)) if self.dice.maybe("member", 0.8):
                return f"{self.name(part)}.{self.identifier(attribute)}"
            case Sum(term, over) | Total(term, over):
                scope = f" over {', '.join(map(self.name, over))}" if over else ""
                return f"{type(formula).__name__.lower()}({self.formula(term)}{scope})"
            case RepeatNumber(block, which):
                return f"{self.name(block)}.{which}"
            case Measure(kind, of, setting):
                word = self.dice.pick("word", *SYNONYMS[kind])
                inside = [self.name(of)] if of else []
                if setting:
                    inside += ["with", ", ".join(self.entry(*pair) for pair in setting)]
                return f"{word}({' '.join(inside)})" if inside else word
        raise TypeError(formula)

    def value(self, value):
        """Spell whatever an attribute can be."""
        match value:
            case Range(low, high):
                return self.dice.choice([" .. ", ".."]).join(map(self.formula, (low, high)))
            case Choice(values):
                return f"{{{', '.join(map(self.formula, self.shuffled(values)))}}}"
            case Life(kind, arguments):
                pairs = [f"{name} = {self.formula(each)}" for name, each in arguments]
                return f"{kind}({', '.join(self.shuffled(pairs))})"
        return self.formula(value)

    def entry(self, name, value):
        if isinstance(value, Needs):
            sides = map(self.formula, (value.capacity, value.demand))
            return "needs " + f" {self.sign('>=')} ".join(sides)
        joint = "in" if isinstance(value, Range | Choice) else "="
        return f"{self.identifier(name)} {joint} {self.value(value)}"

    def commented(self, line):
        return f'{line}  # n = 9, "k" }} |' if self.dice.maybe("comment", 0.1) else line

    def braces(self, entries):
        entries = self.shuffled(entries)
        if self.dice.pick("entries parted by", "commas", "line ends") == "commas":
            return f"{{ {', '.join(entries)} }}"
        return "\n".join(["{", *(f"  {self.commented(each)}" for each in entries), "}"])

    def attributes(self, attributes):
        return self.braces([self.entry(*pair) for pair in attributes.items()])

    # Components

    def all_rows(self):
        return [row for options in self.rows.values() for row in options.values()]

    def default_statements(self):
        """Make defaults of some values, and write out the built-in values that they would hide."""
        rows = self.all_rows()
        for attribute in self.shuffled(sorted({name for row in rows for name in row})):
            group = rivals(attribute)
            built_in = group & BUILT_IN.keys()
            possible = built_in or all(group & row.keys() for row in rows)
            if self.dice.maybe("default", 0.3, possible and not group & self.defaults.keys()):
                givers = [row for row in rows if attribute in row]
                self.defaults[attribute] = self.dice.choice(givers)[attribute]
                for row in rows:
                    if not group & row.keys():
                        row |= {name: BUILT_IN[name] for name in built_in}
        return [f"{self.keyword('default')} {self.entry(*pair)}" for pair in self.defaults.items()]

    def is_default(self, attribute, value):
        if rivals(attribute) & self.defaults.keys():
            return self.defaults.get(attribute) == value
        return BUILT_IN.get(attribute) == value

    def amendments(self):
        """Move some attributes into `amend` statements, whose order matters."""
        shared = {}
        for name, options in self.rows.items():
            first, *others = options.values()
            for attribute, value in first.items():
                if all(row.get(attribute) == value for row in others):
                    shared.setdefault((attribute, value), []).append(name)
        earlier, later = [], []
        for (attribute, value), names in shared.items():
            # A table has no column for `needs`.
            forced = attribute == "needs" and not self.is_default(attribute, value)
            forced = forced and any(len(self.rows[name]) > 1 for name in names)
            if not self.dice.maybe("amend", 1 if forced else 0.08):
                continue
            start = f"{self.keyword('amend')} {', '.join(map(self.name, self.targets(names)))}"
            later.append(f"{start} {self.attributes({attribute: value})}")
            if self.dice.maybe("amend replaces an amend", 0.3, attribute in DECOYS):
                earlier.append(f"{start} {self.attributes({attribute: DECOYS[attribute]})}")
            replaces = self.dice.maybe("amend replaces a value", 0.5, attribute in DECOYS)
            for row in (row for name in names for row in self.rows[name].values()):
                del row[attribute]
                if replaces:
                    row[attribute] = DECOYS[attribute]
        return earlier + later

    def targets(self, names):
        """Name some components for `amend`, at times by a block or along with their twins."""
        for block in self.system.blocks:
            inside = self.system.within(block)
            parts = {part for part in inside if part in self.system.components}
            fits = parts <= set(names) and not any(isinstance(part, Twin) for part in inside)
            if self.dice.maybe("amend of a block", 0.8, fits):
                return [block, *(name for name in names if name not in parts)]
        twins = [
            twin
            for twin, block in self.system.blocks.items()
            if isinstance(block, Twin) and block.original in names
        ]
        return names + twins if self.dice.maybe("amend names a twin", 0.5, twins) else names

    def leave_out_cells(self):
        """Drop the cells that a default, or another row of the component, would fill."""
        dice = self.dice
        for options in self.rows.values():
            rows = list(options.values())
            for attribute in list(dict.fromkeys(name for row in rows for name in row)):
                values = [row.get(attribute) for row in rows]
                if attribute not in CARRIED:
                    for row, value in zip(rows, values, strict=True):
                        if value is not None and self.is_default(attribute, value):
                            del row[attribute]
                elif len(set(values)) > 1:
                    continue
                elif self.is_default(attribute, values[0]) and dice.random() < 0.8:
                    for row in rows:
                        del row[attribute]
                elif attribute == "mixing" and len(rows) == 1:
                    del rows[0][attribute]
                else:
                    is_formula = isinstance(getattr(values[0], "high", values[0]), Call | str)
                    what = "formula" if is_formula else attribute
                    if dice.maybe(f"empty cell carries {what}", 0.7, len(rows) > 1):
                        # Two rows that give one formula may disagree about its value.
                        least = len(rows) - 1 if is_formula else 1
                        for row in dice.some(rows, least, len(rows) - 1):
                            del row[attribute]

    def fits_a_table(self, name, in_file):
        rows = self.rows[name].values()
        # In a data file, a life does not replace a default r or q.
        hidden = in_file and self.defaults.keys() & {"r", "q"}
        return not any("needs" in row or (hidden and "life" in row) for row in rows)

    def take_table(self, names):
        """Give the columns and the rows of a table of these components. An empty cell is None."""
        rows = [
            {"name": name, "option": option} | row
            for name in names
            for option, row in self.rows.pop(name).items()
        ]
        columns = list(dict.fromkeys(key for row in rows for key in row if row[key] is not None))
        may_be_empty = {"option", "r", "q", "life", *BUILT_IN, *self.defaults}
        # The other cells cannot be empty, but nothing reads them or an `amend` replaces them.
        filler = {column: None if column in may_be_empty else 1 for column in columns}
        return self.shuffled(columns), self.shuffled([filler | row for row in rows])

    def cell(self, column, value):
        if value is None:
            return ""
        if column in ("name", "option"):
            bare = re.fullmatch(r"\w+-\d+", value) and self.dice.maybe("bare tag", 0.7)
            return value if bare else self.name(value, whole_numbers=column == "option")
        if self.dice.maybe(
            "percentage", 0.3, column in ("r", "ccf", "switch") and is_number(value)
        ):
            return f"{exact_decimal(value * 100):f}%"
        return self.value(value)

    def inline_table(self, names, markdown):
        columns, rows = self.take_table(names)
        lines = [" | ".join(map(self.identifier, columns))]
        lines += [" | ".join(self.cell(each, row[each]) for each in columns) for row in rows]
        if markdown:
            lines.insert(1, " | ".join(self.dice.choice(["---", ":--", "--:"]) for _ in columns))
            lines = [f"| {line} |" for line in lines]
        return "\n".join([f"{self.keyword('components')} {{", *map(self.commented, lines), "}"])

    def local_number(self, number, mark, grouped=False):
        whole, _, decimals = format(exact_decimal(number), ",f" if grouped else "f").partition(".")
        # Three digits after a lone mark could be thousands.
        decimals += "0" if len(decimals) == 3 or (grouped and not decimals) else ""
        whole = whole.replace(",", self.dice.choice([" ", "'", "." if mark == "," else ","]))
        return whole + mark + decimals if decimals else whole

    def file_column(self, column, values, mark):
        """Spell a column of a data file, whose decimal mark is `mark`."""
        dice, pattern = self.dice, "{}"
        plain = all(value is None or is_number(value) for value in values)
        if dice.maybe("currency", 0.5, plain and column == "price"):
            pattern = dice.choice(["${}", "{} €", "CHF {}"])
        if dice.maybe("unit in a cell", 0.4, plain and column == "weight"):
            pattern = "{} kg"

        def spell(value):
            if value is None or column in ("name", "option", "from", "to"):
                return value or ""
            if is_number(value):
                if dice.maybe("percentage in a file", 0.3, column in ("r", "ccf", "switch")):
                    return self.local_number(value * 100, mark) + "%"
                grouped = dice.maybe("thousands", 0.5, value >= 1000)
                return pattern.format(self.local_number(value, mark, grouped))
            numbers = getattr(value, "values", ())
            if isinstance(value, Fuzzy):
                numbers = (value.low, value.mode, value.high)
            listed = numbers and all(map(is_number, numbers))
            if dice.maybe("list with semicolons", 1, listed and mark == ","):
                text = "; ".join(self.local_number(each, mark) for each in numbers)
                return f"tri({text})" if isinstance(value, Fuzzy) else f"{{{text}}}"
            return self.value(value)

        return [spell(value) for value in values]

    def data_file(self, columns, rows):
        """Write a CSV file, and give the words that name it in the model."""
        dice = self.dice
        separators = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}
        separator = separators[dice.pick("separator", *separators)]
        mark = "," if dice.maybe("decimal comma", 0.8 if separator == ";" else 0.2) else "."
        names = [self.identifier(column) for column in columns]
        headings, mapping = names, ""
        match dice.pick("headings", "exact", "capitals", "mapped"):
            case "capitals":
                headings = [name.title() if len(name) > 2 else name for name in names]
            case "mapped":
                headings = [f"Field {chr(65 + place)}" for place in range(len(names))]
                pairs = zip(names, headings, strict=True)
                mapping = " " + self.braces([f'{name} = "{heading}"' for name, heading in pairs])
        cells = [self.file_column(each, [row[each] for row in rows], mark) for each in columns]
        table = [[heading, *column] for heading, column in zip(headings, cells, strict=True)]
        if dice.maybe("unused column", 0.3):
            table.append(["Supplier", *(dice.choice(["Müller", "n/a", "1,5", ""]) for _ in rows)])
        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator=dice.choice(["\n", "\r\n"]))
        writer.writerows(zip(*table, strict=True))
        file = f"table{len(self.files)}.csv"
        self.files[file] = text.getvalue()
        return f'from "{file}"{mapping}'

    def component_statements(self):
        statements = []
        while self.rows:
            name = self.dice.choice(list(self.rows))
            tabular = self.fits_a_table(name, in_file=False)
            place = self.dice.pick(
                "components in",
                braces=3 * (len(self.rows[name]) == 1),
                table=tabular,
                markdown=tabular,
                file=2 * self.fits_a_table(name, in_file=True),
            )
            if place == "braces":
                attributes = self.attributes(self.rows.pop(name)[None])
                statements.append(f"{self.keyword('component')} {self.name(name)} {attributes}")
                continue
            fit = [each for each in self.rows if self.fits_a_table(each, place == "file")]
            names = [each for each in fit if each == name or self.dice.random() < 0.6]
            if place == "file":
                source = self.data_file(*self.take_table(names))
                statements.append(f"{self.keyword('components')} {source}")
            else:
                statements.append(self.inline_table(names, place == "markdown"))
        return statements

    # Structures

    def listed(self, members):
        separator = ",\n    " if self.dice.maybe("list over lines", 0.1) else ", "
        return separator.join(map(self.structure, members))

    def structure(self, structure):
        match structure:
            case str(name):
                return self.name(name)
            case Gate(kind, members, count):
                start = f"{self.formula(count)}, " if kind == "kofn" else ""
                return f"{kind}({start}{self.listed(self.shuffled(members)) or 'all'})"
            case Sets(kind, sets):
                groups = [", ".join(map(self.structure, each)) for each in sets]
                return f"{kind}({', '.join(f'{{{group}}}' for group in groups)})"
            case Repeat(member, copies, k):
                numbers = [self.entry("copies", copies)] + ([] if k == 1 else [self.entry("k", k)])
                return f"repeat({self.structure(member)}, {', '.join(self.shuffled(numbers))})"
            case OneOf(members):
                return f"one_of({self.listed(self.shuffled(members))})"
            case Standby(members, switch):
                end = "" if switch == 1 else f", {self.entry('switch', switch)}"
                return f"standby({self.listed(members)}{end})"
            case Network():
                return self.network(structure)
        raise TypeError(structure)

    def node(self, node):
        return self.name(node, whole_numbers=True)

    def network(self, network):
        dice, terminals = self.dice, list(map(self.node, network.terminals))
        if network.kind == "from":
            head = "from {} to {}".format(*terminals)
        elif dice.maybe("among all", 0.7, len(terminals) == len(network.nodes)):
            head = "among all"
        else:
            head = f"among {', '.join(terminals)}"
        entries, chain_end = [], None
        in_file = self.edges_for_a_file(network)
        for edge in (edge for edge in network.edges if edge not in in_file.values()):
            text = f" {self.sign('->') if edge.one_way else '--'} {self.node(edge.end)}"
            if edge.label is not None:
                entries.append(f"{self.node(edge.start)}{text} : {self.structure(edge.label)}")
            elif dice.maybe("chain of edges", 0.9, chain_end == edge.start):
                entries[-1] += text
            else:
                entries.append(self.node(edge.start) + text)
            chain_end = edge.end if edge.label is None else None
        if in_file:
            columns, rows = self.take_table(in_file)
            for row in rows:
                row |= {"from": in_file[row["name"]].start, "to": in_file[row["name"]].end}
            one_way = next(iter(in_file.values())).one_way
            words = ["shared"] if dice.maybe("shared edges", 0.3) else []
            if dice.maybe("directed edges", 1, one_way) or dice.maybe("undirected edges", 0.3):
                words.append("directed" if one_way else "undirected")
            entries.append(
                f"{' '.join(words)} edges {self.data_file(['from', 'to', *columns], rows)}"
            )
        perfect = {*network.nodes} - {*network.terminals, *self.system.components}
        needed = any(edge.label is None for edge in network.edges)
        if dice.maybe("junction", 1 if needed else 0.2, perfect):
            entries += [f"junction {self.node(node)}" for node in sorted(perfect)]
        return f"network {head} {self.braces(entries)}"

    def edges_for_a_file(self, network):
        """Map the components that an edge list will declare to their edges."""
        one_way = self.dice.choice(network.edges).one_way
        edges = {
            edge.label: edge
            for edge in network.edges
            if edge.label in self.rows and edge.one_way == one_way
            if self.fits_a_table(edge.label, in_file=True)
        }
        return edges if self.dice.maybe("edge list", 0.6, edges) else {}

    def block_statement(self, name, block):
        if isinstance(block, Twin):
            return f"{self.keyword('twin')} {self.name(name)} of {self.name(block.original)}"
        return f"{self.keyword('block')} {self.name(name)} = {self.structure(block)}"

    # The whole

    def param_statement(self, name, formula):
        if self.dice.maybe("--set", 0.12):
            self.overrides[self.identifier(name)] = self.formula(formula)
            formula = 1
        return f"{self.keyword('param')} {self.entry(name, formula)}"

    def goal(self, formula):
        if self.dice.maybe("formula over lines", 0.1):
            return f"(\n  {self.commented(self.formula(formula))}\n)"
        return self.formula(formula)

    def constraint(self, constraint):
        left, relation, right = constraint.left, constraint.relation, constraint.right
        # A sum on the right is read as a limit, and `fault_tolerance` takes only `>=`.
        turnable = isinstance(left, Measure) and left.kind != "fault_tolerance"
        turnable = turnable or (isinstance(left, Sum) and left.term == Call("*", ("price", "n")))
        if self.dice.maybe("limit on the left", 0.3, turnable):
            left, relation, right = right, relation.translate(str.maketrans("<>", "><")), left
        text = f"{self.goal(left)} {self.sign(relation)} {self.formula(right)}"
        level = constraint.credibility
        return f"{text} with credibility {self.number(level)}" if level else text

    def goal_statements(self):
        system, dice = self.system, self.dice
        sense = dice.pick("sense", system.sense, system.sense.replace("ze", "se"))
        statements = [f"{self.keyword(sense)} {self.goal(system.objective)}"]
        for name, formula in system.resources.items():
            start = f"{self.keyword('resource')} {self.identifier(name)}"
            statements.append(f"{start} = {self.goal(formula)}")
        constraints = [self.constraint(each) for each in system.constraints]
        if dice.maybe("constraints in braces", 0.5, constraints):
            constraints = [self.braces(constraints)]
        return statements + [f"{self.keyword('subject to')} {each}" for each in constraints]

    def printed(self):
        system, dice = self.system, self.dice
        statements = self.default_statements()
        amendments = self.amendments()
        self.leave_out_cells()
        statements += [self.block_statement(*pair) for pair in system.blocks.items()]
        statements.append(f"{self.keyword('system')} {self.structure(system.structure)}")
        statements += self.component_statements()
        statements += [self.param_statement(*pair) for pair in system.params.items()]
        statements += self.goal_statements()
        for word, formula in (("mission", system.mission), ("credibility", system.credibility)):
            if formula:
                statements.append(f"{self.keyword(word)} {self.formula(formula)}")
        if dice.maybe("title", 0.3):
            statements.append(f'{self.keyword("model")} "Plant # 2"')
        statements, place = self.shuffled(statements), 0
        for amendment in amendments:
            place = dice.randint(place, len(statements)) + 1
            statements.insert(place - 1, amendment)
        ends = {"Unix": "\n", "Windows": "\r\n", "old Mac": "\r"}
        text = "\n".join(map(self.commented, statements)) + dice.choice(["", "\n"])
        text = text.replace("\n", ends[dice.pick("line ends", *ends)])
        return Printed(text, self.files, self.overrides, self.renamed)
