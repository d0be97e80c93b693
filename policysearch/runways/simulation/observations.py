"""What an agent sees before a decision, and the actions with which it answers.

An action is a move: place × runways + runway, both counted from 0, where the place is that of an
aircraft in the window. Times are seconds after the oldest aircraft of the window is due.
"""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from policysearch.errors import InputError
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP

CLASS, DUE, SHIFT = range(3)  # the rows of an aircraft in a `WindowState`
_LAST_SLOT, _LAST_CLASS, _EARLIEST = range(3)  # and those of a runway


def action_count(scenario: Scenario) -> int:
    return (scenario.max_shift + 1) * scenario.runways


def column_names(scenario: Scenario) -> list[str]:
    """Return the name of each column of an observation."""
    actions, runways = range(action_count(scenario)), range(scenario.runways)
    places = range(scenario.max_shift + 1)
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
        self._max_shift, self._lanes = scenario.max_shift, np.arange(GROUP)
        self._runways = np.arange(scenario.runways)[:, None]
        self._is_older = np.tri(scenario.max_shift + 1, k=-1, dtype=bool)[..., None]

    def __call__(self, window: np.ndarray, runways: np.ndarray, elapsed: ArrayLike) -> np.ndarray:
        """Return the observations [replication, column].

        `window` and `runways` are the rows of a `WindowState`, as [place or runway, row,
        replication]. The window's times count from `elapsed` seconds later than the runways' do.
        """
        classes, dues, shifts = window[:, CLASS], window[:, DUE], window[:, SHIFT]
        rows = classes.astype(np.intp)[:, None] + _EARLIEST
        earliest = runways[self._runways, rows, self._lanes]  # [place, runway, replication]
        is_open = earliest < np.inf
        ready = np.where(is_open, earliest - (dues + elapsed)[:, None], 0)
        loads = runways[:, _LAST_SLOT] - (dues[0] + elapsed)
        allowed = is_open & self._may_land(classes, shifts)[:, None] if self._max_shift else is_open
        columns = (
            ready.reshape(-1, GROUP),
            loads,
            runways[:, _LAST_CLASS],
            classes,
            dues - dues[0],
            shifts,
            allowed.reshape(-1, GROUP),
        )
        return np.concatenate(columns, dtype=np.float32).T

    def _may_land(self, classes: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Return whether each place is the first of its class, and may pass the oldest aircraft."""
        may = ~((classes[:, None] == classes) & self._is_older).any(axis=1)
        may[1:] &= shifts[0] < self._max_shift
        return may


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
