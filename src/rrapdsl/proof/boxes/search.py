"""The search: take a batch of boxes, narrow them, and halve those that are left."""

import numpy as np

from rrapdsl.proof.boxes.corners import Corners
from rrapdsl.proof.boxes.incumbent import Incumbent
from rrapdsl.proof.boxes.pool import Boxes, Pool, join
from rrapdsl.proof.boxes.table import Table
from rrapdsl.proof.choices import Menu
from rrapdsl.proof.ledger import Ledger
from rrapdsl.proof.result import Proof, Request


def prove_by_boxes(ledger: Ledger, menus: list[Menu], request: Request) -> Proof:
    """The menus must have no open choice, and none may be empty."""
    with np.errstate(all="ignore"):
        table = Table(ledger, menus)
        incumbent = Incumbent(ledger, table, request.start)
        corners, pool = Corners(ledger, table, incumbent), Pool()
        pool.add(
            Boxes(table.first[:, None].copy(), table.last[:, None].copy(), np.full(1, -np.inf))
        )
        cost = ledger.problem.diagram.size + 5 * len(menus) * len(ledger)
        batch, steps = max(1, min(1024, 2**20 // cost)), 0
        while pool and not request.stop.due:
            boxes = pool.take(batch)
            steps += len(boxes)
            if steps * cost > 2**24:
                incumbent.settle_for(request.gap)
            pool.add(_halve(ledger, table, corners.narrow(boxes)))
            request.progress(incumbent.loss, min(pool.bound, incumbent.bound))
    stopped = request.stop.reason if pool else "finished"
    return Proof(incumbent.best, min(pool.bound, incumbent.bound), stopped, "boxes", steps)


def _halve(ledger: Ledger, table: Table, boxes: Boxes) -> Boxes:
    if not len(boxes):
        return boxes
    single = (boxes.low == boxes.high).all(axis=0)
    singles, boxes = boxes.where(single), boxes.where(~single)
    scale = np.maximum(np.ptp(table.use, axis=1), 1e-300)[:, None, None]
    spans = (table.use.take(boxes.high, axis=1) - table.use.take(boxes.low, axis=1)) / scale
    score = np.abs(spans).sum(axis=0) + (boxes.high > boxes.low)
    at = score.argmax(axis=0), np.arange(len(boxes))
    middle = (boxes.low[at] + boxes.high[at]) // 2
    low, high = boxes.low.copy(), boxes.high.copy()
    low[at], high[at] = middle + 1, middle
    halves = join(
        [Boxes(low, boxes.high, boxes.bound), Boxes(boxes.low, high, boxes.bound), singles]
    )
    centre = (halves.low + halves.high) // 2
    promise = ledger.problem.diagram.unreliability(table.q.take(centre), table.p.take(centre))
    return halves.take(np.argsort(promise, kind="stable"))
