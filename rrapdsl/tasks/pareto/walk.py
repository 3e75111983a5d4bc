"""Find every non-dominated point of a discrete model, from the most reliable down.

A design that is no more reliable than the points so far, and that none of them dominates, uses
less than each of them of some resource. Those designs fill a few boxes of limits, and the most
reliable design in any box is the next point. Once every box is proven empty, the front is complete.
"""

import numpy as np

from rrapdsl.problem.rows import TOLERANCE
from rrapdsl.support.arrays import Floats
from rrapdsl.tasks.pareto.front import Candidate, Front

Limits = tuple[float, ...]


def enumerate_front(front: Front, max_points: int) -> bool:
    """Find every point of a discrete front, and say whether it is proven complete.

    It gives up once there are more than `max_points`, or time is up.
    """
    boxes: dict[Limits, Candidate] = {}
    empty: list[Limits] = []
    fresh: list[Limits] = [tuple(front.unlimited.tolist())]
    while True:
        for limits in fresh:
            if len(front.points) > max_points or front.stop.due:
                return False
            answer = front.add_most_reliable(np.array(limits), gap=0.0)
            if not answer.exact:
                return False
            if answer.point is None:
                empty.append(limits)
            else:
                boxes[limits] = answer.point
        if not boxes:
            return len(front.points) <= max_points
        fresh = _outermost(_split_boxes(boxes), [*boxes, *empty])


def _split_boxes(boxes: dict[Limits, Candidate]) -> list[Limits]:
    """Remove the search regions that hold the next point, and return their parts without it."""
    point = min(boxes.values(), key=lambda candidate: candidate.loss)
    holding = [box for box, best in boxes.items() if best is point or (point.use <= box).all()]
    under = _limits_excluding(point).tolist()
    for box in holding:
        del boxes[box]
    return [
        (*box[:i], min(limit, _lowered_limit(box[i], point, i)), *box[i + 1 :])
        for box in holding
        for i, limit in enumerate(under)
    ]


def _limits_excluding(point: Candidate) -> Floats:
    """Return limits just under a point's use, which exclude it despite the tolerance on limits."""
    return point.use - np.maximum(2 * TOLERANCE * point.size, 1e-290)


def _lowered_limit(limit: float, point: Candidate, resource: int) -> float:
    """Lower a limit by more than its tolerance, in case it let the point in only by rounding."""
    return limit - 2 * TOLERANCE * float(point.size[resource])


def _outermost(parts: list[Limits], known: list[Limits]) -> list[Limits]:
    """Keep those of the boxes `parts` that lie in no other part, and in no known box."""
    parts = list(dict.fromkeys(parts))
    every = np.array([*parts, *known])
    return [part for part in parts if (every >= part).all(axis=1).sum() == 1]
