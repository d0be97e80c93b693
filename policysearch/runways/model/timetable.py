"""Closures, separations and pace that change with the time, as a table that the step can read.

Like a rule, its look-ups run on floats, arrays and vector registers, so they never branch.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from policysearch.runways.model.pace import PaceClock
from policysearch.runways.model.rules import Table, Value, maximum, where
from policysearch.units import DAY

_LONG_AGO = -1e30  # float32 holds it, and so sums with it stay finite
_ENDLESS = 4e30  # a period that begins long ago, and that no time outlasts


class Timetable(NamedTuple):
    """Row n holds from edges[n] to the next edge, and the rows repeat after `period`.

    All times are on the model's clock. Those given to its methods count from `now`.
    """

    rows: int
    edges: Table  # [row]
    opens: Table  # [runway, row]: when a closed runway opens again; -inf if it is open
    closing: Sequence[int]  # the runways that are ever closed
    separations: Any  # [r][q][row, k, j], by the leader's slot; None if they never change
    lags: Table  # [row]: how far real time is ahead at the edge; None if it never is
    lag_rates: Table  # [row]: by which that grows in each second
    period: Value
    period_lag: Value  # by which it grows in each period
    now: Value = 0.0

    @classmethod
    def of(
        cls, edges: np.ndarray, is_closed: np.ndarray, separations: np.ndarray | None = None
    ) -> "Timetable":
        """Return a timetable that does not repeat, with a row before the first edge and after each.

        `is_closed` is by [runway, row], and `separations` by [row, r, q, k, j].
        """
        starts = np.append(_LONG_AGO, edges)
        open_from = np.where(is_closed, np.inf, starts)
        next_open = np.minimum.accumulate(open_from[:, ::-1], axis=1)[:, ::-1]
        opens = np.where(is_closed, next_open, -np.inf)
        closing = tuple(np.flatnonzero(is_closed.any(axis=1)).tolist())
        by_pair = None if separations is None else separations.transpose(1, 2, 0, 3, 4)
        return cls(len(starts), starts, opens, closing, by_pair, None, None, _ENDLESS, 0.0)

    @classmethod
    def unchanging(cls, runways: int) -> "Timetable":
        return cls.of(np.empty(0), np.zeros((runways, 1), bool))

    @property
    def repeats(self) -> bool:
        return self.period < _ENDLESS

    def with_clock(self, clock: PaceClock) -> "Timetable":
        """Return a timetable that does not repeat, with the lags of this clock."""
        if not np.ptp(clock.lags):
            return self
        edges = np.union1d(self.edges, clock.knots)
        lags = np.interp(edges, *clock)
        rates = np.append(np.diff(lags) / np.diff(edges), 0)
        return self._with_edges(edges)._replace(lags=lags, lag_rates=rates)

    def first_day_repeated(self, clock: PaceClock) -> "Timetable":
        """Return the timetable of a day that repeats. Both clocks must be at 0 as it begins."""
        period = float(clock.to_model(np.array(DAY)))
        inside = self.edges[(self.edges > 0) & (self.edges < period)]
        day = self._with_edges(np.append(0, inside))
        if self.lags is not None:
            rates = self.lag_rates[self._rows_at(day.edges)]
            day = day._replace(lags=np.interp(day.edges, *clock), lag_rates=rates)
        return day._replace(period=period, period_lag=DAY - period)

    def padded(self) -> "Timetable":
        """Return it with a power of two of rows, as its look-ups need. No time reaches the new."""
        more = 2 ** max((self.rows - 1).bit_length(), 1) - self.rows
        longer = self._with_edges(np.pad(self.edges, (0, more), constant_values=np.inf))
        if self.lags is None:
            return longer
        lags, rates = np.pad(self.lags, (0, more)), np.pad(self.lag_rates, (0, more))
        return longer._replace(lags=lags, lag_rates=rates)

    def _rows_at(self, times: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.edges, times, side="right") - 1

    def _with_edges(self, edges: np.ndarray) -> "Timetable":
        """Return it with other rows, each closed and separated as the row in which it begins."""
        rows = self._rows_at(edges)
        tables = None if self.separations is None else self.separations[:, :, rows]
        opens = self.opens[:, rows]
        return self._replace(rows=len(edges), edges=edges, opens=opens, separations=tables)

    def row(self, time: Value) -> tuple[Value, Value]:
        """Return the row of a time, by bisection, and the number of periods before it."""
        periods = (self.now + time - self.edges[0]) // self.period
        within = self.now + time - periods * self.period
        row, step = 0, self.rows // 2
        while step:
            row, step = where(self.edges[row + step] <= within, row + step, row), step // 2
        return row, periods

    def opened(self, runway: int, time: Value) -> Value:
        """Return the first time, from this one on, at which the runway is open."""
        if runway not in self.closing:
            return time
        row, periods = self.row(time)
        # In this order an infinite time stays as it is, though its periods are not a number.
        return maximum(self.opens[runway, row] + periods * self.period - self.now, time)

    def lag(self, time: Value) -> Value:
        row, periods = self.row(time)
        into_row = self.now + time - periods * self.period - self.edges[row]
        return self.lags[row] + self.lag_rates[row] * into_row + periods * self.period_lag

    def real_wait(self, due: Value, slot: Value) -> Value:
        wait = slot - due
        return wait if self.lags is None else wait + (self.lag(slot) - self.lag(due))
