"""Runs the kernel for two queues one decision at a time, for actions that are chosen in Python."""

from typing import Any, cast

import numpy as np

from policysearch.runways.model.agent import AgentRule, told_policy
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.batch import Population
from policysearch.runways.simulation.observations import Observer, action_count, agent_actions
from policysearch.runways.simulation.two_queues.batch import RulesBatch
from policysearch.runways.simulation.two_queues.state import QueuesState
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic


class SteppedQueues(RulesBatch):
    """A group of replications whose decisions are made by `observe` and `act` in turn."""

    def __init__(self, scenario: Scenario, traffic: QueuedTraffic, **options: Any) -> None:
        super().__init__(scenario, Population.of([told_policy(scenario)]), traffic, **options)
        self._observer = Observer(scenario)
        traffic.draw_to(1)
        self._fill_windows()

    def observe(self) -> np.ndarray:
        own = self._kernel
        state = QueuesState.of_rows(own.state[0], own.airfield, np.int64, np.asarray).airport
        return self._observer.of_state(state, own.airfield, own.timetable)

    def act(self, actions: np.ndarray) -> None:
        """Give out a slot in each replication, and add to the `totals`."""
        self._coins = np.ascontiguousarray(actions, np.float32).reshape(1, GROUP)
        super().give_slots(1)


class AgentQueues(SteppedQueues):
    """A `QueuesBatch` whose moves are those of an agent."""

    def __init__(
        self, scenario: Scenario, population: Population, traffic: QueuedTraffic, **options: Any
    ) -> None:
        super().__init__(scenario, traffic, **options)
        self._agent, self._actions = cast(AgentRule, population.rule).agent, action_count(scenario)

    def give_slots(self, count: int) -> None:
        steps = []
        for _ in range(count):
            self.act(agent_actions(self._agent, self.observe(), self._actions))
            steps.append([column[0].copy() for column in self._slots])
        for column, rows in zip(self._slots, zip(*steps, strict=True), strict=True):
            column[:count] = rows
