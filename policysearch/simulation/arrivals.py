"""Poisson arrivals for a group of replications, drawn a block at a time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from policysearch.model.scenario import Scenario
from policysearch.runtime.compiled import compiled
from policysearch.runtime.streams import Key, generator

GROUP = 64
"""Replications that are drawn and simulated side by side."""

BLOCK = 1024
"""Arrivals of each replication in a block, which then fits the second-level cache."""


class Arrivals(NamedTuple):
    """Arrays [arrival, replication], or [arrival] for a single run."""

    gaps: np.ndarray  # seconds since the arrival before
    classes: np.ndarray
    coins: np.ndarray


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """An uninitialised array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


class ArrivalStream:
    """The same key gives the same arrivals, however the run is cut into blocks.

    Leaving out the coins changes nothing else, and another rate gives the same traffic on a
    stretched clock.
    """

    def __init__(self, scenario: Scenario, key: Key, *, coins: bool = True) -> None:
        self._bits = generator((*key, 0)).bit_generator
        self._coins = generator((*key, 1)) if coins else None
        self._mean_gap = np.float32(1 / scenario.rate)
        edges = np.rint(np.cumsum(scenario.p)[:-1] * 2**32)
        self._edges = edges[edges < 2**32].astype(np.uint32)
        shape = (BLOCK, GROUP)
        self._buffers = Arrivals(
            aligned(shape, np.float32), aligned(shape, np.uint8), aligned(shape, np.float32)
        )

    def blocks(self, length: int) -> Iterator[Arrivals]:
        """The next `length` arrivals of each replication. Each block overwrites the last."""
        for start in range(0, length, BLOCK):
            block = Arrivals(*(buffer[: length - start] for buffer in self._buffers))
            bits = self._bits.random_raw(block.gaps.size)
            invert(bits, self._mean_gap, self._edges, block.gaps.ravel(), block.classes.ravel())
            if self._coins is not None:
                self._coins.random(dtype=np.float32, out=block.coins)
            yield block


@compiled
def invert(
    bits: np.ndarray, mean_gap: np.float32, edges: np.ndarray, gaps: np.ndarray, classes: np.ndarray
) -> None:
    """Turn the high half of each random word into a gap, and the low half into a class.

    The logarithm is spelt out because it then vectorises and gives the same bits on every CPU.
    NumPy's exponentials would take most of a comparison's time.
    """
    real, whole = np.float32, np.int32
    for n in range(len(bits)):
        uniform = (real(whole(bits[n] >> np.uint64(33))) + real(0.5)) * real(2.0**-31)
        # uniform = mantissa · 2^exponent, with the mantissa between √½ and √2
        pattern = real(uniform).view(np.int32)
        exponent = whole(whole(pattern - 0x3F3504F3) >> 23)
        mantissa = whole(pattern - (exponent << 23)).view(np.float32)
        z = (mantissa - real(1)) / (mantissa + real(1))
        zz = z * z
        series = real(2 / 3) + zz * (real(2 / 5) + zz * (real(2 / 7) + zz * real(2 / 9)))
        logarithm = real(exponent) * real(np.log(2)) + z * (real(2) + zz * series)
        gaps[n] = (real(0) - logarithm) * mean_gap
        classes[n] = 0
    for edge in edges:
        for n in range(len(bits)):
            classes[n] += np.uint32(bits[n]) >= edge
