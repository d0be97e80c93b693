"""What an agent sees before a decision, and the actions with which it answers.

An action is a move: place × runways + runway, both counted from 0, where the place is that of an
aircraft in the window: with two queues, first the arrivals' and then the departures'. Times are
seconds after the oldest aircraft of the window is due.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from policysearch.errors import InputError, error_context
from policysearch.runways.model.agent import Agent
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.model.sequencing import NEVER_DUE, Airfield, around_closures
from policysearch.runways.model.timetable import Timetable
from policysearch.runways.simulation.arrivals import GROUP
from policysearch.runways.simulation.window import WindowState

CLASS, DUE, SHIFT = range(3)  # the rows of an aircraft in a `WindowState`
_LAST_SLOT, _LAST_CLASS, _EARLIEST = range(3)  # and those of a runway


def action_count(scenario: Scenario) -> int:
    return scenario.window_size * scenario.runways


def column_names(scenario: Scenario) -> list[str]:
    """Return the name of each column of an observation."""
    actions, runways = range(action_count(scenario)), range(scenario.runways)
    places = range(scenario.window_size)
    groups = [
        (["ready"], actions),
        (["load", "last_class"], runways),
        (["class", "due", "shift"], places),
        (["allowed"], actions),
    ]
    return [f"{name}_{n}" for names, numbers in groups for name, n in product(names, numbers)]


class Observer:
    """Turns the state of a group of replications into observations."""

    def __init__(self, scenario: Scenario) -> None:
        self._size, self._lanes = scenario.window_size, np.arange(GROUP)
        sizes = np.add(scenario.max_shifts, 1)
        self._heads = np.repeat(sizes.cumsum() - sizes, sizes)  # the place of each queue's oldest
        self._limits = np.repeat(scenario.max_shifts, sizes)[:, None]
        self._is_head = (self._heads == np.arange(self._size))[:, None]
        self._runways = np.arange(scenario.runways)[:, None]
        is_same_queue = self._heads[:, None] == self._heads
        self._is_older = (np.tri(self._size, k=-1, dtype=bool) & is_same_queue)[..., None]

    def __call__(
        self, window: np.ndarray, runways: np.ndarray, elapsed: ArrayLike, is_there: Any = True
    ) -> np.ndarray:
        """Return the observations [replication, column].

        `window` and `runways` are the rows of a `WindowState`, as [place or runway, row,
        replication]. The window's times count from `elapsed` seconds later than the runways' do.
        """
        classes, dues, shifts = window[:, CLASS], window[:, DUE], window[:, SHIFT]
        rows = classes.astype(np.intp)[:, None] + _EARLIEST
        earliest = runways[self._runways, rows, self._lanes]  # [place, runway, replication]
        is_open = earliest < np.inf
        ready = np.where(is_open, earliest - (dues + elapsed)[:, None], 0)
        first_due = np.minimum(dues[0], dues[self._heads[-1]])
        loads = runways[:, _LAST_SLOT] - (first_due + elapsed)
        allowed = is_open
        if self._size > 1:
            allowed = is_open & (is_there & self._may_land(classes, shifts))[:, None]
        columns = (
            ready.reshape(-1, GROUP),
            loads,
            runways[:, _LAST_CLASS],
            classes,
            dues - first_due,
            shifts,
            allowed.reshape(-1, GROUP),
        )
        return np.concatenate(columns, dtype=np.float32).T

    def of_state(
        self, state: WindowState, airfield: Airfield, timetable: Timetable | None
    ) -> np.ndarray:
        """Return the observations of a state. This is slower, but allows for closures."""
        runways = state.runways
        if timetable:
            with np.errstate(all="ignore"):
                runways = around_closures(state.window, runways, airfield, timetable)
        window = np.full((self._size, 3, GROUP), NEVER_DUE, np.float32)
        window[: len(state.window)] = _stacked([each[:3] for each in state.window])
        # An empty place shows the last aircraft of the window, and is not allowed.
        is_there = window[:, DUE] < NEVER_DUE / 2
        last_there = self._size - 1 - is_there[::-1].argmax(axis=0)
        shown = np.where(is_there.any(axis=0), window[last_there, :, self._lanes].T, 0)
        window = np.where(is_there[:, None], window, shown)
        rows = _stacked([(last, i, *earliest.values()) for last, i, earliest in runways])
        return self(window, rows, 0, is_there)

    def _may_land(self, classes: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return whether each place is the first of its class, and may pass its queue's oldest."""
        is_first = ~((classes[:, None] == classes) & self._is_older).any(axis=1)
        return is_first & (self._is_head | (shifts[self._heads] < self._limits))


def _stacked(parts: Sequence[Sequence[Any]]) -> np.ndarray:
    """Return an array [part, row, replication], though some rows are single numbers."""
    return np.array([[np.broadcast_to(row, GROUP) for row in part] for part in parts], np.float32)


def agent_actions(agent: Agent, observations: np.ndarray, actions: int) -> np.ndarray:
    """Return an agent's answer for a group of replications, or refuse it in the agent's name."""
    with error_context(agent.name):
        try:
            chosen = agent.act(observations)
        except Exception as error:
            raise InputError(f"its function raised {type(error).__name__}: {error}") from error
        return checked_actions(chosen, GROUP, actions)


def checked_actions(given: ArrayLike, count: int, actions: int) -> np.ndarray:
    """Return `count` actions as an array, or refuse what is outside the action space."""
    try:
        found = np.asarray(given, dtype=np.float32)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"actions must be numbers; found {str(given)[:60]}") from None
    if found.shape not in ((count,), (count, 1)):
        raise InputError(f"give one action for each of {count} observations; found {found.shape}")
    found = found.ravel()
    is_valid = found == np.minimum(np.abs(np.rint(found)), actions - 1)
    if not is_valid.all():
        raise InputError(
            f"an action must be a whole number from 0 to {actions - 1}; "
            f"found {found[~is_valid][0]:g}"
        )
    return found
