"""List a described system's designs and evaluate them, by the manual alone.

Formulas are exact fractions, or have 80 digits. A structure is evaluated by listing the states of
its parts. Where the manual gives a closed form, this takes another route if there is a short one.
"""

import itertools
import math
import operator
from collections import ChainMap
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
from scipy import special

from tests.from_text.description import (
    BUILT_IN,
    Call,
    Choice,
    Fuzzy,
    Gate,
    Measure,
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

# Formulas


def precise(function):
    """Make one of mpmath's functions take and give fractions."""

    @cache
    def on_fractions(*arguments):
        with mpmath.workdps(80):
            result = function(*(mpmath.mpf(x.numerator) / x.denominator for x in arguments))
            return Fraction(mpmath.nstr(result, 80))

    return on_fractions


real_power = precise(mpmath.power)
FUNCTIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": lambda x, y: x**y if y.denominator == 1 else real_power(x, y),
    "neg": operator.neg,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "abs": abs,
    "min": min,
    "max": max,
    "ceil": lambda x: Fraction(math.ceil(x)),
    "floor": lambda x: Fraction(math.floor(x)),
    "choose": lambda n, k: Fraction(math.comb(int(n), int(k))),
    "pi": precise(lambda: +mpmath.pi),
    **{
        name: precise(getattr(mpmath, name))
        for name in ("exp", "ln", "log10", "sqrt", "sin", "cos", "tan")
    },
}


def work_out(formula, leaf):
    """Evaluate a formula. `leaf` gives the value of a name, a fuzzy number, a sum or a measure."""
    match formula:
        case int() | Fraction():
            return Fraction(formula)
        case Word():
            return formula
        case Call("if", (condition, then, otherwise)):
            return work_out(then if work_out(condition, leaf) else otherwise, leaf)
        case Call("*", (weight, Sum())) if work_out(weight, leaf) == 0:
            return Fraction(0)  # Such a sum is left out, and so may be undefined.
        case Call(function, arguments):
            return FUNCTIONS[function](*(work_out(each, leaf) for each in arguments))
    return leaf(formula)


# Lives and spares. Each function gives a chance of failure.


@dataclass(frozen=True)
class Lifetime:
    """The logarithms of a life's density and of its chance of lasting, as functions of time."""

    log_density: object
    log_lasting: object

    def failed(self, time):
        return -np.expm1(self.log_lasting(time))

    def with_share(self, share):
        """Give the life that has this share of the hazard."""
        return Lifetime(
            lambda t: np.log(share) + self.log_density(t) + (share - 1) * self.log_lasting(t),
            lambda t: share * self.log_lasting(t),
        )


def weibull(shape, scale):
    return Lifetime(
        lambda t: np.log(shape / t) + shape * np.log(t / scale) - (t / scale) ** shape,
        lambda t: -((t / scale) ** shape),
    )


def exponential(mean=None, rate=None):
    return weibull(1, mean or 1 / rate)


def gamma(shape, scale=None, rate=None):
    rate = rate or 1 / scale
    return Lifetime(
        lambda t: shape * np.log(rate * t) - np.log(t) - rate * t - math.lgamma(shape),
        lambda t: np.log1p(-special.gammainc(shape, rate * t)),
    )


def lognormal(mu, sigma):
    return Lifetime(
        lambda t: -(((np.log(t) - mu) / sigma) ** 2) / 2 - np.log(t * sigma * math.tau**0.5),
        lambda t: special.log_ndtr((mu - np.log(t)) / sigma),
    )


LIFETIMES = {each.__name__: each for each in (exponential, weibull, gamma, lognormal)}

# The tanh-sinh rule on (0, 1), which takes a pole at either end in its stride.
STEPS = np.arange(-60, 61) / 16
NODES = special.expit(np.pi * np.sinh(STEPS))
WEIGHTS = np.pi * np.cosh(STEPS) * NODES * NODES[::-1] / 16


def all_spent(first_failed, later, time):
    """Give the chance that a first stage and then each of the `later` lives end by `time`."""
    if not later:
        return first_failed(time)
    time = np.asarray(time)[..., None]
    rest = all_spent(first_failed, later[1:], time * NODES[::-1])
    return (np.exp(later[0].log_density(time * NODES)) * rest * time * WEIGHTS).sum(axis=-1)


def too_little_left(units, demand):
    """List the states of independent units, each of which is a chance and a capacity."""
    return sum(
        math.prod(1 - q if up else q for up, (q, _) in zip(state, units, strict=True))
        for state in itertools.product((False, True), repeat=len(units))
        if sum(size for up, (_, size) in zip(state, units, strict=True) if up) < demand
    )


def death_process(n, k, dormant, hazard):
    """Follow the number of failures under a constant rate, by uniformisation."""
    moves = np.array([k + (n - k - failed) * dormant for failed in range(n - k + 1)] + [0]) / n
    state = np.eye(len(moves))[0]
    weight, failed = math.exp(-n * hazard), 0
    for events in range(1, 100):
        state = state * (1 - moves) + np.roll(state * moves, 1)
        weight *= n * hazard / events
        failed += weight * state[-1]
    return failed


def renewals(n, k, life, time):
    """Count the failures in k places, in each of which a cold spare replaces a failed unit."""
    at_least = [1, *(all_spent(life.failed, [life] * j, time) for j in range(n - k + 1)), 0]
    exactly = [more - fewer for more, fewer in itertools.pairwise(at_least)]
    return sum(
        math.prod(exactly[j] for j in counts)
        for counts in itertools.product(range(len(exactly)), repeat=k)
        if sum(counts) > n - k
    )


def either(first, second):
    return first + second - first * second


def repairable(n, k, dormant, ccf, mtbf, mttr, crews=math.inf):
    weights = [1]
    for down in range(n):
        running = min(k, n - down)
        failures = (running + dormant * (n - down - running)) * (1 - ccf) / mtbf
        weights.append(weights[-1] * failures * mttr / min(down + 1, crews))
    return either(sum(weights[n - k + 1 :]) / sum(weights), ccf * mttr / (mtbf + ccf * mttr))


def proof_tested(
    n, k, ccf, undetected, detected, interval, mttr, ccf_detected=None, coverage=1, overhaul=0
):
    ccf_detected = ccf / 2 if ccf_detected is None else ccf_detected
    interval = coverage * interval + (1 - coverage) * overhaul
    rate = undetected + detected
    down = [undetected / rate * interval / (i + 2) + mttr for i in range(n - k + 1)]
    if n == k:
        return min(1, n * rate * down[0])
    alone = rate - ccf * undetected - ccf_detected * detected
    common = ccf * undetected * (interval / 2 + mttr) + ccf_detected * detected * mttr
    return min(1, math.perm(n, len(down)) * math.prod(alone * time for time in down) + common)


# Designs. A design maps each component to a `Configuration`, each repeat to its copies and its k,
# and each `one_of` to a member. Whatever is absent or not built maps to None.


@dataclass(frozen=True)
class Configuration:
    units: tuple  # pairs of an option and its count, which is not 0
    decided: tuple  # pairs of a decision other than n, and its value

    @property
    def n(self):
        return sum(count for _, count in self.units)

    def __repr__(self):
        return f"({', '.join(f'{key}: {value}' for key, value in self.units + self.decided)})"

    def deciding(self, name, value):
        return replace(self, decided=tuple({**dict(self.decided), name: value}.items()))


class Scenario:
    """A system's numbers with some params replaced, and its fuzzy numbers at crisp values."""

    def __init__(self, enumeration, setting, crisp):
        self.enumeration = enumeration
        self.system = enumeration.system
        self.setting = setting
        self.params = ChainMap(dict(setting), self.system.params)
        self.crisp = dict(crisp)
        self.component_fails = cache(self.component_fails)
        self.standby_fails = cache(self.standby_fails)
        self.term = cache(self.term)

    def value(self, formula, attributes=()):
        """Evaluate a formula of params, and of an option's attributes."""

        def leaf(node):
            match node:
                case Fuzzy():
                    return self.crisp.get(node, node.mode)
                case Total(term, over):
                    parts = self.enumeration.parts(over)
                    options = (self.system.components[name].values() for _, name in parts)
                    return sum(self.value(term, next(iter(each))) for each in options)
                case _ if node in attributes:
                    return self.value(attributes[node], attributes)
                case "r":
                    return 1 - leaf("q")
                case "q":
                    return 1 - leaf("r")
            return self.value(self.params[node])

        return work_out(formula, leaf)

    def values(self, formula, attributes=()):
        """List the values that a formula or a discrete decision can take."""
        match formula:
            case Range(low, high):
                low, high = (int(self.value(end, attributes)) for end in (low, high))
                return [Fraction(each) for each in range(low, high + 1)]
            case Choice(values):
                return [self.value(each, attributes) for each in values]
        return [self.value(formula, attributes)]

    def options(self, name, configuration):
        """List the attributes of each option in use, in which n is that option's count."""
        found = []
        for option, count in configuration.units:
            known = BUILT_IN | self.system.components[name][option] | dict(configuration.decided)
            if "r" in known:  # In a formula for r, n is the total.
                known["r"] = self.value("r", known | {"n": configuration.n})
            found.append(known | {"n": count})
        return found

    def term(self, formula, name, configuration):
        return sum(self.value(formula, option) for option in self.options(name, configuration))

    def capacities(self, name, configuration):
        """Give the capacity of each unit, and the demand. In a vote, each capacity is 1."""
        sizes = []
        for option in self.options(name, configuration):
            needs = option.get("needs")
            sizes += [self.value(needs.capacity, option) if needs else 1] * option["n"]
        return sizes, self.value(needs.demand if needs else "k", option)

    def life_arguments(self, option):
        return {name: float(self.value(each, option)) for name, each in option["life"].arguments}

    def mission(self):
        return float(self.value(self.system.mission or 1))

    def lifetime(self, option):
        if "life" in option:
            return LIFETIMES[option["life"].kind](**self.life_arguments(option))
        return exponential(rate=-math.log1p(-self.value("q", option)) / self.mission())

    def unit_fails(self, option):
        if "life" not in option:
            return float(self.value("q", option))
        if option["life"].kind == "repairable":
            return repairable(1, 1, 1, 0, **self.life_arguments(option))
        return float(self.lifetime(option).failed(self.mission()))

    def component_fails(self, name, configuration):
        if configuration is None:
            return 1
        sizes, demand = self.capacities(name, configuration)
        if sum(sizes) < demand:
            return 1
        options = self.options(name, configuration)
        if len(options) > 1:
            chances = [self.unit_fails(each) for each in options for _ in range(each["n"])]
            return too_little_left(list(zip(chances, sizes, strict=True)), demand)
        return self.like_units_fail(options[0], len(sizes), math.ceil(demand / sizes[0]))

    def like_units_fail(self, option, n, k):
        spares = self.value("redundancy", option).text
        kind = option["life"].kind if "life" in option else "exponential"
        ccf, switch = (float(self.value(name, option)) for name in ("ccf", "switch"))
        dormant = float(self.value("dormant", option)) if spares == "warm" else spares == "active"
        if kind == "tested":
            return proof_tested(n, k, ccf, **self.life_arguments(option))
        if kind == "repairable":
            return repairable(n, k, dormant, ccf, **self.life_arguments(option))
        if spares == "active" and not ccf:
            return too_little_left([(self.unit_fails(option), 1)] * n, k)

        time, whole = self.mission(), self.lifetime(option)
        life = whole.with_share(1 - ccf)
        running = {"active": n, "cold": k, "warm": k}.get(spares)
        running = running or int(self.value("running", option))
        unaided = too_little_left([(life.failed(time), 1)] * running, k)
        if spares == "active":
            aided = unaided
        elif spares == "mixed":
            aided = all_spent(lambda t: life.failed(t) ** running, [life] * (n - running), time)
        elif kind == "exponential":
            aided = death_process(n, k, dormant, -life.log_lasting(time))
        else:
            aided = renewals(n, k, life, time)
        common = whole.with_share(ccf).failed(time)
        return float(either((1 - switch) * unaided + switch * aided, common))

    def standby_fails(self, standby, configurations):
        members = zip(standby.members, configurations, strict=True)
        lives = [self.lifetime(self.options(name, each)[0]) for name, each in members if each]
        if not lives:
            return 1
        switch, time = float(self.value(standby.switch)), self.mission()
        aided = all_spent(lives[0].failed, lives[1:], time)
        return float((1 - switch) * lives[0].failed(time) + switch * aided)

    # Structures

    def modules(self, structure, twins=()):
        """List the things in a structure that fail independently, each with the twins it is in."""
        block = self.system.blocks.get(structure, structure)
        if structure in self.system.components or isinstance(block, Repeat | OneOf | Standby):
            return [(twins, structure)]
        if isinstance(block, Twin):
            return self.modules(block.original, (*twins, structure))
        inner = (self.modules(member, twins) for member in self.system.members(structure))
        return list(dict.fromkeys(itertools.chain(*inner)))

    def works(self, structure, state, twins=()):
        """Say whether a structure works, given whether each of its modules does."""
        if (twins, structure) in state:
            return state[twins, structure]

        def up(member):
            return self.works(member, state, twins)

        match structure:
            case str(name) if isinstance(self.system.blocks[name], Twin):
                return self.works(self.system.blocks[name].original, state, (*twins, name))
            case str(name):
                return up(self.system.blocks[name])
            case Gate(kind, members, count):
                ups = [up(each) for each in members] if members else list(state.values())
                return sum(ups) >= self.value({"series": len(ups), "parallel": 1}.get(kind, count))
            case Sets("paths", sets):
                return any(all(map(up, each)) for each in sets)
            case Sets("cuts", sets):
                return all(any(map(up, each)) for each in sets)
            case Network(_, terminals, nodes, edges):
                alive = {node for node in nodes if node not in self.system.components or up(node)}
                edges = [edge for edge in edges if edge.label is None or up(edge.label)]
                arcs = [(edge.start, edge.end) for edge in edges]
                arcs += [(edge.end, edge.start) for edge in edges if not edge.one_way]
                reached = {terminals[0]} & alive
                for _ in nodes:
                    reached |= {end for start, end in arcs if start in reached} & alive
                return reached >= set(terminals)
        raise TypeError(structure)

    def states(self, structure):
        """Give a structure's modules, all their states, and whether it works in each."""
        # No count of a vote is fuzzy, so scenarios with the same params share their tables.
        key, tables = (structure, self.setting), self.enumeration.truth_tables
        if key not in tables:
            modules = self.modules(structure)
            states = list(itertools.product((False, True), repeat=len(modules)))
            works = [self.works(structure, dict(zip(modules, s, strict=True))) for s in states]
            tables[key] = [module for _, module in modules], np.array(states), np.array(works)
        return tables[key]

    def repeat_numbers(self, name, design):
        copies, k = design[name]
        formula = self.system.blocks[name].k
        if not isinstance(formula, Range | Choice):
            k = self.value(formula, {"copies": copies})
        return int(copies), int(k)

    def fails(self, structure, design):
        modules, states, works = self.states(structure)
        q = np.array([self.module_fails(module, design) for module in modules], dtype=float)
        chances = np.where(states, 1 - q, q).prod(axis=1)
        return chances[~works].sum() / chances.sum()

    def module_fails(self, module, design):
        match self.system.blocks.get(module, module):
            case Standby(members) as standby:
                return self.standby_fails(standby, tuple(design[each] for each in members))
            case _ if design[module] is None:
                return 1
            case OneOf():
                return self.fails(design[module], design)
            case Repeat(member):
                copies, k = self.repeat_numbers(module, design)
                return too_little_left([(self.fails(member, design), 1)] * copies, k)
        return self.component_fails(module, design[module])

    def fewest_faults(self, structure, design):
        """Give the fewest units whose failure stops a structure."""
        modules, states, works = self.states(structure)
        faults = [self.fewest_faults_in_module(module, design) for module in modules]
        return np.where(states[~works], 0, faults).sum(axis=1).min(initial=10**6)

    def fewest_faults_in_module(self, module, design):
        match self.system.blocks.get(module, module):
            case Standby(members):
                return sum(design[each] is not None for each in members)
            case _ if design[module] is None:
                return 0
            case OneOf():
                return self.fewest_faults(design[module], design)
            case Repeat(member):
                copies, k = self.repeat_numbers(module, design)
                return max(0, copies - k + 1) * self.fewest_faults(member, design)
        sizes, demand = self.capacities(module, design[module])
        return sum(sum(sorted(sizes)[:left]) >= demand for left in range(1, len(sizes) + 1))


@dataclass(frozen=True)
class Outcome:
    """A design's worth. Between `feasible` and `infeasible`, rounding may decide either way."""

    objective: Fraction | None  # None if a sum is undefined
    excesses: tuple = ()  # of each constraint, as a share of its size

    @property
    def feasible(self):
        return self.objective is not None and all(each <= 1e-70 for each in self.excesses)

    @property
    def infeasible(self):
        return self.objective is None or any(each > 1e-7 for each in self.excesses)


class Enumeration:
    def __init__(self, system):
        self.system = system
        self.truth_tables = {}
        self.scenario = cache(lambda setting=(), crisp=(): Scenario(self, setting, crisp))
        self.parts = cache(self.parts)
        self.declared = self.scenario((), ())
        self.choices = {name: self.configurations(name) for name in system.components}
        for name, block in system.blocks.items():
            if isinstance(block, OneOf):
                self.choices[name] = list(block.members)
            elif isinstance(block, Repeat):
                self.choices[name] = [
                    (copies, k)
                    for copies in self.declared.values(block.copies)
                    for k in self.declared.values(block.k, {"copies": copies})
                    if 1 <= k <= copies
                ]

    def configurations(self, name):
        """List a component's configurations. A free r takes its two ends and its middle."""
        options, found = self.system.components[name], []
        for option, given in options.items():
            attributes = BUILT_IN | given
            mixing = attributes["mixing"] == Word("true")
            for decided in self.decisions(given):
                known = attributes | decided
                n = int(self.declared.value("n", known))
                k = self.declared.value("k", known)
                mixed = self.declared.value("redundancy", known) == Word("mixed")
                others = tuple(pair for pair in decided.items() if pair[0] != "n")
                if n == 0 or not 1 <= k <= n:
                    continue
                if mixed and n < self.declared.value("running", known):
                    continue
                pool = options if mixing else [option]
                for units in itertools.combinations_with_replacement(pool, n):
                    counts = tuple((each, units.count(each)) for each in pool if each in units)
                    found.append(Configuration(counts, others))
            if isinstance(attributes["n"], Range) and attributes["n"].low == 0:
                found.append(None)
        return list(dict.fromkeys(found))

    def decisions(self, attributes):
        """List every way to make an option's decisions."""
        ways = [{}]
        for name, formula in attributes.items():
            if name == "r" and isinstance(formula, Range):
                formula = Choice((formula.low, (formula.low + formula.high) / 2, formula.high))
            if isinstance(formula, Range | Choice):
                ways = [
                    way | {name: value}
                    for way in ways
                    for value in self.declared.values(formula, BUILT_IN | attributes | way)
                ]
        return ways

    def quantities(self, structure, design=None, twins=(), copies=1):
        """Map each component and assembly, with the twins it is in, to its number of copies."""
        block, found = self.system.blocks.get(structure), {}
        if structure in self.choices:
            found[twins, structure] = copies
        if isinstance(block, Twin):
            twins = (*twins, structure)
        for member in self.system.members(block or structure):
            inner = copies
            if design and isinstance(block, Repeat | OneOf):
                if design[structure] is None:
                    inner = 0
                elif isinstance(block, Repeat):
                    inner *= design[structure][0]
                elif member != design[structure]:
                    inner = 0
            found |= self.quantities(member, design, twins, inner)
        return found

    def parts(self, over):
        """List the components, and the twins of components, that a sum runs over."""
        found = (
            part for each in over or [self.system.everything] for part in self.quantities(each)
        )
        return [part for part in dict.fromkeys(found) if part[1] in self.system.components]

    def design(self, choices):
        """Make a design of one choice for each name, by leaving out what is not built."""
        design = dict(zip(self.choices, choices, strict=True))
        copies = self.quantities(self.system.everything, design)
        return {name: choice if copies[(), name] else None for name, choice in design.items()}

    def random_design(self, random):
        return self.design([random.choice(each) for each in self.choices.values()])

    def designs(self):
        designs = map(self.design, itertools.product(*self.choices.values()))
        return list({tuple(design.values()): design for design in designs}.values())

    def value(self, formula, design, crisp=(), perfect=False):
        """Evaluate a goal's formula. With `perfect`, no structure ever fails."""
        scenario = self.scenario((), crisp)

        def leaf(node):
            match node:
                case Sum(term, over):
                    copies = self.quantities(self.system.everything, design)
                    return sum(
                        copies[twins, name] * scenario.term(term, name, design[name])
                        for twins, name in self.parts(over)
                        if design[name]
                    ) + Fraction(0)
                case RepeatNumber(block, which):
                    return design[block][("copies", "k").index(which)]
                case Measure(kind, of, setting):
                    changed, structure = self.scenario(setting, crisp), of or self.system.structure
                    if kind == "fault_tolerance":
                        return Fraction(int(changed.fewest_faults(structure, design)) - 1)
                    q = Fraction(0 if perfect else changed.fails(structure, design))
                    return q if kind == "unreliability" else 1 - q
                case str(name) if name in self.system.resources:
                    return work_out(self.system.resources[name], leaf)
            return scenario.value(node)

        return work_out(formula, leaf)

    def at_credibility(self, level, harm):
        """Give the crisp values of the fuzzy numbers at which a row is judged.

        Each has two at a level. The row moves one way with each, so from 0.5 up it takes the most
        harmful corner, and below 0.5 the least.
        """
        if not self.system.fuzzy:
            return ()
        share = abs(2 * level - 1)
        ends = [
            [(each, each.mode + share * (end - each.mode)) for end in (each.low, each.high)]
            for each in self.system.fuzzy
        ]
        return (max if 2 * level >= 1 else min)(itertools.product(*ends), key=harm)

    def excess(self, constraint, design):
        def sides(crisp, perfect=False):
            formulas = (constraint.left, constraint.right)
            return [self.value(each, design, crisp, perfect) for each in formulas]

        def over(left, right):
            return {"<=": left - right, ">=": right - left, "==": abs(left - right)}[
                constraint.relation
            ]

        level = constraint.credibility or self.system.credibility
        crisp = self.at_credibility(level, lambda crisp: over(*sides(crisp)))
        actual, ideal = sides(crisp), sides(crisp, perfect=True)
        least = Fraction(1, 10**70)
        if actual == ideal:
            return over(*actual) / max(*map(abs, actual), least)
        # A constraint on reliability is tested on the unreliability, which is a double here.
        return over(*actual) / max(abs(over(*ideal)), least) - 1e-13

    def outcome(self, design):
        system = self.system
        sign = 1 if system.sense == "minimize" else -1
        try:
            crisp = self.at_credibility(
                system.credibility, lambda crisp: sign * self.value(system.objective, design, crisp)
            )
            return Outcome(
                self.value(system.objective, design, crisp),
                tuple(self.excess(each, design) for each in system.constraints),
            )
        except ZeroDivisionError:
            return Outcome(None)
