"""All the rows as one, by putting a price on each.

With the hazard H = -ln(1 - Q), Q is concave in H, so it is above its chord from 0 to the largest
Q that a better design can have. Each row then reads slope · H + extra <= spare, where `extra` is
the use beyond every component's least. Adding the rows with multipliers y >= 0, y[0] = 1, gives

    H + Σ tax <= ceiling,  with tax = y · extra / (y · slopes) for each component's choice.

A tax acts as one more part in series, of reliability exp(-tax). So a better design, with its
taxes, fails with a chance of at most 1 - exp(-ceiling): the `threshold`.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.arrays import Floats, Ints
from rrapdsl.problem.goal import chances, reliability_loss
from rrapdsl.proof.boxes.incumbent import Incumbent
from rrapdsl.proof.boxes.table import Table
from rrapdsl.proof.ledger import Ledger

_STEP = 4.0
_REMEMBERED = 400
_LARGEST_HAZARD = 800.0


@dataclass(frozen=True)
class Prices:
    """The multipliers `y`, their `rate` y · slopes, and the tax on each choice of the table."""

    y: Floats
    rate: float
    taxes: Floats


class Market:
    """Sets prices, from the designs that were best under earlier ones. Any prices are valid."""

    def __init__(self, ledger: Ledger, table: Table, incumbent: Incumbent, rounding: float) -> None:
        self._ledger, self._table, self._incumbent = ledger, table, incumbent
        self._alone = ledger.problem.goal.reliability_alone
        self._rounding = rounding
        least = np.minimum.reduceat(table.use, table.first, axis=1)
        self._least = least.sum(axis=1)
        self._extra = table.use - least.repeat(table.sizes, axis=1)
        self._most = np.maximum.reduceat(self._extra, table.first, axis=1).sum(axis=1)
        self._hazards, self._extras = np.zeros(0), np.zeros((len(ledger), 0))
        middle = (table.first + table.last)[:, None] // 2
        self.remember(
            middle, ledger.problem.diagram.unreliability(table.q[middle], table.p[middle])
        )

    @property
    def most_unreliability(self) -> float:
        """No better design has a larger Q."""
        slack = self._incumbent.slack(self._least[:, None], np.zeros(1))
        return float(np.clip(self._incumbent.spare_unreliability(slack)[0], 0, 1))

    def threshold(self, prices: Prices) -> float:
        if not prices.rate:
            return math.inf
        ceiling = float(prices.y @ self._spare()) / prices.rate
        return -math.expm1(-max(ceiling, 0)) * (1 + self._rounding)

    def bound(self, prices: Prices, failure: float) -> float:
        """A floor under the loss of better designs, if with taxes none fails less often."""
        taxed = -math.log1p(-min(failure, 1) * (1 - self._rounding))
        paid = float(prices.y[1:] @ self._spare()[1:])
        objective = prices.rate * taxed * (1 - self._rounding) - paid * (1 + self._rounding)
        if self._alone:
            hazard = np.array(max(objective, 0.0))
            return float(reliability_loss(-np.expm1(-hazard), np.exp(-hazard)))
        terms = np.array([objective, self._least[0], -self._ledger.limits[0]])
        return float(terms.sum() - self._rounding * np.abs(terms).sum())

    def remember(self, choices: Ints, unreliability: Floats) -> None:
        hazards = np.minimum(-np.log1p(-np.minimum(unreliability, 1)), _LARGEST_HAZARD)
        self._hazards = np.concatenate([hazards, self._hazards])[:_REMEMBERED]
        extras = self._extra.take(choices, axis=1).sum(axis=1)
        self._extras = np.hstack([extras, self._extras])[:, :_REMEMBERED]

    def opening_prices(self) -> Prices:
        """Prices at which all the constraints together are worth a few times the objective."""
        y = 3 * self._scale() / self._sizes() / max(1, len(self._ledger) - 1)
        return self._prices(y)

    def better_prices(self, prices: Prices) -> Prices | None:
        """Prices near these that promise to close a good part of the gap, if there are any."""
        scale, sizes, spare = self._scale(), self._sizes(), self._spare()
        rows = self._slopes()[:, None] * self._hazards + self._extras
        rows[1:] -= spare[1:, None]
        sizes[0] = scale
        scaled, now = rows / sizes[:, None], prices.y * sizes / scale
        y = _best_multipliers(scaled, np.clip(_STEP * now, 1, 1e4))
        promised = (y @ scaled).min()
        gap = min(spare[0] / scale - promised, 1.0)
        if not promised - (now @ scaled).min() > max(gap / 10, 1e-7):
            return None
        return self._prices(y * scale / sizes)

    def _prices(self, y: Floats) -> Prices:
        y[0] = 1
        rate = float(y @ self._slopes())
        taxes = y @ self._extra / rate if rate else np.zeros(len(self._table.q))
        if not np.isfinite(taxes.sum() + rate):
            return Prices(np.eye(len(y))[0], 0.0, np.zeros(len(taxes)))
        return Prices(y, rate, taxes)

    def _slopes(self) -> Floats:
        most = self.most_unreliability
        chord = 0.0 if most == 1 else most / -math.log1p(-most) if most else 1.0
        slopes = self._ledger.weights * chord * (1 - self._rounding)
        if self._alone:
            slopes[0] = 1
        return slopes

    def _spare(self) -> Floats:
        spare = self._incumbent.slack(self._least[:, None], np.zeros(1))[:, 0]
        if not self._alone:
            worst = (self._most[0] + self._ledger.weights[0]) * (1 + self._rounding)
            spare[0] = min(spare[0], worst)
        elif (most := self.most_unreliability) <= 0.5:
            spare[0] = -math.log1p(-most)
        else:
            reliability = max(1 - most, chances(self._incumbent.target)[1])
            spare[0] = -np.log(reliability)
        return spare

    def _scale(self) -> float:
        """A typical size of the objective's part that can be changed."""
        spare = float(self._spare()[0])
        return max(spare if math.isfinite(spare) else float(self._hazards.min()), 1e-300)

    def _sizes(self) -> Floats:
        """The same for each constraint."""
        spare = self._spare()
        sizes: Floats = np.maximum(spare, 1e-3 * self._most)
        return np.where(sizes > 0, sizes, 1.0)


def _best_multipliers(rows: Floats, highest: Floats) -> Floats:
    """The y from 0 to `highest`, with y[0] = 1, that makes the least of y · rows largest."""
    import highspy

    count, designs = rows.shape
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    # The first variable is that least value.
    solver.addVars(count, np.r_[-np.inf, np.zeros(count - 1)], np.r_[np.inf, highest[1:]])
    solver.changeColCost(0, -1.0)
    rows = np.clip(np.nan_to_num(rows), -1e7, 1e7)
    matrix = np.column_stack([np.ones(designs), -rows[1:].T])
    starts, columns = np.arange(designs) * count, np.tile(np.arange(count), designs)
    lowest = np.full(designs, -np.inf)
    solver.addRows(designs, lowest, rows[0], matrix.size, starts, columns, matrix.ravel())
    solver.run()
    y: Floats = np.maximum(np.nan_to_num(solver.getSolution().col_value), 0.0)
    y[0] = 1
    return y
