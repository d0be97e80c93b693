"""Runs many policies on two queues, of which either may fall far behind the other."""

from abc import ABC, abstractmethod
from math import inf
from typing import NamedTuple

import numpy as np

from policysearch.runways.model.rules import Value
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrival_order import find_leads, scatter
from policysearch.runways.simulation.arrivals import BLOCK, GROUP, Arrivals, Trace
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.due_times import GapConverter
from policysearch.runways.simulation.kernel import kernel
from policysearch.runways.simulation.lanes import InstructionSet
from policysearch.runways.simulation.two_queues.loop import QueuesLoop
from policysearch.runways.simulation.two_queues.state import QueuesState
from policysearch.runways.simulation.two_queues.traffic import CLASS_SPAN, NO_ROW, QueuedTraffic
from policysearch.runways.simulation.window_batch import WindowKernel

_USUALLY_AHEAD = 256  # rows beyond a step's own, within which its windows mostly lie


class GivenSlots(NamedTuple):
    """What each step did, as arrays [step, replication]."""

    waits: np.ndarray
    runways: np.ndarray
    shifts: np.ndarray
    served: np.ndarray  # the rows from the step's own to that of its aircraft


def _blocks(*kinds: type) -> list[np.ndarray]:
    return [np.zeros((BLOCK, GROUP), kind) for kind in kinds]


class QueuesBatch(ABC):
    """Like a `Batch`, but it takes its aircraft from `traffic`, and reads ahead as it needs.

    Of a block it takes only the length. It gives that many slots, or with a `trace` it serves
    that many of the oldest aircraft.
    """

    ahead = late = 0

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        traffic: QueuedTraffic,
        trace: Trace | None,
        timetable: Timetable | None,
    ) -> None:
        self._traffic, self._trace = traffic, trace
        self._slots = GivenSlots(*_blocks(np.float32, np.uint8, np.float32, np.float32))
        self._given = self._traced = 0  # slots, and aircraft
        self.totals_by_kind = np.zeros((population.size, len(scenario.kinds), GROUP))
        # The waits, runways and shifts that are not yet in the trace, and the rows that have any.
        self._outcomes, self._kept = _blocks(np.float32, np.uint8, np.int8), 0
        self._to_real = timetable and GapConverter.to_real(timetable, GROUP)
        self._latest = np.zeros(GROUP, np.float32)

    @property
    def totals(self) -> np.ndarray:
        return self.totals_by_kind.sum(axis=1)

    def clear_totals(self) -> None:
        self.totals_by_kind.fill(0)

    @property
    def needed_from(self) -> int:
        """The first row of the traffic that it may still read, if it writes no trace."""
        return min(self._oldest(), self._given)

    def advance(self, block: Arrivals) -> None:
        if self._trace:
            self._write_trace(self._trace, len(block.gaps))
        else:
            self.give_slots(len(block.gaps))

    def give_slots(self, count: int) -> None:
        """Make up to BLOCK steps. If they reach the end of what is drawn, they are made again."""
        traffic = self._traffic
        traffic.draw_to(self._given + count + _USUALLY_AHEAD)
        self._fill_windows()
        self._keep_time(traffic.rows_from(self._given).gaps[:count])
        changed = [*self._state, self.totals_by_kind]
        before = [each.copy() for each in changed]
        self._run(count)
        while self._has_run_out():
            traffic.draw_more()
            for array, saved in zip(changed, before, strict=True):
                array[...] = saved
            self._run(count)
        self._given += count

    def _fill_windows(self) -> None:
        """Make the state before the first step, unless that is past."""
        while not self._given:
            self._begin()
            if not self._has_run_out():
                break
            self._traffic.draw_more()

    def _has_run_out(self) -> bool:
        """Return whether a queue has found no next aircraft, though more could be drawn."""
        found_none = (self._next_rows() > NO_ROW / 2).any(axis=(0, 2))
        return not self._traffic.is_complete and (found_none & self._traffic.has_traffic).any()

    def serve_to(self, end: int, most_passes: float = inf) -> bool:
        """Give slots until every aircraft before this row has one, and keep them for the trace.

        Give up, and return False, if an aircraft has waited for `most_passes` younger ones.
        """
        traffic = self._traffic
        while (oldest := self._oldest() if self._given else 0) < end:
            if self._given - oldest > most_passes:
                return False
            traffic.draw_to(self._given + BLOCK)
            steps = min(end - oldest + 16, BLOCK, traffic.end - self._given)
            self.give_slots(steps)
            self._keep_outcomes(steps)
        return True

    def _write_trace(self, trace: Trace, count: int) -> None:
        self.serve_to(self._traced + count)
        columns = trace.waits, trace.runways, trace.shifts
        self._kept -= count
        for column, outcomes in zip(columns, self._outcomes, strict=True):
            column[:count] = outcomes[:count]
            outcomes[: self._kept] = outcomes[count : count + self._kept]
        gaps = self._traffic.rows_from(self._traced).gaps[:count]
        real_gaps = self._to_real(gaps) if self._to_real else gaps
        find_leads(real_gaps, trace.waits, self._latest, trace.leads)
        self._traced += count

    def _keep_outcomes(self, steps: int) -> None:
        """Copy the last steps' slots to the rows of their aircraft."""
        first = self._given - steps - self._traced
        rows = first + steps + max(int(self._slots.served[:steps].max()), 0)
        self._kept = max(self._kept, rows)
        if rows > len(self._outcomes[0]):
            self._outcomes = [np.pad(each, ((0, rows), (0, 0))) for each in self._outcomes]
        arrays = (each.ravel() for each in (*self._slots, *self._outcomes))
        scatter(steps * GROUP, GROUP, first, 1, *arrays)

    @property
    @abstractmethod
    def _state(self) -> list[np.ndarray]:
        """The arrays that a step changes."""

    @abstractmethod
    def _begin(self) -> None:
        """Make the state that of idle runways, with each queue's first aircraft in sight."""

    @abstractmethod
    def _keep_time(self, gaps: np.ndarray) -> None:
        """Work out the timetable's time at each of the next steps."""

    @abstractmethod
    def _run(self, count: int) -> None:
        """Make so many steps from the row `_given` on, and write their `_slots`."""

    @abstractmethod
    def _next_rows(self) -> np.ndarray:
        """Return the rows ahead at which each queue goes on, [policy, queue, replication]."""

    @abstractmethod
    def _oldest(self) -> int:
        """Return the first row in which any policy has an aircraft without a slot."""


class RulesBatch(QueuesBatch):
    """A `QueuesBatch` of rules, which runs on the kernel."""

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        traffic: QueuedTraffic,
        trace: Trace | None = None,
        timetable: Timetable | None = None,
        isa: InstructionSet | None = None,
    ) -> None:
        super().__init__(scenario, population, traffic, trace, timetable)
        self._kernel = WindowKernel(QueuesLoop, scenario, population, bool(trace), isa, timetable)
        self._of_window, self._of_next = QueuesState.row_places(self._kernel.airfield)
        self._coins: np.ndarray | None = None  # in place of the traffic's

    @property
    def _state(self) -> list[np.ndarray]:
        return [self._kernel.state]

    def _begin(self) -> None:
        rows, lanes = self._traffic.held, np.arange(GROUP)

        def read(row: np.ndarray) -> tuple[Value, Value, Value]:
            cell = np.minimum(row, len(rows.gaps) - 1).astype(int), lanes
            return rows.classes[cell], rows.due[cell], rows.links[cell] // CLASS_SPAN

        first_rows = list(self._traffic.first_rows)
        state = QueuesState.first(self._kernel.idle, self._kernel.airfield, first_rows, read)
        for row, value in enumerate(state.rows()):
            self._kernel.state[:, row] = value

    def _keep_time(self, gaps: np.ndarray) -> None:
        if self._kernel.timed:
            self._kernel.timed.advance(gaps)

    def _run(self, count: int) -> None:
        rows, (*slots, served) = self._traffic.rows_from(self._given), self._slots
        last_row = np.array([len(rows.gaps) - 1], np.float32)
        coins = rows.coins if self._coins is None else self._coins
        inputs = rows.gaps, rows.classes, coins, served, rows.due, rows.links, last_row
        arrays = *self._kernel.arrays, self.totals_by_kind, *slots, *inputs
        kernel(self._kernel.loop)(*arrays, count, self._given, len(self.totals_by_kind))

    def _next_rows(self) -> np.ndarray:
        return self._kernel.state[:, self._of_next]

    def _oldest(self) -> int:
        return self._given + int(self._kernel.state[:, self._of_window].min())
