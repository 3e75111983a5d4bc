"""Random numbers for many runs at once, each run from a stream of its own."""

import math
from collections.abc import Sequence

import numpy as np

from rrapdsl.model.arrays import Floats, Ints

_BLOCK = 4096


class Streams:
    """Every draw has a last axis of runs, and belongs to the caller, who may write to it.

    A run's numbers depend only on the seed, its index and how many it has drawn. So an algorithm
    must draw the same amounts whatever happens in the other runs.
    """

    def __init__(self, seed: int, runs: Sequence[int]) -> None:
        # The same as SeedSequence(seed).spawn(...)[run], without making those before it.
        sequences = (np.random.SeedSequence(seed, spawn_key=(run,)) for run in runs)
        self._sources = [np.random.SFC64(sequence) for sequence in sequences]
        self._block: Floats = np.empty((0, len(runs)))
        self._used = 0

    def uniform(self, *shape: int) -> Floats:
        """Uniform on [0, 1), in steps of 2^-32."""
        size = math.prod(shape)
        if self._used + size > len(self._block):
            self._refill(size)
        self._used += size
        return self._block[self._used - size : self._used].reshape(*shape, len(self._sources))

    def below(self, limit: int, *shape: int) -> Ints:
        return (self.uniform(*shape) * limit).astype(np.intp)

    def permutations(self, count: int, size: int) -> Ints:
        return self.uniform(count, size).argsort(axis=1, kind="stable")

    def normal(self, *shape: int) -> Floats:
        """Standard normal, by Box and Muller: sqrt(-2 ln U) times the cosine and sine of 2πU'."""
        size = math.prod(shape)
        first, second = self.uniform(2, (size + 1) // 2)
        radius = np.sqrt(-2 * np.log(1 - first))
        angle = (second * (2 * math.pi)).astype(np.float32)
        pairs: Floats = np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])
        return pairs[:size].reshape(*shape, len(self._sources))

    def _refill(self, size: int) -> None:
        left = self._block[self._used :]
        words = (max(size, _BLOCK) + 1) // 2
        raw = np.array([source.random_raw(words) for source in self._sources]).view(np.uint32)
        self._block = np.empty((len(left) + 2 * words, len(self._sources)))
        self._block[: len(left)] = left
        np.multiply(raw.T, 2.0**-32, out=self._block[len(left) :])
        self._used = 0
