"""Random models of nested repeats and alternatives, each with its own enumeration."""

import math
import random
from dataclasses import dataclass
from itertools import count, product


@dataclass(frozen=True)
class Built:
    """One design of a block.

    `q` is at two values of the param `wear`. `price` counts every copy and `fee` is for repeats'
    own numbers. `cut` is the fewest units that stop it. `inner` has each named block's own q.
    """

    q: tuple
    price: float
    fee: float
    cut: int
    inner: dict


def fewer_than(k, chances):
    """The chance that fewer than k work, of parts that fail with these chances."""
    states = product((0, 1), repeat=len(chances))
    return sum(
        math.prod(1 - q if up else q for q, up in zip(chances, state, strict=True))
        for state in states
        if sum(state) < k
    )


def vote(k, members):
    return Built(
        tuple(fewer_than(k, [x.q[s] for x in members]) for s in (0, 1)),
        sum(x.price for x in members),
        sum(x.fee for x in members),
        sum(sorted(x.cut for x in members)[: len(members) - k + 1]),
        {name: q for x in members for name, q in x.inner.items()},
    )


class Nested:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.lines, self.fees, self.blocks, self.names = ["param wear = 1"], [], [], count()
        system, self.designs = self.block(rng.choice(["repeat", "one_of", "vote"]), 3, 3000)
        self.lines.append(f"system {system}")
        fees = "".join(f" + {fee} * {name}.copies" for name, fee in self.fees)
        self.lines.append(f"resource cost = sum(price * n){fees}")
        sample, inner = rng.choice(self.designs), rng.choice(self.blocks)
        # Limits lie just clear of a design's own figures, so that rounding decides nothing.
        rows = {
            "unreliability": lambda x: x.q[0],
            "unreliability(with wear = 3)": lambda x: x.q[1],
            f"unreliability({inner})": lambda x: x.inner.get(inner, 1.0),
            "cost": lambda x: x.price + x.fee,
        }
        aim, *others = rng.sample(list(rows), rng.randint(2, 4))
        limits = {name: rows[name](sample) + 1e-7 * abs(rows[name](sample)) for name in others}
        self.lines += [f"minimize {aim}", *(f"subject to {x} <= {limits[x]!r}" for x in limits)]
        tolerance = rng.choice([-1, -1, sample.cut - 1, sample.cut])
        if 0 <= tolerance <= 4:
            self.lines.append(f"subject to fault_tolerance >= {tolerance}")
        feasible = [
            x
            for x in self.designs
            if all(rows[name](x) <= limit for name, limit in limits.items())
            and (x.cut > tolerance or tolerance > 4)
        ]
        self.optimum = min(map(rows[aim], feasible), default=None)
        self.text = "\n".join(self.lines)

    def block(self, kind, depth, most):
        """A name, and every design of what it names: roughly `most` of them at most."""
        rng, name = self.rng, f"b{next(self.names)}"
        if kind == "component" or not depth or most < 8:
            designs = self.component(name)
        else:
            shares = {
                "repeat": [most // 3],
                "one_of": [most // 2] * 2,
                "vote": [int(most**0.4)] * rng.randint(2, 3),
            }
            kinds = ["repeat", "one_of", "vote", "component"]
            names, inside = zip(
                *(self.block(rng.choice(kinds), depth - 1, x) for x in shares[kind]), strict=True
            )
            body, designs = getattr(self, kind)(name, ", ".join(names), inside)
            self.lines.append(f"block {name} = {body}")
        self.blocks.append(name)
        return name, [Built(x.q, x.price, x.fee, x.cut, x.inner | {name: x.q[0]}) for x in designs]

    def component(self, name):
        rng = self.rng
        r, price, top = (
            rng.randint(60, 99) / 100,
            rng.choice([-2, 1, 2, 3, 5, 8]),
            rng.randint(1, 3),
        )
        self.lines.append(f"component {name} {{ r = {r}^wear, price = {price}, n in 1 .. {top} }}")
        return [
            Built(((1 - r) ** n, (1 - r**3) ** n), price * n, 0, n, {}) for n in range(1, top + 1)
        ]

    def repeat(self, name, member, inside):
        k, fee = self.rng.randint(1, 2), self.rng.choice([0, 4])
        self.fees += [(name, fee)] * bool(fee)
        designs = []
        for copies, one in product((k, k + 1), inside[0]):
            x = vote(k, [one] * copies)
            designs.append(Built(x.q, x.price, one.fee + fee * copies, x.cut, x.inner))
        return f"repeat({member}, copies in {k} .. {k + 1}, k = {k})", designs

    def one_of(self, name, members, inside):
        return f"one_of({members})", [design for designs in inside for design in designs]

    def vote(self, name, members, inside):
        k = self.rng.randint(1, len(inside))
        return f"kofn({k}, {members})", [vote(k, each) for each in product(*inside)]
