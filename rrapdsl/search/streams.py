"""Random numbers for many runs at once, each run from a stream of its own."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rrapdsl.support.arrays import Bools, Floats, Ints

Singles = NDArray[np.float32]

_BLOCK_WORDS = 3000
_WORD_SCALE = 2.0**-32


class Streams:
    """Seeded random numbers for a group of runs. Every draw has a last axis of runs.

    Each number takes 32 bits. A run's numbers depend only on the seed, its index and how many it
    has drawn. So an algorithm must draw the same amounts whatever happens in the other runs. A
    `branch` gives the same runs further, independent streams.
    """

    def __init__(self, seed: int, runs: Sequence[int], *branch: int) -> None:
        # The same as SeedSequence(seed).spawn(...)[run], without making those before it.
        sequences = (np.random.SeedSequence(seed, spawn_key=(run, *branch)) for run in runs)
        self._sources = [np.random.SFC64(sequence) for sequence in sequences]
        self._runs = len(runs)
        self._block = np.empty((self._runs, 0), np.int32)
        self._unused = self._block.T

    def centred(self, width: float | Floats, *shape: int) -> Floats:
        """Draw uniformly between -width / 2 and width / 2. `width` may differ from run to run."""
        values = self._take(shape).astype(np.float64, order="C")
        values *= width * _WORD_SCALE
        return values

    def uniform(self, *shape: int) -> Floats:
        """Draw uniformly from [0, 1)."""
        values = self._take(shape).view(np.uint32).astype(np.float64, order="C")
        values *= _WORD_SCALE
        return values

    def chance(self, probability: float, *shape: int) -> Bools:
        """Draw booleans that are each true with this probability."""
        under = self._take(shape).view(np.uint32) < round(probability / _WORD_SCALE)
        return np.ascontiguousarray(under)

    def permutations(self, count: int, size: int) -> Ints:
        """Draw `count` random permutations of range(size), as (count, size, runs)."""
        return self._take((count, size)).argsort(axis=1)

    def normal(self, *shape: int) -> Singles:
        """Draw standard normal numbers, in single precision.

        By Box and Muller's method, they are sqrt(-2 ln U) times the cosine and the sine of 2πU'.
        """
        size = math.prod(shape)
        # The work is done with each run's numbers together, as they lie in the block.
        words = self._take((2, (size + 1) // 2)).swapaxes(1, 2)
        radius, angle = words.astype(np.float32, order="C")
        np.abs(radius, out=radius)
        # The half step keeps U above 0.
        radius += 0.5
        radius *= 2 * _WORD_SCALE
        np.log(radius, out=radius)
        radius *= -2
        np.sqrt(radius, out=radius)
        angle *= 2 * math.pi * _WORD_SCALE
        sides = [np.cos(angle), np.sin(angle, out=angle)]
        for side in sides:
            side *= radius
        return np.concatenate(sides, axis=1)[:, :size].T.reshape(*shape, self._runs)

    def _take(self, shape: tuple[int, ...]) -> NDArray[np.int32]:
        """Take each run's next random 32-bit words, in an array of (*shape, runs)."""
        size = math.prod(shape)
        if size > len(self._unused):
            self._refill(size)
        taken, self._unused = self._unused[:size], self._unused[size:]
        return taken.reshape(*shape, self._runs)

    def _refill(self, size: int) -> None:
        """Generate more words after the unused ones, so that each run has at least `size`."""
        left = self._unused.T.copy()
        kept = left.shape[1]
        if size + 2 > self._block.shape[1]:
            # Rows a power of two apart would fight for the same places in the cache.
            self._block = np.empty((self._runs, 2 * (max(size, _BLOCK_WORDS) | 9)), np.int32)
        words = (self._block.shape[1] - kept) // 2
        filled = self._block[:, : kept + 2 * words]
        filled[:, :kept] = left
        for row, source in zip(filled[:, kept:], self._sources, strict=True):
            row[:] = source.random_raw(words).view(np.int32)
        self._unused = filled.T


def mantegna_sigma(index: float) -> float:
    """Compute σ_u, the scale in Mantegna's method for Lévy steps of this index."""
    above = math.gamma(1 + index) * math.sin(math.pi * index / 2)
    below = math.gamma((1 + index) / 2) * index * 2 ** ((index - 1) / 2)
    return math.pow(above / below, 1 / index)


def levy_steps(random: Streams, index: float, *shape: int) -> Singles:
    """Draw heavy-tailed Lévy steps of index λ, by Mantegna's method.

    A step is u / |v|^(1/λ), where v is standard normal and u normal with deviation σ_u.
    """
    u, v = random.normal(2, *shape)
    v = np.abs(v)
    # The floor keeps the quotient within single precision.
    v += 1e-10
    np.log(v, out=v)
    v *= -1 / index
    steps: Singles = np.exp(v, out=v)
    steps *= u
    steps *= mantegna_sigma(index)
    return steps
