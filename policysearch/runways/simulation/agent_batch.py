"""Runs the kernel one decision at a time, for actions that are chosen in Python."""

from typing import Any, cast

import numpy as np

from policysearch.runways.model.agent import AgentRule, told_policy
from policysearch.runways.model.rules import State
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import Move
from policysearch.runways.simulation.arrivals import GROUP, Arrivals, Trace, empty_block
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.kernel import kernel
from policysearch.runways.simulation.observations import (
    CLASS,
    DUE,
    SHIFT,
    Observer,
    action_count,
    agent_actions,
)
from policysearch.runways.simulation.window import WindowState
from policysearch.runways.simulation.window_batch import WindowBatch


class SteppedBatch(WindowBatch):
    """A group of replications whose decisions are made by `observe` and `act` in turn."""

    def __init__(self, scenario: Scenario, trace: Trace | None = None, **options: Any) -> None:
        super().__init__(scenario, Population.of([told_policy(scenario)]), trace=trace, **options)
        self._observer, max_shift = Observer(scenario), self._max_shift
        # One step's gap, class and action, and the wait, runway and shift of its slot.
        self._arrival, self._slot = (Arrivals(*(x[0] for x in empty_block())) for _ in range(2))
        arrays = *self._kernel.arrays, self.totals, *self._slot, *self._arrival
        self._step = kernel(self._kernel.loop).bound(*arrays, 1, 0, 1)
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
        return self._observer.of_state(state, self._airfield, self._kernel.timetable)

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
        for row, (gaps, classes) in enumerate(zip(block.gaps, block.classes, strict=True)):
            self.act(agent_actions(self._agent, self.observe(gaps, classes), self._actions))
            waits[row], runways[row], shifts[row] = self._slot

    def _move(self, s: State, state: WindowState) -> Move:
        actions = agent_actions(self._agent, self._seen(state), self._actions)
        return super()._move(s._replace(coin=actions), state)
