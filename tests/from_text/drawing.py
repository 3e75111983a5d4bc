"""Draw the description of a small system at random, among those that the manual allows."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction

from tests.from_text.description import (
    Choice,
    Constraint,
    Edge,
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
    System,
    Total,
    Twin,
    Word,
    call,
)
from tests.from_text.enumeration import Enumeration

MOST_DESIGNS = 300
MOST_PARTS = 8
MOST_FUZZY_NUMBERS = 3
NAMES = (
    *("pump", "valve", "fan", "drive", "seal", "ups", "w", "W", "_x1", "e1", "Kühler", "泵"),
    *("P-101", "V-7", "Feed pump 2", "a, b", "fan #3", "model", "mission", "price", "T", "k"),
)
OPTIONS = ("A", "b", "heavy duty", "1", "20", "X-2")
NODES = ("s", "t", "x", "bus", "3", "Hall 2")


class Dice(random.Random):
    """Random numbers, and a tally of the constructs that were offered and that were taken.

    One that was offered and never taken has a count of 0.
    """

    def __init__(self, seed):
        super().__init__(seed)
        self.tally = Counter()

    def maybe(self, construct, chance, when=True):
        taken = bool(when) and self.random() < chance
        self.tally[construct] += taken
        return taken

    def pick(self, topic, *plain, **weights):
        """Take one of several constructs. A weight of 0 rules one out."""
        weights = dict.fromkeys(plain, 1) | weights
        (taken,) = self.choices(list(weights), list(weights.values()))
        for construct in weights:
            self.tally[f"{topic}: {construct}"] += construct == taken
        return taken

    def decimal(self, low, high, places=2):
        scale = 10**places
        return Fraction(self.randint(round(low * scale), round(high * scale)), scale)

    def some(self, items, least=1, most=3):
        return self.sample(list(items), self.randint(least, min(most, len(items))))


def draw(seed):
    """Give a system, and the dice whose tally has its constructs."""
    for attempt in range(1000):
        drawing = Drawing(Dice(f"{seed}/{attempt}"))
        if drawing.add_structure() and drawing.add_goals():
            return drawing.system, drawing.dice
    raise RuntimeError(f"the seed {seed} gives no system")


def rounded(number, digits, direction):
    """Round to some significant digits, by `math.floor` or `math.ceil`."""
    if number == 0:
        return number
    unit = Fraction(10) ** (math.floor(math.log10(abs(number))) + 1 - digits)
    return direction(number / unit) * unit


class Drawing:
    def __init__(self, dice):
        self.dice = dice
        self.system = System()
        self.names = dice.sample(NAMES, len(NAMES))
        self.may_be_fuzzy = dice.random() < 0.25
        self.may_be_free = dice.random() < 0.2
        self.may_assemble = dice.random() < 0.45
        self.has_fuzzy_chance = False
        self.system.params |= {"T": dice.choice([800, 1000, 1250]), "load": dice.randint(3, 6) * 20}
        self.system.params["age"] = call("/", "T", 2)
        if dice.maybe("dormant and running as params", 0.15):
            self.system.params |= {"dormant": dice.decimal(0, 1), "running": 2}

    # Formulas

    def param(self, formula):
        name = f"p{len(self.system.params)}"
        self.system.params[name] = formula
        return name

    def constant(self, number):
        """Give a formula of params whose value is exactly this number."""
        other = self.dice.decimal(0.1, 0.9, 1)
        match self.dice.pick("constant", "param", "quotient", "difference", number=14):
            case "param":
                return self.param(self.constant(number))
            case "quotient":
                return call("/", number * other, other)
            case "difference":
                return call("-", self.param(number + other), other)
        return number

    def fuzzy(self, place, mode, spread, when=True):
        """Give a fuzzy number around `mode` at times, and otherwise a constant."""
        room = self.may_be_fuzzy and len(self.system.fuzzy) < MOST_FUZZY_NUMBERS
        if not self.dice.maybe(f"fuzzy {place}", 0.35, when and room):
            return self.constant(mode)
        below, above = (spread * self.dice.decimal(0.1, 1, 1) for _ in range(2))
        number = Fuzzy(mode - below, mode, mode + above)
        self.system.fuzzy.append(number)
        self.has_fuzzy_chance |= place in ("r", "life")
        return self.param(number) if self.dice.maybe("fuzzy param", 0.3) else number

    def rational(self, names, depth):
        """Give a formula that is defined everywhere and has an exact value."""
        dice = self.dice
        if depth == 0:
            return dice.choice([*names, "n", "n", dice.randint(1, 4), dice.decimal(0.1, 3, 1)])
        a, b, c = (self.rational(names, dice.randrange(depth)) for _ in range(3))
        operators = {"+": 2, "-": 3, "*": 2, "/": 2, "^": 3, "neg": 2, "if": 3}
        match dice.pick("formula", "abs", "ceil", "floor", "choose", "min", "max", **operators):
            case "/":
                return call("/", a, call(dice.choice("+*/"), self.rational(names, 0), "n"))
            case "^":
                tower = call("^", 2, call("^", call("min", "n", 2), 2))
                inverse = call("^", self.rational(names, 0), call("neg", "n"))
                return dice.choice([call("^", a, 2), call("^", a, "n"), inverse, tower])
            case "neg" | "abs" as function:
                return call(function, a)
            case "ceil" | "floor" as function:
                return call(function, call("/", a, dice.decimal(0.1, 0.5, 1)))
            case "choose":
                return call("choose", call("+", "n", 2), dice.randint(1, 3))
            case "if":
                relation = dice.pick("condition", "==", "!=", "<", "<=", ">", ">=")
                return call("if", call(relation, "n", dice.choice([1, 2, c])), a, b)
            case "min" | "max" as function:
                return call(function, *[a, b, c][: dice.randint(2, 3)])
            case function:
                return call(function, a, b)

    def smooth(self, names):
        positive = call("+", self.rational(names, 0), "n")
        match self.dice.pick("formula", "exp", "ln", "log10", "sqrt", "sin", "cos", "tan", "pi"):
            case "pi":
                return call("*", call("pi"), call("^", positive, Fraction(3, 2)))
            case "exp" | "tan" as function:
                return call(function, call("/", "n", 5))
            case function:
                return call(function, positive)

    # Components

    def name(self):
        count = len(self.system.components) + len(self.system.blocks)
        return self.names.pop() if self.names else f"part{count}"

    def component(self, in_standby=False):
        dice = self.dice
        count = dice.choice([2, 2, 3]) if dice.maybe("options", 0.35) else 1
        options = {name: {} for name in (dice.sample(OPTIONS, count) if count > 1 else [None])}
        kind = dice.pick(
            "chance",
            *("q", "exponential", "weibull", "gamma", "lognormal"),
            r=4,
            r_formula=2,
            r_set=0.5,
            r_of_decision=0.7,
            r_of_n=0.8 * (not in_standby),
            free_r=8 * (self.may_be_free and not in_standby),
            repairable=1.5 * (not in_standby),
            tested=not in_standby,
        )
        mixable = kind not in ("free_r", "tested", "r_set") and not in_standby
        mixing = dice.maybe("mixing", 0.45, count > 1 and mixable)
        rows = list(options.values())
        if in_standby:
            shared = {"n": Range(0, 1)} if dice.maybe("absent from a standby", 0.4) else {}
        else:
            shared = {"mixing": Word("true")} if mixing else self.spares(kind)
            self.add_vote(rows, shared, mixing)
        km = dice.randint(1, 9)
        for row in rows:
            row |= shared | {"km": km, "price": self.constant(dice.decimal(1, 12, 1))}
            row["weight"] = self.fuzzy("weight", dice.decimal(1, 2000, 1), 1)
            row |= self.chance(kind, row, mixing)
            if dice.maybe("price of a decision", 0.7, "hours" in row):
                row["price"] = call("+", row["price"], call("/", 2000, "hours"))
        name = self.name()
        self.system.components[name] = options
        return name

    def spares(self, kind):
        dice, attributes = self.dice, {}
        allowed = {
            "active": 4,
            "cold": 1.5 * (kind != "tested"),
            "warm": kind not in ("tested", "weibull", "gamma", "lognormal"),
            "mixed": kind not in ("tested", "repairable", "free_r"),
        }
        words = {dice.pick("redundancy", **allowed)}
        if dice.maybe("redundancy as a decision", 0.25, words != {"active"}):
            words.add(dice.choice(["active", "cold"]))
        values = tuple(Word(word) for word in sorted(words))
        if words != {"active"}:
            attributes["redundancy"] = Choice(values) if len(values) > 1 else values[0]
        if "warm" in words and "dormant" not in self.system.params:
            attributes["dormant"] = dice.decimal(0, 1, 1)
        if "mixed" in words and "running" not in self.system.params:
            attributes["running"] = dice.choice([1, 2, Range(1, 2)])
        if dice.maybe("switch", 0.5, words != {"active"} and kind != "repairable"):
            attributes["switch"] = self.constant(dice.decimal(0.8, 0.99))
        if dice.maybe("ccf", 0.6 if kind == "tested" else 0.2):
            attributes["ccf"] = self.constant(dice.decimal(0.01, 0.2))
        return attributes

    def add_vote(self, rows, shared, mixing):
        """Give each option its n, and its k or its `needs`."""
        dice, spares = self.dice, shared.get("redundancy")
        votes = Word("mixed") not in getattr(spares, "values", [spares])
        apart = votes and not mixing
        vote = dice.pick(
            "k",
            one=6,
            two=votes,
            range=votes,
            needs=2 * (spares is None),
            up_to_n=apart,
            of_n=apart,
            of_load=apart * len(rows),
            by_option=3 * (apart and len(rows) > 1),
        )
        from_k = vote in ("two", "of_load", "by_option") and not mixing
        units = dice.pick(
            "n", "set", range=4, from_zero=1.5, fixed=2, k_and_spares=3 * from_k, from_k=4 * from_k
        )
        n = {
            "fixed": dice.randint(1, 3),
            "range": Range(dice.choice([1, 1, 2]), self.constant(dice.randint(2, 3))),
            "from_zero": Range(0, dice.randint(1, 3)),
            "set": Choice((1, 3)),
            "k_and_spares": call("+", "k", "spares"),
            "from_k": Range("k", call("+", "k", 1)),
        }[units]
        for row in rows:
            if units == "k_and_spares":
                row["spares"] = Range(0, 1)
            row["n"] = n
            if dice.maybe("n by option", 0.2, len(rows) > 1 and not mixing and units == "range"):
                row["n"] = Range(1, dice.randint(1, 3))
            if vote in ("needs", "of_load"):
                row["size"] = dice.choice([40, 50, 60, 100, 120])
            row |= {
                "one": {},
                "two": {"k": 2},
                "range": {"k": Range(1, 2)},
                "needs": {"needs": Needs("size", "load")},
                "up_to_n": {"k": Range(1, "n")},
                "of_n": {"k": call("-", "n", 1)},
                "of_load": {"k": call("ceil", call("/", "load", "size"))},
                "by_option": {"k": dice.randint(1, 2)},
            }[vote]

    def chance(self, kind, row, mixing):
        """Give the attributes that say how one unit fails."""
        dice = self.dice
        plain = "ccf" not in row
        mtbf = dice.randint(20, 150) * 100
        match kind:
            case "r":
                if dice.maybe(
                    "r of 0 or 1", 0.25, plain and "k" in row and "redundancy" not in row
                ):
                    return {"r": dice.choice([0, 1])}
                return {"r": self.fuzzy("r", dice.decimal(0.6, 0.97, 3), Fraction(1, 50))}
            case "q":
                return {"q": Fraction(dice.randint(1, 9), 10 ** dice.choice([1, 2, 7, 13, 18]))}
            case "r_formula":
                time = call("neg", dice.choice(["T", "age"]))
                return {"mtbf": mtbf, "r": call("exp", call("/", time, "mtbf"))}
            case "r_set":
                return {"r": Choice((dice.decimal(0.6, 0.8), dice.decimal(0.81, 0.99)))}
            case "r_of_decision":
                r = call("exp", call("neg", call("/", "hours", mtbf)))
                return {"hours": Choice((500, 2190)), "r": r}
            case "r_of_n":
                r = dice.decimal(0.7, 0.99)
                return {"r": dice.choice([r, *[call("-", r, call("/", "n", 100))] * 2])}
            case "free_r":
                return {"r": Range(dice.decimal(0.5, 0.7), dice.decimal(0.8, 0.99))}
        attributes = {}
        if kind in ("exponential", "repairable"):
            attributes["mtbf"] = self.fuzzy("life", mtbf, 500, plain)
        arguments = self.life_arguments(kind, mtbf, mixing)
        if kind not in ("repairable", "tested"):
            self.system.mission = self.system.mission or dice.choice(["T", "age", 900])
        return attributes | {"life": Life(kind, tuple(arguments.items()))}

    def life_arguments(self, kind, scale, mixing):
        dice = self.dice
        shape = dice.decimal(0.7, 3, 1)
        by_rate = dice.maybe("life by its rate", 0.5, kind in ("exponential", "gamma"))
        match kind:
            case "exponential":
                return {"rate": call("/", 1, "mtbf")} if by_rate else {"mean": "mtbf"}
            case "gamma" if by_rate:
                return {"shape": shape, "rate": call("/", 1, scale)}
            case "weibull" | "gamma":
                return {"shape": shape, "scale": self.constant(scale)}
            case "lognormal":
                return {"mu": call("ln", scale), "sigma": dice.decimal(0.7, 1.5, 1)}
            case "repairable":
                crews = (
                    {"crews": dice.randint(1, 2)} if dice.maybe("crews", 0.5, not mixing) else {}
                )
                return {"mtbf": "mtbf", "mttr": dice.choice([24, 300, "age"])} | crews
        arguments = {
            "undetected": Fraction(dice.randint(1, 20), 10**6),
            "detected": Fraction(dice.randint(0, 20), 10**6),
            "interval": dice.choice(["T", 4380]),
            "mttr": 8,
        }
        if dice.maybe("ccf_detected", 0.4):
            arguments["ccf_detected"] = dice.decimal(0, 0.1)
        if dice.maybe("coverage", 0.4):
            arguments |= {"coverage": dice.decimal(0.6, 0.99), "overhaul": 17520}
        return arguments

    # Structures. `pool` holds the names that may be used again, which an assembly keeps to itself.

    def block(self, structure):
        name = self.name()
        self.system.blocks[name] = structure
        return name

    def member(self, pool, depth, enclosed):
        nests = depth > 0
        assembles = nests * self.may_assemble
        parts = [name for name in pool if name in self.system.components]
        blocks = [name for name in pool if name in self.system.blocks]
        kind = self.dice.pick(
            "member",
            component=7,
            shared=bool(pool),
            twin_of_component=bool(parts),
            twin_of_block=2 * bool(blocks),
            inline=nests,
            block=1.5 * nests,
            repeat=2.5 * assembles,
            one_of=2 * assembles,
            standby=1.5 * assembles,
        )
        match kind:
            case "shared":
                return self.dice.choice(pool)
            case "inline":
                return self.form(pool, depth - 1, enclosed)
            case "component":
                name = self.component()
            case "twin_of_component" | "twin_of_block":
                name = self.block(Twin(self.dice.choice(blocks if "block" in kind else parts)))
            case "block":
                name = self.block(self.form(pool, depth - 1, enclosed))
            case "repeat":
                name = self.block(self.repeat(self.member([], depth - 1, True)))
            case "one_of":
                members = [self.member([], depth - 1, True) for _ in range(2)]
                named = [each if isinstance(each, str) else self.block(each) for each in members]
                name = self.block(OneOf(tuple(named)))
            case "standby":
                members = [self.component(in_standby=True) for _ in range(self.dice.randint(2, 3))]
                switch = self.dice.choice([1, self.dice.decimal(0.8, 0.99)])
                standby = Standby(tuple(members), switch)
                if self.dice.maybe("standby with no name", 0.4):
                    return standby
                name = self.block(standby)
        pool.append(name)
        return name

    def repeat(self, member):
        copies = {"fixed": 2, "range": Range(1, 3), "set": Choice((2, 3))}
        k = {
            "one": 1,
            "two": 2,
            "range": Range(1, 2),
            "majority": call("+", call("floor", call("/", "copies", 2)), 1),
            "of_load": call("ceil", call("/", "load", 70)),
        }
        pick = self.dice.pick
        return Repeat(member, copies[pick("copies", *copies)], k[pick("repeat's k", *k)])

    def form(self, pool, depth, enclosed):
        dice = self.dice
        kind = dice.pick("form", "paths", "cuts", series=3, parallel=2, kofn=1.5, network=2.5)
        members = [self.member(pool, depth, enclosed) for _ in range(dice.choice([2, 2, 3]))]
        members = list(dict.fromkeys(members))
        if kind in ("network", "paths", "cuts"):
            # These may print a member twice, and a standby with no name would then be two.
            members = [self.block(each) if self.has_standby(each) else each for each in members]
        match kind:
            case "network":
                return self.network(members)
            case "paths" | "cuts":
                sets = [dice.some(members, most=2) for _ in range(2)]
                sets += [[each] for each in members if not any(each in s for s in sets)]
                return Sets(kind, tuple(map(tuple, sets)))
            case "kofn":
                count = dice.randint(1, len(members))
                if dice.maybe("kofn's count of a param", 0.5, not enclosed and len(members) > 1):
                    count = call("if", call(">", "load", 70), 2, 1)
                return Gate(kind, tuple(members), count)
        return Gate(kind, tuple(members))

    def has_standby(self, structure):
        inside = [] if isinstance(structure, str) else self.system.within(structure)
        return any(isinstance(each, Standby) for each in inside)

    def network(self, members):
        dice = self.dice
        kind = dice.pick("network", "from", "among")
        nodes = dice.some(NODES, 2, 4)
        if dice.maybe("node that fails", 0.4):
            nodes.insert(dice.randint(0, len(nodes)), self.component())
        pairs = list(itertools.pairwise(nodes))
        pairs += [dice.sample(nodes, 2) for _ in range(max(1, len(members) - len(pairs)))]
        labels = list(members)
        while len(labels) < len(pairs):
            labels.append(None if dice.maybe("perfect edge", 0.75) else dice.choice(members))
        start = dice.randrange(len(labels))  # Perfect edges stay together, to form chains.
        labels = labels[start:] + labels[:start]
        edges = tuple(
            Edge(start, end, label, dice.maybe("one-way edge", 0.5, kind == "from"))
            for (start, end), label in zip(pairs, labels, strict=True)
        )
        terminals = (nodes[0], nodes[-1]) if kind == "from" else dice.some(nodes, 2, 5)
        return Network(kind, tuple(terminals), tuple(nodes), edges)

    def add_structure(self):
        """Draw the components and the structure, and say whether the result will do."""
        dice, system = self.dice, self.system
        if dice.maybe("all", 0.12, not self.may_assemble):
            pool = []
            for _ in range(3):
                self.member(pool, 0, False)
            kind = dice.choice(["series", "parallel", "kofn"])
            system.structure = Gate(kind, (), min(2, len(pool)) if kind == "kofn" else None)
        elif dice.maybe("system of one member", 0.15):
            system.structure = self.member([], 2, False)
        else:
            system.structure = self.form([], dice.choice([0, 1, 1, 2]) + self.may_assemble, False)
        has_all = getattr(system.structure, "members", None) == ()
        if dice.maybe("part outside the system", 0.08, not has_all):
            system.outside = (self.block(self.form([], 0, False)),)
        if len(system.components) > MOST_PARTS:
            return False
        self.enumeration = enumeration = Enumeration(system)
        choices = enumeration.choices.values()
        if not all(any(each) for each in choices) or len(enumeration.parts(())) > MOST_PARTS:
            return False
        if not 2 <= math.prod(map(len, choices)) <= MOST_DESIGNS or self.tested_parts() > 1:
            return False
        self.reference = enumeration.random_design(dice)
        return enumeration.declared.fails(system.structure, self.reference) < 0.99

    def tested_parts(self):
        """Count the parts with proof tests, two of which may not stand in one minimal cut."""

        def tested(structure):
            lives = (option.get("life") for option in self.system.options_within([structure]))
            return any(life and life.kind == "tested" for life in lives)

        repeats = [each for each in self.system.blocks.values() if isinstance(each, Repeat)]
        parts = [name for _, name in self.enumeration.parts(())]
        return sum(map(tested, parts + repeats))

    # Goals

    def named(self):
        return [*self.system.components, *self.system.blocks]

    def sum(self, exact):
        """Give a sum. An `exact` one has no fuzzy number and no free r."""
        dice = self.dice
        over = tuple(dice.some(self.named(), most=2)) if dice.maybe("over", 0.35) else ()
        options = self.system.options_within(over)
        has_r = not (exact or self.has_fuzzy_chance or any("life" in each for each in options))
        components = self.system.components.items()
        tiny = [name for name, each in components if all("q" in row for row in each.values())]
        names = ["price", "km", "load"]
        if not any("needs" in each for each in options):
            names.append("k")
        match dice.pick(
            "sum",
            *("word", "fixed_charge", "guarded_pole"),
            price=4,
            rational=6,
            pole=0.5,
            weight=(not exact) * (8 if self.system.fuzzy else 1),
            smooth=3 * (not exact),
            of_r=4 * has_r,
            of_tiny_q=15 * (bool(tiny) and not exact),
            attribute=2,
        ):
            case "price":
                term = call("*", "price", "n")
            case "weight":
                term = call("*", "weight", "n")
            case "rational":
                term = self.rational(names, 3)
            case "smooth":
                term = call("*", self.smooth(names), "price")
            case "word":
                spares = Word(dice.choice(["active", "cold"]))
                term = call("+", "n", call("if", call("==", "redundancy", spares), 4, 0))
            case "fixed_charge":
                term = call("+", "km", call("*", "price", "n"))
            case "pole":
                term = call("/", "price", call("-", 3, "n"))
            case "guarded_pole":
                term = call("if", call("==", "n", 1), 0, call("/", 1, call("-", "n", 1)))
            case "of_r":
                price = call("*", call("*", "price", "n"), call("^", "r", 2))
                term = dice.choice([price, call("-", 1, call("^", "r", "n")), call("*", "q", "n")])
            case "of_tiny_q":
                over = (dice.choice(tiny),)
                hazard = call("*", call("neg", "n"), call("ln", "r"))
                term = dice.choice([hazard, call("-", 1, call("^", "r", "n"))])
            case "attribute":
                over = (dice.choice(over or self.named()),)
                single = has_r and None in self.system.components.get(over[0], ())
                term = dice.choice(["n", "n", "price", *(["r", "q"] if single else [])])
        return Sum(term, over)

    def cost(self, exact=False):
        """Give a formula of sums, in which no fuzzy number lowers the whole."""
        dice, system = self.dice, self.system
        cost = self.sum(exact)
        if dice.maybe("two sums", 0.3):
            cost = call(dice.choice("+-"), cost, call("*", dice.decimal(0.1, 2), self.sum(True)))
        if dice.maybe("undefined sum times 0", 0.04):
            undefined = Sum(call("/", 1, call("-", "n", 2)))
            cost = call("+", cost, call("*", self.param(0), undefined))
        if dice.maybe("if between sums", 0.06):
            cost = call("if", call("<", "load", 90), cost, self.sum(exact))
        if dice.maybe("sum over a constant", 0.15):
            cost = call("/", cost, self.constant(dice.randint(2, 5)))
        alternatives = [each for each in system.blocks.values() if isinstance(each, OneOf)]
        optional = [part for each in alternatives for part in system.within(each)]
        repeats = [name for name, each in system.blocks.items() if isinstance(each, Repeat)]
        repeats = [name for name in repeats if name not in optional]
        if dice.maybe("a repeat's own number", 0.4, repeats):
            cost = call("+", cost, RepeatNumber(dice.choice(repeats), dice.choice(["copies", "k"])))
        if dice.maybe("total", 0.2):
            over = tuple(dice.some(self.named(), 0, 2))
            total = Total(dice.choice(["km", call("*", "km", "load")]), over)
            cost = call(
                "-", cost, self.param(total) if dice.maybe("total in a param", 0.3) else total
            )
        return self.resource(cost)

    def resource(self, formula):
        if not self.dice.maybe("resource", 0.4):
            return formula
        name = f"resource{len(self.system.resources)}"
        self.system.resources[name] = formula
        return name

    def measure(self, kind):
        dice = self.dice
        of = dice.choice(self.named()) if dice.maybe(f"{kind} of a part", 0.3) else None
        setting = ()
        if dice.maybe(f"{kind} with", 0.35):
            values = {"T": 1500, "age": 300, "load": dice.choice([40, 90, 130])}
            setting = tuple(dice.some(values.items(), most=2))
        return Measure(kind, of, setting)

    def benefit(self):
        """Give a formula of measures, and whether more of it is better."""
        kind = self.dice.pick("measure", "reliability", "unreliability")
        formula = self.measure(kind)
        match self.dice.pick("measures", "weighted", "scaled", alone=3):
            case "weighted":
                share = self.dice.decimal(0.1, 0.9, 1)
                other = call("*", 1 - share, self.measure(kind))
                formula = self.resource(call("+", call("*", share, formula), other))
            case "scaled":
                formula = self.resource(call("*", 8760, formula))
        return formula, kind == "reliability"

    def constraint(self, kind):
        """Give a constraint whose limit is at or near the value of some design."""
        dice, enumeration = self.dice, self.enumeration
        design = self.reference if dice.random() < 0.8 else enumeration.random_design(dice)
        if kind == "fault_tolerance":
            left = self.measure(kind)
            return Constraint(left, ">=", max(1, min(3, enumeration.value(left, design))))
        if kind == "measure":
            left, floor = self.benefit()
        else:
            left, floor = self.cost(exact=kind == "equality"), kind == "floor"
        value, ideal = (enumeration.value(left, design, (), perfect) for perfect in (False, True))
        origin = ideal if kind == "measure" else 0
        # Few digits leave room, and more make a tie of any value that is a short decimal.
        distance = Fraction(f"{float(value - origin):.12g}")
        limit = origin + rounded(
            distance, dice.choice([1, 2, 5]), math.floor if floor else math.ceil
        )
        if kind == "equality":
            return Constraint(left, "==", call("/", value.numerator, value.denominator))
        if kind == "measure":
            return Constraint(left, ">=" if floor else "<=", self.constant(limit))
        right = self.fuzzy("limit", limit, 2)
        if dice.maybe("sum in a limit", 0.15, not floor):
            right = call("+", right, Sum(call("/", "n", 10)))
        own = dice.maybe("credibility of a constraint", 0.5, self.system.fuzzy)
        return Constraint(left, ">=" if floor else "<=", right, self.credibility() if own else None)

    def credibility(self):
        if self.dice.maybe("credibility under a half", 0.3):
            return self.dice.decimal(0.1, 0.4, 1)
        return self.dice.decimal(0.5, 1, 1)

    def add_goals(self):
        """Draw the objective and the constraints, and say whether the result will do."""
        dice, system = self.dice, self.system
        match dice.pick("objective", "profit", "most", measure=4, cost=3):
            case "measure":
                system.objective, more = self.benefit()
                first = "budget"
            case "cost":
                system.objective, more, first = self.cost(), False, "measure"
            case "most":
                system.objective, more, first = self.cost(), True, "budget"
            case "profit":
                revenue = call("*", dice.choice([50, 1000]), self.measure("reliability"))
                system.objective, more, first = call("-", revenue, self.cost()), True, None
        system.sense = "maximize" if more else "minimize"
        kinds = ("budget", "floor", "measure", "equality", "fault_tolerance")
        others = [dice.pick("constraint", *kinds) for _ in range(dice.choice([0, 0, 1, 1, 2]))]
        try:
            system.constraints = [self.constraint(kind) for kind in [first, *others] if kind]
        except ZeroDivisionError:
            return False
        if system.fuzzy:
            system.credibility = self.credibility()
        return True
