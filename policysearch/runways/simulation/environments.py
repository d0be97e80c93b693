"""The simulator as Gymnasium environments. Only `policysearch.environment` imports this file."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from policysearch.errors import InputError
from policysearch.runtime.streams import Key, Purpose
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.agent_batch import SteppedBatch
from policysearch.runways.simulation.arrivals import GROUP, ArrivalStream
from policysearch.runways.simulation.observations import action_count, checked_actions, column_names
from policysearch.runways.simulation.two_queues.agent import SteppedQueues
from policysearch.runways.simulation.two_queues.traffic import QueuedTraffic

Info = dict[str, Any]
# A batch, and the function that gives its next observations.
_Stepped = tuple[SteppedBatch | SteppedQueues, Callable[[], np.ndarray]]


class _Episodes:
    """Episodes that begin with an empty airport, and go on side by side.

    Their arrivals are those of `simulate` with the same seed.
    """

    def __init__(self, scenario: Scenario, count: int, length: int, seed: int) -> None:
        self._count, self._actions, self.steps_left = count, action_count(scenario), length
        groups = range(-(-count // GROUP))  # rounded up
        stepped = _two_queues if scenario.departures else _one_line
        started = [stepped(scenario, (seed, Purpose.SIMULATE, group), length) for group in groups]
        self._batches, self._observers = zip(*started, strict=True)
        self._chosen = np.full((len(self._batches), GROUP), -1, np.float32)  # spare lanes have none
        self._observe()

    def __reduce__(self) -> Any:
        raise TypeError("an environment cannot be copied after its reset; make another")

    def _observe(self) -> None:
        seen = np.vstack([observe() for observe in self._observers])
        self.observations = np.ascontiguousarray(seen[: self._count])
        self.masks = self.observations[:, -self._actions :].astype(np.int8)

    def step(self, actions: Any) -> np.ndarray:
        """Make one decision in each episode, and return the waits that they fix."""
        self._chosen.flat[: self._count] = checked_actions(actions, self._count, self._actions)
        for batch, chosen in zip(self._batches, self._chosen, strict=True):
            batch.clear_totals()
            batch.act(chosen)
        self.steps_left -= 1
        self._observe()
        return np.hstack([batch.totals[0] for batch in self._batches])[: self._count]


def _one_line(scenario: Scenario, key: Key, length: int) -> _Stepped:
    stream = ArrivalStream(scenario, key)
    batch = SteppedBatch(scenario, timetable=scenario.timetable)
    for block in stream.blocks(batch.ahead):  # these only fill the window
        batch.advance(block)
    batch.begin()
    arrivals = _rows(stream, length + 1)
    return batch, lambda: batch.observe(*next(arrivals))


def _two_queues(scenario: Scenario, key: Key, length: int) -> _Stepped:
    """No aircraft follow the episode's own, so it does not pay to leave a queue waiting."""
    traffic = QueuedTraffic.drawn(scenario, key, length)
    batch = SteppedQueues(scenario, traffic, timetable=scenario.timetable)

    def observe() -> np.ndarray:
        traffic.forget_before(batch.needed_from)
        return batch.observe()

    return batch, observe


def _rows(stream: ArrivalStream, length: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for block in stream.blocks(length):
        yield from zip(block.gaps, block.classes, strict=True)


def _observation_space(scenario: Scenario) -> gymnasium.spaces.Box:
    longest, last_class = float(np.finfo(np.float32).max), max(len(scenario.classes) - 1, 1)
    shift = max(scenario.widest_shift, 1)  # Gymnasium warns of a column whose ends are equal
    ends = {
        "ready": (-longest, longest),
        "load": (-longest, longest),
        "last_class": (0, last_class),
        "class": (0, last_class),
        "due": (0, longest),
        "shift": (-shift, shift),
        "allowed": (0, 1),
    }
    columns = [ends[name.rpartition("_")[0]] for name in column_names(scenario)]
    return gymnasium.spaces.Box(*np.array(columns, np.float32).T)


def _seed(given: int | None, rng: np.random.Generator) -> int:
    return int(rng.integers(2**63)) if given is None else given


class RunwayEnv(gymnasium.Env[np.ndarray, Any]):
    """One airport. A step is one decision, and its reward is minus the wait that it fixes."""

    def __init__(self, scenario: Scenario, arrivals: int) -> None:
        self.scenario, self.columns, self._length = scenario, column_names(scenario), arrivals
        self.observation_space = _observation_space(scenario)
        self.action_space = gymnasium.spaces.Discrete(action_count(scenario))
        self._episode: _Episodes | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        self._episode = _Episodes(self.scenario, 1, self._length, _seed(seed, self.np_random))
        return self._episode.observations[0], {"action_mask": self._episode.masks[0]}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, Info]:
        if (episode := self._episode) is None or not episode.steps_left:
            raise InputError("no episode is under way; call reset()")
        reward = -float(episode.step([action])[0])
        info = {"action_mask": episode.masks[0]}
        return episode.observations[0], reward, False, not episode.steps_left, info


class RunwayVectorEnv(VectorEnv):
    """Several such airports, whose episodes end together. The step after that begins new ones."""

    metadata: ClassVar[Info] = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # type: ignore[misc]

    def __init__(self, scenario: Scenario, arrivals: int, num_envs: int) -> None:
        self.scenario, self.columns, self._length = scenario, column_names(scenario), arrivals
        self.num_envs = num_envs
        self.single_observation_space = _observation_space(scenario)
        self.single_action_space = gymnasium.spaces.Discrete(action_count(scenario))
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._episodes: _Episodes | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        seed = _seed(seed, self.np_random)
        self._episodes = _Episodes(self.scenario, self.num_envs, self._length, seed)
        return self._episodes.observations, self._info(self._episodes)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        if (episodes := self._episodes) is None:
            raise InputError("no episode is under way; call reset()")
        terminated = np.zeros(self.num_envs, bool)
        if not episodes.steps_left:
            observations, info = self.reset()
            return observations, np.zeros(self.num_envs), terminated, terminated.copy(), info
        rewards = -episodes.step(actions)
        truncated = np.full(self.num_envs, not episodes.steps_left)
        return episodes.observations, rewards, terminated, truncated, self._info(episodes)

    def _info(self, episodes: _Episodes) -> Info:
        """Gymnasium's wrappers expect each key to have a second, which says who has it."""
        return {"action_mask": episodes.masks, "_action_mask": np.ones(self.num_envs, bool)}
