"""The boxes that are still open, and which to take next."""

import math
from dataclasses import dataclass

import numpy as np

from rrapdsl.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Boxes:
    """Ranges of choices, as (components, boxes), and a floor under the loss in each box."""

    low: Ints
    high: Ints
    bound: Floats

    def __len__(self) -> int:
        return len(self.bound)

    def take(self, at: Ints) -> "Boxes":
        return Boxes(self.low.take(at, axis=1), self.high.take(at, axis=1), self.bound.take(at))

    def where(self, kept: Bools) -> "Boxes":
        return self if kept.all() else self.take(np.flatnonzero(kept))


def join(parts: list[Boxes]) -> Boxes:
    return Boxes(
        np.hstack([part.low for part in parts]),
        np.hstack([part.high for part in parts]),
        np.concatenate([part.bound for part in parts]),
    )


class Pool:
    def __init__(self) -> None:
        self._stack: list[Boxes] = []

    def __bool__(self) -> bool:
        return bool(self._stack)

    @property
    def bound(self) -> float:
        return min((float(part.bound.min()) for part in self._stack), default=math.inf)

    def add(self, boxes: Boxes) -> None:
        if len(boxes):
            self._stack.append(boxes)

    def take(self, count: int) -> Boxes:
        parts = []
        while count and self._stack:
            part = self._stack.pop()
            if len(part) > count:
                self._stack.append(part.take(np.arange(count, len(part))))
                part = part.take(np.arange(count))
            parts.append(part)
            count -= len(part)
        return join(parts)
