"""Runs the kernel one decision at a time, for actions that are chosen in Python."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.runways.model.agent import AgentRule, told_policy
from policysearch.runways.model.rules import State
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import Move, around_closures
from policysearch.runways.simulation.arrivals import GROUP, Arrivals, Trace, empty_block
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.kernel import kernel
from policysearch.runways.simulation.observations import (
    CLASS,
    DUE,
    SHIFT,
    Observer,
    action_count,
    checked_actions,
)
from policysearch.runways.simulation.window import WindowState
from policysearch.runways.simulation.window_batch import WindowBatch


class SteppedBatch(WindowBatch):
    """A group of replications whose decisions are made by `observe` and `act` in turn."""

    def __init__(self, scenario: Scenario, trace: Trace | None = None, **options: Any) -> None:
        super().__init__(scenario, Population.of([told_policy(scenario)]), trace=trace, **options)
        self._observer, max_shift = Observer(scenario), scenario.max_shift
        # One step's gap, class and action, and the wait, runway and shift of its slot.
        self._arrival, self._slot = (Arrivals(*(x[0] for x in empty_block())) for _ in range(2))
        arrays = *self._airport, self._tables, self._state, self.totals, *self._slot, *self._arrival
        self._step = kernel(self._loop).bound(*arrays, 1, 0, 1)
        waiting, runways = np.split(self._state[0, 1:], [3 * max_shift])
        self._waiting = waiting.reshape(max_shift, 3, GROUP)
        self._runways = runways.reshape(scenario.runways, -1, GROUP)
        self._window = np.zeros((max_shift + 1, 3, GROUP), np.float32)
        self._window[-1, SHIFT] = -max_shift  # of the newest aircraft, which is due at 0

    def observe(self, gaps: np.ndarray, classes: np.ndarray) -> np.ndarray:
        """Take each replication's next arrival, and return what is seen before its decision."""
        self._arrival.gaps[:], self._arrival.classes[:] = gaps, classes
        if self._timed:
            self._timed.advance(self._arrival.gaps[None])
            state = WindowState.of_rows(self._state[0], self._airfield, np.int64, np.asarray)
            return self._seen(state.admit(gaps, classes.astype(int)))
        self._window[-1, CLASS] = classes
        if len(self._waiting):
            self._window[:-1] = self._waiting
            self._window[:-1, DUE] -= gaps
        return self._observer(self._window, self._runways, gaps)

    def _seen(self, state: WindowState) -> np.ndarray:
        """Return the observations of a state. This is slower, but allows for closures."""
        runways = state.runways
        if timetable := self._timetable:
            with np.errstate(all="ignore"):
                runways = around_closures(state.window, runways, self._airfield, timetable)
        # A short window is filled with copies of its newest aircraft, which may never land.
        missing = len(self._window) - len(state.window)
        window = _stacked([*state.window, *[state.window[-1]] * missing])
        rows = _stacked([(last, i, *earliest.values()) for last, i, earliest in runways])
        return self._observer(window, rows, 0)

    def _keep_time(self, gaps: np.ndarray, filling: int) -> None:
        """`observe` keeps the time of every other row."""
        if filling:
            super()._keep_time(gaps[:filling], filling)

    def act(self, actions: np.ndarray) -> None:
        """Admit those arrivals, give out a slot in each replication, and add to the `totals`."""
        self._arrival.coins[:] = actions
        self._step()


class AgentBatch(SteppedBatch):
    """A `WindowBatch` whose moves are those of an agent."""

    def __init__(self, scenario: Scenario, population: Population, **options: Any) -> None:
        super().__init__(scenario, **options)
        self._agent, self._actions = cast(AgentRule, population.rule).agent, action_count(scenario)

    def _run(self, block: Arrivals, slots: tuple[np.ndarray, ...]) -> None:
        waits, runways, shifts = slots
        with error_context(self._agent.name):
            for row, (gaps, classes) in enumerate(zip(block.gaps, block.classes, strict=True)):
                self.act(self._choose(self.observe(gaps, classes)))
                waits[row], runways[row], shifts[row] = self._slot

    def _choose(self, observations: np.ndarray) -> np.ndarray:
        try:
            actions = self._agent.act(observations)
        except Exception as error:
            raise InputError(f"its function raised {type(error).__name__}: {error}") from error
        return checked_actions(actions, GROUP, self._actions)

    def _move(self, s: State, state: WindowState) -> Move:
        with error_context(self._agent.name):
            actions = self._choose(self._seen(state))
        return super()._move(s._replace(coin=actions), state)


def _stacked(parts: Sequence[Sequence[Any]]) -> np.ndarray:
    """Return an array [part, row, replication], though some rows are single numbers."""
    return np.array([[np.broadcast_to(row, GROUP) for row in part] for part in parts], np.float32)
