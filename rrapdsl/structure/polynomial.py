"""A system's reliability as a sympy polynomial, and that polynomial as text and as LaTeX.

It may be factored, expanded, or homogeneous, which is with all parts alike.
"""

import heapq
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from rrapdsl.structure import limits
from rrapdsl.structure.bdd import FAILS, FIRST, WORKS
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.wording import escape_latex

COMMON_RELIABILITY = Symbol("R")
"""The reliability of every part, where all are alike."""


def factored(system: SystemBDD, symbols: Mapping[str, Symbol]) -> Expr:
    """Write the reliability as a factored polynomial in the parts' symbols.

    Independent groups in series or parallel are products, and the rest is by pivoting. The
    expression is unevaluated, with factors in the order of `symbols`.
    """
    if system.diagram.root == WORKS:
        return sympy.S.One
    if system.size > limits.MAX_SYMBOLS:
        raise _too_long(limits.MAX_SYMBOLS, "symbols")
    return _Factoring(system, symbols).formula(FIRST, FAILS, WORKS, 0).works


def expanded(system: SystemBDD, symbols: Mapping[str, Symbol]) -> Expr:
    """Write the reliability as an unevaluated sum of monomials, lowest degree first."""
    parts = set(system.parts)
    used = [symbol for part, symbol in symbols.items() if part in parts]
    if system.size > limits.MAX_SYMBOLS or len(used) > limits.MAX_TERMS:
        raise _too_long(limits.MAX_TERMS, "terms or factors")
    ring, *generators = sympy.ring(used, sympy.ZZ)
    generator = dict(zip(used, generators, strict=True))
    bdd = system.diagram
    values = {FAILS: ring.zero, WORKS: ring.one}
    work = 0
    for node, level in reversed(list(enumerate(bdd.node_levels.tolist()))[FIRST:]):
        low, high = values[bdd.low[node]], values[bdd.high[node]]
        values[node] = low + generator[symbols[system.parts[level]]] * (high - low)
        work += len(values[node]) * len(used)
        if len(values[node]) > limits.MAX_TERMS or work > 20 * limits.MAX_NODES:
            raise _too_long(limits.MAX_TERMS, "terms")
    terms = sorted(values[bdd.root].terms(), key=lambda term: sum(term[0]))
    return _sum(
        [
            _monomial(int(factor), [s**e for s, e in zip(used, powers, strict=True) if e])
            for powers, factor in terms
        ]
    )


def homogeneous(system: SystemBDD, symbol: Symbol) -> Expr:
    """Write the reliability as a polynomial in one reliability that all parts share.

    The lowest degree comes first. Each node's polynomial is held as one integer, its value at
    2 ** bits. No coefficient is larger than 3 ** levels, so they can be read off as its digits.
    """
    bdd = system.diagram
    levels = len(system.parts)
    if system.series is not None:
        return symbol**levels
    bits = (3**levels).bit_length() + 1
    if int((levels - bdd.node_levels).sum()) * bits > limits.MAX_BITS:
        raise _too_long(limits.MAX_BITS, "bits of working")
    values = [0, 1] + [0] * bdd.size
    lows, highs = bdd.low.tolist(), bdd.high.tolist()
    for node in reversed(range(FIRST, len(values))):
        low = values[lows[node]]
        values[node] = low + ((values[highs[node]] - low) << bits)
    rest = values[bdd.root]
    half = 1 << (bits - 1)
    terms = []
    for power in range(levels + 1):
        rest += half
        digit = rest & (2 * half - 1)
        rest >>= bits
        if digit != half:
            terms.append(_monomial(digit - half, [symbol**power]))
    return _sum(terms)


class _Formula(NamedTuple):
    """The chances that a group of parts works and fails, and how many symbols each has."""

    works: Expr
    fails: Expr
    first: int
    """The rank of its earliest symbol."""
    symbols: int


class _Factoring:
    """Factors pieces of a BDD. A piece runs from a node until one of two exits is reached."""

    def __init__(self, system: SystemBDD, symbols: Mapping[str, Symbol]) -> None:
        rank = {part: index for index, part in enumerate(symbols)}
        self._parts = [
            _Formula(symbols[part], _complement(symbols[part]), rank[part], 1)
            for part in system.parts
        ]
        self._low, self._high = system.diagram.low.tolist(), system.diagram.high.tolist()
        self._levels: list[int] = system.diagram.node_levels.tolist()
        self._known: dict[tuple[int, int, int], _Formula] = {}

    def formula(self, node: int, bad: int, good: int, depth: int) -> _Formula:
        """Give formulas for the chances that the BDD leads from `node` to `good`, and to `bad`."""
        if (self._low[node], self._high[node]) == (bad, good):
            return self._parts[self._levels[node]]
        if depth > limits.MAX_NESTING:
            raise _too_long(limits.MAX_NESTING, "levels of brackets")
        if (node, bad, good) not in self._known:
            formula = self._known[node, bad, good] = self._factor(node, bad, good, depth + 1)
            if formula.symbols > limits.MAX_SYMBOLS:
                raise _too_long(limits.MAX_SYMBOLS, "symbols")
        return self._known[node, bad, good]

    def _factor(self, node: int, bad: int, good: int, depth: int) -> _Formula:
        """Factor the chances that the BDD leads from `node` to the node `good`, and to `bad`.

        It is written as a series or a parallel if it is one, or else by pivotal decomposition.
        """
        module_ends = self._module_ends(node, bad, good)
        if stages := [high for low, high in module_ends if low == bad]:
            pairs = zip([node, *stages], [*stages, good], strict=True)
            return _series([self.formula(start, bad, end, depth) for start, end in pairs])
        if stages := [low for low, high in module_ends if high == good]:
            pairs = zip([node, *stages], [*stages, bad], strict=True)
            branches = [self.formula(start, end, good, depth) for start, end in pairs]
            return _swap_outcomes(_series([_swap_outcomes(branch) for branch in branches]))
        low, high = module_ends[-1]
        pivot = self.formula(node, low, high, depth)
        up, down = (self.formula(start, bad, good, depth) for start in (high, low))
        works = _sum([_product([pivot.works, up.works]), _product([pivot.fails, down.works])])
        first = min(pivot.first, up.first, down.first)
        return _Formula(
            works, _complement(works), first, 2 * pivot.symbols + up.symbols + down.symbols
        )

    def _module_ends(self, node: int, bad: int, good: int) -> list[tuple[int, int]]:
        """List the pairs of BDD nodes that all paths from `node` narrow to, before `bad` or `good`.

        The parts tested so far act as one, which has failed at the first and works at the second.
        """
        inside = [node]
        reached = {node}
        # The node that is reached if every part so far works.
        best = node
        module_ends = []
        while inside:
            level = self._levels[inside[0]]
            while inside and self._levels[inside[0]] == level:
                node = heapq.heappop(inside)
                reached.remove(node)
                if node == best:
                    best = self._high[node]
                for child in {self._low[node], self._high[node]} - reached:
                    reached.add(child)
                    if child not in (bad, good):
                        heapq.heappush(inside, child)
            if inside and len(reached) == 2:
                module_ends.append((sum(reached) - best, best))
        return module_ends


def _series(members: list[_Formula]) -> _Formula:
    """Combine independent formulas into one that works when all of them do."""
    members = sorted(members, key=lambda member: member.first)
    works = _product([member.works for member in members])
    return _Formula(works, _complement(works), members[0].first, sum(m.symbols for m in members))


def _swap_outcomes(formula: _Formula) -> _Formula:
    """Exchange working and failing, which turns a parallel into a series and back."""
    return formula._replace(works=formula.fails, fails=formula.works)


def _complement(chance: Expr) -> Expr:
    """Return 1 - chance, unevaluated."""
    return _sum([sympy.S.One, _product([sympy.S.NegativeOne, chance])])


def _monomial(coefficient: int, powers: list[Expr]) -> Expr:
    """Multiply the powers by a coefficient, which is not written if it is 1."""
    if coefficient == 1:
        return _product(powers)
    return _product([sympy.Integer(coefficient), *powers])


def _product(factors: list[Expr]) -> Expr:
    """Return an unevaluated product, with nested products flattened."""
    flat = [inner for factor in factors for inner in sympy.Mul.make_args(factor)]
    if len(flat) > limits.MAX_TERMS:
        raise _too_long(limits.MAX_TERMS, "factors in one product")
    return sympy.Mul(*flat, evaluate=False)


def _sum(terms: list[Expr]) -> Expr:
    """Return an unevaluated sum, whose terms keep their order."""
    return sympy.Add(*terms, evaluate=False)


def _too_long(limit: int, what: str) -> limits.TooLargeError:
    """Build the error for a polynomial that passes a limit on its size."""
    return limits.TooLargeError(f"it passes the limit of {limit:,} {what}")


def part_symbols(parts: Iterable[str]) -> dict[str, Symbol]:
    """Give each part a distinct sympy symbol, `R_` and its name.

    A character that Python allows in no name becomes `_`, and a number is added after a clash.
    """
    spelt = {part: "R_" + "".join(map(_identifier_character, part)) for part in parts}
    taken = {name for part, name in spelt.items() if name == f"R_{part}"}
    clashes: dict[str, int] = {}
    for part, stem in spelt.items():
        if stem != f"R_{part}":
            while spelt[part] in taken:
                clashes[stem] = clashes.get(stem, 1) + 1
                spelt[part] = f"{stem}_{clashes[stem]}"
            taken.add(spelt[part])
    return {part: Symbol(name) for part, name in spelt.items()}


def _identifier_character(character: str) -> str:
    """Return the character if it can stand in a Python name, or else `_`."""
    return character if character.isalnum() and f"R{character}".isidentifier() else "_"


def polynomial_text(polynomial: Expr) -> str:
    """Write a polynomial as text that sympy can read back, with its terms in their order."""
    return str(sympy.sstr(polynomial, order="none"))


def polynomial_latex(polynomial: Expr, symbols: Mapping[str, Symbol]) -> str:
    """Write a polynomial for LaTeX's math mode. The parts' names need amsmath."""
    names = {symbol: rf"R_{{\text{{{escape_latex(part)}}}}}" for part, symbol in symbols.items()}
    return str(sympy.latex(polynomial, order="none", symbol_names=names))
