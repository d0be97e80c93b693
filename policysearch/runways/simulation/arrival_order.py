"""Turns a stream of slots, in the order in which they were given, into each arrival's outcome."""

import numpy as np

from policysearch.runtime.compiled import compiled
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, Trace


class ArrivalOrder:
    """Writes a trace that is ahead + max_shift rows behind the arrivals, and zero before the first.

    Each slot is given once `ahead` more aircraft are in sight, and may be max_shift places late.
    """

    def __init__(self, max_shift: int, ahead: int, trace: Trace) -> None:
        self._max_shift, self._trace = max_shift, trace
        outcomes = trace.waits, trace.runways, trace.shifts
        self._rows = tuple(np.zeros((BLOCK + 2 * max_shift, GROUP), x.dtype) for x in outcomes)
        self._gaps = Delay(ahead + max_shift, np.float32)
        self._latest = np.zeros(GROUP, np.float32)

    def write(self, gaps: np.ndarray, slots: tuple[np.ndarray, ...]) -> None:
        """Take a block's gaps, with the wait, runway and shift of the slot given at each."""
        count, late, (waits, runways, leads, shifts) = len(gaps), 2 * self._max_shift, self._trace
        flat = (column.ravel() for column in (*slots, slots[-1], *self._rows))
        scatter(gaps.size, GROUP, self._max_shift, -1, *flat)  # its shift is how far it is behind
        for rows, column in zip(self._rows, (waits, runways, shifts), strict=True):
            column[:count], rows[:late] = rows[:count], rows[count : count + late]
        find_leads(self._gaps(gaps), waits, self._latest, leads)


class Delay:
    """Gives back the rows of successive blocks `rows` later, with zeros before the first."""

    def __init__(self, rows: int, dtype: type = np.uint8) -> None:
        self._kept: np.ndarray = np.zeros((rows, GROUP), dtype)

    def __call__(self, block: np.ndarray) -> np.ndarray:
        if not len(self._kept):
            return block
        both = np.concatenate([self._kept, block])
        self._kept = both[len(block) :]
        return both[: len(block)]


@compiled
def scatter(
    count: int,
    lanes: int,
    first: int,
    direction: int,
    slot_waits: np.ndarray,
    slot_runways: np.ndarray,
    slot_shifts: np.ndarray,
    distances: np.ndarray,
    waits: np.ndarray,
    runways: np.ndarray,
    shifts: np.ndarray,
) -> None:
    """Copy each slot to its aircraft's row. The arrays are flat.

    Slot t belongs in the row first + t + direction · distances[t].
    """
    for n in range(count):
        own = np.uintp(n + (first + direction * int(distances[n])) * lanes)
        waits[own], runways[own], shifts[own] = slot_waits[n], slot_runways[n], int(slot_shifts[n])


@compiled
def find_leads(gaps: np.ndarray, waits: np.ndarray, latest: np.ndarray, leads: np.ndarray) -> None:
    """Write how long before `latest`, the last landing of any earlier arrival, each one lands."""
    for t in range(len(gaps)):
        gap, wait, lead = gaps[t], waits[t], leads[t]
        for lane in range(len(latest)):
            last, own = latest[lane] - gap[lane], wait[lane]
            latest[lane] = after = last if last > own else own
            lead[lane] = after - own
