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

GROUP = 64  # replications that are drawn and simulated side by side
BLOCK = 1024  # arrivals of each replication in a block, which then fits the second-level cache


class Arrivals(NamedTuple):
    """Arriving aircraft, as arrays [arrival, replication], or [arrival] for a single run."""

    gaps: np.ndarray  # seconds since the arrival before
    classes: np.ndarray
    coins: np.ndarray  # uniform on [0, 1), for rules that randomise


class Trace(NamedTuple):
    """The outcome of each arrival, in arrays of the same shape as the `Arrivals`."""

    waits: np.ndarray
    runways: np.ndarray  # counted from 0
    leads: np.ndarray  # seconds by which it overtakes the latest landing of an earlier arrival
    shifts: np.ndarray  # places by which its slot came late; negative if early


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Return an uninitialised array that starts on a cache line, so no vector straddles two."""
    size, cache_line = math.prod(shape) * np.dtype(dtype).itemsize, 64
    raw = np.empty(size + cache_line, dtype=np.uint8)
    start = -raw.ctypes.data % cache_line
    return raw[start : start + size].view(dtype).reshape(shape)


def empty_block(rows: int = BLOCK) -> Arrivals:
    return Arrivals(*(aligned((rows, GROUP), kind) for kind in (np.float32, np.uint8, np.float32)))


def empty_trace(rows: int = BLOCK) -> Trace:
    """Return buffers for a block's outcomes. Its shifts are 0 until something writes them."""
    return Trace(*empty_block(rows), np.zeros((rows, GROUP), np.int8))


class ArrivalStream:
    """An endless source of random arrivals for one group of replications.

    The key alone determines the gaps and classes, whatever the block lengths and `coins`. A day's
    replications begin anywhere in its demand, or else within a given `hour`. A block has up to
    `rows` arrivals of each replication.
    """

    def __init__(
        self,
        scenario: Scenario,
        key: Key,
        *,
        coins: bool = True,
        hour: int | None = None,
        rows: int = BLOCK,
    ) -> None:
        self._traffic = (
            DailyTraffic(scenario, key, (rows, GROUP), hour)
            if scenario.day
            else SteadyTraffic(scenario, key)
        )
        self._coins = RandomBits((*key, 1)) if coins else None
        self._rows, self._buffers = rows, empty_block(rows)
        for _ in self.blocks(self._traffic.lead_in):
            pass

    @property
    def start_s(self) -> float:
        """The time of day from which a day's first gap counts. It is before midnight."""
        assert isinstance(self._traffic, DailyTraffic)
        return self._traffic.start_s

    @property
    def hours(self) -> np.ndarray | None:
        """The hour in which each arrival of the last block was due; None for steady traffic."""
        return self._traffic.hours

    def blocks(self, length: int) -> Iterator[Arrivals]:
        """Yield each replication's next `length` arrivals. Each block overwrites the last."""
        for start in range(0, length, self._rows):
            block = Arrivals(*(buffer[: length - start] for buffer in self._buffers))
            self._traffic.fill(block.gaps, block.classes)
            if self._coins is not None:
                self._coins.fill_uniform(block.coins)
            yield block

    def take(self, length: int, runs: int | slice = slice(None)) -> Arrivals:
        """Return the next `length` arrivals of one replication or of all, in new arrays."""
        copies = [[column[:, runs].copy() for column in block] for block in self.blocks(length)]
        return Arrivals(*map(np.concatenate, zip(*copies, strict=True)))
