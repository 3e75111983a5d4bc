"""§ Say what this file is for."""

import heapq
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from rrapdsl.structure import limits
from rrapdsl.structure.bdd import FAILS, FIRST, WORKS
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.wording import escape_latex

# § A BDD's reliability as a sympy polynomial: factored, expanded, or with all parts alike.


def factored(system: SystemBDD, symbols: Mapping[str, Symbol]) -> Expr:
    """Independent groups in series or parallel are products, and the rest is by pivoting.

    The expression is unevaluated, with factors in the order of `symbols`.
    """
    if system.layers.root == WORKS:
        return sympy.S.One
    if system.size > limits.MAX_SYMBOLS:
        raise _too_long(limits.MAX_SYMBOLS, "symbols")
    return _Factoring(system, symbols).formula(FIRST, FAILS, WORKS, 0).works


def expanded(system: SystemBDD, symbols: Mapping[str, Symbol]) -> Expr:
    """An unevaluated sum of monomials, lowest degree first."""
    parts = set(system.parts)
    used = [symbol for part, symbol in symbols.items() if part in parts]
    if system.size > limits.MAX_SYMBOLS or len(used) > limits.MAX_TERMS:
        raise _too_long(limits.MAX_TERMS, "terms or factors")
    ring, *generators = sympy.ring(used, sympy.ZZ)
    generator = dict(zip(used, generators, strict=True))
    bdd = system.layers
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
    """The polynomial when every part has the same reliability, lowest degree first.

    Each polynomial is held as one integer, its value at 2 ** bits. No coefficient is larger than
    3 ** levels, so they can be read off as its digits.
    """
    bdd, levels = system.layers, len(system.parts)
    if system.series is not None:
        return symbol**levels
    bits = (3**levels).bit_length() + 1
    if int((levels - bdd.node_levels).sum()) * bits > limits.MAX_BITS:
        raise _too_long(limits.MAX_BITS, "bits of working")
    values = [0, 1] + [0] * bdd.size
    lows, highs = bdd.low.tolist(), bdd.high.tolist()
    for node in reversed(range(FIRST, len(values))):
        low = values[lows[node]]
        values[node] = low + (values[highs[node]] - low << bits)
    rest, half, terms = values[bdd.root], 1 << bits - 1, []
    for power in range(levels + 1):
        rest += half
        rest, digit = rest >> bits, rest & 2 * half - 1
        if digit != half:
            terms.append(_monomial(digit - half, [symbol**power]))
    return _sum(terms)


class _Formula(NamedTuple):
    works: Expr
    fails: Expr
    first: int
    """The rank of its earliest symbol."""
    symbols: int


class _Factoring:
    """Writes a piece of a BDD: from a node, until one of two exits is reached."""

    def __init__(self, system: SystemBDD, symbols: Mapping[str, Symbol]) -> None:
        rank = {part: index for index, part in enumerate(symbols)}
        self._parts = [
            _Formula(symbols[part], _complement(symbols[part]), rank[part], 1)
            for part in system.parts
        ]
        self._low, self._high = system.layers.low.tolist(), system.layers.high.tolist()
        self._levels: list[int] = system.layers.node_levels.tolist()
        self._known: dict[tuple[int, int, int], _Formula] = {}

    def formula(self, node: int, bad: int, good: int, depth: int) -> _Formula:
        """The chance of leaving by the exit `good`, and by `bad`."""
        if (self._low[node], self._high[node]) == (bad, good):
            return self._parts[self._levels[node]]
        if depth > limits.MAX_NESTING:
            raise _too_long(limits.MAX_NESTING, "levels of brackets")
        if (node, bad, good) not in self._known:
            found = self._known[node, bad, good] = self._split(node, bad, good, depth + 1)
            if found.symbols > limits.MAX_SYMBOLS:
                raise _too_long(limits.MAX_SYMBOLS, "symbols")
        return self._known[node, bad, good]

    def _split(self, node: int, bad: int, good: int, depth: int) -> _Formula:
        module_ends = self._module_ends(node, bad, good)
        if stages := [high for low, high in module_ends if low == bad]:
            pairs = zip([node, *stages], [*stages, good], strict=True)
            return _series([self.formula(start, bad, end, depth) for start, end in pairs])
        if stages := [low for low, high in module_ends if high == good]:
            pairs = zip([node, *stages], [*stages, bad], strict=True)
            branches = [self.formula(start, end, good, depth) for start, end in pairs]
            return _dual(_series([_dual(branch) for branch in branches]))
        low, high = module_ends[-1]
        pivot = self.formula(node, low, high, depth)
        up, down = (self.formula(start, bad, good, depth) for start in (high, low))
        works = _sum([_product([pivot.works, up.works]), _product([pivot.fails, down.works])])
        first = min(pivot.first, up.first, down.first)
        return _Formula(
            works, _complement(works), first, 2 * pivot.symbols + up.symbols + down.symbols
        )

    def _module_ends(self, node: int, bad: int, good: int) -> list[tuple[int, int]]:
        """The places inside the piece where all levels so far lead to just two nodes.

        Such parts act as one, which has failed at the first node and works at the second.
        """
        inside, reached, best = [node], {node}, node
        module_ends = []
        while inside:
            level = self._levels[inside[0]]
            while inside and self._levels[inside[0]] == level:
                node = heapq.heappop(inside)
                reached.remove(node)
                best = self._high[node] if node == best else best
                for child in {self._low[node], self._high[node]} - reached:
                    reached.add(child)
                    if child not in (bad, good):
                        heapq.heappush(inside, child)
            if inside and len(reached) == 2:
                module_ends.append((sum(reached) - best, best))
        return module_ends


def _series(members: list[_Formula]) -> _Formula:
    members = sorted(members, key=lambda member: member.first)
    works = _product([member.works for member in members])
    return _Formula(works, _complement(works), members[0].first, sum(m.symbols for m in members))


def _dual(formula: _Formula) -> _Formula:
    return formula._replace(works=formula.fails, fails=formula.works)


def _complement(chance: Expr) -> Expr:
    return _sum([sympy.S.One, _product([sympy.S.NegativeOne, chance])])


def _monomial(coefficient: int, powers: list[Expr]) -> Expr:
    return _product([sympy.Integer(coefficient)] * (coefficient != 1) + powers)


def _product(factors: list[Expr]) -> Expr:
    flat = [inner for factor in factors for inner in sympy.Mul.make_args(factor)]
    if len(flat) > limits.MAX_TERMS:
        raise _too_long(limits.MAX_TERMS, "factors in one product")
    return sympy.Mul(*flat, evaluate=False)


def _sum(terms: list[Expr]) -> Expr:
    return sympy.Add(*terms, evaluate=False)


def _too_long(limit: int, what: str) -> limits.TooLargeError:
    return limits.TooLargeError(f"it passes the limit of {limit:,} {what}")


# § Polynomials as text that sympy can read back, and as LaTeX, whatever the parts are called.


COMMON_RELIABILITY = Symbol("R")
"""The reliability of every part, where all are alike."""


def part_symbols(parts: Iterable[str]) -> dict[str, Symbol]:
    """`R_` and the name, with `_` for what Python allows in no name, and a number after a clash."""
    spelt = {part: "R_" + "".join(map(_allowed, part)) for part in parts}
    taken = {name for part, name in spelt.items() if name == f"R_{part}"}
    clashes: dict[str, int] = {}
    for part, stem in spelt.items():
        if stem != f"R_{part}":
            while spelt[part] in taken:
                clashes[stem] = clashes.get(stem, 1) + 1
                spelt[part] = f"{stem}_{clashes[stem]}"
            taken.add(spelt[part])
    return {part: Symbol(name) for part, name in spelt.items()}


def _allowed(character: str) -> str:
    return character if character.isalnum() and f"R{character}".isidentifier() else "_"


def polynomial_text(polynomial: Expr) -> str:
    return str(sympy.sstr(polynomial, order="none"))


def polynomial_latex(polynomial: Expr, symbols: Mapping[str, Symbol]) -> str:
    """For a formula. Names are set with amsmath's \\text."""
    names = {symbol: rf"R_{{\text{{{escape_latex(part)}}}}}" for part, symbol in symbols.items()}
    return str(sympy.latex(polynomial, order="none", symbol_names=names))
