"""The checker: whether a certificate proves its bound for a model.

docs/reference/certificates.md has the format and the argument. In short, a design that beats the
bound keeps every *row* at or below 0. A row is a constant plus a term for each *variable*, which is
a component or the chance Q that a structure fails. A variable lies in one of its *cells*, and on
each cell each term lies above a *line*. The steps drop cells that hold no such design, until some
variable has none left. All arithmetic is on fractions or on Arb's balls. Read from `check`, at the
end, upwards.
"""

import math
import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, partial
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from flint import arb, arb_series

from rrapdsl.audit.certificate import Certificate, fuzzy_labels
from rrapdsl.audit.chances import failure_chance
from rrapdsl.audit.enclosures import (
    INF,
    ONE,
    ZERO,
    Formula,
    Pair,
    Values,
    ball,
    hull,
    line_under,
    line_under_sum,
    ln,
    lowest,
    precision,
    sample,
    span_of,
    to_formula,
)
from rrapdsl.audit.fuzzy import RowTerm, Scenario, Units, crisp_units, justify
from rrapdsl.audit.structures import BDD, FAILS, WORKS, in_series
from rrapdsl.audit.supported import UnsupportedError, check_supported, contents
from rrapdsl.model import expression as ex
from rrapdsl.model import quantity
from rrapdsl.model.component import Range
from rrapdsl.model.model import Model
from rrapdsl.model.quantity import Linear
from rrapdsl.model.structure import Structure

TOLERANCE = 2e-12
MOST_CONFIGURATIONS = 200_000

View = tuple[int, Scenario]
"""What decides each component's q: a setting of the params, and the fuzzy numbers' values."""


class NotProvenError(Exception):
    """The certificate does not prove its claim for this model. The message says where it fails."""


# Cells and rows


class Logs(NamedTuple):
    """Linear lower bounds on ±ln q and ±ln p over an interval, and the least q with its logs.

    Here p = 1 - q.
    """

    ln_q: Pair
    minus_ln_q: Pair
    ln_p: Pair
    minus_ln_p: Pair
    least: arb
    at_least: Pair


def logarithms(chances: Sequence[Callable[[arb_series], Any]], low: arb, high: arb) -> Logs:
    """Bound ±ln q and ±ln(1 - q) from below by lines, for an argument from `low` to `high`.

    The failure chance q may be any of the monotone functions `chances`.
    """
    lines, least = [], ONE
    for q in (sample(each, low, high) for each in chances):
        ends = hull(q[0][0], q[1][0])
        least = min(least, max(ends[0], ZERO))
        for samples, (a, b) in ((q, ends), ([1 - x for x in q], span_of("-", (ONE, ONE), ends))):
            logs, (a, b) = [x.log() for x in samples], span_of("ln", (a, max(b, ZERO)))
            lines.append(line_under(logs, high - low, a))
            lines.append(line_under([-x for x in logs], high - low, -b))
    ln_q, minus_ln_q, ln_p, minus_ln_p = (lowest(lines[i::4]) for i in range(4))
    return Logs(ln_q, minus_ln_q, ln_p, minus_ln_p, least, (ln(least), ln(1 - least)))


@dataclass(eq=False)
class Cell:
    """One discrete choice for a variable, with its r (or its value, for a Q) in `low` to `high`."""

    variable: int
    configuration: int
    low: Fraction | float
    high: Fraction | float
    lines: list[Pair]  # for the objective and the constraints
    logs: dict[View, Logs]
    halves: dict[float, list["Cell"]] = field(default_factory=dict)


Box = list[list[Cell]]  # the cells that are left for each variable
Term = Callable[[Cell], Pair]
Addends = dict[tuple[int, int], list[ex.Expression]]  # a row's, by variable and variant


@dataclass(frozen=True, eq=False)
class Row:
    """The inequality constant + Σ terms <= 0, with a term for some of the variables."""

    constant: arb
    terms: Mapping[int, Term]


class Module(NamedTuple):
    """A structure whose Q is `variable`. `owners` gives the component at each level of `bdd`."""

    variable: int
    view: View
    bdd: BDD
    owners: Sequence[int]


def jensen_cut(module: Module, point: Sequence[float]) -> Row:
    """Make the inequality that bounds a module's unreliability from below, exactly at q₀.

    Q is a sum of products of q's and p's. So by Jensen's inequality, with α and β the shares of Q₀
    in which a component has failed and works,

        ln Q₀ + Σ α (ln q - ln q₀) + β (ln p - ln p₀) - ln Q <= 0.
    """
    bdd, components = module.bdd, sorted(set(module.owners))
    if len(point) != len(components):
        raise NotProvenError("a cut is for another structure")
    at = {i: (arb(q), 1 - arb(q)) for i, q in zip(components, point, strict=True)}
    fails = {FAILS: ONE, WORKS: ZERO}
    for x, level, failed, working in bdd.used:
        q, p = at[module.owners[level]]
        fails[x] = q * fails[failed] + p * fails[working]
    if not fails[bdd.root] > 0:
        raise NotProvenError("a cut is taken where the structure cannot fail")
    reach = defaultdict(arb, {bdd.root: 1 / fails[bdd.root]})
    shares = {i: [ZERO, ZERO] for i in components}
    for x, level, *children in reversed(bdd.used):
        for state, child in enumerate(children):
            flow = reach[x] * at[module.owners[level]][state]
            reach[child] += flow
            shares[module.owners[level]][state] += flow * fails[child]
    constant = fails[bdd.root].log() - sum(
        weighted_sum(shares[i], *map(ln, at[i])) for i in components
    )
    terms = {i: jensen_term(shares[i], module.view) for i in components}
    return Row(constant, terms | {module.variable: lambda cell: cell.logs[module.view].minus_ln_q})


def weighted_sum(shares: Sequence[arb], *logs: arb) -> arb:
    """Return Σ share · log, in which 0 · ln 0 is 0."""
    return sum((x * y for x, y in zip(shares, logs, strict=True) if not x.is_zero()), ZERO)


def jensen_term(shares: Sequence[arb], view: View) -> Term:
    """Make a function that bounds α ln q + β ln(1 - q) from below, with (α, β) = `shares`.

    q is a component's failure chance under the parameter values `view`. The cut holds with any
    lesser q too, as the system then fails no more often. The best is `peak`.
    """
    peak = (shares[0] / (shares[0] + shares[1])).mid() if shares[0] > 0 else ZERO
    at_peak = weighted_sum(shares, ln(peak), ln(1 - peak))

    def term(cell: Cell) -> Pair:
        logs = cell.logs[view]
        floor = hull(at_peak if logs.least >= peak else weighted_sum(shares, *logs.at_least))[0]
        left, right = (weighted_sum(shares, logs.ln_q[end], logs.ln_p[end]) for end in (0, 1))
        return (left.lower(), right.lower()) if left + right > 2 * floor else (floor, floor)

    return term


def series_term(view: View, copies: int, cell: Cell) -> Pair:
    """Bound one term of a series system's inequality Σ -ln p + ln(1 - Q) <= 0 from below.

    The term is -ln p of a member, times `copies`, or the whole system's ln(1 - Q) if that is 0.
    Return the bounding line's values at the two ends of the interval `cell`.
    """
    left, right = cell.logs[view].minus_ln_p if copies else cell.logs[view].ln_p
    return (left * max(copies, 1)).lower(), (right * max(copies, 1)).lower()


def signed_sum(parts: Sequence[tuple[int, ex.Expression]]) -> ex.Expression:
    """Build the expression Σ sign · x."""
    total: ex.Expression = ex.ZERO
    for sign, x in parts:
        total = ex.Operation("+" if sign > 0 else "-", (total, x))
    return total


class Statement:
    """What is to be proven: inequalities (`rows`), and a `box` that holds every design."""

    def __init__(self, model: Model, claim: Certificate) -> None:
        check_supported(model)
        assert model.objective is not None
        self.model, self.claim, self.owners = model, claim, model.owners
        self.configurations, self._labels = self._configurations(), fuzzy_labels(model)
        inside = contents(model.components, set())
        self._in_subsystems = frozenset(x for x in inside if isinstance(x, ex.Fuzzy))
        self.modules: list[Module] = []
        self._series: list[Row] = []
        self._views: set[View] = set()
        self._measure, self._formulas = cache(self._new_measure), cache(self._new_formulas)
        self._addends: list[tuple[Addends, Scenario]] = []
        self._constants = self._new_variable()
        sign = -1 if model.objective.sense == "maximize" else 1
        bound = Linear(ex.Number(Fraction(claim.bound or 0)))
        sides = [[(sign, model.objective.amount), (-sign, bound)]]
        self._add_row(sides[0], model.credibility)
        for each in model.constraints:
            for sign in {"<=": [1], ">=": [-1], "==": [1, -1]}[each.relation]:
                sides.append([(sign, each.left), (-sign, each.right)])
                self._add_row(sides[-1], each.credibility or model.credibility)
        self.rows = [
            Row(ZERO, dict.fromkeys((v for v, _ in addends), partial(lambda j, x: x.lines[j], j)))
            for j, (addends, _) in enumerate(self._addends)
        ] + self._series
        if claim.bound is None:
            self.rows[0] = Row(-ONE, {})  # Every design beats a claim of infeasibility.
        # A design is infeasible where any resource has no value, so those in no row count too.
        in_rows = {total for row in sides for _, side in row for _, total in side.sums}
        for total in {x for each in model.resources for _, x in each.amount.sums} - in_rows:
            self._add_row([(1, Linear(sums=((ex.ONE, total),)))], Fraction(1, 2))
        self.box = [
            [cell for c in range(len(each)) for cell in self.cell(v, c, *self._range(v, c))]
            for v, each in enumerate(self.configurations)
        ]

    def _configurations(self) -> list[list[dict[int, int]]]:
        """List, for each component, every way to choose a count for some of its variants."""
        configurations: list[list[dict[int, int]]] = []
        room = MOST_CONFIGURATIONS
        for component in self.model.components:
            configurations.append([{}] if component.optional else [])
            for group in component.groups:
                first = component.variants[group[0]]
                for n in range(max(first.n_min, 1), first.n_max + 1):
                    if (room := room - math.comb(n + len(group) - 1, n)) < 0:
                        raise UnsupportedError(f"over {MOST_CONFIGURATIONS:,} configurations")
                    configurations[-1] += map(Counter, combinations_with_replacement(group, n))
        return configurations

    def _new_variable(self) -> int:
        """Add a variable that is no component, and return its number."""
        self.configurations.append([{0: 1}])
        return len(self.configurations) - 1

    def _units(self, v: int, c: int, setting: int) -> Units:
        """List the types of unit, with their counts, that component v has in its choice c.

        `setting` numbers the set of parameter values under which the types are described.
        """
        variants = self.model.components[v].variants
        return [(variants[j].subsystems[setting], n) for j, n in self.configurations[v][c].items()]

    def _range(self, v: int, c: int) -> tuple[Fraction | int, Fraction | int]:
        """Return the interval in which variable v lies, given its discrete choice c.

        It is a unit's reliability range if that is a decision, 0 to 1 for a structure's failure
        chance, and otherwise 0 to 0.
        """
        if v >= self._constants:
            return 0, int(v > self._constants)
        free = (x.r for x, _ in self._units(v, c, 0) if isinstance(x.r, Range))
        return next(((r.low, r.high) for r in free), (0, 0))

    def _add_row(self, sides: list[tuple[int, Linear]], level: Fraction | None) -> None:
        """Add the inequality Σ sign · expression <= 0, given (sign, expression) pairs `sides`.

        `level` is the credibility with which it must hold, if it has fuzzy numbers.
        """
        measures = dict.fromkeys(x for _, side in sides for _, x in side.measures)
        weights = [
            signed_sum([(sign, w) for sign, side in sides for w, x in side.measures if x == each])
            for each in measures
        ]
        # The constant goes with the last measure, as the two may hold one fuzzy number.
        carried: list[list[ex.Expression]] = [[ex.Operation("*", (x, ex.R))] for x in weights]
        carried = carried or [[]]
        carried[-1].append(signed_sum([(sign, side.constant) for sign, side in sides]))
        addends: Addends = defaultdict(list)
        for sign, side in sides:
            for weight, term in ((w, term) for w, total in side.sums for term in total.terms):
                addend = ex.Operation("*", (signed_sum([(sign, weight)]), self._with_r(term)))
                addends[term.component, term.variant].append(addend)
        terms = [RowTerm(x, r=Range(Fraction(0), Fraction(1))) for x in carried]
        terms += [self._row_term(v, variant, x) for (v, variant), x in addends.items()]
        row, fuzzy_low = len(self._addends), self.claim.fuzzy_low
        asked = set(fuzzy_low[row] if row < len(fuzzy_low) else ())
        low = frozenset(x for x, label in self._labels.items() if label in asked)
        numbers = self._fuzzy_formulas({measure.setting for measure in measures})
        scenario = justify(Scenario(level, low), terms, weights, numbers)
        # Rows share a Q if they give every fuzzy number in a subsystem the same values.
        shared = Scenario(level if self._in_subsystems else None, low & self._in_subsystems)
        variables = [
            self._measure(x.structure or self.model.system, (x.setting, shared)) for x in measures
        ]
        for v, carried_addends in zip(variables or [self._constants], carried, strict=True):
            addends[v, 0] += carried_addends
        self._addends.append((dict(addends), scenario))

    def _with_r(self, term: quantity.Term) -> ex.Expression:
        """Return a term's formula, with the variant's r put in if that is fuzzy."""
        r = self.model.components[term.component].variants[term.variant].subsystem.r
        if not isinstance(r, ex.Fuzzy | ex.Operation):
            return term.formula
        return ex.substitute(term.formula, lambda leaf: r if leaf == ex.R else leaf)

    def _row_term(self, v: int, variant: int, addends: Sequence[ex.Expression]) -> RowTerm:
        """Pair one option's cost terms with the unit counts and the range of r it can have."""
        component = self.model.components[v]
        option = component.variants[variant]
        counts = range(1 if component.mixing else max(option.n_min, 1), option.n_max + 1)
        r = option.subsystem.r
        return RowTerm(addends, counts, r if isinstance(r, Range) else None)

    def _fuzzy_formulas(self, settings: set[int]) -> list[ex.Expression]:
        """List the subsystems' numbers that are fuzzy under these sets of parameter values."""
        variants = (x for each in self.model.components for x in each.variants)
        kinds = (x.subsystems[i] for x in variants for i in settings if self._in_subsystems)
        return list(dict.fromkeys(x for k in kinds for x in k.numbers.values() if ex.is_fuzzy(x)))

    def _new_measure(self, structure: Structure, view: View) -> int:
        """Add a variable for the chance that a structure fails, and return its number.

        Each independent subsystem in series gets one too. `view` fixes the parameter values.
        """
        owner_of = self.owners
        if self.claim.method != "decomposition":
            structure, originals = BDD(structure).estimate(self.claim.method == "paths")
            owner_of = {copy: self.owners[name] for copy, name in originals.items()}
        self._views.add(view)
        whole, members, copies = self._new_variable(), in_series(structure), Counter[int]()
        for bdd in map(BDD, members):
            owners = [owner_of[name] for name in bdd.parts]
            if len(members) > 1 and bdd.nodes[bdd.root] == (0, FAILS, WORKS):
                copies[owners[0]] += 1
            else:
                copies[v := self._new_variable() if len(members) > 1 else whole] += 1
                self.modules.append(Module(v, view, bdd, owners))
        if len(members) > 1:
            terms = {v: partial(series_term, view, copies[v]) for v in (*copies, whole)}
            self._series.append(Row(ZERO, terms))
        return whole

    def _new_formulas(self, row: int, v: int, variant: int, n: int) -> list[list[Formula]]:
        """List the formulas that n units of component v's option `variant` add to inequality `row`.

        There is one list for each combination of values at which its fuzzy numbers must be tried.
        """
        addends, scenario = self._addends[row]
        terms = addends.get((v, variant), [])
        count: Values = {ex.N: ex.Number(Fraction(n))}
        return [
            [to_formula(x, {**crisp, **count}) for x in terms] for crisp in scenario.corners(*terms)
        ]

    def cell(self, v: int, c: int, low: Fraction | float, high: Fraction | float) -> list[Cell]:
        """Bound variable v's terms by lines, for its choice c and a value from `low` to `high`.

        Return a list of one `Cell` that holds them, or of none if a term is nowhere finite.
        """
        a, b, lines, logs = ball(low), ball(high), [], {}
        for row in range(len(self._addends)):
            tolerance, total = arb(TOLERANCE if row else 0), [ZERO, ZERO]
            for variant, n in self.configurations[v][c].items():
                corners = self._formulas(row, v, variant, n)
                each = (line_under_sum(x, a, b, tolerance) for x in corners)
                if not (defined := [line for line in each if line]):
                    return []
                total = [x + y for x, y in zip(total, lowest(defined), strict=True)]
            lines.append((total[0].lower(), total[1].lower()))
        for view in self._views:
            chances: list[Callable[[arb_series], Any]] = [lambda q: q]
            if v < self._constants:
                cases = crisp_units(self._units(v, c, view[0]), view[1])
                chances = [partial(failure_chance, units) for units in cases]
            logs[view] = logarithms(chances, a, b)
        return [Cell(v, c, low, high, lines, logs)]

    def halves(self, cell: Cell, r: float) -> list[Cell]:
        """Cut a variable's interval in two at r, and return the halves that may hold a design."""
        if r not in cell.halves:
            part = partial(self.cell, cell.variable, cell.configuration)
            # A decided r is a double, and none lies between 0 and the least positive one.
            end = 0 if r == math.ulp(0) and cell.variable < self._constants else r
            cell.halves[r] = part(cell.low, end) + part(r, cell.high)
        return cell.halves[r]

    def refine(self, box: Box, v: int, c: int, r: float) -> Box:
        """Return the search region `box` with one interval of variable v cut in two at r.

        The interval is the one that holds r, among those of v's discrete choice c.
        """
        cells: list[Cell] = []
        for x in box[v]:
            cells += self.halves(x, r) if x.configuration == c and x.low < r < x.high else [x]
        return [*box[:v], cells, *box[v + 1 :]]


# The steps


def branch(box: Box, v: int, configurations: Sequence[int], r: float) -> list[Box]:
    """Split the search region `box` in two, by dividing the intervals left to variable v.

    The first gets those that begin at or below r and belong to one of the discrete choices
    `configurations`. The second gets the rest.
    """
    chosen, first, second = set(configurations), list[Cell](), list[Cell]()
    for cell in box[v]:
        side = first if cell.configuration in chosen and cell.low <= r else second
        side.append(cell)
    return [[*box[:v], cells, *box[v + 1 :]] for cells in (first, second)]


def prune(box: Box, multipliers: Sequence[tuple[Row, float]], objective: Row) -> Box:
    """Return the search region `box` less the intervals that a Lagrangian bound rules out.

    `multipliers` pairs inequalities g <= 0 with weights y. An interval goes if Σ y · g > 0 all over
    it, or >= 0 if the sum includes `objective`, which is negative for any better design.
    """
    if not all(y > 0 for _, y in multipliers):
        raise NotProvenError("a multiplier is not positive")
    values = []
    for v, cells in enumerate(box):
        terms = [(arb(y), row.terms[v]) for row, y in multipliers if v in row.terms]
        values.append([least_value(terms, cell) for cell in cells])
    least = [min(each, default=INF) for each in values]
    total = sum((y * row.constant for row, y in multipliers), sum(least, ZERO))
    exceeds = operator.ge if any(row is objective for row, _ in multipliers) else operator.gt
    return [
        [
            cell
            for cell, x in zip(cells, each, strict=True)
            if not exceeds(total - least_of_variable + x, 0)
        ]
        for cells, each, least_of_variable in zip(box, values, least, strict=True)
    ]


def least_value(terms: Sequence[tuple[arb, Term]], cell: Cell) -> arb:
    """Bound a weighted sum from below on a variable's interval, given (weight, term) pairs."""
    left = right = ZERO
    for y, term in terms:
        a, b = term(cell)
        left, right = left + y * a, right + y * b
    return -INF if left.is_nan() or right.is_nan() else min(left.lower(), right.lower())


def check(model: Model, certificate: Certificate) -> None:
    """Check that the certificate proves its claim for the model.

    Raises `NotProvenError` if it does not, and `UnsupportedError` if the checker cannot tell.
    """
    with precision():
        statement = Statement(model, certificate)
        rows, boxes = statement.rows, [statement.box]

        @cache
        def row(j: int) -> Row:
            if j < len(rows):
                return rows[j]
            module, point = certificate.cuts[j - len(rows)]
            return jensen_cut(statement.modules[module], point)

        for place, (kind, *arguments) in enumerate(certificate.steps, 1):
            try:
                if not boxes:
                    raise NotProvenError("it follows the last leaf")
                box = boxes.pop()
                if kind == "refine":
                    boxes.append(statement.refine(box, *arguments))
                elif kind == "branch":
                    boxes += reversed(branch(box, *arguments))
                else:
                    box = prune(box, [(row(j), y) for j, y in arguments[0]], rows[0])
                    if kind == "prune":
                        boxes.append(box)
                    if kind == "leaf" and all(box):
                        raise NotProvenError("a leaf does not rule out every design in it")
            except (IndexError, NotProvenError) as error:
                cause = "it is for another model" if isinstance(error, IndexError) else error
                raise NotProvenError(f"step {place:,} fails: {cause}") from None
        if boxes:
            raise NotProvenError("the steps end before their leaves cover every design")
