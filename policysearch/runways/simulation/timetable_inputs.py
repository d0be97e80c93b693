"""A timetable as the kernel reads it: its numbers in an array, and a column of times."""

from dataclasses import dataclass

import numpy as np

from policysearch.runtime.native import Array
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, aligned
from policysearch.runways.simulation.due_times import DueTimes
from policysearch.runways.simulation.kernel import PADDING
from policysearch.runways.simulation.lanes import Emitter


@dataclass(frozen=True)
class TimetableShape:
    """What the machine code knows of a timetable. It lays out the array of its numbers."""

    rows: int
    runways: int
    class_count: int
    closing: tuple[int, ...]
    has_separations: bool
    has_lags: bool

    @classmethod
    def of(cls, timetable: Timetable, class_count: int) -> "TimetableShape":
        has_tables = timetable.separations is not None, timetable.lags is not None
        runways, closing = len(timetable.opens), tuple(timetable.closing)
        return cls(timetable.rows, runways, class_count, closing, *has_tables)

    def pack(self, timetable: Timetable, origin: float) -> np.ndarray:
        """Return its numbers with times that count from `origin`, so that float32 holds them."""
        parts = [timetable.period, timetable.period_lag]
        parts += [timetable.edges - origin, timetable.opens - origin]
        if self.has_lags:
            parts += [timetable.lags, timetable.lag_rates]
        if self.has_separations:
            parts.append(timetable.separations)
        return np.concatenate([*parts, np.zeros(PADDING)], axis=None, dtype=np.float32)

    def load(self, emitter: Emitter, packed: Array) -> Timetable:
        """Return the timetable whose tables are in the kernel's memory. Undoes `pack`."""
        offset, n = 0, self.class_count

        def table(*shape: int) -> object:
            nonlocal offset
            found = emitter.table(packed, offset, shape)
            offset += int(np.prod(shape))
            return found

        period, period_lag = table(), table()
        edges, opens = table(self.rows), table(self.runways, self.rows)
        lags = (table(self.rows), table(self.rows)) if self.has_lags else (None, None)
        separations, runways = None, range(self.runways)
        if self.has_separations:
            separations = [[table(self.rows, n, n) for _ in runways] for _ in runways]
        tables = edges, opens, self.closing, separations, *lags
        return Timetable(self.rows, *tables, period, period_lag)


class TimetableInputs:
    """Keeps the kernel's two `arrays`, the timetable and the times, up to date for each block."""

    def __init__(self, timetable: Timetable, class_count: int) -> None:
        self._timetable, self.due = timetable.padded(), DueTimes(timetable, GROUP)
        self.shape = TimetableShape.of(self._timetable, class_count)
        self.arrays = self.shape.pack(self._timetable, 0), aligned((BLOCK, GROUP), np.float32)

    def advance(self, gaps: np.ndarray, skipped: int = 0) -> None:
        """Take a block's gaps. The kernel does not run its first `skipped` rows."""
        (packed, times), origin = self.arrays, 0.0
        if not self._timetable.repeats:
            origin = float(self.due.last[0] + gaps[0, 0])
            packed[:] = self.shape.pack(self._timetable, origin)
        for rows in gaps[:skipped], gaps[skipped:]:
            self.due.advance(rows, times, origin)

    def at_newest(self) -> Timetable:
        return self._timetable._replace(now=self.due.last)
