"""Arrivals for a group of replications, a block at a time, from steady traffic or a day."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from policysearch.runtime.streams import Key
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.daily import DailyTraffic
from policysearch.runways.simulation.random_bits import RandomBits
from policysearch.runways.simulation.steady import SteadyTraffic

GROUP = 64
"""Replications that are drawn and simulated side by side."""

BLOCK = 1024
"""Arrivals of each replication in a block, which then fits the second-level cache."""


class Arrivals(NamedTuple):
    """Arrays [arrival, replication], or [arrival] for a single run."""

    gaps: np.ndarray  # seconds since the arrival before
    classes: np.ndarray
    coins: np.ndarray


class Trace(NamedTuple):
    """What became of arrivals, in arrays of their shape."""

    waits: np.ndarray
    runways: np.ndarray  # counted from 0
    leads: np.ndarray  # seconds by which it lands ahead of the last to land of those before it


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """An uninitialised array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def empty_block() -> Arrivals:
    return Arrivals(*(aligned((BLOCK, GROUP), kind) for kind in (np.float32, np.uint8, np.float32)))


def empty_trace() -> Trace:
    return Trace(*empty_block())  # it has the same types


class ArrivalStream:
    """The same key gives the same arrivals, however the run is cut into blocks.

    Leaving out the coins changes nothing else.
    """

    def __init__(self, scenario: Scenario, key: Key, *, coins: bool = True) -> None:
        self._traffic = (
            DailyTraffic(scenario, key, (BLOCK, GROUP))
            if scenario.day
            else SteadyTraffic(scenario, key)
        )
        self._coins = RandomBits((*key, 1)) if coins else None
        self._buffers = empty_block()

    @property
    def hours(self) -> np.ndarray | None:
        """In a day, the hour in which each arrival of the last block was due."""
        return self._traffic.hours

    def blocks(self, length: int) -> Iterator[Arrivals]:
        """The next `length` arrivals of each replication. Each block overwrites the last."""
        for start in range(0, length, BLOCK):
            block = Arrivals(*(buffer[: length - start] for buffer in self._buffers))
            self._traffic.fill(block.gaps, block.classes)
            if self._coins is not None:
                self._coins.fill_uniform(block.coins)
            yield block
