"""Birnbaum's and the other importance measures of each part, exactly, from the BDD."""

import math
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

import numpy as np

from rrapdsl.model.model import Model
from rrapdsl.structure.bdd import FAILS
from rrapdsl.structure.build import build_bdd
from rrapdsl.structure.evaluation import SystemBDD
from rrapdsl.support.arrays import Floats

_DIGITS = (57, 380)
"""Precisions to try in turn. With the last, a difference that is lost is too small for a double."""
_TRUSTED_DIGITS = 25
"""Digits that a difference must keep, which allows for the rounding of millions of nodes."""


@dataclass(frozen=True)
class Importance:
    """How much one part matters to the system's unreliability Q.

    Q1 is the unreliability if the part has failed, and Q0 if it cannot fail. A ratio is inf if only
    its divisor is 0, and None if both terms are.

    Attributes
    ----------
    birnbaum : float
        Q1 - Q0.
    criticality : float or None
        (Q - Q0) / Q.
    raw : float or None
        The risk achievement worth, Q1 / Q.
    rrw : float or None
        The risk reduction worth, Q / Q0.

    Examples
    --------
    >>> import rrapdsl
    >>> analysis = rrapdsl.analyze("series", n=[1] * 5, r=[0.9] * 5)
    >>> round(analysis.importance["c1"].birnbaum, 4)
    0.6561
    """

    birnbaum: float
    criticality: float | None
    raw: float | None
    rrw: float | None


def importance(model: Model, q: Floats, p: Floats) -> dict[str, Importance]:
    """Compute the importance measures of each component and copy, given each one's q and p.

    An assembly is one part. Q1 - Q0 and Q0 are differences, which doubles lose when a part's share
    of Q is tiny or Q is next to 1. So they are taken in decimal arithmetic, with more digits if too
    many cancel.
    """
    system = build_bdd(model)
    for digits in _DIGITS:
        with localcontext(Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)):
            chances = [_decimal_chances(q[row], p[row]) for row in system.owner]
            total, slopes = _decimal_sensitivity(system, chances)
            measures = {}
            lost = False
            for part, (fails, works), (failed, working) in zip(
                system.parts, chances, slopes, strict=True
            ):
                slope = _difference(failed, working, digits)
                if_perfect = _difference(total, fails * slope, digits)
                if (failed and not slope) or (total and not if_perfect):
                    lost = True
                measures[part] = _measures(total, slope, fails, total + works * slope, if_perfect)
            irrelevant = _measures(total, Decimal(0), Decimal(0), total, total)
        if not lost:
            break
    outermost = (part for part, owner in model.owners.items() if owner not in model.enclosing)
    return {part: measures.get(part, irrelevant) for part in outermost}


def _decimal_chances(q: float, p: float) -> tuple[Decimal, Decimal]:
    """Convert q and p to decimals that add up to 1, keeping all digits of the smaller."""
    small = +Decimal(float(min(q, p)))
    return (small, 1 - small) if q <= p else (1 - small, small)


def _decimal_sensitivity(
    system: SystemBDD, chances: list[tuple[Decimal, Decimal]]
) -> tuple[Decimal, list[tuple[Decimal, Decimal]]]:
    """Compute Q and its derivatives in each level's q and p, in decimal arithmetic.

    They are those of `SystemBDD.sensitivity`.
    """
    bdd = system.diagram
    levels = list(zip(bdd.spans, chances, strict=True))
    values, reach = np.full((2, len(bdd.low)), Decimal(0), dtype=object)
    values[FAILS] = reach[bdd.root] = Decimal(1)
    for span, (q, p) in reversed(levels):
        values[span] = values[bdd.low[span]] * q + values[bdd.high[span]] * p
    slopes = []
    for span, (q, p) in levels:
        here, low, high = reach[span], bdd.low[span], bdd.high[span]
        slopes.append((here @ values[low], here @ values[high]))
        np.add.at(reach, low, here * q)
        np.add.at(reach, high, here * p)
    return values[bdd.root], slopes


def _difference(larger: Decimal, smaller: Decimal, digits: int) -> Decimal:
    """Subtract, but return 0 if so many digits cancel that the rest cannot be trusted."""
    difference = larger - smaller
    return difference if difference > larger.scaleb(_TRUSTED_DIGITS - digits) else Decimal(0)


def _measures(
    total: Decimal, slope: Decimal, q: Decimal, if_failed: Decimal, if_perfect: Decimal
) -> Importance:
    """Compute a part's Birnbaum and criticality importance, and risk achievement and reduction.

    `total` is the system's unreliability, and `slope` its derivative by the part's, `q`. The last
    two are the system's unreliability with the part failed, and with it perfect.
    """
    return Importance(
        float(slope), _ratio(q * slope, total), _ratio(if_failed, total), _ratio(total, if_perfect)
    )


def _ratio(top: Decimal, bottom: Decimal) -> float | None:
    """Divide, giving inf for a positive number over 0, and None for 0 over 0."""
    if not bottom:
        return math.inf if top else None
    return float(top / bottom)
