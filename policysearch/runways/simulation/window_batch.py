"""Runs many policies where aircraft may change places, runways are dependent, or times matter."""

import numpy as np

from policysearch.runways.model.choice import Chooser
from policysearch.runways.model.moves import airfield_of, next_move
from policysearch.runways.model.rules import State
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import Move, idle_runways
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrival_order import ArrivalOrder
from policysearch.runways.simulation.arrivals import GROUP, Arrivals, Trace, aligned, empty_block
from policysearch.runways.simulation.batch import UNTIMED, Population
from policysearch.runways.simulation.kernel import PADDING, kernel, pack_weighting
from policysearch.runways.simulation.lanes import InstructionSet, instruction_sets
from policysearch.runways.simulation.timetable_inputs import TimetableInputs
from policysearch.runways.simulation.window import WindowState
from policysearch.runways.simulation.window_loop import WindowLoop


class WindowKernel:
    """A loop with a window for one population, with the arrays that it keeps between blocks."""

    def __init__(
        self,
        loop_class: type[WindowLoop],
        scenario: Scenario,
        population: Population,
        traced: bool,
        isa: InstructionSet | None,
        timetable: Timetable | None,
    ) -> None:
        self.airfield, n = airfield_of(scenario), len(scenario.classes)
        self.timed = TimetableInputs(timetable, n) if timetable else None
        rows_of = enumerate(self.airfield.separations)
        pairs = {(r, q): b for r, row in rows_of for q, b in enumerate(row)}
        self.loop = loop_class(
            Chooser.at(scenario, population.rule),
            n,
            isa or instruction_sets()[0],
            weighted=scenario.weighting is not None,
            traced=traced,
            queues=tuple(self.airfield.queues),
            independent=frozenset(pair for pair, b in pairs.items() if b is None),
            uniform=frozenset(pair for pair, b in pairs.items() if b is not None and not np.ptp(b)),
            timetable=self.timed.shape if self.timed else None,
        )
        runways = idle_runways(self.airfield, 0.0, float(scenario.b.max()))
        self.idle = WindowState(scenario.runways - 1, [], runways)
        self.state = aligned((population.size, self.loop.state_rows, GROUP), np.float32)
        separations = np.pad(scenario.separations.ravel(), (0, PADDING)).astype(np.float32)
        airport = pack_weighting(scenario.weighting_or_plain), separations
        timed = self.timed.arrays if self.timed else UNTIMED
        self.arrays = *airport, *timed, population.packed(), self.state
        """The kernel's first arguments."""

    @property
    def timetable(self) -> Timetable | None:
        """The timetable for steps on NumPy's arrays, at the origin of the state's times."""
        return self.timed.at_newest() if self.timed else None


class WindowBatch:
    """Like a `Batch`, but the first `max_shift` arrivals only fill the window.

    So the totals are of the slots given so far, and the trace is `late` as `ArrivalOrder` says.
    """

    def __init__(
        self,
        scenario: Scenario,
        population: Population,
        *,
        trace: Trace | None = None,
        isa: InstructionSet | None = None,
        timetable: Timetable | None = None,
    ) -> None:
        self._population, (self._max_shift,) = population, scenario.max_shifts
        self.ahead, self.late = self._max_shift, 2 * self._max_shift
        self._kernel = WindowKernel(WindowLoop, scenario, population, bool(trace), isa, timetable)
        self._airfield, self._state = self._kernel.airfield, self._kernel.state
        self._timed = self._kernel.timed
        self._first = self._kernel.idle  # the state, until the window is full
        self._slots = tuple(empty_block())  # waits, runways and shifts have a block's types
        self._order = None if trace is None else ArrivalOrder(self._max_shift, self.ahead, trace)
        self._given = 0  # slots
        self.totals = np.zeros((population.size, GROUP))

    def clear_totals(self) -> None:
        self.totals.fill(0)

    def advance(self, block: Arrivals) -> None:
        filling = min(self._max_shift - len(self._first.window), len(block.gaps))
        for gap, k in zip(block.gaps[:filling], block.classes[:filling], strict=True):
            self._first = self._first.admit(gap, k.astype(int))
        for column in self._slots:
            column[:filling] = 0
        self._keep_time(block.gaps, filling)
        if filling < len(block.gaps):
            if not self._given:
                self.begin()
            rest = Arrivals(*(column[filling:] for column in block))
            self._run(rest, tuple(column[filling:] for column in self._slots))
            self._given += len(rest.gaps)
        if self._order:
            gaps = self._timed.due.real_gaps(block.gaps) if self._timed else block.gaps
            self._order.write(gaps, self._slots)

    def _keep_time(self, gaps: np.ndarray, filling: int) -> None:
        if self._timed:
            self._timed.advance(gaps, skipped=filling)

    def begin(self) -> None:
        """Give the kernel the state before the first slot, once the window is full."""
        for row, value in enumerate(self._first.rows()):
            self._state[:, row] = value

    def _run(self, block: Arrivals, slots: tuple[np.ndarray, ...]) -> None:
        arrays = *self._kernel.arrays, self.totals, *slots, *block
        kernel(self._kernel.loop)(*arrays, len(block.gaps), self._given, len(self.totals))

    def finish(self, coins: np.ndarray) -> None:
        """Empty the last policy's window, and trace the last 2 · max_shift arrivals.

        `coins` has a row for each step. These few run on NumPy's arrays, so that the kernel needs
        no case for a short window.
        """
        assert self._order
        max_shift, state = self._max_shift, self._first
        if self._given:
            state = WindowState.of_rows(self._state[-1], self._airfield, np.int64, np.asarray)
        for column in self._slots:
            column[: 2 * max_shift] = 0
        for step, row in enumerate(range(max_shift - len(state.window), max_shift)):
            odd = (self._given + step) % 2 == 0
            move = self._move(State(None, coins[step], odd, state.previous), state)
            with np.errstate(all="ignore"):
                aircraft, wait, state = state.after(move, self._airfield, self._kernel.timetable)
            outcome = wait, move.runway, aircraft.shift
            for column, value in zip(self._slots, outcome, strict=True):
                column[row] = value
        self._order.write(np.zeros((2 * max_shift, GROUP), np.float32), self._slots)

    def _move(self, s: State, state: WindowState) -> Move:
        tables = {key: table[-1] for key, table in self._population.tables.items()}
        with np.errstate(all="ignore"):  # the kernel, too, goes on after an overflow
            airport = self._airfield, self._kernel.timetable
            return next_move(
                self._kernel.loop.chooser, tables, s, state.window, state.runways, *airport
            )
